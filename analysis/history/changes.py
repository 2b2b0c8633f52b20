"""The changes that lead from run A's chain to run B's, in the order that a bridge makes them.

Data go first, load by load. Then, for each run of the chain from the top down, come the runs that
it builds on, its code, its settings and its seed.
"""

import json
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import sqlalchemy as sa

from analysis.contract.registry import is_built_in, parse_settings, settings_of
from analysis.history.lineage import Pair, from_to
from analysis.history.stored_code import code_differences
from warehouse.errors import UsageError, listed
from warehouse.store.runs import Run
from warehouse.store.versions import describe_versions, touching_versions, undone_pairs

_MOST_TOGETHER = 4  # settings tried in combination, before moving all that remain


@dataclass(frozen=True)
class State:
    """How one run of the chain stands, part of the way from A's to B's."""

    stock: str
    data_version: int
    settings_json: str  # as text, so that a state can be the key to its fit
    seed: int
    has_upstream_of_b: bool = False  # those that only B has, in place of those that only A has
    has_code_of_b: bool = False

    @property
    def settings(self) -> dict[str, Any]:
        """The settings, as a run stores them."""
        return json.loads(self.settings_json)


Chain = dict[Pair, State]


@dataclass(frozen=True)
class Change:
    """One step of the way: its `description`, its `kind`, and how the `chain` stands after it."""

    description: str
    kind: str  # data, upstream, code or settings
    chain: Chain


def chain_of_a(ends: Pair) -> Chain:
    """How each run stands before any change, for the pair of A and B that are the `ends`."""
    chain = {}
    for pair in ends.walk():
        run = pair.a
        settings = json.dumps(settings_of(run).stored())
        chain[pair] = State(run.stock, run.data_version, settings, run.seed)
    return chain


def changes_between(connection: sa.Connection, ends: Pair) -> list[Change]:
    """Every change from A to B, which are the `ends`. Loads are read through the `connection`."""
    route = _Route(ends)
    route.change_data(connection)
    for pair in ends.walk():
        route.change_upstream(pair)
        route.change_code(pair)
        route.change_settings(pair)
        route.change_seed(pair)
    return route.changes


class _Route:
    """Moves a chain from A towards B, and keeps a copy of it after each change."""

    def __init__(self, ends: Pair) -> None:
        self.ends = ends
        self.chain = chain_of_a(ends)
        self.changes: list[Change] = []

    def change_data(self, connection: sa.Connection) -> None:
        old_stock = self.ends.a.stock
        new_stock = self.ends.b.stock
        if old_stock == new_stock:
            self._change_loads(connection)
        # Between runs of one stock, any versions that remain touched nothing that was read.
        for pair in self.ends.walk():
            self._move(pair, stock=pair.b.stock, data_version=pair.b.data_version)
        if old_stock != new_stock:
            self._record(f"stock: {from_to(old_stock, new_stock)}", "data")

    def _change_loads(self, connection: sa.Connection) -> None:
        """Put in each load that only B saw, oldest first. Take out A's own, newest first."""
        put_in: dict[int, list[Pair]] = defaultdict(list)
        taken_out: dict[int, list[Pair]] = defaultdict(list)
        for pair in self.ends.walk():
            b_is_newer = pair.b.data_version > pair.a.data_version
            loads = put_in if b_is_newer else taken_out
            for version in _loads_between(connection, pair):
                loads[version].append(pair)

        descriptions = describe_versions(connection)
        for version in sorted(put_in):
            for pair in put_in[version]:
                self._move(pair, data_version=version)
            self._record(descriptions[version], "data")
        for version in sorted(taken_out, reverse=True):
            for pair in taken_out[version]:
                self._move(pair, data_version=version - 1)
            self._record(f"without {descriptions[version]}", "data")

    def change_upstream(self, pair: Pair) -> None:
        if pair.dropped or pair.gained:
            self._move(pair, has_upstream_of_b=True)
            change = from_to(_describe_runs(pair.dropped), _describe_runs(pair.gained))
            self._record(self._in_run(pair, f"built on: {change}"), "upstream")

    def change_code(self, pair: Pair) -> None:
        """New code brings its new settings, at their defaults, and drops those that it lacks."""
        old, new = pair.script_a, pair.script_b
        if old is None or new is None:
            return
        defaults = new.declared.settings
        if old.computes_as(new) and defaults.keys() == old.declared.settings.keys():
            return
        settings = self.chain[pair].settings
        settings = {name: settings.get(name, default) for name, default in defaults.items()}
        self._move(pair, has_code_of_b=True, settings_json=json.dumps(settings))
        files = listed(each.file for each in code_differences(old, new))
        self._record(self._in_run(pair, f"code: {files}"), "code")

    def change_settings(self, pair: Pair) -> None:
        settings = self.chain[pair].settings
        in_b = settings_of(pair.b).stored()
        wanted = {name: value for name, value in in_b.items() if settings.get(name) != value}
        while wanted:
            descriptions = []
            for name in _next_to_move(pair.a, settings, wanted):
                descriptions.append(f"{name}: {from_to(settings.get(name), wanted[name])}")
                settings[name] = wanted.pop(name)
            self._move(pair, settings_json=json.dumps(settings))
            self._record(self._in_run(pair, " and ".join(descriptions)), "settings")

    def change_seed(self, pair: Pair) -> None:
        if pair.a.seed != pair.b.seed:
            self._move(pair, seed=pair.b.seed)
            change = from_to(pair.a.seed, pair.b.seed)
            self._record(self._in_run(pair, f"seed: {change}"), "settings")

    def _move(self, pair: Pair, **fields: Any) -> None:
        self.chain[pair] = replace(self.chain[pair], **fields)

    def _record(self, description: str, kind: str) -> None:
        self.changes.append(Change(description, kind, dict(self.chain)))

    def _in_run(self, pair: Pair, description: str) -> str:
        """A change to an upstream run names its model, as in "cpue seed: 0 → 1"."""
        if pair is self.ends:
            return description
        return f"{pair.a.model} {description}"


def _loads_between(connection: sa.Connection, pair: Pair) -> set[int]:
    """The versions between a pair's two that touched anything that either run read.

    A load and its revert are left out, unless a step between them would take the blame for both.
    """
    older, newer = sorted([pair.a.data_version, pair.b.data_version])
    versions = set()
    for view in pair.views:
        versions.update(touching_versions(connection, view, pair.a.stock, older, newer))

    pairs = undone_pairs(connection, versions)
    steps = versions.difference(*pairs)
    for load, revert in sorted(pairs, key=lambda ends: ends[1] - ends[0]):
        if any(load < step < revert for step in steps):
            steps |= {load, revert}
    return steps


def _describe_runs(runs: list[Run]) -> str:
    return listed(f"{run.model} {run.label}" for run in runs) or "none"


def _next_to_move(run: Run, settings: dict[str, Any], wanted: dict[str, Any]) -> list[str]:
    """The first of the wanted settings, with the fewest others that it needs in order to be valid.

    For example, the shape cannot go from "pella" to "fox" unless p goes too.
    """
    first, *others = wanted
    for count in range(_MOST_TOGETHER):
        for companions in combinations(others, count):
            names = [first, *companions]
            moved = {name: wanted[name] for name in names}
            if not is_built_in(run) or _is_valid(run.model, settings | moved):
                return names
    return list(wanted)


def _is_valid(model: str, settings: dict[str, Any]) -> bool:
    try:
        parse_settings(model, settings)
    except UsageError:
        return False
    return True
