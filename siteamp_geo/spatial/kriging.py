"""Simple kriging of zero-mean residuals in local neighbourhoods, with a fitted exponential variogram."""

from dataclasses import dataclass

import numpy as np
from numba import njit
from scipy.optimize import minimize
from scipy.spatial import KDTree
from scipy.special import expit, logit

from siteamp_geo.arrays import Floats, Ints

NEIGHBOURS = 24
_CHUNK = 100_000
_FIT_POINTS = 1500


@dataclass(frozen=True)
class Variogram:
    """γ(h) = sill × [nugget + (1 − nugget)(1 − exp(−h / length))] for h > 0.

    `length` is in km, a third of the practical range; `nugget` is a share of the sill.
    """

    sill: float
    length: float
    nugget: float


@njit(cache=True, nogil=True, fastmath=True)
def _solve(points: Floats, values: Floats, near: Ints, gaps: Floats, length: float, nugget: float) -> Floats:
    """Estimate and share of the sill left, (2, n), by a Cholesky factor of each neighbourhood."""
    size = near.shape[1]
    result = np.empty((2, len(near)))
    lower, towards, whitened = np.empty((size, size)), np.empty(size), np.empty(size)
    for target in range(len(near)):
        estimate, left = 0.0, 1.0
        for i in range(size):
            if gaps[target, 0] > 15 * length:
                break
            p = near[target, i]
            for j in range(i):
                q = near[target, j]
                squared = 0.0
                for axis in range(points.shape[1]):
                    squared += (points[p, axis] - points[q, axis]) ** 2
                entry = (1 - nugget) * np.exp(-np.sqrt(squared) / length)
                for k in range(j):
                    entry -= lower[i, k] * lower[j, k]
                lower[i, j] = entry / lower[j, j]
            pivot, link, value = 1.0, (1 - nugget) * np.exp(-gaps[target, i] / length), values[p]
            for k in range(i):
                pivot -= lower[i, k] ** 2
                link -= lower[i, k] * towards[k]
                value -= lower[i, k] * whitened[k]
            lower[i, i] = np.sqrt(max(pivot, 1e-10))
            towards[i], whitened[i] = link / lower[i, i], value / lower[i, i]
            estimate += towards[i] * whitened[i]
            left -= towards[i] ** 2
        result[0, target], result[1, target] = estimate, max(left, 1e-10)
    return result


def _neighbours(tree: KDTree, targets: Floats, count: int) -> tuple[Ints, Floats]:
    gaps, near = tree.query(targets, list(range(1, min(count, tree.n) + 1)), workers=-1)
    return near, gaps


def _others(points: Floats, chosen: Ints) -> tuple[Ints, Floats]:
    """Neighbours of the chosen points, each point itself left out."""
    near, gaps = _neighbours(KDTree(points), points[chosen], NEIGHBOURS + 1)
    last = np.argsort(near == chosen[:, None], axis=1, kind="stable")[:, :-1]
    return np.take_along_axis(near, last, 1), np.take_along_axis(gaps, last, 1)


def krige(points: Floats, values: Floats, targets: Floats, variogram: Variogram) -> tuple[Floats, Floats]:
    """Estimate at `targets`, and the standard deviation of a new measurement there. Coordinates are in km."""
    tree, points, values = KDTree(points), np.array(points, float, order="C"), np.array(values, float)
    result = np.empty((2, len(targets)))
    for first in range(0, len(targets), _CHUNK):
        near, gaps = _neighbours(tree, targets[first : first + _CHUNK], NEIGHBOURS)
        result[:, first : first + _CHUNK] = _solve(
            points, values, near, gaps, variogram.length, variogram.nugget
        )
    return result[0], np.sqrt(variogram.sill * result[1])


def weights(points: Floats, target: Floats, variogram: Variogram) -> tuple[Ints, Floats]:
    """The points from which `krige` estimates one target, and the weight of each."""
    (near,), (gaps,) = _neighbours(KDTree(points), target[None], NEIGHBOURS)
    between = np.linalg.norm(points[near, None] - points[near], axis=2)
    shared = 1 - variogram.nugget
    covariance = shared * np.exp(-between / variogram.length) + variogram.nugget * np.eye(len(near))
    return near, np.linalg.solve(covariance, shared * np.exp(-gaps / variogram.length))


def leave_one_out(points: Floats, values: Floats, variogram: Variogram) -> tuple[Floats, Floats]:
    """Estimate and standard deviation at each point from the others."""
    near, gaps = _others(points, np.arange(len(points)))
    estimate, left = _solve(points, np.array(values, float), near, gaps, variogram.length, variogram.nugget)
    return estimate, np.sqrt(variogram.sill * left)


def fit_variogram(points: Floats, values: Floats, prior: Variogram) -> Variogram:
    """The variogram under which each value is likeliest given its neighbours.

    A weak prior decides what the data cannot: sparse sites say nothing about short distances.
    """
    if len(points) < 3:
        return prior
    chosen = np.random.default_rng(0).permutation(len(points))[:_FIT_POINTS]
    near, gaps = _others(points, chosen)
    values = np.array(values, float)
    centre = np.array([np.log(prior.sill), np.log(prior.length), logit(prior.nugget)])

    def cost(x: Floats) -> float:
        estimate, left = _solve(points, values, near, gaps, float(np.exp(x[1])), float(expit(x[2])))
        variance = np.exp(x[0]) * left
        misfit = np.sum(np.log(variance) + (values[chosen] - estimate) ** 2 / variance)
        # Far from every site the variance is the sill itself, so it must also fit the values as they stand.
        misfit += np.sum(x[0] + values[chosen] ** 2 / np.exp(x[0]))
        return float(misfit / 4 + np.sum(((x - centre) / [0.7, 1.0, 1.0]) ** 2) / 2)

    best = minimize(cost, centre, method="L-BFGS-B", bounds=[(c - 5, c + 5) for c in centre]).x
    return Variogram(float(np.exp(best[0])), float(np.exp(best[1])), float(expit(best[2])))
