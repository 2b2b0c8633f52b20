"""A run's tables as files for other programs."""

from __future__ import annotations

import json
import os
from pathlib import Path

import pandas as pd

from analysis.contract.display import is_missing
from analysis.contract.settings import as_text
from analysis.report.text import command_for, inert
from analysis.running.runner import RunReference
from warehouse.api import Warehouse
from warehouse.engine.quoting import text_literal
from warehouse.engine.scratch import duck, expose, scratch
from warehouse.errors import ChokkaError, UsageError
from warehouse.store.runs import RESULT_TABLES, Run

FORMATS = ("csv", "parquet", "xlsx")
_SHEET_ROWS = 1_048_575


def export(
    warehouse: Warehouse,
    run: RunReference,
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
) -> list[Path]:
    """Write a workbook at `path`, or CSV or Parquet files into the folder `path`. Returns what was written."""
    target = Path(path)
    suffix = target.suffix.lower().removeprefix(".")
    format = format or (suffix if suffix in FORMATS else "csv")
    if format not in FORMATS:
        raise UsageError(f'"{format}" is not a format. Choose from: {", ".join(FORMATS)}.')
    if target.is_file() and (format, suffix) != ("xlsx", "xlsx"):
        raise UsageError(f"{target} is a file. Name a folder, or a workbook that ends in .xlsx.")
    tables = _tables(warehouse.show(run))
    if format == "xlsx":
        return [
            _write_workbook(
                tables, target if suffix == "xlsx" else target.with_name(f"{target.name}.xlsx")
            )
        ]
    target.mkdir(parents=True, exist_ok=True)
    paths = [target / f"{name}.{format}" for name in tables]
    for table, file in zip(tables.values(), paths, strict=True):
        (_write_csv if format == "csv" else _write_parquet)(table, file)
    return paths


def _tables(run: Run) -> dict[str, pd.DataFrame]:
    facts = {
        name: value
        for name, value in run.to_dict().items()
        if name not in ("settings", *RESULT_TABLES)
    }
    facts |= {"packages": json.dumps(run.packages), "command": command_for(run)}
    tables = {
        name: pd.DataFrame(
            {
                "name": list(values),
                "value": [None if v is None else as_text(v) for v in values.values()],
            },
            dtype="str",
        )
        for name, values in (("run", facts), ("settings", run.settings))
    }
    results = {part: getattr(run, part).reset_index(drop=True) for part in RESULT_TABLES}
    return tables | {
        part: rows.assign(run_id=run.id, simulated=run.simulated) for part, rows in results.items()
    }


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    texts = {name: column.map(inert) for name, column in table.items() if column.dtype == "str"}
    table.assign(**texts).to_csv(path, index=False)


def _write_parquet(table: pd.DataFrame, path: Path) -> None:
    texts = ", ".join(
        f'"{name}"::VARCHAR AS "{name}"' for name in table if table[name].dtype == "str"
    )
    with scratch() as connection:
        expose(duck(connection), "exported", table)
        query = f"SELECT * REPLACE ({texts}) FROM exported"
        duck(connection).execute(
            f"COPY ({query}) TO {text_literal(path.absolute())} (FORMAT parquet)"
        )


def _write_workbook(tables: dict[str, pd.DataFrame], path: Path) -> Path:
    import xlsxwriter

    for name in (name for name, table in tables.items() if len(table) > _SHEET_ROWS):
        raise ChokkaError(
            f"The {name} have more rows than a sheet can hold. Use --format parquet or csv."
        )
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file, xlsxwriter.Workbook(file, {"constant_memory": True}) as book:
        for name, table in tables.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            sheet.set_column(0, len(table.columns) - 1, 18)
            sheet.write_row(0, 0, table.columns, book.add_format({"bold": True}))
            for row, values in enumerate(table.astype(object).itertuples(index=False), 1):
                for column, value in enumerate(values):
                    if not is_missing(value):
                        # `write` would make a formula or a link of some text.
                        (sheet.write_string if isinstance(value, str) else sheet.write)(
                            row, column, value
                        )
    return path
