"""Conversion to JGD2011 degrees. JGD2000 and WGS 84 are taken as the same datum."""

import re
import unicodedata
import warnings

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError

from siteamp_geo.arrays import Floats, Ints
from siteamp_geo.errors import InputError
from siteamp_geo.language import tr
from siteamp_geo.spatial import meshcode
from siteamp_geo.spatial.cells import Cells

TOKYO = "EPSG:4301"
# The codes of 測地系 in the boring XML, which tables that are made from it carry too.
DATUM_CODES = {"0": "tokyo", "1": "jgd2000", "2": "jgd2011", "3": "jgd2024"}
_TOKYO_IN_FULL = r"tokyodatum|旧(日本)?測地系|日本測地系(?!20(00|11|24))"
# In order: 日本測地系2011 and 日本測地系2000 are not the Tokyo datum. JGD2024 changed heights only.
_DATUMS = (
    (r"(jgd|日本測地系|測地成果)2000", "EPSG:4612"),
    (r"(jgd|日本測地系|測地成果)20(11|24)|世界測地系?(20\d\d)?|新測地系", "EPSG:6668"),
    (rf"{_TOKYO_IN_FULL}|tokyo|旧?日本測地|旧測地", TOKYO),
    (r"wgs(19)?84", "EPSG:4326"),
)
# GSI's three-parameter shift (EPSG:15483). PROJ's own choice needs a grid that is seldom installed.
_TOKYO_SHIFT = "+towgs84=-146.414,507.337,680.507"


def _squeezed(text: str) -> str:
    return re.sub(r"[\s_()-]", "", unicodedata.normalize("NFKC", text).lower())


def datum_named(text: str) -> str:
    """The EPSG code of the datum that `text` mentions by a common name, or ""."""
    return next((code for names, code in _DATUMS if re.search(names, _squeezed(text))), "")


def mentions_tokyo_datum(prose: str) -> bool:
    """Whether running text names the Tokyo datum, even beside another. There, "Tokyo" alone is the city."""
    return bool(re.search(_TOKYO_IN_FULL, _squeezed(prose)))


def parse_crs(name: str) -> CRS:
    """A CRS from an EPSG code, WKT, or a datum's common name such as "tokyo"."""
    common = re.fullmatch(f"({'|'.join(names for names, _ in _DATUMS)}){{1,2}}", _squeezed(name))
    try:
        crs = CRS.from_user_input(datum_named(name) if common else unicodedata.normalize("NFKC", name))
    except CRSError:
        crs = None
    # PROJ matches loose words to the name of some CRS, which need not be the one meant.
    guessed = (
        crs
        and not common
        and not re.search(r"[:\[=]|^\s*\d+\s*$", _squeezed(name))
        and _squeezed(crs.name) != _squeezed(name)
    )
    if crs is None or guessed or not (crs.is_geographic or crs.is_projected):
        raise InputError(
            tr("{name!r} is not a known CRS. Give an EPSG code such as EPSG:6677, or tokyo.", name=name)
        )
    return crs


def is_tokyo(crs: CRS) -> bool:
    ellipsoid = crs.ellipsoid
    bessel = ellipsoid is not None and abs(ellipsoid.semi_major_metre - 6377397.155) < 0.01
    return bessel and bool(re.search("tokyo|unknown", crs.datum.name if crs.datum else "", re.IGNORECASE))


def is_jgd(crs: CRS) -> bool:
    """Whether coordinates in `crs` are JGD2011 degrees as they stand."""
    return crs.is_geographic and bool(re.search(r"JGD|WGS.?(19)?84", crs.name))


def with_shift(crs: CRS) -> CRS:
    """`crs`, with the datum shift made explicit if it is on the Tokyo datum."""
    if not is_tokyo(crs):
        return crs
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        return CRS.from_proj4(re.sub(r"\+towgs84=\S+", "", crs.to_proj4()) + " " + _TOKYO_SHIFT)


def to_degrees(x: Floats, y: Floats, crs: CRS, inverse: bool = False) -> tuple[Floats, Floats]:
    """JGD2011 longitude and latitude of eastings (or longitudes) `x` and northings (or latitudes) `y`."""
    if is_jgd(crs):
        return x, y
    transformer = Transformer.from_crs(with_shift(crs), "EPSG:4326", always_xy=True)
    # The extra point keeps pyproj from treating a single one as a scalar.
    lon, lat = transformer.transform(
        np.append(x, 0), np.append(y, 0), direction="INVERSE" if inverse else "FORWARD"
    )
    return lon[:-1], lat[:-1]


def shift_tokyo_cells(old: Cells) -> tuple[Cells, Ints]:
    """Today's cells whose centres lie in cells coded on the Tokyo datum, and the index of each old cell."""
    crs, keys = CRS(TOKYO), []
    for up, right in ((0, 0), (0, 1), (1, 0), (1, 1)):
        corner = to_degrees(*meshcode.position(old.row + up, old.column + right, old.split), crs)
        keys.append(Cells.holding(*corner, old.split).keys)
    new = Cells.from_keys(np.unique(np.concatenate(keys)), old.split)
    index = old.index_at(*to_degrees(*new.centres(), crs, inverse=True))
    return new[index >= 0], index[index >= 0]
