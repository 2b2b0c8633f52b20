"""The held rows that a load's files stand for."""

from dataclasses import dataclass

from warehouse.engine.quoting import folded_sql
from warehouse.engine.relations import Relation
from warehouse.kinds.fields import Kind
from warehouse.loading.merging.context import Load
from warehouse.loading.merging.incoming import Held, Incoming


@dataclass(frozen=True)
class _Dates:
    """SQL for a row's year, and for the first and last date or year that it could be from."""

    year: str
    first: str
    last: str


def covered_rows(load: Load, incoming: Incoming, held: Held) -> Relation:
    """The `held` rows from the first `incoming` date to the last, in the years that the files have.

    With --replace, they are those of every year from the first to the last. Each stock and fleet
    has its own span, as has each value of `Kind.within`. A kind without dates is covered whole.
    """
    scratch, kind = load.scratch, load.kind
    if not scratch.has_rows(held.rows):
        return held.rows
    if load.all_new:
        return scratch.view("covered", f"FROM {held.rows} LIMIT 0")

    series = [f'"{name}"' for name in kind.owners]
    if kind.within:
        series.append(folded_sql(f'"{kind.within}"'))
    series_hash = f"hash({', '.join(series)})"
    dates = _dates(kind, whole_years=load.options.replace)

    query = f"""
        SELECT {series_hash} AS series,
            min({dates.first}) AS span_start,
            max({dates.last}) AS span_end,
            list(DISTINCT {dates.year}) AS years,
            bool_or({dates.year} IS NULL) AS undated
        FROM {incoming.rows}
        GROUP BY series
    """
    spans = scratch.table("spans", query)

    inside = f"{dates.last} >= span_start AND {dates.first} <= span_end"
    if not load.options.replace:
        inside += f" AND list_contains(years, {dates.year})"
    query = f"""
        SELECT old.*
        FROM {held.rows} AS old
        JOIN {spans} ON series = {series_hash}
        WHERE undated OR {dates.year} IS NULL OR ({inside})
    """
    return scratch.view("covered", query)


def _dates(kind: Kind, whole_years: bool) -> _Dates:
    if "year" in kind.table.c:
        year = "year"
    elif kind.calendar:
        year = 'year("date")'
    else:
        year = "NULL::INTEGER"

    if whole_years or not kind.calendar or "date" not in kind.table.c:
        return _Dates(year, first=year, last=year)
    if kind.calendar == "any":  # a row may have only its month, or only its year
        return _Dates(
            year,
            first='coalesce("date", make_date(year, coalesce(month, 1), 1))',
            last='coalesce("date", last_day(make_date(year, coalesce(month, 12), 1)))',
        )
    return _Dates(year, first='"date"::DATE', last='"date"::DATE')
