"""An error says what it is about in its attributes, so that nobody has to read its message."""

import pickle
from pathlib import Path

import pandas as pd
import pytest

from gustflow.assessment import assess_river, assess_wind
from gustflow.core import InputError
from gustflow.core.options import error_context
from gustflow.storage import read_file


def test_place_option_and_reason_outlast_prefixes_and_another_process():
    with pytest.raises(InputError) as caught, error_context("`long_term=`"):
        raise InputError("Check `flow=`.", option="flow").at(Path("a.csv"), 3, "Q")
    error = pickle.loads(pickle.dumps(caught.value))
    assert str(error) == '`long_term=`: a.csv, line 3, column "Q": Check `flow=`.'
    assert (error.place, error.option, error.reason) == (Path("a.csv"), "flow", "Check `flow=`.")


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"%PDF-1.4",
        b'{"a": 1}',
        b"PK\x03\x04 cut off",
        b"month,speed\n1,5\n2,6\n",
        b"time,note\n2026-03-13 00:00,calm\n2026-03-13 00:10,calm\n",
        b"time,speed\n01/02/2026 00:00,5\n01/02/2026 00:10,6\n",
    ],
)
def test_a_refused_file_is_the_place_of_the_error(content, tmp_path):
    (path := tmp_path / "mast.csv").write_bytes(content)
    with pytest.raises(InputError) as caught:
        read_file(path)
    assert str(path) in str(caught.value)
    assert caught.value.place == path


@pytest.mark.parametrize("column", [None, "absent"])
@pytest.mark.parametrize(
    ("assess", "heading", "keywords"),
    [(assess_wind, "speed (m/s)", {}), (assess_river, "flow (L/s)", {"gross_head": 10})],
)
def test_a_reference_is_refused_with_its_own_option(assess, heading, keywords, column):
    times = pd.date_range("2026-03-13", periods=48, freq="h")
    site = pd.DataFrame({heading: [4 + n % 7 for n in range(48)]}, times)
    reference = pd.DataFrame({"alpha": range(48), "beta": range(48)}, times)
    advice = "`long_term_column=`" if column else '`long_term_column="alpha"`'
    with pytest.raises(InputError, match=advice) as caught:
        assess(site, long_term=[reference], long_term_column=column, **keywords)
    assert caught.value.option == "long_term_column"
