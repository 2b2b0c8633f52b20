"""Ledgers of loads; the origin, summary and files of runs; acceptances; more fields for data."""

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
    op.add_column("runs", sa.Column("headline", sa.String))

    op.create_table(
        "run_files",
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("position", sa.Integer, nullable=False),
        sa.Column("role", sa.String, nullable=False),
        sa.Column("name", sa.String, nullable=False),
        sa.Column("size", sa.BigInteger, nullable=False),
        sa.Column("sha256", sa.String, nullable=False),
    )
    if op.get_bind().dialect.name == "postgresql":
        op.create_index("run_files_run", "run_files", ["run_id"])
    op.create_table(
        "file_contents",
        sa.Column("sha256", sa.String, primary_key=True),
        sa.Column("part", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("base64", sa.String, nullable=False),
    )
    op.create_table(
        "acceptances",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("stock", sa.String, nullable=False),
        sa.Column("assessment_year", sa.Integer, nullable=False),
        sa.Column("run_id", sa.Integer, nullable=False),
        sa.Column("accepted_by", sa.String, nullable=False),
        sa.Column("accepted_at", sa.DateTime, nullable=False),
        sa.Column("note", sa.String),
    )
