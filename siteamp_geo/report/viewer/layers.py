"""What a layer says of each cell. Classes and rounding are settled here, so the browser only looks them up."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from siteamp_geo.arrays import Bools, Floats, Ints
from siteamp_geo.language import tr
from siteamp_geo.report.styles import Style
from siteamp_geo.shaking import intensity


@dataclass(frozen=True)
class Answers:
    """A layer's distinct answers, and which of them each cell gives.

    `index` counts from 1, and is 0 where a cell has no value. Answer i reads `texts[i - 1]`, and has the colour
    and label of legend entry `entries[i - 1]`. A layer that is not drawn has no `colours`.
    """

    title: str
    legend: str
    index: Ints
    texts: list[str]
    entries: list[int]
    colours: list[str]
    labels: list[str]


def _numbered(keys: Ints, known: Bools) -> tuple[Ints, Ints]:
    """The distinct `keys` of the `known` cells, and each cell's place among them."""
    distinct = np.unique(keys)
    index = np.zeros(len(known), np.min_scalar_type(len(distinct)))
    index[known] = np.searchsorted(distinct, keys) + 1
    return distinct, index


@dataclass(frozen=True)
class Layer:
    """A number for each cell, NaN where there is none, coloured by its unrounded value.

    A click shows it to `decimals` places. JMA intensity is always shown as JMA rounds it, beside its class.
    """

    style: Style
    values: Floats
    decimals: int

    def __len__(self) -> int:
        return len(self.values)

    def answers(self) -> Answers:
        style, known = self.style, np.isfinite(self.values)
        values, labels = self.values[known].astype(float), style.labels
        classes = np.searchsorted(style.breaks, values)
        is_intensity = style.breaks == intensity.EDGES
        decimals = 1 if is_intensity else self.decimals
        steps = np.rint((intensity.reported(values) if is_intensity else values) * 10.0**decimals)
        distinct, index = _numbered(steps.astype(np.int64) * len(labels) + classes, known)
        steps, entries = np.divmod(distinct, len(labels))
        numbers = [f"{step / 10.0**decimals:.{max(decimals, 0)}f}" for step in steps.tolist()]
        if is_intensity:
            texts = [
                tr("{name} (instrumental intensity {value})", name=labels[entry], value=number)
                for entry, number in zip(entries, numbers, strict=True)
            ]
        else:
            unit = "(log10)" if style.unit == "log10" else style.unit
            texts = [f"{number} {unit}".strip() for number in numbers]
        return Answers(
            title=style.heading,
            legend=style.legend,
            index=index,
            texts=texts,
            entries=(len(labels) - 1 - entries).tolist(),  # a legend has its highest class on top
            colours=style.colours[::-1],
            labels=labels[::-1],
        )


@dataclass(frozen=True)
class Categories:
    """A class for each cell: its code is its place in `labels` and `colours` (#rrggbb), or negative for none.

    Without `colours` it is not drawn, and shows only in a click's answer. The legend has the classes that occur.
    `title` and `labels` are shown as given, so the caller translates them.
    """

    title: str
    codes: Ints
    labels: Sequence[str]
    colours: Sequence[str] | None = None

    def __len__(self) -> int:
        return len(self.codes)

    def answers(self) -> Answers:
        known = self.codes >= 0
        distinct, index = _numbered(self.codes[known], known)
        texts = [str(self.labels[code]) for code in distinct.tolist()]
        return Answers(
            title=self.title,
            legend=self.title,
            index=index,
            texts=texts,
            entries=list(range(len(texts))),
            colours=[] if self.colours is None else [self.colours[code] for code in distinct.tolist()],
            labels=[] if self.colours is None else texts,
        )
