"""Flipping single bits in a small log, and judging what `verify` and `rescue` make of each.

For a long run: PYTHONPATH=tests python -m support.bit_flips COUNT [SEED]
"""

import random
import shutil
import struct
import sys
import time
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory

from gustflow.config.rig import RunSettings
from gustflow.core.channels import Calibration, Exclusion
from gustflow.core.errors import InputError
from gustflow.core.times import EARLIEST, HOUR, MINUTE
from gustflow.storage.db.checksums import flip
from gustflow.storage.maintenance.packing import expire_some, pack_all
from gustflow.storage.maintenance.verify import verify_log
from gustflow.storage.read.log import Log
from gustflow.storage.rescue.rescue import rescue_logs
from gustflow.storage.tables.journal import read_journal
from gustflow.storage.tables.runs import add_run, read_runs
from gustflow.storage.write.editor import Editor
from support.damage import page_size, readings, sql
from support.logs import T0, gusty, record, write_station


def varied_log(folder):
    """Three sessions: records that outlived their samples, packed samples, and recent ones."""
    station = write_station(folder)
    for number in range(3):
        speed = gusty(90, T0 + 30 * HOUR * number, number, 20_000)
        record(station, {"top.speed": speed, "vane.direction": speed}, tick=600_000)
        if number == 1:
            with Log(station.database) as log:
                pack_all(log.database)
    with Log(station.database) as log:
        editor = Editor(log)
        editor.calibrate("top.speed", Calibration(EARLIEST, 1.02, 0.1))
        with log.database.write() as connection:
            while expire_some(connection, HOUR, real=True):
                pass
        editor.calibrate("top.speed", Calibration(T0, 1.1, -0.3))
        editor.flag(["top.speed"], Exclusion(T0 + 10 * MINUTE, T0 + 20 * MINUTE, "ice"))
        editor.set_clock(3, 5 * HOUR)
        start = T0 + 30 * HOUR
        add_run(log, 2, (start + MINUTE, start + 5 * MINUTE), RunSettings(nozzle_ratio=0.5), "half")
    return station.database


def contents(path):
    """All that a user can learn of the measurements, as text."""
    with Log(path) as log, log.database.read() as connection:
        site, figures = log.site(), ["start", "count", "mean", "std", "min", "max", "gust", "flag"]
        found = {
            "site": (site.name, site.timezone, site.elevation_m),
            "channels": log.channels(),
            "sessions": [(s.start, s.end, s.simulated, s.time_unsure) for s in log.sessions()],
            "records": {name: rows[figures].tolist() for name, rows in log.records().items()},
            "runs": read_runs(log),
            "journal": read_journal(connection).entries,
            "events": [(e.time, e.kind, e.text) for e in log.events() if e.source != "rescue"],
        }
    return {name: repr(value) for name, value in found.items()} | {"readings": readings(path)}


def bytes_in_use(path):
    """Return the offsets of each table's and index's bytes, without the gap within a page."""
    data, size, found = path.read_bytes(), page_size(path), {}
    for number, name, kind in sql(path, "SELECT pageno, name, pagetype FROM dbstat"):
        start, header = (number - 1) * size, 100 * (number == 1)
        cells, content = struct.unpack_from(">HH", data, start + header + 3)
        own = [*range(header + 12 + 2 * cells), *range(content, size)]
        found.setdefault(name, []).extend(
            start + at for at in (range(size) if kind == "overflow" else own)
        )
    return found


class Flips:
    def __init__(self, path):
        self.path, self.data, self.tables = path, path.read_bytes(), bytes_in_use(path)
        self.right = contents(path)

    def choose(self, count, seed):
        """Yield (table, bit). Each table that has rows takes its turn, however small it is."""
        choice = random.Random(seed)
        names = sorted(name for name, places in self.tables.items() if len(places) > 12)
        for turn in range(count):
            name = names[turn % len(names)]
            yield name, 8 * choice.choice(self.tables[name]) + choice.randrange(8)

    def damaged(self, bit, folder):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        (path := folder / "mast.db").write_bytes(flip(self.data, bit))
        return path

    def judge(self, table, bit, folder):
        """Return the outcome. One that starts with "SILENT" breaks the promise."""
        path = self.damaged(bit, folder)
        try:
            noticed = verify_log(path).problems
        except InputError as refusal:
            noticed = [refusal]
        try:
            result = rescue_logs([path], folder / "new.db")
        except InputError:
            return "refused" if noticed else "SILENT in verify"
        assert verify_log(folder / "new.db").problems == []
        saved = contents(folder / "new.db")
        unseen = not noticed and contents(path) != self.right
        if unseen or (saved != self.right and not result.lost):
            if table == "samples" and len(saved["readings"] - self.right["readings"]) <= 1:
                return "recent sample"
            return "SILENT in verify" if unseen else "SILENT in rescue"
        if saved["readings"] - self.right["readings"]:
            return "SILENT reading"
        if saved != self.right:
            return "loss reported"
        return "reported and rescued whole" if noticed else "harmless"


if __name__ == "__main__":
    outcomes, slowest = Counter(), 0
    with TemporaryDirectory() as scratch:
        flips = Flips(varied_log(Path(scratch)))
        for table, bit in flips.choose(int(sys.argv[1]), int([*sys.argv, 0][2])):
            began = time.process_time()
            try:
                outcome = flips.judge(table, bit, Path(scratch, "flipped"))
            except Exception as error:
                outcome = f"CRASH {error!r:.150}"
            slowest = max(slowest, time.process_time() - began)
            outcomes[outcome] += 1
            if outcome not in ("harmless", "reported and rescued whole"):
                print(table, bit, outcome, flush=True)
    print(dict(outcomes), f"The slowest took {slowest:.1f} s of processor time.")
