"""Kriging with a trend on AVS30, its sigma, and station terms, on simulated earthquakes."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import rioxarray
from helpers import POINT_SOURCE, at, band, rms, table, write, write_raster
from scipy.spatial.distance import cdist

import siteamp_geo as sa
from siteamp_geo import tools
from siteamp_geo.errors import InputError
from siteamp_geo.shaking.corrected_motion import correct_motion
from siteamp_geo.shaking.recorded.calibration import sigma_factor
from siteamp_geo.shaking.recorded.station_terms import same_stations
from siteamp_geo.shaking.residuals import Field, Layout
from siteamp_geo.shaking.stations import Theory
from siteamp_geo.spatial.kriging import Variogram
from siteamp_geo.spatial.trend import Trend

pytestmark = pytest.mark.filterwarnings("ignore::siteamp_geo.errors.SiteampWarning")
VARIOGRAM = Variogram(0.04, 20.0, 0.4)
PLACE = ["site", "lon", "lat"]


def simulated(seed, count, tails=None):
    """Places in km, their AVS30, and residuals with a slope of −0.4."""
    random = np.random.default_rng(seed)
    points, avs30 = random.uniform(0, 200, (count, 2)), 10 ** random.uniform(2.1, 2.9, count)
    smooth = np.linalg.cholesky(np.exp(-cdist(points, points) / 20)) @ random.normal(0, 0.12, count)
    noise = 0.15 * (random.standard_t(tails, count) if tails else random.normal(size=count))
    return points, avs30, 0.3 - 0.4 * np.log10(avs30 / 300) + smooth + noise


def fitted(points, values, covariate):
    return Trend.fit(points, values, covariate, variogram=VARIOGRAM, slope_sigma=0.5)


def test_the_estimate_is_that_of_the_universal_kriging_equations():
    points, avs30, values = simulated(0, 25)
    x = np.log10(avs30) - np.log10(avs30[1:]).mean()
    x[0] = 0.1
    covariance = 0.04 * (0.6 * np.exp(-cdist(points, points) / 20) + 0.4 * np.eye(25)) + 0.25 * np.outer(x, x)
    system = np.block([[covariance[1:, 1:], np.ones((24, 1))], [np.ones(24), 0]])
    weights = np.linalg.solve(system, [*covariance[0, 1:], 1])
    estimate, sigma = fitted(points[1:], values[1:], x[1:]).at(points[:1], x[:1])
    assert estimate[0] == pytest.approx(weights[:24] @ values[1:])
    assert sigma[0] == pytest.approx((covariance[0, 0] - weights @ [*covariance[0, 1:], 1]) ** 0.5, rel=0.03)


def test_a_station_left_out_is_as_if_it_had_never_been_there():
    points, avs30, values = simulated(1, 40)
    x = np.log10(avs30 / 300)
    alone = [
        fitted(*(np.delete(own, i, 0) for own in (points, values, x))).at(points[[i]], x[[i]])[0][0]
        for i in range(40)
    ]
    np.testing.assert_allclose(fitted(points, values, x).leave_one_out(np.arange(40), x)[0], alone, atol=1e-9)


def test_in_a_large_network_too_a_stations_value_has_no_part_in_its_estimate():
    points, avs30, values = simulated(2, 300)
    x, every = np.log10(avs30 / 300), np.arange(300)
    usual, wild = (
        fitted(points, own, x).leave_one_out(every, x)[0] for own in (values, values + 9 * (every == 7))
    )
    assert wild[7] == pytest.approx(usual[7], abs=1e-9)
    assert abs(wild - usual).max() > 0.5


@pytest.mark.parametrize("tails", [None, 3])
def test_the_slope_is_found_and_the_sigma_covers_places_that_the_fit_never_saw(tails):
    within, slopes = [], []
    for seed in range(6):
        points, avs30, values = simulated(seed, 450, tails)
        field = Field(Layout(points[:150]), values[:150], avs30=avs30[:150])
        estimate, sigma = field.kriged(points[150:], avs30[150:])
        within.append(abs(values[150:] - estimate) <= sigma)
        slopes.append((field.trend.line[1], field.trend.variances[1]))
        assert 0.63 <= np.mean(abs(field.errors["kriging"]) <= field.sigmas) <= 0.73
    assert 0.63 <= np.mean(within) <= 0.73
    slope, variance = np.mean(slopes, axis=0)
    assert abs(slope + 0.4) < 3 * (variance / 6) ** 0.5 < 0.15


def test_the_sigma_factor_is_the_scale_of_normal_errors_and_never_0():
    assert sigma_factor(np.random.default_rng(0).normal(0, 1.5, 5000)) == pytest.approx(1.5, rel=0.03)
    assert sigma_factor(np.zeros(50)) > 0.3


def test_beyond_the_stations_ground_the_trend_is_held_and_the_sigma_grows():
    points, avs30, values = simulated(3, 60)
    field = Field(Layout(points), values, avs30=avs30)
    estimate, sigma = field.kriged(np.zeros((4, 2)), np.array([avs30.max(), 3000, field.usual_avs30, np.nan]))
    assert estimate[[1, 3]] == pytest.approx(estimate[[0, 2]])
    assert sigma[1] > 1.1 * sigma[0]


def network(count=80):
    """Sites with a theory of 10 cm/s, and each one's own lasting error."""
    random = np.random.default_rng(5)
    lon, lat = random.uniform(139, 140, count), random.uniform(35, 36, count)
    sites = pd.DataFrame({"site": [f"S{i}" for i in range(count)], "lon": lon, "lat": lat})
    return sites.assign(avs30=300.0, pgv=10.0), random.normal(0, 0.15, count)


