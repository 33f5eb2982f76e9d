"""The census population by 250 m cell, from e-Stat."""

import io
from pathlib import Path

import pandas as pd

from siteamp_geo.language import mark, tr
from siteamp_geo.remarks import Remarks
from siteamp_geo.services.land import Land
from siteamp_geo.services.mesh_tables import fetch_cells, mesh_codes
from siteamp_geo.services.sources import Service, Source
from siteamp_geo.services.web import zips
from siteamp_geo.services.web.client import Client, Form

SERVICE = Service(
    "estat",
    mark("e-Stat population"),
    "https://www.e-stat.go.jp/gis/statmap-search/data?statsId=T001142&code={mesh}&downloadType=2",
    mark("Where it is missing, people cannot be counted. The maps themselves are not affected."),
)
FILE = "population.csv"


def parse(body: bytes) -> pd.DataFrame:
    """`mesh` and `population`, which is empty where the figure is suppressed."""
    (data,) = zips.members(body, "tbl*.txt", "tbl*.csv").values()
    text = data.removeprefix(b"\xef\xbb\xbf").decode("cp932", "replace")
    table = pd.read_csv(io.StringIO(text), dtype=str, usecols=["KEY_CODE", "T001142001"], na_values="*")
    table = table.dropna(subset="KEY_CODE")  # the second header row
    people = pd.to_numeric(table["T001142001"].replace("-", "0")).astype("Int64")
    if (people < 0).any():
        raise ValueError(people.min())
    return pd.DataFrame({"mesh": mesh_codes(table["KEY_CODE"]), "population": people})


FORM = Form(parse, megabytes=64)


def fetch(client: Client, land: Land, folder: Path, source: Source, remarks: Remarks) -> None:
    source.edition = "2020 census, T001142"
    cells = fetch_cells(client, land, folder / FILE, source, form=FORM, task=tr("Fetching the population"))
    if cells is not None and (hidden := cells["population"].isna().sum()):
        remarks.warn(
            tr(
                "The census withholds the population of some cells ({count:,}), which are left empty.",
                count=hidden,
            )
        )
