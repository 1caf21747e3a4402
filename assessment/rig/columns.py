"""Deciding which column serves each role, and saying so. Nothing is chosen silently."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ...config.rig import RigConfig
from ...core.arrays import Floats
from ...core.errors import InputError, suggest
from ...core.findings import Finding
from ...core.words import listed
from ...datafiles.columns.headings import read_unit, words
from ...datafiles.columns.roles import RoleMatch, match_roles
from ...datafiles.columns.rules import find_columns
from ...datafiles.findings import COLUMN_ASSUMED, UNIT_ASSUMED
from ...datafiles.tables.header import Column
from .checks import COLUMN_CONFLICT, UNUSED_COLUMN
from .roles import BY_DIMENSION, CONVERSIONS, NET_PULL, POWERS, ROLES, UNITS, VENTURI

#: Returns a column's numbers in a role's unit, with NaN for each cell that has none.
Numbers = Callable[[Column, str], Floats]

_EVIDENCE = {
    "stated": " (as stated)",
    "words": "",
    "symbol": " (by its symbol)",
    "unit": " (by its unit)",
}
#: Few people mean the SI unit when they leave it out of these.
_NEEDS_UNIT = {
    "flow",
    "volume",
    "duration",
    "pump_flow",
    "notch_head",
    "rise",
    "force",
    "spring",
    "pressure",
    "outlet_pressure",
    "vacuum",
    *VENTURI,
}
FLOWS = {
    "flow",
    "volume",
    "level_start",
    "sump_start",
    "rise",
    "notch_head",
    "reservoir",
    "sump",
    *VENTURI,
}
_HARMLESS = re.compile(r"date|operator|temp|humid|^(index|record|row|sample|unnamed)\b")
_POWER_OF_TEN = re.compile(r"[x×*] ?10|10 ?[\^⁻−-]")
_SUPPLY = re.compile(r"(supply|delivery|inlet|gauge) head")
#: Two readings of one quantity agree within this share.
_AGREEMENT = 0.02
_SAY_WHICH = 'If that is wrong, say what it holds with `column="HEADING=ROLE"`.'


def dimension_of(column: Column) -> str | None:
    unit = read_unit(column.unit) if column.unit else None
    return unit and unit.dimension


def reading_unit(column: Column, role: str) -> tuple[str | None, float]:
    """Return the unit to read a column in, and the factor that then gives its role's unit."""
    return CONVERSIONS.get((UNITS[role] or "", dimension_of(column) or ""), (UNITS[role], 1.0))


@dataclass
class RunColumns:
    """The columns of one source, each in its role."""

    numbers: Numbers
    used: dict[str, RoleMatch] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    #: Those that have no role yet.
    spare: list[Column] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    #: How the hanger's weight enters the pull: -1 on the slack side, and 0 if the pull is net.
    hanger_sign: int = 1

    def column(self, role: str) -> Column | None:
        return self.used[role].column if role in self.used else None

    def headings(self) -> dict[str, str]:
        return {role: match.column.heading for role, match in self.used.items()}

    def release(self, *roles: str) -> None:
        self.spare += [self.used.pop(role).column for role in roles if role in self.used]

    def assume(self, role: str, column: Column, why: str) -> None:
        self.used[role] = RoleMatch(column, role, "unit")
        text = f'"{column.heading}" was read as {role}, {why}.'
        self.findings.append(COLUMN_ASSUMED(text, remedy=_SAY_WHICH))

    def describe(self) -> tuple[list[Finding], list[str]]:
        """Return the findings, and a sentence on how each column was read."""
        read = []
        for role, match in sorted(self.used.items(), key=lambda item: item[1].column.index):
            unit = match.column.unit or UNITS[role]
            unstated = unit and unit not in match.column.heading and role != "time"
            named = f" in {unit}" if unstated else ""
            read.append(f'"{match.column.heading}" as {role}{named}{_EVIDENCE[match.evidence]}')
        notes = [f"Read {listed(read)}.", *self.notes]
        unused = sorted(self.spare, key=lambda column: column.index)
        return _joined([*self.findings, *map(self._unused, unused)]), notes

    def _unused(self, column: Column) -> Finding:
        text = f'Column "{column.heading}" is not used.'
        dimensions = {dimension for role in ROLES for dimension in role.dimensions} | {None}
        if dimension_of(column) in dimensions and np.isfinite(self.numbers(column, "result")).any():
            return UNUSED_COLUMN(f"{text} {suggest(column.key, UNITS)}".split(" Choose")[0])
        return UNUSED_COLUMN(text, severity="note")