def earthquake(sites, lasting, seed):
    random = np.random.default_rng(seed)
    return sites[PLACE].assign(
        pgv=10 ** (1 + random.normal(0, 0.3) + lasting + random.normal(0, 0.12, len(sites)))
    )


def kriged(sites, observed, **earlier):
    return correct_motion(Theory(sites, None), observed, method="kriging", station_terms=earlier)


def test_station_terms_are_shrunk_by_their_number_and_gain():
    sites, lasting = network()
    a = kriged(sites, earthquake(sites, lasting, 1)).residuals
    b = kriged(sites, earthquake(sites, lasting, 2)).residuals
    observed = earthquake(sites, lasting, 3)[:70]
    plain, one, two = kriged(sites, observed), kriged(sites, observed, a=a), kriged(sites, observed, a=a, b=b)
    for result, term in ((one, a["loo_kriging"] / 2), (two, (a["loo_kriging"] + b["loo_kriging"]) / 3)):
        np.testing.assert_allclose(result.residuals["station_term"], term[:70])
        np.testing.assert_allclose(result.sites["pgv"][70:], (plain.sites["pgv"] * 10**term)[70:])
        np.testing.assert_allclose(result.sites["pgv"][:70], observed["pgv"])
    row = two.validation.set_index("method").loc["kriging"]
    assert (row["n_terms"], row["rmse_without_terms"]) == (
        70,
        pytest.approx(rms(plain.residuals["loo_kriging"])),
    )
    assert row["rmse_with_terms"] < 0.85 * row["rmse_without_terms"]
    assert 0.63 <= row["coverage"] <= 0.73
    assert (two.sites["pgv_sigma"] < plain.sites["pgv_sigma"]).all()
    chained = kriged(sites, earthquake(sites, lasting, 2), a=a).residuals
    np.testing.assert_allclose(kriged(sites, observed, a=a, b=chained).sites["pgv"], two.sites["pgv"])


def test_no_term_comes_from_the_same_earthquake_and_none_counts_twice():
    sites, lasting = network(30)
    observed, other = earthquake(sites, lasting, 1), earthquake(sites, lasting, 3)
    larger = observed.assign(pgv=observed["pgv"] * np.linspace(1, 1.3, 30), site="x" + observed["site"])
    for now, then in (
        (observed, observed),
        (observed, larger),
        (observed.assign(event="E"), other.assign(event="E")),
    ):
        result = kriged(sites, now, then=kriged(sites, then).residuals)
        assert result.residuals["station_term"].isna().all()
        assert any("being corrected" in text for text in result.remarks.warnings)
    named = kriged(sites, observed.assign(event="E"), then=kriged(sites, larger.assign(event="F")).residuals)
    assert named.residuals["station_term"].notna().all()
    a = kriged(sites, other).residuals
    twice = kriged(sites, observed, a=a, b=a)
    np.testing.assert_allclose(twice.residuals["station_term"], a["loo_kriging"] / 2)
    assert any("counts once" in text for text in twice.remarks.warnings)


def test_a_station_is_known_by_name_and_position():
    stations = pd.DataFrame({"site": ["A", "A", "B"], "lon": [139.0, 140.0, 141.0], "lat": 35.0})
    places = pd.DataFrame(
        {"site": list("ABCCA"), "lon": [140.003, 141.01, 141.0002, 141.003, np.nan], "lat": 35.0}
    )
    assert same_stations(places, stations).tolist() == [1, -1, 2, -1, -1]


def test_a_period_between_two_earlier_ones_has_a_term_too():
    sites, lasting = network(12)
    sites = sites.drop(columns="pgv").assign(**dict.fromkeys(["sa_0.25", "sa_0.5", "sa_1"], 10.0))

    def spectra(*seeds):
        short, long = (earthquake(sites, lasting, seed)["pgv"] for seed in seeds)
        return sites[PLACE].assign(**{"sa_0.25": short, "sa_1": long})

    a = kriged(sites, spectra(1, 2)).residuals
    fields = kriged(sites, spectra(3, 4), a=a).correction.fields
    np.testing.assert_allclose(fields["sa_0.5"].station_terms, a["loo_kriging"].groupby(level=0).mean() / 2)


def test_the_theorys_own_sigmas_do_not_survive():
    sites, lasting = network(12)
    theory = Theory(sites.assign(pgv_sigma=9.0, intensity=3.0, intensity_sigma=9.0), None)
    observed = earthquake(sites, lasting, 1)
    assert correct_motion(theory, observed).sites.filter(like="sigma").empty
    sigmas = correct_motion(theory, observed, method="kriging").sites.filter(like="sigma")
    assert list(sigmas) == ["pgv_sigma"]
    assert (sigmas < 1).all(axis=None)


