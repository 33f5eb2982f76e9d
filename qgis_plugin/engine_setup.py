"""Finding a Python, and building the engine's private environment with it. Nothing here imports QGIS."""

from __future__ import annotations

import os
import shutil
import sys
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

from . import child

OLDEST = (3, 11)
SOURCE = Path(__file__).parent / "engine"
_READY = "ready"  # written last, so a half-built environment is never used
_PACKAGES = 55  # about as many as pip collects; only the progress bar uses it


class SetupError(Exception):
    """The message says what failed."""


class NoPython(SetupError):
    """No Python is new enough. `found` has the version of each that was tried; None for one that is of no use."""

    def __init__(self, found: dict[str, str | None]) -> None:
        super().__init__("\n".join(f"{python}: Python {version or '?'}" for python, version in found.items()))
        self.found = found


def python_of(environment: Path) -> Path:
    """The interpreter of a venv or conda environment; a path to an interpreter stays as it is."""
    inside = [
        environment / name for name in ("Scripts/python.exe", "python.exe", "bin/python3", "bin/python")
    ]
    return next((path for path in inside if path.is_file()), environment)


def is_ready(environment: Path) -> bool:
    return (environment / _READY).is_file()


def _installed_pythons() -> list[Path]:
    """Where python.org's installers put Python. QGIS on Windows and macOS does not have the user's PATH."""
    places = {
        os.environ.get("LOCALAPPDATA"): (
            "Programs/Python/Python3*/python.exe",
            "Python/pythoncore-3*/python.exe",
        ),
        os.environ.get("PROGRAMFILES"): ("Python3*/python.exe",),
        "/Library/Frameworks/Python.framework": ("Versions/3.*/bin/python3",),
    }
    return [
        path
        for root, patterns in places.items()
        if root
        for pattern in patterns
        for path in sorted(Path(root).glob(pattern))
    ]


def _candidates() -> Iterator[list[str]]:
    """QGIS's own Python first. On Windows and macOS sys.executable is QGIS itself, so it is never used."""
    own = "python{}.{}".format(*sys.version_info[:2])
    for prefix in dict.fromkeys(map(Path, (sys.prefix, sys.base_prefix))):
        for path in (
            prefix / "python.exe",
            prefix / "bin" / own,
            prefix / "bin/python3",
            prefix.parent / "MacOS" / own,
            prefix.parent / "MacOS/python",
        ):
            if path.is_file():
                yield [str(path)]
    yield from ([str(path)] for path in _installed_pythons())
    search = os.pathsep.join(
        [child.clean_environment(os.environ).get("PATH", ""), "/opt/homebrew/bin", "/usr/local/bin"]
    )
    for name, *arguments in (
        ["py", "-3"],
        ["python3.13"],
        ["python3.12"],
        ["python3.11"],
        ["python3"],
        ["python"],
    ):
        if found := shutil.which(name, path=search):
            yield [found, *arguments]


def _start_up_line(python: str) -> str:
    """What a Python of OSGeo4W, as in QGIS for Windows, must run first; empty for any other.

    Its OpenSSL and SQLite lie in the `bin` folder with QGIS's GDAL, and only its own site-packages, which a
    venv does not see, lead there. The line opens that folder just long enough to load the standard modules.
    It is ASCII, since Python may read a .pth file in the system's code page.
    """
    libraries = Path(python).parent.parent.parent / "bin"
    if not (libraries / "o4w_env.bat").is_file():
        return ""
    return (
        f"import os; folder = os.add_dll_directory({str(libraries)!a}); "
        "import _bz2, _ctypes, _hashlib, _lzma, _sqlite3, _ssl; folder.close()\n"
    )


def find_python() -> list[str]:
    """A command that starts a Python which is new enough, and can download."""
    seen: dict[str, str | None] = {}
    for command in _candidates():
        probe = "import ssl, sqlite3, sys, ensurepip; print('%d.%d' % sys.version_info[:2])"
        version = child.output_of([*command, "-I", "-c", _start_up_line(command[0]) + probe])
        if version and tuple(map(int, version.split("."))) >= OLDEST:
            return command
        seen[command[0]] = version
    raise NoPython(seen)


def engine_version(python: Path) -> str | None:
    return child.output_of([str(python), "-I", "-c", "import siteamp_geo; print(siteamp_geo.__version__)"])


def install(
    environment: Path,
    log: Callable[[str], None],
    advance: Callable[[float], None],
    cancelled: Callable[[], bool],
    variables: Mapping[str, str],
) -> None:
    """Build the environment afresh. After a failure or `child.Cancelled`, calling this again starts over.

    `variables` are added to the environment of each step, and stay out of the log.
    """
    collected, reached = 0, 0.0

    def on_line(_: str, line: str) -> None:
        nonlocal collected, reached
        collected += line.startswith("Collecting")
        share = 0.05 + 0.65 * min(collected / _PACKAGES, 1)
        if collected:  # before that, these lines are of pip installing itself
            marks = {"Installing collected": 0.75, "Successfully installed": 0.95}
            share = next((own for start, own in marks.items() if line.startswith(start)), share)
        reached = max(reached, min(share, 0.95))
        advance(reached)
        log(line)

    def step(name: str, python: list[str], *arguments: str) -> None:
        command = [*python, "-I", "-X", "utf8", "-u", *arguments]
        log("> " + " ".join(command))
        if child.run(command, on_line, cancelled, variables):
            raise SetupError(name)

    base = find_python()
    if environment.exists():
        (environment / _READY).unlink(missing_ok=True)
        shutil.rmtree(environment)
    step("venv", base, "-m", "venv", "--without-pip", str(environment))
    if line := _start_up_line(base[0]):
        (environment / "Lib/site-packages/osgeo4w.pth").write_text(line, encoding="ascii")
    python = [str(python_of(environment))]
    step("venv", python, "-m", "ensurepip")
    options = ("--no-input", "--prefer-binary", "--progress-bar=off")
    step("pip", python, "-m", "pip", "install", *options, f"{SOURCE}[cluster]")
    imports = "import siteamp_geo.api, siteamp_geo.waves.transfer, rasterio, pyogrio"  # as is
    step("check", python, "-c", imports)
    (environment / _READY).touch()
    advance(1.0)
