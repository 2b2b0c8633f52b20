"""Turns a table with a column for each year, month, fleet, stock or sample into a row for each."""

import re
from dataclasses import replace

from warehouse.engine.portable import fold
from warehouse.errors import DataError, UsageError, counted, listed
from warehouse.kinds.units import words
from warehouse.loading.formats.grid import Grid, cell_column, is_number
from warehouse.loading.parsing.numbers import number_sql
from warehouse.loading.request import argument
from warehouse.loading.shapes.context import Shaping, with_header
from warehouse.loading.shapes.cross_headers import (
    class_columns,
    describes_row,
    is_other_measure,
    is_total,
    month_in,
    split_unit,
    split_units,
    without_measure,
    year_columns,
    year_labels,
)
from warehouse.loading.shapes.cross_totals import check_total_row, leave_out_total, unnamed_totals
from warehouse.loading.shapes.melting import Crossing, melt
from warehouse.loading.shapes.transposing import fields_down, transpose

# For each kind: the field that a cross-table's cells hold, and what its headers may be.
_CROSSED = {
    "catches": ("catch", ("year", "month", "fleet", "stock")),
    "monthly-effort": ("catch", ("year", "month", "fleet", "stock")),
    "indices": ("value", ("year", "fleet", "stock")),
    "length-frequencies": ("count", ("year", "month", "fleet", "stock", "sample", "length")),
    "drags": ("catch", ("stock",)),
    "jig-days": ("catch", ("stock",)),
    "periods": ("catch", ("stock", "fleet")),
}

_LENGTH_HEADER = re.compile(r"len|mid|class|bin|size|^([tfsm]?l|cm|mm)\b", re.IGNORECASE)


def uncross(shaping: Shaping, grid: Grid) -> Grid:
    """A row for each cell of a cross-table. Any other grid is returned as it is."""
    across = _across(shaping, grid)
    if across is None:
        return grid
    if shaping.kind.name == "drags":
        return _with_catch_columns(shaping, grid)
    foot = grid.foot()
    grid = shaping.without_foot(grid)
    if across == "year":
        grid = _without_headings(shaping, grid)
        names = fields_down(shaping, grid, _CROSSED[shaping.kind.name][0])
        if names is not None:
            return transpose(shaping, grid, names)
        grid = _without_corner(shaping, grid)
    if shaping.kind.name == "length-frequencies" and across != "length":
        grid = _with_length_column(shaping, grid)
    crossing = _plan(shaping, grid, across)
    for place in crossing.totals:
        leave_out_total(shaping, grid, place, list(crossing.labels))
    check_total_row(shaping, grid, foot, list(crossing.labels))
    if shaping.kind.name == "indices" and across == "year":
        grid = _with_name_column(shaping, grid, crossing)
    return melt(shaping, grid, crossing)


def _without_headings(shaping: Shaping, grid: Grid) -> Grid:
    """A row of words with nothing under any year heads a section, and is no fleet or index."""
    years = ", ".join(map(cell_column, year_columns(grid)))
    if not years or shaping.kind.name == "length-frequencies" or "" in shaping.options.zero_codes:
        return grid
    has_values = f"trim(concat({years})) <> ''"
    headings = shaping.count(grid.relation, f"NOT {has_values}")
    if not headings:
        return grid
    shaping.leave_out(headings, "no values")
    table = shaping.table(f"FROM {shaping.numbered(grid)} WHERE {has_values}")
    return shaping.regrid(grid, grid.headers, table)


def _without_corner(shaping: Shaping, grid: Grid) -> Grid:
    """A first header of "Year" is that of the row of years, and not of the column under it."""
    if shaping.place_by_header(grid, "year") == 0 and 0 not in year_columns(grid):
        return with_header(grid, 0, "column 1")
    return grid


def _across(shaping: Shaping, grid: Grid) -> str | None:
    """What the headers are values of: as --across says, or years if they plainly are."""
    options = shaping.options
    value, allowed = _CROSSED.get(shaping.kind.name, ("", ()))
    if options.across:
        across = options.across.strip().lower()
        if across not in allowed:
            remedy = (
                f"Choose from: {listed(allowed)}." if allowed else "Give a row for each record."
            )
            raise UsageError(f"--across {across} does not suit {shaping.kind.name}. {remedy}")
        if options.catch or shaping.given("map", value):
            raise UsageError(
                f"--across takes {value} from every remaining column, so no one column can be "
                "named for it. Leave out the others with --drop."
            )
        return across

    if "length" in allowed and class_columns(grid) and not options.no_header:
        is_long = any(shaping.place_of_field(grid, name) is not None for name in ("length", value))
        if not is_long:
            return "length"

    years = year_columns(grid)
    if not years or "year" not in allowed or options.catch:
        return None
    if any(shaping.given(option, name) for option in ("map", "set") for name in ("year", value)):
        return None
    for name in ("year", "date", value):
        place = shaping.place_by_header(grid, name)
        if place is None or place in years or is_total(grid.headers[place]):
            continue
        # "Index" or "CPUE" may head the rows' names, where "Year" may stand over the years.
        if any(is_number(row[place]) for row in shaping.first_rows(grid)) or name == "date":
            return None
    return "year"


