"""What to compare, to tell whether an incoming row is the same as a held one.

Rows are compared by a 64-bit hash of their values, so that millions fit in little memory. A blank
hashes like any other value: it equals a blank, and differs from everything else.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from warehouse.engine.relations import Relation, Scratch
from warehouse.kinds.fields import Kind
from warehouse.loading.merging.attributes import packed, unpacked
from warehouse.loading.merging.context import Load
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


def carried_over(load: Load, incoming: Incoming) -> list[str]:
    """The columns that keep their held values, as the files do not have them."""
    if load.options.replace:
        return []
    return [name for name in plain_columns(load.kind) if name not in incoming.given]


def keeps_simulated_values(load: Load, incoming: Incoming, held: Held) -> str:
    """SQL for whether a held row is simulated, and has a value that a correction carries over."""
    values = [f'"{name}"' for name in carried_over(load, incoming)]
    if load.kind.keeps_columns and not load.options.replace:
        lacking = [header for header in held.attributes if header not in incoming.attributes]
        values += unpacked("attributes", lacking).values()
    is_known = " OR ".join(f"{value} IS NOT NULL" for value in values) or "false"
    return f"CASE WHEN simulated THEN {is_known} ELSE false END"


def whole_rows(incoming: Incoming) -> Comparison:
    """Compare every value, so that those which the files lack count as blank."""
    columns = [f'"{name}"' for name in plain_columns(incoming.kind) if name != "simulated"]
    if not incoming.kind.keeps_columns:
        return _comparison(columns, [], [])
    return _comparison(columns, [packed(incoming.attributes)], ["attributes"])


def given_values(
    incoming: Incoming, held: Held, headers: Iterable[str], mark: bool = True
) -> Comparison:
    """Compare the fields that the files have, and the attributes with these `headers`.

    Without `mark`, a simulated row equals a real one that has its values.
    """
    given = incoming.given if mark else incoming.given - {"simulated"}
    columns = [f'"{name}"' for name in plain_columns(incoming.kind) if name in given]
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
