"""The package's rooms: their size, the one direction of imports, and the modules that have moved."""

import ast
import csv
import json
from importlib import import_module

from helpers import ROOT

PACKAGE = ROOT / "siteamp_geo"
# Each layer may import only from its own room and from the layers after it.
LAYERS = [
    "__main__ __init__",
    "api cli",
    "tools",
    "runtime locale",
    "services",
    "io.recognition",
    "io.municipal",
    "io.shaking io.records",
    "io.zoning",
    "io.logs",
    "io.tables",
    "io.gis",
    "io.sheets",
    "io.files",
    "io report synthetic",
    "shaking records",
    "zoning",
    "waves",
    "ground",
    "spatial",
    "credits errors remarks",
    "language moved",
    "arrays limits progress resources version",
]
RANKS = {room: number for number, layer in enumerate(LAYERS) for room in layer.split()}
SCIENCE = ("zoning", "shaking", "records", "waves", "ground", "spatial")


def room_of(parts):
    return next(name for name in (".".join(parts[:2]), parts[0]) if name in RANKS)


def modules():
    for path in sorted(PACKAGE.rglob("*.py")):
        yield path.relative_to(PACKAGE).with_suffix("").parts, ast.parse(path.read_text(encoding="utf-8"))


def imported(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("siteamp_geo"):
            yield from ((*node.module.split(".")[1:], alias.name) for alias in node.names)


def test_imports_run_one_way():
    backwards = [
        f"{'.'.join(own)} imports {'.'.join(other)}"
        for own, tree in modules()
        for other in imported(tree)
        if room_of(other) != room_of(own)
        and RANKS[room_of(other)] <= RANKS[room_of(own)]
        and own != ("__init__",)
    ]
    assert backwards == []


def test_no_module_imports_anothers_private_name():
    private = {
        ".".join(other)
        for _, tree in modules()
        for other in imported(tree)
        if other[-1].startswith("_") and not other[-1].endswith("__")
    }
    assert private == set()


def test_the_science_knows_no_run_and_prints_nothing():
    for own, tree in modules():
        names = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
        assert own[0] not in SCIENCE or not names & {"print", "open", "Run", "Intake"}, own


def test_a_room_holds_about_a_dozen_files():
    for start in PACKAGE.rglob("__init__.py"):
        assert len(list(start.parent.glob("[!_]*.py"))) <= 14, start.parent


def test_calls_name_their_arguments_and_the_formatter_is_never_skipped():
    crowded = [
        f"{'.'.join(own)}:{node.lineno}"
        for own, tree in modules()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and len(node.args) > 6 and own[0] != "waves"  # kernels take no keywords
    ]
    assert crowded == []
    assert [path.name for path in PACKAGE.rglob("*.py") if "fmt: " in path.read_text(encoding="utf-8")] == []


def test_modules_of_the_first_release_still_import():
    from siteamp_geo.io.tables import read_table
    from siteamp_geo.io.tables.reader import read_table as today

    assert read_table is today
    with (PACKAGE / "data/moved_modules.csv").open(encoding="utf-8") as stream:
        rows = list(csv.DictReader(stream))
    assert len(rows) > 80
    for row in rows:
        old, new = (import_module(f"siteamp_geo.{name.split()[0]}") for name in (row["old"], row["new"]))
        for name in (name for name in vars(new) if not name.startswith("_")):
            assert getattr(old, name) is getattr(new, name)


def test_every_name_of_the_first_release_is_found_where_it_was():
    names = json.loads((ROOT / "tests/formats/names.json").read_text(encoding="utf-8"))
    lost = [
        f"{module}.{name}"
        for module in names
        for name in names[module]
        if not hasattr(import_module(f"siteamp_geo.{module}"), name)
    ]
    assert lost == []


def test_a_moved_module_gives_its_names_to_a_star_and_no_others():
    found = {}
    exec("from siteamp_geo.io.intake import *; from siteamp_geo.api import *", found)
    assert {"Intake", "Count", "estimate", "File"} <= set(found)
    assert not hasattr(import_module("siteamp_geo.io.intake"), "read_table")
