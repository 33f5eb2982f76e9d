"""Generated inputs of any size."""

from pathlib import Path

import numpy as np
import pandas as pd

from siteamp_geo import tools
from siteamp_geo.io.gis.raster_output import Band, RasterWriter
from siteamp_geo.spatial.cells import Cells, Frame
from siteamp_geo.spatial.geodesy import nearest_on_segments

_ARC = np.array(
    [
        (130.5, 31.5),
        (131, 33.5),
        (135, 34.7),
        (139.3, 36),
        (140.7, 38.5),
        (141, 41),
        (142.5, 43.3),
        (144.5, 43.8),
    ]
)
_ISLANDS = np.array(
    [(123.0, 24.45), (127.9, 26.4), (142.2, 27.1), (136.08, 20.43), (153.98, 24.29), (148.5, 45.4)]
)
SOURCE = "magnitude = 7.0\ntype = 'crustal'\n[hypocentre]\nlon = 139.3\nlat = 36.0\ndepth = 14\n" + "".join(
    f"[[segment]]\nlon = {139.1 + 0.2 * i}\nlat = 36.0\ntop_depth = 2\nstrike = 90\ndip = 80\nlength = 18\nwidth = 14\n"
    for i in range(3)
)


def like_japan(count: int) -> Cells:
    """250 m cells along an arc from Kyushu to Hokkaido, and far islands that stretch the grid to 125 million pixels."""
    frame = Frame.covering((129, 30, 146, 45.5), 1)
    coarse = frame.cells_at(*np.indices((frame.height, frame.width)).reshape(2, -1))
    centres = np.column_stack(coarse.centres())
    gap = np.min([nearest_on_segments(centres, *_ARC[i : i + 2])[0] for i in range(len(_ARC) - 1)], axis=0)
    keys = np.append(
        coarse.keys[np.argsort(gap)[: count // 16 - len(_ISLANDS)]], Cells.holding(*_ISLANDS.T, 1).keys
    )
    return Cells.from_keys(keys, 1).refined(4)[0]


def block(count: int) -> Cells:
    """A square of 250 m cells around the source."""
    side, centre = round(count**0.5), Cells.holding(np.array([139.3]), np.array([36.0]), 4)
    frame = Frame(int(centre.row[0]) + side // 2, int(centre.column[0]) - side // 2, side, side, 4)
    return frame.cells_at(*np.indices((side, side)).reshape(2, -1))


def _velocity(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    return (
        10
        ** (
            2.5
            + 0.25 * np.sin(40 * lon) * np.cos(55 * lat)
            + 0.04 * np.random.default_rng(0).normal(size=len(lon))
        )
    ).round(1)


def jshis_file(path: Path, cells: Cells) -> Path:
    cells = cells[np.argsort(cells.codes)]
    avs = _velocity(*cells.centres())
    jcode = np.array([20, 15, 13, 12, 9, 8, 3, 1])[np.searchsorted([170, 200, 230, 260, 310, 380, 470], avs)]
    with path.open("w", newline="") as stream:
        stream.write("# VER. = 1.0\n# DATE = 2030-01-01\n# CODE, JCODE, AVS, ARV, AVS_EB, AVS_REF\n")
        pd.DataFrame(
            {"a": cells.codes, "b": jcode, "c": avs, "d": ((400 / avs) ** 0.852).round(4), "e": "-", "f": 0}
        ).to_csv(stream, header=False, index=False)
    return path


def raster(path: Path, cells: Cells, name: str = "avs30") -> Path:
    values = _velocity(*cells.centres()) - (0 if name == "avs30" else 100)
    RasterWriter(cells).write(path, [Band(name, "", values.astype(np.float32))], {})
    return path


def sites(count: int, cells: Cells) -> pd.DataFrame:
    random = np.random.default_rng(1)
    lon, lat = (
        values + random.uniform(-5e-4, 5e-4, count)
        for values in cells[random.integers(len(cells), size=count)].centres()
    )
    avs30 = _velocity(lon, lat)
    return pd.DataFrame(
        {
            "site": [f"S{i}" for i in range(count)],
            "lon": lon,
            "lat": lat,
            "avs30": avs30,
            "vsbar": 0.7 * avs30,
        }
    )


def profiles(path: Path, count: int) -> Path:
    table = sites(count, block(10_000))
    layers = (
        table[["site", "lon", "lat"]].assign(
            top=4 * i, bottom=4 * i + 4, vs=(table["avs30"] * (0.6 + 0.1 * i)).round()
        )
        for i in range(10)
    )
    pd.concat(layers).to_csv(path, index=False)
    return path


def mesh_and_sites(folder: Path, cells: int, count: int) -> tuple[Path, Path]:
    """A mesh, and sites joined to it."""
    grid = block(cells)
    tools.mesh(
        jshis_file(folder / "z.csv", grid),
        elevation=[raster(folder / "dem.tif", grid, "elevation")],
        output=folder / "mesh.parquet",
    )
    sites(count, grid).to_csv(folder / "sites.csv", index=False)
    tools.join(folder / "sites.csv", folder / "mesh.parquet", output=folder / "joined.csv")
    return folder / "mesh.parquet", folder / "joined.csv"
