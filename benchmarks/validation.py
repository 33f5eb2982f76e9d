"""Every method of shaking against recorded motion: the tables of docs/validation.md.

    python benchmarks/validation.py [methods] [corrections] [terms]

It needs events/ of the folder that SITEAMP_SHARED_DATA names. Errors are RMS of log10(observed / estimated).
"""

import os
import sys
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

import siteamp_geo as sa
from siteamp_geo.errors import SiteampWarning
from siteamp_geo.shaking.measures import measures_in, period_of
from siteamp_geo.shaking.residuals import Field, Layout
from siteamp_geo.spatial.geodesy import Plane

ROOT = Path(__file__).resolve().parents[1]
EVENTS = {  # in order of time
    "Kobe": ("kobe1995", "crustal"),
    "Tohoku": ("tohoku2011", "interface"),
    "Kumamoto": ("kumamoto2016", "crustal"),
    "Osaka": ("osaka2018", "crustal"),
}
SPECTRA = "16 spectra"
FOLDS = 5


@dataclass(frozen=True)
class Case:
    """An earthquake's source file, and its records at points that have site and avs30."""

    source: Path
    fault_type: str
    records: gpd.GeoDataFrame

    def _motion(self, compute: Callable[..., gpd.GeoDataFrame], **options: object) -> gpd.GeoDataFrame:
        periods = [period for name in self.records if (period := period_of(name))]
        if options.get("model") != "sm1999":
            options["periods"] = periods
        ground = self.records[["site", "avs30", "geometry"]]
        return compute(sa.read_source(self.source), ground, fault_type=self.fault_type, **options)

    def shake(self, model: str) -> gpd.GeoDataFrame:
        return self._motion(sa.quick_motion, model=model)

    def scenario(self, **options: object) -> gpd.GeoDataFrame:
        return self._motion(sa.scenario_motion, workers=1, **options)

    @cached_property
    def ensemble(self) -> gpd.GeoDataFrame:
        return self.shake("ensemble")

    def errors(self, motion: pd.DataFrame) -> pd.DataFrame:
        names = [name for name in measures_in(self.records) if name in motion]
        return np.log10(self.records[names] / motion[names])

    def corrected(self, **options: object) -> pd.DataFrame:
        """The residuals of the ensemble's correction, with each station left out."""
        return sa.correct_motion(self.ensemble, self.records, "kriging", **options).residuals

    def held_out(self) -> pd.DataFrame:
        """Errors and sigmas of kriging in random folds, with the variogram and the sigma's scale fitted anew too."""
        lon, lat = self.records.geometry.x.to_numpy(), self.records.geometry.y.to_numpy()
        points, avs30 = Plane.around(lon, lat).project(lon, lat), self.records["avs30"].to_numpy(float)
        folds, parts = np.random.default_rng(0).permutation(len(points)) % FOLDS, []
        for values in self.errors(self.ensemble).to_numpy().T:
            for fold in range(FOLDS):
                used, kept = np.isfinite(values) & (folds != fold), np.isfinite(values) & (folds == fold)
                field = Field(Layout(points[used]), values[used], avs30=avs30[used])
                estimate, sigma = field.kriged(points[kept], avs30[kept])
                parts.append(pd.DataFrame({"loo_kriging": values[kept] - estimate, "loo_sigma": sigma}))
        return pd.concat(parts)


def _points(table: pd.DataFrame) -> gpd.GeoDataFrame:
    places = gpd.points_from_xy(table["lon"], table["lat"], crs="EPSG:6668")
    return gpd.GeoDataFrame(
        table[["site", "avs30", *measures_in(table)]].reset_index(drop=True), geometry=places
    )


def _all_stations(path: Path) -> pd.DataFrame:
    """The seismometers of an OpenQuake station file, in cm/s² and cm/s."""
    table = pd.read_csv(path, dtype={"STATION_ID": str}).query("STATION_TYPE == 'seismic'")
    names = {"STATION_ID": "site", "LONGITUDE": "lon", "LATITUDE": "lat", "VS30": "avs30", "PGV_VALUE": "pgv"}
    in_g = {"pga": "PGA", "sa_0.3": "SA(0.3)", "sa_1": "SA(1.0)", "sa_3": "SA(3.0)"}
    values = {name: 980.665 * table[f"{header}_VALUE"] for name, header in in_g.items()}
    return table.rename(columns=names).assign(**values).replace(0.0, np.nan)


def read_cases(data: Path) -> dict[str, Case]:
    cases = {}
    for name, (folder, fault_type) in EVENTS.items():
        table = pd.read_csv(data / "events" / folder / "geomean.csv", dtype={"site": str})
        cases[name] = Case(data / "events" / folder / "rupture.json", fault_type, _points(table))
    near = pd.read_csv(data / "events/kobe1995/observed.csv").query("rupture_distance <= 35")
    return cases | {SPECTRA: Case(ROOT / "notebooks/kobe1995.toml", "crustal", _points(near))}


