"""Numbers the periods of a season when the file does not."""

from warehouse.engine.quoting import folded_sql
from warehouse.errors import DataError
from warehouse.loading.merging.incoming import Incoming

_SEASON = f"hash(stock, fleet, {folded_sql('season')})"


def number_periods(incoming: Incoming) -> None:
    numbered = ["period" in part.columns for part in incoming.parts]
    if all(numbered):
        return
    if any(numbered):
        raise DataError(
            "Some of these files number their periods and some do not. Load them apart."
        )
    held = "(FROM held WHERE false)" if incoming.options.replace else "held"
    (_by_date if "date" in incoming.spoken else _by_order)(incoming, held)
    incoming.spoken.add("period")


def _by_date(incoming: Incoming, held: str) -> None:
    """Dates that are held keep their periods, and later ones follow on."""
    database = incoming.duck
    if undated := database.execute(
        'SELECT min(n) FROM incoming WHERE "date" IS NULL HAVING count(*) > 0'
    ).fetchall():
        raise DataError(
            f"{incoming.place(undated[0][0])} has neither a period nor a date. Give it one."
        )
    database.execute(
        f'CREATE TEMP TABLE numbering AS WITH old AS (SELECT {_SEASON} AS s, "date", period FROM {held}), '
        f'last AS (SELECT s, max(period) AS period, max("date") AS "date" FROM old GROUP BY s), '
        f'new AS (SELECT DISTINCT {_SEASON} AS s, "date" FROM incoming) '
        'SELECT s, new."date" AS day, old.period IS NULL AND last.s IS NOT NULL '
        'AND (new."date" > last."date") IS NOT TRUE AS out_of_turn, '
        "coalesce(old.period, coalesce(last.period, 0) + row_number() OVER "
        '(PARTITION BY s, old.period IS NULL ORDER BY new."date"))::INTEGER AS numbered '
        'FROM new LEFT JOIN old USING (s, "date") LEFT JOIN last USING (s)'
    )
    if early := database.execute(
        "SELECT day FROM numbering WHERE out_of_turn ORDER BY 1"
    ).fetchall():
        raise DataError(
            f"{early[0][0]} is not a date of the periods held, nor after them all, so its period is unknown; "
            "nothing was loaded. Give the file a period column, or load the whole season with --replace."
        )
    incoming.redefine(
        "SELECT * EXCLUDE (s, day, out_of_turn, numbered) REPLACE (numbered AS period) "
        f'FROM {{}} JOIN numbering ON s = {_SEASON} AND day = "date"'
    )
    incoming.result.note("There is no period column, so periods were numbered in order of date.")
    [(usual, longest, after)] = database.execute(
        "SELECT median(step), max(step), arg_max(day, step) FROM (SELECT day, day - lag(day) OVER "
        f'(PARTITION BY s ORDER BY day) AS step FROM (SELECT s, day FROM numbering UNION SELECT {_SEASON}, "date" '
        f"FROM {held} WHERE {_SEASON} IN (SELECT s FROM numbering)))"
    ).fetchall()
    if longest and longest > 1.5 * usual:
        incoming.result.warn(
            f"Periods are usually {usual:g} days apart, but {longest} days pass before {after}, and they were "
            "still numbered in a row. If periods are missing, add a row for each, with zero catch and effort."
        )


def _by_order(incoming: Incoming, held: str) -> None:
    counts = f"SELECT {_SEASON} AS s, max(period) AS last FROM {held} GROUP BY s"
    incoming.duck.execute(f"CREATE TEMP TABLE numbering AS {counts}")
    short = incoming.duck.execute(
        f"SELECT last, count(*) FROM incoming JOIN numbering ON s = {_SEASON} GROUP BY s, last HAVING count(*) < last"
    ).fetchall()
    if short and not incoming.options.append:
        raise DataError(
            f"The file has neither periods nor dates, and has {short[0][1]} rows where {short[0][0]} periods are "
            "held; nothing was loaded. Add --append if they follow on, or --replace if they are the whole season."
        )
    start = "coalesce(last, 0)" if incoming.options.append else "0"
    incoming.redefine(
        f"SELECT * EXCLUDE (s, last) REPLACE (({start} + row_number() OVER (PARTITION BY {_SEASON} ORDER BY n))"
        f"::INTEGER AS period) FROM {{}} LEFT JOIN numbering ON s = {_SEASON}"
    )
    incoming.result.note(
        "There is no period or date column, so periods were numbered in row order."
    )
