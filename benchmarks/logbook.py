"""A large logbook, and the bare readers that loading is measured against."""

import sys
from pathlib import Path

import duckdb

_BARE_READ = """
import sys, duckdb
file, database = sys.argv[1:]
with duckdb.connect(database) as connection:
    connection.execute(f"CREATE TABLE drags AS FROM read_csv('{file}')")
"""

_PANDAS_TO_SQL = """
import sys, pandas, sqlalchemy
file, database = sys.argv[1:]
pandas.read_csv(file).to_sql("drags", sqlalchemy.create_engine(f"duckdb:///{database}"))
"""

_BARE_COPY = """
import shutil, sys, psycopg
file, address = sys.argv[1:]
with psycopg.connect(address) as connection, open(file, "rb") as source:
    connection.execute('''
        CREATE TABLE t (
            drag_id text, vessel text, date date, effort float, catch_kg float,
            total_catch_kg float, latitude float, longitude float, depth_m float, mesh_mm float,
            target text
        )
    ''')
    with connection.cursor().copy("COPY t FROM STDIN (FORMAT csv, HEADER)") as copy:
        shutil.copyfileobj(source, copy, 1 << 20)
"""


def write_logbook(path: Path, rows: int, changed: float = 0, drag_id: str = "i") -> Path:
    """Write a CSV file of simulated drags with eleven columns, the same each time.

    Args:
        path: Where to write it.
        rows: The number of drags.
        changed: The share of drags whose catch is 1 kg more.
        drag_id: SQL for the id of row `i`.
    """
    query = f"""
        SELECT {drag_id} AS drag_id,
            'V' || hash(i, 1) % 300 AS vessel,
            DATE '1980-01-01' + (i * 14000 // {rows})::INTEGER AS date,
            (60 + hash(i, 2) % 330) / 50 AS effort,
            hash(i, 3) % 2000 / 10 + (hash(i, 4) % 10000 < {changed * 10000})::INTEGER AS catch_kg,
            300 + hash(i, 5) % 9000 AS total_catch_kg,
            round(-33 - hash(i, 6) % 30000 / 10000, 4) AS latitude,
            round(17 + hash(i, 7) % 90000 / 10000, 4) AS longitude,
            30 + hash(i, 8) % 400 AS depth_m,
            [75, 110][1 + i % 2] AS mesh_mm,
            ['hake', 'sole', 'horse mackerel'][1 + (hash(i, 9) % 3)::INTEGER] AS target
        FROM range({rows}) AS numbers(i)
    """
    with duckdb.connect() as database:
        database.execute(f"COPY ({query}) TO '{path}' (HEADER)")
    return path


def bare_read(file: Path, database: Path) -> list[object]:
    """A command that has DuckDB read `file` into a new `database`, with no checks."""
    return [sys.executable, "-c", _BARE_READ, file, database]


def pandas_to_sql(file: Path, database: Path) -> list[object]:
    """A command that has pandas read `file` and write it to a new DuckDB `database`."""
    return [sys.executable, "-c", _PANDAS_TO_SQL, file, database]


def bare_copy(file: Path, address: str) -> list[object]:
    """A command that copies `file` into the PostgreSQL database at `address`, with no checks."""
    return [sys.executable, "-c", _BARE_COPY, file, address]
