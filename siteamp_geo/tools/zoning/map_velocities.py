"""The velocity maps of `map`: AVS30 and Vs-bar from a model, sites and rasters."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from siteamp_geo.arrays import Bools, Floats, Ints
from siteamp_geo.errors import InputError, some
from siteamp_geo.ground.vsbar import quarter_wave_velocity
from siteamp_geo.io.gis.rasters import check_range, open_raster
from siteamp_geo.io.zoning.crosswalks import SCHEMES, read_crosswalk
from siteamp_geo.runtime.run import Run
from siteamp_geo.spatial.cells import Cells
from siteamp_geo.spatial.regions import REGIONS, are_published, region_at
from siteamp_geo.tools.zoning.map_sites import THICKNESS, sites_on
from siteamp_geo.zoning import slope_proxy
from siteamp_geo.zoning.flags import MapFlag
from siteamp_geo.zoning.landforms import WATER
from siteamp_geo.zoning.model import ANY_REGION, PLAUSIBLE_VS, PUBLISHED, Estimate, Model, column
from siteamp_geo.zoning.vsbar_trend import guided_trend

_PLAUSIBLE = "{} to {} m/s".format(*PLAUSIBLE_VS)
_FREQUENCY = (0, 100, "a frequency in Hz")
_VARIOGRAM_SITES = 20  # with fewer, the variogram is mostly its prior


def _implausible(velocity: Floats) -> Bools:
    return (velocity < PLAUSIBLE_VS[0]) | (velocity > PLAUSIBLE_VS[1])


@dataclass(frozen=True)
class Velocities:
    """Makes velocity maps of one mesh, and tells the run what each assumes."""

    run: Run
    cells: Cells
    mesh: pd.DataFrame

    @cached_property
    def land(self) -> Bools:
        """The cells that are not water, by their class, or in a J-SHIS file by an AVS30 above 0."""
        if "landform" in self.mesh:
            return np.asarray(self.mesh["landform"] != WATER)
        return column(self.mesh, "avs30") != 0

    def given(self, sigma: float) -> Estimate:
        """The mesh's own AVS30, with `sigma` where it has none of its own."""
        self.run.note(f"Where the mesh's own AVS30 has no avs30_sigma, {sigma:g} is assumed (--given-sigma).")
        own, own_sigma = column(self.mesh, "avs30"), column(self.mesh, "avs30_sigma")
        value = np.where(self.land & (own > 0), own, np.nan).astype(np.float32)
        check_range(value, *PLAUSIBLE_VS, "an AVS30 in m/s", "The mesh's avs30 column")
        estimate = Estimate.unflagged(value, np.where(own_sigma > 0, own_sigma, sigma))
        estimate.mark(MapFlag.NO_CLASS, np.isnan(value))
        return estimate

    def modelled(self, model: Model, target: str) -> Estimate:
        """The model's estimate, with a word on each way in which the mesh and the model do not fit together."""
        self._note_crosswalk()
        mesh = self._in_regions_of(model, target)
        estimate = model.predict(mesh, target)
        self._check_rows(model, target, mesh, estimate)
        self._check_values(model, target, mesh, estimate)
        outcomes = {
            MapFlag.NO_ELEVATION: f"have no {target}, because the model needs their elevation, slope or relief. `mesh --elevation` gives all three",
            MapFlag.TERRAIN_ASSUMED: f"lack an elevation, slope or relief, so their {target} is for the class's typical one. `mesh --elevation` gives all three",
        }
        for flag, outcome in outcomes.items():
            if count := np.count_nonzero(estimate.flagged(flag)):
                self.run.warn(f"{count:,} cells {outcome}.")
        return estimate

    def _note_crosswalk(self) -> None:
        if "scheme" not in self.mesh or "landform_code" not in self.mesh:
            return
        for scheme in self.mesh["scheme"].unique():
            if scheme in SCHEMES:
                codes = list(self.mesh["landform_code"].unique())
                for assumption in read_crosswalk(scheme, self.run).assumptions(codes):
                    self.run.note(assumption)
            elif scheme not in ("classes", ""):
                self.run.note(f"The classes come from the crosswalk {scheme}.")

    def _in_regions_of(self, model: Model, target: str) -> pd.DataFrame:
        """The mesh, with E, C and W in place of its own districts if the model has only those."""
        labels, known = set(self.mesh["region"].unique()), model.regions(target)
        strangers = some(sorted(labels - known))
        if known >= set(REGIONS) and are_published(known - {ANY_REGION}) and not are_published(labels):
            self.run.note(
                f"The model does not know the region {strangers}, so the built-in dividing lines give E, C and W."
            )
            return self.mesh.assign(region=region_at(*self.cells.centres()))
        if strangers and known != {ANY_REGION}:
            self.run.warn(f"The model has no rows of its own for the region {strangers}.")
        return self.mesh

    def _check_rows(self, model: Model, target: str, mesh: pd.DataFrame, estimate: Estimate) -> None:
        """Refuse a class that the model has never heard of, and name the others for which no row holds."""
        missed = mesh.loc[estimate.flagged(MapFlag.NO_CLASS), ["landform", "region"]].drop_duplicates()
        missed = missed[missed["landform"] != ""]
        unknown = sorted(set(missed["landform"]) - set(model.coefficients["landform"]))
        if unknown and not self.run.skip_invalid:
            raise InputError(
                f"The model {model.name} does not know the mesh's class {some(unknown)}. "
                "Correct it, fit a model for it, or leave those cells empty with --skip-invalid."
            )
        if len(missed):
            groups = some(f"{landform} in {region}" for landform, region in missed.itertuples(index=False))
            self.run.warn(f"Cells of {groups} have no {target}, because no row of the model holds for them.")

    def _check_values(self, model: Model, target: str, mesh: pd.DataFrame, estimate: Estimate) -> None:
        """Empty the cells where a fit runs wild beyond its sites. Elsewhere a wild value is a wrong coefficient."""
        if not (wild := _implausible(estimate.value)).any():
            return
        if len(wrong := np.flatnonzero(wild & ~estimate.flagged(MapFlag.EXTRAPOLATED))):
            landform, region = mesh[["landform", "region"]].iloc[wrong[0]]
            raise InputError(
                f"The model {model.name} gives {landform} in {region} {estimate.value[wrong[0]]:.4g} m/s, "
                f"outside {_PLAUSIBLE}. Check its {target} coefficients, which are for log10."
            )
        estimate.blank(wild)
        self.run.warn(
            f"{wild.sum():,} cells have no {target}: far beyond its sites' terrain, the model leaves {_PLAUSIBLE}."
        )

    def avs30(self, model: Model | None, given_sigma: float) -> Estimate:
        """AVS30 by a model, or without one the mesh's own."""
        if model is None:
            return self.given(given_sigma)
        self.run.note(
            f"In {PUBLISHED.get(model.name, 'the ' + model.name)}, elevation counts as at least "
            f"{model.limits.elevation_floor:g} m, and river distance as at most {model.limits.distance_cap:g} km."
        )
        return self.modelled(model, "avs30")

    def fill_by_slope(self, estimate: Estimate) -> None:
        if np.isnan(slope := column(self.mesh, "slope")).all():
            raise InputError(
                "--fill slope needs a mesh with slopes. Build it with --elevation and --all-land."
            )
        filled = np.isnan(estimate.value) & self.land & np.isfinite(slope)
        estimate.value[filled] = slope_proxy.avs30_from_slope(slope[filled])
        estimate.sigma[filled] = slope_proxy.SIGMA
        estimate.flags[filled] = MapFlag.SLOPE_PROXY

    def conditioned(self, prior: Estimate, target: str, sites: pd.DataFrame) -> Estimate:
        index, measured = sites_on(self.run, sites, target, self.cells, prior.value)
        if not len(index):
            self.run.warn(f"No site with {target} lies on the mapped land, so that map is the model's alone.")
            return prior
        return self._kriged(prior, target, index, measured)

    def _kriged(self, prior: Estimate, target: str, index: Ints, measured: Floats) -> Estimate:
        from siteamp_geo.zoning.conditioning import condition

        result = condition(self.cells, prior, index, measured)
        quality = (
            f"RMS log residual at the sites: {result.model_error:.3f} from the trend, "
            f"{result.conditioned_error:.3f} when the others krige each."
            if len(index) >= _VARIOGRAM_SITES
            else "They are too few to fit a variogram, so it is mostly assumed."
        )
        self.run.note(
            f"{target} is conditioned on the sites by kriging: exponential variogram, length "
            f"{result.variogram.length:.3g} km, nugget {result.variogram.nugget:.0%}. {quality}"
        )
        return result.estimate

    def vsbar_from_sites(self, guide: Floats, sites: pd.DataFrame, reach: float) -> Estimate | None:
        """Vs-bar within `reach` km of the sites, with the pattern of the AVS30 map `guide` between them."""
        from siteamp_geo.zoning.conditioning import within_reach

        index, measured = sites_on(self.run, sites, "vsbar", self.cells, guide)
        if not len(index):
            self.run.warn(
                "No site with a Vs-bar lies on the mapped land, so there is no Vs-bar or Eq. 7 raster. "
                "A log that reaches no base (status no_base) gives none."
            )
            return None
        classed = "landform" in self.mesh
        classes = self.mesh["landform"].cat.codes.to_numpy() if classed else np.zeros(len(guide), np.int8)
        trend = guided_trend(guide, classes, index, measured)
        trend.blank(~within_reach(self.cells, index, reach))
        self.run.note(
            "Vs-bar takes its level from the sites and its pattern between them from the landform map; "
            f"it is nodata beyond {reach:g} km of a site."
        )
        return self._kriged(trend, "vsbar", index, measured)

    def vsbar_from_rasters(self, thickness: Path, frequency: Path, sigma: float) -> Estimate:
        factors = []
        for path, holding, allowed in (
            (thickness, "thickness", THICKNESS),
            (frequency, "frequency", _FREQUENCY),
        ):
            with open_raster(path, self.run, holding) as raster:
                factors.append(check_range(raster.sample(self.cells), *allowed, raster.name))
        estimate = Estimate.unflagged(np.where(self.land, quarter_wave_velocity(*factors), np.nan), sigma)
        odd = _implausible(estimate.value)
        estimate.blank(odd)
        if np.isnan(estimate.value).all():
            raise InputError(
                f"{thickness.name} and {frequency.name} give no cell a Vs-bar of {_PLAUSIBLE}. Check their extents and units."
            )
        if odd.any():
            self.run.warn(
                f"{odd.sum():,} cells have no Vs-bar, because 4 H f lies outside {_PLAUSIBLE} there."
            )
        self.run.note(
            f"Vs-bar is 4 H f from the two rasters. Its sigma of {sigma:g} is assumed (--given-sigma)."
        )
        return estimate
