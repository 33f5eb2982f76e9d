from functools import partial
from pathlib import Path
from typing import Annotated, Literal

from siteamp_geo import progress
from siteamp_geo.errors import InputError
from siteamp_geo.io.shaking.ground_rasters import read_depths_at
from siteamp_geo.io.shaking.sources import read_source
from siteamp_geo.language import tr
from siteamp_geo.report.motion_figures import spectra_figure
from siteamp_geo.report.page import Section
from siteamp_geo.runtime.declaration import About, Product, tool
from siteamp_geo.runtime.run import Run
from siteamp_geo.shaking.hazard import Earthquake
from siteamp_geo.shaking.hazard.beneath import DEPTH, DEPTHS, DISTANCE, DISTANCES, MAGNITUDES, Beneath
from siteamp_geo.shaking.models.motion import EmpiricalMethod
from siteamp_geo.shaking.quick import quick_motion, quick_table
from siteamp_geo.shaking.source import Source
from siteamp_geo.spatial.cells import Bounds
from siteamp_geo.tools import options as o
from siteamp_geo.tools.shaking import motion_files as files

IntensityFormula = Annotated[
    Literal["fm2005", "mfm1999"],
    About(
        "Intensity formula: that of Fujimoto & Midorikawa (2005), or of Midorikawa et al. (1999), which older maps use",
        advanced=True,
    ),
]


def _earthquake(
    run: Run, source: Path | None, beneath: float | None, distance: float, depth: float
) -> Source | Beneath:
    if source and beneath is None:
        if (distance, depth) != (DISTANCE, DEPTH):
            raise InputError(tr("--beneath-distance and --beneath-depth go only with --beneath."))
        return read_source(source, run)
    if source or beneath is None:
        raise InputError(tr("Give either SOURCE or --beneath, such as --beneath 6.9."))
    earthquake = Beneath(beneath, distance, depth)
    run.announce(earthquake.assumption())
    return earthquake


def _by_model(
    run: Run,
    method: EmpiricalMethod,
    quake: Source | Beneath,
    *,
    avs30: Path | None,
    sites: Path | None,
    cell: str | None,
    bbox: Bounds | None,
) -> list[Section]:
    overlay, sections = None if isinstance(quake, Beneath) else files.fault_overlay(quake), []
    if avs30:
        progress.advance(tr("Computing cells"), 0.1)
        cells, velocity = files.read_cells(run, avs30, cell, bbox)
        motion = method.at(quake, *cells.centres(), velocity)
        run.take(motion.remarks)
        progress.advance(tr("Writing rasters"), 0.5)
        layers, maps = files.write_map(run, motion.on(cells), overlay)
        maps.pictures.append(files.write_sigmas(layers, motion.sigmas, "pgv"))
        sections.append(maps)
    if sites:
        table, motion = method.table(quake, files.read_places(run, sites), files.avs30_lookup(run, avs30))
        run.take(motion.remarks)
        run.earthquakes = [motion.earthquake]
        sections.append(files.write_sites(run, table, overlay, bool(avs30)))
        if len(computed := table[table["flags"].notna()]):
            sections.append(Section(tr("Spectra at the sites"), pictures=[spectra_figure(computed)]))
    return sections


def check_model_options(model: str, relation: str, *for_models: object) -> None:
    """Stop at an option that the model would pass over."""
    if model == "sm1999" and any(own is not None for own in for_models):
        raise InputError(
            tr(
                "sm1999 gives only PGV and intensity. --periods, --d1400, --mechanism and --plate need another --model, such as ensemble."
            )
        )
    if model != "sm1999" and relation != "fm2003":
        raise InputError(
            tr("--arv goes only with --model sm1999. The other models have their own term for AVS30.")
        )


