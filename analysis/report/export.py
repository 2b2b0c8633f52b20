"""A run's tables as files for other programs."""

import io
import json
import os
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.contract.display import is_missing
from analysis.contract.settings import as_text
from analysis.outside.scripts.declaration import check_stays_inside
from analysis.report.text import command_for, inert
from analysis.running.request import RunReference
from warehouse.api import Warehouse, database_of
from warehouse.engine.folders import scratch_folder, whole_files
from warehouse.engine.quoting import text_literal
from warehouse.engine.scratch import duck, expose, scratch
from warehouse.errors import ChokkaError, UsageError
from warehouse.store.files import RunFile, with_contents
from warehouse.store.runs import RESULT_TABLES, Run, find_run

FORMATS = ("csv", "parquet", "xlsx")
_SHEET_ROWS = 1_048_575  # Excel's limit, less the header
_COLUMN_WIDTH = 18  # characters
_FOLDERS = {"model": "code", "code": "code", "output": "output"}  # by the role of a stored file


def export(
    warehouse: Warehouse,
    run: RunReference,
    path: str | os.PathLike[str],
    *,
    format: str | None = None,
) -> list[Path]:
    """Write a run's record, settings, estimates, series, draws and checks. Returns the files.

    A folder also gets what a script's run has stored, under code/ and output/, and its log.txt.

    Args:
        warehouse: Where the run is stored.
        run: A Run, an id or a name.
        path: A workbook to write, or a folder for CSV or Parquet files.
        format: "csv", "parquet" or "xlsx". By default it is the ending of `path`, or else CSV.
    """
    target = Path(path)
    suffix = target.suffix.lower().removeprefix(".")
    if not format:
        format = suffix if suffix in FORMATS else "csv"
    if format not in FORMATS:
        raise UsageError(f'"{format}" is not a format. Choose from: {", ".join(FORMATS)}.')
    names_a_workbook = format == "xlsx" and suffix == "xlsx"
    if target.is_file() and not names_a_workbook:
        raise UsageError(f"{target} is a file. Name a folder, or a workbook that ends in .xlsx.")

    with database_of(warehouse).reading() as connection:
        stored = find_run(connection, run)
        kept = with_contents(connection, stored.files) if format != "xlsx" else ()
    tables = _tables(stored)
    if format == "xlsx":
        if not names_a_workbook:
            target = target.with_name(f"{target.name}.xlsx")
        _write_workbook(tables, target)
        return [target]

    write = _write_csv if format == "csv" else _write_parquet
    files = [target / f"{name}.{format}" for name in tables]
    others = [_place_of(file, target) for file in kept]
    with whole_files([*files, *others]) as drafts:
        for table, draft in zip(tables.values(), drafts[: len(files)], strict=True):
            write(table, draft)
        for file, draft in zip(kept, drafts[len(files) :], strict=True):
            draft.write_bytes(file.content or b"")
    return [*files, *others]


def _place_of(file: RunFile, folder: Path) -> Path:
    """Where a stored file goes. A user's own script is never overwritten with an older one."""
    check_stays_inside(file.name)
    path = folder / _FOLDERS.get(file.role, "") / file.name
    if file.defines_model and path.exists() and path.read_bytes() != file.content:
        raise UsageError(f"{path} exists, and is not this run's code. Export to a new folder.")
    return path


def _tables(run: Run) -> dict[str, pd.DataFrame]:
    record = {}
    for name, value in run.to_dict().items():
        if name not in ("settings", "files", *RESULT_TABLES):
            record[name] = value
    record["packages"] = json.dumps(run.packages)
    record["command"] = command_for(run)

    tables = {"run": _names_and_values(record), "settings": _names_and_values(run.settings)}
    if run.files:
        tables["files"] = pd.DataFrame([file.to_dict() for file in run.files])
    for part in RESULT_TABLES:
        rows = getattr(run, part).reset_index(drop=True)
        tables[part] = rows.assign(run_id=run.id, simulated=run.simulated)
    return tables


def _names_and_values(values: dict[str, Any]) -> pd.DataFrame:
    texts = [None if value is None else as_text(value) for value in values.values()]
    return pd.DataFrame({"name": list(values), "value": texts}, dtype="str")


def _text_columns(table: pd.DataFrame) -> list[str]:
    return [name for name in table if table[name].dtype == "str"]


def _write_csv(table: pd.DataFrame, path: Path) -> None:
    safe = table.copy()
    for name in _text_columns(table):
        safe[name] = table[name].map(inert)
    text = safe.to_csv(index=False)
    # Excel reads UTF-8 only after a byte-order mark. Plain ASCII needs none, and some programs
    # would take it for part of the first header.
    path.write_text(text, encoding="ascii" if text.isascii() else "utf-8-sig", newline="")


def _write_parquet(table: pd.DataFrame, path: Path) -> None:
    # Without the casts, a column of text that is all blank would be written as another type.
    casts = ", ".join(f'"{name}"::VARCHAR AS "{name}"' for name in _text_columns(table))
    with scratch() as connection:
        database = duck(connection)
        expose(database, "exported", table)
        database.execute(f"""
            COPY (SELECT * REPLACE ({casts}) FROM exported)
            TO {text_literal(path.absolute())} (FORMAT parquet)
        """)


def _write_workbook(tables: dict[str, pd.DataFrame], path: Path) -> None:
    import xlsxwriter

    for name, table in tables.items():
        if len(table) > _SHEET_ROWS:
            raise ChokkaError(
                f"The {name} have more rows than a sheet can hold. Use --format parquet or csv."
            )
    packed = io.BytesIO()
    with whole_files([path]) as [draft], scratch_folder() as folder:
        book = xlsxwriter.Workbook(packed, {"constant_memory": True, "tmpdir": folder})
        for name, table in tables.items():
            _write_sheet(book, name, table)
        try:
            book.close()
        except xlsxwriter.exceptions.FileCreateError as error:
            raise error.args[0] from None  # the system's own error, such as a full disk
        draft.write_bytes(packed.getvalue())


def _write_sheet(book: Any, name: str, table: pd.DataFrame) -> None:
    sheet = book.add_worksheet(name)
    sheet.freeze_panes(1, 0)
    sheet.set_column(0, len(table.columns) - 1, _COLUMN_WIDTH)
    sheet.write_row(0, 0, table.columns, book.add_format({"bold": True}))

    rows = table.astype(object).itertuples(index=False)
    for row, values in enumerate(rows, start=1):
        for column, value in enumerate(values):
            if isinstance(value, str):
                sheet.write_string(row, column, value)  # `write` makes formulas and links of text
            elif not is_missing(value):
                sheet.write(row, column, value)
