"""The power spectrum that gives a response spectrum: random vibration, inverted (Rathje, Kottke & Ozbey 2005)."""

from dataclasses import replace

import numpy as np

from siteamp_geo.arrays import Floats
from siteamp_geo.waves.random_vibration import Grid, PeakMeter

_ROUNDS = 8  # a fixed number, so that a place's answer does not depend on the others in its chunk
_USUAL_PEAK_FACTOR = 2.5
_TAIL = 2  # beyond the periods given, power falls as this power of the frequency, or of the period


def _interpolated(levels: Floats, periods: Floats, grid: Grid) -> Floats:
    """Power on the `grid`, from its natural logs at rising `periods`: straight on log axes."""
    known, wanted = np.log(periods), -np.log(grid.frequency)
    place = np.interp(wanted, known, np.arange(len(known)))
    before = np.minimum(place.astype(int), len(known) - 2)
    logs = np.diff(levels).take(before, axis=1)
    logs *= place - before
    logs += levels.take(before, axis=1)
    logs -= _TAIL * abs(wanted - np.clip(wanted, known[0], known[-1]))
    return np.exp(logs, out=logs)


def compatible_power(meter: PeakMeter, spectra: Floats, duration: Floats) -> Floats:
    """Power on the meter's grid whose response spectrum is `spectra` (places, the meter's rising periods).

    It starts from the power that resonance alone would need, and scales it at each period by the misfit there.
    That is done on a grid which just resolves the oscillators.
    """
    low, high = meter.grid.frequency[[0, -1]]
    coarse = replace(meter, grid=Grid(np.geomspace(low, high, int(np.log(high / low) / meter.damping))))
    resonance = 4 * meter.damping * np.outer(duration, meter.periods) / (2 * np.pi * _USUAL_PEAK_FACTOR**2)
    levels = np.log(resonance * spectra**2)
    for _ in range(_ROUNDS):
        found = coarse(_interpolated(levels, meter.periods, coarse.grid), duration)[:, 2:]
        levels += 2 * np.log(spectra / found)
    return _interpolated(levels, meter.periods, meter.grid)
