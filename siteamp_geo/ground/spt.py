"""Standard penetration tests: N values, and the velocities estimated from them."""

import re

import numpy as np

from siteamp_geo.arrays import Bools, Floats

N_CAP = 300.0  # the usual ceiling on N extrapolated from a refusal
N_FLOOR = 1.0  # a hammer that sinks under its own weight would otherwise give Vs = 0
N_BASE = 50.0  # the engineering base
WIDEST_SPACING = 5.0  # m; between tests further apart, the ground counts as unknown
FULL_DRIVE = 30.0  # cm
# What drillers write for a sampler that sank under the hammer's or the rods' weight, and one that did not move.
SANK = re.compile(r"自\s*[沈重](?!(?:せず|な[しい]|無))|\bW\.?O\.?[HR]\b|self.?weight", re.IGNORECASE)
STUCK = re.compile("貫入不[能可]")
_FACTOR, _POWER = 89.8, 0.341


def n_value(blows: Floats, penetration: Floats) -> Floats:
    """Blows per 30 cm, from blows and penetration in cm. No penetration at all gives infinity."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return 30 * blows / penetration


def sank(blows: Floats, penetration: Floats) -> Bools:
    """Whether each test went down with no blow: a full drive or more (cm) with an empty count, or a count of 0.

    An empty count with a shorter drive may as well be a refusal, and 0 blows for 0 cm is no test.
    """
    return (np.isnan(blows) & (penetration >= FULL_DRIVE)) | ((blows == 0) & (penetration != 0))


def in_centimetres(blows: Floats, penetration: Floats) -> Bools:
    """Whether each penetration can be in cm: only a few blows drive the sampler far beyond its 30 cm."""
    return ~((penetration > 50) & (blows >= 10) | (penetration >= 200) & (blows > 1))


def vs_from_n(n: Floats) -> Floats:
    """Vs = 89.8 N^0.341 in m/s, as in Sato et al., Eq. 16."""
    return _FACTOR * np.maximum(n, N_FLOOR) ** _POWER


def n_from_vs(vs: Floats) -> Floats:
    return (vs / _FACTOR) ** (1 / _POWER)


def spt_layers(depth: Floats) -> tuple[Floats, Floats]:
    """Top and bottom in m of the ground that each test stands for, given their rising start depths.

    Boundaries lie half-way between the middles of the 30 cm drives. The end tests reach 0.5 m outwards,
    and so do those on either side of a gap wider than `WIDEST_SPACING`.
    """
    middle, spacing = depth + 0.15, np.diff(depth)
    reach = np.where(spacing > WIDEST_SPACING + 1e-6, 0.5, spacing / 2)
    top, bottom = middle - np.append(0.5, reach), middle + np.append(reach, 0.5)
    return np.maximum(top, 0).round(4), bottom.round(4)


def layer_means(n: Floats, depth: Floats, top: Floats, bottom: Floats) -> Floats:
    """Mean N of the tests that start at `depth` in each layer; a layer with none takes the nearest test."""
    middle = depth + 0.15
    inside = (middle >= top[:, None]) & (middle < bottom[:, None])
    nearest = np.abs(middle - (top + np.minimum(bottom, top + 1e3))[:, None] / 2).argmin(axis=1)
    return np.where(
        inside.any(axis=1), (inside * n).sum(axis=1) / np.maximum(inside.sum(axis=1), 1), n[nearest]
    )
