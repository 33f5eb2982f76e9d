from pathlib import Path
from typing import Annotated

from siteamp_geo.errors import InputError
from siteamp_geo.io.files.intake import Intake, causes
from siteamp_geo.io.recognition import describe, kind_of
from siteamp_geo.runtime.declaration import About, tool
from siteamp_geo.runtime.run import Run
from siteamp_geo.tools import options as o

_NAMES = {
    "logs": "boring logs",
    "records": "ground-motion records",
    "raster": "a raster",
    "layer": "a vector layer",
    "source": "an earthquake source",
    "metadata": "StationXML or QuakeML",
    "station list": "a ShakeMap station list",
}
_MOST_FAULTS = 100


@tool(
    "Check a file",
)
def check(
    run: Run,
    file: Annotated[Path, About("File: any input of any command", accepts=("file",))],
    *,
    crs: o.Crs = None,
    encoding: o.Encoding = None,
) -> None:
    """Say what a file is taken to be, and all that is wrong with it.

    The exit code is 2 if anything is wrong.
    """
    intake = Intake(True, crs, encoding, quiet=True)
    name = intake.uses(file).name
    kind = kind_of(file, intake)
    lines, fatal = [f"{name} is taken to be {_NAMES.get(kind, f'a {kind} table')}."], []
    try:
        lines += describe(file, kind, intake)
    except InputError as error:
        fatal = [str(error)]
    rejects = sorted(intake.rejects, key=lambda reject: reject.row or 0)
    # A reader that is left with nothing stops by quoting one of its rejects.
    fatal = [text for text in fatal if not any(text.endswith(str(reject)) for reject in rejects)]
    faults = fatal + causes(rejects)
    lines += [
        *intake.notes,
        *map(str, intake.counts),
        *(f"Warning: {warning}" for warning in intake.warnings),
    ]
    if faults:
        heading = "1 fault:" if len(faults) == 1 else f"{len(faults):,} faults:"
        lines += [heading, *(f"  {fault}" for fault in faults[:_MOST_FAULTS])]
        if len(faults) > _MOST_FAULTS:
            lines.append(f"Only the first {_MOST_FAULTS} are listed.")
        raise InputError("\n".join(lines))
    run.text = "\n".join([*lines, "Nothing is wrong with it.", ""])
