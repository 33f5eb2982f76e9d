"""The columns and status words of the record tools, as a report shows them to people."""

import pandas as pd

from siteamp_geo.language import mark, tr

WORDS = {
    "ok": mark("no remark"),
    "weak": mark("weak shaking"),
    "strong": mark("strong shaking"),
    "unknown": mark("unknown strength"),
    "clipped": mark("clipped"),
    "rotated": mark("orientation corrected"),
    "orientation_unknown": mark("orientation unknown"),
    "no_log": mark("without a log"),
    "noisy": mark("noisy"),
    "softened": mark("softened"),
    "no_boundary": mark("no matching boundary"),
    "no_computed_peak": mark("no computed peak"),
    "no_outcrop_peak": mark("no outcrop peak"),
    "damping_of_higher_mode": mark("damping of a higher mode"),
    "damping_unresolved": mark("damping unresolved"),
    "unreliable": mark("unreliable curve"),
    "unclear": mark("unclear peak"),
    "radial": mark("radial"),
    "transverse": mark("transverse"),
    "vertical": mark("up-down"),
    "vsbar": "Vs-bar",
    "vs_top": mark("top layer's Vs"),
    "avs30": "AVS30",
}
WORDED = ("status", "shaking", "component", "predictor")
HEADINGS = {
    "site": mark("Site"),
    "event": mark("Event"),
    "component": mark("Direction"),
    "status": mark("Status"),
    "order": mark("Peak number"),
    "frequency": mark("Frequency (Hz)"),
    "amplitude": mark("Peak height"),
    "pga": mark("PGA (cm/s²)"),
    "shaking": mark("Strength of shaking"),
    "rotation": mark("Sensor's azimuth (°)"),
    "hs": mark("Boundary depth (m)"),
    "vsbar": "Vs-bar (m/s)",
    "vsb": mark("Vs of the base (m/s)"),
    "f_layers": mark("Quarter-wave frequency (Hz)"),
    "f_theory": mark("Computed peak (Hz)"),
    "damping": mark("Damping ratio"),
    "outcrop_peak": mark("Outcrop peak"),
    "f_outcrop": mark("Outcrop peak (Hz)"),
    "peak_amp": mark("Peak by Eq. 7"),
    "vs_top": mark("Top layer's Vs (m/s)"),
    "avs30": "AVS30 (m/s)",
    "snr": mark("Signal over noise"),
    "records": mark("Number of records"),
    "predictor": mark("Velocity in the ratio"),
    "intercept": mark("Intercept"),
    "slope": mark("Slope of the line"),
    "r": mark("Correlation r"),
    "n": mark("Data used"),
    "sites": mark("Number of sites"),
    "frequency_sigma": mark("Sigma of the frequency (Hz)"),
    "windows": mark("Windows used"),
    "windows_rejected": mark("Windows dropped"),
    "sesame_reliable": mark("R criteria met"),
    "sesame_clear": mark("C criteria met"),
    "sesame_failed": mark("Criteria failed"),
    "base_depth": mark("Base depth (m)"),
    "f_first": mark("First outcrop peak (Hz)"),
    "f_highest": mark("Highest outcrop peak (Hz)"),
    "highest_peak": mark("Its height"),
    "log_time": mark("Time by the log (s)"),
    "initial_time": mark("Initial time (s)"),
    "initial_sigma": mark("Sigma of the initial time (s)"),
    "longest_time": mark("Longest time (s)"),
    "main_shock": mark("Main shock (UTC)"),
    "recovery_intercept": mark("Time after one day (s)"),
    "recovery_slope": mark("Recovery (s per tenfold time)"),
    "recovery_slope_error": mark("Standard error of the recovery"),
    "factor": mark("Site factor"),
    "sigma": mark("Sigma (log10)"),
    "standard_error": mark("Standard error (log10)"),
    "decay": mark("Decay (log10 per s)"),
    "departure": mark("Departure (log10 per s)"),
    "q": "Q",
    "inverse_q": "1/Q",
    "inverse_q_error": mark("Standard error of 1/Q"),
}


def heading(column: str) -> str:
    return tr(HEADINGS[column])


def in_words(keys: str) -> str:
    """Status words, parted by semicolons. Names such as EW stay as they are."""
    return "; ".join(tr(WORDS[key]) if key in WORDS else key for key in keys.split(";"))


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """The table with headings and words for people, and without positions."""
    worded = {name: table[name].map(in_words) for name in WORDED if name in table}
    return table.assign(**worded).drop(columns=["lon", "lat"], errors="ignore").rename(columns=heading)
