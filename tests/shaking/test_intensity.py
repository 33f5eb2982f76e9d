"""JMA's classes, the same in tables, styles and figures."""

from decimal import ROUND_FLOOR, ROUND_HALF_UP, Decimal
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from helpers import POINT_SOURCE, write
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from siteamp_geo import tools
from siteamp_geo.io.gis import qml
from siteamp_geo.report import styles
from siteamp_geo.report.maps import point_map
from siteamp_geo.shaking.intensity import CLASSES, class_index

pytestmark = pytest.mark.usefixtures("here")
ON_LIMITS = {
    4.5: "5-",
    5.0: "5+",
    5.5: "6-",
    6.0: "6+",
    6.5: "7",
    3.5: "4",
    4.495: "5-",
    4.494: "4",
    4.9: "5-",
}
COLOURS = {"4": "#fae696", "5-": "#ffe600", "5+": "#ff9900", "6-": "#ff2800", "6+": "#a50021", "7": "#b40068"}


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_every_thousandth_is_classed_as_by_decimal_arithmetic(kind):
    exact = [Decimal(number) / 1000 for number in range(-500, 7500)]
    reported = [
        v.quantize(Decimal("0.01"), ROUND_HALF_UP).quantize(Decimal("0.1"), ROUND_FLOOR) for v in exact
    ]
    expected = [sum(v >= limit for limit in (0.5, 1.5, 2.5, 3.5, 4.5, 5, 5.5, 6, 6.5)) for v in reported]
    assert class_index(np.array([float(v) for v in exact], kind)).tolist() == expected
    assert class_index([np.nan]).tolist() == [-1]


def test_a_corrected_station_on_a_limit_gets_the_upper_class():
    lon, lat = np.random.default_rng(1).uniform(0, 0.3, (2, len(ON_LIMITS))) + np.array([[139.5], [35.5]])
    sites = pd.DataFrame({"site": list("abcdefghi"), "lon": lon, "lat": lat})
    sites.assign(avs30=300).to_csv("sites.csv", index=False)
    sites.assign(intensity=list(ON_LIMITS)).to_csv("observed.csv", index=False)
    tools.shake(write("source.toml", POINT_SOURCE), sites="sites.csv", output="quick")
    tools.correct("quick", "observed.csv", output="out")
    assert pd.read_csv("out/motion.csv", dtype=str)["intensity_class"].tolist() == list(ON_LIMITS.values())


def test_figures_and_qgis_styles_give_jmas_colours(here):
    values, expected = np.array(list(ON_LIMITS), np.float32), [COLOURS[name] for name in ON_LIMITS.values()]
    figure = Figure()
    point_map(styles.INTENSITY, 139 + values, 30 + values, values).draw(figure)
    assert [to_hex(colour) for colour in figure.axes[0].collections[0].get_facecolors()] == expected
    qml.write_classes(here / "a.qml", styles.INTENSITY)
    items = list(ElementTree.parse("a.qml").iter("item"))  # QGIS takes the first whose value is not exceeded
    assert [
        next(i.get("color") for i in items if float(v) <= float(i.get("value"))) for v in values
    ] == expected
    assert CLASSES[3].colour == "#0041ff"
