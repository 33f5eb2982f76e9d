"""A scenario earthquake: its method from the user's settings, and its motion on cells and at sites."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from siteamp_geo.arrays import Floats, Ints
from siteamp_geo.errors import some
from siteamp_geo.ground.columns import ANY_SOIL, SoilCurves
from siteamp_geo.ground.deep import DeepTemplate
from siteamp_geo.ground.profile import Profile
from siteamp_geo.language import mark, tr
from siteamp_geo.remarks import Remarks
from siteamp_geo.shaking.attenuation import intensity_from_pgv
from siteamp_geo.shaking.bedrock.spread import SpreadRadiator
from siteamp_geo.shaking.borings import Borings
from siteamp_geo.shaking.hazard import Earthquake
from siteamp_geo.shaking.measures import MOTION_FLAGS, MotionFlag, sa_name
from siteamp_geo.shaking.places import CellMotion, Lookup, site_table, with_avs30, with_status
from siteamp_geo.shaking.scenario import EXTRAS, Batch, Method, Settings
from siteamp_geo.shaking.source import FAULT_TYPE_NAMES, Source, likely_fault_type
from siteamp_geo.spatial.cells import Cells

# Yields the start of each of a batch's chunks, and what `scenario.compute` gives for it, in any order.
Solver = Callable[[Batch], Iterable[tuple[int, Floats]]]
_DOUBTFUL = (
    MotionFlag.NOT_CONVERGED
    | MotionFlag.STRAIN_BEYOND_RANGE
    | MotionFlag.CURVE_HELD
    | MotionFlag.LOG_GAP
    | MotionFlag.DEPTH_ASSUMED
    | MotionFlag.OUTSIDE_MODEL
)
_DOUBTS = {
    "cells": mark("{count:,} of {total:,} cells are flagged, and their motion is doubtful: {meaning}."),
    "sites": mark("{count:,} of {total:,} sites are flagged, and their motion is doubtful: {meaning}."),
}


@dataclass(frozen=True)
class ScenarioMap:
    """`log` is each cell's row among the borings, or -1 for the generic column."""

    motion: CellMotion
    peak_strain: Floats
    log: Ints
    remarks: Remarks


def _warn_of_idle_curves(remarks: Remarks, curves: SoilCurves, borings: Borings) -> None:
    used = set(borings.columns.curve.ravel()) if borings.columns else set()
    if idle := [soil for i, soil in enumerate(curves.soils) if i not in used and soil != ANY_SOIL]:
        remarks.warn(
            tr("No log has a nonlinear layer of {soils}, so those curves are not used.", soils=some(idle))
        )
    if ANY_SOIL not in curves.soils:
        remarks.note(
            tr(
                "The curves have no soil {any_soil}, so other soils and the generic column follow the hyperbola.",
                any_soil=ANY_SOIL,
            )
        )


def _note_assumptions(remarks: Remarks, settings: Settings, depths: Lookup | None) -> None:
    remarks.note(
        tr(
            "Motion is that of one horizontal component; spectra are {damping:g} % {kind}; intensity is estimated from PGV. Liquefaction and basin edges are not modelled.",
            damping=100 * settings.damping,
            kind=tr("absolute") if settings.spectrum == "absolute" else tr("pseudo"),
        )
    )
    if isinstance(settings.deep, DeepTemplate) and depths is None:
        remarks.note(
            tr(
                "The bedrock depth is estimated from AVS30, which understates deep basins and so long periods; --bedrock-depth gives it."
            )
        )


def _note_bedrock_motion(remarks: Remarks, settings: Settings, method: Method) -> None:
    radiator = method.radiator
    if settings.bedrock_motion == "ensemble":
        remarks.note(
            tr(
                "Motion is the ensemble's for a fault of the type {fault_type}, times the response of each place's column over that of the linear generic one. The source's stress drop, Q and kappa are not used.",
                fault_type=tr(FAULT_TYPE_NAMES[radiator.source.fault_type]),
            )
        )
    elif isinstance(radiator, SpreadRadiator) and radiator.beyond_range:
        remarks.warn(
            tr(
                "Mw {magnitude:.2f} is beyond this method, which gave a quarter of the PGA recorded in the 2011 Tohoku earthquake. Every place is flagged. Use --bedrock-motion ensemble.",
                magnitude=radiator.source.magnitude,
            )
        )


