"""What a file is, found from its name, its first bytes and its headers."""

from contextlib import suppress
from pathlib import Path

import shapely

from siteamp_geo.errors import InputError
from siteamp_geo.io.files.archives import Member, is_archive, members
from siteamp_geo.io.files.foreign import refuse_foreign
from siteamp_geo.io.files.intake import Intake, split_layer
from siteamp_geo.io.files.safe_xml import parse_xml
from siteamp_geo.io.files.text import decode
from siteamp_geo.io.gis.rasters import is_raster
from siteamp_geo.io.logs import boring_xml
from siteamp_geo.io.logs.nied_soil import is_soil_file
from siteamp_geo.io.logs.nied_stations import nied_station_sheet
from siteamp_geo.io.records import knet, text_records
from siteamp_geo.io.records.seismic import binary_format
from siteamp_geo.io.shaking.motions import is_station_list, motion_schema
from siteamp_geo.io.shaking.sources import is_rupture, meant_suffix, read_json
from siteamp_geo.io.shaking.srcmod import is_fsp
from siteamp_geo.io.sheets.headers import join_angles
from siteamp_geo.io.sheets.schema import Schema, load_schema
from siteamp_geo.io.tables.packed import as_zip, part_names
from siteamp_geo.io.tables.reader import read_sheet
from siteamp_geo.language import mark, tr

# Every answer of `kind_of`, as it is called in messages.
KINDS = {
    "logs": mark("boring logs"),
    "records": mark("ground-motion records"),
    "raster": mark("a raster"),
    "layer": mark("a vector layer"),
    "source": mark("an earthquake source"),
    "metadata": mark("StationXML or QuakeML"),
    "station list": mark("a ShakeMap station list"),
    "coefficients": mark("a coefficients table"),
    "deep_layers": mark("a deep_layers table"),
    "soil_curves": mark("a soil_curves table"),
    "profiles": mark("a profiles table"),
    "picks": mark("a picks table"),
    "motion": mark("a motion table"),
    "peaks": mark("a peaks table"),
    "sites": mark("a sites table"),
    "crosswalk": mark("a crosswalk table"),
    "mesh": mark("a mesh table"),
    "events": mark("an events table"),
    "stations": mark("a stations table"),
}
# A table is of the first kind for which it has a column out of every group.
SIGNS: dict[str, tuple[tuple[str, ...], ...]] = {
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


def schema_of(kind: str) -> Schema:
    return motion_schema() if kind == "motion" else load_schema(kind)


def _fields(headers: list[str], kind: str) -> set[str]:
    names = (match.field.name for header in headers if (match := schema_of(kind).match(header)))
    return {"sa_" if name.startswith("sa_") else name for name in names}


def table_kind(path: Path, intake: Intake) -> str | None:
    everything = Schema(
        "", "", tuple(dict.fromkeys(field for kind in SIGNS for field in schema_of(kind).fields))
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
    for kind, groups in SIGNS.items():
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


def parts_of(path: Path) -> list[Path]:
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
    for part in parts_of(path):
        if kind := table_kind(part, intake):
            return kind
    if _holds_columns(file, intake):
        return "records"
    raise InputError(
        tr(
            "{name}: has no header or layout that any command knows. The manual's page on tables lists "
            "the columns.",
            name=file.name,
        )
    )
