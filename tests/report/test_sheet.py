"""The A3 sheet, on invented towns. Boxes are measured by the renderer, not taken from the layout."""

import datetime
import re
from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.image import imread
from matplotlib.text import Text
from pypdf import PdfReader
from pyproj import Geod

from siteamp_geo import InputError, use_language
from siteamp_geo.report.sheet import SheetContent, draw_sheet, ground
from siteamp_geo.report.sheet.compose import compose, sheet_style
from siteamp_geo.report.sheet.lettering import width_of, wrap
from siteamp_geo.report.sheet.page import DPI
from siteamp_geo.shaking.intensity import CLASSES
from siteamp_geo.spatial.cells import Cells, Frame

MM = 25.4 / DPI
SQUARE = shapely.box(139.0, 36.0, 139.125, 36.1)
LONG_NAME = "北の果ての長い長い名前をもつ架空郡みなみあおぞら高原温泉町"


def town(land, **changes):
    frames = [Frame.covering(part.bounds, 4) for part in shapely.get_parts(land)]
    parts = [frame.cells_at(*np.indices((frame.height, frame.width)).reshape(2, -1)) for frame in frames]
    cells = Cells(np.concatenate([p.row for p in parts]), np.concatenate([p.column for p in parts]), 4)
    content = SheetContent(
        place="架空市",
        cells=cells,
        intensity=np.linspace(4.2, 6.8, len(cells)),
        land=land,
        earthquakes=["An earthquake beneath every cell (M6.9)"],
        method=["From landforms."],
        credits=["Invented data."],
        date=datetime.date(2030, 4, 1),
        synthetic=False,
    )
    return replace(content, **changes)


def island(lon, lat, radius):
    return shapely.Point(lon, lat).buffer(radius, quad_segs=4)


def crowded():
    seeds = shapely.multipoints(np.random.default_rng(1).uniform((139, 36), (139.125, 36.1), (300, 2)))
    shapes = shapely.voronoi_polygons(seeds, extend_to=SQUARE).geoms
    return town(
        SQUARE,
        place=LONG_NAME * 2,
        districts=[
            (f"{'青空'[: n % 3]}町{n}丁目" if n % 50 else LONG_NAME, own) for n, own in enumerate(shapes)
        ],
        earthquakes=[
            f"架空断層帯 {n} の地震 (Mw 7.1、地殻内、深さ 12 km、北から南へ破壊)" for n in range(12)
        ],
        credits=[f"{n}: " + "Invented Survey of Landforms and Heights, processed. " * 4 for n in range(8)],
        synthetic=True,
    )


def archipelago():
    islands = [island(142 + 0.3 * (n % 3), 27 - 0.4 * n, 0.04 / (1 + n)) for n in range(14)]
    islands.append(island(153, 24, 0.01))
    names = [(LONG_NAME if n == 2 else f"第{n}島", own) for n, own in enumerate(islands)]
    return town(shapely.MultiPolygon(islands), districts=names)


def furnished():
    content = town(
        SQUARE,
        districts=[
            ("West", shapely.box(139, 36, 139.06, 36.1)),
            ("East", shapely.box(139.06, 36, 139.2, 36.1)),
        ],
    )
    return replace(
        content,
        intensity=np.linspace(0, 7, len(content.cells)),
        water=np.arange(len(content.cells)) < 40,
        faults=[(np.array([138, 139.1]), np.array([37, 36.05])), (np.array([139.02]), np.array([36.02]))],
        borings=(np.array([139.1, np.nan]), np.array([36.03, 36])),
    )


TOWNS = {
    "wide": (lambda: town(shapely.box(132, 33.4, 132.5, 33.44)), "en"),
    "tall": (lambda: town(shapely.box(140, 39, 140.04, 39.5)), "ja"),
    "tiny": (lambda: town(island(139, 36, 0.001), earthquakes=[], method=[], credits=[]), "en"),
    "crowded": (crowded, "ja"),
    "islands": (archipelago, "ja"),
    "furnished": (furnished, "en"),
}


def measured(content, language="en"):
    """The sheet, and each text with its box in mm from the top left corner."""
    with use_language(language), sheet_style():
        sheet = compose(content)
        figure = sheet.page.figure
        renderer = FigureCanvasAgg(figure).get_renderer()
        texts = [(a.get_text(), a.get_window_extent(renderer)) for a in figure.artists if isinstance(a, Text)]
    high = sheet.plan.paper[1]
    return sheet, [
        (t, shapely.box(b.x0 * MM, high - b.y1 * MM, b.x1 * MM, high - b.y0 * MM)) for t, b in texts
    ]


@pytest.fixture(scope="module")
def sheets():
    made = {}
    return lambda name: made.get(name) or made.setdefault(name, measured(TOWNS[name][0](), TOWNS[name][1]))


