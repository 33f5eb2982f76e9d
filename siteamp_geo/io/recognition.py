"""What a file is, found by trying the readers that the commands use."""

from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
import shapely

from siteamp_geo.errors import InputError, some
from siteamp_geo.ground.columns import SoilCurves
from siteamp_geo.io.files.archives import Member, is_archive, members
from siteamp_geo.io.files.foreign import refuse_foreign
from siteamp_geo.io.files.intake import Intake, split_layer
from siteamp_geo.io.files.safe_xml import parse_xml
from siteamp_geo.io.files.text import decode
from siteamp_geo.io.gis.rasters import is_raster, open_raster
from siteamp_geo.io.gis.vectors import geometry_in_degrees
from siteamp_geo.io.logs import boring_xml
from siteamp_geo.io.logs.ground_tables import read_deep_template, read_soil_curves
from siteamp_geo.io.logs.nied_soil import is_soil_file
from siteamp_geo.io.logs.nied_stations import nied_station_sheet
from siteamp_geo.io.logs.profiles import read_profiles
from siteamp_geo.io.logs.stations import read_sites, read_stations
from siteamp_geo.io.records import knet, text_records
from siteamp_geo.io.records.catalogues import read_events, read_picks
from siteamp_geo.io.records.seismic import binary_format
from siteamp_geo.io.records.waveforms import RecordFiles, read_records, read_traces, read_xml_metadata
from siteamp_geo.io.shaking.motions import is_station_list, measures_in, motion_schema, read_observed
from siteamp_geo.io.shaking.sources import is_rupture, meant_suffix, read_json, read_source
from siteamp_geo.io.shaking.srcmod import is_fsp
from siteamp_geo.io.sheets.headers import join_angles
from siteamp_geo.io.sheets.schema import Schema, load_schema
from siteamp_geo.io.tables.packed import as_zip, part_names
from siteamp_geo.io.tables.reader import read_sheet, read_table, table_of
from siteamp_geo.io.zoning.crosswalks import read_crosswalk
from siteamp_geo.io.zoning.landform_sources import read_landforms
from siteamp_geo.io.zoning.meshes import read_mesh
from siteamp_geo.io.zoning.models import read_model
from siteamp_geo.records.record import Record
from siteamp_geo.zoning.landforms import LANDFORMS
from siteamp_geo.zoning.site_values import site_values

# A table is of the first kind for which it has a column out of every group.
_SIGNS: dict[str, tuple[tuple[str, ...], ...]] = {
    "coefficients": (("a",), ("landform",)),
    "deep_layers": (("fraction",),),
    "soil_curves": (("modulus_ratio",), ("damping",)),
    "profiles": (("vs", "n_value", "blows"), ("top", "bottom", "thickness", "test_depth")),
    "picks": (("s_start",),),
    "motion": (("pga", "pgv", "intensity", "sa_"),),
    "peaks": (("order",), ("frequency",)),
    "sites": (("site", "lon", "easting", "x"), ("avs30", "vsbar", "hs", "join_status")),
    "crosswalk": (("code",), ("landform",)),
    "mesh": (("mesh",),),
    "events": (("time",), ("depth",)),
    "stations": (("site",), ("lon", "easting", "x")),
}


def _schema(kind: str) -> Schema:
    return motion_schema() if kind == "motion" else load_schema(kind)


def _fields(headers: list[str], kind: str) -> set[str]:
    names = (match.field.name for header in headers if (match := _schema(kind).match(header)))
    return {"sa_" if name.startswith("sa_") else name for name in names}


def _table_kind(path: Path, intake: Intake) -> str | None:
    everything = Schema(
        "", "", tuple(dict.fromkeys(field for kind in _SIGNS for field in _schema(kind).fields))
    )
    sheet = read_sheet(path, everything, Intake(encoding=intake.encoding, quiet=True))
    join_angles(sheet, everything)
    points = sheet.geometry is not None and (shapely.get_dimensions(sheet.geometry) == 0).any()
    placed = points or bool(_fields(sheet.headers, "sites") & {"lon", "easting", "x"})
    # A column called code may hold mesh codes, class codes or the names of sites.
    keyed = "mesh" in _fields([header for header in sheet.headers if header.lower() != "code"], "mesh")
    unlikely = {
        "crosswalk": keyed,
        "sites": not placed and "mesh" in _fields(sheet.headers, "mesh"),
        "mesh": not keyed and (placed or sheet.geometry is not None),
    }
    for kind, groups in _SIGNS.items():
        fields = _fields(sheet.headers, kind) | ({"lon"} if points else set())
        if all(fields & set(group) for group in groups) and not unlikely.get(kind):
            return kind
    return "layer" if sheet.geometry is not None else None


