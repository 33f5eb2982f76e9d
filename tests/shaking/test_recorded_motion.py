"""The headline figures of docs/validation.md, from the real records and by the script that makes its tables."""

import runpy

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

pytestmark = pytest.mark.filterwarnings("ignore::siteamp_geo.errors.SiteampWarning")
script = runpy.run_path(str(ROOT / "benchmarks/validation.py"))
rms, coverage, EVENTS = script["rms"], script["coverage"], script["EVENTS"]


def manual(label):
    """The figures in a row of the manual's tables."""
    lines = (ROOT / "docs/validation.md").read_text(encoding="utf-8").splitlines()
    (row,) = (line for line in lines if line.startswith(f"| {label} |"))
    return [float(cell.strip(" *%")) for cell in row.split("|")[2:-1]]


def by_column(found):
    return [*(found[name] for name in EVENTS), pd.concat(found[name] for name in EVENTS), found["16 spectra"]]


@pytest.fixture(scope="module")
def cases(shared):
    return script["read_cases"](shared)


@pytest.mark.parametrize(
    ("label", "method", "kobe"),
    [
        ("`shake --model ensemble`", lambda case: case.ensemble, 0.25),
        ("`scenario`", lambda case: case.scenario(), 0.32),
        ("`scenario --bedrock-motion ensemble`", lambda case: case.scenario(bedrock_motion="ensemble"), 0.27),
    ],
)
def test_methods_give_the_manuals_errors(cases, label, method, kobe):
    errors = list(map(rms, by_column({name: case.errors(method(case)) for name, case in cases.items()})))
    np.testing.assert_allclose(errors, manual(label), atol=0.003)
    assert errors[-1] <= kobe


def test_kriging_gives_the_manuals_errors_and_an_honest_sigma(cases):
    found = by_column({name: case.corrected() for name, case in cases.items()})
    errors = [rms(own["loo_kriging"]) for own in found]
    np.testing.assert_allclose(errors, manual("… `--method kriging`"), atol=0.002)
    assert errors[4] <= 0.21
    assert all(0.63 <= coverage(own) <= 0.73 for own in found[:5])


def test_the_sigma_covers_stations_that_nothing_was_fitted_to(cases):
    assert 0.63 <= coverage(cases["Osaka"].held_out()) <= 0.73


def test_station_terms_give_the_manuals_gain(shared):
    own = pd.concat(script["with_terms"](shared).values())
    errors = rms(own["loo_kriging"] + own["station_term"]), rms(own["loo_kriging"])
    np.testing.assert_allclose(errors, manual("together")[1:3], atol=0.002)
