"""From run A to run B one difference at a time, refitting at each step."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import pandas as pd
import sqlalchemy as sa

from analysis.contract.registry import headline
from analysis.history.compare import differences, different_packages
from analysis.history.lineage import Pair, from_to, pair_up
from analysis.running.runner import Request, RunReference, compute, prepare, settings_of
from warehouse.api import Warehouse, database_of
from warehouse.errors import FitError, NotFoundError, UsageError, choices, listed
from warehouse.store.runs import Run, records
from warehouse.store.versions import describe_versions, touching_versions

ORDER_MATTERS = (
    "Each share depends on the order of the steps: data first, load by load, then settings."
)
_MOST_TOGETHER = 4  # settings tried in combination, before moving all that remain


@dataclass(frozen=True)
class Step:
    change: str
    kind: str  # start, data, settings, upstream or software
    estimates: pd.DataFrame  # empty if the step cannot be fitted
    failed_checks: list[str]
    simulated: bool
    error: str | None = None

    def to_dict(self) -> dict[str, Any]:
        estimates = {row.pop("name"): row for row in records(self.estimates)}
        return vars(self) | {"status": "failed" if self.error else "ok", "estimates": estimates}


@dataclass(frozen=True)
class Bridge:
    a: Run
    b: Run
    steps: list[Step]  # the first is A, and the last is B
    followed: list[str]  # the estimates to show

    def values(self) -> pd.DataFrame:
        """One row a step, and one column for each estimate followed."""
        rows = [step.estimates["value"].reindex(self.followed).tolist() for step in self.steps]
        return pd.DataFrame(
            rows, index=[step.change for step in self.steps], columns=self.followed, dtype=float
        )

    def moves(self) -> pd.DataFrame:
        """How far each step moved each estimate. After a step that was not fitted, the next carries both."""
        return self.values() - self.values().ffill().shift()

    def to_dict(self) -> dict[str, Any]:
        steps = [step.to_dict() for step in self.steps]
        simulated = any(step.simulated for step in self.steps)
        return {
            "a": self.a.id,
            "b": self.b.id,
            "simulated": simulated,
            "steps": steps,
            "note": ORDER_MATTERS,
        }


@dataclass(frozen=True)
class _State:
    """How one run of the chain stands, part of the way from A's to B's."""

    stock: str
    version: int
    settings: str  # JSON
    seed: int
    rewired: bool = False  # whether it has B's upstream runs in place of those that only A has


_States = dict[Pair, _State]


def bridge(
    warehouse: Warehouse, a: RunReference, b: RunReference, *, estimates: Sequence[str] = ()
) -> Bridge:
    """Nothing is stored. `estimates` are those to show; every step holds them all."""
    with database_of(warehouse).reading() as connection:
        top = pair_up(connection, a, b)
        followed = _followed(top, [estimates] if isinstance(estimates, str) else list(estimates))
        start = {
            pair: _State(
                pair.a.stock,
                pair.a.data_version,
                json.dumps(settings_of(pair.a).stored()),
                pair.a.seed,
            )
            for pair in top.walk()
        }
        states = dict(start)
        changes = [*_data_changes(connection, top, states), *_setting_changes(top, states)]
    refit = _Refitter(warehouse, top)
    steps = [_step(f"A: {top.a.label}", "start", top.a)]
    last = refit(start) if changes else top.a
    if not _agree(top.a, last):
        steps.append(_step(_unexplained("recomputing A", top.a, last), "software", last))
    for number, (change, kind, state) in enumerate(changes):
        warehouse.progress(f"Refitting after {change}", number / len(changes))
        last = refit(state)
        steps.append(_step(change, kind, last))
    if not _agree(top.b, last):
        steps.append(
            _step(_unexplained("the rest of the way to B", top.b, last), "software", top.b)
        )
    elif changes:
        steps[-1] = _step(steps[-1].change, steps[-1].kind, top.b)
    return Bridge(top.a, top.b, steps, followed)


def _followed(top: Pair, wanted: list[str]) -> list[str]:
    if top.a.model != top.b.model:
        raise UsageError(
            f"{top.a.label} is {top.a.model} and {top.b.label} is {top.b.model}. A bridge joins two runs of one "
            "model; `chokka diff` compares any two."
        )
    for run in (run for run in (top.a, top.b) if run.error):
        raise FitError(f"{run.label} failed, so it has no result to bridge: {run.error}")
    known = list(dict.fromkeys([*top.a.estimates.index, *top.b.estimates.index]))
    for name in (name for name in wanted if name not in known):
        raise NotFoundError(f'Neither run has an estimate "{name}". {choices(name, known)}')
    names = wanted or list(dict.fromkeys([*headline(top.a), *headline(top.b)]))
    a, b = (run.estimates["value"].reindex(names) for run in (top.a, top.b))
    moved = [name for name in names if abs(a[name] - b[name]) > 1e-9 * abs(a[name])]
    return list(dict.fromkeys(wanted)) or (moved or names)[:3]


def _step(change: str, kind: str, run: Run) -> Step:
    return Step(
        change, kind, run.estimates, list(run.failed_checks["name"]), run.simulated, run.error
    )


def _agree(stored: Run, fresh: Run) -> bool:
    found = differences(stored, fresh)
    return not found["part"].isin(["run", "estimates"]).any()


def _unexplained(what: str, stored: Run, fresh: Run) -> str:
    versions = [
        f"{name} {pair['a']}, now {pair['b']}"
        for name, pair in different_packages(stored, fresh).items()
    ]
    return f"{what}, which no data or setting explains ({listed(versions) or 'see `chokka rerun`'})"


def _data_changes(
    connection: sa.Connection, top: Pair, states: _States
) -> Iterator[tuple[str, str, _States]]:
    """Each load that touched what any run of the chain reads, put in or, if B is the older, taken out."""
    loads: dict[tuple[bool, int], list[Pair]] = {}
    for pair in top.walk() if top.a.stock == top.b.stock else ():
        old, new = pair.a.data_version, pair.b.data_version
        for view in pair.views:
            for version in touching_versions(
                connection, view, pair.a.stock, min(old, new), max(old, new)
            ):
                loads.setdefault((new < old, version if new > old else -version), []).append(pair)
    described = describe_versions(connection)
    for (backwards, version), pairs in sorted(loads.items(), key=lambda item: item[0]):
        for pair in pairs:
            states[pair] = replace(states[pair], version=abs(version) - backwards)
        yield ("without " * backwards + described[abs(version)], "data", dict(states))
    for pair in top.walk():
        states[pair] = replace(states[pair], stock=pair.b.stock, version=pair.b.data_version)
    if top.a.stock != top.b.stock:
        yield f"stock: {from_to(top.a.stock, top.b.stock)}", "data", dict(states)


def _setting_changes(top: Pair, states: _States) -> Iterator[tuple[str, str, _States]]:
    for pair in top.walk():
        of = f"{pair.a.model} " * (pair is not top)
        if pair.dropped or pair.gained:
            states[pair] = replace(states[pair], rewired=True)
            sides = (
                listed(f"{run.model} {run.label}" for run in runs) or None
                for runs in (pair.dropped, pair.gained)
            )
            yield f"{of}built on: {from_to(*sides)}", "upstream", dict(states)
        differing = pair.settings
        while differing:
            now = json.loads(states[pair].settings)
            moved = {name: differing.pop(name) for name in _valid_move(pair, now, differing)}
            states[pair] = replace(
                states[pair], settings=json.dumps(now | {n: new for n, (_, new) in moved.items()})
            )
            said = " and ".join(f"{name}: {from_to(*both)}" for name, both in moved.items())
            yield of + said, "settings", dict(states)
        if pair.a.seed != pair.b.seed:
            states[pair] = replace(states[pair], seed=pair.b.seed)
            yield f"{of}seed: {from_to(pair.a.seed, pair.b.seed)}", "settings", dict(states)


def _valid_move(
    pair: Pair, now: dict[str, Any], differing: dict[str, tuple[Any, Any]]
) -> tuple[str, ...]:
    """The first setting that differs, with the fewest others that it needs in order to be valid."""
    first, *others = differing
    for count in range(_MOST_TOGETHER):
        for companions in combinations(others, count):
            try:
                settings_of(
                    pair.a, now | {name: differing[name][1] for name in (first, *companions)}
                )
            except UsageError:
                continue
            return first, *companions
    return tuple(differing)


class _Refitter:
    """Fits a chain in memory, and fits again only the runs that a step has reached."""

    def __init__(self, warehouse: Warehouse, top: Pair) -> None:
        self.warehouse, self.top = warehouse, top
        self.fitted: dict[tuple[object, ...], Run] = {}

    def __call__(self, states: _States, pair: Pair | None = None) -> Run:
        pair = pair or self.top
        if pair.a.id == pair.b.id:
            return pair.a
        key = (pair, *(states[each] for each in pair.walk()))
        if key not in self.fitted:
            self.fitted[key] = self._fit(states, pair)
        return self.fitted[key]

    def _fit(self, states: _States, pair: Pair) -> Run:
        state = states[pair]
        upstream = [
            *(self(states, each) for each in pair.upstream),
            *(pair.gained if state.rewired else pair.dropped),
        ]
        try:
            for run in (run for run in upstream if run.error):
                raise FitError(f"In {run.model}: {run.error}")
            request = Request(
                model=pair.a.model,
                settings=settings_of(pair.a, json.loads(state.settings)),
                stock=state.stock,
                upstream=tuple(upstream),
                as_of=state.version,
                seed=state.seed,
                name=pair.b.name,
            )
            with database_of(self.warehouse).reading() as connection:
                job = prepare(connection, request)
        except (UsageError, FitError, NotFoundError) as error:
            nothing = {
                part: getattr(pair.a, part).iloc[:0]
                for part in ("estimates", "series", "draws", "checks")
            }
            return replace(pair.a, status="failed", error=str(error), **nothing)
        return compute(job)
