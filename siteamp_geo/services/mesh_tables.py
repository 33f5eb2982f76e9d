"""What J-SHIS and e-Stat have in common: a table of 250 m cells for each first-level mesh."""

from pathlib import Path

import pandas as pd

from siteamp_geo.language import mark
from siteamp_geo.services.land import Land
from siteamp_geo.services.sources import Source
from siteamp_geo.services.web.client import Client, Form
from siteamp_geo.services.web.faults import BadReplyError
from siteamp_geo.spatial.meshcode import decode

WITNESS = 5339  # Tokyo


def mesh_codes(column: pd.Series) -> pd.Series:
    """Raises ValueError unless all are distinct codes of 250 m cells."""
    codes = column.astype("int64")
    if not decode(codes.to_numpy(), 4)[2].all() or not codes.is_unique:
        raise ValueError(column.name)
    return codes


def fetch_cells(
    client: Client, land: Land, path: Path, source: Source, *, form: Form[pd.DataFrame], task: str
) -> pd.DataFrame | None:
    """Write the cells near the land, from the meshes that hold some of it. None if no mesh could be had."""
    extents, address = land.first_meshes(), source.service.address
    meshes = {address.format(mesh=mesh): mesh for mesh in extents}
    parts = []
    for reply in client.each(list(meshes), form, task=task, witness=address.format(mesh=WITNESS)):
        mesh = meshes[reply.address]
        if (cells := source.take_part(reply, extents[mesh])) is None:
            continue
        if (cells["mesh"] // 10**6 == mesh).any() or cells.empty:
            parts.append(cells[land.is_near(cells["mesh"].to_numpy())])
        else:
            client.cache.discard(reply.address)
            source.lack(BadReplyError(mark("A file holds the data of another place.")), extents[mesh])
    if not parts:
        return None
    cells = pd.concat(parts).drop_duplicates("mesh").sort_values("mesh")
    cells.to_csv(path, index=False, lineterminator="\n")
    source.files = [path.name]
    return cells
