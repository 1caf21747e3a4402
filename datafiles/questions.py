"""Refusing a file that can be read in several ways, with the options that choose each way."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from ..core.errors import Choice, InputError, Question

MOST_CHOICES = 12
#: The units that are offered for a column whose own is not known.
USUAL_UNITS = {
    "wind_speed": ("m/s", "km/h", "mph", "knots"),
    "flow": ("m3/s", "L/s", "cfs"),
    "level": ("m", "cm", "mm", "ft"),
}


def choice(label: str, samples: Sequence[str] = (), **options: str | Sequence[str]) -> Choice:
    """Each keyword is an option. A list gives it several times, and "True" sets a switch."""
    pairs = [
        (keyword, value)
        for keyword, given in options.items()
        for value in ([given] if isinstance(given, str) else given)
    ]
    return Choice(
        label,
        tuple(pairs),
        tuple(cell if len(cell) <= 48 else f"{cell[:47]}…" for cell in samples[:4]),
    )


def unit_choices(units: Iterable[str]) -> list[Choice]:
    return [choice(unit, unit=unit) for unit in units]


def _offer(offer: Choice) -> str:
    plain = offer.options[0][1].endswith(offer.label.strip('"'))
    return offer.spelled if plain else f"{offer.spelled} for {offer.label}"


def ask(
    path: Path, problem: str, text: str, choices: Sequence[Choice], option: str | None = None
) -> InputError:
    """Return the refusal. `problem` names the file, and `text` is the question."""
    shown = tuple(choices[:MOST_CHOICES])
    more = f"; and {len(choices) - len(shown):,} more" if len(choices) > len(shown) else ""
    offers = "; or ".join(map(_offer, shown))
    error = InputError(f"{problem} {text} Add {offers}{more}.", place=path, option=option)
    error.question = Question(problem, text, shown)
    return error
