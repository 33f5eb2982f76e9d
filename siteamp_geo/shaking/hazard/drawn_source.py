"""A source from a line or a point that someone drew, and a magnitude. All else is assumed, and said."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import shapely

from siteamp_geo.arrays import Floats, Labels
from siteamp_geo.errors import InputError
from siteamp_geo.language import mark, tr
from siteamp_geo.remarks import Remarks
from siteamp_geo.shaking.source import FAULT_TYPE_NAMES, Patch
from siteamp_geo.spatial.geodesy import Plane


class Usual(NamedTuple):
    """A type of fault. `length` and `width` are a and b of log10 km = a + b Mw, by `authors`. Depths are in km."""

    authors: str
    length: tuple[float, float]
    width: tuple[float, float]
    dip: float
    top: float
    depth: float


_STRASSER = mark("Strasser et al. (2010)")
USUAL = {
    "crustal": Usual(
        mark("Wells & Coppersmith (1994)"), (-2.44, 0.59), (-1.01, 0.32), dip=90, top=2, depth=10
    ),
    "interface": Usual(_STRASSER, (-2.477, 0.585), (-0.882, 0.351), dip=20, top=10, depth=30),
    "intraslab": Usual(_STRASSER, (-2.350, 0.562), (-1.058, 0.356), dip=90, top=45, depth=60),
}
_CRUST = 20.0  # km: below this the crust does not break
_AGREEMENT = 2.0  # the factor on length beyond which a line does not suit its magnitude
_MOST_SEGMENTS, _SHORTEST = 12, 0.1
_LARGEST_SUBFAULT = 40.0  # km
_SIDES = {"north": 0, "east": 90, "south": 180, "west": 270}
_COMPASS = (
    mark("north"),
    mark("north-east"),
    mark("east"),
    mark("south-east"),
    mark("south"),
    mark("south-west"),
    mark("west"),
    mark("north-west"),
)


@dataclass(frozen=True, kw_only=True)
class Wishes:
    """What the user says of the earthquake, in km and degrees; None where it is left to be assumed."""

    name: str
    magnitude: float
    jma_magnitude: float | None = None
    fault_type: str | None = None
    strike: float | None = None
    dip: float | None = None
    dip_side: str | None = None
    top_depth: float | None = None
    width: float | None = None
    epicentre: tuple[float, float] | None = None
    depth: float | None = None

    @property
    def usual(self) -> Usual:
        return USUAL[self.fault_type or "crustal"]

    def scaled(self, relation: tuple[float, float]) -> float:
        return 10 ** (relation[0] + relation[1] * self.magnitude)


def _azimuth(step: Floats) -> float:
    return float(np.degrees(np.arctan2(step[0], step[1])) % 360)


def _section(wishes: Wishes, top: float, remarks: Remarks) -> tuple[float, float]:
    """The fault's dip and width."""
    dip, width, usual = wishes.dip or wishes.usual.dip, wishes.width, wishes.usual
    if wishes.dip is None:
        remarks.note(tr("The dip is assumed to be {dip:g}°; --dip sets it.", dip=dip))
    if width is None:
        width, room = wishes.scaled(usual.width), (_CRUST - top) / np.sin(np.radians(dip))
        if usual is USUAL["crustal"] and 2 < room < width:
            width = float(room)
            said = tr(
                "The width is assumed to be {width:.1f} km, down to a depth of {depth:g} km; --width sets it.",
                width=width,
                depth=_CRUST,
            )
        else:
            said = tr(
                "The width is assumed to be {width:.1f} km, from the magnitude by {authors}; --width sets it.",
                width=width,
                authors=tr(usual.authors),
            )
        remarks.note(said)
    return dip, width


def _note_side(strike: float, dip: float, remarks: Remarks) -> None:
    if dip < 90:
        side = tr(_COMPASS[round((strike + 90) / 45) % 8])
        remarks.note(
            tr(
                "The fault dips {dip:g}° to the {side}, on the right of its strike of {strike:.0f}°.",
                dip=dip,
                side=side,
                strike=strike,
            )
        )


def _simplified(lines: Labels, remarks: Remarks) -> list[Floats]:
    """The vertices of each line, in km, with no more bends than matter."""
    if len(lines) > _MOST_SEGMENTS or shapely.is_closed(lines).any():
        raise InputError(
            tr(
                "Draw one fault, as at most {count} lines, none of which ends where it began.",
                count=_MOST_SEGMENTS,
            )
        )
    tolerance = 0.25
    while True:
        simple = shapely.simplify(lines, tolerance, preserve_topology=False)
        if (count := shapely.get_num_points(simple).sum() - len(lines)) <= _MOST_SEGMENTS:
            break
        tolerance *= 1.25
    if count < shapely.get_num_points(lines).sum() - len(lines):
        remarks.note(tr("Bends of less than {tolerance:.2f} km are straightened.", tolerance=tolerance))
    if len(lines) > 1:
        remarks.warn(
            tr("The {count} separate lines are taken to break together, in one earthquake.", count=len(lines))
        )
    return [shapely.get_coordinates(line) for line in simple]


