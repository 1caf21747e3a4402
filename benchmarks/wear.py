"""What the mast template writes to the card in a day, at each `commit_every`."""

from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from gustflow.config.catalogue import template
from gustflow.config.station import load_station
from gustflow.core.times import DAY, HOUR, SECOND
from gustflow.daq.clock import SessionClock
from gustflow.daq.recorder import Recorder

from .harness import START, Row
from .samples import station_traces

#: Samples are packed after an hour, not a day, so that two hours reach the steady state.
SETTLE, WATCH = 2 * HOUR, 3 * HOUR
OWN, TARGET_MB = "30 s", 150


def written_bytes() -> int:
    """Return what the kernel has sent to a disk for this process, in whole pages."""
    counts = dict(line.split(": ") for line in Path("/proc/self/io").read_text().splitlines())
    return int(counts["write_bytes"])


def megabytes_a_day(folder: Path, commit_every: str) -> float:
    """Record on a fast clock. Every commit waits for the disk, so it writes as a slow one does."""
    folder.mkdir()
    text = template("mast.toml")
    assert f'commit_every = "{OWN}"' in text
    text = text.replace(f'commit_every = "{OWN}"', f'commit_every = "{commit_every}"')
    (folder / "mast.toml").write_text(text + '[storage]\npack_after = "1 h"\n', encoding="utf-8")
    station, now, before = load_station(folder / "mast.toml"), START, 0
    traces = station_traces(station, (SETTLE + WATCH) // SECOND, start=START)
    clock = SessionClock(lambda: (now + 0.5) / 1000, lambda: now / 1000)
    recorder = Recorder(station, None, lambda _: None, False, clock)
    with closing(recorder.store):
        for second in range(START, START + SETTLE + WATCH, SECOND):
            if second == START + SETTLE:
                before = written_bytes()
            for name, trace in traces.items():
                for value in trace.between(second, second + SECOND).value.tolist():
                    now += 20
                    recorder.inbox.readings(name.partition(".")[0], [(name, value)])
            now = second + SECOND
            if now % recorder.settings.commit_every == 0:
                recorder.tick()
        written = written_bytes() - before
        assert recorder.write_buffer.stored >= 3 * (SETTLE + WATCH) // SECOND - 3
    assert written, "The temporary folder is not on a disk. Set TMPDIR."
    return written / 1e6 * DAY / WATCH


def measure(folder: Path) -> Iterator[Row]:
    for every in ("1 s", "10 s", OWN, "1 min", "5 min"):
        figure = megabytes_a_day(folder / every, every)
        work, ours = f"Written in a day, committing every {every}", f"{figure:,.0f} MB"
        if every == OWN:
            yield Row(work, ours, target=f"{TARGET_MB} MB", met=figure <= TARGET_MB)
        else:
            yield Row(work, ours)
