"""A large logbook, and the bare readers that loading is measured against."""

import sys
from pathlib import Path

import duckdb


def write_logbook(path: Path, rows: int, changed: float = 0, drag_id: str = "i") -> Path:
    """Eleven columns. `changed` is the share of rows whose catch is altered, and `drag_id` is SQL for row i's id."""
    with duckdb.connect() as database:
        database.execute(
            f"""COPY (SELECT {drag_id} AS drag_id, 'V' || hash(i, 1) % 300 AS vessel,
                DATE '1980-01-01' + (i * 14000 // {rows})::INTEGER AS date,
                (60 + hash(i, 2) % 330) / 50 AS effort,
                hash(i, 3) % 2000 / 10 + (hash(i, 4) % 10000 < {changed * 10000})::INTEGER AS catch_kg,
                300 + hash(i, 5) % 9000 AS total_catch_kg,
                round(-33 - hash(i, 6) % 30000 / 10000, 4) AS latitude,
                round(17 + hash(i, 7) % 90000 / 10000, 4) AS longitude,
                30 + hash(i, 8) % 400 AS depth_m, [75, 110][1 + i % 2] AS mesh_mm,
                ['hake', 'sole', 'horse mackerel'][1 + (hash(i, 9) % 3)::INTEGER] AS target
            FROM range({rows}) t(i)) TO '{path}' (HEADER)"""
        )
    return path


def python(code: str, *arguments: object) -> list[object]:
    return [sys.executable, "-c", f"import sys; a = sys.argv[1:]; {code}", *arguments]


def bare_read(file: Path, database: Path) -> list[object]:
    code = "import duckdb; c = duckdb.connect(a[1]); c.execute(f\"CREATE TABLE t AS FROM read_csv('{a[0]}')\"); c.close()"
    return python(code, file, database)


def pandas_to_sql(file: Path, database: Path) -> list[object]:
    engine = "sqlalchemy.create_engine('duckdb:///' + a[1])"
    return python(
        f"import pandas, sqlalchemy; pandas.read_csv(a[0]).to_sql('t', {engine})", file, database
    )


def bare_copy(file: Path, address: str) -> list[object]:
    columns = (
        "drag_id text, vessel text, date date, effort float, catch_kg float, total_catch_kg float, "
        "latitude float, longitude float, depth_m float, mesh_mm float, target text"
    )
    code = f"""import psycopg, shutil
with psycopg.connect(a[1]) as c, open(a[0], 'rb') as file:
    c.execute('CREATE TABLE t ({columns})')
    with c.cursor().copy('COPY t FROM STDIN (FORMAT csv, HEADER)') as copy:
        shutil.copyfileobj(file, copy, 1 << 20)"""
    return python(code, file, address)
