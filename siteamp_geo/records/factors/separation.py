"""Log amplitudes parted into a term for each station and one for each event, by sparse least squares."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from siteamp_geo.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Separation:
    """`variance` is each station term's, for data of unit variance. `slope` is NaN where it is unresolved."""

    stations: Floats
    variance: Floats
    groups: Floats
    residuals: Floats
    slope: float = np.nan
    slope_variance: float = np.nan


def tied(group: Ints, station: Ints, reference: int) -> Bools:
    """Which data belong to a group of several stations that a chain of such groups ties to the reference."""
    shared = np.bincount(group)[group] > 1
    count = max(station.max(), reference) + 1
    size = count + group.max() + 1
    label = connected_components(
        sparse.coo_array((np.ones(shared.sum()), (station[shared], count + group[shared])), (size, size)),
        directed=False,
    )[1]
    return shared & (label[station] == label[reference])


def separate(
    group: Ints, station: Ints, y: Floats, reference: int, weight: Floats, covariate: Floats | None = None
) -> Separation:
    """Solve y = group term + station term + slope × covariate, with the reference station's term 0.

    The data must all be `tied`. The group terms, which may be very many, are eliminated exactly from the
    sparse normal equations; what is left has one row for each station.
    """
    rows, count = np.arange(len(y)), station.max() + 1
    design = sparse.csr_array((np.ones(len(y)), (rows, station)), (len(y), count))
    if covariate is not None:
        design = sparse.hstack([design, sparse.csr_array(covariate[:, None])], format="csr")
    members = sparse.csr_array((weight, (group, rows)))
    share = 1 / np.maximum(members.sum(axis=1), 1e-300)
    sums, weighted = members @ design, design.T @ sparse.diags_array(weight)
    normal = (weighted @ design - sums.T @ sparse.diags_array(share) @ sums).toarray()
    right = weighted @ y - sums.T @ (share * (members @ y))
    free = np.setdiff1d(station, [reference])
    inverse = np.linalg.inv(normal[np.ix_(free, free)])
    terms, variance = np.zeros(design.shape[1]), np.zeros(count)
    terms[free], variance[free] = inverse @ right[free], np.diag(inverse)
    slope = slope_variance = np.nan
    if covariate is not None:
        pull = inverse @ normal[free, count]
        information = normal[count, count] - normal[count, free] @ pull
        if information > 1e-6 * np.sum(
            weight * covariate**2
        ):  # else the covariate is itself a sum of the other terms
            slope, slope_variance = (right[count] - pull @ right[free]) / information, 1 / information
            terms[free] -= pull * slope
            terms[count] = slope
            variance[free] += pull**2 * slope_variance
    rest = y - design @ terms
    groups = share * (members @ rest)
    return Separation(
        stations=terms[:count],
        variance=variance,
        groups=groups,
        residuals=rest - groups[group],
        slope=float(slope),
        slope_variance=float(slope_variance),
    )
