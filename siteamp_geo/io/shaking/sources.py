"""Earthquake sources: our TOML file, a ShakeMap rupture JSON, or a SRCMOD .fsp file."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from siteamp_geo import limits
from siteamp_geo.arrays import Floats
from siteamp_geo.errors import InputError, some
from siteamp_geo.io.files.cell_values import normal
from siteamp_geo.io.files.foreign import refuse_foreign
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.files.text import decode, read_bytes
from siteamp_geo.io.files.toml_text import Entries, read_toml
from siteamp_geo.io.shaking.srcmod import is_fsp, parse_fsp
from siteamp_geo.shaking.attenuation import DEEPEST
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
_MOMENTS = (1e12, 1e24, "N·m")
_STRESS = (0.1, 200, "MPa")
_LARGEST_SUBFAULT = 40.0  # km
_HIGHEST = -5.0  # km: depths are from sea level, so a fault may end above 0
_IDLE_SLIP = 0.3  # of the mean slip: a sub-fault below it hardly slips


def _medium(entries: Entries) -> Medium:
    usual = Medium()
    vs = entries.only("vs", "rupture_velocity", "density", "radiation", "q0", "q_exponent", "kappa").number(
        "vs", 1000, 6000, "m/s", usual.vs
    )
    return Medium(
        vs, entries.number("rupture_velocity", 500, 1.8 * vs, "m/s", 0.9 * vs), entries.number("density", 1500, 4000, "kg/m³", usual.density),
        entries.number("radiation", 0.05, 1, "", usual.radiation), entries.number("q0", 5, 1e9, "", usual.q0),
        entries.number("q_exponent", 0, 1.5, "", usual.q_exponent), entries.number("kappa", 0, 0.3, "s", usual.kappa),
    )  # fmt: skip


def _segment(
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
        patch,
        moment,
        start,
        reached if delay is None else delay,
        1e6 * stress_drop if stress_drop else source.stress_drop,
    )


def _patch(entry: Entries, source: Source, moment: float | None) -> Patch:
    """A rectangle. A size that is not given follows from the moment, with L = 2W; a place, from the hypocentre."""
    length, width = entry.optional("length", 0.05, 2000, "km"), entry.optional("width", 0.05, 500, "km")
    if not (length and width):
        if moment is None:
            raise InputError(f"{entry.place}: needs length and width, or its own moment.")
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
            _segment(
                source,
                patch,
                moment or share,
                start,
                entry.optional("delay", 0, 1000, "s"),
                entry.optional("stress_drop", *_STRESS),
            )
        )
    return tuple(segments)


def _from_toml(top: Entries, intake: Intake) -> Source:
    top.check_format(FORMAT)
    intake.synthetic |= top.only(*_TOP).values.get("synthetic") is True
    entries = [entry.only(*_SEGMENT) for entry in top.tables("segment")[: limits.SUBFAULTS + 1]]
    moments = [entry.optional("moment", *_MOMENTS) for entry in entries]
    if any(moments) and not all(moments):
        raise InputError(f"{top.place}: give a moment to every segment, or to none.")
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
    if not totals or max(totals) > 1.45 * min(totals):
        raise InputError(
            f"{top.place}: "
            + (
                "its magnitude and moments disagree. Keep one of them."
                if totals
                else "needs a magnitude (Mw) or a moment (N·m)."
            )
        )
    fault_type = normal(str(top.values.get("type", ""))).lower()
    if fault_type not in ("", *FAULT_TYPES):
        raise InputError(f"{top.place}: type must be one of {', '.join(FAULT_TYPES)}.")
    focus = top.table("hypocentre").only("lon", "lat", "depth")
    cuts = [top.number(key, 1, 40, default=3) for key in ("subdivisions", "slip_steps")]
    if any(cut % 1 for cut in cuts) or len(entries) * cuts[0] ** 2 > limits.SUBFAULTS:
        raise InputError(
            f"{top.place}: subdivisions and slip_steps must be whole, and give at most {limits.SUBFAULTS:,} sub-faults."
        )
    source = Source(
        str(top.values.get("name", top.place)), Plane(*focus.position()), focus.number("depth", 0, 700, "km"), totals[0], top.optional("jma_magnitude", 2, 9.9) or np.nan,
        fault_type, (), 1e6 * top.number("stress_drop", *_STRESS, 10), int(cuts[0]), int(cuts[1]), _medium(top.table("medium")),
    )  # fmt: skip
    return replace(source, segments=_toml_segments(entries, source, moments))


def _rings(geometry: Any, name: str) -> list[Floats]:
    """ShakeMap's closed rings of lon, lat and depth: along the top edge, and back along the bottom."""
    try:
        polygons = {
            "Point": [],
            "Polygon": [geometry["coordinates"]],
            "MultiPolygon": geometry["coordinates"],
        }[geometry["type"]]
        rings = [np.array(ring, float) for polygon in polygons for ring in polygon]
    except (KeyError, TypeError, ValueError, OverflowError):
        raise InputError(
            f"{name}: its geometry must be a Point or a MultiPolygon of lon, lat and depth."
        ) from None
    for ring in rings:
        if (
            ring.ndim != 2
            or ring.shape[1] != 3
            or len(ring) < 5
            or len(ring) % 2 == 0
            or not (abs(ring) <= [360, 90, 800]).all()
            or (ring[0] != ring[-1]).any()
        ):
            raise InputError(
                f"{name}: each ring must be closed, with as many top as bottom corners of lon, lat and depth in km."
            )
        if ring[:, 2].min() < _HIGHEST:
            raise InputError(
                f"{name}: has a corner at a depth of {ring[:, 2].min():g} km. Depths are positive downwards."
            )
    return rings


