"""Files that are coded in another system than ours.

Some codes of such a file are valid in ours too, and mean something else. So it is refused whole: to leave out
its invalid rows would be to misread the rest.
"""

import re

import numpy as np

from siteamp_geo.arrays import Bools, Ints
from siteamp_geo.errors import InputError, some
from siteamp_geo.io.files.cell_values import normal
from siteamp_geo.io.files.intake import Reject
from siteamp_geo.io.tables.table import Table
from siteamp_geo.language import mark, sentences, tr
from siteamp_geo.spatial import meshcode
from siteamp_geo.zoning.landforms import Crosswalk

# Of a patch of 100 m cells, at most 16 adjoining ones look like 250 m cells, so 1 in 17 or more do not.
_FOREIGN_SHARE = 0.05
_OTHER_SIZE = re.compile(r"(?<![\d.])((?:10|25|100|200) ?m|(?:2|5|10) ?km)(?![a-z])", re.IGNORECASE)
_FINE_SIZE = re.compile(r"(?<![\d.])(50|125) ?m(?![a-z])", re.IGNORECASE)  # others number these differently
_SIZES = {4: "80 km", 6: "10 km", 7: "5 km"}  # JIS X 0410, by the number of digits
_REMEDY = mark(
    "Nothing of the file is read, even with --skip-invalid. Correct the codes, or give cells of 1 km, 500 m, 250 m or 125 m."
)


def _refusal(table: Table, codes: Ints, misfits: Bools, reason: str) -> InputError:
    first = int(np.argmax(misfits))
    fault = Reject(
        file=table.name,
        row=int(table.sheet.rows[first]),
        column=table.headers["mesh"],
        value=str(codes[first]),
        reason=reason,
    )
    return InputError(sentences(str(fault), tr(_REMEDY)))


def _other_size(table: Table, size: str) -> InputError:
    reason = tr("holds cells of {size}.", size=size)
    fault = Reject(file=table.name, row=None, column=table.headers["mesh"], value="", reason=reason)
    return InputError(sentences(str(fault), tr(_REMEDY)))


def mesh_split(table: Table, codes: Ints) -> int:
    """The split of most of a table's mesh codes. Stops if they are of another system."""
    header = table.headers["mesh"]
    if size := _OTHER_SIZE.search(normal(header)):
        raise _other_size(table, size[1])
    lengths = np.searchsorted(10 ** np.arange(16), codes, side="right")
    counts = np.bincount(lengths[~table.bad], minlength=17)
    ours = max(meshcode.DIGITS, key=lambda split: counts[meshcode.DIGITS[split]])
    stated = _FINE_SIZE.search(normal(header))
    if stated and meshcode.SPLITS[f"{stated[1]}m"] != ours:
        raise _other_size(table, stated[0])
    if counts[meshcode.DIGITS[ours]] >= counts[1:].max():
        return ours
    digits = 1 + int(counts[1:].argmax())
    reason = (
        tr(
            "is not a JIS X 0410 code of 8 to 11 digits. Most codes here have {digits}, as cells of {size} do.",
            digits=digits,
            size=_SIZES[digits],
        )
        if digits in _SIZES
        else tr("is not a JIS X 0410 code of 8 to 11 digits. Most codes here have {digits}.", digits=digits)
    )
    raise _refusal(table, codes, lengths == digits, reason)


def check_mesh_system(table: Table, codes: Ints, split: int, sized: Bools, valid: Bools) -> None:
    """Stop if too many codes of the right length are invalid to be slips of the hand."""
    if not (misfits := sized & ~valid & ~table.bad).any():
        return
    km = codes // 10 ** (meshcode.DIGITS[split] - 8)
    # A sound 1 km code with another ending is how 100 m and 200 m cells are numbered.
    endings = misfits & meshcode.decode(km, 1)[2]
    allowed = _FOREIGN_SHARE * np.count_nonzero(sized & ~table.bad)
    if endings.sum() > allowed:
        reason = tr(
            "is not a JIS X 0410 code, whose last digits are quadrants from 1 to 4. With {count:,} such codes in {total:,}, the file seems to be on another mesh, such as that of 100 m.",
            count=endings.sum(),
            total=sized.sum(),
        )
        raise _refusal(table, codes, endings, reason)
    if misfits.sum() > max(allowed, 2):
        reason = tr(
            "is not a JIS X 0410 code. With {count:,} such codes in {total:,}, the column seems to hold other numbers.",
            count=misfits.sum(),
            total=sized.sum(),
        )
        raise _refusal(table, codes, misfits, reason)
    squares, counts = np.unique(km[endings], return_counts=True)
    table.reject(
        valid & np.isin(km, squares[counts > 1]) & table.intake.skip_invalid,
        "mesh",
        tr(
            "lies in a 1 km cell that has codes of another mesh, such as that of 100 m, and may be one. Use one mesh."
        ),
    )


def check_landform_system(crosswalk: Crosswalk, codes: list[str], name: str) -> None:
    """J-SHIS's 0 to 24 are codes of many other schemes, which only their further codes give away."""
    unknown = [code for code in crosswalk.unknown(codes) if code.isdigit()]
    if crosswalk.name == "jshis" and len(unknown) > 2:
        raise InputError(
            tr(
                "{name}: {codes} are not codes of the jshis crosswalk, so the file seems to be of another scheme. Nothing of it is read, even with --skip-invalid. Check --scheme, or give a crosswalk file.",
                name=name,
                codes=some(unknown),
            )
        )
