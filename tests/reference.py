"""A plain NumPy version of each compiled kernel, written from the textbook form and with no tricks."""

import numpy as np
from scipy import signal


def waves(frequency, thickness, vs, density, damping):
    """Up and down amplitudes at the top of each layer, and the wavenumbers (Kramer 1996, section 7.2)."""
    velocity = np.asarray(vs) * np.sqrt(1 + 2j * np.asarray(damping))
    k = 2 * np.pi * np.asarray(frequency) / velocity[:, None]
    up, down = np.ones_like(k), np.ones_like(k)
    for m, h in enumerate(thickness):
        ratio, e = density[m] * velocity[m] / (density[m + 1] * velocity[m + 1]), np.exp(1j * k[m] * h)
        up[m + 1] = (up[m] * (1 + ratio) * e + down[m] * (1 - ratio) / e) / 2
        down[m + 1] = (up[m] * (1 - ratio) * e + down[m] * (1 + ratio) / e) / 2
    return up, down, k


def transfer(frequency, thickness, vs, density, damping):
    up, down, _ = waves(frequency, thickness, vs, density, damping)
    return 2 / (up[-1] + down[-1]), 1 / up[-1]


def expected_peak(frequency, power, duration):
    omega = 2 * np.pi * frequency
    m0, m1, m2 = (np.trapezoid(omega**m * power, omega) / (np.pi * duration) for m in range(3))
    crossings, delta = duration * np.sqrt(m2 / m0) / np.pi, np.sqrt(1 - m1**2 / (m0 * m2))
    crossings = (
        max(2.1, 2 * delta * crossings)
        if delta <= 0.1
        else crossings * (1.63 * delta**0.45 - 0.38 if delta < 0.69 else 1)
    )
    root = np.sqrt(2 * np.log(max(crossings, 1.33)))
    return (root + 0.5772 / root) * np.sqrt(m0)


def equivalent_linear(frequency, power, duration, thickness, vs, density, reference_strain):
    strain = np.zeros(len(vs))
    for _ in range(300):
        modulus = 1 / (1 + 0.6 * strain / reference_strain)
        up, down, k = waves(frequency, thickness, vs * np.sqrt(modulus), density, 0.02 + 0.18 * (1 - modulus))
        for m, h in enumerate(thickness):
            shear = (
                1j
                * k[m]
                * (up[m] * np.exp(0.5j * k[m] * h) - down[m] * np.exp(-0.5j * k[m] * h))
                / (2 * up[-1])
            )
            strain[m] = expected_peak(
                frequency, abs(shear / (2 * np.pi * frequency) ** 2) ** 2 * power, duration
            )
    return power / abs(up[-1]) ** 2, strain[:-1]


def oscillator(acceleration, dt, period, damping, absolute=False, refine=32):
    """The whole response, by SciPy's own simulation of the linearly interpolated record."""
    w, time = 2 * np.pi / period, np.arange(len(acceleration)) * dt
    fine = np.arange(0, time[-1] + period, dt / refine)
    system = ([2 * damping * w, w**2] if absolute else [w**2], [1, 2 * damping * w, w**2])
    return signal.lsim(
        system, np.interp(fine, np.append(time, time[-1] + dt), np.append(acceleration, 0)), fine
    )[1]


def band_limited_oscillators(rows, dt, periods, damping, absolute=False, refine=32):
    """The responses by period and row: Whittaker's sum of sincs, through each oscillator's transfer function."""
    count = rows.shape[1]
    fine = np.arange(-count * refine, 2 * count * refine) / refine
    series = rows @ np.sinc(fine - np.arange(count)[:, None]) * signal.windows.tukey(len(fine), 0.5)
    size = 2**18
    s, transform = 2j * np.pi * np.fft.rfftfreq(size, dt / refine), np.fft.rfft(series, size)
    return [
        np.fft.irfft(
            transform * (w**2 + absolute * 2 * damping * w * s) / (s**2 + 2 * damping * w * s + w**2)
        )[:, : len(fine)]
        for w in 2 * np.pi / np.asarray(periods)
    ]


def rotd50(first, second):
    angles = np.radians(np.arange(180))
    return np.median(abs(np.outer(np.cos(angles), first) + np.outer(np.sin(angles), second)).max(axis=1))


def konno_ohmachi(amplitude, frequency, centre, width):
    x = width * np.log10(frequency[1:] / centre)
    window = np.sinc(x / np.pi) ** 4 * (abs(x) < np.pi)
    return window @ amplitude[1:] / window.sum()


def fault_power(omega, absorption, spectra, distance, time):
    """Point by point in frequency, with no averaging."""
    return (
        abs(
            np.sum(
                spectra
                * np.exp(-np.outer(distance, absorption) - 1j * np.outer(time, omega))
                / distance[:, None],
                axis=0,
            )
        )
        ** 2
    )


def simple_kriging(points, values, target, sill, length, nugget):
    def correlation(a, b):
        return (1 - nugget) * np.exp(-np.linalg.norm(a[:, None] - b, axis=2) / length)

    link = correlation(points, target[None])[:, 0]
    weights = np.linalg.solve(correlation(points, points) + nugget * np.eye(len(points)), link)
    return weights @ values, np.sqrt(sill * (1 - weights @ link))
