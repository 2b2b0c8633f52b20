"""What an import needs to know of the warehouse: its stocks, and what was imported before."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any

import sqlalchemy as sa

from warehouse.engine.portable import fold
from warehouse.engine.statements import take_turn
from warehouse.engine.workspace import Workspace
from warehouse.schema import runs as schema
from warehouse.schema.loads import stocks

_MEASURED = ("value", "unit", "se", "lower", "upper")
_COLUMNS = {
    "series": ("name", "year", *_MEASURED, "label", "scenario", "month", "x"),
    "estimates": ("name", *_MEASURED),
    "checks": ("name", "status"),
}


@dataclass
class HeldImport:
    """An imported run, in plain rows that are quick to read and compare.

    Attributes:
        series: The name, year, value, unit, se, lower, upper, label, scenario, month and x of each.
        estimates: The name, value, unit, se, lower and upper of each.
        checks: The name and status of each.
        accepted_for: Every year for which it has been accepted, superseded or not.
    """

    id: int
    name: str | None
    stock: str
    simulated: bool
    settings: dict[str, Any]
    series: set[tuple[Any, ...]] = field(default_factory=set)
    estimates: set[tuple[Any, ...]] = field(default_factory=set)
    checks: set[tuple[Any, ...]] = field(default_factory=set)
    accepted_for: set[int] = field(default_factory=set)


def held_imports(
    connection: sa.Connection, model: str, of_stocks: Collection[str]
) -> list[HeldImport]:
    """The imports of one `model` and `of_stocks` that a `connection` sees, oldest first."""
    runs = schema.runs.c
    wanted = (runs.origin == "imported", runs.model == model, runs.stock.in_(of_stocks))
    query = sa.select(runs.id, runs.name, runs.stock, runs.simulated, runs.settings)
    held = {}
    for run_id, name, stock, simulated, settings in connection.execute(
        query.where(*wanted).order_by(runs.id)
    ):
        held[run_id] = HeldImport(run_id, name, stock, simulated, json.loads(settings))
    if not held:
        return []

    ids = sa.select(runs.id).where(*wanted)
    tables = {
        "series": schema.run_series,
        "estimates": schema.run_estimates,
        "checks": schema.run_checks,
    }
    for part, table in tables.items():
        rows = sa.select(table.c.run_id, *table.c[_COLUMNS[part]]).where(table.c.run_id.in_(ids))
        for row in connection.execute(rows).all():
            getattr(held[row[0]], part).add(row[1:])
    accepted = schema.acceptances.c
    years = sa.select(accepted.run_id, accepted.assessment_year).where(accepted.run_id.in_(ids))
    for run_id, year in connection.execute(years):
        held[run_id].accepted_for.add(year)
    return list(held.values())


def use_stocks(workspace: Workspace, names: Iterable[str]) -> dict[str, str]:
    """The spelling to store for each of the `names`. New stocks are added in the `workspace`."""
    import pandas as pd

    def held() -> dict[str, str]:
        return {fold(name): name for name in workspace.warehouse.scalars(sa.select(stocks.c.name))}

    given = list(dict.fromkeys(names))
    spellings = held()
    if any(fold(name) not in spellings for name in given):
        take_turn(workspace.warehouse, "load")  # a load may be adding the same stock
        spellings = held()

    new = []
    for name in given:
        if fold(name) not in spellings:
            spellings[fold(name)] = name.strip()
            new.append(name.strip())
    workspace.push_frame(stocks, pd.DataFrame({"name": new}))
    return {name: spellings[fold(name)] for name in given}
