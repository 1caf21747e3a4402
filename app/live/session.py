"""Running a logger in the foreground, with its simulators, children and display."""

import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ...config.station import Station
from ...core.errors import DeviceError, GustflowError
from ...core.options import error_context
from ...core.times import duration, find_zone, local
from ...daq.logger import Logger, open_logger
from ...daq.steps import Steps
from ...storage.db.continuation import first_log
from ...storage.tables.events import Event
from .. import console
from ..children import supervised
from ..uplinks import uplink_commands
from .keyboard import Typing, listening
from .layout import LiveLayout
from .signals import stopping_on_signals
from .view import TableView, View, open_view

if TYPE_CHECKING:
    from ...simulators.simulation import Simulation

_NO_MARKS = "Runs cannot be marked until the log can be written to."


@dataclass(frozen=True)
class LoggingOptions:
    duration: int | None = None
    simulate: bool = False
    faults: Sequence[str] = ()
    seed: int = 0
    as_json: bool = False
    quiet: bool = False
    #: The host and port of a dashboard.
    web: tuple[str, int] | None = None


def run_logger(
    station: Station, options: LoggingOptions, observe: Callable[[Steps], None] = lambda steps: None
) -> None:
    """Record one session, until its duration is over or it is told to stop."""
    # A rig that names no channel is read by eye, and its log holds only what is typed.
    if not station.is_read_by_eye:
        station.require_devices()
    simulated = options.simulate or station.simulation.served
    commands = uplink_commands(station)
    if options.web:
        host, port = options.web
        commands += [["serve", str(station.database.resolve()), f"--host={host}", f"--port={port}"]]
    # A bus thread that has a reply to stamp waits at most this long for the other threads.
    sys.setswitchinterval(0.0002)
    with ExitStack() as stack:
        if simulation := options.simulate and _simulate(stack, station, options):
            station = simulation.station
        children = stack.enter_context(ExitStack())
        logger = stack.enter_context(open_logger(station, simulated=simulated))
        stack.enter_context(stopping_on_signals(logger.stop))
        stack.callback(logger.finish)
        session = f"session {number}" if (number := logger.recorder.session) else "readings"
        console.note(
            f"Recording {'simulated ' if simulated else ''}{session} of {station.name} to "
            f"{logger.recorder.store.path}. Ctrl-C stops it."
        )
        logger.start(options.duration)
        if simulation and station.rig:
            from .rehearsal import following_marks

            stack.enter_context(following_marks(simulation, logger.recorder, options.seed))
        screen = _Screen(stack, station, logger, simulated, options)
        children.enter_context(supervised(commands, screen.view.note))
        for item in logger.updates():
            if isinstance(item, Steps):
                observe(item)
            screen.show(item)
    _print_summary(logger)


def _simulate(stack: ExitStack, station: Station, options: LoggingOptions) -> "Simulation":
    from ...simulators.faults import parse_fault
    from ...simulators.simulation import Simulation

    with error_context("--fault"):
        faults = [parse_fault(text, station) for text in options.faults]
    return stack.enter_context(Simulation(station, seed=options.seed, faults=faults))


class _Screen:
    """Results, events, and the operator's prompt at a rig."""

    def __init__(
        self,
        stack: ExitStack,
        station: Station,
        logger: Logger,
        simulated: bool,
        options: LoggingOptions,
    ) -> None:
        self._recorder, self._zone = logger.recorder, find_zone(station.site.timezone)
        self._prompting, self._prompt, self._prompt_log, self._hint = False, None, None, ""
        self._typing = Typing(self._enter, lambda: self.view.redraw())
        layout = LiveLayout(self._recorder.settings, self._zone, simulated)
        self.view = stack.enter_context(
            open_view(layout, as_json=options.as_json, quiet=options.quiet, footer=self._footer)
        )
        if station.rig and sys.stdin and sys.stdin.isatty() and not options.quiet:
            self._prompting = True
            self._update_prompt()
            drawn = isinstance(self.view, TableView)
            if not drawn:
                self.view.note(self._hint)
            stack.enter_context(listening(self._typing, echo=not drawn))

    def show(self, item: Steps | Event) -> None:
        if isinstance(item, Event):
            source = f"{item.kind} {item.source}".strip()
            self.view.note(f"{local(item.time, self._zone)} {source}: {item.text}")
            return
        with suppress(GustflowError):
            if self._prompt and (verdict := self._prompt.news()):
                self.view.note(verdict)
        if self._prompting and isinstance(self.view, TableView):
            self._update_prompt()
        if not (self._recorder.devices or isinstance(self.view, TableView)):
            return
        try:
            self.view.show(item)
        except OSError as error:
            if console.is_closed_pipe(error):
                raise
            # Such as output redirected to a full disk. The log matters more than the display.
            self.view = View()
            self.view.note(f"Results can no longer be shown ({error.strerror}). Logging goes on.")

    def _enter(self, line: str) -> None:
        self._update_prompt()
        self.view.note(self._prompt.handle(line) if self._prompt else self._hint)
        self._update_prompt()

    def _update_prompt(self) -> None:
        """The log may open late, as on a full disk, or give way to a new one."""
        from .rig_prompt import RunPrompt

        try:
            if (log := self._recorder.store.log) is not self._prompt_log:
                self._prompt, self._prompt_log = log and RunPrompt(log), log
            self._hint = self._prompt.hint() if self._prompt else _NO_MARKS
        except GustflowError:
            self._hint = _NO_MARKS

    def _footer(self) -> list[tuple[str, str]]:
        recorder = self._recorder
        reports = [(device.name, device.report()) for device in recorder.devices]
        lines = [
            (f"{name}: {report['detail']}", "red") for name, report in reports if report["detail"]
        ]
        alarms = [(alarm.name, alarm.report()) for alarm in recorder.alarms]
        lines += [
            (f"Alarm {name}: {report['text']}", "red") for name, report in alarms if report["text"]
        ]
        if first_log(path := recorder.store.path) != path:
            lines.append((f"The log was damaged. Logging goes on in {path.name}.", "red"))
        if failure := recorder.write_buffer.failure:
            lines.append((f"Cannot write to {failure}", "bold red"))
        if self._prompting:
            lines += [("", ""), (self._hint, ""), (f"> {self._typing.text}", "bold")]
        return lines


def _print_summary(logger: Logger) -> None:
    recorder = logger.recorder
    silent = [(device.name, device.report()) for device in recorder.devices]
    silent = [(name, report) for name, report in silent if not report["readings"]]
    if not recorder.devices:
        console.note(f"Ended session {recorder.session} of {recorder.store.path}.")
        return
    if not recorder.write_buffer.stored:
        text = f"Nothing was stored in {duration(recorder.length)}, as no device gave a reading."
        reasons = [f"{name}: {report['detail']}" for name, report in silent if report["detail"]]
        if reasons and logger.ending == "completed":
            raise DeviceError("\n".join([text, *reasons]))
        console.warn("\n".join([text, *reasons]))
        return
    console.note(
        f"Stored {recorder.write_buffer.stored:,} samples in {duration(recorder.length)}, "
        f"as session {recorder.session} of {recorder.store.path}."
    )
    for name, report in silent:
        console.warn(f"{name} gave no reading. {report['detail']}".strip())
    if logger.skipped:
        console.warn(
            f"{logger.skipped:,} steps were not shown, as the output was not being read. "
            "`gustflow replay` has them."
        )
