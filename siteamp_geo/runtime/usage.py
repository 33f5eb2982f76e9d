"""Help pages and usage errors in the user's language. Click's own are English, and wrap only at spaces."""

import re
import shutil
import unicodedata
from collections.abc import Iterator, Sequence
from difflib import get_close_matches

import click

from siteamp_geo.errors import some
from siteamp_geo.language import sentences, tr

Rows = Sequence[tuple[str, str]]
_WIDEST_TERM = 30
# What stays together: a run of narrow characters, or one wide one; each with the closing marks after it.
_PIECE = re.compile(r"[「(（]*(?:[!-\u2e7f]+|\S)[。、，）」：；ー)]*\s*")


def _columns(text: str) -> int:
    return sum(2 if unicodedata.east_asian_width(letter) in "WF" else 1 for letter in text)


def _wrapped(text: str, width: int) -> Iterator[str]:
    line = ""
    for piece in _PIECE.findall(" ".join(text.split())):
        if line and _columns(line + piece.rstrip()) > width:
            yield line.rstrip()
            line = ""
        line += piece
    yield line.rstrip()


def page(usage: str, text: str, sections: dict[str, Rows]) -> str:
    """A help page: the usage line, paragraphs, and lists of terms under headings."""
    width = max(min(shutil.get_terminal_size().columns - 2, 110), 60)
    lines = [tr("Usage: {usage}", usage=usage)]
    for paragraph in text.split("\n\n"):
        lines += ["", *(f"  {line}" for line in _wrapped(paragraph, width - 2))]
    for heading, rows in sections.items():
        lines += ["", f"{heading}:"] * bool(rows)
        indent = max((len(term) for term, _ in rows if len(term) <= _WIDEST_TERM), default=_WIDEST_TERM) + 4
        for term, meaning in rows:
            start = f"  {term}  "
            if len(start) > indent:
                lines.append(start.rstrip())
                start = ""
            for line in _wrapped(meaning, width - indent):
                lines.append(start.ljust(indent) + line)
                start = ""
    return "\n".join(lines)


def suggestion(word: str, known: Sequence[str]) -> str:
    near = get_close_matches(word, known, 3)
    return tr("Did you mean {names}?", names=some(near)) if near else ""


def complaint(error: click.UsageError) -> str:
    """What is wrong with a command line, and where the help is."""
    if isinstance(error, click.BadParameter) and (parameter := error.param):
        flag = parameter.opts[-1] if isinstance(parameter, click.Option) else parameter.human_readable_name
        choices = getattr(parameter.type, "choices", None)
        text = tr("{flag} is needed.", flag=flag)
        if choices and not isinstance(error, click.MissingParameter):
            text = tr("{flag} must be one of {choices}.", flag=flag, choices=", ".join(choices))
    elif isinstance(error, click.NoSuchOption):
        unknown = tr("There is no option {flag}.", flag=error.option_name)
        text = sentences(unknown, suggestion(error.option_name, error.possibilities or ()))
    elif isinstance(error, click.BadOptionUsage):
        text = tr("{flag} lacks its value, or has one but takes none.", flag=error.option_name)
    else:
        text = error.message
    command = error.ctx.command_path if error.ctx else "siteamp"
    return sentences(text, tr("See `{command} --help`.", command=command))
