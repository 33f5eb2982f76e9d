"""The published ground-motion models, against OpenQuake's hazardlib and closed forms; and `shake --model`."""

from itertools import pairwise
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
from helpers import at, band, table, write, write_raster
from pyproj import Geod

from siteamp_geo import InputError, make_source, quick_motion, tools
from siteamp_geo.shaking.hazard import Beneath, Earthquake
from siteamp_geo.shaking.measures import MotionFlag
from siteamp_geo.shaking.models import MODELS, predict
from siteamp_geo.shaking.models.motion import EmpiricalMethod
from siteamp_geo.shaking.models.prediction import members
from siteamp_geo.shaking.models.rupture import Places, Rupture
from siteamp_geo.shaking.models.volcanic_fronts import front_distance

pytestmark = [
    pytest.mark.usefixtures("here"),
    pytest.mark.filterwarnings("ignore::siteamp_geo.errors.SiteampWarning"),
]
FAULT = "magnitude = 7.0\ntype = 'crustal'\n[hypocentre]\nlon = 139.55\nlat = 35.6\ndepth = 10\n[[segment]]\nstrike = 0\ndip = 90\n"
SITES = "site,lon,lat,avs30\nnear,139.5265625,35.7260417,300\nfar,135,35,300\nbare,130,33,\n"


def fault(magnitude=7.0, depth=10, dip=90, lon=139.5, lat=35.7):
    return make_source(magnitude, lon, lat, depth, strike=0, dip=dip, length=30, width=12)


def one(model, source, lon=139.6, lat=35.7, avs30=300.0, measures=("pga", "pgv"), **options):
    lon, lat, avs30 = np.broadcast_arrays(*np.atleast_1d(lon, lat, avs30))
    return predict(model, source, lon, lat, avs30, measures, **{"fault_type": "crustal", **options})


def fm2005(pgv):
    return 2.002 + 2.603 * np.log10(pgv) - 0.213 * np.log10(pgv) ** 2


def test_every_model_agrees_with_hazardlib():
    rows = pd.read_csv(Path(__file__).with_name("hazardlib_values.csv"), comment="#")
    assert set(rows["model"]) == {"mf2013", "zhao2006", "bssa2014", "parker2020"}
    for row in rows.to_dict("records"):
        model = next(own for own in members("ensemble", row["fault_type"]) if own.name == row["model"])
        rupture = Rupture(
            **{key: row[key] for key in ("magnitude", "depth", "fault_type", "mechanism", "plate")}
        )
        names = {
            "lon": "lon",
            "lat": "lat",
            "avs30": "avs30",
            "deep": "d1400",
            "rrup": "distance",
            "rjb": "distance",
        }
        places = Places(**{key: np.array([float(row[name])]) for key, name in names.items()})
        ((median, sigma),) = model.equation(rupture, places, [row["measure"]])
        assert np.exp(median) == pytest.approx(row["median"], rel=0.001), row
        assert sigma == pytest.approx(row["sigma"], rel=0.001), row


def test_distances_to_a_dipping_fault():
    source = fault(dip=30)  # 10.39 km wide on the surface, centred on the epicentre, with its top 7 km deep
    lon, lat = source.plane.unproject(np.array([[0.0, 0], [20, 0], [-20, 0], [0, 19]]))
    places = Places.of(source, lon, lat, np.ones(4), np.ones(4))
    half = 6 * np.cos(np.radians(30))
    np.testing.assert_allclose(places.rjb, [0, 20 - half, 20 - half, 4], atol=0.01)
    assert places.rrup[2] == pytest.approx(np.hypot(20 - half, 7), abs=0.01)
    upright = Places.of(fault(), lon, lat, np.ones(4), np.ones(4))
    np.testing.assert_allclose(upright.rjb, [0, 20, 20, 4], atol=0.01)


def test_the_distance_to_the_front_is_that_to_its_nearest_point():
    corners, sphere = (
        [(138.7, 36.1), (140.1, 37.2), (141.0, 39.3), (141.2, 42.6), (145.0, 43.6)],
        Geod(a=6371, f=0),
    )
    line = np.concatenate([sphere.npts(*a, *b, 2000) for a, b in pairwise(corners)])
    rng = np.random.default_rng(0)
    lon, lat = rng.uniform(139, 143, 30), rng.uniform(38, 43.5, 30)
    nearest = [
        sphere.inv(*line.T, np.full(len(line), x), np.full(len(line), y))[2].min()
        for x, y in zip(lon, lat, strict=True)
    ]
    np.testing.assert_allclose(abs(front_distance("pacific", lon, lat)), nearest, atol=0.2)


