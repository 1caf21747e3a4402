"""A flag with no end covers all that was logged after its start, wherever the clock puts that."""

import pytest

from gustflow.core.channels import Exclusion
from gustflow.core.times import DAY, HOUR, LATEST, MINUTE
from gustflow.storage.read.log import Log
from gustflow.storage.write.editor import Editor
from support.logs import T0, gusty, record, write_station


@pytest.mark.parametrize("steps", ["flag move log", "flag log move", "log flag move"])
def test_it_covers_later_sessions_after_its_own_has_moved_back(tmp_path, steps):
    station = write_station(tmp_path)

    def log_an_hour(start):
        record(station, {"top.speed": gusty(60, start, every=MINUTE)}, tick=HOUR, source="network")

    def good():
        rows = log.records()["top.speed"]
        return [(start - T0) // MINUTE for start in rows["start"][rows["flag"] & 8 == 0]]

    log_an_hour(T0 - HOUR)
    log_an_hour(T0 + DAY)
    with Log(station.database) as log:
        editor = Editor(log)
        for step in steps.split():
            if step == "flag":
                editor.flag(None, Exclusion(T0 + DAY + 30 * MINUTE, LATEST, "broken cup"))
            elif step == "move":
                editor.set_clock(2, -DAY)
            else:
                log_an_hour(T0 + 2 * HOUR)
        assert good() == list(range(-60, 30, 10))
        editor.undo_clocks([2])
        assert good() == [*range(-60, 0, 10), *range(120, 180, 10), 1440, 1450, 1460]
