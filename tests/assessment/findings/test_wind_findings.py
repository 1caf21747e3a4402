"""Each finding of a wind assessment is provoked, and its remedy removes it."""

from dataclasses import replace

import numpy as np
import pytest

from gustflow.assessment import assess_wind
from gustflow.core.times import DAY, HOUR
from support.masts import MINNA, mast, sensor, wind
from support.remedies import File, dated, rows_for, table

LONG, OTHER_WEATHER = wind(11 * 8760), wind(2 * 8760, seed=1)
YEAR = LONG[-8760:] * np.random.default_rng(2).normal(1, 0.02, 8760)
#: The second half of four months.
LATE = np.arange(120 * 24) >= 60 * 24
SPEEDS = YEAR[: 35 * 24]
HOURS = np.arange(len(SPEEDS))
NOISE = np.random.default_rng(1).normal(1, 0.01, len(SPEEDS))
POINTS = [(3, 0), (6, 0.2), (9, 0.6), (12, 1), (25, 1)]
CURVE = "Wind speed [m/s],Power [kW]"


def hourly(*series, interval=HOUR):
    return mast(*series, interval=interval)


def cup(speeds=SPEEDS, height=10, *others):
    return hourly(sensor("cup", speeds, height), *others)


def two_cups(ratio, height=10):
    return cup(SPEEDS, 10, sensor("other", SPEEDS * ratio * NOISE, height))


def with_air(hpa):
    swing = np.sin(HOURS / 4)
    pressure = sensor("barometer", hpa + 3 * swing, quantity="pressure")
    return cup(SPEEDS, 10, pressure, sensor("air", 15 + 5 * swing, quantity="temperature"))


def blank(speeds, rows):
    return np.where(rows, np.nan, speeds)


def turbine(points=POINTS, **keys):
    lines = [f"{key} = {value}" for key, value in keys.items()]
    return File("\n".join([f"points_kw = {list(map(list, points))}", *lines]), "turbine.toml")


def curve(heading, *rows):
    return table(heading, *rows, name="curve.csv")


def monthly(figures=MINNA, heading="month,mean (m/s),std"):
    return table(heading, *((month, *row) for month, row in enumerate(figures, 1)))


def months(*figures, **more):
    return {"source": monthly(*figures), "height": 10, **more}


def reference(speeds=LONG, years=2):
    """Hourly speeds up to the end of the mast's year."""
    speeds = speeds[-8760 * years :]
    start = str(np.datetime64("2026-01-01T00:00") - np.timedelta64(len(speeds), "h"))
    return mast(sensor("model", speeds, 10), interval=HOUR, start=start)


def local_times():
    return dated("time,wind speed 10m (m/s)", SPEEDS, start="2025-01-01T06:00")


def two_vanes(slip):
    direction = np.random.default_rng(0).uniform(0, 360, len(LATE))
    vanes = {"a": (direction + slip * LATE) % 360, "b": direction}
    return cup(
        YEAR[: len(LATE)], 10, *(sensor(*vane, 10, "wind_direction") for vane in vanes.items())
    )


def counting(metres_per_pulse):
    plain = sensor("cup", SPEEDS, 10)
    channel = replace(plain.channel, per_count=metres_per_pulse)
    return hourly(replace(plain, channel=channel, gust=SPEEDS + 2))


