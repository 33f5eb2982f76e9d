"""What a file of a known kind holds, found by trying the readers that the commands use."""

from collections import Counter
from pathlib import Path

import numpy as np
import shapely

from siteamp_geo.errors import InputError, some
from siteamp_geo.ground.columns import SoilCurves
from siteamp_geo.io.files.archives import members
from siteamp_geo.io.files.intake import Intake, split_layer
from siteamp_geo.io.gis.rasters import open_raster
from siteamp_geo.io.gis.vectors import geometry_in_degrees
from siteamp_geo.io.logs.ground_tables import read_deep_template, read_soil_curves
from siteamp_geo.io.logs.nied_stations import nied_station_sheet
from siteamp_geo.io.logs.profiles import read_profiles
from siteamp_geo.io.logs.stations import read_sites, read_stations
from siteamp_geo.io.recognition.kinds import SIGNS, parts_of, schema_of, table_kind
from siteamp_geo.io.records.catalogues import read_events, read_picks
from siteamp_geo.io.records.waveforms import RecordFiles, read_records, read_traces, read_xml_metadata
from siteamp_geo.io.shaking.motions import measures_in, read_observed
from siteamp_geo.io.shaking.sources import read_source
from siteamp_geo.io.sheets.schema import load_schema
from siteamp_geo.io.tables.reader import read_sheet, read_table, table_of
from siteamp_geo.io.zoning.crosswalks import read_crosswalk
from siteamp_geo.io.zoning.landform_sources import read_landforms
from siteamp_geo.io.zoning.meshes import read_mesh
from siteamp_geo.io.zoning.models import read_model
from siteamp_geo.language import tr
from siteamp_geo.records.record import Record
from siteamp_geo.spatial.cells import Cells
from siteamp_geo.zoning.landforms import LANDFORMS
from siteamp_geo.zoning.site_values import site_values


def _trial(intake: Intake) -> Intake:
    """An intake for a second reading, whose remarks and rejects nobody sees."""
    return Intake(skip_invalid=True, crs=intake.crs, encoding=intake.encoding, quiet=True)


def _cell_count(cells: Cells) -> str:
    return tr("{count:,} cells of {size}.", count=len(cells), size=cells.name)


def _record_line(record: Record) -> str:
    return tr(
        "{name}: {channels}; {duration:g} s at {rate:g} Hz, in {unit}.",
        name=record.label,
        channels=some(" ".join(key) for key in record.channels),
        duration=record.duration,
        rate=1 / record.dt,
        unit=record.unit or tr("an unknown unit"),
    )


def _logs(path: Path, intake: Intake) -> list[str]:
    table = site_values(read_profiles([path], intake))
    words = Counter(word for status in table["status"] for word in status.split(";"))
    statuses = some((f"{word} {count}" for word, count in words.most_common()), 30)
    return [
        tr(
            "Logs: {logs:,}; with AVS30: {known:,}. Status: {statuses}.",
            logs=len(table),
            known=table["avs30"].count(),
            statuses=statuses,
        )
    ]


def _any_records(path: Path, intake: Intake) -> list[Record]:
    """The records as those of earthquakes, or else as microtremor, which may have gaps."""
    try:
        return read_records(RecordFiles([path]), intake)
    except InputError as error:
        records = read_records(RecordFiles([path], microtremor=True), _trial(intake))
        intake.warn(
            tr("Only `hv` can use it, as microtremor. The other commands say: {reason}", reason=error)
        )
        return records


def _records(path: Path, intake: Intake) -> list[str]:
    records = _any_records(path, intake)
    forms = {
        read_traces(member, intake)[0]
        for member in members(path, False, Intake(quiet=True))
        if not intake.rejects
    }
    lines = [_record_line(record) for record in records[:50]]
    return [tr("Format: {forms}.", forms=some(sorted(filter(None, forms))))] * bool(forms) + lines


def _raster(path: Path, intake: Intake) -> list[str]:
    with open_raster(path, intake) as raster:
        data = raster.dataset
        values = data.read(1, out_shape=(min(data.height, 1000), min(data.width, 1000)), masked=True)
        size = tr(
            "{width:,} × {height:,} pixels, {bands} band(s), {crs}, nodata {nodata}.",
            width=data.width,
            height=data.height,
            bands=data.count,
            crs=raster.crs.name,
            nodata=tr("not set") if data.nodata is None else data.nodata,
        )
        bounds = ", ".join(f"{edge:.4f}" for edge in raster.bounds)
        if not values.count():
            return [size, tr("It covers {bounds}; a sample of band 1 is all nodata.", bounds=bounds)]
        span = tr(
            "It covers {bounds}; a sample of band 1 is from {low:g} to {high:g}.",
            bounds=bounds,
            low=values.min(),
            high=values.max(),
        )
        return [size, span]


