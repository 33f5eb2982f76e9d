"""The quick method: PGV by attenuation, times the ARV of the ground, and intensity from it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from siteamp_geo.arrays import Floats, Ints
from siteamp_geo.language import tr
from siteamp_geo.remarks import Remarks
from siteamp_geo.shaking.attenuation import (
    FORMULA_NAMES,
    MAGNITUDE_CAP,
    base_pgv,
    intensity_from_pgv,
    range_flags,
)
from siteamp_geo.shaking.hazard import Beneath, Earthquake
from siteamp_geo.shaking.measures import MotionFlag
from siteamp_geo.shaking.places import CellMotion, Lookup, site_table, with_avs30, with_status
from siteamp_geo.shaking.source import FAULT_TYPE_NAMES, Source, likely_fault_type
from siteamp_geo.spatial.cells import Cells
from siteamp_geo.zoning.amplification import ARV_RELATIONS, AVS30_RANGE, arv

_CHUNK = 200_000


@dataclass(frozen=True)
class QuickMotion:
    """PGV in cm/s, JMA instrumental intensity, the distance to the fault in km, and `MotionFlag` bits."""

    pgv: Floats
    intensity: Floats
    fault_distance: Floats
    flags: Ints
    model: str
    remarks: Remarks
    earthquake: Earthquake
    avs30: Floats | None = None

    def on(self, cells: Cells) -> CellMotion:
        """As a map, if the places were the centres of `cells`."""
        measures = {"pgv": self.pgv, "intensity": self.intensity}
        tags = {"model": self.model, **self.earthquake.tags()}
        return CellMotion(cells, measures, self.flags, tags, avs30=self.avs30)


def _distances(source: Source | Beneath, lon: Floats, lat: Floats) -> Floats:
    if isinstance(source, Beneath):
        return np.full(len(lon), float(source.distance))
    parts = np.array_split(np.arange(len(lon)), len(lon) // _CHUNK + 1)
    return np.concatenate(
        [source.fault_distance(source.surface_points(lon[part], lat[part])) for part in parts]
    )


def quick_motion(
    source: Source | Beneath,
    lon: Floats,
    lat: Floats,
    avs30: Floats,
    *,
    fault_type: str | None = None,
    relation: str = "fm2003",
    formula: str = "fm2005",
) -> QuickMotion:
    """The motion at places of known AVS30 (m/s).

    `fault_type` overrides the source's; `relation` is ARV's, and `formula` that of intensity.
    """
    remarks, amplification = Remarks(), arv(avs30, relation)
    kind = fault_type or (
        source.fault_type if isinstance(source, Beneath) else likely_fault_type(remarks, source)
    )
    distance = _distances(source, lon, lat)
    pgv = base_pgv(source.magnitude, source.centre_depth, distance, kind) * amplification
    intensity = intensity_from_pgv(pgv, formula)
    if isinstance(source, Beneath):
        remarks.note(source.assumption())
    remarks.note(
        tr(
            "PGV by Si & Midorikawa (1999) for a fault of the type {fault_type}, centred {depth:.0f} km deep; ARV by {relation}; intensity by {formula}.",
            fault_type=tr(FAULT_TYPE_NAMES[kind]),
            depth=source.centre_depth,
            relation=tr(ARV_RELATIONS[relation].source),
            formula=tr(FORMULA_NAMES[formula]),
        )
    )
    if source.magnitude > MAGNITUDE_CAP:
        remarks.note(
            tr(
                "The magnitude is held at {magnitude}, the largest in the relation's data.",
                magnitude=MAGNITUDE_CAP,
            )
        )
    held = (avs30 < AVS30_RANGE[0]) | (avs30 > AVS30_RANGE[1])
    return QuickMotion(
        pgv=pgv,
        intensity=intensity,
        fault_distance=distance,
        flags=held * MotionFlag.ARV_HELD + range_flags(source.centre_depth, distance),
        model=f"Si & Midorikawa 1999, {kind}; ARV {relation}",
        remarks=remarks,
        earthquake=Earthquake.of(source, fault_type=kind, relation=relation, formula=formula),
        avs30=avs30,
    )


def quick_table(
    source: Source | Beneath,
    sites: pd.DataFrame,
    *,
    avs30_at: Lookup | None = None,
    fault_type: str | None = None,
    relation: str = "fm2003",
    formula: str = "fm2005",
) -> tuple[pd.DataFrame, Remarks]:
    """The motion table of `sites`, which have site, lon, lat and avs30."""
    remarks = Remarks()
    sites = with_status(remarks, with_avs30(sites, avs30_at), mapped=avs30_at is not None)
    lon, lat, avs30 = sites[sites["status"] == ""][["lon", "lat", "avs30"]].to_numpy().T
    motion = quick_motion(source, lon, lat, avs30, fault_type=fault_type, relation=relation, formula=formula)
    remarks.take(motion.remarks)
    columns = {name: getattr(motion, name) for name in ("pgv", "intensity", "fault_distance", "flags")}
    table = site_table(sites, columns)
    return table if formula == "fm2005" else table.assign(intensity_formula=formula), remarks