def _number_columns(shaping: Shaping, grid: Grid, value: str) -> list[int]:
    """The named columns that hold a number, and that are no other field than `value`."""
    taken = {shaping.place_of_field(grid, name) for name in shaping.fields if name != value}
    places = [
        place
        for place, header in enumerate(grid.headers)
        if header and place not in taken and not describes_row(header)
    ]
    if not places:
        return []
    cells = [shaping.with_zeros(cell_column(place)) for place in places]
    rows = shaping.database.execute(f"""
        SELECT place
        FROM (
            SELECT DISTINCT unnest({places}) AS place, unnest([{", ".join(cells)}]) AS cell
            FROM {grid.relation}
        )
        GROUP BY place
        HAVING bool_or({number_sql("cell", "either")} IS NOT NULL)
            OR bool_or(regexp_full_match(cell, '[0-9., ]*[0-9]|[<>~]? ?[0-9][0-9., ]*[*)c]+'))
        ORDER BY place
    """).fetchall()
    return [place for (place,) in rows]


def _plan(shaping: Shaping, grid: Grid, across: str) -> Crossing:
    value, _ = _CROSSED[shaping.kind.name]
    numeric = _number_columns(shaping, grid, value)
    totals = [place for place in numeric if is_total(grid.headers[place])]
    if across == "length":
        return _plan_of_classes(grid, totals)
    if across == "year":
        places = list(year_columns(grid))
        if set(places) <= set(totals):  # as "Total catch 2001" and so on
            totals = [place for place in totals if place not in places]
    else:
        _refuse_other_measures(shaping, grid, [p for p in numeric if p not in totals], value)
        places = [place for place in numeric if place not in totals]
        if across == "month":  # a month may have no number at all
            months = [place for place, header in enumerate(grid.headers) if month_in(header)]
            places = sorted({*places, *months})
        if value == "catch":
            totals += unnamed_totals(shaping, grid, places, value)
    places = [place for place in places if place not in totals]
    if not places:
        raise _no_columns(grid, across)
    effort = shaping.place_of_field(grid, "effort")
    if effort is not None and across != "stock":
        raise DataError(
            f'{grid.name}: a row\'s "{grid.headers[effort]}" would count once for each {across}; '
            f"nothing was loaded. Give a row for each {across}, with its own catch and effort."
        )

    split = split_units({place: grid.headers[place] for place in places})
    names = {place: name for place, (name, _) in split.items()}
    if across == "year":
        labels = year_labels(grid, places)
    elif across == "month":
        labels = {place: month_in(name) or name for place, name in names.items()}
    else:
        labels = without_measure(names, shaping.fields[value])
    _refuse_repeated_labels(grid, labels, across)

    if shaping.kind.name == "length-frequencies":
        if shaping.place_of_field(grid, "length") is None and not shaping.given("map", "length"):
            value = "length"  # one fish a cell
        if across in ("year", "month") and shaping.place_of_field(grid, "sample") is None:
            across = "sample"
    units = {place: unit for place, (_, unit) in split.items()}
    return Crossing(across, value, labels, units, totals)


def _plan_of_classes(grid: Grid, totals: list[int]) -> Crossing:
    classes = class_columns(grid)
    units = {unit.lower() for _, unit in classes.values()} - {""}
    if not classes or len(units) > 1:
        raise _no_columns(grid, "length")
    labels = {place: label for place, (label, _) in classes.items()}
    across = f"length ({units.pop()})" if units else "length"
    return Crossing(across, "count", labels, dict.fromkeys(labels, ""), totals)


def _no_columns(grid: Grid, across: str) -> DataError:
    return DataError(
        f"--across {across}: {grid.name} has no columns of numbers that are each headed by a "
        f"{across}. Its columns are: {listed(filter(None, grid.headers), 30)}."
    )


def _refuse_repeated_labels(grid: Grid, labels: dict[int, str], across: str) -> None:
    """Two columns for one year are two measures, or two sources, and seldom parts of one sum."""
    first_place: dict[str, int] = {}
    for place, label in labels.items():
        first = first_place.setdefault(fold(label), place)
        if first != place:
            raise DataError(
                f"{grid.name}: columns {first + 1} and {place + 1} are both for the {across} "
                f'"{label}"; nothing was loaded. Leave one out by its number, as in '
                f"--drop {place + 1}, or give it another header."
            )


