"""What the record tools share: their options, reading a batch, and sharing out its work."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import pandas as pd

from siteamp_geo import progress
from siteamp_geo.errors import InputError
from siteamp_geo.ground.profile import Profile
from siteamp_geo.io.logs.profiles import read_profiles
from siteamp_geo.io.records.waveforms import RecordFiles, read_records
from siteamp_geo.language import sentences, tr
from siteamp_geo.records.record import Record
from siteamp_geo.records.survey import Survey, Windows
from siteamp_geo.report.page import Section
from siteamp_geo.report.record_figures import s_windows
from siteamp_geo.runtime.declaration import About
from siteamp_geo.runtime.parallel import run_chunks
from siteamp_geo.runtime.run import Run

T = TypeVar("T")

Records = Annotated[
    list[Path],
    About(
        "Records: files, folders or archives of K-NET, KiK-net, JMA, PEER, miniSEED, SAC or plain columns",
        accepts=("folder", "file"),
    ),
]
Unit = Annotated[
    Literal["g", "gal", "m/s2"] | None,
    About("Unit: of formats that carry none"),
]
TimeStep = Annotated[
    float | None,
    About(
        "Time step: of plain columns without a time column",
        unit="s",
        limits=(1e-5, 1),
        advanced=True,
    ),
]
Events = Annotated[
    Path | None,
    About(
        "Events: a catalogue, as QuakeML or a table",
        accepts=("file",),
    ),
]
Picks = Annotated[
    Path | None,
    About(
        "Picks: an edited picks.csv, in place of the automatic S windows",
        accepts=("file",),
        advanced=True,
    ),
]
Strong = Annotated[
    float,
    About(
        "Strong shaking: the PGA from which a record counts as strong",
        unit="cm/s²",
        limits=(0, 5000),
        advanced=True,
    ),
]
Fmin = Annotated[float, About("Lowest frequency", unit="Hz", limits=(0, 100), advanced=True)]
Fmax = Annotated[float, About("Highest frequency", unit="Hz", limits=(0.1, 200), advanced=True)]


def check_band(fmin: float, fmax: float) -> None:
    if not 0 < fmin < fmax:
        raise InputError(tr("--fmin must be above 0 and below --fmax."))


@dataclass(frozen=True)
class Batch:
    """The records that a run has read, and where they are to be computed."""

    run: Run
    records: list[Record]
    workers: int | None
    scheduler: str | None

    @classmethod
    def read(cls, run: Run, files: RecordFiles, workers: int | None, scheduler: str | None) -> "Batch":
        with progress.part(0, 0.5):
            return cls(run, read_records(files, run), workers, scheduler)

    def read_logs(self, profiles: list[Path] | None) -> list[Profile] | None:
        with progress.part(0.5, 0.5):
            return read_profiles(profiles, self.run) if profiles else None

    def _map(self, function: Callable[[Any], T], tasks: list[Any]) -> list[T]:
        with progress.part(0.5, 0.85):
            finished = run_chunks(function, enumerate(tasks), self.workers, self.scheduler)
            answers = dict(progress.track(finished, tr("Computing"), len(tasks)))
        return [answers[number] for number in range(len(tasks))]

    @property
    def survey(self) -> Survey:
        return Survey(self.records, self._map, unread=str(self.run.rejects[0]) if self.run.rejects else "")

    def write_picks(self, windows: Windows, remark: str = "") -> Section:
        rows = [
            (site, event, w.start, w.end, w.p_time, "given" if w.given else "automatic")
            for (site, event), w in windows.items()
        ]
        self.run.write_table(
            "picks.csv",
            pd.DataFrame(rows, columns=["site", "event", "s_start", "s_end", "p_time", "origin"]).round(3),
        )
        shown = [
            (record, windows[key])
            for record in self.records
            if (key := (record.site, record.event.name)) in windows
        ]
        advice = tr(
            "Up to 24 records are drawn. To change a window, edit a copy of picks.csv and give it as --picks."
        )
        return Section(tr("S windows"), sentences(advice, remark), [s_windows(shown)])
