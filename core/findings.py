"""Findings, which say why a result may be wrong, and the grade that follows from them."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal

Severity = Literal["note", "caution", "blocker"]
Grade = Literal["sound", "indicative", "insufficient"]

#: The grade of a result whose worst finding has each severity, from the worst down.
GRADES: dict[Severity, Grade] = {
    "blocker": "insufficient",
    "caution": "indicative",
    "note": "sound",
}

#: Names that say one thing, from different checks. A reader is shown each group as one finding.
ALIKE = (
    ("unit_assumed", "curve_unit_assumed", "table_unit_assumed", "hourly_unit_assumed"),
    ("short_overlap", "overlap_too_short", "overlap_misses_seasons"),
    ("weak_reference", "weak_gauge"),
    ("missing_seasons", "dry_season_missing", "flow_months_missing", "supply_months_unknown"),
    ("speed_gaps", "flow_gaps"),
    ("long_means", "coarse_flows"),
    ("cup_height_unknown", "no_yield"),
    ("no_suitable_turbine", "unsuitable_turbine"),
    ("published_yield", "published_cost"),
    ("no_shaft_power", "assumed_efficiency", "no_best_run"),
    ("stray_readings", "erratic_readings"),
    ("time_unsure", "exported_time_unsure"),
)


@dataclass(frozen=True)
class Finding:
    """One thing to know before relying on a result."""

    #: A stable name, on which a program may act.
    name: str
    severity: Severity
    #: What was found, with the size of its effect where that is known.
    text: str
    #: What to measure or supply.
    remedy: str
    #: A clause that can follow "because" in a headline.
    reason: str
    #: How many times it was found.
    count: int = 1

    def __str__(self) -> str:
        return f"{self.text} {self.remedy}"


@dataclass(frozen=True)
class FindingType:
    """What findings of one name share. docs/findings.md lists each that a module defines."""

    name: str
    severity: Severity
    reason: str
    remedy: str

    def __call__(
        self, text: str = "", *, remedy: str = "", severity: Severity | None = None
    ) -> Finding:
        """Return a finding. Give `severity` where the size of the effect decides it."""
        text = text or f"{self.reason[0].upper()}{self.reason[1:]}."
        return Finding(
            self.name, severity or self.severity, text, remedy or self.remedy, self.reason
        )


def merge_repeats(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Keep the worst finding of each name, with a count. The worst come first."""
    order = list(GRADES)
    merged: dict[str, Finding] = {}
    for finding in sorted(dict.fromkeys(findings), key=lambda found: order.index(found.severity)):
        first = merged.get(finding.name)
        merged[finding.name] = (
            replace(first, count=first.count + finding.count) if first else finding
        )
    return tuple(merged.values())


def merge_alike(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """Return the findings as a reader is shown them, with one for each group in `ALIKE`.

    The worst of a group are joined, with their names and remedies, since each must be settled.
    Milder ones are counted, as the repeats of one name are.
    """
    groups: dict[tuple[str, ...], list[Finding]] = {}
    for finding in merge_repeats(findings):
        names = next((names for names in ALIKE if finding.name in names), (finding.name,))
        groups.setdefault(names, []).append(finding)
    return tuple(map(_as_one, groups.values()))


def _as_one(group: list[Finding]) -> Finding:
    worst = [finding for finding in group if finding.severity == group[0].severity]
    return replace(
        group[0],
        name=", ".join(finding.name for finding in worst),
        text=_said_once([finding.text for finding in worst]),
        remedy=_said_once([finding.remedy for finding in worst]),
        count=sum(finding.count for finding in group) - len(worst) + 1,
    )


def _said_once(texts: list[str]) -> str:
    """Join texts, without those that another holds in full."""
    said = {text.casefold(): text for text in texts}
    return " ".join(text for key, text in said.items() if sum(key in other for other in said) == 1)


def grade_of(findings: Iterable[Finding]) -> Grade:
    severities = {finding.severity for finding in findings}
    for severity, grade in GRADES.items():
        if severity in severities:
            return grade
    return "sound"
