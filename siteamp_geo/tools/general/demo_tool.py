from pathlib import Path
from typing import Annotated

import pandas as pd

from siteamp_geo import progress
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.gis.rasters import open_raster
from siteamp_geo.language import mark, tr
from siteamp_geo.report import styles
from siteamp_geo.report.maps import MapSheet
from siteamp_geo.report.page import Section
from siteamp_geo.runtime.declaration import About, Product, tool
from siteamp_geo.runtime.run import Run
from siteamp_geo.synthetic.earthquakes import observed
from siteamp_geo.tools.general.demo_inputs import write_inputs
from siteamp_geo.tools.municipal.publish_tool import publish
from siteamp_geo.tools.shaking.correct_tool import correct
from siteamp_geo.tools.shaking.scenario_tool import scenario
from siteamp_geo.tools.shaking.shake_tool import shake
from siteamp_geo.tools.zoning.fit_tool import fit
from siteamp_geo.tools.zoning.join_tool import join
from siteamp_geo.tools.zoning.map_tool import PRODUCTS, map
from siteamp_geo.tools.zoning.mesh_tool import mesh
from siteamp_geo.tools.zoning.sites_tool import sites

_COMMANDS = [
    "siteamp sites input/borings.csv -o sites.csv",
    "siteamp mesh input/landform.csv --elevation input/elevation.tif --rivers input/rivers.gpkg -o mesh.csv",
    "siteamp join sites.csv mesh.csv -o joined.gpkg",
    "siteamp fit joined.gpkg --mesh mesh.csv -o fit",
    "siteamp map mesh.csv --model fit --sites sites.csv -o map",
    "siteamp scenario input/source.toml --avs30 map/avs30.tif --sites input/stations.csv --profiles input/borings.csv -o scenario",
    "siteamp correct scenario input/observed.csv -o corrected",
    "siteamp shake --beneath 6.9 --avs30 map/avs30.tif -o beneath",
    "siteamp publish corrected beneath --boundary input/districts.gpkg --population input/population.csv --relief input/elevation.tif -o sheet",
]  # as is
_STEPS = {
    "sheet": mark("The shaking map, and its table by district"),
    "fit": mark("The regional fit and its tests"),
    "map": mark("The amplification maps"),
    "scenario": mark("The scenario earthquake"),
    "corrected": mark("Its correction by the stations"),
    "beneath": mark("The earthquake beneath every place"),
}


def _overview(folder: Path) -> Section:
    pictures = []
    shown = (
        ("map/avs30", styles.AVS30, 1),
        ("map/arv", styles.ARV, 1),
        ("map/peak_amp", styles.PEAK, 1),
        ("corrected/motion", styles.INTENSITY, 3),
    )
    for name, style, band in shown:
        with open_raster(folder / f"{name}.tif", Intake(quiet=True)) as raster:
            cells, values = raster.cells(raster.split, band=band)
        pictures.append(MapSheet(cells).values(style, values))
    text = tr(
        "An invented river plain between terraces and hills, placed at sea. Open the .tif files in QGIS; each step has its own report."
    )
    return Section(
        tr("The basin"),
        text,
        pictures,
        links={"sheet/sheet.pdf": tr("The A3 sheet, for print (PDF)")}
        | {f"{name}/report.html": tr(title) for name, title in _STEPS.items()},
    )


@tool(
    "Run the demo",
    Product("corrected/motion.tif", "Corrected PGV (cm/s)"),
    *(
        product._replace(file=f"map/{product.file}")
        for product in PRODUCTS
        if product.file in ("avs30.tif", "arv.tif", "peak_amp.tif")
    ),
    Product("sheet/intensity.tif", "Largest intensity"),
    Product("joined.gpkg", "Borings"),
)
def demo(
    run: Run,
    *,
    output: Annotated[Path, About("Output folder", kind="output_folder")] = Path("siteamp_demo"),
    inputs_only: Annotated[
        bool,
        About(
            "Inputs only: write the example files, and run nothing",
            advanced=True,
        ),
    ] = False,
) -> None:
    """Run the whole chain on a generated basin, to a printed sheet.

    Everything is synthetic, and labelled so. The files in input/ are templates for your own data.
    """
    run.synthetic = True
    progress.advance(tr("Making a basin"), 0)
    source, folder = write_inputs(run), run.stage.path(".")
    if inputs_only:
        return
    borings = [source / "borings.csv"]
    with progress.part(0.04, 0.08):
        sites(borings, output=folder / "sites.csv")
    with progress.part(0.08, 0.14):
        mesh(
            [source / "landform.csv"],
            elevation=[source / "elevation.tif"],
            rivers=[source / "rivers.gpkg"],
            output=folder / "mesh.csv",
        )
        join(folder / "sites.csv", folder / "mesh.csv", output=folder / "joined.gpkg")
    with progress.part(0.14, 0.35):
        fit(folder / "joined.gpkg", mesh=folder / "mesh.csv", output=folder / "fit")
    with progress.part(0.35, 0.48):
        map(folder / "mesh.csv", model=str(folder / "fit"), sites=folder / "sites.csv", output=folder / "map")
    with progress.part(0.48, 0.68):
        scenario(
            source / "source.toml",
            avs30=folder / "map/avs30.tif",
            sites=source / "stations.csv",
            profiles=borings,
            output=folder / "scenario",
        )
    run.write_table("input/observed.csv", observed(pd.read_csv(folder / "scenario/motion.csv")))
    with progress.part(0.68, 0.8):
        correct(folder / "scenario", source / "observed.csv", output=folder / "corrected")
    with progress.part(0.8, 0.84):
        shake(beneath=6.9, avs30=folder / "map/avs30.tif", output=folder / "beneath")
    with progress.part(0.84, 0.97):
        publish(
            [folder / "corrected", folder / "beneath"],
            boundary=source / "districts.gpkg",
            population=source / "population.csv",
            relief=source / "elevation.tif",
            output=folder / "sheet",
        )
    with progress.part(0.97, 1):
        run.write_report(
            [
                _overview(folder),
                Section(
                    tr("The same by hand"),
                    tr("In this folder, these commands do what the demo did."),
                    points=_COMMANDS,
                ),
            ]
        )
