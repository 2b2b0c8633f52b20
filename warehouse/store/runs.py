"""The run store: a run is written once, whole, and read back as it was."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime, timedelta
from functools import cached_property
from typing import TYPE_CHECKING, Any

import sqlalchemy as sa

from warehouse.engine.portable import fold, folded
from warehouse.engine.statements import fetch
from warehouse.errors import NotFoundError, choices
from warehouse.schema import runs as schema
from warehouse.store.database import Database

if TYPE_CHECKING:
    import pandas as pd

RESULT_TABLES = {
    "estimates": schema.run_estimates,
    "series": schema.run_series,
    "draws": schema.run_draws,
    "checks": schema.run_checks,
}


def result_columns(part: str) -> list[sa.Column[Any]]:
    return [column for column in RESULT_TABLES[part].c if column.name not in ("run_id", "position")]


def result_frame(part: str, rows: pd.DataFrame) -> pd.DataFrame:
    """One of a run's four tables, in the same columns and types whether fresh or stored."""
    types = {sa.String: "str", sa.Integer: "Int64", sa.Double: "float64"}
    columns = {column.name: types[type(column.type)] for column in result_columns(part)}
    frame = rows.reindex(columns=list(columns)).astype(columns).reset_index(drop=True)
    return frame.set_axis(list(frame["name"])) if part == "estimates" else frame


@dataclass(frozen=True, eq=False, kw_only=True)
class Run:
    """One model run. `estimates`, `series`, `draws` and `checks` are DataFrames."""

    id: int = 0  # 0 until it is stored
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
    estimates: pd.DataFrame
    series: pd.DataFrame
    draws: pd.DataFrame = field(repr=False)
    checks: pd.DataFrame

    def __repr__(self) -> str:
        return f"<{self.label}: {self.model} of {self.stock}, {self.status}>"

    @property
    def label(self) -> str:
        return f"run {self.id} ({self.name})" if self.name else f"run {self.id}"

    @property
    def failed_checks(self) -> pd.DataFrame:
        return self.checks[self.checks["status"] == "fail"]

    def value(self, estimate: str) -> float:
        if estimate not in self.estimates.index:
            raise NotFoundError(
                f'{self.label.capitalize()} has no estimate "{estimate}". '
                + choices(estimate, self.estimates.index)
            )
        return float(self.estimates.at[estimate, "value"])

    def points(self, name: str, **where: object) -> pd.DataFrame:
        """The rows of one series, optionally for one `scenario`, `label`, `year` and so on."""
        rows = self._by_name.get(name, self.series.iloc[:0])
        for column, wanted in where.items():
            rows = rows[
                rows[column].isna() if wanted is None else (rows[column] == wanted).fillna(False)
            ]
        return rows

    @cached_property
    def _by_name(self) -> dict[str, pd.DataFrame]:
        return dict(list(self.series.groupby("name", sort=False)))

    def replicates(self) -> pd.DataFrame:
        """The draws, with one row a replicate and one column a quantity."""
        return self.draws.pivot(index="replicate", columns="name", values="value")

    def to_dict(self) -> dict[str, Any]:
        """Everything but the series and draws, in plain types."""
        record = {name: getattr(self, name) for name in schema.runs.c.keys()}
        return {
            **record,
            "inputs": list(self.inputs),
            "upstream": list(self.upstream),
            "estimates": {row.pop("name"): row for row in records(self.estimates)},
            "checks": records(self.checks),
        }


def records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    """A frame's rows, with None for what is missing."""
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


def save_runs(
    database: Database,
    runs: Sequence[Run],
    stored_twin: Callable[[sa.Connection, Run], Run | None] | None = None,
) -> list[Run]:
    """Store runs in one transaction. `stored_twin` finds one that another process has stored meanwhile."""
    import pandas as pd

    saved: list[Run] = []
    parts: dict[sa.Table, list[pd.DataFrame]] = defaultdict(list)
    with database.workspace("run") as workspace:
        newest = workspace.warehouse.scalar(sa.select(sa.func.max(schema.runs.c.id))) or 0
        twins = [stored_twin(workspace.warehouse, run) if stored_twin else None for run in runs]
        for run, twin in zip(runs, twins, strict=True):
            newest += twin is None
            saved.append(twin or replace(run, id=newest))
            for table, frame in ({} if twin else _rows_of(saved[-1])).items():
                parts[table].append(frame)
        for table, frames in parts.items():
            workspace.push_frame(table, pd.concat(frames))
    return saved


