"""The report's map, in headless Chromium. With SITEAMP_REQUIRE_BROWSER set, a missing browser is a failure.

The tests know nothing of the script: they find a cell by its colour in a screenshot, and click there.
"""

import io
import json
import os
import shutil
from decimal import ROUND_DOWN, ROUND_HALF_UP, Decimal
from importlib.util import find_spec

import numpy as np
import pytest
import shapely
from PIL import Image, ImageColor
from pyproj import Geod

from siteamp_geo import use_language
from siteamp_geo.report import styles
from siteamp_geo.report.page import Section, render
from siteamp_geo.report.viewer import Categories, Layer, Viewer
from siteamp_geo.shaking import intensity
from siteamp_geo.spatial.cells import Cells

FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
    --disable-component-update --disable-sync --disable-dev-shm-usage --force-color-profile=srgb"""
MARKUP = "</script><b>"
SEVEN, LIME = styles.INTENSITY.colours[-1], "#00ff00"
GEOD = Geod(ellps="GRS80")


def block(lon, lat, height, width, split):
    row, column = np.divmod(np.arange(height * width, dtype=np.int32), width)
    return Cells(row + round(lat * 120 * split), column + round((lon - 100) * 80 * split), split)


def centre_of(cells, number):
    return np.ravel(cells[[number]].centres())


def is_at(answer, cells, number):
    given = np.array(answer["Cell centre (lon,lat)"].split(","), float)
    return given == pytest.approx(centre_of(cells, number), abs=1e-6)


def texts(layer):
    answers = layer.answers()
    return [answers.texts[i - 1] if i else None for i in answers.index]


# 9 by 12 cells of 250 m, counted from the south-west. One has intensity 7, and another is a lime-coloured fan.
CELLS, STRONG, FAN, EMPTY = block(139.7, 35.8, 9, 12, 4), 4 * 12 + 5, 2 * 12 + 8, 5 * 12 + 5


def town():
    number = np.arange(len(CELLS))
    west, south, east, north = CELLS.frame.bounds
    middle = CELLS[[7]].corners()[0][0]
    shaking = np.select([number == STRONG, number == FAN, number == EMPTY], [6.4951, 4.9949, np.nan], 5.2)
    lake = shapely.Point(centre_of(CELLS, STRONG - 12)).buffer(0.0005)
    lon, lat = CELLS[[FAN]].corners()[:2]
    return Viewer(
        cells=CELLS,
        layers=[
            Categories(f"Flags{MARKUP}", number % 2, ["even", f"odd{MARKUP}"], None),
            Layer(styles.INTENSITY, shaking, 2),
            Layer(styles.AVS30, 150.2 + number, 0),
            Categories(
                "Landform", (number == FAN) * 2, ["hill", "unused", "fan"], ["#c9b26b", "#000000", LIME]
            ),
        ],
        districts=[
            (MARKUP, shapely.box(west, south, middle, north)),
            ("東町", shapely.box(middle, south, east, north)),
        ],
        land=shapely.box(west, south, east, north) - lake,
        points=[(f"B-1{MARKUP}", lon[0], lat[0]), ("nowhere", np.nan, np.nan)],
    )


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver and find_spec("selenium")):
        (pytest.fail if os.environ.get("SITEAMP_REQUIRE_BROWSER") else pytest.skip)(
            "chromium, chromedriver and selenium are not all installed"
        )
    from selenium import webdriver

    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in (
        *FLAGS.split(),
        "--host-resolver-rules=MAP * ~NOTFOUND",
        f"--user-data-dir={tmp_path_factory.mktemp('chromium')}",
        *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
    ):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"performance": "ALL", "browser": "ALL"})
    # Given the driver's path, Selenium downloads nothing and sends no statistics.
    with webdriver.Chrome(options, webdriver.ChromeService(executable_path=driver)) as started:
        yield started


class Page:
    """A report, opened from a file, and what a reader can do with it. Places are in the window's pixels."""

    def __init__(self, browser, path, *viewers, width=1200, ratio=1):
        self.browser, self.address, self.ratio = browser, path.as_uri(), ratio
        sections = [Section("Map", "Text", viewer=viewer) for viewer in viewers]
        facts = {"warnings": [], "counts": [], "notes": [], "options": {}, "inputs": []}
        path.write_text(render("Town", sections, False, **facts), encoding="utf-8")
        self.send(
            "Emulation.setDeviceMetricsOverride",
            width=width,
            height=1100,
            deviceScaleFactor=ratio,
            mobile=False,
        )
        browser.get("about:blank")
        for log in ("performance", "browser"):
            browser.get_log(log)
        browser.get(self.address)
        self.settle()

    def send(self, command, **values):
        self.browser.execute_cdp_cmd(command, values)

    def settle(self):
        self.browser.execute_async_script("""const done = arguments[0], look = () =>
            document.querySelector("[aria-busy=true]") ? requestAnimationFrame(look) : done();
            requestAnimationFrame(() => requestAnimationFrame(look));""")

    def all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def one(self, selector):
        return self.all(selector)[0]

    def press(self, selector):
        self.one(selector).click()
        self.settle()

    def keys(self, keys):
        self.one("canvas").send_keys(keys)
        self.settle()

    def choose(self, text):
        next(option for option in self.all("option") if option.text == text).click()
        self.settle()

    def mouse(self, kind, x, y, **more):
        self.send("Input.dispatchMouseEvent", type=kind, x=float(x), y=float(y), **more)

    def drag(self, start, end):
        self.mouse("mousePressed", *start, button="left", clickCount=1)
        self.mouse("mouseMoved", *end, button="left")
        self.mouse("mouseReleased", *end, button="left", clickCount=1)
        self.settle()

    def touch(self, *steps):
        for kind, fingers in zip(
            ["touchStart", *["touchMove"] * (len(steps) - 1), "touchEnd"], [*steps, []], strict=True
        ):
            points = [{"x": float(x), "y": float(y), "id": i} for i, (x, y) in enumerate(fingers)]
            self.send("Input.dispatchTouchEvent", type=kind, touchPoints=points)
            self.settle()

    def answer(self):
        return dict(
            self.browser.execute_script(
                """return [...document.querySelectorAll(".answer tr")].map(row => [...row.cells].map(cell => cell.textContent))"""
            )
        )

    def click(self, x, y):
        self.drag((x, y), (x, y))
        return self.answer()

    def screen(self):
        return np.asarray(Image.open(io.BytesIO(self.browser.get_screenshot_as_png())).convert("RGB"))

    def colour(self, x, y):
        return "#" + bytes(self.screen()[int(y * self.ratio), int(x * self.ratio)]).hex()

    def patch(self, colour):
        """The centre and the size of what has this colour on the map."""
        y, x = np.nonzero((self.screen() == ImageColor.getrgb(colour)).all(axis=2))
        box, found = self.one("canvas").rect, np.column_stack([x, y]) / self.ratio
        inside = found - (box["x"], box["y"])
        found = found[((inside >= 0) & (inside < (box["width"], box["height"]))).all(axis=1)]
        low, high = found.min(axis=0), found.max(axis=0) + 1 / self.ratio
        return (low + high) / 2, high - low

    def metres_per_pixel(self):
        length, unit = self.one(".scale span").text.split()
        return float(length) * {"m": 1, "km": 1000}[unit] / self.one(".scale div").rect["width"]

    def requests(self):
        events = [json.loads(entry["message"])["message"] for entry in self.browser.get_log("performance")]
        return [
            own["params"]["request"]["url"] for own in events if own["method"] == "Network.requestWillBeSent"
        ]


