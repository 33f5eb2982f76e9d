"""Rasters of AVS30 and of the bedrock depth."""

from functools import cached_property
from pathlib import Path

import numpy as np
from rasterio.enums import Resampling
from rasterio.transform import Affine

from siteamp_geo.arrays import Floats
from siteamp_geo.errors import InputError
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.gis.rasters import Raster, check_range, open_raster
from siteamp_geo.language import mark, tr
from siteamp_geo.shaking.places import Lookup
from siteamp_geo.spatial.cells import Bounds, Cells

SHALLOWEST_BEDROCK, DEEPEST_BEDROCK = 10, 20_000  # m; a smaller depth, other than 0, is most likely in km


class _Avs30Raster(Raster):
    """An AVS30 of 0 is water. Averaged with the land it would soften the coast, so then the nearest pixel counts."""

    @cached_property
    def _has_water(self) -> bool:
        blocks = (self.dataset.read(1, window=part, masked=True) for _, part in self.dataset.block_windows(1))
        return any((block == 0).any() for block in blocks)

    def _warped(self, grid: Affine, shape: tuple[int, ...], resampling: Resampling, band: int) -> Floats:
        return super()._warped(grid, shape, Resampling.nearest if self._has_water else resampling, band)


def _velocities(values: Floats, name: str) -> Floats:
    return check_range(np.where(values == 0, np.nan, values), 20, 5000, mark("an AVS30 in m/s"), name)


def avs30_cells(raster: Raster, split: int | None, bbox: Bounds | None) -> tuple[Cells, Floats]:
    """Every cell on land, and its AVS30. Without a `split`, the cells are of the pixels' size."""
    cells, values = _Avs30Raster(**vars(raster)).cells(split or raster.split, bbox)
    if not (land := values != 0).any():
        raise InputError(
            tr("{name}: has no value inside --bbox.", name=raster.name)
            if bbox
            else tr("{name}: has no value on the Japanese mesh.", name=raster.name)
        )
    return cells[land], _velocities(values[land], raster.name)


def read_avs30_cells(
    path: Path, split: int | None, bbox: Bounds | None, intake: Intake
) -> tuple[Cells, Floats]:
    with open_raster(path, intake, "avs30") as raster:
        return avs30_cells(raster, split, bbox)


def read_avs30_at(path: Path, lon: Floats, lat: Floats, intake: Intake) -> Floats:
    with open_raster(path, intake, "avs30") as raster:
        return _velocities(_Avs30Raster(**vars(raster)).at(lon, lat), path.name)


def depths_at(raster: Raster, lon: Floats, lat: Floats) -> Floats:
    """Bedrock depths in m, with NaN in the raster's holes."""
    depths = check_range(raster.at(lon, lat), 0, DEEPEST_BEDROCK, mark("a depth in m"), raster.name)
    if 0 < np.nanmax(depths, initial=0) < SHALLOWEST_BEDROCK:
        shape = (min(raster.dataset.height, 1000), min(raster.dataset.width, 1000))
        deepest = np.nanmax(raster.dataset.read(1, out_shape=shape, masked=True).filled(0))
        if deepest * raster.dataset.scales[0] < SHALLOWEST_BEDROCK:
            raise InputError(
                tr(
                    "{name}: is nowhere {least} m deep. Is it in km? Give it in m.",
                    name=raster.name,
                    least=SHALLOWEST_BEDROCK,
                )
            )
    return depths


def read_depths_at(
    path: Path, lon: Floats, lat: Floats, intake: Intake, holds: str = "bedrock_depth"
) -> Floats:
    with open_raster(path, intake, holds) as raster:
        return depths_at(raster, lon, lat)


def uniform_depth(given: str | float) -> Lookup:
    """One bedrock depth in m for every place."""
    try:
        depth = float(given)
    except (TypeError, ValueError):
        raise InputError(tr("--bedrock-depth must be a depth in m, or a raster file.")) from None
    if not (depth == 0 or SHALLOWEST_BEDROCK <= depth <= DEEPEST_BEDROCK):
        raise InputError(
            tr(
                "--bedrock-depth must be 0, or from {least} to {most} m. Is it in km?",
                least=SHALLOWEST_BEDROCK,
                most=DEEPEST_BEDROCK,
            )
        )
    return lambda lon, lat: np.broadcast_to(depth, len(lon))
