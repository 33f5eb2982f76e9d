"""The library's sources and motions give the commands' numbers, and refuse what the commands refuse."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rioxarray
import xarray as xr
from helpers import write

import siteamp_geo as sa
from siteamp_geo import InputError, SiteampWarning, tools

pytestmark = [
    pytest.mark.usefixtures("here"),
    pytest.mark.filterwarnings("ignore::siteamp_geo.SiteampWarning"),
]
SOURCE = """magnitude = 6.4
type = "crustal"
[hypocentre]
lon = 139.6
lat = 35.6
depth = 15
[[segment]]
strike = 30
dip = 70
"""
LOGS = "site,lon,lat,thickness,vs\nS0,{0},{1},12,140\nS0,{0},{1},25,450\n"


def source(**changes):
    usual = {"magnitude": 6.4, "lon": 139.6, "lat": 35.6, "depth": 15, "strike": 30, "dip": 70}
    return sa.make_source(**usual | {"fault_type": "crustal"} | changes)


def ground():
    """Some 10 km square in plane rectangular zone IX, with a hole and some water."""
    values = np.random.default_rng(1).uniform(150, 600, (10, 10)).astype(np.float32)
    values[0, 0], values[9, 9] = -9999, 0
    axes = {"y": -30_000.0 - 1100 * np.arange(10), "x": -20_000.0 + 1100 * np.arange(10)}
    return xr.DataArray(values, axes, ("y", "x")).rio.write_crs(6677).rio.write_nodata(-9999)


def sites():
    random = np.random.default_rng(2)
    frame = pd.DataFrame(
        {
            "site": [f"S{i}" for i in range(9)],
            "lon": random.uniform(139.63, 139.70, 9).round(4),
            "lat": random.uniform(35.66, 35.72, 9).round(4),
            "avs30": random.uniform(150, 600, 9).round(),
            "pgv": random.uniform(10, 40, 9).round(1),
        },
        index=range(90, 0, -10),
    )
    return gpd.GeoDataFrame(frame, geometry=gpd.points_from_xy(frame["lon"], frame["lat"]), crs=6668)


@pytest.fixture
def files():
    ground().rio.to_raster("avs30.tif")
    sites().drop(columns="geometry").to_csv("sites.csv", index=False)
    return write("source.toml", SOURCE)


def assert_same_map(dataset, folder):
    with rioxarray.open_rasterio(f"{folder}/motion.tif", masked=True) as written:
        assert dataset.rio.transform().almost_equals(written.rio.transform(), 1e-9)
        for name, band in zip(written.attrs["long_name"], written, strict=True):
            np.testing.assert_allclose(dataset[name], band, rtol=1e-5)
    with rioxarray.open_rasterio(f"{folder}/flags.tif") as flags:
        np.testing.assert_array_equal(dataset["flags"], flags[0])


def assert_same_table(frame, path):
    written = pd.read_csv(path)
    assert set(written) <= set(frame)
    for name in written.select_dtypes("number").dropna(axis=1, how="all"):
        np.testing.assert_allclose(frame[name].astype(float), written[name], rtol=2e-4, atol=1e-5)


def test_quick_motion_is_shake(files):
    tools.shake(files, avs30="avs30.tif", sites="sites.csv", output="out")
    assert_same_map(sa.quick_motion(source(), ground()), "out")
    assert_same_map(sa.quick_motion(source(), ground()[::-1].T.to_dataset(name="avs30")), "out")
    with rioxarray.open_rasterio("avs30.tif") as opened:
        assert_same_map(sa.quick_motion(sa.read_source(files), opened), "out")
    points = sa.quick_motion(source(), sites().to_crs(6677))
    assert_same_table(points, "out/motion.csv")
    assert list(points.index) == list(sites().index)


def test_quick_motion_above_a_point_source_follows_the_equation():
    place = gpd.GeoDataFrame({"avs30": [300]}, geometry=gpd.points_from_xy([139.6], [35.6]), crs=6668)
    found = sa.quick_motion(source(magnitude=np.float32(6), strike=None, dip=None), place)
    base = 10 ** (0.58 * 6 + 0.0038 * 15 - 1.29 - np.log10(15 + 2.8) - 0.002 * 15)
    assert found["pgv"][0] == pytest.approx(base * sa.arv(300))
    assert list(Path().iterdir()) == []


def test_scenario_motion_is_scenario(files):
    logs = write("logs.csv", LOGS.format(*sites().iloc[0][["lon", "lat"]]))
    depth = xr.full_like(ground(), 800.0)[:, :5]
    depth.rio.to_raster("depth.tif")
    tools.scenario(
        files,
        avs30="avs30.tif",
        sites="sites.csv",
        profiles=[logs],
        periods=[0.3, 1],
        bedrock_depth="depth.tif",
        output="out",
    )
    options = {"logs": sa.read_profiles(logs), "periods": np.array([0.3, 1]), "bedrock_depth": depth}
    assert_same_map(sa.scenario_motion(source(), ground(), **options), "out")
    points = sa.scenario_motion(source(), sites(), **options)
    assert_same_table(points, "out/motion.csv")
    assert points["column"].iloc[0] == "own"


@pytest.mark.parametrize("method", ["triangles", "kriging"])
@pytest.mark.parametrize("mapped", [True, False])
def test_correct_motion_is_correct(files, method, mapped):
    tools.shake(files, output="theory", **{"avs30": "avs30.tif"} if mapped else {"sites": "sites.csv"})
    tools.correct("theory", "sites.csv", method=method, output="out")
    theory = sa.quick_motion(source(), ground() if mapped else sites())
    before = theory.copy(deep=True)
    result = sa.correct_motion(theory, sites().to_crs(6677), method)
    assert theory.equals(before)
    assert_same_table(result.validation, "out/validation.csv")
    assert_same_table(result.residuals, "out/residuals.csv")
    assert len(result.triangles) == len(gpd.read_file("out/triangles.gpkg"))
    if mapped:
        assert_same_map(result.motion, "out")
    else:
        assert_same_table(result.motion, "out/motion.csv")
    for again in (result.motion, result.motion["pgv"])[: 1 + mapped]:
        with pytest.raises(InputError, match="corrected already"):
            sa.correct_motion(again, sites())


def test_observations_may_name_their_unit():
    theory = sa.quick_motion(source(), sites())
    metres = sites().assign(pgv=sites()["pgv"] / 100)
    found = sa.correct_motion(theory, metres.rename(columns={"pgv": "pgv (m/s)"})).motion
    np.testing.assert_allclose(found["pgv"], sites()["pgv"])
    with pytest.raises(InputError, match="another unit"):
        sa.correct_motion(theory, metres)


def test_what_a_command_warns_of_is_a_warning():
    with pytest.warns(SiteampWarning, match="no point"):
        source(magnitude=7, strike=None, dip=None)
    with pytest.warns(SiteampWarning, match="no fault type"):
        motion = sa.quick_motion(source(fault_type=None), sites().assign(avs30=[np.nan, *[300] * 8]))
    assert motion["status"].tolist() == ["no_avs30", *["ok"] * 8]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: source(lon=35.6, lat=139.6), "swapped"),
        (lambda: source(depth=15_000), "depth = 15000"),
        (lambda: source(dip=None), "lacks dip"),
        (lambda: source(segments=[{"strike": 0, "dip": 90}]), "either"),
        (lambda: source(strike=None, dip=None, segments=[{"strik": 0}]), "'strike' meant"),
        (lambda: sa.quick_motion("source.toml", sites()), "read_source"),
        (lambda: sa.quick_motion(source(), sites(), fault_type="deep"), "crustal"),
        (lambda: sa.quick_motion(source(), sites(), relation="x"), "fm2003"),
        (lambda: sa.quick_motion(source(), sites().assign(avs30=0.3)), "km/s"),
        (lambda: sa.quick_motion(source(), sites().drop(columns="avs30")), "No site"),
        (lambda: sa.quick_motion(source(), [300]), "GeoDataFrame"),
        (lambda: sa.quick_motion(source(), ground().drop_vars("spatial_ref")), "no CRS"),
        (lambda: sa.quick_motion(source(), ground().rename("vsbar")), "holds Vs-bar"),
        (lambda: sa.quick_motion(source(), ground()[1:] / 1000), "cannot be an AVS30"),
        (lambda: sa.quick_motion(source(), ground().expand_dims(band=2)), "one band"),
        (lambda: sa.quick_motion(source(), ground()[[0, 1, 5]]), "evenly"),
        (lambda: sa.scenario_motion(source(), sites(), damping=5), "damping"),
        (lambda: sa.scenario_motion(source(), sites(), periods=[0]), "periods"),
        (lambda: sa.scenario_motion(source(), sites(), bedrock_depth=1.5), "in km"),
        (lambda: sa.correct_motion(sites(), sites(), "spline"), "kriging"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
