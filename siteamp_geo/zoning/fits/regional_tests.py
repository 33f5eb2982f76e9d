"""The four tests between two regions, their pattern, and the pooling that follows (Fujimoto & Midorikawa 2003)."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from statsmodels.regression.linear_model import OLS

from siteamp_geo.arrays import Floats

ALPHA = 0.05
MIN_SITES = 5
Sample = tuple[Floats, Floats]  # predictor and log velocity


def varies(x: Floats) -> bool:
    return bool(np.ptp(x) > 1e-9)


def _p_value(y: Floats, *columns: Floats) -> float:
    """Two-sided p-value of the last column's coefficient, in a regression with a constant."""
    fit = OLS(y, np.column_stack([np.ones(len(y)), *columns])).fit()
    if fit.ssr < 1e-20 * len(y):  # an exact fit has no t statistic
        return 0.0 if abs(fit.params[-1]) > 1e-8 else 1.0
    return float(fit.pvalues[-1])


def slope_p(sample: Sample) -> float:
    """Tests (3) and (4). A constant predictor shows no slope, so its p-value is 1."""
    x, y = sample
    return _p_value(y, x) if varies(x) else 1.0


def pattern(slope_i: bool, slope_j: bool, slopes_differ: bool, means_differ: bool) -> str:
    """Fig. 4's pattern, from whether each of the hypotheses (3) to (6) was rejected."""
    if slopes_differ or slope_i != slope_j:
        return "a"
    if means_differ:
        return "b" if slope_i else "c"
    return "d" if slope_i else "e"


@dataclass(frozen=True)
class Comparison:
    """One pair of regions. A pair with a thin region has NaN for its tests, and no pattern."""

    region_i: str
    region_j: str
    p_slope_i: float
    p_slope_j: float
    p_equal_slopes: float
    p_equal_means: float
    pattern: str
    n_i: int
    n_j: int
    alpha: float


def compare_regions(samples: Mapping[str, Sample], regions: int) -> list[Comparison]:
    """Test every pair. Tests (5) and (6) are at 5 % over the number of pairs among `regions` regions."""
    alpha = ALPHA / max(regions * (regions - 1) // 2, 1)
    slopes = {
        name: slope_p(sample) if len(sample[0]) >= MIN_SITES else np.nan for name, sample in samples.items()
    }
    result = []
    for (i, (xi, yi)), (j, (xj, yj)) in combinations(samples.items(), 2):
        equal_slopes, equal_means, letter = np.nan, np.nan, ""
        if min(len(xi), len(xj)) >= MIN_SITES:
            x, y, second = np.append(xi, xj), np.append(yi, yj), np.repeat([0.0, 1.0], [len(xi), len(xj)])
            equal_slopes = _p_value(y, second, x, second * x) if varies(xi) and varies(xj) else 1.0
            equal_means = _p_value(y, second)
            letter = pattern(slopes[i] < ALPHA, slopes[j] < ALPHA, equal_slopes < alpha, equal_means < alpha)
        result.append(
            Comparison(
                region_i=i,
                region_j=j,
                p_slope_i=slopes[i],
                p_slope_j=slopes[j],
                p_equal_slopes=equal_slopes,
                p_equal_means=equal_means,
                pattern=letter,
                n_i=len(xi),
                n_j=len(xj),
                alpha=alpha,
            )
        )
    return result


def pools(patterns: Mapping[tuple[str, str], str], regions: list[str]) -> dict[str, frozenset[str]]:
    """Each region's pool: a group in which every pair is d or e, and none is so with a region outside it."""
    alike = {region: {region} for region in regions}
    for (i, j), letter in patterns.items():
        if letter in ("d", "e"):
            alike[i].add(j)
            alike[j].add(i)
    return {
        region: frozenset(group if all(alike[other] == group for other in group) else {region})
        for region, group in alike.items()
    }