def _rows_of(run: Run) -> dict[sa.Table, pd.DataFrame]:
    import pandas as pd

    record = {column.name: getattr(run, column.name) for column in schema.runs.c}
    record |= {
        name: json.dumps(record[name], ensure_ascii=False) for name in ("settings", "packages")
    }
    parts = {table: getattr(run, part) for part, table in RESULT_TABLES.items()}
    parts[schema.run_inputs] = pd.DataFrame({"view_name": run.inputs})
    parts[schema.run_upstream] = pd.DataFrame({"upstream_id": run.upstream})
    rows = {
        table: part.assign(run_id=run.id, position=range(len(part)))
        for table, part in parts.items()
        if len(part)
    }
    return {schema.runs: pd.DataFrame([record]), **rows}


def newest_named(connection: sa.Connection, name: str) -> int | None:
    """The id of the newest successful run of a name."""
    runs = schema.runs.c
    return connection.scalar(
        sa.select(sa.func.max(runs.id)).where(runs.name == name, runs.status == "ok")
    )


def find_run(connection: sa.Connection, reference: Run | int | str) -> Run:
    """The run with an id, or the newest successful run of a name."""
    runs = schema.runs.c
    text = str(reference.id if isinstance(reference, Run) else reference)
    run_id = int(text) if text.isdecimal() and len(text) < 10 else newest_named(connection, text)
    row = (
        connection.execute(sa.select(schema.runs).where(runs.id == (run_id or 0)))
        .mappings()
        .first()
    )
    if row is None:
        raise NotFoundError(_no_such_run(connection, text))

    def part(table: sa.Table, *columns: sa.Column[Any]) -> sa.Select[Any]:
        return sa.select(*columns).where(table.c.run_id == run_id).order_by(table.c.position)

    record = dict(row) | {name: json.loads(row[name]) for name in ("settings", "packages")}
    for name, table in RESULT_TABLES.items():
        record[name] = result_frame(name, fetch(connection, part(table, *result_columns(name))))
    inputs, upstream = schema.run_inputs, schema.run_upstream
    return Run(
        **record,
        inputs=tuple(connection.scalars(part(inputs, inputs.c.view_name))),
        upstream=tuple(connection.scalars(part(upstream, upstream.c.upstream_id))),
    )


def _no_such_run(connection: sa.Connection, text: str) -> str:
    runs = schema.runs.c
    if text.isdecimal():
        return f"There is no run {text}. `chokka runs` lists them."
    if failed := connection.scalar(sa.select(sa.func.max(runs.id)).where(runs.name == text)):
        return f'Every run named "{text}" failed. `chokka show {failed}` gives the reason.'
    names = connection.scalars(
        sa.select(runs.name).distinct().where(runs.name.is_not(None)).order_by("name")
    )
    return f'There is no run named "{text}". {choices(text, names)}'


def current_named(connection: sa.Connection) -> list[int]:
    """The newest successful run of each name."""
    runs = schema.runs.c
    newest = sa.select(sa.func.max(runs.id)).where(runs.name.is_not(None), runs.status == "ok")
    return sorted(connection.scalars(newest.group_by(runs.name)))


def list_runs(
    connection: sa.Connection,
    *,
    model: str | None = None,
    stock: str | None = None,
    name: str | None = None,
    status: str | None = None,
    since: date | None = None,
    until: date | None = None,
    limit: int | None = None,
) -> pd.DataFrame:
    """Runs, oldest first; with a limit, the newest that many. `*` in a name stands for any text."""
    runs, checks = schema.runs.c, schema.run_checks.c
    failed = sa.select(checks.run_id, sa.func.count().label("count")).where(checks.status == "fail")
    counts = failed.group_by(checks.run_id).subquery()
    query = sa.select(
        *runs["id", "name", "model", "stock", "status"],
        sa.func.coalesce(counts.c["count"], 0).label("failed_checks"),
        *runs["data_version", "simulated", "started_at", "note"],
    ).outerjoin(counts, counts.c.run_id == runs.id)
    if model:
        query = query.where(runs.model == model)
    if stock:
        query = query.where(folded(runs.stock) == fold(stock))
    if name:
        pattern = name.replace("/", "//").replace("%", "/%").replace("_", "/_").replace("*", "%")
        query = query.where(runs.name.like(pattern, escape="/"))
    if status:
        query = query.where(runs.status == status)
    if since:
        query = query.where(runs.started_at >= since)
    if until:
        query = query.where(runs.started_at < until + timedelta(days=1))
    return (
        fetch(connection, query.order_by(runs.id.desc()).limit(limit))
        .iloc[::-1]
        .reset_index(drop=True)
    )
