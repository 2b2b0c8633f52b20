"""Runs any model: read the inputs, let go of the warehouse, fit, and store what happened."""

from __future__ import annotations

import os
import platform
import tomllib
import traceback
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cache
from importlib import metadata
from typing import Any

import numpy as np
import sqlalchemy as sa
from threadpoolctl import threadpool_limits

from analysis.contract.model import Context
from analysis.contract.registry import find_model
from analysis.contract.result import Result
from analysis.contract.settings import Settings
from warehouse.api import Warehouse, database_of
from warehouse.errors import DataError, FitError, UsageError, listed
from warehouse.loading.formats.sources import readable
from warehouse.progress import Progress, silent
from warehouse.store.database import now, resolve_version, user_name
from warehouse.store.runs import Run, find_run, save_runs
from warehouse.store.snapshot import Snapshot, find_stock

RunReference = Run | int | str

_PACKAGES = ("chokka", "numpy", "scipy", "pandas", "duckdb", "sqlalchemy", "pydantic")


class RunFailed(FitError):
    """A run failed, and was stored with its reason as `run`."""

    def __init__(self, run: Run) -> None:
        super().__init__(f"{run.error} (Stored as failed run {run.id}.)")
        self.run = run


@dataclass(frozen=True, kw_only=True)
class Request:
    model: str
    settings: Settings
    stock: str | None = None  # by default, that of the first upstream run
    upstream: tuple[Run, ...] = ()
    as_of: int | None = None
    seed: int = 0
    name: str | None = None
    note: str | None = None


@dataclass(frozen=True)
class Job:
    """A run with its inputs read. It needs no database, so it can go to another process or machine."""

    model: str
    settings: Settings
    inputs: Any
    error: str | None  # why the inputs could not be read
    inherited: list[tuple[str, str]]  # the failed checks of upstream runs
    record: dict[str, Any]  # the fields of the Run that are known already
    started_at: datetime


