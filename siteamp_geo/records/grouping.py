"""Traces into records: by station and event, aligned by absolute time."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from siteamp_geo.arrays import Bools, Floats
from siteamp_geo.language import tr
from siteamp_geo.records.record import (
    BOREHOLE,
    SENSOR_NAMES,
    SURFACE,
    Channel,
    Event,
    Record,
    Trace,
    Unusable,
    horizontal_name,
)
from siteamp_geo.records.signals import delayed, filled_gaps, rotated, runs

# The longest gaps in s that do not begin a new record: within a file, and between files.
_EARTHQUAKE_GAPS, _MICROTREMOR_GAPS = (30.0, 0.0), (300.0, 30.0)


def without_rounded_copies(traces: list[Trace]) -> list[Trace]:
    """The traces, less those that only repeat another in rounded values, as NIED's CSV does its ASCII."""

    def key(trace: Trace) -> tuple[object, ...]:
        return trace.site, trace.event and trace.event.name, trace.sensor, trace.component, len(trace.data)

    exact = defaultdict(list)
    for trace in traces:
        if not trace.resolution:
            exact[key(trace)].append(trace.data)
    return [
        trace
        for trace in traces
        if not trace.resolution
        or not any(np.ptp(trace.data - data) <= 2.1 * trace.resolution for data in exact[key(trace)])
    ]


def _episodes(traces: list[Trace], gaps: tuple[float, float]) -> list[list[Trace]]:
    """Runs of traces that overlap in time, touch, or are parted by no more than `gaps`."""
    episodes: list[list[Trace]] = []
    end, files = -np.inf, set[str]()
    for trace in sorted(traces, key=lambda trace: trace.start):
        if trace.start > end + max(gaps[trace.file not in files], 2 * trace.dt):
            episodes.append([])
            files = set()
        episodes[-1].append(trace)
        files.add(trace.file)
        end = max(end, trace.end)
    return episodes


def group(traces: Iterable[Trace], microtremor: bool = False) -> list[list[Trace]]:
    """The traces of each record. Without absolute time, the station and the event's name decide."""
    by_key = defaultdict(list)
    for trace in traces:
        by_key[trace.site, trace.event.name if trace.event else "", bool(np.isnan(trace.start))].append(trace)
    gaps = _MICROTREMOR_GAPS if microtremor else _EARTHQUAKE_GAPS
    return [
        run
        for (_, _, untimed), found in sorted(by_key.items())
        for run in ([sorted(found, key=lambda trace: trace.offset)] if untimed else _episodes(found, gaps))
    ]


def _bridged(values: Floats, missing: Bools) -> Floats:
    """The series with straight lines in place of its missing samples."""
    if not missing.any():
        return values
    at = np.arange(len(values))
    return np.interp(at, at[~missing], values[~missing]).astype(values.dtype)


def _joined(pieces: list[Trace]) -> Trace:
    """One channel from its pieces, with NaN in its gaps. A copy of a file is harmless; a contradiction is not."""
    whole, held = pieces[0], sum(len(piece.data) for piece in pieces)
    for piece in pieces[1:]:
        lag = piece.offset - whole.offset if np.isnan(piece.start) else piece.start - whole.start
        offset = lag / whole.dt
        if offset > 10 * held:
            raise Unusable(
                tr(
                    "has more gaps than samples in {component}. Cut the record to one side of them.",
                    component=piece.component,
                )
            )
        gap = np.full(max(round(offset) - len(whole.data), 0), np.nan, whole.data.dtype)
        shared = whole.data[round(offset) : round(offset) + len(piece.data)]
        if not np.array_equal(shared, piece.data[: len(shared)]):
            raise Unusable(
                tr(
                    "has two different {sensor} {component} traces for the same time ({first}, {second}). Remove one.",
                    sensor=tr(SENSOR_NAMES[piece.sensor]),
                    component=piece.component,
                    first=whole.file,
                    second=piece.file,
                )
            )
        spans = [
            span
            for span in (
                whole.clipped,
                piece.clipped
                and (piece.clipped[0] + offset * whole.dt, piece.clipped[1] + offset * whole.dt),
            )
            if span
        ]
        whole = replace(
            whole,
            data=np.concatenate([whole.data, gap, piece.data[len(shared) :]]),
            clipped=(spans[0][0], spans[-1][1]) if spans else None,
        )
    return whole


def _first(values: Iterable[float]) -> float:
    return next((value for value in values if np.isfinite(value)), np.nan)


