"""Each finding of a river assessment is provoked, and its remedy removes it."""

import numpy as np
import pytest

from gustflow.assessment import assess_river
from support.remedies import dated, rows_for, table

DAYS = np.arange(6 * 365)
NOISE = np.random.default_rng(0).lognormal(0, 0.05, (2, len(DAYS)))
LONG = (0.05 * np.exp(np.sin(2 * np.pi * DAYS / 365)) * NOISE[0]).round(5)
YEAR = LONG[:365]
SITE = (0.5 * LONG * NOISE[1]).round(5)
LEVELS = (0.15 + 0.05 * np.sin(DAYS[:40])).round(3)
RATING = [(0.05, 0.001), (0.1, 0.005), (0.15, 0.012), (0.25, 0.04)]
TESTED = [(4, 0.5), (6, 0.6), (8, 0.65), (10, 0.6)]
DURATION = [(0, 0.1), (50, 0.03), (100, 0.01)]


def flows(values, hours=24, name="data.csv"):
    return dated("date,flow (m3/s)", values, hours=hours, name=name)


def without(values, days):
    return np.where(np.isin(DAYS[: len(values)], days), "", values.astype(str))


def gauge(values=LONG):
    return flows(values, name="gauge.csv")


def levels(values=LEVELS):
    return dated("date,level (m)", values, hours=24)


def rating(rows, heading="level (m),flow (m3/s)"):
    return table(heading, *rows, name="rating.csv")


def curve(rows=TESTED, head=19, simulated="no"):
    heading = "flow (L/s),efficiency,net head (m),simulated"
    return table(heading, *((*row, head, simulated) for row in rows), name="curve.csv")


def duration(heading):
    return table(heading, *DURATION)


MONTHLY = table(
    "date,flow (m3/s)", *((f"2021-{n:02}-01", 0.002 + 0.04 * (n == 2)) for n in range(1, 13))
)
VISITS = flows(without(SITE[:365], DAYS[DAYS % 30 != 14]))

row = rows_for(assess_river, source="8L/s", gross_head=20, turbine="pelton", jets=1)
ROWS = [
    # The flows
    row("steady_flow", {}, source=flows(YEAR / 6)),
    row("river_runs_dry", {"source": "Q0=0.1,Q80=0,Q100=0"}, source="Q0=0.1,Q80=0.02,Q100=0.01"),
    row(
        "open_duration_curve",
        {"source": "Q10=0.1,Q90=0.01"},
        source="Q0=0.2,Q10=0.1,Q90=0.01,Q100=0.005",
    ),
    row(
        "table_unit_assumed",
        {"source": duration("exceedance,flow")},
        source=duration("exceedance,flow (m3/s)"),
    ),
    row("dry_season_missing", {"source": flows(SITE[:120])}, source=flows(SITE[:365])),
    row("dry_season_missing", {"source": flows(SITE[:120])}, long_term=gauge()),
    row("flow_months_missing", {"source": flows(YEAR[:334])}, source=flows(YEAR)),
    row("uneven_seasons", {"source": flows(LONG[:540])}, source=flows(LONG[:730])),
    row("few_flow_years", {"source": flows(SITE[:365])}, source=flows(SITE)),
    row("few_flow_years", {"source": flows(SITE[:365])}, long_term=gauge()),
    row("flow_gaps", {"source": flows(without(YEAR, range(40, 50)))}, source=flows(YEAR)),
    row("coarse_flows", {"source": flows(LONG[:730:7], 7 * 24)}, source=flows(LONG[:730])),
    row("few_flows", {"source": MONTHLY, "rated_flow": "Q10"}, source=flows(SITE)),
    row("few_gaugings", {"source": VISITS}, long_term=gauge()),
    row(
        "weak_gauge",
        {"source": flows(SITE[:365]), "long_term": gauge((LONG * NOISE[0] ** 20).round(6))},
        long_term=gauge(),
    ),
    row(
        "weak_gauge",
        {"source": flows(SITE[:365]), "long_term": gauge((LONG * NOISE[0] ** 20).round(6))},
        long_term=None,
    ),
    row("overlap_too_short", {"source": flows(SITE[:20]), "long_term": gauge()}, source=VISITS),
    row(
        "overlap_misses_seasons",
        {"source": flows(SITE[:90]), "long_term": gauge()},
        source=flows(without(SITE[:365], DAYS[(DAYS >= 90) & (DAYS % 30 != 14)])),
    ),
    row("marker_assumed", {"source": flows([999, *YEAR])}, source=flows([998, *YEAR])),
    # Levels
    row("crest_assumed", {"source": levels(), "weir": "v-notch"}, crest=0),
    row("level_outside_weir", {"source": levels(LEVELS + 1), "weir": "v-notch"}, crest=1),
    row(
        "level_outside_rating",
        {"source": levels(), "rating": rating(RATING[:3]), "rated_flow": "8L/s"},
        rating=rating(RATING),
    ),
    # The plant
    row("residual_flow_assumed", {}, residual_flow="1L/s"),
    row("plant_too_large", {"rated_flow": "12L/s"}, rated_flow="4L/s"),
    row("no_hydro_energy", {"rated_flow": 4}, rated_flow="4L/s"),
    row("no_suitable_turbine", {"source": "200L/s", "gross_head": 3}, turbine="propeller"),
    row("generator_assumed", {"turbine_curve": curve()}, generator_efficiency=0.8),
    row("pico_efficiency", {}, turbine_curve=curve()),
    row(
        "flood_output",
        {"source": "Q0=1,Q4=0.03,Q100=0.02", "rated_flow": "10L/s", "tailwater": 5},
        tailwater=None,
    ),
    row("above_small_hydro", {"source": "40m3/s", "gross_head": 200}, rated_flow=4),
    row(
        "off_the_chart",
        {"source": "1m3/s", "gross_head": 200},
        turbine_curve=curve([(200, 0.7), (500, 0.9)], 190),
    ),
    row(
        "efficiency_formula_fails",
        {"source": "20m3/s", "gross_head": 5, "turbine": "francis"},
        turbine="kaplan",
    ),
    row(
        "close_choice",
        {"source": "13.7L/s", "residual_flow": 0, "penstock_length": 200},
        source="12L/s",
    ),
    # The pipe
    row("penstock_assumed", {}, penstock_length=60),
    row(
        "penstock_too_narrow",
        {"penstock_length": 100, "penstock_diameter": "45mm"},
        penstock_diameter="79mm",
    ),
    row(
        "penstock_pressure",
        {"gross_head": 400, "penstock_length": 900, "penstock_diameter": "80mm"},
        gross_head=100,
    ),
    # A measured turbine
    row(
        "turbine_curve_reading",
        {"turbine_curve": curve([*TESTED, (9, "")])},
        turbine_curve=curve([*TESTED, (9, 0.63)]),
    ),
    row("turbine_curve_scaled", {"turbine_curve": curve(head=10)}, turbine_curve=curve()),
    row("turbine_one_flow", {"turbine_curve": curve(TESTED[:1])}, turbine_curve=curve()),
    row("turbine_simulated", {"turbine_curve": curve(simulated="yes")}, turbine_curve=curve()),
]


@pytest.mark.parametrize("row", ROWS)
def test_the_remedy_removes_the_finding(row, tmp_path):
    row.check(tmp_path)
