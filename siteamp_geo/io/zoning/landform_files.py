"""Which of the files, folders and archives that a user gives hold landforms."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import shapely

from siteamp_geo import progress
from siteamp_geo.errors import InputError, some
from siteamp_geo.io.files.archives import is_archive, list_files
from siteamp_geo.io.files.intake import Intake, Reject, split_layer
from siteamp_geo.io.gis.rasters import is_raster
from siteamp_geo.io.gis.vectors import VECTOR_SUFFIXES
from siteamp_geo.io.sheets.schema import Schema, header_key, load_schema
from siteamp_geo.io.sheets.sheet import Sheet
from siteamp_geo.io.tables.packed import NoTableError, as_zip, part_names
from siteamp_geo.io.tables.reader import WORKBOOK_SUFFIXES, sheet_in, table_of
from siteamp_geo.io.tables.table import Table
from siteamp_geo.language import tr

_TABLES = (".csv", ".tsv", ".parquet", *WORKBOOK_SUFFIXES, *VECTOR_SUFFIXES)
_VAGUE = (".txt", ".dat", ".json")  # most such files are no tables, so one that cannot be read is no fault


@dataclass(frozen=True)
class _Found:
    """`named` is true if the user chose this very table, and not a folder or an archive of several."""

    file: Path
    name: str
    sheet: Sheet
    schema: Schema
    named: bool

    @property
    def fields(self) -> set[str]:
        return {match.field.name for header in self.sheet.headers if (match := self.schema.match(header))}

    @property
    def has_landforms(self) -> bool:
        shapes, fields = self.sheet.geometry, self.fields
        if "mesh" in fields:
            return bool(fields & {"landform", "landform_code", "avs30"}) and not self._lists_sites
        areas = shapes is not None and (shapely.get_dimensions(shapes) == 2).any()
        return bool(areas and fields & {"landform", "landform_code"})

    @property
    def _lists_sites(self) -> bool:
        return "joinstatus" in map(header_key, self.sheet.headers)


def _schema_of(sheet: Sheet, schema: Schema) -> Schema:
    """In GSI's polygons `code` is the landform's; in J-SHIS's, which have JCODE too, it is the cell's.

    A schema in which the user has named the column is left as it is.
    """
    matches = [(header_key(h), match.field.name) for h in sheet.headers if (match := schema.match(h))]
    keyed = [header for header, name in matches if name == "mesh"]
    coded = any(name == "landform_code" for _, name in matches)
    if sheet.geometry is not None and keyed == ["code"] and not coded and schema is load_schema("mesh"):
        return schema.naming("landform_code", "code")
    return schema


@dataclass
class _Search:
    schema: Schema
    intake: Intake
    passed: list[str] = field(default_factory=list)

    def _read(
        self, file: Path, name: str, layer: str | None, *, source: Path, named: bool
    ) -> Iterator[_Found]:
        sheet = sheet_in(source, layer, self.schema, encoding=self.intake.encoding)
        found = _Found(file=file, name=name, sheet=sheet, schema=_schema_of(sheet, self.schema), named=named)
        if named or (len(sheet.rows) and found.has_landforms):
            yield found
        else:
            self.passed.append(name)

    def tables(self, path: Path, name: str, named: bool) -> list[_Found]:
        """The landform tables of one file. An archive may hold several; its layers count if its text does not."""
        file, layer = split_layer(path)
        with as_zip(file) as source:
            groups = part_names(source) if source.suffix.lower() == ".zip" and layer is None else ()
            if sum(map(len, groups)) < 2:
                return list(self._read(file, name, layer, source=source, named=named))
            if groups and set(groups[0]) & set(groups[1]) and len(groups[0]) == 1:
                # One table in two forms.
                return list(self._read(file, name, None, source=source, named=named))
            for parts in groups:
                if found := [
                    table
                    for part in parts
                    for table in self._read(file, f"{name}/{part}", part, source=source, named=False)
                ]:
                    return found
        return []


def _names(files: list[Path]) -> list[str]:
    """Each file's name; with its folder where that is needed, as tiles have the same names in each."""
    names = [split_layer(file)[0].name for file in files]
    alike = len(set(names)) < len(names)
    return (
        [f"{file.absolute().parent.name}/{name}" for file, name in zip(files, names, strict=True)]
        if alike
        else names
    )


def find_landforms(paths: list[Path], column: str | None, intake: Intake) -> tuple[list[Table], list[Path]]:
    """The tables and layers, and the rasters. What a folder holds besides them is passed over, with a note."""
    search = _Search(load_schema("mesh").naming("landform_code", column), intake)
    files = list_files(paths)
    found: list[_Found] = []
    rasters: list[tuple[Path, bool]] = []
    for number, ((path, named), name) in enumerate(zip(files, _names([f for f, _ in files]), strict=True)):
        progress.advance(tr("Reading landforms"), 0.2 * number / len(files))
        named, suffix = named or path in paths, path.suffix.lower()
        if is_raster(path):
            rasters.append((path, named))
        elif named:
            intake.uses(path)
            found += search.tables(path, name, named=True)
        elif suffix in (*_TABLES, *_VAGUE) or is_archive(path):
            try:
                found += search.tables(path, name, named=False)
            except InputError as error:
                if suffix in _VAGUE or isinstance(error, NoTableError):
                    search.passed.append(name)
                else:
                    intake.reject([Reject.of(path.name, error)])
    # Beside other sources, a mesh in a folder is an earlier result, and a raster is most likely a DEM.
    kept = [item for item in found if item.named or "scheme" not in item.fields]
    if kept or all(named for _, named in rasters):
        kept = kept or found
    used = [path for path, named in rasters if named or not kept]
    chosen = set(map(id, kept))
    search.passed += [item.name for item in found if id(item) not in chosen]
    search.passed += [path.name for path, _ in rasters if path not in used]
    if len(kept) > 1:  # an empty tile is as ordinary as the sea
        search.passed += [item.name for item in kept if not len(item.sheet.rows)]
        kept = [item for item in kept if len(item.sheet.rows)]
    if not kept and not used:
        raise InputError(
            tr(
                "{name}: no landforms were found. Give tables of mesh codes, polygons or rasters; if the column of landform codes has an unusual name, give --field.",
                name=some((split_layer(path)[0].name for path in paths), 3),
            )
        )
    if search.passed:
        intake.note(
            tr("Passed over, as they are no source of landforms: {files}.", files=some(search.passed))
        )
    for item in kept:
        intake.uses(item.file)
    return [table_of(item.sheet, item.name, item.schema, intake) for item in kept], used
