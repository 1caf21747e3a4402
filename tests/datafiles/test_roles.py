"""An undated table's columns, matched to roles that the caller declares."""

import pytest

from gustflow.core import InputError
from gustflow.datafiles.columns.roles import Role, match_roles
from gustflow.datafiles.options import SheetOptions
from gustflow.datafiles.sheets.sheet import read_table

ROLES = [
    Role("head", "head", ("length", "pressure"), "H", unless="weir"),
    Role("weir_head", "weir", ("length",), "h"),
    Role("flow", "flow", ("flow",)),
]


@pytest.fixture
def roles(tmp_path):
    path = tmp_path / "runs.csv"
    path.write_text("H (m),h (cm),Weir head,Meter (L/s),flow (rpm)\n1,2,3,4,5\n2,3,4,5,6\n")

    def roles(*column):
        columns = read_table(path, SheetOptions(column=column)).columns
        return [(m.role, m.evidence, m.column.unit) for m in match_roles(columns, ROLES)]

    return roles


def test_each_kind_of_evidence(roles):
    assert roles() == [
        ("head", "symbol", "m"),
        ("weir_head", "symbol", "cm"),
        ("weir_head", "words", ""),
        ("flow", "unit", "L/s"),
        (None, "none", "rpm"),
    ]


def test_a_stated_role_overrules_the_heading(roles):
    found = roles("h=ignore", "3=Weir head,mm")
    assert found[:3] == [
        ("head", "symbol", "m"),
        (None, "stated", "cm"),
        ("weir_head", "stated", "mm"),
    ]


@pytest.mark.parametrize(
    ("column", "advice"),
    [("H=haed", 'mean "head"'), ("Meter (L/z)x=flow", 'mean "Meter'), ("H", "HEADING=ROLE")],
)
def test_a_wrong_statement_gets_advice(roles, column, advice):
    with pytest.raises(InputError, match=advice):
        roles(column)
