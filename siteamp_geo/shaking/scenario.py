"""Scenario motion for a chunk of places. Threads and cluster workers all run `compute`."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from siteamp_geo.arrays import Floats, Ints
from siteamp_geo.errors import InputError
from siteamp_geo.ground.columns import Columns
from siteamp_geo.ground.deep import DeepTemplate, depth_to_2500
from siteamp_geo.ground.shallow import ShallowRules
from siteamp_geo.language import tr
from siteamp_geo.shaking.attenuation import range_flags
from siteamp_geo.shaking.bedrock.ensemble import DEEP_VS, MATCHED_PERIODS, BaseMotion, Ensemble
from siteamp_geo.shaking.bedrock.spread import SpreadRadiator
from siteamp_geo.shaking.fourier import Radiator
from siteamp_geo.shaking.measures import STRAIN_LIMIT, MotionFlag, spectrum_label
from siteamp_geo.shaking.source import Source
from siteamp_geo.waves.equivalent_linear import equivalent_linear
from siteamp_geo.waves.random_vibration import Grid, PeakMeter

HIGHEST_FREQUENCY = 30.0  # Hz; where strong-motion instruments cut off
EXTRAS = ("peak_strain", "fault_distance", "flags")
CHUNK = 500  # places


def frequency_grid(periods: Floats, points: int) -> Grid:
    """Logarithmic steps at low frequencies, for the oscillators; nearly equal ones above 8 Hz, for the resonances."""
    fine = np.geomspace(min(0.02, 0.2 / periods.max()), HIGHEST_FREQUENCY, 100_000)
    stretched = np.log(fine) + fine / 8
    return Grid(np.interp(np.linspace(stretched[0], stretched[-1], points), stretched, fine))


@dataclass(frozen=True)
class Method:
    """All that is the same for every place. `deep` is a template, or a flat amplification factor."""

    radiator: Radiator | SpreadRadiator | Ensemble
    shallow: ShallowRules
    deep: DeepTemplate | float
    meter: PeakMeter
    strain_ratio: float = 0.6
    tolerance: float = 0.01
    iterations: int = 60


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The choices that make a `Method`, named as the options of `siteamp scenario`. `reach` is in km."""

    periods: Sequence[float]
    shallow: ShallowRules
    deep: DeepTemplate | float
    reach: float = 0.5
    strain_ratio: float = 0.6
    tolerance: float = 0.01
    iterations: int = 60
    sub_event: str | None = None
    spectrum: str = "pseudo"
    damping: float = 0.05
    peak_factor: str = "dk85"
    boore_joyner: bool = False
    points: int = 512
    as_published: bool = False
    summation: str | None = None
    bedrock_motion: str = "fault"
    fault_type: str | None = None

    def __post_init__(self) -> None:
        if min(self.periods) < 0.05:
            raise InputError(
                tr(
                    "--periods must be 0.05 s or longer: the spectrum ends at {frequency:g} Hz.",
                    frequency=HIGHEST_FREQUENCY,
                )
            )
        if self.summation == "power" and self.with_phases:
            raise InputError(
                tr("--summation power has no sub-events, so it goes without --sub-event and --as-published.")
            )
        if self.bedrock_motion == "ensemble":
            self._check_for_ensemble()

    def _check_for_ensemble(self) -> None:
        if self.summation or self.with_phases or not isinstance(self.deep, DeepTemplate):
            raise InputError(
                tr(
                    "--bedrock-motion ensemble replaces the fault's spectrum and the deep column, so it goes without --summation, --sub-event, --as-published and --deep-factor."
                )
            )
        if max(self.periods) > MATCHED_PERIODS[-1]:
            raise InputError(
                tr(
                    "With --bedrock-motion ensemble, --periods must be {period:g} s or shorter: the models end there.",
                    period=MATCHED_PERIODS[-1],
                )
            )

    @property
    def with_phases(self) -> bool:
        """Whether sub-events are summed with their phases, as in the paper. Naming their spectrum asks for that."""
        return self.summation == "phases" or self.sub_event is not None or self.as_published

    @property
    def model(self) -> str:
        """The method, as a raster's tag names it."""
        if self.bedrock_motion == "ensemble":
            return "ensemble of empirical models, equivalent-linear, inverse random vibration"  # as is
        if self.with_phases:
            return "finite fault, equivalent-linear, random vibration"  # as is
        return "finite fault summed in power, equivalent-linear, random vibration"  # as is

    @property
    def label(self) -> str:
        return spectrum_label(self.spectrum, self.damping)

    def method(self, source: Source) -> Method:
        periods = np.unique(self.periods)
        shape = self.sub_event or ("haskell" if self.as_published else "brune")
        # A lightly damped oscillator, and the notches of Haskell's spectrum, need a finer grid.
        notched = shape == "haskell" or self.as_published
        grid = frequency_grid(periods, int(self.points * max(1, 0.05 / self.damping) * (2 if notched else 1)))
        meter = PeakMeter(
            grid=grid,
            periods=periods,
            damping=self.damping,
            absolute=self.spectrum == "absolute",
            boore_joyner=self.boore_joyner,
            peak_factor=self.peak_factor,
            as_published=self.as_published,
        )
        radiator: Radiator | SpreadRadiator | Ensemble
        if self.bedrock_motion == "ensemble":
            radiator = Ensemble.of(source, meter)
        elif self.with_phases:
            radiator = Radiator.of(source, grid, shape, self.as_published)
        else:
            radiator = SpreadRadiator.of(source, grid)
        return Method(
            radiator=radiator,
            shallow=self.shallow,
            deep=self.deep,
            meter=meter,
            strain_ratio=self.strain_ratio,
            tolerance=self.tolerance,
            iterations=self.iterations,
        )


