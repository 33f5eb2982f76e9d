from pathlib import Path
from typing import Annotated

from siteamp_geo.errors import InputError, some
from siteamp_geo.io.files.fetch_record import FILE, read_sources
from siteamp_geo.language import tr
from siteamp_geo.runtime.declaration import About, Product, tool
from siteamp_geo.runtime.run import Run
from siteamp_geo.services import health
from siteamp_geo.services.borings import DEFAULT_CAP
from siteamp_geo.services.folder import Order, fetch_folder
from siteamp_geo.services.web.client import Client
from siteamp_geo.tools import options as o

Place = Annotated[
    str | None,
    About(
        "Place: a municipality, ward or prefecture, by its Japanese name or its code; or a polygon layer",
        accepts=("vector",),
    ),
]
MaxBorings = Annotated[
    int,
    About(
        "Most borings: of more, this many are chosen, spread over the place", limits=(1, 2000), advanced=True
    ),
]
Offline = Annotated[bool, About("Offline: use only what earlier runs have cached", advanced=True)]
Refresh = Annotated[
    bool, About("Refresh: download again what the cache holds, but for boring logs", advanced=True)
]
Mirror = Annotated[
    str | None,
    About(
        "Mirror: the address of a server that relays the services; by default SITEAMP_MIRROR", advanced=True
    ),
]


def _check(run: Run, mirror: str | None) -> None:
    results = health.check(mirror)
    lines = "\n".join(map(str, results))
    if failed := sum(result.problem is not None for result in results):
        raise InputError(
            tr("{failed} of {total} services failed.", failed=failed, total=len(results)) + "\n" + lines
        )
    run.text = lines + "\n"


def _refuse_strays(run: Run, output: Path) -> None:
    """A folder that was copied without its record of what `fetch` wrote would keep the earlier place's files."""
    before = read_sources(output)
    if before and not (run.stage.work / "written.json").exists():
        names = [name for source in before["sources"] for name in source["files"]]
        if strays := [
            name for name in names if (output / name).exists() and not run.stage.path(name).exists()
        ]:
            raise InputError(
                tr(
                    "{folder} holds files of an earlier fetch that do not belong with this one: {names}. Remove them, or choose another output.",
                    folder=output,
                    names=some(strays, 4),
                )
            )


@tool(
    "Fetch a town's open data",
    Product("boundary.gpkg", "Boundary of the place"),
    Product("landform.gpkg", "Landforms of GSI", load=False),
    Product("elevation.tif", "Elevation of GSI", load=False),
    needs=(("place", "bbox", "event", "check"),),
)
def fetch(
    run: Run,
    place: Place = None,
    *,
    output: Annotated[Path | None, About("Output folder", kind="output_folder")] = None,
    bbox: o.Bbox = None,
    borings: Annotated[bool, About("Fetch borings: KuniJiban's logs, at one a second")] = False,
    max_borings: MaxBorings = DEFAULT_CAP,
    rivers: Annotated[bool, About("Fetch rivers: MLIT's W05, which is for non-commercial use only")] = False,
    event: Annotated[str | None, About("Earthquake: the id of a USGS event, such as us20005iis")] = None,
    check: Annotated[bool, About("Check the services: try each, and write nothing")] = False,
    offline: Offline = False,
    refresh: Refresh = False,
    mirror: Mirror = None,
    crs: o.Crs = None,
    encoding: o.Encoding = None,
) -> None:
    """Download the open data that a map of a town needs.

    It brings the boundary, GSI's landforms and elevation, J-SHIS's classes and AVS30, and the census population.
    sources.json records where each came from, and its terms. A service that fails is named, and the rest is kept.

    Downloads are cached, so a second run asks nothing, and a stopped one goes on from where it was.
    Run `siteamp fetch --check` first, to see whether the services answer from your network.
    """
    if check and offline:
        raise InputError(tr("--offline cannot be combined with --refresh or --check."))
    if check:
        if place or bbox or event:
            run.warn(tr("--check only tries the services. Run again without it to fetch."))
        return _check(run, mirror)
    if not (place or bbox or event):
        raise InputError(tr("Give a place, such as 川口市, or --bbox, --event or --check."))
    if output is None:
        raise InputError(tr("{flag} is needed.", flag="--output"))
    order = Order(
        place=place, bbox=bbox, rivers=rivers, borings=borings, max_borings=max_borings, event=event
    )
    with Client(mirror=mirror, offline=offline, refresh=refresh) as client:
        fetch_folder(client, order, run.stage.path(FILE).parent, run, earlier=output)
    _refuse_strays(run, output)
    if record := read_sources(run.stage.path(FILE).parent):
        run.place = record["place"]["name"] if record["place"] else ""
        run.credits.update(own["id"] for own in record["sources"] if own["status"] != "failed")
