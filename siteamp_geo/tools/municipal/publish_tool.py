from dataclasses import replace
from pathlib import Path
from typing import Annotated

import numpy as np
import shapely

from siteamp_geo import progress
from siteamp_geo.arrays import Bools
from siteamp_geo.errors import InputError, some
from siteamp_geo.io.shaking.intensity_maps import read_intensity
from siteamp_geo.io.shaking.town_layers import place_of, read_polygons
from siteamp_geo.io.tables.named_shapes import Features
from siteamp_geo.language import tr
from siteamp_geo.runtime.declaration import About, tool
from siteamp_geo.runtime.run import Run
from siteamp_geo.shaking.hazard import Earthquake, Strongest, strongest
from siteamp_geo.shaking.places import CellMotion
from siteamp_geo.spatial.cells import Bounds, Frame, padded
from siteamp_geo.spatial.overlay import covered_cells
from siteamp_geo.tools import options as o
from siteamp_geo.tools.municipal.publication import PRODUCTS, write_publication

DistrictLayer = Annotated[
    Path | None,
    About(
        "Districts: any polygons, for the table and the names on the sheet; by default the boundary's own rows",
        accepts=("vector",),
    ),
]
DistrictField = Annotated[
    str | None,
    About("District field: the column of their names, if it is unusual", kind="field", parent="districts"),
]
Title = Annotated[str | None, About("Title: in place of the sheet's usual one")]


def _told_apart(motions: list[tuple[Earthquake, CellMotion]]) -> list[tuple[Earthquake, CellMotion]]:
    """Maps that do not describe their earthquakes are of different ones, though their files have one name."""
    unknown = [earthquake for earthquake, _ in motions if not earthquake.kind]
    return [
        (replace(own, name=f"{own.name} ({number})") if unknown.count(own) > 1 else own, motion)
        for number, (own, motion) in enumerate(motions, 1)
    ]


def _surroundings(boundary: Features) -> Bounds:
    """With a margin, since what lies beyond the boundary tells the next town from the sea."""
    return padded(tuple(shapely.total_bounds(boundary.shapes)), 2)


def _with_water(run: Run, path: Path, shaking: Strongest, boundary: Features) -> tuple[Strongest, Bools]:
    """A motion has no cells on water, so they are added. A cell is water if most of it is."""
    frame = Frame.covering(_surroundings(boundary), shaking.cells.split)
    cells, share = covered_cells(read_polygons(path, run).shapes, frame)
    if not (share > 0.5).any():
        run.warn(tr("{name}: covers no cell near the boundary, so none counts as water.", name=path.name))
        return shaking, np.zeros(len(shaking.cells), bool)
    shaking = shaking.including(cells[share > 0.5])
    return shaking, cells[share > 0.5].find(shaking.cells) >= 0


def _read_strongest(run: Run, paths: list[Path], boundary: Features) -> Strongest:
    motions = [read_intensity(path, _surroundings(boundary), run) for path in paths]
    if away := [path for path, (_, own) in zip(paths, motions, strict=True) if not len(own.cells)]:
        raise InputError(
            tr(
                "{name}: has no value within {boundary}. Check the boundary, and compute the motion for its area.",
                name=some(away, 3),
                boundary=boundary.name,
            )
        )
    result = strongest(_told_apart(motions))
    for assumption in filter(None, (own.assumption() for own in result.earthquakes)):
        run.note(assumption)
    if len(result.earthquakes) < len(motions):
        run.note(
            tr(
                "Maps of the same earthquake and method count as one, with the larger value where they overlap."
            )
        )
    if coarser := dict.fromkeys(own.cells.name for _, own in motions if own.cells.split < result.cells.split):
        run.warn(
            tr(
                "The map has cells of {size}, but some motions hold only the detail of {coarser}.",
                size=result.cells.name,
                coarser=some(coarser),
            )
        )
    if len({own.formula for own in result.earthquakes} - {""}) > 1:
        run.warn(tr("The motions use different intensity formulas, which differ by some 0.2."))
    return result


@tool("Publish a shaking map", *PRODUCTS)
def publish(
    run: Run,
    motion: Annotated[
        list[Path],
        About(
            "Motions: motion.tif of `shake`, `scenario` or `correct`, or its folder; one for each earthquake",
            accepts=("raster", "folder"),
            listed=True,
        ),
    ],
    *,
    boundary: Annotated[Path, About("Boundary: polygons of the land to be shown", accepts=("vector",))],
    output: o.OutputFolder,
    districts: DistrictLayer = None,
    district_field: DistrictField = None,
    population: Annotated[
        Path | None,
        About("Population: a table of mesh and population, or e-Stat's file as it comes", accepts=o.TABLE),
    ] = None,
    relief: Annotated[
        Path | None,
        About("Relief: a DEM in any CRS, to shade the sheet", unit="m", accepts=("raster",)),
    ] = None,
    title: Title = None,
    water: Annotated[
        Path | None,
        About(
            "Water: polygons of lakes and rivers, which then have no intensity and no people",
            accepts=("vector",),
            advanced=True,
        ),
    ] = None,
    crs: o.Crs = None,
    encoding: o.Encoding = None,
    skip_invalid: o.SkipInvalid = False,
) -> None:
    """Make the A3 sheet and the district table of the strongest shaking.

    Each cell takes the largest intensity of the motions, and earthquake.tif tells which gave it. A cell that any
    earthquake's map lacks has no value. Area and people are summed by district and class, with cells clipped by
    area at the boundaries.
    """
    progress.advance(tr("Reading the motions"), 0)
    outline = read_polygons(boundary, run)
    shaking = _read_strongest(run, motion, outline)
    wet = None
    if water:
        shaking, wet = _with_water(run, water, shaking, outline)
    with progress.part(0.15, 0.9):
        sections = write_publication(
            run,
            shaking,
            place=place_of(outline),
            boundary=outline,
            districts=districts,
            district_field=district_field,
            population=population,
            elevation=relief,
            title=title,
            water=wet,
        )
    run.write_report(sections)
