"""Surface over borehole spectra, and from them the outcrop peak (Kokusho, Sato & Nagao 2008)."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.signal import find_peaks

from siteamp_geo.arrays import Floats, Ints
from siteamp_geo.ground.vsbar import boundaries
from siteamp_geo.records.downhole.borehole import ROTATE_FROM, Pair, pair_up
from siteamp_geo.records.downhole.column import SensorColumn
from siteamp_geo.records.picking import Window
from siteamp_geo.records.record import Record
from siteamp_geo.records.signals import amplitude_spectrum, cut, taper
from siteamp_geo.waves.smoothing import parzen

STEP = 0.01  # Hz
TRIAL_DAMPING = 0.025
# The window fades out over this many seconds. Cutting the ground's ringing short would pass for damping.
_RINGING = 15.0
_DAMPINGS = (0.002, 0.4)
_PROMINENCE, _SLIGHT, _LEAST_PEAK = 1.5, 1.1, 2.0  # of a peak: over its surroundings, and in itself
_LEAST_NOISE, _LEAST_SNR = 4.0, 2.0  # s of noise before the P wave, and a peak's signal over it
# Of the fundamental in strong shaking: beyond a log's usual error, and down to G/G0 of a quarter.
_FALL = (1.2, 2.0)
_PARTNER = 1.45  # two peaks farther apart than this factor are not the same mode


@dataclass(frozen=True)
class RatioRules:
    """Frequencies are in Hz. Shaking is strong from a PGA of `strong` cm/s²."""

    bandwidth: float = 0.3
    fmin: float = 0.3
    fmax: float = 15.0
    most_peaks: int = 5
    strong: float = 100.0
    as_published: bool = False

    @property
    def frequency(self) -> Floats:
        """From 0, and past `fmax` by the reach of the smoothing."""
        return STEP * np.arange(round((self.fmax + 2 * self.bandwidth) / STEP) + 1)

    @property
    def in_band(self) -> Ints:
        """The places in `frequency` from `fmin` to `fmax`."""
        return np.flatnonzero((self.frequency >= self.fmin - 1e-9) & (self.frequency <= self.fmax + 1e-9))

    def smoothed_theory(self, column: SensorColumn, damping: float) -> Floats:
        """The computed within function as a record would show it.

        A record's ratio is one of smoothed spectra, so the surface and borehole spectra are smoothed apart.
        The paper smooths their ratio, which makes the peaks, and so the damping, too large.
        """
        within, outcrop = column.transfer(self.frequency, damping)
        if self.as_published:
            return parzen(within, STEP, self.bandwidth)
        return parzen(outcrop, STEP, self.bandwidth) / parzen(
            outcrop / np.maximum(within, 1e-30), STEP, self.bandwidth
        )


@dataclass(frozen=True)
class Ratio:
    """One record's ratios by component on `RatioRules.frequency`, with "mean" their geometric mean, and its peaks."""

    event: str
    window: Window
    shaking: str
    curves: dict[str, Floats]
    peaks: list[dict[str, Any]] = field(default_factory=list)


def _smoothed(windows: Floats, dt: float, rules: RatioRules) -> Floats:
    """Each row's smoothed spectrum on the rules' frequencies; NaN near the Nyquist frequency and beyond."""
    spectra = amplitude_spectrum(windows, dt, STEP)
    f = np.linspace(0, 0.5 / dt, spectra.shape[1])
    valid = f < 0.4 / dt
    return np.array(
        [
            np.interp(rules.frequency, f[valid], parzen(spectrum, f[1], rules.bandwidth)[valid], right=np.nan)
            for spectrum in spectra
        ]
    )


def _curves(pair: Pair, rules: RatioRules) -> tuple[dict[str, Floats], Floats]:
    """The ratios, and the least signal over noise of all channels, which is NaN without a quiet beginning."""
    dt, window, curves, snr = pair.record.dt, pair.window, {}, []
    ringing = 1.0 if rules.as_published else _RINGING
    beyond = min(ringing, max(pair.record.duration - window.end, 1))
    for name, series in pair.series.items():
        windows = np.array([cut(values, dt, window.start - 2, window.end + ringing) for values in series])
        signal = _smoothed(taper(windows, round(1 / dt), round(beyond / dt)), dt, rules)
        curves[name] = signal[0] / signal[1]
        if window.p_time >= _LEAST_NOISE:
            quiet = np.array([cut(values, dt, window.p_time - 30, window.p_time - 0.5) for values in series])
            noise = _smoothed(taper(quiet, round(1 / dt)), dt, rules)
            lengths = (windows.shape[1] * dt - 0.625 * (1 + beyond)) / (
                quiet.shape[1] * dt - 1.25
            )  # less the tapers
            snr += list(signal / np.maximum(noise * np.sqrt(lengths), 1e-300))
    curves["mean"] = np.exp(np.mean(np.log(list(curves.values())), axis=0))
    return curves, np.min(snr, axis=0) if snr else np.full(len(rules.frequency), np.nan)


