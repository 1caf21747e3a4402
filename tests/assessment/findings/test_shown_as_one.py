"""Findings that repeat one another are one item for a reader, and all of them in the JSON."""

import re
from html import unescape

from gustflow.app.terminal_report import print_findings
from gustflow.app.web.jobs.answer import answer_json
from gustflow.assessment import assess_wind
from gustflow.reports.document import Report
from gustflow.reports.page import render
from support.masts import mast, sensor, wind
from support.remedies import dated, table

NAMES = {"unit_assumed", "curve_unit_assumed"}


def test_two_missing_units_are_one_caution(tmp_path, capsys):
    speeds = dated("time,wind speed", wind(48).round(1)).write(tmp_path)
    curve = table("speed,power", (3, 0), (12, 1), (25, 1), name="curve.csv").write(tmp_path)
    result, report = assess_wind(speeds, turbine=curve), Report("Wind", "", "")
    texts = [found.text for found in result.findings if found.name in NAMES]
    assert {found["name"] for found in result.to_dict()["findings"]} >= NAMES

    print_findings(result, details=False)
    assert "[unit_assumed, curve_unit_assumed]" in " ".join(capsys.readouterr().err.split())
    print_findings(result, details=True)
    assert "[curve_unit_assumed]" in capsys.readouterr().err

    shown = [found["name"] for found in answer_json(result, report)["shown_findings"]]
    assert "unit_assumed, curve_unit_assumed" in shown and NAMES.isdisjoint(shown)

    items = re.findall(r"(?s)<li>(.*?)</li>", unescape(render(result, report)))
    (item,) = [item for item in items if any(text in item for text in texts)]
    assert all(text in item for text in texts) and "Power [kW]" in item


def test_what_two_findings_both_say_is_said_once():
    result = assess_wind(mast(sensor("cup", wind(300))), hub_height=12)
    page = unescape(render(result, Report("Wind", "", "")))
    assert {"cup_height_unknown", "no_yield"} <= {found.name for found in result.findings}
    assert (page.count("height is unknown"), page.count("Give it with")) == (1, 1)
