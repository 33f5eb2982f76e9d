"""English, or Japanese when QGIS is. `siteamp plugin` compiles the package's catalogue into locale/."""

import gettext
from functools import cache
from pathlib import Path

from qgis.core import QgsApplication


def current() -> str:
    """The desktop knows its translation, which `--lang` may set; without one, the settings and the system decide."""
    language = getattr(QgsApplication.instance(), "translation", str)() or QgsApplication.locale() or ""
    return "ja" if language.lower().startswith("ja") else "en"


@cache
def _catalogue(language: str) -> gettext.NullTranslations:
    return gettext.translation("siteamp_geo", Path(__file__).with_name("locale"), [language], fallback=True)


def tr(message: str, /, **values: object) -> str:
    """`message` in the language of QGIS, with its {placeholders} filled in from `values`."""
    text = _catalogue(current()).gettext(message)
    return text.format(**values) if values else text


def mark(message: str) -> str:
    """Put `message` in the catalogue, and leave it English: for a constant, to which `tr` is applied on use."""
    return message
