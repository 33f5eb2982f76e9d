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
    """What was `name` in `module`, from whichever module has it now."""
    for home in () if name.startswith("__") else _homes()[module]:
        if name in vars(found := import_module(f"siteamp_geo.{home}")):
            return getattr(found, name)
    raise AttributeError(name)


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
