"""Totals that only their numbers give away.

One with a blank for its area, say, is left out if it is the sum of the rows beside it. One with a
name, such as the EU among its members and other countries, gets a warning.
"""

import re
from math import log

from warehouse.engine.quoting import folded_sql
from warehouse.engine.scratch import Duck
from warehouse.errors import counted, listed
from warehouse.kinds.fields import Kind
from warehouse.loading.parsing import series_sums
from warehouse.loading.parsing.parts import Part
from warehouse.loading.parsing.total_labels import CLOSE, Heading, amount_sql, headings
from warehouse.loading.request import LoadOptions, LoadResult, argument

WARNINGS_SHOWN = 3
_GROUPS_SEARCHED = 2000

# Their codes may look like measurements, as "27.4" does.
_CODES = re.compile(r"area|div|zone|region|strat|code", re.IGNORECASE)


def drop_unlabelled_totals(
    database: Duck, kind: Kind, part: Part, options: LoadOptions, result: LoadResult
) -> None:
    """Look under the headings whose rows will be added together. See `drop_subtotals`."""
    if not kind.amounts or not kind.key or (kind.keeps_columns and not options.sum):
        return
    every = headings(kind, part.layout, part.columns)
    fields = [heading for heading in every if not heading.is_extra]
    added_over = [heading for heading in fields if heading.column == "fleet"]
    extras = [heading for heading in every if heading.is_extra]
    if not (added_over or options.sum):
        return
    labels = _labels(database, part, extras, fields)
    if options.sum:
        added_over += labels

    amount, _ = amount_sql(kind, part)
    warnings: dict[int, str] = {}  # by row, as a code and a name may label the same total
    named = set()
    for heading in added_over:
        groups = [_group(same, heading) for same in (fields + labels, fields)]
        for group in dict.fromkeys(groups):
            _drop_blank_totals(database, part, amount, heading, group, result)
            for row, name, warning in _named_totals(database, part, amount, heading, group):
                if row not in warnings and (heading, name) not in named:
                    warnings[row] = warning
                named.add((heading, name))
    shown = list(warnings.values())
    if len(shown) > WARNINGS_SHOWN:
        shown[WARNINGS_SHOWN - 1] += f" There are {len(shown) - WARNINGS_SHOWN:,} more such sums."
    for warning in shown[:WARNINGS_SHOWN]:
        result.warn(warning)


def _group(same: list[Heading], apart_from: Heading | None = None) -> str:
    """SQL that is equal for the rows that agree under the `same` headings, `apart_from` one."""
    others = [each for each in same if each is not apart_from]
    values = [folded_sql(each.text) if each.is_text else f'"{each.column}"' for each in others]
    return f"hash({', '.join(values) or 0})"


def _labels(
    database: Duck, part: Part, extras: list[Heading], fields: list[Heading]
) -> list[Heading]:
    """Those `extras` that divide the rows which agree in their `fields`, and measure nothing."""
    if not extras:
        return []
    within_groups = []
    overall = []
    for number, heading in enumerate(extras):
        text = heading.text
        within_groups += [
            f"min(hash({text})) <> max(hash({text})) AS varies_{number}",
            f"bool_and(regexp_full_match({text}, '[-+]?[\\d.,]+([eE][-+]?\\d+)?')) AS num_{number}",
            f"bool_or(regexp_matches({text}, '[-.,]')) AS fraction_{number}",
        ]
        is_measure = f"bool_and(num_{number}) AND bool_or(fraction_{number})"
        if _CODES.search(heading.header):
            is_measure = "false"
        overall.append(f"bool_or(varies_{number}) AND NOT ({is_measure})")
    fleet = next((heading for heading in fields if heading.column == "fleet"), None)
    [is_label] = database.execute(f"""
        SELECT {", ".join(overall)}
        FROM (SELECT {", ".join(within_groups)} FROM {part.table} GROUP BY {_group(fields, fleet)})
    """).fetchall()
    return [heading for heading, so in zip(extras, is_label, strict=True) if so]


def _drop_blank_totals(
    database: Duck, part: Part, amount: str, heading: Heading, group: str, result: LoadResult
) -> None:
    """Leave out the rows that are blank under a `heading`, if they add up their `group`s."""
    import numpy as np

    [(rows, totals, groups, are_totals)] = database.execute(f"""
        WITH among AS (
            SELECT count(*) AS size,
                count(*) FILTER ({heading.text} IS NULL) AS blanks,
                min(rowid) FILTER ({heading.text} IS NULL) AS "row",
                sum({amount}) FILTER ({heading.text} IS NULL) AS total,
                abs(2 * total - sum({amount})) <= {CLOSE} * total AS is_sum
            FROM {part.table}
            WHERE cells IS NULL
            GROUP BY {group}
            HAVING size > 1
        )
        SELECT list("row" ORDER BY "row") FILTER (is_sum AND total > 0),
            list(total) FILTER (is_sum AND total > 0 AND size > 2),
            count(*),
            avg(is_sum::INTEGER) FILTER (total > 0) >= {series_sums.NEARLY_ALL}
                AND max(blanks) FILTER (total > 0) = 1
        FROM among
    """).fetchall()
    if not (are_totals and totals):
        return
    step = min(1, series_sums.last_digit(np.array(totals)))
    may_be_chance = series_sums.log_chance(np.array(totals), step) > log(series_sums.CHANCE)
    if may_be_chance and 2 * len(rows) < groups:
        return
    database.execute(f"DELETE FROM {part.table} WHERE rowid IN (SELECT unnest({rows}))")
    result.warn(
        f'{part.place(rows[0])}: the row with a blank for "{heading.header}" equals the sum of the '
        f"rows beside it, so it was left out as their total ({counted(len(rows), 'such row')}). "
        "If it is not, fill in the blank."
    )


def _named_totals(
    database: Duck, part: Part, amount: str, heading: Heading, group: str
) -> list[tuple[int, str, str]]:
    """Each name under a `heading` that adds up others: its first row, itself, and a warning."""
    cells = database.execute(f"""
        WITH cells AS (
            SELECT {group} AS among, {heading.text} AS name, sum({amount}) AS amount,
                min(rowid) AS "row"
            FROM {part.table}
            WHERE cells IS NULL AND {heading.text} IS NOT NULL AND {amount} > 0
            GROUP BY 1, 2
        )
        SELECT among, name, amount, "row"
        FROM (FROM cells QUALIFY count(*) OVER (PARTITION BY name) > 1)
        QUALIFY dense_rank() OVER (ORDER BY among) <= {_GROUPS_SEARCHED}
        ORDER BY "row"
    """).fetchall()
    rows = {(among, name): row for among, name, _, row in cells}
    found = []
    for each in series_sums.find_sums(cell[:3] for cell in cells):
        first = min(rows[among, each.total] for among in each.years)
        remedy = f"add --where {argument(f'{heading.header}!={each.total}')}"
        if each.stands_alone:
            remedy = "take those rows out of the file, but keep its others, which have no parts"
        parts = listed((f'"{name}"' for name in each.parts), 6)
        warning = (
            f'{part.place(first)}: "{each.total}" in "{heading.header}" equals the sum of {parts} '
            f"({counted(len(each.years), 'time')}). If it is their total, it is now counted twice: "
            f"revert this load, and {remedy}."
        )
        found.append((first, each.total, warning))
    return found
