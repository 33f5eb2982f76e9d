"""Records from any mix of files, folders and archives, with their stations, events and picks."""

from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from siteamp_geo import progress
from siteamp_geo.errors import InputError, some
from siteamp_geo.io.files import units
from siteamp_geo.io.files.archives import Member, list_files, members
from siteamp_geo.io.files.intake import Intake, Reject
from siteamp_geo.io.files.safe_xml import parse_xml
from siteamp_geo.io.files.text import decode
from siteamp_geo.io.logs.stations import Station, read_stations
from siteamp_geo.io.records import knet, knet_csv, plain_columns, seismic, text_records
from siteamp_geo.io.records.catalogues import event_key, read_events, read_picks
from siteamp_geo.language import tr, trn
from siteamp_geo.records.gaps import before_gaps
from siteamp_geo.records.grouping import assemble, group, without_rounded_copies
from siteamp_geo.records.naming import name_events
from siteamp_geo.records.record import GAL, Event, Record, Trace, Unusable
from siteamp_geo.records.signals import clipped_span

_RECORD_SUFFIXES = (
    ".ew",
    ".ns",
    ".ud",
    ".ew1",
    ".ns1",
    ".ud1",
    ".ew2",
    ".ns2",
    ".ud2",
    ".at2",
    ".mseed",
    ".miniseed",
    ".sac",
)
_XML_SUFFIXES = (".xml", ".quakeml", ".qml", ".stationxml")
_MOST_GAL = 10_000  # the largest ground acceleration on record is about 4,000
_FEW_STEPS = 100  # from trough to peak, below which rounding can move a peak by 1 %


@dataclass(frozen=True)
class RecordFiles:
    """What the user pointed at. `unit` and `dt` serve formats that carry none.

    Records of `microtremor` keep their gaps; those of earthquakes end at one, or are refused.
    """

    paths: list[Path]
    unit: str | None = None
    dt: float | None = None
    stations: Path | None = None
    events: Path | None = None
    picks: Path | None = None
    microtremor: bool = False


@dataclass
class _Metadata:
    inventory: Any = None
    stations: dict[str, Station] = field(default_factory=dict)
    catalogue: list[Event] = field(default_factory=list)
    picks: seismic.Picks = field(default_factory=dict)
    station_files: list[str] = field(default_factory=list)
    event_files: list[str] = field(default_factory=list)

    def add_xml(self, member: Member, intake: Intake) -> bool:
        """Take in StationXML or QuakeML; false for any other XML."""
        root = parse_xml(member.data, member.name, intake.encoding).tag.lower()  # refuses entities
        if root.endswith("fdsnstationxml"):
            found = seismic.read_station_xml(member.data, member.name)
            self.inventory = found + self.inventory if self.inventory else found
            self.station_files.append(member.name)
        elif root.endswith("quakeml"):
            events, picks = seismic.read_quakeml(member.data, member.name)
            self.catalogue, self.picks = self.catalogue + events, self.picks | picks
            self.event_files.append(member.name)
        return root.endswith(("fdsnstationxml", "quakeml"))


def read_traces(
    member: Member, intake: Intake, dt: float | None = None, inventory: Any = None
) -> tuple[str, list[Trace]]:
    """The file's format and traces; no format if it is no record."""
    if member.error:
        raise InputError(f"{member.name}: {member.error}")
    if form := seismic.binary_format(member.data):
        return form, seismic.read_waveforms(member.data, member.name, form, inventory)
    try:
        text = decode(member.data, member.name, intake.encoding)
    except InputError:
        if b"\0" not in member.data[:400] and (
            member.named or member.base.lower().endswith(_RECORD_SUFFIXES)
        ):
            raise
        text = ""
    if knet.CSV_START.search(head := text[:8000]):
        form, traces = "K-NET CSV", knet_csv.read_knet_csv(text, member.name)
    elif knet.is_knet(head):
        trace, synthetic = knet.read_knet(text, member.name)
        intake.synthetic |= synthetic
        form, traces = "K-NET ASCII", [trace]
    elif text_records.is_jma(head):
        form, traces = "JMA CSV", text_records.read_jma(text, member.name)
    elif text_records.is_peer(head):
        if member.base.lower().endswith((".vt2", ".dt2")) and not member.named:
            return "", []
        form, traces = "PEER AT2", [text_records.read_peer(text, member.name)]
    elif text_records.is_columns(head) and not member.base.lower().endswith(_RECORD_SUFFIXES):
        form, traces = tr("plain columns"), plain_columns.read_columns(text, member.name, dt)
    elif member.named or member.base.lower().endswith(_RECORD_SUFFIXES):
        raise InputError(
            tr(
                "{name}: is not K-NET ASCII or CSV, JMA CSV, PEER AT2, miniSEED, SAC or columns of numbers. Is it complete?",
                name=member.name,
            )
        )
    else:
        return "", []
    return form, [replace(trace, clipped=clipped_span(trace.data, trace.dt)) for trace in traces]


