"""Run each case beside its peer, check that the answers agree, and print ratios and peak memory.

    python benchmarks/run.py [CASE ...]

The case `raster` needs jismesh-raster, which wants pandas 2: install it in an environment of its own, and
name its program in JISMESH_RASTER. The case `real` needs the folder that SITEAMP_SHARED_DATA names.
The case `national_scenario` is long, and runs only when it is named.
"""

import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
sys.path.append(str(ROOT / "tests"))  # the peers and the simulated records are set up as in the tests
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import generated
import jismesh.utils as jismesh
import numpy as np
import obspy
import pandas as pd
import peers
import pyrotd
import rasterio
import simulation
from measure import Cost, best_time, process, siteamp

import siteamp_geo
from siteamp_geo.io.files.archives import Member
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.records.knet import knet_text
from siteamp_geo.io.records.waveforms import read_traces
from siteamp_geo.records.record import GAL, Event, Trace

Row = tuple[str, str, str, str]  # case, ours, the peer, the figure
_LEVEL = 0.5  # m/s of Fourier amplitude: about 0.15 g, which halves the stiffness of the softest layers


def _versus(case: str, ours: float, peer: str, theirs: float) -> Row:
    own, other = (f"{1000 * time:.3g} ms" if time < 0.999 else f"{time:.3g} s" for time in (ours, theirs))
    return case, own, f"{peer} {other}", f"{theirs / ours:.1f} × faster"


def _pystrata_time() -> float:
    profile = peers.pystrata_profile()
    return best_time(lambda: peers.theirs(profile, _LEVEL))


def codes(folder: Path) -> Iterator[Row]:
    lon, lat = np.random.default_rng(0).uniform([129, 31], [145, 45], (10**6, 2)).T.copy()
    found = siteamp_geo.mesh_code(lon, lat, "250m")
    assert np.mean(found == jismesh.to_meshcode(lat, lon, 5)) > 0.999999
    np.testing.assert_allclose(siteamp_geo.mesh_centre(found)[::-1], jismesh.to_meshpoint(found, 0.5, 0.5))
    yield _versus(
        "1 M points to mesh codes",
        best_time(lambda: siteamp_geo.mesh_code(lon, lat, "250m")),
        "jismesh",
        best_time(lambda: jismesh.to_meshcode(lat, lon, 5), 2),
    )
    yield _versus(
        "1 M mesh codes to points",
        best_time(lambda: siteamp_geo.mesh_centre(found)),
        "jismesh",
        best_time(lambda: jismesh.to_meshpoint(found, 0.5, 0.5), 2),
    )


def column(folder: Path) -> Iterator[Row]:
    np.testing.assert_allclose(
        peers.ours(_LEVEL)[0][0], peers.theirs(peers.pystrata_profile(), _LEVEL)[0], rtol=0.02
    )
    yield _versus(
        "equivalent-linear column, one core",
        best_time(lambda: peers.ours(_LEVEL, copies=200)) / 200,
        "pyStrata",
        _pystrata_time(),
    )


def records(folder: Path) -> Iterator[Row]:
    values = (
        np.convolve(np.random.default_rng(0).normal(size=30_000), np.hanning(9), "same")
        * np.hanning(30_000)
        * 30
    )
    periods, pyrotd.processes = np.geomspace(0.1, 5, 100), 1
    ours, theirs = (
        (lambda: siteamp_geo.response_spectrum(values, 0.01, periods)),
        (lambda: pyrotd.calc_spec_accels(0.01, values, 1 / periods).spec_accel),
    )
    np.testing.assert_allclose(
        ours(), theirs(), rtol=0.08
    )  # pyRotd reads its peaks at as few as ten points in a period
    yield _versus("100 periods of 30,000 samples, one core", best_time(ours), "pyRotd", best_time(theirs))
    path = folder / "ABC0013004011200.EW2"
    path.write_text(
        knet_text(
            Trace(
                "",
                "ABC001",
                "surface",
                "EW",
                1.9e9,
                0.01,
                values,
                GAL,
                139,
                35,
                5,
                event=Event("", 1.9e9, 139, 35, 10),
            ),
            "",
        )
    )
    ours, theirs = (
        (lambda: read_traces(Member(path.name, path.read_bytes()), Intake())[1][0].data),
        (lambda: obspy.read(path, "KNET")[0]),
    )
    trace = theirs()
    np.testing.assert_allclose(ours(), 100 * trace.stats.calib * (trace.data - trace.data.mean()), atol=1e-6)
    yield _versus("reading K-NET ASCII", best_time(ours, 20), "ObsPy", best_time(theirs, 20))


def start(folder: Path) -> Iterator[Row]:
    yield "`siteamp --help`", f"{min(siteamp('--help').seconds for _ in range(5)):.2f} s", "", ""


