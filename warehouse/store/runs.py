"""The run store: a run is written once, whole, and read back as it was."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from warehouse.engine.portable import fold
from warehouse.engine.statements import fetch
from warehouse.engine.workspace import Workspace
from warehouse.errors import NotFoundError, choices
from warehouse.schema import runs as schema
from warehouse.store.database import Database
from warehouse.store.files import RunFile, files_of, new_contents

if TYPE_CHECKING:
    import pandas as pd

# The four parts of a result, by their names as attributes of a Run.
RESULT_TABLES = {
    "estimates": schema.run_estimates,
    "series": schema.run_series,
    "draws": schema.run_draws,
    "checks": schema.run_checks,
}

_PANDAS_TYPES = {sa.String: "str", sa.Integer: "Int64", sa.Double: "float64"}
_JSON_COLUMNS = ("settings", "packages", "headline")
_MOST_DIGITS_OF_AN_ID = 9  # more could overflow an INTEGER


def result_columns(part: str) -> list[sa.Column[Any]]:
    """The columns that a user sees of one `part` of a result, such as "estimates"."""
    columns = RESULT_TABLES[part].c
    return [column for column in columns if column.name not in ("run_id", "position")]


def result_frame(part: str, rows: pd.DataFrame) -> pd.DataFrame:
    """The `rows` of one `part` of a result, in the same columns and types fresh or stored."""
    types = {column.name: _PANDAS_TYPES[type(column.type)] for column in result_columns(part)}
    frame = rows.reindex(columns=list(types)).astype(types).reset_index(drop=True)
    if part == "estimates":
        return frame.set_axis(list(frame["name"]))
    return frame


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """The rows of a `frame`, with None for what is missing."""
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """One model run: what it was asked, what it read and what it found.

    Attributes:
        id: Its number in the warehouse; 0 until it is stored.
        name: What the user called it. Several runs can share a name.
        model: Such as "production".
        stock: The stock that it assessed.
        status: "ok" if the fit finished, whatever its checks say; otherwise "failed".
        error: Why it failed.
        note: The user's own remark.
        settings: Every setting of the model, defaults included.
        seed: Of the random draws.
        data_version: The version of the data that it read.
        simulated: Whether any of those data, or any run that it builds on, is simulated.
        inputs: The names of the views that it read.
        upstream: The ids of the runs that it builds on.
        packages: The version of each package that computed it.
        run_by: The user's login name.
        started_at: In UTC.
        finished_at: In UTC.
        origin: How its results came about: "fitted" by one of chokka's models, computed by a
            user's "script", or "imported".
        summary: A few plain sentences: what it found, and whether it can be used.
        as_of: The data version that the user asked for, if any.
        headline: The names of the estimates that are its advice, most important first.
        files: A script's code, log and other outputs, or the sources of an import.
        estimates: Indexed by name, with `value`, `se`, `lower` and `upper`, all in `unit`.
        series: The same columns for each point of each series, with whichever of `scenario`,
            `year`, `month`, `x` and `label` place the point.
        draws: The `value` of each quantity, by `name`, in each `replicate`.
        checks: The `name`, `status` ("pass", "warn" or "fail") and `message` of each check.
    """

    id: int = 0
    name: str | None = None
    model: str
    stock: str
    status: str
    error: str | None = None
    note: str | None = None
    settings: dict[str, Any]
    seed: int
    data_version: int
    simulated: bool
    inputs: tuple[str, ...]
    upstream: tuple[int, ...]
    packages: dict[str, str]
    run_by: str
    started_at: datetime
    finished_at: datetime
    origin: str = "fitted"
    summary: str | None = None
    as_of: int | None = None
    headline: tuple[str, ...] = ()
    files: tuple[RunFile, ...] = ()
    estimates: pd.DataFrame
    series: pd.DataFrame
    draws: pd.DataFrame = field(repr=False)
    checks: pd.DataFrame

    def __repr__(self) -> str:
        return f"<{self.label}: {self.model} of {self.stock}, {self.status}>"

    @property
    def label(self) -> str:
        """What messages call it, such as "run 22 (sole-productivity)"."""
        if self.name:
            return f"run {self.id} ({self.name})"
        return f"run {self.id}"

    @property
    def failed_checks(self) -> pd.DataFrame:
        """The rows of `checks` whose status is "fail"."""
        return self.checks[self.checks["status"] == "fail"]

    @property
    def verdict(self) -> str:
        """The worst status among its checks: "pass", "warn" or "fail". A failed run's is "fail"."""
        statuses = set(self.checks["status"])
        if self.status == "failed" or "fail" in statuses:
            return "fail"
        return "warn" if "warn" in statuses else "pass"

    def value(self, estimate: str) -> float:
        """One number, in the unit that `estimates` gives for it.

        Args:
            estimate: Its name, such as "msy".
        """
        names = self.estimates.index
        if estimate not in names:
            hint = choices(estimate, names)
            raise NotFoundError(f'{self.label.capitalize()} has no estimate "{estimate}". {hint}')
        return float(self.estimates.at[estimate, "value"])

    def points(self, name: str, **where: object) -> pd.DataFrame:
        """The rows of one series; none if the run has no such series.

        Args:
            name: Of the series, such as "biomass".
            **where: Values that the rows must have, such as `year=2010`. None picks blank ones.
        """
        no_rows = self.series.iloc[:0]
        rows = self._series_by_name.get(name, no_rows)
        for column, wanted in where.items():
            if wanted is None:
                rows = rows[rows[column].isna()]
            else:
                rows = rows[(rows[column] == wanted).fillna(False)]
        return rows

    @cached_property
    def _series_by_name(self) -> dict[str, pd.DataFrame]:
        return dict(list(self.series.groupby("name", sort=False)))

    def replicates(self) -> pd.DataFrame:
        """The draws, with a row for each replicate and a column for each quantity."""
        return self.draws.pivot(index="replicate", columns="name", values="value")

    def to_dict(self) -> dict[str, Any]:
        """Everything but the series and draws, in plain types."""
        estimates = {}
        for row in records(self.estimates):
            name = row.pop("name")
            estimates[name] = row
        return {
            **_row_in_runs(self),
            "verdict": self.verdict,
            "headline": list(self.headline),
            "files": [file.to_dict() for file in self.files],
            "inputs": list(self.inputs),
            "upstream": list(self.upstream),
            "estimates": estimates,
            "checks": records(self.checks),
        }


