"""Finds the rows of a staged table that are labelled as totals, in whichever column."""

import re
from dataclasses import dataclass

from warehouse.engine.quoting import column_list, text_literal
from warehouse.engine.scratch import Duck
from warehouse.kinds.fields import Kind
from warehouse.loading.ledger import amount_columns
from warehouse.loading.parsing.columns import Layout
from warehouse.loading.parsing.parts import Part

_GAP = "[[:punct:][:space:]–—\u00a0]"
_TOTAL = (
    rf"((grand|sub|sous|overall){_GAP}?)?"
    "(totals?|totaal|totaux|totale?s?|totalt|totali|gesamt|insgesamt|summe|samtals|i alt"
    "|итого|всего|合計|合计|总计|総計)"
)
_THINGS = (
    "areas|regions|zones|fleets|gears?|species|stocks|countries|months|years|vessels|sizes|sexes"
    "|ages|layers|samples|ports|strata|classes|lengths"
)
# Labels that can only mean a total, as "Grand total", "Total (t)" and "All areas" do.
SURE = (
    rf"{_GAP}*({_TOTAL}({_GAP}+(all\b.*|\d{{4}}.*|catch|catches|landings|general)| *\(.*)?"
    rf"|all{_GAP}({_THINGS})( combined)?){_GAP}*"
)
# Labels that may be a total, or else a name or a code, as "All" and "North total" may.
UNSURE = (
    rf"{_GAP}*(all|alle|tous|todos|sum|suma|summa|tot|combined|both|overall|annual|yearly"
    rf"|both sexes|whole [a-z]+|full year|all year|.+{_GAP}{_TOTAL}|{_TOTAL}{_GAP}.+)"
    rf"{_GAP}*"
)

# An unsure label is borne out by a number within this share of the sum of its parts.
CLOSE = 0.005

_REMARKS = re.compile(r"note|comment|remark|source|descr", re.IGNORECASE)

# In a longer logbook, only so many rows are searched for every label.
_ROWS_SEARCHED = 20_000
_LONGEST_LABEL = 60


@dataclass(frozen=True)
class Heading:
    """A column that says what a row is of, such as its year or its area.

    Attributes:
        column: Its name in the staged table.
        header: Its header in the file.
        text: SQL for its text. For a date or a number, that is known only if the row is suspect.
        is_extra: It is no field, so it may be a measure or a remark instead.
    """

    column: str
    header: str
    text: str
    is_extra: bool = False

    @property
    def is_text(self) -> bool:
        """Whether it is staged as text."""
        return self.text == f'"{self.column}"'


def headings(kind: Kind, layout: Layout, staged: list[str]) -> list[Heading]:
    """The headings of a `layout`, whose table has the `staged` columns."""
    found = []
    for column in layout.columns.values():
        field = column.field
        name = field.stored_as
        if column.place is None or (name not in staged and name not in ("date", "day")):
            continue
        if field.type == "text":
            found.append(Heading(name, column.header, f'"{name}"'))
        elif name in (*kind.key, "year", "month", "day", "date", "age", "length", "ts_db"):
            # A date may be staged as its year and month, and a day as part of a date.
            stand_ins = [name] if name in staged else ["date", "year", "month"]
            for each in stand_ins:
                if each in staged and each not in [heading.column for heading in found]:
                    found.append(Heading(each, column.header, f"(cells ->> {column.place})"))

    others = {f"kept_{place}": header for place, header in layout.kept.items()}
    for place, header in layout.extras.items():
        if place not in layout.places():
            others[f"extra_{place}"] = header
    for name, header in others.items():
        if not _REMARKS.search(header):
            found.append(Heading(name, header, f'"{name}"', is_extra=True))
    return found


def amount_sql(kind: Kind, part: Part) -> tuple[str, str]:
    """SQL for the number by which a `part`'s totals are checked, and its unit for a message."""
    given = {column.field.stored_as for column in part.layout.every() if not column.is_blank}
    amounts = amount_columns(kind, part.columns)
    names = [name for name in kind.amounts if name in amounts]
    names.sort(key=lambda name: name not in given)
    if not names:
        return "NULL::DOUBLE", ""
    unit = {"catch_t": " t", "catch_kg": " kg"}.get(names[0], "")
    return f"list_sum([{column_list(amounts[names[0]])}])::DOUBLE", unit


def matches(text: str, pattern: str) -> str:
    """SQL, never NULL, for whether a `text` is a label of this `pattern`, in any case."""
    return f"coalesce(regexp_full_match(lower({text}), {text_literal(pattern)}), false)"


def is_label(heading: Heading) -> str:
    """SQL for whether a row's cell under this `heading` may label a total."""
    is_short = f"strlen({heading.text}) <= {_LONGEST_LABEL}"
    return f"({matches(heading.text, f'{SURE}|{UNSURE}')} AND {is_short})"


def has_labels(database: Duck, kind: Kind, table: str, searched: list[Heading]) -> bool:
    """Whether any row of a `table` of some `kind` has a label under the `searched` headings.

    For speed, a long logbook's later rows are searched only if they are suspect, or if their stock,
    fleet or vessel ends in "total". Subtotals come throughout a file, and a grand total lacks a
    date.
    """
    if not searched:
        return False
    worth_a_look = [f"rowid < {_ROWS_SEARCHED}", "cells IS NOT NULL"]
    for heading in searched:
        if heading.column in ("stock", "fleet", "vessel"):
            worth_a_look += [f"suffix({heading.text}, '{end}')" for end in ("otal", "OTAL")]
    if not kind.keeps_columns:
        worth_a_look = ["true"]
    query = f"""
        SELECT 1 FROM {table}
        WHERE CASE WHEN {" OR ".join(worth_a_look)} THEN {" OR ".join(map(is_label, searched))} END
        LIMIT 1
    """
    return bool(database.execute(query).fetchall())