def _edges(lines: list[Floats], side: str | None) -> Floats:
    """The ends (n, 2, 2) of each segment's top edge, turned so that the fault dips to their right."""
    heading = max((line[-1] - line[0] for line in lines), key=lambda step: np.hypot(*step))
    lean = np.cos(np.radians(_azimuth(heading) + 90 - _SIDES[side])) if side in _SIDES else 1
    if abs(lean) < 0.17:
        raise InputError(
            tr(
                "The line runs within 10° of {side}, so it cannot dip that way. Correct --dip-side.",
                side=side,
            )
        )
    heading = -heading if side == "left" or lean < 0 else heading
    turned = [line if (line[-1] - line[0]) @ heading >= 0 else line[::-1] for line in lines]
    turned.sort(key=lambda line: float(line[0] @ heading))
    edges = np.concatenate([np.stack([line[:-1], line[1:]], axis=1) for line in turned])
    return edges[np.hypot(*(edges[:, 1] - edges[:, 0]).T) >= _SHORTEST]


def _check_length(length: float, wishes: Wishes, remarks: Remarks) -> None:
    (a, b), expected = wishes.usual.length, wishes.scaled(wishes.usual.length)
    if not 1 / _AGREEMENT <= length / expected <= _AGREEMENT:
        remarks.warn(
            tr(
                "The line is {length:.1f} km long, which suits Mw {suited:.1f}; Mw {magnitude:g} has about {expected:.0f} km by {authors}. Check the line and the magnitude.",
                length=length,
                suited=(np.log10(length) - a) / b,
                magnitude=wishes.magnitude,
                expected=expected,
                authors=tr(wishes.usual.authors),
            )
        )


def _focus(patches: list[Patch], plane: Plane, wishes: Wishes, remarks: Remarks) -> Floats:
    """The hypocentre. What is not given of it lies on the fault."""
    ends = np.cumsum([patch.length for patch in patches])
    index = int(np.searchsorted(ends, ends[-1] / 2))
    patch, (top, bottom) = patches[index], patches[index].corners[[0, 3], 2]
    down = 2 / 3 if wishes.depth is None else np.clip((wishes.depth - top) / (bottom - top), 0, 1)
    focus = patch.at(np.array(1 - (ends[index] - ends[-1] / 2) / patch.length), np.array(down))
    if wishes.epicentre:
        focus[:2] = plane.project(*wishes.epicentre)[0]
        if patch.dip_cosine > 0.2:  # over a fault that leans, the place tells the depth
            flat = [Patch(own.corners * [1, 1, 1e-3]) for own in patches]
            focus[2] = (
                min(flat, key=lambda own: own.distance(focus[None] * [1, 1, 0])[0]).nearest(
                    focus * [1, 1, 0]
                )[2]
                * 1e3
            )
    else:
        remarks.note(
            tr("The rupture is assumed to start in the middle of the fault's length; --epicentre sets it.")
        )
    if wishes.depth is None:
        remarks.note(
            tr("The hypocentre is assumed to be {depth:.1f} km deep; --depth sets it.", depth=focus[2])
        )
    else:
        focus[2] = wishes.depth
    if (gap := min(own.distance(focus[None])[0] for own in patches)) > 3:
        remarks.warn(
            tr("The hypocentre lies {gap:.0f} km off the fault. Check --epicentre and --depth.", gap=gap)
        )
    return focus


