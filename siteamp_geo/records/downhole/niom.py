"""Travel time between two sensors by Normalized Input-Output Minimization (Mogi et al. 2009)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import fft
from scipy.stats import linregress

from siteamp_geo.arrays import Floats
from siteamp_geo.ground.vsbar import boundaries
from siteamp_geo.records.downhole.borehole import Pair, pair_up
from siteamp_geo.records.downhole.column import SensorColumn
from siteamp_geo.records.picking import Window
from siteamp_geo.records.record import GAL, Record
from siteamp_geo.records.signals import cut, filtered, taper

CLEAR_PEAK = 0.1
PAPER_RANGE = (0.1, 0.4)  # s
_PADDING = 16
_LEAST_STACK = 8  # windows that overlap by half, which together have half the noise of one
_BEYOND = 3  # times the end of the search range: how far to look for a higher peak that it has missed
_EDGE = 0.25  # s
_HIGHPASS = 0.35  # Hz; the middle of the paper's 0.2 to 0.5


def model_waveforms(
    surface: Floats, borehole: Floats, dt: float, smoothness: float = 0.001
) -> tuple[Floats, Floats, Floats]:
    """Time in s, and the input and output models x and y, with x(0) = 1. `smoothness` is k in s².

    With H = borehole/surface and w = 1/[(1 + kω²)(1 + |H|²)]: X ∝ w and Y = H X.
    """
    size = 2 * fft.next_fast_len(len(surface), True)
    upper, lower = fft.rfft(taper(np.array([surface, borehole]), round(_EDGE / dt)), size)
    scale = 1 / (
        (1 + smoothness * (2 * np.pi * fft.rfftfreq(size, dt)) ** 2)
        * (abs(upper) ** 2 + abs(lower) ** 2 + 1e-300)
    )
    x, y = (
        fft.fftshift(fft.irfft(spectrum, _PADDING * size))
        for spectrum in (abs(upper) ** 2 * scale, lower * upper.conj() * scale)
    )
    return (np.arange(len(x)) - len(x) // 2) * dt / _PADDING, x / x.max(), y / x.max()


def search_range(column: SensorColumn | None) -> tuple[float, float]:
    """From half the log's time to twice it, which allows G/G0 down to a quarter."""
    return (0.5 * column.travel_time, 2 * column.travel_time) if column else PAPER_RANGE


@dataclass(frozen=True)
class NiomRules:
    """Lengths are in s. Records of `strong` cm/s² or more are also followed with a moving window."""

    search: tuple[float, float]
    peak_window: float = 2.5
    moving_window: float = 4.0
    step: float = 2.0
    strong: float = 100.0
    smoothness: float = 0.001


@dataclass(frozen=True)
class Travel:
    """One record's rows of travel_times.csv, and the models of its strongest window by component."""

    event: str
    window: Window
    rows: list[dict[str, Any]]
    models: dict[str, tuple[Floats, Floats, Floats]]


def _spans(
    pair: Pair, surface: Floats, rules: NiomRules, followed: bool
) -> list[tuple[str, list[tuple[float, float]]]]:
    """The windows behind each row: its kind, and the spans whose models are averaged for it."""
    record, window = pair.record, pair.window
    # A long delay needs a window of several times its length.
    short, long = np.maximum([rules.peak_window, rules.moving_window], 4 * rules.search[1])
    crest = window.start + record.dt * float(
        np.argmax(abs(cut(surface, record.dt, window.start, window.end)))
    )
    half = (long if record.pga >= rules.strong else short) / 2
    first = window.start if window.given or np.isfinite(window.p_time) else long / 2
    moving = [
        (middle - long / 2, middle + long / 2)
        for middle in np.arange(max(first, long / 2), record.duration - long / 2 - record.dt, rules.step)
    ]
    later = [span for span in moving if span[0] >= window.start - 1]
    stacked = later[: max(sum(span[1] <= window.end + long / 2 for span in later), _LEAST_STACK)]
    stack = [("stack", stacked)] * (len(stacked) >= _LEAST_STACK and not record.pga >= rules.strong)
    return [
        ("peak", [(crest - half, crest + half)]),
        *stack,
        *(("moving", [span]) for span in moving if followed),
    ]


def _pick(time: Floats, y: Floats, search: tuple[float, float]) -> tuple[int, bool] | None:
    """The highest point in the search range, and whether it is a true peak that none at a longer delay exceeds."""
    inside = np.flatnonzero((-time >= search[0]) & (-time <= search[1]))
    if not len(inside):
        return None
    top = int(inside[np.argmax(y[inside])])
    beyond = y[(-time > search[1]) & (-time <= _BEYOND * search[1])]
    return top, bool(inside[0] < top < inside[-1] and y[top] >= beyond.max(initial=-np.inf))


