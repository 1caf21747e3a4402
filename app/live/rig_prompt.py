"""What the operator types at the logger's terminal while a rig is being recorded."""

import re
import threading
from collections.abc import Sequence
from dataclasses import replace

from ...config.hand_readings import HAND_ROLES, HandReadings, describe_readings
from ...config.rig import SETTING_WORDS, RunSettings, parse_settings
from ...core.errors import GustflowError, InputError, suggest
from ...core.times import duration
from ...storage.read.log import Log
from ...storage.tables import runs
from ...storage.tables.events import Event
from ...storage.write.events import add_event
from .calibration_prompt import CalibrationPrompt
from .rig_verdicts import Verdicts

HELP = """\
Enter                          start the next run, or stop the one in progress
start [LABEL] [SETTINGS]       start a run, as in: start full jet runner=350mm nozzle=0.8
stop                           stop it
again [LABEL]                  start a run with the last one's settings
READINGS                       give the last run readings, as in: speed=500,505 force=2.7 kg
add [SETTINGS] READINGS        add a run that was read by eye alone
edit [LABEL] [SETTINGS]        correct the last run
clear SETTING                  take a setting or a reading away, as in: clear head
drop                           leave the last run out of the results, and offer it again
zero [CHANNEL]                 make the load cell's present reading zero
known [CHANNEL] VALUE          note a mass on the load cell, or the total poured into the tank
fit [CHANNEL]                  calibrate by the line through the known values
undo                           take back one of those three, or the last run's correction
note TEXT                      keep a note in the log
Settings: runner=, runner-name=, penstock=, nozzle=, load=, head=, pump=, inertia="""

_KEYS = {word: key for key, (word, _, _) in SETTING_WORDS.items()}
_WORDS = ("start", "stop", "again", "edit", "clear", "undo", "drop", "note", "help")
_WORDS += ("add", "zero", "known", "fit")


def describe(run: runs.Run) -> str:
    settings = run.settings.describe()
    return f'"{run.label}" ({settings})' if settings else f'"{run.label}"'


def started(run: runs.Run) -> str:
    return f"Started {describe(run)}."


def stopped(run: runs.Run) -> str:
    return f"Stopped {describe(run)} after {duration((run.stop or run.start) - run.start)}."


def undone(run: runs.Run, change: str) -> str:
    return f"Undone: {change}. Run {run.number} is now {describe(run)}."


def noted(run: runs.Run, before: runs.Run | None, readings: HandReadings) -> str:
    """Say how typed readings were understood, and which they replace."""
    old = {role: before.readings[role] for role in readings if before and role in before.readings}
    replaced = f" It had {describe_readings(old)}." if old and old != readings else ""
    return f'"{run.label}" has {describe_readings(readings)}.{replaced}' if readings else ""


def read_readings(log: Log, typed: Sequence[tuple[str, str]]) -> HandReadings:
    if not typed:
        return {}
    from ...assessment.rig.hand_entry import parse_readings

    return parse_readings(typed, runs.rig_config(log, log.session().id))


