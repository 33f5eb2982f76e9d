"""How each kind of result is shown. QGIS styles and report figures both take it from here."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from siteamp_geo.arrays import Floats
from siteamp_geo.language import mark, tr
from siteamp_geo.shaking import intensity

_HAZARD = ("#2c5c9e", "#79b2d4", "#d4ebe8", "#fdf0a8", "#f9ab5c", "#dc4a32", "#7f0a24")
_PURPLE = ("#f4f1f7", "#b3a8d1", "#4a1f82")
_DIVERGING = ("#24569b", "#92c0de", "#f2f2f0", "#f2a482", "#a81e2c")


@dataclass(frozen=True)
class Style:
    """Classes up to and including each of `breaks`, and one above, coloured along `ramp`.

    `title` and `names` may be marked messages, which `heading`, `legend` and `labels` translate.
    """

    title: str
    unit: str
    breaks: tuple[float, ...]
    ramp: tuple[str, ...] = _HAZARD
    names: tuple[str, ...] = ()

    @property
    def heading(self) -> str:
        return tr(self.title)

    @property
    def legend(self) -> str:
        return f"{self.heading} ({self.unit})" if self.unit else self.heading

    @property
    def colours(self) -> list[str]:
        stops = np.array([list(bytes.fromhex(colour[1:])) for colour in self.ramp])
        places = np.linspace(0, len(stops) - 1, len(self.breaks) + 1)
        mixed = np.column_stack([np.interp(places, np.arange(len(stops)), channel) for channel in stops.T])
        return ["#" + bytes(colour.round().astype(np.uint8)).hex() for colour in mixed]

    @property
    def labels(self) -> list[str]:
        edges = [f"{value:g}" for value in self.breaks]
        spans = [f"≤ {edges[0]}", *(f"{low} – {high}" for low, high in pairwise(edges)), f"> {edges[-1]}"]
        return [*map(tr, self.names)] or [
            f"{span} {self.unit}".removesuffix("log10").strip() for span in spans
        ]

    def titled(self, title: str) -> "Style":
        return replace(self, title=title)


AVS30 = Style("AVS30", "m/s", (140, 160, 180, 210, 250, 300, 350, 400, 500, 700), _HAZARD[::-1])
VSBAR = Style("Vs-bar", "m/s", (100, 120, 140, 160, 190, 220, 260, 300, 400), _HAZARD[::-1])
ARV = Style("ARV", "", (0.8, 1.0, 1.2, 1.4, 1.6, 1.8, 2.0, 2.2, 2.5))
PEAK = Style(mark("Peak amplification"), "", (1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6))
SIGMA = Style(
    mark("Standard deviation"), "log10", (0.06, 0.08, 0.1, 0.12, 0.14, 0.16, 0.18, 0.2, 0.25), _PURPLE
)
MOTION_SIGMA = replace(SIGMA, breaks=(0.1, 0.125, 0.15, 0.175, 0.2, 0.25, 0.3, 0.4))
RATIO = Style(mark("Ratio"), "", (0.5, 0.67, 0.8, 0.9, 0.97, 1.03, 1.1, 1.25, 1.5, 2), _DIVERGING)
RESIDUAL = Style(mark("Residual"), "log10", (-0.3, -0.2, -0.1, -0.03, 0.03, 0.1, 0.2, 0.3), _DIVERGING)
INTENSITY = Style(
    mark("JMA intensity"),
    "",
    intensity.EDGES,
    tuple(own.colour for own in intensity.CLASSES),
    intensity.LABELS,
)
STRAIN = Style(mark("Peak shear strain"), "", (1e-5, 3e-5, 1e-4, 3e-4, 1e-3, 3e-3, 1e-2))
LANDFORM_COLOURS = {
    "mountain_old": "#6b5b45",
    "mountain_neogene": "#a08c6a",
    "volcano": "#b0707a",
    "hill": "#c9b26b",
    "gravel_terrace": "#e08a3c",
    "loam_terrace": "#f5b971",
    "fan": "#d9e07a",
    "sand_dune": "#fff07a",
    "valley_bottom": "#6fb56b",
    "natural_levee": "#c2e6a3",
    "delta": "#4fb0a5",
    "modified": "#c9a6d9",
    "reclaimed": "#8468b5",
    "water": "#cfe6f7",
}
# By unit. They are the same for every earthquake, so that two maps can be compared.
_MOTION_BREAKS = {
    "cm/s": (1, 2, 5, 10, 15, 20, 30, 40, 50, 70, 100, 150),
    "cm/s²": (10, 20, 50, 100, 150, 200, 300, 400, 500, 700, 1000, 1500, 2000),
}
_STEPS = np.outer(10.0 ** np.arange(-6, 6), [1, 1.5, 2, 3, 5, 7]).ravel()


def motion_style(title: str, unit: str, values: Floats) -> Style:
    """The fixed classes of velocity or acceleration; in another unit, round ones over the range of `values`."""
    if unit in _MOTION_BREAKS:
        return Style(title, unit, _MOTION_BREAKS[unit])
    known = values[np.isfinite(values)]
    low, high = np.percentile(known[:: len(known) // 100_000 + 1], [1, 99.8]) if len(known) else (1, 10)
    steps = _STEPS[(low / 1.3 < _STEPS) & (high * 1.3 > _STEPS)]
    steps = steps[:: len(steps) // 13 + 1] if len(steps) else np.ones(1)
    return Style(title, unit, tuple(float(f"{step:.2g}") for step in steps))


def flag_classes(values: Floats, meanings: dict[int, str]) -> list[tuple[int, str, str]]:
    """Value, colour and label of each combination of flag bits that occurs."""
    palette = (
        "#e69f00",
        "#56b4e9",
        "#009e73",
        "#d55e00",
        "#0072b2",
        "#cc79a7",
        "#f0e442",
        "#7a5195",
        "#8c564b",
        "#333333",
    )
    present = [int(value) for value in np.flatnonzero(np.bincount(values)) if value]
    return [(0, "#e4e4e4", tr("no flag"))] + [
        (
            value,
            palette[i % len(palette)],
            "; ".join(tr(text) for bit, text in meanings.items() if value & bit),
        )
        for i, value in enumerate(present)
    ]
