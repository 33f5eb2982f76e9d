"""Surface and borehole sensors as a pair: their shared components, and the borehole's orientation."""

from dataclasses import dataclass

import numpy as np

from siteamp_geo.arrays import Floats
from siteamp_geo.language import tr
from siteamp_geo.records.picking import Window, s_window
from siteamp_geo.records.record import BOREHOLE, FAULTY_CHANNEL, LOPSIDED, SURFACE, Record, Unusable
from siteamp_geo.records.signals import cut, filtered, rotated

ROTATE_FROM = 10.0  # degrees, as in Kokusho et al. (2008)
_COHERENT = 0.8
_USUAL_TIME, _USUAL_VS = 0.2, 1000.0  # s and m/s, of a column that has no log


@dataclass(frozen=True)
class Pair:
    """`series` has the surface and borehole motion of each horizontal component that both sensors recorded.

    `rotation` is the azimuth of the borehole's north in degrees, NaN if unknown; from 10° it is undone.
    """

    record: Record
    window: Window
    series: dict[str, tuple[Floats, Floats]]
    rotation: float


def _orientation(record: Record, window: Window, top: float) -> float:
    """Well below the column's resonance both sensors move alike, so the best match gives the turn."""
    if len(record.horizontals(SURFACE)) < 2 or len(record.horizontals(BOREHOLE)) < 2:
        return np.nan
    surface, borehole = (
        cut(north + 1j * east, record.dt, window.start, window.end + 10)
        for sensor in (SURFACE, BOREHOLE)
        for east, north in [
            [filtered(values, record.dt, top / 4, top) for values in record.horizontals(sensor).values()]
        ]
    )
    match = np.vdot(borehole, surface) / (np.linalg.norm(surface) * np.linalg.norm(borehole))
    return float(np.degrees(np.angle(match))) if abs(match) >= _COHERENT else np.nan


def _below_resonance(records: list[Record], travel_time: float) -> float:
    """Half the column's quarter-wave frequency. Above its resonance the sensors move in opposite directions."""
    if np.isnan(travel_time):
        travel_time = np.nanmax([_USUAL_TIME, *(record.sensor_depth / _USUAL_VS for record in records)])
    return float(np.clip(0.5 / (4 * travel_time), 0.1, 1.5))


def pair_up(
    records: list[Record], travel_time: float = np.nan
) -> tuple[list[Pair], list[tuple[Record, str]]]:
    """One site's records as pairs, and those that are none, with the reason.

    A record too weak to show the orientation takes that of the nearest in time that does.
    """
    top = _below_resonance(records, travel_time)
    usable, refused = [], []
    for record in records:
        try:
            if not record.horizontals(SURFACE).keys() & record.horizontals(BOREHOLE).keys():
                raise Unusable(
                    tr(
                        "has no partner: a surface and a borehole trace of one horizontal component are needed"
                    )
                )
            if not 1 / LOPSIDED < record.balance(SURFACE) / record.balance(BOREHOLE) < LOPSIDED:
                raise Unusable(tr(FAULTY_CHANNEL))
            usable.append((record, s_window(record)))
        except Unusable as reason:
            refused.append((record, str(reason)))
    turns = np.array([_orientation(record, window, top) for record, window in usable])
    starts, known = np.nan_to_num([record.start for record, _ in usable]), np.flatnonzero(np.isfinite(turns))
    pairs = []
    for (record, window), start, own in zip(usable, starts, turns, strict=True):
        turn = float(
            own if np.isfinite(own) or not len(known) else turns[known[np.argmin(abs(starts[known] - start))]]
        )
        surface, borehole = record.horizontals(SURFACE), record.horizontals(BOREHOLE)
        if abs(turn) >= ROTATE_FROM and len(borehole) == 2:
            borehole["EW"], borehole["NS"] = rotated(borehole["EW"], borehole["NS"], -turn)
        pairs.append(
            Pair(
                record,
                window,
                {name: (surface[name], borehole[name]) for name in surface if name in borehole},
                turn,
            )
        )
    return pairs, refused
