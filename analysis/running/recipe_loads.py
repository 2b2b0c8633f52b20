"""Does a recipe's loads, so that its data are those that it would give on an empty warehouse.

A load that is new, and comes last among those of its kind, is simply done. After any other change,
that kind is rebuilt: see `warehouse.loading.rebuilding`.
"""

from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import sqlalchemy as sa

from analysis.running.load_records import Load, Past, loads_of
from analysis.running.recipes import Recipe
from analysis.running.simulation import simulated_tables
from analysis.running.steps import Outcome, Step
from warehouse.api import Warehouse, database_of
from warehouse.engine.portable import fold
from warehouse.errors import WarehouseError
from warehouse.kinds.catalogue import KINDS
from warehouse.loading.rebuilding.authors import Authors
from warehouse.loading.rebuilding.differences import Redone
from warehouse.loading.rebuilding.trial import trial_of
from warehouse.loading.rebuilding.writing import write_differences
from warehouse.loading.request import LoadResult
from warehouse.store.database import resolve_version
from warehouse.store.recipe_loads import LoadRecord, read_records, write_records


def apply_loads(warehouse: Warehouse, recipe: Recipe, path: Path) -> list[Step]:
    """Bring a `warehouse` up to date with the loads of a `recipe` that was read from `path`.

    A simulation may give several kinds of data, each a step. Withdrawn loads come last.
    """
    loads = loads_of(recipe, path.parent)
    if not loads:
        return []
    real = [load for load in loads if not load.options.get("dry_run")]
    steps: dict[str, list[Step]] | None = None
    while steps is None:  # another process may be applying the same recipe
        steps = _Update(warehouse, recipe, str(path.resolve()), real).do()

    found: list[Step] = []
    for load in loads:
        if load not in real:
            found += map(_step_of, _do(warehouse, load))
        else:
            found += steps.pop(load.identity, [Step(load.record.source, "up to date")])
    for withdrawn in steps.values():
        found += withdrawn
    return found


class _Update:
    """One attempt at the `loads` of the `recipe` at `path`, in a `warehouse`."""

    def __init__(self, warehouse: Warehouse, recipe: Recipe, path: str, loads: list[Load]) -> None:
        self.warehouse = warehouse
        self.database = database_of(warehouse)
        self.path = path
        self.loads = loads
        named = [recipe.stock, *(run.stock for run in recipe.run)]
        named += [load.record.stock for load in loads]
        self.stocks = {fold(stock) for stock in named if isinstance(stock, str)}

        # By identity. Those that are listed are in the order in which they were applied.
        self.records: dict[str, LoadRecord] = {}
        self.steps: dict[str, list[Step]] = {}

    def do(self) -> dict[str, list[Step]] | None:
        """The steps of each load that was read, by identity. None if it must be tried again."""
        if not self.loads:
            return {}
        if not self.database.engine.exists():
            self._load_in_turn(self.loads)
            return self.steps

        with self.database.reading() as connection:
            past = Past(connection, self.path, self.loads)
        self.records = {record.identity: record for record in past.records}
        self._let_go_of_dropped_loads(past)

        needs = {kind: self._need(past, kind) for kind in KINDS}
        changed = self._with_kinds_loaded_together({kind for kind in KINDS if needs[kind]})
        if "rebuilding" in needs.values():
            return self.steps if self._rebuild(past, changed) else None

        new = [load for load in self.loads if not self._was_applied(load)]
        self._load_in_turn(new)
        if not new and list(self.records.values()) != past.stored.get(self.path):
            with suppress(WarehouseError):  # nothing has changed, so it may well be read-only
                self._save()
        return self.steps

    def _was_applied(self, load: Load) -> bool:
        return load.identity in self.records and self.records[load.identity].listed

    def _let_go_of_dropped_loads(self, past: Past) -> None:
        """The rows of a dropped load stay if they are another recipe's, or another stock's."""
        today = {load.identity for load in self.loads}
        for identity, record in list(self.records.items()):
            if identity not in today and record.listed:
                of_other_stock = record.stock and fold(str(record.stock)) not in self.stocks
                if of_other_stock or past.is_listed_beside(record):
                    del self.records[identity]

    def _need(self, past: Past, kind: str) -> str | None:
        """What one kind of data needs: "loading" of further files, "rebuilding", or nothing."""
        then = [each for each in self.records.values() if each.listed and _may_load(each, {kind})]
        now = [load.record for load in self.loads if _may_load(load.record, {kind})]
        further = now[len(then) :]

        read_then = [(each.identity, each.contents) for each in then]
        read_now = [(each.identity, each.contents) for each in now[: len(then)]]
        if read_then != read_now or any(past.is_disturbed(each) for each in then):
            return "rebuilding"
        if any(past.twins(each) for each in further):
            return "rebuilding"
        return "loading" if further else None

    def _with_kinds_loaded_together(self, kinds: set[str]) -> set[str]:
        """A simulation or an exchange file has several kinds, and takes all the others with it."""
        records = [*self.records.values(), *(load.record for load in self.loads)]
        return kinds if all(record.kinds for record in records) else set(KINDS)

    def _load_in_turn(self, loads: list[Load]) -> None:
        for load in loads:
            results = _do(self.warehouse, load)
            earlier = self.records.pop(load.identity, load.record)
            since = results[0].version - int(results[0].changed)
            record = replace(load.record, since=since, versions=earlier.versions)
            self._record(record, results, checked=results[-1].version)
            self.steps[load.identity] = [_step_of(result) for result in results]
            self._save()

    def _record(self, record: LoadRecord, results: list[LoadResult], checked: int) -> None:
        made = [result.version for result in results if result.changed]
        self.records.pop(record.identity, None)
        self.records[record.identity] = replace(
            record, versions=[*record.versions, *made], checked=checked
        )

    def _save(self) -> None:
        with self.database.workspace("load") as workspace:
            write_records(workspace.warehouse, self.path, list(self.records.values()))

    def _rebuild(self, past: Past, kinds: set[str]) -> bool:
        """Redo all the loads of some kinds. False if another process has done so meanwhile."""
        loads = [load for load in self.loads if _may_load(load.record, kinds)]
        today = {load.identity for load in self.loads}
        dropped = [
            record
            for record in self.records.values()
            if record.identity not in today and _may_load(record, kinds)
        ]
        records = self._with_their_past(past, loads, dropped)
        own = {version: 0 for record in (*records, *dropped) for version in record.versions}
        tables = [table for name in KINDS if name in kinds for table in KINDS[name].tables]

        redone: dict[str, list[Redone]] = {}
        with trial_of(self.database, tables, Authors(own, past.of_recipes)) as trial:
            in_trial = Warehouse(trial.database.label, progress=self.warehouse.progress)
            for load, record in zip(loads, records, strict=True):
                trial.show(record.since)
                redone[load.identity] = _redone(past, load, record, _do(in_trial, load))
            trial.finish()
            for record in dropped:
                redone[record.identity] = _withdrawals(past, record)

            in_order = [each for several in redone.values() for each in several]
            for number, each in reversed(list(enumerate(in_order))):
                own |= dict.fromkeys(each.versions, number)
            with self.database.workspace("load") as workspace:
                connection = workspace.warehouse
                if read_records(connection).get(self.path) != past.stored.get(self.path):
                    return False
                if in_order:
                    write_differences(workspace, trial, Authors(own, past.of_recipes), in_order)
                unlisted = [replace(record, listed=False) for record in dropped]
                self._conclude(connection, [*records, *unlisted], redone)
        return True

    def _with_their_past(
        self, past: Past, loads: list[Load], dropped: list[LoadRecord]
    ) -> list[LoadRecord]:
        """Today's record of each load, with the versions that it and its twins have made."""
        records: list[LoadRecord] = []
        later_since = past.newest
        for load in reversed(loads):
            known = past.twins(load.record)
            if load.identity in self.records:
                known.append(self.records[load.identity])
            versions = sorted({version for each in known for version in each.versions})
            if not known:  # a renamed file, or a changed option, takes the old load's place
                known = [old for old in dropped if old.listed and old.kinds == load.record.kinds]
            later_since = min([later_since, *(each.since for each in known)])
            records.insert(0, replace(load.record, since=later_since, versions=versions))
        return records

    def _conclude(
        self, connection: sa.Connection, records: list[LoadRecord], redone: dict[str, list[Redone]]
    ) -> None:
        """Store the records, and keep a step for each load that has anything to tell."""
        for record in records:
            results = [each.result for each in redone[record.identity]]
            before = self.records.get(record.identity)
            is_edited = before is not None and before.contents != record.contents
            if not record.listed:
                self.steps[record.identity] = [
                    Step(record.source, "withdrawn", load=each) for each in results if each.changed
                ]
            elif before is None or is_edited or _any_changed(results):
                self.steps[record.identity] = [
                    _step_of(each.result, each.overruled and is_edited)
                    for each in redone[record.identity]
                ]
            self._record(record, results, checked=resolve_version(connection))
        write_records(connection, self.path, list(self.records.values()))


