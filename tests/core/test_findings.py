import pytest

from gustflow.core.findings import FindingType, grade_of, merge_alike, merge_repeats

NOTE = FindingType("calms", "note", "there are calms", "Nothing is needed.")
GAP = FindingType("gap", "caution", "there is a gap", "Measure on.")
SHORT = FindingType("short", "blocker", "the record is short", "Measure a year.")


@pytest.mark.parametrize(
    ("findings", "grade"),
    [
        ([], "sound"),
        ([NOTE()], "sound"),
        ([NOTE(), GAP()], "indicative"),
        ([GAP(), SHORT(), NOTE()], "insufficient"),
        ([GAP(severity="blocker")], "insufficient"),
    ],
)
def test_the_worst_severity_decides_the_grade(findings, grade):
    assert grade_of(findings) == grade


def test_repeats_are_counted_under_the_worst_of_them():
    gaps = [GAP(f"Day {day}.") for day in range(199)]
    merged = merge_repeats([NOTE(), *gaps, gaps[0], GAP("A year.", severity="blocker")])
    assert [(found.text, found.count) for found in merged] == [
        ("A year.", 200),
        ("There are calms.", 1),
    ]


def test_alike_findings_are_joined_if_equally_severe_and_counted_if_milder():
    speeds = FindingType("unit_assumed", "caution", "speeds lack a unit", "Give it.")
    curve = FindingType("curve_unit_assumed", "caution", "a curve lacks a unit", "Head it.")
    loads = FindingType("hourly_unit_assumed", "note", "loads lack a unit", "State it.")
    units, gap = merge_alike([loads(), speeds(), GAP(), curve(), speeds("Again.")])
    assert str(units) == "Speeds lack a unit. A curve lacks a unit. Give it. Head it."
    assert (units.name, units.count, gap) == ("unit_assumed, curve_unit_assumed", 3, GAP())