def rms(errors: pd.DataFrame | pd.Series) -> float:
    values = np.ravel(errors)
    return float(np.sqrt(np.nanmean(values**2))) if len(values) else np.nan


def coverage(residuals: pd.DataFrame) -> float:
    return float((residuals["loo_kriging"].abs() <= residuals["loo_sigma"]).mean())


def _row(label: str, found: Mapping[str, pd.DataFrame], figure: Callable[[pd.DataFrame], str]) -> list[str]:
    """A figure for each earthquake, for their values together, and for the spectra."""
    together = pd.concat(found[name] for name in EVENTS)
    return [label, *map(figure, [*(found[name] for name in EVENTS), together, found[SPECTRA]])]


def _error(table: pd.DataFrame, only: str | None = None) -> str:
    value = rms(table if only is None else table.filter([only]))
    return "" if np.isnan(value) else f"{value:.3f}"


def method_rows(cases: Mapping[str, Case]) -> Iterable[list[str]]:
    def errors(method: Callable[[Case], pd.DataFrame]) -> dict[str, pd.DataFrame]:
        return {name: case.errors(method(case)) for name, case in cases.items()}

    for model in ("sm1999", "ensemble"):
        found = errors(partial(Case.shake, model=model))
        yield _row(f"`shake --model {model}`, PGV alone", found, partial(_error, only="pgv"))
    for model in ("mf2013", "zhao2006", "bssa2014", "ensemble"):
        yield _row(f"`shake --model {model}`", errors(partial(Case.shake, model=model)), _error)
    for label, options in {
        "`scenario --as-published`": {"as_published": True},
        "`scenario --summation phases`": {"summation": "phases"},
        "`scenario`": {},
        "`scenario --bedrock-motion ensemble`": {"bedrock_motion": "ensemble"},
    }.items():
        yield _row(label, errors(partial(Case.scenario, **options)), _error)


def correction_rows(cases: Mapping[str, Case]) -> Iterable[list[str]]:
    plain = {name: case.corrected(trend="none") for name, case in cases.items()}
    kriged = {name: case.corrected() for name, case in cases.items()}
    held = {name: case.held_out() for name, case in cases.items()}
    left = partial(_error, only="loo_kriging")
    yield _row("the ensemble, then `correct`", plain, partial(_error, only="loo_triangles"))
    yield _row("… `--method kriging --trend none`", plain, left)
    yield _row("… `--method kriging`", kriged, left)
    yield _row("… within its sigma", kriged, lambda own: f"{100 * coverage(own):.0f} %")
    yield _row("… in five folds", held, left)
    yield _row("… within its sigma, in five folds", held, lambda own: f"{100 * coverage(own):.0f} %")


def with_terms(data: Path) -> dict[str, pd.DataFrame]:
    """For each earthquake after the first, its residuals at the stations that have a term from those before it."""
    earlier, found = [], {}
    for name, (folder, fault_type) in EVENTS.items():
        if (path := data / "events" / folder / "stations.csv").is_file():
            case = Case(path.with_name("rupture.json"), fault_type, _points(_all_stations(path)))
            earlier.append(case.corrected(station_terms=earlier))
            if len(own := earlier[-1].dropna(subset="station_term")):
                found[name] = own
    return found


def term_rows(data: Path) -> Iterable[list[str]]:
    found = with_terms(data)
    for name, own in (found | {"together": pd.concat(found.values())}).items():
        before, after = rms(own["loo_kriging"] + own["station_term"]), rms(own["loo_kriging"])
        stations = own.groupby("measure").size().max()
        yield [name, str(stations), f"{before:.3f}", f"{after:.3f}", f"{100 * coverage(own):.0f} %"]


def _print(headings: list[str], *groups: Iterable[list[str]]) -> None:
    print("\n|", " | ".join(headings), "|\n" + "|---" * len(headings) + "|")
    for group in groups:
        for row in group:
            print("|", " | ".join(row), "|", flush=True)


def main(parts: list[str]) -> None:
    warnings.simplefilter("ignore", SiteampWarning)
    data = Path(os.environ.get("SITEAMP_SHARED_DATA", ROOT.parent / "shared/data"))
    if not (data / "events").is_dir():
        sys.exit("Set SITEAMP_SHARED_DATA to the folder that holds events/.")
    cases, groups = read_cases(data), {"methods": method_rows, "corrections": correction_rows}
    if chosen := [rows(cases) for name, rows in groups.items() if name in parts]:
        _print(["method", *EVENTS, "all four", SPECTRA], *chosen)
    if "terms" in parts:
        _print(
            ["earthquake", "stations with a term", "without it", "with it", "within the sigma"],
            term_rows(data),
        )


if __name__ == "__main__":
    main(sys.argv[1:] or ["methods", "corrections", "terms"])
