"""The logs of a survey's sites, matched to their records by name."""

from dataclasses import dataclass, replace

import numpy as np

from siteamp_geo.errors import some
from siteamp_geo.ground.profile import Profile
from siteamp_geo.language import tr
from siteamp_geo.records.downhole.column import SensorColumn
from siteamp_geo.records.survey import Survey, by_site
from siteamp_geo.remarks import Remarks


@dataclass(frozen=True)
class LoggedSites:
    """The survey, in which a log places a site that had no position; and by site, its log and its sensors' column."""

    survey: Survey
    logs: dict[str, Profile]
    columns: dict[str, SensorColumn]


def match_logs(survey: Survey, profiles: list[Profile] | None, remarks: Remarks) -> LoggedSites:
    logs = {log.site: whole for log in profiles or () if (whole := log.from_surface())}
    placed = [
        replace(record, lon=logs[record.site].lon, lat=logs[record.site].lat)
        if np.isnan(record.lon) and record.site in logs
        else record
        for record in survey.records
    ]
    sites = by_site(placed)
    columns, assumed, continued = {}, [], []
    for site, records in sites.items():
        depth = next((record.sensor_depth for record in records if np.isfinite(record.sensor_depth)), np.nan)
        if site in logs and (depth > 0 or logs[site].logged_depth > 0):
            columns[site] = SensorColumn.of(logs[site], depth)
            if np.isnan(depth):
                assumed.append(f"{site} ({logs[site].logged_depth:g} m)")
            elif depth > 1.1 * logs[site].bottom[-1]:
                continued.append(f"{site} ({logs[site].logged_depth:g} → {depth:g} m)")
    if assumed:
        remarks.note(
            tr(
                "The borehole sensor is taken to lie where the log ends at {sites}; sensor_depth in --stations sets it.",
                sites=some(assumed),
            )
        )
    if continued:
        remarks.warn(
            tr(
                "The log ends above the borehole sensor, so its last layer is continued down to it, at {sites}.",
                sites=some(continued),
            )
        )
    if profiles is not None and (bare := sites.keys() - columns.keys()):
        remarks.warn(tr("No usable log is named {sites}.", sites=some(sorted(bare))))
    return LoggedSites(replace(survey, records=placed), logs, columns)
