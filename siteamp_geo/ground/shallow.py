"""The equivalent-linear column above the engineering base: from a log, or generic for an AVS30."""

from dataclasses import dataclass

import numpy as np

from siteamp_geo.arrays import Floats, Ints
from siteamp_geo.ground import spt
from siteamp_geo.ground.columns import Columns, SoilCurves
from siteamp_geo.ground.profile import Profile
from siteamp_geo.ground.soils import densities, density_from_vs

BASE_VS = float(spt.vs_from_n(np.array(spt.N_BASE)))  # 341 m/s
_HALF_SPACE_VS = 400.0  # the usual engineering base
_GRADIENT = 0.25  # Vs grows with the fourth root of confining pressure
_EDGES = np.array([0, 1.5, 3, 5, 7.5, 10.5, 14, 18, 23, 30, 38, 48, 60, 78, 100])
_GRAVITY = 9.80665


@dataclass(frozen=True)
class ShallowRules:
    """`water_table` (m) serves where a log gives none. `friction_cap` is in degrees."""

    curves: SoilCurves
    water_table: float = 2.0
    friction_cap: float = 45.0
    linear: bool = False

    def pack(
        self,
        count: Ints,
        thickness: Floats,
        vs: Floats,
        density: Floats,
        n: Floats,
        curve: Ints,
        water_table: float,
    ) -> Columns:
        """Columns whose layers above the engineering base have γ0 = σ′v tan φ / Gmax, φ = 15 + √(15 N)."""
        middle = np.cumsum(thickness, axis=1) - thickness / 2
        total = _GRAVITY * (np.cumsum(density * thickness, axis=1) - density * thickness / 2)
        effective = np.maximum(
            total - 1000 * _GRAVITY * np.maximum(middle - max(water_table, 0), 0), 0.05 * total
        )
        n = np.where(np.isnan(n), spt.n_from_vs(vs), n)
        friction = np.radians(np.minimum(15 + np.sqrt(15 * n), self.friction_cap))
        soft = (vs < BASE_VS - 1e-6) & (np.arange(vs.shape[1]) < count[:, None]) & (not self.linear)
        # All that lies above a soft layer, rock apart.
        soil = np.maximum.accumulate(soft[:, ::-1], axis=1)[:, ::-1] & (vs < 700)
        reference = np.where(soil, effective * np.tan(friction) / (density * vs**2), np.inf)
        return Columns(
            count=count,
            thickness=thickness,
            vs=vs,
            density=density,
            damping=np.full(vs.shape, self.curves.small_damping),
            reference_strain=reference,
            curve=np.where(soil, curve, -1),
        )

    def generic(self, avs30: Floats, bedrock_depth: Floats | float = np.inf) -> Columns:
        """Vs ∝ depth^¼, scaled to have exactly this AVS30; below 30 m it ends at 400 m/s, at bedrock, or at 100 m."""
        shape = ((_EDGES[:-1] + _EDGES[1:]) / 2) ** _GRADIENT
        upper = _EDGES[1:] <= 30
        vs = np.outer(avs30, np.append(shape, shape[-1])) * np.sum(np.diff(_EDGES)[upper] / shape[upper]) / 30
        end = np.broadcast_to(np.maximum(bedrock_depth, 30), len(vs))[:, None]
        thickness = np.diff(np.minimum(_EDGES, end))
        count = np.count_nonzero(upper | ((vs[:, :-1] < _HALF_SPACE_VS) & (thickness > 0)), axis=1)
        vs = np.where(np.arange(vs.shape[1]) >= count[:, None], np.maximum(vs, _HALF_SPACE_VS), vs)
        thickness = np.column_stack([thickness, np.ones(len(vs))])
        return self.pack(
            count=count,
            thickness=thickness,
            vs=vs,
            density=density_from_vs(vs),
            n=np.full(vs.shape, np.nan),
            curve=np.full(vs.shape, self.curves.index("")),
            water_table=self.water_table,
        )

    def logged(self, profile: Profile) -> tuple[Columns, bool]:
        """The column of a log that starts at the surface, and whether it had to be continued down to a base."""
        finite = np.isfinite(profile.bottom)
        pieces = np.where(
            profile.vs < 700,
            np.ceil(np.where(finite, profile.thickness, 0) / np.clip(profile.vs / 50, 2, 10)),
            finite,
        ).astype(int)
        layer = np.repeat(np.arange(len(profile)), pieces)
        thickness, vs = profile.thickness[layer] / pieces[layer], profile.vs[layer]
        short, depth = bool(profile.vs[-1] < BASE_VS - 1e-6), profile.logged_depth
        edges = np.append(depth, _EDGES[depth + 0.5 < _EDGES]) if short else np.array([depth])
        deeper = profile.vs[-1] * np.maximum((edges[:-1] + edges[1:]) / 2 / max(depth, 10), 1) ** _GRADIENT
        deeper = deeper[deeper < _HALF_SPACE_VS]
        added = np.append(deeper, _HALF_SPACE_VS if short else profile.vs[-1])
        density = densities(profile)
        columns = (
            np.concatenate([thickness, np.diff(edges)[: len(deeper)], [1.0]]),
            np.append(vs, added),
            np.append(density[layer], density_from_vs(added) if short else density[-1]),
            np.append(profile.n_value[layer], added * np.nan),
            np.append(
                np.array([self.curves.index(soil) for soil in profile.soil])[layer],
                [self.curves.index("")] * len(added),
            ),
        )
        h, v, rho, n, curve = (values[None, :] for values in columns)
        water = self.water_table if np.isnan(profile.water_table) else profile.water_table
        column = self.pack(
            count=np.array([v.shape[1] - 1]),
            thickness=h,
            vs=v,
            density=rho,
            n=n,
            curve=curve,
            water_table=water,
        )
        return column, short
