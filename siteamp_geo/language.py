"""English or Japanese. Messages are written in English, and translated by the gettext catalogue in locale/.

The language is the one that `use_language` sets, else SITEAMP_LANGUAGE, else the system's.
"""

import locale
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import TYPE_CHECKING

from siteamp_geo.resources import PACKAGE

if TYPE_CHECKING:
    from babel.messages.catalog import Catalog

LANGUAGES = ("ja", "en")
VARIABLE = "SITEAMP_LANGUAGE"
CATALOGUE = PACKAGE / "locale" / "ja" / "LC_MESSAGES" / "siteamp_geo.po"
_chosen: ContextVar[str | None] = ContextVar("language", default=None)


@cache
def _desktop_language() -> str:
    """Windows and macOS keep the user's language outside the environment."""
    if sys.platform == "win32":
        import ctypes

        return locale.windows_locale.get(ctypes.windll.kernel32.GetUserDefaultUILanguage(), "")
    if sys.platform == "darwin":
        import plistlib
        from pathlib import Path

        try:
            settings = Path.home() / "Library/Preferences/.GlobalPreferences.plist"
            return plistlib.loads(settings.read_bytes())["AppleLanguages"][0]
        except (OSError, LookupError, ValueError):
            return ""
    return ""


def current() -> str:
    """The language now in force: "ja" or "en"."""
    if chosen := _chosen.get():
        return chosen
    variables = (VARIABLE, "LANGUAGE", "LC_ALL", "LC_MESSAGES", "LANG")
    stated = next(filter(None, map(os.environ.get, variables)), None) or _desktop_language()
    return "ja" if stated.lower().startswith("ja") else "en"


@contextmanager
def use_language(language: str | None) -> Iterator[None]:
    """Give the messages, reports and figures of the enclosed work in "ja" or "en". None changes nothing."""
    if language not in (*LANGUAGES, None):
        raise ValueError(tr("The language must be ja or en, not {language!r}.", language=language))
    token = _chosen.set(language or _chosen.get())
    try:
        yield
    finally:
        _chosen.reset(token)


@cache
def catalogue() -> "Catalog":
    """The Japanese catalogue. It is read as it stands, so there is no compiled copy to fall out of date."""
    from babel.messages.pofile import read_po

    with CATALOGUE.open("rb") as stream:
        return read_po(stream)


@cache
def _translations() -> dict[str, str]:
    pairs = ((m.id[0], m.string[0]) if m.pluralizable else (m.id, m.string) for m in catalogue())  # type: ignore[index]
    return {str(message): str(text) for message, text in pairs if message and text}


def japanese(message: str) -> str:
    return _translations().get(message, message)


def tr(message: str, /, **values: object) -> str:
    """`message` in the language in force, with its {placeholders} filled in from `values`."""
    text = japanese(message) if current() == "ja" else message
    return text.format(**values) if values else text


def trn(one: str, many: str, count: int, /, **values: object) -> str:
    """As `tr`, for a message whose English depends on {count}."""
    return tr(one if count == 1 or current() == "ja" else many, count=count, **values)


def mark(message: str) -> str:
    """Put `message` in the catalogue, and leave it English: for a constant, to which `tr` is applied on use."""
    return message


def sentences(*parts: str) -> str:
    """Whole sentences, one after another. Japanese puts no space between them."""
    return ("" if current() == "ja" else " ").join(filter(None, parts))