def _table(path: Path, kind: str, intake: Intake) -> list[str]:
    """How the table was understood, after its own reader has had its say."""
    trial, file = _trial(intake), split_layer(path)[0]
    listed = nied_station_sheet(file, intake.encoding)
    table = (
        table_of(listed, file.name, schema_of(kind), trial)
        if listed
        else read_table(path, schema_of(kind), trial)
    )
    columns = (field if field == header else f"{header} → {field}" for field, header in table.headers.items())
    lines = [
        tr("Read as {form}.", form=table.sheet.form),
        tr("Columns: {columns}.", columns=some(columns, 60)),
    ]
    if unused := [
        header for header in table.sheet.headers if header and header not in table.headers.values()
    ]:
        lines.append(tr("Not used: {columns}.", columns=some(unused, 30)))
    if "lon" in table and len(lon := table.numbers("lon")[~table.bad]) and np.isfinite(lon).any():
        lat = table.numbers("lat")[~table.bad]
        lines.append(
            tr(
                "Positions: {west:.4f} to {east:.4f}° E, {south:.4f} to {north:.4f}° N.",
                west=np.nanmin(lon),
                east=np.nanmax(lon),
                south=np.nanmin(lat),
                north=np.nanmax(lat),
            )
        )
    if kind == "profiles":
        lines += _logs(path, intake)
    elif kind == "mesh" and "landform_code" in table and "landform" not in table:
        landforms = read_landforms(path, scheme=None, field=None, cell=None, bbox=None, intake=intake)
        lines.append(_cell_count(landforms.cells))
    elif kind == "mesh":
        cells, frame = read_mesh(path, intake)
        lines.append(_cell_count(cells))
        if own := sorted(set(frame.get("landform", ())) - {"", *LANDFORMS}):
            intake.warn(
                tr(
                    "{name}: the published models do not know the class {classes}.",
                    name=table.name,
                    classes=some(own),
                )
            )
    elif kind == "motion" and not {"event", "component"} & table.headers.keys():
        read_observed(path, None, intake)
    else:
        readers = {
            "coefficients": lambda: read_model(str(path), intake),
            "crosswalk": lambda: read_crosswalk(str(path), intake),
            "deep_layers": lambda: read_deep_template(path, intake),
            "soil_curves": lambda: read_soil_curves(path, SoilCurves(), intake),
            "picks": lambda: read_picks(path, intake),
            "events": lambda: read_events(path, intake),
            "stations": lambda: read_stations(path, intake),
            "sites": lambda: read_sites(path, intake, located=False),
        }
        readers.get(kind, lambda: read_table(path, schema_of(kind), intake).good())()
    return lines


def _each_part(parts: list[Path], intake: Intake) -> list[str]:
    lines = []
    for part in parts:
        kind = table_kind(part, intake)
        said = describe(part, kind, intake) if kind else [tr("No command knows its header.")]
        lines += [f"{split_layer(part)[1]}:", *(f"  {line}" for line in said)]
    return lines


def describe(path: Path, kind: str, intake: Intake) -> list[str]:
    """Read a file of a known kind, and say what it holds. Its faults are left in `intake`, or raised."""
    if kind in ("logs", "records", "raster"):
        return {"logs": _logs, "records": _records, "raster": _raster}[kind](path, intake)
    if (kind == "layer" or kind in SIGNS) and len(parts := parts_of(path)) > 1:
        return _each_part(parts, intake)
    if kind == "layer":
        sheet = read_sheet(path, load_schema("mesh"), intake)
        shapes = geometry_in_degrees(sheet, path.name, intake)
        return [
            tr(
                "{form}: {count:,} features, {invalid:,} invalid. Columns: {columns}.",
                form=sheet.form,
                count=len(shapes),
                invalid=np.count_nonzero(~shapely.is_valid(shapes)),
                columns=some(sheet.headers, 30),
            )
        ]
    if kind == "station list":
        return [tr("Measures: {measures}.", measures=some(measures_in(read_observed(path, None, intake))))]
    if kind == "source":
        read_source(path, intake)
    elif kind == "metadata":
        read_xml_metadata(path, intake)
    elif path.suffix.lower() == ".toml":
        read_model(str(path), intake)
    else:
        return _table(path, kind, intake)
    return []
