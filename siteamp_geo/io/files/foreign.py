"""Files that look like an input but are none. Each is named, with what to use in its place."""

import gzip
import re
import zipfile
from pathlib import Path, PurePosixPath

from siteamp_geo.errors import InputError
from siteamp_geo.io.files.archives import DAMAGED
from siteamp_geo.io.files.intake import split_layer
from siteamp_geo.io.files.zip_names import member_name
from siteamp_geo.language import mark, tr

_HEAD = 8192
_MESSAGES = {
    "grid": mark(
        "{name}: is ShakeMap's grid.xml, a map of estimated motion, which is not read. From the "
        "same ShakeMap, take rupture.json as the source and stationlist.json as the observed "
        "motion. For AVS30, use the avs30.tif of `siteamp map`."
    ),
    "stations": mark(
        "{name}: is ShakeMap's station list in XML, which is not read. Take stationlist.json from "
        "the same ShakeMap."
    ),
    "slip": mark(
        "{name}: is SRCMOD's .slp file, which lacks the places of the segments. Download the .fsp "
        "file of the same model."
    ),
    "faults": mark(
        "{name}: is a J-SHIS fault file, which is not read. For a source, copy one fault's "
        "magnitude and planes into a TOML source file, whose lon and lat are the middle of a "
        "plane's top edge, not its end. For observed motion, give a table of stations. For AVS30, "
        "use J-SHIS's surface ground file (表層地盤) with `siteamp mesh` and `siteamp map`."
    ),
}
_SIGNS = {
    "grid": re.compile(r"<(\w+:)?shakemap_grid[\s>]"),
    "stations": re.compile(r"<(!DOCTYPE )?(shakemap-data|stationlist)[\s>]"),
    "slip": re.compile(r"^%[ -]*FINITE-SOURCE SLIP MODEL", re.MULTILINE),
}
# J-SHIS names fault shapes P-Y2024-PRM-SHP_TYPE1_LND_A98F, and a scenario's fault S-V3-F000101-FAULT-CASE1.
_JSHIS_NAME = re.compile(r"P-Y\d{4}-PRM-SHP|S[-_].+-(FAULT|PRM)([-_.]|$)", re.IGNORECASE)
_JSHIS_VERSION = re.compile(r'^"?#\s*VER\.?\s*=', re.MULTILINE)
# A file of shapes opens with an earthquake's code; a scenario's has blocks for the fault and its asperities.
_JSHIS_BLOCK = re.compile(r'^"?((LND|PSE|PLE)_[A-Z0-9_]+"?\s*,|#\s*(FLT|ASP)\d*\b)', re.MULTILINE)
_JSHIS_FIELD = re.compile(r'\b(LTECODE|LTENAME)\b|"ltecode"')


def _kind(name: str, head: bytes) -> str | None:
    suffix, named = PurePosixPath(name).suffix.lower(), bool(_JSHIS_NAME.match(name))
    if suffix in (".shp", ".dbf"):
        fields = {head[start : start + 11].partition(b"\0")[0].upper() for start in range(32, len(head), 32)}
        return "faults" if named or fields & {b"LTECODE", b"LTENAME"} else None
    text = head.replace(b"\0", b"").decode("ascii", "ignore").replace("\r", "\n")
    if _JSHIS_VERSION.search(text) and (named or _JSHIS_BLOCK.search(text)):
        return "faults"
    if suffix in (".json", ".geojson") and _JSHIS_FIELD.search(text) and "Polygon" in text:
        return "faults"
    if not text.lstrip().startswith(("<", "%")):
        return None
    return next((kind for kind, sign in _SIGNS.items() if sign.search(text)), None)


def _zipped_kind(file: Path) -> str | None:
    """The kind that all of a ZIP's data files are of."""
    kind = None
    with zipfile.ZipFile(file) as zipped:
        for info in zipped.infolist():
            name = PurePosixPath(member_name(info)).name
            if name.lower().endswith((".xml", ".csv", ".dbf")) and not name.lower().endswith(".shp.xml"):
                with zipped.open(info) as stream:
                    if not (kind := _kind(name, stream.read(_HEAD))):
                        break
    return kind


def _foreign_kind(file: Path) -> str | None:
    suffix = file.suffix.lower()
    if suffix == ".zip":
        return _zipped_kind(file)
    if suffix == ".shp":
        file = next((path for end in (".dbf", ".DBF") if (path := file.with_suffix(end)).exists()), file)
    with gzip.open(file) if suffix == ".gz" else file.open("rb") as stream:
        return _kind(file.stem if suffix == ".gz" else file.name, stream.read(_HEAD))


def refuse_foreign(path: Path) -> None:
    """Stop at a file of a known kind that no command reads. A damaged file is left to its reader."""
    file = split_layer(path)[0]
    try:
        kind = _foreign_kind(file)
    except (*DAMAGED, UnicodeError):
        return
    if kind:
        raise InputError(tr(_MESSAGES[kind], name=file.name))
