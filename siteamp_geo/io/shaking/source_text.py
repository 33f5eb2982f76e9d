"""Our TOML source file, written for people to read and change."""

import json
import re
import textwrap
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from siteamp_geo.io.shaking.source_entries import FORMAT

_CONTROLS = re.compile(r"[\x00-\x1f\x7f]")


def _value(key: str, value: Any) -> str:
    if isinstance(value, str):
        return json.dumps(_CONTROLS.sub(" ", value), ensure_ascii=False)
    if isinstance(value, bool | int):
        return json.dumps(value)
    return repr(round(float(value), 6 if key in ("lon", "lat") else 3))


def _entries(values: Mapping[str, Any]) -> Iterator[str]:
    yield from (
        f"{key} = {_value(key, own)}" for key, own in values.items() if not isinstance(own, dict | list)
    )
    for key, own in values.items():
        if isinstance(own, dict):
            yield from ("", f"[{key}]", *_entries(own))
        elif isinstance(own, list):
            for table in own:
                yield from ("", f"[[{key}]]", *_entries(table))


def source_text(values: Mapping[str, Any], comments: Iterable[str]) -> str:
    lines = [
        f"# {line}"
        for comment in comments
        for line in textwrap.wrap(
            _CONTROLS.sub(" ", comment), 110, subsequent_indent="  ", break_on_hyphens=False
        )
    ]
    return "\n".join([*lines, "", *_entries({"format": FORMAT, **values}), ""])
