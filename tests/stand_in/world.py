"""What a world must tell, and what follows from that. Nothing here is true of any real place."""

import threading
from functools import cached_property

import numpy as np
import shapely

# GSI's detailed code by its leading digits: the J-SHIS class, and an AVS30 in m/s.
_JSHIS = {
    (101, 102, 112, 10101, 20102): (3, 400),
    (103, 20101): (9, 280),
    (104, 30101): (2, 380),
    (10501, 10502, 30201): (11, 330),
    (10503, 30401): (12, 200),
    (10504, 10505, 10512, 30501): (16, 250),
    (106, 20103): (10, 240),
    (10703, 10804, 30302): (13, 160),
    (10704, 30402, 30403): (14, 170),
    (10901, 10903, 50102): (23, 0),
    (10904, 50103): (20, 170),
}
_REGIONAL = {1: 11, 2: 21, 3: 21, 8: 41, 9: 41, 16: 61}


class World:
    """Has `towns` (code, prefecture, county, city, name, geometry) and `rivers` (W05_003, geometry).

    `height(lon, lat)` is in m and NaN at sea. `detailed` and `artificial` give GSI's codes, and 0 for none.
    """

    year = 2025
    vertex_spacing = None  # degrees; set it to give polygons as many vertices as real ones have
    muni_js = None

    def __init__(self):
        self.replies, self.lock = {}, threading.Lock()

    @cached_property
    def _tree(self):
        return shapely.STRtree(shapely.get_parts(self.towns.geometry.to_numpy()))

    def on_land(self, lon, lat, margin=0.0):
        found = np.zeros(np.shape(lon), bool)
        frame = shapely.box(lon.min(), lat.min(), lon.max(), lat.max()).buffer(margin + 1e-6)
        for shape in self._tree.geometries[self._tree.query(frame)]:
            wide = shape.buffer(margin, quad_segs=2) if margin else shape
            west, south, east, north = wide.bounds
            near = ~found & (lon >= west) & (lon <= east) & (lat >= south) & (lat <= north)
            found[near] = shapely.intersects_xy(wide, lon[near], lat[near])
        return found

    def jshis(self, lon, lat):
        """Class and AVS30; the class is -1 where there is no row."""
        height, codes = np.nan_to_num(self.height(lon, lat), nan=2), self.detailed(lon, lat)
        steps = [height > 300, height > 80, height > 20]
        classes, velocity = np.select(steps, [1, 3, 8], 15), np.select(steps, [641.3, 400, 330], 175.0)
        for code in np.unique(codes[codes > 0]):
            fits = (own for starts, own in _JSHIS.items() if str(code).startswith(tuple(map(str, starts))))
            here = (codes == code) & ~(steps[0] & str(code).startswith("101"))
            classes[here], velocity[here] = next(fits, (15, 175))
        velocity = np.where(
            classes == 1, velocity, velocity * (1 + 0.08 * np.sin(90 * lon) * np.cos(70 * lat))
        )
        return np.where(self.on_land(lon, lat, 0.002), classes, -1), velocity

    def regional(self, lon, lat):
        """Like the real ones, these miss bits of the shore."""
        classes = self.jshis(lon, lat)[0]
        return np.select([classes < 0, *(classes == key for key in _REGIONAL)], [0, *_REGIONAL.values()], 51)

    def people(self, lon, lat):
        height = np.nan_to_num(self.height(lon, lat))
        crowd = 450 * np.exp(-np.maximum(height, 0) / 120) * (0.6 + 0.5 * np.sin(60 * lon) * np.sin(75 * lat))
        return np.where(self.on_land(lon, lat), crowd, 0).astype(int)

    def borings(self, box):
        """(id, lon, lat) of the borings in a box, about one in 3 km²; `boring` finds one by its id."""
        west, south, east, north = (round(edge * 60) for edge in box)
        ids = np.add.outer(np.arange(west - 1, east + 1) * 10_000, np.arange(south - 1, north + 1)).ravel()
        lon, lat = self.boring(ids)
        held = shapely.intersects_xy(shapely.box(*box), lon, lat) & self.on_land(lon, lat)
        return list(zip(ids[held].tolist(), lon[held], lat[held], strict=True))

    @staticmethod
    def boring(number):
        column, row = np.divmod(number, 10_000)
        return (column + 0.5 + 0.4 * np.sin(number)) / 60, (row + 0.5 + 0.4 * np.cos(3.0 * number)) / 60
