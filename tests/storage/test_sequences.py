"""Random sequences of what users do to a log and its copies, checked against a plain model.

SEQUENCES=200 tries that many new sequences, in place of the few seeded ones. A failure prints its
steps, which can be pasted into a test like the last ones here.

To add a step, write a `@rule` that runs the command and tells the model in support/log_model.py.
Each copy that a step takes with `self.pick` or `self.touch` is then compared with its model.
"""

import csv
import os
import random
import sqlite3
import statistics
import uuid
from collections import Counter
from contextlib import ExitStack, closing, contextmanager, nullcontext
from datetime import datetime
from itertools import count
from pathlib import Path
from unittest import mock

import pytest
from hypothesis import Phase, note, seed, settings
from hypothesis import strategies as st
from hypothesis.control import currently_in_test_context
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    rule,
    run_state_machine_as_test,
)

from gustflow.core.log_file import JOINED
from gustflow.core.times import DAY, iso
from gustflow.storage.db.continuation import current_log
from gustflow.storage.db.lock import lock_log
from gustflow.storage.read.log import Log
from support.damage import overwritten, page_size, root_page
from support.log_model import HOUR, MINUTE, PERIOD, Copy, Reading, Run, Session
from support.logs import MAST, T0, recording, write_station

STATION = MAST.replace("devices.vane", "devices.low").replace("renke-rs-fx", "renke-rs-fs")
LOGGED, IMPORTED = ("low.speed", "top.speed"), "old speed (m/s)"
PI, HOME = "mast.toml", "home.db"

#: Picks one of whatever there is to choose from at that step.
which = st.integers(0, 11)
RUN_EDITS = ("label", "nozzle", "head", "speed", "force", "until", "drop", "beyond")


def one_of(*values):
    return st.sampled_from(values)


def nth(things, place):
    things = list(things)
    return things[place % len(things)]