def run(
    warehouse: Warehouse,
    model: str,
    *,
    stock: str | None = None,
    name: str | None = None,
    note: str | None = None,
    as_of: int | None = None,
    from_runs: RunReference | Sequence[RunReference] = (),
    config: str | os.PathLike[str] | None = None,
    seed: int = 0,
    **settings: Any,
) -> Run:
    """Fit a model and store the run. Other keywords are its settings, which win over a `config` TOML file.

    A run that fails is stored too, and raises RunFailed.
    """
    parsed = find_model(model).settings.parse(_read_config(config) | settings)
    references = [from_runs] if isinstance(from_runs, Run | int | str) else from_runs
    database = database_of(warehouse)
    with database.reading() as connection:
        upstream = tuple(find_run(connection, each) for each in references)
        warehouse.progress(f"Reading the inputs of {model}", None)
        request = Request(
            model=model,
            settings=parsed,
            stock=stock,
            upstream=upstream,
            as_of=as_of,
            seed=seed,
            name=name,
            note=note,
        )
        job = prepare(connection, request)
    warehouse.progress(f"Fitting {model}", None)
    [stored] = save_runs(database, [compute(job, warehouse.progress)])
    if stored.status == "failed":
        raise RunFailed(stored)
    return stored


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    try:
        return tomllib.loads(readable(path).read_text(encoding="utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeError) as error:
        raise UsageError(
            f"{path} is not valid TOML in UTF-8: {error}. Correct it and try again."
        ) from None


def _read_config(path: str | os.PathLike[str] | None) -> dict[str, Any]:
    values = read_toml(path) if path else {}
    if list(values) == ["settings"] and isinstance(values["settings"], dict):
        values = values["settings"]
    return {name.replace("-", "_"): value for name, value in values.items()}


def prepare(connection: sa.Connection, request: Request) -> Job:
    started, model = now(), find_model(request.model)
    _check_request(request)
    stock = find_stock(connection, request.stock or request.upstream[0].stock)
    for other in (run for run in request.upstream if run.stock != stock):
        raise UsageError(
            f"--from {other.label} is of {other.stock}, not {stock}. Name a run of {stock}."
        )
    snapshot = Snapshot(
        connection, stock, resolve_version(connection, request.as_of), request.upstream
    )
    inputs = error = None
    try:
        inputs = model.read(snapshot, request.settings)
    except (DataError, FitError) as problem:
        error = str(problem)
    record = {
        "name": request.name,
        "note": request.note,
        "stock": stock,
        "seed": request.seed,
        "data_version": snapshot.version,
        "simulated": snapshot.simulated,
        "inputs": tuple(sorted(snapshot.inputs)),
        "upstream": tuple(run.id for run in request.upstream),
        "run_by": user_name(),
    }
    inherited = [
        (name, message)
        if name.startswith("upstream_")
        else (f"upstream_{name}", f"In {run.label}: {message}")
        for run in request.upstream
        for name, message in run.failed_checks[["name", "message"]].itertuples(index=False)
    ]
    return Job(
        model.name, request.settings, inputs, error, list(dict.fromkeys(inherited)), record, started
    )


def _check_request(request: Request) -> None:
    model = find_model(request.model)
    wanted = " or ".join(model.builds_on)
    if request.name is not None and (request.name.isdecimal() or not request.name.strip()):
        raise UsageError(
            f'A run cannot be named "{request.name}", which would pass for an id. Add a letter.'
        )
    if not 0 <= request.seed < 2**63:
        raise UsageError("--seed must be a whole number, zero or more.")
    if model.needs_upstream and not request.upstream:
        raise UsageError(f"{model.name} builds on a {wanted} run. Name one with --from RUN.")
    if not request.stock and not request.upstream:
        raise UsageError("Say which stock to assess with --stock NAME.")
    if len({id(run) if not run.id else run.id for run in request.upstream}) < len(request.upstream):
        raise UsageError(f"--from names a run twice: {listed(run.id for run in request.upstream)}.")
    for run in request.upstream:
        if run.model not in model.builds_on:
            instead = f"builds on {wanted}" if wanted else "builds on no other run"
            raise UsageError(
                f"--from {run.label} is a {run.model} run, but {model.name} {instead}."
            )
        if run.status != "ok":
            raise UsageError(
                f"--from {run.label} failed, so nothing can be built on it: {run.error}"
            )


def compute(job: Job, progress: Progress = silent) -> Run:
    """Fit a job. Whatever goes wrong in the fit becomes a failed run."""
    model, result, error = find_model(job.model), Result(), job.error
    if error is None:
        try:
            # One thread gives the same sums on any machine, and leaves the other cores to other jobs.
            with threadpool_limits(1), np.errstate(all="ignore"):
                result = model.fit(job.inputs, job.settings, Context(job.record["seed"], progress))
            for name, message in job.inherited:
                result.add_check(name, "fail", message)
        except (DataError, FitError, UsageError) as problem:
            error = str(problem)
        except MemoryError:
            error = (
                "The fit ran out of memory. Ask for fewer replicates, scenarios or factor levels."
            )
        except Exception as problem:
            place = traceback.extract_tb(problem.__traceback__)[-1]
            error = (
                f"The fit stopped with {type(problem).__name__}: {problem} "
                f"({os.path.basename(place.filename)}, line {place.lineno}). Please report this as a bug."
            )
    return Run(
        **job.record,
        model=model.name,
        settings=job.settings.stored(),
        status="failed" if error else "ok",
        error=error,
        packages=package_versions(),
        started_at=job.started_at,
        finished_at=now(),
        estimates=result.estimates,
        series=result.series,
        draws=result.draws,
        checks=result.checks,
    )


@cache
def package_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _PACKAGES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            versions[name] = "not installed"
    return versions


def settings_of(run: Run, values: Mapping[str, Any] | None = None) -> Settings:
    """A run's settings, with defaults for any that its model has gained since."""
    return find_model(run.model).settings.parse(run.settings if values is None else values)