def _joined(findings: Sequence[Finding]) -> list[Finding]:
    """A result shows one finding of each name, and that one must name every column."""
    joined: dict[tuple[str, str], Finding] = {}
    for finding in findings:
        first = joined.get(key := (finding.name, finding.severity))
        joined[key] = replace(first, text=f"{first.text} {finding.text}") if first else finding
    return list(joined.values())


def assign_roles(columns: Sequence[Column], numbers: Numbers, config: RigConfig) -> RunColumns:
    """Give each role to one column. A station file's channels name columns as `column=` does."""
    found = RunColumns(numbers)
    matches = [_refined(match) for match in match_roles(_named(columns, config), ROLES)]
    rivals = []
    for match in sorted(matches, key=_rank):
        if match.role == "result":
            found.notes.append(f'"{match.column.heading}" is worked out anew, and was not read.')
        elif match.role is None or match.evidence == "unit":
            if match.evidence != "stated" and not _HARMLESS.search(words(match.column.name)):
                found.spare.append(match.column)
        elif match.role in found.used:
            rivals.append(match)
        else:
            found.used[match.role] = match
    _settle_brake(found, rivals, config)
    _settle_gauges(found, rivals, config)
    _settle_letters(found, rivals, config)
    for rival in rivals:
        _compare(found, rival)
    _guess_by_unit(found)
    found.findings += _check_units(found)
    return found


def _named(columns: Sequence[Column], config: RigConfig) -> list[Column]:
    stated = {column.role for column in columns}
    roles = {
        column.index: role
        for role, name in config.channels.items()
        for column in find_columns(columns, name)[:1]
        if role not in stated and not column.role
    }
    return [
        replace(column, rule=replace(column.rule, quantity=roles[column.index]))
        if column.index in roles
        else column
        for column in columns
    ]


def _refined(match: RoleMatch) -> RoleMatch:
    """A head in bar is a gauge's reading."""
    column, unit = match.column, read_unit(match.column.unit)
    by_gauge = unit and unit.dimension == "pressure" and "H2O" not in unit.symbol
    if match.role == "net_head" and by_gauge and "net" not in words(column.name):
        return replace(match, role="pressure")
    return match


def _rank(match: RoleMatch) -> tuple[int, bool, bool]:
    """The surest come first: a role's own name before other words, and H before h."""
    name, order = match.column.name, [*_EVIDENCE, "none"]
    plain = not re.search(
        rf"^{match.role}$|net|total|effective|actual|mean|av(era)?g|{NET_PULL}",
        match.column.key if match.role != "force" else words(name),
    )
    return order.index(match.evidence), plain, name.islower()


