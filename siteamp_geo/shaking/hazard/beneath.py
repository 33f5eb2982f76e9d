"""The earthquake that a municipal map takes to lie directly beneath every place."""

from dataclasses import dataclass

from siteamp_geo.errors import InputError
from siteamp_geo.language import tr

MAGNITUDES, DISTANCES, DEPTHS = (4.0, 8.0), (0.0, 100.0), (1.0, 120.0)
DISTANCE, DEPTH = 4.0, 10.0


@dataclass(frozen=True)
class Beneath:
    """A crustal earthquake of `jma_magnitude`, equally near to every place: it stands for faults that nobody knows.

        Mw = 0.879 Mj + 0.536

    `distance` is to the fault, and `centre_depth` that of its centre, both in km. The constants follow the
    Cabinet Office's guide to municipal maps (2005), but have not been checked against its text.
    """

    jma_magnitude: float
    distance: float = DISTANCE
    centre_depth: float = DEPTH

    def __post_init__(self) -> None:
        for name, (low, high) in zip(vars(self), (MAGNITUDES, DISTANCES, DEPTHS), strict=True):
            if not low <= (value := getattr(self, name)) <= high:
                raise InputError(
                    tr(
                        "{flag} must be from {low:g} to {high}, not {value}.",
                        flag=name,
                        low=low,
                        high=f"{high:g}",
                        value=value,
                    )
                )

    @property
    def magnitude(self) -> float:
        return 0.879 * self.jma_magnitude + 0.536

    @property
    def fault_type(self) -> str:
        return "crustal"

    def assumption(self) -> str:
        return tr(
            "The earthquake beneath every place is an assumption: Mj {jma:g} is taken as Mw {magnitude:.2f}, with its fault {distance:g} km away and centred {depth:g} km deep. The usual constants (Mw = 0.879 Mj + 0.536, 4 km, 10 km) have not been checked against the Cabinet Office's guide.",
            jma=self.jma_magnitude,
            magnitude=self.magnitude,
            distance=self.distance,
            depth=self.centre_depth,
        )
