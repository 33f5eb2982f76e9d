"""An earthquake source: plane segments around a hypocentre. Lengths are in km, east, north and down."""

from dataclasses import dataclass

import numpy as np

from siteamp_geo.arrays import Floats
from siteamp_geo.language import mark, tr
from siteamp_geo.remarks import Remarks
from siteamp_geo.spatial.geodesy import Plane, nearest_on_segments

FAULT_TYPE_NAMES = {
    "crustal": mark("crustal"),
    "interface": mark("interface"),
    "intraslab": mark("intraslab"),
}
FAULT_TYPES = tuple(FAULT_TYPE_NAMES)


def moment_of(magnitude: float) -> float:
    """Seismic moment in N·m of a moment magnitude."""
    return float(10 ** (1.5 * magnitude + 9.1))


def area_of(moment: float, stress_drop: float) -> float:
    """Fault area in km², from M0 = 16 Δσ S^1.5 / (7 π^1.5) with Δσ in Pa."""
    return float((moment * 7 * np.pi**1.5 / (16 * stress_drop)) ** (2 / 3) / 1e6)


@dataclass(frozen=True)
class Medium:
    """The rock around the source, in SI units. Q = q0 f^q_exponent; `kappa` (s) adds exp(−πκf)."""

    vs: float = 3400.0
    rupture_velocity: float = 3060.0
    density: float = 2700.0
    radiation: float = 0.4
    q0: float = 10**2.3
    q_exponent: float = 0.5
    kappa: float = 0.0


@dataclass(frozen=True)
class Patch:
    """A quadrilateral: its `corners` (4, 3) run along the top edge and back along the bottom."""

    corners: Floats

    @classmethod
    def rectangle(cls, top_centre: Floats, strike: float, dip: float, length: float, width: float) -> "Patch":
        """The fault dips to the right of its strike; both are in degrees."""
        s, d = np.radians([strike, dip])
        along = length / 2 * np.array([np.sin(s), np.cos(s), 0])
        down = width * np.array([np.cos(s) * np.cos(d), -np.sin(s) * np.cos(d), np.sin(d)])
        return cls(top_centre + np.array([-along, along, along + down, down - along]))

    def at(self, along: Floats, down: Floats) -> Floats:
        """Points at these shares of the length and of the width."""
        a, b, c, d = self.corners
        u, v = np.asarray(along)[..., None], np.asarray(down)[..., None]
        return (1 - v) * (a + u * (b - a)) + v * (d + u * (c - d))

    @property
    def length(self) -> float:
        return float(
            np.linalg.norm(self.corners[1] + self.corners[2] - self.corners[0] - self.corners[3]) / 2
        )

    @property
    def _normal(self) -> Floats:
        return np.cross(self.corners[2] - self.corners[0], self.corners[3] - self.corners[1]) / 2

    @property
    def area(self) -> float:
        return float(np.linalg.norm(self._normal))

    @property
    def width(self) -> float:
        return self.area / self.length

    @property
    def dip_cosine(self) -> float:
        return float(abs(self._normal[2]) / self.area)

    def nearest(self, point: Floats) -> Floats:
        """The point of the patch nearest to `point`, to a 400th of its size."""
        grid = self.at(*np.meshgrid(*[np.linspace(0, 1, 401)] * 2)).reshape(-1, 3)
        return grid[np.argmin(np.linalg.norm(grid - point, axis=1))]

    def distance(self, points: Floats) -> Floats:
        """Shortest distance from each point (n, 3)."""
        result = np.full(len(points), np.inf)
        for triangle in (self.corners[[0, 1, 2]], self.corners[[0, 2, 3]]):
            normal = np.cross(triangle[1] - triangle[0], triangle[2] - triangle[0])
            above = np.full(len(points), bool(normal.any()))
            for start, end in zip(triangle, np.roll(triangle, -1, axis=0), strict=True):
                result = np.minimum(result, nearest_on_segments(points, start, end)[0])
                above &= np.einsum("ij,j", points - start, np.cross(normal, end - start)) >= 0
            result[above] = abs(np.einsum("ij,j", points[above] - triangle[0], normal)) / np.linalg.norm(
                normal
            )
        return result


@dataclass(frozen=True)
class Segment:
    """A patch that breaks from `start`, `delay` s after the origin. `moment` is in N·m, `stress_drop` in Pa."""

    patch: Patch
    moment: float
    start: Floats
    delay: float
    stress_drop: float


@dataclass(frozen=True)
class Source:
    """`plane` is centred on the epicentre. With no `segments` the source is a point of `moment` at `depth`.

    Each segment is cut `subdivisions` × `subdivisions`, and its slip into `slip_steps` per sub-event (n′).
    """

    name: str
    plane: Plane
    depth: float
    moment: float
    jma_magnitude: float
    fault_type: str
    segments: tuple[Segment, ...] = ()
    stress_drop: float = 1e7
    subdivisions: int = 3
    slip_steps: int = 3
    medium: Medium = Medium()

    @property
    def magnitude(self) -> float:
        return float((np.log10(self.moment) - 9.1) / 1.5)

    @property
    def hypocentre(self) -> Floats:
        return np.array([0, 0, self.depth])

    @property
    def centre_depth(self) -> float:
        """Depth of the fault's centre, weighted by moment."""
        return (
            sum(s.moment * float(s.patch.corners[:, 2].mean()) for s in self.segments) / self.moment
            if self.segments
            else self.depth
        )

    def surface_points(self, lon: Floats, lat: Floats) -> Floats:
        return np.column_stack([self.plane.project(lon, lat), np.zeros(len(lon))])

    def fault_distance(self, points: Floats) -> Floats:
        if not self.segments:
            return np.linalg.norm(points - self.hypocentre, axis=1)
        return np.min([segment.patch.distance(points) for segment in self.segments], axis=0)

    def outlines(self) -> list[tuple[Floats, Floats]]:
        """Longitudes and latitudes of each segment's closed outline."""
        return [self.plane.unproject(segment.patch.corners[[0, 1, 2, 3, 0], :2]) for segment in self.segments]


def likely_fault_type(remarks: Remarks, source: Source) -> str:
    """The source's fault type, or else a guess, with a warning."""
    if source.fault_type:
        return source.fault_type
    if source.depth > 60:
        guess = "intraslab"
    else:
        guess = "interface" if source.depth > 25 or source.magnitude >= 7.8 else "crustal"
    remarks.warn(
        tr(
            "The source gives no fault type; from its depth and size it is taken as {fault_type}. --fault-type sets it.",
            fault_type=tr(FAULT_TYPE_NAMES[guess]),
        )
    )
    return guess
