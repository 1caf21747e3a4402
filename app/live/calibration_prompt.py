"""The prompt's words for zeroing and calibrating a rig's sensors."""

import re
from collections.abc import Callable

from ...core.errors import InputError
from ...storage.read.log import Log


class CalibrationPrompt:
    def __init__(self, log: Log) -> None:
        self._log = log
        #: What takes back each of the lines just handled. Any other command empties it.
        self._undos: list[Callable[[], list[str]]] = []
        self._fitting: str | None = None

    def handle(self, line: str) -> str:
        """Act on a line and return the answer, or nothing if the line is about runs."""
        word, _, rest = line.partition(" ")
        if line.lower() == "undo" and self._undos:
            return "\n".join(["Taken back.", *self._undos.pop()()])
        if word.lower() not in ("zero", "known", "fit"):
            self._undos.clear()
            return ""
        from ...storage.write import bench_calibration as bench
        from ...storage.write.editor import Editor

        log, editor, (first, _, value) = self._log, Editor(self._log), rest.strip().partition(" ")
        named = first if first[:1].isalpha() else None
        if word.lower() == "known":
            value = value if named else rest
            name = self._fitting = named or self._usual(value)
            lines = bench.add_point(log, name, value).lines()
            self._undos.append(lambda: bench.drop_point(log, name).lines())
            return "\n".join([f"{name}:", *lines])
        if word.lower() == "zero":
            lines = bench.zero(editor, log, first or self._only("zero"))
        else:
            lines = bench.apply_fit(editor, log, first or self._usual(""))
        made, self._fitting = editor.entry.id if editor.entry else "", None
        self._undos = [lambda: editor.undo(made)]
        return "\n".join(lines)

    def _usual(self, value: str) -> str:
        """A unit tells a volume from a load. Otherwise it is the sensor being calibrated."""
        if re.search(r"(l|litres?|liters?|m3|m³)\s*$", value, re.IGNORECASE):
            return self._only("tank")
        unitless = not value.rstrip()[-1:].isalpha()
        return self._fitting if unitless and self._fitting else self._only("zero")

    def _only(self, kind: str) -> str:
        from ...storage.write.bench_calibration import calibrated_by_doing

        names = [name for name, own in calibrated_by_doing(self._log).items() if own == kind]
        if self._fitting in names:
            return self._fitting or ""
        known = self._log.channels()
        cells = [name for name in names if known[name].quantity in ("force", "torque")] or names
        if len(cells) != 1:
            raise InputError(f"Name the channel after the command: {', '.join(names or known)}.")
        return cells[0]
