"""Rivers: National Land Numerical Information W05, a ZIP for each prefecture."""

import io
import zipfile
from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely

from siteamp_geo.language import mark, tr
from siteamp_geo.remarks import Remarks
from siteamp_geo.services.land import CRS, Land, prefectures_near, write_layer
from siteamp_geo.services.sources import Service, Source
from siteamp_geo.services.web import zips
from siteamp_geo.services.web.client import Client, Form

SERVICE = Service(
    "w05",
    mark("MLIT rivers (W05)"),
    "https://nlftp.mlit.go.jp/ksj/gml/data/W05/W05-{year}/W05-{year}_{prefecture}_GML.zip",
    mark("Where they are missing, the distance to a river is unknown or too long."),
)
FILE = "rivers.gpkg"
_REACH = 5  # km
_SURVEYS = {
    "06": [*range(36, 40)],
    "07": [*range(2, 8), *range(15, 19), *range(40, 48)],
    "08": [*range(8, 15), *range(19, 25), *range(31, 36)],
    "09": [1, *range(25, 31)],
}
_YEARS = {f"{prefecture:02}": year for year, group in _SURVEYS.items() for prefecture in group}


def address(prefecture: str) -> str:
    return SERVICE.address.format(year=_YEARS[prefecture], prefecture=prefecture)


def parse(body: bytes) -> gpd.GeoDataFrame:
    """Lines with W05_003, the kind of section. Their JGD2000 is within a few metres of JGD2011."""
    layer = io.BytesIO()
    with zipfile.ZipFile(layer, "w") as archive:
        for name, data in zips.members(body, "*stream.shp", "*stream.shx", "*stream.dbf").items():
            archive.writestr(f"stream{name[-4:]}", data)
    frame = gpd.read_file(layer.getvalue(), columns=["W05_003"], encoding="latin1")
    lines = shapely.force_2d(frame.geometry.to_numpy())
    rivers = gpd.GeoDataFrame({"W05_003": frame["W05_003"].astype("string")}, geometry=lines, crs=CRS)
    rivers = rivers[shapely.length(lines) > 0]
    if not rivers.geom_type.str.endswith("LineString").all() or (rivers.bounds["maxy"] > 46).any():
        raise ValueError(rivers.total_bounds)
    return rivers


FORM = Form(parse, megabytes=256)


def fetch(client: Client, land: Land, folder: Path, source: Source, remarks: Remarks) -> None:
    reach = land.around(_REACH)
    own = {code[:2]: land.shape for code in land.boundary["code"]}
    home = land.known[land.known["code"].str[:2].isin(own)].geometry.to_numpy()
    elsewhere = reach.difference(shapely.union_all(home[shapely.intersects(reach, home)]))
    prefectures = prefectures_near(elsewhere) | own if elsewhere.area else own
    areas = {address(code): part.bounds for code, part in sorted(prefectures.items())}
    source.edition = " ".join(sorted({f"20{_YEARS[code]}" for code in prefectures}))
    parts = []
    for reply in client.each(list(areas), FORM, task=tr("Fetching rivers")):
        if (rivers := source.take_part(reply, areas[reply.address])) is not None:
            parts.append(rivers[shapely.intersects(reach, rivers.geometry.to_numpy())])
    if any(len(part) for part in parts):
        write_layer(folder / FILE, pd.concat(parts, ignore_index=True), "MultiLineString")
        source.files = [FILE]
        remarks.warn(tr("The rivers (W05) may be used for non-commercial purposes only."))
    elif not source.problems:
        remarks.note(tr("There is no river within {distance} km of this place.", distance=_REACH))
