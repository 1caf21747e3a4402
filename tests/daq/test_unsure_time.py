"""Time that nothing vouches for, as on a solar Pi that restores a saved clock each morning."""

import shutil
import sqlite3
import time
from contextlib import closing

import pytest

from gustflow.core.times import DAY, HOUR, MINUTE, SECOND, TEN_MINUTES, to_ms
from gustflow.daq import computer
from gustflow.daq.clock import SessionClock
from gustflow.storage.db.lock import lock_log
from gustflow.storage.read.findings import time_findings
from gustflow.storage.read.log import Log
from gustflow.storage.tables.sessions import Session
from gustflow.storage.write.editor import Editor
from support.logs import MAST, T0, gusty, record, recording, write_station

SLOW = MAST.replace("address =", 'every = "10 min"\naddress =')
SLOW += '[rolling]\nstep = "1 h"\nwindow = "1 h"\n'
MORNING, DAYS = to_ms("2026-03-01T08:00+05:45"), 8


@pytest.fixture
def station(tmp_path):
    return write_station(tmp_path, text=SLOW)


def session(station, start, boot, hours=1, **options):
    """Log from `start`, and return the time of the last sample."""
    trace = gusty(6 * hours, start, every=TEN_MINUTES)
    record(station, {"top.speed": trace}, tick=DAY, boot=boot, **options)
    return int(trace.time[-1])


def brown_out(station, pause=25 * SECOND, first="network"):
    """`first` is what vouched for the clock on the day on which the station was set up."""
    start = MORNING
    for day in range(DAYS):
        boot = f"boot {day}", start - 20 * SECOND
        source = "nothing" if day else first
        start = session(station, start, boot, 14, ending=None, source=source) // 1000 * 1000 + pause


@pytest.fixture(scope="module")
def browned_out(tmp_path_factory):
    brown_out(station := write_station(tmp_path_factory.mktemp("solar"), text=SLOW))
    return station.database


@pytest.fixture(params=["recorded", "as format 1 left it"])
def solar(request, browned_out, station):
    shutil.copy(browned_out, station.database)
    if request.param != "recorded":
        with closing(sqlite3.connect(station.database)) as plain, plain:
            plain.execute("UPDATE sessions SET boot=NULL, booted=NULL, rebooted=NULL, vouched=NULL")
            plain.execute("UPDATE sessions SET crc=NULL")
    return station


def sessions(station):
    with Log(station.database) as log:
        return log.sessions()


def unsure(station):
    return [session.id for session in sessions(station) if session.time_unsure]


def test_nightly_brown_outs_give_one_blocker_and_no_coverage(solar, gustflow):
    status = gustflow("status", "mast.db", "--json").json
    assert status["unsure_sessions"] == list(range(2, DAYS + 1))
    assert status["devices"][0]["campaign_coverage"] is None
    assert sum("--session 2-8 --daily" in warning for warning in status["warnings"]) == 1
    wind = gustflow("wind", "mast.db", "--json").json
    found = [found["severity"] for found in wind["findings"] if found["name"] == "time_unsure"]
    assert (found, wind["grade"]) == (["blocker"], "insufficient")
    exported = gustflow("export", "mast.db", "--raw").out
    assert (exported.count(",,0\n"), exported.count(",,1\n")) == (84, 7 * 84)
    with Log(solar.database) as log:
        assert log.dataset().time_unsure.mean() == pytest.approx(7 / 8, abs=0.01)
        assert log.dataset().series[0].full_count == 1
        assert not log.records()["top.speed"]["flag"].any()


def test_one_command_places_them_all_as_estimates(solar, gustflow):
    assert gustflow("clock", "mast.toml", "--session", "1-", "--daily", "08:00").status == 0
    listed = gustflow("sessions", "mast.db", "--json").json["sessions"]
    assert [to_ms(row["start"]) for row in listed] == [MORNING + day * DAY for day in range(DAYS)]
    assert [row["time_estimated"] for row in listed] == [False] + [True] * 7
    coverage = gustflow("status", "mast.db", "--json").json["devices"][0]["campaign_coverage"]
    assert coverage == pytest.approx(8 * 14 / (7 * 24 + 14), abs=0.01)
    with Log(solar.database) as log:
        assert [finding.name for finding in log.dataset().findings] == ["time_estimated"]
    assert gustflow("verify", "mast.db").status == 0
    assert gustflow("clock", "mast.db", "--session", "4-8", "--undo").status == 0
    assert unsure(solar) == [4, 5, 6, 7, 8]


def test_a_saved_clock_that_is_behind_is_one_finding_too(station, gustflow):
    brown_out(station, -30 * MINUTE, first="nothing")
    assert len(gustflow("status", "mast.db", "--json").json["warnings"]) == 2
    with Log(station.database) as log:
        assert [finding.name for finding in log.dataset().findings] == ["time_unsure"]
    gustflow("clock", "mast.db", "--session", "1-8", "--daily", "7:30", "--start", "2026-03-04")
    assert sessions(station)[-1].start == to_ms("2026-03-11T07:30+05:45")


