"""Joins a second file to the first: the catches of drags, strata's areas, or indices' errors."""

import re
from dataclasses import replace

from warehouse.engine.quoting import folded_sql, text_literal
from warehouse.errors import DataError, counted, listed
from warehouse.kinds.units import squash
from warehouse.loading.formats.grid import Grid, cell_column, is_number
from warehouse.loading.shapes.context import (
    Shaping,
    cell_list,
    columns_called,
    find_column,
    with_columns,
    with_header,
)

# The place of a column in the first file, and of the same in the second.
Pair = tuple[int, int]

_ERROR_WORDS = re.compile(r"^(logse|selog|cv|se|sd|sigma)|(logse|selog|cv|se|sd|sigma)$")


def join_catches(shaping: Shaping, drags: Grid, catches: Grid) -> Grid:
    """A row for each of the `catches`, beside its drag, and one for each drag that caught none."""
    catches = _with_plain_headers(shaping, catches)
    amounts = {shaping.place_of_field(catches, name) for name in ("catch", "catch_number")}
    amounts |= {find_column(catches, header) for header in shaping.options.catch.values()}
    amounts |= {find_column(catches, header) for header in catches.catches.values()}
    zeroed = {place for place in amounts if place is not None}
    if not zeroed:
        raise _no_field(catches, "catch")
    drags = _without_fields(shaping, drags, ["catch", "catch_number", "stock"], catches)
    key = _drag_key(shaping, drags, catches)
    drags = _once_each(shaping, drags, [key[0]], "drag", "--map drag_id=A+B makes an id of two.")

    added = _columns_of_catches(shaping, drags, catches, key[1], zeroed)
    joined = _left_join(shaping, drags, catches, [key], added, zeroed)
    unmatched = shaping.table(f"""
        SELECT {text_literal(catches.name)} AS file,
               line,
               {text_literal(catches.headers[key[1]])} AS column_name,
               {cell_column(key[1])} AS value,
               {text_literal(f"is not a drag in {drags.name}")} AS cause,
               'Correct the id, or add the drag.' AS remedy,
               to_json([{", ".join(map(cell_column, range(len(catches.headers))))}]) AS row_text
        FROM {_unmatched(shaping, drags, catches, [key])}
    """)
    shaping.leave_out(shaping.count(unmatched), "bad row")
    return replace(joined, unmatched=f"FROM {unmatched}", catches=catches.catches)


def _with_plain_headers(shaping: Shaping, catches: Grid) -> Grid:
    """In a file of catches, "unit" and "number" are the catch's. Beside a drag they may not be."""
    mapped = {find_column(catches, str(header)) for header in shaping.options.map.values()}
    for place, header in enumerate(catches.headers):
        if place in mapped:
            continue
        has_numbers = shaping.place_of_field(catches, "catch_number") is not None
        if squash(header) in ("unit", "units"):
            catches = with_header(catches, place, "catch_unit")
        elif squash(header) in ("number", "count") and not has_numbers:
            catches = with_header(catches, place, "catch_number")
    return catches


def _columns_of_catches(
    shaping: Shaping, drags: Grid, catches: Grid, drag_id: int, amounts: set[int]
) -> dict[int, str]:
    """The columns to take from `catches`, by place: also any that tells two of them apart."""
    stock = shaping.place_of_field(catches, "stock")
    identity = [drag_id] if stock is None else [drag_id, stock]

    def distinct(places: list[int]) -> int:
        return shaping.count(f"(SELECT DISTINCT {cell_list(places)} FROM {catches.relation})")

    pairs = distinct(identity)
    has_several = pairs < shaping.count(catches.relation)
    taken = {}
    for place, header in enumerate(catches.headers):
        if place == drag_id or not header:
            continue
        is_shared = bool(columns_called(drags, header))
        if place in amounts or place == stock or ("unit" in squash(header) and not is_shared):
            taken[place] = header
        elif has_several and distinct([*identity, place]) > pairs:
            taken[place] = f"{header} in {catches.name}" if is_shared else header
        elif is_shared:
            shaping.leave_out_column(catches, place, f"given by {drags.name}")
        else:
            shaping.leave_out_column(catches, place, "no field")
    return taken


