"""J-SHIS's landform classes and AVS30 by 250 m cell."""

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
from siteamp_geo.services.web.faults import ServiceError

SERVICE = Service(
    "jshis",
    mark("J-SHIS classes and AVS30"),
    "https://www.j-shis.bosai.go.jp/map/JSHIS2/data/Z/V4/JAPAN/AMP/VS400_M250/Z-V4-JAPAN-AMP-VS400_M250-{mesh}.zip",
    mark(
        "Where they are missing, cells outside GSI's detailed landforms have only its coarse regional ones."
    ),
)
FILE = "jshis.csv"


def parse(body: bytes) -> pd.DataFrame:
    """`mesh`, `jcode` and `avs30`, which is empty for water."""
    (data,) = zips.members(body, "*.csv").values()
    lines = data.removeprefix(b"\xef\xbb\xbf").decode("latin1").splitlines()
    header = next(line for line in lines if "JCODE" in line.upper()).lstrip("# ").upper()
    names = [name.strip() for name in header.split(",")]
    rows = "\n".join(line for line in lines if line.strip()[:1].isdigit()).replace(" ", "")
    table = pd.read_csv(io.StringIO(rows), names=names, na_values="-", index_col=False)
    classes, velocity = table["JCODE"].astype("int64"), table["AVS"].astype(float)
    if not classes.between(0, 24).all() or ((velocity != 0) & ((velocity < 30) | (velocity > 4000))).any():
        raise ValueError(names)
    return pd.DataFrame(
        {"mesh": mesh_codes(table["CODE"]), "jcode": classes, "avs30": velocity.where(velocity > 0)}
    )


FORM = Form(parse, megabytes=32)


def fetch(client: Client, land: Land, folder: Path, source: Source, remarks: Remarks) -> None:
    source.edition = "V4"
    cells = fetch_cells(client, land, folder / FILE, source, form=FORM, task=tr("Fetching J-SHIS"))
    if cells is not None and cells.empty:
        (folder / source.files.pop()).unlink()
        source.lack(ServiceError(mark("The service has no data for this place.")), land.shape.bounds)
    elif cells is not None:
        remarks.note(
            tr(
                "jshis.csv is a copy of J-SHIS data, and may not be passed on. Maps made from it may, with credit."
            )
        )