@dataclass(frozen=True)
class Scenario:
    """`depths` gives the bedrock depth in m; without it, or where it is NaN, that follows from AVS30."""

    settings: Settings
    method: Method
    borings: Borings
    depths: Lookup | None
    remarks: Remarks
    earthquake: Earthquake

    @classmethod
    def of(cls, source: Source, settings: Settings, logs: list[Profile], depths: Lookup | None) -> "Scenario":
        remarks, source = Remarks(), replace(source, fault_type=settings.fault_type or source.fault_type)
        earthquake = Earthquake.of(source, method="scenario")
        if settings.bedrock_motion == "ensemble":
            source = replace(source, fault_type=likely_fault_type(remarks, source))
            earthquake = replace(earthquake, fault_type=source.fault_type, model="ensemble")
        if np.isnan(source.jma_magnitude):
            source = replace(source, jma_magnitude=source.magnitude)
            remarks.note(tr("The source gives no JMA magnitude, so the duration uses Mw."))
        borings = Borings.of(remarks, logs, settings.shallow)
        if settings.shallow.curves.soils:
            _warn_of_idle_curves(remarks, settings.shallow.curves, borings)
        method = settings.method(source)
        _note_bedrock_motion(remarks, settings, method)
        _note_assumptions(remarks, settings, depths)
        return cls(
            settings=settings,
            method=method,
            borings=borings,
            depths=depths,
            remarks=remarks,
            earthquake=earthquake,
        )

    def _batch(self, what: str, lon: Floats, lat: Floats, avs30: Floats, log: Ints) -> Batch:
        depth = self.depths(lon, lat) if self.depths and len(lon) else np.broadcast_to(np.nan, len(lon))
        return Batch(
            what=what,
            method=self.method,
            lon=lon,
            lat=lat,
            avs30=avs30,
            bedrock_depth=depth,
            log=log,
            logs=self.borings.columns,
        )

    def _solved(
        self, remarks: Remarks, batch: Batch, solve: Solver
    ) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """The measures and the extras by name. Warns of columns that are not to be trusted."""
        rows = np.empty((batch.width, len(batch.lon)), np.float32)
        for first, values in solve(batch):
            rows[:, first : first + len(values)] = values.T
        assumed = np.isnan(batch.bedrock_depth) & (self.depths is not None)
        rows[-1] += self.borings.flags[batch.log] + assumed * MotionFlag.DEPTH_ASSUMED
        measures = {"pga": rows[0], "pgv": rows[1], "intensity": intensity_from_pgv(rows[1])}
        measures |= zip(map(sa_name, self.method.meter.periods), rows[2:], strict=False)
        extras = dict(zip(EXTRAS, rows[-len(EXTRAS) :], strict=True))
        extras["flags"] = extras["flags"].astype(np.uint16)
        for flag in _DOUBTFUL:
            if count := np.count_nonzero(extras["flags"] & flag):
                remarks.warn(
                    tr(_DOUBTS[batch.what], count=count, total=rows.shape[1], meaning=tr(MOTION_FLAGS[flag]))
                )
        return measures, extras

    def on_cells(self, cells: Cells, avs30: Floats, solve: Solver) -> ScenarioMap:
        remarks, (lon, lat) = Remarks(), cells.centres()
        log = self.borings.nearest(lon, lat, avs30, self.settings.reach)
        measures, extras = self._solved(remarks, self._batch("cells", lon, lat, avs30, log), solve)
        tags = {"model": self.settings.model, "spectrum": self.settings.label, **self.earthquake.tags()}
        motion = CellMotion(cells, measures, extras["flags"], tags, avs30=avs30)
        return ScenarioMap(motion, extras["peak_strain"], log, remarks)

    def at_sites(
        self, sites: pd.DataFrame, solve: Solver, avs30_at: Lookup | None = None
    ) -> tuple[pd.DataFrame, Remarks]:
        """The motion table of `sites`. What they lack of lon, lat and avs30 comes from their logs, or the map."""
        remarks, logs = Remarks(), self.borings.sites
        own = self.borings.own(remarks, sites)
        sites = with_avs30(sites.fillna(logs.reindex(own).set_axis(sites.index)), avs30_at)
        lon, lat, avs30 = sites[["lon", "lat", "avs30"]].to_numpy().T
        log = np.where(own >= 0, own, self.borings.nearest(lon, lat, avs30, self.settings.reach))
        sites = sites.assign(avs30=sites["avs30"].fillna(logs["avs30"].reindex(log).set_axis(sites.index)))
        sites = with_status(remarks, sites, mapped=avs30_at is not None)
        ready = (sites["status"] == "").to_numpy()
        lon, lat, avs30 = sites[ready][["lon", "lat", "avs30"]].to_numpy().T
        measures, extras = self._solved(remarks, self._batch("sites", lon, lat, avs30, log[ready]), solve)
        names = np.array([*(f"boring:{name}" for name in logs["site"]), "generic"])
        used = np.where(own >= 0, "own", names[log])[ready]
        return site_table(
            sites, {**measures, **extras, "column": used, "spectrum": self.settings.label}
        ), remarks
