"""Rasters in any CRS, read onto mesh cells one tile at a time."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from pyproj import CRS
from rasterio.enums import Resampling
from rasterio.errors import RasterioError
from rasterio.transform import Affine
from rasterio.vrt import WarpedVRT
from rasterio.windows import Window

from siteamp_geo import limits
from siteamp_geo.arrays import Floats, Ints
from siteamp_geo.errors import InputError
from siteamp_geo.io.files.cell_values import MISSING_NUMBERS
from siteamp_geo.io.files.foreign import refuse_foreign
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.gis.raster_contents import check_content
from siteamp_geo.io.gis.raster_output import CACHE_BYTES, check_grid, transform_of
from siteamp_geo.io.gis.vectors import crs_of
from siteamp_geo.language import mark, tr
from siteamp_geo.spatial.cells import Bounds, Cells, Frame
from siteamp_geo.spatial.datum import is_jgd, to_degrees, with_shift
from siteamp_geo.spatial.meshcode import QUARTER, SPLITS

RASTER_SUFFIXES = (".tif", ".tiff", ".vrt", ".asc", ".img", ".hgt", ".nc", ".bil", ".grd", ".sdat", ".jp2")
_LOWEST = -9990  # below any sea floor near Japan, and any other quantity that is read


def is_raster(path: Path) -> bool:
    return path.suffix.lower() in RASTER_SUFFIXES


def check_cells(count: int, name: str) -> None:
    if count > limits.CELLS:
        raise InputError(
            tr(
                "{name}: gives more than the limit of {limit:,} cells. Cut it with --bbox, or use larger "
                "cells.",
                name=name,
                limit=limits.CELLS,
            )
        )


@dataclass(frozen=True)
class Raster:
    """An open raster. `bounds` and `pixel` are in JGD2011 degrees, whatever its CRS."""

    name: str
    dataset: Any
    crs: CRS
    bounds: Bounds
    pixel: tuple[float, float]

    @classmethod
    def of(cls, name: str, dataset: Any, crs: CRS) -> "Raster":
        """An open dataset whose coordinates are in `crs`."""
        bounds = _footprint(dataset, crs, name)
        pixel = (bounds[2] - bounds[0]) / dataset.width, (bounds[3] - bounds[1]) / dataset.height
        return cls(name=name, dataset=dataset, crs=crs, bounds=bounds, pixel=pixel)

    @property
    def split(self) -> int:
        """The largest mesh cell that is no coarser than the pixels, or else 250 m; or our own finer one."""
        own = SPLITS.get(self.dataset.tags().get("cell"), 0)
        if own > QUARTER and abs(80 * own * self.pixel[0] - 1) < 0.01:
            return own
        return next((split for split in (1, 2) if 1 / (80 * split) <= self.pixel[0] * 1.01), 4)

    def is_coarse(self, split: int) -> bool:
        """Whether cells finer than 250 m are plainly smaller than the pixels."""
        return split > QUARTER and self.pixel[0] > 1.5 / (80 * split)

    def frame(self, split: int, bbox: Bounds | None = None) -> Frame:
        """The cells over the raster, or over the part of it inside `bbox`."""
        a, b = self.bounds, bbox or self.bounds
        frame = Frame.covering((max(a[0], b[0]), max(a[1], b[1]), min(a[2], b[2]), min(a[3], b[3])), split)
        check_grid(frame, self.name)
        if (
            frame.height * frame.width > limits.CELLS and bbox is None
        ):  # a thin sample tells, before the long read
            share = np.mean(
                self.dataset.read_masks(
                    1, out_shape=(min(self.dataset.height, 200), min(self.dataset.width, 200))
                )
                > 0
            )
            check_cells(int(0.8 * share * frame.height * frame.width), self.name)
        return frame

    def _aligned(self, grid: Affine) -> tuple[int, int] | None:
        """Column and row of the grid's corner, if its pixels are the raster's own."""
        own = self.dataset.transform
        column, row = (grid.c - own.c) / own.a, (grid.f - own.f) / own.e
        same = (
            is_jgd(self.crs)
            and own.is_rectilinear
            and np.allclose([own.a, own.e], [grid.a, grid.e], rtol=1e-7, atol=0)
        )
        return (
            (round(column), round(row))
            if same and max(abs(column - round(column)), abs(row - round(row))) < 1e-3
            else None
        )

    def _warped(self, grid: Affine, shape: tuple[int, ...], resampling: Resampling, band: int) -> Floats:
        nodata = self.dataset.nodata
        if nodata is None and "uint" not in self.dataset.dtypes[0]:
            nodata = MISSING_NUMBERS[0]
        with WarpedVRT(
            self.dataset,
            src_crs=with_shift(self.crs).to_wkt(),
            crs="EPSG:4326",
            transform=grid,
            height=shape[0],
            width=shape[1],
            resampling=resampling,
            nodata=np.nan,
            dtype="float64",
            tolerance=0.01,
            src_nodata=nodata,
        ) as warped:
            return warped.read(band)

    def read(self, frame: Frame, resampling: Resampling, band: int = 1, samples: int = 1) -> Floats:
        """The frame's pixels, `samples` to a cell's side, with NaN for nodata."""
        grid = transform_of(frame) @ Affine.scale(1 / samples)
        values = np.full((frame.height * samples, frame.width * samples), np.nan)
        if corner := self._aligned(grid):
            left, top = max(corner[0], 0), max(corner[1], 0)
            right, bottom = (
                min(corner[0] + values.shape[1], self.dataset.width),
                min(corner[1] + values.shape[0], self.dataset.height),
            )
            if right > left and bottom > top:
                part = self.dataset.read(
                    band,
                    window=Window(left, top, right - left, bottom - top),
                    masked=True,
                    out_dtype="float64",
                )
                values[top - corner[1] : bottom - corner[1], left - corner[0] : right - corner[0]] = (
                    part.filled(np.nan)
                )
        else:
            values = self._warped(grid, values.shape, resampling, band)
            if resampling == Resampling.average and (self.dataset.nodata or 0) >= 0:
                # A mean would hide a mark for no data that the file does not declare.
                lowest = self._warped(grid, values.shape, Resampling.min, band)
                lowest = lowest * self.dataset.scales[band - 1] + self.dataset.offsets[band - 1]
                check_range(lowest, low=_LOWEST, high=np.inf, what=mark("averaged"), name=self.name)
        values[np.isin(values, MISSING_NUMBERS) | np.isinf(values)] = np.nan
        return values * self.dataset.scales[band - 1] + self.dataset.offsets[band - 1]

    def _resampling(self, split: int) -> Resampling:
        return Resampling.bilinear if self.pixel[0] > 1.2 / (80 * split) else Resampling.average

    def sample(self, cells: Cells, band: int = 1) -> Floats:
        """The mean over each cell; interpolated where the raster is coarser than the mesh."""
        result = np.full(len(cells), np.nan)
        inside = np.flatnonzero(cells.within(self.bounds))
        if len(inside):
            covered = cells[inside]
            for frame, members in covered.tiles(256):
                result[inside[members]] = self.read(frame, self._resampling(cells.split), band)[
                    frame.pixels_of(covered[members])
                ]
        return result

    def at(self, lon: Floats, lat: Floats, band: int = 1) -> Floats:
        """The value of the mesh cell that holds each point."""
        return self.sample(Cells.holding(lon, lat, self.split), band)

    def cells(self, split: int, bbox: Bounds | None = None, band: int = 1) -> tuple[Cells, Floats]:
        """Every cell that has a value, and the values."""
        keys, values, count = [np.empty(0, np.int32)], [np.empty(0)], 0
        for frame in self.frame(split, bbox).tiles(512):
            pixels = self.read(frame, self._resampling(split), band)
            line, sample = np.nonzero(np.isfinite(pixels))
            keys.append(frame.cells_at(line, sample).keys)
            values.append(pixels[line, sample])
            check_cells(count := count + len(line), self.name)
        return Cells.from_keys(np.concatenate(keys), split), np.concatenate(values)

    def class_samples(self, split: int, bbox: Bounds | None) -> Iterator[tuple[Ints, Floats]]:
        """Tile by tile, the cell key and raster value of points spread evenly over every cell."""
        whole = self.frame(split, bbox)
        ratio = whole.pixel[0] / self.pixel[0]
        exact = (
            self._aligned(transform_of(whole) @ Affine.scale(1 / max(round(ratio), 1))) and round(ratio) <= 32
        )
        samples = max(round(ratio), 1) if exact else int(np.clip(np.ceil(2 * ratio), 3, 16))
        for frame in whole.tiles(1024 // samples):
            pixels = self.read(frame, Resampling.nearest, samples=samples)
            line, sample = np.nonzero(np.isfinite(pixels))
            yield frame.cells_at(line // samples, sample // samples).keys, pixels[line, sample]


def _footprint(dataset: Any, crs: CRS, name: str) -> Bounds:
    across, down = np.meshgrid(np.linspace(0, dataset.width, 21), np.linspace(0, dataset.height, 21))
    x, y = dataset.transform @ (across.ravel(), down.ravel())
    lon, lat = to_degrees(x, y, crs)
    if not (np.isfinite(lon + lat).all() and np.abs(lat).max() <= 90.5) or dataset.transform.is_identity:
        raise InputError(
            tr(
                "{name}: its coordinates do not fit {crs}. Georeference it, or correct its CRS.",
                name=name,
                crs=crs.name,
            )
        )
    return float(lon.min()), float(lat.min()), float(lon.max()), float(lat.max())


@contextmanager
def open_raster(path: Path, intake: Intake, holding: str | None = None) -> Iterator[Raster]:
    """`holding` is what the raster must hold, if it says: a key of `raster_contents.CONTENTS`."""
    file = intake.uses(path)
    refuse_foreign(file)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            dataset = rasterio.open(file)
        with dataset, rasterio.Env(GDAL_CACHEMAX=CACHE_BYTES):
            if dataset.width * dataset.height > limits.RASTER_PIXELS:
                raise InputError(
                    tr(
                        "{name}: exceeds the limit of {limit:,} pixels. Cut or coarsen it.",
                        name=file.name,
                        limit=limits.RASTER_PIXELS,
                    )
                )
            if holding:
                check_content(dataset, holding, file.name)
            crs = crs_of(CRS.from_wkt(dataset.crs.to_wkt()) if dataset.crs else None, file.name, intake)
            raster = Raster.of(file.name, dataset, crs)
            intake.credit(dataset.tags().get("credits", ""))
            intake.synthetic |= dataset.tags().get("synthetic") == "true"
            yield raster
    except RasterioError as error:
        raise InputError(
            tr(
                "{name}: cannot be read as a raster ({reason}). Is it complete?",
                name=file.name,
                reason=error.__cause__ or error,
            )
        ) from None


def check_range(values: Floats, low: float, high: float, what: str, name: str) -> Floats:
    """Stop at values that cannot be `what`: most often an undeclared nodata value, or another unit.

    `what` is a noun phrase that the caller has marked for translation.
    """
    wrong = (values < low) | (values > high)
    if wrong.any():
        raise InputError(
            tr(
                "{name}: holds {value:g}, which cannot be {what}. Check its unit, and set its nodata value.",
                name=name,
                value=values[wrong][0],
                what=tr(what),
            )
        )
    return values
