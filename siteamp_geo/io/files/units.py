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
_OTHER_SPELLINGS = {
    "m": ("meter", "meters", "metre", "metres", "メートル", "glm", "gl-m", "gl.-m", "g.l.-m"),
    "ft": ("feet",),
    "m/s": ("mps", "ms", "m/秒"),
    "cm/s": ("kine", "cms", "cm/秒", "カイン"),
    "km/s": ("kms", "km/秒"),
    "m/s2": ("m/s/s", "ms2"),
    "cm/s2": ("gal", "cm/s/s", "cms2", "ガル"),
    "g/cm3": ("t/m3", "tf/m3", "g/cc", "mg/m3"),
    "": ("回",),
    "%": ("percent",),
    "degree": ("deg", "degrees", "度", "°"),
    "s": ("秒",),
}
_SPELLINGS = {word: unit for unit, words in _OTHER_SPELLINGS.items() for word in words}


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
