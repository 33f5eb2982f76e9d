"""One ω² spectrum of the whole earthquake, spread over its fault. The pieces add their power, not their phases."""

from dataclasses import dataclass

import numpy as np

from siteamp_geo.arrays import Floats
from siteamp_geo.shaking.fourier import absorption, brune, path_duration, to_acceleration
from siteamp_geo.shaking.source import Patch, Segment, Source
from siteamp_geo.waves.power_sum import DISTANCES, NEAREST, arrival_spread, summed_power
from siteamp_geo.waves.random_vibration import Grid

LARGEST_MAGNITUDE = 8.0  # greater earthquakes radiate their short periods from small parts of the fault
_FINENESS = 0.5  # a piece's size over its depth, which is the nearest that any site can come to it


def _pieces(patch: Patch) -> tuple[Floats, Floats]:
    """The centres (n, 3) of pieces that grow with depth, and their shares of the patch's area."""
    if patch.corners[:2, 2].sum() > patch.corners[2:, 2].sum():  # a ring may be listed from its bottom edge
        patch = Patch(patch.corners[::-1])
    a, b, c, d = patch.corners
    length = max(np.linalg.norm(b - a), np.linalg.norm(c - d))
    width = max(np.linalg.norm(d - a), np.linalg.norm(c - b))
    rows, top = [], 0.0
    while top < 1 - 1e-9:
        depth = patch.at(np.array([0, 1, 0, 1]), np.array([top, top, 1, 1]))[:, 2].min()
        size = _FINENESS * max(depth, NEAREST / 1000)
        step, count = (1 - top) / np.ceil((1 - top) * width / size), int(np.ceil(length / size))
        rows.append(np.broadcast_arrays((np.arange(count) + 0.5) / count, top + step / 2, step / count))
        top += step
    along, down, span = np.hstack(rows)
    sides = patch.at(1 + 0 * down, down) - patch.at(0 * down, down)
    dips = patch.at(along, 1 + 0 * along) - patch.at(along, 0 * along)
    area = span * np.linalg.norm(np.cross(sides, dips), axis=1)
    return patch.at(along, down), area / area.sum()


def _break_times(source: Source, segment: Segment, places: Floats) -> Floats:
    """When the rupture reaches `places` of a segment, in s.

    The front from the hypocentre runs on unbroken through a segment that starts where and when that front first
    touches it. So it does not matter where such segments were drawn to meet.
    """
    slowness, patch = 1000 / source.medium.rupture_velocity, segment.patch
    gap = patch.distance(source.hypocentre[None, :])[0]
    lag = max(abs(segment.delay / slowness - gap), np.linalg.norm(segment.start - source.hypocentre) - gap)
    if lag < (patch.length + patch.width) / 400:  # as closely as a start is placed
        return slowness * np.linalg.norm(places - source.hypocentre, axis=1)
    return segment.delay + slowness * np.linalg.norm(places - segment.start, axis=1)


@dataclass(frozen=True)
class Rupture:
    """Points of a fault: `places` (3, n) in m, when they break (s), their shares of the moment, and stress drops."""

    source: Source
    places: Floats
    starts: Floats
    shares: Floats
    stress_drops: Floats

    @classmethod
    def of(cls, source: Source) -> "Rupture":
        """A segment's corners and start have no share: they are there for the first and last arrivals."""
        parts = []
        for segment in source.segments:
            centres, areas = _pieces(segment.patch)
            places = np.vstack([centres, segment.patch.corners, segment.start])
            shares = np.pad(areas, (0, len(places) - len(areas))) * segment.moment / source.moment
            starts = _break_times(source, segment, places)
            parts.append(
                np.vstack([1000 * places.T, starts, shares, np.full(len(places), segment.stress_drop)])
            )
        point = np.array([*1000 * source.hypocentre, 0, 1, source.stress_drop])[:, None]
        rows = np.ascontiguousarray(np.hstack(parts or [point]))
        return cls(source=source, places=rows[:3], starts=rows[3], shares=rows[4], stress_drops=rows[5])

    def duration(self, points: Floats) -> Floats:
        """Seconds of shaking at `points` (km): the spread of arrivals, and what the path adds."""
        spread = arrival_spread(1000 * points, self.places, self.starts, self.source.medium.vs)
        return spread + path_duration(self.source, points)


@dataclass(frozen=True)
class SpreadRadiator:
    """Each piece radiates its share of the power of the whole earthquake's spectrum, at its own stress drop."""

    source: Source
    grid: Grid
    rupture: Rupture

    @classmethod
    def of(cls, source: Source, grid: Grid) -> "SpreadRadiator":
        return cls(source, grid, Rupture.of(source))

    @property
    def beyond_range(self) -> bool:
        return round(self.source.magnitude, 2) > LARGEST_MAGNITUDE

    def incident(self, points: Floats) -> tuple[Floats, Floats]:
        """Power of the incident acceleration in (m/s)², (points, frequencies), and its duration in s."""
        medium, f, rupture = self.source.medium, self.grid.frequency, self.rupture
        fading = np.exp(-np.minimum(2 * np.outer(DISTANCES, absorption(f, medium)), 80))
        power = np.zeros((len(points), len(f)))
        for stress_drop in np.unique(rupture.stress_drops):
            own = rupture.stress_drops == stress_drop
            spectrum = brune(f, self.source.moment, stress_drop, medium) * to_acceleration(self.grid, medium)
            places = np.ascontiguousarray(rupture.places[:, own])
            power += summed_power(1000 * points, places, rupture.shares[own], fading * spectrum**2)
        return power, rupture.duration(points)