class RunPrompt:
    def __init__(self, log: Log) -> None:
        self._log, self._verdicts = log, Verdicts(log)
        self._calibrating = CalibrationPrompt(log)
        #: The newest mark when the hint was last worked out, and that hint.
        self._hinted: tuple[list[Event], str] | None = None
        #: The last stop mark whose verdict has been told, or is no news.
        self._told = log.events((runs.STOP,), newest=1)
        self._telling = threading.Lock()

    def hint(self) -> str:
        """Return one line that says what Enter will do."""
        try:
            newest = self._log.events((runs.START, runs.STOP, runs.CHANGE), newest=1)
            if (hinted := self._hinted) is None or hinted[0] != newest:
                hinted = self._hinted = newest, self._fresh_hint()
        except GustflowError as error:
            return str(error)
        return hinted[1]

    def _fresh_hint(self) -> str:
        if run := runs.current_run(self._log):
            return f"Recording {describe(run)}. Enter stops it."
        if any(not self._verdicts.is_stored(run) for run in runs.read_runs(self._log)[-1:]):
            return "Working out the run."
        return f"{self._verdicts.upcoming()} Enter starts a run; ? lists more.".strip()

    def news(self) -> str:
        """Return the verdict on a run that was stopped, from anywhere, once it is all stored."""
        with self._telling:
            if (newest := self._log.events((runs.STOP,), newest=1)) == self._told or not newest:
                return ""
            run = runs.find_run(self._log, newest[0].data["run"])
            if not self._verdicts.is_stored(run):
                return ""
            self._told, self._hinted = newest, None
            return "\n".join(self._verdicts.lines(run))

    def handle(self, line: str) -> str:
        """Act on a line, and return the answer. No mistake here may stop the logger."""
        try:
            return self._calibrating.handle(line.strip()) or self._act(line.strip())
        except GustflowError as error:
            return str(error)

    def _act(self, line: str) -> str:
        log = self._log
        word, _, rest = line.partition(" ")
        if "=" in word or word.lower() in (*_KEYS, *HAND_ROLES):
            settings, _, typed = _parse(line)
            word, rest = "edit" if typed and not settings.given else "start", line
        match word.lower() or ("stop" if runs.current_run(log) else "start"):
            case "start" | "stop" | "again" | "edit" | "add" as action:
                return self._mark(action, *_parse(rest))
            case "clear" if rest:
                last, names = self._last(), rest.lower().replace(",", " ").split()
                run = runs.change_run(log, last, last, names)
                return self._judged(run, f"Corrected to {describe(run)}.")
            case "undo" if not rest:
                run, change = runs.undo_change(log, self._last())
                return self._judged(run, undone(run, change))
            case "drop" if not rest:
                last = runs.stop_run(log) if runs.current_run(log) else self._last()
                run = runs.change_run(log, last, replace(last, dropped=True))
                return f"Dropped {describe(run)}."
            case "note" if rest:
                add_event(log, "note", rest.strip())
                return "Noted."
            case "?" | "help" | "note" | "drop" | "clear" | "undo":
                return HELP
            case _:
                return f'"{word}" is not a command. {suggest(word, _WORDS)}'

    def _mark(
        self, action: str, settings: RunSettings, label: str | None, typed: list[tuple[str, str]]
    ) -> str:
        log, before, readings = self._log, None, read_readings(self._log, typed)
        if action == "stop":
            said = stopped(run := runs.stop_run(log))
            before = run
        elif action == "edit":
            before = self._last()
            run = replace(
                before,
                label=label or before.label,
                settings=settings.over(before.settings),
                readings={**before.readings, **readings},
            )
            run = runs.change_run(log, before, run)
            said = f"Corrected to {describe(run)}." if label or settings.given or not typed else ""
        elif action == "add":
            if not readings:
                raise InputError("Give the run's readings, as in: add speed=500 force=2.7 kg")
            run = runs.add_typed_run(log, readings, settings, label, self._verdicts.failed())
            said = f"Added {describe(run)}."
        elif action == "again":
            said = started(run := runs.repeat_run(log, self._last(), settings, label))
        else:
            said = started(run := runs.start_run(log, settings, label, self._verdicts.failed()))
        run = runs.add_readings(log, run, readings)
        said = f"{said} {noted(run, before, readings)}".strip()
        return f"{said}\n{self.news()}".strip() if action == "stop" else self._judged(run, said)

    def _judged(self, run: runs.Run, said: str) -> str:
        # The verdict on a run that has only just stopped comes as news.
        lines = self._verdicts.lines(run) if self._verdicts.is_stored(run) else []
        return "\n".join([said, *lines])

    def _last(self) -> runs.Run:
        if not (every := runs.read_runs(self._log)):
            raise InputError("There is no run yet. Press Enter to start one.")
        return runs.current_run(self._log) or every[-1]


def _parse(text: str) -> tuple[RunSettings, str | None, list[tuple[str, str]]]:
    """Read `full jet runner=350 mm speed=500` as its settings, its label and its readings."""
    label, *pairs = re.split(r"(\w[\w-]*)\s*=", text)
    names = [*_KEYS, *HAND_ROLES]
    # Taken as a label, "nozzle 0.4" would record the run with some other nozzle.
    if slip := re.search(rf"\b({'|'.join(names)})\s+(\.?\d\S*)", label, re.IGNORECASE):
        raise InputError(f"Write a setting with an equals sign: {slip[1]}={slip[2]}")
    if pairs == [] and label.strip().lower() in HAND_ROLES:
        raise InputError(f"Give its value, as in: {label.strip()}=VALUE")
    settings, readings = {}, []
    for word, value in zip(pairs[::2], pairs[1::2], strict=True):
        if word.lower() in _KEYS:
            settings[_KEYS[word.lower()]] = value.strip(" ,") or " "
        elif word.lower().replace("-", "_") in HAND_ROLES:
            readings.append((word, value))
        else:
            raise InputError(f'"{word}" is not a setting or a reading. {suggest(word, names)}')
    return parse_settings(settings), label.strip(" \"',") or None, readings
