"""Why a service gave no usable answer."""

from siteamp_geo.errors import SiteampError
from siteamp_geo.language import tr


class ServiceError(SiteampError):
    """Its `mark`ed message is translated when it is shown, so that sources.json can hold it in English.

    It never quotes a library's error or a mirror's address: either may hold a password.
    """

    def __init__(self, message: str, **values: object) -> None:
        super().__init__(message)
        self.message, self.values = message, values

    def __str__(self) -> str:
        return tr(self.message, **self.values)


class PassingError(ServiceError):
    """A fault that may be gone a moment later."""


class BadReplyError(ServiceError):
    """An answer came, but not the data that was asked for."""


class NotCachedError(ServiceError):
    """The cache lacks it, and the network may not be used."""
