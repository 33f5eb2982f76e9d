"""The within and outcrop transfer functions of logs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from siteamp_geo.arrays import Floats
from siteamp_geo.errors import InputError, some
from siteamp_geo.ground.profile import Profile
from siteamp_geo.language import tr
from siteamp_geo.records.downhole.column import SensorColumn
from siteamp_geo.remarks import Remarks
from siteamp_geo.zoning.resonance import local_peaks

_SUMMARY = ["site", "base_depth", "f_first", "f_highest", "highest_peak"]


@dataclass(frozen=True)
class Transfers:
    """`summary` has each log's base (m), its first and highest outcrop peaks (Hz), and the latter's height."""

    curves: pd.DataFrame
    summary: pd.DataFrame
    remarks: Remarks


def log_transfers(
    logs: list[Profile],
    frequency: Floats,
    *,
    damping: float,
    base_damping: float | None = None,
    depth: float | None = None,
) -> Transfers:
    """At each `frequency` (Hz), for a base at `depth` (m) or else where each log ends."""
    remarks = Remarks()
    tables, tops, unusable = [], [], []
    for log in logs:
        if (whole := log.from_surface()) is None:
            unusable.append((log.site, "transfer", tr("the log is empty, or starts too deep")))
            continue
        within, outcrop = SensorColumn.of(whole, depth or np.nan).transfer(frequency, damping, base_damping)
        tables.append(
            pd.DataFrame(
                {
                    "site": log.site,
                    "lon": log.lon,
                    "lat": log.lat,
                    "frequency": frequency,
                    "within": within,
                    "outcrop": outcrop,
                }
            )
        )
        first = next(iter(frequency[local_peaks(outcrop)]), np.nan)
        tops.append(
            (log.site, depth or whole.logged_depth, first, frequency[outcrop.argmax()], outcrop.max())
        )
    remarks.leave_out(tr("Logs"), len(logs), pd.DataFrame(unusable, columns=["site", "item", "reason"]))
    if depth and (short := [log.site for log in logs if len(log) and log.bottom[-1] < depth]):
        remarks.warn(
            tr(
                "The log of {sites} ends above --depth, so its last layer is continued to {depth:g} m.",
                sites=some(short),
                depth=depth,
            )
        )
    if not tables:
        raise InputError(tr("No log can be used: each is empty, or starts too deep."))
    return Transfers(pd.concat(tables), pd.DataFrame(tops, columns=_SUMMARY), remarks)
