"""The two motions that a scenario puts under its columns: one spectrum spread over the fault, and the ensemble's."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import FAULT_SOURCE, POINT_SOURCE, ROOT, at, rms, table, write, write_raster
from scipy.integrate import dblquad

import siteamp_geo as sa
from siteamp_geo import InputError, Profile, tools
from siteamp_geo.ground.columns import Columns, SoilCurves
from siteamp_geo.ground.shallow import ShallowRules
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.logs.ground_tables import read_deep_template
from siteamp_geo.io.shaking.source_entries import segment_of
from siteamp_geo.io.shaking.sources import read_source
from siteamp_geo.shaking.bedrock.ensemble import MATCHED_PERIODS
from siteamp_geo.shaking.bedrock.spread import SpreadRadiator
from siteamp_geo.shaking.measures import MotionFlag, sa_name
from siteamp_geo.shaking.models import predict
from siteamp_geo.shaking.scenario import Settings, compute, frequency_grid
from siteamp_geo.shaking.scenario_motion import Scenario
from siteamp_geo.shaking.source import Patch
from siteamp_geo.waves.inverse_vibration import compatible_power
from siteamp_geo.waves.random_vibration import Grid, PeakMeter

pytestmark = pytest.mark.usefixtures("here")
MEASURES = ["pga", "pgv", "sa_0.1", "sa_0.3", "sa_1", "sa_3", "sa_5"]
ENSEMBLE = {"bedrock_motion": "ensemble"}


def fault(magnitude=7.0, dip=90, **options):
    """40 by 16 km, reaching the surface if it is vertical."""
    size = {"strike": 90, "dip": dip, "length": 40, "width": 16}
    return sa.make_source(magnitude, 135, 35, 8, fault_type="crustal", **size, **options)


def divided(source, along, down):
    whole = source.segments[0].patch
    patches = [
        Patch(whole.at((i + np.array([0, 1, 1, 0])) / along, (j + np.array([0, 0, 1, 1])) / down))
        for i in range(along)
        for j in range(down)
    ]
    return replace(
        source, segments=tuple(segment_of(source, own, source.moment / len(patches)) for own in patches)
    )


def places(source, east, north, avs30=400.0):
    lon, lat = source.plane.unproject(np.column_stack(np.broadcast_arrays(east, north)).astype(float))
    return pd.DataFrame({"site": [f"S{i}" for i in range(len(lon))], "lon": lon, "lat": lat, "avs30": avs30})


def motion(source, sites, logs=(), depth=None, linear=False, periods=(0.1, 0.3, 1, 3, 5), **options):
    rules, deep = ShallowRules(SoilCurves(), linear=linear), read_deep_template(None, Intake())
    settings = Settings(periods=periods, shallow=rules, deep=deep, **options)
    scenario = Scenario.of(
        source, settings, list(logs), depth and (lambda lon, lat: np.full(len(lon), depth))
    )
    return scenario.at_sites(
        sites, lambda batch: [(i, compute(own)) for i, own in batch.chunks(batch.starts)]
    )[0]


def log(thickness, vs):
    return replace(Profile.from_layers(thickness, vs), site="S0")


def test_the_power_is_the_integral_over_the_fault():
    source, f = fault(dip=50), np.array([1e-3, 1.0, 20.0])
    points = np.array([[0, 5.2, 0], [19, -3, 0], [60, 90, 0.0]])
    found = SpreadRadiator.of(source, Grid(f)).incident(points)[0]
    brune = source.moment / (1 + (f / (0.4906 * 3400 * (1e7 / source.moment) ** (1 / 3))) ** 2)
    level = 0.4 / (4 * np.pi * 2700 * 3400**3) * (2 * np.pi * f) ** 2 * brune

    def faded(along, down, point, frequency):
        r = 1000 * np.linalg.norm(source.segments[0].patch.at(along, down) - point)
        return np.exp(-2 * np.pi * np.sqrt(frequency) * r / (3400 * 10**2.3)) * (1000 / r) ** 2

    mean = [[dblquad(faded, 0, 1, 0, 1, (point, own), epsrel=1e-3)[0] for own in f] for point in points]
    np.testing.assert_allclose(np.sqrt(found), level * np.sqrt(mean) / 1000, rtol=0.01)


def test_a_point_is_the_same_by_either_summation():
    source = sa.make_source(5.5, 135, 35, 12)
    sites = places(source, [0, 20, 250], 0)
    np.testing.assert_allclose(
        motion(source, sites)[MEASURES], motion(source, sites, summation="phases")[MEASURES], rtol=0.005
    )


@pytest.mark.parametrize("options", [{}, ENSEMBLE], ids=["fault", "ensemble"])
@pytest.mark.parametrize("dip", [90, 35])
def test_dividing_the_fault_otherwise_changes_under_five_per_cent(dip, options):
    source, random = fault(dip=dip), np.random.default_rng(0)
    east, north = random.uniform(-1, 1, (2, 120)) * [[40], [1]] * [np.ones(120), np.geomspace(0.1, 100, 120)]
    sites = places(source, east, north, 10 ** random.uniform(2.3, 3, 120))
    whole = motion(source, sites, **options)[MEASURES]
    for other in (
        replace(source, subdivisions=7, slip_steps=1),
        *(divided(source, *n) for n in ((2, 1), (5, 3))),
    ):
        np.testing.assert_allclose(motion(other, sites, **options)[MEASURES], whole, rtol=0.05)


@pytest.mark.parametrize("north", [0, 3, 25])
def test_there_are_no_stripes(north):
    """Along the fault, ground of one kind shakes within 1 % of the mean of its neighbours 1 km to either side."""
    source = fault()
    sites = places(source, np.arange(-15, 15, 0.25), north)

    def ripple(**options):
        logs = np.log(motion(source, sites, linear=True, **options)[MEASURES].to_numpy(float))
        return abs(logs[4:-4] - (logs[:-8] + logs[8:]) / 2).max()

    assert ripple() < 0.01
    assert ripple(summation="phases") > 0.03


def test_a_segment_keeps_its_own_stress_drop_and_delay():
    source, grid = divided(fault(jma_magnitude=7.3), 2, 1), Grid(np.array([1e-4, 20.0]))
    first, second = source.segments
    changed = replace(source, segments=(first, replace(second, stress_drop=8e7, delay=10.0)))
    (power, duration), (more, longer) = (
        SpreadRadiator.of(own, grid).incident(np.array([[0, 30, 0.0]])) for own in (source, changed)
    )
    assert (more / power)[0] == pytest.approx([1, (1 + 8 ** (4 / 3)) / 2], rel=0.005)
    assert longer - duration == pytest.approx(10, abs=0.05)


def test_a_tapering_patch_is_weighted_by_area_whichever_edge_comes_first():
    source, corners = fault(), np.array([[-20, 0, 1], [20, 0, 1], [0, 0, 16], [0, 0, 16.0]])
    for own in (corners, corners[::-1]):
        triangle = replace(source, segments=(segment_of(source, Patch(own), source.moment),))
        rupture = SpreadRadiator.of(triangle, Grid(np.ones(2))).rupture
        assert rupture.places @ rupture.shares == pytest.approx([0, 0, 6000], abs=100)


def test_naming_a_sub_event_asks_for_the_papers_summation():
    source = fault()
    sites = places(source, [5], 10)
    phases = motion(source, sites, summation="phases")
    pd.testing.assert_frame_equal(motion(source, sites, sub_event="brune"), phases)
    assert motion(source, sites, sub_event="haskell")["pga"][0] < 0.7 * phases["pga"][0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"summation": "power", "sub_event": "haskell"}, "no sub-events"),
        ({"summation": "power", "as_published": True}, "no sub-events"),
        ({**ENSEMBLE, "as_published": True}, "goes without"),
        ({**ENSEMBLE, "deep_factor": 1.75}, "goes without"),
        ({**ENSEMBLE, "periods": [1, 15]}, "10 s or shorter"),
    ],
)
def test_options_that_contradict_each_other(options, message):
    sites = write("sites.csv", "lon,lat,avs30\n139.7,35.7,200\n")
    with pytest.raises(InputError, match=message):
        tools.scenario(write("source.toml", FAULT_SOURCE), sites=sites, output="out", **options)


def test_a_great_earthquake_is_flagged_and_sent_to_the_ensemble():
    sites = write("sites.csv", "lon,lat,avs30\n140.5,35.7,600\n")
    source = write("source.toml", POINT_SOURCE.replace("6.2", "8.1"))
    result = tools.scenario(source, sites=sites, output="out")
    assert table("out/motion.csv")["status"][0] == "great_earthquake"
    assert any("--bedrock-motion ensemble" in warning for warning in result.warnings)
    for source, options in ((fault(8.0), {}), (fault(8.1), ENSEMBLE)):
        assert (
            not motion(source, places(source, [0], 50), **options)["flags"][0] & MotionFlag.GREAT_EARTHQUAKE
        )


@pytest.mark.parametrize("magnitude", [5.5, 7.0, 8.0])
def test_inverse_random_vibration_gives_the_spectrum_back(magnitude):
    source, names = fault(magnitude), list(map(sa_name, MATCHED_PERIODS))
    sites = places(source, 0, [3, 30, 100], [150.0, 760, 300])
    median = predict("ensemble", source, *sites.iloc[:, 1:].to_numpy().T, names, fault_type="crustal").median
    target, duration = np.column_stack([median[name] for name in names]), np.array([10, 15, 30.0])
    meter = PeakMeter(frequency_grid(MATCHED_PERIODS, 1024), MATCHED_PERIODS)
    found = meter(compatible_power(meter, target, duration), duration)[:, 2:]
    np.testing.assert_allclose(found[1:], target[1:], rtol=0.05)
    # On soft ground by the fault, the long periods alone give more PGA than the models allow at the shortest.
    np.testing.assert_allclose(found[0, 3:], target[0, 3:], rtol=0.02)


def test_inverse_random_vibration_finds_a_known_fourier_spectrum():
    meter, duration = PeakMeter(frequency_grid(MATCHED_PERIODS, 512), MATCHED_PERIODS), np.array([12.0])
    f = meter.grid.frequency
    power = (f**2 / (1 + (f / 0.3) ** 2) * np.exp(-np.pi * 0.03 * f))[None] ** 2
    found, band = compatible_power(meter, meter(power, duration)[:, 2:], duration), (f > 0.15) & (f < 12)
    np.testing.assert_allclose(np.sqrt(found[0, band]), np.sqrt(power[0, band]), rtol=0.05)


def test_linear_generic_ground_gives_the_ensemble_itself_and_soft_ground_softens():
    source = fault()
    sites = places(source, 0, [3, 3, 150], [160.0, 900, 160])
    median = predict(
        "ensemble", source, *sites.iloc[:, 1:].to_numpy().T, MEASURES, fault_type="crustal"
    ).median
    linear, soft = (motion(source, sites, linear=own, **ENSEMBLE)[MEASURES] for own in (True, False))
    np.testing.assert_allclose(linear, pd.DataFrame(median), rtol=1e-4)
    near, rock, far = soft["sa_0.1"] / linear["sa_0.1"]
    assert near < 0.9
    assert (rock, far) == (pytest.approx(1, abs=1e-4), pytest.approx(1, abs=0.1))


def test_damping_and_bedrock_depth_act_on_the_ensemble():
    source = fault()
    sites = places(source, [0], 30)
    usual, damped, deep = (
        motion(source, sites, **ENSEMBLE, **own) for own in ({}, {"damping": 0.2}, {"depth": 3000})
    )
    assert damped["pga"][0] == pytest.approx(usual["pga"][0])
    assert damped["sa_0.3"][0] / usual["sa_0.3"][0] == pytest.approx(
        (5 / 20) ** 0.5, rel=0.1
    )  # as under white noise
    assert deep["sa_5"][0] > 1.1 * usual["sa_5"][0]


def test_a_log_of_the_generic_column_changes_nothing():
    source, generic = fault(), ShallowRules(SoilCurves()).generic(np.array([250.0]))
    sites, n = places(source, [0], 40, 250.0), generic.count[0]
    same = log([*generic.thickness[0, :n], np.inf], generic.vs[0, : n + 1])
    found = motion(source, sites, [same], **ENSEMBLE)
    assert found["column"][0] == "own"
    np.testing.assert_allclose(found[MEASURES], motion(source, sites, **ENSEMBLE)[MEASURES], rtol=0.03)


def test_rock_under_a_log_moves_less_than_the_engineering_base():
    """A thick layer of rock, logged or left as the half-space, is the same ground."""
    source = fault()
    sites = places(source, [0], 60)
    short, long = (
        motion(source, sites, [own], **ENSEMBLE)[MEASURES]
        for own in (log([10, np.inf], [200, 1500]), log([10, 40, np.inf], [200, 1500, 1500]))
    )
    np.testing.assert_allclose(short, long, rtol=0.1)
    generic = motion(source, sites.assign(avs30=30 / (10 / 200 + 20 / 1500)), **ENSEMBLE)
    assert short["sa_1"][0] < 0.8 * generic["sa_1"][0]


def test_quarter_wave_impedance():
    column = Columns.linear(np.array([[20.0, 1]]), np.array([[200.0, 800]]), np.array([[1800.0, 2000]]), 0.02)
    assert column.quarter_wave_impedance(np.array([10, 1.25, 1e-6]))[0] == pytest.approx(
        [3.6e5, 9.8e5, 1.6e6]
    )
    assert (column.depth_to(700)[0], column.avs30[0]) == pytest.approx((20, 30 / 0.1125))


def test_a_soft_log_shows_on_the_ensembles_map():
    """The log has the map's AVS30, but all its softness is in one layer that resonates near 0.5 s."""
    write_raster("avs30.tif", np.full((3, 40), 180.0), 139.95, 35.7 + 2 / 480)
    logs = write("log.csv", "site,lon,lat,thickness,vs\nA,140,35.7,14,100\nA,140,35.7,,600\n")
    source = write("source.toml", FAULT_SOURCE)
    for name, profiles in (("with", [logs]), ("without", None)):
        tools.scenario(source, avs30="avs30.tif", profiles=profiles, periods=[0.65], output=name, **ENSEMBLE)
    on_log, away = (
        at("with/motion.tif", lon, 35.701, 4) / at("without/motion.tif", lon, 35.701, 4)
        for lon in (140.001, 140.05)
    )
    assert on_log > 1.3
    assert away == 1