def _height(curve: Floats, index: int) -> float:
    """The top of the peak near `index`; each component has it at a slightly different frequency."""
    return float(np.nanmax(curve[int(index / 1.12) : int(index * 1.12) + 2]))


def _nearest(candidates: Ints, index: int) -> int | None:
    gaps = abs(np.log(candidates / index))
    return int(candidates[np.argmin(gaps)]) if len(gaps) and gaps.min() <= np.log(_PARTNER) else None


def _damping(column: SensorColumn, rules: RatioRules, mode: int, observed: float) -> float:
    """The damping at which the computed peak is as high as the observed one; NaN if there is none."""

    def excess(damping: float) -> float:
        return float(np.log(_height(rules.smoothed_theory(column, damping), mode) / observed))

    if rules.as_published:
        return TRIAL_DAMPING * float(np.exp(excess(TRIAL_DAMPING)))
    return (
        float(brentq(excess, *_DAMPINGS, rtol=1e-4))
        if excess(_DAMPINGS[0]) > 0 > excess(_DAMPINGS[1])
        else np.nan
    )


def _outcrop_partners(within: list[int | None], outcrop: Ints) -> dict[int, tuple[int, bool]]:
    """For each observed peak's number, its outcrop mode, and whether it only lends that mode its damping."""
    matched = {number: mode for number, mode in enumerate(within) if mode}
    partners = {}
    for number, mode in matched.items():
        partner = _nearest(outcrop, mode)
        if partner and _nearest(np.array(list(matched.values())), partner) == mode:
            partners[number] = (partner, False)
    if len(outcrop) and all(partner != outcrop[0] for partner, _ in partners.values()):
        # A sensor deep in hard ground has modes of its own. The paper then takes the next higher one.
        higher = [number for number, mode in matched.items() if mode > outcrop[0]]
        partners |= {higher[0]: (int(outcrop[0]), True)} if higher else {}
    return partners


def _modes(column: SensorColumn, rules: RatioRules) -> list[Ints]:
    """Where the within and the outcrop functions peak."""
    return [
        find_peaks(np.log(curve + 1e-30), prominence=0.02)[0]
        for curve in column.transfer(rules.frequency, TRIAL_DAMPING)
    ]


def _unsoftened(found: Ints, within: Ints) -> Ints:
    """Where the peaks of a strong record would lie in weak shaking, if its fundamental has clearly fallen.

    The paper allows for that fall by eye. Higher modes fall less, and are taken to have fallen half as far.
    """
    fall = within[0] / found[0] if len(within) else 1.0
    if not _FALL[0] < fall <= _FALL[1]:
        return found
    return np.round(found * np.where(found == found[0], fall, np.sqrt(fall))).astype(int)