def _from_lines(shapes: Labels, wishes: Wishes, remarks: Remarks) -> dict[str, Any]:
    if wishes.strike is not None:
        raise InputError(tr("A line has its own strike, so it goes without --strike."))
    plane = Plane.around(*shapely.get_coordinates(shapes).T)
    flat = shapely.transform(shapes, lambda points: plane.project(*points.T))
    lines = shapely.get_parts(shapely.line_merge(shapely.MultiLineString(list(flat)), directed=True))
    if shapely.length(flat).sum() < 5 * _SHORTEST or not len(
        edges := _edges(_simplified(lines, remarks), wishes.dip_side)
    ):
        raise InputError(tr("The line is too short for a fault. Check its CRS, or draw a point."))
    top = wishes.usual.top if wishes.top_depth is None else wishes.top_depth
    remarks.note(tr("The line is taken as the fault's top edge, seen from above."))
    if wishes.top_depth is None:
        remarks.note(tr("The top edge is assumed to be {depth:g} km deep; --top-depth sets it.", depth=top))
    dip, width = _section(wishes, top, remarks)
    steps = edges[:, 1] - edges[:, 0]
    _note_side(_azimuth(steps.sum(axis=0)), dip, remarks)
    if dip < 90 and wishes.dip_side is None:
        remarks.warn(
            tr(
                "The fault is taken to dip to the right of the line as it was drawn. --dip-side sets the side."
            )
        )
    _check_length(float(np.hypot(*steps.T).sum()), wishes, remarks)
    patches = [
        Patch.rectangle(
            np.append(edge.mean(axis=0), top), _azimuth(step), dip, length=np.hypot(*step), width=width
        )
        for edge, step in zip(edges, steps, strict=True)
    ]
    focus = _focus(patches, plane, wishes, remarks)
    home = Plane(*(round(float(own[0]), 6) for own in plane.unproject(focus[None, :2])))
    segments = []
    for edge in edges:  # a source file's strikes hold on the plane around its epicentre
        ends = home.project(*plane.unproject(edge))
        lon, lat = home.unproject(ends.mean(axis=0)[None])
        size = {"length": np.hypot(*(ends[1] - ends[0])), "width": width}
        attitude = {"strike": _azimuth(ends[1] - ends[0]), "dip": dip}
        segments.append({"lon": lon[0], "lat": lat[0], "top_depth": top, **attitude, **size})
    return {"hypocentre": {"lon": home.lon, "lat": home.lat, "depth": focus[2]}, "segment": segments}


def _from_point(point: shapely.Point, wishes: Wishes, remarks: Remarks) -> dict[str, Any]:
    if wishes.epicentre or wishes.dip_side or wishes.top_depth is not None:
        raise InputError(
            tr("A point is the epicentre. --epicentre, --dip-side and --top-depth are for a line.")
        )
    depth = wishes.usual.depth if wishes.depth is None else wishes.depth
    remarks.note(tr("The point is taken as the epicentre."))
    if wishes.depth is None:
        remarks.note(tr("The hypocentre is assumed to be {depth:.1f} km deep; --depth sets it.", depth=depth))
    values: dict[str, Any] = {"hypocentre": {"lon": point.x, "lat": point.y, "depth": depth}, "segment": []}
    if wishes.strike is None:
        if wishes.dip or wishes.width:
            raise InputError(tr("--dip and --width make a fault of a point only with --strike."))
        remarks.note(tr("The source is a point. Draw a line, or give --strike, to make it a fault."))
        return values
    (dip, width), length = _section(wishes, 0, remarks), wishes.scaled(wishes.usual.length)
    remarks.note(
        tr(
            "The length is assumed to be {length:.1f} km, from the magnitude by {authors}. The fault is centred on the hypocentre, as far as the surface allows.",
            length=length,
            authors=tr(wishes.usual.authors),
        )
    )
    _note_side(wishes.strike % 360, dip, remarks)
    return values | {"segment": [{"strike": wishes.strike, "dip": dip, "length": length, "width": width}]}


def drawn_source(shapes: Labels, wishes: Wishes) -> tuple[dict[str, Any], Remarks]:
    """The keys of a source file, from one point or from the lines of one fault, in degrees."""
    remarks, parts = Remarks(), shapely.get_parts(shapely.get_parts(shapes))
    kinds = set(shapely.get_type_id(parts))
    if wishes.fault_type is None:
        (
            remarks.warn
            if wishes.magnitude >= 7.8 or max(wishes.depth or 0, wishes.top_depth or 0) > 25
            else remarks.note
        )(
            tr(
                "The fault is assumed to be {fault_type}; --fault-type sets it.",
                fault_type=tr(FAULT_TYPE_NAMES["crustal"]),
            )
        )
    if kinds == {shapely.GeometryType.LINESTRING}:
        geometry = _from_lines(parts, wishes, remarks)
    elif kinds == {shapely.GeometryType.POINT} and len(parts) == 1:
        geometry = _from_point(parts[0], wishes, remarks)
    else:
        raise InputError(tr("The layer must hold one point, or the lines of one fault, and nothing else."))
    if wishes.jma_magnitude is None:
        remarks.note(
            tr("No JMA magnitude is given, so `scenario` takes Mw for the duration; --jma-magnitude sets it.")
        )
    longest = max((max(own["length"], own["width"]) for own in geometry["segment"]), default=0)
    values = {
        "name": wishes.name,
        "magnitude": wishes.magnitude,
        "jma_magnitude": wishes.jma_magnitude,
        "type": wishes.fault_type or "crustal",
        "subdivisions": int(np.clip(np.ceil(longest / _LARGEST_SUBFAULT), 3, 10)) if longest else None,
    }
    return {key: value for key, value in values.items() if value is not None} | geometry, remarks