def _in_gal(trace: Trace, unit: str | None) -> Trace:
    """Single precision halves a batch's memory, and loses nothing of a 24-bit recorder."""
    scale = units.factor(units.unit_of(unit) or "", GAL) if unit and not trace.unit else None
    if scale and (peak := scale * np.ptp(trace.data) / 2) > _MOST_GAL:
        raise InputError(
            tr(
                "{name}: read in {unit}, it reaches {peak:,.0f} cm/s², which no ground does. Is --unit right for this file?",
                name=trace.file,
                unit=unit,
                peak=peak,
            )
        )
    return replace(
        trace, data=(trace.data * (scale or 1)).astype(np.float32), unit=GAL if scale else trace.unit
    )


def _read_metadata(files: RecordFiles, found: list[tuple[Path, bool]], intake: Intake) -> _Metadata:
    metadata = _Metadata()
    given = [path for path in (files.stations, files.events) if path]
    every = [*found, *((path, True) for path in given)]
    for path, named in {path.resolve(): (path, named) for path, named in every}.values():
        if path.suffix.lower() not in _XML_SUFFIXES:
            continue
        try:
            if not metadata.add_xml(next(members(path, named, intake)), intake) and named:
                raise InputError(tr("{name}: is neither StationXML nor QuakeML.", name=path.name))
        except InputError as error:
            if named:
                raise
            intake.rejects.append(Reject.of(path.name, error))
    if metadata.station_files:
        intake.note(
            tr("Positions and instrument responses from {files}.", files=some(metadata.station_files))
        )
    if metadata.event_files:
        intake.note(
            trn(
                "{count} event from {files}.",
                "{count} events from {files}.",
                len(metadata.catalogue),
                files=some(metadata.event_files),
            )
        )
    if files.stations and files.stations.suffix.lower() not in _XML_SUFFIXES:
        metadata.stations = read_stations(files.stations, intake)
    if files.events and files.events.suffix.lower() not in _XML_SUFFIXES:
        metadata.catalogue += read_events(files.events, intake)
    return metadata


def read_xml_metadata(path: Path, intake: Intake) -> None:
    """Read StationXML or QuakeML only to hear what it holds."""
    _read_metadata(RecordFiles([]), [(path, True)], intake)


def _placed(record: Record, stations: dict[str, Station]) -> Record:
    """The record with what the table of stations says of it, which outranks its own header."""
    given = stations[record.site]._asdict() if record.site in stations else {}
    return replace(record, **{name: value for name, value in given.items() if np.isfinite(value)})


def _picked(record: Record, metadata: _Metadata, picks: dict[tuple[str, str], dict[str, float]]) -> Record:
    """The record with its picks: a table's outrank QuakeML's, and those its own header's."""
    changes: dict[str, Any] = {}
    for phase, name in (("P", "p_time"), ("S", "s_time")):
        changes[name] = metadata.picks.get((record.event.name, record.site, phase), np.nan) - record.start
    changes |= picks.get((record.site, event_key(record.event.name))) or picks.get((record.site, ""), {})
    return replace(record, **{name: value for name, value in changes.items() if np.isfinite(value)})


def _by_folder(found: list[tuple[PurePosixPath, Trace]]) -> list[Trace]:
    """Where files without a time repeat a station's channel in several folders, each folder is an event."""
    bare = [trace.event is None and np.isnan(trace.start) for _, trace in found]
    places = {
        (folder, trace.site, trace.sensor, trace.component)
        for (folder, trace), own in zip(found, bare, strict=True)
        if own
    }
    repeated = max(Counter(place[1:] for place in places).values(), default=0) > 1
    return [
        replace(trace, event=Event(folder.name)) if own and repeated else trace
        for (folder, trace), own in zip(found, bare, strict=True)
    ]


