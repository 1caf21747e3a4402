"""A path that is shown under one name and stored under another."""

import os
from pathlib import Path

from gustflow.core.displayed_path import as_path, displayed_as


def test_it_shows_one_name_and_opens_the_other(tmp_path):
    (stored := tmp_path / "3fa9.dat").write_text("1,2")
    path = as_path(displayed_as(stored, "my mast.csv"))
    assert f"{path}" == path.name == "my mast.csv"
    assert (path.stem, path.suffix) == ("my mast", ".csv")
    assert path.read_text() == "1,2" and path.is_file()
    assert os.fspath(path) == str(Path(path)) == str(stored)
    assert str(path.parent) == str(tmp_path)
    assert path.resolve().as_uri() == stored.resolve().as_uri()
    assert str(path.with_name("b.db")) == str(tmp_path / "b.db")


def test_files_with_one_display_name_are_told_apart(tmp_path):
    first, second = (displayed_as(tmp_path / name, "curve.csv") for name in "ab")
    assert first != second
    assert {first, second} == {tmp_path / "a", tmp_path / "b"}
