"""The sections of a fit's report."""

import numpy as np
import pandas as pd

from siteamp_geo.report import fit_figures, styles
from siteamp_geo.report.canvas import Picture
from siteamp_geo.report.maps import MapSheet, point_map
from siteamp_geo.report.page import Section
from siteamp_geo.spatial.cells import Cells
from siteamp_geo.spatial.regions import are_published, region_at
from siteamp_geo.zoning.fits.fitting import Fit
from siteamp_geo.zoning.fits.regional_tests import MIN_SITES
from siteamp_geo.zoning.model import published

Mesh = tuple[Cells, pd.DataFrame]
_RATIO = styles.RATIO.titled("Fitted AVS30 over that of the 2003 model")


def _ratio_over_mesh(fit: Fit, cells: Cells, mesh: pd.DataFrame) -> Picture:
    own_regions = not are_published(mesh["region"].unique())
    at_home = mesh.assign(region=region_at(*cells.centres())) if own_regions else mesh
    fitted = fit.model.predict(at_home if are_published(fit.model.regions("avs30")) else mesh)
    return MapSheet(cells).values(_RATIO, fitted.value / published("fm2003").predict(at_home).value)


def _maps(fit: Fit, mesh: Mesh | None) -> list[Picture]:
    """The residuals, and for AVS30 the ratio to the 2003 model: over the mesh, or else at the sites."""
    lon, lat = fit.sites["lon"].to_numpy(), fit.sites["lat"].to_numpy()
    at_sites = [
        (styles.RESIDUAL.titled("Measured over held-out estimate"), fit.residuals["residual"].to_numpy())
    ]
    if fit.target == "avs30" and not mesh:
        old = published("fm2003").predict(fit.sites.assign(region=fit.sites["home"]))
        at_sites.append((_RATIO, fit.model.predict(fit.sites).value / old.value))
    pictures = [
        point_map(style, lon, lat, values) for style, values in at_sites if np.isfinite(lon + values).any()
    ]
    return [*pictures, _ratio_over_mesh(fit, *mesh)] if fit.target == "avs30" and mesh else pictures


def _errors(fit: Fit, name: str) -> Section:
    blocks = f"of whole {fit.block:.3g} km blocks" if fit.block else "drawn at random"
    text = (
        f"Each site is estimated without its fold: {fit.folds.max() + 1} folds {blocks}. Every choice is made "
        "inside the folds. rmse and bias are of log10 measured − log10 estimated."
    )
    if not fit.folds.any():
        text = "The sites lie in one block, so none can be held out, and the fit's error is not known."
    table = fit.validation.round({"rmse": 3, "bias": 3, "within_sigma": 2})
    return Section(f"{name}: errors at held-out sites", text, table=table)


def _tests(fit: Fit, name: str) -> Section:
    made = fit.tests[fit.tests["pattern"] != ""]
    text = (
        "The paper's tests, of each class and pair of regions. a: the slopes differ. b, c: the means differ, "
        "with and without slopes. d, e: alike, with and without slopes."
        if len(made)
        else f"No class has {MIN_SITES} sites in each of two regions, so nothing can be tested."
    )
    return Section(f"{name}: tests between regions", text, table=made)


def sections(fit: Fit, mesh: Mesh | None) -> list[Section]:
    name, is_avs30 = fit_figures.TARGET_NAMES[fit.target], fit.target == "avs30"
    comparisons = []
    if fit.held_out:
        comparisons.append(fit_figures.measured_against_estimated(fit.sites, fit.held_out, fit.target))
    if fit.held_out and is_avs30:
        comparisons.append(fit_figures.arv_errors(fit.arv_errors()))
    lines = "Solid: the fit, at each group's median of the other predictors."
    regressions = fit_figures.regressions(fit.sites, fit.model, fit.target)
    return [
        _errors(fit, name),
        Section(f"{name}: measured against estimated", pictures=comparisons + _maps(fit, mesh)),
        Section(
            f"{name}: regressions",
            f"{lines} Dashed: the 2003 model." if is_avs30 else lines,
            [regressions],
            fit.coefficients.drop(columns="target").round(3),
        ),
        _tests(fit, name),
    ]