@pytest.fixture
def striped(here):
    """A map by the ensemble on stripes of 150 and 600 m/s, and stations that recorded twice it on soft ground."""
    write_raster("avs30.tif", np.tile([150.0, 600.0], (40, 20)))
    source = write("source.toml", POINT_SOURCE)
    tools.shake(source, avs30="avs30.tif", model="ensemble", periods=[1], output="theory")
    row, column = np.divmod(np.random.default_rng(0).choice(1500, 40, replace=False) + 100, 40)
    with rasterio.open("theory/motion.tif") as raster:
        assert raster.descriptions == ("pga", "pgv", "intensity", "sa_1")
        lon, lat = raster.xy(row, column)
    pgv = band("theory/motion.tif", 2)[row, column] * np.where(column % 2, 1, 2)
    stations = pd.DataFrame({"site": [f"S{i}" for i in range(40)], "lon": lon, "lat": lat, "pgv": pgv})
    stations.assign(avs30=760).to_csv("observed.csv", index=False)  # the motion's own AVS30 counts, not this
    return stations


def gain(folder):
    return band(f"{folder}/motion.tif", 2) / band("theory/motion.tif", 2)


def test_a_map_carries_its_avs30_and_an_older_one_is_given_it(striped):
    tools.correct("theory", "observed.csv", method="kriging", output="out")
    np.testing.assert_allclose(gain("out"), np.tile([2, 1], (40, 20)), rtol=0.02)
    assert table("out/validation.csv")["slope"].iloc[-1] == pytest.approx(-0.5, abs=0.01)
    with rasterio.open("out/motion_sigma.tif") as raster:
        assert raster.descriptions == ("pgv",)
    assert not Path("theory/avs30.tif").exists()

    Path("theory/motion_avs30.tif").unlink()
    result = tools.correct("theory", "observed.csv", method="kriging", output="old")
    assert any("no trend" in text for text in result.warnings)
    assert abs(gain("old")[0, 0] / gain("old")[0, 1] - 1) < 0.1
    tools.correct("theory", "observed.csv", method="kriging", avs30="avs30.tif", output="given")
    np.testing.assert_allclose(gain("given"), gain("out"), rtol=1e-6)
    elsewhere = write_raster("far.tif", np.full((4, 4), 300.0), west=135)
    with pytest.raises(InputError, match="no value where the motion is"):
        tools.correct("theory", "observed.csv", avs30=elsewhere, output="wrong")


def test_the_library_has_the_trend_and_the_terms(striped):
    with rioxarray.open_rasterio("avs30.tif", masked=True) as opened:
        ground = opened.squeeze("band", drop=True).load()
    theory = sa.quick_motion(sa.read_source("source.toml"), ground, model="ensemble", periods=[1])
    points = gpd.GeoDataFrame(
        striped[["site", "pgv"]], geometry=gpd.points_from_xy(striped["lon"], striped["lat"], crs=6668)
    )
    result = sa.correct_motion(theory, points, "kriging")
    np.testing.assert_allclose(result.motion["pgv"] / theory["pgv"], np.tile([2, 1], (40, 20)), rtol=0.02)
    assert [name for name in result.motion if "sigma" in name] == ["pgv_sigma"]
    given = sa.correct_motion(theory.drop_vars("avs30"), points, "kriging", avs30=ground)
    np.testing.assert_allclose(given.motion["pgv"], result.motion["pgv"], rtol=1e-6)
    none = sa.correct_motion(theory, points, "kriging", trend="none")
    assert rms(none.residuals["loo_kriging"]) > 0.1 > 10 * rms(result.residuals["loo_kriging"])
    later = sa.correct_motion(
        theory, points.assign(pgv=points["pgv"] * 3), "kriging", station_terms=none.residuals
    )
    np.testing.assert_allclose(later.residuals["station_term"], none.residuals["loo_kriging"] / 2)


def test_a_silent_stations_cell_takes_its_term_from_a_folder_of_format_1(striped):
    earlier = striped[:2].assign(measure="pgv", observed=999.0, loo_kriging=0.4).drop(columns="pgv")
    write("earlier/residuals.csv", earlier.to_csv(index=False))
    tools.correct(
        "theory", "observed.csv", method="kriging", exclude="S0", station_terms=["earlier"], output="out"
    )
    found = [at("out/motion.tif", lon, lat, 2) for lon, lat in striped[["lon", "lat"]].to_numpy()[:3]]
    np.testing.assert_allclose(found / striped["pgv"][:3], [10**0.2, 1, 1], rtol=0.02)
    for terms, method, message in (
        ("earlier", "triangles", "--method kriging"),
        ("theory", "kriging", "no residuals.csv"),
        ("observed.csv", "kriging", "as `correct` wrote it"),
    ):
        with pytest.raises(InputError, match=message):
            tools.correct("theory", "observed.csv", method=method, station_terms=[terms], output="wrong")
