"""The resonance of a log, against its own transfer function; and logs that reach no base."""

import numpy as np
import pandas as pd
import pytest
from helpers import band, table, write, write_mesh
from scipy.signal import find_peaks
from test_sites import one, sites_of

from siteamp_geo import read_profiles, tools

pytestmark = pytest.mark.usefixtures("here")


def write_logs(logs):
    rows = (
        f"{site},{139.61 + i / 2000},35.61,{depth + 1.15},{n}\n"
        for i, (site, values) in enumerate(logs.items())
        for depth, n in enumerate(values)
    )
    return write("logs.csv", "site,lon,lat,test_depth,n_value\n" + "".join(rows))


def first_peaks(*files):
    tools.transfer(files, output="transfer", fmax=100)
    return pd.Series(
        {
            site: next(iter(rows["frequency"].to_numpy()[find_peaks(rows["outcrop"])[0]]), np.nan)
            for site, rows in table("transfer/transfer.csv").groupby("site")
        }
    )


def noisy_log(rng, base):
    """One to four soft strata with scatter and the odd stone, on a base or not."""
    strata = [np.full(rng.integers(2, 12), rng.uniform(1, 15)) for _ in range(rng.integers(1, 5))]
    n = np.concatenate(strata)
    n = np.minimum(n * rng.lognormal(0, 0.4, len(n)), 30)
    n[rng.integers(len(n) - 1)] = rng.choice([0, 60])
    return np.append(n, rng.uniform(50, 150, rng.integers(3, 9) * base)).round()


def test_f0_of_noisy_logs_is_near_the_first_peak_or_flagged():
    rng = np.random.default_rng(2008)
    logs = write_logs({f"{'base' if i % 3 else 'soft'}{i}": noisy_log(rng, bool(i % 3)) for i in range(150)})
    sites = sites_of(logs).set_index("site")
    flagged, soft = sites["status"].str.contains("no_base"), sites.index.str.startswith("soft")
    assert (sites["f0"] / first_peaks(logs))[sites.index[~flagged]].between(1 / 1.5, 1.5).all()
    assert flagged[soft].all()
    assert flagged[~soft].mean() < 0.05


def test_one_layer_on_a_base_resonates_at_a_quarter_wave():
    site = one("0,20,4 20,30,50", "top,bottom,n_value")
    assert site["f0"] == pytest.approx(89.8 * 4**0.341 / 80)
    assert site["first_peak"] == pytest.approx(site["f0"], rel=0.02)


@pytest.mark.parametrize(
    ("n", "based"),
    [
        ([1, 1, 9] + [2] * 30, False),
        ([2] * 10 + [60, 60] + [3] * 10, False),  # a thin bed
        ([60] * 5 + [2] * 20, False),  # a crust
        ([2] * 20 + [60, 60], False),
        ([2] * 20 + [60] * 3, True),
        ([2] * 20 + [60] * 5 + [25] + [60] * 2, True),
    ],
)
def test_what_counts_as_a_base(n, based):
    assert ("no_base" not in sites_of(write_logs({"A": n}))["status"][0]) == based


def test_deep_soft_ground_does_not_resonate_at_its_first_step():
    site = sites_of(write_logs({"A": [1, 1, 9] + [2] * 30})).iloc[0]
    assert site["f0"] < 1.5


def test_measured_logs_need_a_base_unless_a_frequency_was_observed():
    assert one("0,2,80 2,20,130 20,30,200", vsb=600)["status"] == "no_base"
    write("peaks.csv", "site,frequency\nA,1.5\n")
    assert (
        one("0,2,80 2,20,130 20,30,200", vsb=600, frequencies="peaks.csv")["status"] == "observed_frequency"
    )


def test_no_base_stays_out_of_vsbar_fits_and_maps_but_not_of_avs30():
    logs = {f"B{i}": [3 + i] * 12 + [60] * 20 for i in range(6)} | {"soft": [1, 1, 2] * 11}
    sites = sites_of(write_logs(logs))
    write_mesh("mesh.csv", (139.6, 35.6, 139.625, 35.625))
    tools.join("out.csv", "mesh.csv", output="joined.csv")
    tools.fit("joined.csv", output="fit")
    assert table("fit/left_out.csv").to_numpy().tolist() == [["soft", "vsbar", "the log reaches no base"]]
    sites[:-1].to_csv("based.csv", index=False)
    for name in ("out", "based"):
        tools.map("mesh.csv", sites=f"{name}.csv", output=name)
    np.testing.assert_array_equal(band("out/vsbar.tif"), band("based/vsbar.tif"))
    sites.drop(columns="first_peak").to_csv("old.csv", index=False)
    assert "sites` again" in " ".join(tools.map("mesh.csv", sites="old.csv", output="old").warnings)


def test_real_logs(shared, public):
    files = [shared / "sites/tokyo_boring_spt.csv", public / "boring/kunijiban_3.00.xml"]
    sites = sites_of(*files).set_index("site")
    assert (sites["f0"] / first_peaks(*files)).between(1 / 1.5, 1.5).all()
    assert not sites["status"].str.contains("no_base").any()
    assert read_profiles(files[1])[0].n_value[3:].min() == 60  # its totals of 50 are written as 5
