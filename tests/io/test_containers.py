"""Tables in .xls and tar files, and how their faults are told."""

import tarfile
from pathlib import Path

import numpy as np
import pytest
import xlwt
from helpers import write

from siteamp_geo import InputError, tools
from siteamp_geo.io.files.intake import Intake
from siteamp_geo.io.logs.stations import read_sites
from siteamp_geo.io.tables.reader import read_table

pytestmark = pytest.mark.usefixtures("here")


def old_book(*rows, formats=None):
    book = xlwt.Workbook()
    book.add_sheet("表紙").write(0, 0, "調査報告")
    page = book.add_sheet("データ")
    for i, row in enumerate(rows):
        for j, value in enumerate(row):
            page.write(i, j, value, xlwt.easyxf(num_format_str=(formats or {}).get(j, "General")))
    return book, page


def test_xls_with_a_title_angles_and_numbered_sites():
    rows = ["一覧"], [], ["地点名", "経度", "緯度", "AVS30"], [101, 139.705 / 24, 35.71, "２５０"]
    old_book(*rows, formats={1: "[h]:mm:ss"})[0].save("s.xls")
    for name in ("s.xls", "s.xls|layername=データ"):
        sites = read_sites(Path(name), Intake())
        assert sites["site"].tolist() == ["101"]
        np.testing.assert_allclose(sites[["lon", "lat", "avs30"]], [[139.705, 35.71, 250]])
    with pytest.raises(InputError, match="has no sheet"):
        read_sites(Path("s.xls|layername=x"), Intake())


def test_xls_percentages():
    old_book(["damping (%)"], [0.02], formats={0: "0%"})[0].save("c.xls")
    assert read_table(Path("c.xls"), "soil_curves", Intake()).numbers("damping") == pytest.approx([0.02])


@pytest.mark.parametrize("kind", ["error", "date", "truth"])
def test_xls_cells_that_are_stored_as_numbers_but_are_none(kind):
    book, page = old_book(["mesh", "elevation"], [53394546])
    if kind == "error":
        page.row(1).set_cell_error(1, "#DIV/0!")
    else:
        page.write(1, 1, 400 if kind == "date" else True, xlwt.easyxf(num_format_str="yyyy/m/d"))
    book.save("m.xls")
    with pytest.raises(InputError, match=r"row 2, column elevation.*not a number"):
        read_table(Path("m.xls"), "mesh", Intake())


def test_text_called_xls_and_a_damaged_xls():
    assert (
        read_table(write("t.xls", "mesh\televation\n53394546\t5\n"), "mesh", Intake()).numbers("elevation")
        == 5
    )
    old_book(["mesh"], [53394546])[0].save("m.xls")
    Path("m.xls").write_bytes(Path("m.xls").read_bytes()[:900])
    with pytest.raises(InputError, match="damaged workbook"):
        read_table(Path("m.xls"), "mesh", Intake())


def test_tables_in_a_tar_file():
    with tarfile.open("t.tar.gz", "w:gz") as archive:
        for name, height in (("甲", 5), ("乙", 7)):
            archive.add(write("x.csv", f"mesh,elevation\n53394546,{height}\n"), f"./folder/{name}.csv")
    assert read_table(Path("t.tar.gz|layername=乙"), "mesh", Intake()).numbers("elevation") == 7
    with pytest.raises(InputError, match=r'^t\.tar\.gz: .*"t\.tar\.gz\|layername=甲"'):
        read_table(Path("t.tar.gz"), "mesh", Intake())


def test_check_tells_each_cause_once():
    rows = [f"S{i},139.7,35.7,{0.1 + i / 5000 if i % 2 else f'x{i}'}\n" for i in range(3000)]
    with pytest.raises(InputError) as caught:
        tools.check(write("s.csv", "site,lon,lat,avs30\n" + "".join(rows)))
    faults = str(caught.value).partition("2 faults:\n")[2].splitlines()
    assert ["not a number" in faults[0], "km/s" in faults[1], len(faults)] == [True, True, 2]
    assert all("and 1491 more" in fault for fault in faults)
