"""Gaps in a record. Microtremor loses the windows that hold one; an earthquake can lose only its quiet end."""

from dataclasses import replace

from siteamp_geo.arrays import Floats
from siteamp_geo.language import tr
from siteamp_geo.records.record import Record, Unusable
from siteamp_geo.records.signals import filtered

_DIED_AWAY = 0.05  # of the peak
_LEAD = 5.0  # s before a gap, from which the shaking must have died away
_LOWEST = 0.1  # Hz


def _has_died_away(values: Floats, dt: float, first: int) -> bool:
    """Velocity counts too, since the long waves of a basin outlast the accelerations."""
    values = values - values.mean()
    return all(
        abs(series[first:]).max() <= _DIED_AWAY * abs(series).max()
        for series in (values, filtered(values, dt, _LOWEST, integrate=True))
    )


def before_gaps(record: Record) -> Record:
    """An earthquake's record up to its first gap. It is `Unusable` if the gap may hide shaking, or comes before it."""
    if not record.gaps:
        return record
    start, end = record.gaps[0]
    first, count = max(round((start - _LEAD) / record.dt), 0), round(start / record.dt)
    if not all(_has_died_away(values.astype(float), record.dt, first) for values in record.channels.values()):
        raise Unusable(
            tr(
                "has a gap of {length:.3g} s, {start:.4g} s after its start, before the shaking has died away. Cut the record to one side of it.",
                length=end - start,
                start=start,
            )
        )
    return replace(record, channels={key: values[:count] for key, values in record.channels.items()}, gaps=())
