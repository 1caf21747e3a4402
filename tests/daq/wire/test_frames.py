"""Stream parsers, against captures and the examples in makers' manuals."""

import math
import random
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gustflow.config.catalogue import load_profile
from gustflow.daq.wire.drivers import parser_for
from gustflow.daq.wire.frames.distance import parse_benewake, parse_maxbotix, parse_ultrasonic
from gustflow.daq.wire.frames.framing import Reject
from gustflow.daq.wire.frames.lutron import parse_lutron
from gustflow.daq.wire.frames.stream import StreamParser
from gustflow.daq.wire.frames.wind import parse_mwv, parse_windsonic
from support.wire import parse_text

hexa = bytes.fromhex
two_columns = partial(parse_text, fields=(1, 2))
NAN = math.nan
GOOD = {
    parse_lutron: b"\x0241270100012345\r",
    parse_ultrasonic: hexa("FF 07 A1 A7"),
    parse_maxbotix: b"R1234\r",
    parse_benewake: hexa("59 59 64 00 E8 03 00 09 0A"),
    parse_mwv: b"$WIMWV,230.6,R,003.4,N,A*23\r\n",
    parse_windsonic: b"\x02Q,229,002.74,M,00,\x0316\r\n",
    two_columns: b"12.5,-3\r\n",
}
parsers = pytest.mark.parametrize("parse", GOOD, ids=lambda f: getattr(f, "__name__", "text"))


def frames(parse, *chunks):
    found, rest = [], b""
    for chunk in chunks:
        items, rest = parse(rest + chunk)
        found += [item for item in items if not isinstance(item, Reject)]
        assert len(rest) <= 1025
    return found


@pytest.mark.parametrize(
    ("parse", "data", "expected"),
    [
        (parse_lutron, hexa("02 34 31 30 31 30 31 30 30 30 30 30 33 30 39 0D"), {1: 30.9}),
        (parse_lutron, b"\x024C011200000309\r", {12: -3.09}),
        (parse_lutron, b"\x024101010000\x18\x18\x18\x18\r", {1: math.inf}),
        (parse_lutron, b"\x02412700    ----\r", {1: NAN}),
        (parse_ultrasonic, hexa("FF 00 E0 DF"), {"distance": 224}),
        (
            partial(parse_ultrasonic, checksum="without-header"),
            hexa("FF 07 A1 A8"),
            {"distance": 1953},
        ),
        (parse_maxbotix, b"\xffR0765\r", {"distance": 765}),
        (partial(parse_maxbotix, digits=3), b"R254\r", {"distance": 254}),
        (
            parse_benewake,
            GOOD[parse_benewake],
            {"distance": 100, "strength": 1000, "temperature": 2304},
        ),
        (
            parse_benewake,
            hexa("59 59 64 00 63 00 00 09 82"),
            {"distance": NAN, "strength": 99, "temperature": 2304},
        ),
        (
            parse_benewake,
            hexa("59 59 64 00 FF FF 00 09 1D"),
            {"distance": NAN, "strength": 65535, "temperature": 2304},
        ),
        (parse_mwv, b"$IIMWV,336,R,13.41,N,A*22\r\n", {"speed": 13.41, "direction": 336}),
        (parse_mwv, b"$IIMWV,,,,*4C\r\n", {"speed": NAN, "direction": NAN}),
        (parse_mwv, b"$WIMWV,,R,,M,V*37\r\n", {"speed": NAN, "direction": NAN}),
        (parse_mwv, b"$WIMWV,230.6,R,003.4,N,V*34\r\n", {"speed": NAN, "direction": NAN}),
        (partial(parse_mwv, reference="T"), GOOD[parse_mwv], {}),
        (parse_mwv, b"$GPGLL,4916.45,N,12311.12,W,225444,A*31\r\n", {}),
        (parse_windsonic, b"\x02Q,,000.03,M,00,\x032D\r", {"speed": 0.03, "direction": NAN}),
        (parse_windsonic, b"\x02Q,229,002.74,M,04,\x0312\r\n", {"speed": NAN, "direction": NAN}),
        (two_columns, b" 1e3  -.5 extra\n", {1: 1000, 2: -0.5}),
        (two_columns, b"nan\tovf\r", {1: NAN, 2: math.inf}),
        (two_columns, b"\t5\n", {1: NAN, 2: 5}),
        (partial(parse_text, fields=[2], separator="|"), b"12:00| 7\n", {2: 7}),
        (
            partial(parse_text, fields=["t"], pattern=r"T=(?P<t>\S+) °C"),
            "T=21.5 °C\n".encode(),
            {"t": 21.5},
        ),
        (
            partial(parse_text, fields=[1, 2], pattern=r"a=(\d+)|b=(\d+)"),
            b"b=4\n",
            {2: 4},
        ),
    ],
)
def test_known_frames(parse, data, expected):
    (frame,), rest = parse(data)
    numbers = {field: value.number for field, value in frame.items()}
    assert numbers == pytest.approx(expected, nan_ok=True)
    assert not rest


