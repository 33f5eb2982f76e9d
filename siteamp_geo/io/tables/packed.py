"""Tables and layers inside ZIP, tar and gzip files."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

from siteamp_geo.errors import InputError
from siteamp_geo.io.files.archives import members, only_member
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.gis.vectors import VECTOR_SUFFIXES, choose_layer, zipped_files
from siteamp_geo.language import tr

_TARS = (".tar", ".tar.gz", ".tgz")


class NoTableError(InputError):
    """An archive is sound, but holds nothing that the table reader takes."""


@contextmanager
def as_zip(file: Path) -> Iterator[Path]:
    """A tar file as a ZIP of the same name, so that one set of rules serves both; any other file as it is.

    No member is ever written under its own name.
    """
    if not file.name.lower().endswith(_TARS):
        yield file
        return
    with TemporaryDirectory() as folder:
        with zipfile.ZipFile(twin := Path(folder) / f"{file.name}.zip", "w") as zipped:
            # Of two members with one name, tar means the later.
            for name, member in {m.name: m for m in members(file, True, Intake(quiet=True))}.items():
                if member.error:
                    raise InputError(f"{name}: {member.error}")
                zipped.writestr(name.removeprefix(f"{file.name}/"), member.data)
        try:
            yield twin
        except InputError as error:
            raise type(error)(str(error).replace(twin.name, file.name)) from None


def _contents(file: Path) -> tuple[dict[str, str], dict[str, str]]:
    """A ZIP's text tables and its layers, by the names that people see."""
    layers = zipped_files(file, (".shp",)) or zipped_files(file, VECTOR_SUFFIXES)
    tables = zipped_files(file, (".csv", ".tsv")) or ({} if layers else zipped_files(file, (".txt", ".dat")))
    if not tables and not layers:
        raise NoTableError(
            tr("{name}: holds no CSV table or vector layer. Unpack it, and give the file.", name=file.name)
        )
    return {k: v for k, v in tables.items() if not PurePosixPath(v).name.startswith((".", "~$"))}, layers


def part_names(file: Path) -> tuple[list[str], list[str]]:
    """The text tables and the layers of a ZIP, each by the name that chooses it."""
    tables, layers = _contents(file)
    return list(tables), list(layers)


def packed_text(file: Path, wanted: str | None) -> bytes | None:
    """The text table in a gzip or ZIP file; None if a layer of the ZIP is meant."""
    if file.suffix.lower() == ".gz":
        return only_member(file, bool)
    tables, layers = _contents(file)
    if wanted in layers or not tables:
        return None
    return only_member(file, tables[choose_layer(file, list(tables), wanted)].__eq__)
