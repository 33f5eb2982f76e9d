"""Equivalent-linear response of many soil columns to random vibration.

Every inner loop runs along frequency, with real and imaginary parts in separate arrays, so that it
vectorises. As in `transfer`, each layer's growing exponential is factored out.
"""

from dataclasses import dataclass

import numpy as np

from siteamp_geo.arrays import Bools, Floats, Ints
from siteamp_geo.ground.columns import CURVE_STRAINS, Columns, SoilCurves
from siteamp_geo.waves.elementary import cos_sin, decay, kernel
from siteamp_geo.waves.random_vibration import Grid, der_kiureghian

_LOG_FIRST, _LOG_STEP = float(np.log(CURVE_STRAINS[0])), float(np.log(CURVE_STRAINS[1] / CURVE_STRAINS[0]))
_BAND = 4  # frequencies that make one of the coarse grid


@kernel
def _cross_layer(
    omega: Floats, delay: complex, ratio: complex, waves: Floats, shear: Floats, fading: Floats
) -> None:
    """Carry the up and down waves from a layer's top to the next one's.

    Leaves |up − down|² at mid-layer in `shear`, and |exp(−ikh)|² in `fading`.
    """
    up_re, up_im, down_re, down_im = waves[0], waves[1], waves[2], waves[3]
    time, loss, ratio_re, ratio_im = delay.real, -delay.imag, 0.5 * ratio.real, 0.5 * ratio.imag
    for k in range(len(omega)):
        size = decay(omega[k] * loss)
        c, s = cos_sin(omega[k] * time)
        q_re, q_im = size * c, -size * s
        mid_re, mid_im = down_re[k] * q_re - down_im[k] * q_im, down_re[k] * q_im + down_im[k] * q_re
        end_re, end_im = mid_re * q_re - mid_im * q_im, mid_re * q_im + mid_im * q_re
        a_re, a_im = up_re[k], up_im[k]
        shear[k] = size * ((a_re - mid_re) ** 2 + (a_im - mid_im) ** 2)
        fading[k] = size * size
        motion_re, motion_im = 0.5 * (a_re + end_re), 0.5 * (a_im + end_im)
        stress_re = ratio_re * (a_re - end_re) - ratio_im * (a_im - end_im)
        stress_im = ratio_re * (a_im - end_im) + ratio_im * (a_re - end_re)
        up_re[k], up_im[k] = motion_re + stress_re, motion_im + stress_im
        down_re[k], down_im[k] = motion_re - stress_re, motion_im - stress_im


@kernel
def _peak_strain(
    omega: Floats, weights: Floats, carried: Floats, shear: Floats, fading: Floats, duration: float
) -> float:
    """|Vs*| × the expected peak strain at mid-layer. Also carries the input's power up through the layer."""
    m0 = m1 = m2 = 0.0
    for k in range(len(omega)):
        term = weights[k] * carried[k] * shear[k]
        m0 += term
        m1 += term * omega[k]
        m2 += term * omega[k] * omega[k]
        carried[k] = max(carried[k] * fading[k], 1e-200)  # subnormal numbers are very slow
    return der_kiureghian(m0, m1, m2, duration) * np.sqrt(m0 / duration) if m0 > 1e-250 else 0.0


@kernel
def _on_curve(table: Floats, strain: float) -> float:
    place = min(max((np.log(max(strain, 1e-30)) - _LOG_FIRST) / _LOG_STEP, 0.0), len(table) - 1.000001)
    return table[int(place)] + (place - int(place)) * (table[int(place) + 1] - table[int(place)])


