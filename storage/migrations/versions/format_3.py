"""The original of a record that has no samples behind it."""

import sqlalchemy as sa
from alembic import op

revision = "3"
down_revision = "2"


def upgrade() -> None:
    op.add_column("records", sa.Column("original", sa.LargeBinary))
