import os
from pathlib import Path

import pytest
from hypothesis import settings

from siteamp_geo import tools

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")
os.environ["SITEAMP_LANGUAGE"] = "en"  # whatever the system speaks; child processes inherit it
ROOT = Path(__file__).resolve().parents[1]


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
