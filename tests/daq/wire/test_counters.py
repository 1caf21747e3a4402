"""Pulse counters: rates, wraps, resets and missed polls."""

from math import nan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gustflow.analysis.records import summarise
from gustflow.analysis.rules import Counted, Rules
from gustflow.config.readings import ReadingConfig
from gustflow.core.samples import Trace
from gustflow.daq.wire.counters import Counter, CounterReset
from gustflow.simulators.simulation import Simulation
from support.waiting import wait_until
from support.wire import reading, station

NRG = {"quantity": "wind_speed", "scale": 0.765, "offset": 0.35}


def rates(counts, rollover=2**16, **keys):
    """Feed counts, a second apart unless they are pairs of time and count."""
    counter, found = Counter(ReadingConfig(counter=True, **keys), 1.0, rollover), []
    for second, count in enumerate(counts):
        second, count = count if isinstance(count, tuple) else (second, count)
        try:
            found.append(counter.update(count, second))
        except CounterReset:
            found.append("reset")
    return found


@pytest.mark.parametrize(
    ("counts", "keys", "expected"),
    [
        ([0, 10, 30], NRG, [None, 8.0, 15.65]),
        # Davis: 1,600 turns an hour are 1 mph, so 400 in 9 s are 100 mph.
        (
            [(0, 0), (9, 400)],
            {"quantity": "wind_speed", "unit": "mph", "scale": 2.25},
            [None, pytest.approx(44.704, abs=0.01)],
        ),
        ([0, 50], {"quantity": "shaft_speed", "scale": 60 / 2}, [None, 1500]),
        (
            [100, 550],
            {"quantity": "flow", "unit": "L/s", "scale": 1 / 450},
            [None, pytest.approx(0.001)],
        ),
        ([(0, 0), (1, 10), (4, 40), (5, 50)], {}, [None, 10, 10, 10]),
        ([(0, 0), (1, 10), (600, 20), (601, 30)], {}, [None, 10, None, 10]),
        ([(0, 0), (1, 10), (2.9, 20), (3, 30)], {}, [None, 10, 5.263, 10]),
        ([65520, 65530, 4, 14], {}, [None, 10, 10, 10]),
        ([65530, 4], NRG, [None, 8.0]),
        ([30000, 4], NRG, [None, "reset"]),
        ([30000, 30010, 3, 13], {}, [None, 10, "reset", 10]),
        ([65440, 65450, 3, 13], NRG, [None, 8.0, "reset", 8.0]),
        ([12330, 12340, 1235, 12360, 12370], {}, [None, 10, "reset", None, 10]),
        ([32750, 32760, -32766], {"rollover": None}, [None, 10, 10]),
        ([2**32 - 15, 2**32 - 5, 5], {"rollover": None}, [None, 10, 10]),
        ([2**63, 2**63 + 1], {"rollover": 2**64}, [None, 1]),
        ([-20010, -20000, 3, 13], {}, [None, 10, "reset", 10]),
        ([-15, -5, 5], {}, [None, 10, 10]),
        ([12330, 12340, 42350, 12360, 12370], {}, [None, 10, None, "reset", 10]),
        ([0, 0, 300, 600], {}, [None, 0, None, 300]),
        ([0, 4, 24, 30], {}, [None, 4, 20, 6]),
        ([0, 10, 10, 10, 40, 50], {}, [None, 10, None, None, 10, 10]),
        ([0, 2, 2, 3], {}, [None, 2, 0, 1]),
        ([0] + [10] * 12, {}, [None, 10] + [None] * 9 + [0, 0]),
        ([0] + [10] * 12 + [130, 140], {}, [None, 10] + [None] * 9 + [0, 0, None, 10]),
        ([(0, 1), (1, 101), (4, 145), (5, 245)], {"rollover": 256}, [None, 100, None, 100]),
    ],
    ids=[
        *("nrg", "davis", "shaft", "totaliser", "missed polls", "outage", "a late line", "wrap"),
        *("wrap at once", "reset at once", "reset", "reset near the top", "a lost digit"),
        *("signed text", "long text", "64 bits"),
        *("signed reset", "through zero", "a false digit", "a shaft starts", "a gust", "a stall"),
        *("a calm", "a dead stop", "a long stall", "a whole lap unseen"),
    ],
)
def test_rates(counts, keys, expected):
    assert rates(counts, **keys) == expected


@pytest.mark.parametrize("quantity", ["flow", "other", "power"])
@pytest.mark.parametrize("total", [3, 40, 400, 3765])
def test_a_total_that_reads_zero_once_adds_nothing(quantity, total):
    cases = [[total, total, 0, total, total], [(0, total), (14, 0), (15, total), (16, total)]]
    # At the start, a few counts are just what a board that has been switched on gives.
    for counts in cases + [[0, total, total]] * (total > 25):
        assert set(rates(counts, quantity=quantity)) <= {None, "reset", 0}


