"""Recomputes a stored run from its data version, settings and seed."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import pandas as pd

from analysis.history.compare import COLUMNS, TOLERANCE, differences, different_packages
from analysis.running.runner import Request, RunReference, compute, prepare, settings_of
from warehouse.api import Warehouse, database_of
from warehouse.errors import UsageError
from warehouse.store.runs import find_run, records

_RENAMED = {"a": "stored", "b": "recomputed"}
MOST_LISTED = 200


@dataclass(frozen=True)
class Rerun:
    id: int
    name: str | None
    simulated: bool
    tolerance: float
    compared: int  # stored rows of results
    differences: pd.DataFrame
    packages: dict[str, dict[str, str | None]]  # those whose versions differ
    error: str | None  # why a run that had finished now fails

    @property
    def matches(self) -> bool:
        return self.differences.empty and self.error is None

    def to_dict(self) -> dict[str, Any]:
        listed = {
            "different": len(self.differences),
            "differences": records(self.differences.head(MOST_LISTED)),
        }
        return {"matches": self.matches, **vars(self), **listed}


def rerun(warehouse: Warehouse, run: RunReference, *, tolerance: float = TOLERANCE) -> Rerun:
    """Recompute a run on the stored runs that it was built on, and compare. Nothing is stored."""
    with database_of(warehouse).reading() as connection:
        stored = find_run(connection, run)
        facts = (stored.id, stored.name, stored.simulated, tolerance)
        try:
            request = Request(
                model=stored.model,
                settings=settings_of(stored),
                stock=stored.stock,
                upstream=tuple(find_run(connection, upstream) for upstream in stored.upstream),
                as_of=stored.data_version,
                seed=stored.seed,
            )
            job = prepare(connection, request)
        except UsageError as error:
            return Rerun(
                *facts, 0, pd.DataFrame(columns=COLUMNS).rename(columns=_RENAMED), {}, str(error)
            )
    fresh = compute(job, warehouse.progress)
    found, packages = differences(stored, fresh, tolerance), different_packages(stored, fresh)
    parts = {part: getattr(stored, part) for part in ("estimates", "series", "draws", "checks")}
    if "chokka" in packages:  # a later release may give results that the earlier one did not have
        had = {("run", "status")} | {
            (part, name) for part, rows in parts.items() for name in rows["name"].unique()
        }
        found = found.loc[[pair in had for pair in zip(found["part"], found["name"], strict=True)]]
    return Rerun(
        *facts,
        sum(map(len, parts.values())),
        found.rename(columns=_RENAMED),
        {
            name: {_RENAMED[side]: version for side, version in pair.items()}
            for name, pair in packages.items()
        },
        fresh.error if stored.status == "ok" else None,
    )


def rerun_all(warehouse: Warehouse, *, tolerance: float = TOLERANCE) -> list[Rerun]:
    """Rerun every stored run. One that failed matches if it fails again."""
    ids = warehouse.runs()["id"].tolist()
    done = []
    for number, run_id in enumerate(ids):
        warehouse.progress(f"Recomputing run {run_id}", number / len(ids))
        done.append(rerun(warehouse, run_id, tolerance=tolerance))
    return done
