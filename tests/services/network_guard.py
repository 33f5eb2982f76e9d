"""Keeps the test suite on this computer: an audit hook refuses every address but loopback."""

import ipaddress
import socket

refused = []  # the package takes a refusal for a network that is down, so a fixture looks here after each test


class ForbiddenAddressError(PermissionError):
    pass


def is_loopback(host):
    host = host.decode() if isinstance(host, bytes) else host
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host == "localhost"
    return (getattr(address, "ipv4_mapped", None) or address).is_loopback


def hook(event, arguments):
    """For `sys.addaudithook`. Python raises these events before it sends anything, a look-up of a name included."""
    if event in ("socket.connect", "socket.sendto", "socket.sendmsg") and isinstance(arguments[1], tuple):
        host = arguments[1][0]
    elif event in ("socket.getaddrinfo", "socket.gethostbyname"):
        host = arguments[0]
        if host in (None, "", "0.0.0.0", "::", socket.gethostname()):  # asked in order to listen
            return
    else:
        return
    if not is_loopback(host):
        refused.append(host)
        raise ForbiddenAddressError(f"tests may not reach {host}")
