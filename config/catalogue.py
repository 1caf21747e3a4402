"""Finding device profiles: those built in, and users' own files."""

from pathlib import Path
from typing import Any

from ..core.errors import InputError, suggest
from ..core.named_files import named_file
from ..core.text import read_text
from .devices import Profile
from .toml import Problem, parse_toml, report, validate

_BUILT_IN = Path(__file__).parent / "profiles"


def template(name: str) -> str:
    """Return a file for users to start from, such as `mast.toml`."""
    return (_BUILT_IN.with_name("templates") / name).read_text(encoding="utf-8")


def sensors() -> dict[str, dict[str, Any]]:
    """Return the sensors that plug into a module, each with its `description` and `keys`."""
    path = _BUILT_IN.with_name("sensors.toml")
    return parse_toml(path.read_text(encoding="utf-8"), path.name)


def profile_names() -> list[str]:
    names = (entry.name for entry in _BUILT_IN.iterdir())
    return sorted(name.removesuffix(".toml") for name in names if name.endswith(".toml"))


def profile_text(name: str, folder: Path = Path()) -> str:
    """Return the text of a built-in profile, or of a file whose path is relative to `folder`."""
    if name.lower() in profile_names():
        return (_BUILT_IN / f"{name.lower()}.toml").read_text(encoding="utf-8")
    path = named_file(folder, name)
    if name.lower().endswith(".toml") or path.is_file():
        return read_text(path)
    raise InputError(f'"{name}" is not a profile. {suggest(name, profile_names())}')


def profile_table(name: str, folder: Path = Path()) -> dict[str, Any]:
    return parse_toml(profile_text(name, folder), name)


def load_profile(name: str) -> Profile:
    problems: list[Problem] = []
    profile = validate(Profile, profile_table(name), problems)
    if profile is None:
        raise report(name, problems)
    return profile


def overlay(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Lay a device's keys over its profile's. `registers.NAME = false` drops a channel."""
    merged = dict(base)
    for key, value in changes.items():
        if isinstance(base.get(key), dict) and value is False:
            del merged[key]
        elif isinstance(base.get(key), dict) and isinstance(value, dict):
            merged[key] = overlay(base[key], value)
        else:
            merged[key] = value
    if "label" in changes and "field" not in changes:
        merged.pop("field", None)
    return merged