def _row_in_runs(run: Run) -> dict[str, Any]:
    return {column.name: getattr(run, column.name) for column in schema.runs.c}


def require_room_for_runs(database: Database) -> None:
    """Raise if a `database` is read-only or stays locked, so that no fit is started in vain."""
    about = [schema.runs, schema.run_inputs, schema.run_upstream]
    files = [schema.run_files, schema.file_contents]
    database.require_writable([*about, *files, *RESULT_TABLES.values()])


def save_runs(
    database: Database,
    runs: Sequence[Run],
    find_equal: Callable[[sa.Connection, Run], Run | None] | None = None,
) -> list[Run]:
    """Store runs in one transaction, and return them with their ids.

    It waits for the warehouse for as long as another holds it, so that no fit is lost.

    Args:
        database: The warehouse.
        runs: In the order in which to number them.
        find_equal: Looks for an equal run that another process has stored meanwhile. If it finds
            one, that is returned in the run's place and nothing is stored.
    """
    with database.workspace("run", patient=True) as workspace:
        equals = [find_equal(workspace.warehouse, run) if find_equal else None for run in runs]
        new = [run for run, equal in zip(runs, equals, strict=True) if equal is None]
        added = iter(add_runs(workspace, new))
    return [equal or next(added) for equal in equals]


def add_runs(workspace: Workspace, runs: Sequence[Run]) -> list[Run]:
    """Number the `runs` and add them, in a `workspace` that was opened for runs."""
    import pandas as pd

    connection = workspace.warehouse
    last_id = connection.scalar(sa.select(sa.func.max(schema.runs.c.id))) or 0
    numbered = [replace(run, id=last_id + place) for place, run in enumerate(runs, start=1)]

    for table, rows in _rows_by_table(numbered).items():
        workspace.push_frame(table, rows)

    contents = new_contents(connection, [file for run in runs for file in run.files])
    workspace.push_frame(schema.file_contents, pd.DataFrame(contents))
    return numbered


