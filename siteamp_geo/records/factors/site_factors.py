"""Site factors from coda waves and from S waves (Kato & Takemura), for all stations at once.

Both take a table with a row for each band amplitude: site, event, component, frequency and amplitude, and
lapse (s) for the coda or distance (km) for the S wave.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import t as student

from siteamp_geo.arrays import Floats, Ints
from siteamp_geo.records.factors.separation import Separation, separate, tied

FACTOR_COLUMNS = ["site", "component", "frequency", "factor", "sigma", "n", "standard_error"]
AGREEMENT = 1.5


@dataclass(frozen=True)
class _Band:
    """The data of one component and frequency that are tied to the reference."""

    labels: dict[str, object]
    data: pd.DataFrame
    group: Ints
    station: Ints
    sites: pd.Index
    reference: int


def _bands(table: pd.DataFrame, reference: str, shared: list[str]) -> Iterator[_Band]:
    for (component, frequency), data in table.groupby(["component", "frequency"], observed=True):
        station, sites = pd.factorize(data["site"])
        group = data.groupby(shared, observed=True).ngroup().to_numpy()
        if reference in sites and (kept := tied(group, station, sites.get_loc(reference))).any():
            station, sites = pd.factorize(data["site"][kept])
            yield _Band(
                labels={"component": component, "frequency": frequency},
                data=data[kept],
                group=pd.factorize(group[kept])[0],
                station=station,
                sites=sites,
                reference=sites.get_loc(reference),
            )


def _factors(band: _Band, result: Separation) -> tuple[pd.DataFrame, float]:
    """The band's factors, and the variance of one record about the fit.

    A record's coda windows overlap and err together, so scatter is counted between records.
    """
    by_record = pd.Series(result.residuals).groupby([band.station, band.data["event"].to_numpy()]).mean()
    freedom = len(by_record) - band.data["event"].nunique() - len(band.sites) + 1 - np.isfinite(result.slope)
    inflation = len(by_record) / freedom if freedom > 0 else np.nan
    variance = float(np.mean(by_record**2) * inflation)
    squares, n = (
        (by_record**2).groupby(level=0).mean().to_numpy(),
        by_record.groupby(level=0).size().to_numpy(),
    )
    columns = {
        "factor": 10**result.stations,
        "sigma": np.sqrt(np.where(n > 2, squares * inflation, variance)),
        "n": n,
        "standard_error": np.sqrt(variance * result.variance),
    }
    return pd.DataFrame({"site": np.asarray(band.sites), **band.labels, **columns}), variance


def _record_slopes(values: Floats, lapse: Floats, record: Ints) -> Floats:
    x = lapse - (np.bincount(record, lapse) / np.bincount(record))[record]
    return np.bincount(record, x * values) / np.where(
        np.bincount(record) >= 4, np.bincount(record, x * x), np.nan
    )


def _decay(band: _Band, y: Floats, residuals: Floats) -> pd.DataFrame:
    """Whether each station's coda decays as the others' do: if so, its residuals have no trend in time."""
    lapse, record = (
        band.data["lapse"].to_numpy(float),
        band.data.groupby(["site", "event"], observed=True).ngroup().to_numpy(),
    )
    span = pd.Series(lapse).groupby(record).agg(np.ptp)
    site = pd.Series(np.asarray(band.data["site"])).groupby(record).first()
    slopes = (
        pd.DataFrame(
            {
                "site": site,
                "decay": _record_slopes(y, lapse, record),
                "departure": _record_slopes(residuals, lapse, record),
                "span": span,
            }
        )
        .dropna()
        .groupby("site")
    )
    mean, n = slopes.mean(), slopes.size()
    sure = abs(mean["departure"]) > student.ppf(0.975, np.maximum(n - 1, 1)) * slopes["departure"].sem()
    shared = ~(sure & (abs(mean["departure"]) * mean["span"] > np.log10(AGREEMENT)))
    tested = shared.astype("boolean").where(n > 1)  # one event cannot tell a station's habit from chance
    return mean.drop(columns="span").assign(**band.labels, shared=tested, n=n).reset_index()


def _joined(parts: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    return (
        pd.concat(parts)[columns].sort_values(columns[:3]).reset_index(drop=True)
        if parts
        else pd.DataFrame(columns=columns)
    )


def early_coda(table: pd.DataFrame) -> pd.DataFrame:
    """The windows up to the paper's 100 s, or as late as gives each event's farthest station the paper's 30 s."""
    first = table.groupby(["event", "site"], observed=True)["lapse"].transform("min")
    return table[
        table["lapse"] <= np.maximum(first.groupby(table["event"], observed=True).transform("max") + 25, 95)
    ]


