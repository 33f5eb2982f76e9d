from pathlib import Path
from typing import Annotated, Literal

from siteamp_geo.io.zoning.crosswalks import scheme_file
from siteamp_geo.runtime.declaration import About, tool
from siteamp_geo.runtime.run import Run


@tool(
    "Landform crosswalk",
)
def crosswalk(
    run: Run,
    scheme: Annotated[Literal["gsi", "jshis", "gsi_regional"], About("Landform scheme")],
    *,
    output: Annotated[
        Path | None,
        About(
            "Output file: without it, the crosswalk is printed",
            kind="output_file",
            suffixes=(".csv",),
        ),
    ] = None,
) -> None:
    """Print a built-in crosswalk, to edit and pass to `mesh --scheme`."""
    text = scheme_file(scheme).read_text(encoding="utf-8")
    if output:
        run.write_text(output.name, "\ufeff" * (not text.isascii()) + text)
    else:
        run.text = text
