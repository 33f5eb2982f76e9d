"""Logs as drillers write and deliver them: soil names, sunken tests, mixed folders and NIED's lists."""

from pathlib import Path

import numpy as np
import pytest
from helpers import LOG, table, write
from test_log_files import log_of, with_test
from test_sites import KIKNET, boring_xml

from siteamp_geo import InputError, tools
from siteamp_geo.ground.columns import SoilCurves
from siteamp_geo.ground.soil_names import soil_kind
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.logs.stations import read_stations

pytestmark = pytest.mark.usefixtures("here")


def with_elements(text, extra):
    return text.replace("</ボーリング情報>", f"{extra}</ボーリング情報>")


@pytest.mark.parametrize(
    ("kind", "names"),
    [
        (
            "clay",
            "ロ－ム|ﾛｰﾑ|ロ―ム|ロ一ム|ろーむ|シ ル ト|ヘドロ|へどろ|軟泥|黒ぼく|腐食土|火山灰質土|Ac2|soft mud",
        ),
        ("clay", "砂利・礫混りシルト|シルト　砂混じり|軽石混じりローム|粘土(砂を挟む)|シルト(砂・礫まじり)"),
        ("sand", "軽石|スコリア|まさ土|真砂土|風化花崗岩(マサ)|貝殻混り細砂|砂(シルト混入)|Ds-1"),
        ("gravel", "転石|砕石|岩塊|砂れき|玉石混り粘土質礫|崖錐堆積物|泥岩礫|crushed stone"),
        ("rock", "チャート|ﾁｬｰﾄ|泥岩|風化泥岩|礫岩|シルト岩|mudstone|chert"),
        ("", "礫混じり盛土|表土|空洞|CL"),
    ],
)
def test_soils_as_drillers_write_them(kind, names):
    assert {name: soil_kind(name) for name in names.split("|")} == dict.fromkeys(names.split("|"), kind)


def test_curves_are_found_in_any_spelling():
    curves = SoilCurves(soils=("ローム", "盛土", "clay", "*"))
    assert [curves.index(name) for name in ("ﾛ-ﾑ", "盛土（砂）", "ヘドロ", "砂")] == [0, 1, 2, 3]


@pytest.mark.parametrize(
    ("version", "tag", "depth", "soil"),
    [("1.10", "地質区分", "深度", "地質名称"), ("2.10", "土質岩種区分", "下端深度", "土質岩種区分")],
)
@pytest.mark.parametrize(("first", "second"), [("埋土", "粘土"), ("", "粘土"), ("粘土", "砂")])
def test_the_second_soil_name_tells_what_the_first_does_not(version, tag, depth, soil, first, second):
    cells = {depth: 2.15, f"{soil}1": first, f"{soil}2": second}
    layer = "".join(f"<{tag}_{key}>{value}</{tag}_{key}>" for key, value in cells.items())
    log = log_of("a.xml", with_elements(boring_xml(version), f"<{tag}>{layer}</{tag}>"))
    assert [soil_kind(name) for name in log.soil] == ["clay", "clay"]


