"""A drawn line or point in place of a source file: the boxes of `source` join the dialog, and it runs first."""

from __future__ import annotations

from .language import mark
from .wording import Declared

PREFIX = "drawn_"
LAYER, MAGNITUDE = f"{PREFIX}layer", f"{PREFIX}magnitude"
_TITLES = {LAYER: mark("Drawn fault (line or point)"), MAGNITUDE: mark("Magnitude of the drawn fault (Mw)")}


def with_drawn_fault(tool: Declared, source: Declared) -> Declared:
    """`tool` with those boxes after its `drawn` input, if it has one. An option that both have serves both."""
    target = next((own for own in tool["parameters"] if own["drawn"]), None)
    if target is None:
        return tool
    names = {own["name"] for own in tool["parameters"]}
    wanted = [own for own in source["parameters"] if own["name"] != "output"]
    added = [
        {
            **own,
            "name": PREFIX + own["name"],
            "title": _TITLES.get(PREFIX + own["name"], ""),
            "required": False,
            "advanced": not own["required"],
        }
        for own in wanted
        if own["name"] not in names and not own["advanced"]
    ]
    needs = [[own[0], LAYER, *own[1:]] if target["name"] in own else own for own in tool["needs"]]
    needs += [[target["name"], LAYER]] * target["required"]
    parameters: list[Declared] = []
    for own in tool["parameters"]:
        parameters += [{**own, "required": False}, *added] if own is target else [own]
    shared = [own["name"] for own in wanted if own["name"] in names]
    return {**tool, "parameters": parameters, "needs": needs, "shared_with_source": shared}
