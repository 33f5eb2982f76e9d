"""A small invented world, laid over Saitama and Tokyo. Its land rises westward, and the sea lies south of 35.6° N.

平野市 11201  a plain town, with a river and fill      山奥村 11361  mountains, with no detailed landforms
境目町 11301  in three first-level meshes              海辺町 13361  on the coast, with an island 1,000 km away
彩都市 11100  has the wards 北区 and 中央区            府中市 11202 and 13206, an ambiguous name
百里市 11203  100 km²                                  霞ヶ丘町 11302
The earthquake is `us0000test`; `us0000old` has no rupture.
"""

import geopandas as gpd
import numpy as np
import shapely
from shapely import LineString, Polygon, box

from stand_in.world import World

_PREFECTURES = {"11": "埼玉県", "13": "東京都"}
_HALVES = {"11": box(138.75, 35.78, 139.9, 36.25), "13": box(138.95, 35.6, 139.9, 35.78)}
_PLAIN = Polygon([(139.602, 35.851), (139.66, 35.851), (139.66, 35.899), (139.62, 35.905), (139.598, 35.88)])
_CORNER = box(138.98, 35.98, 139.02, 36.02) - box(139, 36, 139.1, 36.1)
_TOWNS = [
    ("11101", "", "彩都市", "北区", box(139.66, 35.875, 139.70, 35.899)),
    ("11102", "", "彩都市", "中央区", box(139.66, 35.851, 139.70, 35.875)),
    ("11201", "", "", "平野市", _PLAIN),
    ("11202", "", "", "府中市", box(139.50, 35.78, 139.53, 35.80)),
    ("11203", "", "", "百里市", box(139.55, 36.05, 139.6615, 36.14)),
    ("11301", "奥山郡", "", "境目町", _CORNER),
    ("11302", "野原郡", "", "霞ヶ丘町", box(139.40, 35.90, 139.42, 35.92)),
    ("11361", "奥山郡", "", "山奥村", box(139.101, 35.901, 139.149, 35.939)),
    ("13206", "", "", "府中市", box(139.50, 35.76, 139.53, 35.78)),
    ("13361", "", "", "海辺町", box(139.76, 35.6, 139.80, 35.63) | shapely.Point(142.18, 27.07).buffer(0.01)),
]


class Invented(World):
    def __init__(self):
        super().__init__()
        taken = shapely.union_all([town[-1] for town in _TOWNS])
        rest = [(f"{code}299", "", "", f"周辺{code}市", half - taken) for code, half in _HALVES.items()]
        # Every other prefecture is one speck, far from the rest.
        others = [n for n in range(1, 48) if f"{n:02}" not in _PREFECTURES]
        specks = [
            (f"{n:02}201", "", "", f"遠方{n}市", box(135, 34 + n / 50, 135.01, 34.01 + n / 50))
            for n in others
        ]
        columns = ["code", "county", "city", "name", "geometry"]
        self.towns = gpd.GeoDataFrame(_TOWNS + rest + specks, columns=columns, crs="EPSG:6668")
        self.towns["prefecture"] = [
            _PREFECTURES.get(code[:2], f"第{code[:2]}県") for code in self.towns["code"]
        ]
        lines = [
            LineString([(139.55, 36.2), (139.63, 35.92), (139.64, 35.79)]),
            LineString([(139.64, 35.775), (139.78, 35.6)]),
            LineString([(139.605, 35.86), (139.635, 35.855)]),
            LineString([(138.9, 35.99), (139.3, 35.9)]),
        ]
        self.rivers = gpd.GeoDataFrame({"W05_003": ["1", "1", "4", "2"]}, geometry=lines, crs="EPSG:6668")

    def height(self, lon, lat):
        plain = 3 + 30 * np.abs(lat - 35.6) + 40 * np.clip(139.7 - lon, 0, None)
        hills = np.clip(139.35 - lon, 0, None) * (2200 + 500 * np.sin(150 * lon) * np.cos(170 * lat))
        return np.where(self.on_land(lon, lat), np.where(lat < 30, 60, plain + hills), np.nan)

    def detailed(self, lon, lat):
        wave = np.sin(140 * lon + 2 * np.sin(90 * lat)) + 0.5 * np.cos(200 * lat)
        codes = np.select([wave > 0.8, wave > 0.3, wave > -0.6], [10305, 10503, 10701], 10703)
        return np.where(self.on_land(lon, lat) & (lon > 139.35) & (lat > 30), codes, 0)

    def artificial(self, lon, lat):
        filled = (np.hypot(lon - 139.65, lat - 35.86) < 0.005) | (np.hypot(lon - 139.82, lat - 35.67) < 0.01)
        return np.where(filled, 11006, 0)
