"""Model runs: what each was asked, what it read and what it found. Rows are only ever added."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy import BigInteger, Boolean, Column, DateTime, Double, Integer, String

from warehouse.schema.base import metadata, optional, required

runs = sa.Table(
    "runs",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    optional("name", String),
    required("model", String),
    required("stock", String),
    required("status", String),
    optional("error", String),
    optional("note", String),
    required("settings", String),  # JSON, with defaults filled in
    required("seed", BigInteger),
    required("data_version", Integer),
    required("simulated", Boolean),
    required("packages", String),  # JSON
    required("run_by", String),
    required("started_at", DateTime),  # UTC
    required("finished_at", DateTime),
    Column("origin", String, server_default="fitted"),
    optional("summary", String),  # none for a run of format 0001
    optional("as_of", Integer),  # the data version, if the user asked for that one
    optional("headline", String),  # JSON: the names of its main estimates; none for format 0001
    sa.CheckConstraint("status IN ('ok', 'failed')", name="runs_status"),
)


def _part_of_run(name: str, *columns: Any) -> sa.Table:
    """A table whose rows belong to runs. `position` keeps their order within a run."""
    return sa.Table(
        name,
        metadata,
        required("run_id", Integer),
        required("position", Integer),
        *columns,
        # DuckDB finds a run's rows by their order in the file. PostgreSQL needs to be told.
        sa.Index(f"{name}_run", "run_id").ddl_if(dialect="postgresql"),
    )


def _measured() -> list[Column[Any]]:
    """A number with its standard error, its 95% limits and their unit."""
    return [
        optional("value", Double),
        optional("se", Double),
        optional("lower", Double),
        optional("upper", Double),
        optional("unit", String),
    ]


run_inputs = _part_of_run("run_inputs", required("view_name", String))

run_upstream = _part_of_run("run_upstream", required("upstream_id", Integer))

run_estimates = _part_of_run("run_estimates", required("name", String), *_measured())

run_series = _part_of_run(
    "run_series",
    required("name", String),
    optional("scenario", String),
    optional("year", Integer),
    optional("month", Integer),
    optional("x", Double),
    optional("label", String),
    *_measured(),
)

run_draws = _part_of_run(
    "run_draws",
    required("replicate", Integer),
    required("name", String),
    optional("value", Double),
)

run_checks = _part_of_run(
    "run_checks",
    required("name", String),
    required("status", String),
    required("message", String),
    sa.CheckConstraint("status IN ('pass', 'warn', 'fail')", name="run_checks_status"),
)

run_files = _part_of_run(
    "run_files",
    required("role", String),
    required("name", String),
    required("size", BigInteger),
    required("sha256", String),
)

# The content of each file, once however many runs have it, in parts that count from 0.
file_contents = sa.Table(
    "file_contents",
    metadata,
    Column("sha256", String, primary_key=True),
    Column("part", Integer, primary_key=True, autoincrement=False),
    required("base64", String),
)

# For each stock and year, the row with the highest id stands.
acceptances = sa.Table(
    "acceptances",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    required("stock", String),
    required("assessment_year", Integer),
    required("run_id", Integer),
    required("accepted_by", String),
    required("accepted_at", DateTime),  # UTC
    optional("note", String),
)
