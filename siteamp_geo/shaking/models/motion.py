"""A model's motion on cells and at sites, with intensity, and with all that was assumed said."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from siteamp_geo.arrays import Floats, Ints
from siteamp_geo.language import mark, tr
from siteamp_geo.remarks import Remarks
from siteamp_geo.shaking.attenuation import DEEPEST, MODEL_NAMES, for_geometric_mean, intensity_from_pgv
from siteamp_geo.shaking.hazard import Beneath, Earthquake
from siteamp_geo.shaking.measures import MotionFlag, sa_name, spectrum_label
from siteamp_geo.shaking.models.model import Model
from siteamp_geo.shaking.models.prediction import Prediction, members, predict
from siteamp_geo.shaking.models.rupture import MECHANISM_NAMES, PLATE_NAMES, STEEPEST_REVERSE, Rupture
from siteamp_geo.shaking.places import CellMotion, Lookup, site_table, with_avs30, with_status
from siteamp_geo.shaking.source import FAULT_TYPE_NAMES, Source, likely_fault_type
from siteamp_geo.spatial.cells import Cells

SPECTRUM = spectrum_label("pseudo", 0.05)
_OUTSIDE = {
    "magnitude": mark(
        "{model} covers Mw {low:g} to {high:g}. This earthquake is outside that, so every place is flagged."
    ),
    "depth": mark(
        "{model} covers depths of {low:g} to {high:g} km. This earthquake is outside that, so every place is flagged."
    ),
    "distance": mark(
        "{model} covers distances of {low:g} to {high:g} km. Places outside that are flagged: {count:,}."
    ),
    "avs30": mark(
        "{model} covers an AVS30 of {low:g} to {high:g} m/s. Places outside that are flagged: {count:,}."
    ),
    "period": mark(
        "{model} ends at {high:g} s. Longer periods follow the other models' shape, so every place is flagged."
    ),
}


@dataclass(frozen=True, kw_only=True)
class EmpiricalMotion:
    """`sigmas` are in log10, and in its own units for intensity. `fault_distance` is in km."""

    measures: dict[str, Floats]
    sigmas: dict[str, Floats]
    fault_distance: Floats
    avs30: Floats
    flags: Ints
    earthquake: Earthquake
    remarks: Remarks

    def on(self, cells: Cells) -> CellMotion:
        """As a map, if the places were the centres of `cells`."""
        tags = {"model": f"{self.earthquake.model}, {self.earthquake.fault_type}", "spectrum": SPECTRUM}
        return CellMotion(cells, self.measures, self.flags, tags | self.earthquake.tags(), avs30=self.avs30)


def _intensity(pgv: Floats, sigma: Floats, formula: str) -> tuple[Floats, Floats]:
    """Intensity, and half of what it spans between one sigma of PGV below and one above."""
    factor = 10**sigma
    spread = (intensity_from_pgv(pgv * factor, formula) - intensity_from_pgv(pgv / factor, formula)) / 2
    return intensity_from_pgv(pgv, formula), spread


def _warn_of_ranges(remarks: Remarks, models: Sequence[Model], result: Prediction) -> None:
    for model in models:
        spans = vars(model.ranges[result.rupture.fault_type]) | {"period": (0, model.longest)}
        for quantity, (low, high) in spans.items():
            if count := result.outside[model.name, quantity]:
                name = tr(MODEL_NAMES[model.name])
                remarks.warn(tr(_OUTSIDE[quantity], model=name, low=low, high=high, count=count))


def _note_geometry(remarks: Remarks, source: Source | Beneath, models: Sequence[Model]) -> None:
    if isinstance(source, Beneath):
        remarks.note(source.assumption())
        if any(own.distance == "rjb" for own in models):
            remarks.note(tr("For Boore et al. (2014), every place lies above the fault: its Rjb is 0."))
    elif not source.segments:
        remarks.note(
            tr(
                "The source is a point, so distances are to the hypocentre and the epicentre. That understates the motion near a large fault."
            )
        )


@dataclass(frozen=True, kw_only=True)
class EmpiricalMethod:
    """The choices of `siteamp shake` for one of `MODELS`. `d1400` gives the depth in m to Vs = 1400 m/s."""

    model: str
    periods: Sequence[float] = ()
    fault_type: str | None = None
    formula: str = "fm2005"
    mechanism: str | None = None
    plate: str | None = None
    d1400: Lookup | None = None

    def _note_rupture(self, remarks: Remarks, rupture: Rupture, needs: set[str]) -> None:
        crustal = rupture.fault_type == "crustal"
        used = needs & {"deep", "mechanism" if crustal else "plate"}
        if "mechanism" in used and not self.mechanism:
            remarks.note(
                tr(
                    "A source has no rake, so {mechanism} is assumed: a fault that dips {dip:g}° or less is taken as reverse, and any other source as strike-slip. `shake --mechanism` sets it.",
                    mechanism=tr(MECHANISM_NAMES[rupture.mechanism]),
                    dip=STEEPEST_REVERSE,
                )
            )
        if "plate" in used and not self.plate:
            remarks.warn(
                tr(
                    "From its position, the earthquake is taken to belong to {plate}. `shake --plate` sets it.",
                    plate=tr(PLATE_NAMES[rupture.plate]),
                )
            )
        if "deep" in used and not self.d1400:
            remarks.note(
                tr(
                    "The depth to 1400 m/s is estimated from AVS30, which understates deep basins and so long periods. `shake --d1400` gives it."
                )
            )
        for need, flag in {"mechanism": "mechanism", "plate": "plate", "deep": "d1400"}.items():
            if getattr(self, flag) and need not in used:
                remarks.warn(tr("{flag} has no effect with this model and fault type.", flag=f"--{flag}"))

    def at(self, source: Source | Beneath, lon: Floats, lat: Floats, avs30: Floats) -> EmpiricalMotion:
        """The motion at places of known AVS30 (m/s)."""
        remarks, formula = Remarks(), for_geometric_mean(self.formula)
        kind = self.fault_type or (
            source.fault_type if isinstance(source, Beneath) else likely_fault_type(remarks, source)
        )
        models = members(self.model, kind)
        result = predict(
            self.model,
            source,
            lon,
            lat,
            avs30,
            measures=["pga", "pgv", *dict.fromkeys(map(sa_name, sorted(self.periods)))],
            fault_type=kind,
            deep=self.d1400(lon, lat) if self.d1400 and len(lon) else None,
            mechanism=self.mechanism,
            plate=self.plate,
        )
        name = models[0].name if len(models) == 1 else self.model
        earthquake = replace(
            Earthquake.of(source, method="empirical", fault_type=kind, formula=formula), model=name
        )
        remarks.note(earthquake.describe_method())
        remarks.note(
            tr(
                "Motion is the geometric mean of two horizontal components, for a fault of the type {fault_type} with its hypocentre {depth:.0f} km deep. Spectra are 5 % damped.",
                fault_type=tr(FAULT_TYPE_NAMES[kind]),
                depth=result.rupture.depth,
            )
        )
        if name != self.model:
            remarks.warn(
                tr("Boore et al. (2014) is for crustal earthquakes, so Parker et al. (2020) takes its place.")
            )
        _note_geometry(remarks, source, models)
        self._note_rupture(remarks, result.rupture, {need for own in models for need in own.needs})
        _warn_of_ranges(remarks, models, result)
        if count := np.count_nonzero(result.flags & MotionFlag.DEPTH_ASSUMED):
            remarks.warn(
                tr(
                    "Places that the D1400 raster lacks take it from AVS30, and are flagged: {count:,}.",
                    count=count,
                )
            )
        intensity, spread = _intensity(result.median["pgv"], result.sigma["pgv"], formula)
        order = dict.fromkeys(["pga", "pgv", "intensity", *result.median])
        return EmpiricalMotion(
            measures={key: result.median.get(key, intensity) for key in order},
            sigmas={key: result.sigma.get(key, spread) for key in order},
            fault_distance=result.fault_distance,
            avs30=avs30,
            flags=result.flags | np.uint16(MotionFlag.DEEP_SOURCE * (source.centre_depth > DEEPEST)),
            earthquake=earthquake,
            remarks=remarks,
        )

    def table(
        self, source: Source | Beneath, sites: pd.DataFrame, avs30_at: Lookup | None = None
    ) -> tuple[pd.DataFrame, EmpiricalMotion]:
        """The motion table of `sites`, which have site, lon, lat and avs30; and the motion of those computed."""
        remarks = Remarks()
        sites = with_status(remarks, with_avs30(sites, avs30_at), mapped=avs30_at is not None)
        motion = self.at(source, *sites[sites["status"] == ""][["lon", "lat", "avs30"]].to_numpy().T)
        remarks.take(motion.remarks)
        columns = {
            **motion.measures,
            **{f"{name}_sigma": values for name, values in motion.sigmas.items()},
            "fault_distance": motion.fault_distance,
            "flags": motion.flags,
            "spectrum": SPECTRUM,
        }
        table = site_table(sites, columns).assign(intensity_formula=motion.earthquake.formula)
        return table, replace(motion, remarks=remarks)
