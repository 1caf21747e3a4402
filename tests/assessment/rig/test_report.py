"""What a report shows and leaves out, and sheets of other shapes."""

import pandas as pd
import pytest
from matplotlib.figure import Figure
from pytest import approx

from gustflow.assessment import assess_rig
from gustflow.reports import figures
from gustflow.reports.document import Table
from gustflow.reports.output import build_report
from gustflow.reports.rig.trace_plots import trace_plots
from support.environment import ROOT

from .test_paper import ROWS

DATA = ROOT / "tests/data/rig"


def tables(report):
    blocks = (block for section in report.sections for block in section.blocks)
    return [block for block in blocks if isinstance(block, Table)]


def test_the_papers_campaign_gives_its_table_and_equations():
    # Each row of Table 1 is spread over five penstocks, so that their mean is the printed one.
    rows = []
    for runner, nozzle, (k_h, k_q, _, _) in ROWS:
        speed = (9.81 * 5.95 / (k_h * 1e-3)) ** 0.5 / runner
        for bore, share in zip((76.2, 63.5, 50.8, 44.5, 38.1), (4, 2, 0, -2, -4), strict=True):
            flow = k_q * 1e-4 * speed * runner**3 * (1 + share / 100)
            rows.append((runner, bore, nozzle, speed, flow, 5.95))
    headings = [
        "runner (m)",
        "penstock (mm)",
        "nozzle ratio",
        "speed (rpm)",
        "flow (m3/s)",
        "head (m)",
    ]
    frame = pd.DataFrame(rows, columns=headings)
    result = assess_rig(frame, speed_basis="rpm", assumed_efficiency=1)
    report = build_report(result)
    fits, coefficients, runs, *_ = tables(report)
    assert fits.rows[0][1].startswith("K_H = 1761.9 K_Q² − 1.5977 K_Q + 0.0027")
    assert [row[3] for row in fits.rows] == ["0.994", "0.998"]
    assert coefficients.rows[0] == ("0.45", "1", "4.196", "8.182", "3.433", "1.735")
    assert (len(coefficients.rows), len(runs.rows)) == (30, 125)
    assert "Penstock (mm)" in runs.headings
    assert [plot.name for plot in report.plots] == ["rig-speed-1", "rig-means", "rig-coefficients"]
    labels = [axes.get_xlabel() for axes in figures(result)["rig-speed-1"].axes]
    assert labels == ["Nozzle", "Penstock (mm)"]


def test_a_steady_flow_does_not_hide_the_torque_in_a_trace():
    (plot,) = trace_plots(assess_rig(DATA / "spike.csv", station=DATA / "arm.toml"))
    plot.draw(figure := Figure())
    assert [axes.get_ylim()[0] for axes in figure.axes] == [0] * 6


def test_no_fit_through_three_points_and_no_rounding_noise():
    three = build_report(assess_rig(DATA / "runner_numbers.csv", station=DATA / "runner350.toml"))
    assert not [table for table in tables(three) if table.title.startswith("Fits")]
    fits, *_ = tables(build_report(assess_rig(DATA / "jet.csv")))
    # At one head and flow, K_H = g H D⁴ / Q² × K_Q², and has no other term.
    assert fits.rows[0][1] == f"K_H = {9.81 * 10 * 0.15**4 / 0.002**2:.5g} K_Q²"


@pytest.mark.parametrize(
    "text",
    [
        "Speed (rpm),900,800\nTorque (N m),1.5,2\nFlow (L/s),2,2\nHead (m),10,10",
        "Lab\n\n,Run 1,Run 2\nRunner,V,V\nN (rpm),900,800\nT (N m),1.5,2\nQ (L/s),2,2\nH (m),10,10",
        "Quantity;Unit;1;2\nSpeed;rpm;900;800\nTorque;N m;1,5;2\nFlow;L/s;2;2\nHead;m;10;10",
        "N (rpm),Torque (N m),Volume (L),t(seg),H (m)\n900,1.5,60,30,10\n800,2,60,30,10",
    ],
)
def test_runs_across_the_columns_and_seconds_in_spanish(tmp_path, text):
    (tmp_path / "runs.csv").write_text(text, encoding="utf-8")
    result = assess_rig(tmp_path / "runs.csv")
    assert [run.value("efficiency") for run in result.run_results] == approx([0.7205, 0.854], 1e-3)
    assert result.grade == "sound"
