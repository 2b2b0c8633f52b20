"""Brings a warehouse up to date with a recipe, doing only what is not yet done."""

from __future__ import annotations

import hashlib
import json
import os
from collections import deque
from collections.abc import Callable
from concurrent.futures import BrokenExecutor
from dataclasses import dataclass, field
from pathlib import Path
from time import monotonic
from typing import Any, Literal

import sqlalchemy as sa

from analysis.running.recipes import LoadStep, Recipe, RunStep, read_recipe
from analysis.running.runner import Request, prepare, settings_of
from analysis.running.simulation import simulated_tables
from analysis.running.workers import Workers, workers
from warehouse.api import Warehouse, database_of
from warehouse.engine.portable import fold
from warehouse.errors import ChokkaError
from warehouse.loading.formats.sources import fingerprint
from warehouse.loading.request import LoadResult
from warehouse.store.database import resolve_version
from warehouse.store.recipe_loads import last_read, record_read
from warehouse.store.runs import Run, find_run, newest_named, save_runs
from warehouse.store.versions import row_changes

Outcome = Literal["loaded", "fitted", "up to date", "failed", "skipped"]

_READ_AHEAD = 6  # runs
_STORE_EVERY = 1.5  # seconds


@dataclass(frozen=True)
class Step:
    name: str
    outcome: Outcome
    load: LoadResult | None = None
    run: Run | None = None
    reason: str | None = None

    def to_dict(self) -> dict[str, Any]:
        said = {"name": self.name, "outcome": self.outcome, "reason": self.reason}
        return said | (
            {"id": self.run.id} if self.run else self.load.to_dict() if self.load else {}
        )


@dataclass
class Applied:
    recipe: Recipe
    loads: list[Step] = field(default_factory=list)
    runs: list[Step] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        return not any(step.outcome in ("failed", "skipped") for step in self.runs)

    def to_dict(self) -> dict[str, Any]:
        steps = {
            part: [step.to_dict() for step in getattr(self, part)] for part in ("loads", "runs")
        }
        return {"title": self.recipe.title, "ok": self.ok, **steps}


def apply(
    warehouse: Warehouse,
    recipe: str | os.PathLike[str],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
) -> Applied:
    """Do a recipe's loads, then its runs, skipping those that are up to date.

    A run that fails is stored, and only the runs that build on it are skipped. With `jobs` over 1, call this
    under `if __name__ == "__main__":`, as the workers import your script.
    """
    applied = Applied(read_recipe(recipe))
    with workers(jobs, scheduler, warehouse.progress) as pool:
        for load in applied.recipe.load:
            applied.loads += _load(warehouse, load, applied.recipe.stock)
        try:
            applied.runs = _Runs(warehouse, applied.recipe, pool).do()
        except BrokenExecutor as error:
            raise _lost_worker(error) from error
    return applied


def _lost_worker(error: BaseException) -> ChokkaError:
    return ChokkaError(
        f"A worker stopped before its fit was done ({type(error).__name__}). The runs that finished are stored; "
        "apply the recipe again to do the rest. If memory ran out, use fewer jobs."
    )


def _load(warehouse: Warehouse, step: LoadStep, stock: str | None) -> list[Step]:
    given = {name.replace("-", "_"): value for name, value in (step.model_extra or {}).items()}
    options = {"stock": stock} | given
    names = [Path(file).name for file in step.file]
    label = f"{step.kind} from {', '.join(names) or 'simulation'}"
    identity = _digest(
        [step.kind, names, {name: value for name, value in options.items() if name != "note"}]
    )
    contents = _digest([step.simulate, *map(fingerprint, step.file)])
    database = database_of(warehouse)
    if last_read(database, identity) == contents:
        return [Step(label, "up to date")]
    if step.simulate is None:
        results = [warehouse.load(step.kind, *step.file, **options)]
    else:
        settings = dict(step.simulate)
        seed = settings.pop("seed", 0)
        results = []
        for kind, table in simulated_tables(step.kind, settings, seed).items():
            table.attrs["name"] = f"simulated {kind}, seed {seed}"
            own = {"fleet": options.get("fleet") or options["stock"], "replace": True}
            results.append(warehouse.load(kind, table, **options | own))
    if not options.get("dry_run"):
        record_read(database, identity, contents)
    return [
        Step(
            f"{each.kind} from {', '.join(each.files)}",
            "loaded" if each.changed else "up to date",
            load=each,
        )
        for each in results
    ]


