"""What to compare, to tell whether an incoming row is the same as a held one.

Rows are compared by a 64-bit hash of their values, so that millions fit in little memory. A blank
hashes like any other value: it equals a blank, and differs from everything else.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from warehouse.engine.relations import Relation, Scratch
from warehouse.kinds.fields import Kind
from warehouse.loading.merging.attributes import packed, unpacked
from warehouse.loading.merging.incoming import Held, Incoming
from warehouse.schema.base import content


@dataclass(frozen=True)
class Comparison:
    """Values of an incoming row, and their counterparts in a held row, as lists in SQL."""

    incoming: str
    held: str


@dataclass(frozen=True)
class Hashes:
    """Rows to pair where their `content` is equal: `incoming` also has `n`, and `held` `row_id`."""

    incoming: Relation
    held: Relation


def plain_columns(kind: Kind) -> list[str]:
    """The columns of a kind's table that are stored as they come."""
    names = [column.name for column in content(kind.table)]
    return [name for name in names if name not in (kind.serial, "attributes")]


def whole_rows(incoming: Incoming) -> Comparison:
    """Compare every column, so that those which the files lack count as blank."""
    columns = [f'"{name}"' for name in plain_columns(incoming.kind)]
    if not incoming.kind.keeps_columns:
        return _comparison(columns, [], [])
    return _comparison(columns, [packed(incoming.attributes)], ["attributes"])


def given_values(incoming: Incoming, held: Held, headers: Iterable[str]) -> Comparison:
    """Compare the fields that the files have, and the attributes with these `headers`."""
    columns = [f'"{name}"' for name in plain_columns(incoming.kind) if name in incoming.given]
    attributes = {header: incoming.attributes[header] for header in headers}
    held_attributes = unpacked("attributes", attributes)
    return _comparison(columns, attributes.values(), held_attributes.values())


def hashed(scratch: Scratch, incoming: Relation, held: Relation, compared: Comparison) -> Hashes:
    """Hash what is `compared` of each `incoming` row and each `held` one."""
    new = f"SELECT n, hash({compared.incoming}) AS content FROM {incoming}"
    old = f"SELECT row_id, hash({compared.held}) AS content FROM {held}"
    return Hashes(scratch.view("incoming_hashes", new), scratch.view("held_hashes", old))


def _comparison(both: list[str], incoming: Iterable[str], held: Iterable[str]) -> Comparison:
    return Comparison(", ".join([*both, *incoming]), ", ".join([*both, *held]))
