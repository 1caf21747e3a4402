"""What a report says, apart from how it is shown. All text is plain text, never markup."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Table:
    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    #: The index of a row to stress, such as the best choice.
    highlight: int | None = None


@dataclass(frozen=True)
class Plot:
    """A figure, drawn only when a page or a file needs it."""

    #: Its key among the figures, and the stem of its saved file, such as `wind-rose`.
    name: str
    caption: str
    #: Adds axes to an empty figure, and draws on them.
    draw: Callable[["Figure"], object]
    #: In inches. Every plot is 7 inches wide, the width of a printed page.
    height: float = 3.2


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]


@dataclass(frozen=True)
class Facts:
    """Labelled statements, such as assumptions or methods."""

    items: Sequence[tuple[str, str]]


#: A string is a paragraph.
Block = str | Table | Plot | Bullets | Facts


@dataclass(frozen=True)
class ReportSection:
    title: str
    blocks: Sequence[Block]
    #: Detail for a reviewer, which comes last and is lettered.
    appendix: bool = False


@dataclass(frozen=True)
class Tile:
    """One of the few figures at the top of the page."""

    label: str
    value: str
    unit: str = ""
    note: str = ""


@dataclass(frozen=True)
class Report:
    #: The kind of report, such as "Wind assessment".
    kind: str
    #: What the report rests on: the period and the amount of data.
    subtitle: str
    #: The conclusion, in a few sentences.
    answer: str
    tiles: Sequence[Tile] = ()
    #: The table that the terminal shows by default. It fits 80 columns.
    main_table: Table | None = None
    sections: Sequence[ReportSection] = ()
    #: Who made it, if that was given.
    byline: str = ""
    #: On paper it is read by someone who cannot run it again, so advice on doing so is left off.
    for_funder: bool = False

    @property
    def plots(self) -> list[Plot]:
        blocks = (block for section in self.sections for block in section.blocks)
        return [block for block in blocks if isinstance(block, Plot)]