def _interpret(
    peaks: list[dict[str, Any]],
    found: Ints,
    curves: dict[str, Floats],
    column: SensorColumn,
    rules: RatioRules,
    strong: bool,
) -> None:
    """Add to each peak its layer boundary, its damping, and the outcrop peak at that damping."""
    within, outcrop = _modes(column, rules)
    places = _unsoftened(found, within) if strong else found
    modes = [_nearest(within, place) for place in places]
    for number, mode in enumerate(modes):  # of two peaks that claim one mode, the nearer keeps it
        if mode and _nearest(places, mode) != places[number]:
            modes[number] = None
    partners, layers = _outcrop_partners(modes, outcrop), boundaries(column.profile)
    for number, (peak, index, place, mode) in enumerate(zip(peaks, found, places, modes, strict=True)):
        partner, lent = partners.get(number, (0, False))
        # The outcrop's fundamental may belong to a boundary at which the sensors see no peak of their own.
        lent |= bool(partner) and partner == outcrop[0] and layers.matching(STEP * place) is None
        if (boundary := layers.matching(STEP * (partner if lent else place))) is not None:
            peak |= {
                "hs": layers.hs[boundary],
                "vsbar": layers.vsbar[boundary],
                "f_layers": layers.frequency[boundary],
                "vsb": column.vs[-1],
            }
        words = {
            "softened": place != index,
            "no_boundary": "hs" not in peak,
            "no_computed_peak": not mode,
            "no_outcrop_peak": mode and not partner,
            "damping_of_higher_mode": lent,
        }
        if mode:
            damping = float(
                np.mean(
                    [
                        _damping(column, rules, mode, _height(curve, index))
                        for name, curve in curves.items()
                        if name != "mean"
                    ]
                )
            )
            words["damping_unresolved"] = not damping < _DAMPINGS[1]
            peak |= {"f_theory": STEP * mode, "damping": damping}
            if partner and damping < _DAMPINGS[1]:
                peak |= {
                    "f_outcrop": STEP * partner,
                    "outcrop_peak": _height(column.transfer(rules.frequency, damping)[1], partner),
                }
        peak["status"] += [word for word, met in words.items() if met]


def _observed_peaks(curve: Floats, column: SensorColumn | None, rules: RatioRules) -> Ints:
    """Peaks that stand out, and slighter ones where the procedure needs one.

    With a log, that is at the fundamental, so that order 1 is that, and at the mode that gives the outcrop's
    fundamental its damping. Without one, it is on a first rise that stands out from the low frequencies.
    """
    tops, about = find_peaks(
        np.log(np.nan_to_num(curve, nan=1)), np.log(_LEAST_PEAK), prominence=np.log(_SLIGHT)
    )
    chosen = about["prominences"] >= np.log(_PROMINENCE)
    if column:
        within, outcrop = _modes(column, rules)
        lending = within[within > outcrop[0] / _PARTNER][:1] if len(outcrop) else []
        expected = [*within[:1], *lending]
    else:
        expected = list(tops[curve[tops] >= _PROMINENCE * np.minimum.accumulate(curve)[tops]][:1])
    for mode in expected:
        near = abs(np.log(tops / mode)) <= np.log(_PARTNER)
        if near.any() and not chosen[near].any():
            chosen[np.argmax(curve[tops] * near)] = True
    return tops[chosen & (STEP * tops >= rules.fmin) & (STEP * tops <= rules.fmax)][: rules.most_peaks]


def _ratio(pair: Pair, column: SensorColumn | None, rules: RatioRules) -> Ratio:
    record, (curves, snr), f = pair.record, _curves(pair, rules), rules.frequency
    found = _observed_peaks(curves["mean"], column, rules)
    shaking = "unknown" if np.isnan(record.pga) else "strong" if record.pga >= rules.strong else "weak"
    words = {
        "clipped": record.is_clipped(),
        "rotated": abs(pair.rotation) >= ROTATE_FROM,
        "orientation_unknown": np.isnan(pair.rotation),
        "no_log": column is None,
    }
    facts = {"event": record.event.name, "pga": record.pga, "shaking": shaking, "rotation": pair.rotation}
    peaks = [
        {
            "order": order,
            "frequency": f[index],
            "amplitude": curves["mean"][index],
            "snr": snr[index],
            **facts,
            "status": [word for word, met in {**words, "noisy": snr[index] < _LEAST_SNR}.items() if met],
        }
        for order, index in enumerate(found, 1)
    ]
    if column and len(found):
        _interpret(peaks, found, curves=curves, column=column, rules=rules, strong=shaking == "strong")
    return Ratio(
        event=record.event.name,
        window=pair.window,
        shaking=shaking,
        curves=curves,
        peaks=[{**peak, "status": ";".join(peak["status"]) or "ok"} for peak in peaks],
    )


def site_ratios(
    task: tuple[list[Record], SensorColumn | None, RatioRules],
) -> tuple[list[Ratio], list[tuple[str, str]]]:
    """The ratios of one site's records, and the events that gave none, with the reason."""
    records, column, rules = task
    pairs, refused = pair_up(records, column.travel_time if column else np.nan)
    return [_ratio(pair, column, rules) for pair in pairs], [
        (record.event.name, reason) for record, reason in refused
    ]