@pytest.fixture
def show(browser, tmp_path):
    """Opens a page. Whatever the test did, it must have asked for nothing but itself, and logged no error."""
    pages = []

    def opened(*viewers, **screen):
        pages.append(Page(browser, tmp_path / "地盤 report.html", *viewers, **screen))
        return pages[0]

    yield opened
    assert pages[0].requests() == [pages[0].address]
    assert browser.get_log("browser") == []


def test_intensity_is_rounded_as_jma_does_and_agrees_with_its_class():
    exact = [Decimal(number) / 1000 for number in range(7500)]
    given = [
        own.quantize(Decimal("0.01"), ROUND_HALF_UP).quantize(Decimal("0.1"), ROUND_DOWN) for own in exact
    ]
    names = np.array(styles.INTENSITY.labels)[
        np.digitize(np.array(given, float), [0.5, 1.5, 2.5, 3.5, 4.5, 5, 5.5, 6, 6.5])
    ]
    wanted = [f"{name} (instrumental intensity {value})" for name, value in zip(names, given, strict=True)]
    for kind in (np.float64, np.float32):
        assert texts(Layer(styles.INTENSITY.titled("Largest"), np.array(exact, kind), 2)) == wanted


def test_intensity_on_the_very_edge_of_a_class():
    edges = np.array(intensity.EDGES)
    for values, step in ((edges, -0.1), (np.nextafter(edges, 9), 0)):
        shown = [text.split()[-1] for text in texts(Layer(styles.INTENSITY, values, 1))]
        assert shown == [f"{own.limit + step:.1f})" for own in intensity.CLASSES[1:]]


