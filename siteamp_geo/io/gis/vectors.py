"""Vector layers in any format that GDAL reads, and Parquet."""

import codecs
import io
import json
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path, PurePosixPath

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import shapely
from pyproj import CRS
from pyproj.exceptions import CRSError

from siteamp_geo import limits
from siteamp_geo.arrays import Labels
from siteamp_geo.errors import InputError, some
from siteamp_geo.io.files.archives import DAMAGED, check_zip
from siteamp_geo.io.files.gdal_paths import STAND_IN, readable
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.files.text import detect_encoding, read_bytes
from siteamp_geo.io.files.zip_names import member_name
from siteamp_geo.io.sheets.sheet import Sheet, check_size
from siteamp_geo.language import tr
from siteamp_geo.spatial.datum import is_tokyo, parse_crs, to_degrees

VECTOR_SUFFIXES = (".gpkg", ".shp", ".geojson", ".json", ".topojson", ".fgb", ".kml", ".gml", ".sqlite")


def _sheet(form: str, table: pa.Table, geometry: str | None, crs: CRS | None) -> Sheet:
    shapes = None
    if geometry in table.column_names:
        shapes = shapely.from_wkb(table[geometry].to_numpy(), on_invalid="ignore")
        table = table.drop_columns([geometry])
    rows = np.arange(1, table.num_rows + 1, dtype=np.int32)
    return Sheet(form, table.column_names, dict(enumerate(table.columns)), rows, geometry=shapes, crs=crs)


def read_parquet(path: Path) -> Sheet:
    try:
        # Given a path, pyarrow would expand a ~ and take a folder named a=b for a column.
        with pa.OSFile(str(path.absolute())) as stream:
            about = pq.read_metadata(stream)
            check_size(path.name, about.num_rows, about.num_columns)
            layout = pq.read_schema(stream)
            texts = [f.name for f in layout if "string" in str(f.type) and f.name != "mesh"]
            table = pq.read_table(stream, read_dictionary=texts)
        geo = json.loads((layout.metadata or {}).get(b"geo", b"{}"))
        column = geo.get("primary_column")
        crs = geo["columns"][column].get("crs", "OGC:CRS84") if column else None
        table.validate(full=True)
        return _sheet("Parquet", table, column, CRS.from_user_input(crs) if crs else None)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError, CRSError) as error:
        raise InputError(
            tr("{name}: is not a readable Parquet file ({reason}).", name=path.name, reason=str(error)[:200])
        ) from None


