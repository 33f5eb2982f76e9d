"""Kriging about a fitted line: a mean, and a slope on one covariate, by generalised least squares."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from siteamp_geo.arrays import Floats, Ints
from siteamp_geo.spatial import kriging
from siteamp_geo.spatial.kriging import Variogram

_BLOCK = 96  # points: the most whose covariance is inverted at once. Larger ones wake threads, and can stall


def _blocks(points: Floats, members: Ints) -> Iterator[Ints]:
    """Compact groups of points. Taking them as independent costs the line a little precision, and no bias."""
    if len(members) <= _BLOCK:
        yield members
        return
    along = points[members, np.argmax(np.ptp(points[members], axis=0))]
    for half in np.array_split(members[np.argsort(along, kind="stable")], 2):
        yield from _blocks(points, half)


def _weighted(points: Floats, columns: Floats, variogram: Variogram) -> tuple[Floats, Floats]:
    """The inverse of the points' covariance times `columns`, and its diagonal."""
    product, diagonal = np.empty_like(columns), np.empty(len(points))
    for block in _blocks(points, np.arange(len(points))):
        correlation = (1 - variogram.nugget) * np.exp(-cdist(points[block], points[block]) / variogram.length)
        np.fill_diagonal(correlation, 1)
        inverse = np.linalg.inv(correlation) / variogram.sill
        product[block], diagonal[block] = inverse @ columns[block], np.diag(inverse)
    return product, diagonal


def _design(covariate: Floats) -> Floats:
    return np.column_stack([np.ones(len(covariate)), covariate])


def detrended(values: Floats, covariate: Floats, scatter: float, slope_sigma: float) -> Floats:
    """Values less a first line, which takes them as independent. The covariate has a mean of 0."""
    slope = covariate @ values / (covariate @ covariate + (scatter / slope_sigma) ** 2)
    return values - values.mean() - slope * covariate


@dataclass(frozen=True)
class Trend:
    """Values at distinct points (km): a line in the covariate, which has a mean of 0, and a kriged rest.

    `line` is the mean and the slope, and `variances` are theirs. `lines_without` has the line that the other
    points give, for each point. Beyond the points' range of the covariate the line is held.
    """

    points: Floats
    values: Floats
    covariate: Floats
    variogram: Variogram
    line: Floats
    variances: Floats
    lines_without: Floats

    @classmethod
    def fit(
        cls, points: Floats, values: Floats, covariate: Floats, *, variogram: Variogram, slope_sigma: float
    ) -> "Trend":
        """The slope has a normal prior of `slope_sigma` about 0, so that few or like points give it none."""
        design = _design(covariate)
        weighted, diagonal = _weighted(points, np.column_stack([design, values]), variogram)
        covariance = np.linalg.inv(design.T @ weighted[:, :2] + np.diag([0, slope_sigma**-2]))
        influence = weighted[:, :2] @ covariance
        line = influence.T @ values
        # Leaving a point out moves the line by its influence times its own error (Dubrule 1983).
        precision = diagonal - np.einsum("ij,ij->i", influence, weighted[:, :2])
        errors = (weighted[:, 2] - weighted[:, :2] @ line) / np.maximum(precision, 1e-12)
        return cls(
            points=points,
            values=values,
            covariate=covariate,
            variogram=variogram,
            line=line,
            variances=np.diag(covariance),
            lines_without=line - influence * errors[:, None],
        )

    def _widened(self, sigma: Floats, covariate: Floats, withheld: Floats) -> Floats:
        """Kriging's sigma with the doubt of the line, and with what was `withheld` by holding it."""
        of_mean, of_slope = self.variances
        return np.sqrt(sigma**2 * (1 + of_mean / self.variogram.sill) + of_slope * covariate**2 + withheld**2)

    def at(self, targets: Floats, covariate: Floats) -> tuple[Floats, Floats]:
        """The estimate at `targets`, and the standard deviation of a new measurement there."""
        mean, slope = self.line
        held = np.clip(covariate, self.covariate.min(), self.covariate.max())
        rest = self.values - mean - slope * self.covariate
        estimate, sigma = kriging.krige(self.points, rest, targets, self.variogram)
        return estimate + mean + slope * held, self._widened(sigma, covariate, slope * (covariate - held))

    def leave_one_out(self, point: Ints, covariate: Floats) -> tuple[Floats, Floats]:
        """As `at`, at each `point` from the others alone, with the line fitted anew. It takes two points."""
        # Kriging is linear, so three runs give its estimate about each point's own line.
        of_values, sigma = kriging.leave_one_out(self.points, self.values, self.variogram)
        of_ones, of_covariate = (
            kriging.leave_one_out(self.points, column, self.variogram)[0][point]
            for column in _design(self.covariate).T
        )
        order = np.argsort(self.covariate)
        low = self.covariate[np.where(point == order[0], order[1], order[0])]
        high = self.covariate[np.where(point == order[-1], order[-2], order[-1])]
        held, (mean, slope) = np.clip(covariate, low, high), self.lines_without[point].T
        estimate = of_values[point] + mean * (1 - of_ones) + slope * (held - of_covariate)
        return estimate, self._widened(sigma[point], covariate, slope * (covariate - held))
