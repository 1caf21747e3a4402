"""No finding is declared without a test."""

from gustflow.core.findings import ALIKE
from support.environment import ROOT
from support.findings import finding_types


def declared():
    return {kind.name for kinds in finding_types().values() for kind in kinds}


def test_every_finding_is_in_a_table_or_another_test():
    tests = [*(ROOT / "tests").rglob("test_*.py"), *(ROOT / "tests").rglob("cases.json")]
    named = {word for path in tests for word in path.read_text("utf-8").split('"')}
    untested = sorted(declared() - named)
    assert not untested, f"Add rows for {untested} to the tables in tests/assessment/findings."


def test_findings_that_are_shown_as_one_exist_and_are_in_one_group_each():
    names = [name for group in ALIKE for name in group]
    assert sorted(names) == sorted(declared().intersection(names))
