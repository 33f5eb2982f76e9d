"""Names of ground-motion measures, and the bits of a motion result's flags. A bit keeps its meaning for ever."""

import re
from collections.abc import Iterable
from enum import IntFlag

from siteamp_geo.arrays import Ints
from siteamp_geo.language import mark, tr


class MotionFlag(IntFlag):
    NOT_CONVERGED = 1
    STRAIN_BEYOND_RANGE = 2
    LOG_CONTINUED = 4
    DEPTH_ASSUMED = 8
    ARV_HELD = 16
    FAR = 32
    OUTSIDE_TRIANGLES = 64
    LONG_TRIANGLE = 128
    DEEP_SOURCE = 256
    CURVE_HELD = 512
    LOG_GAP = 1024
    OUTSIDE_MODEL = 2048
    GREAT_EARTHQUAKE = 4096


STRAIN_LIMIT = 0.01
MOTION_FLAGS: dict[int, str] = {
    MotionFlag.NOT_CONVERGED: mark("the column did not converge"),
    MotionFlag.STRAIN_BEYOND_RANGE: mark("strain above 1 %: beyond the equivalent-linear range"),
    MotionFlag.LOG_CONTINUED: mark("the log ends above the engineering base"),
    MotionFlag.DEPTH_ASSUMED: mark("no bedrock depth here: taken from AVS30"),
    MotionFlag.ARV_HELD: mark("AVS30 outside 100–1500 m/s: ARV held"),
    MotionFlag.FAR: mark("over 300 km from the fault"),
    MotionFlag.OUTSIDE_TRIANGLES: mark("outside the station triangles"),
    MotionFlag.LONG_TRIANGLE: mark("in a very long triangle"),
    MotionFlag.DEEP_SOURCE: mark("the source is over 120 km deep: beyond the method's range"),
    MotionFlag.CURVE_HELD: mark("strain beyond the end of a tabulated soil curve: its last value held"),
    MotionFlag.LOG_GAP: mark("the log has a gap, and is not used below it"),
    MotionFlag.OUTSIDE_MODEL: mark("outside the range of a ground-motion model"),
    MotionFlag.GREAT_EARTHQUAKE: mark("Mw above 8: one spectrum of the whole fault understates the motion"),
}


def sa_name(period: float) -> str:
    return f"sa_{period:g}"


def period_of(name: str) -> float | None:
    found = re.fullmatch(r"sa_([0-9]+(?:\.[0-9]+)?)", name)
    return float(found[1]) if found else None


def unit_of_measure(name: str) -> str | None:
    """The unit of a measure; None if `name` is no measure."""
    return (
        "cm/s2" if period_of(name) is not None else {"pga": "cm/s2", "pgv": "cm/s", "intensity": ""}.get(name)
    )


def status_words(flags: Ints) -> list[str]:
    return [
        ";".join(str(bit.name).lower() for bit in MotionFlag if int(value) & bit) or "ok" for value in flags
    ]


def measures_in(frame: Iterable[str]) -> list[str]:
    return [name for name in frame if unit_of_measure(name) is not None]


def measure_title(name: str) -> str:
    """A measure in words, for a figure or a report."""
    if (period := period_of(name)) is not None:
        return tr("Sa at {period:g} s", period=period)
    return {"pga": tr("PGA"), "pgv": tr("PGV"), "intensity": tr("Instrumental intensity")}[name]


def spectrum_label(spectrum: str, damping: float) -> str:
    """How a motion table names its kind of spectrum."""
    return f"{100 * damping:g} % {spectrum}"
