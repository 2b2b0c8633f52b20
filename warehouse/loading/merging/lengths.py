"""The merge of length frequencies, whose rows may each be one fish."""

import re
from dataclasses import replace

from warehouse.engine.quoting import text_literal
from warehouse.errors import DataError
from warehouse.kinds.units import words
from warehouse.loading.merging.changes import Plan
from warehouse.loading.merging.context import Load
from warehouse.loading.merging.general import both_sides, merge_rows
from warehouse.loading.merging.incoming import Held, Incoming
from warehouse.loading.parsing.parts import Part
from warehouse.loading.request import argument

# Numbers that may be written beside one fish. Any others could be counts under a strange header.
_OF_ONE_FISH = re.compile(
    r"\b(id|age|weight|wt|mass|sex|maturity|mat|stage|year|month|day|date|quarter|haul|tow|set"
    r"|station|trip|area|depth|lat|latitude|lon|longitude|tag|specimen|vessel|gear)\b"
)
# "Age 2" and "n_haul" head counts all the same.
_OF_SEVERAL = re.compile(r"\d|\b(n|nb|num|numbers?|counts?|freq|frequency|total|catch|per|at)\b")


def merge(load: Load, parts: list[Part]) -> Plan:
    """Plan the `load` of some staged `parts` of length frequencies."""
    incoming, held = both_sides(load, parts)
    one_fish_a_row = not incoming.has_column("count")
    if one_fish_a_row and not any("count" in part.layout.columns for part in parts):
        _refuse_possible_counts(load, incoming)
        load.result.note("There is no column of counts, so each row was read as one fish.")
    incoming = _beside_unnamed_sample(load, incoming, held)
    return merge_rows(load, incoming, held, add=one_fish_a_row)


def _refuse_possible_counts(load: Load, incoming: Incoming) -> None:
    for header, column in incoming.extras.items():
        said = " ".join(words(header))
        if _OF_ONE_FISH.search(said) and not _OF_SEVERAL.search(said):
            continue
        share = load.scratch.value(f"""
            SELECT avg(regexp_full_match({column}, '[\\d., ]+([eE][-+]?\\d+)?')::INTEGER)
            FROM {incoming.rows}
            WHERE {column} <> ''
        """)
        if share and share > 0.5:
            raise DataError(
                f"{incoming.parts[0].grid.name} has no column for count; nothing was loaded. If "
                f'"{header}" is the number of fish, add --map {argument("count", header)}. If '
                "there is a column for each sample, add --across sample. If each row is one fish, "
                "add --set count=1."
            )


def _beside_unnamed_sample(load: Load, incoming: Incoming, held: Held) -> Incoming:
    """A file of one year may be held already, as a sample with no name, and must not be doubled."""
    scratch = load.scratch
    is_by_year = incoming.header_of("sample") and not re.search(
        "(?i)sample", incoming.header_of("sample")
    )
    if (
        not is_by_year
        or "sample" in load.options.map
        or not scratch.has_rows(held.rows, "sample IS NULL")
    ):
        return incoming

    def counts(rows: object, where: str) -> str:
        return f"""
            SELECT stock, fleet, length, sum(count) FROM {rows} WHERE {where} GROUP BY ALL
        """

    unnamed = counts(held.rows, "sample IS NULL")
    for sample in scratch.column(
        f"SELECT DISTINCT sample FROM {incoming.rows} WHERE sample IS NOT NULL"
    ):
        is_it = f"sample = {text_literal(sample)}"
        own = counts(incoming.rows, is_it)
        if not scratch.rows(f"({own} EXCEPT {unnamed}) UNION ALL ({unnamed} EXCEPT {own})"):
            load.result.note(f"Sample {sample} is held already, with no name.")
            query = f"SELECT * REPLACE (if({is_it}, NULL, sample) AS sample) FROM {incoming.rows}"
            return replace(incoming, rows=scratch.view("incoming", query))
    load.result.warn(
        "Each year was loaded as a sample, beside a sample with no name that is held. If the file "
        "corrects that one, revert this load and add --map sample=."
    )
    return incoming
