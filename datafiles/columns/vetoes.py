"""What the values of a whole column say against the role that its heading suggests."""

from dataclasses import dataclass, field

import numpy as np

from ...core.arrays import Floats
from .column_inference import component
from .sensors import Sensor

#: Fewer values than this prove nothing.
_FEWEST = 10
_MOST_DISTINCT = 400


@dataclass
class ValueSummary:
    """A column's values in its channel's unit, gathered a block at a time."""

    count: int = 0
    total: float = 0.0
    low: float = np.inf
    high: float = -np.inf
    negative: int = 0
    whole: bool = True
    #: Its first few hundred different values.
    distinct: set[float] = field(default_factory=set)

    def add(self, values: Floats) -> None:
        if not len(values := values[np.isfinite(values)]):
            return
        self.count += len(values)
        with np.errstate(over="ignore", invalid="ignore"):
            self.total += float(values.sum())
        self.low, self.high = min(self.low, values.min()), max(self.high, values.max())
        # A marker such as -9 is one value, and a calibration's offset is a small one.
        below = values[values < -0.5]
        self.negative += len(below) if len(below) and below.min() < below.max() else 0
        self.whole = self.whole and bool((values == values.round()).all())
        if len(self.distinct) < _MOST_DISTINCT:
            some = values if len(self.distinct) < 4 else values[:2000]
            self.distinct.update(np.unique(some)[:_MOST_DISTINCT].tolist())

    @property
    def mean(self) -> float:
        return self.total / max(self.count, 1)


def objection(sensor: Sensor, values: ValueSummary) -> str | None:
    """Return why these values cannot be of the sensor's quantity, if they cannot."""
    if values.count < _FEWEST or sensor.across:
        return None
    quantity, span = sensor.quantity, f"{values.low:g} to {values.high:g}"
    guessed = "quantity" in sensor.guesses
    if quantity == "wind_speed" and values.negative > values.count / 20:
        return (
            f"{values.negative / values.count:.0%} of its values are negative, like a component's"
        )
    if quantity == "wind_direction":
        most = 36 if values.count >= 500 else 16
        if values.whole and values.low >= 0 and values.high <= most and len(values.distinct) > 2:
            return f"its values are whole numbers from {span}, like codes and not degrees"
    if sensor.main.evidence == "fragment" and guessed:
        # A fragment of a word needs values that look like the quantity.
        if quantity == "wind_direction" and values.high < 90:
            return f"its values, {span}, do not go round the compass"
        if quantity == "wind_speed" and 0 < values.high < 1.3 * values.low:
            return f"its values, {span}, vary too little"
        if quantity == "level" and values.whole and len(values.distinct) < 4:
            return "it holds only a few whole numbers, and a level varies"
    if quantity == "level" and values.low == values.high:
        return f"it is {values.low:g} in every row, and a level varies"
    return None


def may_be_vetoed(sensor: Sensor) -> bool:
    """A role that the user or the file states is kept. A vane's rests on its unit too."""
    if sensor.sources["quantity"][0] == "user":
        return False
    if sensor.quantity == "wind_direction":
        return bool(sensor.guesses & {"quantity", "unit"})
    return "quantity" in sensor.guesses or bool(component(sensor.main))
