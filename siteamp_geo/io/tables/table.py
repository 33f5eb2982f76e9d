"""A table that has been read: typed columns by field name, which remember where they came from."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
import pandas as pd

from siteamp_geo.arrays import Bools, Floats
from siteamp_geo.errors import InputError, some
from siteamp_geo.io.files.intake import Intake, Reject
from siteamp_geo.io.sheets.schema import Schema
from siteamp_geo.io.sheets.sheet import Sheet
from siteamp_geo.language import sentences, tr


@dataclass
class Table:
    """`frame` has NaN for missing numbers, and categorical text with "" for missing.

    `bad` marks the rejected rows, which stay in `frame` until `good` is called. `headers` gives the file's
    own header for each field, and `datum` the one that a header names.
    """

    name: str
    sheet: Sheet
    schema: Schema
    frame: pd.DataFrame
    headers: dict[str, str]
    bad: Bools
    intake: Intake
    datum: str = ""

    def __contains__(self, field: str) -> bool:
        return field in self.frame

    def numbers(self, field: str) -> Floats:
        return self.frame[field].to_numpy(float) if field in self else np.full(len(self.frame), np.nan)

    def texts(self, field: str) -> pd.Series:
        return self.frame[field].astype(str) if field in self else pd.Series("", self.frame.index, dtype=str)

    def empty(self, field: str) -> Bools:
        values = self.frame[field]
        return np.asarray(values == "" if isinstance(values.dtype, pd.CategoricalDtype) else values.isna())

    def reject(self, where: Bools, field: str, reason: str, written: pd.Series | None = None) -> None:
        """Refuse the rows `where`. `reason` comes translated, follows the cell's value, and ends with the remedy."""
        index = np.flatnonzero(np.asarray(where) & ~self.bad)
        shown = index if self.intake.skip_invalid else index[:1]
        cells = written if written is not None else self.frame.get(field)
        values = (
            [""] * len(shown)
            if cells is None
            else [
                "" if pd.isna(v) else f"{v:.12g}" if isinstance(v, float) else str(v)
                for v in cells.iloc[shown]
            ]
        )
        rows, column = self.sheet.rows[shown].tolist(), self.headers.get(field, field)
        self.intake.reject(
            [
                Reject(file=self.name, row=row, column=column, value=value, reason=reason)
                for row, value in zip(rows, values, strict=True)
            ],
            len(index),
        )
        self.bad[index] = True

    def need_column(self, *choices: str, remedy: str = "") -> None:
        """Stop unless the table has one of the fields. `remedy` comes translated."""
        if not any(choice in self for choice in choices):
            fault = tr(
                "{name}: has no column {wanted} (its columns are: {found}).",
                name=self.name,
                wanted=reduce(lambda one, other: tr("{one} or {other}", one=one, other=other), choices),
                found=some(filter(None, self.sheet.headers), 12)[:300],
            )
            raise InputError(sentences(fault, remedy or tr("Add it, or rename the column that holds it.")))

    def need_values(self, *fields: str) -> None:
        """Stop unless the table has all the fields, and reject rows where one is empty."""
        for field in fields:
            self.need_column(field)
        for field in fields:
            self.reject(self.empty(field), field, tr("is empty. Fill it in, or delete the row."))

    def good(self) -> pd.DataFrame:
        """The rows that were not rejected. Counts them, and stops if there is none."""
        self.intake.count(
            tr("Rows of {name}", name=self.name), len(self.frame), len(self.frame) - self.bad.sum()
        )
        if self.bad.all():
            first = next(reject for reject in self.intake.rejects if reject.file == self.name)
            raise InputError(
                tr("{name}: has no valid row. The first fault: {first}", name=self.name, first=first)
            )
        return self.frame[~self.bad].reset_index(drop=True) if self.bad.any() else self.frame

    def plain(self) -> pd.DataFrame:
        """As `good`, with ordinary text columns."""
        frame = self.good()
        return frame.astype(
            {name: str for name in frame if isinstance(frame[name].dtype, pd.CategoricalDtype)}
        )
