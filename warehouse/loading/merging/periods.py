"""The merge of periods, which are first numbered if the files do not number them."""

from dataclasses import replace

from warehouse.engine.quoting import folded_sql
from warehouse.engine.relations import Relation, Scratch
from warehouse.errors import DataError
from warehouse.loading.merging.changes import Plan
from warehouse.loading.merging.context import Load
from warehouse.loading.merging.general import both_sides, merge_rows
from warehouse.loading.merging.incoming import Incoming
from warehouse.loading.parsing.parts import Part

# Each season of each stock and fleet is a series, numbered by itself.
_SERIES = f"hash(stock, fleet, {folded_sql('season')})"

# A step between dates of more than this many usual steps suggests that a period is missing.
LONGEST_STEP = 1.5


def merge(load: Load, parts: list[Part]) -> Plan:
    """Plan the `load` of some staged `parts` of periods."""
    incoming, held = both_sides(load, parts)
    numbered = ["period" in part.columns for part in parts]
    if not any(numbered):
        incoming = _number_periods(load, incoming, held.rows)
    elif not all(numbered):
        raise DataError(
            "Some of these files number their periods and some do not. Load them apart."
        )
    return merge_rows(load, incoming, held)


def _number_periods(load: Load, incoming: Incoming, held: Relation) -> Incoming:
    # With --replace the files are the whole season, so their numbers start afresh.
    still_stands = "false" if load.options.replace else "true"
    query = f'SELECT {_SERIES} AS series, "date", period FROM {held} WHERE {still_stands}'
    earlier = load.scratch.view("earlier_periods", query)

    if "date" in incoming.given:
        rows = _number_by_date(load, incoming, earlier)
    else:
        rows = _number_by_row(load, incoming.rows, earlier)
    return replace(incoming, rows=rows, given=incoming.given | {"period"})


def _number_by_date(load: Load, incoming: Incoming, earlier: Relation) -> Relation:
    """Dates that are held keep their periods, and later ones follow on."""
    scratch = load.scratch
    undated = scratch.value(f'SELECT min(n) FROM {incoming.rows} WHERE "date" IS NULL')
    if undated is not None:
        raise DataError(f"{incoming.place(undated)} has neither a period nor a date. Give it one.")

    numbers = _numbers_of_dates(scratch, incoming.rows, earlier)
    out_of_turn = scratch.value(f"SELECT min(day) FROM {numbers} WHERE out_of_turn")
    if out_of_turn is not None:
        raise DataError(
            f"{out_of_turn} is not a date of the periods held, nor after them all, so its period "
            "is unknown; nothing was loaded. Give the file a period column, or load the whole "
            "season with --replace."
        )
    load.result.note("There is no period column, so periods were numbered in order of date.")
    _warn_of_gaps(load, numbers, earlier)

    query = f"""
        SELECT new.* REPLACE (number AS period)
        FROM {incoming.rows} AS new
        JOIN {numbers} ON series = {_SERIES} AND day = "date"
    """
    return scratch.view("numbered", query)


def _numbers_of_dates(scratch: Scratch, incoming: Relation, earlier: Relation) -> Relation:
    """The `number` of each incoming `day` of each `series`, unless it comes `out_of_turn`."""
    query = f"""
        WITH new AS (
            SELECT DISTINCT {_SERIES} AS series, "date" FROM {incoming}
        ), latest AS (
            SELECT series, max(period) AS period, max("date") AS "date"
            FROM {earlier}
            GROUP BY series
        )
        SELECT series,
            new."date" AS day,
            old.period IS NULL
                AND latest.series IS NOT NULL
                AND (new."date" > latest."date") IS NOT TRUE AS out_of_turn,
            coalesce(old.period, coalesce(latest.period, 0) + row_number() OVER in_turn)::INTEGER
                AS number
        FROM new
        LEFT JOIN {earlier} AS old USING (series, "date")
        LEFT JOIN latest USING (series)
        WINDOW in_turn AS (PARTITION BY series, old.period IS NULL ORDER BY new."date")
    """
    return scratch.table("numbers", query)


def _warn_of_gaps(load: Load, numbers: Relation, earlier: Relation) -> None:
    [(usual, longest, day_after)] = load.scratch.rows(f"""
        WITH days AS (
            SELECT series, day FROM {numbers}
            UNION
            SELECT series, "date" FROM {earlier} SEMI JOIN {numbers} USING (series)
        ), steps AS (
            SELECT day, day - lag(day) OVER (PARTITION BY series ORDER BY day) AS step FROM days
        )
        SELECT median(step), max(step), arg_max(day, step) FROM steps
    """)
    if longest and longest > LONGEST_STEP * usual:
        load.result.warn(
            f"Periods are usually {usual:g} days apart, but {longest} days pass before "
            f"{day_after}, and they were still numbered in a row. If periods are missing, add a "
            "row for each, with zero catch and effort."
        )


def _number_by_row(load: Load, incoming: Relation, earlier: Relation) -> Relation:
    """The rows are periods 1, 2, 3 and so on or, with --append, follow those that are held."""
    scratch = load.scratch
    query = f"SELECT series, max(period) AS last_period FROM {earlier} GROUP BY series"
    latest = scratch.table("latest_periods", query)
    if not load.options.append:
        _refuse_part_of_a_season(scratch, incoming, latest)
    load.result.note("There is no period or date column, so periods were numbered in row order.")

    before = "coalesce(last_period, 0)" if load.options.append else "0"
    query = f"""
        SELECT new.* REPLACE (({before} + row_number() OVER in_turn)::INTEGER AS period)
        FROM {incoming} AS new
        LEFT JOIN {latest} ON series = {_SERIES}
        WINDOW in_turn AS (PARTITION BY {_SERIES} ORDER BY n)
    """
    return scratch.view("numbered", query)


def _refuse_part_of_a_season(scratch: Scratch, incoming: Relation, latest: Relation) -> None:
    too_short = scratch.rows(f"""
        SELECT count(*), last_period
        FROM {incoming}
        JOIN {latest} ON series = {_SERIES}
        GROUP BY series, last_period
        HAVING count(*) < last_period
    """)
    if too_short:
        rows, periods_held = too_short[0]
        raise DataError(
            f"The file has neither periods nor dates, and has {rows} rows where {periods_held} "
            "periods are held; nothing was loaded. Add --append if they follow on, or --replace "
            "if they are the whole season."
        )