@contextmanager
def _gdal_errors(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except UnboundLocalError:  # pyogrio's answer to a CRS whose text is not UTF-8
        raise InputError(
            tr("{name}: its CRS cannot be read. Remove its .prj, and give --crs.", name=path.name)
        ) from None
    except (RuntimeError, UnicodeError, pa.ArrowException) as error:
        reason = str(error).split(";")[0]
        raise InputError(
            tr(
                "{name}: cannot be read as a vector layer ({reason}). Export it again as GeoPackage.",
                name=path.name,
                reason=reason,
            )
        ) from None


def is_layer(path: Path) -> bool:
    """Whether a file is meant as a vector layer: by its extension, else by GDAL's judgement."""
    import pyogrio

    if path.suffix.lower() in VECTOR_SUFFIXES:
        return True
    try:
        with _gdal_errors(path), readable(path) as source:
            return len(pyogrio.list_layers(source)) > 0
    except InputError:
        return False


def _zipped_members(path: Path, suffixes: tuple[str, ...]) -> dict[str, zipfile.ZipInfo]:
    check_zip(path, limits.ARCHIVE_BYTES)
    files: dict[str, zipfile.ZipInfo] = {}
    with zipfile.ZipFile(path) as zipped:
        for info in zipped.infolist():
            seen = PurePosixPath(member_name(info))
            if seen.name.lower().endswith(suffixes) and "__MACOSX" not in seen.parts:
                files[str(seen.with_suffix("")) if seen.stem in files else seen.stem] = info
    return files


def zipped_files(path: Path, suffixes: tuple[str, ...]) -> dict[str, str]:
    """A ZIP's files of these kinds: the names that people see, and those that zipfile knows them by."""
    return {seen: info.filename for seen, info in _zipped_members(path, suffixes).items()}


def choose_layer(path: Path, names: list[str], wanted: str | None) -> str:
    if wanted in names or (wanted is None and len(names) == 1):
        return wanted or names[0]
    if not names:
        raise InputError(tr("{name}: has no layer.", name=path.name))
    raise InputError(
        tr(
            '{name}: has the layers {layers}. Name one, as in "{name}|layername={first}".',
            name=path.name,
            layers=some(names),
            first=names[0],
        )
    )


def _repacked(path: Path, name: str) -> bytes:
    """A ZIP of one layer's files alone, under a plain name."""
    stem, renamed = name.rpartition(".")[0], io.BytesIO()
    try:
        with zipfile.ZipFile(path) as old, zipfile.ZipFile(renamed, "w") as new:
            for info in old.infolist():
                own, _, suffix = member_name(info).rpartition(".")
                if own == stem and (name.lower().endswith(".shp") or member_name(info) == name):
                    new.writestr(f"{STAND_IN}.{suffix}", old.read(info))
    except DAMAGED as error:
        raise InputError(
            tr("{name}: is a damaged archive ({reason}). Download it again.", name=path.name, reason=error)
        ) from None
    return renamed.getvalue()


def _zipped_source(path: Path, wanted: str | None) -> tuple[str | bytes, str | None, bool]:
    """What GDAL can open of a layer in a ZIP, the layer still to be found in that, and whether it is a shapefile."""
    shapefiles = _zipped_members(path, (".shp",))
    files = shapefiles or _zipped_members(path, VECTOR_SUFFIXES)
    # 国土数値情報 ships a river's lines beside its nodes.
    names = [name for name in files if name == wanted or not name.endswith("RiverNode")]
    inner = wanted if len(names) == 1 and not shapefiles and wanted not in names else None
    name = member_name(files[choose_layer(path, names, None if inner else wanted)])
    source = f"/vsizip/{path.absolute()}/{name}" if name.isascii() else _repacked(path, name)
    return source, inner, bool(shapefiles)


def _recoded_json(path: Path, encoding: str | None) -> bytes | None:
    """GeoJSON in UTF-8, the only encoding that GDAL reads it in; None if the file needs no change."""
    if path.suffix.lower() not in (".geojson", ".json"):
        return None
    data = read_bytes(path, limits.TABLE_BYTES)
    found = detect_encoding(data, path.name, encoding)
    return None if found in ("utf-8", "utf-8-sig") else data.decode(found).encode()


@contextmanager
def _layer_source(
    path: Path, wanted: str | None, encoding: str | None
) -> Iterator[tuple[str | bytes, str | None, bool]]:
    """What GDAL is to open, the layer in it, and whether it is a shapefile."""
    import pyogrio

    suffix = path.suffix.lower()
    shapefile = suffix in (".shp", ".dbf")
    with ExitStack() as stack:
        if suffix == ".zip":
            source, wanted, shapefile = _zipped_source(path, wanted)
        elif recoded := _recoded_json(path, encoding):
            source, wanted = recoded, None
        else:
            source = stack.enter_context(readable(path))
        layers = [] if shapefile else [n for n, _ in pyogrio.list_layers(source) if n != "layer_styles"]
        # A layer that is named after its file has another name in a copy of the file.
        sole = len(layers) == 1 and wanted in (None, path.stem)
        if shapefile or (sole and isinstance(source, bytes)):
            yield source, None, shapefile
        else:
            yield source, layers[0] if sole else choose_layer(path, layers, wanted), False


def read_layer(path: Path, layer: str | None, encoding: str | None) -> Sheet:
    import pyogrio

    with _gdal_errors(path), _layer_source(path, layer, encoding) as (source, layer, shapefile):
        # Japanese shapefiles often lack a .cpg or carry a wrong one, so their bytes are judged as text files are.
        about = pyogrio.read_info(source, layer=layer, encoding="latin1" if shapefile else None)
        check_size(path.name, about["features"], len(about["fields"]))
        meta, table = pyogrio.read_arrow(source, layer=layer, encoding="latin1" if shapefile else None)
        table.validate(full=True)
        crs = CRS.from_user_input(meta["crs"]) if meta["crs"] else None
        form, used = about["driver"], ""
        if shapefile:
            table, used = _recode(table, path.name, encoding)
            form = tr("{driver} in {encoding}", driver=form, encoding=used)
        undefined = crs is not None and (crs.is_engineering or crs.name.lower().startswith("undefined"))
        geometry, crs = meta["geometry_name"] or "wkb_geometry", None if undefined else crs
        try:
            sheet = _sheet(form, table, geometry, crs)
        except NotImplementedError:  # shapely knows no arcs; this slower reader turns them into lines
            shapes = pa.array(pyogrio.raw.read(source, layer=layer, columns=[])[2], pa.binary())
            table = table.drop_columns([geometry]).append_column(geometry, shapes)
            sheet = _sheet(form, table, geometry, crs)
        sheet.encoding = used
        return sheet


def rows_at(path: Path, lon: float, lat: float) -> pd.DataFrame:
    """The features of a layer in degrees that hold a point, found through its spatial index."""
    import pyogrio

    with _gdal_errors(path), readable(path) as source:
        return pyogrio.read_arrow(source, bbox=(lon, lat, lon + 1e-9, lat + 1e-9))[1].to_pandas()


def _field_text(stand_in: str, encoding: str) -> str:
    """A DBF counts widths in bytes, so a name or value may end in part of a character, which goes."""
    return codecs.getincrementaldecoder(encoding)().decode(stand_in.encode("latin1"))


def _field_encoding(words: list[str], name: str, given: str | None) -> str:
    whole = "\n".join(words).encode("latin1")
    for encoding in ("utf-8", "cp932"):
        with suppress(UnicodeError):
            text = "\n".join(_field_text(word, encoding) for word in words)
            if not text.isascii() and (encoding == "utf-8" or given in (None, encoding)):
                whole = text.encode(encoding)
                break
    return detect_encoding(whole, name, given)


def _recode(table: pa.Table, name: str, given: str | None) -> tuple[pa.Table, str]:
    """Decode a table's Latin-1 stand-ins for bytes."""
    coded = {
        i: column.combine_chunks().dictionary_encode()
        for i, column in enumerate(table.columns)
        if "string" in str(column.type)
    }
    words = {i: array.dictionary.to_pylist() for i, array in coded.items()}
    everything = [*table.column_names, *(word for group in words.values() for word in group)]
    encoding = _field_encoding([word for word in everything if not word.isascii()], name, given)

    def mend(texts: list[str]) -> list[str]:
        return [text if text.isascii() else _field_text(text, encoding) for text in texts]

    columns = [
        pa.array(mend(words[i]), pa.string()).take(coded[i].indices) if i in coded else c
        for i, c in enumerate(table.columns)
    ]
    return pa.table(columns, names=mend(table.column_names)), encoding


def crs_of(stated: CRS | None, name: str, intake: Intake) -> CRS:
    """The CRS of a layer or raster: its own, else the one that the user names."""
    if stated is None and intake.crs is None:
        raise InputError(
            tr("{name}: has no CRS. Name it with --crs, such as EPSG:6668 for JGD2011 degrees.", name=name)
        )
    crs = stated or parse_crs(intake.crs or "")
    if is_tokyo(crs):
        intake.note(tr("{name}: converted from the Tokyo datum.", name=name))
    return crs


def geometry_in_degrees(sheet: Sheet, name: str, intake: Intake) -> Labels:
    """A layer's geometries in JGD2011 degrees."""
    if sheet.geometry is None:
        raise InputError(tr("{name}: has no geometry. Give a vector layer.", name=name))
    crs = crs_of(sheet.crs, name, intake)
    shapes = shapely.transform(
        sheet.geometry, lambda xy: np.column_stack(to_degrees(xy[:, 0], xy[:, 1], crs))
    )
    if (np.abs(shapely.bounds(shapes)) > [360, 90, 360, 90]).any():
        raise InputError(
            tr(
                "{name}: its coordinates do not fit {crs}. Is the CRS wrong, or are longitude and latitude "
                "swapped?",
                name=name,
                crs=crs.name,
            )
        )
    return shapes
