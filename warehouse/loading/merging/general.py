"""The merge of every kind of data that has no steps of its own."""

from warehouse.loading.merging.changes import Plan, plan_rows
from warehouse.loading.merging.comparing import given_values, hashed
from warehouse.loading.merging.context import Load
from warehouse.loading.merging.coverage import covered_rows
from warehouse.loading.merging.incoming import Held, Incoming, Selection, find_held, gather
from warehouse.loading.merging.owners import assign_owners
from warehouse.loading.merging.pairing import (
    Pairing,
    already_held,
    as_further_records,
    dropping_the_rest,
    keeping_the_rest,
    loaded_before,
    pair_by_content,
    pair_by_key,
    rows_digest,
)
from warehouse.loading.merging.repeats import one_row_a_key
from warehouse.loading.merging.summing import check_sum_applies, warn_of_rejected_parts
from warehouse.loading.parsing.parts import Part


def merge(load: Load, parts: list[Part]) -> Plan:
    """Plan the `load` of some staged `parts`."""
    incoming, held = both_sides(load, parts)
    return merge_rows(load, incoming, held)


def both_sides(load: Load, parts: list[Part]) -> tuple[Incoming, Held]:
    """The rows of the staged `parts`, and what is held for their stocks and fleets."""
    owned = [Selection(part, assign_owners(load, part)) for part in parts]
    held = find_held(load)
    return gather(load, owned, held), held


def merge_rows(load: Load, incoming: Incoming, held: Held, add: bool = False) -> Plan:
    """Plan the changes that the `incoming` rows make to the `held` ones.

    With `add`, rows that share a key are added up as with --sum.
    """
    check_sum_applies(load, incoming)
    warn_of_rejected_parts(load, incoming)
    if incoming.key:
        incoming = one_row_a_key(load, incoming, incoming.key_sql, add)
        pairing = pair_by_key(load, incoming, held)
        return plan_rows(load, incoming, held, pairing)

    digest = rows_digest(load.scratch, incoming.rows, incoming.values_sql)
    pairing = _pair_without_key(load, incoming, held, loaded_before(load, digest))
    return plan_rows(load, incoming, held, pairing, digest)


def _pair_without_key(load: Load, incoming: Incoming, held: Held, seen_before: bool) -> Pairing:
    scratch = load.scratch
    covered = covered_rows(load, incoming, held)
    compared = given_values(incoming, held, incoming.attributes)
    hashes = hashed(scratch, incoming.rows, covered, compared)
    pairs = pair_by_content(load, incoming, held, covered, [hashes])

    if load.options.replace:
        return dropping_the_rest(scratch, pairs, covered)
    if already_held(scratch, incoming, covered, pairs, may_be_part=seen_before):
        return keeping_the_rest(scratch, pairs)
    return as_further_records(load, incoming, covered, pairs)
