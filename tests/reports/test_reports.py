"""The wind report, and the page and figure machinery that all reports share."""

import base64
import hashlib
import re
import sqlite3
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from gustflow.assessment import assess_wind
from gustflow.assessment.result import Result
from gustflow.core.errors import InputError
from gustflow.core.findings import FindingType
from gustflow.core.times import HOUR
from gustflow.reports import figures, write_report
from gustflow.reports.document import Bullets, Facts, Plot, Report, ReportSection, Table, Tile
from gustflow.reports.output import write_figures
from gustflow.reports.page import render
from gustflow.reports.wind.report import build_report
from support.masts import MINNA_CSV, mast, sensor, wind

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

TEXT = r"<b>Tila</b> & $\x$ जुम्ला"


def small_report():
    plot = Plot("line", TEXT, lambda figure: figure.subplots().set_title(TEXT), 1)
    blocks = [TEXT, Table(TEXT, [TEXT], [[TEXT]], TEXT), Bullets([TEXT]), Facts([(TEXT, TEXT)])]
    sections = [ReportSection(TEXT, [*blocks, plot]), ReportSection("Nothing", [])]
    return Report(TEXT, TEXT, TEXT, [Tile(TEXT, TEXT, TEXT, TEXT)], sections=sections)


def test_users_text_stays_text_in_the_page_and_its_pictures():
    finding = FindingType("test", "caution", TEXT, TEXT)(TEXT)
    page = render(Result(name=TEXT, all_findings=(finding,), notes=(TEXT,)), small_report(), TEXT)
    assert "<b>" not in page and "Nothing" not in page
    (picture,) = re.findall(r'src="data:image/svg\+xml;base64,([^"]+)"', page)
    assert TEXT in "".join(ElementTree.fromstring(base64.b64decode(picture)).itertext())


def test_figures_are_saved_for_a_paper(tmp_path):
    result = assess_wind(mast(sensor("cup", [4.0], 10)))
    assert list(figures(result)) == ["time-series"]
    write_figures(result, tmp_path / "new" / "figures")
    starts = {path.name: path.read_bytes()[:4] for path in (tmp_path / "new/figures").iterdir()}
    assert starts == {"time-series.png": b"\x89PNG", "time-series.pdf": b"%PDF"}


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("input.html", "is an input"),
        ("log.html", "is a log"),
        ("log.html-wal", "is a log"),
        ("report.pdf", "report.html"),
        ("gone/report.html", "no folder"),
        (".", "is a folder"),
    ],
)
def test_a_report_never_replaces_data(tmp_path, name, words):
    (tmp_path / "input.html").write_text("data")
    with closing(sqlite3.connect(tmp_path / "log.html")) as database:
        database.execute("create table readings (value)")
    result = assess_wind(mast(sensor("cup", [4.0], 10)))
    with pytest.raises(InputError, match=words):
        write_report(replace(result, inputs=(tmp_path / "input.html",)), tmp_path / name)


def test_a_years_report_is_whole_and_self_contained():
    speed, direction = wind(8760), np.random.default_rng(0).uniform(0, 360, 8760)
    top = sensor("top", np.where(np.arange(8760) == 9, 99, speed), 20, std=speed / 8)
    vane = sensor("vane", direction, 20, "wind_direction")
    data = mast(top, sensor("low", 0.9 * speed, 10), vane, interval=HOUR, simulated=True)
    result = assess_wind(data)
    report = build_report(result)
    assert [plot.name for plot in report.plots] == [
        *("power-curve", "monthly-energy", "time-series", "distribution", "monthly-wind"),
        *("month-by-hour", "roses", "shear", "shear-by-sector-and-hour", "turbulence"),
    ]
    page = render(result, report)
    assert page.index("gives the most energy") < page.index("<img")
    assert "Simulated data" in page and "<script" not in page
    assert all(
        link.startswith(("data:", "#")) for link in re.findall(r'(?:src|href)="(.*?)"', page)
    )
    assert not re.search(r"\b(nan|None\b[^:]|inf)\b", re.sub(r'src=".*?"', "", page))


@pytest.mark.parametrize("speeds", [[4.0], [0.0] * 30, [99.0] * 3])
def test_a_record_with_nothing_to_fit_still_has_a_report(speeds):
    data = mast(sensor("cup", speeds, 10), interval=HOUR)
    vane = sensor("vane", [90] * len(speeds), 10, "wind_direction")
    result = assess_wind(replace(data, series=(*data.series, vane)))
    assert "Read before" in render(result, build_report(result))


def test_a_monthly_table_has_a_report_with_its_economics(gustflow):
    Path("minna.csv").write_text(MINNA_CSV)
    money = ("--capex=4000/kW", "--tariff=0.1", "--rate=10%")
    done = gustflow(
        "wind",
        "minna.csv",
        "--height=10",
        "--name=Minna",
        "--report=r.html",
        "--position=9.6,-6.5",
        "--currency=NGN",
        *money,
    )
    page = Path("r.html").read_text(encoding="utf-8")
    assert done.status == 0 and "<h1>Minna</h1>" in page
    assert "1,650" in page and "subsidy" in page and "Economics at P50 and P90, in NGN" in page
    assert "9.60000° N, 6.50000° W" in page and "gustflow wind minna.csv" in page
    assert hashlib.sha256(Path("minna.csv").read_bytes()).hexdigest() in page


def test_appendices_come_last_and_advice_is_marked_so_that_it_does_not_print():
    finding = FindingType("test", "note", "odd", "Set it with `position=`.")()
    sections = [ReportSection("Fits", ["text"], appendix=True), ReportSection("Energy", ["text"])]
    report = Report("Kind", "", "", sections=sections, byline=TEXT, for_funder=True)
    page = render(Result(name="Site", all_findings=(finding,)), report, "gustflow wind")
    headings = re.findall(r"<h2><span>(.*?)</span> (.*?)</h2>", page)
    assert headings == [("1", "Energy"), ("Appendix A", "Fits"), ("Appendix B", "Notes")]
    advice = '<em class="advice">Set it with <span class="unbroken">--position</span>.</em>'
    assert advice in page and "<b>" not in page


def test_dates_and_flags_do_not_break_at_a_hyphen():
    text = "<b> from 2025-07-03, well-known, with --long-term x"
    sections = [ReportSection("Table", [text, Table("", ["A"], [[text]]), Facts([("A", text)])])]
    page = render(Result(name="Site"), Report("Kind", text, text, sections=sections))
    marked = (
        '&lt;b&gt; from <span class="unbroken">2025-07-03</span>, well-known, '
        'with <span class="unbroken">--long-term</span> x<'
    )
    assert page.startswith("<!doctype") and page.count(marked) == 5
