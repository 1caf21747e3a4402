"""Public names that load on first use, so that the logger pays only for what it needs."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any


def load_name(package: str | None, place: str) -> Any:
    """Import what `place` names within a package, such as `wind.assess:assess_wind`."""
    module, name = place.split(":")
    return getattr(import_module(f".{module}", package), name)


def lazy_names(package: str, homes: Mapping[str, str]) -> Callable[[str], Any]:
    """Return a module's `__getattr__`, given the submodule that defines each name."""

    def load(name: str) -> Any:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        home = homes[name]
        return getattr(import_module(home if home.startswith(".") else f".{home}", package), name)

    return load
