"""What the record tools share: their options, and running a method over a batch."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

import numpy as np
import pandas as pd

from siteamp_geo import progress
from siteamp_geo.errors import InputError, some
from siteamp_geo.ground.profile import Profile
from siteamp_geo.io.logs.profiles import read_profiles
from siteamp_geo.io.records.waveforms import RecordFiles, read_records
from siteamp_geo.records.column import SensorColumn
from siteamp_geo.records.picking import Window
from siteamp_geo.records.record import Record, Unusable
from siteamp_geo.report.page import Section
from siteamp_geo.report.record_figures import s_windows
from siteamp_geo.runtime.declaration import About
from siteamp_geo.runtime.parallel import run_chunks
from siteamp_geo.runtime.run import Run

T = TypeVar("T")
_CHUNK = 8  # records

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
        raise InputError("--fmin must be above 0 and below --fmax.")


def _measure_chunk(task: tuple[Callable[[Record], T], list[Record]]) -> list[T | str]:
    """Each record's result, or why it has none. Runs on a thread or on a worker."""
    method, records = task
    results: list[T | str] = []
    for record in records:
        try:
            results.append(method(record))
        except Unusable as reason:
            results.append(str(reason))
    return results


@dataclass
class Batch:
    run: Run
    records: list[Record]
    workers: int | None
    scheduler: str | None

    @classmethod
    def read(cls, run: Run, files: RecordFiles, workers: int | None, scheduler: str | None) -> "Batch":
        with progress.part(0, 0.5):
            return cls(run, read_records(files, run), workers, scheduler)

    def _map(self, function: Callable[[Any], T], tasks: list[Any]) -> list[T]:
        with progress.part(0.5, 0.85):
            answers = dict(
                progress.track(
                    run_chunks(function, enumerate(tasks), self.workers, self.scheduler),
                    "Computing",
                    len(tasks),
                )
            )
        return [answers[number] for number in range(len(tasks))]

    def account(self, refused: list[tuple[str, str, str]]) -> None:
        """List the records that gave nothing by site, event and reason; stop if that is all of them."""
        first = re.sub(r"(?<![.?])$", ".", " ".join(refused[0])) if refused else ""
        if len(refused) == len(self.records):
            raise InputError(
                f"No record can be used. {first}"
                + (f" Also: {self.run.rejects[0]}" if self.run.rejects else "")
            )
        self.run.leave_out(
            "Records", len(self.records), pd.DataFrame(refused, columns=["site", "item", "reason"])
        )
        if refused:
            self.run.warn(
                f"{len(refused):,} of {len(self.records):,} records gave no result. The first: {first}"
            )

    def measure(
        self, method: Callable[[Record], T]
    ) -> tuple[list[tuple[Record, T]], list[tuple[str, str, str]]]:
        """Apply a method to every record: the results, and the refusals for `account`."""
        tasks = [
            (method, self.records[first : first + _CHUNK]) for first in range(0, len(self.records), _CHUNK)
        ]
        results = list(
            zip(
                self.records,
                (result for chunk in self._map(_measure_chunk, tasks) for result in chunk),
                strict=True,
            )
        )
        refused = [
            (record.site, record.event.name, result) for record, result in results if isinstance(result, str)
        ]
        return [(record, result) for record, result in results if not isinstance(result, str)], refused

    def by_site(self) -> dict[str, list[Record]]:
        sites = defaultdict(list)
        for record in self.records:
            sites[record.site].append(record)
        return sites

    def columns(self, profiles: list[Path] | None) -> tuple[dict[str, SensorColumn], dict[str, Profile]]:
        """The column between the sensors of each site that has a log. A log also places a site that has no position."""
        with progress.part(0.5, 0.5):
            logs = {
                log.site: whole
                for log in (read_profiles(profiles, self.run) if profiles else ())
                if (whole := log.from_surface())
            }
        self.records = [
            replace(r, lon=logs[r.site].lon, lat=logs[r.site].lat)
            if np.isnan(r.lon) and r.site in logs
            else r
            for r in self.records
        ]
        columns, assumed, continued = {}, [], []
        for site, records in self.by_site().items():
            depth = next(
                (record.sensor_depth for record in records if np.isfinite(record.sensor_depth)), np.nan
            )
            if site in logs and (depth > 0 or logs[site].logged_depth > 0):
                columns[site] = SensorColumn.of(logs[site], depth)
                if np.isnan(depth):
                    assumed.append(f"{site} ({logs[site].logged_depth:g} m)")
                elif depth > 1.1 * logs[site].bottom[-1]:
                    continued.append(f"{site} ({logs[site].logged_depth:g} → {depth:g} m)")
        if assumed:
            self.run.note(
                f"The borehole sensor is taken to lie where the log ends at {some(assumed)}; sensor_depth in --stations sets it."
            )
        if continued:
            self.run.warn(
                f"The log ends above the borehole sensor, so its last layer is continued down to it, at {some(continued)}."
            )
        if profiles and (bare := self.by_site().keys() - columns.keys()):
            self.run.warn(f"No usable log is named {some(sorted(bare))}.")
        return columns, logs

    def measure_sites(
        self,
        method: Callable[[Any], tuple[list[T], list[tuple[str, str]]]],
        task_of: Callable[[str], tuple[Any, ...]],
    ) -> dict[str, list[T]]:
        """Apply a method that takes all of a site's records, followed by `task_of(site)`."""
        sites = self.by_site()
        answers = dict(
            zip(
                sites,
                self._map(method, [(records, *task_of(site)) for site, records in sites.items()]),
                strict=True,
            )
        )
        self.account(
            [(site, event, reason) for site, (_, refused) in answers.items() for event, reason in refused]
        )
        return {site: results for site, (results, _) in answers.items() if results}

    def placed(self, table: pd.DataFrame) -> pd.DataFrame:
        """The table with each site's lon and lat."""
        places = (
            pd.DataFrame([(r.site, r.lon, r.lat) for r in self.records], columns=["site", "lon", "lat"])
            .groupby("site")
            .first()
        )
        return table.reset_index(drop=True).join(places, on="site")

    def write_picks(self, windows: dict[tuple[str, str], Window], remark: str = "") -> Section:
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
        return Section(
            "S windows",
            f"Up to 24 records are drawn. To change a window, edit a copy of picks.csv and give it as --picks. {remark}".strip(),
            [s_windows(shown)],
        )