def _check_given(table: Path, raster: Path) -> None:
    rows = pd.read_csv(table, comment="#", header=None, usecols=[0, 2]).sample(300, random_state=0)
    with rasterio.open(raster) as opened:
        np.testing.assert_allclose(
            [value[0] for value in opened.sample(zip(*siteamp_geo.mesh_centre(rows[0]), strict=True))],
            rows[2],
            rtol=1e-6,
        )


def raster(folder: Path) -> Iterator[Row]:
    table = generated.jshis_file(folder / "z.csv", generated.block(2_000_000))
    ours = min(
        (siteamp("map", table, "--model", "given", "-o", folder / "map") for _ in range(2)),
        key=lambda cost: cost.seconds,
    )
    _check_given(table, folder / "map/avs30.tif")
    case = "2 M mesh codes to AVS30 and ARV GeoTIFFs"
    if "JISMESH_RASTER" not in os.environ:
        yield case, str(ours), "not run: set JISMESH_RASTER", ""
        return
    pd.read_csv(table, comment="#", header=None, usecols=[0, 2]).to_csv(
        folder / "plain.csv", header=["mesh", "avs"], index=False
    )
    theirs = process(os.environ["JISMESH_RASTER"], folder / "plain.csv", folder / "peer.tif")
    with rasterio.open(folder / "peer.tif") as peer, rasterio.open(folder / "map/avs30.tif") as own:
        np.testing.assert_allclose(own.read(1), peer.read(1), rtol=1e-6)
    yield (
        case,
        str(ours),
        f"jismesh-raster, one layer: {theirs}",
        f"{theirs.seconds / ours.seconds:.1f} × faster",
    )


def national(folder: Path) -> Iterator[Row]:
    table = generated.jshis_file(folder / "z.csv", generated.like_japan(6_200_000))
    theirs = best_time(lambda: pd.read_csv(table, comment="#", header=None), 2)
    for name in ("mesh.parquet", "mesh.csv"):
        ours = siteamp("mesh", table, "-o", folder / name) + siteamp(
            "map", folder / name, "--model", "given", "-o", folder / "map"
        )
        _check_given(table, folder / "map/avs30.tif")
        yield (
            f"6.2 M J-SHIS rows, `mesh` and `map`, by {name}",
            str(ours),
            f"pandas.read_csv {theirs:.2f} s",
            f"{ours.seconds / theirs:.1f} × its time",
        )


def scenario(folder: Path) -> Iterator[Row]:
    (folder / "source.toml").write_text(generated.SOURCE)

    def run(cells: int, cores: int, *options: str) -> Cost:
        avs30 = generated.raster(folder / "avs30.tif", generated.block(cells))
        inputs = (folder / "source.toml", "--avs30", avs30, *options)
        return siteamp("scenario", *inputs, "-o", folder / f"out{cores}", cores=cores)

    run(100, 1)  # the kernels compile once for each installation
    alone, theirs = run(20_000, 1), _pystrata_time()
    yield (
        "`scenario`, 20,000 cells, whole process, one core",
        str(alone),
        f"pyStrata {1000 * theirs:.3g} ms a column",
        f"{theirs / alone.seconds * 141**2:.1f} × faster a cell",
    )
    for options in (("--bedrock-motion", "ensemble"), ("--summation", "phases")):
        run(100, 1, *options)
        yield f"the same with `{' '.join(options)}`", str(run(20_000, 1, *options)), "", ""
    one, two = run(100_000, 1), run(100_000, 2)
    with (
        rasterio.open(folder / "out1/motion.tif") as first,
        rasterio.open(folder / "out2/motion.tif") as second,
    ):
        np.testing.assert_array_equal(first.read(), second.read())
    yield (
        "`scenario`, 100,000 cells, two cores",
        str(two),
        f"one core: {one}",
        f"{one.seconds / two.seconds:.2f} × faster",
    )


def national_ensemble(folder: Path) -> Iterator[Row]:
    (folder / "source.toml").write_text(generated.SOURCE)
    avs30 = generated.raster(folder / "avs30.tif", generated.like_japan(6_200_000))
    cost = siteamp(
        "shake", folder / "source.toml", "--avs30", avs30, "--model", "ensemble", "-o", folder / "out"
    )
    yield "`shake --model ensemble`, 6.2 M cells", str(cost), "", ""


