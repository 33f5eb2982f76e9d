"""Logs as they come from the field: with blanks, marks for no value, and the wrong unit."""

import re
import zipfile

import numpy as np
import pytest
from helpers import LOG, write
from test_sites import KIKNET, KNET, boring_xml

from siteamp_geo import InputError, read_profiles, tools

pytestmark = pytest.mark.usefixtures("here")


def log_of(name, text, **options):
    (log,) = read_profiles(write(name, text, "cp932"), **options)
    return log


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("test_depth,blows,penetration\n1.15,5,30\n2.15,5,\n", "row 3, column penetration: is empty"),
        ("test_depth,blows,penetration\n1.15,50,130\n", "If it is in mm"),
        ("test_depth,n_value\n1.15,10/300\n", "millimetres"),
        ("test_depth,n_value\n1.15,50/130\n", "millimetres"),
        ("bottom,thickness,vs\n10,10,150\n40,20,400\n", "row 3, column thickness.*disagrees"),
    ],
)
def test_doubtful_tables_are_refused(text, message):
    with pytest.raises(InputError, match=message):
        log_of("log.csv", text)


def test_long_drives_of_a_few_blows_are_ordinary():
    assert log_of("log.csv", "test_depth,n_value\n1.15,3/45\n2.15,1/100\n").n_value == pytest.approx([2, 0.3])


def test_the_ground_between_distant_tests_is_a_gap():
    tests = [(1.15, 5, 30), (2.15, 5, 30), (7.15, 5, 30), (30.15, 50, 10)]
    rows = "test_depth,blows,penetration\n" + "".join(f"{d},{n},{p}\n" for d, n, p in tests)
    for log in (log_of("log.csv", rows), log_of("a.xml", boring_xml(tests=tests))):
        assert "gap" in log.status
        assert log.bottom.tolist() == [1.8, 4.8, 7.8]


def test_a_negative_water_table_is_pointed_out():
    write("log.csv", "site,lon,lat,bottom,vs,地下水位\nA,139,35,40,200,-1.5\n")
    assert "above the ground" in tools.sites(["log.csv"], output="out.csv").warnings[0]


def test_a_zipped_table_is_not_said_to_be_passed_over():
    with zipfile.ZipFile("log.zip", "w") as archive:
        archive.writestr("log.csv", LOG)
    assert not tools.sites(["log.zip"], output="out.csv").warnings


def with_test(**cells):
    """A boring whose second test has these elements."""
    inner = "".join(
        f"<標準貫入試験_{tag.lstrip('_')}>{text}</標準貫入試験_{tag.lstrip('_')}>"
        for tag, text in cells.items()
    )
    extra = f"<標準貫入試験><標準貫入試験_開始深度>2.15</標準貫入試験_開始深度>{inner}</標準貫入試験>"
    return boring_xml(tests=[(1.15, 10, 30), (3.15, 20, 30)]).replace(
        "</ボーリング情報>", f"{extra}</ボーリング情報>"
    )


@pytest.mark.parametrize(
    ("cells", "n"),
    [
        ({"合計打撃回数": "", "合計貫入量": 45, "備考": "ハンマー自沈"}, 0),
        ({"合計打撃回数": 0, "合計貫入量": "", "備考": "ロッド自沈"}, 0),
        ({"合計打撃回数": "", "合計貫入量": "", "備考": "貫入不能"}, 300),
        ({"合計打撃回数": 50, "合計貫入量": 0}, 300),
        (
            {
                "_0_10打撃回数": 2,
                "_0_10貫入量": 10,
                "_10_20打撃回数": 4,
                "_10_20貫入量": 20,
                "合計打撃回数": "",
            },
            6,
        ),
    ],
)
def test_tests_with_empty_totals_count(cells, n):
    assert log_of("a.xml", with_test(**cells)).n_value.tolist() == [10, n, 20]


@pytest.mark.parametrize(
    ("version", "tests"),
    [
        ("4.00", [(1.15, 0, 12), (2.15, 5, 3), (3.15, 8, 3)]),
        ("3.00", [(1.15, 50, 130), (2.15, 50, 80)]),
        ("3.00", [(1.15, 5, 300)]),
    ],
)
def test_penetrations_in_the_other_unit_are_refused(version, tests):
    with pytest.raises(InputError, match="do not fit its DTD_version"):
        log_of("a.xml", boring_xml(version, tests))


def test_version_5_and_files_that_name_none():
    text = boring_xml("4.00", datum="03")
    assert log_of("a.xml", text.replace('"4.00"', '"5.00"')).n_value.tolist() == [10, 300]
    bare = text.replace(' DTD_version="4.00"', "")
    with pytest.raises(InputError, match="unit of penetration is unknown"):
        log_of("a.xml", bare)
    assert log_of("a.xml", bare.replace("<掘進角度>", "<総削孔長/><掘進角度>")).n_value.tolist() == [10, 300]


def test_marks_for_no_water_and_no_velocity():
    levels = "".join(
        f"<孔内水位><孔内水位_孔内水位>{text}</孔内水位_孔内水位></孔内水位>"
        for text in ("-99.99", "9999.99", "水位なし", "9.90")
    )
    text = boring_xml(ps=[(0, 1, 0), (1, 40, 200)]).replace("</ボーリング情報>", f"{levels}</ボーリング情報>")
    log = log_of("a.xml", text)
    assert (log.water_table, log.top.tolist()) == (9.9, [1])


def test_knet_marks_soils_and_gaps():
    short = re.sub(r"(?m)^ (1[3-9]|20)m.*", r" \1m  999  9999  9999  9.99", KNET).replace(
        " 2m  5", " 2m  999"
    )
    log = log_of("ABC001_soil_image.txt", short + "      9.40m - 12.00m  GF\n")
    assert (log.site, log.bottom[-1], log.status) == ("ABC001", 12, ())
    assert log.soil[8:10] == ("volcanic ash clay", "gravelly soil")
    np.testing.assert_array_equal(log.n_value[:3], [5, np.nan, 5])
    assert log_of("ABC001.txt", re.sub(" 5m.*", " 5m", KNET)).status == ("gap",)
    assert len(log_of("ABC001.txt", "Another header\n" + KNET.split("\n", 2)[2])) == 20
    with pytest.raises(InputError, match="Is a row missing"):
        log_of("ABC001.txt", re.sub(" 5m.*", "", KNET))


def test_kiknet_blanks_and_cut_files():
    assert log_of("ABCH01.txt", KIKNET.format("    ", 400)).top.tolist() == [10]
    whole = KIKNET.format(150, 400)
    assert read_profiles(write("ABCH01.txt", whole.replace(" ", "\xa0")))[0].vs.tolist() == [150, 400]
    for last in ("2,    20.00,   30.00", "2   20.00   30.00", "2, -----, 30.00, 2000.00, 400.00"):
        with pytest.raises(InputError, match=r"ABCH01\.txt"):
            log_of("ABCH01.txt", re.sub("2, --.*", last, whole))
