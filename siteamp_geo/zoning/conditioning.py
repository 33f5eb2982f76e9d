"""Bending a model's map towards measurements, by kriging the residuals."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from siteamp_geo.arrays import Bools, Floats, Ints
from siteamp_geo.spatial.cells import Cells
from siteamp_geo.spatial.geodesy import cartesian
from siteamp_geo.spatial.kriging import Variogram, fit_variogram, krige, leave_one_out
from siteamp_geo.zoning.model import Estimate

# For residuals divided by the model's sigma. Soil is commonly alike over a few kilometres.
_PRIOR = Variogram(sill=1.0, length=2.0, nugget=0.2)
_CHUNK = 500_000


@dataclass(frozen=True)
class Conditioned:
    """The new estimate, the variogram of the scaled residuals, and the RMS log errors at the sites of the
    model alone and of the conditioned map with each site left out."""

    estimate: Estimate
    variogram: Variogram
    model_error: float
    conditioned_error: float
    residuals: Floats | None = None  # of the sites, in sigmas of the model


def condition(cells: Cells, prior: Estimate, index: Ints, measured: Floats) -> Conditioned:
    """Condition `prior` on velocities measured in the cells `index`, which must have an estimate.

    A site stands for its cell's centre; the nugget is the scatter among sites of one cell. Sigma is the
    model's far from the sites, and shrinks near them.
    """
    points = cartesian(*cells[index].centres())
    scale = prior.sigma[index]
    residual = np.log10(measured / prior.value[index])
    variogram = fit_variogram(points, residual / scale, _PRIOR)
    value, sigma = prior.value.copy(), prior.sigma.copy()
    known = np.flatnonzero(np.isfinite(value))
    for chunk in np.array_split(known, -(-len(known) // _CHUNK)):
        shift, spread = krige(points, residual / scale, cartesian(*cells[chunk].centres()), variogram)
        value[chunk] *= 10 ** (shift * sigma[chunk])
        sigma[chunk] *= spread / np.sqrt(variogram.sill)
    left = residual - scale * leave_one_out(points, residual / scale, variogram)[0]
    before, after = (float(np.sqrt(np.mean(r**2))) for r in (residual, left))
    return Conditioned(
        Estimate(value, sigma, prior.flags), variogram, before, after, residuals=residual / scale
    )


def within_reach(cells: Cells, index: Ints, reach: float) -> Bools:
    """Whether each cell lies within `reach` km of one of the cells `index`."""
    tree = KDTree(cartesian(*cells[index].centres()))
    parts = (cartesian(*cells[first : first + _CHUNK].centres()) for first in range(0, len(cells), _CHUNK))
    return np.concatenate(
        [np.isfinite(tree.query(p, distance_upper_bound=reach, workers=-1)[0]) for p in parts]
    )
