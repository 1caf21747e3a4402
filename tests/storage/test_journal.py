"""The journal's own rules, whatever its entries correct."""

import sqlalchemy as sa
from hypothesis import given
from hypothesis import strategies as st

from gustflow.storage.db.schema import journal
from gustflow.storage.tables.journal import (
    UNDO,
    add_entries,
    new_entry,
    not_undone,
    read_journal,
    seen_by,
)


def stored(*copies):
    engine = sa.create_engine("sqlite://")
    connection = engine.connect()
    journal.create(connection)
    for entries in copies:
        add_entries(connection, entries)
    return connection


def extend(entries, kind="flag", time=0, **data):
    return [*entries, new_entry(entries, kind, data, time)]


def test_an_undo_can_be_undone():
    entries = extend([], reason="icing")
    undone = [*entries, new_entry(entries, UNDO, {"entries": [entries[0].id]}, 0)]
    redone = [*undone, new_entry(undone, UNDO, {"entries": [undone[1].id]}, 0)]
    assert (not_undone(undone), not_undone(redone)) == ([], entries)


@given(st.lists(st.tuples(st.booleans(), st.integers(0, 10**12)), max_size=8))
def test_copies_join_alike_in_any_order_whatever_their_clocks(steps):
    common = extend([])
    copies = [common, common]
    for at_home, time in steps:
        copies[at_home] = extend(copies[at_home], time=time)
    joined = read_journal(stored(*copies)).entries
    assert joined == read_journal(stored(*copies[::-1], *copies)).entries
    assert len(joined) == len(steps) + 1
    for copy in copies:
        assert [entry for entry in joined if entry in copy] == copy
        by_id = {entry.id: entry for entry in joined}
        assert seen_by(copy[-1], by_id) == {entry.id for entry in copy[:-1]}


def test_a_changed_entry_is_not_believed_and_a_sound_copy_mends_it():
    entries = extend([], "calibration", slope=1.1)
    connection = stored(entries)
    connection.execute(journal.update().values(data='{"slope":3.1}'))
    assert (read_journal(connection).entries, read_journal(connection).damaged) == ([], 1)
    add_entries(connection, entries)
    assert (read_journal(connection).entries, read_journal(connection).damaged) == (entries, 0)
