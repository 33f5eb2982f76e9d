"""Which commands may share an output folder."""

from pathlib import Path

from siteamp_geo.errors import InputError
from siteamp_geo.language import tr

# The commands of a family make the same maps by different means.
MAPS, MOTIONS = ("map", "zone", "town"), ("shake", "scenario", "correct")
_FORMER_MOTIONS = "motion"  # what a folder of format 1 calls any of them


def supersedes(command: str, other: str, name: str) -> bool:
    """Whether `command` outdates the file `name` of `other`: an old map must not stand beside new ones."""
    if command in MOTIONS:
        return other in (*MOTIONS, _FORMER_MOTIONS)
    return command in MAPS and other in MAPS and name.endswith((".tif", ".qml"))


def command_of(raster: Path) -> str | None:
    """The command that wrote a raster; None if there is none, or it does not say."""
    import rasterio

    try:
        with rasterio.open(raster.absolute()) as dataset:
            return dataset.tags().get("command")
    except rasterio.errors.RasterioError:
        return None


def check_folder(command: str, folder: Path) -> None:
    """Amplification maps and motion maps each need their own flags.tif, so they cannot share a folder."""
    rivals = MOTIONS if command in MAPS else MAPS if command in MOTIONS else ()
    if rivals and (flags := folder / "flags.tif").is_file() and (other := command_of(flags)) in rivals:
        raise InputError(
            tr(
                "{folder} holds the maps of `{other}`, whose flags and report `{command}` would replace. "
                "Choose another output, such as {example}.",
                folder=folder,
                other=other,
                command=command,
                example=folder / command,
            )
        )