def _drag_key(shaping: Shaping, drags: Grid, catches: Grid) -> Pair:
    key = _pair(shaping, drags, catches, "drag_id")
    if key is None:
        shared = [header for header in drags.headers if find_column(catches, header) is not None]
        example = "+".join(shared) or "COLUMN"
        raise DataError(
            f"{drags.name} and {catches.name} need a drag_id in common. They share "
            f"{listed(shared) or 'no column'}. Name what identifies a drag, as in "
            f'--map drag_id="{example}".'
        )
    return key


def join_areas(shaping: Shaping, transects: Grid, areas: Grid) -> Grid:
    """The `transects`, each with the area of its stratum."""
    area = shaping.place_of_field(areas, "area")
    if area is None:
        raise _no_field(areas, "area")
    stratum = _pair(shaping, transects, areas, "stratum")
    if stratum is None:
        has_stratum = shaping.place_of_field(transects, "stratum") is not None
        raise _no_field(areas if has_stratum else transects, "stratum")
    transects = _without_fields(shaping, transects, ["area"], areas)
    pairs = [_pair(shaping, transects, areas, name) for name in ("survey", "stratum")]
    keys = [pair for pair in pairs if pair]
    used = [place for _, place in keys]
    areas = _once_each(shaping, areas, used, "stratum", "Keep one area for each.")
    added = {area: areas.headers[area]}
    for place, header in enumerate(areas.headers):
        if squash(header) in ("unit", "units", "areaunit"):
            added[place] = "area_unit"
        elif header and place not in (area, *used):
            shaping.leave_out_column(areas, place, "no field")

    lacking = _unmatched(shaping, areas, transects, [(second, first) for first, second in keys])
    if strata := _values(shaping, lacking, keys[-1][0]):
        shaping.result.warn(
            f"{areas.name} has no area for {listed(strata)}, which is loaded as unknown. "
            "Check that both files spell the strata alike."
        )
    spare = _unmatched(shaping, transects, areas, keys)
    if strata := _values(shaping, spare, keys[-1][1]):
        shaping.leave_out(shaping.count(spare), "stratum with no transects")
        shaping.result.warn(
            f"{transects.name} has no transects in {listed(strata)}, "
            "so that area is in no estimate."
        )
    return _left_join(shaping, transects, areas, keys, added)


def join_errors(shaping: Shaping, indices: Grid, errors: Grid, field: str) -> Grid:
    """The `indices`, with a column from `errors` for each. `field` is "cv" or "log_se"."""
    year = _pair(shaping, indices, errors, "year")
    if year is None:
        has_year = shaping.place_of_field(indices, "year") is not None
        raise _no_field(errors if has_year else indices, "year")
    keys = [year]
    for name in ("stock", "fleet", "name"):
        pair = _pair(shaping, indices, errors, name)
        if pair and _names_rows(shaping, indices, pair[0]):
            keys.append(pair)
    errors = _once_each(shaping, errors, [place for _, place in keys], "year", "Keep one of them.")

    values = _value_places(shaping, indices, [place for place, _ in keys])
    partners = _partners(shaping, indices, errors, values, [place for _, place in keys])
    if mapped := shaping.given("map", "value"):
        partners = {p: e for p, e in partners.items() if p == find_column(indices, mapped)}
    added = {}
    for place, partner in partners.items():
        name = re.sub(r"\s*[(\[].*", "", indices.headers[place])
        is_alone = len(values) == 1 or mapped or _names_rows(shaping, indices, keys[-1][0])
        percent = " (%)" if "%" in errors.headers[partner] else ""
        added[partner] = (field if is_alone and len(partners) == 1 else f"{name}_{field}") + percent

    spare = shaping.count(_unmatched(shaping, indices, errors, keys))
    if spare:
        shaping.leave_out(spare, "error with no index")
        shaping.result.warn(
            f"{errors.name}: {counted(spare, 'row')} matched none of {indices.name}."
        )
    lacking = _unmatched(shaping, errors, indices, [(second, first) for first, second in keys])
    if years := _values(shaping, lacking, year[0]):
        shaping.result.warn(f"{errors.name} has no row for {listed(years)}, so no error is loaded.")
    return _left_join(shaping, indices, errors, keys, added)


def _names_rows(shaping: Shaping, grid: Grid, place: int) -> bool:
    """Whether a column holds names. One that is headed "index" may hold values instead."""
    if place == shaping.place_of_field(grid, "year"):
        return False
    if squash(grid.headers[place]) not in ("index", "survey"):
        return True
    return not any(is_number(row[place]) for row in shaping.first_rows(grid))


