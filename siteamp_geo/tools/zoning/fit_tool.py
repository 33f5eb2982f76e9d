from dataclasses import replace
from pathlib import Path
from typing import Annotated, Literal

import pandas as pd

from siteamp_geo import progress
from siteamp_geo.errors import InputError, some
from siteamp_geo.io.logs.stations import read_sites
from siteamp_geo.io.tables.labels import class_label, region_label
from siteamp_geo.io.zoning.meshes import read_mesh
from siteamp_geo.io.zoning.models import model_settings
from siteamp_geo.report import fit_report
from siteamp_geo.runtime.declaration import About, Product, tool
from siteamp_geo.runtime.run import Run, tally
from siteamp_geo.tools import options as o
from siteamp_geo.zoning.fits.fit_sites import usable_sites
from siteamp_geo.zoning.fits.fitting import Fit, fit_target
from siteamp_geo.zoning.landforms import LANDFORMS
from siteamp_geo.zoning.model import published

_FEW_SITES = 30
_NOTABLY_WORSE = 1.02  # as a ratio of RMS errors


def _samples(run: Run, joined: Path) -> dict[str, pd.DataFrame]:
    """The usable sites of each target that has any. The others are listed with their reasons."""
    table = read_sites(joined, run, "avs30", "vsbar", located=False)
    if missing := [name for name in ("landform", "elevation") if name not in table]:
        raise InputError(f"{joined.name}: has no column {missing[0]}. Give the output of `siteamp join`.")
    if table["elevation"].isna().all() and (table["landform"] != "").any():
        raise InputError(
            f"{joined.name}: no site has an elevation. Build the mesh with --elevation, and join again."
        )
    table["landform"] = table["landform"].map(class_label)
    if "region" in table:
        table["region"] = table["region"].map(region_label)
    samples, why = {}, "every velocity is empty"
    for target in ("avs30", "vsbar"):
        if target in table and table[target].notna().any():
            sites, reasons = usable_sites(table, target)
            unused = table.assign(item=target, reason=reasons)[reasons != ""]
            run.leave_out(f"Sites for {target}", len(table), unused)
            if len(sites):
                samples[target] = sites
            else:
                why = tally(pd.Series(reasons))
    if not samples:
        raise InputError(f"{joined.name}: no site can be used ({why}).")
    return samples


def _note_outcome(run: Run, result: Fit) -> None:
    target, sites = result.target, result.sites
    if result.choice:
        extras = " and ".join(result.choice.predictors) or "no further predictor"
        run.note(
            f"{target}: cross-validation chose {extras}, and a looseness of {result.choice.looseness:.2g}."
        )
    errors = result.validation.set_index("model")["rmse"]
    if len(errors):
        listed = ", ".join(f"{name} {error:.3f}" for name, error in errors.items())
        run.note(f"{target}: held-out RMS log error: {listed}.")
    if result.method in errors and errors[result.method] > _NOTABLY_WORSE * errors.min():
        run.warn(f"{target}: {errors.idxmin()} does better at held-out sites than this fit.")
    if len(sites) < _FEW_SITES:
        run.warn(f"{target}: only {len(sites)} sites; the fit and its error figures are rough.")
    if sites["lon"].isna().any():
        run.warn("Sites without a position are put in folds at random, so the errors may look too small.")
    if sites["slope"].isna().mean() > 0.5:
        run.note(
            "Most sites have no slope, so neither the fit nor the slope proxy can use it. `mesh --elevation` gives it."
        )
    if own := sorted(set(sites["landform"]) - set(LANDFORMS)):
        run.note(f"The class {some(own)} is none of the published 13, and is fitted from its sites alone.")


def _write_model(run: Run, fits: list[Fit]) -> None:
    for name in ("coefficients", "tests", "validation", "residuals"):
        parts = [getattr(result, name) for result in fits]
        run.write_table(f"{name}.csv", pd.concat([part for part in parts if len(part)] or parts[:1]))
    terrain = {key: value for result in fits for key, value in result.model.terrain.items()}
    label = "synthetic = true\n" if run.synthetic else ""
    run.write_text("model.toml", label + model_settings(replace(fits[0].model, terrain=terrain)))


@tool(
    "Fit a regional model",
    Product("coefficients.csv", "Coefficients", load=False),
    Product("tests.csv", "Tests between regions", load=False),
    Product("validation.csv", "Held-out errors"),
    Product("residuals.csv", "Residuals"),
)
def fit(
    run: Run,
    joined: Annotated[Path, About("Joined sites: a table from `join`", accepts=o.TABLE)],
    *,
    output: o.OutputFolder,
    method: Annotated[
        Literal["best", "paper"],
        About(
            "Method: best shrinks towards the published model and adds terrain; paper is the 2003 procedure",
        ),
    ] = "best",
    mesh: Annotated[
        Path | None,
        About(
            "Mesh: draws the ratio to the 2003 model over it, and not only at the sites",
            accepts=o.TABLE,
        ),
    ] = None,
    folds: Annotated[int, About("Folds of the cross-validation", limits=(2, 50), advanced=True)] = 10,
    block: Annotated[
        float | None,
        About(
            "Block size: sites in one block share a fold; by default from the sites' spread",
            unit="km",
            limits=(0.01, 2000),
            advanced=True,
        ),
    ] = None,
    seed: Annotated[int, About("Seed of the folds", limits=(0, 2**31 - 1), advanced=True)] = 0,
    elevation_floor: o.ElevationFloor = None,
    distance_cap: o.DistanceCap = None,
    crs: o.Crs = None,
    encoding: o.Encoding = None,
    skip_invalid: o.SkipInvalid = False,
) -> None:
    """Fit AVS30 and Vs-bar to landform by region, with tests between regions.

    The folder is a model for `map --model`. Its report compares the fits with the published models and the
    slope proxy, on spatially blocked folds.
    """
    samples = _samples(run, joined)
    cells = read_mesh(mesh, run, "landform") if mesh else None
    limits = published("fm2003").with_limits(elevation_floor, distance_cap).limits
    fits = []
    for number, (target, sites) in enumerate(samples.items()):
        with progress.part(0.85 * number / len(samples), 0.85 * (number + 1) / len(samples)):
            fits.append(fit_target(sites, target, method, limits, folds, block, seed))
        _note_outcome(run, fits[-1])
    _write_model(run, fits)
    run.write_report([section for result in fits for section in fit_report.sections(result, cells)])
