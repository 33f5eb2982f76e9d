"""Traces as files hold them, and records: all channels of one station and event, on one time axis."""

from dataclasses import dataclass, field
from datetime import datetime, timedelta

import numpy as np

from siteamp_geo.arrays import Floats
from siteamp_geo.language import mark
from siteamp_geo.records.signals import rotated
from siteamp_geo.spatial.geodesy import Plane

SURFACE, BOREHOLE = "surface", "borehole"
GAL = "cm/s2"
LOPSIDED = 10.0  # no ground motion is this much stronger on one horizontal than on the other
FAULTY_CHANNEL = mark("has one horizontal over 10 times weaker than the other. Is that channel faulty?")
SENSOR_NAMES = {SURFACE: mark("surface"), BOREHOLE: mark("borehole")}
# The sensor, and EW, NS, UD or the name of a lone horizontal: H, or H067 for an azimuth.
Channel = tuple[str, str]


def horizontal_name(azimuth: float) -> str:
    return f"H{round(azimuth) % 360:03}"


class Unusable(Exception):
    """A record cannot serve a method. The batch goes on.

    The message says why, in the user's language. It follows the record's name, which is its subject.
    """


def utc_text(time: float) -> str:
    """Counted from the epoch, since on Windows `fromtimestamp` fails for records older than 1970."""
    if not np.isfinite(time):
        return ""
    return f"{datetime(1970, 1, 1) + timedelta(seconds=round(time)):%Y-%m-%dT%H:%M:%SZ}"


@dataclass(frozen=True)
class Event:
    """`time` is in s since 1970; it is not `exact` in K-NET headers, which drop the seconds. `depth` is in km."""

    name: str
    time: float = np.nan
    lon: float = np.nan
    lat: float = np.nan
    depth: float = np.nan
    exact: bool = False


@dataclass(frozen=True)
class Trace:
    """One channel. Times are in s since 1970, NaN where the format has none.

    `unit` is "cm/s2", or "" if unknown. `azimuth` (degrees) is set for a horizontal that points neither
    east nor north. `height` is the sensor's, in m above the sea. `clipped` spans the clipped samples.
    Without a `start`, `offset` is where the file's own time column begins. `seismometer` is set if the
    file says that it holds velocity or displacement. `resolution` is set if the format rounds the
    recorder's values, to that step.
    """

    file: str
    site: str
    sensor: str
    component: str
    start: float
    dt: float
    data: Floats
    unit: str = ""
    lon: float = np.nan
    lat: float = np.nan
    height: float = np.nan
    azimuth: float = np.nan
    event: Event | None = None
    p_time: float = np.nan
    s_time: float = np.nan
    clipped: tuple[float, float] | None = None  # s after the start
    offset: float = 0.0
    seismometer: bool = False
    resolution: float = 0.0

    @property
    def end(self) -> float:
        return self.start + len(self.data) * self.dt


@dataclass(frozen=True)
class Record:
    """Channels of equal length. `start` is in s since 1970, or NaN; other times are in s after it.

    `azimuths` has those of a sensor's two horizontals, in degrees, if they were turned into EW and NS.
    `gaps` has, in order, the start and end of each span in which a channel is only a straight line across a gap.
    """

    site: str
    event: Event
    start: float
    dt: float
    channels: dict[Channel, Floats]
    unit: str = GAL
    lon: float = np.nan
    lat: float = np.nan
    sensor_depth: float = np.nan
    p_time: float = np.nan
    s_time: float = np.nan
    s_end: float = np.nan
    clipped: dict[Channel, tuple[float, float]] = field(default_factory=dict)
    azimuths: dict[str, tuple[float, float]] = field(default_factory=dict)
    gaps: tuple[tuple[float, float], ...] = ()

    @property
    def label(self) -> str:
        return f"{self.site} {self.event.name}"

    @property
    def duration(self) -> float:
        return len(next(iter(self.channels.values()))) * self.dt

    def components(self, sensor: str = SURFACE) -> dict[str, Floats]:
        """The sensor's channels in double precision, less their means."""
        present = sorted(name for own, name in self.channels if own == sensor)
        return {
            name: (values := self.channels[sensor, name].astype(float)) - values.mean() for name in present
        }

    def horizontals(self, sensor: str = SURFACE) -> dict[str, Floats]:
        return {name: values for name, values in self.components(sensor).items() if name != "UD"}

    def as_recorded(self, sensor: str = SURFACE) -> dict[str, Floats]:
        """As `components`, with the horizontals along the instrument's own axes."""
        components = self.components(sensor)
        if sensor not in self.azimuths:
            return components
        east, north = components.pop("EW"), components.pop("NS")
        return {horizontal_name(a): rotated(east, north, a)[1] for a in self.azimuths[sensor]} | components

    def balance(self, sensor: str = SURFACE) -> float:
        """The size of EW over that of NS, without their drift; 1 for a lone horizontal."""
        sizes = [float(np.diff(values).std()) for values in self.horizontals(sensor).values()]
        return sizes[0] / max(sizes[1], 1e-300) if len(sizes) == 2 else 1.0

    def is_lopsided(self, sensor: str = SURFACE) -> bool:
        """Whether one horizontal is so much the weaker that it must be faulty."""
        return not 1 / LOPSIDED < self.balance(sensor) < LOPSIDED

    def is_clipped(self, start: float = -np.inf, end: float = np.inf, sensor: str | None = None) -> bool:
        return any(
            first <= end and last >= start
            for (own, _), (first, last) in self.clipped.items()
            if sensor in (None, own)
        )

    @property
    def pga(self) -> float:
        """The largest horizontal surface acceleration in cm/s²; NaN if the unit is unknown."""
        return (
            max((float(abs(x).max()) for x in self.horizontals().values()), default=np.nan)
            if self.unit == GAL
            else np.nan
        )

    @property
    def to_epicentre(self) -> Floats:
        """East and north in km from the station to the epicentre; NaN if either is unknown."""
        return Plane(self.lon, self.lat).project(self.event.lon, self.event.lat)[0]

    @property
    def hypocentral_distance(self) -> float:
        return float(np.hypot(np.hypot(*self.to_epicentre), self.event.depth))
