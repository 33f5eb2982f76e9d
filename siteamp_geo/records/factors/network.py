"""The site factors of a network. Both kinds of wave are measured, so that each checks the other."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from siteamp_geo.errors import InputError, some
from siteamp_geo.language import mark, sentences, tr
from siteamp_geo.records.factors.bands import Amplitudes, BandRules
from siteamp_geo.records.factors.site_factors import (
    AGREEMENT,
    Agreement,
    agreement,
    coda_factors,
    early_coda,
    invert_s_waves,
)
from siteamp_geo.records.record import Record
from siteamp_geo.records.survey import Refusal, Survey, Windows
from siteamp_geo.remarks import Remarks

PATH_VS = 3400.0  # m/s
_BODY_WAVE_REACH = 200.0  # km
_LEAST_SITES = 4  # beside the reference, to tell its offset from theirs
_TOO_WEAK = {
    "coda": mark("has no coda above the noise in any band"),
    "s_wave": mark("has no S wave above the noise in any band"),
}


@dataclass(frozen=True)
class NetworkFactors:
    """`methods` has the factors from "coda" and from "s_wave", with those that were asked for first.

    `factors` is those again, with their places and their reference. `decay` is the coda's; `sources` and
    `attenuation` are the S wave's.
    """

    factors: pd.DataFrame
    methods: dict[str, pd.DataFrame]
    agreement: Agreement | None
    decay: pd.DataFrame
    sources: pd.DataFrame
    attenuation: pd.DataFrame
    windows: Windows
    remarks: Remarks


def _table(results: list[tuple[Record, Amplitudes]], part: str, centres: np.ndarray) -> pd.DataFrame:
    """A row for each amplitude that stands above the noise."""
    keys, columns = [], [(np.empty(0),) * 3]
    for record, own in results:
        for component, values in getattr(own, part).items():
            window, band = np.nonzero(np.isfinite(grid := np.atleast_2d(values)))
            keys.append((record.site, record.event.name, component, record.hypocentral_distance, len(band)))
            columns.append(
                (
                    centres[band],
                    grid[window, band],
                    own.lapse[window] if part == "coda" else np.zeros(len(band)),
                )
            )
    labels = pd.DataFrame(keys, columns=["site", "event", "component", "distance", "rows"]).astype(
        {"site": "category", "event": "category", "component": "category", "rows": int}
    )
    numbers = dict(
        zip(("frequency", "amplitude", "lapse"), map(np.concatenate, zip(*columns, strict=True)), strict=True)
    )
    return (
        labels.loc[labels.index.repeat(labels["rows"])]
        .drop(columns="rows")
        .reset_index(drop=True)
        .assign(**numbers)
    )


def _amplitudes(
    survey: Survey, part: str, rules: BandRules, remarks: Remarks
) -> list[tuple[Record, Amplitudes]]:
    """A record that fails in `part` is listed as left out, but is kept for the other kind of wave."""
    results, refused = survey.measure(rules.measure)
    for record, own in results:
        weak = not any(np.isfinite(values).any() for values in getattr(own, part).values())
        if part in own.faults or weak:
            refused.append(
                Refusal(record.site, record.event.name, own.faults.get(part) or tr(_TOO_WEAK[part]))
            )
    survey.account(refused, remarks)
    if len({record.unit for record, _ in results}) > 1:
        raise InputError(
            tr(
                "{sites}: unit unknown, while the other stations are in cm/s². Give --unit or their responses.",
                sites=some(sorted({record.site for record, _ in results if not record.unit})),
            )
        )
    if not results[0][0].unit:
        remarks.warn(
            tr(
                "No instrument response was removed, so the factors include any difference between the instruments."
            )
        )
    return results


def _choose_reference(table: pd.DataFrame, reference: str | None) -> str:
    shared = table[table.groupby("event", observed=True)["site"].transform("nunique") > 1]
    events = shared.groupby("site", observed=True)["event"].nunique()
    if not len(events):
        raise InputError(tr("No event has usable records at two stations, so there is nothing to compare."))
    if reference is not None and reference not in events.index:
        raise InputError(
            tr(
                "--reference {reference!r} shares no usable event with another station. Choose one of {sites}.",
                reference=reference,
                sites=some(events.nlargest(8).index),
            )
        )
    return reference or str(events.idxmax())


def _compare(found: Agreement, reference: str, remarks: Remarks) -> None:
    remarks.note(
        tr(
            "Coda against S wave: {count:,} factors, r = {correlation:.2f}, {share:.0%} within a factor of {factor}.",
            count=len(found.both),
            correlation=found.correlation,
            share=found.share,
            factor=AGREEMENT,
        )
    )
    if found.both["site"].nunique() >= _LEAST_SITES and not 1 / AGREEMENT <= found.offset <= AGREEMENT:
        remarks.warn(
            tr(
                "The coda's factors are typically {offset:.2g} times the S wave's, so the methods disagree about {reference} itself. Without that common offset, {share:.0%} agree within a factor of {factor}. A --reference amid the network, or a longer --s-length, may suit better.",
                offset=found.offset,
                reference=reference,
                share=found.centred_share,
                factor=AGREEMENT,
            )
        )


def _check_decay(decay: pd.DataFrame, remarks: Remarks) -> None:
    if (tested := decay.dropna(subset="shared")).empty:
        remarks.note(
            tr("Whether the decay is shared cannot be tested: that takes two events with long codas.")
        )
        return
    remarks.note(decay_verdict(tested))
    if len(apart := tested[~tested["shared"].astype(bool)]):
        remarks.warn(
            tr(
                "In some bands the coda decays unlike the others' at {sites}, so those factors depend on the lapse time; see decay.csv.",
                sites=some(apart["site"].unique()),
            )
        )


def decay_verdict(tested: pd.DataFrame) -> str:
    return tr(
        "The decay is shared in {share:.0%} of the stations' bands.",
        share=tested["shared"].astype(bool).mean(),
    )


def _check_attenuation(attenuation: pd.DataFrame, remarks: Remarks) -> None:
    if attenuation["inverse_q"].isna().any():
        remarks.warn(
            tr(
                "In some bands the distances cannot tell Q from the site factors, so no absorption is assumed there. More events, in other places, would."
            )
        )
    if (attenuation["inverse_q"] <= 0).any():
        remarks.warn(
            tr(
                "In some bands 1/Q is not positive: amplitudes fall more slowly than 1/R there, and q is left empty."
            )
        )


def _solve(
    survey: Survey, *, part: str, rules: BandRules, reference: str | None, vs: float, remarks: Remarks
) -> NetworkFactors:
    results = _amplitudes(survey, part, rules, remarks)
    tables = {name: _table(results, name, rules.centres) for name in ("coda", "s_wave")}
    if rules.lapse == BandRules.lapse:
        tables["coda"] = early_coda(tables["coda"])
    reference = _choose_reference(tables[part], reference)
    remarks.note(tr("The factors are relative to {reference}.", reference=reference))
    coda, decay = coda_factors(tables["coda"], reference)
    s_wave, sources, attenuation = invert_s_waves(tables["s_wave"], reference, vs)
    own = coda if part == "coda" else s_wave
    if own.empty:
        raise InputError(
            tr(
                "No station shares a usable window and component with {reference}. Choose another --reference, or lower --snr.",
                reference=reference,
            )
        )
    if loose := sorted({record.site for record in survey.records} - set(own["site"])):
        remarks.warn(
            tr(
                "No event ties these stations to {reference}, so they have no factor: {sites}.",
                reference=reference,
                sites=some(loose, 50),
            )
        )
    far = tables["s_wave"].loc[tables["s_wave"]["distance"] > _BODY_WAVE_REACH, "site"].unique()
    if len(far):
        (remarks.warn if part == "s_wave" else remarks.note)(
            tr(
                "Records of {sites} lie beyond {distance:g} km, where S waves no longer spread as 1/R (the paper went to 140 km). That biases the S wave's factors and Q.",
                sites=some(sorted(far)),
                distance=_BODY_WAVE_REACH,
            )
        )
    if unused := sorted(set(rules.centres) - set(own["frequency"])):
        remarks.note(
            tr(
                "The band at {bands} Hz has no data: it is beyond the sampling rate, or below the noise.",
                bands=some(f"{centre:g}" for centre in unused),
            )
        )
    if found := agreement(coda, s_wave, reference):
        _compare(found, reference, remarks)
    if part == "coda":
        _check_decay(decay, remarks)
    else:
        _check_attenuation(attenuation, remarks)
    epicentres = pd.DataFrame(
        [(record.event.name, record.event.lon, record.event.lat) for record in survey.records],
        columns=["event", "lon", "lat"],
    )
    return NetworkFactors(
        factors=survey.placed(own).assign(reference=reference),
        methods={part: own} | {"coda": coda, "s_wave": s_wave},
        agreement=found,
        decay=survey.placed(decay),
        sources=sources.join(epicentres.groupby("event").first(), on="event"),
        attenuation=attenuation,
        windows={(record.site, record.event.name): amplitudes.window for record, amplitudes in results},
        remarks=remarks,
    )


def network_factors(
    survey: Survey, part: str, rules: BandRules, *, reference: str | None = None, vs: float = PATH_VS
) -> NetworkFactors:
    """The factors from the `part` "coda" or "s_wave", relative to `reference` or else the station with most events.

    `vs` is the path's S-wave velocity in m/s. If there are no factors, the error also carries the warnings.
    """
    remarks = Remarks()
    try:
        return _solve(survey, part=part, rules=rules, reference=reference, vs=vs, remarks=remarks)
    except InputError as error:
        raise InputError(sentences(str(error), *remarks.warnings)) from None
