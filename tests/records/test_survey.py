"""A method applied to a survey, with no file and no run."""

import numpy as np
import pandas as pd
import pytest

from siteamp_geo import InputError, use_language
from siteamp_geo.ground.profile import Profile
from siteamp_geo.records.downhole.log_transfer import log_transfers
from siteamp_geo.records.motion import MotionRules, observed_motion
from siteamp_geo.records.record import Event, Record
from siteamp_geo.records.survey import Survey
from siteamp_geo.report.record_words import readable

RULES = MotionRules(np.array([1.0]))


def record(site, unit):
    wave = 50 * np.sin(2 * np.pi * np.arange(2000) / 100)
    return Record(site, Event("quake"), start=0, dt=0.01, channels={("surface", "EW"): wave}, unit=unit)


def test_an_unusable_record_is_listed_and_the_rest_go_on():
    result = observed_motion(Survey([record("A", "cm/s2"), record("B", "")]), RULES, ["sa"])
    assert result.table["pga"].tolist() == pytest.approx([50])
    assert result.remarks.left_out[0]["site"].tolist() == ["B"]
    assert "1 of 2 records" in result.remarks.warnings[0]


def test_a_survey_without_a_usable_record_says_why_in_japanese():
    with use_language("ja"), pytest.raises(InputError, match=r"B quake: 単位が分かりません.*。$"):
        observed_motion(Survey([record("B", "")]), RULES, ["sa"])


def test_a_layer_resonates_at_its_quarter_wave_frequency():
    log = Profile.from_layers([20, np.inf], [200, 800], "A")
    summary = log_transfers([log], np.linspace(0.1, 5, 491), damping=0).summary
    assert summary["f_first"].item() == pytest.approx(200 / (4 * 20))


def test_a_report_shows_headings_and_statuses_in_words():
    with use_language("ja"):
        shown = readable(pd.DataFrame({"frequency": [1.0], "status": ["clipped;no_log"], "lon": [139.0]}))
    assert shown.to_dict("list") == {"振動数 (Hz)": [1.0], "状態": ["振り切れ; 柱状図なし"]}
