"""The Fourier spectrum of a finite fault at bedrock, and the duration of shaking (Sato et al., Eqs. 1–15, 22–23)."""

from dataclasses import dataclass

import numpy as np

from siteamp_geo.arrays import Complexes, Floats, Ints
from siteamp_geo.shaking.source import Medium, Segment, Source
from siteamp_geo.waves.fault_sum import fault_power
from siteamp_geo.waves.power_sum import NEAREST
from siteamp_geo.waves.random_vibration import Grid

_OVERSAMPLING = 48


def brune(frequency: Floats, moment: float, stress_drop: float, medium: Medium) -> Floats:
    """The ω² spectrum of the moment rate, in N·m (Brune 1970)."""
    return moment / (1 + (frequency / (0.4906 * medium.vs * (stress_drop / moment) ** (1 / 3))) ** 2)


def to_acceleration(grid: Grid, medium: Medium) -> Floats:
    """What turns a spectrum of the moment rate into that of the incident acceleration times the distance."""
    return (
        medium.radiation
        / (4 * np.pi * medium.density * medium.vs**3)
        * grid.omega**2
        * np.exp(-np.pi * medium.kappa * grid.frequency)
    )


def absorption(frequency: Floats, medium: Medium) -> Floats:
    """Amplitude falls as exp(−absorption × distance in m)."""
    return np.pi * frequency ** (1 - medium.q_exponent) / (medium.q0 * medium.vs)


def path_duration(source: Source, points: Floats) -> Floats:
    """The seconds that shaking at `points` (km) lasts beyond the spread of arrivals."""
    epicentral = np.hypot(points[:, 0], points[:, 1])
    return 0.00234 * 10 ** (0.251 * source.jma_magnitude) * (epicentral + 30) ** 0.919


def moment_rate_spectrum(
    frequency: Floats, source: Source, segment: Segment, shape: str, as_published: bool
) -> Complexes:
    """One sub-fault's spectrum in N·m: the sub-event's, times Eq. 1's sum over the slip.

    That sum is divided by n′, so that n² sub-faults add up to the segment's moment; the paper's is not.
    """
    n, medium, patch = source.subdivisions, source.medium, segment.patch
    rise = 16 * np.sqrt(patch.area * 1e6) / (7 * np.pi**1.5 * medium.vs)
    steps = (n - 1) * source.slip_steps
    slip = (
        1
        + sum(np.exp(-2j * np.pi * frequency * rise * k / steps) for k in range(1, steps + 1))
        / (1 if as_published else source.slip_steps)
        + 0j
    )
    if shape == "brune":
        return slip * brune(frequency, segment.moment / n**3, segment.stress_drop, medium)
    times = (
        np.array(
            [
                rise / 2,
                1000 * patch.length / (2 * medium.rupture_velocity),
                1000 * patch.width * patch.dip_cosine / (np.pi * medium.vs),
            ]
        )
        / n
    )
    return (
        slip
        * segment.moment
        / n**3
        * np.prod([abs(np.sinc(2 * frequency * time)) for time in np.sort(times)[1:]], axis=0)
    )


@dataclass(frozen=True)
class Radiator:
    """A source cut into sub-events: their places (km), start times (s), and each segment's acceleration spectrum."""

    source: Source
    grid: Grid
    places: Floats
    starts: Floats
    segment: Ints
    spectra: Complexes

    @classmethod
    def of(cls, source: Source, grid: Grid, shape: str = "brune", as_published: bool = False) -> "Radiator":
        medium, f, n = source.medium, grid.frequency, source.subdivisions
        gain = to_acceleration(grid, medium)
        if not source.segments:
            spectrum = brune(f, source.moment, source.stress_drop, medium) * gain + 0j
            return cls(
                source=source,
                grid=grid,
                places=source.hypocentre[None, :],
                starts=np.zeros(1),
                segment=np.zeros(1, int),
                spectra=spectrum[None, :],
            )
        shares = np.meshgrid(*[(np.arange(n) + 0.5) / n] * 2)
        # The slip sum has spikes narrower than the grid, so its power too is averaged over each band.
        fine = f[:, None] + np.gradient(f)[:, None] * ((np.arange(_OVERSAMPLING) + 0.5) / _OVERSAMPLING - 0.5)
        places, starts, spectra = [], [], []
        for segment in source.segments:
            places.append(segment.patch.at(*shares).reshape(-1, 3))
            starts.append(
                segment.delay
                + 1000 * np.linalg.norm(places[-1] - segment.start, axis=1) / medium.rupture_velocity
            )
            size = np.sqrt(
                np.mean(abs(moment_rate_spectrum(fine, source, segment, shape, as_published)) ** 2, axis=1)
            )
            spectra.append(
                size
                * np.exp(1j * np.angle(moment_rate_spectrum(f, source, segment, shape, as_published)))
                * gain
            )
        return cls(
            source=source,
            grid=grid,
            places=np.vstack(places),
            starts=np.concatenate(starts),
            segment=np.repeat(np.arange(len(places)), n * n),
            spectra=np.array(spectra),
        )

    def incident(self, points: Floats) -> tuple[Floats, Floats]:
        """Power of the incident acceleration in (m/s)², (points, frequencies), and its duration in s."""
        medium, f = self.source.medium, self.grid.frequency
        distance = np.maximum(1000 * np.linalg.norm(points[:, None, :] - self.places, axis=2), NEAREST)
        time = self.starts + distance / medium.vs
        time -= time.min(axis=1, keepdims=True)
        power = fault_power(
            omega=self.grid.omega,
            step=np.gradient(f),
            absorption=absorption(f, medium),
            spectra_re=self.spectra.real.copy(),
            spectra_im=self.spectra.imag.copy(),
            segment=self.segment,
            distance=distance,
            time=time,
        )
        return power, time.max(axis=1) + path_duration(self.source, points)