def _read_files(
    files: RecordFiles, found: list[tuple[Path, bool]], inventory: Any, intake: Intake
) -> tuple[list[Trace], list[Reject]]:
    traces, faults, passed, good = [], [], [], 0
    for path, named in progress.track(found, tr("Reading records"), len(found)):
        for member in () if path.suffix.lower() in _XML_SUFFIXES else members(path, named, intake):
            try:
                form, own = read_traces(member, intake, files.dt, inventory)
                folder = PurePosixPath(path.resolve().parent.as_posix(), member.name).parent
                traces += [(folder, _in_gal(trace, files.unit)) for trace in own]
            except InputError as error:
                faults.append(Reject.of(member.name, error))
                continue
            good += bool(form)
            passed += [member.name] * (not form)
    intake.count(tr("Record files"), good + len(faults), good)
    if passed:
        intake.note(tr("Passed over, as not records: {files}.", files=some(passed)))
    if files.unit and (doubtful := sorted({trace.site for _, trace in traces if trace.seismometer})):
        intake.warn(
            tr(
                "The files of {sites} name a sensor of velocity or displacement, but --unit takes them for acceleration.",
                sites=some(doubtful),
            )
        )
    distinct = without_rounded_copies(_by_folder(traces))
    if len(distinct) < len(traces):
        intake.note(
            tr("Records that come as both ASCII and CSV are read once, from the ASCII, which is finer.")
        )
    if coarse := sorted(
        {trace.site for trace in distinct if np.ptp(trace.data) < _FEW_STEPS * trace.resolution}
    ):
        intake.warn(
            tr(
                "NIED's CSV is rounded to 0.01 gal, which is coarse for the weak motion at {sites}. Its ASCII form keeps every digit.",
                sites=some(coarse),
            )
        )
    return distinct, faults


def read_records(files: RecordFiles, intake: Intake) -> list[Record]:
    """Every record that can be read. In a batch, bad files are listed and the rest goes on."""
    tables = {path.resolve() for path in (files.stations, files.events, files.picks) if path}
    found = [(path, named) for path, named in list_files(files.paths) if path.resolve() not in tables]
    metadata = _read_metadata(files, found, intake)
    traces, faults = _read_files(files, found, metadata.inventory, intake)
    records, shortened = [], []
    for pieces in group(traces, files.microtremor):
        try:
            whole = _placed(assemble(pieces), metadata.stations)
            records.append(whole if files.microtremor else before_gaps(whole))
            shortened += [whole.site] * (records[-1] is not whole)
        except Unusable as reason:
            faults.append(
                Reject(
                    file=some(dict.fromkeys(piece.file for piece in pieces), 3),
                    row=None,
                    column="",
                    value="",
                    reason=tr("the record of {site} {reason}", site=pieces[0].site, reason=reason),
                )
            )
    if not records:
        raise InputError(
            str(faults[0])
            if faults
            else tr("{name}: holds no record in a known format.", name=some(files.paths))
        )
    intake.rejects += faults
    if shortened:
        intake.warn(
            tr(
                "Records of {sites} are cut short at a gap that follows the shaking.",
                sites=some(dict.fromkeys(shortened)),
            )
        )
    records, doubtful = name_events(records, metadata.catalogue)
    if doubtful:
        intake.warn(
            tr(
                "Several events of the catalogue fit {records}; the one whose S wave suits the record best is taken. A shorter catalogue removes the doubt.",
                records=some(doubtful),
            )
        )
    picks = read_picks(files.picks, intake) if files.picks else {}
    records = [_picked(record, metadata, picks) for record in records]
    if unused := picks.keys() - {
        (record.site, name) for record in records for name in (event_key(record.event.name), "")
    }:
        intake.warn(
            tr(
                "No record matches the picks for {records}.",
                records=some(" ".join(key) for key in sorted(unused)),
            )
        )
    if clipped := [record.label for record in records if record.clipped]:
        intake.warn(tr("Clipped: {records}.", records=some(clipped)))
    if unplaced := sorted({record.site for record in records if np.isnan(record.lon)}):
        intake.note(tr("The files give no position for {sites}; --stations can.", sites=some(unplaced)))
    return records