def _ring_patches(ring: Floats, plane: Plane, name: str) -> list[Patch]:
    points = np.column_stack([plane.project(ring[:-1, 0], ring[:-1, 1]), ring[:-1, 2]])
    top, bottom = points[: len(points) // 2], points[::-1][: len(points) // 2]
    crossed = (np.einsum("ij,ij->i", np.diff(top, axis=0), np.diff(bottom, axis=0)) < 0).any()
    drop = (bottom - top)[(bottom != top).any(axis=1), 2]  # a tapering end has no drop
    one_sided = (drop > 0).all() or (drop < 0).all()
    if crossed or (len(top) > 2 and not one_sided):
        raise InputError(
            f"{name}: the corners of a ring are out of order. List them along the top edge, and back along the bottom."
        )
    return [Patch(points[[i, i + 1, -2 - i, -1 - i]]) for i in range(len(top) - 1)]


def _with_patches(source: Source, patches: list[Patch], name: str) -> Source:
    """The source with these segments, which share its moment by area."""
    if not all(patch.area > 1e-4 and patch.length > 0.01 for patch in patches):
        raise InputError(f"{name}: a part of the rupture has no area. Check its corners.")
    cuts = int(
        np.clip(np.ceil(max((max(p.length, p.width) for p in patches), default=0) / _LARGEST_SUBFAULT), 3, 10)
    )
    if len(patches) * cuts**2 > limits.SUBFAULTS:
        raise InputError(
            f"{name}: gives more than the limit of {limits.SUBFAULTS:,} sub-faults. Simplify the rupture."
        )
    total = sum(patch.area for patch in patches)
    return replace(
        source,
        subdivisions=cuts,
        segments=tuple(_segment(source, patch, source.moment * patch.area / total) for patch in patches),
    )


def is_rupture(document: Entries) -> bool:
    about = document.values.get("metadata")
    return isinstance(about, dict) and bool(about.keys() & {"mag", "reference"})


def _from_shakemap(document: Entries) -> Source:
    if not is_rupture(document):
        raise InputError(
            f"{document.place}: is not a ShakeMap rupture, as its metadata has no mag. Give rupture.json, a .fsp file or a TOML source file."
        )
    about = Entries(document.values["metadata"], f"{document.place}, metadata")
    if absent := [key for key in ("lon", "lat", "depth", "mag") if key not in about.values]:
        raise InputError(
            f"{about.place}: lacks {some(absent)}. Add the hypocentre and magnitude from ShakeMap's event.xml."
        )
    source = Source(
        name=str(about.values.get("locstring") or document.place),
        plane=Plane(*about.position()),
        depth=max(about.number("depth", _HIGHEST, 700, "km"), 0),
        moment=moment_of(about.number("mag", 2, 9.9)),
        jma_magnitude=np.nan,
        fault_type="",
    )
    patches = [
        patch
        for feature in document.tables("features")
        for ring in _rings(feature.values.get("geometry"), document.place)
        for patch in _ring_patches(ring, source.plane, document.place)
    ]
    return _with_patches(source, patches, document.place)


def _from_srcmod(text: str, name: str, intake: Intake) -> Source:
    model = parse_fsp(text, name)
    intake.note(
        f"{name}: its hypocentre, moment and fault planes are used. Its slip, rake, rupture times and velocity model are not: the moment is spread evenly over the planes."
    )
    slips = np.concatenate(model.slips)
    if (idle := np.mean(slips < _IDLE_SLIP * slips.mean())) > 0.5:
        intake.warn(
            f"{name}: {100 * idle:.0f} % of its sub-faults hardly slip, but count as fault. Motion is overstated near them, and understated near the large slip. A TOML source file can give a smaller plane."
        )
    source = Source(
        name=model.name,
        plane=model.plane,
        depth=model.depth,
        moment=model.moment,
        jma_magnitude=np.nan,
        fault_type="",
    )
    return _with_patches(source, model.patches, name)


def meant_suffix(path: Path) -> str:
    """A file's extension in lower case, without the .txt that Notepad adds to it."""
    return Path(path.name.lower().removesuffix(".txt")).suffix


def read_json(path: Path, intake: Intake) -> Entries:
    text = decode(read_bytes(intake.uses(path)), path.name, intake.encoding)
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path.name}: is not valid JSON ({error}). Is the file complete?") from None
    return Entries(document, path.name)


