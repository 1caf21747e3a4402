"""Whichever page is lost, the logger logs again, and a rescue saves all that is on the others."""

import os
import shutil

import numpy as np
import pytest

from gustflow.core.times import DAY
from gustflow.storage.maintenance.verify import verify_log
from gustflow.storage.read.log import Log
from gustflow.storage.rescue.rescue import rescue_logs
from gustflow.storage.tables.runs import read_runs
from support.damage import overwritten, page_size, readings, small_log, sql
from support.logs import T0, gusty, record, write_station

LATER = gusty(3, T0 + DAY, seed=2)
#: The pages are dealt out to so many tests, which can run side by side.
SHARES = 6


class Original:
    """What is on each page, by SQLite's own account of it."""

    def __init__(self, folder):
        self.station = small_log(folder)
        self.path, self.size = self.station.database, page_size(self.station.database)
        self.readings, self.described = readings(self.path), described(self.path)
        pages = sql(self.path, "SELECT pageno, name, pagetype, ncell, path FROM dbstat")
        self.tables = {number: name for number, name, *_ in pages}
        self.count = self.path.stat().st_size // self.size
        counts = [count for (count,) in sql(self.path, "SELECT count FROM blocks ORDER BY id")]
        #: The samples that are lost with each page, as (table, place in it) and their number.
        self.samples = {number: {} for number in range(1, self.count + 1)}
        in_leaf = {}
        for number, name, kind, cells, path in sorted(pages, key=lambda page: page[4]):
            if name == "samples":
                self.samples[number] = {number: cells}
            elif name == "blocks" and kind == "leaf":
                first = sum(map(len, in_leaf.values()))
                in_leaf[path] = range(first, first + cells)
                self.samples[number] = {-1 - block: counts[block] for block in in_leaf[path]}
            elif name == "blocks" and kind == "overflow":
                leaf, _, cell = path.partition("+")[0].rpartition("/")
                block = in_leaf[f"{leaf}/"][int(cell, 16)]
                self.samples[number] = {-1 - block: counts[block]}

    def samples_on(self, pages):
        return sum({k: n for page in pages for k, n in self.samples[page].items()}.values())


def described(path):
    with Log(path) as log:
        channels, site, first = log.channels().values(), log.site(), log.sessions()[:2]
        records = log.records(end=T0 + DAY)
        return {
            "station": (site.name, site.timezone),
            "channels": [(c.name, c.quantity, c.unit, c.height_m, c.low, c.high) for c in channels],
            "calibrations": [channel.calibrations for channel in channels],
            "exclusions": [[(p.since, p.until) for p in c.exclusions] for c in channels],
            "clocks": [(session.offset, session.simulated) for session in first],
            "events": read_runs(log),
            "records": {
                name: np.round(rows[["start", "count", "mean", "flag"]].tolist(), 9).tolist()
                for name, rows in records.items()
            },
        }


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return Original(tmp_path_factory.mktemp("original"))


def log_and_rescue(original, folder):
    """Start the logger on the damaged log in `folder`, and join whatever files it leaves."""
    damaged = (folder / "mast.db").read_bytes()
    record(write_station(folder), {"top.speed": LATER})
    logs = sorted(folder.glob("*.db"))
    assert len(logs) == 1 or (folder / "mast.db").read_bytes() == damaged
    before = {path: path.read_bytes() for path in folder.iterdir()}
    result = rescue_logs(logs, new := folder / "new.db")
    assert {path: path.read_bytes() for path in folder.iterdir() if path != new} == before
    assert verify_log(new).problems == []
    found = readings(new)
    later = {("top.speed", *pair) for pair in zip(LATER.time, LATER.value, strict=True)}
    assert later <= found, "the logger did not log again"
    assert found - later <= original.readings, "a value was invented"
    return result, len(original.readings - found), described(new)


@pytest.mark.parametrize("first", range(1, SHARES + 1))
def test_each_page_zeroed_in_turn(original, tmp_path, first):
    assert {"samples", "blocks", "sessions"} < set(original.tables.values())
    for page in range(first, original.count + 1, SHARES):
        table = original.tables.get(page)
        (folder := tmp_path / f"{page}-{table}").mkdir()
        overwritten(original.path, folder / "mast.db", page)
        result, missing, found = log_and_rescue(original, folder)
        assert missing == original.samples_on([page]), folder.name
        assert result.lost or not missing, folder.name
        assert found == original.described, folder.name


def test_cut_short(original, tmp_path):
    last = original.count * original.size
    for size in (last - 1, last - 8192, last - 5 * original.size - 100, last // 2, 100, 0):
        (folder := tmp_path / str(size)).mkdir()
        os.truncate(shutil.copy(original.path, folder / "mast.db"), size)
        result, missing, _ = log_and_rescue(original, folder)
        assert missing == original.samples_on(range(size // original.size + 1, original.count + 1))
        assert result.lost or not missing or not size
