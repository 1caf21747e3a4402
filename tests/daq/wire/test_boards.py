"""Home-made boards that print lines of text: labels, checksums, boot messages and restarts."""

import json
import math
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gustflow.app.commissioning.setup.identify import recurring_labels
from gustflow.core.errors import ConfigError
from gustflow.daq.wire.drivers import parser_for
from gustflow.daq.wire.frames.framing import Reject
from gustflow.simulators.simulation import Simulation
from support.waiting import wait_until
from support.wire import reading, station

TEXT = "protocol = 'text'; "
LABELS = TEXT + "channels.a.label = 'rpm'; channels.b.label = 'load'"
SCALE = TEXT + "channels.a = { field = 1, quantity = 'force', unit = 'g' }"
BOOT = (
    b"ets Jun  8 2016 00:22:57\r\n\r\nrst:0x1 (POWERON_RESET),boot:0x13 (SPI_FAST_FLASH_BOOT)\r\n"
    b"configsip: 0, SPIWP:0xee\r\nmode:DIO, clock div:1\r\nload:0x3fff0030,len:1344\r\n"
    b"entry 0x400805f0\r\n"
)


def summed(body):
    total = 0
    for byte in body:
        total ^= byte
    return b"%s*%02X\r\n" % (body, total)


def parsed(keys, *chunks):
    parse, found, rest = parser_for(station("x", d=keys).devices["d"]), [], b""
    for chunk in chunks:
        items, rest = parse(rest + chunk)
        found += [item for item in items if item and not isinstance(item, Reject)]
    return [{field: value.number for field, value in frame.items()} for frame in found]


@pytest.fixture
def hear(peer):
    """Send `usual` until it is read, then each chunk, then `last`. Return what followed."""

    def run(keys, usual, *chunks, last):
        device = peer("pty")
        with reading(station(device.port, d=keys)) as sink:
            device.send_until(lambda: sink.samples, usual)
            for chunk in (*chunks, last[0]):
                time.sleep(chunk) if isinstance(chunk, float) else device.send(chunk)
            wait_until(lambda: pytest.approx(last[1]) in sink.values("d.a"))
        return sink

    return run


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("rpm:410,load:18", {"rpm": 410, "load": 18}),
        ("load=-18.5 rpm=410", {"rpm": 410, "load": -18.5}),
        ("rpm = 410; load = 18", {"rpm": 410, "load": 18}),
        ("state: ok rpm: 410 rpm\tload: - 18kg", {"rpm": 410, "load": -18}),
        ("max rpm: 900, rpm: 410, payload: 3", {"rpm": 410}),
        ("rpm:nan,load:", {"rpm": math.nan, "load": math.nan}),
        (">rpm:410", {"rpm": 410}),
        ("\x1b[0;32mI (5123) main: rpm=410\x1b[0m", {"rpm": 410}),
        ('{"load": 18, "rpm": "410", "x": {"rpm": 5}}', {"rpm": 410, "load": 18}),
        ('got {"rpm":nan,"load":null}', {"rpm": math.nan, "load": math.nan}),
        ('{"rpm":410,"load":1', None),
        ('"rpm":410,"load":18}', None),
        ('{"rpm":4{"rpm":410}', None),
        ("rpm:410,load:1rpm:412,load:18", None),
        ("rpm:41ets Jun  8 2016 00:22:57", None),
        ("rpm:410,5", None),
        ("load:0x3fff0030,len:1344", None),
        ("{" + '"a":[' * 200, None),
    ],
)
def test_labelled_lines(line, expected):
    found = parsed(LABELS, line.encode() + b"\r\n")
    assert found == ([pytest.approx(expected, nan_ok=True)] if expected else [])


@given(
    st.dictionaries(st.sampled_from(["rpm", "load", "rpm2", "t"]), st.floats(-1e6, 1e6)),
    st.sampled_from([":", "=", ": ", " = ", "json"]),
    st.sampled_from([",", ", ", ";", " ", "\t", " | "]),
)
def test_labels_may_move_and_go_missing(values, mark, separator):
    pairs = separator.join(f"{label}{mark}{value}" for label, value in values.items())
    line = json.dumps(values) if mark == "json" else pairs
    expected = {label: values[label] for label in values.keys() & {"rpm", "load"}}
    assert parsed(LABELS, line.encode() + b"\n") == [expected] * bool(expected)


@given(st.text('rpmload:=,; {}"[]*$0123456789.-ex\n\x1b', max_size=60), st.integers(1, 9))
def test_any_text_is_read_the_same_however_it_is_cut(text, size):
    data = text.encode() + b"\n"
    for keys in (LABELS, SCALE, f"{LABELS}; terminator = ';'"):
        chunks = [data[start : start + size] for start in range(0, len(data), size)]
        assert repr(parsed(keys, *chunks)) == repr(parsed(keys, data))


