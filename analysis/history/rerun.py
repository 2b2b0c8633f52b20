"""Recomputes a stored run from its data version, settings and seed."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import sqlalchemy as sa

from analysis.contract.registry import settings_of
from analysis.history.compare import COLUMNS, TOLERANCE, different_packages
from analysis.history.releases import ReleaseChange, compare_recomputed, newly_failed_checks
from analysis.history.stored_code import ask_leave, script_of
from analysis.outside.scripts.declaration import Script
from analysis.running.request import Request, RunReference
from analysis.running.runner import compute, prepare
from warehouse.api import Warehouse, database_of
from warehouse.errors import UsageError
from warehouse.schema.runs import runs
from warehouse.store.runs import RESULT_TABLES, Run, find_run, records

MOST_LISTED = 200  # differences, in JSON
_SIDES = {"a": "stored", "b": "recomputed"}


@dataclass(frozen=True)
class Rerun:
    """How a stored run compares with the same run computed again.

    Args:
        id: The stored run's id.
        name: Its name, if it has one.
        simulated: Whether it rests on simulated data.
        tolerance: The relative difference up to which two numbers were taken as the same.
        compared: How many stored rows of results were compared.
        differences: A row for each value that differs, with the columns part, name, at, column,
            stored and recomputed.
        packages: The "stored" and "recomputed" versions of each package whose version differs.
        error: Why the run can no longer be computed, if it cannot.
        now_failing: The message of each check that it would now fail, and did not when stored.
        release_changes: For a run of another release, the results, checks and settings that this
            one adds or rewords. Each has a `part`, `name`, `change`, `stored` and `recomputed`.
            They are no mismatch.
    """

    id: int
    name: str | None
    simulated: bool
    tolerance: float
    compared: int
    differences: pd.DataFrame
    packages: dict[str, dict[str, str | None]]
    error: str | None
    now_failing: dict[str, str] = field(default_factory=dict)
    release_changes: list[ReleaseChange] = field(default_factory=list)

    @property
    def matches(self) -> bool:
        """Whether the run was computed again, with the same results."""
        return self.differences.empty and self.error is None

    def to_dict(self) -> dict[str, Any]:
        """The comparison in plain types, as --json prints it."""
        record = {"matches": self.matches, "now_failing": self.now_failing} | vars(self)
        record["release_changes"] = [vars(change) for change in self.release_changes]
        record["differences"] = records(self.differences.head(MOST_LISTED))
        record["different"] = len(self.differences)
        return record


def rerun(
    warehouse: Warehouse,
    run: RunReference,
    *,
    tolerance: float = TOLERANCE,
    run_stored_code: bool = False,
) -> Rerun:
    """Recompute a run on the stored runs that it was built on, and compare. Nothing is stored.

    Args:
        warehouse: Where the run is stored.
        run: A Run, an id or a name.
        tolerance: The relative difference up to which two numbers are the same.
        run_stored_code: Allow a script that is stored with the run to be executed. It is shown
            first.
    """
    with database_of(warehouse).reading() as connection:
        stored = find_run(connection, run)
        if stored.origin == "imported":
            raise UsageError(
                f"{stored.label.capitalize()} was imported, so chokka cannot recompute it. "
                "To check it, import its source again: the same file adds nothing."
            )
        script = script_of(connection, stored)
        if script:
            ask_leave([(stored, script)], run_stored_code)
        try:
            job = prepare(connection, _request_of(connection, stored, script))
        except UsageError as error:
            return _refused(stored, tolerance, str(error))
    fresh = compute(job, warehouse.progress)
    return _compared(stored, fresh, tolerance)


def rerun_all(
    warehouse: Warehouse, *, tolerance: float = TOLERANCE, run_stored_code: bool = False
) -> list[Rerun]:
    """Rerun every stored run but those that were imported. A failure matches if it fails again.

    Args:
        warehouse: Where the runs are stored.
        tolerance: The relative difference up to which two numbers are the same.
        run_stored_code: Allow stored scripts to be executed. Without it, their runs are left out.
    """
    left_out = set().union(*not_rerun(warehouse, run_stored_code).values())
    ids = [run_id for run_id in warehouse.runs()["id"].tolist() if run_id not in left_out]
    reruns = []
    for number, run_id in enumerate(ids):
        warehouse.progress(f"Recomputing run {run_id}", number / len(ids))
        again = rerun(warehouse, run_id, tolerance=tolerance, run_stored_code=run_stored_code)
        reruns.append(again)
    return reruns


def not_rerun(warehouse: Warehouse, run_stored_code: bool) -> dict[str, list[int]]:
    """The ids that `rerun_all` leaves out of a `warehouse`, by origin, given `run_stored_code`."""
    origins = ["imported"] if run_stored_code else ["imported", "script"]
    query = sa.select(runs.c.id).order_by(runs.c.id)
    with database_of(warehouse).reading() as connection:
        return {
            origin: list(connection.scalars(query.where(runs.c.origin == origin)))
            for origin in origins
        }


def _request_of(connection: sa.Connection, stored: Run, script: Script | None) -> Request:
    return Request(
        model=stored.model,
        script=script,
        settings=settings_of(stored),
        stock=stored.stock,
        upstream=tuple(find_run(connection, run_id) for run_id in stored.upstream),
        as_of=stored.data_version,
        seed=stored.seed,
    )


def _refused(stored: Run, tolerance: float, error: str) -> Rerun:
    """For a run whose request is no longer valid, as when its model has lost a setting."""
    return Rerun(
        id=stored.id,
        name=stored.name,
        simulated=stored.simulated,
        tolerance=tolerance,
        compared=0,
        differences=pd.DataFrame(columns=COLUMNS).rename(columns=_SIDES),
        packages={},
        error=error,
    )


def _compared(stored: Run, fresh: Run, tolerance: float) -> Rerun:
    packages = {}
    for name, versions in different_packages(stored, fresh).items():
        packages[name] = {"stored": versions["a"], "recomputed": versions["b"]}

    found, release_changes = compare_recomputed(stored, fresh, tolerance)
    return Rerun(
        id=stored.id,
        name=stored.name,
        simulated=stored.simulated or fresh.simulated,
        tolerance=tolerance,
        compared=sum(len(getattr(stored, part)) for part in RESULT_TABLES),
        differences=found.rename(columns=_SIDES),
        packages=packages,
        error=fresh.error if stored.status == "ok" else None,
        now_failing=newly_failed_checks(stored, fresh),
        release_changes=release_changes,
    )
