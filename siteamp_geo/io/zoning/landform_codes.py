"""The codes of a landform source, and the scheme that they are of."""

from dataclasses import replace

import numpy as np
import pandas as pd

from siteamp_geo.errors import InputError, some
from siteamp_geo.io.files.cell_values import clean_code
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.sheets.schema import header_key
from siteamp_geo.io.tables.labels import class_label, region_label
from siteamp_geo.io.tables.table import Table
from siteamp_geo.io.zoning.crosswalks import SCHEMES, read_crosswalk
from siteamp_geo.io.zoning.meshes import relabel
from siteamp_geo.language import tr
from siteamp_geo.spatial import meshcode
from siteamp_geo.spatial.cells import Cells
from siteamp_geo.spatial.regions import are_published, region_at
from siteamp_geo.zoning.landforms import LANDFORMS, Crosswalk

# What an earlier mesh said of each cell whose class is taken as it stands, by the column that it returns to.
ORIGINS = {"landform_code": "earlier_code", "scheme": "earlier_scheme"}
_OUTLINES = ("9999", "999999")  # in GSI's tiles, where the zoom is too low for data


def unknown_reason(crosswalk: Crosswalk, code: str) -> str:
    if crosswalk.name == "gsi" and code in _OUTLINES:
        return tr(
            "marks an outline in GSI's tiles of low zoom, and is no landform. Give tiles of zoom 14 to 16."
        )
    if crosswalk.name == "gsi" and code.isdigit() and len(code) < 3:
        return tr(
            "is not a code of the gsi crosswalk. If it is from GSI's tiles of low zoom, which are too coarse for the 13 classes, give those of zoom 14 to 16; otherwise check --scheme."
        )
    return tr(
        "is not a code of the {scheme} crosswalk. Check --scheme, or add the code to a crosswalk file (`siteamp crosswalk` prints one).",
        scheme=crosswalk.name,
    )


def crosswalk_for(scheme: str | None, codes: list[str], name: str, intake: Intake) -> Crosswalk:
    """The scheme asked for; else the one that the codes leave no doubt about."""
    if scheme == "classes" or (scheme is None and all(code in LANDFORMS for code in codes)):
        return Crosswalk.identity(codes)
    if scheme is not None:
        return read_crosswalk(scheme, intake)
    # GSI's codes have five or seven digits. J-SHIS's 0 to 24 could be anybody's.
    gsi = read_crosswalk("gsi", intake)
    if 2 * len(set(gsi.unknown(codes)) - set(_OUTLINES)) >= len(codes):
        raise InputError(
            tr(
                "{name}: the scheme of the codes {codes} is not known. Give --scheme {schemes}, a crosswalk file, or classes to keep your own labels. If these are GSI's tiles, give those of zoom 14 to 16: the short codes of lower zooms are not those of J-SHIS.",
                name=name,
                codes=some(codes),
                schemes=", ".join(SCHEMES),
            )
        )
    intake.note(tr("{name}: the codes are taken as those of the gsi scheme.", name=name))
    return gsi


def _cleaned(values: pd.Series, classes: bool) -> pd.Categorical:
    """Under a crosswalk a name is a code like any other; without one, it may be a class."""
    labels = [clean_code(class_label(label) if classes else label) for label in values.cat.categories]
    return relabel(values, labels).remove_unused_categories()


def _unchanged(
    table: Table, crosswalk: Crosswalk, codes: pd.Categorical, classes: pd.Categorical
) -> pd.Series:
    """Whether each cell of an earlier mesh still has the class that its code gave it."""
    regions = pd.Categorical(table.texts("region").map(region_label))
    if not are_published(regions.categories) or "" in regions.categories:
        numbers = np.clip(np.nan_to_num(table.numbers("mesh")), 0, 1e15).astype(np.int64)
        split = meshcode.split_of(int(np.median(numbers))) or 1
        regions = region_at(*Cells(*meshcode.decode(numbers, split)[:2], split).centres())
    given = crosswalk.classify(codes, table.numbers("elevation"), regions)
    return pd.Series(given.set_categories(classes.categories).codes == classes.codes)


