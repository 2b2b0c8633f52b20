"""Lines up two runs, and the runs that each was built on."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from analysis.contract.settings import as_text
from analysis.running.runner import RunReference, settings_of
from warehouse.store.runs import Run, find_run


@dataclass(frozen=True, eq=False)
class Pair:
    """Runs that play the same part in A and in B."""

    a: Run
    b: Run
    upstream: list[Pair]
    dropped: list[Run]  # upstream runs of A's that have no counterpart
    gained: list[Run]

    def walk(self) -> Iterator[Pair]:
        """Upstream first, in the order that the runs were made."""
        for pair in self.upstream:
            yield from pair.walk()
        yield self

    @property
    def views(self) -> list[str]:
        return sorted({*self.a.inputs, *self.b.inputs})

    @property
    def settings(self) -> dict[str, tuple[Any, Any]]:
        """Those that differ."""
        a, b = settings_of(self.a).stored(), settings_of(self.b).stored()
        return {name: (a.get(name), b.get(name)) for name in a | b if a.get(name) != b.get(name)}


def pair_up(connection: sa.Connection, a: RunReference, b: RunReference) -> Pair:
    first, second = find_run(connection, a), find_run(connection, b)
    dropped, gained = (
        [find_run(connection, each) for each in run.upstream] for run in (first, second)
    )
    matches = {}
    # Several runs of one model are told apart by being the same run, then by name, then by order.
    for alike in ("id", "name", "model"):
        for own in list(dropped):
            same = (
                run
                for run in gained
                if run.model == own.model and getattr(run, alike) == getattr(own, alike)
            )
            if other := next(same, None):
                dropped.remove(own)
                gained.remove(other)
                matches[own.id] = other
    upstream = [pair_up(connection, own, matches[own]) for own in first.upstream if own in matches]
    return Pair(first, second, upstream, dropped, gained)


def from_to(old: Any, new: Any) -> str:
    return " → ".join("none" if value in (None, []) else as_text(value) for value in (old, new))
