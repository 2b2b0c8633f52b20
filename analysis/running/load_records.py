"""Finds what a warehouse knows of a recipe's loads, though the recipe has moved or has a twin."""

import hashlib
import json
import os
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath
from typing import Any

import sqlalchemy as sa

from analysis.contract.settings import with_underscores
from analysis.running.recipes import LoadStep, Recipe
from warehouse.engine.portable import fold
from warehouse.kinds.catalogue import KINDS
from warehouse.loading.formats.sources import fingerprint, second_files, source_name
from warehouse.schema.loads import data_versions
from warehouse.store.recipe_loads import LoadRecord, first_format_records, read_records


@dataclass(frozen=True)
class Load:
    """A [[load]] as it stands today, with the `options` to load it with and a blank `record`."""

    step: LoadStep
    options: dict[str, Any]
    record: LoadRecord
    first_format_identity: str

    @property
    def identity(self) -> str:
        """What it is known by from one `apply` to the next."""
        return self.record.identity


def loads_of(recipe: Recipe, folder: Path) -> list[Load]:
    """The loads of a `recipe`, as it was read from its `folder`."""
    loads: list[Load] = []
    for step in recipe.load:
        load = _describe(step, recipe.stock, folder)
        while any(load.identity == earlier.identity for earlier in loads):  # it is listed twice
            load = replace(load, record=replace(load.record, identity=_digest(load.identity)))
        loads.append(load)
    return loads


def _describe(step: LoadStep, stock: str | None, folder: Path) -> Load:
    options = {"stock": stock} | with_underscores(step.model_extra or {})
    seconds = second_files(options)
    names = [Path(file).name for file in step.file]
    paths = [_within(folder, file) for file in step.file]

    # Warehouses keep these digests, so a change in how they are made would repeat every load.
    plain = {name: value for name, value in options.items() if name != "note"}
    second_paths = {name: _within(folder, str(file)) for name, file in seconds.items()}
    identity = _digest([step.kind, paths, plain | second_paths])
    contents = _digest([step.simulate, *map(fingerprint, [*step.file, *seconds.values()])])

    kind = step.kind.replace("_", "-")
    record = LoadRecord(
        identity=identity,
        contents=contents,
        kinds=[kind] if kind in KINDS and step.simulate is None else [],
        stock=options["stock"],
        source=f"{step.kind} from {', '.join(map(source_name, step.file)) or 'simulation'}",
        since=0,
        checked=0,
        versions=[],
    )
    if step.simulate is not None:
        options |= {"fleet": options.get("fleet") or options["stock"], "replace": True}
    return Load(step, options, record, _digest([step.kind, names, plain]))


def _within(folder: Path, file: str) -> str:
    path = Path(file)
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()


def _digest(value: object) -> str:
    text = json.dumps(value, sort_keys=True, default=str)
    return hashlib.sha256(text.encode()).hexdigest()


class Past:
    """What the warehouse on a `connection` knows of these `loads` of the recipe at `path`.

    Attributes:
        versions: The rows of `data_versions`, by version.
        newest: The newest of them.
        stored: The records of every recipe, by its path.
        records: This recipe's, in the order in which they were last applied.
    """

    def __init__(self, connection: sa.Connection, path: str, loads: list[Load]) -> None:
        self.path = path
        columns = [column for column in data_versions.c if column.name != "ledger"]
        rows = connection.execute(sa.select(*columns).order_by("version")).all()
        self.versions = {row.version: row for row in rows}
        self.newest = max(self.versions, default=0)
        self.stored = read_records(connection)
        self.records = self.stored.get(path) or self._before_it_moved(loads)
        if not self.records:
            self.records = self._before_the_upgrade(first_format_records(connection), loads)

    @property
    def of_recipes(self) -> set[int]:
        """The data versions that any recipe made."""
        made = set()
        for records in (self.records, *self.stored.values()):
            for record in records:
                made.update(record.versions)
        return made

    def _before_it_moved(self, loads: list[Load]) -> list[LoadRecord]:
        """The records of a recipe that is gone, and had this one's name and one of its loads."""
        identities = {load.identity for load in loads}
        found = []
        for path, records in self.stored.items():
            same_name = PureWindowsPath(path).name == Path(self.path).name  # of either system
            shares_a_load = any(record.identity in identities for record in records)
            if same_name and shares_a_load and not os.path.exists(path):
                found.append(records)
        return max(found, key=lambda records: max(each.checked for each in records), default=[])

    def _before_the_upgrade(self, hashes: dict[str, str], loads: list[Load]) -> list[LoadRecord]:
        """Format 0001 kept no list of a load's versions, so they are known by their details."""
        records = []
        last_made: dict[str, int] = {}
        applied_since = {each.identity for others in self.stored.values() for each in others}
        for load in loads:
            if load.first_format_identity not in hashes or load.identity in applied_since:
                continue
            made = [number for number, row in self.versions.items() if _made_by(load, row)]
            contents = hashes[load.first_format_identity]
            if made and max(made) < last_made.get(load.step.kind, 0):
                contents = ""  # an earlier file was loaded after this one, and may have undone it
            last_made[load.step.kind] = max([last_made.get(load.step.kind, 0), *made])
            since = min(made, default=self.newest + 1) - 1
            record = replace(load.record, contents=contents, versions=made)
            records.append(replace(record, since=since, checked=self.newest))
        return records

    def twins(self, record: LoadRecord) -> list[LoadRecord]:
        """The same load as a `record` in other recipes: of the same files, or of exact copies."""
        found = []
        for path, records in self.stored.items():
            same_folder = Path(path).parent == Path(self.path).parent
            for other in records:
                same_files = same_folder or other.contents == record.contents
                if path != self.path and other.identity == record.identity and same_files:
                    found.append(other)
        return found

    def is_listed_beside(self, record: LoadRecord) -> bool:
        """Whether another recipe in the same folder still has the load of a `record`."""
        for path, records in self.stored.items():
            is_beside = path != self.path and Path(path).parent == Path(self.path).parent
            lists_it = any(each.listed and each.identity == record.identity for each in records)
            if is_beside and lists_it and os.path.exists(path):
                return True
        return False

    def is_disturbed(self, record: LoadRecord) -> bool:
        """Whether a revert or another recipe may since have taken away rows of a `record`."""
        own = {version for each in self.records for version in each.versions}
        of_others = self.of_recipes - own
        owners = set().union(*(_owners(self.versions[version]) for version in record.versions))
        for version in range(record.checked + 1, self.newest + 1):
            later = self.versions[version]
            takes_away = later.reverts or (later.retired and version in of_others)
            same_kind = not record.kinds or later.kind in record.kinds or later.kind not in KINDS
            same_owner = not owners or not _owners(later) or owners & _owners(later)
            if takes_away and same_kind and same_owner:
                return True
        return False


def _made_by(load: Load, version: sa.Row[Any]) -> bool:
    if version.reverts:
        return False
    if load.step.simulate is None:
        files = ", ".join(map(source_name, load.step.file))
        same_source = version.kind in load.record.kinds and version.file == files
    else:
        same_source = version.file.startswith(f"simulated {version.kind}, seed ")
    given = {name: value for name, value in load.options.items() if value}
    then = {name: value for name, value in json.loads(version.options).items() if value}
    return same_source and _digest(given | {"note": None}) == _digest(then | {"note": None})


def _owners(version: sa.Row[Any]) -> set[str]:
    names = f"{version.stock or ''},{version.fleet or ''}"
    return set(fold(names).split(",")) - {""}