def test_a_restart_or_a_false_dawn_takes_no_day_of_its_own(station, gustflow):
    end = session(station, MORNING, ("a", MORNING), 14, ending=None, source="network")
    record(station, {"top.speed": gusty(3, end + MINUTE)}, boot=("b", end), ending=None)
    end = session(station, end + 2 * MINUTE, boot := ("c", end + 2 * MINUTE), 7)
    end = session(station, end + MINUTE, boot, 7, ending=None)
    session(station, end + MINUTE, ("d", end), 14)
    gustflow("clock", "mast.db", "--session", "2-5", "--daily", "8")
    hours = [round((session.start - MORNING) / HOUR) for session in sessions(station)]
    assert hours == [0, 24, 24, 31, 48]


def test_estimates_may_not_run_into_a_session_whose_time_is_known(browned_out, station, gustflow):
    shutil.copy(browned_out, station.database)
    session(station, MORNING + 6 * DAY, ("online", MORNING + 6 * DAY), source="network")
    result = gustflow("clock", "mast.db", "--session", "2-8", "--daily", "08:00")
    assert (result.status, "after session 9 began" in result.err) == (2, True)
    assert len(unsure(station)) == 7


@pytest.mark.parametrize(
    "flags",
    [
        ("x", "--undo"),
        ("5-2", "--offset", 0),
        ("2-99", "--offset", 0),
        ("2-8", "--undo"),
        ("2-8", "--daily", "25:00"),
        ("2-8", "--daily", "08:00", "--offset", 0),
    ],
)
def test_a_wrong_call_changes_nothing(browned_out, station, gustflow, flags):
    shutil.copy(browned_out, station.database)
    assert gustflow("clock", "mast.db", "--session", *flags).status == 2
    assert len(unsure(station)) == 7


@pytest.mark.parametrize(
    ("boot", "source", "expected"),
    [("a", "nothing", []), ("b", "nothing", [2, 3]), ("b", "network", []), ("b", "module", [])],
)
def test_only_a_reboot_with_nothing_to_vouch_is_unsure(station, boot, source, expected):
    session(station, T0, ("a", T0), ending=None, source="network")
    for start in (T0 + HOUR, T0 + 2 * HOUR):
        session(station, start, (boot, T0 if boot == "a" else T0 + HOUR), source=source)
    vouched = "network" if boot == "a" else source
    assert (unsure(station), sessions(station)[-1].vouched) == (expected, vouched)


@pytest.mark.parametrize("rehearsed", [False, True])
@pytest.mark.parametrize(("source", "doubted"), [("nothing", 2), ("network", 0), ("module", 0)])
def test_a_new_log_trusts_no_date_that_nothing_vouches_for(station, rehearsed, source, doubted):
    if rehearsed:
        session(station, T0, ("a", T0), simulated=True, source=source)
        assert unsure(station) == []
    for start in (T0 + HOUR, T0 + 2 * HOUR):
        session(station, start, ("a", T0), source=source)
    assert len(unsure(station)) == doubted


@pytest.mark.parametrize(
    ("offset", "maxerror", "esterror", "source"),
    [
        (0, 16_000_000, 16_000_000, "nothing"),
        # NTPsec 1.2.4 with no server, at its start and after the kernel has added 500 µs a second.
        (0, 16, 16, "nothing"),
        (0, 1_800_016, 16, "nothing"),
        (-212_000, 41_000, 16, "network"),
        (0, 41_000, 0, "network"),
    ],
)
def test_a_time_daemon_vouches_only_once_it_has_had_an_answer(
    tmp_path, mocker, offset, maxerror, esterror, source
):
    def adjtimex(reference):
        state = reference._obj
        state.offset, state.maxerror, state.esterror = offset, maxerror, esterror
        return 0

    mocker.patch.object(computer.ctypes, "CDLL").return_value.adjtimex = adjtimex
    mocker.patch.object(computer, "_CLOCK_MODULES", tmp_path)
    mocker.patch.object(computer, "sys", platform="linux")
    assert computer.clock_source() == source


def test_a_few_interrupted_sessions_of_format_1_are_no_pattern(browned_out, station):
    shutil.copy(browned_out, station.database)
    with closing(sqlite3.connect(station.database)) as plain, plain:
        plain.execute("UPDATE sessions SET rebooted = NULL, vouched = NULL")
        plain.execute("UPDATE sessions SET started = started + 3600000 WHERE id > 5")
    assert unsure(station) == []


