"""What every assessment's result has: findings, a grade, JSON and tables."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from ..core.errors import InputError
from ..core.findings import Finding, Grade, grade_of, merge_repeats
from ..core.json_values import jsonable
from ..core.options import flag, respell
from ..core.reading import ReadingFact
from .topics import TOPICS

if TYPE_CHECKING:
    import pandas as pd

Json = dict[str, Any]

#: The JSON's keys that hold gustflow's own sentences. Any other text may be the user's.
_SENTENCES = ("findings", "notes", "warnings", "reason")


class PlantOutput(NamedTuple):
    name: str
    rated_kw: float
    annual_energy_kwh: float


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result:
    #: Its key in the tables of `topics.py` and `reports/output.py`.
    TOPIC: ClassVar[str]
    #: Each table's name, and the dotted path to its rows in the JSON. The first is the main one.
    TABLES: ClassVar[Mapping[str, str]]
    #: The columns of the main table that a notebook shows.
    MAIN_COLUMNS: ClassVar[tuple[str, ...]]

    name: str
    simulated: bool = False
    #: Every finding as it was made, with its repeats. Of equal ones, the weightiest come first.
    all_findings: tuple[Finding, ...] = ()
    #: How the source was read, one sentence each.
    notes: tuple[str, ...] = ()
    #: For a dated file: the facts that decided how it was read, each with its source.
    reading: tuple[ReadingFact, ...] = ()
    #: The files that were read, which no output may overwrite.
    inputs: tuple[Path, ...] = ()

    @property
    def findings(self) -> tuple[Finding, ...]:
        """One finding of each name, the worst first."""
        return merge_repeats(self.all_findings)

    @property
    def grade(self) -> Grade:
        return grade_of(self.all_findings)

    def best_plant(self) -> PlantOutput:
        """Return the plant that the result recommends, for another assessment to build on."""
        raise InputError(f"A {self.TOPIC} result has no yearly energy. Give a wind or river one.")

    def to_dict(self) -> Json:
        """Return the JSON that the command prints."""
        return self.json_spelled(flag)

    def json_spelled(self, spell: Callable[[str, str], str] | None) -> Json:
        """Return the JSON, with options in its sentences spelled for one front end."""
        figures = TOPICS[self.TOPIC].to_json(self)
        keys = ("name", "severity", "text", "remedy", "count")
        document = {
            "grade": self.grade,
            "findings": [{key: getattr(found, key) for key in keys} for found in self.findings],
            **figures,
            "warnings": list(dict.fromkeys(map(str, self.all_findings))),
        }
        plain = jsonable(document)
        return _respelled(plain, spell) if spell else plain

    @cached_property
    def tables(self) -> "dict[str, pd.DataFrame]":
        """DataFrames whose columns are the JSON's keys. A table with no rows is empty."""
        import pandas as pd

        document, tables = self.json_spelled(None), {}
        for name, path in {**self.TABLES, "findings": "findings"}.items():
            rows: Any = document
            for key in filter(None, path.split(".")):
                rows = (rows or {}).get(key)
            tables[name] = pd.json_normalize(rows or [])
        return tables

    def __repr__(self) -> str:
        names = ", ".join(finding.name for finding in self.findings) or "none"
        return f"<{type(self).__name__} of {self.name!r}: {self.grade}; findings: {names}>"

    def _repr_html_(self) -> str:
        name = f"{self.name} (simulated data)" if self.simulated else self.name
        title = f"{name}: {self.grade}"
        items = (
            f"<li><b>{found.severity}</b>: {escape(str(found))}</li>" for found in self.findings
        )
        table = self.tables[next(iter(self.TABLES))].filter(self.MAIN_COLUMNS)
        shown = table.to_html(index=False, na_rep="-", float_format="{:,.6g}".format, max_rows=60)
        return f"<p><b>{escape(title)}</b></p><ul>{''.join(items)}</ul>{shown}"


def _respelled(value: Any, spell: Callable[[str, str], str]) -> Any:
    """Respell the options in the sentences of plain JSON, at any depth."""
    if isinstance(value, list):
        return [_respelled(item, spell) for item in value]
    if not isinstance(value, dict):
        return value
    respelled = {}
    for key, item in value.items():
        if key in _SENTENCES:
            respelled[key] = jsonable(item, lambda text: respell(text, spell))
        else:
            respelled[key] = _respelled(item, spell)
    return respelled
