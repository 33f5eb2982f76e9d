"""The S-wave window of a record."""

from dataclasses import dataclass

import numpy as np

from siteamp_geo.arrays import Floats
from siteamp_geo.language import tr
from siteamp_geo.records.record import SURFACE, Record, Unusable
from siteamp_geo.records.signals import filtered

_SHORTEST, _LONGEST = 5.0, 180.0  # s
_S_SPEEDS = (2.7, 4.8)  # km/s: the apparent velocities between which S arrives
_S_SLACK = (-1.0, 4.0)  # s: for an error in the origin time, and the delay in deep sediments
_LAG_SPEED, _LAG_REACH = 11.0, 150.0  # S lags P by more than a second in each 11 km, out to 150 km
_SLOWEST_LAG = 5.0  # km: and by less than a second in each of these, with the slack above
_NEAR = 50.0  # km: the distance allowed for if none is known
_RISE = 3.0  # S raises the horizontal power of the P coda at least this many times


@dataclass(frozen=True)
class Window:
    """Times in s after the record's start. `p_time` is NaN if the record has no quiet beginning."""

    p_time: float
    start: float
    end: float
    given: bool


def _onset(power: Floats) -> int:
    """Where the power steps up most surely: the minimum of Akaike's criterion."""
    if len(power) < 8:
        return 0
    count = np.arange(1, len(power))
    before = np.cumsum(power + 1e-12 * power.mean() + 1e-300)
    early, late = before[:-1] / count, np.maximum(before[-1] - before[:-1], 1e-300) / count[::-1]
    score = np.where(late > early, count * np.log(early) + count[::-1] * np.log(late), np.inf)
    return int(np.argmin(score[2:-2])) + 3


def s_bounds(record: Record) -> Floats:
    """The earliest and latest S time after the record's start that its origin and distance allow, or NaN."""
    origin = record.event.time - record.start if record.event.exact else np.nan
    return origin + record.hypocentral_distance / np.array(_S_SPEEDS[::-1]) + _S_SLACK


def _after_strong_p(
    record: Record, horizontal: Floats, vertical: Floats, *, p: int, crest: int
) -> int | None:
    """The onset of an S wave that is weaker than the P wave at sample `p`, if one stands out of P's coda.

    The strongest second, which ends at `crest`, must move the ground as P does, and the onset must turn the
    motion towards the horizontal. A later burst of an S wave that was taken for P does neither.
    """
    dt, distance = record.dt, record.hypocentral_distance
    second = max(round(1 / dt), 1)
    first = p + max(int(np.nan_to_num(distance) / _LAG_SPEED / dt), second)
    last = p + int((np.nan_to_num(distance, nan=_NEAR) / _SLOWEST_LAG + _S_SLACK[1]) / dt)
    power = horizontal[first - second : last + second]
    if len(power) < 3 * second:
        return None
    level = np.convolve(power, np.ones(second), "valid")
    before, after = level[:-second], level[second:]
    rises = np.flatnonzero(after > _RISE * before)
    if not len(rises):
        return None
    near = first + int(rises[np.argmax((after - before)[rises])])
    s = near - second + _onset(horizontal[near - second : near + second])
    in_p, in_s = (
        vertical[at : at + second].sum() / horizontal[at : at + second].sum()
        for at in (max(crest - second, 0), s)
    )
    # Both horizontals are in the sum, so a half means that the vertical is as strong as either.
    return s if in_p > max(0.5, 2 * in_s) else None


def _arrivals(record: Record, horizontal: Floats, vertical: Floats) -> tuple[float, float]:
    dt, total = record.dt, horizontal + vertical
    second = max(round(1 / dt), 1)
    bounds = s_bounds(record) / dt
    low, high = (
        (max(int(bounds[0]), 0), int(bounds[1]))
        if np.isfinite(bounds).all() and 0 < bounds[1] < len(total)
        else (0, len(total))
    )
    envelope = np.convolve(horizontal, np.ones(second), "same")
    crest = min(low + int(np.argmax(envelope[low : high + 5 * second])) + second // 2, len(total))
    # The larger step may be P's or S's; the other one lies before it if that part has a step of its own.
    step = _onset(total[:crest])
    earlier = _onset(total[:step])
    stepped = (
        earlier > second
        and step - earlier > second // 2
        and total[earlier:step].mean() > 8 * total[:earlier].mean()
    )
    # P waves are never much under a tenth of S; a fainter step is noise, or the tail of another event.
    p = earlier if stepped and total[earlier:step].mean() > envelope[:crest].max() / second / 400 else step
    quiet = p > second and total[p : p + 3 * second].mean() > 4 * total[:p].mean()
    first = max(p + second // 3, low)
    s = first + _onset(horizontal[first:crest]) if crest - first > second // 2 else p
    if quiet and record.hypocentral_distance < _LAG_REACH:
        soonest = p + int(record.hypocentral_distance / _LAG_SPEED / dt)
        if s < soonest < crest - second:  # the step was one within the P wave
            s = soonest + _onset(horizontal[soonest:crest])
    if (
        quiet
        and crest < p + max(np.nan_to_num(record.hypocentral_distance) / _LAG_SPEED / dt, second) + second
    ):
        s = (
            _after_strong_p(record, horizontal, vertical, p=p, crest=crest) or s
        )  # the crest came too soon to be S
    return p * dt if quiet else np.nan, min(s, high) * dt


def s_window(record: Record) -> Window:
    """The given picks, else automatic ones. The window ends when 90 % of the horizontal energy has passed."""
    sensor = SURFACE if any(key[0] == SURFACE for key in record.channels) else next(iter(record.channels))[0]
    power = {
        name: filtered(values, record.dt, 0.3, 15) ** 2 for name, values in record.components(sensor).items()
    }
    horizontal = np.sum([values for name, values in power.items() if name != "UD"] or [power["UD"]], axis=0)
    p, s = _arrivals(record, horizontal, power.get("UD", 0 * horizontal))
    given = bool(np.isfinite(record.s_time))
    p, s = record.p_time if np.isfinite(record.p_time) else p, record.s_time if given else s
    if not 0 <= s < record.duration - 1:
        raise Unusable(tr("does not hold the S wave"))
    energy = np.cumsum(horizontal[int(s / record.dt) :][: int(_LONGEST / record.dt)])
    length = max(np.searchsorted(energy, 0.9 * energy[-1]) * record.dt, _SHORTEST)
    end = record.s_end if np.isfinite(record.s_end) else s + length
    return Window(float(p), float(s), float(min(end, record.duration)), given)
