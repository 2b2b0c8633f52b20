"""Leaves out the rows that add up other rows, and checks them against their parts.

A total's parts are the rows that agree with it under every heading where it has neither its label
nor a blank. Failing that, they are the block of rows just above it, or just below.

    a sure label, such as "Total"     left out if it has parts
    an unsure one, such as "All"      left out if the numbers bear it out
    any label, but no parts           kept, as it is all that the file says of that year
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from typing import Any

from warehouse.engine.quoting import folded_sql
from warehouse.engine.scratch import Duck
from warehouse.errors import DataError, counted, listed
from warehouse.kinds.fields import Kind
from warehouse.loading.parsing.parts import Part
from warehouse.loading.parsing.total_labels import (
    CLOSE,
    SURE,
    Heading,
    amount_sql,
    has_labels,
    headings,
    is_label,
    matches,
)
from warehouse.loading.parsing.unlabelled_totals import drop_unlabelled_totals
from warehouse.loading.request import LoadOptions, LoadResult, argument


@dataclass(frozen=True)
class _Parts:
    """Some rows that a total might add up: how many, and their sum."""

    rows: int
    amount: float | None


@dataclass
class _Total:
    """A labelled row.

    Attributes:
        row: Its `rowid`.
        label: Such as "Total".
        amount: What it says that they come to.
        is_suspect: It has a fault, such as its label in place of a year.
        parts: The rows that it is the sum of, or else those that it should be.
        has_neighbours: Some rows agree with it in its fields, if not in its extra columns.
    """

    row: int
    label: str
    amount: float | None
    is_suspect: bool
    parts: _Parts | None = None
    has_neighbours: bool = False

    def is_sum_of(self, parts: _Parts | None, share: float | None = None) -> bool:
        """Whether it is their sum: within a `share` of it, or else but for rounding."""
        if parts is None or self.amount is None or parts.amount is None:
            return False
        if share is not None:
            return abs(self.amount - parts.amount) <= share * self.amount
        decimals = len(f"{self.amount:.6f}".rstrip("0").partition(".")[2])
        rounding = (parts.rows + 1) / 2 * 10**-decimals
        return abs(self.amount - parts.amount) < min(rounding, 0.05 * self.amount) + 1e-9


@dataclass(frozen=True)
class _Pattern:
    """The totals with a label under these headings, and a value under those of `filled`."""

    number: int
    labelled: list[Heading]
    filled: list[Heading]
    is_sure: bool


def drop_subtotals(
    database: Duck, kind: Kind, part: Part, options: LoadOptions, result: LoadResult
) -> set[int]:
    """Delete the totals that have parts. Returns the `rowid` of each sound one that has none.

    Args:
        database: Where the rows are staged.
        kind: Of the data.
        part: The rows.
        options: The load's.
        result: Gains the notes and warnings.
    """
    lone_totals = _Subtotals(database, kind, part, result).drop()
    drop_unlabelled_totals(database, kind, part, options, result)
    return lone_totals


class _Subtotals:
    """The labelled rows of a part. `labels` is a table of those that may yet be totals."""

    def __init__(self, database: Duck, kind: Kind, part: Part, result: LoadResult) -> None:
        self.database = database
        self.kind = kind
        self.part = part
        self.result = result
        self.headings = headings(kind, part.layout, part.columns)
        self.labels = f"{part.table}_labels"
        self.amount, self.unit = amount_sql(kind, part)

    def _rows(self, query: str) -> list[tuple[Any, ...]]:
        return self.database.execute(query).fetchall()

    def drop(self) -> set[int]:
        """As `drop_subtotals`."""
        if not has_labels(self.database, self.kind, self.part.table, self.headings):
            return set()
        self._find_labels()
        dimensions, doubtful = self._extra_dimensions()
        kept: set[int] = set()
        dropped: list[_Total] = []
        for pattern in self._patterns():
            totals = self._with_parts(pattern, dimensions)
            gone = self._judge(pattern, totals, doubtful)
            dropped += gone
            gone_rows = {total.row for total in gone}
            # A row that is kept may be a part of a grander total.
            stays = [total for total in totals if total.row not in gone_rows]
            self._delete(self.labels, '"row"', stays)
            if self.kind.amounts or self.kind.wide:
                kept |= {total.row for total in stays if not total.is_suspect}
        self._delete(self.part.table, "rowid", dropped)
        self._report(dropped)
        return kept

    def _delete(self, table: str, column: str, totals: list[_Total]) -> None:
        rows = [total.row for total in totals]
        if rows:
            self.database.execute(f"DELETE FROM {table} WHERE {column} IN (SELECT unnest({rows}))")

    def _find_labels(self) -> None:
        """Make `labels`, with a row for each labelled one, and the number of its pattern."""
        has_label = [is_label(heading) for heading in self.headings]
        texts = [f"if({is_label(h)}, trim({h.text}), NULL)" for h in self.headings]
        is_sure = [matches(h.text, SURE) for h in self.headings if h.column != "vessel"]
        filled = [f'"{heading.column}" IS NOT NULL' for heading in self.headings]
        if self.kind.keeps_columns:  # a logbook's attributes are of the catch as often as not
            filled = [
                "false" if h.is_extra else f for h, f in zip(self.headings, filled, strict=True)
            ]
        self.database.execute(f"""
            CREATE TEMP TABLE {self.labels} AS
            SELECT *, dense_rank() OVER (ORDER BY labelled, filled, is_sure, is_grand) AS pattern
            FROM (
                SELECT rowid AS "row", cells IS NOT NULL AS is_suspect,
                    {self.amount} AS amount,
                    coalesce({", ".join(texts)}) AS label,
                    [{", ".join(has_label)}] AS labelled,
                    [{", ".join(filled)}] AS filled,
                    {" OR ".join(is_sure) or "false"} AS is_sure,
                    label ILIKE '%grand%' AS is_grand
                FROM {self.part.table}
                WHERE {" OR ".join(has_label)}
            )
        """)

    def _patterns(self) -> Iterator[_Pattern]:
        """From the totals of fewest rows to the grandest."""
        found = self._rows(f"""
            SELECT DISTINCT pattern, labelled, filled, is_sure, is_grand FROM {self.labels}
            ORDER BY list_count(list_filter(labelled, lambda so: so)),
                list_count(list_filter(filled, lambda so: NOT so)), is_grand, is_sure, pattern
        """)
        for number, labelled, filled, is_sure, _ in found:
            cells = list(zip(self.headings, labelled, filled, strict=True))
            yield _Pattern(
                number,
                labelled=[heading for heading, has_label, _ in cells if has_label],
                filled=[heading for heading, has_label, so in cells if so and not has_label],
                is_sure=is_sure,
            )

    @property
    def _ordinary_rows(self) -> str:
        return f"""(
            SELECT rowid AS "row", {self.amount} AS amount, * FROM {self.part.table}
            WHERE rowid NOT IN (SELECT "row" FROM {self.labels})
        )"""

    def _extra_dimensions(self) -> tuple[list[Heading], list[Heading]]:
        """The extra columns that divide the rows as a field does, and those that might.

        Totals share their values of such a column with other rows, as they do not those of a
        further measure, such as the value of the catch.
        """
        dimensions, doubtful = [], []
        for heading in self.headings:
            if not heading.is_extra or self.kind.keeps_columns:
                continue
            column = folded_sql(heading.column)
            [(shared, is_always_a_name)] = self._rows(f"""
                SELECT avg(({column} IN (SELECT {column} FROM {self._ordinary_rows}) IS TRUE)::INT),
                    (SELECT bool_and(regexp_matches({column}, '\\pL') IS TRUE)
                     FROM {self._ordinary_rows})
                FROM {self.part.table}
                WHERE rowid IN (SELECT "row" FROM {self.labels})
                  AND {column} IS NOT NULL AND NOT {is_label(heading)}
            """)
            if shared is not None and shared >= 0.5:
                dimensions.append(heading)
            elif is_always_a_name:
                doubtful.append(heading)
        return dimensions, doubtful

    def _with_parts(self, pattern: _Pattern, dimensions: list[Heading]) -> list[_Total]:
        """The totals of a `pattern`, each with the first set of parts that it is the sum of."""
        found = self._rows(f"""
            SELECT "row", label, amount, is_suspect FROM {self.labels}
            WHERE pattern = {pattern.number} ORDER BY "row"
        """)
        totals = [_Total(*values) for values in found]
        fields = [heading for heading in pattern.filled if not heading.is_extra]
        same = fields + [heading for heading in pattern.filled if heading in dimensions]

        agreeing = self._parts(pattern, same)
        neighbours = agreeing if same == fields else self._parts(pattern, fields)
        for total in totals:
            total.parts = agreeing.get(total.row)
            total.has_neighbours = total.row in neighbours

        other_ways = chain(
            (self._parts(pattern, same, side) for side in ("<", ">")),
            (self._parts(pattern, fields, side) for side in (None, "<") if same != fields),
        )
        unsettled = [
            t for t in totals if t.has_neighbours and t.amount and not t.is_sum_of(t.parts)
        ]
        while unsettled and (others := next(other_ways, None)) is not None:
            for total in unsettled:
                parts = others.get(total.row)
                # To equal one row of another area is no evidence.
                if parts and total.is_sum_of(parts) and (total.parts or parts.rows > 1):
                    total.parts = parts
            unsettled = [total for total in unsettled if not total.is_sum_of(total.parts)]
        return totals

    def _parts(
        self, pattern: _Pattern, same: list[Heading], side: str | None = None
    ) -> dict[int, _Parts]:
        """By each total's row: the rows that have its values under the `same` headings.

        With a `side`, they are only those above it ("<") or below it (">"), up to the next total.
        """
        values = [folded_sql(h.text) if h.is_text else f'"{h.column}"' for h in same]
        group = f"hash({', '.join(values) or 0})"
        rows, own_block, block = self._ordinary_rows, "0", "0"
        if side:
            own_block, block = "rowid", "next_total"
            rows = f"""(
                SELECT ordinary.*, total."row" AS next_total
                FROM {rows} AS ordinary
                ASOF JOIN (FROM {self.labels} WHERE pattern = {pattern.number}) AS total
                    ON ordinary."row" {side} total."row"
            )"""
        found = self._rows(f"""
            SELECT total, rows, amount
            FROM (
                SELECT rowid AS total, {group} AS "group", {own_block} AS block
                FROM {self.part.table}
                WHERE rowid IN (SELECT "row" FROM {self.labels} WHERE pattern = {pattern.number})
            )
            JOIN (
                SELECT {group} AS "group", {block} AS block,
                    count(*) AS rows, fsum(amount) AS amount
                FROM {rows}
                GROUP BY ALL
            ) USING ("group", block)
        """)
        return {row: _Parts(*values) for row, *values in found}

    def _judge(
        self, pattern: _Pattern, totals: list[_Total], doubtful: list[Heading]
    ) -> list[_Total]:
        """Those of a `pattern`'s `totals` that are to be left out. Others may get a warning."""
        with_parts = [total for total in totals if total.parts]
        if self.kind.wide:  # an index of the whole is an index too, and is added to no other
            return [total for total in with_parts if total.is_suspect and pattern.is_sure]
        if not (pattern.is_sure or self._is_borne_out(pattern, with_parts)):
            if self.kind.amounts and not self.kind.keeps_columns:
                self._warn_if_kept(with_parts, pattern, "is not the sum of the rows beside it")
            return []

        alone = [total for total in totals if total.has_neighbours and not total.parts]
        self._warn_if_kept(alone, pattern, "has no parts")
        wrong = [total for total in with_parts if _is_wrong(total) and not total.is_suspect]
        in_doubt = [heading for heading in pattern.filled if heading in doubtful]
        if wrong and in_doubt:
            raise self._in_doubt(wrong[0], pattern, in_doubt[0])
        return with_parts

    def _is_borne_out(self, pattern: _Pattern, totals: list[_Total]) -> bool:
        """Whether most of these `totals` are their parts' sums, or none is much less."""
        is_record = self.kind.keeps_columns or not self.kind.key
        is_code = any(heading.column == "stock" for heading in pattern.labelled)
        known = [(total, total.parts) for total in totals if total.parts and total.amount]
        sums = [parts for total, parts in known if total.is_sum_of(parts, CLOSE)]
        if is_record or is_code:
            return 2 * len(sums) > len(known) and any(parts.rows > 1 for parts in sums)
        if 2 * len(sums) > len(known):
            return True
        return bool(known) and all(
            parts.rows > 1 and (total.amount or 0) >= 0.9 * (parts.amount or 0)
            for total, parts in known
        )

    def _warn_if_kept(self, totals: list[_Total], pattern: _Pattern, why: str) -> None:
        sound = [total for total in totals if not total.is_suspect]
        if sound:
            first = sound[0]
            self.result.warn(
                f'{self.part.place(first.row)}: the "{first.label}" row {why}, so it was loaded '
                f"like any other ({counted(len(sound), 'such row')}). If it would be counted "
                f"twice, leave it out with {_without(pattern, first)}."
            )

    def _in_doubt(self, total: _Total, pattern: _Pattern, heading: Heading) -> DataError:
        return DataError(
            f'{self.part.place(total.row)}: the "{total.label}" row is not the sum of the rows '
            f'beside it, and has another "{heading.header}" than they; nothing was loaded. If it '
            f"is their total, add {_without(pattern, total)}. If it is a further amount, give it "
            "another label."
        )

    def _report(self, dropped: list[_Total]) -> None:
        if not dropped:
            return
        dropped.sort(key=lambda total: total.row)
        first = dropped[0]
        labels = listed(dict.fromkeys(f'"{total.label[:40]}"' for total in dropped), 4)
        self.result.note(
            f"{self.part.grid.name}: left out {counted(len(dropped), 'total row')} ({labels}), "
            f"first on {self.part.grid.line_noun} {self.part.line(first.row)}."
        )
        wrong = [total for total in dropped if _is_wrong(total)]
        if wrong and (parts := wrong[0].parts):
            others = f" Nor are {len(wrong) - 1:,} more." if len(wrong) > 1 else ""
            self.result.warn(
                f'{self.part.place(wrong[0].row)}: "{wrong[0].label}" is not the sum of its parts. '
                f"It is {wrong[0].amount:,.10g}{self.unit}, and they add up to "
                f"{parts.amount or 0:,.10g}{self.unit}.{others} The parts were loaded. Check for "
                "one that is missing or mistyped."
            )


def _is_wrong(total: _Total) -> bool:
    return bool(total.amount) and not total.is_sum_of(total.parts)


def _without(pattern: _Pattern, total: _Total) -> str:
    """The option that leaves out the rows with this `total`'s label."""
    return f"--where {argument(f'{pattern.labelled[0].header}!={total.label}')}"
