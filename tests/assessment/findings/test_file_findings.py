"""Each finding on a file or a log is provoked, and its remedy removes it."""

import json

import numpy as np
import pytest

from gustflow.app import cli
from gustflow.assessment import assess_wind
from gustflow.core.times import DAY
from support.logs import MAST, T0, gusty, record, write_station
from support.masts import mast, sensor, wind
from support.remedies import File, dated, rows_for, table

SPEEDS = wind(48).round(1)
HEADING = "time,wind speed 10m (m/s)"
NRG_CUP = "Ch1_Anem_20.00m_N_Avg_m/s"
LINES = [f"2021-01-{1 + n // 24:02} {n % 24:02}:00,{speed}" for n, speed in enumerate(SPEEDS)]


def speeds(values=SPEEDS, heading=HEADING, **how):
    return dated(heading, values, **how)


def beside(heading, values):
    return dated(f"{HEADING},{heading}", SPEEDS, np.broadcast_to(values, 48))


def with_cell(text):
    return speeds([*SPEEDS[:9], text, *SPEEDS[10:]])


def stamped(stamp):
    return table(HEADING, *((stamp(1 + n // 24, n % 24), v) for n, v in enumerate(SPEEDS)))


def symphonie(*heights):
    sensors = "".join(
        f"Channel:\t1\nType:\tAnemometer\nHeight:\t{h}\nUnits:\tm/s\n\n" for h in heights
    )
    rows = "\n".join(line.replace(",", ":00\t") for line in LINES)
    head = "SymphoniePRO Desktop Application\nNRG Systems\n\nSensor History\n"
    return File(f"{head}{sensors}Data\nTimestamp\t{NRG_CUP}\n{rows}\n", "nrg.txt")


def with_pressure(swing):
    hpa = (950 + swing * np.sin(np.arange(96) / 4)).round(1)
    return dated(f"{HEADING},pressure (hPa)", np.tile(SPEEDS, 2), hpa)


def encoded(encoding):
    return File("speed (m/s),power (kW),Заметка\n3,0,\n12,1,\n".encode(encoding), "curve.csv")


def unsure_log(path, *clock):
    """A logger that was restarted with nothing to set its clock by, and any correction."""
    station = write_station(path.parent)
    for source, start in (("network", T0), ("nothing", T0 + 700_000)):
        record(
            station, {"top.speed": gusty(650, start)}, boot=(source, start - 1000), source=source
        )
    if clock:
        assert cli.run(["clock", str(station.database), *clock]) == 0
    return station.database


def raised_cup(path):
    for height, start in (("30 m", T0), ("40 m", T0 + 2 * DAY)):
        station = write_station(path.parent, text=MAST.replace("30 m", height))
        record(station, {"top.speed": gusty(650, start)}, source="network")


def logged(*clock):
    return File(lambda path: unsure_log(path, *clock), "mast.db")


def exported(*clock):
    return File(lambda path: cli.run(["export", str(unsure_log(path, *clock)), "-o", str(path)]))


def two_record_lengths(path):
    for name, hours, start in (("fast.csv", 1 / 6, "2021-01-01"), ("slow.csv", 1, "2021-02-01")):
        part = speeds(wind(200).round(1), hours=hours, start=start, name=name).write(path.parent)
        assert cli.run(["import", str(part), "--into", str(path)]) == 0


FASTER = [f"2021-01-03 {n // 6:02}:{n % 6}0,{speed}" for n, speed in enumerate(wind(144).round(1))]
COLUMN = {"column_name": "wind speed 10m (m/s)", "statistic_type_id": "avg"}
CUP = {
    "name": "cup",
    "measurement_type_id": "wind_speed",
    "logger_measurement_config": [{"column_name": [COLUMN]}],
}
Z_IS_ZERO = File('[[column]]\nheading = "wind speed 10m (m/s)"\nzero = "Z"', "layout.toml")
TRUE_TIME = "--session=2", "--start=2026-03-02T08:00"
LOGGERS = [{"offset_from_utc_hrs": hours} for hours in (0, 1)]
TWO_CLOCKS = File(
    json.dumps(
        {"measurement_location": [{"logger_main_config": LOGGERS, "measurement_point": [CUP]}]}
    ),
    "mast.json",
)
AUTUMN = [f"2021-10-31 {hour:02}:{minute}0" for hour in (0, 1, 2, 2, 3) for minute in range(6)]

row = rows_for(assess_wind, source=speeds(), turbine="e3001")
ROWS = [
    # Units and columns
    row("unit_assumed", {"source": speeds(heading="time,wind speed")}, unit="m/s"),
    row("unit_overruled", {"unit": "mph"}, unit=None),
    row(
        "unit_unknown",
        {"source": beside("temperature (blips)", SPEEDS + 9)},
        source=beside("temperature (°C)", SPEEDS + 9),
    ),
    row("column_assumed", {"source": speeds(heading="time,value")}, speed="value"),
    row(
        "column_empty",
        {"source": beside("wind speed 20m (m/s)", "")},
        source=beside("wind speed 20m (m/s)", SPEEDS + 1),
    ),
    row("column_not_used", {"source": beside("x (m/s)", SPEEDS / 2)}, column="3=wind_speed"),
    row("height_from_name", {"source": speeds(heading="time,WS30 (m/s)")}, speed="WS30 (m/s)@30"),
    row("height_changes", {"source": symphonie(10, 20)}, end="2021-01-02", speed=f"{NRG_CUP}@10"),
    row("option_unused", {"source": mast(sensor("cup", SPEEDS, 10)), "unit": "mph"}, unit=None),
    row("channel_changed", {"source": File(raised_cup, "mast.db")}, start="2026-03-02"),
    # Values
    row("cells_unreadable", {"source": with_cell("broken")}, missing="broken"),
    row("cells_unreadable", {"source": with_cell("broken")}, source=speeds()),
    row(
        "negative_values",
        {"source": speeds([-0.4, *SPEEDS], hours=1 / 60)},
        source=speeds([0, *SPEEDS], hours=1 / 60),
    ),
    row(
        "thousands_assumed",
        {"source": beside("pressure (hPa)", [f'"1,0{n:02}"' for n in range(48)])},
        decimal=",",
    ),
    row(
        "values_do_not_fit",
        {"source": beside("wind direction (deg)", np.arange(48) % 8)},
        column="3=ignore",
    ),
    row("zero_assumed", {"source": with_cell("Z"), "layout": Z_IS_ZERO}, missing="Z"),
    row("barometer_stuck", {"source": with_pressure(0)}, source=with_pressure(3)),
    row("encoding_assumed", {"turbine": encoded("cp1251")}, turbine=encoded("utf-8")),
    row(
        "table_not_read",
        {
            "source": table(
                HEADING, *LINES, "", "time,battery (V),rain (mm)", *(f"{line},1" for line in LINES)
            )
        },
        source=speeds(),
    ),
    # Times
    row(
        "interval_changes",
        {"source": table(HEADING, *LINES, *FASTER)},
        source=table(HEADING, *FASTER),
    ),
    row("clock_unsettled", {"metadata": TWO_CLOCKS}, timezone="+01:00", stamps="start"),
    row("exported_time_unsure", {"source": exported()}, source=exported(*TRUE_TIME)),
    row("time_unsure", {"source": logged()}, source=logged(*TRUE_TIME)),
    row(
        "time_estimated",
        {"source": logged("--session=2", "--daily=08:00")},
        source=logged(*TRUE_TIME),
    ),
    row("mixed_intervals", {"source": File(two_record_lengths, "mast.db")}, session=1),
    row("date_order_assumed", {"source": stamped("{:02}.03.2021 {:02}:00".format)}, day_first=True),
    row(
        "date_order_assumed", {"source": stamped("{:02}.03.2021 {:02}:00".format)}, month_first=True
    ),
    row(
        "stamps_assumed",
        {"source": stamped(lambda day, hour: f"2021-01-0{day} {hour + 1:02}:00")},
        stamps="end",
    ),
    row(
        "zone_assumed",
        {"source": stamped("2021-01-0{} {:02}:00 PST".format)},
        timezone="Asia/Manila",
    ),
    row("future_dates", {"source": speeds(start="2078-01-01")}, source=speeds()),
    row("rows_sorted", {"source": table(HEADING, *LINES[20:], *LINES[:20])}, source=speeds()),
    row(
        "rows_skipped",
        {"source": table(HEADING, *LINES[:9], "2021-13-45 09:00,4", *LINES[10:])},
        source=speeds(),
    ),
    row(
        "times_repeated",
        {"source": table(HEADING, *zip(AUTUMN, SPEEDS, strict=False))},
        timezone="Europe/Berlin",
    ),
]


@pytest.mark.filterwarnings("ignore::UnicodeWarning")
@pytest.mark.parametrize("row", ROWS)
def test_the_remedy_removes_the_finding(row, tmp_path):
    row.check(tmp_path)
