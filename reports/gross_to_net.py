"""The table that leads from a plant's gross energy, through each loss, to its P90."""

from collections.abc import Callable, Mapping

from ..core.formatting import number
from .document import Table


def gross_to_net(
    subject: str,
    gross: tuple[str, float],
    losses: Mapping[str, float],
    p90s: tuple[float | None, float | None],
    show: Callable[[float | None], str],
    unit: str = "kWh",
) -> Table:
    """`gross` names the first energy, in kWh. `p90s` are of the long-term mean and of one year."""
    label, energy = gross
    rows = [[label, "", "", show(energy)]]
    for name, share in losses.items():
        if share:
            lost, energy = energy * share, energy * (1 - share)
            rows.append([f"Less {name}", number(share, ".1%"), show(lost), show(energy)])
    net = len(rows) > 1
    rows += [
        [f"{'Net' if net else 'Gross'} energy, P50", "", "", show(energy)],
        ["P90 of the long-term mean", "", "", show(p90s[0])],
        ["P90 of any one year", "", "", show(p90s[1])],
    ]
    headings = ["Step", "Loss", f"{unit} lost", f"{unit} a year"]
    note = "Each loss is a share of what those above it leave."
    if not net:
        headings, rows = headings[::3], [row[::3] for row in rows[1:]]
        note = "No losses are counted. Stoppages, cables, inverter and batteries will take a share."
    note += " P50 is the best estimate, and a P90 is exceeded with a chance of 9 in 10."
    return Table(f"From gross to net: {subject}", headings, rows, note, highlight=len(rows) - 3)
