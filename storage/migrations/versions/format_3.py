"""The journal of corrections, an id for each session, and the originals of records."""

# Alembic loads this file by its path, so it imports by the installed name, which pyright lacks.
# pyright: reportMissingImports=false

import sqlalchemy as sa
from alembic import op

from gustflow.storage.db.checksums import add_checksums
from gustflow.storage.tables.journal import add_entries
from gustflow.storage.tables.old_corrections import entries_from_old_tables
from gustflow.storage.tables.sessions import uids_from_content

revision = "3"
down_revision = "2"


def upgrade() -> None:
    op.add_column("records", sa.Column("original", sa.LargeBinary))
    op.add_column("sessions", sa.Column("uid", sa.Text))
    op.add_column("sessions", sa.Column("position", sa.Integer))
    op.create_table(
        "journal",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("sequence", sa.Integer, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("data", sa.Text, nullable=False),
        sa.Column("follows", sa.Text, nullable=False),
        sa.Column("time", sa.Integer),
        sa.Column("session", sa.Text),
        sa.Column("checksum", sa.Integer, nullable=False),
    )
    op.create_table(
        "missing",
        sa.Column("session", sa.Text, primary_key=True),
        sa.Column("since", sa.Integer, primary_key=True),
        sa.Column("until", sa.Integer, nullable=False),
    )
    op.create_table(
        "session_exclusions",
        sa.Column("channel", sa.Integer, primary_key=True),
        sa.Column("since", sa.Integer, primary_key=True),
        sa.Column("until", sa.Integer, primary_key=True),
        sa.Column("session", sa.Integer, primary_key=True),
        sa.Column("reason", sa.Text, nullable=False),
        sqlite_with_rowid=False,
    )
    connection = op.get_bind()
    for number, uid in uids_from_content(connection).items():
        connection.exec_driver_sql("UPDATE sessions SET uid = ? WHERE id = ?", (uid, number))
    add_entries(connection, entries_from_old_tables(connection))
    add_checksums(connection)