@dataclass(frozen=True)
class Chunk:
    """Places, with NaN for a `bedrock_depth` (m) that is unknown. `log` is a row of `logs`, or -1 for the generic column."""

    method: Method
    lon: Floats
    lat: Floats
    avs30: Floats
    bedrock_depth: Floats
    log: Ints
    logs: Columns | None = None


@dataclass(frozen=True, kw_only=True)
class Batch(Chunk):
    """All the places of a run, to be cut into chunks. `what` they are is "cells" or "sites"."""

    what: str

    @property
    def starts(self) -> range:
        return range(0, len(self.lon), CHUNK)

    @property
    def width(self) -> int:
        """How many values `compute` gives for a place."""
        return 2 + len(self.method.meter.periods) + len(EXTRAS)

    def chunks(self, starts: Iterable[int]) -> Iterator[tuple[int, Chunk]]:
        """The chunks at `starts`, each with only the logs that it uses."""
        for first in starts:
            part = slice(first, first + CHUNK)
            used, place = np.unique(np.append(self.log[part], -1), return_inverse=True)
            chunk = Chunk(
                method=self.method,
                lon=self.lon[part],
                lat=self.lat[part],
                avs30=self.avs30[part],
                bedrock_depth=np.array(self.bedrock_depth[part]),
                log=place[:-1] - 1,
                logs=self.logs[used[1:]] if self.logs and len(used) > 1 else None,
            )
            yield first, chunk


def _through_deep(
    method: Method,
    template: DeepTemplate,
    shallow: Columns,
    *,
    depth: Floats,
    power: Floats,
    duration: Floats,
) -> tuple[Columns, Floats]:
    """The columns that are left to solve, and the power of the outcrop motion at their base.

    The paper multiplies the two columns' transfer functions (Eq. 19), as if the engineering base went on
    for ever. That loses the contrast with the rock as the deep column thins, so one thinner than the
    shallow column is solved together with it.
    """
    medium = method.radiator.source.medium
    deep = template.columns(shallow, depth, medium.vs, medium.density)
    at_base = equivalent_linear(method.radiator.grid, power, duration, deep, method.shallow.curves).power
    thin = deep.depth < shallow.depth
    if not thin.any():
        return shallow, at_base
    at_base[thin] = power[thin]
    return Columns.stack([shallow, shallow.upon(deep)])[np.arange(len(thin)) + len(thin) * thin], at_base


