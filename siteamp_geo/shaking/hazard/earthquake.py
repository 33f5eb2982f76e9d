"""What a map of motion says of its earthquake and its method. It is stored in no language, and worded when shown."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from siteamp_geo.arrays import Floats
from siteamp_geo.language import sentences, tr
from siteamp_geo.shaking.attenuation import FORMULA_NAMES, MODEL_NAMES
from siteamp_geo.shaking.hazard.beneath import Beneath
from siteamp_geo.shaking.source import FAULT_TYPE_NAMES, Source
from siteamp_geo.zoning.amplification import ARV_RELATIONS

TAG = "earthquake"
_TEXTS = ("name", "kind", "fault_type", "method", "model", "relation", "formula", "correction")
_NUMBERS = ("magnitude", "jma_magnitude", "depth", "distance")
Points = tuple[tuple[float, float], ...]


def _points(pairs: Any) -> Points:
    return tuple((round(float(lon), 5), round(float(lat), 5)) for lon, lat in pairs)


def _known(value: float | None) -> float | None:
    return round(float(value), 4) if value is not None and math.isfinite(value) else None


@dataclass(frozen=True, kw_only=True)
class Earthquake:
    """`kind` is "fault", "point" or "beneath"; of a map that does not say, only a `name` is known.

    `depth` is that of the fault's centre, and `distance` that of an earthquake beneath, in km. `shapes` are the
    outlines of a fault's segments, or its one point. `method` is "quick", "scenario", or "empirical" with its
    `model`; `relation` is ARV's, `formula` that of intensity, and `correction` the method by which stations
    corrected the map.
    """

    name: str = ""
    kind: str = ""
    magnitude: float | None = None
    jma_magnitude: float | None = None
    fault_type: str = ""
    depth: float | None = None
    distance: float | None = None
    method: str = ""
    model: str = ""
    relation: str = ""
    formula: str = ""
    correction: str = ""
    shapes: tuple[Points, ...] = ()

    @classmethod
    def of(
        cls,
        source: Source | Beneath,
        *,
        method: str = "quick",
        fault_type: str | None = None,
        relation: str = "fm2003",
        formula: str = "fm2005",
    ) -> "Earthquake":
        if isinstance(source, Beneath):
            name, kind, distance, shapes = "", "beneath", source.distance, []
        else:
            name, kind, distance = source.name, "fault" if source.segments else "point", None
            shapes = [_points(zip(*outline, strict=True)) for outline in source.outlines()]
            shapes = shapes or [_points([(source.plane.lon, source.plane.lat)])]
        return cls(
            name=name,
            kind=kind,
            magnitude=_known(source.magnitude),
            jma_magnitude=_known(source.jma_magnitude),
            fault_type=fault_type or source.fault_type,
            depth=_known(source.centre_depth),
            distance=_known(distance),
            method=method,
            relation=relation if method == "quick" else "",
            formula=formula,
            shapes=tuple(shapes),
        )

    def to_dict(self) -> dict[str, Any]:
        """What is known, ready for JSON."""
        return {key: value for key, value in asdict(self).items() if value not in (None, "", ())}

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> "Earthquake":
        """Unknown keys are passed over. Raises ValueError or TypeError at a value of the wrong kind."""
        known: dict[str, Any] = {key: str(values[key]) for key in _TEXTS if key in values}
        known |= {key: _known(float(values[key])) for key in _NUMBERS if key in values}
        return cls(**known, shapes=tuple(map(_points, values.get("shapes", ()))))

    @classmethod
    def from_tags(cls, tags: Mapping[str, str]) -> "Earthquake":
        """Nothing is known of a map of format 1, which has no such tag."""
        try:
            return cls.from_dict(dict(json.loads(tags[TAG])))
        except (KeyError, TypeError, ValueError):
            return cls()

    def tags(self) -> dict[str, str]:
        return {TAG: json.dumps(self.to_dict(), ensure_ascii=False)}

    def outlines(self) -> list[tuple[Floats, Floats]]:
        """Longitudes and latitudes of each segment's outline, or of the one point."""
        return [(own[:, 0], own[:, 1]) for own in map(np.array, filter(None, self.shapes))]

    @property
    def label(self) -> str:
        """A few words, for a legend."""
        if self.kind == "beneath" and self.jma_magnitude:
            return tr("Mj {jma:g} directly beneath every place", jma=self.jma_magnitude)
        return self.name

    def describe(self) -> str:
        """One line, in the language in force."""
        if self.magnitude is None or self.depth is None:
            return self.label
        facts = [f"Mw {self.magnitude:.1f}"]
        if self.jma_magnitude and self.kind != "beneath":
            facts.append(f"Mj {self.jma_magnitude:.1f}")
        if self.fault_type in FAULT_TYPE_NAMES:
            facts.append(tr(FAULT_TYPE_NAMES[self.fault_type]))
        if self.distance is not None:
            facts.append(tr("assumed {distance:g} km from the fault", distance=self.distance))
        facts.append(tr("centred {depth:.0f} km deep", depth=self.depth))
        if self.correction:
            facts.append(tr("corrected by observations"))
        return f"{self.label} ({', '.join(facts)})"

    def assumption(self) -> str:
        """What an earthquake beneath every place takes for granted; "" for any other."""
        if self.kind == "beneath" and self.jma_magnitude and self.distance is not None and self.depth:
            return Beneath(self.jma_magnitude, self.distance, self.depth).assumption()
        return ""

    def describe_method(self) -> str:
        """How the motion was computed, in whole sentences; "" if that is not known."""
        motion = formula = ""
        if self.method == "scenario" and self.model == "ensemble":
            motion = tr(
                "Motion from an ensemble of empirical models, through soil that softens as it is shaken."
            )
        elif self.method == "scenario":
            motion = tr("Motion from a finite fault, through soil that softens as it is shaken.")
        elif self.method == "empirical" and self.model in MODEL_NAMES:
            motion = tr("Motion by the model of {model}.", model=tr(MODEL_NAMES[self.model]))
        elif self.method == "empirical" and self.model == "ensemble":
            motion = tr(
                "Motion is the geometric mean of three models: Morikawa & Fujiwara (2013), Zhao et al. (2006) and {model}.",
                model=tr(MODEL_NAMES["bssa2014" if self.fault_type == "crustal" else "parker2020"]),
            )
        elif self.method == "quick" and self.relation in ARV_RELATIONS:
            motion = tr(
                "PGV by Si & Midorikawa (1999), amplified by the ARV of {relation}.",
                relation=tr(ARV_RELATIONS[self.relation].source),
            )
        if self.formula in FORMULA_NAMES:
            formula = tr("Intensity from PGV by {formula}.", formula=tr(FORMULA_NAMES[self.formula]))
        return sentences(motion, formula)
