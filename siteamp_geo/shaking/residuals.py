"""Residuals at stations, spread over the map (Sato et al., Eqs. 32–35) and judged by leaving each out."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from siteamp_geo.arrays import Bools, Floats, Ints
from siteamp_geo.shaking.measures import period_of
from siteamp_geo.shaking.recorded.calibration import factors_without_each, sigma_factor
from siteamp_geo.spatial import kriging
from siteamp_geo.spatial.kriging import Variogram
from siteamp_geo.spatial.trend import Trend, detrended
from siteamp_geo.spatial.triangles import Network, Weights

SAME_PLACE = 0.05  # km
_OUTLIER = 3.5  # robust standard deviations
_SCATTER = 0.2  # the usual scatter of residuals about an event's mean
_SLOPE_SIGMA = 0.5  # per log10 AVS30: a theory may miss a good part of the ground's own slope, ARV's −0.85


def residual(name: str, observed: Floats, theory: Floats) -> Floats:
    """log observed − log theory; intensity is a logarithm already."""
    return observed - theory if name == "intensity" else np.log10(observed / theory)


def corrected(name: str, theory: Floats, shift: Floats) -> Floats:
    return theory + shift if name == "intensity" else theory * 10**shift


def between_periods(table: pd.DataFrame, measures: Iterable[str]) -> pd.DataFrame:
    """`table` with those of the `measures` that lie between two of its periods, interpolated in log period."""
    wanted = [name for name in measures if period_of(name) and name not in table]
    if not wanted:
        return table
    periods = {name: np.log(period) for name in (*table, *wanted) if (period := period_of(name))}
    spectrum = table.reindex(columns=list(periods)).rename(columns=periods).sort_index(axis=1)
    between = spectrum.T.interpolate("index", limit_area="inside").T
    return table.assign(
        **{name: between[periods[name]] for name in wanted if between[periods[name]].notna().any()}
    )


@dataclass(frozen=True)
class Terms:
    """The `mean` error of one measure at some `places`, each over its `count` of earlier earthquakes.

    Half of an error's variance is taken to be the station's own, and half the earthquake's.
    """

    places: Ints
    mean: Floats
    count: Ints

    @property
    def shift(self) -> Floats:
        return self.mean * self.count / (self.count + 1)

    @property
    def narrowing(self) -> Floats:
        """The share of the sigma that is left."""
        return np.sqrt((1 + 1 / (self.count + 1)) / 2)

    def among(self, kept: Bools) -> "Terms":
        """Those of the `kept` places, which are numbered anew."""
        own = kept[self.places]
        return Terms(np.cumsum(kept)[self.places[own]] - 1, self.mean[own], self.count[own])


class Layout:
    """A set of stations in a plane (km). Those at one place make one node, with the mean of their residuals."""

    def __init__(self, points: Floats) -> None:
        pairs = KDTree(points).query_pairs(SAME_PLACE, output_type="ndarray")
        links = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(points), len(points)))
        self.node: Ints = connected_components(links, directed=False)[1]
        self.network = Network(np.column_stack([self.merge(axis) for axis in points.T]))

    def merge(self, values: Floats) -> Floats:
        return np.bincount(self.node, values) / np.bincount(self.node)

    @property
    def inner(self) -> Bools:
        """Stations that lie inside the triangles of the others."""
        return ~np.isin(self.node, self.network.rim)

    @cached_property
    def without_each(self) -> Weights:
        return self.network.leave_one_out()


@dataclass(frozen=True)
class Field:
    """One measure's residuals at the stations of a layout.

    With the stations' `avs30`, kriging has a trend on its logarithm. With that or with `terms`, the sigma is
    scaled to the errors of the stations, each left out.
    """

    layout: Layout
    residuals: Floats
    given_fade: float | None = None
    avs30: Floats | None = None
    terms: Terms | None = None

    @property
    def fade(self) -> float:
        """How far outside the triangles a station still counts, in km: by default, as far as residuals are alike."""
        return self.given_fade or self.variogram.length

    @cached_property
    def nodes(self) -> Floats:
        return self.layout.merge(self.residuals)

    @property
    def mean(self) -> float:
        return float(self.nodes.mean())

    def _variogram_of(self, rest: Floats) -> Variogram:
        # With few stations, the usual scatter counts as two more of them.
        sill = (np.sum(rest**2) + 2 * _SCATTER**2) / (len(rest) + 1)
        return kriging.fit_variogram(self.layout.network.points, rest, Variogram(float(sill), 30.0, 0.3))

    @cached_property
    def variogram(self) -> Variogram:
        """That of the residuals about their mean."""
        return self._variogram_of(self.nodes - self.mean)

    @cached_property
    def usual_avs30(self) -> float:
        """The stations' geometric mean, where the trend is 0; NaN without a trend."""
        if self.avs30 is None or np.isnan(self.avs30).all():
            return np.nan
        logs = np.log10(self.avs30)
        return float(10 ** self.layout.merge(np.where(np.isnan(logs), np.nanmean(logs), logs)).mean())

    def _covariate(self, avs30: Floats | None, count: int) -> Floats:
        """Ground that is not known counts as usual."""
        return np.zeros(count) if avs30 is None else np.nan_to_num(np.log10(avs30 / self.usual_avs30))

    @cached_property
    def trend(self) -> Trend | None:
        if np.isnan(self.usual_avs30):
            return None
        covariate = self.layout.merge(self._covariate(self.avs30, len(self.residuals)))
        return Trend.fit(
            self.layout.network.points,
            self.nodes,
            covariate,
            variogram=self._variogram_of(detrended(self.nodes, covariate, _SCATTER, _SLOPE_SIGMA)),
            slope_sigma=_SLOPE_SIGMA,
        )

    def kriged(self, targets: Floats, avs30: Floats | None = None) -> tuple[Floats, Floats]:
        """The residual at `targets` of that `avs30`, and its standard deviation, where no station term applies."""
        if self.trend:
            estimate, sigma = self.trend.at(targets, self._covariate(avs30, len(targets)))
            return estimate, sigma * self.sigma_factor
        estimate, sigma = kriging.krige(
            self.layout.network.points, self.nodes - self.mean, targets, self.variogram
        )
        return estimate + self.mean, sigma * self.sigma_factor

    @property
    def _other_means(self) -> Floats:
        return (self.nodes.sum() - self.nodes) / (len(self.nodes) - 1)

    @cached_property
    def _left_out(self) -> tuple[Floats, Floats]:
        """Kriging's error and sigma at each station from the other places, before terms and scaling."""
        node = self.layout.node
        if self.trend:
            estimate, sigma = self.trend.leave_one_out(node, self._covariate(self.avs30, len(node)))
            return self.residuals - estimate, sigma
        # Kriging is linear, so its estimate about each node's own mean comes from two runs.
        (of_values, sigma), (of_ones, _) = (
            kriging.leave_one_out(self.layout.network.points, values, self.variogram)
            for values in (self.nodes, np.ones(len(self.nodes)))
        )
        return self.residuals - (of_values + (1 - of_ones) * self._other_means)[node], sigma[node]

    @property
    def _scaled(self) -> bool:
        return len(self.nodes) > 1 and bool(self.trend or self.terms)

    @cached_property
    def sigma_factor(self) -> float:
        return sigma_factor(np.divide(*self._left_out)) if self._scaled else 1.0

    @cached_property
    def _term_ratios(self) -> Floats:
        """Errors over sigmas at the stations that have a term."""
        if not (self.terms and self._scaled):
            return np.empty(0)
        sigma = self._left_out[1][self.terms.places] * self.sigma_factor * self.terms.narrowing
        return self.errors["kriging"][self.terms.places] / sigma

    def narrowing(self, terms: Terms) -> Floats:
        """The share of the sigma that is left at places with `terms`, scaled to what they did at the stations."""
        return terms.narrowing * sigma_factor(self._term_ratios)

    @cached_property
    def station_terms(self) -> Floats:
        """Each station's term, or NaN."""
        shift = np.full(len(self.residuals), np.nan)
        if self.terms:
            shift[self.terms.places] = self.terms.shift
        return shift

    @cached_property
    def sigmas(self) -> Floats:
        """Kriging's sigma at each station when its place is left out, scaled by the errors of the others."""
        if len(self.nodes) < 2:
            return np.full(len(self.residuals), np.nan)
        error, sigma = self._left_out
        if self._scaled:
            sigma = sigma * factors_without_each(error / sigma)
        if self.terms:
            sigma[self.terms.places] *= self.terms.narrowing * factors_without_each(self._term_ratios)
        return sigma

    @cached_property
    def errors(self) -> dict[str, Floats]:
        """What is left of each station's residual under each method, when its place is left out."""
        if len(self.nodes) < 2:
            return {"theory": self.residuals}
        others, node = self._other_means, self.layout.node
        return {
            "theory": self.residuals,
            "event_mean": self.residuals - others[node],
            "triangles": self.residuals - self.layout.without_each.apply(self.nodes, others, self.fade)[node],
            "kriging": self._left_out[0] - np.nan_to_num(self.station_terms),
        }

    @property
    def outliers(self) -> Bools:
        """Stations far from what their neighbours suggest; it takes eight to tell."""
        if len(self.nodes) < 8:
            return np.zeros(len(self.residuals), bool)
        gap = abs(self.errors["kriging"] - np.median(self.errors["kriging"]))
        return gap > _OUTLIER * max(1.4826 * float(np.median(gap)), 0.05)
