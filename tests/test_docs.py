import re
import runpy
import shlex
import shutil
from pathlib import Path

import nbclient
import nbformat
import pytest
from helpers import ROOT, siteamp

from siteamp_geo import tools

PAGES = [*sorted(ROOT.glob("README*.md")), *sorted((ROOT / "docs").glob("*.md"))]


def test_generated_pages_are_current():
    for name, page in runpy.run_path(ROOT / "docs/generate.py")["PAGES"].items():
        assert (ROOT / "docs" / name).read_text(encoding="utf-8") == page(), "run python docs/generate.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("name", ["README.md", "docs/python.md", "README.ja.md", "docs/input.md"])
def test_examples_run_on_the_demos_files(name, demo, here):
    shutil.copytree(demo / "input", "siteamp_demo/input")
    text = (ROOT / name).read_text(encoding="utf-8")
    scripts, commands = (
        re.findall(r"```python\n(.*?)```", text, re.DOTALL),
        re.findall(r"^siteamp (?!demo|town|explain)(.*)", text, re.MULTILINE),
    )
    assert scripts or commands
    for line in commands:
        done = siteamp(*shlex.split(line, comments=True))
        assert done.returncode == 0, done.stderr
    Path("example.py").write_text("\n".join(scripts), encoding="utf-8")
    runpy.run_path("example.py")


def test_the_town_examples_run_on_the_stand_in(stand_in, here):
    """The Japanese pages show the same commands. Lines that name the reader's own files are only parsed."""
    found = [
        re.findall(
            r"^siteamp ((?:town|explain) [^#\n]*?) *(?:#.*)?$", page.read_text(encoding="utf-8"), re.MULTILINE
        )
        for page in (
            ROOT / "README.md",
            ROOT / "README.ja.md",
            ROOT / "docs/town.md",
            ROOT / "docs/town.ja.md",
        )
    ]
    assert (found[0], found[2]) == (found[1], found[3])
    for line in found[0]:
        done = siteamp(
            *shlex.split(line.replace("藤沢市", "平野市").replace("139.487,35.339", "139.63,35.87"))
        )
        assert done.returncode == 0, done.stderr
    assert Path("fujisawa/sheet.pdf").is_file()
    for line in found[2]:
        flags = {parameter.flag for parameter in getattr(tools, line.split()[0]).parameters}
        assert set(re.findall(r"--[a-z-]+", line)) <= flags


@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
def test_a_notebook_runs_and_draws(path, here):
    notebook = nbclient.execute(nbformat.read(path, 4), cwd=str(here), timeout=600)
    assert any(
        "image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", [])
    )
