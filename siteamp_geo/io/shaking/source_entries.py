"""A source from the keys of our TOML source file."""

from dataclasses import replace

import numpy as np

from siteamp_geo import limits
from siteamp_geo.arrays import Floats
from siteamp_geo.errors import InputError
from siteamp_geo.io.files.cell_values import normal
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.files.toml_text import Entries
from siteamp_geo.language import tr
from siteamp_geo.shaking.source import FAULT_TYPES, Medium, Patch, Segment, Source, area_of, moment_of
from siteamp_geo.spatial.geodesy import Plane

FORMAT = 1
_TOP = (
    "format",
    "name",
    "synthetic",
    "magnitude",
    "moment",
    "jma_magnitude",
    "type",
    "stress_drop",
    "subdivisions",
    "slip_steps",
    "hypocentre",
    "medium",
    "segment",
)
_SEGMENT = (
    "name",
    "lon",
    "lat",
    "top_depth",
    "strike",
    "dip",
    "length",
    "width",
    "moment",
    "start_along",
    "start_down",
    "delay",
    "stress_drop",
)
_MEDIUM = ("vs", "rupture_velocity", "density", "radiation", "q0", "q_exponent", "kappa")
_MOMENTS = (1e12, 1e24, "N·m")
_STRESS = (0.1, 200, "MPa")


def _medium(entries: Entries) -> Medium:
    usual = Medium()
    vs = entries.only(*_MEDIUM).number("vs", 1000, 6000, "m/s", usual.vs)
    return Medium(
        vs=vs,
        rupture_velocity=entries.number("rupture_velocity", 500, 1.8 * vs, "m/s", default=0.9 * vs),
        density=entries.number("density", 1500, 4000, "kg/m³", default=usual.density),
        radiation=entries.number("radiation", 0.05, 1, default=usual.radiation),
        q0=entries.number("q0", 5, 1e9, default=usual.q0),
        q_exponent=entries.number("q_exponent", 0, 1.5, default=usual.q_exponent),
        kappa=entries.number("kappa", 0, 0.3, "s", default=usual.kappa),
    )


def segment_of(
    source: Source,
    patch: Patch,
    moment: float,
    start: Floats | None = None,
    delay: float | None = None,
    stress_drop: float | None = None,
) -> Segment:
    """Unless told, a segment breaks at its point nearest the hypocentre, when the rupture front gets there."""
    start = patch.nearest(source.hypocentre) if start is None else start
    reached = float(1000 * np.linalg.norm(start - source.hypocentre) / source.medium.rupture_velocity)
    return Segment(
        patch=patch,
        moment=moment,
        start=start,
        delay=reached if delay is None else delay,
        stress_drop=1e6 * stress_drop if stress_drop else source.stress_drop,
    )


def _patch(entry: Entries, source: Source, moment: float | None) -> Patch:
    """A rectangle. A size that is not given follows from the moment, with L = 2W; a place, from the hypocentre."""
    length, width = entry.optional("length", 0.05, 2000, "km"), entry.optional("width", 0.05, 500, "km")
    if not (length and width):
        if moment is None:
            raise InputError(tr("{place}: needs length and width, or its own moment.", place=entry.place))
        area = area_of(moment, 1e6 * entry.number("stress_drop", *_STRESS, source.stress_drop / 1e6))
        length = length or (area / width if width else (2 * area) ** 0.5)
        width = area / length
    strike, dip = entry.number("strike", -360, 360, "degrees"), entry.number("dip", 1, 90, "degrees")
    if entry.values.keys() & {"lon", "lat", "top_depth"}:
        top = np.append(source.plane.project(*entry.position())[0], entry.number("top_depth", 0, 700, "km"))
        return Patch.rectangle(top, strike, dip, length, width)
    down = Patch.rectangle(np.zeros(3), strike, dip, length, width).at(np.array(0.5), np.array(1.0))
    return Patch.rectangle(
        source.hypocentre - down * min(0.5, source.depth / down[2]), strike, dip, length, width
    )


def _toml_segments(
    entries: list[Entries], source: Source, moments: list[float | None]
) -> tuple[Segment, ...]:
    patches = [
        _patch(entry, source, moment or (source.moment if len(entries) == 1 else None))
        for entry, moment in zip(entries, moments, strict=True)
    ]
    segments = []
    for entry, patch, moment in zip(entries, patches, moments, strict=True):
        start = None
        if entry.values.keys() & {"start_along", "start_down"}:
            along, down = (
                entry.number("start_along", 0, patch.length + 1e-6, "km"),
                entry.number("start_down", 0, patch.width + 1e-6, "km"),
            )
            start = patch.at(np.array(along / patch.length), np.array(down / patch.width))
        share = source.moment * patch.area / sum(other.area for other in patches)
        segments.append(
            segment_of(
                source,
                patch,
                moment or share,
                start=start,
                delay=entry.optional("delay", 0, 1000, "s"),
                stress_drop=entry.optional("stress_drop", *_STRESS),
            )
        )
    return tuple(segments)


def source_of(top: Entries, intake: Intake) -> Source:
    top.check_format(FORMAT)
    intake.synthetic |= top.only(*_TOP).values.get("synthetic") is True
    entries = [entry.only(*_SEGMENT) for entry in top.tables("segment")[: limits.SUBFAULTS + 1]]
    moments = [entry.optional("moment", *_MOMENTS) for entry in entries]
    if any(moments) and not all(moments):
        raise InputError(tr("{place}: give a moment to every segment, or to none.", place=top.place))
    magnitude = top.optional("magnitude", 2, 9.9)
    totals = [
        total
        for total in (
            sum(filter(None, moments)),
            top.optional("moment", *_MOMENTS),
            magnitude and moment_of(magnitude),
        )
        if total
    ]
    if not totals:
        raise InputError(tr("{place}: needs a magnitude (Mw) or a moment (N·m).", place=top.place))
    if max(totals) > 1.45 * min(totals):
        raise InputError(
            tr("{place}: its magnitude and moments disagree. Keep one of them.", place=top.place)
        )
    fault_type = normal(str(top.values.get("type", ""))).lower()
    if fault_type not in ("", *FAULT_TYPES):
        raise InputError(
            tr("{place}: type must be one of {types}.", place=top.place, types=", ".join(FAULT_TYPES))
        )
    focus = top.table("hypocentre").only("lon", "lat", "depth")
    cuts = [top.number(key, 1, 40, default=3) for key in ("subdivisions", "slip_steps")]
    if any(cut % 1 for cut in cuts) or len(entries) * cuts[0] ** 2 > limits.SUBFAULTS:
        raise InputError(
            tr(
                "{place}: subdivisions and slip_steps must be whole, and give at most {limit:,} sub-faults.",
                place=top.place,
                limit=limits.SUBFAULTS,
            )
        )
    source = Source(
        name=str(top.values.get("name", top.place)),
        plane=Plane(*focus.position()),
        depth=focus.number("depth", 0, 700, "km"),
        moment=totals[0],
        jma_magnitude=top.optional("jma_magnitude", 2, 9.9) or np.nan,
        fault_type=fault_type,
        stress_drop=1e6 * top.number("stress_drop", *_STRESS, 10),
        subdivisions=int(cuts[0]),
        slip_steps=int(cuts[1]),
        medium=_medium(top.table("medium")),
    )
    return replace(source, segments=_toml_segments(entries, source, moments))
