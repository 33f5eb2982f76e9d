"""Earthquake sources, their motion, and its correction by stations, in memory."""

from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias
from warnings import warn

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from siteamp_geo.api import motion_objects as objects
from siteamp_geo.api.grids import as_points, with_remarks
from siteamp_geo.api.options import checked_options
from siteamp_geo.arrays import Floats
from siteamp_geo.errors import InputError, SiteampWarning, some
from siteamp_geo.ground.columns import SoilCurves
from siteamp_geo.ground.profile import Profile
from siteamp_geo.ground.shallow import ShallowRules
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.files.toml_text import Entries
from siteamp_geo.io.gis.raster_output import CRS, Band
from siteamp_geo.io.logs.ground_tables import read_deep_template
from siteamp_geo.io.shaking import sources
from siteamp_geo.io.shaking.ground_rasters import depths_at, uniform_depth
from siteamp_geo.io.shaking.in_memory import array_raster
from siteamp_geo.io.shaking.motions import motion_schema, observed_in
from siteamp_geo.io.shaking.source_entries import source_of
from siteamp_geo.language import tr
from siteamp_geo.runtime.parallel import run_chunks
from siteamp_geo.shaking import corrected_motion, quick
from siteamp_geo.shaking.hazard import Beneath
from siteamp_geo.shaking.models.motion import EmpiricalMethod
from siteamp_geo.shaking.places import Lookup
from siteamp_geo.shaking.scenario import Batch, Settings, compute
from siteamp_geo.shaking.scenario_motion import Scenario
from siteamp_geo.shaking.source import Source
from siteamp_geo.shaking.stations import Theory
from siteamp_geo.spatial.meshcode import CELL_NAMES
from siteamp_geo.tools.options import DEFAULT_PERIODS
from siteamp_geo.tools.shaking import correct_tool, scenario_tool, shake_tool

Ground: TypeAlias = xr.DataArray | xr.Dataset | gpd.GeoDataFrame
Motion: TypeAlias = xr.Dataset | gpd.GeoDataFrame


class Corrected(NamedTuple):
    """The corrected `motion`, and what the command writes as validation.csv, residuals.csv and triangles.gpkg."""

    motion: Motion
    validation: pd.DataFrame
    residuals: gpd.GeoDataFrame
    triangles: gpd.GeoDataFrame


