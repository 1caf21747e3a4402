"""What the operator types at the logger's terminal while a rig is being recorded."""

import re
from dataclasses import replace

from ...config.rig import SETTING_WORDS, RunSettings, parse_settings
from ...core.errors import GustflowError, InputError, suggest
from ...core.times import duration
from ...storage.read.log import Log
from ...storage.tables import runs
from ...storage.tables.events import Event
from ...storage.write.events import add_event

HELP = """\
Enter                          start the next run, or stop the one in progress
start [LABEL] [SETTINGS]       start a run, as in: start full jet runner=350mm nozzle=0.8
stop                           stop it
again [LABEL]                  start a run with the last one's settings
edit [LABEL] [SETTINGS]        correct the last run
clear SETTING                  take a setting away from the last run, as in: clear head
undo                           take back the last run's latest correction
drop                           leave the last run out of the results, and offer it again
note TEXT                      keep a note in the log
Settings: runner=, runner-name=, penstock=, nozzle=, load=, head=, pump=, inertia="""

_KEYS = {word: key for key, (word, _, _) in SETTING_WORDS.items()}
_WORDS = ("start", "stop", "again", "edit", "clear", "undo", "drop", "note", "help")


def describe(run: runs.Run) -> str:
    settings = run.settings.describe()
    return f'"{run.label}" ({settings})' if settings else f'"{run.label}"'


def started(run: runs.Run) -> str:
    return f"Started {describe(run)}."


def stopped(run: runs.Run) -> str:
    return f"Stopped {describe(run)} after {duration((run.stop or run.start) - run.start)}."


def undone(run: runs.Run, change: str) -> str:
    return f"Undone: {change}. Run {run.number} is now {describe(run)}."


def upcoming(log: Log) -> str:
    """Say what the test matrix offers next, or nothing if there is no matrix."""
    done, total = runs.matrix_progress(log)
    if settings := runs.next_settings(log):
        return f"Next, {done + 1} of {total}: {settings.describe()}."
    return f"All {total} runs of the matrix are done." if total else ""


class RunPrompt:
    def __init__(self, log: Log) -> None:
        self._log = log
        #: The newest mark when the hint was last worked out, and that hint.
        self._hinted: tuple[list[Event], str] | None = None

    def hint(self) -> str:
        """Return one line that says what Enter will do."""
        try:
            newest = self._log.events((runs.START, runs.STOP, runs.CHANGE), newest=1)
            if self._hinted is None or self._hinted[0] != newest:
                self._hinted = newest, self._fresh_hint()
        except GustflowError as error:
            return str(error)
        return self._hinted[1]

    def _fresh_hint(self) -> str:
        if run := runs.current_run(self._log):
            return f"Recording {describe(run)}. Enter stops it."
        return f"{upcoming(self._log)} Enter starts a run; ? lists more.".strip()

    def handle(self, line: str) -> str:
        """Act on a line, and return the answer. No mistake here may stop the logger."""
        try:
            return self._act(line.strip())
        except GustflowError as error:
            return str(error)

    def _act(self, line: str) -> str:
        log = self._log
        word, _, rest = line.partition(" ")
        if "=" in word or word.lower() in _KEYS:
            word, rest = "start", line
        match word.lower() or ("stop" if runs.current_run(log) else "start"):
            case "start":
                return started(runs.start_run(log, *_parse(rest)))
            case "stop":
                return stopped(runs.stop_run(log))
            case "again":
                return started(runs.repeat_run(log, self._last(), *_parse(rest)))
            case "edit":
                (settings, label), last = _parse(rest), self._last()
                run = replace(
                    last, label=label or last.label, settings=settings.over(last.settings)
                )
                return f"Corrected to {describe(runs.change_run(log, last, run))}."
            case "clear" if rest:
                last, names = self._last(), rest.lower().replace(",", " ").split()
                return f"Corrected to {describe(runs.change_run(log, last, last, names))}."
            case "undo" if not rest:
                return undone(*runs.undo_change(log, self._last()))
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

    def _last(self) -> runs.Run:
        if not (every := runs.read_runs(self._log)):
            raise InputError("There is no run yet. Press Enter to start one.")
        return every[-1]


def _parse(text: str) -> tuple[RunSettings, str | None]:
    """Read `full jet runner=350 mm nozzle=0.8` as its settings and its label."""
    label, *pairs = re.split(r"(\w[\w-]*)\s*=", text)
    # Taken as a label, "nozzle 0.4" would record the run with some other nozzle.
    if slip := re.search(rf"\b({'|'.join(_KEYS)})\s+(\.?\d\S*)", label, re.IGNORECASE):
        raise InputError(f"Write a setting with an equals sign: {slip[1]}={slip[2]}")
    typed = {}
    for word, value in zip(pairs[::2], pairs[1::2], strict=True):
        if word.lower() not in _KEYS:
            raise InputError(f'"{word}" is not a setting. {suggest(word, _KEYS)}')
        typed[_KEYS[word.lower()]] = value.strip(" ,") or " "
    return parse_settings(typed), label.strip(" \"',") or None