class Campaign(RuleBasedStateMachine):
    """A station that is logging, a log at home, and the backups and updates between them."""

    def __init__(self, gustflow, monkeypatch, folder):
        super().__init__()
        self.made = {}
        folder.mkdir()
        monkeypatch.chdir(folder)
        # Ids settle conflicts, so a sequence must meet the same ones each time that it is run.
        self.random = random.Random(0)
        ids = random.Random(1)
        monkeypatch.setattr(uuid, "uuid4", lambda: uuid.UUID(int=ids.getrandbits(128), version=4))
        monkeypatch.setattr(Log, "now", lambda _, session: self.bench.time + session.offset)
        self.gustflow, self.station = gustflow, write_station(folder, text=STATION)
        self.copies, self.touched, self.names = {PI: Copy()}, set(), count(1)
        #: All sessions, the files that can be imported, and the sessions of the log's newest part.
        self.sessions, self.files, self.live = [], {}, []
        #: The numbers that each copy has shown for its sessions and runs.
        self.numbers = {}
        self.logger = ExitStack()

    def teardown(self):
        self.logger.close()

    def run(self, *arguments, status=0):
        if currently_in_test_context() and arguments[0] != "export" and "--json" not in arguments:
            note(f"    # gustflow {' '.join(map(str, arguments))}")
        outcome = self.gustflow(*arguments)
        assert outcome.status == status, (arguments, outcome.out, outcome.err)
        return outcome

    def touch(self, name):
        self.touched.add(name)
        return name, self.copies[name]

    def pick(self, place):
        """Half of all steps are on the station's own log."""
        return self.touch(nth(self.copies, place // 2) if place % 2 else PI)

    def new_copy(self, kind, model):
        self.copies[name := f"{kind}-{next(self.names)}.db"] = model
        return self.touch(name)[0]

    # Logging

    @initialize(retention=st.booleans())
    def begin(self, retention):
        """With retention, clocks move by whole records, which cannot then be cut anew."""
        self.retention = retention
        self.start_logger(T0 + 7000)
        self.log(minutes=74, marked=True)

    def start_logger(self, time):
        self.logger.enter_context(lock_log(self.station.database, "a test"))
        logging = recording(self.station, time, ending=None, source="network")
        self.bench, self.session = self.logger.enter_context(logging), Session(time, time)
        self.sessions.append(self.session)
        self.live.append(self.session)
        self.log(minutes=4, marked=False)

    @contextmanager
    def logger_stopped(self, power_cut=False, pause=2 * MINUTE):
        if not power_cut:
            self.bench.recorder.close("stopped")
            self.session.ended = self.copies[PI].ends[self.session] = self.bench.time
        self.session.finished = True
        self.logger.close()
        yield
        self.start_logger(self.bench.time + pause)

    def at_rest(self, name):
        return self.logger_stopped() if name == PI else nullcontext()

    @rule(minutes=one_of(6, 24, 74), marked=st.booleans())
    def log(self, minutes, marked):
        (_, model), bench, session = self.touch(PI), self.bench, self.session
        start, inertia = bench.time, float(next(self.names))
        if marked:
            self.run("mark", PI, "start", "--nozzle", 0.5, "--inertia", inertia)
        for _ in range(minutes // 2):
            bench.time += 80_000
            for channel in LOGGED:
                reading = Reading(session, channel, bench.time, self.speed())
                bench.send(channel, reading.value)
                session.readings.append(reading)
                model.samples.add(reading)
                model.counted.add(reading)
            session.ended = model.ends[session] = bench.time + 1
            bench.time += 40_000
        bench.tick(0)
        if marked:
            # This logger's clock stands still, so no more samples will come.
            with mock.patch("gustflow.storage.read.log.Log.wait_for_samples"):
                self.run("mark", PI, "stop", "--json")
            model.runs.add(Run(session, start, bench.time, 0.5, inertia))

    def speed(self):
        return self.random.randrange(10, 120) / 10

    @rule(power_cut=st.booleans(), pause=one_of(2 * MINUTE, 3 * HOUR))
    def restart(self, power_cut, pause):
        with self.logger_stopped(power_cut, pause):
            pass

    @rule(copy=which, day=st.integers(1, 2))
    def import_records(self, copy, day):
        name, model = self.pick(copy)
        if day not in self.files:
            self.files[day] = self.write_file(day)
        session = self.files[day]
        # Once its clock is corrected, or with a part of it missing, the file is new data.
        if session in model.ends and (
            model.offsets()[session] or not model.counted >= set(session.readings)
        ):
            return
        with self.at_rest(name):
            self.run("import", f"day-{day}.csv", "--into", self.file(name))
        model.ends[session] = session.ended
        model.counted.update(session.readings)

    def write_file(self, day):
        start = T0 - day * DAY
        session = Session(start, start + 6 * PERIOD, imported=True, finished=True)
        lines = [f"time,{IMPORTED},old speed std,old speed min,old speed max"]
        for time in range(start, session.ended, PERIOD):
            values = [self.speed() for _ in range(3)]
            for place, value in enumerate(values):
                session.readings.append(Reading(session, IMPORTED, time + place * 200_001, value))
            figures = statistics.fmean(values), statistics.stdev(values), min(values), max(values)
            lines.append(",".join(map(str, (iso(time), *figures))))
        Path(f"day-{day}.csv").write_text("\n".join(lines), encoding="utf-8")
        self.sessions.append(session)
        return session

    # Corrections, to any copy

    def correct(self, name, command, *correction):
        """Run a command that makes one entry in the history, and tell the model its id."""
        self.run(command[0], name, *command[1:])
        model = self.copies[name]
        if not (added := self.entry_ids(name) - model.corrections.keys()):
            # Only the repeat of a correction that the copy has may add nothing.
            assert correction in [self.made.get(entry) for entry in model.corrections]
            return
        (new,) = added
        self.made[new] = correction
        model.add(new, *correction)

    def file(self, name):
        return current_log(self.station.database).name if name == PI else name

    def entry_ids(self, name):
        """The history has them too, but is slower, as it works out each one's effect."""
        with closing(sqlite3.connect(self.file(name))) as plain:
            return {entry for (entry,) in plain.execute("SELECT id FROM journal")}

    def moment(self, model, session, minutes):
        """Return a true time, so many minutes after the start of a session's first record."""
        session = nth(model.sessions(), session)
        return (session.started + model.offsets()[session]) // PERIOD * PERIOD + minutes * MINUTE

    @rule(
        copy=which,
        channel=which,
        line=one_of((1.1, 0.0), (2.0, 0.5), (1.0, -5.0), (-1.0, 0.0), (-0.5, 20.0)),
        minutes=one_of(None, None, 20, 33),
    )
    def calibrate(self, copy, channel, line, minutes):
        name, model = self.pick(copy)
        channel = nth(model.channels(), channel)
        since = 0 if minutes is None else self.moment(model, 0, minutes)
        command = ["calibrate", channel, "--slope", line[0], "--offset", line[1]]
        command += ["--from", iso(since)] if since else []
        self.correct(name, command, "calibration", (channel, since), line)

    @rule(
        copy=which,
        channel=st.none() | which,
        session=which,
        start=one_of(0, 10, 13, 50),
        minutes=one_of(4, 10, 30, 200),
        clear=one_of(False, False, True),
    )
    def flag(self, copy, channel, session, start, minutes, clear):
        name, model = self.pick(copy)
        named = [] if channel is None else [nth(model.channels(), channel)]
        since = self.moment(model, session, start)
        until = self.known_until(model, since, since + minutes * MINUTE)
        covered = model.between(named or model.channels(), since, until)
        command = ["flag", *named, "--from", iso(since), "--until", iso(until)]
        if clear and covered.readings & model.flagged():
            flags = {flag.id for flag in model.standing("flag")}
            self.correct(name, [*command, "--undo"], "unflag", covered, flags)
        elif covered.readings:
            self.correct(name, [*command, "--reason", "ice"], "flag", covered)

    def known_until(self, model, since, until):
        """Stop a flag short of data that this copy has not seen, whose owner it cannot know."""
        for session in self.sessions:
            seen = model.ends.get(session, session.started)
            if seen < session.ended or not session.finished:
                for offset in session.offsets:
                    if not session.finished or session.ended + offset > since:
                        until = min(until, (seen + offset) // MINUTE * MINUTE)
        return until

    @rule(copy=which, session=which, minutes=one_of(-120, -30, -7, 0, 10, 44, 120))
    def set_clock(self, copy, session, minutes):
        name, model = self.pick(copy)
        session = nth(model.sessions(), session)
        offset = minutes * MINUTE
        if self.retention or session.imported:
            offset -= offset % PERIOD
        session.offsets.add(offset)
        number = self.numbers[name][session]
        command = ["clock", "--session", number, "--offset", f"{offset // 1000} s"]
        self.correct(name, command, "clock", session, offset)

    @rule(copy=which, run=which, edit=one_of(*RUN_EDITS))
    def edit_run(self, copy, run, edit):
        name, model = self.pick(copy)
        run = nth(sorted(model.runs, key=lambda run: run.start), run)
        number, now, new = self.numbers[name][run], model.run_values(run), next(self.names)
        if edit == "beyond":
            self.run("mark", name, "edit", number, "--until", "+30d", status=2)
            return
        arguments, changes = {
            "label": (["--label", f"try {new}"], {"label": f"try {new}"}),
            "nozzle": (["--nozzle", new / 1024], {"nozzle_ratio": new / 1024}),
            "head": (["--clear", "head"], {"net_head_m": None})
            if now["net_head_m"]
            else (["--head", "3 m"], {"net_head_m": 3}),
            "speed": (["--reading", f"speed={new}, {new}.5"], {"speed": [new, new + 0.5]}),
            "force": (["--clear", "force"], {"force": None})
            if now["force"]
            else (["--reading", f"force={new} N"], {"force": [new]}),
            "until": (["--until", "-5s"], {"stop": now["stop"] - 5000}),
            "drop": ([], {"dropped": not now["dropped"]}),
        }[edit]
        action = "edit" if arguments else "restore" if now["dropped"] else "drop"
        self.correct(name, ["mark", action, number, *arguments], "run", run, changes)

    @rule(copy=which, age=which, by_id=st.booleans())
    def undo(self, copy, age, by_id):
        """Undo any correction or undo from the history, or the last of its kind by its command."""
        name, model = self.pick(copy)
        if not (standing := model.standing()):
            return
        listed = self.run("history", name, "--json").json["corrections"]
        assert {row["id"] for row in listed if row["can_undo"]} == {each.id for each in standing}
        chosen = nth(reversed(standing), age)
        command = ["history", "--undo", chosen.id]
        if not by_id and chosen.kind in ("calibration", "run"):
            chosen = [e for e in model.standing(chosen.kind) if e.subject == chosen.subject][-1]
            if chosen.kind == "run":
                command = ["mark", "undo", self.numbers[name][chosen.subject]]
            else:
                channel, since = chosen.subject
                command = ["calibrate", channel, "--undo", *["--from", iso(since)] * bool(since)]
        self.correct(name, command, "undo", chosen.id)

    # Upkeep and mishaps

    @rule(copy=which)
    def pack(self, copy):
        name, _ = self.pick(copy)
        with self.at_rest(name):
            self.run("pack", name)

    @rule()
    def apply_retention(self):
        if self.retention:
            writer = self.bench.recorder.store.writer
            while writer.refresh() or writer.expire(HOUR):
                pass
            # The joined copy of a split log would keep the samples that its newest part let go.
            Path(f"{self.station.database}{JOINED}").unlink(missing_ok=True)
            self.touch(PI)[1].expire(self.live, HOUR)

    @rule(table=one_of("health", "cursors"))
    def damage_and_continue(self, table):
        """The logger must leave the damaged file, in which every measurement is still readable."""
        with self.logger_stopped():
            path = current_log(self.station.database)
            overwritten(path, Path("spoilt"), root_page(path, table)).replace(path)
            self.live = []
        assert self.bench.log.path != path

    # Copies

    @rule(copy=which)
    def back_up(self, copy):
        name, model = self.pick(copy)
        self.run("backup", name, self.new_copy("backup", Copy().join(model)))

    @rule(session=which, minutes=one_of(0, 13, 40, 70))
    def back_up_from(self, session, minutes):
        _, source = self.touch(PI)
        since, model = self.moment(source, session, minutes), Copy().join(source)
        name = self.new_copy("update", model)
        self.run("backup", PI, name, "--from", iso(since))
        # An update may begin early, so the model is told where each of its sessions does.
        offsets, later = model.offsets(), False
        for session, number in self.session_numbers(name).items():
            rows = self.export(name, "--session", number)
            first = min((ms(row["time"]) for row in rows), default=float("inf"))
            times = {reading: reading.time + offsets[session] for reading in session.readings}
            model.counted -= {reading for reading, time in times.items() if time < first}
        model.samples &= model.counted
        for session in source.sessions():
            for reading in sorted(source.counted & set(session.readings), key=lambda r: r.time):
                wanted = reading.time + offsets[session] >= since
                # All that was logged after that point goes in, whatever its date.
                later |= wanted and not session.imported
                assert reading in model.counted or not (wanted or later), reading

    @rule(sources=st.lists(which, min_size=1, max_size=3), into=one_of(HOME, HOME, None))
    def collect(self, sources, into):
        """Collect at home, or into the newest copy."""
        into = into or list(self.copies)[-1]
        names = [name for place in sources if (name := nth(self.copies, place)) != into]
        if names and into != PI:
            self.run("collect", *names, "--into", into)
            self.copies.setdefault(into, Copy())
            for name in names:
                self.touch(into)[1].join(self.copies[name])

    @rule(sources=st.lists(which, min_size=1, max_size=3))
    def rescue(self, sources):
        names, model = [nth(self.copies, place) for place in sources], Copy()
        for name in names:
            model.join(self.copies[name])
        self.run("rescue", *names, "--into", self.new_copy("rescued", model))

    @rule(copy=which, page=st.integers(2, 40), sound_first=st.booleans())
    def rescue_with_a_sound_backup(self, copy, page, sound_first):
        """Whichever page a copy has lost, a sound copy makes up for it and nothing counts twice."""
        name, model = self.pick(copy)
        sound = Path(f"sound-{next(self.names)}.db").resolve()
        self.run("backup", name, sound.name)
        pages = range(2, sound.stat().st_size // page_size(sound) + 1)
        spoilt = overwritten(sound, Path(f"spoilt-{next(self.names)}.db"), nth(pages, page))
        both = (sound.name, spoilt) if sound_first else (spoilt, sound.name)
        self.run("rescue", *both, "--into", self.new_copy("rescued", Copy().join(model)))

    # What must hold after every step

    @invariant()
    def copies_equal_their_models(self):
        while self.touched:
            self.touched.remove(name := min(self.touched))
            model = self.copies[name]
            numbers = self.session_numbers(name) | self.check_runs(name, model)
            assert self.numbers.get(name, {}).items() <= numbers.items(), f"{name} is renumbered"
            self.numbers[name] = numbers
            self.check_samples(name, model)
            self.check_records(name, model)
            assert self.entry_ids(name) == model.corrections.keys(), name

    def export(self, name, *options):
        outcome = self.gustflow("export", name, *options)
        # A log with nothing of that kind to export says so.
        assert outcome.status in (0, 2), outcome.err
        return list(csv.DictReader(outcome.out.splitlines()))

    def session_numbers(self, name):
        listed = self.run("sessions", name, "--json").json["sessions"]
        offsets = self.copies[name].offsets()
        found = [(ms(row["start"]) - row["clock_offset_ms"], row) for row in listed]
        assert Counter((start, row["clock_offset_ms"]) for start, row in found) == Counter(
            (session.started, offset) for session, offset in offsets.items()
        ), name
        return {session: dict(found)[session.started]["session"] for session in offsets}

    def check_runs(self, name, model):
        listed = self.run("mark", name, "--json").json["runs"]
        found = {row["inertia_kgm2"]: row for row in listed}
        assert len(listed) == len(found) == len(model.runs), name
        for run in model.runs:
            row, offset = found[run.inertia_kgm2], model.offsets()[run.session]
            wanted = model.run_values(run)
            typed = {role: wanted.pop(role) for role in ("speed", "force")}
            wanted["readings"] = {role: values for role, values in typed.items() if values}
            wanted["label"] = wanted["label"] or f"run {row['number']}"
            wanted |= {"start": iso(run.start + offset), "stop": iso(wanted["stop"] + offset)}
            assert {key: row[key] for key in wanted} == wanted, name
        return {run: found[run.inertia_kgm2]["number"] for run in model.runs}

    def check_samples(self, name, model):
        rows = self.export(name, "--raw")
        found = [(ms(r["time"]), r["channel"], r["flag"], float(r["value"])) for r in rows]
        assert_same_rows(f"the samples of {name}", found, model.raw_export())

    def check_records(self, name, model):
        found = []
        for row in self.export(name):
            for channel in model.channels():
                cells = {
                    heading.removeprefix(channel).split()[0]: text
                    for heading, text in row.items()
                    if heading.startswith(channel)
                }
                if cells.get("mean") or cells.get("flag"):
                    figures = (cells[key] for key in ("mean", "std", "min", "max", "count"))
                    figures = (float(text) if text else None for text in figures)
                    found.append((ms(row["time"]), channel, cells["flag"], *figures))
        wanted, estimated = model.record_export()
        found, wanted = (
            [row[:2] if row[:2] in estimated else row for row in rows] for rows in (found, wanted)
        )
        assert_same_rows(f"the records of {name}", found, wanted)


def ms(text):
    return round(datetime.fromisoformat(text).timestamp() * 1000)


def alike(one, other):
    return one == other or (type(one) is type(other) is float and abs(one - other) < 1e-6)


def assert_same_rows(what, found, wanted):
    """Compare in any order. Figures may differ by rounding."""
    spare, lacking = list(found), []
    for row in wanted:
        near = (other for other in spare if other[:2] == row[:2])
        if match := next((other for other in near if all(map(alike, other, row))), None):
            spare.remove(match)
        else:
            lacking.append(row)
    lines = [
        f"{side} {iso(row[0])} {row[1:]}"
        for side, rows in (("exported", spare), ("expected", lacking))
        for row in sorted(rows, key=lambda row: row[:2])[:6]
    ]
    assert not lines, "\n".join([f"{what} differ:", *lines])


@pytest.fixture
def new_campaign(gustflow, monkeypatch, tmp_path):
    numbers = count()
    return lambda: Campaign(gustflow, monkeypatch, tmp_path / str(next(numbers)))


@pytest.mark.timeout(0 if "SEQUENCES" in os.environ else 120)
@pytest.mark.parametrize("number", [None] if "SEQUENCES" in os.environ else [0, 1])
def test_any_sequence_leaves_every_copy_as_the_model_says(new_campaign, number):
    wanted = int(os.environ.get("SEQUENCES", 0))
    chosen = settings(
        # The first sequence that Hypothesis tries is always the simplest one.
        max_examples=wanted or 2,
        stateful_step_count=30 if wanted else 15,
        derandomize=False,
        # Shrinking would take many minutes.
        phases=[Phase.generate],
        report_multiple_bugs=False,
    )
    run_state_machine_as_test(seed(number)(new_campaign), settings=chosen)


def test_a_season_with_every_step(new_campaign):
    """A few random sequences may miss a step, so this one has them all, where they meet."""
    state = new_campaign()
    steps = [
        lambda: state.begin(retention=True),
        lambda: state.import_records(copy=0, day=1),
        lambda: state.collect(sources=[0], into=HOME),
        lambda: state.calibrate(copy=0, channel=2, line=(1.0, -5.0), minutes=None),
        lambda: state.flag(copy=3, channel=None, session=1, start=13, minutes=30, clear=False),
        lambda: state.flag(copy=0, channel=0, session=1, start=13, minutes=4, clear=False),
        lambda: state.edit_run(copy=3, run=0, edit="label"),
        lambda: state.edit_run(copy=0, run=0, edit="head"),
        lambda: state.edit_run(copy=3, run=0, edit="speed"),
        lambda: state.edit_run(copy=0, run=0, edit="force"),
        lambda: state.log(minutes=74, marked=True),
        lambda: state.apply_retention(),
        lambda: state.set_clock(copy=0, session=1, minutes=-120),
        lambda: state.restart(power_cut=True, pause=2 * MINUTE),
        lambda: state.pack(copy=0),
        lambda: state.damage_and_continue(table="health"),
        lambda: state.undo(copy=0, age=3, by_id=False),
        lambda: state.undo(copy=0, age=3, by_id=True),
        lambda: state.back_up_from(session=2, minutes=40),
        lambda: state.collect(sources=[2], into=HOME),
        lambda: state.back_up(copy=0),
        lambda: state.rescue(sources=[3, 1]),
        lambda: state.rescue_with_a_sound_backup(copy=3, page=20, sound_first=False),
    ]
    with state.logger:
        for step in steps:
            step()
            state.copies_equal_their_models()


@pytest.mark.parametrize(
    "parts", [("mast.db", "mast.continued-1.db"), ("mast.continued-1.db", "mast.db")]
)
def test_a_mistaken_offset_does_not_reorder_the_parts_of_a_log(new_campaign, parts):
    """Once it was undone, the earlier part stayed behind the later, with its times unsure."""
    state = new_campaign()
    with state.logger:
        state.begin(retention=False)
        state.copies_equal_their_models()
        state.set_clock(copy=0, session=0, minutes=120)
        state.restart(power_cut=False, pause=2 * MINUTE)
        state.damage_and_continue(table="health")
        state.run("rescue", *parts, "--into", state.new_copy("both", Copy().join(state.copies[PI])))
        state.copies_equal_their_models()
        state.undo(copy=3, age=0, by_id=True)
        state.copies_equal_their_models()