def test_a_checksum_once_seen_is_required(hear):
    wrong = summed(b"rpm:777").replace(b"777", b"778")
    sink = hear(LABELS, summed(b"rpm:1"), wrong, b"rpm:77\r\n", last=(b"$" + summed(b"rpm:2"), 2))
    assert set(sink.values("d.a")) == {1, 2} and sink.kinds() == {"checksum"}


def test_a_checksum_can_be_required_from_the_start_or_ignored():
    assert parsed(f"{LABELS}; checksum = 'nmea'", b"rpm:4\n", summed(b"rpm:5")) == [{"rpm": 5}]
    assert parsed(f"{LABELS}; checksum = 'none'", b"rpm:4,*00\n") == [{"rpm": 4}]
    mwv = TEXT + r"pattern = ',R,([\d.]+),N,A\*'; channels.a.field = 1"
    assert parsed(mwv, b"$WIMWV,230.6,R,003.4,N,A*23\r\n") == [{1: 3.4}]


def test_no_flipped_bit_or_cut_gets_past_a_checksum():
    good = summed(b"rpm:410,load:18")
    damaged = [
        (int.from_bytes(good) ^ 1 << bit).to_bytes(len(good)) for bit in range(8 * len(good))
    ]
    cut = [good[:end] + b"\n" for end in range(len(good))]
    found = parsed(LABELS, good, *(line + b"\n" for line in damaged), *cut)
    assert all(frame == {"rpm": 410, "load": 18} for frame in found)


def test_a_line_that_a_restart_cut_short_is_not_joined_to_the_next(hear):
    sink = hear(TEXT + "channels.a.field = 1", b"1\n", b"5", 0.8, b"5.2\n", last=(b"2\n", 2))
    assert set(sink.values("d.a")) == {1, 2}
    assert "restarts" in sink.wait_for_fault("garbled")


def test_a_sketch_may_rest_between_its_values(hear):
    assert not hear(LABELS, b"rpm:1\n", b"rpm:", 0.4, last=(b"2\n", 2)).faults


@pytest.mark.parametrize(
    ("keys", "line"),
    [("field = 2", b"Wind: %g\n"), ("field = 2", b"Wind %g\n"), ("label = 'load'", b"load:%g\n")],
)
def test_boot_messages_are_no_readings(hear, keys, line):
    keys, boot = f"{TEXT}channels.a.{keys}", BOOT + b"tail 0\n"
    sink = hear(keys, line % 7.5, BOOT * 6, boot, b"Battery: 3.9\n", last=(line % 8, 8))
    assert set(sink.values("d.a")) == {7.5, 8}
    at_start = parsed(keys, BOOT * 3, boot, line % 7.5 * 3)
    assert {value for frame in at_start for value in frame.values()} == {7.5}


@pytest.mark.parametrize(
    ("keys", "lines", "lost"),
    [
        ("field = 1", ["%d,1"] * 7 + ["%d,2,alarm"], []),
        ("field = 1", ["%d ok", "%d low"], []),
        ("field = 3", ["ST,GS,%d", "US,GS,%d", "ST,NT,%d"], []),
        ("field = 2", ["A,%d", "B,%d"], [0]),
        ("field = 1", ["%d,1", "%d,2,99"], [1, 3]),
        ("field = 1", ["%d,1"] * 59 + ["%d,1,3.9"], [59, 119]),
        ("field = 1", ["%d,34,*5A"], [0]),
        ("field = 1; pattern = 'S(\\d+)'", ["S%d*7F"], [0]),
    ],
)
def test_lines_that_vary_or_have_a_sum_of_their_own_are_still_read(keys, lines, lost):
    sent = [(lines[n % len(lines)] % n).encode() + b"\n" for n in range(300)]
    found = parsed(f"{TEXT}channels.a.{keys}", *sent)
    assert [n for frame in found for n in frame.values()] == [
        n for n in range(300) if n not in lost
    ]


def test_a_sum_of_another_kind_that_is_right_by_chance_does_not_end_the_readings():
    found = parsed(TEXT + "channels.a.field = 1", summed(b"1,0"), b"2,0*FF\n" * 104)
    assert [frame[1] for frame in found] == [1, 2, 2, 2]
    for keys in ("channels.a.field = 1; checksum = 'nmea'", "channels.a.field = 2"):
        assert parsed(TEXT + keys, b"2,0*FF\n" * 102) == []


@pytest.mark.parametrize("other", [b"3 sensors found\n", b"7,17,1\n", b"3\n"])
def test_chatter_and_lines_that_are_cut_or_run_together_are_no_readings(other):
    sent = [b"7.5,1\n" * usual + other for usual in (3, 5, 2, 9, 4)]
    assert parsed(TEXT + "channels.a.field = 1", *sent) == [{1: 7.5}] * 23


def test_words_that_vary_cost_no_line_and_lines_that_take_turns_are_not_mixed():
    lines = [b"%d,%s\n" % pair for pair in enumerate(b"NW NW NNE SW ESE SSW NW".split())]
    assert [frame[1] for frame in parsed(TEXT + "channels.a.field = 1", *lines)] == [*range(7)]
    assert parsed(TEXT + "channels.a.field = 2", b"sensor 0x44\nTemp: 20\n" * 2) == [{2: 20}]
    assert parsed(TEXT + "channels.a.field = 2", b"Wind: 7.5\nTemp: 20\n" * 9) == []


