"""The guard is tried with audit events alone, so no socket is ever opened."""

import os
import subprocess
import sys
from urllib.parse import urlsplit

import network_guard
import pytest


@pytest.mark.parametrize(
    ("event", "arguments"),
    [
        ("socket.connect", (None, ("192.0.2.1", 443))),
        ("socket.connect", (None, ("2001:db8::1", 443, 0, 0))),
        ("socket.sendto", (None, ("192.0.2.1", 53))),
        ("socket.getaddrinfo", ("service.invalid", 443, 0, 0, 0)),
        ("socket.getaddrinfo", (b"127.0.0.1.invalid", 443, 0, 0, 0)),
        ("socket.gethostbyname", ("service.invalid",)),
    ],
)
def test_other_addresses_are_refused_and_remembered(event, arguments):
    with pytest.raises(network_guard.ForbiddenAddressError):
        sys.audit(event, *arguments)
    assert network_guard.refused.pop()


def test_loopback_passes():
    for address in (("127.0.0.1", 80), ("::1", 80, 0, 0), ("localhost", 80), "a-local-socket"):
        sys.audit("socket.connect", None, address)
    assert network_guard.refused == []


def test_child_processes_inherit_a_local_mirror_and_a_scratch_cache(tmp_path_factory):
    script = "import os; print(os.environ['SITEAMP_MIRROR']); print(os.environ['XDG_CACHE_HOME'])"
    mirror, cache = subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()
    assert urlsplit(mirror).hostname == "127.0.0.1"
    assert cache.startswith(str(tmp_path_factory.getbasetemp()))
    assert "127.0.0.1" in os.environ["NO_PROXY"]