def test_the_colour_comes_from_the_unrounded_value():
    layer = Layer(styles.AVS30, np.array([179.9, 180, 180.1, np.nan]), 0)
    answers = layer.answers()
    entries = [answers.entries[i - 1] for i in answers.index[:3]]
    assert texts(layer) == ["180 m/s", "180 m/s", "180 m/s", None]
    assert [answers.labels[i] for i in entries] == ["160 – 180 m/s", "160 – 180 m/s", "180 – 210 m/s"]
    assert [answers.colours[i] for i in entries] == [styles.AVS30.colours[i] for i in (2, 2, 3)]
    assert texts(Layer(styles.RESIDUAL, np.array([-0.004, -0.126]), 2)) == ["0.00 (log10)", "-0.13 (log10)"]


@pytest.mark.parametrize(
    "layer", [Layer(styles.ARV, np.ones(3), 2), Categories("Flags", np.zeros(108, int), ["none"])]
)
def test_layers_that_make_no_map_are_refused(layer):
    with pytest.raises(ValueError, match="A viewer needs"):
        Viewer(CELLS, [layer], [], None)


def test_a_click_answers_for_exactly_that_cell(show):
    page = show(town())
    page.press(".show-districts")
    centre, size = page.patch(SEVEN)
    page.click(*centre)
    assert is_at(page.answer(), CELLS, STRONG)
    position = page.answer()["Cell centre (lon,lat)"]
    for corner in ((-1, -1), (1, 1)):
        assert page.click(*centre + corner * (size / 2 - 2)) == {
            "District at the click": MARKUP,
            "Cell centre (lon,lat)": position,
            f"Flags{MARKUP}": f"odd{MARKUP}",
            "JMA intensity": "7 (instrumental intensity 6.5)",
            "AVS30": "203 m/s",
            "Landform": "hill",
        }
    assert page.one(".answer code").text == f"siteamp explain DIR --at {position}"
    assert page.colour(centre[0] - size[0] / 2, centre[1]) < "#40"  # the mark
    assert MARKUP in [option.text for option in page.all("option")]
    assert page.all("b") == []
    assert page.click(centre[0] + size[0] / 2 + 2, centre[1])["AVS30"] == "204 m/s"
    above = page.click(centre[0], centre[1] - size[1] / 2 - 2)
    assert (above["JMA intensity"], above["AVS30"]) == ("no value", "215 m/s")


def test_cells_have_their_true_shape_and_end_at_the_shore(show):
    page = show(town())
    page.press(".show-districts")
    centre, size = page.patch(SEVEN)
    west, south, east, north = (edge[0] for edge in CELLS[[STRONG]].corners())
    metres = GEOD.inv(west, south, east, south)[2], GEOD.inv(west, south, west, north)[2]
    assert size == pytest.approx(np.array(metres) / page.metres_per_pixel(), abs=1.5)
    lake, five = centre + size * (0, 1), styles.INTENSITY.colours[6]
    assert page.colour(centre[0] + size[0] / 2, centre[1]) == five  # no blend at the edge
    assert (page.colour(*lake), page.colour(*lake + size * (0.4, 0))) == ("#eef3f7", five)
    assert page.click(*lake) == {}
    assert page.one(".answer").text == "This place is outside the mapped area."


