"""Matches the rows of two files on a key, so that none is lost or counted twice."""

from dataclasses import replace

from warehouse.engine.quoting import folded_sql, text_literal
from warehouse.errors import DataError, listed
from warehouse.loading.formats.grid import Grid, cell_column
from warehouse.loading.shapes.context import (
    Shaping,
)

# The place of a column in the first file, and of the same in the second.
Pair = tuple[int, int]


def no_field(grid: Grid, name: str) -> DataError:
    """The refusal of a `grid` that has no column for the field of this `name`."""
    return DataError(
        f"{grid.name} has no column for {name}; nothing was loaded. Its columns are "
        f"{listed(filter(None, grid.headers), 30)}. Name one with --map {name}=COLUMN."
    )


def paired(shaping: Shaping, first: Grid, second: Grid, name: str) -> Pair | None:
    """A field's column in both files. --map need name it in only one of them."""
    places = []
    for grid in (first, second):
        place = shaping.place_of_field(grid, name)
        is_combined = "+" in (shaping.given("map", name) or "")
        if place is None and not is_combined:
            place = shaping.place_by_header(grid, name)
        if place is None:
            return None
        places.append(place)
    return places[0], places[1]


def _key(shaping: Shaping, places: list[int]) -> str:
    """SQL for what identifies a row. A drag's id is compared as written, and a name in any case."""
    codes = [shaping.code(cell_column(place)) for place in places]
    if not shaping.kind.exact_key:
        codes = [folded_sql(code) for code in codes]
    return " || chr(31) || ".join(codes)


def _keyed(shaping: Shaping, grid: Grid, places: list[int]) -> str:
    return f"(SELECT *, {_key(shaping, places)} AS key FROM {shaping.numbered(grid)})"


def once_each(shaping: Shaping, grid: Grid, key: list[int], noun: str, remedy: str) -> Grid:
    """The grid with one row for each `key`, as a join to two rows would count things twice."""
    named = ", ".join(cell_column(place) for place, header in enumerate(grid.headers) if header)
    table = shaping.table(f"""
        FROM {_keyed(shaping, grid, key)}
        QUALIFY key IS NULL OR "row" = min("row") OVER (PARTITION BY {named})
        ORDER BY "row"
    """)
    twice = shaping.database.execute(f"""
        SELECT min(line), max(line), min({cell_column(key[-1])})
        FROM {table}
        WHERE key IS NOT NULL
        GROUP BY key
        HAVING count(*) > 1
        ORDER BY 1
        LIMIT 1
    """).fetchall()
    if twice:
        [(first, last, value)] = twice
        raise DataError(
            f'{grid.name}, {grid.line_noun}s {first} and {last} are both for the {noun} "{value}", '
            f"and they differ; nothing was loaded. {remedy}"
        )
    repeats = shaping.count(grid.relation) - shaping.count(table)
    if not repeats:
        return grid
    shaping.leave_out(repeats, "repeat")
    return replace(shaping.regrid(grid, grid.headers, table), origins=())


def unmatched_rows(shaping: Shaping, first: Grid, second: Grid, keys: list[Pair]) -> str:
    """SQL for the rows of `second` that match none of `first`."""
    return f"""(
        FROM {_keyed(shaping, second, [place for _, place in keys])} AS later
        ANTI JOIN {_keyed(shaping, first, [place for place, _ in keys])} AS earlier USING (key)
    )"""


def quoted_values(shaping: Shaping, rows: str, place: int) -> list[str]:
    """The distinct cells at a `place` in the query `rows`, for a message."""
    query = f"SELECT DISTINCT coalesce({cell_column(place)}, '') FROM {rows} ORDER BY 1"
    return [f'"{value}"' for (value,) in shaping.database.execute(query).fetchall()]


def left_join(
    shaping: Shaping,
    first: Grid,
    second: Grid,
    keys: list[Pair],
    added: dict[int, str],
    zeroed: set[int] | None = None,
) -> Grid:
    """Every row of `first`, beside each row of `second` that has its `keys`.

    Args:
        shaping: The reshaping in progress.
        first: The load's own file.
        second: The other file.
        keys: The columns that must agree.
        added: The header to give each column that is taken from `second`, by its place there.
        zeroed: Those of them that are zero, and not unknown, where no row matches.
    """
    cells = [f"earlier.{cell_column(place)}" for place in range(len(first.headers))]
    for place in added:
        cell = f"later.{cell_column(place)}"
        if zeroed and place in zeroed:
            cell = f"CASE WHEN later.line IS NULL THEN '0' ELSE {cell} END"
        cells.append(f"{cell} AS {cell_column(len(cells))}")
    table = shaping.table(f"""
        SELECT {", ".join(cells)}, earlier.line, later.line AS second_line
        FROM {_keyed(shaping, first, [place for place, _ in keys])} AS earlier
        LEFT JOIN {_keyed(shaping, second, [place for _, place in keys])} AS later USING (key)
        ORDER BY earlier."row", later."row"
    """)
    origins = [
        f"""
        SELECT rowid AS "row", {text_literal(header)} AS column_name,
               {text_literal(second.name)} AS file, second_line AS line,
               {text_literal(second.headers[place])} AS header
        FROM {table}
        WHERE second_line IS NOT NULL
        """
        for place, header in added.items()
    ]
    return replace(
        shaping.regrid(first, [*first.headers, *added.values()], table),
        tail=[],
        points=first.points if second.points in (first.points, "typed") else second.points,
        title="\n".join(filter(None, [first.title, second.title])),
        notes=[*first.notes, *second.notes],
        origins=(*first.origins, *origins),
    )
