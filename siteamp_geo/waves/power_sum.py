"""The summed power of many pieces of a fault, whose phases are taken as random."""

import numpy as np

from siteamp_geo.arrays import Floats
from siteamp_geo.waves.elementary import kernel

NEAREST = 1000.0  # m; a far-field 1/R must not grow without bound beside a shallow piece
_STEP = 0.05  # of ln R, between the distances at which absorption is tabulated
DISTANCES = NEAREST * np.exp(_STEP * np.arange(200))  # out to the far side of the earth


@kernel
def _distances(point: Floats, places: Floats, result: Floats) -> None:
    east, north, down = places[0], places[1], places[2]
    for i in range(len(result)):
        square = (east[i] - point[0]) ** 2 + (north[i] - point[1]) ** 2 + (down[i] - point[2]) ** 2
        result[i] = max(np.sqrt(square), NEAREST)


@kernel
def summed_power(points: Floats, places: Floats, shares: Floats, fading: Floats) -> Floats:
    """Σ share × fading(R) / R² at each of the `points` (n, 3), over the pieces at `places` (3, m), all in m.

    `fading` has a row of frequencies for each of the `DISTANCES`. Each piece is shared between the two rows
    around it, so the work on frequencies does not grow with the number of pieces.
    """
    power = np.zeros((len(points), fading.shape[1]))
    distance, weights = np.empty(len(shares)), np.empty(len(fading))
    for site in range(len(points)):
        _distances(points[site], places, distance)
        weights[:] = 0.0
        for i in range(len(shares)):
            place = min(max(np.log(distance[i] / NEAREST) / _STEP, 0.0), len(fading) - 1.001)
            row, size = int(place), shares[i] / distance[i] ** 2
            weights[row] += size * (row + 1 - place)
            weights[row + 1] += size * (place - row)
        total = power[site]
        for row in range(len(fading)):
            weight, faded = weights[row], fading[row]
            if weight > 0:
                for k in range(len(total)):
                    total[k] += weight * faded[k]
    return power


@kernel
def arrival_spread(points: Floats, places: Floats, starts: Floats, vs: float) -> Floats:
    """Seconds from the first arrival at each point to the last, of waves that leave `places` at `starts`."""
    spread, distance = np.empty(len(points)), np.empty(len(starts))
    for site in range(len(points)):
        _distances(points[site], places, distance)
        first, last = 1e30, 0.0
        for i in range(len(starts)):
            time = starts[i] + distance[i] / vs
            first, last = min(first, time), max(last, time)
        spread[site] = last - first
    return spread
