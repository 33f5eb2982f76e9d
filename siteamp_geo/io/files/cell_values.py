"""One cell as people type it: full-width digits, missing marks, commas, degrees-minutes-seconds, refusals."""

import re
import unicodedata

import numpy as np

from siteamp_geo.ground.spt import in_centimetres
from siteamp_geo.io.files.units import factor, unit_of
from siteamp_geo.language import tr

MISSING = frozenset(
    {
        "",
        "-",
        "--",
        "---",
        "―",
        "—",
        "‐",
        "ー",
        "−",
        "unknown",
        "unkown",  # as some copies of 国土数値情報 G04 spell it
        "不明",
        "na",
        "n/a",
        "#n/a",
        "nan",
        "null",
        "none",
        "欠測",
    }
)
MISSING_NUMBERS = (-9999.0, -99999.0)
_PLAIN = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?")
_SPACED = re.compile(r"[+-]?[1-9][0-9]{0,2}([ '][0-9]{3})+([.,][0-9]*)?")
_COMMA = re.compile(r"[+-]?([0-9]+|[1-9][0-9]{0,2}(\.[0-9]{3})+),[0-9]+([eE][+-]?[0-9]{1,3})?")
_DMS = re.compile(
    r"(?P<a>[NSEW+-]|北緯|東経)?\s*(?P<d>[0-9]{1,3}(?:\.[0-9]+)?)(?:\s*[°o度d:\s\u309a-]\s*(?:(?P<m>[0-9]{1,2}(?:\.[0-9]+)?)"
    r"(?:\s*['′’‘分m:\s-]\s*(?:(?P<s>[0-9]{1,2}(?:\.[0-9]+)?)\s*(?:[\"”“秒s]|′′|''|’’)?)?)?)?)?\s*(?P<b>[NSEW])?"
)
_WITH_UNIT = re.compile(r"([^a-z%]*[0-9]) ?([a-z%].*)", re.IGNORECASE)
_INVISIBLE = dict.fromkeys((0, 0x200B, 0xFEFF))
FORMULA_STARTS = tuple("=+-@\t\r＝＋－＠")


def normal(text: str) -> str:
    return unicodedata.normalize("NFKC", text).replace("−", "-").translate(_INVISIBLE).strip()


def clean_text(text: str) -> str:
    """An identifier or label: trimmed, with "" for a missing mark, and without our guard against formulas."""
    text = unicodedata.normalize("NFC", text).translate(_INVISIBLE).strip()
    if text[:1] == "'" and text[1:2] in FORMULA_STARTS:
        return text[1:]
    if kept := re.fullmatch(r'="([^"]*)"', text):  # the usual way to keep Excel from dropping leading zeros
        return kept[1]
    return "" if normal(text).lower() in MISSING - {"na", "nan", "none"} else text


def clean_code(text: str) -> str:
    """A class code; 08, 8 and 8.0 are the same."""
    text = normal(text)
    return str(int(float(text))) if re.fullmatch(r"[0-9]{1,15}(\.0*)?", text) else text


def comma_use(texts: list[str]) -> str | None:
    """Whether a file's numeric cells show the comma to be "decimal" or "thousands"; None if they do not."""
    cells = [normal(text) for text in texts]
    if any(_COMMA.fullmatch(cell) and not _GROUPED.fullmatch(cell) for cell in cells):
        return "decimal"
    return (
        "thousands"
        if any("." in cell and (_PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell)) for cell in cells)
        else None
    )


def _number(text: str, comma: str | None) -> float:
    if _SPACED.fullmatch(text):
        text = re.sub("[ ']", "", text)
    if _GROUPED.fullmatch(text) and (comma == "thousands" or "." in text or text.count(",") > 1):
        return float(text.replace(",", ""))
    if _COMMA.fullmatch(text):
        if comma is None:
            raise ValueError(
                tr("is ambiguous: the comma may mark decimals or thousands. Write it without one.")
            )
        return float(text.replace(".", "").replace(",", "."))
    if not _PLAIN.fullmatch(text):
        raise ValueError(tr("is not a number. Correct it, or leave the cell empty."))
    if comma == "decimal" and _GROUPED.fullmatch(text.replace(".", ",")):
        raise ValueError(tr("is ambiguous in a file with decimal commas. Write it without the point."))
    return float(text)