def national_scenario(folder: Path) -> Iterator[Row]:
    (folder / "source.toml").write_text(generated.SOURCE)
    cells = generated.like_japan(6_200_000)
    area = (folder / "source.toml", "--avs30", generated.raster(folder / "avs30.tif", cells))
    yield "`shake`, 6.2 M cells", str(siteamp("shake", *area, "-o", folder / "quick")), "", ""
    yield "`scenario`, 6.2 M cells", str(siteamp("scenario", *area, "-o", folder / "theory")), "", ""
    stations = generated.sites(1000, cells).eval("pgv = 300 / avs30").eval("sa_1 = 3000 / avs30")
    stations.to_csv(folder / "observed.csv", index=False)
    cost = siteamp("correct", folder / "theory", folder / "observed.csv", "-o", folder / "corrected")
    yield "`correct` of that, 1,000 stations, two measures", str(cost), "", ""


def _sized(command: str, folder: Path, scale: int) -> Cost:
    out = ("-o", folder / ("out.parquet" if command in ("sites", "mesh") else command))
    if command == "sites":
        return siteamp("sites", generated.profiles(folder / "logs.csv", 5000 * scale), *out)
    if command == "invert":
        return siteamp(
            "invert",
            simulation.write_network(folder / "network", events=10 * scale, stations=12)[0],
            "--unit",
            "gal",
            *out,
        )
    if command == "correct":
        (folder / "source.toml").write_text(generated.SOURCE)
        cells = generated.block(100_000 * scale)
        siteamp_geo.tools.shake(
            folder / "source.toml",
            avs30=generated.raster(folder / "avs30.tif", cells),
            output=folder / "theory",
        )
        generated.sites(200 * scale, cells).eval("pgv = 3000 / avs30").to_csv(
            folder / "observed.csv", index=False
        )
        return siteamp("correct", folder / "theory", folder / "observed.csv", *out)
    if command == "mesh":
        generated.mesh_and_sites(folder, 100_000 * scale, 5000 * scale)
        return siteamp("mesh", folder / "z.csv", "--elevation", folder / "dem.tif", *out)
    return (
        siteamp("fit", folder / "joined.csv", *out)
        if command == "fit"
        else siteamp(
            "map", folder / "mesh.parquet", "--model", folder / "fit", "--sites", folder / "sites.csv", *out
        )
    )


def scaling(folder: Path) -> Iterator[Row]:
    sizes = {
        "sites": "5,000 logs",
        "mesh": "100,000 cells",
        "fit": "5,000 sites",
        "map": "100,000 cells, 5,000 sites, kriged",
        "correct": "100,000 cells, 200 stations",
        "invert": "120 records",
    }
    for name in ("1", "10"):
        (folder / name).mkdir()
    for command, size in sizes.items():
        usual, large = (_sized(command, folder / str(scale), scale) for scale in (1, 10))
        yield (
            f"`{command}`, {size}",
            str(usual),
            f"ten times that: {large}",
            f"{large.seconds / usual.seconds:.1f} × time, {large.megabytes / usual.megabytes:.1f} × memory",
        )


def real(folder: Path) -> Iterator[Row]:
    data = Path(os.environ.get("SITEAMP_SHARED_DATA", ROOT.parent / "shared/data"))
    if not data.is_dir():
        yield "real data", "not run: set SITEAMP_SHARED_DATA", "", ""
        return
    gis = data / "gis"
    layers = (
        gis / "landform_250m.tif",
        "--elevation",
        gis / "elevation_kanto_250m.tif",
        "--elevation",
        gis / "elevation_japan_1km.tif",
        "--rivers",
        gis / "rivers.geojson",
    )
    for name, box in (("Kanto", ("--bbox", "139,35.1,141,36.6")), ("all 1.38 M cells", ())):
        cost = siteamp("mesh", *layers, *box, "-o", folder / "mesh.csv") + siteamp(
            "map", folder / "mesh.csv", "-o", folder / "map"
        )
        yield f"GSI landforms, {name}, `mesh` and `map`", str(cost), "", ""
    observed, area = (
        data / "events/kobe1995/observed.csv",
        ("--avs30", folder / "map/avs30.tif", "--bbox", "134.8,34.4,135.8,35"),
    )
    cost = siteamp(
        "scenario", ROOT / "notebooks/kobe1995.toml", *area, "--sites", observed, "-o", folder / "kobe"
    ) + siteamp("correct", folder / "kobe", observed, "-o", folder / "corrected")
    yield "Kobe and Osaka at 250 m, `scenario` and `correct`", str(cost), "", ""


def main(names: list[str]) -> None:
    usual = (start, codes, column, records, raster, national, national_ensemble, scenario, real, scaling)
    cases = {case.__name__: case for case in (*usual, national_scenario)}
    print("| case | siteamp | beside it | figure |\n|---|---|---|---|")
    for name in names or [case.__name__ for case in usual]:
        with tempfile.TemporaryDirectory() as folder:
            for row in cases[name](Path(folder)):
                print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