@pytest.mark.parametrize(
    ("keys", "start"),
    [
        (SCALE, b""),
        (SCALE + r"; pattern = '([\d.]+)'", b""),
        (SCALE.replace("field = 1", "label = 'w'"), b"w: "),
    ],
)
def test_a_scale_s_unit_is_converted_or_is_a_fault(hear, keys, start):
    grains = (start + b"450.35 GN\n") * 4
    sink = hear(keys, start + b"29.182 g\n", grains, last=(start + b"2 kg\n", 19.6133))
    assert sorted(set(sink.values("d.a"))) == pytest.approx([0.286178, 19.6133], rel=1e-5)
    assert '"GN"' in sink.wait_for_fault("unit")
    assert parsed(keys, grains) == []


def test_a_channel_with_a_scale_keeps_it_and_refuses_another_unit():
    keys = SCALE.replace("unit = 'g'", "scale = 0.00981")
    assert parsed(keys, b"5 g\n5 g\n2 kg\n2 kg\n6 g\n") == [{1: 5}, {1: 5}, {1: 6}]


def test_colours_terminators_and_hexadecimal(hear):
    keys = TEXT + "terminator = ';'; channels.a = { field = 1, base = 16 }"
    sink = hear(keys, b"1F;", b"\x1b[0;", 0.05, b"32m0x10\x1b[0m;\r\n7\r\nzz;", last=(b"ff;", 255))
    assert set(sink.values("d.a")) == {31, 16, 255}


@pytest.mark.parametrize(
    ("keys", "line"),
    [
        ("match = { node = %d }; channels.a.label = 'v'", b"node:%d,v:%d\n"),
        ("match = { 1 = 'N%d' }; channels.a.field = 2", b"N%d,%d\n"),
        (r"pattern = '^%d>(\d+)'; channels.a.field = 1", b"%d>%d\n"),
    ],
)
def test_of_nodes_on_one_receiver_a_silent_one_is_a_fault(peer, short_stream_timeout, keys, line):
    device = peer("pty")
    nodes = {f"n{n}": f"{TEXT}every = {0.02 if n == 3 else 60}; {keys % n}" for n in (1, 2, 3)}
    with reading(station(device.port, "timeout = 0.01", **nodes)) as sink:
        device.send_until(
            lambda: sink.values("n2.a") and any("among" in fault[2] for fault in sink.faults),
            line % (1, 10) + line % (2, 20),
        )
    assert {sample[:2] for sample in sink.samples} == {("n1.a", 10), ("n2.a", 20)}
    assert {fault[:2] for fault in sink.faults} == {("n3", "timeout")}


def test_such_devices_are_simulated():
    common = TEXT + "every = 0.02; terminator = ';'; checksum = 'nmea'; "
    nodes = {
        "a": common + "match = { id = 1 }; channels.x = { label = 'v', base = 16 }",
        "b": common + "match = { id = 2 }; channels.x.label = 'v'; channels.y.label = 'a;b'",
    }
    simulation = Simulation(
        station("x", **{n: k.replace("a;b", "w (m/s)") for n, k in nodes.items()})
    )
    for channel, value in {"a.x": 171, "b.x": -2.5, "b.y": 4}.items():
        simulation.set(channel, value)
    with simulation, reading(simulation.station) as sink:
        assert [sink.wait_for(name)[0] for name in ("a.x", "b.x", "b.y")] == [171, -2.5, 4]


def test_setup_lists_the_labels_of_readings_and_not_of_boot_messages():
    lines = [*BOOT.decode().splitlines(), *["rpm:410", "load: 18 g, state: ok"] * 2, "rpm:4,t:2"]
    labels, count = recurring_labels(lines)
    assert labels == {"rpm": ("4", ""), "load": ("18", "g"), "t": ("2", "")} and count == 3
    assert recurring_labels(["12:00:01,5.2", "12:00:02,5.3"]) == ({}, 0)


@pytest.mark.parametrize(
    ("devices", "message"),
    [
        ({"d": LABELS + "; channels.c.field = 1"}, "has no label"),
        ({"d": TEXT + "channels.a = { label = 'a', field = 1 }"}, "Keep one"),
        ({"d": TEXT + "channels.a.label = ':'"}, "stands before"),
        ({"d": "protocol = 'lutron'; channels.a.label = 'a'"}, "are for protocol"),
        ({"d": "profile = 'a02yyuw'; checksum = 'nmea'"}, "with-header"),
        ({"d": SCALE + "; match = { node = 1 }"}, "names columns"),
        ({"d": LABELS, "e": LABELS}, "which lines are whose"),
        ({"d": LABELS, "e": SCALE}, "cannot share"),
    ],
)
def test_keys_that_cannot_work_are_explained(devices, message):
    with pytest.raises(ConfigError, match=message):
        station("x", **devices)
