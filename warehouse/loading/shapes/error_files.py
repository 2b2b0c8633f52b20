"""Joins a file of CVs or standard errors to the indices that they belong to."""

import re

from warehouse.errors import DataError, counted, listed
from warehouse.kinds.units import squash
from warehouse.loading.formats.grid import Grid, is_number
from warehouse.loading.shapes.context import (
    Shaping,
    find_column,
)
from warehouse.loading.shapes.joins import (
    left_join,
    no_field,
    once_each,
    paired,
    quoted_values,
    unmatched_rows,
)

_ERROR_WORDS = re.compile(r"^(logse|selog|cv|se|sd|sigma)|(logse|selog|cv|se|sd|sigma)$")


def join_errors(shaping: Shaping, indices: Grid, errors: Grid, field: str) -> Grid:
    """The `indices`, with a column from `errors` for each. `field` is "cv" or "log_se"."""
    year = paired(shaping, indices, errors, "year")
    if year is None:
        has_year = shaping.place_of_field(indices, "year") is not None
        raise no_field(errors if has_year else indices, "year")
    keys = [year]
    for name in ("stock", "fleet", "name"):
        pair = paired(shaping, indices, errors, name)
        if pair and _names_rows(shaping, indices, pair[0]):
            keys.append(pair)
    errors = once_each(shaping, errors, [place for _, place in keys], "year", "Keep one of them.")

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

    spare = shaping.count(unmatched_rows(shaping, indices, errors, keys))
    if spare:
        shaping.leave_out(spare, "error with no index")
        shaping.result.warn(
            f"{errors.name}: {counted(spare, 'row')} matched none of {indices.name}."
        )
    lacking = unmatched_rows(shaping, errors, indices, [(second, first) for first, second in keys])
    if years := quoted_values(shaping, lacking, year[0]):
        shaping.result.warn(f"{errors.name} has no row for {listed(years)}, so no error is loaded.")
    return left_join(shaping, indices, errors, keys, added)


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
