"""Remembers what each load of each recipe last read, and which data versions it has made."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace

import sqlalchemy as sa

from warehouse.schema.loads import recipe_loads, recipes


@dataclass(frozen=True)
class LoadRecord:
    """One [[load]], as it was last applied.

    Attributes:
        identity: A hash of its kind, its files' paths within the recipe, and its options.
        contents: A hash of its files.
        kinds: The kinds of data that it loads; none if it may load any.
        stock: The stock that it names, if any.
        source: What messages call its files.
        since: The data version before it was first applied.
        checked: The data version after it was last applied.
        versions: Those that it has made.
        listed: Whether the recipe still had it.
    """

    identity: str
    contents: str
    kinds: list[str]
    stock: str | None
    source: str
    since: int
    checked: int
    versions: list[int]
    listed: bool = True


def read_records(connection: sa.Connection) -> dict[str, list[LoadRecord]]:
    """The loads of each recipe that a `connection`'s warehouse has had, by the recipe's path."""
    found = {}
    for path, loads in connection.execute(sa.select(recipes).order_by("path")).all():
        found[path] = [LoadRecord(**load) for load in json.loads(loads)]
    return found


def write_records(connection: sa.Connection, path: str, records: Sequence[LoadRecord]) -> None:
    """Store on a `connection` the `records` of the recipe at `path`. No version is forgotten."""
    held = read_records(connection).get(path)
    made = {record.identity: record.versions for record in held or []}
    merged = []
    for record in records:
        versions = {*record.versions, *made.get(record.identity, [])}
        merged.append(vars(replace(record, versions=sorted(versions))))

    loads = json.dumps(merged)
    if held is None:
        connection.execute(recipes.insert().values(path=path, loads=loads))
    else:
        connection.execute(recipes.update().where(recipes.c.path == path).values(loads=loads))


def first_format_records(connection: sa.Connection) -> dict[str, str]:
    """The hash of what each load last read, by a hash of the load, from before an upgrade."""
    return {row.step: row.sha256 for row in connection.execute(sa.select(recipe_loads))}
