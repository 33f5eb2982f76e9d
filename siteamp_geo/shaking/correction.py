"""The correction of every measure by one event's stations: applying it, its triangles, and its errors."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from siteamp_geo import progress
from siteamp_geo.arrays import Floats, Ints
from siteamp_geo.language import mark, tr
from siteamp_geo.shaking.attenuation import intensity_from_pgv
from siteamp_geo.shaking.measures import MotionFlag
from siteamp_geo.shaking.residuals import Field, Layout, Terms, corrected
from siteamp_geo.spatial.geodesy import Plane

METHOD_NAMES = {
    "theory": mark("theory"),
    "event_mean": mark("event mean"),
    "triangles": mark("triangles"),
    "kriging": mark("kriging"),
}
_CHUNK = 250_000


def _kriging_facts(field: Field) -> dict[str, float]:
    """What only kriging has: its sigma's coverage, its trend, and the gain at the stations that have a term."""
    errors = pd.Series(field.errors.get("kriging", np.nan), range(len(field.residuals)))
    facts = {
        "coverage": (errors.abs() <= field.sigmas).mean(),
        "slope": field.trend.line[1] if field.trend else np.nan,
    }
    if field.terms:
        own = errors[field.terms.places]
        facts |= {
            "n_terms": len(own),
            "rmse_with_terms": (own**2).mean() ** 0.5,
            "rmse_without_terms": ((own + field.terms.shift) ** 2).mean() ** 0.5,
        }
    return facts


