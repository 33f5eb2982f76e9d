"""Linear transfer functions of vertically travelling SH waves, with the complex modulus G(1 + 2iD)."""

import numpy as np
from numba import njit
from numpy.typing import ArrayLike

from siteamp_geo.arrays import Complexes, Floats
from siteamp_geo.errors import InputError
from siteamp_geo.language import tr


@njit(cache=True, nogil=True, error_model="numpy")
def _propagate(omega: Floats, thickness: Floats, velocity: Complexes, density: Floats) -> Complexes:
    # The growing factor exp(ikh) of each layer is kept out of the amplitudes, so nothing overflows.
    result = np.empty((2, len(omega)), np.complex128)
    for k in range(len(omega)):
        up, down, scale = 1 + 0j, 1 + 0j, 1 + 0j
        for m in range(len(thickness)):
            phase = np.exp(-1j * omega[k] * thickness[m] / velocity[m])
            ratio = density[m] * velocity[m] / (density[m + 1] * velocity[m + 1])
            down *= phase * phase
            motion, stress = (up + down) / 2, ratio * (up - down) / 2
            up, down, scale = motion + stress, motion - stress, scale * phase
        result[0, k], result[1, k] = 2 * scale / (up + down), scale / up
    return result


def transfer_functions(
    frequency: ArrayLike, thickness: ArrayLike, vs: ArrayLike, density: ArrayLike, damping: ArrayLike
) -> tuple[Complexes, Complexes]:
    """Surface motion over that within the column's base, 2As/(Ab+Bb), and over its outcrop, 2As/2Ab.

    `frequency` is in Hz and `thickness` in m. `vs` (m/s), `density` (kg/m³) and `damping` (a fraction) have
    one more entry than `thickness`, for the half-space; the last two may be single numbers.
    """
    h, v = np.array(thickness, float, ndmin=1), np.array(vs, float, ndmin=1)
    rho, d = (np.array(np.broadcast_to(values, v.shape), float) for values in (density, damping))
    if len(v) != len(h) + 1 or not (
        (h >= 0).all()
        and np.isfinite(h).all()
        and (v > 0).all()
        and (rho > 0).all()
        and ((d >= 0) & (d < 1)).all()
    ):
        raise InputError(
            tr(
                "A column needs a finite thickness for each layer, and a positive Vs and density and a damping below 1 for those and the half-space."
            )
        )
    within, outcrop = _propagate(
        2 * np.pi * np.array(frequency, float, ndmin=1), h, v * np.sqrt(1 + 2j * d), rho
    )
    return within, outcrop