def _from_fault(
    chunk: Chunk, radiator: Radiator | SpreadRadiator, columns: Columns, depth: Floats
) -> tuple[Columns, BaseMotion]:
    """The columns that are left to solve, and the motion that the fault sends to their base."""
    method, source = chunk.method, radiator.source
    power, duration = radiator.incident(source.surface_points(chunk.lon, chunk.lat))
    power *= 4  # the free surface doubles the incident wave; from here on every motion is an outcrop's
    if isinstance(method.deep, DeepTemplate):
        columns, power = _through_deep(
            method, method.deep, columns, depth=depth, power=power, duration=duration
        )
    else:
        power *= method.deep**2
    great = isinstance(radiator, SpreadRadiator) and radiator.beyond_range
    flags = np.full(len(power), great * MotionFlag.GREAT_EARTHQUAKE)
    return columns, BaseMotion(power=power, duration=duration, scale=np.ones(1), flags=flags)


def _from_ensemble(chunk: Chunk, ensemble: Ensemble, template: DeepTemplate, columns: Columns) -> BaseMotion:
    """The motion at the base of `columns`, by way of the generic columns of their own AVS30.

    A log may end in harder or softer ground than the generic column, where the same earthquake moves it less or
    more. That is allowed for smoothly, since the resonances of an assumed deep column would be arbitrary.
    """
    logged, medium = np.flatnonzero(chunk.log >= 0), ensemble.source.medium
    avs30 = np.where(chunk.log >= 0, columns.avs30, chunk.avs30)
    depth = np.where(np.isnan(chunk.bedrock_depth), depth_to_2500(avs30), chunk.bedrock_depth)
    ordinary = chunk.method.shallow.generic(avs30, depth)
    usual = template.columns(ordinary, depth, medium.vs, medium.density)
    deep = np.where(np.isnan(chunk.bedrock_depth), np.nan, ordinary.upon(usual).depth_to(DEEP_VS))
    motion = ensemble.under(ordinary, lon=chunk.lon, lat=chunk.lat, avs30=avs30, deep=deep)
    if len(logged):
        own, f = (
            template.columns(columns[logged], depth[logged], medium.vs, medium.density),
            ensemble.grid.frequency,
        )
        motion.power[logged] *= usual[logged].quarter_wave_impedance(f) / own.quarter_wave_impedance(f)
    return motion


def compute(chunk: Chunk) -> Floats:
    """A row for each place: PGA (cm/s²), PGV (cm/s), the spectrum (cm/s²), then the `EXTRAS`."""
    method, source, grid = chunk.method, chunk.method.radiator.source, chunk.method.radiator.grid
    depth = np.where(np.isnan(chunk.bedrock_depth), depth_to_2500(chunk.avs30), chunk.bedrock_depth)
    columns = method.shallow.generic(chunk.avs30, depth)
    if chunk.logs is not None:
        columns = Columns.stack([chunk.logs, columns])[
            np.where(chunk.log >= 0, chunk.log, len(chunk.logs.count) + np.arange(len(chunk.log)))
        ]
    layers = columns.count[:, None]
    if isinstance(method.radiator, Ensemble):
        motion = _from_ensemble(chunk, method.radiator, cast(DeepTemplate, method.deep), columns)
    else:
        columns, motion = _from_fault(chunk, method.radiator, columns, depth)
    response = equivalent_linear(
        grid,
        motion.power,
        motion.duration,
        columns,
        method.shallow.curves,
        strain_ratio=method.strain_ratio,
        tolerance=method.tolerance,
        iterations=method.iterations,
        as_published=method.meter.as_published,
    )
    strains = response.strain * (np.arange(columns.vs.shape[1]) < layers)
    strain, distance = strains.max(axis=1), source.fault_distance(source.surface_points(chunk.lon, chunk.lat))
    last_strain = np.append(method.shallow.curves.last_strain, np.inf)[columns.curve]
    flags = (
        ~response.converged * MotionFlag.NOT_CONVERGED
        + (strain > STRAIN_LIMIT) * MotionFlag.STRAIN_BEYOND_RANGE
        + (method.strain_ratio * strains > last_strain).any(axis=1) * MotionFlag.CURVE_HELD
        + range_flags(source.centre_depth, distance)
        + motion.flags
    )
    peaks = 100 * motion.scale * method.meter(response.power, motion.duration)
    return np.column_stack([peaks, strain, distance, flags]).astype(np.float32)
