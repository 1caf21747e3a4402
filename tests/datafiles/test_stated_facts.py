"""What a file states above its table is used, or reported as unclear."""

from itertools import permutations

import pytest

from gustflow.core.times import iso
from gustflow.datafiles.facts.file_facts import read_zone

TABLE = "time,wind_speed_10m (m/s)\n2024-03-14T06:00,4.5\n2024-03-14T07:00,5.5\n"
SEMICOLONS = TABLE.replace(",", ";").replace(".", ",")
SITE = {
    **{"latitude": "29.2", "elevation": "2510.0", "utc_offset_seconds": "20700"},
    **{"timezone": "Asia/Kathmandu", "timezone_abbreviation": "GMT+5:45"},
}
BLOCKS = [
    *permutations(list(SITE)[2:], 1),
    *permutations(list(SITE)[1:], 2),
    *(tuple(SITE), tuple(reversed(SITE)), ("timezone", "latitude", "elevation")),
]


def open_meteo(labels=SITE, **changed):
    values = [(SITE | changed)[label] for label in labels]
    return f"{','.join(labels)}\n{','.join(values)}\n\n{TABLE}"


@pytest.mark.parametrize("labels", BLOCKS, ids=",".join)
def test_any_part_of_a_site_block_in_any_order_gives_the_clock(load, labels):
    dataset = load(open_meteo(labels))
    assert (iso(dataset.time[0])[:16], dataset.findings) == ("2024-03-14T00:15", ())
    assert dataset.elevation_m == (2510 if "elevation" in labels else None)


@pytest.mark.parametrize(
    "text",
    [
        open_meteo().replace(",", ";").replace(".", ","),
        open_meteo().replace(",", ";").replace("2510.0;20700", "2.510,0;20.700"),
        open_meteo(elevation='"2,510.0"', utc_offset_seconds='"20,700"'),
        open_meteo().replace("\n", "\n,-,-,,\n", 1),
        open_meteo().replace("utc_offset_seconds", "UTC Offset Seconds"),
        f"Wind at Jumla\n\n{open_meteo()}",
    ],
)
def test_a_site_block_outlives_a_spreadsheet(load, text):
    dataset = load(text)
    assert iso(dataset.time[0])[:16] == "2024-03-14T00:15"
    assert (dataset.elevation_m, dataset.modelled) == (2510, True)


def test_a_lost_offset_is_reported(load):
    text = open_meteo(["timezone", "timezone_abbreviation"], timezone_abbreviation="NPT")
    assert [finding.name for finding in load(text).findings] == ["clock_unsettled"]
    assert not load(text, timezone="+05:45").findings


@pytest.mark.parametrize(
    ("written", "zone"),
    [("5,75", "+05:45"), ("9.000", "+09:00"), ("-18,000", "-05:00"), ("3600.0", "+01:00")],
)
def test_forms_of_an_offset(load, written, zone):
    assert read_zone(written) == zone
    assert load(f"Time zone;{written}\n{SEMICOLONS}").timezone == zone


@pytest.mark.parametrize(
    ("line", "table", "metres"),
    [
        ("Elevation: 2,510 m", TABLE, 2510),
        ('Elevation,"2,510"', TABLE, 2510),
        ("Elevation,2,510 m", TABLE, 2510),
        ("Elevation: 2 510", TABLE, 2510),
        ("Elevation: 2'510 m a.s.l.", TABLE, 2510),
        ("Elevation: 2.510,5", TABLE, 2510.5),
        ("Elevation: 2510masl", TABLE, 2510),
        ("Elevation: 2.51 km", TABLE, 2510),
        ("Elevation,1000,ft", TABLE, 304.8),
        ("Elevation (FT): 1,000", TABLE, 304.8),
        ("Elevation: 1000'", TABLE, 304.8),
        ("Elevation: 2.510", TABLE, 2.51),
        ("Elevation;2.510 m", SEMICOLONS, 2510),
        ("Elevation;2.510,5", SEMICOLONS, 2510.5),
        ("Elevation;812.500", SEMICOLONS, 812.5),
        ("Elevation: -9999", TABLE, None),
    ],
)
def test_an_elevation_is_read_as_people_write_it(load, line, table, metres):
    dataset = load(f"{line}\n{table}")
    assert (dataset.elevation_m, dataset.findings) == (pytest.approx(metres), ())


def test_a_figure_with_two_meanings_is_settled_aloud(load):
    assert '"Elevation: 2,510 m" is read as 2510 m.' in load(f"Elevation: 2,510 m\n{TABLE}").notes


@pytest.mark.parametrize(
    ("line", "table"),
    [
        ("Elevation;2,510 m", SEMICOLONS.replace(",5", "")),
        ("Elevation,812,5", TABLE),
        ("Elevation: 2000-2500 m", TABLE),
        ("Elevation: about 2510", TABLE),
        ("Elevation: 25100 m", TABLE),
        ("Latitude: 29° 72' N", TABLE),
        ("Time zone: Nepal time", TABLE),
    ],
)
def test_an_unclear_fact_is_reported_with_its_line(load, line, table):
    dataset = load(f"Jumla\n{line}\n{table}")
    (finding,) = dataset.findings
    assert finding.text.startswith(f'data.txt, line 2: "{line}"')
    assert (dataset.elevation_m, dataset.latitude_deg) == (None, None)
