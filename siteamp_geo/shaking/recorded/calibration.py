"""The factor by which a sigma holds as many of the errors at hand as a normal distribution's would."""

import numpy as np
from scipy.special import erf

from siteamp_geo.arrays import Floats

WITHIN_SIGMA = float(erf(0.5**0.5))  # 68.3 %
_TRUST = 5  # the sigma as it stands counts as so many stations
_MOST = 3.0  # errors of 0, as from copied values, must not make the sigma 0


def sigma_factor(ratios: Floats) -> float:
    """From errors over their sigmas. A quantile, since a few wild stations would inflate an RMS."""
    if not len(ratios):
        return 1.0
    # At these plotting positions a new error falls below the quantile with just that probability.
    found = np.clip(np.quantile(abs(ratios), WITHIN_SIGMA, method="weibull"), 1 / _MOST, _MOST)
    return float(found ** (len(ratios) / (len(ratios) + _TRUST)))


def factors_without_each(ratios: Floats) -> Floats:
    """For each error, the factor that the others give."""
    return np.array([sigma_factor(np.delete(ratios, own)) for own in range(len(ratios))])