def _xml_kind(member: Member, packed: bool, intake: Intake) -> str | None:
    """None for the indexes and descriptions that an archive carries beside its data."""
    try:
        root = parse_xml(member.data, member.name, intake.encoding).tag
    except InputError:
        if packed:
            return None
        raise
    if root == boring_xml.ROOT:
        return "logs"
    return "metadata" if not packed or root.lower().endswith(("fdsnstationxml", "quakeml")) else None


def _member_kind(member: Member, packed: bool, intake: Intake) -> str | None:
    if member.error:
        raise InputError(f"{member.name}: {member.error}")
    if member.base.lower().endswith(".xml"):
        return _xml_kind(member, packed, intake)
    head = member.data[:8000].replace(b"\0", b"").decode("ascii", "ignore").replace("\r", "")
    if is_fsp(head) and not packed:
        return "source"
    if is_soil_file(member.data):
        return "logs"
    signs = (knet.is_knet, text_records.is_jma, text_records.is_peer)
    return "records" if binary_format(member.data) or any(sign(head) for sign in signs) else None


def _parts(path: Path) -> list[Path]:
    """Each table and layer of an archive that holds several, if none is named; else the path itself."""
    file, layer = split_layer(path)
    if layer or not is_archive(file):
        return [path]
    with as_zip(file) as packed:
        tables, layers = part_names(packed) if packed.suffix.lower() == ".zip" else ([], [])
    names = list(dict.fromkeys(tables or layers))
    return [Path(f"{file}|layername={name}") for name in names] if len(names) > 1 else [path]


def _holds_columns(file: Path, intake: Intake) -> bool:
    for member in members(file, False, Intake(quiet=True)):
        with suppress(InputError):  # a workbook or Parquet file is no text
            if text_records.is_columns(decode(member.data, member.name, intake.encoding)[:8000]):
                return True
    return False


def kind_of(path: Path, intake: Intake) -> str:
    file = split_layer(path)[0]
    suffix = meant_suffix(file)
    refuse_foreign(file)
    if is_raster(file):
        return "raster"
    if suffix == ".fsp":
        return "source"
    if suffix == ".toml":
        return "coefficients" if file.name == "model.toml" else "source"
    if suffix in (".json", ".geojson"):
        document = read_json(file, intake)
        if is_station_list(document):
            return "station list"
        if is_rupture(document):
            return "source"
    if nied_station_sheet(file, intake.encoding):
        return "stations"
    if file.stat().st_size < 2**26 or is_archive(file):
        for member in members(file, False, Intake(quiet=True)):
            if kind := _member_kind(member, is_archive(file), intake):
                return kind
    for part in _parts(path):
        if kind := _table_kind(part, intake):
            return kind
    if _holds_columns(file, intake):
        return "records"
    raise InputError(
        f"{file.name}: has no header or layout that any command knows. The manual's page on tables lists the columns."
    )


def _logs(path: Path, intake: Intake) -> list[str]:
    table = site_values(read_profiles([path], intake))
    words = Counter(word for status in table["status"] for word in status.split(";"))
    return [
        f"Logs: {len(table):,}; with AVS30: {table['avs30'].count():,}. Status: {some((f'{word} {count}' for word, count in words.most_common()), 30)}."
    ]


def _any_records(path: Path, intake: Intake) -> list[Record]:
    """The records as those of earthquakes, or else as microtremor, which may have gaps."""
    try:
        return read_records(RecordFiles([path]), intake)
    except InputError as error:
        records = read_records(
            RecordFiles([path], microtremor=True), Intake(True, intake.crs, intake.encoding, quiet=True)
        )
        intake.warn(f"Only `hv` can use it, as microtremor. The other commands say: {error}")
        return records


