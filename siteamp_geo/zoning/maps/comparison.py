"""A map's AVS30 beside another's, by landform."""

import numpy as np
import pandas as pd

from siteamp_geo.arrays import Floats


def by_landform(landform: pd.Series, ours: Floats, theirs: Floats) -> pd.DataFrame:
    """For each class, over the `cells` that have both: the geometric means `ours` and `theirs`, and their `ratio`."""
    both = (ours > 0) & (theirs > 0)
    logs = pd.DataFrame(
        {"ours": np.log(ours[both], dtype=float), "theirs": np.log(theirs[both], dtype=float)}
    )
    groups = logs.groupby(landform.array[both], observed=True)
    means = np.exp(groups.mean())
    return means.assign(ratio=means["ours"] / means["theirs"], cells=groups.size()).sort_values(
        "cells", ascending=False
    )
