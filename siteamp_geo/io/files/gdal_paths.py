"""Paths that reach GDAL's vector drivers unchanged.

pyogrio reads a path as a URI: it takes what precedes a ! for an archive, and drops what follows a ; in a file's
name, so it would open or write another file. Such a file passes through a temporary folder, under a plain name.
rasterio needs none of this, and every other library is handed an open file or its bytes.
"""

import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from siteamp_geo.errors import InputError
from siteamp_geo.language import tr

STAND_IN = "layer"  # the stem of a file in the temporary folder
# What may follow a layer's stem in the names of its other files: shapefile, GML and MapInfo.
_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg", ".gfs", ".xsd", ".dat", ".id", ".map", ".ind", ".mid")


def _survives(path: Path) -> bool:
    from pyogrio.util import vsi_path

    return vsi_path(str(path)).removeprefix("/vsizip/") == str(path)


@contextmanager
def _stand_in(path: Path) -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="siteamp-", ignore_cleanup_errors=True) as folder:
        plain = Path(folder).absolute() / f"{STAND_IN}{path.suffix}"
        if not _survives(plain):
            raise InputError(
                tr(
                    "{name}: cannot be opened with ! or ; in its path. Rename the file or its folder.",
                    name=path.name,
                )
            )
        yield plain


@contextmanager
def readable(path: Path) -> Iterator[str]:
    """What to give pyogrio to read the file `path`."""
    if _survives(path.absolute()):
        yield str(path.absolute())
        return
    with _stand_in(path) as plain:
        for file in path.parent.iterdir():
            part = file.stem == path.stem and file.suffix.lower() in _PARTS
            # A GeoPackage that is open in QGIS has its latest edits in the -wal file.
            if (part or file.name == f"{path.name}-wal") and file.is_file():
                shutil.copyfile(file, plain.with_suffix(file.suffix))
        shutil.copyfile(path, plain)
        yield str(plain)


@contextmanager
def writable(path: Path) -> Iterator[str]:
    """What to give pyogrio to write the one file `path`, which is there when the block ends."""
    if _survives(path.absolute()):
        yield str(path.absolute())
        return
    with _stand_in(path) as plain:
        yield str(plain)
        shutil.copyfile(plain, path)