def _from_file(path: Path, intake: Intake) -> Source:
    refuse_foreign(intake.uses(path))
    if meant_suffix(path) in (".json", ".geojson"):
        return _from_shakemap(read_json(path, intake))
    text = decode(read_bytes(intake.uses(path)), path.name, intake.encoding)
    if meant_suffix(path) == ".fsp" or is_fsp(text):
        return _from_srcmod(text, path.name, intake)
    return _from_toml(Entries(read_toml(path, intake), path.name), intake)


def read_source(path: Path, intake: Intake) -> Source:
    """The source. Its `fault_type` is "" and its `jma_magnitude` NaN where the file does not say."""
    source = _from_file(path, intake)
    gap = float(source.fault_distance(source.hypocentre[None, :])[0])
    if gap > 50:
        raise InputError(
            f"{path.name}: the hypocentre lies {gap:.0f} km from the nearest segment. Check both positions."
        )
    shape = (
        f"{len(source.segments)} segment{'s' * (len(source.segments) > 1)}" if source.segments else "a point"
    )
    intake.note(f"Source: {source.name}; Mw {source.magnitude:.2f}, {shape}.")
    if not source.segments and source.magnitude > 6.5:
        intake.warn(
            "An earthquake of this size is no point: motion near the fault will be wrong. Give its segments."
        )
    if source.centre_depth > DEEPEST:
        intake.warn(
            f"The source is {source.centre_depth:.0f} km deep. The method does not hold below {DEEPEST:g} km, so every result is flagged."
        )
    return source