def _settle_brake(found: RunColumns, rivals: list[RoleMatch], config: RigConfig) -> None:
    """Leave the tight end of the rope as the force, and the slack end as the spring."""
    used = found.used
    balances = [rival for rival in rivals if rival.role == "spring" and rival.evidence != "stated"]
    if "spring" in used and "force" not in used and len(balances) == 1:
        rivals.remove(balances[0])
        used["force"] = replace(balances[0], role="force")
    force, spring = found.column("force"), found.column("spring")
    if spring and not force and used.keys().isdisjoint(POWERS):
        del used["spring"]
        found.assume("force", spring, "since the brake has no other reading")
    elif force and re.search(NET_PULL, words(force.name)) and used["force"].evidence != "stated":
        rivals[:] = [rival for rival in rivals if rival.role not in ("force", "spring")]
        found.hanger_sign = 0
        if used.pop("spring", None):
            found.notes.append(f'"{force.heading}" is the net pull, so no balance was taken off.')
    elif force and spring:
        pulls = found.numbers(force, "force") - found.numbers(spring, "spring")
        pulls = pulls[np.isfinite(pulls)] + (config.brake.hanger if config.brake else 0)
        if (pulls < 0).sum() > (pulls > 0).sum():
            used["force"], used["spring"], found.hanger_sign = used["spring"], used["force"], -1
            if "weight" in force.key and used["force"].evidence != "stated":
                found.assume("force", spring, f'since it exceeds "{force.heading}"')


def _settle_gauges(found: RunColumns, rivals: list[RoleMatch], config: RigConfig) -> None:
    """P1 and P2 may stand at the turbine or at a venturi, and a head may be a gauge's reading."""
    used = found.used
    head, second = used.get("net_head"), used.get("outlet_pressure")
    gauges = [match for match in (used.get("pressure"), *rivals) if match]
    gauges = [match for match in gauges if match.role == "pressure"]
    first = next((match for match in gauges if _numbered(match, "1")), None)
    if first and second and _numbered(second, "2") and not used.keys() & VENTURI[:2]:
        others = [match for match in gauges if match is not first]
        if others or (head and (config.venturi or "venturi_drop" in used)):
            rivals[:] = [rival for rival in rivals if rival not in (first, *others[:1])]
            del used["outlet_pressure"], used["pressure"]
            used |= {"venturi_inlet": first, "venturi_throat": second}
            if others:
                used["pressure"] = others[0]
            if outlets := [rival for rival in rivals if rival.role == "outlet_pressure"]:
                rivals.remove(outlets[0])
                used["outlet_pressure"] = outlets[0]
    if config.venturi and used.keys().isdisjoint(VENTURI):
        named = [c for c in found.spare if re.search("venturi|orifice|manomet", c.key)]
        if len(named) == 1 and not re.search("dia|flow|discharge", named[0].key):
            found.spare.remove(named[0])
            used["venturi_drop"] = RoleMatch(named[0], "venturi_drop", "words")
    # Beside a vacuum gauge, the supply head is only the part of the head above the atmosphere.
    beside = used.keys() & {"vacuum", "outlet_pressure"} and "pressure" not in used
    if head and beside and head.evidence == "words" and _SUPPLY.match(words(head.column.name)):
        used["pressure"] = used.pop("net_head")


def _numbered(match: RoleMatch, number: str) -> bool:
    """Say whether only its number tells where a gauge stands."""
    name = words(match.column.name)
    placed = re.search("inlet|outlet|exit|draft|draught|supply|delivery|turbine", name)
    return match.evidence != "stated" and name.endswith(number) and not placed


def _settle_letters(found: RunColumns, rivals: list[RoleMatch], config: RigConfig) -> None:
    """A length's letter does not say which length it is, so the rest of the sheet must."""
    lacks_flow = FLOWS.isdisjoint(found.used)
    heights = [rival for rival in rivals if rival.column.name == "h"]
    if heights and lacks_flow:
        rivals.remove(heights[0])
        found.assume("notch_head", heights[0].column, "since nothing else gives the flow")
    stated = {"runner_diameter": config.runner_diameter, "net_head": config.net_head}
    for role, match in list(found.used.items()):
        if match.evidence != "symbol":
            continue
        column, expected = match.column, stated.get(role)
        values = found.numbers(column, role)
        if column.name == "h" and lacks_flow and ("pressure" in found.used or expected):
            del found.used[role]
            found.assume("notch_head", column, "since nothing else gives the flow")
        elif expected and not (abs(values - expected) <= _AGREEMENT * expected).any():
            keep = role == "net_head" and column.name != "h"
            found.findings.append(
                COLUMN_CONFLICT(
                    f'"{column.heading}" could be {role}, but the station file gives that as '
                    f"{expected:g} m. The {'column' if keep else 'station file'} was used."
                )
            )
            if not keep:
                del found.used[role]
        elif not column.unit or (column.name in ("d", "h") and not expected):
            found.assume(role, column, "which its letter alone does not settle")
            found.used[role] = match


