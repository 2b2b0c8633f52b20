"""The record of what was loaded, when, by whom and how."""

import sqlalchemy as sa
from sqlalchemy import BigInteger, Boolean, Column, DateTime, Integer, String

from warehouse.schema.base import metadata, optional, required

data_versions = sa.Table(
    "data_versions",
    metadata,
    Column("version", Integer, primary_key=True, autoincrement=False),
    required("kind", String),
    optional("stock", String),
    optional("fleet", String),
    optional("file", String),  # several files: their names, and their hashes, joined by ", "
    optional("sha256", String),
    optional("rows_digest", String),  # of the parsed rows in any order, for kinds without a key
    required("options", String),  # JSON
    optional("note", String),
    required("added", BigInteger),
    required("retired", BigInteger),
    required("unchanged", BigInteger),
    required("rejected", BigInteger),
    required("simulated", Boolean),
    optional("reverts", Integer),
    required("loaded_by", String),
    required("loaded_at", DateTime),  # UTC
    optional("ledger", String),  # JSON: what became of each row and column; none for format 0001
)

rejects = sa.Table(
    "rejects",
    metadata,
    required("version", Integer),
    required("file", String),
    required("line", BigInteger),
    optional("column_name", String),
    optional("value", String),
    required("cause", String),
    required("row_loaded", Boolean),  # true where only this cell was dropped
    optional("row_text", String),  # JSON list of the row's cells
)

stocks = sa.Table("stocks", metadata, Column("name", String, primary_key=True))

fleets = sa.Table("fleets", metadata, Column("name", String, primary_key=True))

# The names that the largest fact tables hold by number. A row is never changed or removed.
labels = sa.Table(
    "labels",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    required("label", String),
)

# Logbook columns that have no field. Each is kept as an attribute, or holds some stock's catch.
extra_columns = sa.Table(
    "extra_columns",
    metadata,
    required("kind", String),
    optional("fleet", String),
    required("header", String),
    required("is_catch", Boolean),
)

# The loads of each recipe that was applied: what each last read, and the versions that it made.
recipes = sa.Table(
    "recipes",
    metadata,
    Column("path", String, primary_key=True),
    required("loads", String),  # JSON
)

# What each load in a recipe last read, in format 0001. It is now only read.
recipe_loads = sa.Table(
    "recipe_loads",
    metadata,
    Column("step", String, primary_key=True),
    required("sha256", String),
)
