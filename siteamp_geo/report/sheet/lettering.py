"""Measuring text and breaking it into lines. Sizes are in points, and lengths in mm."""

import re
import unicodedata
from functools import cache, lru_cache
from typing import Any

from siteamp_geo.report.canvas import font_families

POINT = 25.4 / 72
LEADING = 1.5
# Kinsoku (JIS X 4051): what may not end a line, and what may not begin one.
_OPENING = re.escape("([{（［｛「『【〔〈《‘“")
_CLOSING = re.escape(
    ")]}）］｝」』】〕〉》’”、。，．,.・：；:;！？!?％%ー々～…ぁぃぅぇぉっゃゅょゎァィゥェォッャュョヮヵヶ"
)
_LATIN = rf"(?:(?![{_OPENING}])[!-~\u00a1-\u024f’])+"
_QUANTITY = r"\d+(?:[弱強年月日]|丁目|階級)|[\d.]+ [ck]?m(?:/s)?(?![A-Za-z])"
_JAPANESE = (
    "[ァ-ヺー]{1,8}|[一-鿿々ヶ]{1,5}|(?:あり|い|し)?ま(?:せん|した|す)|です"  # a noun, or a polite ending
)
_UNBROKEN = re.compile(rf"[{_OPENING}]*(?:{_QUANTITY}|{_LATIN}|{_JAPANESE}|\S)[{_CLOSING}]* ?")


@cache
def font(size: float) -> Any:
    """The Japanese font comes first, so that figures and kanji are of one design."""
    from matplotlib.font_manager import FontProperties

    return FontProperties(family=font_families()[::-1], style="normal", weight="normal", size=size)


@cache
def _advance(letter: str) -> float:
    """In ems. The bars make a blank count, as matplotlib measures ink."""
    from matplotlib.textpath import text_to_path

    spaced, bare = (
        text_to_path.get_text_width_height_descent(text, font(100), ismath=False)[0]
        for text in (f"|{letter}|", "||")
    )
    return (spaced - bare) / 100


def width_of(text: str, size: float) -> float:
    return sum(map(_advance, text)) * size * POINT


def pitch(size: float) -> float:
    """From one line to the next."""
    return size * POINT * LEADING


def tidy(text: str) -> str:
    """On one line, without control characters, and with each voicing mark joined to its kana."""
    letters = (" " if unicodedata.category(letter) in ("Cc", "Cs") else letter for letter in text)
    # Normalising everything would turn the older forms of kanji, which names keep, into the usual ones.
    joined = re.sub(".[\u3099\u309a]", lambda pair: unicodedata.normalize("NFC", pair[0]), "".join(letters))
    return " ".join(joined.split())


@lru_cache(2048)
def _words(text: str) -> list[tuple[str, float, float]]:
    """What is not broken, each with its width for a size of 1: with the blank after it, and without."""
    return [(word, width_of(word, 1), width_of(word.rstrip(), 1)) for word in _UNBROKEN.findall(tidy(text))]


def longest_word(text: str, size: float) -> float:
    return size * max((bare for _, _, bare in _words(text)), default=0)


def wrap(text: str, size: float, width: float) -> list[str]:
    """Lines no wider than `width`. A word is broken only if it is wider than a line."""
    lines, used, room = [""], 0.0, width / size
    for word in _words(text):
        pieces = [word] if word[2] <= room else [(one, width_of(one, 1), width_of(one, 1)) for one in word[0]]
        for piece, spaced, bare in pieces:
            if used and used + bare > room:
                lines.append("")
                used = 0.0
            lines[-1] += piece
            used += spaced
    return [line.strip() for line in lines if line.strip()]


def balanced(text: str, size: float, width: float) -> list[str]:
    """As many lines as `wrap` gives, but of about one length, for a title or a label."""
    lines = wrap(text, size, width)
    while len(lines) > 1 and (width := 0.95 * width) >= longest_word(text, size):
        if len(narrower := wrap(text, size, width)) > len(lines):
            break
        lines = narrower
    return lines


def paragraph(text: str, size: float, width: float) -> list[str]:
    """As `wrap`, but with a line for each sentence if that takes no more, and with no stub for a last line."""
    lines = wrap(text, size, width)
    if len(lines) > 1:
        apart = [
            line
            for one in re.split(r"(?<=。)(?![」』）)])|(?<=[a-z]\.) (?=[A-Z])", text)
            for line in wrap(one, size, width)
        ]
        for other in (apart, lines, wrap(text, size, width - 3 * size * POINT)):
            if len(other) == len(lines) and min(map(len, other)) > 3:
                return other
    return lines
