"""Web Mercator tiles, and GSI's addresses for them."""

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import ArrayLike
from shapely.geometry.base import BaseGeometry

from siteamp_geo.arrays import Floats
from siteamp_geo.services.land import overlaps
from siteamp_geo.spatial.cells import Bounds

ROOT = "https://cyberjapandata.gsi.go.jp/xyz"
_WITNESS = (139.82, 35.67)  # filled lowland of Koto, Tokyo, where every layer has data


def tile_x(lon: ArrayLike, zoom: int) -> Floats:
    return (np.asarray(lon) + 180) / 360 * 2**zoom


def tile_y(lat: ArrayLike, zoom: int) -> Floats:
    return (1 - np.arcsinh(np.tan(np.radians(lat))) / np.pi) / 2 * 2**zoom


class Tile(NamedTuple):
    z: int
    x: int
    y: int

    @classmethod
    def at(cls, lon: float, lat: float, zoom: int) -> "Tile":
        return cls(zoom, int(tile_x(lon, zoom)), int(tile_y(lat, zoom)))

    @property
    def bounds(self) -> Bounds:
        west, east = ((self.x + step) / 2**self.z * 360 - 180 for step in (0, 1))
        north, south = np.degrees(np.arctan(np.sinh(np.pi * (1 - 2 * (self.y + np.arange(2)) / 2**self.z))))
        return west, float(south), east, float(north)


class TileLayer(NamedTuple):
    name: str
    zoom: int
    suffix: str

    def address(self, tile: Tile) -> str:
        return f"{ROOT}/{self.name}/{tile.z}/{tile.x}/{tile.y}.{self.suffix}"

    @property
    def witness(self) -> str:
        """The address of a tile that exists as long as the layer does."""
        return self.address(Tile.at(*_WITNESS, self.zoom))

    def covering(self, shape: BaseGeometry) -> dict[str, Tile]:
        """The tiles that hold some of `shape`, by address. The sea between islands is never gone through."""
        tiles = [Tile(0, 0, 0)]
        for _ in range(self.zoom):
            tiles = [Tile(z + 1, 2 * x + i, 2 * y + j) for z, x, y in tiles for j in (0, 1) for i in (0, 1)]
            held = overlaps(shape, shapely.box(*np.array([tile.bounds for tile in tiles]).T))
            tiles = [tile for tile, holds in zip(tiles, held, strict=True) if holds]
        return {self.address(tile): tile for tile in tiles}
