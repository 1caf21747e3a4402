"""The lint that refuses import circles finds each kind of them, with the project's settings."""

import json
import os
import subprocess
import sys
import tomllib
from pathlib import Path

import grimp
import pytest

ROOT = Path(__file__).parents[2]
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["importlinter"]
FILES = {
    "__init__.py": "",
    "a/__init__.py": "from . import first",
    "a/first.py": "from ..b.deep import second",
    "a/other.py": "",
    "b/__init__.py": "",
    "b/deep/__init__.py": "",
    "b/deep/second.py": "",
}
FOR_TYPES = "from typing import TYPE_CHECKING\nif TYPE_CHECKING:\n    from ...a import first"


@pytest.mark.parametrize(
    ("second", "circle"),
    [
        ("from ...a import other", False),
        ("from ...a import first", True),
        ("def late():\n    from ...a import first", True),
        (FOR_TYPES, True),
        ("from ... import a", True),
    ],
    ids=["between folders only", "plain", "in a function", "for types", "through __init__"],
)
def test_a_planted_circle_fails_the_lint(tmp_path, second, circle):
    for name, text in (FILES | {"b/deep/second.py": second}).items():
        path = tmp_path / "planted" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    contract = next(entry for entry in SETTINGS["contracts"] if entry["type"] == "no_circles")
    own = SETTINGS | {"root_packages": ["planted"]}
    del own["contracts"]
    lines = ["[tool.importlinter]", *(f"{key} = {json.dumps(own[key])}" for key in own)]
    lines += ["[[tool.importlinter.contracts]]"]
    lines += [f"{key} = {json.dumps(value)}" for key, value in contract.items()]
    settings = tmp_path / "settings.toml"
    settings.write_text("\n".join(lines))
    result = subprocess.run(
        [Path(sys.executable).with_name("lint-imports"), "--no-cache", "--config", settings],
        cwd=ROOT,
        env=os.environ | {"PYTHONPATH": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert result.returncode == int(circle), result.stdout + result.stderr
    assert ("planted.b.deep.second -> planted.a" in result.stdout) == circle


def test_the_lint_sees_every_file():
    """It passes over a folder that has no `__init__.py`."""
    packages = SETTINGS["root_packages"]
    files = {
        ".".join(("gustflow", *path.relative_to(ROOT).with_suffix("").parts))
        for package in packages
        for path in (ROOT / package.removeprefix("gustflow.")).rglob("*.py")
    }
    seen = grimp.build_graph(*packages, cache_dir=None).modules
    assert {name.removesuffix(".__init__") for name in files} <= seen