def _compare(found: RunColumns, rival: RoleMatch) -> None:
    role, other = rival.role or "", rival.column
    if role not in found.used:
        found.spare.append(other)
        return
    chosen = found.used[role]
    if rival.evidence == "stated":
        raise InputError(
            f'`column=`: "{chosen.column.heading}" and "{other.heading}" cannot both be {role}.'
        )
    first, second = found.numbers(chosen.column, role), found.numbers(other, role)
    differ = (abs(first - second) > _AGREEMENT * abs(first)).any()
    if (
        differ
        and chosen.evidence != "stated"
        and role not in ("label", "time", "efficiency", "runner_name")
    ):
        found.findings.append(
            COLUMN_CONFLICT(
                f'"{chosen.column.heading}" and "{other.heading}" could both be {role}, and they '
                f'differ. "{chosen.column.heading}" was used.'
            )
        )
    else:
        found.notes.append(f'"{other.heading}" is another {role}, and was not read.')


def _guess_by_unit(found: RunColumns) -> None:
    """A unit gives a column its role only where the run would otherwise lack that reading."""
    served = {
        "speed": {"n_max"},
        "flow": FLOWS,
        "pressure": {"net_head", "gross_head"},
        "volume": FLOWS,
        "shaft_power": {"voltage", "electrical_power"},
    }
    motors = [column for column in found.spare if re.search("speed|rpm", column.key)]
    motors = [column for column in motors if "motor" in column.key and "pump" not in column.key]
    if len(motors) == 1 and found.used.keys().isdisjoint({"speed", "n_max"}):
        found.spare.remove(motors[0])
        found.assume("speed", motors[0], "since nothing else gives the turbine's")
    if found.used.keys() >= {"voltage", "current"}:
        volts, amps = (
            found.numbers(found.used[role].column, role) for role in ("voltage", "current")
        )
        for column in [column for column in found.spare if dimension_of(column) == "power"]:
            if np.allclose(found.numbers(column, "electrical_power"), volts * amps, _AGREEMENT):
                found.spare.remove(column)
                found.notes.append(f'"{column.heading}" is voltage × current.')
    for dimension, role in BY_DIMENSION.items():
        fitting = [column for column in found.spare if dimension_of(column) == dimension]
        if len(fitting) != 1 or found.used.keys() & {role, *served.get(role, ())}:
            continue
        (column,) = fitting
        rule = next(candidate for candidate in ROLES if candidate.name == role)
        if re.search(rule.unless or "pump|motor", words(column.name)):
            continue
        found.spare.remove(column)
        # Beside a brake, a power is only held against the brake's.
        if role in ("pressure", "volume") or (
            role == "shaft_power" and POWERS.isdisjoint(found.used)
        ):
            found.assume(role, column, f"although its heading does not say which {dimension} it is")
        else:
            found.used[role] = RoleMatch(column, role, "unit")


def _check_units(found: RunColumns) -> Iterator[Finding]:
    for role, match in found.used.items():
        column = match.column
        if _POWER_OF_TEN.search(column.name) and match.evidence != "stated":
            text = f'"{column.heading}" has a power of ten, which was not applied.'
            yield UNIT_ASSUMED(text, remedy='Give its true unit, as in `column="Q=flow,L/s"`.')
        # Read with no unit, a cell that carries its own gives no number.
        if role in _NEEDS_UNIT and not column.unit and np.isfinite(found.numbers(column, "")).any():
            text = f'Column "{column.heading}" states no unit, so it was read in {UNITS[role]}.'
            yield UNIT_ASSUMED(text, remedy="Add the unit in brackets.")
