"""Does the runs of a recipe that are not up to date."""

from collections import deque
from collections.abc import Sequence
from functools import cache
from itertools import product
from time import monotonic

import sqlalchemy as sa

from analysis.contract.registry import settings_of
from analysis.running.recipes import Recipe, RunStep
from analysis.running.request import Request, choose
from analysis.running.runner import prepare
from analysis.running.staleness import Tracer
from analysis.running.steps import NO_RESULT, Outcome, Step
from analysis.running.workers import PendingRun, Workers, lost_worker
from warehouse.api import Warehouse, database_of
from warehouse.engine.portable import fold
from warehouse.errors import ChokkaError
from warehouse.store.database import resolve_version
from warehouse.store.runs import Run, find_run, newest_named, save_runs
from warehouse.store.versions import row_changes

# Opening the warehouse takes longer than a quick fit, so runs are read and stored in batches.
_READ_AHEAD = 6  # runs, beyond those that the workers can fit at once
_STORE_EVERY = 1.5  # seconds


def up_to_date_run(connection: sa.Connection, request: Request) -> Run | None:
    """The newest run of the `request`'s name and stock, if it asked the same of the same rows."""
    run_id = newest_named(connection, str(request.name), request.stock)
    if run_id is None:
        return None
    run = find_run(connection, run_id)

    asked_the_same = (
        run.model == request.model
        and _has_same_script(run, request)
        and fold(run.stock) == fold(request.stock or "")
        and run.seed == request.seed
        and run.upstream == tuple(upstream.id for upstream in request.upstream)
        and settings_of(run) == request.settings
    )
    if not asked_the_same:
        return None

    versions = {resolve_version(connection, request.as_of)}
    if run.as_of != request.as_of:
        if run.summary is not None:
            return None
        # A run of format 0001 does not say whether it was pinned. It serves until `stale` lists it.
        versions.add(resolve_version(connection))

    for view, version in product(run.inputs, versions):
        if row_changes(connection, view, run.stock, run.data_version, version):
            return None
    return run


def _has_same_script(run: Run, request: Request) -> bool:
    if request.script is None:
        return run.origin == "fitted"
    stored = tuple(file for file in run.files if file.defines_model)
    return stored == request.script.files


def _stale_upstream(tracer: Tracer, upstream: Run) -> str | None:
    """What to refit, if an `upstream` run from outside the recipe is stale or superseded."""
    if upstream.status != "ok":
        return None
    successor = tracer.successor_of(tracer.runs[upstream.id])
    if successor.id != upstream.id:
        return (
            f"It builds on {upstream.label}, which run {successor.id} has superseded. "
            "Name that one in `from`."
        )
    causes = tracer.causes_of(upstream.id)
    if not causes:
        return None
    to_refit = dict.fromkeys([*(cause.run.label for cause in causes), upstream.label])
    return (
        f"It builds on {upstream.label}, which was made outside this recipe and is stale: "
        f"{causes[0].reason}. Refit {', then '.join(to_refit)}, and apply the recipe again. "
        f"To keep to the old data, refit with --as-of {upstream.data_version}."
    )