@pytest.mark.parametrize(
    ("parse", "data"),
    [
        (parse_lutron, b"\x0201270112341234\r"),  # the layout with two displays in a frame
        (parse_lutron, b"\x024127010012345\r\x02"),
        (parse_lutron, b"\x02412701000\xb12345\r"),
        (parse_maxbotix, b"R123\rR12345\r"),
        (parse_mwv, b"$WIMWV,230.6,R,003.4,N,A\r\n"),
        (parse_windsonic, b"\x02Q,,000.03,M,00,\x031C\r\n"),
        (parse_windsonic, b"WINDSONIC (Gill Instruments Ltd)\r\n"),
        (two_columns, b"12.5\n1.2,3.41.3,3.5\nready,go\n1_0,2\n0x10,2\n1,2,\xfe\n"),
    ],
)
def test_what_is_not_a_frame_gives_no_value(parse, data):
    assert frames(parse, data) == []


@parsers
@given(junk=st.lists(st.binary(max_size=20), min_size=1, max_size=5), size=st.integers(1, 20))
def test_frames_do_not_depend_on_how_the_bytes_are_cut(parse, junk, size):
    data = b"".join(noise + GOOD[parse] for noise in junk)
    chunks = [data[start : start + size] for start in range(0, len(data), size)]
    assert repr(frames(parse, *chunks)) == repr(frames(parse, data))


@pytest.mark.parametrize("parse", list(GOOD)[:-1])
def test_a_frame_cut_short_never_hides_the_next(parse):
    good = GOOD[parse].rstrip(b"\n")
    for cut in range(1, len(good) - 1):
        assert frames(parse, good[:cut] + good) == frames(parse, good)


@pytest.mark.parametrize("parse", [parse_ultrasonic, parse_benewake, parse_mwv, parse_windsonic])
def test_no_flipped_bit_gets_past_a_checksum(parse):
    good = GOOD[parse]
    for bit in range(8 * len(good)):
        damaged = (int.from_bytes(good) ^ 1 << bit).to_bytes(len(good))
        assert frames(parse, damaged, good) in (frames(parse, good), frames(parse, good, good))


def test_a_steady_distance_is_found_from_any_starting_byte():
    for distance in range(8000):
        high, low = divmod(distance, 256)
        frame = bytes([0xFF, high, low, (0xFF + high + low) % 256])
        for start in (2, 3):
            found = frames(parse_ultrasonic, frame[start:] + 2 * frame)
            assert [item["distance"].number for item in found] == [distance, distance]


@parsers
def test_an_endless_frame_is_not_kept_and_its_end_is_no_reading(parse):
    good = GOOD[parse]
    assert frames(parse, good[:1], *[b"1" * 5000] * 20, b",2\r\n", good) == frames(parse, good)


@pytest.mark.parametrize("profile", ["a02yyuw", "text-line"])
def test_noise_that_passes_for_a_frame_is_not_believed(profile):
    noise = random.Random(1).randbytes(400_000)
    device = load_profile(profile)
    stream = StreamParser(device, parser_for(device))
    assert frames(parse_ultrasonic, noise), "the noise holds frames whose sums check"
    assert all(isinstance(item, Reject) for item in stream.feed(noise))
    good = GOOD[parse_ultrasonic] if profile == "a02yyuw" else b"\n5\n"
    assert not isinstance(stream.feed(3 * good)[-1], Reject)


def test_half_a_line_of_text_at_the_start_is_dropped():
    device = load_profile("text-line")
    stream = StreamParser(device, parser_for(device))
    items = stream.feed(b"3.") + stream.feed(b"4\r\n123.4\r\n")
    assert [frame[1].number for frame in items] == [123.4]
