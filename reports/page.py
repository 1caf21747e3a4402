"""A report as one HTML page that needs no network and runs no script."""

import re
from collections.abc import Callable
from datetime import date
from importlib.metadata import version
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from ..assessment.result import Result
from ..core.findings import Finding, merge_alike
from ..core.options import flag, respell
from ..core.progress import progress
from ..core.reading import reading_lines
from .document import Bullets, Plot, Report, ReportSection, Table
from .drawing import data_uri
from .headline import GRADE_MEANINGS

_NUMBER = re.compile(r"[-+−±<>]? ?[\d.,]+(e[-+]?\d+)?( ?(±|to|or) ?\S+)?( ?(%|°))?|-|")
_BEFORE_UNIT = re.compile(r"(?<=\d) (?=%|(mm|m|m/s|kW|kWh|W)\b)")
#: Dates and flags, which a browser would otherwise break at any hyphen.
_UNBROKEN = re.compile(r"(?<![\w-])(\d{4}-\d\d(?:-\d\d)?|--[a-z][a-z0-9-]*)")


class _Findings(NamedTuple):
    items: list[Finding]


def _numeric_columns(table: Table) -> list[bool]:
    columns = range(len(table.headings))
    return [all(_NUMBER.fullmatch(row[index]) for row in table.rows) for index in columns]


def render(
    result: Result, report: Report, command: str = "", draw: Callable[[Plot], str] = data_uri
) -> str:
    """Return the page's text. A page made by a command names options as that command's flags."""
    numbers, total = count(1), len(report.plots)

    def picture(plot: Plot) -> tuple[int, str]:
        number, source = next(numbers), draw(plot)
        advance(number / total)
        return number, source

    def spelled(value: Any) -> Any:
        return respell(value, flag) if command and type(value) is str else value

    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=spelled,
    )
    with progress("Drawing the report") as advance:
        return environment.get_template("page.html").render(
            result=result,
            report=report,
            meaning=GRADE_MEANINGS[result.grade],
            doubts=_doubts(result),
            reading=reading_lines(result.reading),
            sections=_numbered([*report.sections, _findings(result)]),
            names_option=lambda text: respell(text, flag) != text,
            answer=_BEFORE_UNIT.sub("\N{NO-BREAK SPACE}", report.answer),
            kind_of=lambda block: type(block).__name__,
            short_labels=lambda table: all(len(row[0]) <= 16 for row in table.rows),
            numeric_columns=_numeric_columns,
            split_at_dates_and_flags=lambda text: _UNBROKEN.split(str(spelled(text))),
            picture=picture,
            command=command,
            version=version("gustflow"),
            today=date.today().isoformat(),
        )


def _numbered(sections: list[ReportSection]) -> list[tuple[str, ReportSection]]:
    """Number the sections that have something in them, and letter the appendices after them."""
    main = [section for section in sections if section.blocks and not section.appendix]
    rest = [section for section in sections if section.blocks and section.appendix]
    return [
        *((str(number), section) for number, section in enumerate(main, 1)),
        *((f"Appendix {chr(ord('A') + place)}", section) for place, section in enumerate(rest)),
    ]


def _doubts(result: Result) -> list[Finding]:
    return [found for found in merge_alike(result.all_findings) if found.severity != "note"]


def _findings(result: Result) -> ReportSection:
    """List what the top of the page leaves out: the notes, and the repeats of a finding."""
    on_top = [found.text.casefold() for found in _doubts(result)]
    rest = [
        found
        for found in dict.fromkeys(result.all_findings)
        if not any(found.text.casefold() in text for text in on_top)
    ]
    blocks: list[Any] = ["Further findings:", _Findings(rest)] if rest else []
    blocks += ["How the source was read:", Bullets(result.notes)] if result.notes else []
    return ReportSection("Notes", blocks, appendix=True)