@pytest.mark.parametrize(("options", "most"), [({}, 0.32), (ENSEMBLE, 0.27)], ids=["fault", "ensemble"])
def test_the_sixteen_kobe_spectra(shared, options, most):
    near = table(shared / "events/kobe1995/observed.csv").query("rupture_distance <= 35").reset_index()
    source, periods = (
        read_source(ROOT / "notebooks/kobe1995.toml", Intake()),
        (0.1, 0.2, 0.3, 0.5, 1, 2, 3, 5),
    )
    found = motion(source, near[["site", "lon", "lat", "avs30"]], periods=periods, **options)
    assert rms(np.log10(near.filter(like="sa_") / found.filter(like="sa_")).to_numpy(float)) <= most


@pytest.mark.parametrize("event", ["kobe1995", "kumamoto2016", "osaka2018"])
def test_adding_power_is_no_worse_than_adding_phases(shared, event):
    seen, names = table(shared / "events" / event / "geomean.csv"), ["pga", "pgv", "sa_0.3", "sa_1", "sa_3"]
    source, sites = read_source(shared / "events" / event / "rupture.json", Intake()), seen.iloc[:, :4]
    power, phases = (
        np.nanmean(np.log10(seen[names] / motion(source, sites, summation=own)[names]) ** 2) ** 0.5
        for own in ("power", "phases")
    )
    assert power <= phases + 0.03