def _plain(value: Any) -> Any:
    """Arguments as a TOML file would hold them: no None, and no numbers of NumPy's."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def _check_source(source: Source) -> None:
    if not isinstance(source, Source):
        raise InputError(tr("The source must come from read_source or make_source."))


def _warned(source: Source, intake: Intake) -> Source:
    for text in intake.warnings:
        warn(text, SiteampWarning, stacklevel=3)
    return source


def read_source(path: str | PathLike[str]) -> Source:
    """The source in a TOML source file, a ShakeMap rupture JSON or a SRCMOD .fsp file.

    It has `magnitude` (Mw = (log M0 − 9.1) / 1.5), `moment` (N·m), `depth` (km) and `outlines()` (degrees).
    """
    intake = Intake(quiet=True)
    return _warned(sources.read_source(Path(path), intake), intake)


def make_source(
    magnitude: float | None,
    lon: float,
    lat: float,
    depth: float,
    *,
    strike: float | None = None,
    dip: float | None = None,
    length: float | None = None,
    width: float | None = None,
    segments: Iterable[Mapping[str, float]] = (),
    fault_type: str | None = None,
    jma_magnitude: float | None = None,
    stress_drop: float | None = None,
    medium: Mapping[str, float] | None = None,
    name: str | None = None,
) -> Source:
    """An earthquake of moment `magnitude`, with its hypocentre at `lon`, `lat` (degrees) and `depth` (km).

    With `strike` and `dip` (degrees; it dips to the right) it is a rectangle around the hypocentre, and else a
    point. A `length` or `width` (km) that is left out follows from M0 = 10^(1.5 Mw + 9.1) N·m and the circular
    crack's M0 = 16 Δσ S^1.5 / (7 π^1.5) (Eshelby 1957), with L = 2W. `stress_drop` is Δσ, by default 10 MPa.

    For several planes give `segments`, each with the keys of a source file's [[segment]]; if all have a moment,
    `magnitude` may be None. `medium` has the keys of [medium]. `fault_type` is "crustal", "interface" or
    "intraslab". Everything is checked as in a source file.
    """
    plane, planes = _plain({"strike": strike, "dip": dip, "length": length, "width": width}), list(segments)
    if plane and planes:
        raise InputError(tr("Give either segments, or strike, dip, length and width."))
    values = {
        "name": name,
        "magnitude": magnitude,
        "jma_magnitude": jma_magnitude,
        "type": fault_type,
        "stress_drop": stress_drop,
        "hypocentre": {"lon": lon, "lat": lat, "depth": depth},
        "medium": medium,
        "segment": [plane] if plane else planes,
    }
    intake, entries = Intake(quiet=True), Entries(_plain(values), "make_source")
    return _warned(sources.checked_source(source_of(entries, intake), entries.place, intake), intake)


def quick_motion(
    source: Source | Beneath,
    ground: Ground,
    *,
    fault_type: str | None = None,
    relation: str = "fm2003",
    formula: str = "fm2005",
    cell: str | None = None,
    model: str = "sm1999",
    periods: Iterable[float] | None = None,
    d1400: xr.DataArray | None = None,
    mechanism: str | None = None,
    plate: str | None = None,
) -> Motion:
    """PGV and JMA intensity by attenuation and ARV, as `siteamp shake` gives them.

        log PGV600 = 0.58 Mw + 0.0038 D + d − 1.29 − log(X + 0.0028 · 10^(0.5 Mw)) − 0.002 X
        PGV = PGV600 · ARV(AVS30)
        I = 2.002 + 2.603 log PGV − 0.213 (log PGV)², or below 4, 2.165 + 2.262 log PGV

    PGV (cm/s) is the larger horizontal component's (Si & Midorikawa 1999). D is the depth of the fault's centre
    and X the distance to it, in km; d is 0, −0.02 or 0.12 for a `fault_type` of "crustal", "interface" or
    "intraslab", by default the source's. `relation` is as in `arv`. I is by Fujimoto & Midorikawa (2005);
    the `formula` "mfm1999" is that of older maps, I = 2.68 + 1.72 log PGV (Midorikawa et al. 1999).
    `Beneath(6.9)` in place of a source is the earthquake of that JMA magnitude beneath every place.

    `ground` is AVS30 in m/s, in any CRS. An xarray object gives a Dataset of pgv, intensity, fault_distance and
    flags on mesh cells in JGD2011: of the pixels' size, or of `cell` ("1km", "500m" or "250m"). Points with an
    `avs30` column give points with the columns of motion.csv, under the same index.

    A `model` of "mf2013", "zhao2006", "bssa2014" or "ensemble" gives pga and the spectrum at `periods` (s) too,
    in cm/s², for the geometric mean of two horizontals; and each measure's sigma (log10), as pgv_sigma and so on.
    `d1400` is the depth in m to Vs = 1400 m/s. `mechanism` is "strike-slip", "reverse" or "normal", and `plate`
    "pacific" or "philippine". Each of the three that is left out is estimated, and the remarks say how.
    """
    if not isinstance(source, Beneath):
        _check_source(source)
    options = checked_options(
        shake_tool.shake,
        fault_type=fault_type,
        cell=cell,
        model=model,
        periods=periods,
        mechanism=mechanism,
        plate=plate,
    )
    shake_tool.check_model_options(model, relation, periods, d1400, mechanism, plate)
    if model != "sm1999":
        if not isinstance(d1400, xr.DataArray | None):
            raise InputError(tr("d1400 must be a DataArray of depths in m."))
        method = EmpiricalMethod(
            model=model,
            periods=options["periods"] or DEFAULT_PERIODS,
            fault_type=fault_type,
            formula=formula,
            mechanism=mechanism,
            plate=plate,
            d1400=None if d1400 is None else partial(_depths_in, d1400, holds="d1400"),
        )
        return _model_motion(method, source, ground, cell)
    intake = Intake(quiet=True)
    if isinstance(ground, xr.DataArray | xr.Dataset):
        cells, avs30 = objects.ground_cells(ground, cell)
        motion = quick.quick_motion(
            source, *cells.centres(), avs30, fault_type=fault_type, relation=relation, formula=formula
        )
        distance = Band("fault_distance", "km", motion.fault_distance)
        return with_remarks(objects.motion_dataset(motion.on(cells), distance), motion.remarks)
    sites, labels = objects.ground_sites(ground, intake)
    table, remarks = quick.quick_table(
        source, sites, fault_type=fault_type, relation=relation, formula=formula
    )
    intake.take(remarks)
    return with_remarks(objects.motion_points(table, labels), intake)


def _model_motion(
    method: EmpiricalMethod, source: Source | Beneath, ground: Ground, cell: str | None
) -> Motion:
    if isinstance(ground, xr.DataArray | xr.Dataset):
        cells, avs30 = objects.ground_cells(ground, cell)
        motion = method.at(source, *cells.centres(), avs30)
        extras = [
            Band(f"{name}_sigma", "" if name == "intensity" else "log10", values)
            for name, values in motion.sigmas.items()
        ]
        extras.append(Band("fault_distance", "km", motion.fault_distance))
        return with_remarks(objects.motion_dataset(motion.on(cells), *extras), motion.remarks)
    intake = Intake(quiet=True)
    sites, labels = objects.ground_sites(ground, intake)
    table, motion = method.table(source, sites)
    intake.take(motion.remarks)
    return with_remarks(objects.motion_points(table, labels), intake)


def _depths_in(array: xr.DataArray, lon: Floats, lat: Floats, holds: str = "bedrock_depth") -> Floats:
    with array_raster(array, holds, holds) as raster:
        return depths_at(raster, lon, lat)


def _depths(given: float | xr.DataArray | None) -> Lookup | None:
    if isinstance(given, xr.DataArray):
        return partial(_depths_in, given)
    return None if given is None else uniform_depth(given)


def _solve(workers: int | None, batch: Batch) -> Iterator[tuple[int, Floats]]:
    return run_chunks(compute, batch.chunks(batch.starts), workers, None)


def scenario_motion(
    source: Source,
    ground: Ground,
    *,
    logs: Iterable[Profile] = (),
    periods: Iterable[float] | None = None,
    bedrock_depth: float | xr.DataArray | None = None,
    deep_factor: float | None = None,
    linear: bool = False,
    reach: float = 0.5,
    water_table: float = 2.0,
    spectrum: str = "pseudo",
    damping: float = 0.05,
    as_published: bool = False,
    cell: str | None = None,
    workers: int | None = None,
    bedrock_motion: str = "fault",
    fault_type: str | None = None,
    summation: str | None = None,
) -> Motion:
    """PGA, PGV, intensity and response spectra with nonlinear soil, as `siteamp scenario` gives them (Sato et al.).

        A(f) = 2 R ω² M(f) / (4 π ρ Vs³) · √(Σ w_k exp(−2 π f r_k / (Q Vs)) / r_k²) · |H_deep(f)| · |H_shallow(f)|

    M is the whole earthquake's ω² spectrum. The sum is over pieces of the fault, with the share w_k of the moment
    at the distance r_k; the `summation` "phases" adds the paper's sub-events with their delays instead.
    H_deep is a linear column from the seismic bedrock, and H_shallow an equivalent-linear one from the
    engineering base. Random vibration gives the peaks of one horizontal component: pga and sa_* in cm/s², pgv in
    cm/s. Intensity is estimated from PGV. Look at `flags`: they mark the results that are doubtful.

    The `bedrock_motion` "ensemble" gives the ensemble of empirical models, times the response of each place's
    column over that of the linear generic one. Use it above Mw 8. `fault_type` is by default the source's.

    `ground` and `cell` are as in `quick_motion`, and the result is of the same kind, with peak_strain too.
    A place uses the one of `logs` that bears its name, or lies within `reach` km and has a like AVS30; else the
    generic column of its AVS30. `water_table` (m) serves where a log gives none; `linear` soil does not soften.
    `bedrock_depth` is in m, a number or a DataArray, and by default follows from AVS30; a flat `deep_factor`
    replaces the deep column. `periods` are in s; `spectrum` is "pseudo" or "absolute"; `damping` is a fraction.
    `tools.scenario` has further options, and can resume a run or use a cluster.
    """
    _check_source(source)
    if deep_factor and bedrock_depth is not None:
        raise InputError(tr("deep_factor replaces the deep column, so it goes without bedrock_depth."))
    intake = Intake(quiet=True)
    options = checked_options(
        scenario_tool.scenario,
        periods=periods,
        deep_factor=deep_factor,
        reach=reach,
        water_table=water_table,
        spectrum=spectrum,
        damping=damping,
        cell=cell,
        workers=workers,
        bedrock_motion=bedrock_motion,
        fault_type=fault_type,
        summation=summation,
    )
    settings = Settings(
        periods=options["periods"] or DEFAULT_PERIODS,
        shallow=ShallowRules(SoilCurves(), options["water_table"], linear=linear),
        deep=options["deep_factor"] or read_deep_template(None, intake),
        reach=options["reach"],
        spectrum=spectrum,
        damping=options["damping"],
        as_published=as_published,
        summation=options["summation"],
        bedrock_motion=options["bedrock_motion"],
        fault_type=options["fault_type"],
    )
    solve = partial(_solve, options["workers"])
    profiles = list(logs)
    names = pd.Index([profile.site for profile in profiles])
    if names.has_duplicates:
        raise InputError(
            tr(
                "Several logs are named {names}. Give each its own name.",
                names=some(names[names.duplicated()].unique()),
            )
        )
    earthquake = Scenario.of(source, settings, profiles, _depths(bedrock_depth))
    intake.take(earthquake.remarks)
    if isinstance(ground, xr.DataArray | xr.Dataset):
        result = earthquake.on_cells(*objects.ground_cells(ground, cell), solve)
        intake.take(result.remarks)
        strain = Band("peak_strain", "", result.peak_strain)
        return with_remarks(objects.motion_dataset(result.motion, strain), intake)
    sites, labels = objects.ground_sites(ground, intake)
    table, remarks = earthquake.at_sites(sites, solve)
    intake.take(remarks)
    return with_remarks(objects.motion_points(table, labels), intake)


def correct_motion(
    motion: Motion,
    observed: gpd.GeoDataFrame,
    method: str = "triangles",
    *,
    event: str | None = None,
    fade: float | None = None,
    max_side: float = 80.0,
    trend: str = "avs30",
    avs30: xr.DataArray | xr.Dataset | None = None,
    station_terms: pd.DataFrame | Iterable[pd.DataFrame] = (),
) -> Corrected:
    """Correct the result of `quick_motion` or `scenario_motion` by stations, as `siteamp correct` does.

        r_i = log(observed_i / theory_i);  corrected = theory · 10^r(x)    (Sato et al., Eqs. 32–35)

    For intensity r is a difference. With "triangles", r(x) is linear in each Delaunay triangle of stations, and
    outside them nears the event's mean over `fade` km; a triangle with a side over `max_side` km is flagged.
    "kriging" is smoother, and adds each measure's sigma (log10), scaled to the stations' errors. It fits a slope on
    the log of the motion's own avs30, or of the map `avs30`, unless `trend` is "none". `station_terms` are the
    `residuals` of earlier earthquakes: n / (n + 1) of what kriging missed at a station in n of them is added there.

    `observed` holds points in any CRS, with pga or sa_* in cm/s², pgv in cm/s, or intensity; another unit may
    stand in the name, as in "pga (g)". `event` chooses among several. Stations are matched to sites by name or
    position, and to a map by its cells.

    The result's `motion` is of the kind that was given, which is left as it was. Its `validation` has the RMS
    error of each measure with each station left out in turn, and its `residuals` each station's.
    """
    options = checked_options(correct_tool.correct, method=method, fade=fade, max_side=max_side, trend=trend)
    intake = Intake(quiet=True)
    if isinstance(motion, xr.DataArray):
        motion = motion.to_dataset(name=motion.name or "motion").assign_attrs(motion.attrs)
    if isinstance(motion, xr.Dataset):
        again, theory = "correction" in motion.attrs, Theory(None, objects.cell_motion(motion))
    else:
        table = objects.points_table(motion, "motion", motion_schema(), intake)
        sites, labels = objects.named_sites(table, motion.index)
        again, theory = "correction" in sites, Theory(sites, None)
    if again:
        raise InputError(
            tr(
                "The motion is corrected already. Give the uncorrected motion, with all stations in one table."
            )
        )
    if avs30 is not None:
        cell = CELL_NAMES[theory.raster.cells.split] if theory.raster else None
        theory = theory.on_ground(*objects.ground_cells(avs30, cell), "avs30")
    result = corrected_motion.correct_motion(
        theory,
        observed_in(objects.points_table(observed, "observed", motion_schema(), intake), event),
        station_terms=objects.earlier_residuals(station_terms, intake),
        **options,
    )
    intake.take(result.remarks)
    if result.raster:
        sigmas = [
            Band(f"{name}_sigma", "" if name == "intensity" else "log10", values)
            for name, values in result.raster.sigmas.items()
        ]
        corrected = objects.motion_dataset(result.raster.motion, *sigmas)
    else:
        corrected = objects.motion_points(result.sites, labels)
    return Corrected(
        motion=with_remarks(corrected, intake),
        validation=result.validation.reset_index(drop=True),
        residuals=as_points(result.residuals.reset_index(drop=True)),
        triangles=gpd.GeoDataFrame(result.correction.triangles(), geometry="geometry", crs=CRS),
    )
