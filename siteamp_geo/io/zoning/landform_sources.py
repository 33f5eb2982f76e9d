"""Landform codes by mesh cell, from tables, polygons or rasters."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from siteamp_geo.arrays import Floats, Ints
from siteamp_geo.errors import InputError, some
from siteamp_geo.io.files.intake import Intake, Reject, split_layer
from siteamp_geo.io.gis.raster_output import check_grid
from siteamp_geo.io.gis.rasters import check_cells, open_raster
from siteamp_geo.io.tables.table import Table
from siteamp_geo.io.zoning.code_systems import check_landform_system
from siteamp_geo.io.zoning.geography import polygons_of
from siteamp_geo.io.zoning.landform_codes import (
    ORIGINS,
    crosswalk_for,
    labels_of,
    stated_scheme,
    unknown_reason,
    with_edits,
)
from siteamp_geo.io.zoning.landform_files import find_landforms
from siteamp_geo.io.zoning.mesh_parts import Part, merged, stacked
from siteamp_geo.io.zoning.meshes import keyed_cells
from siteamp_geo.language import tr
from siteamp_geo.spatial import meshcode
from siteamp_geo.spatial.cells import Bounds, Cells, Frame, dominant, regrid_mean
from siteamp_geo.spatial.overlay import overlap_areas
from siteamp_geo.zoning.landforms import Crosswalk

_OVERLAP = 1.1  # of a cell's area; neighbours that were drawn apart overlap by less


@dataclass(frozen=True)
class Landforms:
    """`frame` has `landform_code` for each cell, and whatever other mesh columns the source gave."""

    cells: Cells
    frame: pd.DataFrame
    crosswalk: Crosswalk


class _Samples(NamedTuple):
    """The share of each cell that each code of a raster covers."""

    name: str
    keys: Ints
    codes: pd.Categorical
    areas: Floats
    coarse: bool


def _as_coarse(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(coarse=pd.Categorical.from_codes(np.zeros(len(frame), np.int8), ["landform"]))


def _in_order(labels: Iterable[str]) -> list[str]:
    """Numbers by size, so that a tie goes the same way whatever the order of rows and files."""
    return sorted(set(labels), key=lambda label: (len(label), label) if label.isdigit() else (99, label))


def _largest(
    keys: Ints, codes: pd.Categorical, areas: Floats, crosswalk: Crosswalk, split: int
) -> tuple[Cells, pd.DataFrame]:
    labels = _in_order(codes.categories)
    keys, winners = dominant(keys, codes.reorder_categories(labels).codes, areas, crosswalk.families(labels))
    return Cells.from_keys(keys, split), pd.DataFrame(
        {"landform_code": pd.Categorical.from_codes(winners, labels)}
    )


def _from_table(table: Table) -> Part:
    cells, frame = keyed_cells(table, may_be_tokyo=True)
    if "avs30" in frame:
        frame["avs30"] = frame["avs30"].where(frame["avs30"] > 0)
    return Part(table.name, cells, frame)


def _resized(part: Part, crosswalk: Crosswalk, split: int, bbox: Bounds | None) -> Part:
    name, cells, frame = part
    if bbox:
        inside = cells.coarsened(min(split, cells.split)).within(bbox)
        cells, frame = cells[inside], frame[inside].reset_index(drop=True)
    if split > cells.split and len(cells):
        check_cells(len(cells) * (split // cells.split) ** 2, name)
        cells, parent = cells.refined(split)
        inside = cells.within(bbox or cells.frame.bounds)
        cells, frame = cells[inside], frame.iloc[parent[inside]].reset_index(drop=True)
        frame = _as_coarse(frame) if split > meshcode.QUARTER else frame
    elif split < cells.split and len(cells):
        cells, frame = _coarsen(
            cells, frame.drop(columns=ORIGINS.values(), errors="ignore"), crosswalk, split
        )
    return Part(name, cells, frame)


def _coarsen(
    cells: Cells, frame: pd.DataFrame, crosswalk: Crosswalk, split: int
) -> tuple[Cells, pd.DataFrame]:
    """The commonest class and label of each larger cell, the mean of its numbers, and of AVS30 in logs."""
    keys, ones = cells.coarsened(split).keys, np.ones(len(cells))
    larger, result = _largest(keys, frame["landform_code"].array, ones, crosswalk=crosswalk, split=split)
    for name, values in frame.drop(columns="landform_code").items():
        if isinstance(values.dtype, pd.CategoricalDtype):
            values = values.cat.reorder_categories(_in_order(values.cat.categories))
            winners = dominant(
                keys, values.cat.codes.to_numpy(), ones, np.arange(len(values.cat.categories))
            )[1]
            result[name] = pd.Categorical.from_codes(winners, values.cat.categories)
        elif name == "avs30":
            result[name] = np.exp(regrid_mean(cells, np.log(values.to_numpy()), larger))
        else:
            result[name] = regrid_mean(cells, values.to_numpy(), larger)
    return larger, result


def _from_polygons(layers: list[Table], crosswalk: Crosswalk, split: int, bbox: Bounds | None) -> Part:
    """All layers are laid over the mesh together, as a cell may reach across the edge of a tile."""
    name, intake = some((layer.name for layer in layers), 3), layers[0].intake
    shapes = np.concatenate([layer.frame.pop("shape").to_numpy()[~layer.bad] for layer in layers])
    codes = stacked([layer.good()[["landform_code"]] for layer in layers])["landform_code"].array
    kept = ~shapely.is_empty(shapes)
    if len(layers) > 1:  # a tile that is given twice, packed and unpacked, must not weigh twice
        kept &= ~pd.DataFrame({"shape": shapely.to_wkb(shapes), "code": codes}).duplicated().to_numpy()
    shapes, codes = shapes[kept], codes[kept].remove_unused_categories()
    if not len(shapes):
        raise InputError(
            tr("{name}: has no polygon. Give polygons, a raster, or a table with mesh codes.", name=name)
        )
    if (broken := ~shapely.is_valid(shapes)).any():
        shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
        intake.note(tr("{name}: {count:,} invalid polygons were repaired.", name=name, count=broken.sum()))
    frame = Frame.covering(bbox or tuple(shapely.total_bounds(shapes)), split)
    check_grid(frame, name)
    check_cells(int(min(shapely.area(shapes).sum() / np.prod(frame.pixel), frame.height * frame.width)), name)
    keys, polygon, share = overlap_areas(shapes, frame)
    if count := np.count_nonzero(np.bincount(pd.factorize(keys)[0], share) > _OVERLAP):
        intake.warn(
            tr(
                "{name}: polygons lie on top of each other in {count:,} cells. The largest area wins, whichever is on top; to let one layer cover another, such as fill over a natural landform, cut it out of the other first.",
                name=name,
                count=count,
            )
        )
    return Part(name, *_largest(keys, codes[polygon], share, crosswalk=crosswalk, split=split))


def _sample(path: Path, split: int, bbox: Bounds | None, intake: Intake) -> _Samples:
    bits = 27 if split > meshcode.QUARTER else 31  # that a code may take, beside its cell's key
    with open_raster(path, intake, "landform") as raster:
        coarse = raster.is_coarse(split)
        parts, count = [(np.empty(0, np.int64), np.empty(0, np.int64))], 0
        for keys, values in raster.class_samples(split, bbox):
            if (odd := (values % 1 != 0) | (values < 0) | (values >= 2**bits)).any():
                raise InputError(
                    tr(
                        "{name}: holds {value:g}, which is no class code. Give a raster of whole codes, with its nodata set.",
                        name=raster.name,
                        value=values[odd][0],
                    )
                )
            parts.append(
                np.unique(keys.astype(np.int64) << bits | values.astype(np.int64), return_counts=True)
            )
            check_cells(count := count + int(np.count_nonzero(np.diff(parts[-1][0] >> bits))), raster.name)
    pairs, areas = (np.concatenate(column) for column in zip(*parts, strict=True))
    number, values = pd.factorize(pairs & (2**bits - 1), sort=True)
    codes = pd.Categorical.from_codes(number, pd.Index([str(value) for value in values], dtype=str))
    # Rasters differ in their samples to a cell; a whole cell has the most.
    whole = np.bincount(pd.factorize(pairs >> bits)[0], areas).max(initial=1)
    return _Samples(path.name, pairs >> bits, codes, areas / whole, coarse)


def _from_rasters(rasters: list[_Samples], crosswalk: Crosswalk, split: int, intake: Intake) -> Part:
    for raster in rasters:
        check_landform_system(crosswalk, list(raster.codes.categories), raster.name)
        unknown = crosswalk.unknown(list(raster.codes.categories))
        intake.reject(
            [
                Reject(
                    file=raster.name, row=None, column="", value=code, reason=unknown_reason(crosswalk, code)
                )
                for code in unknown
            ],
            1,
        )
    name = some((raster.name for raster in rasters), 3)
    keys, areas = np.concatenate([r.keys for r in rasters]), np.concatenate([r.areas for r in rasters])
    codes = stacked([pd.DataFrame({"code": raster.codes}) for raster in rasters])["code"].array
    known = ~codes.isin(crosswalk.unknown(list(codes.categories)))
    cells, frame = _largest(keys[known], codes[known], areas[known], crosswalk=crosswalk, split=split)
    intake.count(
        tr("Cells of {name}", name=name), len(cells) if known.all() else len(np.unique(keys)), len(cells)
    )
    return Part(name, cells, _as_coarse(frame) if any(raster.coarse for raster in rasters) else frame)


def _raster_splits(paths: list[Path], intake: Intake) -> set[int]:
    splits = set()
    for path in paths:
        with open_raster(path, intake, "landform") as raster:
            splits.add(raster.split)
    return splits


def _reject_unknown(table: Table, crosswalk: Crosswalk) -> None:
    labels, codes = labels_of(table), table.frame["landform_code"].array
    check_landform_system(crosswalk, labels, table.name)
    reasons = {code: unknown_reason(crosswalk, code) for code in crosswalk.unknown(labels)}
    for reason in dict.fromkeys(reasons.values()):
        table.reject(
            codes.isin([code for code in reasons if reasons[code] == reason]), "landform_code", reason
        )


def landforms_in(
    tables: list[Table],
    files: list[Path],
    intake: Intake,
    *,
    scheme: str | None,
    field: str | None,
    cell: str | None,
    bbox: Bounds | None,
) -> Landforms:
    """The cells of tables of mesh codes or polygons, and of raster `files`. There may be none."""
    split = meshcode.SPLITS[cell] if cell else None
    scheme = stated_scheme(tables, scheme, field)
    layers = [table for table in tables if table.sheet.geometry is not None and "mesh" not in table]
    for layer in layers:
        layer.frame["shape"] = shapes = polygons_of(
            layer, tr("Give polygons, a raster, or a table with mesh codes.")
        )
        layer.frame.loc[shapely.is_empty(shapes), "landform_code"] = np.nan
    raster_split = split or max(_raster_splits(files, intake), default=1)
    rasters = [_sample(file, raster_split, bbox, intake) for file in files]
    labels = [
        *(c for table in tables for c in labels_of(table)),
        *(c for r in rasters for c in r.codes.categories),
    ]
    name = some([*(table.name for table in tables), *(raster.name for raster in rasters)], 3)
    crosswalk = with_edits(crosswalk_for(scheme, _in_order(labels), name, intake), tables)
    for table in tables:
        _reject_unknown(table, crosswalk)
    keyed = [_from_table(table) for table in tables if "shape" not in table]
    sizes = {part.cells.split for part in keyed} | ({raster_split} if rasters else set())
    if split is None and len(sizes) > 1:
        raise InputError(
            tr(
                "{name}: these files have cells of {sizes}. Choose one size with --cell.",
                name=name,
                sizes=some(meshcode.CELL_NAMES[size] for size in sorted(sizes)),
            )
        )
    split = split or max(sizes, default=4)
    # Files of one size are joined first, as a larger cell may have its parts in several of them.
    alike = ([part for part in keyed if part.cells.split == size] for size in sorted(sizes))
    parts = [_resized(merged(group, intake), crosswalk, split, bbox) for group in alike if group]
    if layers:
        parts.append(_from_polygons(layers, crosswalk, split, bbox))
    if rasters:
        parts.append(_from_rasters(rasters, crosswalk, split, intake))
    _, cells, frame = merged([part for part in parts if len(part.cells)] or parts[:1], intake)
    return Landforms(cells, frame, crosswalk)


def read_landforms(
    path: Path | list[Path],
    scheme: str | None,
    field: str | None,
    cell: str | None,
    bbox: Bounds | None,
    intake: Intake,
) -> Landforms:
    """One or several files or folders. `cell` defaults to the source's own size, and to 250 m for polygons."""
    paths = [path] if isinstance(path, Path) else path
    with intake.together(tr("Rows of the landform files")) as inner:
        tables, files = find_landforms(paths, field, inner)
        result = landforms_in(tables, files, inner, scheme=scheme, field=field, cell=cell, bbox=bbox)
    if not len(result.cells):
        name = some((split_layer(path)[0].name for path in paths), 3)
        raise InputError(
            tr("{name}: has no cell inside --bbox (west, south, east, north).", name=name)
            if bbox
            else tr("{name}: has no cell on the Japanese mesh.", name=name)
        )
    return result
