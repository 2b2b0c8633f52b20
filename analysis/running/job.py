"""A run between the reading of its inputs and its fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from analysis.contract.result import Result
from analysis.contract.settings import Settings
from analysis.contract.verdict import summarised
from analysis.running.packages import package_versions
from warehouse.store.database import now
from warehouse.store.runs import Run


@dataclass(frozen=True)
class FailedCheck:
    """A check that failed in an upstream run, under the `name` and `message` that it has below."""

    name: str
    message: str


@dataclass(frozen=True, kw_only=True)
class Job:
    """All that a fit needs. It holds no connection, so it can go to another process or machine."""

    model: str
    settings: Settings
    seed: int
    inputs: Any  # what the model's `read` returned
    error: str | None  # why the inputs could not be read
    inherited: list[FailedCheck]

    # The rest is only recorded with the run.
    name: str | None
    note: str | None
    stock: str
    data_version: int
    simulated: bool
    views: tuple[str, ...]  # those that were read
    upstream: tuple[int, ...]  # run ids
    run_by: str
    started_at: datetime

    def as_run(self, result: Result, error: str | None = None) -> Run:
        """The run, not yet stored, that ends now with this `result` or for this `error`."""
        run = Run(
            name=self.name,
            note=self.note,
            model=self.model,
            stock=self.stock,
            status="failed" if error else "ok",
            error=error,
            settings=self.settings.stored(),
            seed=self.seed,
            data_version=self.data_version,
            simulated=self.simulated,
            inputs=self.views,
            upstream=self.upstream,
            packages=package_versions(),
            run_by=self.run_by,
            started_at=self.started_at,
            finished_at=now(),
            estimates=result.estimates,
            series=result.series,
            draws=result.draws,
            checks=result.checks,
        )
        return summarised(run)


def inherited_failures(upstream: Sequence[Run]) -> list[FailedCheck]:
    """The failed checks of the `upstream` runs, once each. A run built on those fails them too."""
    failures = []
    for run in upstream:
        for check in run.failed_checks.itertuples():
            if check.name.startswith("upstream_"):  # it already names the run where it arose
                failure = FailedCheck(check.name, check.message)
            else:
                failure = FailedCheck(f"upstream_{check.name}", f"In {run.label}: {check.message}")
            if failure not in failures:
                failures.append(failure)
    return failures
