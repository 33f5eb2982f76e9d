"""The mirror rule: https://HOST/PATH?QUERY is asked as MIRROR/HOST/PATH?QUERY."""

import os
import re
from dataclasses import dataclass, field
from urllib.parse import unquote, urljoin, urlsplit, urlunsplit

from siteamp_geo.errors import InputError
from siteamp_geo.language import mark, tr
from siteamp_geo.services.web.faults import BadReplyError

VARIABLE = "SITEAMP_MIRROR"
_HOST = re.compile(r"(?:[a-z0-9-]+\.)+[a-z]{2,}(?::\d+)?", re.IGNORECASE)


def secure(link: str) -> str:
    """A link from a reply as an https address. Anything but a web server's name is refused."""
    parts = urlsplit(link)
    if (
        parts.scheme not in ("http", "https")
        or not _HOST.fullmatch(parts.netloc)
        or ".." in unquote(parts.path)
    ):
        raise BadReplyError(mark("The reply points to an address that cannot be followed."))
    return urlunsplit(("https", parts.netloc, parts.path, parts.query, ""))


@dataclass(frozen=True)
class Mirror:
    """`base` is empty if the services are asked directly. It never holds the `login`."""

    base: str = ""
    login: tuple[bytes, bytes] | None = field(default=None, repr=False)

    @classmethod
    def named(cls, address: str | None) -> "Mirror":
        """The mirror at `address`, else that of SITEAMP_MIRROR, else none."""
        if not (address := (address or os.environ.get(VARIABLE, "")).strip()):
            return cls()
        try:
            parts = urlsplit(address)
            usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            usable = False
        if not usable or parts.query or parts.fragment or "@" in parts.path:
            raise InputError(
                tr(
                    "--mirror and SITEAMP_MIRROR take an address that begins with http:// or https://, without ? or #."
                )
            )
        login = (unquote(parts.username or "").encode(), unquote(parts.password or "").encode())
        base = f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path.rstrip('/')}"
        return cls(base, login if parts.username else None)

    @property
    def is_local(self) -> bool:
        return urlsplit(self.base).hostname in ("127.0.0.1", "localhost", "::1")

    def route(self, address: str) -> str:
        """Where to ask for a real address."""
        return f"{self.base}/{address.removeprefix('https://')}" if self.base else address

    def follow(self, address: str, link: str) -> str:
        """The real address that a redirect or a link means. A mirror may have rewritten it to its own."""
        try:
            if self.base and (own := urljoin(self.route(address), link)).startswith(f"{self.base}/"):
                host, slash, rest = own.removeprefix(f"{self.base}/").partition("/")
                if slash and _HOST.fullmatch(host):
                    return secure(f"https://{host}/{rest}")
            return secure(urljoin(address, link))
        except ValueError:
            return secure("")