def _resume(table: Table, classes: pd.Categorical, intake: Intake) -> tuple[pd.Categorical, str | None]:
    """The codes of a table that `mesh` wrote, and their scheme if it is a built-in one.

    They are classed anew, as the elevations may be new. A class that the user has changed stands for itself.
    """
    codes = _cleaned(table.frame["landform_code"], classes=False)
    schemes = [name for name in table.frame["scheme"].unique() if name]
    table.frame = table.frame.assign(earlier_code=codes, earlier_scheme=table.frame["scheme"])
    if len(schemes) != 1 or schemes[0] not in SCHEMES:
        for name in (name for name in schemes if name != "classes"):
            intake.note(
                tr(
                    "{name}: its classes are kept, and so the assumptions of the crosswalk {scheme} still hold. To apply and list them again, give it as --scheme.",
                    name=table.name,
                    scheme=name,
                )
            )
        return classes, "classes"
    same = _unchanged(table, read_crosswalk(schemes[0], intake), codes, classes)
    if not same.all():
        intake.note(
            tr(
                "{name}: classes that differ from what their codes give are kept as they stand.",
                name=table.name,
            )
        )
        labels = codes.categories.union(classes.categories)
        mixed = np.where(same, codes.set_categories(labels).codes, classes.set_categories(labels).codes)
        codes = pd.Categorical.from_codes(mixed, labels).remove_unused_categories()
    table.frame["edited"] = ~same
    return codes, schemes[0]


def _take_codes(table: Table, scheme: str | None, field: str | None) -> str | None:
    """Put the table's cleaned codes in `landform_code`, and return the scheme that the table itself states."""
    labelled = field is None and "landform" in table
    source = (
        "landform"
        if labelled and (scheme in (None, "classes") or "landform_code" not in table)
        else "landform_code"
    )
    if source not in table and field is None and "avs30" in table:
        table.frame[source] = pd.Categorical.from_codes(np.zeros(len(table.frame), int), [""])
    if source not in table:
        table.need_column(field or "landform", remedy=tr("Name the column of landform codes with --field."))
    codes = _cleaned(table.frame[source], scheme in (None, "classes"))
    header = table.headers.get(source, "")
    stated = {"jcode": "jshis", "gsicode": "gsi"}.get(header_key(header))
    if scheme is None and labelled and all(name in table for name in ("mesh", "landform_code", "scheme")):
        codes, stated = _resume(table, codes, table.intake)
    table.frame = table.frame.drop(columns=["landform", "scheme"], errors="ignore").assign(
        landform_code=codes
    )
    table.headers["landform_code"] = header
    return stated


def labels_of(table: Table) -> list[str]:
    """The codes in a table's rows that are still to be used."""
    return [code for code in table.frame["landform_code"].array[~table.bad].dropna().unique() if code]


def stated_scheme(tables: list[Table], scheme: str | None, field: str | None) -> str | None:
    """Clean the tables' codes in place. The scheme is the user's, else the one that the tables state."""
    stated = {found: table.name for table in tables if (found := _take_codes(table, scheme, field))}
    if scheme is None and len(stated) > 1:
        raise InputError(
            tr(
                "{name}: these files are of different schemes ({schemes}). Give files of one scheme.",
                name=some(stated.values()),
                schemes=some(stated),
            )
        )
    return scheme or next(iter(stated), None)


def with_edits(crosswalk: Crosswalk, tables: list[Table]) -> Crosswalk:
    """The crosswalk, with the classes that the user wrote into an earlier mesh standing for themselves."""
    labels = {
        label
        for table in tables
        if "edited" in table
        for label in table.frame["landform_code"][table.frame.pop("edited")].unique()
    }
    own = Crosswalk.identity(sorted(crosswalk.unknown(list(labels - {""}))))
    return replace(crosswalk, rules=crosswalk.rules + own.rules)
