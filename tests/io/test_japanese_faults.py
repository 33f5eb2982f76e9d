"""A bad file is explained in Japanese: the place, the value, the reason and the remedy."""

import re

import pytest
from helpers import write

from siteamp_geo import InputError, read_profiles, tools, use_language
from siteamp_geo.io.files.intake import Intake, Reject, causes
from siteamp_geo.io.recognition.kinds import KINDS, SIGNS
from siteamp_geo.io.tables.reader import read_table
from siteamp_geo.language import LANGUAGES, tr
from siteamp_geo.spatial.datum import datum_named, mentions_tokyo_datum

pytestmark = pytest.mark.usefixtures("here")
BAD = "site,thickness,vs\nA,5,200\nA,5,x\nB,5,y\nC,5,0.3\n"


def test_a_bad_cell_has_its_place_value_reason_and_remedy():
    with use_language("ja"), pytest.raises(InputError) as caught:
        read_profiles(write("a.csv", BAD))
    assert str(caught.value).startswith(
        "a.csv、3 行目、列 vs: 値「x」: 数値ではありません。修正するか、空欄にしてください。ほか 1 行にも"
    )


def test_check_speaks_no_english():
    write("柱状図.csv", "地点名,層厚(cm),vs,メモ\nS,500,200,\nA,500,x,\nB,500,y,\nC,500,0.3,\n", "cp932")
    with use_language("ja"), pytest.raises(InputError) as caught:
        tools.check("柱状図.csv")
    text = str(caught.value)
    assert "問題が 2 件あります" in text
    assert "同じ問題がある行: 4。ほかの値: 「y」。" in text
    assert "文字コードを cp932 と判定しました" in text
    assert not re.search("[a-z]{2,} [a-z]{2,}", text)


def test_a_value_stays_on_one_line():
    with use_language("ja"):
        assert str(Reject("a.csv", 2, "", "x\ny", "理由。")) == "a.csv、2 行目: 値「x\\ny」: 理由。"


@pytest.mark.parametrize("language", LANGUAGES)
def test_files_refused_for_one_cause_are_listed_together(language):
    message = "{name}: has no sheet {wanted!r}; it has {sheets}."
    with use_language(language):
        errors = {name: tr(message, name=name, wanted=name[0], sheets="z") for name in ("a.xlsx", "b.xlsx")}
        (cause,) = causes(Reject.of(name, InputError(text)) for name, text in errors.items())
    assert cause.startswith(errors["a.xlsx"])
    assert "b.xlsx" in cause


@pytest.mark.parametrize(("language", "start"), [("en", "a.csv: row 3: "), ("ja", "a.csv: 3 行目: ")])
def test_a_refused_file_is_named_once(language, start):
    path = write("a.csv", "site,thickness,vs\nA,5,200\nvs,site,thickness\n")
    with use_language(language), pytest.raises(InputError) as caught:
        read_table(path, "profiles", Intake())
    assert str(Reject.of("a.csv", caught.value)).startswith(start)


@pytest.mark.parametrize("language", LANGUAGES)
def test_a_note_of_many_files_is_said_once(language):
    intake = Intake(quiet=True)
    with use_language(language), intake.together("logs") as inner:
        for name in ("a.csv", "b.csv"):
            read_table(write(name, "site,thickness (cm),vs\nA,500,200\n"), "profiles", inner)
    (note,) = intake.notes
    assert note.startswith("a.csv, b.csv: thickness ")


def test_every_kind_of_table_has_a_name():
    assert set(SIGNS) <= set(KINDS)


@pytest.mark.parametrize(
    ("title", "old"),
    [
        ("座標は日本測地系 2019年調査", True),
        ("旧測地系から JGD2011 に変換", True),
        ("Tokyo Datum", True),
        ("日本測地系(2011)", False),
        ("日本測地系２０００", False),
        ("Borings of Tokyo", False),
    ],
)
def test_the_old_datum_in_a_title(title, old):
    assert mentions_tokyo_datum(title) == old


@pytest.mark.parametrize("label", ["tokyo", "Tokyo datum", "旧測地", "日本測地", "旧日本測地系"])
def test_the_old_datum_in_a_header(label):
    assert datum_named(label) == "EPSG:4301"