def test_a_deep_earthquake_shakes_the_side_of_the_trench_harder():
    def east_over_west(depth):
        result = one(
            "mf2013", make_source(7, 141, 39.3, depth), lon=[141.9, 140.1], lat=39.3, fault_type="intraslab"
        )
        return np.divide(*result.median["pga"])

    assert east_over_west(25) == pytest.approx(1, abs=1e-4)
    assert east_over_west(100) == pytest.approx(10 ** (0.000076 * 70 * 2 * 76), rel=0.05)


@pytest.mark.parametrize(
    ("lon", "lat", "depth", "plate"),
    [
        (142.4, 38.3, 24, "pacific"),  # Tohoku, 2011
        (140.1, 35.6, 73, "pacific"),  # north-western Chiba, 2005
        (139.1, 35.3, 23, "philippine"),  # Kanto, 1923
        (132.7, 34.1, 46, "philippine"),  # Geiyo, 2001
        (135.7, 35.2, 350, "pacific"),
    ],
)
def test_the_plate_follows_from_the_position(lon, lat, depth, plate):
    assert Rupture.of(make_source(7, lon, lat, depth), "intraslab").plate == plate


def test_a_gently_dipping_fault_is_reverse_unless_the_user_says_otherwise():
    usual, given = (one("zhao2006", fault(dip=45), mechanism=own) for own in (None, "strike-slip"))
    assert usual.median["pga"] / given.median["pga"] == pytest.approx(np.exp(0.251))
    assert Rupture.of(fault(dip=80), "crustal").mechanism == "strike-slip"


@pytest.mark.parametrize("kind", ["crustal", "interface", "intraslab"])
def test_the_ensemble_is_an_even_mixture(kind):
    rng = np.random.default_rng(1)
    places = {"lon": rng.uniform(139, 141, 20_000), "avs30": rng.uniform(100, 1500, 20_000)}  # two chunks
    *each, whole = (
        one(model, fault(depth=22), **places, measures=["sa_7"], fault_type=kind) for model in MODELS
    )
    logs = np.log10([own.median["sa_7"] for own in each])
    np.testing.assert_allclose(np.log10(whole.median["sa_7"]), logs.mean(axis=0), atol=1e-5)
    variance = np.mean([own.sigma["sa_7"] ** 2 for own in each], axis=0) + logs.var(axis=0)
    np.testing.assert_allclose(whole.sigma["sa_7"] ** 2, variance, rtol=1e-4)


def test_the_spectrum_has_no_step_where_a_model_ends():
    names = ["sa_5", "sa_5.001", "sa_10"]
    whole, alone = (one(model, fault(), measures=names) for model in ("ensemble", "zhao2006"))
    for result in (whole, alone):
        assert result.median["sa_5.001"] == pytest.approx(result.median["sa_5"], rel=0.001)
        assert result.median["sa_10"] < result.median["sa_5"] / 2
    assert (whole.flags[0], alone.flags[0]) == (0, MotionFlag.OUTSIDE_MODEL)


def test_what_is_outside_a_range_is_flagged():
    result = one("ensemble", fault(), lon=[139.6, 142.5, 139.6, 139.6], avs30=[300, 300, 120, np.nan])
    assert result.flags.tolist() == [0, 2048, 2048, 0]
    assert result.outside == {("mf2013", "distance"): 1, ("bssa2014", "avs30"): 1}
    assert np.isnan([result.median["pga"][3], result.sigma["pga"][3]]).all()
    great = make_source(9.0, 142.4, 38.3, 24)
    flags = [one(model, great, lon=141, lat=38.3, fault_type="interface").flags[0] for model in MODELS]
    assert flags == [0, 2048, 0, 2048]


def test_intensity_from_pgv_is_near_the_one_that_morikawa_and_fujiwara_regressed():
    """Their own equation for intensity, which the package does not use, at Mw 6.6, 20 km and their reference site."""
    own = 2 * (-0.0321 * (6.6 - 16) ** 2 - 0.003736 * 20 + 6.9301 - np.log10(20 + 0.005078 * 10**3.3))
    method = EmpiricalMethod(model="mf2013", d1400=lambda lon, lat: np.array([300.0]))
    motion = method.at(Beneath((6.6 - 0.536) / 0.879, 20), *np.array([[139.0], [35], [350]]))
    assert motion.measures["intensity"] == pytest.approx(own, abs=0.15)


