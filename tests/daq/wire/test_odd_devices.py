"""Devices that depart from the usual, as users have reported them."""

import time

import pytest

from gustflow.config.readings import Register
from gustflow.daq.wire.discovery import find_sdi12
from gustflow.daq.wire.links import open_link
from gustflow.daq.wire.probe import probe_station
from gustflow.simulators.simulation import Simulation
from support.environment import posix_only
from support.waiting import wait_until
from support.wire import decode, reading, station

BYTES = (
    "every = 0.02; registers.a = { address = 0, type = 'signmag16', bits = [8, 15] }; "
    "registers.b = { address = 0, type = 'signmag16', bits = [0, 7] }"
)
VANE = "registers.a = { address = 0, quantity = 'wind_direction', %s }"


def test_two_signed_bytes_in_one_register(peer):
    device = peer("pty", lambda asked: asked.reply(0x1985))
    with reading(station(device.port, "timeout = 10", d=BYTES)) as sink:
        assert (sink.wait_for("d.a")[0], sink.wait_for("d.b")[0]) == (25, -5)


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, 0xF8),
        ({"type": "int16"}, -8),
        ({"invalid": [0xF8]}, None),
        ({"invalid": [0x1F85]}, None),
    ],
)
def test_a_bit_field_s_type_and_markers(keys, expected):
    value = decode(Register(address=0, bits=(4, 11), **keys), {0: 0x1F85})
    assert value != value if expected is None else value == expected


@pytest.mark.parametrize(
    ("keys", "raw", "expected"),
    [
        ("offset = 30", 350, 20),
        ("offset = -30, scale = 0.1", 100, 340),
        ("offset = -30, scale = 0.3515625", 32, 341.25),
        ("offset = -30, scale = 0.072", 0, 330),
        ("offset = -30, scale = 0.0225", 0, -30),
        ("offset = -90, scale = 0.10989", 0, -90),
        ("offset = 30", 999, 1029),
        ("offset = -90, scale = 0.0225", 0, -90),
    ],
    ids=[
        *("past north", "before north", "10 bits", "5 V", "a turned loop", "a loop on 12 bits"),
        *("no direction", "a dead loop"),
    ],
)
def test_an_offset_turns_a_vane_but_hides_no_fault(peer, keys, raw, expected):
    device = peer("pty", lambda asked: asked.reply(raw))
    with reading(station(device.port, "timeout = 10", d=VANE % keys)) as sink:
        assert sink.wait_for("d.a")[0] == expected


@pytest.mark.parametrize(
    ("keys", "values"), [(BYTES, {"d.a": -25, "d.b": 5}), (VANE % "offset = 30", {"d.a": 20})]
)
def test_these_are_simulated(keys, values):
    simulation = Simulation(station("x", "timeout = 10", d=keys))
    for channel, value in values.items():
        simulation.set(channel, value)
    with simulation, reading(simulation.station) as sink:
        assert {channel: sink.wait_for(channel)[0] for channel in values} == values


@pytest.mark.parametrize(
    ("body", "direction"), [(b"WIMWV,-45,R,5.5,M,A", 315), (b"WIMWV,45.0,R,5.5,M", 45)]
)
def test_nmea_wind_with_a_negative_angle_or_no_status(peer, body, direction):
    device, total = peer("pty"), 0
    for byte in body:
        total ^= byte
    with reading(station(device.port, d="profile = 'nmea-mwv'")) as sink:
        device.send_until(lambda: sink.samples, b"$%s*%02X\r\n" % (body, total))
    assert {sample[:2] for sample in sink.samples} == {("d.speed", 5.5), ("d.direction", direction)}


@pytest.mark.parametrize(
    "before",
    [[(0, 3763), (1, 3764), (15, 0)], [(0, 3763), (1, 3764), (14, 0), (15, 0)], [(15, 0)]],
    ids=["once", "twice", "at the start"],
)
def test_a_total_that_reads_zero_after_a_silence_makes_no_spike(peer, mocker, before):
    polls = [*before, (16, 3765), (17, 3766), (18, 3767)]
    now = lambda: polls[min(len(device.asked), len(polls)) - 1][0]  # noqa: E731
    mocker.patch("gustflow.daq.wire.channel_values.monotonic", now)
    device = peer("pty", lambda a: a.reply(polls[a.number][1]) if a.number < len(polls) else None)
    keys = "every = 0.01; registers.a = { address = 0, counter = true, "
    keys += "quantity = 'power', scale = 3600 }"
    with reading(station(device.port, "timeout = 10", d=keys)) as sink:
        wait_until(lambda: len(device.asked) > len(polls))
    assert max(sink.values("d.a")) == 3600 == sink.values("d.a")[-1]


def test_an_sdi12_adapter_that_starts_deaf_and_wants_a_line_break_is_read(peer):
    replies = {b"0I!": b"014MAKER   MODEL", b"0M!": b"00001", b"0D0!": b"0+3.5"}

    def adapter():
        device, first = peer("socket"), []

        def script(data):
            first.extend([time.monotonic()] * bool(data))
            if data.endswith(b"\r\n") and time.monotonic() > first[0] + 1.2:
                return replies.get(data.strip(), b"") + b"\r\n"
            return None

        device.script = script
        keys = "protocol = 'sdi12'; terminator = \"\\r\\n\"; channels.a.field = 1"
        return station(device.port, d=keys)

    outcome = probe_station(adapter()).outcomes["d"]
    assert (outcome.values, outcome.fault) == ({"d.a": 3.5}, None)
    found = find_sdi12(adapter().buses["line"], set("123456789"), "\r\n")
    assert list(found) == [("0", "MAKER MODEL", [3.5])]


@posix_only
def test_rts_is_held_for_the_frame_s_time_on_the_wire(peer, mocker):
    """A pty, like a CH340, says at once that everything has been sent."""
    changes = []
    mocker.patch(
        "serial.Serial._update_rts_state", lambda port: changes.append((port.rts, time.monotonic()))
    )
    with open_link(
        station(peer("pty").port, "baud = 1200; rts = true", d=BYTES).buses["line"]
    ) as link:
        link.write(bytes(8))
    (raised, start), (lowered, end) = changes[-2:]
    assert (raised, lowered) == (True, False) and end - start >= 8 * 10 / 1200
