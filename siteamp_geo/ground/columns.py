"""Soil columns for wave propagation, packed side by side, and their stress-strain curves."""

from dataclasses import dataclass, field, fields, replace

import numpy as np

from siteamp_geo.arrays import Floats, Ints
from siteamp_geo.ground.soil_names import soil_kind, spelling

CURVE_STRAINS = np.geomspace(1e-7, 1.0, 281)
ANY_SOIL = "*"


@dataclass(frozen=True)
class SoilCurves:
    """G/G0 = 1/(1 + γ/γ0) and h = `small_damping` + `extra_damping` (1 − G/G0), except for the `soils`
    whose curves are tabulated, a row each, at `CURVE_STRAINS`. Their tables end at `last_strain`."""

    small_damping: float = 0.02
    extra_damping: float = 0.18
    soils: tuple[str, ...] = ()
    modulus: Floats = field(default_factory=lambda: np.empty((0, len(CURVE_STRAINS))))
    damping: Floats = field(default_factory=lambda: np.empty((0, len(CURVE_STRAINS))))
    last_strain: Floats = field(default_factory=lambda: np.empty(0))

    def index(self, soil: str) -> int:
        """The tabulated curve of a soil by its name, its name without brackets, its kind, or the catch-all.

        -1 stands for the hyperbola.
        """
        tabulated, name = [spelling(own) for own in self.soils], spelling(soil)
        choices = (name, name.partition("(")[0].strip(), soil_kind(soil), ANY_SOIL)
        return next((tabulated.index(choice) for choice in choices if choice in tabulated), -1)


def resample_curve(strain: Floats, values: Floats) -> Floats:
    """A curve at `CURVE_STRAINS`: linear in log strain, and level beyond its ends."""
    return np.interp(np.log(CURVE_STRAINS), np.log(strain), values)


@dataclass(frozen=True)
class Columns:
    """One column in each row, in SI units: `count` layers, then the half-space, then padding.

    A layer with an infinite `reference_strain` and the `curve` -1 is linear, with its own `damping`.
    """

    count: Ints
    thickness: Floats
    vs: Floats
    density: Floats
    damping: Floats
    reference_strain: Floats
    curve: Ints

    @classmethod
    def linear(cls, thickness: Floats, vs: Floats, density: Floats, damping: Floats) -> "Columns":
        """Columns of equal length whose last entries are the half-space."""
        thickness, vs, density, damping, reference_strain = [
            np.array(np.broadcast_to(values, vs.shape), float, order="C")
            for values in (thickness, vs, density, damping, np.inf)
        ]
        return cls(
            count=np.full(len(vs), vs.shape[1] - 1),
            thickness=thickness,
            vs=vs,
            density=density,
            damping=damping,
            reference_strain=reference_strain,
            curve=np.full(vs.shape, -1),
        )

    @classmethod
    def stack(cls, parts: list["Columns"]) -> "Columns":
        width = max(part.vs.shape[1] for part in parts)
        layered = (
            np.vstack(
                [
                    np.pad(getattr(part, f.name), ((0, 0), (0, width - part.vs.shape[1])), "edge")
                    for part in parts
                ]
            )
            for f in fields(cls)[1:]
        )
        return cls(np.concatenate([part.count for part in parts]), *layered)

    def __getitem__(self, rows: Ints) -> "Columns":
        width = int(self.count[rows].max(initial=0)) + 1
        return Columns(
            self.count[rows],
            *(np.ascontiguousarray(getattr(self, f.name)[rows, :width]) for f in fields(self)[1:]),
        )

    def upon(self, deeper: "Columns") -> "Columns":
        """Each column with the whole of its row of `deeper` in place of its half-space."""
        width, place = self.vs.shape[1], np.arange(self.vs.shape[1] + deeper.vs.shape[1] - 1)
        below = place - self.count[:, None]
        index = np.where(below < 0, place, width + np.minimum(below, deeper.count[:, None]))
        layered = (
            np.take_along_axis(np.hstack([getattr(self, f.name), getattr(deeper, f.name)]), index, 1)
            for f in fields(self)[1:]
        )
        return Columns(self.count + deeper.count, *layered)

    @property
    def depth(self) -> Floats:
        """Depth of each column's half-space."""
        return np.sum(self.thickness * (np.arange(self.vs.shape[1]) < self.count[:, None]), axis=1)

    def stiff(self) -> "Columns":
        """The same columns, of soil that does not soften."""
        return replace(
            self, reference_strain=np.full(self.vs.shape, np.inf), curve=np.full(self.vs.shape, -1)
        )

    def _spans(self) -> Floats:
        """Thicknesses, with no end to the half-space, and none of the padding."""
        below = np.arange(self.vs.shape[1]) - self.count[:, None]
        return np.select([below < 0, below == 0], [self.thickness, np.inf])

    @property
    def avs30(self) -> Floats:
        bottoms = np.minimum(np.cumsum(self._spans(), axis=1), 30)
        return 30 / np.sum(np.diff(bottoms, prepend=0) / self.vs, axis=1)

    def depth_to(self, vs: float) -> Floats:
        """Depth of the first layer that is this fast, or else of the half-space."""
        above = np.logical_and.accumulate(self.vs < vs, axis=1)
        return np.sum(self.thickness * (above & (np.arange(self.vs.shape[1]) < self.count[:, None])), axis=1)

    def quarter_wave_impedance(self, frequency: Floats) -> Floats:
        """Mean density × Vs down to a quarter wavelength, (columns, frequencies), as in Joyner et al. (1981)."""
        time, ends = 1 / (4 * frequency), np.cumsum(self._spans() / self.vs, axis=1)
        mass, before = np.zeros((len(self.count), len(time))), np.zeros(1)
        for end, impedance in zip(ends.T, (self.density * self.vs).T, strict=True):
            spent = np.minimum(time, end[:, None])
            mass += impedance[:, None] * (spent - before)
            before = spent
        return mass / time

    def base(self, name: str) -> Floats:
        """A property of each column's half-space."""
        return getattr(self, name)[np.arange(len(self.count)), self.count]
