"""The three regions of Fujimoto & Midorikawa (2003): E (north-east), C (central) and W (south-west)."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd
import shapely

from siteamp_geo.arrays import Floats

REGIONS = ("E", "C", "W")

# In the order of their JIS X 0401 codes, from 1.
_PREFECTURES = """
北海道 hokkaido 青森 aomori 岩手 iwate 宮城 miyagi 秋田 akita 山形 yamagata 福島 fukushima 茨城 ibaraki
栃木 tochigi 群馬 gunma 埼玉 saitama 千葉 chiba 東京 tokyo 神奈川 kanagawa 新潟 niigata 富山 toyama
石川 ishikawa 福井 fukui 山梨 yamanashi 長野 nagano 岐阜 gifu 静岡 shizuoka 愛知 aichi 三重 mie 滋賀 shiga
京都 kyoto 大阪 osaka 兵庫 hyogo 奈良 nara 和歌山 wakayama 鳥取 tottori 島根 shimane 岡山 okayama
広島 hiroshima 山口 yamaguchi 徳島 tokushima 香川 kagawa 愛媛 ehime 高知 kochi 福岡 fukuoka 佐賀 saga
長崎 nagasaki 熊本 kumamoto 大分 oita 宮崎 miyazaki 鹿児島 kagoshima 沖縄 okinawa
"""
_CODES = {name: index // 2 + 1 for index, name in enumerate(_PREFECTURES.split())}
_CENTRAL = {8, 9, 10, 11, 12, 13, 14, 15, 19, 20, 22}


def _points(text: str) -> list[tuple[float, float]]:
    pairs = (pair.split(",") for pair in text.split())
    return [(float(lon), float(lat)) for lon, lat in pairs]


# Two sketched lines: along the southern border of Tohoku, and along the western border of Niigata, Nagano
# and Shizuoka. At sea they leave Sado, Awashima and the Izu and Ogasawara islands to C.
_NORTH_LINE = _points("""
137.0,39.0 139.35,38.62 139.55,38.55 139.71,38.49 139.72,38.39 139.89,38.29
139.70,38.19 139.68,38.05 139.63,37.90 139.74,37.82 139.56,37.65 139.58,37.51
139.42,37.49 139.22,37.43 139.23,37.33 139.17,37.23 139.26,37.15 139.24,36.93
139.39,36.90 139.48,36.97 139.82,37.09 139.95,37.15 140.11,37.12 140.25,37.02
140.26,36.93 140.38,36.87 140.47,36.79 140.59,36.87 140.60,36.93 140.80,36.86
160.0,36.86
""")
_WEST_LINE = _points("""
137.0,39.0 137.60,37.60 137.63,36.98 137.72,36.93 137.76,36.77 137.75,36.60
137.69,36.50 137.59,36.39 137.65,36.29 137.55,36.11 137.61,36.03 137.48,35.90
137.33,35.80 137.46,35.74 137.54,35.60 137.63,35.50 137.60,35.38 137.56,35.28
137.58,35.20 137.83,35.21 137.78,35.10 137.70,34.97 137.61,34.86 137.49,34.81
137.48,34.67 137.48,30.0 135.0,22.0 135.0,0.0
""")
_EAST = shapely.Polygon([*_NORTH_LINE, (180, 36.86), (180, 70), (137, 70)])
_CENTRE = shapely.Polygon([*_NORTH_LINE, (160, 0), *_WEST_LINE[:0:-1]])


def region_at(lon: Floats, lat: Floats) -> pd.Categorical:
    """The region of each point by the built-in dividing lines."""
    shapely.prepare([_EAST, _CENTRE])
    codes = np.full(len(lon), REGIONS.index("W"), np.int8)
    east = (lat > _NORTH_LINE[0][1]) & (lon > _NORTH_LINE[0][0])  # north of where the lines meet
    near = np.flatnonzero(~east & (lon > _CENTRE.bounds[0]))
    codes[near[shapely.intersects_xy(_CENTRE, lon[near], lat[near])]] = REGIONS.index("C")
    east[near] = shapely.intersects_xy(_EAST, lon[near], lat[near])
    codes[east] = REGIONS.index("E")
    return pd.Categorical.from_codes(codes, list(REGIONS))


def are_published(labels: Iterable[str]) -> bool:
    """Whether region labels are the paper's. Among districts A, B and C, the C is not Central Japan."""
    return set(labels) <= {"", *REGIONS}


def region_of_prefecture(label: str) -> str | None:
    """The region of a prefecture given by name (Japanese or romanised) or by code; None if it is none."""
    text = re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", label)).strip().lower()
    if digits := re.fullmatch(r"(?:jp-?)?([0-9]{1,2})(?:\.0)?|([0-9]{2})[0-9]{3}", text):
        code = int(digits[1] or digits[2])
    else:
        bare = re.sub(r"[\s-]+(ken|fu|to|prefecture)$|[都府県]$", "", text)
        code = _CODES.get(text) or _CODES.get(bare) or _CODES.get(text.replace(" ", ""), 0)
    if not 1 <= code <= 47:
        return None
    return "E" if code <= 7 else "C" if code in _CENTRAL else "W"
