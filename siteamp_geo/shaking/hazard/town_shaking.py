"""The methods by which a town's earthquakes shake its cells."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from siteamp_geo.arrays import Floats
from siteamp_geo.ground.profile import Profile
from siteamp_geo.language import tr
from siteamp_geo.remarks import Remarks
from siteamp_geo.shaking.attenuation import intensity_from_pgv
from siteamp_geo.shaking.hazard import Beneath, Earthquake
from siteamp_geo.shaking.measures import MotionFlag
from siteamp_geo.shaking.models import MODELS
from siteamp_geo.shaking.models.motion import EmpiricalMethod
from siteamp_geo.shaking.places import CellMotion
from siteamp_geo.shaking.quick import quick_motion
from siteamp_geo.shaking.scenario import Settings
from siteamp_geo.shaking.scenario_motion import Scenario, Solver
from siteamp_geo.shaking.source import Source
from siteamp_geo.spatial.cells import Cells, take


@dataclass(frozen=True)
class Shaken:
    """One earthquake's map of intensity, and the `columns` of the town's table that tell how it came about."""

    earthquake: Earthquake
    motion: CellMotion
    columns: dict[str, Any]
    remarks: Remarks


@dataclass(frozen=True)
class SoilColumns:
    """What `scenario` needs beside a fault."""

    settings: Settings
    solve: Solver
    logs: Sequence[Profile] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class TownShaking:
    """`name` is "sm1999", one of `MODELS`, or a scenario, which has `soil`. `relation` is ARV's."""

    name: str = "sm1999"
    relation: str
    formula: str
    soil: SoilColumns | None = None

    def of(self, source: Source | Beneath, cells: Cells, avs30: Floats) -> Shaken:
        """A cell without AVS30 gets no value."""
        if self.name in MODELS:
            return self._by_model(source, cells, avs30)
        if self.soil and isinstance(source, Source):
            return self._by_columns(self.soil, source, cells, avs30)
        motion = quick_motion(source, *cells.centres(), avs30, relation=self.relation, formula=self.formula)
        if self.soil:
            motion.remarks.note(
                tr(
                    "The earthquake beneath has no finite fault, so it is computed by Si & Midorikawa (1999) and ARV, without soil columns."
                )
            )
        columns = {"pgv": motion.pgv, "fault_distance": motion.fault_distance}
        return Shaken(motion.earthquake, motion.on(cells), columns, motion.remarks)

    def _by_model(self, source: Source | Beneath, cells: Cells, avs30: Floats) -> Shaken:
        motion = EmpiricalMethod(model=self.name, formula=self.formula).at(source, *cells.centres(), avs30)
        columns = {
            "pgv": motion.measures["pgv"],
            "fault_distance": motion.fault_distance,
            "pgv_sigma": motion.sigmas["pgv"],
        }
        return Shaken(motion.earthquake, motion.on(cells), columns, motion.remarks)

    def _by_columns(self, soil: SoilColumns, source: Source, cells: Cells, avs30: Floats) -> Shaken:
        scenario, land = Scenario.of(source, soil.settings, list(soil.logs), None), np.isfinite(avs30)
        result, remarks = (
            scenario.on_cells(cells[land], avs30[land].astype(float), soil.solve),
            scenario.remarks,
        )
        remarks.take(result.remarks)
        if (result.motion.flags & MotionFlag.GREAT_EARTHQUAKE).any():
            remarks.warn(
                tr("For an earthquake so large, give `town` --shaking ensemble or scenario-ensemble.")
            )
        remarks.note(
            tr(
                "{count:,} cells use the log of a nearby boring as their soil column, and the others the generic column of their AVS30.",
                count=np.count_nonzero(result.log >= 0),
            )
        )
        origin, flags = np.where(land, np.cumsum(land) - 1, -1), np.zeros(len(cells), np.uint16)
        flags[land], pgv = result.motion.flags, take(result.motion.measures["pgv"], origin)
        names = np.array([*(f"boring:{name}" for name in scenario.borings.sites["site"]), "generic"], object)
        columns = {
            "pgv": pgv,
            "fault_distance": source.fault_distance(source.surface_points(*cells.centres())),
            "peak_strain": take(result.peak_strain, origin),
            "column": pd.Series(names[result.log]).reindex(origin).to_numpy(object),
        }
        motion = CellMotion(cells, {"intensity": intensity_from_pgv(pgv, self.formula)}, flags)
        return Shaken(replace(scenario.earthquake, formula=self.formula), motion, columns, remarks)