def _digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()


class _Runs:
    """Starts runs in the recipe's order and stores them in that order, however many are under way.

    Opening the warehouse takes longer than a quick fit, so runs are read, and quick ones stored, several at a time.
    """

    def __init__(self, warehouse: Warehouse, recipe: Recipe, pool: Workers) -> None:
        self.database, self.progress = database_of(warehouse), warehouse.progress
        self.recipe, self.pool = recipe, pool
        self.queued = deque(recipe.run)
        self.requests: dict[str | None, Request] = {}
        self.waiting: dict[str, Callable[[], Run]] = {}
        self.done: dict[str, Step] = {}

    def do(self) -> list[Step]:
        while self.queued or self.waiting:
            if self._can_start() and len(self.waiting) <= self.pool.size:
                with self.database.reading() as connection:
                    while self._can_start() and len(self.waiting) < self.pool.size + _READ_AHEAD:
                        self._start(connection, self.queued.popleft())
            self._finish_some()
        return [self.done[step.name] for step in self.recipe.run]

    def _can_start(self) -> bool:
        return bool(self.queued) and not any(
            name in self.waiting for name in self.queued[0].upstream
        )

    def _start(self, connection: sa.Connection, step: RunStep) -> None:
        ours = {name: self.done[name] for name in step.upstream if name in self.done}
        for name in (name for name, each in ours.items() if each.outcome in ("failed", "skipped")):
            self.done[step.name] = Step(
                step.name, "skipped", reason=f'It builds on "{name}", which has no result.'
            )
            return
        self.progress(f"Preparing {step.name}", len(self.done) / len(self.recipe.run))
        try:
            upstream = [
                (name in ours and ours[name].run) or find_run(connection, name)
                for name in step.upstream
            ]
            request = self.requests[step.name] = Request(
                **step.model_dump(include={"model", "name", "note", "seed", "as_of"}),
                settings=step.parsed,
                stock=step.stock or (upstream[0].stock if upstream else self.recipe.stock),
                upstream=tuple(upstream),
            )
            if current := _current_run(connection, request):
                self.done[step.name] = Step(step.name, "up to date", run=current)
            else:
                self.waiting[step.name] = self.pool.start(prepare(connection, request))
        except ChokkaError as error:
            self.done[step.name] = Step(step.name, "failed", reason=str(error))

    def _finish_some(self) -> None:
        finished: list[Run] = []
        deadline = monotonic() + _STORE_EVERY
        try:
            while self.waiting and monotonic() < deadline:
                name = next(iter(self.waiting))
                self.progress(
                    f"Fitting {name}", (len(self.done) + len(finished)) / len(self.recipe.run)
                )
                finished.append(self.waiting.pop(name)())
        except Exception as error:  # `compute` raises nothing, so this is the worker or the cluster
            raise _lost_worker(error) from error
        finally:
            for run in save_runs(self.database, finished, self._twin) if finished else ():
                outcome: Outcome = "fitted" if run.status == "ok" else "failed"
                self.done[str(run.name)] = Step(str(run.name), outcome, run=run, reason=run.error)

    def _twin(self, connection: sa.Connection, run: Run) -> Run | None:
        return _current_run(connection, self.requests[run.name])


def _current_run(connection: sa.Connection, request: Request) -> Run | None:
    """The newest run of the request's name, if it asked the same of the same data."""
    if (run_id := newest_named(connection, str(request.name))) is None:
        return None
    run = find_run(connection, run_id)
    asked = (
        request.model,
        fold(request.stock or ""),
        request.seed,
        tuple(each.id for each in request.upstream),
    )
    if (run.model, fold(run.stock), run.seed, run.upstream) != asked or settings_of(
        run
    ) != request.settings:
        return None
    version = resolve_version(connection, request.as_of)
    changed = any(
        row_changes(connection, view, run.stock, run.data_version, version) for view in run.inputs
    )
    return None if changed else run