@pytest.mark.parametrize("name", TOWNS)
def test_nothing_overlaps_or_leaves_the_page(sheets, name):
    sheet, texts = sheets(name)
    boxes = [box for _, box in texts]
    pairs = shapely.STRtree(boxes).query(boxes, "intersects").T
    assert [(texts[i][0], texts[j][0]) for i, j in pairs if i < j] == []
    views, key_map, _ = sheet.maps.atlas
    panels = [view.frame for view in views] + [box for box, _ in sheet.plan.blocks] + [sheet.plan.symbol_key]
    panels = [box.shape for box in (*panels, key_map) if box]
    assert max(a.intersection(b).area for a, b in combinations(panels, 2)) < 1e-6
    printable = shapely.box(0, 0, *sheet.plan.paper).buffer(-10)
    assert all(printable.contains(shape) for shape in boxes + panels)
    astride = [
        t
        for t, box in texts
        for p in panels
        if p.buffer(-0.6).intersects(box) and not p.buffer(0.6).contains(box)
    ]
    assert astride == []
    assert all(view.frame.shape.contains(view.land) for view in views)


@pytest.mark.parametrize("name", TOWNS)
def test_each_scale_bar_is_true_on_the_ellipsoid(sheets, name):
    sheet, texts = sheets(name)
    bars = [a.get_window_extent() for a in sheet.page.figure.artists if a.get_gid() == "scale"]
    assert len(bars) == len(sheet.maps.atlas.views) + bool(sheet.maps.atlas.key_map)
    for view, bar in zip(sheet.maps.atlas.views, bars, strict=False):
        own = [text for text, box in texts if view.frame.shape.contains(box)]
        at = next(i for i, text in enumerate(own) if text in ("m", "km"))
        stated = float(own[at - 1]) * (1000 if own[at] == "km" else 1)
        assert bar.width * MM == pytest.approx(
            1000 * stated / int(own[at + 1][2:].replace(",", "")), rel=1e-3
        )
        for azimuth in (0, 90):
            end = Geod(ellps="GRS80").fwd(*view.group.centre, azimuth, stated)[:2]
            on_paper = np.ptp(view.to_page(np.array([view.group.centre, end])), axis=0)
            assert np.hypot(*on_paper) == pytest.approx(bar.width * MM, rel=2e-3)


def test_the_paper_is_turned_to_suit_the_town(sheets):
    assert (sheets("wide")[0].plan.paper, sheets("tall")[0].plan.paper) == ((420, 297), (297, 420))


def test_far_islands_get_insets_and_none_is_lost(sheets):
    sheet, texts = sheets("islands")
    views = sheet.maps.atlas.views
    assert len(views) > 5
    assert sum(view.group.land.area for view in views) == pytest.approx(archipelago().land.area)
    assert sum(text.startswith("北緯") for text, _ in texts) == len(views)
    assert "北緯24.00度 東経153.00度" in dict(texts)
    near = shapely.MultiPolygon([SQUARE, island(139.16, 36.05, 0.005)])
    assert len(measured(town(near))[0].maps.atlas.views) == 1


def test_every_district_is_named_numbered_or_counted(sheets):
    sheet, _ = sheets("crowded")
    names, districts = sheet.maps.names, crowded().districts
    key = {number: name for _, _, number, name in names.key}
    assert key
    assert len(names.labels) + int(re.search(r"\d+", names.remark[0])[0]) == 300
    for label in names.labels:
        assert not re.search(r"\d\n[\d丁]", "\n".join(label.lines))
        name = key.get(label.lines[0], "".join(label.lines))
        shapes = [piece.shape for piece in sheet.maps.pieces if districts[piece.district][0] == name]
        assert shapely.contains_xy(shapes, *label.box.centre).any(), name


def test_the_legend_lists_what_the_map_shows(sheets):
    extras = {
        "Water area",
        "Assumed fault",
        "Assumed epicentre",
        "Boring site",
        "District boundary",
        "under 0.5",
    }
    assert extras | {"6.5 or more", "5.5 to <6.0", "West", "East"} <= set(dict(sheets("furnished")[1]))
    far = town(SQUARE, faults=[(np.array([143, 144]), np.array([38, 39]))])
    assert not extras & set(dict(measured(far)[1]))


@pytest.fixture(scope="module")
def printed(tmp_path_factory):
    """Eight bands from west to east: classes 4 to 7, water and no value. Hills rise in the north."""
    folder, content = tmp_path_factory.mktemp("sheet"), town(SQUARE)
    band = (content.cells.column - content.cells.column.min()) // 5
    heights = 300 * np.sin(np.arange(100) / 2) * (np.arange(80) < 30)[:, None]
    content = replace(
        content,
        title=r"架空市 $x^2$ {title} \alpha <b>",
        intensity=np.array([3.5, 4.495, 5.0, 5.99, 6.0, 6.5, 6.0, np.nan])[band],
        water=band == 6,
        relief=(heights, SQUARE.bounds),
    )
    with use_language("ja"):
        draw_sheet(content, folder / "a.pdf", folder / "a.png")
    view = measured(content, "ja")[0].maps.atlas.views[0]
    return PdfReader(folder / "a.pdf"), (imread(folder / "a.png")[..., :3] * 255).round().astype(int), view


