import os
import socket
import sys
from pathlib import Path

import network_guard
import pytest
from hypothesis import settings

from siteamp_geo import tools

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
os.environ["SITEAMP_LANGUAGE"] = "en"  # whatever the system speaks; child processes inherit it
ROOT = Path(__file__).resolve().parents[1]
sys.addaudithook(network_guard.hook)


@pytest.fixture(scope="session", autouse=True)
def harmless_environment(tmp_path_factory):
    """Tests and their child processes get a mirror that refuses connections, and a cache of their own."""
    import matplotlib

    with pytest.MonkeyPatch.context() as patch, socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        patch.setenv("SITEAMP_MIRROR", f"http://127.0.0.1:{deaf.getsockname()[1]}")
        patch.setenv("MPLCONFIGDIR", matplotlib.get_cachedir())  # or its list of fonts would be built anew
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        direct = os.environ.get("no_proxy") or os.environ.get("NO_PROXY")
        for name in ("no_proxy", "NO_PROXY"):
            patch.setenv(name, ",".join(filter(None, [direct, "127.0.0.1", "localhost"])))
        yield


@pytest.fixture(autouse=True)
def only_loopback():
    yield
    hosts, network_guard.refused[:] = network_guard.refused[:], []
    assert not hosts, "the test tried to leave this computer"


@pytest.fixture(scope="session")
def invented_world():
    from stand_in import Invented

    return Invented()


@pytest.fixture(scope="session")
def japan_world(shared):
    from stand_in import Japan

    return Japan(shared)


def _serve(world, monkeypatch, tmp_path_factory):
    from stand_in import StandIn

    from siteamp_geo.services.web import transport

    monkeypatch.setattr(transport, "INTERVALS", {"": 0})
    monkeypatch.setattr(transport, "PAUSES", (0, 0, 0))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
    with StandIn(world) as server:
        monkeypatch.setenv("SITEAMP_MIRROR", server.url)
        yield server


@pytest.fixture
def stand_in(invented_world, monkeypatch, tmp_path_factory):
    """The services of a small invented world, as the mirror. The cache is empty, and this process never pauses."""
    yield from _serve(invented_world, monkeypatch, tmp_path_factory)


@pytest.fixture
def stand_in_japan(japan_world, monkeypatch, tmp_path_factory):
    """As `stand_in`, with every municipality of Japan."""
    yield from _serve(japan_world, monkeypatch, tmp_path_factory)


@pytest.fixture(scope="session")
def shared():
    """Real GIS, site and event data, which may not be part of the project."""
    folder = Path(os.environ.get("SITEAMP_SHARED_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the real GIS data is absent; set SITEAMP_SHARED_DATA")
    return folder


@pytest.fixture(scope="session")
def public():
    """Real records and other programs' outputs, which may not be passed on."""
    if not Path(os.environ.get("SITEAMP_TEST_DATA", "absent")).is_dir():
        pytest.skip("the public records are absent; set SITEAMP_TEST_DATA")
    return Path(os.environ["SITEAMP_TEST_DATA"])


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The folder of one demo run. Tests must not change it."""
    folder = tmp_path_factory.mktemp("demo")
    tools.demo(output=folder)
    return folder


@pytest.fixture(scope="session")
def national_mesh(shared, tmp_path_factory):
    path, gis = tmp_path_factory.mktemp("national") / "mesh.parquet", shared / "gis"
    heights = [gis / "elevation_kanto_250m.tif", gis / "elevation_japan_1km.tif"]
    tools.mesh(gis / "landform_250m.tif", elevation=heights, rivers=[gis / "rivers.geojson"], output=path)
    return path


@pytest.fixture
def here(tmp_path, monkeypatch):
    """Run the test in an empty folder."""
    monkeypatch.chdir(tmp_path)
    return tmp_path
