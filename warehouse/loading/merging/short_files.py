"""A logbook that lacks a column which a new drag needs. It can only correct drags that are held.

Any other such file is refused for what it lacks, as `Layout.lacks` says.
"""

from warehouse.errors import DataError, listed
from warehouse.loading.merging.context import Load
from warehouse.loading.merging.incoming import Held, Incoming
from warehouse.loading.parsing.parts import Part


def require_some_held(load: Load, parts: list[Part]) -> None:
    """Refuse short `parts` at once if no fleet has any of their ids, or if the others differ."""
    for part in parts:
        if part.layout.lacks is None:
            continue
        held = load.scratch.current_rows(load.kind.table, "drag_id IS NOT NULL")
        is_held = f"drag_id IN (SELECT drag_id FROM {part.table})"
        are_alike = all(set(other.columns) == set(part.columns) for other in parts)
        if not (are_alike and load.scratch.has_rows(held, is_held)):
            raise DataError(part.layout.lacks)


def require_all_held(load: Load, incoming: Incoming, held: Held) -> None:
    """Refuse short `incoming` rows unless their drags, and their attributes, are all `held`."""
    lacks = incoming.parts[0].layout.lacks
    if lacks is None:
        return
    if not set(incoming.attributes) <= set(held.attributes):
        raise DataError(lacks)  # a column that is new may be the missing one
    new = load.scratch.column(f"""
        SELECT DISTINCT drag_id
        FROM {incoming.rows}
        ANTI JOIN {held.rows} USING (fleet, drag_id)
        ORDER BY drag_id
    """)
    if new:
        raise DataError(
            f"Only drags that are held can be corrected by a short file, and fleet "
            f"{listed(held.fleets)} has no drag_id {listed(new, 5)}. Check the ids and --fleet, or "
            f"give whole rows.\n{lacks}"
        )
