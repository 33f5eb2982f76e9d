"""Invented observations and records for the synthetic basin."""

import numpy as np
import pandas as pd
from scipy import fft

from siteamp_geo.arrays import Floats
from siteamp_geo.ground.profile import Profile
from siteamp_geo.ground.soils import densities
from siteamp_geo.shaking.measures import unit_of_measure
from siteamp_geo.synthetic.basin import PLANE, land_points
from siteamp_geo.waves.transfer import transfer_functions

SOURCE = """\
# A SYNTHETIC earthquake under the demo basin. Copy this file for a source of your own.
format = 1
name = "Synthetic fault"
synthetic = true     # labels every result; delete it in your own file
magnitude = 6.4      # Mw; or give moment (N m), for the whole or for every segment
jma_magnitude = 6.7  # sets the duration; by default Mw
type = "crustal"     # crustal, interface or intraslab
stress_drop = 10     # MPa

[hypocentre]
lon = 141.50
lat = 35.16
depth = 14           # km

[medium]             # these are the defaults
vs = 3400            # m/s
rupture_velocity = 3060
density = 2700       # kg/m3
q0 = 199.5           # Q = q0 f^q_exponent
q_exponent = 0.5

[[segment]]          # repeat this block for each segment; with none, the source is a point
strike = 30          # degrees; the fault dips to the right
dip = 70
# lon, lat and top_depth place the middle of the top edge; without them it is centred on the hypocentre.
# length and width (km) follow from the moment if left out.
# start_along, start_down (km) and delay (s) say where and when it breaks.
"""  # as is
ARRAY = Profile.from_layers([6, 14, 30, 50], [130, 190, 450, 700], "DEMO01", 141.70, 35.09)
DT = 0.01


def stations(count: int = 22) -> pd.DataFrame:
    lon, lat = PLANE.unproject(np.column_stack(land_points(count, 21)))
    return pd.DataFrame(
        {"site": [f"ST{i + 1:02}" for i in range(count)], "lon": lon.round(5), "lat": lat.round(5)}
    )


def observed(theory: pd.DataFrame) -> pd.DataFrame:
    """What the stations "recorded": the theory, stronger to the east as if by a deep basin, with some scatter."""
    random = np.random.default_rng(22)
    x = PLANE.project(theory["lon"], theory["lat"])[:, 0]
    shift = 0.16 * np.tanh(x / 7) - 0.05 + 0.03 * random.normal(size=len(x))
    names = [name for name in theory if unit_of_measure(name) and name != "intensity"]
    return theory[["site", "lon", "lat"]].assign(
        **{
            name: (theory[name] * 10 ** (shift + 0.03 * random.normal(size=len(x)))).round(1)
            for name in names
        }
    )


def array_record(pga: float, seed: int, softening: float = 1.0, damping: float = 0.025) -> dict[str, Floats]:
    """Acceleration in cm/s² at `ARRAY`'s surface (…2) and base (…1). The top two layers' Vs is times `softening`."""
    random, time = np.random.default_rng(seed), np.arange(0, 40, DT)
    f = fft.rfftfreq(2 * len(time), DT)
    vs = np.append(ARRAY.vs * [softening, softening, 1, 1], ARRAY.vs[-1])
    within, outcrop = transfer_functions(
        f, ARRAY.thickness, vs, np.append(densities(ARRAY), densities(ARRAY)[-1]), damping
    )
    p_wave, s_wave = (
        np.maximum(time - onset, 0) * np.exp(-np.maximum(time - onset, 0) / 2.5) for onset in (5, 10)
    )
    channels: dict[str, Floats] = {}
    for name in ("EW", "NS"):
        rock = (
            fft.rfft(random.normal(size=len(time)) * (s_wave + 0.15 * p_wave), 2 * len(time))
            * f**2
            / (0.25 + f**2)
            * np.exp(-0.1 * f)
        )
        channels |= {
            f"{name}2": fft.irfft(rock * outcrop)[: len(time)],
            f"{name}1": fft.irfft(rock * outcrop / within)[: len(time)],
        }
    scale = pga / max(abs(values).max() for values in channels.values())
    return {name: scale * values + 0.005 * random.normal(size=len(time)) for name, values in channels.items()}


# Days after the main shock, PGA, softening and damping: the ground softens at once, and recovers with log time.
SEQUENCE = (
    (-200, 12, 1, 0.025),
    (-60, 20, 1, 0.025),
    (0, 420, 0.72, 0.08),
    (0.1, 30, 0.88, 0.03),
    (1, 25, 0.91, 0.03),
    (10, 15, 0.94, 0.03),
    (100, 18, 0.97, 0.025),
)
