"""Logs from any mix of files, folders and archives."""

from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePosixPath

import numpy as np

from siteamp_geo import progress
from siteamp_geo.errors import InputError, some
from siteamp_geo.ground import spt
from siteamp_geo.ground.profile import Profile
from siteamp_geo.io.files.archives import Member, is_archive, list_files, members
from siteamp_geo.io.files.intake import Intake, Reject, split_layer
from siteamp_geo.io.files.safe_xml import parse_xml
from siteamp_geo.io.logs import boring_xml
from siteamp_geo.io.logs.log_search import claims_to_be_boring, is_log_table, report_unknown_soils
from siteamp_geo.io.logs.nied_soil import is_soil_file, read_soil_file
from siteamp_geo.io.logs.profile_tables import read_profile_table
from siteamp_geo.io.logs.stations import read_stations
from siteamp_geo.language import tr

_TABLES = (".csv", ".tsv", ".xls", ".xlsx", ".xlsm", ".gpkg", ".shp", ".geojson", ".parquet")
_PLAIN = (".txt", ".dat", ".csv", "")

_SIDECARS = (".dbf", ".shx", ".prj", ".cpg")


@dataclass
class _Search:
    """The logs found so far, each with its file; the files that are none; and those that would not open."""

    intake: Intake
    n_cap: float
    extend_ps_log: bool
    found: list[tuple[str, Profile]] = field(default_factory=list)
    passed: list[str] = field(default_factory=list)
    unopened: list[str] = field(default_factory=list)
    flooded: list[str] = field(default_factory=list)  # sites whose table may give depths with a minus

    def add(self, path: Path, named: bool) -> None:
        file = split_layer(path)[0]
        suffix, before = file.suffix.lower(), len(self.found)
        plain = suffix in (*_PLAIN, ".xml") and file.is_file() and file.stat().st_size < 2**24
        inside = members(path, named, self.intake) if plain or is_archive(file) else ()
        others = [member.name for member in inside if not self._add_member(member)]
        if len(self.found) > before:
            self.passed += others
        elif named:
            self._add_table(path)
        elif suffix in _TABLES:
            self._try_table(path)
        elif suffix not in _SIDECARS and (others or not plain):
            self.passed.append(file.name)

    def _refuse(self, name: str, error: InputError) -> None:
        self.intake.reject([Reject.of(name, error)])
        self.found.append((name, Profile.empty(PurePosixPath(name).stem, np.nan, np.nan, "invalid")))

    def _add_member(self, member: Member) -> bool:
        """Take the log of a boring or soil file. False for a file that is plainly something else."""
        try:
            if member.error:
                raise InputError(f"{member.name}: {member.error}")
            if member.base.lower().endswith(".xml"):
                return self._add_xml(member)
            if PurePosixPath(member.base).suffix.lower() not in _PLAIN or not is_soil_file(member.data):
                return False
            self.found.append((member.name, read_soil_file(member.data, member.name, self.intake.encoding)))
        except InputError as error:
            self._refuse(member.name, error)
        return True

    def _add_xml(self, member: Member) -> bool:
        expected = member.named or claims_to_be_boring(member)
        try:
            root = parse_xml(member.data, member.name, self.intake.encoding)
        except InputError:
            if expected:
                raise
            self.unopened.append(member.name)
            return True
        if root.tag == boring_xml.ROOT:
            log = boring_xml.read_boring(
                root,
                member.name,
                n_cap=self.n_cap,
                extend_ps_log=self.extend_ps_log,
                default_crs=self.intake.crs,
            )
            self.found.append((member.name, log))
        elif expected:
            raise InputError(
                tr(
                    "{name}: is XML, but not boring exchange data (<{root}>).",
                    name=member.name,
                    root=boring_xml.ROOT,
                )
            )
        return bool(root.tag == boring_xml.ROOT)

    def _add_table(self, path: Path) -> None:
        name = split_layer(path)[0].name
        logs = read_profile_table(path, self.intake, self.n_cap)
        self.found += [(name, log) for log in logs]
        self.flooded += [log.site for log in logs if log.water_table < 0]

    def _try_table(self, path: Path) -> None:
        """A table that merely lies in a folder counts only if it has the columns of a log."""
        try:
            if not is_log_table(path, self.intake):
                self.passed.insert(0, path.name)  # first, as the likeliest to have been meant as a log
                return
        except InputError:
            self.unopened.append(path.name)
            return
        try:
            self._add_table(path)
        except InputError as error:
            if not self.intake.skip_invalid:
                raise
            self._refuse(path.name, error)


def _distinct(found: list[tuple[str, Profile]], intake: Intake) -> list[Profile]:
    """Every survey calls its first boring B-1, so a name that several files share gets the file's too."""
    counts = Counter(profile.site for _, profile in found)
    taken: Counter[str] = Counter()
    profiles = []
    for file, profile in found:
        name = f"{profile.site} ({PurePosixPath(file).stem})" if counts[profile.site] > 1 else profile.site
        taken[name] += 1
        profiles.append(
            replace(profile, site=name if taken[name] == 1 else f"{name} {taken[name]}")
            if name != profile.site
            else profile
        )
    if shared := [name for name, count in counts.items() if count > 1]:
        intake.note(
            tr(
                "Several files have a site named {sites}; each got its file's name as well.",
                sites=some(shared),
            )
        )
    return profiles


def read_profiles(
    paths: list[Path],
    intake: Intake,
    n_cap: float = spt.N_CAP,
    stations: Path | None = None,
    extend_ps_log: bool = False,
) -> list[Profile]:
    """One profile for each site. `stations` gives positions to logs that have none."""
    files = [
        (file, named)
        for file, named in list_files(paths)
        if named or stations is None or file.resolve() != stations.resolve()
    ]
    with intake.together(tr("Rows of the profile tables")) as pool:
        search = _Search(pool, n_cap, extend_ps_log)
        for path, named in progress.track(files, tr("Reading logs"), len(files)):
            search.add(path, named)
    if search.flooded:
        intake.warn(
            tr(
                "The water table of {sites} is negative, so above the ground. Depths are positive downwards.",
                sites=some(search.flooded),
            )
        )
    if search.passed:
        intake.warn(tr("Passed over, as not logs: {files}.", files=some(search.passed)))
    if search.unopened:
        intake.warn(
            tr(
                "Passed over, as they cannot be opened: {files}. If one is a log, give it by name to see why.",
                files=some(search.unopened),
            )
        )
    if not search.found:
        raise InputError(
            tr("{name}: holds no profile table, boring XML or NIED soil file.", name=some(paths))
        )
    profiles = _distinct(search.found, intake)
    report_unknown_soils(profiles, intake)
    if stations:
        places = read_stations(stations, intake)
        profiles = [
            replace(p, lon=places[p.site].lon, lat=places[p.site].lat)
            if np.isnan(p.lon) and p.site in places
            else p
            for p in profiles
        ]
    return profiles
