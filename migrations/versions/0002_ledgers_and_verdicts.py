"""Each load's ledger, each run's origin and summary, and more fields for four kinds of data."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.add_column("drags_stored", sa.Column("end_time", sa.Time))
    op.add_column("drag_catches_stored", sa.Column("catch_number", sa.Double))
    op.add_column("indices_versions", sa.Column("timing", sa.Double))
    op.add_column("sizes_versions", sa.Column("count", sa.Double))
    op.add_column("length_frequencies_versions", sa.Column("upper", sa.Double))

    op.add_column("data_versions", sa.Column("ledger", sa.String))
    op.create_table(
        "recipes",
        sa.Column("path", sa.String, primary_key=True),
        sa.Column("loads", sa.String, nullable=False),
    )

    op.add_column("runs", sa.Column("origin", sa.String, server_default="fitted"))
    op.add_column("runs", sa.Column("summary", sa.String))
    op.add_column("runs", sa.Column("as_of", sa.Integer))
