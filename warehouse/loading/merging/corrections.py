"""Corrections that may be none: an id that was used again, or other numbers in the same layout."""

from warehouse.engine.relations import Relation, Scratch
from warehouse.errors import DataError, counted
from warehouse.loading.merging.ambiguity import unique_code
from warehouse.loading.merging.changes import Plan
from warehouse.loading.merging.context import Load
from warehouse.loading.merging.summing import divides_a_total

# Nearly every value has moved severalfold if this share of them has moved by this factor.
NEARLY_ALL = 0.8
SEVERALFOLD = 3

# A sum that falls below this share of the held one may lack some of its parts.
FALLEN = 0.9

# The numbers that a slip of file or of unit would move, with the field of each.
NUMBERS = {
    "value": "value",
    "catch_t": "catch",
    "catch_kg": "catch",
    "catch_number": "catch_number",
    "effort": "effort",
    "count": "count",
    "density_g_m2": "density",
    "sa_m2_nmi2": "sa",
    "length_m": "length",
    "mean_weight_g": "mean_weight",
}


def review_corrections(load: Load, plan: Plan) -> None:
    """Refuse, or warn of, the rows of a `plan` that would correct held rows by mistake."""
    if not (plan.counts.retired and plan.incoming.key):
        return
    is_reused = _check_reused_ids(load, plan)
    if load.options.append and not is_reused:
        load.result.warn(
            f"--append does not add to a held {' and '.join(plan.incoming.key)}: "
            f"{counted(plan.counts.retired, 'held row')} took the file's values instead. If the "
            f"file has further amounts, {load.undo}, and load it as another --fleet, or "
            "together with the first file and --sum."
        )
    if not is_reused:
        _warn_if_part_replaces_whole(load, plan)
        _warn_if_all_moved(load, plan)


def _check_reused_ids(load: Load, plan: Plan) -> bool:
    """Whether an id that is held comes with another date or vessel. --append refuses that."""
    incoming = plan.incoming
    [key, *rest] = incoming.key
    names = [name for name in ("date", "year", "vessel") if name in incoming.given and name != key]
    if rest or not names or load.options.replace:
        return False

    differs = [f'coalesce(new."{name}" <> old."{name}", false)' for name in names]
    old = ", ".join(f'old."{name}"' for name in names)
    new = ", ".join(f'new."{name}"' for name in names)
    found = load.scratch.rows(f"""
        SELECT count(*) OVER (), n, new."{key}", [{", ".join(differs)}],
            concat_ws(', ', {old}), concat_ws(', ', {new})
        FROM (SELECT n, row_id FROM {plan.pairing.pairs} WHERE changed)
        JOIN {incoming.rows} AS new USING (n)
        JOIN {plan.held.rows} AS old USING (row_id)
        WHERE {" OR ".join(differs)}
        ORDER BY n
        LIMIT 1
    """)
    if not found:
        return False

    count, n, code, differences, before, now = found[0]
    differing: list[str] = [name for name, so in zip(names, differences, strict=True) if so]
    said = (
        f"{incoming.place(n)}: {key} {code} is held for {before}, and here is for {now} "
        f"({counted(count, 'such row')})."
    )
    remedy = unique_code(incoming, differing) or f"another {key}"
    if load.options.append:
        raise DataError(
            f"{said} Nothing was loaded. If the id was used again, give each its own with "
            f"{remedy}. If this is a correction, leave out --append."
        )
    load.result.warn(
        f"{said} It was taken as a correction. If the id was used again, {load.undo}, and give "
        f"each its own with {remedy}."
    )
    return True


def _warn_if_part_replaces_whole(load: Load, plan: Plan) -> None:
    """A file of further months, say, takes the place of a year's total, and is not added to it.

    The signs are a total that falls, or one made of a single row in a file that repeats none.
    """
    incoming, options = plan.incoming, load.options
    dividing = [header for header in incoming.extras if divides_a_total(header)]
    columns = [name for name in load.kind.amounts if incoming.has_column(name)]
    if options.replace or options.append or not columns or not (options.sum or dividing):
        return
    column = columns[0]
    is_part = f"new < {FALLEN} * old"
    if load.kind.child_tables:
        values = _paired_catches(load, plan, column)
    else:
        values = _paired_values(load, plan, column)
        if dividing and not plan.counts.unchanged:
            is_part += " OR (file_rows = 1 AND new <> old AND old > 0)"
    found = load.scratch.rows(f"""
        SELECT count(*) OVER (), n, old, new FROM {values} WHERE {is_part} ORDER BY n LIMIT 1
    """)
    if found:
        count, n, old, new = found[0]
        load.result.warn(
            f"{incoming.place(n)}: a held {column} of {old:,.10g} became {new:,.10g} "
            f"({counted(count, 'such total')}), as a file's rows replace a total and are not added "
            "to it. If they are further parts of it, load this file together with the earlier "
            "ones, in one command with --sum."
        )


def _warn_if_all_moved(load: Load, plan: Plan) -> None:
    incoming = plan.incoming
    for column, field in NUMBERS.items():
        if not incoming.has_column(field):
            continue
        if column in load.kind.table.c:
            values = _paired_values(load, plan, column)
        elif load.kind.child_tables and column in load.kind.amounts:
            values = _paired_catches(load, plan, column)
        else:
            continue

        for label, count, ratio in moved_severalfold(load.scratch, values):
            cause = f"is in another unit, {load.undo}, and give --unit {field}=UNIT"
            if load.kind.wide:
                cause = (
                    f"holds the errors of the index, {load.undo}, and load the index's own file "
                    "with this one as --log-se-file or --cv-file"
                )
            load.result.warn(
                f"Nearly every held {field} of {label} moved severalfold: {count:,} are now "
                f"typically {ratio:.3g} times what they were. If the file {cause}."
            )


def moved_severalfold(scratch: Scratch, values: Relation) -> list[tuple[str, int, float]]:
    """The label, count and median ratio of each series that has nearly all moved severalfold.

    Args:
        scratch: Where the values are.
        values: The `old` and `new` value of each row, with its series' `label`.
    """
    return scratch.rows(f"""
        SELECT label, count(*), median(new / old)
        FROM {values}
        WHERE new > 0 AND old > 0
        GROUP BY label
        HAVING count(*) > 1
           AND avg((greatest(new / old, old / new) >= {SEVERALFOLD})::INTEGER) >= {NEARLY_ALL}
        ORDER BY label
    """)


def _paired_values(load: Load, plan: Plan, column: str) -> Relation:
    """The `old` and `new` values of a `column` in the paired rows, by their series' `label`."""
    label = "name" if load.kind.wide else load.kind.owners[0]
    query = f"""
        SELECT coalesce(held.{label}, 'the register') AS label, n, file_rows,
            held."{column}" AS old, incoming."{column}" AS new
        FROM {plan.pairing.pairs}
        JOIN {plan.incoming.rows} AS incoming USING (n)
        JOIN {plan.held.rows} AS held USING (row_id)
    """
    return load.scratch.view("paired_values", query)


def _paired_catches(load: Load, plan: Plan, column: str) -> Relation:
    """Likewise for the catches of the paired drags."""
    catches = plan.changes[1]
    query = f"""
        SELECT stock AS label, paired.n,
            held.{column} AS old, coalesce(added.{column}, held.{column}) AS new
        FROM {catches.held} AS held
        JOIN (SELECT n, drag FROM {plan.held.rows} JOIN {plan.pairing.pairs} USING (row_id))
            AS paired USING (drag)
        LEFT JOIN {catches.added} AS added USING (drag, stock)
    """
    return load.scratch.view("paired_catches", query)
