"""Observed fundamental frequencies, from the peaks.csv of `ratio` or `hv` or any table like it."""

from pathlib import Path

import pandas as pd

from siteamp_geo.errors import some
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.tables.reader import read_table
from siteamp_geo.language import tr


def read_frequencies(path: Path, intake: Intake) -> pd.DataFrame:
    """For each site, the median first peak with its lon, lat and hs. Weak shaking counts where there is any."""
    table = read_table(path, "peaks", intake)
    table.need_values("site")
    table.need_column("frequency")
    table.frame = table.frame.assign(
        **{name: table.numbers(name) for name in ("order", "lon", "lat", "hs")},
        strong=table.texts("shaking") == "strong",
        status=table.texts("status"),
    )
    peaks = table.plain()
    peaks = peaks[(peaks["order"].fillna(1) == 1) & peaks["frequency"].notna()]
    if (doubtful := peaks["status"].str.contains("unclear|unreliable|noisy")).any():
        intake.warn(
            tr(
                "{name}: the peak of {sites} is noisy or fails the SESAME checks, and is not used. Empty its status to use it.",
                name=table.name,
                sites=some(peaks["site"][doubtful].unique()),
            )
        )
    peaks = peaks[~doubtful]
    peaks = peaks[~peaks["strong"] | peaks.groupby("site")["strong"].transform("all")]
    sites = peaks.groupby("site", sort=False)
    medians = sites[["frequency", "lon", "lat"]].median()
    # The median of two boundaries' depths is no boundary, so the depth is that of the most typical peak.
    gaps = abs(peaks["frequency"] - sites["frequency"].transform("median"))
    return medians.assign(hs=peaks.loc[gaps.sort_values(kind="stable").index].groupby("site")["hs"].first())
