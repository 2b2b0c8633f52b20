"""Pairs each incoming row with the held row that it repeats or corrects.

A row with a key pairs with the held row that has that key. Rows without one pair by their content.
If they then differ from what is held, they could be corrections or further records, and only the
user knows which.
"""

from dataclasses import dataclass

import sqlalchemy as sa

from warehouse.engine.relations import Relation, Scratch
from warehouse.errors import DataError, counted, listed
from warehouse.loading.merging.comparing import (
    Hashes,
    given_values,
    keeps_simulated_values,
    whole_rows,
)
from warehouse.loading.merging.context import Load
from warehouse.loading.merging.coverage import covered_rows
from warehouse.loading.merging.incoming import Held, Incoming
from warehouse.schema.loads import data_versions

_HOW_THEY_COMPARE = """
    n, row_id,
    new.content <> old.content AS is_revalued,
    keeps_mark AND NOT new.simulated AS stays_simulated,
    is_revalued OR (new.simulated OR keeps_mark) <> old.simulated AS changed
"""


@dataclass(frozen=True)
class Pairing:
    """How the incoming rows stand to the held ones. An incoming row with no pair is new.

    Attributes:
        pairs: The incoming row `n`, the held row `row_id`, and whether it has `changed`: in its
            values, if it `is_revalued`, or else in its mark. A real row `stays_simulated` if it
            keeps some of a simulated row's values.
        dropped: The `row_id` of each held row that --replace retires, as the files lack it.
        spared: The `row_id` of each drag that they lack, but which stays for another `stock`.
    """

    pairs: Relation
    dropped: Relation
    spared: Relation | None = None


def pair_by_key(load: Load, incoming: Incoming, held: Held) -> Pairing:
    """Pair each `incoming` row with the `held` row that has its key."""
    scratch = load.scratch
    if not scratch.has_rows(held.rows):
        return keeping_the_rest(scratch, _no_pairs(scratch))

    key = {f"key_{number}": sql for number, sql in enumerate(incoming.key_sql)}
    key_columns = ", ".join(f"{sql} AS {name}" for name, sql in key.items())
    same_key = " AND ".join(f"new.{name} IS NOT DISTINCT FROM old.{name}" for name in key)
    new, old = _to_compare(load, incoming, held)
    query = f"""
        SELECT {_HOW_THEY_COMPARE}
        FROM (SELECT {new}, {key_columns} FROM {incoming.rows}) AS new
        JOIN (SELECT {old}, {key_columns} FROM {held.rows}) AS old ON {same_key}
    """
    pairs = scratch.table("pairs", query)

    if load.options.replace:
        return dropping_the_rest(scratch, pairs, covered_rows(load, incoming, held))
    if load.kind.key_is_optional and not load.options.append:
        _refuse_to_double_rows_without_keys(load, incoming, held, pairs)
    return keeping_the_rest(scratch, pairs)


def pair_by_content(
    load: Load, incoming: Incoming, held: Held, covered: Relation, rounds: list[Hashes]
) -> Relation:
    """Pair rows that have no key, giving the relation that `Pairing.pairs` describes.

    Args:
        load: The load in progress.
        incoming: The rows to pair.
        held: What the warehouse has.
        covered: The held rows that the files stand for.
        rounds: What to pair on. Each is tried in turn, on the rows that are not yet paired.
    """
    scratch = load.scratch
    matches = _no_pairs(scratch)
    if not scratch.has_rows(covered):
        return matches
    for hashes in rounds:
        matches = _match_the_rest(scratch, hashes, matches)
        if scratch.count(matches) == scratch.count(incoming.rows):
            break  # for speed: a round sorts the held rows, even with nothing left to pair

    new, old = _to_compare(load, incoming, held)
    query = f"""
        SELECT {_HOW_THEY_COMPARE}
        FROM {matches}
        JOIN (SELECT {new} FROM {incoming.rows}) AS new USING (n)
        JOIN (SELECT {old} FROM {held.rows}) AS old USING (row_id)
    """
    return scratch.table("pairs", query)


def rows_digest(scratch: Scratch, rows: Relation, values: list[str]) -> str:
    """A hash of the `values` of all the `rows`, whatever their order."""
    return scratch.value(f"SELECT sum(hash({', '.join(values)}))::VARCHAR FROM {rows}")


def loaded_before(load: Load, digest: str) -> bool:
    """Whether an earlier load of this kind had the same files, or rows with the same `digest`."""
    earlier = data_versions.c
    same = (earlier.rows_digest == digest) | (earlier.sha256 == load.sha256())
    query = sa.select(earlier.version).where(earlier.kind == load.result.kind, same).limit(1)
    return load.scratch.workspace.execute(query).first() is not None