def test_the_legend_follows_the_layer(show):
    page = show(town())
    assert [option.text for option in page.all(".layers option")] == ["JMA intensity", "AVS30", "Landform"]
    assert [item.text for item in page.all(".legend li")][:3] == ["7", "6+", "6−"]
    page.choose("Landform")
    assert page.one(".legend").text.splitlines() == ["Landform", "hill", "fan", "no value"]
    answer = page.click(*page.patch(LIME)[0])
    assert (answer["District at the click"], answer["Landform"]) == ("東町", "fan")
    assert answer["JMA intensity"] == "5− (instrumental intensity 4.9)"
    assert answer["Borings in the cell"] == f"B-1{MARKUP}"  # on the cell's south-west corner


def test_zooming_and_panning(show):
    page = show(town())
    page.press(".show-districts")
    centre, size = page.patch(SEVEN)

    def check(factor, place=None):
        now, grown = page.patch(SEVEN)
        assert grown == pytest.approx(size * factor, abs=3)
        assert place is None or now == pytest.approx(place, abs=2)

    page.press(".in")
    check(2)
    page.press(".out")
    check(1, centre)
    page.mouse("mouseWheel", *centre, deltaX=0, deltaY=-240)
    page.settle()
    check(2, centre)
    page.drag(centre, centre + np.array([70, -50]))
    check(2, centre + np.array([70, -50]))
    assert page.answer() == {}  # a drag is no click
    page.keys("0\ue014\ue015")  # right and down
    check(1, centre - 40)
    page.keys("+")
    check(2)
    page.keys("-\ue007")  # Enter
    assert is_at(page.answer(), CELLS, STRONG - 12 + 1)
    page.press(".whole")
    page.touch(*([centre - (gap, 0), centre + np.array([gap, 0])] for gap in (30, 45, 60)))
    check(2, centre)
    page.touch([centre])
    assert is_at(page.answer(), CELLS, STRONG)


def test_a_narrow_screen_in_japanese(show):
    with use_language("ja"):
        page = show(town(), width=360, ratio=2)
    assert page.browser.execute_script("return document.documentElement.scrollWidth") <= 360
    assert "7 (計測震度 6.5)" in page.click(*page.patch(SEVEN)[0]).values()


@pytest.mark.parametrize("split", [1, 8, 20])
def test_far_islands_over_many_tiles(show, split):
    rng = np.random.default_rng(split)
    parts = {"main": block(139, 35, 400, 400, split), "islet": block(142.2, 24, 6, 5, split)}
    row, column = (
        np.concatenate([getattr(own, axis) for own in parts.values()]) for axis in ("row", "column")
    )
    cells = Cells(row, column, split)[rng.permutation(len(row))]
    number = np.arange(len(cells))  # more distinct values than two bytes hold
    speed = rng.uniform(100, 800, len(cells))
    outlines = [(name, shapely.box(*own.frame.bounds)) for name, own in parts.items()]
    page = show(Viewer(cells, [Layer(styles.AVS30, speed, 0), Layer(styles.ARV, number, 0)], outlines, None))
    box = page.one("canvas").rect
    middle = np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])
    assert page.click(*middle) == {}
    for name in parts:
        page.choose(name)
        for offset in ((-200, -200), (200, -200), (-200, 200), (200, 200), (40, 60)):
            answer = page.click(*middle + offset)
            own = int(answer["ARV"])
            assert is_at(answer, cells, own)
            assert (answer["District at the click"], answer["AVS30"]) == (name, f"{speed[own]:.0f} m/s")
    assert (
        page.colour(*middle + offset)
        == styles.AVS30.colours[np.searchsorted(styles.AVS30.breaks, speed[own])]
    )


def test_two_maps_on_a_page_keep_apart(show):
    page = show(town(), Viewer(CELLS[:1], [Layer(styles.ARV, np.array([np.nan]), 2)], [], None))
    page.click(*page.patch(SEVEN)[0])
    assert [heading.text for heading in page.all(".legend h3")] == ["JMA intensity", "ARV"]
    assert len(page.all(".answer table")) == 1


def test_the_sea_between_islands_takes_no_room():
    def size(lat):
        near, far = block(139, 35, 20, 20, 20), block(139, lat, 20, 20, 20)
        cells = Cells(np.r_[near.row, far.row], np.r_[near.column, far.column], 20)
        return len(Viewer(cells, [Layer(styles.ARV, np.ones(800), 2)], [], None).html())

    assert size(24) < size(34.5) + 200
