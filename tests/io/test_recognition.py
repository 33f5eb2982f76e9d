"""What `check` takes archives and headerless files to be."""

import tarfile
import zipfile
from pathlib import Path

import pytest
from helpers import write

from siteamp_geo import SiteampError, tools

pytestmark = pytest.mark.usefixtures("here")
GROUND = "# VER. = 1.0\n# CODE, JCODE, AVS, ARV\n{}, 8, 300.0, 1.3\n"


def tarred(*files):
    with tarfile.open("ground.tar.gz", "w:gz") as archive:
        for file in files:
            archive.add(file)
    return Path("ground.tar.gz")


def test_a_nied_station_list_is_named():
    text = tools.check(write("list.csv", "ZZZ001,架空,KAKUU,36.3,140.2,25,0,茨城県,IBARAKI\n", "cp932")).text
    assert "a stations table" in text
    assert "NIED station list" in text
    assert "140.2000 to 140.2000° E" in text


def test_every_table_of_an_archive_is_checked():
    first = write("a.csv", GROUND.format(5339454611))
    text = tools.check(tarred(first, write("b.csv", GROUND.format(5340454611)))).text
    assert "a mesh table" in text
    assert text.count("of 250m") == 2
    with pytest.raises(SiteampError, match="5340994611"):
        tools.check(tarred(first, write("b.csv", GROUND.format(5340994611))))


def test_a_description_in_xml_does_not_hide_an_archives_table():
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.writestr("META.xml", "<MD_Metadata/>")
        archive.writestr("a.csv", GROUND.format(5339454611))
    assert "a mesh table" in tools.check("a.zip").text


def test_a_damaged_archive_gives_one_message_and_no_guess():
    archive = tarred(write("a.csv", GROUND.format(5339454611)))
    archive.write_bytes(archive.read_bytes()[:60])
    with pytest.raises(SiteampError, match=r"\Aground.tar.gz: is a damaged[^\n]*\Z"):
        tools.check(archive)
