"""What is known of the ground, for `zone` and `town`: logs, and tables of AVS30 at points."""

from contextlib import suppress
from pathlib import Path

import pandas as pd

from siteamp_geo import progress
from siteamp_geo.errors import InputError
from siteamp_geo.io.files.intake import Intake, split_layer
from siteamp_geo.io.logs.profiles import read_profiles
from siteamp_geo.io.logs.stations import read_sites
from siteamp_geo.io.recognition import kind_of
from siteamp_geo.language import tr
from siteamp_geo.runtime.run import Run
from siteamp_geo.tools.zoning.sites_tool import remark_on_sites
from siteamp_geo.zoning.site_values import site_values


def holds_points(path: Path, run: Run) -> bool:
    """Whether a file is a table of values at points. A file that cannot be told is left to the reader of logs."""
    if split_layer(path)[0].is_file():
        with suppress(InputError):
            return kind_of(path, Intake(encoding=run.encoding, quiet=True)) == "sites"
    return False


def read_ground_sites(
    run: Run, paths: list[Path], *, vsb: float | None = None, stations: Path | None = None
) -> pd.DataFrame:
    """One sites table from any mix of logs and tables of points."""
    points = [path for path in paths if holds_points(path, run)]
    parts = [read_sites(path, run, "avs30", "vsbar", all_columns=True) for path in points]
    if others := [path for path in paths if path not in points]:
        with progress.part(0, 0.6):
            logs = read_profiles(others, run, stations=stations)
        with progress.part(0.6, 1):
            parts.insert(0, site_values(progress.track(logs, tr("Computing"), len(logs)), vsb=vsb))
        remark_on_sites(run, parts[0])
    return as_one_table(parts)


def as_one_table(parts: list[pd.DataFrame]) -> pd.DataFrame:
    """Sites tables one under another. Text that one of them lacks is empty."""
    table = pd.concat(parts, ignore_index=True)
    texts = [name for name in table if not pd.api.types.is_numeric_dtype(table[name])]
    return table.fillna(dict.fromkeys(texts, "")).astype(dict.fromkeys(texts, str))
