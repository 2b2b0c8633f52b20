"""What a user should know of a planned load: the totals that move, and values that look like slips."""

from warehouse.errors import counted, listed
from warehouse.loading.merging.incoming import Incoming
from warehouse.loading.merging.merge import Change

# Halfway, on a log scale, between a collapse that could be real and a mix-up of kg and tonnes.
SLIP_OF_UNIT = 300


def review(incoming: Incoming, changes: list[Change]) -> None:
    if incoming.result.retired:
        _totals_that_move(incoming, changes)
        _what_is_gone(incoming, changes[0])
    if incoming.kind.annual:
        _slips_of_unit(incoming, changes[0])
    if incoming.kind.field("cpue"):
        _cpue_against_catch(incoming, changes[0])


def _totals_that_move(incoming: Incoming, changes: list[Change]) -> None:
    kind, rows = incoming.kind, changes[0]
    of = "stock || ' ' || name" if kind.wide else "stock"
    sides = (rows.held, rows.after)
    totals = []
    if kind.total:
        unit = "" if kind.wide else kind.total.rpartition("_")[2]
        totals.append([f"SELECT {of}, year, '{unit}', {kind.total} FROM {side}" for side in sides])
    if kind.name == "drags":
        totals.append(
            [f"SELECT fleet || ' effort', year, effort_unit, effort FROM {side}" for side in sides]
        )
        totals.append(
            [
                f"SELECT stock, year, 'kg', catch_kg FROM {catches} JOIN {side} USING (drag)"
                for catches, side in zip((changes[1].held, changes[1].after), sides, strict=True)
            ]
        )
    for queries in totals:
        before, after = (
            f"(SELECT what, year, unit, fsum(v) AS total FROM ({query}) t(what, year, unit, v) GROUP BY ALL)"
            for query in queries
        )
        moved = incoming.duck.execute(
            f"SELECT what, year, b.total, a.total, unit FROM {before} b FULL JOIN {after} a "
            "USING (what, year, unit) WHERE (a.total IS NULL) <> (b.total IS NULL) "
            "OR abs(a.total - b.total) > 1e-13 * abs(b.total) ORDER BY ALL"
        ).fetchall()
        incoming.result.moved += [
            dict(zip(("of", "year", "before", "after", "unit"), row, strict=True)) for row in moved
        ]


def _what_is_gone(incoming: Incoming, rows: Change) -> None:
    columns = [name for name in ("vessel", "year") if name in rows.table.c] or incoming.kind.key[
        -1:
    ]
    for name in columns if incoming.options.replace else ():
        gone = incoming.duck.execute(
            f'SELECT "{name}", count(*) FROM held SEMI JOIN dropped USING (row_id) '
            f'ANTI JOIN incoming USING ("{name}") WHERE "{name}" IS NOT NULL '
            "GROUP BY 1 ORDER BY 1"
        ).fetchall()
        if gone:
            said = listed(f"{name} {value} ({counted(count, 'row')})" for value, count in gone)
            incoming.result.warn(f"Retired, as the file does not have them: {said}.")


def _slips_of_unit(incoming: Incoming, rows: Change) -> None:
    value, series = incoming.kind.total, "stock, fleet" + (", name" if incoming.kind.wide else "")
    slips = incoming.duck.execute(
        f"SELECT year, v, usual FROM (SELECT row_id, year, {value} AS v, median({value}) OVER (PARTITION BY "
        f"{series} ORDER BY year ROWS BETWEEN 3 PRECEDING AND 3 FOLLOWING EXCLUDE CURRENT ROW) AS usual "
        f"FROM {rows.after} WHERE {value} > 0) SEMI JOIN {rows.added} USING (row_id) "
        f"WHERE greatest(v / usual, usual / v) > {SLIP_OF_UNIT} ORDER BY year"
    ).fetchall()
    if slips:
        said = listed(
            (f"{year} has {value:,.6g} among about {usual:,.4g}" for year, value, usual in slips), 4
        )
        incoming.result.warn(
            f"{said}. Check the units: is it in kg where the rest are in tonnes, or the reverse?"
        )


def _cpue_against_catch(incoming: Incoming, rows: Change) -> None:
    [(ratio,)] = incoming.duck.execute(
        f"SELECT median(cpue * effort / catch_t) FROM {rows.added} WHERE catch_t > 0 AND effort > 0"
    ).fetchall()
    if ratio is not None and not 0.2 < ratio < 5:
        incoming.result.warn(
            f"cpue is about {ratio:,.3g} times catch ÷ effort. Check the units: state its own with "
            "--unit cpue=kg/h, or leave it out with --map cpue=."
        )