def _travel(pair: Pair, rules: NiomRules, followed: bool) -> Travel:
    record, rows, models = pair.record, [], {}
    dt, offset = record.dt, float(np.hypot(*record.to_epicentre))
    vertical = (
        offset <= 20 and offset < 1.5 * record.event.depth
        if np.isfinite(offset + record.event.depth)
        else None
    )
    for name, (surface, borehole) in pair.series.items():
        velocity = filtered(surface, dt, _HIGHPASS, integrate=True) * (1 if record.unit == GAL else np.nan)
        for kind, spans in _spans(pair, surface, rules, followed):
            size, whole = round((spans[0][1] - spans[0][0]) / dt), (spans[0][0], spans[-1][1])
            parts = [
                slice(first, first + size)
                for start, _ in spans
                for first in [max(min(round(start / dt), len(surface) - size), 0)]
            ]
            time, x, y = np.mean(
                [model_waveforms(surface[part], borehole[part], dt, rules.smoothness) for part in parts],
                axis=0,
            )
            if not (picked := _pick(time, y, rules.search)):
                continue
            (top, highest), least = picked, CLEAR_PEAK / (2 if kind == "stack" else 1)
            rows.append(
                {
                    "event": record.event.name,
                    "component": name,
                    "time": np.mean(whole),
                    "travel_time": -time[top],
                    "peak": y[top],
                    "clear": bool(y[top] >= least and highest and not record.is_clipped(*whole)),
                    "window": kind,
                    "utc": record.start + np.mean(whole),
                    "pga": abs(surface).max() if record.unit == GAL else np.nan,
                    "velocity_rms": np.sqrt(np.mean(cut(velocity, dt, *whole) ** 2)),
                    "near_vertical": vertical,
                    "strong": record.pga >= rules.strong,
                    "in_s_wave": pair.window.start <= np.mean(whole) <= pair.window.end,
                }
            )
            if kind == "peak":
                shown = np.flatnonzero(abs(time) <= 1.5 * rules.search[1])[::4]
                models[name] = (time[shown], x[shown], y[shown])
    return Travel(record.event.name, pair.window, rows, models)


def site_travel_times(
    task: tuple[list[Record], SensorColumn | None, NiomRules],
) -> tuple[list[Travel], list[tuple[str, str]]]:
    """The travel times of one site's records, and the events that gave none, with the reason.

    A moving window follows the strong records, and the site's largest whatever its size.
    """
    records, column, rules = task
    pairs, refused = pair_up(records, column.travel_time if column else np.nan)
    largest = max(
        pairs, key=lambda pair: max(abs(surface).max() for surface, _ in pair.series.values()), default=None
    )
    travels = [_travel(pair, rules, pair is largest or pair.record.pga >= rules.strong) for pair in pairs]
    return travels, [(record.event.name, reason) for record, reason in refused]


def modulus_ratio(travel_time: Floats, soft_time: float, base_time: float) -> Floats:
    """G/G0 = β² with β = Ts / (T − Tb): all the softening is in the soft layers (Eq. 10)."""
    return (soft_time / np.where(travel_time > base_time, travel_time - base_time, np.nan)) ** 2


def _softening(
    rows: pd.DataFrame, column: SensorColumn, initial: float, soft_depth: float | None
) -> pd.DataFrame:
    layers = boundaries(column.profile)
    boundary = layers.strongest()
    depth = min(soft_depth or layers.hs[-1 if boundary is None else boundary], layers.hs[-1])
    soft = (
        column.profile.travel_time(depth) * initial / column.travel_time
    )  # the log is scaled by α = T_log / T_before
    ratio = modulus_ratio(rows["travel_time"].where(rows["clear"]).to_numpy(), soft, initial - soft)
    return rows.assign(
        modulus_ratio=ratio, strain=rows["velocity_rms"] / 100 / (depth / soft * np.sqrt(ratio))
    )


def history(
    rows: pd.DataFrame, column: SensorColumn | None, main_shock: float | None, soft_depth: float | None
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """One site's rows with G/G0, strain and days after the main shock; and the site's summary.

    The main shock is at the time given (s since 1970), or else the first strong record.
    """
    peaks = rows[rows["window"] != "moving"]
    strong = peaks[peaks["strong"]].sort_values("utc")
    shock = main_shock if main_shock is not None else strong["utc"].min()
    weak = peaks[peaks["clear"] & ~peaks["strong"]]
    before, after = weak[~(weak["utc"] >= shock)], weak[weak["utc"] > shock]
    moving = rows[(rows["window"] == "moving") & rows["clear"] & rows["in_s_wave"]]
    steady = moving.groupby(["event", "component"])["travel_time"].transform(
        lambda times: times.rolling(3).median()  # one stray window is no extreme
    )
    # An event's windows and components err together, so each event is one point of the recovery.
    events = after.groupby("event")[["utc", "travel_time"]].median()
    summary = {
        "log_time": column.travel_time if column else np.nan,
        "initial_time": before["travel_time"].median(),
        "initial_sigma": before["travel_time"].std(),
        "longest_time": np.fmax(steady.max(), peaks["travel_time"][peaks["clear"]].max()),
        "main_shock": shock,
        "n": len(events),
    }
    if len(events) >= 3:
        line = linregress(np.log10((events["utc"] - shock) / 86400), events["travel_time"])
        summary |= {
            "recovery_intercept": line.intercept,
            "recovery_slope": line.slope,
            "recovery_slope_error": line.stderr,
        }
    rows = rows.assign(days_after=(rows["utc"] - shock) / 86400)
    return (
        _softening(rows, column, summary["initial_time"] if len(before) else column.travel_time, soft_depth)
        if column
        else rows
    ), summary