def _refuse_other_measures(shaping: Shaping, grid: Grid, places: list[int], value: str) -> None:
    """A catch limit or an effort beside the catches would be added to them."""
    if value != "catch" or not any(is_other_measure(grid.headers[place]) for place in places):
        return
    fields = {shaping.place_of_field(grid, name) for name in shaping.fields}
    others = [
        header
        for place, header in enumerate(grid.headers)
        if is_other_measure(header) and place not in fields
    ]
    drops = " ".join(f"--drop {argument(header)}" for header in others)
    raise DataError(
        f"--across would load every column of numbers in {grid.name} as a catch, and "
        f"{counted(len(others), 'column')} cannot be one. Nothing was loaded. Add: {drops}"
    )


def _with_catch_columns(shaping: Shaping, grid: Grid) -> Grid:
    """A drag is one record however many stocks it caught, so its columns are only named."""
    places = _number_columns(shaping, grid, "catch")
    totals = [place for place in places if is_total(grid.headers[place])]
    places = [place for place in places if place not in totals]
    if not places:
        raise DataError(f"--across stock: {grid.name} has no remaining column of numbers.")
    _refuse_other_measures(shaping, grid, places, "catch")
    totals = unnamed_totals(shaping, grid, places, "catch")
    places = [place for place in places if place not in totals]
    names = {place: split_unit(grid.headers[place])[0] for place in places}
    stocks = without_measure(names, shaping.fields["catch"])
    if len(set(stocks.values())) < len(stocks):
        raise DataError(f"{grid.name} has two columns for one stock. Leave one out with --drop.")
    shaping.result.note(
        f"{grid.name}: these were read as stocks: {listed(stocks.values(), 30)}. "
        "Leave out any that is not with --drop."
    )
    return replace(grid, catches={stock: grid.headers[place] for place, stock in stocks.items()})


def _with_length_column(shaping: Shaping, grid: Grid) -> Grid:
    """Call the first column "length", if it is that under another header or under none."""
    header = grid.headers[0]
    if shaping.given("map", "length") or shaping.place_by_header(grid, "length") is not None:
        return grid
    if 0 in year_columns(grid) or len(grid.headers) == 1:
        return grid
    cells = [row[0] for row in shaping.first_rows(grid)]
    if not any(cells):
        return grid
    is_count = cells == [str(number) for number in range(1, len(cells) + 1)]
    is_count = is_count or cells == [str(number) for number in range(len(cells))]
    if not header and is_count:
        raise DataError(
            f"{grid.name}: the first column has no header, and could be lengths or row numbers. "
            'Head it "length", or add --drop 1 if the other columns have one fish a cell.'
        )
    if header not in ("", "column 1") and not _LENGTH_HEADER.search(header):
        if shaping.options.across == "sample" or not any(map(is_number, cells)):
            return grid
        raise DataError(
            f'{grid.name}: is "{header}" the length? If so, add --map length="{header}". '
            f'If the other columns have one fish a cell, add --drop "{header}".'
        )
    units = [word for word in words(header) if word in ("mm", "cm")]
    shaping.result.note(f"{grid.name}: the first column was read as lengths.")
    return with_header(grid, 0, f"length ({units[0]})" if units else "length")


def _with_name_column(shaping: Shaping, grid: Grid, crossing: Crossing) -> Grid:
    """With years across, the one column beside them names each row's index."""
    owners = {shaping.place_of_field(grid, name) for name in ("stock", "fleet")}
    taken = {*crossing.labels, *crossing.totals, *owners}
    others = [place for place in range(len(grid.headers)) if place not in taken]
    if len(others) != 1 or shaping.given("map", "name") or shaping.given("set", "name"):
        return grid
    names = [row[others[0]] for row in shaping.first_rows(grid)]
    is_row_number = not grid.headers[others[0]] and len(names) == 1 and is_number(names[0])
    if is_row_number or not all(names):
        return grid
    return with_header(grid, others[0], "name")


def refuse_rows_of_other_measures(shaping: Shaping, grid: Grid) -> None:
    """A row of TACs or averages under the fleets of a cross-table would be loaded as one more."""
    if grid.summed_in is None or _CROSSED[shaping.kind.name][0] != "catch":
        return
    places = {0, *(shaping.place_of_field(grid, name) for name in ("fleet", "stock"))}
    remedies = []
    for place in sorted(place for place in places if place is not None):
        query = f"SELECT DISTINCT trim({cell_column(place)}) FROM {grid.relation} ORDER BY 1"
        for (label,) in shaping.database.execute(query).fetchall():
            if label and len(words(label)) <= 3 and is_other_measure(label):
                remedies.append(f"--where {argument(grid.headers[place] + '!', label)}")
    if remedies:
        raise DataError(
            f"{grid.name} has {counted(len(remedies), 'row')} that cannot be a catch; nothing was "
            f"loaded. Add: {' '.join(remedies)}"
        )
