"""The way of a run, for any model.

1. `prepare` checks a request and reads the model's inputs at one data version.
2. The warehouse is let go, so that a long fit keeps nobody waiting.
3. `compute` fits the model, here or in a worker. A fit that fails gives a failed run.
4. `save_runs` stores the run, whole, whether it failed or not.

`run` does all four. A recipe does them for many runs; `rerun` and `bridge` leave out the last.
"""

from __future__ import annotations

import os
import traceback
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import sqlalchemy as sa

from analysis.contract.model import Context
from analysis.contract.registry import find_model
from analysis.contract.result import Result
from analysis.outside.scripts.declaration import Script
from analysis.outside.scripts.execution import execute
from analysis.outside.scripts.inputs import read_inputs
from analysis.running.config import read_config
from analysis.running.job import InheritedCheck, Job, inherited_checks
from analysis.running.request import Request, RunReference, as_list, check_request, choose
from analysis.running.staleness import on_other_data
from analysis.running.threads import one_thread
from warehouse.api import Warehouse, database_of
from warehouse.errors import DataError, FitError, UsageError
from warehouse.progress import Progress, silent
from warehouse.store.database import now, resolve_version, user_name
from warehouse.store.runs import Run, find_run, require_room_for_runs, save_runs
from warehouse.store.snapshot import Snapshot, find_stock


class RunFailed(FitError):
    """A run failed, and was stored with its reason.

    Args:
        run: The stored run, which is kept as the attribute `run`.
    """

    def __init__(self, run: Run) -> None:
        gap = "\n" if "\n" in str(run.error) else " "
        super().__init__(f"{run.error}{gap}(Stored as failed run {run.id}.)")
        self.run = run


def run(
    warehouse: Warehouse,
    model: str | os.PathLike[str],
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
    """Fit a model, and store and return the run.

    Args:
        warehouse: Where the data are read and the run is stored.
        model: Its name, such as "production"; or the path of a model file, which ends in .toml.
        stock: The stock to assess; by default, that of the first of `from_runs`.
        name: A name to find the run by. It then means this run, and no longer an earlier one.
        note: Any text to keep with the run.
        as_of: The data version to read; by default, the newest. Later loads do not make such a
            run stale.
        from_runs: One or more runs to build on, each a Run, an id or a name.
        config: A TOML file of settings.
        seed: A whole number, zero or more, from which every random draw follows.
        **settings: The model's own, in the units that `chokka run MODEL --help` gives. They win
            over those in `config`.

    Raises:
        RunFailed: If the data do not suit the model or the fit fails. That run is stored too.
    """
    chosen = choose(os.fspath(model))
    from_file = read_config(config) if config else {}
    parsed = chosen.parse(from_file | settings)

    database = database_of(warehouse)
    with database.reading() as connection:
        request = Request(
            model=chosen.name,
            script=chosen.script,
            settings=parsed,
            stock=stock,
            upstream=tuple(find_run(connection, each) for each in as_list(from_runs)),
            as_of=as_of,
            seed=seed,
            name=name,
            note=note,
        )
        warehouse.progress(f"Reading the inputs of {chosen.name}", None)
        job = prepare(connection, request)

    require_room_for_runs(database)
    warehouse.progress(f"Fitting {chosen.name}", None)
    fitted = compute(job, warehouse.progress)

    [stored] = save_runs(database, [fitted])
    if stored.status == "failed":
        raise RunFailed(stored)
    return stored


def prepare(connection: sa.Connection, request: Request) -> Job:
    """Check a `request`, and read its inputs through the `connection`.

    A wrong request raises. Data that do not suit the model give a job that will fail.
    """
    started_at = now()
    check_request(request)

    stock = find_stock(connection, request.stock or request.upstream[0].stock)
    for upstream in request.upstream:
        if upstream.stock != stock:
            raise UsageError(
                f"--from {upstream.label} is of {upstream.stock}, not {stock}. "
                f"Name a run of {stock}."
            )

    version = resolve_version(connection, request.as_of)
    snapshot = Snapshot(connection, stock, version, request.upstream)
    inputs: Any = None
    error = None
    try:
        if request.script:
            inputs = read_inputs(snapshot, request.script.declared.reads)
        else:
            inputs = find_model(request.model).read(snapshot, request.settings)
    except (DataError, FitError) as problem:
        error = str(problem)

    upstream_ids = tuple(upstream.id for upstream in request.upstream)
    inherited = inherited_checks(request.upstream)
    for message in on_other_data(connection, upstream_ids, version):
        inherited.append(InheritedCheck("upstream_data", "warn", message))

    return Job(
        model=request.model,
        script=request.script,
        settings=request.settings,
        seed=request.seed,
        inputs=inputs,
        error=error,
        inherited=list(dict.fromkeys(inherited)),
        name=request.name,
        note=request.note,
        stock=stock,
        data_version=snapshot.version,
        as_of=request.as_of,
        simulated=snapshot.simulated,
        views=tuple(sorted(snapshot.inputs)),
        upstream=upstream_ids,
        run_by=user_name(),
        started_at=started_at,
    )


def compute(job: Job, progress: Progress = silent) -> Run:
    """Fit a `job`, telling `progress` how it goes. Whatever goes wrong becomes a failed run."""
    if job.error is not None:
        return job.as_run(Result(), job.error)

    try:
        if job.script:
            return _execute(job, job.script)
        return _fit(job, progress)
    except Exception as problem:
        return job.as_run(Result(), _reason(problem))


def _fit(job: Job, progress: Progress) -> Run:
    model = find_model(job.model)
    with one_thread(), np.errstate(all="ignore"):
        result = model.fit(job.inputs, job.settings, Context(job.seed, progress))
    for check in job.inherited:
        result.add_check(check.name, check.status, check.message)
    return job.as_run(result)


def _execute(job: Job, script: Script) -> Run:
    outcome = execute(script, job.inputs, job.settings.stored(), job.seed)
    added = Result()
    for name, message in outcome.doubts.items():
        added.add_check(name, "warn", message)
    for check in job.inherited:
        added.add_check(check.name, check.status, check.message)

    run = job.as_run(outcome.results(added), outcome.error)
    program = {"program": outcome.version} if outcome.version else {}
    return replace(run, files=(*run.files, *outcome.files), packages=program | run.packages)


def _reason(problem: Exception) -> str:
    """What a failed run says of the exception that stopped its fit."""
    if isinstance(problem, DataError | FitError | UsageError):
        return str(problem)
    if isinstance(problem, MemoryError):
        return "The fit ran out of memory. Ask for fewer replicates, scenarios or factor levels."
    if isinstance(problem, OSError):
        return f"{problem.filename or 'A file'} could not be used: {problem.strerror or problem}."
    place = traceback.extract_tb(problem.__traceback__)[-1]
    file = os.path.basename(place.filename)
    return (
        f"The fit stopped with {type(problem).__name__}: {problem} "
        f"({file}, line {place.lineno}). Please report this as a bug."
    )
