"""What a run's results are of, for the names and the metadata of layers in a GIS."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from siteamp_geo.credits import credit_lines
from siteamp_geo.language import tr

if TYPE_CHECKING:
    from siteamp_geo.shaking.hazard import Earthquake


def _label(earthquake: "Earthquake") -> str:
    """Enough to tell two runs apart: the name, the magnitude and any method but the quick one."""
    facts = [earthquake.label]
    if earthquake.magnitude is not None and earthquake.kind != "beneath":
        facts.append(f"Mw {earthquake.magnitude:.1f}")
    if earthquake.method == "scenario":
        facts.append(tr("nonlinear soil"))
    if earthquake.correction:
        facts.append(tr("corrected by observations"))
    return ", ".join(filter(None, facts))


@dataclass(frozen=True)
class Caption:
    """In the language of the run. `earthquake` is a few words, and `details` are whole lines."""

    place: str = ""
    earthquake: str = ""
    details: Sequence[str] = ()
    credits: Sequence[str] = ()
    synthetic: bool = False

    @classmethod
    def of(
        cls, place: str, earthquakes: Sequence["Earthquake"], services: Collection[str], synthetic: bool
    ) -> "Caption":
        lines = [own.describe() for own in earthquakes] + [own.describe_method() for own in earthquakes]
        several = tr("largest of {count} earthquakes", count=len(earthquakes))
        return cls(
            place=place,
            earthquake=several if len(earthquakes) > 1 else "".join(map(_label, earthquakes)),
            details=tuple(dict.fromkeys(filter(None, lines))),
            credits=tuple(credit_lines(services, terms=True)),
            synthetic=bool(synthetic),
        )
