"""The library's options are the commands', with the same choices and limits."""

from typing import Any

from siteamp_geo.runtime.declaration import Tool


def checked_options(command: Tool[...], **given: Any) -> dict[str, Any]:
    """Options, checked against what `command` declares for them."""
    return {own.name: own.checked(given[own.name]) for own in command.parameters if own.name in given}
