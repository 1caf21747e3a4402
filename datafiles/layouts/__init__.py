"""Layouts: the user's own, and those of known formats, which are the TOML files in this folder."""

import re
import tomllib
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from ...core.displayed_path import as_path
from ...core.errors import InputError, suggest
from ...core.text import read_text
from .model import ColumnRule, Layout, parse_layout

__all__ = ["ColumnRule", "Layout", "built_in", "load_layout", "recognise"]


@cache
def built_in() -> dict[str, Layout]:
    paths = sorted(Path(__file__).parent.glob("*.toml"))
    return {
        path.stem: parse_layout(tomllib.loads(path.read_text("utf-8")), path.name) for path in paths
    }


def load_layout(name: str | Path) -> Layout:
    """Return the built-in layout of this name, or else read the file."""
    if isinstance(name, str) and name in built_in():
        return built_in()[name]
    if not (path := as_path(name)).suffix and not path.is_file():
        raise InputError(f'`layout=`: "{name}" is not a file. {suggest(str(name), built_in())}')
    from ...config.toml import parse_toml

    return parse_layout(parse_toml(read_text(path), str(name)), str(name))


def recognise(lines: Sequence[str]) -> Layout:
    """Return the layout of the format that starts with these lines, or one that states nothing."""
    text = "\n".join(line[:2000] for line in lines[:60])
    known = (layout for layout in built_in().values() if layout.match)
    return next((layout for layout in known if re.search(layout.match or "", text)), Layout())
