from pathlib import Path
from typing import Annotated

from siteamp_geo.errors import InputError
from siteamp_geo.io.files.intake import Intake, causes
from siteamp_geo.io.recognition import KINDS, describe, kind_of
from siteamp_geo.language import tr, trn
from siteamp_geo.runtime.declaration import About, tool
from siteamp_geo.runtime.run import Run
from siteamp_geo.tools import options as o

_MOST_FAULTS = 100


@tool("Check a file")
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
    intake = Intake(skip_invalid=True, crs=crs, encoding=encoding, quiet=True)
    name = intake.uses(file).name
    kind = kind_of(file, intake)
    lines, fatal = [tr("{name} is taken to be {kind}.", name=name, kind=tr(KINDS[kind]))], []
    try:
        lines += describe(file, kind, intake)
    except InputError as error:
        fatal = [str(error)]
    rejects = sorted(intake.rejects, key=lambda reject: reject.row or 0)
    # A reader that is left with nothing stops by quoting one of its rejects.
    fatal = [text for text in fatal if not any(str(reject) in text for reject in rejects)]
    faults = fatal + causes(rejects)
    lines += [
        *intake.notes,
        *map(str, intake.counts),
        *(tr("Warning: {text}", text=warning) for warning in intake.warnings),
    ]
    if faults:
        heading = trn("{count:,} fault:", "{count:,} faults:", len(faults))
        lines += [heading, *(f"  {fault}" for fault in faults[:_MOST_FAULTS])]
        if len(faults) > _MOST_FAULTS:
            lines.append(tr("Only the first {count} are listed.", count=_MOST_FAULTS))
        raise InputError("\n".join(lines))
    run.text = "\n".join([*lines, tr("Nothing is wrong with it."), ""])
