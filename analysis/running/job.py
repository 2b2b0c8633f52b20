"""A run between the reading of its inputs and its fit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

from analysis.contract.registry import find_model
from analysis.contract.result import Result, Status
from analysis.contract.settings import Settings
from analysis.contract.verdict import summarised, warnings_of
from analysis.outside.scripts.declaration import Script
from analysis.outside.scripts.outputs import Tables
from analysis.running.packages import package_versions
from warehouse.store.database import now
from warehouse.store.runs import Run


@dataclass(frozen=True)
class InheritedCheck:
    """A doubt about an upstream run, under the `name` and `message` that it has below."""

    name: str
    status: Status
    message: str


@dataclass(frozen=True, kw_only=True)
class Job:
    """All that a fit needs. It holds no connection, so it can go to another process or machine."""

    model: str
    script: Script | None
    settings: Settings
    seed: int
    inputs: Any  # what the model's `read` returned
    error: str | None  # why the inputs could not be read
    inherited: list[InheritedCheck]

    # The rest is only recorded with the run.
    name: str | None
    note: str | None
    stock: str
    data_version: int
    as_of: int | None
    simulated: bool
    views: tuple[str, ...]  # those that were read
    upstream: tuple[int, ...]  # run ids
    run_by: str
    started_at: datetime

    def as_run(self, result: Result | Tables, error: str | None = None) -> Run:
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
            as_of=self.as_of,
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
        if self.script:
            headline = tuple(self.script.declared.headline)
            return summarised(
                replace(run, origin="script", headline=headline, files=self.script.files)
            )
        return summarised(replace(run, headline=find_model(self.model).headline))


def inherited_checks(upstream: Sequence[Run]) -> list[InheritedCheck]:
    """The failures and the serious warnings of the `upstream` runs, once each.

    A run that is built on those is no surer than they are.
    """
    inherited = []
    for run in upstream:
        serious = [*run.failed_checks.itertuples(), *warnings_of(run, minor=False).itertuples()]
        for check in serious:
            name, message = check.name, check.message
            if not name.startswith("upstream_"):  # or else it already names the run where it arose
                name, message = f"upstream_{name}", f"In {run.label}: {message}"
            inherited.append(InheritedCheck(name, check.status, message))
    return list(dict.fromkeys(inherited))
