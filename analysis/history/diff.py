"""What differs between two runs: settings, data rows, upstream runs and results."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import sqlalchemy as sa

from analysis.history.compare import by_name, differences, different_packages, different_units
from analysis.history.lineage import Pair, pair_up
from analysis.history.stored_code import CodeDiff, code_differences
from analysis.running.request import RunReference
from warehouse.api import Warehouse, database_of
from warehouse.store.runs import Run, records
from warehouse.store.versions import describe_versions, row_changes, rows_only_at

MOST_ROWS = 20
_TOLERANCE = 1e-12  # relative


@dataclass(frozen=True)
class DataDiff:
    """How the rows of one view differ between runs A and B.

    Attributes:
        view: Such as "catches".
        added: How many rows only B saw.
        retired: How many rows only A saw.
        loads: A few words on each load that made the difference.
        only_a: The first few rows that only A saw.
        only_b: The first few rows that only B saw.
    """

    view: str
    added: int
    retired: int
    loads: list[str]
    only_a: pd.DataFrame
    only_b: pd.DataFrame

    def to_dict(self) -> dict[str, Any]:
        """The same in plain types."""
        return vars(self) | {"only_a": records(self.only_a), "only_b": records(self.only_b)}


@dataclass(frozen=True)
class Diff:
    """What `diff` found.

    Args:
        a: Run A.
        b: Run B.
        settings: A's and B's values of each setting that differs, and of the model, stock and seed
            if those do.
        data: One for each view whose rows differ. Runs of different stocks have none.
        upstream: One for each pair of different runs that A and B build on.
        dropped: Upstream runs that only A has.
        gained: Upstream runs that only B has.
        results: A row for each value that differs, with the columns part, name, at, column, a, b.
        code: One for each file that differs between two scripts.
    """

    a: Run
    b: Run
    settings: dict[str, tuple[Any, Any]]
    data: list[DataDiff]
    upstream: list[Diff]
    dropped: list[Run]
    gained: list[Run]
    results: pd.DataFrame
    code: list[CodeDiff] = field(default_factory=list)

    @property
    def packages(self) -> dict[str, dict[str, str | None]]:
        """The packages whose versions differ, with the version in "a" and in "b"."""
        return different_packages(self.a, self.b)

    def units(self, part: str) -> dict[str, tuple[str, str]]:
        """A's and B's unit for each result that has another in each. Its values are not alike.

        Args:
            part: "estimates" or "series".
        """
        return different_units(getattr(self.a, part), getattr(self.b, part))

    @property
    def same(self) -> bool:
        """Whether settings, code, data and results are all the same, here and upstream."""
        if self.settings or self.code or self.data or self.dropped or self.gained:
            return False
        if self.units("estimates") or self.units("series"):
            return False
        return self.results.empty and all(upstream.same for upstream in self.upstream)

    def values(self, part: str) -> pd.DataFrame:
        """The values or statuses that differ, in the columns name, a and b.

        Args:
            part: "estimates" or "checks".
        """
        rows = self._rows_of(part)
        rows = rows[rows["column"].isin(["value", "status"])]
        return rows[["name", "a", "b"]]

    def counts(self, part: str) -> dict[str, int]:
        """How many points differ, for each series or each quantity that was drawn.

        Args:
            part: "series" or "draws".
        """
        points = self._rows_of(part).drop_duplicates(["name", "at"])
        return points.groupby("name").size().to_dict()

    def to_dict(self) -> dict[str, Any]:
        """The differences in plain types, as --json prints them."""
        return {
            "a": _identify(self.a),
            "b": _identify(self.b),
            "same": self.same,
            "settings": {name: {"a": a, "b": b} for name, (a, b) in self.settings.items()},
            "data": [data.to_dict() for data in self.data],
            "code": [vars(each) for each in self.code],
            "upstream": [upstream.to_dict() for upstream in self.upstream],
            "upstream_only_a": [_identify(run) for run in self.dropped],
            "upstream_only_b": [_identify(run) for run in self.gained],
            "estimates": by_name(self.values("estimates")),
            "checks": by_name(self.values("checks")),
            "series": self.counts("series"),
            "draws": self.counts("draws"),
            "units": {part: self.units(part) for part in ("estimates", "series")},
            "packages": self.packages,
        }

    def _rows_of(self, part: str) -> pd.DataFrame:
        return self.results[self.results["part"] == part]


def _identify(run: Run) -> dict[str, Any]:
    fields = ("id", "name", "model", "stock", "data_version", "simulated")
    return {name: getattr(run, name) for name in fields}


def diff(warehouse: Warehouse, a: RunReference, b: RunReference) -> Diff:
    """List the settings, data rows, upstream runs and results that differ between two runs.

    Args:
        warehouse: Where the runs are stored.
        a: The first run, as a Run, an id or a name.
        b: The second run. It may be of another model or stock.
    """
    with database_of(warehouse).reading() as connection:
        return _diff(connection, pair_up(connection, a, b))


def _diff(connection: sa.Connection, pair: Pair) -> Diff:
    a, b = pair.a, pair.b

    settings = {}
    for name in ("model", "stock", "seed"):
        if getattr(a, name) != getattr(b, name):
            settings[name] = (getattr(a, name), getattr(b, name))
    settings |= pair.differing_settings

    data = []
    if a.stock == b.stock and "imported" not in (a.origin, b.origin):  # an import reads no data
        for view in pair.views:
            if changed := _data_diff(connection, view, a, b):
                data.append(changed)

    upstream = []
    for above in pair.upstream:
        if above.a.id != above.b.id:
            upstream.append(_diff(connection, above))

    results = differences(a, b, _TOLERANCE)
    code = code_differences(pair.script_a, pair.script_b)
    return Diff(a, b, settings, data, upstream, pair.dropped, pair.gained, results, code)


def _data_diff(connection: sa.Connection, view: str, a: Run, b: Run) -> DataDiff | None:
    stock = a.stock
    change = row_changes(connection, view, stock, a.data_version, b.data_version)
    if change is None:
        return None
    descriptions = describe_versions(connection)
    return DataDiff(
        view=view,
        added=change.added,
        retired=change.retired,
        loads=[descriptions[version] for version in change.versions],
        only_a=rows_only_at(connection, view, stock, a.data_version, b.data_version, MOST_ROWS),
        only_b=rows_only_at(connection, view, stock, b.data_version, a.data_version, MOST_ROWS),
    )