@pytest.mark.parametrize("refresh", [2, 5, 60])
def test_a_count_that_is_refreshed_less_often_than_it_is_read(refresh):
    found = rates([10 * (second - second % refresh) for second in range(5 * refresh)])
    assert [rate for rate in found[refresh + 1 :] if rate is not None] == [10, 10, 10]


@given(st.integers(0, 65535), st.integers(0, 100), st.lists(st.integers(1, 8), min_size=2))
def test_a_steady_rate_survives_any_missed_polls_and_wraps(start, rate, gaps):
    times = [sum(gaps[:place]) for place in range(len(gaps) + 1)]
    counts = [(time, (start + rate * time) % 65536) for time in times]
    assert set(rates(counts, range=(0, 100))[1:]) == {rate}


def recorded(times, counts):
    """Return the mean and the total of the first record, for a device whose `every` is 1 s."""
    counter, samples = Counter(ReadingConfig(counter=True), 1.0), []
    for time, count in zip(times, counts, strict=True):
        try:
            samples.append((round(time * 1000), counter.update(count, time)))
        except CounterReset:
            samples.append((round(time * 1000), nan))
    trace = Trace(*map(np.array, zip(*(s for s in samples if s[1] is not None), strict=True)))
    counted = Rules(2, {"c": Counted(1000, 10_750)}).for_records("c", trace)
    first = summarise(counted, "other")[0]
    return first["mean"], first["mean"] * first["count"]


@pytest.mark.parametrize("pace", [0.1, 0.5, 0.8, 1, 1.05, 1.2, 1.5, 1.6, 2])
@pytest.mark.parametrize("cycle", [[10], [10] * 4 + [0] * 4], ids=["steady", "stopping"])
def test_a_stream_at_any_pace_gives_its_pulses_over_their_time(pace, cycle):
    lines = int(300 / pace) // 8 * 8 + 4
    times = pace * np.arange(lines + 1) + np.random.default_rng(0).uniform(0, 0.01, lines + 1)
    counts = np.cumsum([100, *np.resize(cycle, lines)])
    pulses = counts[-1] - 100
    assert recorded(times, counts) == pytest.approx((pulses / times[-1], pulses), rel=0.02)


def test_the_rate_after_a_reset_does_not_cover_the_time_before_it():
    counts = [100, 110, *[110] * 7, 0, 10]
    assert recorded(range(len(counts)), counts) == (10, 20)


def test_a_modbus_counter_wraps_and_resets_without_a_spike(peer, mocker):
    counts = [65510, 65520, 65530, 4, None, 24, 2, 12]
    mocker.patch("gustflow.daq.wire.channel_values.monotonic", lambda: len(device.asked) * 0.01)

    def answer(asked):
        count = counts[asked.number] if asked.number < len(counts) else None
        return asked.refusal(4) if count is None else asked.reply(count)

    device = peer("pty", answer)
    keys = "every = 0.01; registers.a = { address = 0, counter = true }"
    with reading(station(device.port, "timeout = 10", d=keys)) as sink:
        assert sink.wait_for("d.a", 6) == pytest.approx([*[1000] * 4, nan, 1000], nan_ok=True)
    assert "fell from 24 to 2" in sink.wait_for_fault("reset")


def test_of_lines_that_come_together_only_the_last_count_is_timed(peer, mocker):
    clock = mocker.patch("gustflow.daq.wire.channel_values.monotonic", return_value=0)
    device = peer("pty")
    keys = "protocol = 'text'; channels.a = { field = 1, counter = true }; channels.b.field = 2"
    with reading(station(device.port, d=keys)) as sink:
        device.send_until(lambda: sink.values("d.b"), b"100,0\n")
        device.send(b"100,1\n")
        wait_until(lambda: 1 in sink.values("d.b"))
        clock.side_effect = lambda: 3 * (4 in sink.values("d.b"))
        device.send(b"110,2\n120,3\n130,4\n")
        assert sink.wait_for("d.a") == [10]


@pytest.mark.parametrize(
    "keys",
    [
        "registers.a = { address = 0, counter = true }",
        "registers.a = { address = 0, counter = true, type = 'bcd16' }",
        "protocol = 'text'; channels.a.counter = true",
    ],
)
def test_a_simulated_counter_wraps_and_can_be_reset(keys):
    simulation = Simulation(station("simulated", "timeout = 5", d=f"every = 0.05; {keys}"))
    simulation.set("d.a", 500)
    with simulation, reading(simulation.station) as sink:
        sink.wait_for("d.a", 12)
        simulation.inject("reset d every 0.3s for 0.1s")
        sink.wait_for_fault("reset")
    assert np.nanmedian(sink.values("d.a")) == pytest.approx(500, rel=0.15)
    assert sink.kinds() == {"reset"}


def test_a_channel_knows_what_one_count_adds():
    davis = "counter = true, quantity = 'wind_speed', unit = 'mph', scale = 2.25"
    keys = f"registers.a = {{ address = 0, {davis} }}; registers.b.address = 1"
    assert [channel.per_count for channel in station("x", d=keys).channels] == [1.00584, None]