def _value_places(shaping: Shaping, grid: Grid, keys: list[int]) -> list[int]:
    """The named columns, beside the `keys`, that hold numbers or nothing."""
    rows = shaping.first_rows(grid)
    places = []
    for place, header in enumerate(grid.headers):
        cells = [row[place] for row in rows if row[place] not in ("", "NA")]
        if header and place not in keys and (not cells or any(map(is_number, cells))):
            places.append(place)
    return places


def _partners(
    shaping: Shaping, indices: Grid, errors: Grid, values: list[int], keys: list[int]
) -> dict[int, int]:
    """The column of `errors` for each of the `values`: by header, or else by position."""
    candidates = _value_places(shaping, errors, keys)
    partners = {}
    for place in values:
        name = squash(indices.headers[place])
        same = [other for other in candidates if squash(errors.headers[other]) == name]
        alike = [o for o in candidates if _ERROR_WORDS.sub("", squash(errors.headers[o])) == name]
        if same or alike:
            partners[place] = (same or alike)[0]
    if len(partners) == len(candidates) > 0:
        return partners

    value = shaping.place_of_field(indices, "value")
    if len(candidates) == 1 and value in values and len(keys) > 1:
        return {value: candidates[0]}
    by_position = dict(zip(values, candidates, strict=False))
    if len(values) != len(candidates) or not partners.items() <= by_position.items():
        raise DataError(
            f"The columns of {errors.name} ({listed(errors.headers[p] for p in candidates)}) pair "
            f"with those of {indices.name} ({listed(indices.headers[p] for p in values)}) neither "
            "by header nor by position. Give them the same headers, or --drop the odd ones."
        )
    if len(values) > 1 or len(keys) == 1:
        pairs = [
            f'"{errors.headers[e]}" with "{indices.headers[p]}"' for p, e in by_position.items()
        ]
        shaping.result.note(
            f"{errors.name} has other headers than {indices.name}, so the columns were paired by "
            f"position: {listed(pairs)}."
        )
    return by_position


def _no_field(grid: Grid, name: str) -> DataError:
    return DataError(
        f"{grid.name} has no column for {name}; nothing was loaded. Its columns are "
        f"{listed(filter(None, grid.headers), 30)}. Name one with --map {name}=COLUMN."
    )


def _pair(shaping: Shaping, first: Grid, second: Grid, name: str) -> Pair | None:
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


def _without_fields(shaping: Shaping, first: Grid, names: list[str], second: Grid) -> Grid:
    """The `first` file less its own columns for fields that the `second` gives."""
    dropped = set()
    for name in names:
        place = shaping.place_of_field(first, name)
        if place is not None and shaping.place_of_field(second, name) is not None:
            dropped.add(place)
            shaping.leave_out_column(first, place, f"given by {second.name}")
            shaping.result.note(
                f'{first.name}: "{first.headers[place]}" was left out, '
                f"as {second.name} gives {name}."
            )
    return with_columns(first, [p for p in range(len(first.headers)) if p not in dropped])


def _key(shaping: Shaping, places: list[int]) -> str:
    """SQL for what identifies a row. A drag's id is compared as written, and a name in any case."""
    codes = [shaping.code(cell_column(place)) for place in places]
    if not shaping.kind.exact_key:
        codes = [folded_sql(code) for code in codes]
    return " || chr(31) || ".join(codes)


def _keyed(shaping: Shaping, grid: Grid, places: list[int]) -> str:
    return f"(SELECT *, {_key(shaping, places)} AS key FROM {shaping.numbered(grid)})"


def _once_each(shaping: Shaping, grid: Grid, key: list[int], noun: str, remedy: str) -> Grid:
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


def _unmatched(shaping: Shaping, first: Grid, second: Grid, keys: list[Pair]) -> str:
    """SQL for the rows of `second` that match none of `first`."""
    return f"""(
        FROM {_keyed(shaping, second, [place for _, place in keys])} AS later
        ANTI JOIN {_keyed(shaping, first, [place for place, _ in keys])} AS earlier USING (key)
    )"""


def _values(shaping: Shaping, rows: str, place: int) -> list[str]:
    query = f"SELECT DISTINCT coalesce({cell_column(place)}, '') FROM {rows} ORDER BY 1"
    return [f'"{value}"' for (value,) in shaping.database.execute(query).fetchall()]


def _left_join(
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