@tool(
    "Quick shaking map",
    Product("motion_sigma.tif", "Sigma of the motion (log10)", load=False),
    *files.PRODUCTS,
    needs=(("source", "beneath"), ("avs30", "sites")),
)
def shake(
    run: Run,
    source: Annotated[Path | None, files.SOURCE] = None,
    *,
    output: o.OutputFolder,
    beneath: Annotated[
        float | None,
        About(
            "Earthquake beneath every place: its JMA magnitude, usually 6.9; in place of a source",
            unit="Mj",
            limits=MAGNITUDES,
        ),
    ] = None,
    avs30: files.Avs30Raster = None,
    sites: files.MotionSites = None,
    fault_type: Annotated[
        Literal["crustal", "interface", "intraslab"] | None,
        About(
            "Fault type: by default the source file's",
        ),
    ] = None,
    arv: o.ArvRelation = "fm2003",
    intensity_formula: IntensityFormula = "fm2005",
    beneath_distance: Annotated[
        float, About("Distance to the fault beneath", unit="km", limits=DISTANCES, advanced=True)
    ] = DISTANCE,
    beneath_depth: Annotated[
        float, About("Depth of the centre of the fault beneath", unit="km", limits=DEPTHS, advanced=True)
    ] = DEPTH,
    bbox: o.Bbox = None,
    cell: o.Cell = None,
    crs: o.Crs = None,
    encoding: o.Encoding = None,
    skip_invalid: o.SkipInvalid = False,
    model: Annotated[
        Literal["sm1999", "mf2013", "zhao2006", "bssa2014", "ensemble"],
        About("Ground-motion model: all but sm1999 give PGA, spectra and sigmas too"),
    ] = "sm1999",
    periods: o.Periods = None,
    d1400: Annotated[
        Path | None,
        About(
            "D1400 raster: the depth in m to Vs of 1400 m/s, for mf2013 and ensemble; by default from AVS30",
            accepts=("raster",),
            advanced=True,
        ),
    ] = None,
    mechanism: Annotated[
        Literal["strike-slip", "reverse", "normal"] | None,
        About("Mechanism: of a crustal earthquake; by default from the fault's dip", advanced=True),
    ] = None,
    plate: Annotated[
        Literal["pacific", "philippine"] | None,
        About("Plate: of a subduction earthquake; by default from its position", advanced=True),
    ] = None,
) -> None:
    """Map PGV and JMA intensity by attenuation and ARV.

    PGV on 600 m/s ground is by Si & Midorikawa (1999), for the larger horizontal component.

    Another --model gives PGA, PGV, intensity and spectra with their sigmas, for the geometric mean of two
    horizontals: Morikawa & Fujiwara (2013), Zhao et al. (2006), Boore et al. (2014) or for subduction
    Parker et al. (2020), or the ensemble of the three. Places outside a model's range are flagged.
    """
    if not (avs30 or sites):
        raise InputError(tr("Give --avs30, --sites, or both."))
    check_model_options(model, arv, periods, d1400, mechanism, plate)
    quake = _earthquake(run, source, beneath, distance=beneath_distance, depth=beneath_depth)
    if model != "sm1999":
        method = EmpiricalMethod(
            model=model,
            periods=periods or o.DEFAULT_PERIODS,
            fault_type=fault_type,
            formula=intensity_formula,
            mechanism=mechanism,
            plate=plate,
            d1400=partial(read_depths_at, d1400, intake=run, holds="d1400") if d1400 else None,
        )
        run.write_report(_by_model(run, method, quake, avs30=avs30, sites=sites, cell=cell, bbox=bbox))
        return
    run.earthquakes = [Earthquake.of(quake, fault_type=fault_type, relation=arv, formula=intensity_formula)]
    overlay, sections = None if isinstance(quake, Beneath) else files.fault_overlay(quake), []
    if avs30:
        progress.advance(tr("Computing cells"), 0.1)
        cells, velocity = files.read_cells(run, avs30, cell, bbox)
        motion = quick_motion(
            quake, *cells.centres(), velocity, fault_type=fault_type, relation=arv, formula=intensity_formula
        )
        run.take(motion.remarks)
        sections.append(files.write_map(run, motion.on(cells), overlay)[1])
    if sites:
        table, remarks = quick_table(
            quake,
            files.read_places(run, sites),
            avs30_at=files.avs30_lookup(run, avs30),
            fault_type=fault_type,
            relation=arv,
            formula=intensity_formula,
        )
        run.take(remarks)
        sections.append(files.write_sites(run, table, overlay, bool(avs30)))
    run.write_report(sections)
