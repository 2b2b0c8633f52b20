"""--sum: makes one row of those that share a key, such as the months of a year."""

import re
from dataclasses import replace

from warehouse.engine.relations import Relation
from warehouse.errors import DataError, UsageError, counted, listed
from warehouse.kinds.units import words
from warehouse.loading.merging.conflicts import without_conflicts
from warehouse.loading.merging.context import Load
from warehouse.loading.merging.incoming import Incoming
from warehouse.loading.merging.summable import adds_effort, must_agree, why_not_summable
from warehouse.loading.merging.unlike import is_unlike
from warehouse.loading.request import argument

VALUES_SHOWN = 4

# Columns that divide a catch but not the effort that took it, and those that divide both.
_CLASS_OF_CATCH = re.compile(
    r"\b(size|grade|class|category|cat|sex|age|length|species|spp?|taxon|stock|product"
    r"|presentation|disposition|fate|maturity|catch ?type)\b"
)
_PART_OF_EFFORT = re.compile(
    r"\b(area|region|zone|division|rectangle|port|country|flag|vessel|boat|gear|metier|fleet|trip"
    r"|day|date|week)\b"
)
_PART_OF_YEAR = re.compile(r"\b(month|mon|quarter|qtr|semester)\b")
# An effort that is the same throughout each of so many keys, yet not in all, is no coincidence.
_KEYS_THAT_SHOW_A_COPY = 3


def is_class_of_catch(header: str) -> bool:
    """Whether a column with this `header` divides a catch, as by size, and not its effort."""
    return _CLASS_OF_CATCH.search(" ".join(words(header))) is not None


def divides_a_total(header: str) -> bool:
    """Whether a column with this `header` names a part of a total, such as its month or port."""
    said = " ".join(words(header))
    return bool(_PART_OF_EFFORT.search(said) or _PART_OF_YEAR.search(said))


def check_sum_applies(load: Load, incoming: Incoming) -> None:
    """Refuse --sum for rates and indices, and say so where rows have no key to share."""
    if not load.options.sum:
        return
    if not load.kind.amounts:
        raise UsageError(why_not_summable(incoming))
    if load.kind.key_is_optional and not incoming.key:
        code = argument(load.kind.key[0], incoming.parts[0].layout.likely_id)
        raise UsageError(
            f"--sum adds up the rows of one drag, but these have no {load.kind.key[0]}. Name the "
            f"columns that tell one drag from another, as in --map {code}, or leave out --sum."
        )
    if not incoming.key:
        load.result.note(f"Rows of {load.kind.name} have no key, so --sum leaves them as they are.")


def add_up(load: Load, incoming: Incoming, key: list[str]) -> Incoming:
    """The `incoming` rows with one for each `key`, whose amounts are the sums of the known ones."""
    incoming = without_varying_attributes(load, incoming, key)
    differing = varying(load, incoming.rows, key, incoming.extras)
    if reason := why_not_summable(incoming, list(differing)):
        raise DataError(f"{reason} Nothing was loaded.")
    incoming = without_conflicts(load, incoming, key, disagree(must_agree(incoming)))
    _warn_of_unknown_parts(load, incoming, key)
    if load.options.sum:
        _warn_of_identical_rows(load, incoming, key)

    sums = {column: f'fsum("{column}" ORDER BY n)' for column in incoming.amount_columns}
    rows = incoming.rows
    if adds_effort(incoming):
        rows = _with_effort_once(load, incoming, key, differing)
        sums["effort"] = "fsum(effort ORDER BY n)"
    if "cpue" in incoming.given:
        sums["cpue"] = _SUMMED_CPUE
    summed = combined(load, replace(incoming, rows=rows), key, sums)

    before, after = load.scratch.count(incoming.rows), load.scratch.count(summed.rows)
    values = {header: _values(load, incoming.rows, name) for header, name in differing.items()}
    over = ", ".join(f'"{header}" ({shown})' for header, shown in values.items())
    load.result.note(
        f"{counted(before, 'row')} were added up to {after:,}{f', over {over}' if over else ''}."
    )
    _warn_of_unlike_things(load, incoming, values)
    return summed


def _values(load: Load, rows: Relation, column: str) -> str:
    """The first few values in a `column` of `rows`, and how many more it has, for a message."""
    found = load.scratch.rows(f"""
        SELECT coalesce(nullif({column}, ''), 'blank') AS written, count(*) OVER ()
        FROM {rows}
        GROUP BY written
        ORDER BY min(n)
        LIMIT {VALUES_SHOWN}
    """)
    more = found[0][1] - len(found)
    return listed(value[:40] for value, _ in found) + (f" and {more:,} more" if more else "")


