"""Rows that provoke a finding and then follow its remedy, for tests/assessment/findings."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest


@dataclass(frozen=True)
class File:
    """An input that is written when its row runs. `content` is text, or writes to a path."""

    content: str | bytes | Callable
    name: str = "data.csv"

    def write(self, folder):
        path = Path(folder, self.name)
        if callable(self.content):
            self.content(path)
        else:
            path.write_bytes(self.content.encode() if type(self.content) is str else self.content)
        return path


def table(heading, *rows, name="data.csv"):
    lines = (row if isinstance(row, str) else ",".join(map(str, row)) for row in rows)
    return File("\n".join([heading, *lines, ""]), name)


def dated(heading, *columns, start="2021-01-01", hours=1, name="data.csv"):
    """A table with a row every so many hours."""

    def write(path):
        times = np.datetime64(start, "m") + round(60 * hours) * np.arange(len(columns[0]))
        table(heading, *zip(times, *columns, strict=True), name=name).write(path.parent)

    return File(write, name)


def _written(value, folder):
    if isinstance(value, dict):
        return {key: _written(item, folder) for key, item in value.items()}
    return value.write(folder) if isinstance(value, File) else value


def _changed(given, change):
    """Settings are changed key by key. None takes an option or a setting away."""
    merged = given | change
    if "setting" in given and "setting" in change:
        merged["setting"] = _changed(given["setting"], change["setting"])
    return {key: value for key, value in merged.items() if value is not None}


@dataclass(frozen=True)
class Row:
    finding: str
    assess: Callable
    given: dict
    remedy: dict

    def _findings(self, given, folder):
        folder.mkdir()
        keywords = _written(given, folder)
        return self.assess(keywords.pop("source", None), **keywords).all_findings

    def check(self, folder):
        before = self._findings(self.given, folder / "before")
        own = [found for found in before if found.name == self.finding]
        assert own, f"Not provoked. Found: {[found.name for found in before]}"
        if named := {key for found in own for key in re.findall(r"`(\w+)=", found.remedy)}:
            assert self.remedy.keys() - {"source"} <= named, own[0].remedy
        after = self._findings(_changed(self.given, self.remedy), folder / "after")
        left = [str(found) for found in after if found.name == self.finding]
        assert not left, f"The remedy left it: {left}"
        blockers = {found.name for found in after if found.severity == "blocker"}
        assert blockers <= {found.name for found in before}, "The remedy led to a new blocker."


def rows_for(assess, **usual):
    """Return a maker of rows: a finding, what provokes it, and what its remedy changes."""

    def row(finding, provoke, /, **remedy):
        return pytest.param(Row(finding, assess, _changed(usual, provoke), remedy), id=finding)

    return row
