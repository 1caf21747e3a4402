"""Each exception among the words for a quantity does what its example says."""

import re

import pytest

from gustflow.datafiles.columns.column_inference import quantity_of
from gustflow.datafiles.columns.headings import split_unit, words
from gustflow.datafiles.columns.quantity_words import QUANTITY_WORDS
from gustflow.datafiles.columns.roles import Role, find_role


@pytest.mark.parametrize(
    "entry", [entry for entry in QUANTITY_WORDS if entry.exceptions], ids=lambda it: it.quantity
)
def test_an_example_would_pass_for_the_quantity_but_for_its_exception(entry):
    without_exceptions = [Role(entry.quantity, "|".join(entry.words), entry.dimensions)]
    for word, heading in entry.exceptions.items():
        name, unit = split_unit(heading)
        assert find_role(name, unit, without_exceptions)[0] == entry.quantity, heading
        assert re.search(word, words(name)), heading
        assert quantity_of(name, unit) != entry.quantity, heading