def _to_compass(
    channels: dict[Channel, Floats], traces: dict[Channel, Trace], sensor: str
) -> tuple[float, float] | None:
    """Turn a sensor's two horizontals into EW and NS, and return their azimuths if they lay askew.

    A lone one cannot be turned, and is named for its azimuth.
    """
    keys = [key for key in channels if key[0] == sensor and key[1] != "UD"]
    azimuths = [_first([traces[key].azimuth, {"EW": 90.0, "NS": 0.0}.get(key[1], np.nan)]) for key in keys]
    if len(keys) > 1 and np.isnan(azimuths).any():
        raise Unusable(
            tr("has a horizontal of unknown direction beside another. End the files' names in _EW and _NS.")
        )
    if all(np.isnan(traces[key].azimuth) for key in keys):
        return None
    series = [channels.pop(key) for key in keys]
    if len(keys) == 1:
        name = {0.0: "NS", 90.0: "EW"}.get(azimuths[0] % 180)
        channels[sensor, name or horizontal_name(azimuths[0])] = (
            -series[0] if name and azimuths[0] % 360 >= 180 else series[0]
        )
        return None
    turn = (azimuths[1] - azimuths[0]) % 360
    if len(keys) > 2 or abs(turn % 180 - 90) > 3:
        raise Unusable(
            tr(
                "has {sensor} horizontals at {azimuths}, which are not one pair at right angles.",
                sensor=tr(SENSOR_NAMES[sensor]),
                azimuths=", ".join(f"{a:g}°" for a in azimuths),
            )
        )
    side = 1 if turn < 180 else -1
    channels[sensor, "EW"], channels[sensor, "NS"] = rotated(side * series[1], series[0], -azimuths[0])
    return (azimuths[0], azimuths[0] + 90 * side) if azimuths[0] % 90 else None


def assemble(traces: list[Trace]) -> Record:
    """One record over the time that all its channels share, with gaps bridged and listed. May raise `Unusable`."""
    dt = traces[0].dt
    if any(abs(trace.dt / dt - 1) > 1e-6 for trace in traces):
        raise Unusable(
            tr(
                "has mixed sampling rates ({rates}). Resample its files to one rate.",
                rates=", ".join(sorted({f"{1 / trace.dt:g} Hz" for trace in traces})),
            )
        )
    if len({trace.unit for trace in traces}) > 1:
        raise Unusable(tr("has channels with and without a known unit. Give --unit, or responses for all."))
    keys = sorted({(trace.sensor, trace.component) for trace in traces})
    whole = {
        key: _joined([trace for trace in traces if (trace.sensor, trace.component) == key]) for key in keys
    }
    start = max(trace.start for trace in whole.values())
    begins = {key: trace.offset if np.isnan(start) else trace.start for key, trace in whole.items()}
    skips = {key: (max(begins.values()) - begin) / dt for key, begin in begins.items()}
    count = min(len(trace.data) - round(skips[key]) for key, trace in whole.items())
    if count < max(16, 0.25 * max(len(trace.data) for trace in whole.values())):
        raise Unusable(tr("has channels that share too little time. Is one of its files truncated?"))
    channels, clipped, absent = {}, {}, np.zeros(count, bool)
    for key, trace in whole.items():
        missing = np.isnan(trace.data)
        if np.nanmin(trace.data) == np.nanmax(trace.data):
            raise Unusable(
                tr(
                    "has a dead {sensor} {component} channel. Remove its file.",
                    sensor=tr(SENSOR_NAMES[key[0]]),
                    component=key[1],
                )
            )
        missing[~missing] = filled_gaps(trace.data[~missing], dt)
        shared = slice(round(skips[key]), round(skips[key]) + count)
        part, rest = _bridged(trace.data, missing)[shared], skips[key] - round(skips[key])
        absent |= missing[shared]
        channels[key] = delayed(part, rest).astype(np.float32) if abs(rest) > 0.01 else part
        if trace.clipped:
            clipped[key] = (trace.clipped[0] - skips[key] * dt, trace.clipped[1] - skips[key] * dt)
    heights, azimuths = {}, {}
    for sensor in (SURFACE, BOREHOLE):
        if askew := _to_compass(channels, whole, sensor):
            azimuths[sensor] = askew
        heights[sensor] = _first(trace.height for trace in traces if trace.sensor == sensor)
    depth = heights[SURFACE] - heights[BOREHOLE]
    return Record(
        site=traces[0].site,
        event=traces[0].event or Event(""),
        start=start,
        dt=dt,
        channels=channels,
        unit=traces[0].unit,
        lon=_first(trace.lon for trace in traces),
        lat=_first(trace.lat for trace in traces),
        sensor_depth=depth if depth > 0 else np.nan,
        p_time=_first(trace.p_time for trace in traces) - start,
        s_time=_first(trace.s_time for trace in traces) - start,
        clipped=clipped,
        azimuths=azimuths,
        gaps=tuple((first * dt, stop * dt) for first, stop in runs(absent)),
    )
