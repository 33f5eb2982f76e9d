"""An earthquake and its places, as the models see them. Lengths are in km unless said otherwise."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from siteamp_geo.arrays import Floats
from siteamp_geo.ground.deep import depth_to_1000, depth_to_2500
from siteamp_geo.language import mark
from siteamp_geo.shaking.hazard.beneath import Beneath
from siteamp_geo.shaking.models.volcanic_fronts import front_distance
from siteamp_geo.shaking.source import Source
from siteamp_geo.spatial.geodesy import nearest_on_segments

MECHANISM_NAMES = {
    "strike-slip": mark("strike-slip faulting"),
    "reverse": mark("reverse faulting"),
    "normal": mark("normal faulting"),
}
PLATE_NAMES = {"pacific": mark("the Pacific plate"), "philippine": mark("the Philippine Sea plate")}
STEEPEST_REVERSE = 60.0  # degrees


@dataclass(frozen=True, kw_only=True)
class Rupture:
    """`magnitude` is Mw, and `depth` the hypocentre's. `mechanism` matters in the crust, and `plate` below it."""

    magnitude: float
    depth: float
    fault_type: str
    mechanism: str = "strike-slip"
    plate: str = "pacific"

    @classmethod
    def of(
        cls, source: Source | Beneath, fault_type: str, mechanism: str | None = None, plate: str | None = None
    ) -> "Rupture":
        if isinstance(source, Beneath):
            depth, likely = source.centre_depth, ("strike-slip", "pacific")
        else:
            depth, likely = source.depth, (_likely_mechanism(source), _likely_plate(source))
        return cls(
            magnitude=source.magnitude,
            depth=depth,
            fault_type=fault_type,
            mechanism=mechanism or likely[0],
            plate=plate or likely[1],
        )


def _likely_mechanism(source: Source) -> str:
    """A source has no rake. Most of Japan's crust is compressed, so a fault that is not steep is a reverse one."""
    if not source.segments:
        return "strike-slip"
    dips = [np.degrees(np.arccos(min(own.patch.dip_cosine, 1))) for own in source.segments]
    dip = np.average(dips, weights=[own.moment for own in source.segments])
    return "reverse" if round(dip) <= STEEPEST_REVERSE else "strike-slip"


def _likely_plate(source: Source) -> str:
    """The Philippine Sea plate lies west of Izu, and above the Pacific plate in southern Kanto."""
    lon, lat = source.plane.lon, source.plane.lat
    west = lon < 139 and lat < 36.5 and source.depth < 250
    kanto = 139 <= lon < 140.5 and 34.3 < lat < 36.3 and source.depth < 60
    return "philippine" if west or kanto else "pacific"


def _outline_distance(corners: Floats, points: Floats) -> Floats:
    """From points (n, 2) to a convex outline (4, 2); 0 within it."""
    edges = list(zip(corners, np.roll(corners, -1, axis=0), strict=True))
    gap = np.min([nearest_on_segments(points, start, end)[0] for start, end in edges], axis=0)
    x, y = points.T
    sides = np.array([(b[0] - a[0]) * (y - a[1]) - (b[1] - a[1]) * (x - a[0]) for a, b in edges])
    within = ((sides >= 0).all(axis=0) | (sides <= 0).all(axis=0)) & (abs(sides.sum(axis=0)) > 1e-6)
    return np.where(within, 0, gap)


@dataclass(frozen=True, kw_only=True)
class Places:
    """`rrup` is the distance to the fault, and `rjb` that to its outline on the surface.

    `deep` is the depth in m to Vs = 1400 m/s, NaN where it is not known.
    """

    lon: Floats
    lat: Floats
    avs30: Floats
    deep: Floats
    rrup: Floats
    rjb: Floats

    @classmethod
    def of(cls, source: Source | Beneath, lon: Floats, lat: Floats, avs30: Floats, deep: Floats) -> "Places":
        if isinstance(source, Beneath):
            rrup, rjb = np.full(len(lon), float(source.distance)), np.zeros(len(lon))
        else:
            points = source.surface_points(lon, lat)
            rrup, flat = source.fault_distance(points), np.ascontiguousarray(points[:, :2])
            gaps = [_outline_distance(own.patch.corners[:, :2], flat) for own in source.segments]
            rjb = np.min(gaps, axis=0) if gaps else np.hypot(*flat.T)
        return cls(lon=lon, lat=lat, avs30=avs30, deep=deep, rrup=rrup, rjb=rjb)

    @cached_property
    def ln_avs30(self) -> Floats:
        return np.log(self.avs30)

    def d1400(self) -> Floats:
        """Where it is not known, it lies between the usual depths to 1000 and 2500 m/s, in the logarithms."""
        share = np.log(1.4) / np.log(2.5)
        usual = depth_to_1000(self.avs30) ** (1 - share) * depth_to_2500(self.avs30) ** share
        return np.where(np.isnan(self.deep), usual, self.deep)

    def front_distance(self, plate: str) -> Floats:
        return front_distance(plate, self.lon, self.lat)
