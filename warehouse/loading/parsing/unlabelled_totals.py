"""Totals that only their numbers give away: each is half of the sum of the rows that it is among.

One with a blank for its area, say, is left out. One with a name, such as a country among its
regions, gets a warning.
"""

from warehouse.engine.quoting import folded_sql
from warehouse.engine.scratch import Duck
from warehouse.errors import counted
from warehouse.kinds.fields import Kind
from warehouse.loading.parsing.parts import Part
from warehouse.loading.parsing.total_labels import CLOSE, Heading, amount_sql, headings
from warehouse.loading.request import LoadOptions, LoadResult, argument

# The share of a value's rows that must equal the sum of the others.
_NEARLY_ALL = 0.8


def drop_unlabelled_totals(
    database: Duck, kind: Kind, part: Part, options: LoadOptions, result: LoadResult
) -> None:
    """Look under the headings whose rows will be added together. See `drop_subtotals`."""
    if not kind.amounts or not kind.key or (kind.keeps_columns and not options.sum):
        return
    every = headings(kind, part.layout, part.columns)
    fields = [heading for heading in every if not heading.is_extra]
    amount, _ = amount_sql(kind, part)
    for heading in every:
        if heading.column != "fleet" and not (heading.is_extra and options.sum):
            continue
        for same in (every, fields) if every != fields else (every,):
            others = [each for each in same if each is not heading]
            for value, rows in _sums_of_the_rest(database, part, amount, heading, others):
                cell = "a blank" if value is None else f'"{value}"'
                where = f"{part.place(rows[0])}: the row with {cell}"
                said = f'{where} for "{heading.header}" equals the sum of the rows beside it'
                if value is None:
                    query = f"DELETE FROM {part.table} WHERE rowid IN (SELECT unnest({rows}))"
                    database.execute(query)
                    result.warn(
                        f"{said}, so it was left out as their total "
                        f"({counted(len(rows), 'such row')}). If it is not, fill in the blank."
                    )
                elif len(rows) > 1:
                    result.warn(
                        f"{said}, as {counted(len(rows) - 1, 'other')} do. If it is their total, "
                        "it is now counted twice: revert this load, and add "
                        f"--where {argument(f'{heading.header}!={value}')}."
                    )


def _sums_of_the_rest(
    database: Duck, part: Part, amount: str, heading: Heading, same: list[Heading]
) -> list[tuple[str | None, list[int]]]:
    """The values under a `heading` whose rows add up those that agree under the `same` ones."""
    values = [folded_sql(each.text) if each.is_text else f'"{each.column}"' for each in same]
    return database.execute(f"""
        WITH among AS (
            SELECT rowid AS "row", {heading.text} AS value, {amount} AS amount,
                sum({amount}) OVER agreeing - {amount} AS rest,
                count(*) OVER agreeing AS rows,
                count(*) FILTER ({heading.text} IS NULL) OVER agreeing AS blanks
            FROM {part.table}
            WHERE cells IS NULL
            WINDOW agreeing AS (PARTITION BY hash({", ".join(values) or 0}))
        ), tested AS (
            SELECT *, abs(amount - rest) <= {CLOSE} * amount AS is_sum
            FROM among
            WHERE rows > 1 AND amount > 0
        )
        SELECT value, list("row" ORDER BY "row") FILTER (is_sum)
        FROM tested
        GROUP BY value
        HAVING avg(is_sum::INTEGER) >= {_NEARLY_ALL}
           AND bool_or(is_sum AND rows > 2)
           AND (value IS NOT NULL OR max(blanks) = 1)
        ORDER BY value
    """).fetchall()