def test_shake_writes_maps_sites_and_sigmas_that_correct_takes():
    write_raster("avs30.tif", np.full((24, 24), 300.0))
    write_raster("deep.tif", np.full((24, 16), 2000.0))
    given = {
        "model": "ensemble",
        "periods": [3, 0.3],
        "avs30": "avs30.tif",
        "sites": write("sites.csv", SITES),
    }
    result = tools.shake(write("fault.toml", FAULT), **given, d1400="deep.tif", output="out")
    names = ("pga", "pgv", "intensity", "sa_0.3", "sa_3")
    sites = table("out/motion.csv")
    near = sites.iloc[0]
    for file, suffix in (("motion", ""), ("motion_sigma", "_sigma")):
        with rasterio.open(f"out/{file}.tif") as raster:
            assert raster.descriptions == names
            assert Earthquake.from_tags(raster.tags()).model == "ensemble"
        for number, name in enumerate(names, 1):
            assert at(f"out/{file}.tif", near.lon, near.lat, number) == pytest.approx(
                near[name + suffix], rel=0.002
            )
    assert near["intensity"] == pytest.approx(fm2005(1.15 * near["pgv"]), abs=0.001)
    assert sites["status"].tolist() == ["ok", "depth_assumed;outside_model", "no_avs30"]
    assert set(np.unique(band("out/flags.tif"))) == {0, 8}
    assert any(
        "Morikawa & Fujiwara (2013) covers distances of 0 to 200 km" in text for text in result.warnings
    )
    usual = one("ensemble", source_of_the_file(), lon=near.lon, lat=near.lat, measures=["sa_3"])
    assert near["sa_3"] > 1.2 * usual.median["sa_3"]

    rows = [
        (f"s{x}", x, y, at("out/motion.tif", x, y, 2))
        for x, y in ((139.505, 35.705), (139.57, 35.71), (139.54, 35.745))
    ]
    pd.DataFrame(rows, columns=["site", "lon", "lat", "pgv"]).to_csv("observed.csv", index=False)
    tools.correct("out", observed="observed.csv", output="same")  # stations that agree must change nothing
    np.testing.assert_allclose(band("same/motion.tif", 3), band("out/motion.tif", 3), atol=0.002)
    np.testing.assert_allclose(table("same/motion.csv")["intensity"], sites["intensity"], atol=0.002)


def source_of_the_file():
    return make_source(7.0, 139.55, 35.6, 10, strike=0, dip=90, fault_type="crustal")


def test_the_library_gives_the_same_and_says_what_it_assumed():
    points = gpd.GeoDataFrame({"avs30": [300.0]}, geometry=gpd.points_from_xy([139.6], [35.7]), crs=6668)
    motion = quick_motion(Beneath(6.9), points, model="bssa2014", periods=[1])
    assert motion["sa_1"].iloc[0] == one("bssa2014", Beneath(6.9), measures=["sa_1"]).median["sa_1"][0]
    assert motion["sa_1_sigma"].iloc[0] == pytest.approx(0.692 / np.log(10), abs=0.001)  # the paper's, at 1 s
    method = EmpiricalMethod(model="bssa2014", fault_type="intraslab", mechanism="normal")
    said = method.at(make_source(7, 141.7, 38.8, 70), *np.array([[141.0], [38], [300]])).remarks.warnings
    for words in ("Parker et al. (2020) takes its place", "the Pacific plate", "--mechanism has no effect"):
        assert any(words in text for text in said), words


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"periods": [1]}, "need another --model"),
        ({"model": "mf2013", "arv": "fm2006"}, "only with --model sm1999"),
        ({"model": "mf2013", "periods": [15]}, "from 0.05 to 10 s"),
        ({"model": "mf2013", "d1400": "km.tif"}, "Is it in km"),
    ],
)
def test_options_that_do_not_fit_are_refused(options, message):
    write_raster("km.tif", np.full((24, 24), 1.5))
    with pytest.raises(InputError, match=message):
        tools.shake(beneath=6.9, sites=write("sites.csv", SITES), output="out", **options)