def _rows_by_table(runs: Sequence[Run]) -> dict[sa.Table, pd.DataFrame]:
    """One frame for each table. There may be hundreds of `runs`, so none gets frames of its own."""
    import pandas as pd

    listed: dict[sa.Table, list[dict[str, Any]]] = defaultdict(list)
    for run in runs:
        record = _row_in_runs(run)
        for name in _JSON_COLUMNS:
            record[name] = json.dumps(record[name], ensure_ascii=False)
        listed[schema.runs].append(record)
        parts: dict[sa.Table, list[dict[str, Any]]] = {
            schema.run_inputs: [{"view_name": view} for view in run.inputs],
            schema.run_upstream: [{"upstream_id": upstream} for upstream in run.upstream],
            schema.run_files: [file.to_dict() for file in run.files],
        }
        for table, rows in parts.items():
            for position, row in enumerate(rows):
                listed[table].append(row | {"run_id": run.id, "position": position})

    frames = {table: pd.DataFrame(rows) for table, rows in listed.items()}
    for part, table in RESULT_TABLES.items():
        filled = {run.id: getattr(run, part) for run in runs if len(getattr(run, part))}
        if filled:
            frames[table] = _numbered(filled)
    return frames


def _numbered(parts: dict[int, pd.DataFrame]) -> pd.DataFrame:
    """The same part of several runs, by id, in one frame with each row's run and position."""
    import numpy as np
    import pandas as pd

    sizes = [len(part) for part in parts.values()]
    positions = np.concatenate([np.arange(size) for size in sizes])
    stacked = pd.concat(parts.values(), ignore_index=True)
    return stacked.assign(run_id=np.repeat(list(parts), sizes), position=positions)


def find_run(connection: sa.Connection, reference: Run | int | str) -> Run:
    """Read a stored run.

    Args:
        connection: To the warehouse.
        reference: A run, its id, or a name, which means the newest successful run of that name.
    """
    text = str(reference.id if isinstance(reference, Run) else reference)
    if text.isdecimal() and len(text) <= _MOST_DIGITS_OF_AN_ID:
        run_id = int(text)
    else:
        run_id = newest_named(connection, text) or 0  # no run has the id 0

    query = sa.select(schema.runs).where(schema.runs.c.id == run_id)
    row = connection.execute(query).first()
    if row is None:
        raise NotFoundError(_no_such_run(connection, text))

    record = row._asdict()
    for name in _JSON_COLUMNS:
        record[name] = json.loads(record[name] or "null")
    record["headline"] = tuple(record["headline"] or ())
    if record["origin"] != "fitted":
        record["files"] = files_of(connection, run_id)
    for part in RESULT_TABLES:
        rows = fetch(connection, _part_of_run(run_id, *result_columns(part)))
        record[part] = result_frame(part, rows)
    inputs = _part_of_run(run_id, schema.run_inputs.c.view_name)
    record["inputs"] = tuple(connection.scalars(inputs))
    upstream = _part_of_run(run_id, schema.run_upstream.c.upstream_id)
    record["upstream"] = tuple(connection.scalars(upstream))
    return Run(**record)


def _part_of_run(run_id: int, *columns: sa.Column[Any]) -> sa.Select[Any]:
    """Some columns of one table, for one run's rows in the order in which they were given."""
    table = columns[0].table
    return sa.select(*columns).where(table.c.run_id == run_id).order_by(table.c.position)


def _no_such_run(connection: sa.Connection, text: str) -> str:
    if text.isdecimal():
        return f"There is no run {text}. `chokka runs` lists them."

    runs = schema.runs.c
    failed = connection.scalar(sa.select(sa.func.max(runs.id)).where(runs.name == text))
    if failed:
        return f'Every run named "{text}" failed. `chokka show {failed}` gives the reason.'

    names = sa.select(runs.name).distinct().where(runs.name.is_not(None)).order_by("name")
    return f'There is no run named "{text}". {choices(text, connection.scalars(names))}'


def newest_named(connection: sa.Connection, name: str, stock: str | None = None) -> int | None:
    """The id of the newest successful run of a `name`, and any `stock`, on a `connection`."""
    runs = schema.runs.c
    query = sa.select(runs.stock, sa.func.max(runs.id)).group_by(runs.stock)
    newest = connection.execute(query.where(runs.name == name, runs.status == "ok")).all()
    ids = [run_id for its_stock, run_id in newest if not stock or fold(its_stock) == fold(stock)]
    return max(ids, default=None)


def current_named(connection: sa.Connection) -> list[int]:
    """The ids of the newest successful run of each name and stock on a `connection`, in order."""
    runs = schema.runs.c
    query = (
        sa.select(sa.func.max(runs.id))
        .where(runs.name.is_not(None), runs.status == "ok")
        .group_by(runs.name, runs.stock)
    )
    return sorted(connection.scalars(query))
