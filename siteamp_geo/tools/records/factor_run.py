"""What `coda` and `invert` share. Each measures both kinds of wave, so that its report can compare them."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
import pandas as pd

from siteamp_geo.errors import InputError, some
from siteamp_geo.records.factors.bands import PAPER_BANDS, Amplitudes, BandRules
from siteamp_geo.records.factors.site_factors import (
    AGREEMENT,
    Agreement,
    agreement,
    coda_factors,
    early_coda,
    invert_s_waves,
)
from siteamp_geo.records.record import Record
from siteamp_geo.report.factor_figures import agreement_figure, factors_figure
from siteamp_geo.report.page import Section
from siteamp_geo.runtime.declaration import About, Product
from siteamp_geo.runtime.run import Run
from siteamp_geo.tools.records.record_batch import Batch

Reference = Annotated[
    str | None,
    About(
        "Reference station: its factor is 1; by default the one with most events",
    ),
]
Bands = Annotated[
    list[float] | None,
    About(
        "Bands: their centres, parted by commas; by default 0.75, 1, 1.5, 2, 3, 4, 6",
        unit="Hz",
        limits=(0.3, 50),
        advanced=True,
    ),
]
Snr = Annotated[float, About("Least signal over noise", limits=(0, 1000), advanced=True)]
Lapse = Annotated[
    list[float] | None,
    About(
        "Lapse times: earliest,latest after the origin for the coda; by default from twice the S time to 100, or later for far stations",
        unit="s",
        limits=(0, 3000),
        advanced=True,
    ),
]
SLength = Annotated[float, About("Length of the S window", unit="s", limits=(2, 120), advanced=True)]
PathVs = Annotated[
    float,
    About(
        "S-wave velocity of the path: scales Q",
        unit="m/s",
        limits=(1000, 6000),
        advanced=True,
    ),
]
PATH_VS = 3400.0
_BODY_WAVE_REACH = 200.0  # km
_LEAST_SITES = 4  # beside the reference, to tell its offset from theirs
FACTORS = Product("site_factors.csv", "Site factors")


def band_rules(
    bands: list[float] | None, snr: float, s_length: float, lapse: list[float] | None
) -> BandRules:
    if lapse and (len(lapse) != 2 or lapse[1] < lapse[0] + 5):
        raise InputError("--lapse must be two times at least 5 s apart, such as 70,100.")
    return BandRules(
        np.unique(bands or PAPER_BANDS), snr, s_length, (lapse[0], lapse[1]) if lapse else BandRules.lapse
    )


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


@dataclass(frozen=True)
class Factors:
    """The results of both methods, and the report's sections that `coda` and `invert` have in common."""

    decay: pd.DataFrame
    sources: pd.DataFrame
    attenuation: pd.DataFrame
    sections: list[Section]


def _choose_reference(table: pd.DataFrame, reference: str | None) -> str:
    shared = table[table.groupby("event", observed=True)["site"].transform("nunique") > 1]
    events = shared.groupby("site", observed=True)["event"].nunique()
    if not len(events):
        raise InputError("No event has usable records at two stations, so there is nothing to compare.")
    if reference is not None and reference not in events.index:
        raise InputError(
            f"--reference {reference!r} shares no usable event with another station. Choose one of {some(events.nlargest(8).index)}."
        )
    return reference or str(events.idxmax())


def _comparison(found: Agreement, reference: str, run: Run) -> Section:
    run.note(
        f"Coda against S wave: {len(found.both):,} factors, r = {found.correlation:.2f}, {found.share:.0%} within a factor of {AGREEMENT}."
    )
    if found.both["site"].nunique() >= _LEAST_SITES and not 1 / AGREEMENT <= found.offset <= AGREEMENT:
        run.warn(
            f"The coda's factors are typically {found.offset:.2g} times the S wave's, so the methods disagree about {reference} itself. "
            f"Without that common offset, {found.centred_share:.0%} agree within a factor of {AGREEMENT}. A --reference amid the network, or a longer --s-length, may suit better."
        )
    return Section(
        "Coda against S wave",
        "Kato & Takemura found r = 0.92, and nearly all within a factor of 1.5 (dotted). The dashed line is the median ratio.",
        [agreement_figure(found)],
    )


def measure_factors(batch: Batch, part: str, rules: BandRules, reference: str | None, vs: float) -> Factors:
    """Write site_factors.csv and picks.csv for the `part` "coda" or "s_wave"."""
    run = batch.run
    results, refused = batch.measure(rules.measure)
    weak = f"has no {'coda' if part == 'coda' else 'S wave'} above the noise in any band"
    faults = {
        record.label: own.faults.get(part)
        or weak * (not any(np.isfinite(x).any() for x in getattr(own, part).values()))
        for record, own in results
    }
    batch.account(
        refused
        + [
            (record.site, record.event.name, faults[record.label])
            for record, _ in results
            if faults[record.label]
        ]
    )
    if len({record.unit for record, _ in results}) > 1:
        raise InputError(
            f"{some(sorted({record.site for record, _ in results if not record.unit}))}: unit unknown, while the other stations are in cm/s². Give --unit or their responses."
        )
    if not results[0][0].unit:
        run.warn(
            "No instrument response was removed, so the factors include any difference between the instruments."
        )
    tables = {name: _table(results, name, rules.centres) for name in ("coda", "s_wave")}
    if rules.lapse == BandRules.lapse:
        tables["coda"] = early_coda(tables["coda"])
    reference = _choose_reference(tables[part], reference)
    run.note(f"The factors are relative to {reference}.")
    (coda, decay), (s_wave, sources, attenuation) = (
        coda_factors(tables["coda"], reference),
        invert_s_waves(tables["s_wave"], reference, vs),
    )
    methods = {"coda": coda, "S wave": s_wave} if part == "coda" else {"S wave": s_wave, "coda": coda}
    own = next(iter(methods.values()))
    if own.empty:
        raise InputError(
            f"No station shares a usable window and component with {reference}. Choose another --reference, or lower --snr."
        )
    if loose := sorted({record.site for record in batch.records} - set(own["site"])):
        run.warn(f"No event ties these stations to {reference}, so they have no factor: {some(loose, 50)}.")
    far = tables["s_wave"].loc[tables["s_wave"]["distance"] > _BODY_WAVE_REACH, "site"].unique()
    if len(far):
        (run.warn if part == "s_wave" else run.note)(
            f"Records of {some(sorted(far))} lie beyond {_BODY_WAVE_REACH:g} km, where S waves no longer spread as 1/R (the paper went to 140 km). That biases the S wave's factors and Q."
        )
    if unused := sorted(set(rules.centres) - set(own["frequency"])):
        run.note(
            f"The band at {some(f'{centre:g}' for centre in unused)} Hz has no data: it is beyond the sampling rate, or below the noise."
        )
    run.write_table("site_factors.csv", batch.placed(own).assign(reference=reference))
    sections = [
        Section("Site factors", "The 24 stations with most events are drawn.", [factors_figure(methods)], own)
    ]
    if found := agreement(coda, s_wave, reference):
        sections.append(_comparison(found, reference, run))
    sections.append(
        batch.write_picks(
            {(record.site, record.event.name): amplitudes.window for record, amplitudes in results}
        )
    )
    return Factors(decay, sources, attenuation, sections)
