"""Tables keyed by mesh code."""

from pathlib import Path

import numpy as np
import pandas as pd

from siteamp_geo.arrays import Ints
from siteamp_geo.errors import InputError
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.tables.labels import class_label, region_label
from siteamp_geo.io.tables.positions import stated_systems
from siteamp_geo.io.tables.reader import read_table
from siteamp_geo.io.tables.table import Table
from siteamp_geo.io.zoning.code_systems import check_mesh_system, mesh_split
from siteamp_geo.language import tr
from siteamp_geo.spatial import meshcode
from siteamp_geo.spatial.cells import Bounds, Cells
from siteamp_geo.spatial.datum import is_tokyo, parse_crs, shift_tokyo_cells
from siteamp_geo.spatial.regions import region_at, region_of_prefecture


def relabel(values: pd.Categorical | pd.Series, labels: list[str]) -> pd.Categorical:
    """`values` with its categories renamed to `labels`, which may merge some."""
    number, distinct = pd.factorize(np.array(labels, dtype=object))
    return pd.Categorical.from_codes(
        number.astype(np.int32)[pd.Categorical(values).codes], distinct.astype(str)
    )


def _repeats(keys: Ints, candidates: Ints) -> Ints:
    """Rows among `candidates` whose cell stands in another row too."""
    ordered = np.sort(keys[candidates])
    return candidates & np.isin(keys, ordered[1:][ordered[1:] == ordered[:-1]])


def _on_tokyo_datum(table: Table, by_option: bool) -> bool:
    """What the table says of its mesh codes, else its layer, else the user."""
    stated = {is_tokyo(crs) for crs, _ in stated_systems(table)}
    if len(stated) > 1:
        raise InputError(
            tr(
                "{name}: mixes mesh codes of the Tokyo datum with today's. Part them into two files.",
                name=table.name,
            )
        )
    crs = table.sheet.crs or (parse_crs(table.intake.crs) if table.intake.crs and by_option else None)
    return stated.pop() if stated else bool(crs and is_tokyo(crs))


def keyed_cells(table: Table, may_be_tokyo: bool = False) -> tuple[Cells, pd.DataFrame]:
    """Check a table's mesh codes, and return its valid rows with their cells."""
    table.need_values("mesh")
    codes = np.clip(np.nan_to_num(table.numbers("mesh")), 0, 1e15).astype(np.int64)
    split = mesh_split(table, codes)
    row, column, valid = meshcode.decode(codes, split)
    digits = meshcode.DIGITS[split]
    sized = (codes >= 10 ** (digits - 1)) & (codes < 10**digits)
    check_mesh_system(table, codes, split, sized=sized, valid=valid)
    table.reject(
        ~sized & (codes >= 10**7) & (codes < 10**12),
        "mesh",
        tr(
            "is of another cell size than the other rows, which have {digits} digits. Use one size.",
            digits=digits,
        ),
    )
    table.reject(
        ~valid | (table.numbers("mesh") != codes),
        "mesh",
        tr("is not a JIS X 0410 code of 8 to 11 digits. Correct it."),
    )
    cells = Cells(row, column, split)
    if (twice := _repeats(cells.keys, ~table.bad)).any():
        # The later row is named; when rows are skipped, neither can be trusted.
        later = twice & pd.Series(np.where(twice, cells.keys, -1)).duplicated().to_numpy()
        table.reject(
            twice if table.intake.skip_invalid else later,
            "mesh",
            tr("is a duplicate cell. Keep one row for each."),
        )
    tokyo = _on_tokyo_datum(table, may_be_tokyo)
    cells, frame = cells[~table.bad], table.good().drop(columns=["mesh", "crs"], errors="ignore")
    if tokyo:
        cells, index = shift_tokyo_cells(cells)
        frame = frame.iloc[index].reset_index(drop=True)
        table.intake.note(tr("{name}: mesh codes moved from the Tokyo datum to JGD2011.", name=table.name))
    return cells, frame


def regions_of(labels: pd.Categorical | pd.Series, prefectures: bool) -> pd.Categorical:
    """Prefectures turned into E, C and W. Unless they must be `prefectures`, other labels stay as they are."""
    names = list(pd.Categorical(labels).categories)
    regions = [region_of_prefecture(name) if name else "" for name in names]
    unknown = [name for name, region in zip(names, regions, strict=True) if region is None]
    if unknown and prefectures:
        raise InputError(
            tr(
                "{value!r} is not a prefecture. Correct it, or call the column region to use your own labels.",
                value=unknown[0],
            )
        )
    numbered = all(name.isdigit() for name in names if name)
    return (
        pd.Categorical(labels)
        if unknown or (numbered and not prefectures)
        else relabel(labels, [region or "" for region in regions])
    )


def fill_regions(regions: pd.Categorical | pd.Series | None, cells: Cells) -> pd.Categorical:
    """Regions with the built-in dividing lines wherever there is none."""
    if regions is None:
        return region_at(*cells.centres())
    result = relabel(regions, [region_label(name) for name in pd.Categorical(regions).categories])
    if (blank := np.asarray(result == "")).any():
        lines = region_at(*cells[blank].centres())
        result = result.add_categories([name for name in lines.categories if name not in result.categories])
        result[blank] = lines.astype(str)
    return result.remove_unused_categories() if blank.any() else result


def read_mesh(
    path: Path, intake: Intake, *needed: str, bbox: Bounds | None = None
) -> tuple[Cells, pd.DataFrame]:
    """A mesh table as `siteamp mesh` writes it, or any table of mesh codes that has the `needed` columns."""
    return mesh_in(read_table(path, "mesh", intake), *needed, bbox=bbox)


def mesh_in(table: Table, *needed: str, bbox: Bounds | None = None) -> tuple[Cells, pd.DataFrame]:
    """The cells of a table that has the `needed` columns, and its other columns."""
    table.need_column("mesh", remedy=tr("Give a mesh table; `siteamp mesh` makes one."))
    for name in needed:
        table.need_column(name, remedy=tr("`siteamp mesh` makes a table that has it."))
    cells, frame = keyed_cells(table)
    if bbox:
        if not (inside := cells.within(bbox)).any():
            raise InputError(
                tr("{name}: has no cell inside --bbox (west, south, east, north).", name=table.name)
            )
        cells, frame = cells[inside], frame[inside].reset_index(drop=True)
    if "landform" in frame:
        frame["landform"] = relabel(
            frame["landform"], [class_label(name) for name in frame["landform"].cat.categories]
        )
        given = (
            regions_of(frame["prefecture"], True)
            if "prefecture" in frame and "region" not in frame
            else frame.get("region")
        )
        frame["region"] = fill_regions(given, cells)
    return cells, frame
