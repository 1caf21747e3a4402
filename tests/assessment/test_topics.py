"""What is declared about each kind of assessment, and how its JSON is spelled."""

import re

import pandas as pd
import pytest

from gustflow import assessment
from gustflow.assessment.topics import TOPICS
from gustflow.core.lazy import load_name
from gustflow.core.options import declared_options
from gustflow.reports.output import BUILDERS

LIKE_AN_OPTION = "Ridge `hub_height=24` --east"


def test_every_topic_has_its_function_its_json_and_its_report():
    assert list(BUILDERS) == list(TOPICS)
    assert sorted(topic.assess.__name__ for topic in TOPICS.values()) == assessment.__all__
    for name, topic in TOPICS.items():
        assert topic.to_json.__module__ == f"gustflow.assessment.{name}.to_json"
        assert load_name("gustflow.reports", BUILDERS[name]).__module__.split(".")[2] == name


@pytest.mark.parametrize("topic", ["wind", "river", "rig", "project"])
def test_an_option_whose_help_offers_a_file_is_declared_to_name_one(topic):
    for keyword, option in declared_options(TOPICS[topic].options).items():
        offered = re.search(r"FILE|DIR|FOLDER|PATH|URL|\bLOG\b", option.metavar or "")
        assert option.names_file == bool(offered), keyword


def test_a_menu_offers_each_choice_in_one_spelling():
    options = declared_options(TOPICS["river"].options)
    assert options["long_term_method"].choices == ("move1", "least_squares", "ratio")
    assert options["decimal"].choices == ("point", "comma")
    assert options["gross_head"].choices == ()


def test_a_sites_name_is_not_respelled_but_the_findings_are():
    times = pd.date_range("2026-03-01", periods=300, freq="10min")
    frame = pd.DataFrame({"time": times, "Speed 10m (m/s)": [3 + n % 7 for n in range(300)]})
    document = assessment.assess_wind(frame, name=LIKE_AN_OPTION).to_dict()
    assert LIKE_AN_OPTION in document.values()
    assert any("--elevation" in finding["remedy"] for finding in document["findings"])
    assert "=`" not in str(document)


def test_a_runs_label_is_not_respelled():
    run = {"label": LIKE_AN_OPTION, "speed (rpm)": 900, "shaft_power (W)": 240}
    frame = pd.DataFrame([run | {"flow": 0.003, "head (m)": 18}])
    document = assessment.assess_rig(frame).to_dict()
    assert document["runs"][0]["label"] == LIKE_AN_OPTION