@pytest.mark.parametrize("how", ["network", "date", "dashboard", "between sessions"])
def test_setting_the_clock_corrects_every_session_since_the_boot(station, monkeypatch, how):
    session(station, T0, ("a", T0), source="network")
    session(station, T0 + HOUR, boot := ("b", T0 + HOUR))
    if how == "between sessions":
        session(station, T0 + 2 * HOUR + DAY, ("b", T0 + HOUR + DAY))
    else:
        with (
            lock_log(station.database, "a test"),
            recording(station, T0 + 2 * HOUR, boot=boot) as b,
        ):
            if how == "dashboard":
                monkeypatch.setattr(time, "time", lambda: b.time / 1000)
                Editor(b.log).set_time_now(b.time + DAY)
            else:
                b.date_error, b.source = DAY, "network" if how == "network" else "nothing"
            b.play({"top.speed": gusty(3, b.time)})
    if how == "dashboard":
        # The system's clock is still wrong, so the next session needs the same correction.
        session(station, T0 + 3 * HOUR, boot)
    found = sessions(station)[1:]
    assert [session.start - T0 - DAY for session in found] == [HOUR, 2 * HOUR, 3 * HOUR][
        : len(found)
    ]
    assert {session.vouched for session in found} == {"network" if how == "network" else "user"}
    assert unsure(station) == []


def test_a_time_given_to_a_rehearsal_reaches_no_real_session(station, gustflow):
    session(station, T0, ("a", T0), source="network")
    session(station, T0 + HOUR, boot := ("b", T0 + HOUR))
    session(station, T0 + 2 * HOUR, boot, simulated=True)
    assert gustflow("clock", "mast.db", "--session", 3, "--offset", "9 d").status == 0
    session(station, T0 + 3 * HOUR, boot)
    assert [session.offset for session in sessions(station)] == [0, 0, 9 * DAY, 0]
    assert unsure(station) == [2, 4]


def test_confirming_a_range_keeps_what_the_network_corrected(station, gustflow):
    session(station, T0, ("a", T0), source="network")
    session(station, T0 + HOUR, ("b", T0 + HOUR))
    with recording(station, T0 + 2 * HOUR, boot=("c", T0 + 2 * HOUR)) as bench:
        bench.date_error, bench.source = DAY, "network"
    assert gustflow("clock", "mast.db", "--session", "1-3", "--offset", 0).status == 0
    assert ([session.offset for session in sessions(station)], unsure(station)) == ([0, 0, DAY], [])


def test_the_network_vouches_for_a_clock_that_it_need_not_step(station):
    session(station, T0, ("a", T0), source="network")
    with recording(station, T0 + HOUR, boot=("b", T0 + HOUR)) as bench:
        assert unsure(station) == [2]
        bench.source = "network"
        bench.tick(MINUTE)
        assert unsure(station) == []


@pytest.mark.parametrize(
    ("sure_days", "unsure_days", "severity"),
    [
        (364, [1], "note"),
        (100, [265], "caution"),
        (5, [60] * 6, "caution"),
        (1, [0.6] * 199, "blocker"),
    ],
)
def test_the_severity_suits_the_damage(sure_days, unsure_days, severity):
    made = [
        Session(number, 0, round(days * DAY), None, False, "", None, None, None, 0, 0, number > 1)
        for number, days in enumerate([sure_days, *unsure_days], 1)
    ]
    assert [finding.severity for finding in time_findings(made)] == [severity]


@pytest.mark.parametrize("drift", [30e-6, -30e-6])
@pytest.mark.parametrize("set_every", [600, 7 * 86_400])
def test_drift_of_the_steady_timer_is_corrected_and_recorded(drift, set_every):
    """The network steers the date all the time, or steps it each week as Windows may."""
    steady = 0
    clock = SessionClock(
        lambda: 1e9 + steady + drift * (steady - steady % set_every), lambda: steady
    )
    events, times = [], []
    while steady < 30 * 86_400:
        steady += 600
        events += clock.compare()
        times.append(clock.now())
    total = drift * (steady - steady % set_every) * 1000
    assert times[-1] == pytest.approx((1e9 + steady) * 1000 + total, abs=300)
    assert times == sorted(times)
    recorded = [event.data["drift_ms"] for event in events if "drift_ms" in event.data]
    assert recorded[-1] == pytest.approx(total, abs=3000)
    assert len(recorded) <= 30
    assert not any("offset_ms" in event.data for event in events)


@pytest.mark.parametrize(
    ("reads", "source"), [(1.8e9, "module"), (1.8e9 - 36_000, "nothing"), (35, "nothing")]
)
def test_a_clock_module_vouches_only_if_it_agrees(tmp_path, mocker, reads, source):
    (tmp_path / "rtc0").mkdir()
    (tmp_path / "rtc0" / "since_epoch").write_text(f"{reads:.0f}\n")
    mocker.patch.multiple(computer, _CLOCK_MODULES=tmp_path, _network_has_set_it=lambda: False)
    mocker.patch.object(computer, "sys", platform="linux")
    mocker.patch.object(computer, "time", time=lambda: 1.8e9, localtime=lambda: time.gmtime(0))
    assert computer.clock_source() == source


def test_upgrading_without_a_reboot_does_not_make_the_clock_right(solar):
    last = sessions(solar)[-1]
    session(solar, last.ended + HOUR, (f"boot {DAYS - 1}", last.started - 20 * SECOND))
    assert unsure(solar)[-1] == DAYS + 1