def _warn_of_unlike_things(load: Load, incoming: Incoming, values: dict[str, str]) -> None:
    """`values` are those of each column that was added over, by its header."""
    # Where --stock overrules a column of several stocks, that has had its warning.
    headers = [name for name in values if is_unlike(name) and name != incoming.header_of("stock")]
    if headers:
        over = listed((f'"{header}" ({values[header]})' for header in headers), 5)
        load.result.warn(
            f"Rows were added up over {over}, which may be different stocks or different "
            f"estimates of the same thing. Unless they are parts of one total, {load.undo}, and "
            "choose among them with --where COLUMN=VALUE."
        )


# A rate from the sums would be too high or too low if either lacked a part.
_SUMMED_CPUE = """
    CASE WHEN count(catch_t) = count(*) AND count(effort) = count(*)
        THEN fsum(catch_t ORDER BY n) / nullif(fsum(effort ORDER BY n), 0)
    END
"""


def disagree(columns: list[str]) -> str:
    """SQL for whether a group has two values in any of these `columns`. A blank agrees with all."""
    return " OR ".join(f'min("{name}") <> max("{name}")' for name in columns) or "false"


def combined(load: Load, incoming: Incoming, key: list[str], sums: dict[str, str]) -> Incoming:
    """A row for each `key`, with these `sums` in SQL, and otherwise its first known values."""
    names = load.scratch.column(f"SELECT column_name FROM (DESCRIBE {incoming.rows})")
    columns = {name: f'arg_min("{name}", n)' for name in names}
    columns |= {"n": "min(n)", "date": 'min("date")'} if "date" in names else {"n": "min(n)"}
    columns |= {"file_rows": "sum(file_rows)", "simulated": "bool_or(simulated)"} | sums
    query = f"""
        SELECT {", ".join(f'{sql} AS "{name}"' for name, sql in columns.items())}
        FROM (SELECT *, row({", ".join(key)}) AS shared_key FROM {incoming.rows})
        GROUP BY shared_key
        ORDER BY min(n)
    """
    return replace(incoming, rows=load.scratch.table("summed", query))


def varying(load: Load, rows: Relation, key: list[str], columns: dict[str, str]) -> dict[str, str]:
    """Those of some `columns` of `rows`, by header, that differ between the rows of some `key`."""
    if not columns:
        return {}
    tests = [f"min(hash({name})) <> max(hash({name}))" for name in columns.values()]
    [varies] = load.scratch.rows(f"""
        SELECT bool_or(COLUMNS(*))
        FROM (SELECT {", ".join(tests)} FROM {rows} GROUP BY {", ".join(key)})
    """)
    return {header: columns[header] for header, so in zip(columns, varies, strict=True) if so}


def without_varying_attributes(load: Load, incoming: Incoming, key: list[str]) -> Incoming:
    """A column such as price differs between the rows of a drag, so it is not the drag's own."""
    lost = varying(load, incoming.rows, key, incoming.attributes)
    if not lost:
        return incoming
    for header in lost:
        load.result.warn(f'"{header}" differs between the rows of one drag, and was not kept.')
        load.unlist_column(header, "differs within a drag")
    kept = {header: name for header, name in incoming.attributes.items() if header not in lost}
    blanks = ", ".join(f"coalesce({name}, '') AS {name}" for name in lost.values())
    rows = load.scratch.view("incoming", f"SELECT * REPLACE ({blanks}) FROM {incoming.rows}")
    return replace(incoming, rows=rows, attributes=kept, extras=incoming.extras | lost)


def _with_effort_once(
    load: Load, incoming: Incoming, key: list[str], differing: dict[str, str]
) -> Relation:
    """The rows, with an effort of 0 in those that only copy it for another class of the catch."""
    parts = [header for header in differing if _PART_OF_EFFORT.search(" ".join(words(header)))]
    others = [header for header in differing if header not in parts]
    classes = [header for header in others if is_class_of_catch(header)]
    same_effort = [*key, *(differing[header] for header in parts)]
    if not classes:
        classes = _classes_by_evidence(load, incoming.rows, same_effort, others)
    if not classes:
        return incoming.rows

    load.result.note(f'An effort that is the same for each "{classes[0]}" was counted once.')
    class_columns = ", ".join(differing[header] for header in classes)
    # The second row of one class with the same effort is further effort, as in another area.
    query = f"""
        WITH turns AS (
            SELECT *, row_number() OVER (
                PARTITION BY {", ".join(same_effort)}, effort, {class_columns} ORDER BY n
            ) AS turn
            FROM {incoming.rows}
        )
        SELECT * EXCLUDE (turn) REPLACE (
            CASE
                WHEN effort IS NULL AND count(effort) OVER whole > 0 THEN 0
                WHEN effort IS NULL OR row_number() OVER copies = 1 THEN effort
                ELSE 0
            END AS effort
        )
        FROM turns
        WINDOW whole AS (PARTITION BY {", ".join(same_effort)}),
            copies AS (PARTITION BY {", ".join(same_effort)}, effort, turn ORDER BY n)
    """
    return load.scratch.view("effort_once", query)