def already_held(
    scratch: Scratch, incoming: Incoming, covered: Relation, pairs: Relation, may_be_part: bool
) -> bool:
    """Whether rows without a key are just those that are held for their dates.

    Args:
        scratch: Where the relations are.
        incoming: The rows.
        covered: The held rows that they stand for.
        pairs: From `pair_by_content`.
        may_be_part: It is enough that they are among the held rows, as for a file that was once
            appended to others.
    """
    unchanged = scratch.count(pairs, "NOT changed")
    if unchanged < scratch.count(incoming.rows):
        return False
    return may_be_part or unchanged == scratch.count(covered)


def keeping_the_rest(scratch: Scratch, pairs: Relation) -> Pairing:
    """`pairs`, with the held rows that have no pair left as they are."""
    nothing = scratch.table("dropped", f"SELECT row_id FROM {pairs} LIMIT 0")
    return Pairing(pairs, dropped=nothing)


def dropping_the_rest(scratch: Scratch, pairs: Relation, covered: Relation) -> Pairing:
    """`pairs`, with the `covered` rows that have no pair retired, as --replace asks."""
    query = f"SELECT row_id FROM {covered} ANTI JOIN {pairs} USING (row_id)"
    return Pairing(pairs, dropped=scratch.table("dropped", query))


def as_further_records(
    load: Load, incoming: Incoming, covered: Relation, pairs: Relation
) -> Pairing:
    """Take every `incoming` row as new, even those in `pairs`.

    If there are `covered` rows that they might instead correct, this needs --append.
    """
    scratch = load.scratch
    if not load.options.append and scratch.has_rows(covered):
        raise _replace_or_append(load, incoming, scratch.count(covered))
    if same := scratch.count(pairs, "NOT changed"):
        load.result.warn(
            f"{counted(same, 'row')} the same as rows already held were added as further records."
        )
    return keeping_the_rest(scratch, _no_pairs(scratch))


def _to_compare(load: Load, incoming: Incoming, held: Held) -> tuple[str, str]:
    """The columns of `new` and of `old` in `_HOW_THEY_COMPARE`.

    A file corrects only the columns that it has, but with --replace it stands for whole rows.
    """
    if load.options.replace:
        compared = whole_rows(incoming)
    else:
        compared = given_values(incoming, held, incoming.attributes, mark=False)
    keeps_mark = keeps_simulated_values(load, incoming, held)
    return (
        f"n, hash({compared.incoming}) AS content, simulated",
        f"row_id, hash({compared.held}) AS content, simulated, {keeps_mark} AS keeps_mark",
    )


def _no_pairs(scratch: Scratch) -> Relation:
    query = """
        SELECT 0::BIGINT AS n, 0::BIGINT AS row_id,
            false AS is_revalued, false AS stays_simulated, false AS changed
        LIMIT 0
    """
    return scratch.table("pairs", query)


def _match_the_rest(scratch: Scratch, hashes: Hashes, matches: Relation) -> Relation:
    """`matches` of `n` and `row_id`, and those that `hashes` gives among the other rows.

    Identical rows are separate records, so the third of them matches the third.
    """
    query = f"""
        WITH new AS (
            SELECT *, row_number() OVER (PARTITION BY content ORDER BY n) AS turn
            FROM {hashes.incoming}
            ANTI JOIN {matches} USING (n)
        ), old AS (
            SELECT *, row_number() OVER (PARTITION BY content ORDER BY row_id) AS turn
            FROM {hashes.held}
            ANTI JOIN {matches} USING (row_id)
        )
        SELECT n, row_id FROM {matches}
        UNION ALL
        SELECT n, row_id FROM new JOIN old USING (content, turn)
    """
    return scratch.table("matches", query)


def _refuse_to_double_rows_without_keys(
    load: Load, incoming: Incoming, held: Held, pairs: Relation
) -> None:
    """Rows with new keys may be the same records as rows that were loaded without keys."""
    scratch = load.scratch
    without_key = f'"{load.kind.key[0]}" IS NULL'
    if not scratch.has_rows(held.rows, without_key):
        return
    in_doubt = scratch.count(covered_rows(load, incoming, held), without_key)
    if in_doubt and scratch.count(pairs) != scratch.count(incoming.rows):
        raise _replace_or_append(load, incoming, in_doubt)


def _replace_or_append(load: Load, incoming: Incoming, held_count: int) -> DataError:
    if load.kind.calendar:
        held_for, stands_for = "the dates that it covers", "the years that it covers"
    else:
        held_for, stands_for = "this stock", "them all"
    rows = counted(load.scratch.count(incoming.rows), "row")
    return DataError(
        f"{listed(load.result.files)} has {rows}, and differs from the {held_count:,} held for "
        f"{held_for}, which have no key to match them by; nothing was loaded. Add --replace if "
        f"the file stands for {stands_for}, or --append if its rows are further records."
    )
