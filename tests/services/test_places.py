"""Names and codes, on GSI's real list and on the invented one."""

import pytest
from stand_in.replies import municipalities

from siteamp_geo import InputError
from siteamp_geo.services import places


@pytest.fixture(scope="module")
def real(public):
    return places.parse((public / "services/muni.js").read_bytes())


@pytest.fixture(scope="module")
def invented(invented_world):
    return places.parse(municipalities(invented_world))


@pytest.mark.parametrize(
    ("code", "texts"),
    [
        ("11203", "川口市|川口|埼玉県川口市|埼玉県　川口市|埼玉 川口|11203|112038|１１２０３"),
        ("01101", "札幌市中央区|北海道札幌市 中央区|札幌中央区|1101|01101|011011"),
        ("01100", "札幌市|札幌|011002"),
        ("13206", "東京都府中市|東京 府中市"),
        ("34302", "府中町|安芸郡府中町|広島県安芸郡府中町"),
        ("14207", "茅ヶ崎市|茅ケ崎市|茅が崎|茅ｹ崎市"),
        ("08208", "龍ケ崎市|竜ヶ崎市"),
        ("04203", "塩竈市|塩釜市"),
        ("29203", "大和郡山市|奈良県大和郡山"),
        ("28481", "上郡町|赤穂郡上郡町"),
        ("08222", "鹿嶋市|茨城県鹿島市"),
        ("41207", "鹿島市"),
        ("11", "埼玉県|埼玉|11|11000|110001"),
        ("01", "北海道|1|01"),
    ],
)
def test_the_ways_to_name_a_real_place(real, code, texts):
    assert {places.resolve(text, real).code for text in texts.split("|")} == {code}


def test_real_places_resolve_by_their_full_names(real):
    assert sum(place.is_prefecture for place in real) == 47
    assert sum(bool(place.wards) for place in real) == 20
    for place in real[::40]:
        assert places.resolve(place.full_name, real) == place


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("府中市", r"東京都府中市 \(13206\)\n  広島県府中市 \(34208\)"),
        ("泊村", r"(?s)01403.*01696"),
        ("京都", r"(?s)京都府 \(26\).*京都市 \(26100\)"),
        ("川口町", "Did you mean 埼玉県川口市"),
        ("千葉県川口市", "Did you mean.*埼玉県川口市"),
        ("横浜市港比区", "Did you mean.*港北区"),
        ("Kawaguchi", "in Japanese"),
        ("112039", "last digit"),
        ("11999", "No place has the code"),
        ("112", "No place has the code"),
    ],
)
def test_doubtful_real_names_are_refused_with_candidates(real, text, message):
    with pytest.raises(InputError, match=message):
        places.resolve(text, real)


def test_the_invented_places(invented):
    assert places.resolve("彩都", invented).wards == ("11101", "11102")
    assert places.resolve("野原郡霞ケ丘", invented).code == "11302"
    assert [place.code for place in places.complete("彩", invented)] == ["11100", "11101", "11102"]
    assert [place.code for place in places.complete("1320", invented)] == ["13206"]
    assert places.complete(" ", invented) == []
    with pytest.raises(InputError, match=r"(?s)11202.*13206"):
        places.resolve("府中市", invented)