def _records(path: Path, intake: Intake) -> list[str]:
    records = _any_records(path, intake)
    forms = {
        read_traces(member, intake)[0]
        for member in members(path, False, Intake(quiet=True))
        if not intake.rejects
    }
    lines = [
        f"{record.label}: {some(' '.join(key) for key in record.channels)}; {record.duration:g} s at {1 / record.dt:g} Hz, in {record.unit or 'an unknown unit'}."
        for record in records[:50]
    ]
    return [f"Format: {some(sorted(filter(None, forms)))}."] * bool(forms) + lines


def _raster(path: Path, intake: Intake) -> list[str]:
    with open_raster(path, intake) as raster:
        data = raster.dataset
        values = data.read(1, out_shape=(min(data.height, 1000), min(data.width, 1000)), masked=True)
        span = f"from {values.min():g} to {values.max():g}" if values.count() else "all nodata"
        return [
            f"{data.width:,} × {data.height:,} pixels, {data.count} band(s), {raster.crs.name}, nodata {data.nodata}.",
            f"It covers {', '.join(f'{edge:.4f}' for edge in raster.bounds)}; a sample of band 1 is {span}.",
        ]


def _table(path: Path, kind: str, intake: Intake) -> list[str]:
    """How the table was understood, after its own reader has had its say."""
    trial, file = Intake(True, intake.crs, intake.encoding, quiet=True), split_layer(path)[0]
    listed = nied_station_sheet(file, intake.encoding)
    table = (
        table_of(listed, file.name, _schema(kind), trial)
        if listed
        else read_table(path, _schema(kind), trial)
    )
    lines = [
        f"Read as {table.sheet.form}.",
        "Columns: "
        + some(
            (field if field == header else f"{header} → {field}" for field, header in table.headers.items()),
            60,
        )
        + ".",
    ]
    if unused := [
        header for header in table.sheet.headers if header and header not in table.headers.values()
    ]:
        lines.append(f"Not used: {some(unused, 30)}.")
    if "lon" in table and len(lon := table.numbers("lon")[~table.bad]) and np.isfinite(lon).any():
        lat = table.numbers("lat")[~table.bad]
        lines.append(
            f"Positions: {np.nanmin(lon):.4f} to {np.nanmax(lon):.4f}° E, {np.nanmin(lat):.4f} to {np.nanmax(lat):.4f}° N."
        )
    if kind == "profiles":
        lines += _logs(path, intake)
    elif kind == "mesh" and "landform_code" in table and "landform" not in table:
        lines.append(
            f"{len(cells := read_landforms(path, None, None, None, None, intake).cells):,} cells of {cells.name}."
        )
    elif kind == "mesh":
        cells, frame = read_mesh(path, intake)
        lines.append(f"{len(cells):,} cells of {cells.name}.")
        if own := sorted(set(frame.get("landform", ())) - {"", *LANDFORMS}):
            intake.warn(f"{table.name}: the published models do not know the class {some(own)}.")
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
        readers.get(kind, lambda: read_table(path, _schema(kind), intake).good())()
    return lines


def _each_part(parts: list[Path], intake: Intake) -> list[str]:
    lines = []
    for part in parts:
        kind = _table_kind(part, intake)
        said = describe(part, kind, intake) if kind else ["No command knows its header."]
        lines += [f"{split_layer(part)[1]}:", *(f"  {line}" for line in said)]
    return lines


def describe(path: Path, kind: str, intake: Intake) -> list[str]:
    """Read a file of a known kind, and say what it holds. Its faults are left in `intake`, or raised."""
    if kind in ("logs", "records", "raster"):
        return {"logs": _logs, "records": _records, "raster": _raster}[kind](path, intake)
    if (kind == "layer" or kind in _SIGNS) and len(parts := _parts(path)) > 1:
        return _each_part(parts, intake)
    if kind == "layer":
        sheet = read_sheet(path, load_schema("mesh"), intake)
        shapes = geometry_in_degrees(sheet, path.name, intake)
        return [
            f"{sheet.form}: {len(shapes):,} features, {np.count_nonzero(~shapely.is_valid(shapes)):,} invalid. Columns: {some(sheet.headers, 30)}."
        ]
    if kind == "station list":
        return [f"Measures: {some(measures_in(read_observed(path, None, intake)))}."]
    if kind == "source":
        read_source(path, intake)
    elif kind == "metadata":
        read_xml_metadata(path, intake)
    elif path.suffix.lower() == ".toml":
        read_model(str(path), intake)
    else:
        return _table(path, kind, intake)
    return []