EARLIER = mast(sensor("model", OTHER_WEATHER, 10), interval=HOUR, start="2015-01-01")
WORN = cup(YEAR[: len(LATE)], 10, sensor("other", YEAR[: len(LATE)] * (1.1 - 0.25 * LATE), 20))
DEAD_TOP = cup(SPEEDS, 10, sensor("top", blank(1.1 * SPEEDS * NOISE, HOURS > 48), 20))
GAPPY_TOP = cup(SPEEDS, 10, sensor("top", blank(1.1 * SPEEDS * NOISE, HOURS // 24 == 9), 20))
IN_KMH = [(3.6 * mean, 3.6 * std) for mean, std in MINNA]
BARE = "month,mean,std"
STANDBY = [(0, -0.2), (12, -0.2), (20, 1), (25, 1)]

row = rows_for(assess_wind, source=cup(), turbine=turbine())
ROWS = [
    # How much was measured
    row("no_good_speeds", {"source": cup(SPEEDS + 80)}, source=cup()),
    row("no_good_speeds", {"source": cup(np.full(len(SPEEDS), 5.0))}, no_qc=True),
    row("under_a_month", {"source": cup(SPEEDS[:240])}, source=cup(YEAR[: 92 * 24])),
    row(
        "missing_hours", {"source": cup(blank(YEAR, np.arange(8760) % 24 < 6)[:1440])}, source=cup()
    ),
    row("uneven_hours", {"source": cup(blank(SPEEDS, HOURS % 48 < 6))}, source=cup()),
    row("missing_seasons", {}, source=cup(YEAR)),
    row("missing_seasons", {}, long_term=reference()),
    row("thin_months", {"source": cup(YEAR[: -18 * 24])}, source=cup(YEAR)),
    row("speed_gaps", {"source": cup(blank(SPEEDS, HOURS // 120 == 3))}, source=cup()),
    row(
        "long_means", {"source": hourly(sensor("cup", SPEEDS[:60], 10), interval=DAY)}, source=cup()
    ),
    # Sensors
    row("speeds_estimated", {"source": GAPPY_TOP}, source=two_cups(1.1, 20)),
    row("lower_cup_used", {"source": DEAD_TOP}, source=two_cups(1.1, 20)),
    row("faulty_sensor", {"source": DEAD_TOP}, source=two_cups(1.1, 20)),
    row("cups_disagree", {"source": two_cups(1.1)}, speed="cup"),
    row("cups_disagree", {"source": two_cups(1.1)}, source=two_cups(1)),
    row("unusual_shear", {"source": two_cups(1.5, 20)}, source=two_cups(1.1, 20)),
    row(
        "impossible_speeds",
        {"source": cup(np.where(HOURS == 99, 90, SPEEDS)), "no_qc": True},
        no_qc=None,
    ),
    row("many_calms", {"source": cup(np.where(HOURS % 10, SPEEDS, 0))}, source=cup()),
    row("no_weibull_fit", {"source": cup(0 * SPEEDS), "no_qc": True}, source=cup()),
    row(
        "unknown_sensor",
        {"exclude": "kup@2025-01-02/2025-01-03"},
        exclude="cup@2025-01-02/2025-01-03",
    ),
    row("empty_exclusion", {"exclude": "2024-01-02/2024-01-03"}, exclude="2025-01-02/2025-01-03"),
    row("cup_drift", {"source": WORN}, exclude="other@2025-03-02/"),
    row("vane_shift", {"source": two_vanes(40)}, source=two_vanes(0)),
    row("coarse_gusts", {"source": counting(2.4)}, source=counting(0.1)),
    # The air
    row("density_assumed", {}, elevation=1500),
    row("density_assumed", {}, air_density=1.05),
    row("elevation_needed", {"source": with_air(1013)}, elevation=0),
    row("sea_level_pressure", {"source": with_air(1013), "elevation": 2000}, source=with_air(795)),
    row("pressure_mismatch", {"source": with_air(900), "elevation": 2000}, air_density=1.0),
    row("pressure_mismatch", {"source": with_air(900), "elevation": 2000}, source=with_air(795)),
    # Monthly tables
    row("very_high_mean", months(IN_KMH, BARE), unit="km/h"),
    row("rayleigh_assumed", months([(mean,) for mean, _ in MINNA], "month,mean"), source=monthly()),
    row("month_left_out", months([*MINNA[:5], ("", ""), *MINNA[6:]]), source=monthly()),
    row("narrow_spread", months([(mean, std / 2) for mean, std in MINNA]), source=cup()),
    # Turbines
    row("cup_height_unknown", {"source": cup(height=None)}, height=10),
    row("no_yield", {"source": cup(height=None), "hub_height": 12}, height=10),
    row("no_yield", {"source": cup(height=2), "hub_height": 30}, source=cup(height=30)),
    row("no_yield", {"source": cup(SPEEDS[:12])}, source=cup()),
    row("no_yield", months([(5, 25)] * 12), source=monthly()),
    row("hub_height_assumed", {}, hub_height=12),
    row("far_extrapolation", {"hub_height": 30}, source=cup(height=25)),
    row("assumed_curve", {"turbine": "e3001"}, turbine=curve(CURVE, *POINTS)),
    row(
        "curve_unit_assumed",
        {"turbine": curve("speed,power", *POINTS)},
        turbine=curve("speed,Power [kW]", *POINTS),
    ),
    row(
        "curve_rows_left_out",
        {"turbine": curve(CURVE, *POINTS, (7, ""))},
        turbine=curve(CURVE, *POINTS, (7, 0.3)),
    ),
    row("no_cut_out", {"turbine": turbine(POINTS[:3])}, turbine=turbine(POINTS[:3], cut_out=25)),
    row(
        "past_betz_limit",
        {"turbine": turbine(rotor_diameter=1)},
        turbine=turbine(rotor_diameter=2.5),
    ),
    row("standby_loss", {"turbine": turbine(STANDBY)}, turbine=turbine()),
    row(
        "survival_unchecked",
        {"source": cup(YEAR), "turbine": turbine(survival_speed=25)},
        long_term=reference(years=11),
    ),
    row(
        "survival_exceeded",
        {
            "source": cup(YEAR),
            "turbine": turbine(survival_speed=25),
            "long_term": reference(years=11),
        },
        turbine=turbine(survival_speed=90),
    ),
    # Long-term references
    row("short_reference", {"long_term": reference()}, long_term=reference(years=11)),
    row("short_overlap", {"long_term": reference()}, source=cup(YEAR[: 183 * 24])),
    row("weak_reference", {"long_term": reference(OTHER_WEATHER)}, long_term=reference()),
    row(
        "drifting_reference",
        {"long_term": reference(LONG * np.linspace(1.6, 1, len(LONG)), 11)},
        long_term=reference(years=11),
    ),
    row("reference_left_out", {"long_term": [reference(), EARLIER]}, long_term=EARLIER),
    row(
        "shifted_reference", {"source": local_times(), "long_term": reference()}, timezone="+06:00"
    ),
    row(
        "reference_step",
        {"source": cup(WORN.series[1].mean), "long_term": reference()},
        exclude="2025-03-02/",
    ),
]


@pytest.mark.parametrize("row", ROWS)
def test_the_remedy_removes_the_finding(row, tmp_path):
    row.check(tmp_path)