def _angle(text: str) -> float | None:
    parts = _DMS.fullmatch(text.replace(",", "."))
    if not parts or _PLAIN.fullmatch(text.replace(",", ".")):
        return None
    minutes, seconds = float(parts["m"] or 0), float(parts["s"] or 0)
    if (
        minutes >= 60
        or seconds >= 60
        or (parts["m"] and "." in parts["d"])
        or (parts["s"] and "." in parts["m"])
    ):
        raise ValueError(tr("is not a valid angle in degrees, minutes and seconds."))
    return (float(parts["d"]) + minutes / 60 + seconds / 3600) * (
        -1 if {parts["a"], parts["b"]} & {"S", "W", "-"} else 1
    )


def _packed_angle(text: str) -> str:
    """1394200.5 as 139:42:00.5. Smaller plain numbers may be decimal degrees or dd.mmss."""
    if packed := re.fullmatch(r"([0-9]{2,3})([0-9]{2})([0-9]{2}(?:[.,][0-9]+)?)", text):
        return ":".join(packed.groups())
    if _PLAIN.fullmatch(text.replace(",", ".")):
        raise ValueError(
            tr(
                "is ambiguous under a header of degrees, minutes and seconds. Write it as 35°42′00″, or "
                "correct the header."
            )
        )
    return text


def _refusal(blows: float, penetration: float) -> float:
    """N from "50/12", blows over centimetres."""
    if not in_centimetres(np.array(blows), np.array(penetration)):
        raise ValueError(tr("looks like blows over millimetres. Give the penetration in cm."))
    return 30 * blows / max(penetration, 0.1)


def split_unit(cell: str, unit: str) -> tuple[str, float]:
    """A cell without the unit that is typed in it, such as "GL-1.5m" or "2%", and its factor to `unit`."""
    text = re.sub(r"^G\.?L\.? ?- ?", "", normal(cell)) if unit == "m" else normal(cell)
    if (parts := _WITH_UNIT.fullmatch(text)) and (own := unit_of(parts[2])) and (scale := factor(own, unit)):
        return parts[1], scale
    return text, 1.0


def _mesh(text: str) -> float:
    if re.fullmatch(r"[0-9]{4}([- ][0-9]{1,4})+", text):
        return float(re.sub("[- ]", "", text))
    scientific = re.fullmatch(r"[0-9][.,]([0-9]+)[eE]\+?([0-9]{1,2})", text)
    if scientific and len(scientific[1]) < int(scientific[2]):
        raise ValueError(
            tr(
                "has lost digits to a spreadsheet's scientific notation. Format the column as text and "
                "export it again."
            )
        )
    value = _number(
        text.replace(",", ".")
        if scientific
        else re.sub(",0+$", "", text)
        if _COMMA.fullmatch(text) and len(text.split(",")[0]) > 3
        else text,
        "thousands",
    )
    if not (value.is_integer() and 0 <= value < 1e15):
        raise ValueError(tr("is not a mesh code."))
    return value


def parse_cell(cell: str, notation: str = "", comma: str | None = "thousands") -> float:
    """The number in a cell, NaN for a missing mark. Raises ValueError with the reason and remedy."""
    text = normal(cell).removeprefix("'")
    if text.lower() in MISSING or set(text) == {"-"}:
        return np.nan
    if notation == "mesh":
        return _mesh(text)
    if notation == "dms":
        text = _packed_angle(text)
    if notation in ("angle", "dms") and (angle := _angle(text)) is not None:
        return angle
    if notation == "blows" and (
        refusal := re.fullmatch(r"([0-9]{1,4})\s*/\s*([0-9]{1,3}(?:\.[0-9]+)?)", text)
    ):
        return _refusal(float(refusal[1]), float(refusal[2]))
    if notation == "blows" and (
        bound := re.fullmatch(r"[>≥≧]\s*([0-9]{2,3})|([0-9]{2,3})\s*(?:以上|<|\+)", text)
    ):
        return float(bound[1] or bound[2])
    if notation == "blows" and "自沈" in text:
        return 0.0
    return _number(text, comma)