class RunQueue:
    """The runs of a `recipe`, on their way through a `pool` of workers into a `warehouse`.

    Each goes from `queued` to `started` to `done`. They start in the recipe's order and are stored
    in that order, so their ids are the same however many workers there are. They may build
    on the runs of the recipe's `imports`.
    """

    def __init__(
        self, warehouse: Warehouse, recipe: Recipe, pool: Workers, imports: Sequence[Step] = ()
    ) -> None:
        self.database = database_of(warehouse)
        self.progress = warehouse.progress
        self.recipe = recipe
        self.pool = pool
        self.queued = deque(recipe.run)
        self.started: dict[str, PendingRun] = {}
        self.done: dict[str, Step] = {}
        self.requests: dict[str, Request] = {}
        # What the recipe's own files hold now, though a run of other files may have that name too.
        self.imported = {
            run.name: run.id for step in imports if step.imported for run in step.imported.runs
        }
        self.choose = cache(choose)  # an edit while a sweep runs must not change its later runs

    def run_all(self) -> list[Step]:
        """Do every run, and say what became of each."""
        while self.queued or self.started:
            if self._next_is_ready() and len(self.started) <= self.pool.size:
                self._start_batch()
            self._finish_batch()
        return [self.done[step.name] for step in self.recipe.run]

    def _next_is_ready(self) -> bool:
        """Whether a run is queued, and none that it builds on is still being fitted."""
        if not self.queued:
            return False
        return all(name not in self.started for name in self.queued[0].upstream)

    def _start_batch(self) -> None:
        most = self.pool.size + _READ_AHEAD
        with self.database.reading() as connection:
            tracer = Tracer(connection)
            while self._next_is_ready() and len(self.started) < most:
                self._start(connection, tracer, self.queued.popleft())

    def _start(self, connection: sa.Connection, tracer: Tracer, step: RunStep) -> None:
        """Give a run to the workers, unless it needs no fit or cannot have one."""
        for name in step.upstream:
            if name in self.done and self.done[name].outcome in NO_RESULT:
                reason = f'It builds on "{name}", which has no result.'
                self.done[step.name] = Step(step.name, "skipped", reason=reason)
                return

        self.progress(f"Preparing {step.name}", len(self.done) / len(self.recipe.run))
        try:
            request = self._request_for(connection, step)
            for name, upstream in zip(step.upstream, request.upstream, strict=True):
                is_outside = name not in self.done and name not in self.imported
                if is_outside and (why := _stale_upstream(tracer, upstream)):
                    self.done[step.name] = Step(step.name, "skipped", reason=why)
                    return

            self.requests[step.name] = request
            stored = up_to_date_run(connection, request)
            if stored:
                self.done[step.name] = Step(step.name, "up to date", run=stored)
            else:
                job = prepare(connection, request)
                self.started[step.name] = self.pool.start(job)
        except ChokkaError as error:
            self.done[step.name] = Step(step.name, "failed", reason=str(error))

    def _request_for(self, connection: sa.Connection, step: RunStep) -> Request:
        upstream = tuple(self._find_upstream(connection, name) for name in step.upstream)
        default_stock = upstream[0].stock if upstream else self.recipe.stock
        chosen = self.choose(step.model)
        return Request(
            model=chosen.name,
            script=chosen.script,
            settings=chosen.parse(step.settings),
            stock=step.stock or default_stock,
            upstream=upstream,
            as_of=step.as_of,
            seed=step.seed,
            name=step.name,
            note=step.note,
        )

    def _find_upstream(self, connection: sa.Connection, name: str) -> Run:
        """This recipe's run of that name, or else the warehouse's."""
        step = self.done.get(name)
        if step and step.run:
            return step.run
        return find_run(connection, self.imported.get(name, name))

    def _finish_batch(self) -> None:
        """Wait a while for the oldest runs. Those that finish are stored, even after Ctrl-C."""
        finished: list[Run] = []
        deadline = monotonic() + _STORE_EVERY
        try:
            while self.started and monotonic() < deadline:
                oldest = next(iter(self.started))
                count = len(self.done) + len(finished)
                self.progress(f"Fitting {oldest}", count / len(self.recipe.run))
                wait_for_run = self.started.pop(oldest)
                finished.append(wait_for_run())
        except Exception as error:  # `compute` raises nothing, so this is the worker or the cluster
            raise lost_worker(error) from error
        finally:
            if finished:
                self._store(finished)

    def _store(self, finished: list[Run]) -> None:
        for run in save_runs(self.database, finished, self._stored_meanwhile):
            name = str(run.name)
            outcome: Outcome = "fitted" if run.status == "ok" else "failed"
            self.done[name] = Step(name, outcome, run=run, reason=run.error)

    def _stored_meanwhile(self, connection: sa.Connection, run: Run) -> Run | None:
        """The same run, if another process has stored it while this one was fitting."""
        return up_to_date_run(connection, self.requests[str(run.name)])
