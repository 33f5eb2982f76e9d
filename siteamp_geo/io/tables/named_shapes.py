"""The features of any vector layer, in degrees, with the names that people know them by."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

from siteamp_geo.arrays import Labels
from siteamp_geo.errors import InputError, some
from siteamp_geo.io.files.intake import Intake, split_layer
from siteamp_geo.io.gis.vectors import geometry_in_degrees
from siteamp_geo.io.sheets.schema import header_key, load_schema
from siteamp_geo.io.tables.reader import read_sheet
from siteamp_geo.language import tr

# In order of preference. S_NAME is of e-Stat's small areas, and N03_* of 国土数値情報.
_NAMES = "district name 地区名 地区 名称 名前 s_name 町丁目名 町丁目 町名 大字名 学区名 断層名 市区町村名 n03_004 nam_ja"  # as is
_OWNERS = "city city_name 市区町村名 n03_003 prefecture n03_001"  # as is


def _text(value: object) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.15g}"
    return "" if value is None else str(value).strip()


@dataclass(frozen=True)
class Features:
    """The `shapes` of the layer `name` that are not empty, their `rows` in it, and their `fields` as text."""

    name: str
    shapes: Labels
    rows: list[int]
    fields: dict[str, list[str]]

    def _field(self, wanted: str) -> str | None:
        alike = (own for own in self.fields if header_key(own) == header_key(wanted))
        return wanted if wanted in self.fields else next(alike, None)

    def _usual(self, headers: str) -> list[str]:
        return [own for own in map(self._field, headers.split()) if own and any(self.fields[own])]

    def name_field(self, chosen: str | None = None) -> str | None:
        """The field that the user chose, or else a usual one for names."""
        if chosen is None:
            return next(iter(self._usual(_NAMES)), None)
        if (field := self._field(chosen)) is None:
            raise InputError(
                tr(
                    "{name}: has no column {wanted} (its columns are: {found}).",
                    name=self.name,
                    wanted=chosen,
                    found=some(self.fields, 12),
                )
            )
        return field

    def names(self, field: str | None) -> list[str]:
        """The names in `field`; "" without one. Namesakes in different cities get their city's name in front."""
        names = pd.Series(self.fields[field] if field else [""] * len(self.rows), dtype=object)
        for owner in self._usual(_OWNERS):
            owners = pd.Series(self.fields[owner], dtype=object)
            shared = (owners.groupby(names).transform("nunique") > 1) & (names != "")
            names = names.where(~shared, (owners + " " + names).str.strip())
        return list(names)

    def where(self, kept: Labels) -> "Features":
        index = np.flatnonzero(kept)
        fields = {header: [values[i] for i in index] for header, values in self.fields.items()}
        return Features(self.name, self.shapes[index], [self.rows[i] for i in index], fields)


def read_features(path: Path, intake: Intake) -> Features:
    name = split_layer(path)[0].name
    sheet = read_sheet(path, load_schema("mesh"), intake, all_columns=True)
    shapes = shapely.force_2d(geometry_in_degrees(sheet, name, intake))
    fields = {sheet.headers[i]: list(map(_text, column.to_pylist())) for i, column in sheet.columns.items()}
    intake.synthetic |= any(word.lower() in ("true", "1") for word in fields.pop("synthetic", ()))
    features = Features(name, shapes, sheet.rows.tolist(), fields)
    return features.where(~(shapely.is_missing(shapes) | shapely.is_empty(shapes)))
