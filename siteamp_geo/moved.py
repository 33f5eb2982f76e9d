"""Imports of modules that have moved since release 0.1.0 keep working: data/moved_modules.csv says where."""

import csv
import sys
from functools import cache
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

from siteamp_geo.resources import DATA


@cache
def _homes() -> dict[str, list[str]]:
    with (DATA / "moved_modules.csv").open(encoding="utf-8", newline="") as stream:
        return {f"siteamp_geo.{row['old']}": row["new"].split() for row in csv.DictReader(stream)}


def former_name(module: str, name: str) -> Any:
    """What was `name` in `module`, from the first of its homes that has it. `__all__` serves `import *`."""
    if name.startswith("__") and name != "__all__":
        raise AttributeError(name)
    homes = (import_module(f"siteamp_geo.{home}") for home in _homes()[module])
    if name == "__all__":
        return sorted({own for home in homes for own in vars(home) if not own.startswith("_")})
    for home in homes:
        if name in vars(home):
            return getattr(home, name)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")  # as is


class _Finder(MetaPathFinder, Loader):
    """Comes last, so it is asked only for modules that do not exist."""

    def find_spec(self, fullname: str, path: object = None, target: object = None) -> ModuleSpec | None:
        return (
            ModuleSpec(fullname, self)
            if fullname.startswith("siteamp_geo.") and fullname in _homes()
            else None
        )

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = lambda name: former_name(module.__name__, name)


def install() -> None:
    sys.meta_path.append(_Finder())