@dataclass(frozen=True)
class Correction:
    """`residuals` has a row for each station and a column for each measure of `fields`. `max_side` is in km."""

    stations: pd.DataFrame
    residuals: pd.DataFrame
    fields: dict[str, Field]
    plane: Plane
    method: str
    max_side: float

    @classmethod
    def of(
        cls,
        stations: pd.DataFrame,
        residuals: pd.DataFrame,
        method: str,
        max_side: float,
        fade: float | None,
        *,
        trend: bool = False,
        terms: Mapping[str, Terms] | None = None,
    ) -> "Correction":
        """Measures that the same stations recorded share their triangles.

        Kriging has a `trend` on the stations' avs30 if asked, and adds their `terms`, which are by measure.
        """
        plane = Plane.around(stations["lon"].to_numpy(), stations["lat"].to_numpy())
        points = plane.project(stations["lon"], stations["lat"])
        layouts: dict[bytes, Layout] = {}
        fields = {}
        for name, values in residuals.items():
            known = values.notna().to_numpy()
            if known.tobytes() not in layouts:
                layouts[known.tobytes()] = Layout(points[known])
            fields[name] = Field(
                layouts[known.tobytes()],
                values[known].to_numpy(),
                fade,
                avs30=stations["avs30"].to_numpy(float)[known] if trend else None,
                terms=terms[name].among(known) if terms and name in terms else None,
            )
        return cls(
            stations=stations,
            residuals=residuals,
            fields=fields,
            plane=plane,
            method=method,
            max_side=max_side,
        )

    def covers(self, name: str) -> bool:
        """Whether a measure is corrected. Intensity that no station has follows PGV."""
        return name in self.fields or (name == "intensity" and "pgv" in self.fields)

    def uncovered(self, names: Iterable[str]) -> list[str]:
        return [name for name in names if not self.covers(name)]

    def apply(
        self,
        lon: Floats,
        lat: Floats,
        measures: dict[str, Floats],
        own: pd.Series | None,
        formula: str = "fm2005",
        *,
        avs30: Floats | None = None,
        terms: Mapping[str, Terms] | None = None,
    ) -> tuple[dict[str, Floats], Ints]:
        """Correct `measures` in place; return their sigmas and the flags.

        `own` is each station's index among the places. Intensity that no station has follows PGV by `formula`.
        `avs30` and `terms` are the places', for kriging; a record of this earthquake overrides a term.
        """
        flags = np.zeros(len(lon), np.uint16)
        names = [name for name in self.fields if name in measures]
        layouts = {self.fields[name].layout for name in names}
        sigmas = {name: np.empty(len(lon), np.float32) for name in names if self.method == "kriging"}
        exact = self.residuals.groupby(own).mean() if own is not None else self.residuals[:0]
        for first in progress.track(range(0, len(lon), _CHUNK), tr("Correcting"), len(lon) // _CHUNK + 1):
            part = slice(first, first + _CHUNK)
            targets = self.plane.project(lon[part], lat[part])
            weights = {layout: layout.network.weights(targets) for layout in layouts}
            for found in weights.values():
                flags[part][np.isnan(found.side)] |= np.uint16(MotionFlag.OUTSIDE_TRIANGLES)
                flags[part][found.side > self.max_side] |= np.uint16(MotionFlag.LONG_TRIANGLE)
            for name in names:
                field = self.fields[name]
                if sigmas:
                    shift, sigmas[name][part] = field.kriged(targets, None if avs30 is None else avs30[part])
                else:
                    shift = weights[field.layout].apply(field.nodes, field.mean, field.fade)
                known = exact[name][(exact.index >= first) & (exact.index < first + _CHUNK)].dropna()
                shift[known.index.to_numpy(int) - first] = known
                measures[name][part] = corrected(name, measures[name][part], shift)
        for name, term in (terms or {}).items():
            if name in sigmas:
                shift = np.where(np.isin(term.places, exact[name].dropna().index), 0, term.shift)
                measures[name][term.places] = corrected(name, measures[name][term.places], shift)
                sigmas[name][term.places] *= self.fields[name].narrowing(term)
        if "intensity" in measures and "intensity" not in names and "pgv" in names:
            measures["intensity"] = intensity_from_pgv(measures["pgv"], formula)
        return sigmas, flags

    def nodes(self, name: str) -> pd.DataFrame:
        """A station for each corner of a measure's triangles."""
        return self.stations[self.residuals[name].notna()].groupby(self.fields[name].layout.node).first()

    def triangles(self) -> pd.DataFrame:
        rows = []
        for layout in dict.fromkeys(field.layout for field in self.fields.values()):
            names = [name for name, field in self.fields.items() if field.layout is layout]
            nodes = self.nodes(names[0])
            sites, places = nodes["site"].to_numpy(), nodes[["lon", "lat"]].to_numpy()
            for corners, side in zip(layout.network.triangles, layout.network.longest_side, strict=True):
                rows.append(
                    (
                        " ".join(names),
                        *sites[corners],
                        side,
                        side > self.max_side,
                        shapely.Polygon(places[corners]),
                    )
                )
        return pd.DataFrame(
            rows, columns=["measure", "site_1", "site_2", "site_3", "longest_side", "long", "geometry"]
        ).astype({"longest_side": float, "long": bool})

    def errors(self, name: str) -> pd.DataFrame:
        """A measure's error under each method, with each station left out in turn: at all, and off the rim."""
        field = self.fields[name]
        left = pd.DataFrame(field.errors)
        inside = left[field.layout.inner]
        columns = {
            "n": len(left),
            "rmse": (left**2).mean() ** 0.5,
            "bias": left.mean(),
            "n_inside": len(inside),
            "rmse_inside": (inside**2).mean() ** 0.5,
        }
        kriged = _kriging_facts(field)
        columns |= {key: np.where(left.columns == "kriging", value, np.nan) for key, value in kriged.items()}
        return pd.DataFrame({"measure": name, "method": left.columns, **columns}, left.columns).reset_index(
            drop=True
        )

    def at_stations(self, name: str, theory: pd.Series) -> pd.DataFrame:
        """A measure's residual at each station, and what is left of it when the others correct it."""
        field, stations = self.fields[name], self.stations[self.residuals[name].notna()]
        return stations[["site", "lon", "lat"]].assign(
            measure=name,
            observed=stations[name],
            theory=theory,
            residual=field.residuals,
            loo_triangles=field.errors.get("triangles", np.nan),
            loo_kriging=field.errors.get("kriging", np.nan),
            outlier=field.outliers,
            matched_by=stations["matched_by"],
            loo_sigma=field.sigmas,
            avs30=stations.get("avs30", np.nan),
            station_term=field.station_terms,
            **({"event": stations["event"]} if "event" in stations else {}),
        )
