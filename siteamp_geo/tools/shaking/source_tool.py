import tomllib
from pathlib import Path
from typing import Annotated, Literal

from siteamp_geo.errors import InputError
from siteamp_geo.io.files.toml_text import Entries
from siteamp_geo.io.shaking.source_entries import source_of
from siteamp_geo.io.shaking.source_text import source_text
from siteamp_geo.io.shaking.sources import checked_source
from siteamp_geo.io.tables.named_shapes import read_features
from siteamp_geo.language import tr
from siteamp_geo.runtime.declaration import About, tool
from siteamp_geo.runtime.run import Run
from siteamp_geo.shaking.hazard.drawn_source import Wishes, drawn_source
from siteamp_geo.tools import options as o


def _position(numbers: list[float] | None) -> tuple[float, float] | None:
    if numbers and (len(numbers) != 2 or abs(numbers[1]) > 90):
        raise InputError(tr("--epicentre must be longitude,latitude in degrees, such as 139.7,35.7."))
    return (numbers[0], numbers[1]) if numbers else None


@tool("Source from a drawn line or point")
def source(
    run: Run,
    layer: Annotated[
        Path, About("Fault: a line along its top edge, or a point at the epicentre", accepts=("vector",))
    ],
    *,
    magnitude: Annotated[float, About("Moment magnitude (Mw)", limits=(4, 9.5))],
    output: Annotated[Path, About("Source file: .toml", kind="output_file", suffixes=(".toml",))],
    name: Annotated[
        str | None, About("Name: as a sheet shows it; by default the feature's or the file's")
    ] = None,
    fault_type: Annotated[
        Literal["crustal", "interface", "intraslab"] | None, About("Fault type: by default crustal")
    ] = None,
    dip: Annotated[
        float | None, About("Dip: by default 90, or 20 on a plate interface", unit="degrees", limits=(1, 90))
    ] = None,
    dip_side: Annotated[
        Literal["right", "left", "north", "east", "south", "west"] | None,
        About("Side that it dips to: by default the right of the line as it was drawn"),
    ] = None,
    top_depth: Annotated[
        float | None,
        About("Depth of the top edge: by default 2, 10 or 45, by the fault type", unit="km", limits=(0, 300)),
    ] = None,
    width: Annotated[
        float | None, About("Width down the dip: by default from the magnitude", unit="km", limits=(0.5, 500))
    ] = None,
    jma_magnitude: Annotated[
        float | None, About("JMA magnitude (Mj)", limits=(4, 9.5), advanced=True)
    ] = None,
    strike: Annotated[
        float | None,
        About(
            "Strike: makes a point the centre of a fault, which dips to the right",
            unit="degrees",
            limits=(-360, 360),
            advanced=True,
        ),
    ] = None,
    epicentre: Annotated[
        list[float] | None,
        About(
            "Epicentre of a line: longitude,latitude; by default over the middle of the fault",
            unit="degrees",
            limits=(-180, 180),
            advanced=True,
        ),
    ] = None,
    depth: Annotated[
        float | None,
        About(
            "Depth of the hypocentre: by default on the fault; of a point, 10, 30 or 60, by the fault type",
            unit="km",
            limits=(0, 700),
            advanced=True,
        ),
    ] = None,
    crs: o.Crs = None,
    encoding: o.Encoding = None,
) -> None:
    """Make a source file from a drawn line or point, and a magnitude.

    Each straight part of a line becomes a segment of the fault. What you leave out is assumed: the command says
    each assumption, and writes it into the file as a comment. `shake` and `scenario` take the file.
    """
    features = read_features(layer, run)
    names = set(filter(None, features.names(features.name_field())))
    wishes = Wishes(
        name=name or (names.pop() if len(names) == 1 else Path(features.name).stem),
        magnitude=magnitude,
        jma_magnitude=jma_magnitude,
        fault_type=fault_type,
        strike=strike,
        dip=dip,
        dip_side=dip_side,
        top_depth=top_depth,
        width=width,
        epicentre=_position(epicentre),
        depth=depth,
    )
    try:
        values, remarks = drawn_source(features.shapes, wishes)
    except InputError as error:
        raise InputError(f"{features.name}: {error}") from None
    values |= {"synthetic": True} if run.synthetic else {}
    remarks.note(tr("The stress drop and the rock around the source have the usual values of a source file."))
    run.note("\n".join(remarks.notes))  # as one, since the console prints only the last few
    for warning in remarks.warnings:
        run.warn(warning)
    checked_source(
        source_of(Entries(tomllib.loads(source_text(values, ())), output.name), run), output.name, run
    )
    heading = tr(
        "Made by `siteamp source` from {name}. Lengths are in km, and angles in degrees.", name=features.name
    )
    run.write_text(output.name, source_text(values, [heading, *remarks.notes, *run.warnings]))
