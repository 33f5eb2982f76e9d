"""The declarations' texts, which are written for a command line, as a dialog words them."""

from __future__ import annotations

import re
from html import escape
from typing import Any

from . import engine
from .language import current, tr

Declared = dict[str, Any]


def label_and_help(declared: Declared) -> tuple[str, str]:
    label, _, text = tr(declared["en"]).replace("：", ": ").partition(": ")
    if declared["name"].startswith("drawn_"):
        label = tr("Drawn fault: {label}", label=label) if declared["advanced"] else tr(declared["title"])
    own = {
        "extent": tr("Take it from the map or from a layer. Typed, its order is west, east, south, north."),
        "point": tr("Press the button beside the box, and click on the map."),
        "output_table": tr("A GeoPackage or a CSV file."),
        "crs": tr("Needed only for a file that does not state its own."),
    }
    if declared["kind"] in own:
        return label, own[declared["kind"]]
    unit = tr("degrees") if declared["unit"] == "degrees" else declared["unit"]
    return label + (f" ({unit})" if unit else ""), text


def with_labels(text: str, tool: Declared) -> str:
    """`text` with labels in place of the tool's --flags, and titles in place of `commands` and `command --flag`."""
    tools = {own["name"]: own for own in engine.declarations()["tools"]}

    def label(flag: str, of: Declared) -> str:
        found = (label_and_help(own)[0] for own in of["parameters"] if own["flag"] == flag)
        return next((tr("“{label}”", label=own) for own in found), flag)

    def named(found: re.Match[str]) -> str:
        if found[1] is None:
            return label(found[0], tool)
        command, *flags = found[1].removeprefix("siteamp ").split(" ")
        if command not in tools or len(flags) > 1 or not all(own.startswith("--") for own in flags):
            return found[0]
        title = tr("“{label}”", label=tr(tools[command]["title"]))
        return (
            tr("{option} of {tool}", option=label(flags[0], tools[command]), tool=title) if flags else title
        )

    return re.sub(r"`([^`]*)`|(?<![A-Za-z0-9-])--[a-z][a-z0-9-]*", named, text)


def help_text(text: str, tool: Declared) -> str:
    """As `with_labels`, and plain. Japanese help may name a command without backticks, as it stands out anyway."""
    if current() == "ja":
        names = "|".join(own["name"] for own in engine.declarations()["tools"])
        command = rf" ?(?<![\w./<-])((?:siteamp )?(?:{names})(?: --[a-z-]+)?)(?![\w./>-]) ?"
        text = re.sub(command, r"`\1`", text.replace("`", ""), flags=re.ASCII)
    return with_labels(text, tool).replace("`", "")


def paragraphs(tool: Declared) -> list[str]:
    return [own.replace("\n", " ") for own in help_text(tr(tool["help"]), tool).split("\n\n")]


def side_help(tool: Declared) -> str:
    """Short enough for the dialog's side: each box has its own help as a tip, and the Help button has it all."""
    more = tr("Rest the pointer on a box for its meaning. The Help button opens the manual.")
    return "\n".join(map(escape, [*paragraphs(tool), more]))
