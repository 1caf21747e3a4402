"""An assessment's result for the page: its report as JSON, its tables, and its command."""

import re
import shlex
from collections.abc import Mapping
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

from ....assessment.result import Result
from ....core.findings import merge_alike
from ....core.formatting import printable
from ....core.json_values import jsonable
from ....core.options import flag
from ....core.reading import reading_lines
from ....reports.document import Block, Plot, Report
from ....reports.headline import GRADE_MEANINGS
from ..wording import for_page, for_topic
from .keyed_fields import RESULTS

_COMMANDS = {"project": "economics", "study": "compare"}


def plot_file(number: int, kind: str = "") -> str:
    return f"plot-{number + 1}.{kind}"


def answer_json(result: Result, report: Report) -> dict[str, Any]:
    numbers = count()

    def block_json(block: Block) -> dict[str, Any]:
        if isinstance(block, str):
            return {"kind": "paragraph", "text": block}
        if isinstance(block, Plot):
            return {"kind": "plot", "caption": block.caption, "file": plot_file(next(numbers))}
        return {"kind": type(block).__name__.lower(), **vars(block)}

    document = {
        "simulated": result.simulated,
        "for_study": result.TOPIC in RESULTS.values(),
        "grade": result.grade,
        "meaning": GRADE_MEANINGS[result.grade],
        "findings": result.findings,
        "shown_findings": merge_alike(result.all_findings),
        "notes": result.notes,
        "reading": reading_lines(result.reading),
        "kind": report.kind,
        "subtitle": report.subtitle,
        "answer": report.answer,
        "tiles": report.tiles,
        "main_table": report.main_table,
        "sections": [
            {"title": section.title, "blocks": [block_json(block) for block in blocks]}
            for section in report.sections
            if (blocks := [block for block in section.blocks if block != report.main_table])
        ],
    }
    return {"name": result.name} | jsonable(document, partial(for_topic, result.TOPIC))


def write_tables(result: Result, path: Path) -> None:
    """Write a workbook with a sheet for each table. Text stays text, and is never a formula."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    book = Workbook(write_only=True)

    def cell(sheet: Any, value: Any) -> Any:
        if value is None or isinstance(value, int | float):
            return value
        text = WriteOnlyCell(sheet, for_page(printable(str(value))))
        text.data_type = "s"
        return text

    for name, table in result.tables.items():
        if not table.empty:
            sheet = book.create_sheet(name[:31])
            for row in [list(table.columns), *jsonable(table.to_numpy(object))]:
                sheet.append([cell(sheet, value) for value in row])
    book.save(path)


def command_line(topic: str, source: str | Path | None, options: Mapping[str, Any]) -> str:
    """Return the command that gives the same result, when run in the folder of the user's files."""
    words = ["gustflow", _COMMANDS.get(topic, topic)]
    if source is not None:
        words.append(f"./{source}" if str(source).startswith("-") else str(source))
    for keyword, given in options.items():
        for value in _typed(given):
            words += [flag(keyword)] if value is None else [flag(keyword), value]
    return " ".join(map(_quoted, words))


def _typed(given: Any) -> list[str | None]:
    """Return what follows a flag each time that it is given. Nothing follows a switch."""
    if isinstance(given, dict):
        pairs = ((key, value) for key, item in given.items() for value in _typed(item))
        return [key if value is None else f"{key}={value}" for key, value in pairs]
    if isinstance(given, list):
        return [value for item in given for value in _typed(item)]
    return [None if given is True else str(given)]


def _quoted(word: str) -> str:
    """Prefer double quotes, which Windows understands too, wherever they are safe."""
    if re.fullmatch(r"[\w%+./:=-]+", word):
        return word
    return shlex.quote(word) if re.search(r'["$`\\!]', word) else f'"{word}"'