def _may_load(record: LoadRecord, kinds: set[str]) -> bool:
    return not record.kinds or not kinds.isdisjoint(record.kinds)


def _any_changed(results: list[LoadResult]) -> bool:
    return any(result.changed for result in results)


def _redone(past: Past, load: Load, record: LoadRecord, results: list[LoadResult]) -> list[Redone]:
    """Each result of a load in the trial, with the load's earlier versions of that kind."""
    kinds = [result.kind for result in results]
    versions: dict[str, list[int]] = {kind: [] for kind in kinds}
    for version in record.versions:
        kind = past.versions[version].kind
        versions[kind if kind in kinds else kinds[-1]].append(version)
    replaces, appends = bool(load.options.get("replace")), bool(load.options.get("append"))
    return [Redone(result, versions[result.kind], replaces, appends) for result in results]


def _withdrawals(past: Past, record: LoadRecord) -> list[Redone]:
    """For a load that the recipe no longer has: one for each kind of data that it gave."""
    versions: dict[str, list[int]] = {}
    for version in record.versions:
        versions.setdefault(past.versions[version].kind, []).append(version)
    withdrawals = []
    for kind, made in versions.items():
        files = past.versions[made[-1]].file.split(", ")
        withdrawals.append(Redone(LoadResult(kind, files=files), made))
    return withdrawals


def _do(warehouse: Warehouse, load: Load) -> list[LoadResult]:
    step = load.step
    if step.simulate is None:
        return [warehouse.load(step.kind, *step.file, **load.options)]

    settings = dict(step.simulate)
    seed = settings.pop("seed", 0)
    results = []
    for kind, table in simulated_tables(step.kind, settings, seed).items():
        table.attrs["name"] = f"simulated {kind}, seed {seed}"  # recorded as the load's file
        results.append(warehouse.load(kind, table, **load.options))
    return results


def _step_of(result: LoadResult, overruled: bool = False) -> Step:
    files = ", ".join(result.files)
    outcome: Outcome = "loaded" if result.changed or overruled else "up to date"
    return Step(f"{result.kind} from {files}", outcome, load=result)