def coda_factors(table: pd.DataFrame, reference: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The factors, and the check of the decay. A = S(event) G(station) C(f, t): each event and time has its own term."""
    factors, decays = [], []
    for band in _bands(table, reference, ["event", "lapse"]):
        y = np.log10(band.data["amplitude"].to_numpy())
        weight = (
            1 / band.data.groupby(["site", "event"], observed=True)["amplitude"].transform("size").to_numpy()
        )
        result = separate(band.group, band.station, y, reference=band.reference, weight=weight)
        factors.append(_factors(band, result)[0])
        decays.append(_decay(band, y, result.residuals))
    return _joined(factors, FACTOR_COLUMNS), _joined(
        decays, ["site", "component", "frequency", "decay", "departure", "shared", "n"]
    )


def invert_s_waves(
    table: pd.DataFrame, reference: str, vs: float
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """The factors, the source spectra and Q(f), from O = S G exp(−π R f / (Q vs)) / R. `vs` is in m/s."""
    factors, sources, attenuation = [], [], []
    for band in _bands(table, reference, ["event"]):
        distance = band.data["distance"].to_numpy()
        loss = -np.pi * 1000 * distance * band.data["frequency"].to_numpy() / vs * np.log10(np.e)
        result = separate(
            band.group,
            band.station,
            np.log10(band.data["amplitude"].to_numpy() * distance),
            reference=band.reference,
            weight=np.ones(len(loss)),
            covariate=loss,
        )
        own, variance = _factors(band, result)
        factors.append(own)
        events = pd.Series(np.asarray(band.data["event"])).groupby(band.group).first()
        sources.append(
            pd.DataFrame(
                {"event": events, **band.labels, "amplitude": 10**result.groups, "n": np.bincount(band.group)}
            )
        )
        numbers = {
            "q": 1 / result.slope if result.slope > 0 else np.nan,
            "inverse_q": result.slope,
            "inverse_q_error": np.sqrt(variance * result.slope_variance),
        }
        attenuation.append(pd.DataFrame([{**band.labels, **numbers, "n": len(loss)}]))
    return (
        _joined(factors, FACTOR_COLUMNS),
        _joined(sources, ["event", "component", "frequency", "amplitude", "n"]),
        _joined(attenuation, ["component", "frequency", "q", "inverse_q", "inverse_q_error", "n"]),
    )


@dataclass(frozen=True)
class Agreement:
    """The factors that both methods gave, the correlation of their logs, and the share within a factor of 1.5.

    Whatever the methods disagree on at the reference station enters every factor. `offset` is the median of coda
    over S wave, and `centred_share` the share once each band's and component's own median is taken out.
    """

    both: pd.DataFrame
    correlation: float
    share: float
    offset: float
    centred_share: float


def agreement(coda: pd.DataFrame, s_wave: pd.DataFrame, reference: str) -> Agreement | None:
    both = coda.merge(s_wave, on=["site", "component", "frequency"], suffixes=("_coda", "_s"))
    both = both[both["site"] != reference]
    if len(both) < 3:
        return None
    a, b = (np.log10(both[name].astype(float)) for name in ("factor_coda", "factor_s"))
    centred = a - b - (a - b).groupby([both["component"], both["frequency"]]).transform("median")
    share, centred_share = (float(np.mean(abs(gap) <= np.log10(AGREEMENT))) for gap in (a - b, centred))
    return Agreement(
        both=both,
        correlation=float(a.corr(b)),
        share=share,
        offset=float(10 ** (a - b).median()),
        centred_share=centred_share,
    )
