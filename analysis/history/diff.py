"""What differs between two runs: settings, data rows, upstream runs and results."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd
import sqlalchemy as sa

from analysis.history.compare import differences, different_packages
from analysis.history.lineage import Pair, pair_up
from analysis.running.runner import RunReference
from warehouse.api import Warehouse, database_of
from warehouse.store.runs import Run, records
from warehouse.store.versions import describe_versions, row_changes, rows_only_at

MOST_ROWS = 20


@dataclass(frozen=True)
class DataDiff:
    """One view's rows. The frames hold the first few of those that only one run saw."""

    view: str
    added: int
    retired: int
    loads: list[str]
    only_a: pd.DataFrame
    only_b: pd.DataFrame


@dataclass(frozen=True)
class Diff:
    a: Run
    b: Run
    settings: dict[str, tuple[Any, Any]]  # with the model, stock and seed, where those differ
    data: list[DataDiff]
    upstream: list[Diff]
    dropped: list[Run]  # upstream runs that only A has
    gained: list[Run]
    results: pd.DataFrame  # part, name, at, column, a, b

    @property
    def packages(self) -> dict[str, dict[str, str | None]]:
        return different_packages(self.a, self.b)

    @property
    def same(self) -> bool:
        inputs = self.settings or self.data or self.dropped or self.gained
        return not inputs and self.results.empty and all(each.same for each in self.upstream)

    def values(self, part: str) -> pd.DataFrame:
        """The estimates' values, or the checks' statuses, that differ."""
        rows = self.results[
            (self.results["part"] == part) & self.results["column"].isin(["value", "status"])
        ]
        return rows[["name", "a", "b"]]

    def counts(self, part: str) -> dict[str, int]:
        """For each series or quantity drawn, how many points differ."""
        rows = self.results[self.results["part"] == part].drop_duplicates(["name", "at"])
        return rows.groupby("name").size().to_dict()

    def to_dict(self) -> dict[str, Any]:
        def about(run: Run) -> dict[str, Any]:
            return {
                name: getattr(run, name)
                for name in ("id", "name", "model", "stock", "data_version", "simulated")
            }

        return {
            "a": about(self.a),
            "b": about(self.b),
            "same": self.same,
            "settings": {name: {"a": a, "b": b} for name, (a, b) in self.settings.items()},
            "data": [
                vars(d) | {"only_a": records(d.only_a), "only_b": records(d.only_b)}
                for d in self.data
            ],
            "upstream": [each.to_dict() for each in self.upstream],
            "upstream_only_a": [about(run) for run in self.dropped],
            "upstream_only_b": [about(run) for run in self.gained],
            **{
                part: {r.pop("name"): r for r in records(self.values(part))}
                for part in ("estimates", "checks")
            },
            **{part: self.counts(part) for part in ("series", "draws")},
            "packages": self.packages,
        }


def diff(warehouse: Warehouse, a: RunReference, b: RunReference) -> Diff:
    with database_of(warehouse).reading() as connection:
        return _diff(connection, pair_up(connection, a, b))


def _diff(connection: sa.Connection, pair: Pair) -> Diff:
    a, b = pair.a, pair.b
    asked = {name: (getattr(a, name), getattr(b, name)) for name in ("model", "stock", "seed")}
    settings = {name: both for name, both in asked.items() if both[0] != both[1]} | pair.settings
    data = [
        each
        for view in pair.views
        if a.stock == b.stock and (each := _data_diff(connection, view, a, b))
    ]
    upstream = [_diff(connection, each) for each in pair.upstream if each.a.id != each.b.id]
    return Diff(
        a,
        b,
        settings,
        data,
        upstream,
        pair.dropped,
        pair.gained,
        differences(a, b, tolerance=1e-12),
    )


def _data_diff(connection: sa.Connection, view: str, a: Run, b: Run) -> DataDiff | None:
    change = row_changes(connection, view, a.stock, a.data_version, b.data_version)
    if change is None:
        return None
    loads = describe_versions(connection)
    only_a, only_b = (
        rows_only_at(connection, view, a.stock, own.data_version, other.data_version, MOST_ROWS)
        for own, other in ((a, b), (b, a))
    )
    return DataDiff(
        view, change.added, change.retired, [loads[v] for v in change.versions], only_a, only_b
    )