def test_unknown_soils_are_counted_and_named():
    write("log.csv", "thickness,vs,soil\n1,100,盛土\n2,120,謎層\n2,150,謎層\n3,150,X1\n30,400,砂礫\n")
    result = tools.transfer(["log.csv"], output="out")
    assert "unknown soil: 3, named 謎層 (2), X1 (1)." in result.warnings[0]
    assert "盛土 (1)" in Path("out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("version", ["1.10", "2.10", "3.00", "4.00", "5.00"])
@pytest.mark.parametrize(("blows", "cm"), [("", 45), ("-", 30), ("自沈", 45), ("ﾓﾝｹﾝ自沈", ""), (0, "")])
def test_sunken_tests_in_xml(version, blows, cm):
    tests = [(1.15, 10, 30), (2.15, blows, cm), (3.15, 20, 30)]
    text = boring_xml(min(version, "4.00"), tests).replace('"4.00"', f'"{version}"')
    assert log_of("a.xml", text).n_value.tolist() == [10, 0, 20]


@pytest.mark.parametrize(
    "row", [",,45,", ",自沈,45,", ",0,,", ",,,ロッド自沈", ",,自沈,", "-/45,,,", "WOH,,,", ",-,250,"]
)
def test_sunken_tests_in_tables(row):
    text = f"test_depth,n_value,blows,penetration,備考\n1.15,,10,30,一部自沈\n2.15,{row}\n3.15,,,,貫入不能\n"
    assert log_of("log.csv", text).n_value.tolist() == [10, 0, 300]


def test_an_empty_count_with_a_short_drive_is_not_taken_for_soft_ground():
    log = log_of("a.xml", with_test(合計打撃回数="", 合計貫入量=4))
    assert log.n_value.tolist() == [10, 20]
    assert "test_skipped" in log.status
    with pytest.raises(InputError, match="row 3"):
        log_of("log.csv", "test_depth,blows,penetration\n1.15,5,30\n2.15,,4\n")


def test_totals_that_lost_their_zero():
    steps = {"_0_10打撃回数": 30, "_0_10貫入量": 10, "_10_20打撃回数": 20, "_10_20貫入量": 5}
    text = with_test(**steps, 合計打撃回数=5, 合計貫入量=15)
    last = boring_xml(tests=[(4.15, 5, 10)]).partition("</ボーリング基本情報>")[2]
    log = log_of("a.xml", text.replace("</ボーリング情報>", last))
    assert log.n_value.tolist() == [10, 100, 20, 150]
    assert "blows_corrected" in log.status
    assert "short_drive" in log_of("a.xml", with_test(合計打撃回数=5, 合計貫入量=10)).status


def test_a_level_marked_as_no_water_is_none():
    level = "<孔内水位><孔内水位_孔内水位>0.00</孔内水位_孔内水位><孔内水位_水位種別コード>91</孔内水位_水位種別コード></孔内水位>"
    assert np.isnan(log_of("a.xml", with_elements(boring_xml(), level)).water_table)


@pytest.fixture
def delivery(here):
    write("job/BORING/DATA/BED0001.XML", boring_xml(), "cp932")
    write("job/BORING/BORING.XML", "<BORING><ボーリング情報>A & B</ボーリング情報></BORING>", "cp932")
    write("job/INDEX_D.XML", "<gyomudata/>")
    write("job/TEST/samples.csv", "地点名,上端深度,下端深度,密度\nB-1,1,2,1.7\n", "cp932")
    write("job/TEST/counts.csv", "class,n\nA,3\n")
    write("job/TEST/locked.xlsx", "no workbook")


@pytest.mark.usefixtures("delivery")
def test_unrelated_files_are_listed_as_passed_over():
    passed, unopened, *_ = tools.sites(["job"], output="out.csv").warnings
    assert len(table("out.csv")) == 1
    assert passed == "Passed over, as not logs: samples.csv, counts.csv, INDEX_D.XML."
    assert "cannot be opened: BORING.XML, locked.xlsx." in unopened
    with pytest.raises(InputError, match="has no column vs"):
        tools.sites(["job/TEST/samples.csv"], output="out.csv")


@pytest.mark.usefixtures("delivery")
@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("cut.xml", boring_xml()[:400]),
        ("BED0002.XML", ""),
        ("BED0002.XML", "<html/>"),
        ("log.csv", "深さ?,N値\n1,5\n"),
        ("ABCH01.txt", KIKNET.format("x", 400)),
    ],
    ids=["cut", "empty", "web page", "no depths", "soil file"],
)
def test_a_damaged_log_in_a_folder_is_refused(name, text):
    write(f"job/{name}", text, "cp932")
    with pytest.raises(InputError, match=name):
        tools.sites(["job"], output="out.csv")
    tools.sites(["job"], output="out.csv", skip_invalid=True)
    assert table("out.rejects.csv")["file"].tolist() == [name]
    assert table("out.csv")["status"].tolist().count("invalid") == 1


def test_many_files_with_one_cause_give_one_message():
    for i in range(30):
        write(f"job/B{i}.csv", "層厚,Vs,土質\n10,150,謎層\n30,400,砂\n", "cp932")
        write(f"job/other{i}.csv", "a,b\n1,2\n")
    result = tools.sites(["job"], output="out.csv")
    assert len(table("out.csv")) == 30
    assert len([*result.notes, *result.warnings, *result.counts]) <= 7


@pytest.mark.parametrize(
    "text",
    [
        "ABC001,ICHI,35.1,139.1,-1,NA,NANIKEN,K-NET11A,\nABCH02,NI,35.2,139.2,40,206,NANIKEN,---,suspension,N.ABCH,2000/08/14\n",
        'K-NET,ABC001,"一,壱",ICHI,35.1,139.1,-1,-,何県,K-NET11A,休止\r\nKiK-net,ABCH02,二,NI,35.2,139.2,40,206,何県,KiK-net06,',
        "ABC001,一,ICHI,35.1,139.1,-1,,何県,NANIKEN,35.097,139.103,K-NET02\nABCH02,二,NI,35.2,139.2,40,206,何県,NANIKEN,35.197,139.203,KiK-net06\n",
    ],
    ids=["English", "Japanese", "with the old datum"],
)
def test_nied_station_lists(text):
    stations = read_stations(write("list.csv", text, "cp932"), Intake(crs="tokyo"))
    assert list(stations) == ["ABC001", "ABCH02"]
    np.testing.assert_allclose(list(stations.values()), [[139.1, 35.1, np.nan], [139.2, 35.2, 206]])
    write("kiknet2011_ABCH02.txt", KIKNET.format(150, 400))
    tools.sites(["kiknet2011_ABCH02.txt"], stations="list.csv", output="out.csv")
    assert table("out.csv").loc[0, ["site", "lon", "lat"]].tolist() == ["ABCH02", 139.2, 35.2]


def test_a_cut_station_list_and_one_with_a_header():
    row = "ABC001,ICHI,35.1,139.1,12,100,NANIKEN,K-NET11A,\n"
    with pytest.raises(InputError, match="row 2"):
        read_stations(write("list.csv", row + "ABC002,NI,35."), Intake())
    with pytest.raises(InputError, match="row 2, column lat"):
        read_stations(
            write("list.csv", "Latest list,made,today\n" + row.replace("35.1", "35.1x") + row), Intake()
        )
    headed = write("own.csv", "site,place,lat,lon,elevation,households,a,b,c\n" + row)
    assert np.isnan(read_stations(headed, Intake())["ABC001"].sensor_depth)
    with pytest.raises(InputError):
        read_stations(write("log.csv", LOG.partition("\n")[2]), Intake())
