"""A real `dask scheduler` and `dask worker` processes on loopback."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import FAULT_SOURCE, LOG, ROOT, band, write, write_raster

from siteamp_geo import SiteampError, progress, tools

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.usefixtures("here")


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{probe.getsockname()[1]}"


@contextlib.contextmanager
def cluster(workers, **variables):
    """Each process runs in an empty folder of its own, where the client's relative paths mean nothing."""
    address, children = free_address(), []
    commands = [
        [
            "scheduler",
            "--host",
            "127.0.0.1",
            "--port",
            address.split(":")[-1],
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
    ]
    commands += [
        [
            "worker",
            address,
            "--host",
            "127.0.0.1",
            "--nthreads",
            "1",
            "--no-nanny",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
    ] * workers
    try:
        for number, command in enumerate(commands):
            Path(f"node{number}").mkdir()
            children.append(
                subprocess.Popen(
                    [sys.executable, "-m", "dask", *command],
                    cwd=f"node{number}",
                    env={**os.environ, **variables},
                    stderr=subprocess.DEVNULL,
                )
            )
        with distributed.Client(address, timeout=90) as client:
            client.wait_for_workers(workers, timeout=90) if workers else None
        yield address, children
    finally:
        for child in children:
            child.kill()
            child.wait()


class Kills:
    """Kills a process when a quarter of the cells are done."""

    def __init__(self, process):
        self.process = process

    def progress(self, task, fraction):
        if task == "Computing cells" and fraction > 0.25:
            self.process.kill()

    def message(self, level, text):
        """Messages are of no interest here."""


def test_a_cluster_gives_identical_results_though_a_worker_dies(demo):
    inputs = {
        "source": write("source.toml", FAULT_SOURCE),
        "profiles": [write("log.csv", LOG)],
        "avs30": write_raster("avs30.tif", np.random.default_rng(0).uniform(150, 600, (100, 100))),
    }
    sites = write("sites.csv", "site,lon,lat,avs30\nA,139.7,35.7,200\nB,139.9,35.7,160\n")
    records = shutil.copytree(demo / "input/records", "records")
    with cluster(2) as (address, (_, *workers)):
        for name, scheduler in (("far", address), ("near", None)):
            tools.spectra([records], output=f"{name}/spectra.csv", scheduler=scheduler)
            tools.ratio([records], output=f"{name}/ratio", scheduler=scheduler)
            with progress.listening(Kills(workers[0])):
                tools.scenario(**inputs, output=name, scheduler=scheduler)
            tools.scenario(
                inputs["source"],
                sites=sites,
                profiles=inputs["profiles"],
                bedrock_motion="ensemble",
                output=f"{name}/ensemble",
                scheduler=scheduler,
            )
        assert [worker.poll() is None for worker in workers] == [False, True]
    for number in range(1, 12):
        np.testing.assert_array_equal(band("far/motion.tif", number), band("near/motion.tif", number))
    for name in ("motion.csv", "ensemble/motion.csv", "spectra.csv", "ratio/curves.csv"):
        assert Path("far", name).read_bytes() == Path("near", name).read_bytes()


def test_a_run_whose_scheduler_dies_stops_and_resumes():
    source = write("source.toml", FAULT_SOURCE)
    avs30 = write_raster("avs30.tif", np.random.default_rng(0).uniform(150, 600, (100, 100)))
    with (
        cluster(1) as (address, (scheduler, _)),
        progress.listening(Kills(scheduler)),
        pytest.raises(SiteampError, match="failed during the run"),
    ):
        tools.scenario(source, avs30=avs30, output="out", scheduler=address)
    assert any("Resumed" in note for note in tools.scenario(source, avs30=avs30, output="out").notes)


def run_on(address):
    tools.scenario(
        write("source.toml", FAULT_SOURCE), profiles=[write("log.csv", LOG)], output="out", scheduler=address
    )


def test_an_unreachable_scheduler():
    with pytest.raises(SiteampError, match="No Dask scheduler answers"):
        run_on(free_address())


def test_a_scheduler_without_workers():
    with cluster(0) as (address, _), pytest.raises(SiteampError, match="has no workers"):
        run_on(address)


def test_a_worker_of_another_version():
    for folder in ("siteamp_geo", "data_schema"):
        shutil.copytree(ROOT / folder, f"old/{folder}")
    write("old/siteamp_geo/version.py", '__version__ = "0.0.1"')
    with (
        cluster(1, PYTHONPATH=str(Path("old").resolve())) as (address, _),
        pytest.raises(SiteampError, match=r"A worker has siteamp_geo 0\.0\.1"),
    ):
        run_on(address)
