"""The table of area and people by district and class: for programs, and laid out for people."""

import pandas as pd

from siteamp_geo.credits import credit_lines
from siteamp_geo.io.tables.output import write_table
from siteamp_geo.io.tables.workbook_output import Page, write_workbook
from siteamp_geo.language import tr
from siteamp_geo.report import styles
from siteamp_geo.report.page import Section
from siteamp_geo.report.sheet.wording import CAVEATS
from siteamp_geo.runtime.run import Run
from siteamp_geo.shaking.hazard.districts import NO_DISTRICT
from siteamp_geo.shaking.hazard.exposure import KINDS, NO_VALUE, WATER


def _by_class(summary: pd.DataFrame, column: str) -> pd.DataFrame:
    """A row for each district and a column for each class that occurs, the strongest first, with totals."""
    classes = [tr("Intensity {name}", name=label) for label in styles.INTENSITY.labels]
    headings = dict(zip(KINDS, [*classes, tr("Water"), tr("No value")], strict=True))
    order = [*reversed(KINDS[: len(classes)]), *[WATER] * (column != "population"), NO_VALUE]
    wide = summary.pivot_table(column, "district", "intensity_class", aggfunc="sum", fill_value=0, sort=False)
    wide = wide.reindex(summary["district"].unique())[[kind for kind in order if kind in wide]]
    wide = wide.rename(columns=headings).assign(**{tr("Total"): wide.sum(axis=1)})
    names = [tr("(in no district)") if name == NO_DISTRICT else name for name in wide.index]
    table = pd.concat([wide, wide.sum().to_frame().T], ignore_index=True)
    table = table.astype(int if column == "population" else float)
    table.insert(0, tr("District"), [*names, tr("Total")])
    return table


def write_summary(run: Run, summary: pd.DataFrame, title: str, earthquakes: list[str]) -> list[Section]:
    """summary.csv and summary.xlsx, and their tables for the report."""
    plain = summary.assign(synthetic=True) if run.synthetic else summary
    write_table(run.stage.path("summary.csv"), plain)
    tables = {tr("Area (km²)"): _by_class(summary, "area_km2")}
    if summary["population"].notna().any():
        tables[tr("Population (people)")] = _by_class(summary, "population")
    notes = [
        *[tr("SYNTHETIC data, for demonstration only. This is no real ground.")] * run.synthetic,
        *map(tr, CAVEATS),
        "",
        tr("Assumed earthquakes"),
        *earthquakes,
    ]
    if credits := credit_lines(run.credits, terms=False):
        notes += ["", tr("Data credits"), *credits]
    pages = [
        Page(name=name, table=table, title=f"{title}: {name}", notes=notes, totals=True)
        for name, table in tables.items()
    ]
    write_workbook(run.stage.path("summary.xlsx"), [Page(name="summary", table=plain), *pages], shown=1)
    return [
        Section(tr("{quantity} by district and intensity", quantity=name), table=_in_figures(table))
        for name, table in tables.items()
    ]


def _in_figures(table: pd.DataFrame) -> pd.DataFrame:
    """With the totals first, since a report shows only the start of a long table."""
    shown = pd.concat([table.tail(1), table.iloc[:-1]])
    return shown.map(lambda x: x if isinstance(x, str) else f"{x:,.3f}" if isinstance(x, float) else f"{x:,}")
