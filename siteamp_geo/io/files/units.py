"""Units as people write them in headers, and the factors between them."""

import re
import unicodedata

GRAVITY = 9.80665

_SCALES: dict[str, dict[str, float]] = {
    "length": {"m": 1, "cm": 0.01, "mm": 0.001, "km": 1000, "ft": 0.3048},
    "velocity": {"m/s": 1, "cm/s": 0.01, "mm/s": 0.001, "km/s": 1000, "ft/s": 0.3048},
    "acceleration": {
        "m/s2": 1,
        "cm/s2": 0.01,
        "mm/s2": 0.001,
        "g": GRAVITY,
        "%g": GRAVITY / 100,
        "mg": GRAVITY / 1000,
    },
    "density": {"g/cm3": 1, "kg/m3": 0.001, "kn/m3": 1 / GRAVITY},
    "ratio": {"": 1, "m/m": 1, "%": 0.01},
    "angle": {"degree": 1},
    "frequency": {"hz": 1},
    "time": {"s": 1},
}
_UNITS = {unit: (kind, scale) for kind, scales in _SCALES.items() for unit, scale in scales.items()}
_SPELLINGS = {
    "gal": "cm/s2", "cm/s/s": "cm/s2", "m/s/s": "m/s2", "kine": "cm/s", "mps": "m/s", "t/m3": "g/cm3", "g/cc": "g/cm3",
    "tf/m3": "g/cm3", "deg": "degree", "degrees": "degree", "度": "degree", "°": "degree", "gl-m": "m", "gl.-m": "m",
    "m/秒": "m/s", "kms": "km/s", "ms": "m/s", "cms": "cm/s", "cms2": "cm/s2", "ms2": "m/s2", "回": "",
    "秒": "s", "km/秒": "km/s", "cm/秒": "cm/s", "ガル": "cm/s2", "カイン": "cm/s", "mg/m3": "g/cm3", "percent": "%",
    "meter": "m", "meters": "m", "metre": "m", "metres": "m", "メートル": "m", "feet": "ft", "glm": "m", "g.l.-m": "m",
}  # fmt: skip


def unit_of(text: str) -> str | None:
    """The unit that `text` spells, or None."""
    word = re.sub(r"[\s^*()\[\]]", "", unicodedata.normalize("NFKC", text).lower())
    word = word.replace("sec", "s").replace("_", "/")
    word = _SPELLINGS.get(word, word)
    return word if word in _UNITS else None


def factor(unit: str, target: str) -> float | None:
    """What turns `unit` into `target`; None if they measure different things."""
    kind, scale = _UNITS[unit]
    target_kind, target_scale = _UNITS.get(target.lower(), ("", 1))
    return scale / target_scale if kind == target_kind else None
