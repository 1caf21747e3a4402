"""Each choice of a question gives its own right figure: as a flag, typed, and as a layout."""

import io
import json
import shlex
import sys

import numpy as np
import pandas as pd
import pytest

from gustflow.app import console, questions
from gustflow.assessment import assess_wind
from gustflow.assessment.sources import load_dataset
from gustflow.core import InputError
from gustflow.core.options import parse_options
from gustflow.datafiles.options import SourceOptions
from gustflow.storage import read_file

A = (2 + 5 * np.random.default_rng(2).weibull(2, 40)).round(1)
B = 2 * A
WIND, RIVER = ("wind_speed",), ("flow", "level")


def table(header, row, times=None):
    times = pd.date_range("2024-03-13", periods=40) if times is None else times
    rows = (row.format(t=t, a=a, b=b) for t, a, b in zip(times, A, B, strict=True))
    return "\n".join([header, *rows, ""])


#: The file, what is needed of it, and the values of its first sensor under each choice.
FILES = {
    "column": (table("time,Alpha (m/s),Beta (m/s),rain", "{t},{a},{b},0"), WIND, [A, B]),
    "nameless": (table("time,Tuuli,Puuska", "{t},{a},{b}"), WIND, [A, B]),
    "maximum": (table("time,ff_a (m/s),ff_x (m/s)", "{t},{a},{b}"), WIND, [A, B, A]),
    "flows": (table("date,Q1 (m3/s),Q 2 (L/s)", "{t},{a},{b}"), RIVER, [A, B / 1000]),
    "twins": (table("date,Q (m3/s),Q (m3/s)", "{t},{a},{b}"), RIVER, [A, B]),
    "unit": ("In km/h\nor in m/s\n" + table("time,speed", "{t},{a}"), WIND, [A / 3.6, A]),
    "strange unit": (
        table("time,speed (solmua)", "{t},{a}"),
        *(WIND, [A, A / 3.6, A * 0.44704, A * 1852 / 3600]),
    ),
    "series": (table("time,what,speed (m/s)", "{t},low,{a}\n{t},top,{b}"), WIND, [A, B]),
    "quantities": (
        table("date,PARAM,Value (m3/s)", "{t},1,{a}\n{t},2,{b}"),
        *(RIVER, [A, B]),
    ),
    "stations": (table("site,time,speed (m/s)", "Oak Hill,{t},{a}\nB,{t},{b}"), WIND, [A, B]),
    "dates": (
        table("date,Q (m3/s)", "{t:%d/%m/%Y},{a}", pd.date_range("2020", periods=40, freq="MS")),
        *(RIVER, [A, A]),
    ),
}


def reader(path, need):
    return lambda given: load_dataset(
        path, SourceOptions.within(parse_options(SourceOptions, given), need)
    )


def type_in(monkeypatch, *lines):
    monkeypatch.setattr(questions, "can_ask", lambda: True)
    monkeypatch.setattr(sys, "stdin", io.StringIO("\n".join([*lines, ""])))


@pytest.mark.parametrize("name", FILES)
def test_each_answer_and_its_layout_give_the_right_values(name, tmp_path, monkeypatch):
    text, need, expected = FILES[name]
    (path := tmp_path / "data.csv").write_text(text)
    read = reader(path, need)
    with pytest.raises(InputError) as refusal:
        read({})
    choices = refusal.value.question.choices
    assert len(choices) == len(expected)
    for number, values in enumerate(expected, 1):
        assert choices[number - 1].spelled in str(refusal.value)
        layout = tmp_path / f"{number}.toml"
        type_in(monkeypatch, "99", str(number), str(layout))
        answered = questions.with_questions(read, path, {}, need)
        again = read({"layout": layout})
        assert answered.series[0].mean == pytest.approx(values)
        assert again.series[0].mean == pytest.approx(values)
        assert (len(again.series), list(again.time)) == (len(answered.series), list(answered.time))


def test_no_answer_leaves_the_refusal_and_no_file_is_overwritten(tmp_path, monkeypatch):
    (path := tmp_path / "data.csv").write_text(FILES["column"][0])
    (kept := tmp_path / "kept.toml").write_text("mine")
    type_in(monkeypatch)
    with pytest.raises(InputError, match="Alpha"):
        questions.with_questions(reader(path, WIND), path, {}, WIND)
    type_in(monkeypatch, "1", str(kept))
    questions.with_questions(reader(path, WIND), path, {}, WIND)
    assert kept.read_text() == "mine"


@pytest.mark.parametrize("name", ["maximum", "stations"])
def test_a_script_gets_flags_that_work_as_printed(name, tmp_path, gustflow):
    text, _, expected = FILES[name]
    (path := tmp_path / "data.csv").write_text(text)
    with pytest.raises(InputError) as refusal:
        reader(path, WIND)({})
    refused = gustflow("wind", path, "--json")
    assert refused.status == 2
    for choice, values in zip(refusal.value.question.choices[:2], expected, strict=False):
        flags = console.shown(choice.spelled)
        assert flags in refused.err
        answer = json.loads(gustflow("wind", path, "--json", "--no-qc", *shlex.split(flags)).out)
        assert answer["reference"]["mean_ms"] == pytest.approx(values.mean())


def test_a_question_about_a_reference_is_not_answered_for_the_site(tmp_path, monkeypatch):
    (site := tmp_path / "site.csv").write_text(table("time,speed (m/s)", "{t},{a}"))
    (long := tmp_path / "long.csv").write_text(FILES["column"][0])
    type_in(monkeypatch, "1")
    with pytest.raises(InputError, match="long_term"):
        questions.with_questions(
            lambda given: assess_wind(site, **given), site, {"long_term": long}
        )
    assert sys.stdin.read() == "1\n"


def test_an_import_asks_too(tmp_path, gustflow, monkeypatch):
    (tmp_path / "data.csv").write_text(FILES["stations"][0])
    type_in(monkeypatch, "2")
    done = gustflow("import", "data.csv", "--into", "site.db")
    assert '1. "Oak Hill": 2024-03-13' in done.err
    assert "--only site=B" in done.err
    assert load_dataset(tmp_path / "site.db").series[0].mean == pytest.approx(B)
    assert list(read_file("data.csv", only={"site": "B"})["speed (m/s)"]) == pytest.approx(B)


def test_a_layout_saved_before_the_answer_does_not_settle_it(tmp_path, gustflow):
    (tmp_path / "data.csv").write_text(FILES["maximum"][0])
    gustflow("inspect", "data.csv", "--save", "saved.toml")
    assert "may be its maximum" in gustflow("wind", "data.csv", "--layout", "saved.toml").err


def test_stopping_at_the_offer_of_a_layout_keeps_the_result(tmp_path, monkeypatch):
    (path := tmp_path / "data.csv").write_text(FILES["column"][0])
    type_in(monkeypatch)
    replies = ["2"]

    def readline():
        if not replies:
            raise KeyboardInterrupt
        return replies.pop()

    monkeypatch.setattr(sys.stdin, "readline", readline)
    answered = questions.with_questions(reader(path, WIND), path, {}, WIND)
    assert answered.series[0].mean == pytest.approx(B)
