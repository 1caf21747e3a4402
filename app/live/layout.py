"""One step's results as a plain line, and as tables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from typing import TYPE_CHECKING, Any

from ...core.channels import Channel
from ...core.formatting import number, printable
from ...core.quantities import QUANTITIES
from ...core.times import SECOND, duration, local
from ...daq.settings import Settings
from ...daq.steps import Steps
from .. import console

if TYPE_CHECKING:
    from rich.console import RenderableType

_RIG = (
    ("speed_rpm", "n", "rpm", ".1f"),
    ("flow_m3s", "Q", "m³/s", ".4g"),
    ("net_head_m", "H", "m", ".2f"),
    ("hydraulic_power_w", "P_hyd", "W", ".1f"),
    ("shaft_power_w", "P_shaft", "W", ".1f"),
    ("efficiency", "η", "", ".3f"),
    *((f"k_{letter.lower()}", f"K_{letter}", "", ".4g") for letter in "QHPS"),
)
_RIG_EXTRAS = (
    ("electrical_power_w", "P_elec", "W", ".1f"),
    ("water_to_wire_efficiency", "η_wire", "", ".3f"),
    ("net_power_w", "P_net", "W", ".0f"),
)
#: The table has the units of the dashboard and the report. Piped lines are for programs.
_AS_REPORTED = {
    "flow_m3s": ("L/s", 1000, ".4g"),
    **dict.fromkeys(("efficiency", "water_to_wire_efficiency"), ("%", 100, ".1f")),
}
_WIND = ("turbulence_intensity", "gust", "weibull_k", "weibull_c")
_CAMPAIGN = ("campaign_weibull_k", "campaign_weibull_c")


@dataclass(frozen=True)
class LiveLayout:
    settings: Settings
    zone: tzinfo
    simulated: bool

    def lines(self, steps: Steps) -> Iterator[str]:
        for index in range(len(steps)):
            time = self._time(steps, index)
            parts = [f"{time} simulated" if self.simulated else time]
            for channel in self.settings.channels:
                now = _at(steps, channel, index)
                mean, std, low, high = _figures(channel, now, ("mean", "std", "min", "max"))
                text = f"{channel.name} {mean} {channel.unit}".rstrip()
                text += f" sd {std} min {low} max {high} n {now['count']:.0f}"
                if channel.quantity == "wind_speed":
                    labels = ("TI", "gust", "k", "c", "campaign k", "c")
                    figures = _figures(channel, now, _WIND + _CAMPAIGN)
                    text += "".join(f" {a} {b}" for a, b in zip(labels, figures, strict=True))
                parts.append(text)
            if steps.rig:
                rig = steps.rig[index]
                told = (f"{n} {number(rig[k], f)} {u}".rstrip() for k, n, u, f in _RIG)
                parts.append(f"rig {' '.join(told)} ({_basis(rig)})")
            yield printable(" | ".join(parts))

    def tables(self, steps: Steps) -> list["RenderableType"]:
        """Lay out the last step."""
        from rich.text import Text

        if not self.settings.channels:
            return [Text("Type each run, as in: add speed=500 flow=3 L/s force=2.7 kg", "bold")]
        latest = [(channel, _at(steps, channel, -1)) for channel in self.settings.channels]
        title = f"{self._time(steps, -1)}, over the last {duration(self.settings.window)}"
        keys = ("last", "mean", "std", "min", "max")
        parts: list[RenderableType] = [
            Text(f"{title} (simulated)" if self.simulated else title, "bold"),
            console.table(
                ["Channel", "Unit", "Now", "Mean", "σ", "Min", "Max", "Count"],
                [[c.name, c.unit, *_figures(c, n, keys), f"{n['count']:.0f}"] for c, n in latest],
            ),
        ]
        if cups := [(c, now) for c, now in latest if c.quantity == "wind_speed"]:
            headings = ["Wind", "TI", "3 s gust", "Window k", "c", "Campaign k", "c", "Records"]
            rows = [
                [c.name, *_figures(c, now, _WIND + _CAMPAIGN), f"{now['campaign_count']:.0f}"]
                for c, now in cups
            ]
            parts += [Text(), console.table(headings, rows)]
        if steps.rig:
            parts += _rig_tables(steps.rig[-1])
        return parts

    def _time(self, steps: Steps, index: int) -> str:
        time = int(steps.time[index])
        fraction = f".{time % SECOND:03}" if self.settings.step % SECOND else ""
        return local(time, self.zone) + fraction


def _at(steps: Steps, channel: Channel, index: int) -> dict[str, float]:
    return {key: float(values[index]) for key, values in steps.channels[channel.name].items()}


def _figures(channel: Channel, results: dict[str, float], keys: Sequence[str]) -> list[str]:
    spec = QUANTITIES[channel.quantity].display
    coarse = channel.coarse_gust_step is not None
    figures = []
    for key in keys:
        figure = number(results[key], spec)
        figures.append(f"{figure} (coarse)" if coarse and key == "gust" else figure)
    return figures


def _basis(rig: dict[str, Any]) -> str:
    source = rig["shaft_power_source"] or "none"
    return f"shaft power: {source}; speed basis: {rig['speed_basis']}"


def _rig_tables(rig: dict[str, Any]) -> list["RenderableType"]:
    from rich.text import Text

    parts: list[RenderableType] = []
    extras = [figure for figure in _RIG_EXTRAS if figure[0] in rig]
    for row in (_RIG[:6], (*_RIG[6:], *extras)):
        headings, figures = [], []
        for key, name, unit, spec in row:
            unit, factor, spec = _AS_REPORTED.get(key, (unit, 1, spec))
            headings.append(f"{name} {unit and f'({unit})'}".strip())
            figures.append(number(rig[key] and rig[key] * factor, spec))
        parts += [Text(), console.table(headings, [figures])]
    state = "Settling" if rig["settling"] else "Steady" if rig["steady"] else "Not steady"
    parts.append(Text(f"{state}; {_basis(rig)}", "dim"))
    return parts + [Text(printable(finding["text"]), "yellow") for finding in rig["warnings"]]
