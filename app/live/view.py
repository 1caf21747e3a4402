"""Where results go: a table on a terminal, plain lines in a pipe, or JSON lines."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING

from ...core.formatting import printable
from ...daq.steps import Steps
from .. import console
from .layout import LiveLayout

# A service draws no table, and rich would cost it one of its 80 MiB.
if TYPE_CHECKING:
    from rich.console import Console, Group
    from rich.segment import SegmentLines

#: Gives the lines to show under the table, each with its style.
Footer = Callable[[], Sequence[tuple[str, str]]]


class View:
    """Shows messages, and no results."""

    def show(self, steps: Steps) -> None:
        pass

    def note(self, text: str) -> None:
        with suppress(OSError):
            console.note(text)

    def redraw(self) -> None:
        pass


class _Lines(View):
    def __init__(self, layout: LiveLayout, as_json: bool) -> None:
        self._layout, self._json = layout, as_json

    def show(self, steps: Steps) -> None:
        layout = self._layout
        for line in steps.json_lines(layout.simulated) if self._json else layout.lines(steps):
            sys.stdout.write(f"{line}\n")
        sys.stdout.flush()


class TableView(View):
    def __init__(self, layout: LiveLayout, footer: Footer) -> None:
        from rich.live import Live

        self._layout, self._footer = layout, footer
        self._steps: Steps | None = None
        self.live = Live(console=console.terminal(), auto_refresh=False)

    def show(self, steps: Steps) -> None:
        self._steps = steps
        self.redraw()

    def note(self, text: str) -> None:
        if self.live.is_started and sys.stderr.isatty():
            self.live.console.print(console.shown(text))
        else:
            super().note(text)

    def redraw(self) -> None:
        from rich.console import Group
        from rich.text import Text

        tables = self._layout.tables(self._steps) if self._steps else [Text("Waiting for a step.")]
        footer = [Text(printable(text), style) for text, style in self._footer()]
        self.live.update(
            _fit_height(self.live.console, Group(*tables), Group(*footer)), refresh=True
        )


def _fit_height(terminal: "Console", tables: "Group", footer: "Group") -> "SegmentLines":
    """On a short terminal, leave out blank lines and then rules. The footer is always shown."""
    from rich.segment import Segment, SegmentLines

    body, foot = (terminal.render_lines(part, pad=False) for part in (tables, footer))
    room = terminal.height - len(foot) - 1
    for filler in (" ", " ─-"):
        if len(body) > room:
            body = [line for line in body if any(part.text.strip(filler) for part in line)]
    if len(body) > room > 0:
        body[room - 1 :] = [[Segment("Make the window taller to see the rest.")]]
    return SegmentLines(body + foot, new_lines=True)


@contextmanager
def open_view(
    layout: LiveLayout, *, as_json: bool = False, quiet: bool = False, footer: Footer = list
) -> Iterator[View]:
    if quiet:
        yield View()
    elif as_json or not sys.stdout.isatty() or console.terminal().is_dumb_terminal:
        yield _Lines(layout, as_json)
    else:
        table = TableView(layout, footer)
        with table.live:
            yield table
