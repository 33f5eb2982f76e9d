"""Eq. 7 refitted, beside the same line on the top layer's Vs and on AVS30 (Kokusho et al. 2008, Figs. 14, 15, 19)."""

import numpy as np
import pandas as pd
from scipy.stats import linregress

PREDICTORS = ("vsbar", "vs_top", "avs30")
_LEAST_SITES = 3


def line_points(peaks: pd.DataFrame) -> pd.DataFrame:
    """One point for each site and boundary, so that a site with many records counts no more than another."""
    usable = peaks.dropna(subset=["outcrop_peak", "vsbar"])
    usable = usable[~usable["status"].str.contains("clipped|noisy")]
    return usable.groupby(["site", "hs"])[["outcrop_peak", "vsb", *PREDICTORS]].median().reset_index()


def refit(points: pd.DataFrame, ratio_limit: float) -> pd.DataFrame:
    """A line of the outcrop peak on Vsb over each predictor, up to a limit on Vsb/Vs-bar; none under three sites."""
    rows = []
    for name in PREDICTORS:
        used = points[(points["vsb"] / points["vsbar"] <= ratio_limit) & points[name].notna()]
        ratio = used["vsb"] / used[name]
        if used["site"].nunique() >= _LEAST_SITES and np.ptp(ratio) > 0:
            line = linregress(ratio, used["outcrop_peak"])
            rows.append((name, line.intercept, line.slope, line.rvalue, len(used), used["site"].nunique()))
    return pd.DataFrame(rows, columns=["predictor", "intercept", "slope", "r", "n", "sites"])