def _classes_by_evidence(
    load: Load, rows: Relation, key: list[str], headers: list[str]
) -> list[str]:
    """The `headers`, if their rows plainly copy each `key`'s effort. If that is unsure, none."""
    [(keys, copied, efforts)] = load.scratch.rows(f"""
        SELECT count(*), count(*) FILTER (least = most), count(DISTINCT most)
        FROM (
            SELECT min(effort) AS least, max(effort) AS most
            FROM {rows}
            GROUP BY {", ".join(key)}
            HAVING count(effort) > 1 AND max(effort) > 0
        )
    """)
    if not headers or not keys or copied < keys:
        return []
    is_copy = keys >= _KEYS_THAT_SHOW_A_COPY and efforts > 1
    done = "counted once" if is_copy else "added up"
    other = "area" if is_copy else "class"
    load.result.warn(
        f'Effort is the same for each "{headers[0]}", and was {done}. If that is wrong, '
        f'head the column "{other}" and load it again.'
    )
    return headers if is_copy else []


def _warn_of_unknown_parts(load: Load, incoming: Incoming, key: list[str]) -> None:
    columns = list(incoming.amount_columns)
    if adds_effort(incoming):
        columns.append("effort")
    for column in columns:
        keys = load.scratch.rows(f"""
            SELECT {", ".join(f'min("{name}")' for name in incoming.key)}
            FROM {incoming.rows}
            GROUP BY {", ".join(key)}
            HAVING count("{column}") BETWEEN 1 AND count(*) - 1
            ORDER BY min(n)
        """)
        if keys:
            load.result.warn(
                f'The total of "{incoming.header_of(column)}" is incomplete for '
                f"{_named(incoming, keys)}, as some of its parts are unknown. The known ones were "
                "added up. If a blank or a code there means zero, give it with --zero."
            )


def warn_of_rejected_parts(load: Load, incoming: Incoming) -> None:
    """Say which totals of a load with --sum lack the rows that were rejected as bad."""
    if not (load.options.sum and incoming.key):
        return
    keys = []
    for part in incoming.parts:
        if load.scratch.has_rows(Relation(part.rejected)):
            named = [f'"{name}"' if name in part.columns else "NULL" for name in incoming.key]
            keys += load.scratch.rows(
                f"SELECT DISTINCT {', '.join(named)} FROM {part.rejected} ORDER BY ALL"
            )
    if keys:
        load.result.warn(
            f"The total is incomplete for {_named(incoming, keys)}, as bad rows were left out."
        )


def _named(incoming: Incoming, keys: list[tuple[object, ...]]) -> str:
    """Some of the `keys` for a message, as in "year 2003, year 2004"."""
    names = []
    for values in keys:
        pairs = zip(incoming.key, values, strict=True)
        name = " ".join(f"{field} {value}" for field, value in pairs if value is not None)
        names.append(name or f"an unknown {incoming.key[-1]}")
    return listed(dict.fromkeys(names), 8)


def _warn_of_identical_rows(load: Load, incoming: Incoming, key: list[str]) -> None:
    """Two rows that are the same are two animals, but as two amounts they may be a slip."""
    if not any(incoming.has_column(name) for name in incoming.amount_columns):
        return
    columns = [*key, *incoming.values_sql, *incoming.amount_columns, *incoming.extras.values()]
    is_something = " OR ".join(f'"{name}" > 0' for name in incoming.amount_columns)
    twice = load.scratch.rows(f"""
        SELECT min(n, 2), count(*) - 1
        FROM {incoming.rows}
        WHERE {is_something}
        GROUP BY {", ".join(columns)}
        HAVING count(*) > 1
        ORDER BY min(n)
    """)
    if twice:
        first, second = twice[0][0]
        load.result.warn(
            f"--sum added {counted(sum(count for _, count in twice), 'row')} the same as another "
            f"in every column, such as {incoming.place(second)}, which is as "
            f"{incoming.place(first)}. If that is a record written twice, remove it and load again."
        )
