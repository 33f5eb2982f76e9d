"""One mesh from the cells of several files."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

from siteamp_geo.errors import InputError, some
from siteamp_geo.io.files.intake import Intake, Reject
from siteamp_geo.io.gis.rasters import check_cells
from siteamp_geo.language import tr
from siteamp_geo.spatial.cells import Cells


class Part(NamedTuple):
    """Distinct cells, a row for each, and the name of the files that gave them."""

    name: str
    cells: Cells
    frame: pd.DataFrame


def stacked(frames: list[pd.DataFrame]) -> pd.DataFrame:
    """The rows of all frames. Where one lacks a column, its numbers are NaN and its text is ""."""
    if len(frames) == 1:
        return frames[0]
    kinds = {name: kind for frame in frames for name, kind in frame.dtypes.items()}
    columns = {}
    for name, kind in kinds.items():
        if isinstance(kind, pd.CategoricalDtype):
            columns[name] = union_categoricals(
                [
                    f[name] if name in f else pd.Categorical.from_codes(np.zeros(len(f), int), [""])
                    for f in frames
                ],
                sort_categories=True,
            )
        else:
            columns[name] = np.concatenate(
                [f[name] if name in f else np.full(len(f), np.nan) for f in frames]
            )
    return pd.DataFrame(columns)


def merged(parts: list[Part], intake: Intake) -> Part:
    """The cells of parts of one size. A cell may stand in several only if they say the same of it."""
    if len(parts) == 1:
        return parts[0]
    name, sizes = some((part.name for part in parts), 3), [len(part.cells) for part in parts]
    check_cells(sum(sizes), name)
    cells = Cells.from_keys(np.concatenate([part.cells.keys for part in parts]), parts[0].cells.split)
    frame, keys = stacked([part.frame for part in parts]), pd.Series(cells.keys)
    shared = keys.duplicated(keep=False)
    if not shared.any():
        return Part(name, cells, frame)
    versions = frame[shared].assign(key=keys).drop_duplicates()["key"]
    disputed = versions[versions.duplicated()].drop_duplicates()
    owner = np.repeat(np.arange(len(parts)), sizes)
    firsts = keys[shared].drop_duplicates()
    first = pd.Series(owner[firsts.index], firsts.to_numpy())
    intake.reject(
        [
            Reject(
                file=parts[owner[row]].name,
                row=None,
                column="",
                value=str(code),
                reason=tr(
                    "is a cell that {other} has too, with other values. Give one version of each area.",
                    other=parts[other].name,
                ),
            )
            for row, code, other in zip(
                disputed.index, cells[disputed.index.to_numpy()].codes, first[disputed], strict=True
            )
        ]
    )
    kept = (~keys.duplicated() & ~keys.isin(disputed)).to_numpy()
    if not kept.any():
        raise InputError(
            tr("{name}: these files disagree on every cell. Give one version of each area.", name=name)
        )
    if same := len(firsts) - len(disputed):
        intake.note(
            tr("Cells that stand alike in several files count once; there are {count:,}.", count=same)
        )
    return Part(name, cells[kept], frame[kept].reset_index(drop=True))