@kernel
def _solve(
    omega: Floats,
    weights: Floats,
    power: Floats,
    duration: Floats,
    count: Ints,
    thickness: Floats,
    vs: Floats,
    density: Floats,
    damping: Floats,
    reference: Floats,
    curve: Ints,
    modulus_table: Floats,
    damping_table: Floats,
    extra_damping: float,
    strain_ratio: float,
    tolerance: float,
    most: int,
    peak_strain: Floats,
) -> tuple[Floats, Bools]:
    """Power at the surface, and convergence. `peak_strain` comes as a guess, and leaves as the answer."""
    cells, depth, size = len(power), vs.shape[1], len(omega)
    surface, converged = np.empty((cells, size)), np.zeros(cells, np.bool_)
    waves, shear, fading = np.empty((4, size)), np.empty((depth, size)), np.empty((depth, size))
    velocity, strain_weights = np.empty(depth, np.complex128), weights / (4 * omega**2)
    for cell in range(cells):
        layers, carried, strain = count[cell], surface[cell], peak_strain[cell]
        for _ in range(most):
            for m in range(layers + 1):
                if curve[cell, m] >= 0:
                    modulus = _on_curve(modulus_table[curve[cell, m]], strain_ratio * strain[m])
                    loss = _on_curve(damping_table[curve[cell, m]], strain_ratio * strain[m])
                else:
                    modulus = 1 / (1 + strain_ratio * strain[m] * reference[cell, m])
                    loss = damping[cell, m] + extra_damping * (1 - modulus)
                velocity[m] = vs[cell, m] * np.sqrt(modulus * (1 + 2j * loss))
            waves[0], waves[1], waves[2], waves[3] = 1.0, 0.0, 1.0, 0.0
            for m in range(layers):
                ratio = density[cell, m] * velocity[m] / (density[cell, m + 1] * velocity[m + 1])
                _cross_layer(omega, thickness[cell, m] / velocity[m], ratio, waves, shear[m], fading[m])
            for k in range(size):
                carried[k] = power[cell, k] / (waves[0, k] ** 2 + waves[1, k] ** 2)
            change = 0.0
            for m in range(layers - 1, -1, -1):
                new = _peak_strain(omega, strain_weights, carried, shear[m], fading[m], duration[cell]) / abs(
                    velocity[m]
                )
                if curve[cell, m] >= 0 or reference[cell, m] > 0:
                    change = max(change, abs(new - strain[m]) / max(new, 1e-12))
                strain[m] = min(new, 10.0)
            if change <= tolerance:
                converged[cell] = True
                break
    return surface, converged


@dataclass(frozen=True)
class Response:
    """Power at the surface (cells, frequencies), peak mid-layer strain (cells, layers), and convergence."""

    power: Floats
    strain: Floats
    converged: Bools


def equivalent_linear(
    grid: Grid,
    power: Floats,
    duration: Floats,
    columns: Columns,
    curves: SoilCurves,
    strain_ratio: float = 0.6,
    tolerance: float = 0.01,
    iterations: int = 60,
    as_published: bool = False,
) -> Response:
    """The response of each column to outcrop acceleration of `power` (|m/s|², a row for each) and `duration` (s).

    Modulus and damping follow `strain_ratio` times the expected peak strain, until no layer's strain moves
    by more than `tolerance`. Strains may creep by less than that and still be far from their end, so they are first
    settled ten times closer on a coarse grid, where it is cheap. The result, and whether it converged, are those
    of the whole grid. A column with only linear layers takes one pass.
    """
    omega, weights = grid.omega, grid.weights(as_published)
    ground = (
        duration,
        columns.count,
        columns.thickness,
        columns.vs,
        columns.density,
        columns.damping,
        1 / columns.reference_strain,
        columns.curve,
        curves.modulus,
        curves.damping,
        curves.extra_damping,
        strain_ratio,
    )
    strain = np.zeros(columns.vs.shape)
    if (np.isfinite(columns.reference_strain) | (columns.curve >= 0)).any():
        bands = np.arange(0, len(omega), _BAND)
        width = np.add.reduceat(weights, bands)
        centre, mean = (
            np.add.reduceat(weights * values, bands, axis=-1) / width for values in (omega, power)
        )
        pgv = 3 * np.sqrt(np.einsum("ij,j", mean, width / centre**2) / duration)
        strain = pgv[:, None] / columns.vs * (np.arange(columns.vs.shape[1]) < columns.count[:, None])
        _solve(centre, width, mean, *ground, tolerance / 10, 4 * iterations, strain)
    surface, converged = _solve(omega, weights, power, *ground, tolerance, iterations, strain)
    return Response(surface, strain, converged)
