"""Joins a second file to the first: the catches of drags, or the areas of strata."""

from dataclasses import replace

from warehouse.engine.quoting import text_literal
from warehouse.errors import DataError, listed
from warehouse.kinds.units import squash
from warehouse.loading.formats.grid import Grid, cell_column
from warehouse.loading.shapes.context import (
    Shaping,
    cell_list,
    columns_called,
    find_column,
    with_columns,
    with_header,
)
from warehouse.loading.shapes.joins import (
    Pair,
    left_join,
    no_field,
    once_each,
    paired,
    quoted_values,
    unmatched_rows,
)


def join_catches(shaping: Shaping, drags: Grid, catches: Grid) -> Grid:
    """A row for each of the `catches`, beside its drag, and one for each drag that caught none."""
    catches = _with_plain_headers(shaping, catches)
    amounts = {shaping.place_of_field(catches, name) for name in ("catch", "catch_number")}
    amounts |= {find_column(catches, header) for header in shaping.options.catch.values()}
    amounts |= {find_column(catches, header) for header in catches.catches.values()}
    zeroed = {place for place in amounts if place is not None}
    if not zeroed:
        raise no_field(catches, "catch")
    drags = _without_fields(shaping, drags, ["catch", "catch_number", "stock"], catches)
    key = _drag_key(shaping, drags, catches)
    drags = once_each(shaping, drags, [key[0]], "drag", "--map drag_id=A+B makes an id of two.")

    added = _columns_of_catches(shaping, drags, catches, key[1], zeroed)
    joined = left_join(shaping, drags, catches, [key], added, zeroed)
    unmatched = shaping.table(f"""
        SELECT {text_literal(catches.name)} AS file,
               line,
               {text_literal(catches.headers[key[1]])} AS column_name,
               {cell_column(key[1])} AS value,
               {text_literal(f"is not a drag in {drags.name}")} AS cause,
               'Correct the id, or add the drag.' AS remedy,
               to_json([{", ".join(map(cell_column, range(len(catches.headers))))}]) AS row_text
        FROM {unmatched_rows(shaping, drags, catches, [key])}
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
    key = paired(shaping, drags, catches, "drag_id")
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
        raise no_field(areas, "area")
    stratum = paired(shaping, transects, areas, "stratum")
    if stratum is None:
        has_stratum = shaping.place_of_field(transects, "stratum") is not None
        raise no_field(areas if has_stratum else transects, "stratum")
    transects = _without_fields(shaping, transects, ["area"], areas)
    pairs = [paired(shaping, transects, areas, name) for name in ("survey", "stratum")]
    keys = [pair for pair in pairs if pair]
    used = [place for _, place in keys]
    areas = once_each(shaping, areas, used, "stratum", "Keep one area for each.")
    added = {area: areas.headers[area]}
    for place, header in enumerate(areas.headers):
        if squash(header) in ("unit", "units", "areaunit"):
            added[place] = "area_unit"
        elif header and place not in (area, *used):
            shaping.leave_out_column(areas, place, "no field")

    lacking = unmatched_rows(shaping, areas, transects, [(second, first) for first, second in keys])
    if strata := quoted_values(shaping, lacking, keys[-1][0]):
        shaping.result.warn(
            f"{areas.name} has no area for {listed(strata)}, which is loaded as unknown. "
            "Check that both files spell the strata alike."
        )
    spare = unmatched_rows(shaping, transects, areas, keys)
    if strata := quoted_values(shaping, spare, keys[-1][1]):
        shaping.leave_out(shaping.count(spare), "stratum with no transects")
        shaping.result.warn(
            f"{transects.name} has no transects in {listed(strata)}, "
            "so that area is in no estimate."
        )
    return left_join(shaping, transects, areas, keys, added)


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