def test_the_page_is_a3_with_embedded_fonts_and_searchable_text(printed):
    pdf, png, _ = printed
    [page] = pdf.pages
    assert sorted(float(side) * 25.4 / 72 for side in page.mediabox[2:]) == pytest.approx([297, 420], abs=0.1)
    assert sorted(png.shape[:2]) == pytest.approx([2339, 3307], abs=1)
    fonts = [
        font.get_object()["/DescendantFonts"][0].get_object() for font in page["/Resources"]["/Font"].values()
    ]
    assert fonts
    assert all("/FontFile2" in font["/FontDescriptor"] for font in fonts)
    text = page.extract_text().replace(" ", "")
    for wanted in (
        r"架空市$x^2${title}\alpha<b>",
        "6強",
        "2030年4月1日",
        "約250mメッシュ",
        "液状化",
        "Inventeddata.",
    ):
        assert wanted in text


def test_cells_have_jmas_colours_in_their_places(printed):
    _, png, view = printed

    def colours(band, lat):
        lon = 139 + (band + np.linspace(0.04, 0.96, 40)) / 64
        x, y = (view.to_page(np.column_stack([lon, np.full(40, lat)])) / MM).astype(int).T
        return {"#" + bytes(pixel.tolist()).hex() for pixel in png[y, x]}

    for band, colour in enumerate(["#fae696", "#ffe600", "#ff9900", "#ff2800", "#a50021", "#b40068"]):
        assert colours(band, 36.02) == {colour}
        assert len(colours(band, 36.09)) > 3  # the hills
    assert colours(6, 36.02) == colours(6, 36.09) == {ground.WATER_COLOUR}
    assert not colours(7, 36.02) & {ground.WATER_COLOUR, *(own.colour for own in CLASSES)}


def test_relief_leaves_each_class_twice_as_near_its_own_colour_as_any_other():
    legend = np.array([list(bytes.fromhex(own.colour[1:])) for own in CLASSES])
    for index in range(len(CLASSES)):
        seen = ground.shaded(np.full(41, ground.FIRST_CLASS + index), np.linspace(-2, 2, 41))[:, :3]
        away = np.linalg.norm(seen[:, None] - legend, axis=2)
        assert (2 * away[:, index] < np.delete(away, index, axis=1).min(axis=1)).all()


def test_slopes_that_face_north_west_are_lit(sheets):
    view = sheets("furnished")[0].maps.atlas.views[0]
    cone = -20 * np.hypot(*(np.indices((100, 100)) - 49.5))
    light, _ = ground.Hillshade(view, (cone, SQUARE.bounds)).over(view.room, (4, 4))
    assert light[1, 1] > 0.3 > -0.3 > light[2, 2]


@given(
    st.lists(
        st.sampled_from(["地震", "、", "揺れ。", "「断層」", "(M6.9)", " fault ", "メッシュ", "6強"]),
        min_size=1,
    ),
    st.floats(45, 90),
)
def test_lines_keep_every_letter_and_the_rules_of_japanese(words, width):
    text = re.sub(" ?、+", "、", "図" + "".join(words))
    lines = wrap(text, 9, width)
    assert "".join(lines).replace(" ", "") == text.replace(" ", "")
    assert all(width_of(line, 9) <= width + 1e-9 for line in lines)
    assert not any(line[0] in "、。」)ッュ強" or line[-1] in "「(" for line in lines)


def test_faulty_districts_and_a_map_without_values_are_drawn():
    crossed = shapely.Polygon([(139, 36), (139.1, 36.1), (139.1, 36), (139, 36.1)])
    districts = [
        ("A\n$1 $2", crossed),
        ("Empty", shapely.Polygon()),
        ("Far", island(140, 37, 0.1)),
        ("", SQUARE),
    ]
    content = town(SQUARE, districts=districts, relief=(np.full((9, 9), np.nan), SQUARE.bounds))
    sheet, _ = measured(replace(content, intensity=np.full(len(content.cells), np.nan)))
    assert [label.lines for label in sheet.maps.names.labels] == [["A $1 $2"]]


def test_what_cannot_be_drawn_is_refused():
    with pytest.raises(InputError, match="no land"):
        measured(replace(town(SQUARE), land=shapely.Polygon()))
    with pytest.raises(InputError, match="no room"):
        measured(town(SQUARE, earthquakes=["An earthquake"] * 500))
