"""The rasters of `map`, each with its section of the report."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from siteamp_geo.arrays import Bools, Floats, Ints
from siteamp_geo.errors import InputError
from siteamp_geo.report import styles
from siteamp_geo.report.canvas import Picture
from siteamp_geo.report.maps import Overlay, dots
from siteamp_geo.report.page import Section
from siteamp_geo.runtime.layers import Layers
from siteamp_geo.spatial.cells import Cells
from siteamp_geo.zoning.amplification import ARV_RELATIONS, RATIO_LIMIT, VSB_RANGE, PeakLine, arv, arv_sigma
from siteamp_geo.zoning.flags import MAP_FLAGS, MapFlag
from siteamp_geo.zoning.landforms import LANDFORMS
from siteamp_geo.zoning.model import Estimate, flag_held_arv

# ARV's sigma is never below the relation's own 0.16.
_ARV_SIGMA = replace(styles.SIGMA, breaks=(0.165, 0.17, 0.175, 0.18, 0.19, 0.2, 0.22, 0.25))
_RELATIVE = {"arv": ("relative_arv", "ARV"), "peak_amp": ("relative_amp", "Peak amplification")}


@dataclass
class MapOutputs:
    """Writes the layers in the report's order, and gathers their flags for `finish`. Only `shown` cells are written."""

    layers: Layers
    cells: Cells
    flags: Ints
    shown: Bools | slice = field(default_factory=lambda: slice(None))
    _values: dict[str, Floats] = field(default_factory=dict)
    _sections: list[Section] = field(default_factory=list)

    def _with_sigma(
        self, name: str, style: styles.Style, value: Floats, sigma: Floats, sites: Overlay | None, **tags: str
    ) -> list[Picture]:
        self._values[name] = value
        spread = (_ARV_SIGMA if name == "arv" else styles.SIGMA).titled(
            f"Sigma of {style.title.split(',')[0]}"
        )
        return [
            self.layers.write(name, style, value[self.shown], sites, **tags),
            self.layers.write(f"{name}_sigma", spread, sigma[self.shown], None, **tags),
        ]

    def avs30(self, avs30: Estimate, source: str, sites: Overlay | None) -> None:
        text = f"Mean S-wave velocity of the top 30 m, in cells of {self.cells.name}, from {source}."
        pictures = self._with_sigma("avs30", styles.AVS30, avs30.value, avs30.sigma, sites)
        self._sections.append(Section("AVS30", text, pictures))

    def arv(self, avs30: Estimate, relation: str, reference: float | None, as_published: bool) -> None:
        self.flags |= flag_held_arv(avs30)
        source = ARV_RELATIONS[relation].source
        base = f"{reference:g} m/s" if reference else "about 600 m/s"
        rule = "propagated: AVS30's is weighted by the relation's slope"
        if as_published:
            rule = "the paper's plain root-sum-square"
        style = styles.ARV.titled(f"ARV, {relation}, relative to {base}")
        value, sigma = arv(avs30.value, relation, reference), arv_sigma(avs30.sigma, relation, as_published)
        tags = {"relation": f"{relation}: {source}", "reference": base, "sigma_rule": rule}
        text = f"ARV amplifies peak velocity relative to ground of {base}, by {source}. Its sigma is {rule}."
        self._sections.append(
            Section("ARV", text, self._with_sigma("arv", style, value, sigma, None, **tags))
        )

    def peak(self, vsbar: Estimate, vsb: float, line: PeakLine, sites: Overlay | None) -> None:
        ratio = vsb / vsbar.value
        vsbar.mark(MapFlag.RATIO_HELD, ratio > RATIO_LIMIT)
        vsbar.mark(MapFlag.RATIO_BELOW_ONE, ratio < 1)
        if not VSB_RANGE[0] <= vsb <= VSB_RANGE[1]:
            vsbar.mark(MapFlag.VSB_OUT_OF_RANGE, np.isfinite(ratio))
            self.layers.run.warn(
                f"--vsb {vsb:g} is outside {VSB_RANGE[0]:g} to {VSB_RANGE[1]:g} m/s, the range of Eq. 7."
            )
        self.flags |= vsbar.flags
        relation = f"{line.intercept:.3f} + {line.slope:.3f} Vsb/Vs-bar"
        style = styles.PEAK.titled(f"Peak amplification, Vsb {vsb:g} m/s")
        peak, sigma = line.peak(ratio), line.sigma(ratio, vsbar.sigma)
        pictures = [
            *self._with_sigma("vsbar", styles.VSBAR, vsbar.value, vsbar.sigma, sites),
            *self._with_sigma("peak_amp", style, peak, sigma, None, relation=relation, vsb=f"{vsb:g} m/s"),
        ]
        text = (
            f"The peak of the outcrop transfer function, {relation} (Kokusho et al. 2008), over a base of "
            f"{vsb:g} m/s. It is not ARV. Its sigma is that of Vs-bar alone: the paper gives none for the line."
        )
        self._sections.append(Section("Vs-bar and peak amplification", text, pictures))

    def relative(self, place: str, position: tuple[float, float]) -> None:
        """The amplifications written so far, over those of the cell at `position`."""
        lon, lat = np.array([position]).T
        index = self.cells.index_at(lon, lat)[0]
        pictures = []
        for source, (name, title) in _RELATIVE.items():
            if (values := self._values.get(source)) is None:
                continue
            if index < 0 or np.isnan(values[index]):
                raise InputError(
                    f"--relative-to {place!r} lies on a cell that has no {title}. Choose a place on that map; the Eq. 7 map may end at the sites' --reach."
                )
            style = styles.RATIO.titled(f"{title} relative to {place}")
            pictures.append(
                self.layers.write(
                    name, style, values[self.shown] / values[index], dots(lon, lat), relative_to=place
                )
            )
        self._sections.append(
            Section(f"Relative to {place}", "Each cell over the cell of that place.", pictures)
        )

    def ratio(self, other: Estimate, name: str) -> None:
        style = styles.RATIO.titled(f"AVS30 over that of {name}")
        picture = self.layers.write("avs30_ratio", style, (self._values["avs30"] / other.value)[self.shown])
        self._sections.append(Section("Ratio between models", pictures=[picture]))

    def _by_class(self, landform: pd.Series) -> pd.DataFrame:
        groups = pd.DataFrame({name: self._values[name][self.shown] for name in ("avs30", "arv")}).groupby(
            landform.array[self.shown], observed=True
        )
        table = pd.DataFrame(
            {
                "cells": groups.size(),
                "with a value": groups["avs30"].count(),
                "mean AVS30 (m/s)": groups["avs30"].mean().astype(float).round(),
                "mean ARV": groups["arv"].mean().astype(float).round(2),
            }
        )
        labelled = table.rename(index=lambda name: f"{name or 'no class'} {LANDFORMS.get(name, '')}")
        return labelled.reset_index(names="class")

    def finish(self, land: Bools, landform: pd.Series | None) -> None:
        """Write flags.tif and the report."""
        picture = self.layers.write_flags(self.flags[self.shown], land[self.shown], MAP_FLAGS)
        table = None if landform is None else self._by_class(landform)
        self.layers.run.write_report([*self._sections, Section("Flags and classes", "", [picture], table)])
