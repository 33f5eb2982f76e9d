"""Time the ensemble beside OpenQuake's hazardlib, on the same sites, and check that their medians agree.

    python benchmarks/models.py

It needs the package openquake.engine. The target is 3 times hazardlib's speed. hazardlib is given the distances.
"""

import os
import tempfile
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import generated
import numpy as np
from measure import best_time
from openquake.hazardlib.gsim import boore_2014, morikawa_fujiwara_2013, zhao_2006
from openquake.hazardlib.imt import PGA, SA

import siteamp_geo
from siteamp_geo.arrays import Floats
from siteamp_geo.shaking.models import prediction
from siteamp_geo.shaking.models.rupture import Places, Rupture

SITES, PERIODS = 100_000, (0.1, 0.2, 0.3, 0.5, 1, 2, 3, 5)
MEASURES = ["pga", *(f"sa_{period:g}" for period in PERIODS)]
PEERS = (
    morikawa_fujiwara_2013.MorikawaFujiwara2013Crustal(),
    zhao_2006.ZhaoEtAl2006Asc(),
    boore_2014.BooreEtAl2014LowQ(),
)


def _theirs(context: np.recarray) -> Floats:
    """ln of the median in g, by model, measure and site."""
    results = np.zeros((len(PEERS), 4, len(MEASURES), SITES))
    for peer, result in zip(PEERS, results, strict=True):
        peer.compute(context, [PGA(), *map(SA, PERIODS)], *result)
    return results[:, 0]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "source.toml")).write_text(generated.SOURCE)
        source = siteamp_geo.read_source(path)
    lon, lat, avs30 = np.random.default_rng(0).uniform((138, 35, 150), (140, 37, 900), (SITES, 3)).T.copy()
    rupture = Rupture.of(source, "crustal", "strike-slip")
    places = Places.of(source, lon, lat, avs30, np.full(SITES, np.nan))
    columns = {
        "mag": rupture.magnitude,
        "hypo_depth": rupture.depth,
        "rake": 0.0,
        "lon": lon,
        "lat": lat,
        "vs30": avs30,
        "z1pt4": places.d1400(),
        "rrup": places.rrup,
        "rjb": places.rjb,
    }
    context = np.rec.fromarrays(np.broadcast_arrays(*columns.values()), names=list(columns))

    def ours() -> prediction.Prediction:
        return prediction.predict(
            "ensemble", source, lon, lat, avs30, MEASURES, fault_type="crustal", mechanism="strike-slip"
        )

    models = prediction.members("ensemble", "crustal")
    component = np.log([[model.over_geometric_mean(name) for name in MEASURES] for model in models])
    expected = 980.665 * np.exp((_theirs(context) - component[..., None]).mean(axis=0))
    np.testing.assert_allclose(list(ours().median.values()), expected, rtol=0.01)
    peer, whole = best_time(lambda: _theirs(context)), best_time(ours)
    parts = np.array_split(np.array([lon, lat, avs30, places.deep]), 7, axis=1)  # as `predict` cuts them
    distances = best_time(lambda: [Places.of(source, *part) for part in parts])
    print(
        f"ensemble: {whole:.3g} s, of which distances {distances:.3g} s; hazardlib, given them: {peer:.3g} s"
    )
    print(f"{peer / (whole - distances):.1f} × faster; {peer / whole:.1f} × with the distances")


if __name__ == "__main__":
    main()
