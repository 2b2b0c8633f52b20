"""Lines up two runs, A and B, and the runs that each was built on."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from analysis.contract.registry import is_built_in, settings_of
from analysis.contract.settings import as_text
from analysis.history.stored_code import script_of
from analysis.outside.scripts.declaration import Script
from analysis.running.request import RunReference
from warehouse.store.runs import Run, find_run


@dataclass(frozen=True, eq=False)
class Pair:
    """Runs that play the same part in A's chain and in B's, such as their two CPUE indices."""

    a: Run
    b: Run
    upstream: list[Pair]
    dropped: list[Run]  # upstream runs of `a` that have no counterpart
    gained: list[Run]  # upstream runs of `b` that have no counterpart
    script_a: Script | None = None  # as it is stored with `a`
    script_b: Script | None = None

    def walk(self) -> Iterator[Pair]:
        """This pair and all those above it, upstream first."""
        for pair in self.upstream:
            yield from pair.walk()
        yield self

    @property
    def views(self) -> list[str]:
        """The views of data that either run read."""
        return sorted({*self.a.inputs, *self.b.inputs})

    @property
    def differing_settings(self) -> dict[str, tuple[Any, Any]]:
        """The values in `a` and in `b` of each setting that differs."""
        in_a = settings_of(self.a).stored()
        in_b = settings_of(self.b).stored()
        differing = {}
        for name in in_a | in_b:
            if in_a.get(name) != in_b.get(name):
                differing[name] = (in_a.get(name), in_b.get(name))
        return differing


def pair_up(connection: sa.Connection, a: RunReference, b: RunReference) -> Pair:
    """Read runs `a` and `b` through the `connection`, and pair the runs that they build on."""
    run_a = find_run(connection, a)
    run_b = find_run(connection, b)
    only_a = [find_run(connection, run_id) for run_id in run_a.upstream]
    only_b = [find_run(connection, run_id) for run_id in run_b.upstream]

    # Several runs of one model are told apart by being the same run, then by name, then by order.
    counterparts = {}
    for attribute in ("id", "name", "model"):
        for run in list(only_a):
            other = _first_alike(run, only_b, attribute)
            if other:
                counterparts[run.id] = other
                only_a.remove(run)
                only_b.remove(other)

    upstream = []
    for run_id in run_a.upstream:
        if run_id in counterparts:
            upstream.append(pair_up(connection, run_id, counterparts[run_id]))
    scripts = script_of(connection, run_a), script_of(connection, run_b)
    return Pair(run_a, run_b, upstream, only_a, only_b, *scripts)


def can_be_refitted(run: Run) -> bool:
    """Whether chokka has the model of a `run`, built in or stored with it."""
    return is_built_in(run) or run.origin == "script"


def _first_alike(run: Run, candidates: list[Run], attribute: str) -> Run | None:
    for other in candidates:
        one_model = (other.model, other.origin) == (run.model, run.origin)
        # Nothing lies between two imports, so the one is dropped and the other gained.
        joinable = can_be_refitted(run) or other.id == run.id
        if one_model and joinable and getattr(other, attribute) == getattr(run, attribute):
            return other
    return None


def from_to(old: Any, new: Any) -> str:
    """A change from an `old` value to a `new` one, as in "800 → 750" or "0.5 → none"."""
    return f"{_or_none(old)} → {_or_none(new)}"


def _or_none(value: Any) -> str:
    return "none" if value in (None, []) else as_text(value)
