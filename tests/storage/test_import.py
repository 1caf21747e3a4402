import json
import tracemalloc

import numpy as np
import pandas as pd
import pytest

from gustflow.storage import open_log
from gustflow.storage.db.lock import lock_log
from gustflow.storage.write.bulk import BulkSession


def write_samples(path, first, count):
    """One reading a second. Its value depends only on its time, so files can overlap."""
    second = np.arange(first, first + count)
    time = np.datetime64("2026-03-01T00:00:00") + second
    speeds, which = (70 + np.arange(31)) / 10, second * 7919 % 31
    rows = np.strings.add(np.strings.add(time.astype("S19"), b","), speeds.astype("S4")[which])
    path.write_bytes(b"time,speed_10m\n" + b"\n".join(rows.tolist()) + b"\n")
    return pd.Series(speeds[which], pd.DatetimeIndex(time, tz="UTC"))


def stored(path="site.db"):
    with open_log(path) as log:
        return log.samples()["value"]


def test_samples_go_in_whole_and_get_their_records(gustflow, tmp_path):
    speed = write_samples(tmp_path / "a.csv", 0, 1800)
    result = gustflow("import", "a.csv", "--into", "site.db")
    assert "added 1,800 samples" in result.out and "wind speed" in result.err
    assert stored().tolist() == speed.tolist()
    with open_log("site.db") as log:
        records = log.records()
    periods = speed.resample("10min")
    assert records["mean"].tolist() == pytest.approx(periods.mean().tolist())
    assert records["max"].tolist() == periods.max().tolist()
    assert gustflow("verify", "site.db").status == 0


def test_nothing_is_added_twice(gustflow, tmp_path):
    write_samples(tmp_path / "a.csv", 0, 900)
    write_samples(tmp_path / "b.csv", 500, 1300)
    whole = write_samples(tmp_path / "c.csv", 0, 1800)
    files = gustflow("import", "a.csv", "a.csv", "b.csv", "c.csv", "--into", "site.db", "--json")
    assert [(file["added"], file["already_there"]) for file in files.json["files"]] == [
        *((900, 0), (0, 900), (900, 400), (0, 1800))
    ]
    assert stored().tolist() == whole.tolist()
    with open_log("site.db") as log:
        assert len(log.sessions()) == 2
        assert log.records()["count"].tolist() == [600] * 3
        assert log.records()["mean"].tolist() == pytest.approx(list(whole.resample("10min").mean()))


def test_other_values_for_the_same_times_are_not_dropped_silently(gustflow, tmp_path):
    for name, speed in (("a.csv", 5), ("b.csv", 6)):
        rows = "".join(f"2026-03-01 00:{minute}0,{speed}\n" for minute in range(3))
        (tmp_path / name).write_text("time,speed (m/s)\n" + rows)
    assert "--prefix" in gustflow("import", "a.csv", "b.csv", "--into", "site.db").err
    gustflow("import", "b.csv", "--into", "site.db", "--prefix", "north.")
    with open_log("site.db") as log:
        assert sorted(log.records().groupby("channel")["mean"].mean()) == [5, 6]


def test_an_interrupted_import_leaves_nothing(gustflow, tmp_path, mocker):
    before = write_samples(tmp_path / "a.csv", 0, 600)
    write_samples(tmp_path / "b.csv", 600, 600)
    gustflow("import", "a.csv", "--into", "site.db")
    mocker.patch.object(BulkSession, "add_events", side_effect=KeyboardInterrupt)
    assert gustflow("import", "b.csv", "--into", "site.db").status != 0
    assert stored().tolist() == before.tolist()
    assert len(gustflow("sessions", "site.db", "--json").json["sessions"]) == 1


def test_a_refused_file_stops_no_other_and_makes_no_log(gustflow, tmp_path):
    write_samples(tmp_path / "a.csv", 0, 600)
    (tmp_path / "bad.csv").write_bytes(bytes(range(256)) * 9)
    assert gustflow("import", "bad.csv", "--into", "site.db").status == 2
    assert not (tmp_path / "site.db").exists()
    result = gustflow("import", "bad.csv", "a.csv", "--into", "site.db")
    assert result.status == 2 and "1 of 2 files" in result.err
    assert len(stored()) == 600


def test_a_log_that_is_being_recorded_is_refused(gustflow, tmp_path):
    write_samples(tmp_path / "a.csv", 0, 600)
    with lock_log(tmp_path / "site.db", "the logger"):
        result = gustflow("import", "a.csv", "--into", "site.db")
    assert result.status != 0 and "the logger" in result.err


def test_an_imported_session_replays(gustflow, tmp_path):
    speed = write_samples(tmp_path / "a.csv", 0, 300)
    gustflow("import", "a.csv", "--into", "site.db")
    lines = gustflow("replay", "site.db", "--speed", "max", "--json").out.splitlines()
    last = json.loads(lines[-1])["channels"]["speed_10m"]
    seen = speed.iloc[: last["count"]]
    assert last["count"] >= 299
    assert [last["mean"], last["max"]] == pytest.approx([seen.mean(), seen.max()], rel=1e-5)


def test_memory_does_not_grow_with_the_file(gustflow, tmp_path):
    peaks = []
    for days in (0.01, 4, 16):
        write_samples(tmp_path / "a.csv", 0, round(days * 86_400))
        tracemalloc.start()
        status = gustflow("import", "a.csv", "--into", f"{days}.db").status
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
        assert status == 0
    assert peaks[2] < 1.2 * peaks[1]


def test_a_channel_that_begins_late_in_a_table_of_samples_is_imported(gustflow, tmp_path, mocker):
    mocker.patch("gustflow.datafiles.text.document.BLOCK", 2000)
    rows = [
        f"2026-03-01T12:{n // 60:02}:{n % 60:02}.000Z,{'ab'[n // 200]}.speed,5.5,m/s,\n"
        for n in range(300)
    ]
    (tmp_path / "raw.csv").write_text("time,channel,value,unit,flag\n" + "".join(rows))
    (file,) = gustflow("import", "raw.csv", "--into", "new.db", "--json").json["files"]
    assert (file["channels"], file["added"]) == (["a.speed", "b.speed"], 300)


def test_each_file_has_its_own_warnings(gustflow, tmp_path):
    for day in (1, 2):
        rows = [f"2026-03-0{day} 00:{minute}0,5.{minute}" for minute in range(6)]
        rows.append(f"2026-03-0{day} 00:50,9.9")
        (tmp_path / f"{day}.csv").write_text("\n".join(["time,wind speed [m/s]", *rows, ""]))
    outcome = gustflow(
        "import", tmp_path / "1.csv", tmp_path / "2.csv", "--into", tmp_path / "a.db"
    )
    assert outcome.err.count("1 row skipped") == 2
