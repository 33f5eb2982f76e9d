"""Tables written as CSV, GeoPackage or Parquet, by the file's extension."""

import codecs
import itertools
import json
import string
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import shapely
from pyarrow import csv as arrow_csv

from siteamp_geo.arrays import Labels
from siteamp_geo.io.files.cell_values import FORMULA_STARTS
from siteamp_geo.io.files.gdal_paths import writable
from siteamp_geo.spatial.cells import Cells

_CHUNK = 250_000
_THREADS = 4


def _guard(text: str) -> str:
    """Keep a spreadsheet from running text as a formula. The reader takes the mark off again."""
    plain_number = text[1:].replace(".", "", 1).isdigit() and text[0] == "-"
    return "'" + text if text.startswith(FORMULA_STARTS) and not plain_number else text


def _is_text(values: pd.Series) -> bool:
    return not (pd.api.types.is_numeric_dtype(values) or pd.api.types.is_bool_dtype(values))


def _arrow(frame: pd.DataFrame) -> pa.Table:
    columns = {}
    for name, values in frame.items():
        if name == "mesh" and not _is_text(values):
            columns[name] = pa.array(values, from_pandas=True).cast(pa.int64()).cast(pa.string())
        else:
            array = pa.array(values, from_pandas=True)
            columns[name] = array.cast(pa.string()) if pa.types.is_null(array.type) else array
    return pa.table(columns)


def _write_csv(path: Path, frame: pd.DataFrame) -> None:
    texts, words = {}, [_guard(name) for name in frame]
    for name in (name for name in frame if _is_text(frame[name])):
        cells = frame[name].astype("category").array
        labels = [_guard(str(label)) for label in cells.categories]
        texts[name] = pa.DictionaryArray.from_arrays(
            pa.array(cells.codes, mask=cells.codes < 0), pa.array(labels, pa.string())
        )
        words += labels
    everything = "".join(words)
    quoting = "needed" if any(mark in everything for mark in ',"\r\n') else "none"
    header = ",".join(
        '"{}"'.format(w.replace('"', '""')) if any(m in w for m in ',"\r\n') else w
        for w in words[: frame.shape[1]]
    )
    options = arrow_csv.WriteOptions(include_header=False, quoting_style=quoting)

    def lines(first: int) -> pa.Buffer:
        numbers, sink = (
            _arrow(frame.iloc[first : first + _CHUNK].drop(columns=list(texts))),
            pa.BufferOutputStream(),
        )
        columns = [
            texts[name].slice(first, _CHUNK).cast(pa.string()) if name in texts else _trim(numbers[name])
            for name in frame
        ]
        arrow_csv.write_csv(pa.table(columns, names=list(frame)), sink, options)
        return sink.getvalue()

    with path.open("wb") as stream, ThreadPoolExecutor(_THREADS) as pool:
        # Excel reads UTF-8 only behind a byte-order mark; plain ASCII is better off without one.
        stream.write((b"" if everything.isascii() else codecs.BOM_UTF8) + header.encode() + b"\n")
        starts = range(0, len(frame), _CHUNK)
        for first in range(0, len(starts), _THREADS):
            stream.writelines(pool.map(lines, starts[first : first + _THREADS]))


def _trim(column: pa.ChunkedArray) -> pa.ChunkedArray:
    """Round away the last binary digits, which would print as 0.30000000000000004."""
    if column.type != pa.float64():
        return column
    values = column.to_numpy()
    with np.errstate(all="ignore"):
        scale = 10.0 ** np.clip(9 - np.floor(np.log10(np.abs(np.where(values == 0, 1, values)))), 0, 22)
        return pa.array(np.round(values * scale) / scale, from_pandas=True)


def points_of(frame: pd.DataFrame) -> Labels:
    """A point for each row, and None where it has no position."""
    points = shapely.points(frame["lon"].to_numpy(float), frame["lat"].to_numpy(float))
    points[frame["lon"].isna().to_numpy()] = None
    return points


def _geometry(frame: pd.DataFrame) -> Labels | None:
    if "lon" in frame:
        return points_of(frame)
    if "mesh" in frame:
        return shapely.box(*Cells.from_codes(frame["mesh"].to_numpy(np.int64)).corners())
    return None


def _distinct_names(names: list[str], *reserved: str) -> list[str]:
    """A user's columns may clash with the format's own, or differ only in case; such ones get a number."""
    taken, result = set(reserved), []
    for name in names:
        choices = (f"{name}_{number}" if number else name for number in itertools.count())
        result.append(next(choice for choice in choices if choice.lower() not in taken))
        taken.add(result[-1].lower())
    return result


def _write_geopackage(path: Path, frame: pd.DataFrame) -> None:
    with writable(path) as target:
        _write_layer(target, _layer_name(path), frame)


def _layer_name(path: Path) -> str:
    """The file's stem, unless it begins as GDAL lets no table of a GeoPackage begin."""
    reserved = path.stem.lower().startswith(("gpkg", "sqlite_")) or path.stem[
        0
    ] in string.punctuation.replace("_", "")
    return f"_{path.stem}" if reserved else path.stem


def _write_layer(target: str, layer: str, frame: pd.DataFrame) -> None:
    import pyogrio

    for first in range(0, max(len(frame), 1), _CHUNK):
        part = frame.iloc[first : first + _CHUNK]
        drawn = "geometry" in part and shapely.is_geometry(part["geometry"].to_numpy(object)).any()
        shapes = part["geometry"].to_numpy() if drawn else _geometry(part)
        table = _arrow(part.drop(columns=["geometry"] * int(drawn)))
        table = table.rename_columns(_distinct_names(table.column_names, "fid", "geom"))
        table = table.cast(
            pa.schema(
                [(f.name, pa.string() if pa.types.is_dictionary(f.type) else f.type) for f in table.schema]
            )
        )
        spatial = {}
        if shapes is not None:
            table = table.append_column("geom", pa.array(shapely.to_wkb(shapes), pa.binary()))
            spatial = {
                "geometry_name": "geom",
                "geometry_type": next(
                    (shape.geom_type for shape in shapes if shape), "Point" if "lon" in part else "Polygon"
                ),
                "crs": "EPSG:6668",
            }
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                # Version 1.2 opens without a warning in the GDAL of QGIS 3.22.
                pyogrio.write_arrow(
                    table,
                    target,
                    layer=layer,
                    driver="GPKG",
                    append=first > 0,
                    dataset_options={"VERSION": "1.2"},
                    **spatial,
                )
        except RuntimeError as error:
            raise OSError(str(error)) from error


def _write_parquet(path: Path, frame: pd.DataFrame) -> None:
    table = _arrow(frame)
    if "lon" in frame:
        from pyproj import CRS

        column = {"encoding": "WKB", "geometry_types": ["Point"], "crs": CRS("EPSG:6668").to_json_dict()}
        geo = {"version": "1.0.0", "primary_column": "geometry", "columns": {"geometry": column}}
        table = table.rename_columns(_distinct_names(table.column_names, "geometry"))
        table = table.append_column("geometry", pa.array(shapely.to_wkb(_geometry(frame)), pa.binary()))
        table = table.replace_schema_metadata({"geo": json.dumps(geo)})
    with path.open("wb") as stream:
        pq.write_table(table, stream)


def write_table(path: Path, frame: pd.DataFrame) -> None:
    """Sites become points and mesh cells polygons in a GeoPackage; a `geometry` column is used as it is."""
    {".csv": _write_csv, ".gpkg": _write_geopackage, ".parquet": _write_parquet}[path.suffix.lower()](
        path, frame
    )
