"""The H/V curves and resonant frequencies of a survey of microtremor."""

from dataclasses import dataclass

import pandas as pd

from siteamp_geo.errors import some
from siteamp_geo.language import tr
from siteamp_geo.records.hv import HvResult, HvRules
from siteamp_geo.records.record import Record
from siteamp_geo.records.survey import Survey
from siteamp_geo.remarks import Remarks

_COLUMNS = [
    "site",
    "order",
    "frequency",
    "amplitude",
    "event",
    "frequency_sigma",
    "windows",
    "windows_rejected",
    "sesame_reliable",
    "sesame_clear",
    "sesame_failed",
    "status",
]


@dataclass(frozen=True)
class Resonances:
    """Each record's result, and the same as tables. Frequencies are in Hz."""

    results: list[tuple[Record, HvResult]]
    curves: pd.DataFrame
    peaks: pd.DataFrame
    remarks: Remarks


def resonances(survey: Survey, rules: HvRules) -> Resonances:
    remarks = Remarks()
    results, refused = survey.measure(rules.measure)
    survey.account(refused, remarks)
    if broken := [record.label for record, _ in results if record.gaps]:
        remarks.note(tr("The windows that hold a gap are dropped from {records}.", records=some(broken)))
    if any(not record.unit for record, _ in results):
        remarks.note(
            tr("No instrument response was removed: the three components are taken to have the same one.")
        )
    curves = [
        pd.DataFrame(
            {
                "site": record.site,
                "event": record.event.name,
                "component": "H/V",
                "frequency": own.frequency,
                "amplitude": own.mean,
                "sigma": own.sigma,
            }
        )
        for record, own in results
    ]
    peaks = pd.DataFrame(
        [
            {"site": record.site, "event": record.event.name, **peak}
            for record, own in results
            for peak in own.peaks
        ],
        columns=_COLUMNS,
    )
    if doubtful := [
        record.site for record, own in results if not own.peaks or own.peaks[0]["status"] != "ok"
    ]:
        remarks.warn(tr("No first peak that meets the SESAME criteria: {sites}.", sites=some(doubtful)))
    return Resonances(results, survey.placed(pd.concat(curves)), survey.placed(peaks), remarks)
