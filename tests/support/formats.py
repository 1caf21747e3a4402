"""Makes the present format's simulated log in tests/data, which is then never made again."""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.samples import station_traces
from gustflow.app import cli
from gustflow.config.catalogue import template
from gustflow.core.times import HOUR
from gustflow.daq import replay_log
from gustflow.storage import open_log
from gustflow.storage.db.schema import FORMAT
from gustflow.storage.write.events import add_event
from support.environment import ROOT
from support.logs import T0, recording, write_station

DATA = ROOT / "tests" / "data"
_RECORDS = """\
time,speed_10m,speed_10m_std,simulated
2026-02-28T12:00Z,5.5,0.7,1
2026-02-28T12:10Z,6.5,0.9,1
"""


def contents(path):
    """Return all that a log holds, as the public API gives it."""
    tables = {}
    with open_log(path) as log:
        tables |= {"sessions": log.sessions(), "channels": log.channels(), "events": log.events()}
        tables["records"] = log.records(flagged=True)
        samples = log.samples(flagged=True).reset_index()
    tables["samples"] = samples.groupby(["channel", "flag"]).agg(
        count=("value", "size"), total=("value", "sum"), first=("time", "min"), last=("time", "max")
    )
    tables["replay"] = replay_log(path, session=1).iloc[29].dropna().to_frame("value")
    return {
        name: json.loads(table.reset_index().to_json(orient="records", date_format="iso"))
        for name, table in tables.items()
    }


def _run(*arguments):
    assert cli.run([str(argument) for argument in arguments]) == 0


def make(folder, scratch):
    """Three sessions: one packed, with a clock step; one cut off by a power failure; one import."""
    text = template("demo.toml").replace("demo.db", "station.db")
    station = write_station(scratch, text=text, name="station.toml")
    path = station.database
    with recording(station, simulated=True, boot=("first", T0 - HOUR)) as bench:
        traces = station_traces(station, 60, start=T0)
        bench.play({name: trace[: len(trace) // 2] for name, trace in traces.items()}, tick=1000)
        bench.date_error = HOUR
        bench.play({name: trace[len(trace) // 2 :] for name, trace in traces.items()}, tick=1000)
        add_event(bench.log, "note", "Guy wires tightened", source="dashboard")
    _run("pack", path)
    reboot = "second", T0 + 2 * HOUR - 20_000
    with recording(station, T0 + 2 * HOUR, simulated=True, ending=None, boot=reboot) as bench:
        bench.play(station_traces(station, 20, start=bench.time), tick=1000)
    (scratch / "records.csv").write_text(_RECORDS, encoding="utf-8")
    _run("import", scratch / "records.csv", "--into", path)
    _run("calibrate", path, "top.speed", "--slope", 1.02, "--offset", 0.1)
    _run(
        "flag", path, "low.speed", "--from", "2026-03-01T01:00Z", "--until", "2026-03-01T01:00:10Z"
    )
    _run("mark", path, "add", "--from", "2026-03-01T01:00:20Z", "--until", "2026-03-01T01:00:55Z")
    folder.mkdir(parents=True)
    _run("backup", path, folder / "station.db")
    (folder / "station.toml").write_text(text, encoding="utf-8")
    lines = [
        f"{json.dumps(name)}: [\n" + ",\n".join(map(json.dumps, rows)) + "\n]"
        for name, rows in contents(path).items()
    ]
    (folder / "contents.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


if __name__ == "__main__":
    with TemporaryDirectory() as temporary:
        make(DATA / f"format-{FORMAT}", Path(temporary))
