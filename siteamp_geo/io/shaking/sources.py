"""Earthquake sources: our TOML file, a ShakeMap rupture JSON, or a SRCMOD .fsp file."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from siteamp_geo import limits
from siteamp_geo.arrays import Floats
from siteamp_geo.errors import InputError, some
from siteamp_geo.io.files.foreign import refuse_foreign
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.files.text import decode, read_bytes
from siteamp_geo.io.files.toml_text import Entries, read_toml
from siteamp_geo.io.shaking.source_entries import segment_of, source_of
from siteamp_geo.io.shaking.srcmod import is_fsp, parse_fsp
from siteamp_geo.language import tr, trn
from siteamp_geo.shaking.attenuation import DEEPEST
from siteamp_geo.shaking.source import Patch, Source, moment_of
from siteamp_geo.spatial.geodesy import Plane

_LARGEST_SUBFAULT = 40.0  # km
_HIGHEST = -5.0  # km: depths are from sea level, so a fault may end above 0
_IDLE_SLIP = 0.3  # of the mean slip: a sub-fault below it hardly slips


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
            tr("{name}: its geometry must be a Point or a MultiPolygon of lon, lat and depth.", name=name)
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
                tr(
                    "{name}: each ring must be closed, with as many top as bottom corners of lon, lat and depth in km.",
                    name=name,
                )
            )
        if ring[:, 2].min() < _HIGHEST:
            raise InputError(
                tr(
                    "{name}: has a corner at a depth of {depth:g} km. Depths are positive downwards.",
                    name=name,
                    depth=ring[:, 2].min(),
                )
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
            tr(
                "{name}: the corners of a ring are out of order. List them along the top edge, and back along the bottom.",
                name=name,
            )
        )
    return [Patch(points[[i, i + 1, -2 - i, -1 - i]]) for i in range(len(top) - 1)]


def _with_patches(source: Source, patches: list[Patch], name: str) -> Source:
    """The source with these segments, which share its moment by area."""
    if not all(patch.area > 1e-4 and patch.length > 0.01 for patch in patches):
        raise InputError(tr("{name}: a part of the rupture has no area. Check its corners.", name=name))
    cuts = int(
        np.clip(np.ceil(max((max(p.length, p.width) for p in patches), default=0) / _LARGEST_SUBFAULT), 3, 10)
    )
    if len(patches) * cuts**2 > limits.SUBFAULTS:
        raise InputError(
            tr(
                "{name}: gives more than the limit of {limit:,} sub-faults. Simplify the rupture.",
                name=name,
                limit=limits.SUBFAULTS,
            )
        )
    total = sum(patch.area for patch in patches)
    return replace(
        source,
        subdivisions=cuts,
        segments=tuple(segment_of(source, patch, source.moment * patch.area / total) for patch in patches),
    )


def is_rupture(document: Entries) -> bool:
    about = document.values.get("metadata")
    return isinstance(about, dict) and bool(about.keys() & {"mag", "reference"})


def _from_shakemap(document: Entries) -> Source:
    if not is_rupture(document):
        raise InputError(
            tr(
                "{place}: is not a ShakeMap rupture, as its metadata has no mag. Give rupture.json, a .fsp file or a TOML source file.",
                place=document.place,
            )
        )
    about = Entries(document.values["metadata"], f"{document.place}, metadata")
    if absent := [key for key in ("lon", "lat", "depth", "mag") if key not in about.values]:
        raise InputError(
            tr(
                "{place}: lacks {keys}. Add the hypocentre and magnitude from ShakeMap's event.xml.",
                place=about.place,
                keys=some(absent),
            )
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
        tr(
            "{name}: its hypocentre, moment and fault planes are used. Its slip, rake, rupture times and velocity model are not: the moment is spread evenly over the planes.",
            name=name,
        )
    )
    slips = np.concatenate(model.slips)
    if (idle := np.mean(slips < _IDLE_SLIP * slips.mean())) > 0.5:
        intake.warn(
            tr(
                "{name}: {percent:.0f} % of its sub-faults hardly slip, but count as fault. Motion is overstated near them, and understated near the large slip. A TOML source file can give a smaller plane.",
                name=name,
                percent=100 * idle,
            )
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
        raise InputError(
            tr("{name}: is not valid JSON ({error}). Is the file complete?", name=path.name, error=error)
        ) from None
    return Entries(document, path.name)


def _from_file(path: Path, intake: Intake) -> Source:
    refuse_foreign(intake.uses(path))
    if meant_suffix(path) in (".json", ".geojson"):
        return _from_shakemap(read_json(path, intake))
    text = decode(read_bytes(intake.uses(path)), path.name, intake.encoding)
    if meant_suffix(path) == ".fsp" or is_fsp(text):
        return _from_srcmod(text, path.name, intake)
    return source_of(Entries(read_toml(path, intake), path.name), intake)


def checked_source(source: Source, name: str, intake: Intake) -> Source:
    """Refuse a source whose parts do not meet, and warn of one that the methods do not suit."""
    gap = float(source.fault_distance(source.hypocentre[None, :])[0])
    if gap > 50:
        raise InputError(
            tr(
                "{name}: the hypocentre lies {gap:.0f} km from the nearest segment. Check both positions.",
                name=name,
                gap=gap,
            )
        )
    intake.note(
        trn(
            "Source: {name}; Mw {magnitude:.2f}, {count} segment.",
            "Source: {name}; Mw {magnitude:.2f}, {count} segments.",
            len(source.segments),
            name=source.name,
            magnitude=source.magnitude,
        )
        if source.segments
        else tr("Source: {name}; Mw {magnitude:.2f}, a point.", name=source.name, magnitude=source.magnitude)
    )
    if not source.segments and source.magnitude > 6.5:
        intake.warn(
            tr(
                "An earthquake of this size is no point: motion near the fault will be wrong. Give its segments."
            )
        )
    if source.centre_depth > DEEPEST:
        intake.warn(
            tr(
                "The source is {depth:.0f} km deep. The method does not hold below {limit:g} km, so every result is flagged.",
                depth=source.centre_depth,
                limit=DEEPEST,
            )
        )
    return source


def read_source(path: Path, intake: Intake) -> Source:
    """The source. Its `fault_type` is "" and its `jma_magnitude` NaN where the file does not say."""
    return checked_source(_from_file(path, intake), path.name, intake)
