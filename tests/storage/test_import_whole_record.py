"""A later export brings the whole of the record that the last visit caught half filled."""

import shutil
import sqlite3
from contextlib import closing

import pytest

from gustflow.storage.read.log import Log
from support.logs import gusty, record, stored_readings, write_station


def good_counts(path):
    with closing(sqlite3.connect(path)) as plain:
        return [
            n for (n,) in plain.execute("SELECT count FROM records WHERE flag = 0 ORDER BY start")
        ]


@pytest.mark.parametrize("home", ["export", "backup", "backup of a running log"])
def test_the_whole_record_takes_its_place(gustflow, tmp_path, home):
    station, trace = write_station(tmp_path), gusty(1800)
    record(station, {"top.speed": trace[:800]}, ending=None if "running" in home else "stopped")
    if home == "export":
        gustflow("export", "mast.db", "--output", "first.csv")
        assert gustflow("import", "first.csv", "--into", "home.db").status == 0
    else:
        shutil.copy(station.database, tmp_path / "home.db")
    record(station, {"top.speed": trace[800:]})
    gustflow("export", "mast.db", "--output", "second.csv")
    for _ in range(2):
        result = gustflow("import", "second.csv", "--into", "home.db")
        assert (result.status, "differ" in result.err) == (0, False)
        with Log(tmp_path / "home.db") as log:
            rows = log.records()["top.speed"]
        assert rows["count"].tolist() == good_counts(tmp_path / "home.db") == [600] * 3
        assert rows["mean"] == pytest.approx(trace.value.reshape(3, 600).mean(axis=1), abs=1e-4)
    assert gustflow("verify", "home.db").status == 0
    # The half-filled record is still there, and counts again once the import is moved away.
    assert gustflow("clock", "home.db", "--session", 2, "--offset", "1 d").status == 0
    with Log(tmp_path / "home.db") as log:
        assert log.records()["top.speed"]["count"].tolist() == [600, 200, 600, 600]
    if home != "export":
        assert len(stored_readings(tmp_path / "home.db")) == 800
