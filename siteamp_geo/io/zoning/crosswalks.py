"""Crosswalk files, the built-in ones included."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from siteamp_geo.arrays import Bools
from siteamp_geo.errors import InputError, some
from siteamp_geo.io.files.cell_values import clean_code, normal
from siteamp_geo.io.files.intake import Intake, split_layer
from siteamp_geo.io.tables.labels import class_label, region_label
from siteamp_geo.io.tables.reader import read_table
from siteamp_geo.language import tr
from siteamp_geo.resources import DATA
from siteamp_geo.zoning.landforms import LANDFORMS, Crosswalk, Rule

SCHEMES = ("gsi", "jshis", "gsi_regional")


def scheme_file(scheme: str) -> Path:
    return DATA / f"crosswalk_{scheme}.csv"


def _codes(text: str) -> list[str]:
    """Numbers may share a cell; a name with a space in it is one code."""
    several = re.fullmatch(r"[0-9][0-9 ,;、]*", normal(text))
    return list(dict.fromkeys(map(clean_code, re.findall("[0-9]+", normal(text)) if several else [text])))


def _shadowed(rules: pd.DataFrame) -> Bools:
    """Rules that no cell can reach, as an earlier one for their code fits all that they do."""
    earlier: dict[str, list[tuple[str, float, float]]] = {}
    result = []
    for code, region, low, high in rules[["code", "region", "low", "high"]].itertuples(index=False):
        others = earlier.setdefault(code, [])
        result.append(any(where in ("", region) and a <= low and high <= b for where, a, b in others))
        others.append((region, low, high))
    return np.array(result)


def read_crosswalk(scheme: str, intake: Intake) -> Crosswalk:
    """A built-in scheme by name, or a crosswalk file."""
    if scheme not in SCHEMES and not split_layer(Path(scheme))[0].is_file():
        raise InputError(
            tr("--scheme {scheme!r} is neither gsi nor jshis nor a crosswalk file.", scheme=scheme)
        )
    path = scheme_file(scheme) if scheme in SCHEMES else Path(scheme)
    table = read_table(path, "crosswalk", Intake(quiet=True) if scheme in SCHEMES else intake)
    table.need_column("code")
    table.need_column("landform")
    table.need_values("code")
    table.reject(
        table.empty("landform") & (table.texts("note") == "").to_numpy(),
        "landform",
        tr("is empty. Fill it in; or, to leave the code unclassified, say why in the column note."),
    )
    low, high = (
        np.nan_to_num(table.numbers("elevation_min"), nan=-np.inf),
        np.nan_to_num(table.numbers("elevation_max"), nan=np.inf),
    )
    table.reject(low >= high, "elevation_max", tr("is not above elevation_min. Correct the range."))
    rules = pd.DataFrame(
        {
            "code": table.texts("code").map(_codes),
            "landform": table.texts("landform").map(class_label),
            "region": table.texts("region").map(region_label),
            "low": low,
            "high": high,
            "note": table.texts("note"),
        }
    ).explode("code")
    table.reject(
        table.frame.index.isin(rules.index[_shadowed(rules)]),
        "code",
        tr(
            "has a code that an earlier row takes wherever this one fits. Remove it from one, or exchange the rows."
        ),
    )
    table.good()
    rules = rules[~table.bad[rules.index]]
    if own := sorted(set(rules["landform"]) - {"", *LANDFORMS}):
        intake.warn(
            tr(
                "{name}: the published models do not know the class {classes}. Is it misspelt?",
                name=table.name,
                classes=some(own),
            )
        )
    return Crosswalk(
        scheme if scheme in SCHEMES else table.name,
        tuple(Rule(*row) for row in rules.itertuples(index=False)),
    )
