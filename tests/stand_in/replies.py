"""A world's data in the layouts of the real services. It shares no code with the package."""

import io
import json
import math
import re
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pyogrio
import rasterio.features
import shapely
from affine import Affine
from PIL import Image

PAGE = "<!DOCTYPE html>\n<html lang='ja'><body>ただいまメンテナンス中です</body></html>".encode()
_TOHOKU = "official20110311054624120_30"


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def collection(features, **more):
    listed = [{"type": "Feature", "properties": own, "geometry": shape} for own, shape in features]
    return json.dumps({"type": "FeatureCollection", **more, "features": listed}, ensure_ascii=False).encode()


def municipalities(world):
    rows = {}
    for town in world.towns[world.towns["code"] != ""].sort_values("code").itertuples():
        if town.city and (town.prefecture, town.city) not in rows.values():
            rows[int(town.code) // 10 * 10] = (town.prefecture, town.city)
        rows[int(town.code)] = (town.prefecture, f"{town.city}　{town.name}".strip())
    lines = [f"GSI.MUNI_ARRAY[\"{n}\"] = '{n // 1000},{own[0]},{n},{own[1]}';" for n, own in rows.items()]
    return world.muni_js or "\n".join(["GSI.MUNI_ARRAY = {};", *lines, ""]).encode()


def _towns_of(world, prefecture):
    towns = world.towns
    return towns[towns["prefecture"].isin(towns["prefecture"][towns["code"].str.startswith(prefecture)])]


def boundaries(world, year, prefecture):
    features = [
        (
            {
                "N03_001": town.prefecture,
                "N03_002": None,
                "N03_003": town.county or None,
                "N03_004": town.city or town.name,
                "N03_005": town.name if town.city else None,
                "N03_007": town.code or None,
            },
            part.__geo_interface__,
        )
        for town in _towns_of(world, prefecture).itertuples()
        for part in shapely.get_parts(town.geometry)
    ]
    stem = f"N03-{year}0101_{prefecture}"
    files = {f"{stem}_prefecture.geojson": collection([]), f"{stem}.geojson": collection(features)}
    return zipped(files) if features and int(year) == world.year else None


def tile_point(z, x, y):
    return x / 2**z * 360 - 180, np.degrees(np.arctan(np.sinh(np.pi * (1 - 2 * y / 2**z))))


def landforms(world, layer, *tile):
    """Polygons on a lattice. They reach beyond the tile, and their codes are text or numbers by turns."""
    z, x, y = map(int, tile)
    (west, north), (east, south) = tile_point(z, x, y), tile_point(z, x + 1, y + 1)
    if not 9 <= z <= 16 or (layer == "2" and z < 14):
        return None
    across, down = (320, 480) if z >= 14 else (160, 240)
    left, top = math.floor(west * across), math.ceil(north * down)
    lon, lat = np.meshgrid(
        (np.arange(left, math.ceil(east * across)) + 0.5) / across,
        (np.arange(top, math.floor(south * down), -1) - 0.5) / down,
    )
    read = world.artificial if layer == "2" else world.detailed if z >= 14 else world.regional
    codes, grid = (
        read(lon, lat).astype(np.int32),
        Affine(1 / across, 0, left / across, 0, -1 / down, top / down),
    )
    features = []
    for shape, code in rasterio.features.shapes(codes, codes > 0, transform=grid):
        if world.vertex_spacing and z >= 14:
            shape = shapely.geometry.shape(shape).segmentize(world.vertex_spacing).__geo_interface__
        features.append(({"code": int(code) if (x + y) % 2 else str(int(code))}, shape))
    if features and z < 14:
        features.append(({"code": 9999}, shapely.box(west, south, east, north).__geo_interface__))
    return collection(features) if features else None


def elevation_png(heights):
    number = np.where(np.isnan(heights), 2**23, np.round(np.nan_to_num(heights) * 100) % 2**24).astype(int)
    stream = io.BytesIO()
    Image.fromarray(np.dstack([number >> 16, number >> 8 & 255, number & 255]).astype(np.uint8)).save(
        stream, "PNG"
    )
    return stream.getvalue()


def elevation(world, *tile):
    z, x, y = map(int, tile)
    steps = (np.arange(256) + 0.5) / 256
    heights = world.height(*np.meshgrid(*tile_point(z, x + steps, y + steps)))
    return None if z > 14 or np.isnan(heights).all() else elevation_png(heights)


def _cells(mesh):
    """Code, longitude and latitude of a first-level mesh's 250 m cells."""
    row, column = np.indices((320, 320)).reshape(2, -1)
    code = int(mesh)
    for digit in (row // 40, column // 40, row // 4 % 10, column // 4 % 10):
        code = code * 10 + digit
    for half in (2, 1):
        code = code * 10 + 1 + 2 * (row // half % 2) + column // half % 2
    return code, 100 + int(mesh[2:]) + (column + 0.5) / 320, (int(mesh[:2]) + (row + 0.5) / 320) / 1.5


def jshis(world, mesh):
    codes, lon, lat = _cells(mesh)
    classes, velocity = world.jshis(lon, lat)
    rows = [
        f"{code},{own:2},{speed:6.1f},{(600 / speed) ** 0.85 if speed else 0:7.4f},-,0"
        for code, own, speed in sorted(zip(codes.tolist(), classes.tolist(), velocity.tolist(), strict=True))
        if own >= 0
    ]
    head = ["#", "# VER. = 1.0", "#", "# CODE, JCODE, AVS, ARV, AVS_EB, AVS_REF"]
    stem = f"Z-V4-JAPAN-AMP-VS400_M250-{mesh}"
    return zipped({f"{stem}/{stem}.csv": "\r\n".join([*head, *rows, ""])}) if rows else None


def population(world, mesh):
    codes, lon, lat = _cells(mesh)
    people = world.people(lon, lat)
    rows = [
        f"{code},0,,,{count},{count // 2 if count > 5 else '*'}"
        for code, count in sorted(zip(codes.tolist(), people.tolist(), strict=True))
        if count
    ]
    head = ["KEY_CODE,HTKSYORI,HTKSAKI,GASSAN,T001142001,T001142002", ",,,,　人口（総数）,　人口（総数）　男"]
    text = "\r\n".join([*head, *rows, ""])
    return zipped({f"tblT001142Q{mesh}.txt": text.encode("cp932")}) if rows else None


def rivers(world, year, prefecture):
    land = _towns_of(world, prefecture).union_all()
    lines = world.rivers[world.rivers.intersects(land)].assign(W05_004="名称不明")
    stem = f"W05-{year}_{prefecture}-g"
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"{stem}_Stream.shp"
        pyogrio.write_dataframe(lines, path, encoding="cp932", geometry_type="LineString")
        files = {path.stem + end: path.with_suffix(end).read_bytes() for end in (".shp", ".shx", ".dbf")}
    return zipped({f"{stem}_RiverNode.shp": b"", **files})


def boring_search(world, box, page):
    """Every seventh boring has no log."""
    north, west, south, east = map(float, box.split(","))
    found, page = world.borings((west, south, east, north)), int(page)
    values = [
        {
            "id": n,
            "code": f"B{n}",
            "latitude": f"{lat:.9f}",
            "longitude": f"{lon:.9f}",
            "boring_xml_url": 47 * (n % 7 > 0),
        }
        for n, lon, lat in found[30 * page - 30 : 30 * page]
    ]
    meta = {"total": len(found), "page": page, "pages": math.ceil(len(found) / 30), "count": len(values)}
    return json.dumps(
        {"header": {"success": True, "message": ""}, "data": {"meta": meta, "values": values}}
    ).encode()


def _elements(prefix, **values):
    return "".join(f"<{prefix}{name}>{value}</{prefix}{name}>" for name, value in values.items())


def boring_log(world, number):
    """Version 3.00, softer where J-SHIS is. Every eleventh is listed, but missing."""
    number = int(number)
    if number % 11 == 0:
        return PAGE
    lon, lat = world.boring(number)
    speed = max(world.jshis(np.array([lon]), np.array([lat]))[1][0], 150)
    firm = int(np.clip(6000 / speed - 6 + number % 5, 3, 38))
    place = "".join(
        _elements(f"{axis}_", 度=int(angle), 分=int(angle * 60 % 60), 秒=f"{angle * 3600 % 60:.4f}")
        for axis, angle in (("経度", lon), ("緯度", lat))
    )
    soils = "".join(
        f"<岩石土区分>{_elements('岩石土区分_', 下端深度=depth, 岩石土名=name)}</岩石土区分>"
        for depth, name in ((firm / 2, "シルト"), (firm, "細砂"), (firm + 6, "砂礫"))
    )
    blows = [50 if depth >= firm else 2 + int(depth * speed / 300) for depth in range(1, firm + 6)]
    tests = "".join(
        f"<標準貫入試験>{_elements('標準貫入試験_', 開始深度=depth + 0.15, 合計打撃回数=n, 合計貫入量=30 if n < 50 else 20)}</標準貫入試験>"
        for depth, n in enumerate(blows, 1)
    )
    head = f"<標題情報><調査基本情報><ボーリング名>No.{number % 9 + 1}</ボーリング名></調査基本情報><経度緯度情報>{place}<測地系>1</測地系></経度緯度情報></標題情報>"
    text = f'<ボーリング情報 DTD_version="3.00">{head}<コア情報>{soils}{tests}</コア情報></ボーリング情報>'
    declared = (
        '<?xml version="1.0" encoding="Shift_JIS"?>\r\n<!DOCTYPE ボーリング情報 SYSTEM "BED0300.DTD">\r\n'
    )
    return (declared + text).encode("cp932")


def event(world, name):
    if name not in ("us0000test", "us0000old", _TOHOKU):
        return None

    def product(version, weight, files):
        root = f"https://earthquake.usgs.gov/product/shakemap/{name}/us/{version}/download"
        contents = {f"download/{file}": {"url": f"{root}/{file}"} for file in files} or []
        status = "UPDATE" if files else "DELETE"
        return {
            "id": f"urn:usgs-product:us:shakemap:{name}:{version}",
            "status": status,
            "preferredWeight": weight,
            "contents": contents,
        }

    files = ["stationlist.json"] + ["rupture.json"] * (name != "us0000old")
    maps = [product(1, 10, ["stationlist.json"]), product(2, 200, files), product(3, 900, [])]
    about = {"title": "M 6.8 - an invented earthquake", "mag": 6.8, "products": {"shakemap": maps}}
    return json.dumps({"type": "Feature", "id": name, "properties": about}).encode()


def shakemap(world, name, file):
    if file == "rupture":
        ring = [
            [139.5, 35.95, 3],
            [139.75, 35.8, 3],
            [139.75, 35.8, 17],
            [139.5, 35.95, 17],
            [139.5, 35.95, 3],
        ]
        about = {
            "id": name,
            "lon": 139.62,
            "lat": 35.878,
            "depth": 12.0,
            "mag": 6.8,
            "rake": 0.0,
            "mech": "SS",
        }
        plane = {"type": "MultiPolygon", "coordinates": [[ring]]}
        return collection(
            [({"rupture type": "rupture extent"}, plane)], metadata=about | {"reference": "invented"}
        )
    stations = []
    for number, (lon, lat) in enumerate(
        np.random.default_rng(1).uniform((139.3, 35.65), (139.88, 36.2), (40, 2))
    ):
        pgv = round(900 / (15 + 100 * math.hypot(lon - 139.62, lat - 35.878)), 2)
        peaks = [
            {"name": "pgv", "value": pgv, "units": "cm/s", "flag": "0"},
            {"name": "pga", "value": pgv, "units": "%g", "flag": "0"},
        ]
        own = {"code": f"S{number:02}", "network": "XX", "station_type": "seismic", "pgv": pgv, "pga": pgv}
        own["channels"] = [{"name": channel, "amplitudes": peaks} for channel in ("HNE", "HNN")]
        stations.append((own, {"type": "Point", "coordinates": [lon, lat]}))
    return collection(stations)


_TILES, _KSJ = "cyberjapandata.gsi.go.jp/xyz", "nlftp.mlit.go.jp/ksj/gml/data"
_VIEWER = "www.kunijiban.pwri.go.jp/viewer"
_ROUTES = {
    r"maps.gsi.go.jp/js/muni.js": municipalities,
    _KSJ + r"/N03/N03-(\d{4})/N03-(?:\1)0101_(\d\d)_GML.zip": boundaries,
    _KSJ + r"/W05/W05-(0[6-9])/W05-\1_(\d\d)_GML.zip": rivers,
    _TILES + r"/experimental_landformclassification([12])/(\d+)/(\d+)/(\d+).geojson": landforms,
    _TILES + r"/dem_png/(\d+)/(\d+)/(\d+).png": elevation,
    r"www.j-shis.bosai.go.jp/map/JSHIS2/data/Z/V4/JAPAN/AMP/VS400_M250/Z-V4-JAPAN-AMP-VS400_M250-(\d{4}).zip": jshis,
    r"www.e-stat.go.jp/gis/statmap-search/data\?statsId=T001142&code=(\d{4})&downloadType=2": population,
    _VIEWER + r"/server/search.php\?bbox=([\d.,]+)&page=(\d+)": boring_search,
    _VIEWER + r"/refer/\?data=boring&type=xml&id=(\d+)": boring_log,
    r"earthquake.usgs.gov/fdsnws/event/1/query\?format=geojson&eventid=(\w+)": event,
    r"earthquake.usgs.gov/product/shakemap/(\w+)/us/2/download/(rupture|stationlist).json": shakemap,
}


def answer(world, path):
    """The body for HOST/PATH?QUERY; None for 404."""
    for pattern, make in _ROUTES.items():
        if found := re.fullmatch(pattern, path):
            return make(world, *found.groups())
    return None
