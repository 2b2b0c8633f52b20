"""Turns a table with a column for each year, month, fleet, stock or sample into a row for each."""

import re
from dataclasses import dataclass, replace

from warehouse.engine.quoting import text_literal
from warehouse.engine.scratch import Duck
from warehouse.errors import DataError, UsageError, counted, listed
from warehouse.kinds.units import find_unit, squash, words
from warehouse.loading.formats.grid import Grid, cell_column, is_number
from warehouse.loading.parsing.headers import naming
from warehouse.loading.parsing.numbers import number_sql
from warehouse.loading.request import LoadResult
from warehouse.loading.shapes.context import Shaping, cell_list, with_header

# For each kind: the field that a cross-table's cells hold, and what its headers may be.
_CROSSED = {
    "catches": ("catch", ("year", "month", "fleet", "stock")),
    "monthly-effort": ("catch", ("year", "month", "fleet", "stock")),
    "indices": ("value", ("year", "fleet", "stock")),
    "length-frequencies": ("count", ("year", "month", "fleet", "stock", "sample")),
    "drags": ("catch", ("stock",)),
    "jig-days": ("catch", ("stock",)),
    "periods": ("catch", ("stock", "fleet")),
}

_YEAR = r"(?:1[89]|2[01])\d\d"
_YEAR_HEADER = re.compile(
    rf"(?P<before>\D*)(?P<year>{_YEAR}(?:[-/]\d\d(?:\d\d)?)?)(?:\.0)?(?P<after>\D*)"
)
_MONTH = re.compile(
    r"0?[1-9]|1[0-2]|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?", re.IGNORECASE
)
_TOTAL_WORDS = {"total", "totals", "subtotal", "totaal", "totaux", "gesamt", "sum", "summe"}
_WHOLE_WORDS = {"all", "combined", "overall", "grand"}
_PLURALS = {"fleets", "gears", "years", "species", "stocks", "areas", "samples", "months"}
_NOT_AMOUNTS = {"tac", "quota", "limit", "effort", "cpue", "percent", "mean", "average", "cv", "id"}
_LENGTH_HEADER = re.compile(r"len|mid|class|bin|size|^([tfsm]?l|cm|mm)\b", re.IGNORECASE)
_BRACKETED = re.compile(r"\s*[(\[]([^)\]]*)[)\]]")
_UNIT_AT_END = re.compile(r"[ _.](kg|kt|mt|t|lbs?|tons|tonnes)$")


@dataclass(frozen=True)
class _Crossing:
    """How a cross-table is read.

    Attributes:
        across: The header of the new column of labels, such as "year".
        value: The field that the cells hold.
        labels: What each crossed column's header says, by its place.
        units: The unit that each of those headers states, or "".
        totals: The places of the columns that add up others.
    """

    across: str
    value: str
    labels: dict[int, str]
    units: dict[int, str]
    totals: list[int]


def is_year(cell: str) -> bool:
    """Whether a cell is a year and no more."""
    return re.fullmatch(_YEAR, cell) is not None


def year_columns(grid: Grid) -> dict[int, str]:
    """The year of each column that is headed by one, as "2001", "X2001" or "Catch 2001" are."""
    matches = {place: _YEAR_HEADER.fullmatch(header) for place, header in enumerate(grid.headers)}
    return {place: match["year"] for place, match in matches.items() if match}


def uncross(shaping: Shaping, grid: Grid) -> Grid:
    """A row for each cell of a cross-table. Any other grid is returned as it is."""
    across = _across(shaping, grid)
    if across is None:
        return grid
    if shaping.kind.name == "drags":
        return _with_catch_columns(shaping, grid)
    grid = shaping.without_foot(grid)
    if shaping.kind.name == "length-frequencies":
        grid = _with_length_column(shaping, grid)
    crossing = _plan(shaping, grid, across)
    for place in crossing.totals:
        _leave_out_total(shaping, grid, place, list(crossing.labels))
    if shaping.kind.name == "indices" and across == "year":
        grid = _with_name_column(shaping, grid, crossing)
    return _melt(shaping, grid, crossing)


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

    years = year_columns(grid)
    if not years or "year" not in allowed or options.catch:
        return None
    if any(shaping.given(option, name) for option in ("map", "set") for name in ("year", value)):
        return None
    for name in ("year", "date", value):
        place = shaping.place_by_header(grid, name)
        if place is None or place in years or _is_total(grid.headers[place]):
            continue
        # "Index" or "CPUE" may head the rows' names, where "Year" may stand over the years.
        if any(is_number(row[place]) for row in shaping.first_rows(grid)) or name == "date":
            return None
    return "year"


def _is_total(header: str) -> bool:
    said = set(words(_BRACKETED.sub("", _UNIT_AT_END.sub("", header))))
    if said & _TOTAL_WORDS:
        return True
    return bool(said & _WHOLE_WORDS) and said <= _WHOLE_WORDS | _PLURALS


def _number_columns(shaping: Shaping, grid: Grid, value: str) -> list[int]:
    """The named columns that hold a number, and that are no other field than `value`."""
    taken = {shaping.place_of_field(grid, name) for name in shaping.fields if name != value}
    places = [place for place, header in enumerate(grid.headers) if header and place not in taken]
    if not places:
        return []
    tests = [f"bool_or({number_sql(cell_column(place), 'either')} IS NOT NULL)" for place in places]
    digits = [f"bool_or(regexp_full_match({cell_column(p)}, '[0-9., ]*[0-9]'))" for p in places]
    either = ", ".join(f"{test} OR {other}" for test, other in zip(tests, digits, strict=True))
    [found] = shaping.database.execute(f"SELECT {either} FROM {grid.relation}").fetchall()
    return [place for place, has_number in zip(places, found, strict=True) if has_number]


def _plan(shaping: Shaping, grid: Grid, across: str) -> _Crossing:
    value, _ = _CROSSED[shaping.kind.name]
    numeric = _number_columns(shaping, grid, value)
    totals = [place for place in numeric if _is_total(grid.headers[place])]
    if across == "year":
        places = [place for place in year_columns(grid) if place not in totals]
    else:
        places = [place for place in numeric if place not in totals]
    if across == "month":
        places = [place for place in places if _month_in(grid.headers[place])]
    if not places:
        raise DataError(
            f"--across {across}: {grid.name} has no column of numbers that is headed by a "
            f"{across}. Its columns are: {listed(filter(None, grid.headers), 30)}."
        )

    split = {place: _split_unit(grid.headers[place]) for place in places}
    names = {place: name for place, (name, _) in split.items()}
    if across == "year":
        labels = _year_labels(grid, names)
    elif across == "month":
        labels = {place: _month_in(name) for place, name in names.items()}
    else:
        _refuse_other_measures(shaping, grid, places, value)
        labels = _without_measure(shaping, names, value)

    if shaping.kind.name == "length-frequencies":
        if shaping.place_of_field(grid, "length") is None and not shaping.given("map", "length"):
            value = "length"  # one fish a cell
        if across in ("year", "month") and shaping.place_of_field(grid, "sample") is None:
            across = "sample"
    units = {place: unit for place, (_, unit) in split.items()}
    return _Crossing(across, value, labels, units, totals)


def _month_in(header: str) -> str:
    name, _ = _split_unit(header)
    months = [word for word in re.split(r"[ _]", name) if _MONTH.fullmatch(word)]
    return months[0] if len(months) == 1 else ""


def _year_labels(grid: Grid, names: dict[int, str]) -> dict[int, str]:
    """Each column's year. The headers must be alike but for that, and for a footnote's mark."""
    matches = {place: _YEAR_HEADER.fullmatch(name) for place, name in names.items()}
    measures: dict[str, str] = {}
    for place, match in matches.items():
        if match:
            measures.setdefault(squash(match["before"] + match["after"]), grid.headers[place])
    years = year_columns(grid)
    labels = {place: years[place] for place in names}
    is_repeated = len(set(labels.values())) < len(labels)
    if len(measures) > 1 and (is_repeated or "" not in measures):
        examples = listed(f'"{header}"' for header in measures.values())
        raise DataError(
            f"{grid.name} has years across for more than one thing: {examples}. "
            "Keep the columns of one, and leave out each of the others with --drop."
        )
    return labels


def _split_unit(header: str) -> tuple[str, str]:
    """A header less any unit of weight or length that it states, and that unit."""
    for bracketed in _BRACKETED.finditer(header):
        inside = bracketed[1]
        said = [inside, *words(inside)]
        is_unit = any(find_unit(word, "mass") for word in said) or find_unit(inside, "length")
        if is_unit or re.search(r"000\b|thousand|million|number", inside, re.IGNORECASE):
            return " ".join(header.replace(bracketed[0], " ").split()), inside
    if at_end := _UNIT_AT_END.search(header):
        return header[: at_end.start()], at_end[1]
    return header, ""


def _without_measure(shaping: Shaping, names: dict[int, str], value: str) -> dict[int, str]:
    """The names less a word that says what all of them hold, as "Catch" in "Catch Trawl"."""
    parts = {place: re.split(r"[ _]+", name) for place, name in names.items()}
    for end in (0, -1):
        shared = {said[end] for said in parts.values()}
        if len(shared) > 1 or any(len(said) < 2 for said in parts.values()):
            continue
        [word] = shared
        if naming(shaping.fields[value], word):
            strip = str.removeprefix if end == 0 else str.removesuffix
            return {place: strip(name, word).strip(" _-:") for place, name in names.items()}
    return names


def _refuse_other_measures(shaping: Shaping, grid: Grid, places: list[int], value: str) -> None:
    """A catch limit or an effort beside the catches would be added to them."""
    if value != "catch":
        return
    headers = [grid.headers[place] for place in range(len(grid.headers))]
    others = [header for header in headers if _NOT_AMOUNTS.intersection(words(header))]
    if any(grid.headers[place] in others for place in places):
        fields = {shaping.place_of_field(grid, name) for name in shaping.fields}
        others = [header for header in others if grid.headers.index(header) not in fields]
        drops = " ".join(f'--drop "{header}"' for header in others)
        raise DataError(
            f"--across would load every column of numbers in {grid.name} as a catch, and "
            f"{counted(len(others), 'column')} cannot be one. Nothing was loaded. Add: {drops}"
        )


def _with_catch_columns(shaping: Shaping, grid: Grid) -> Grid:
    """A drag is one record however many stocks it caught, so its columns are only named."""
    places = _number_columns(shaping, grid, "catch")
    totals = [place for place in places if _is_total(grid.headers[place])]
    places = [place for place in places if place not in totals]
    if not places:
        raise DataError(f"--across stock: {grid.name} has no remaining column of numbers.")
    _refuse_other_measures(shaping, grid, places, "catch")
    names = {place: _split_unit(grid.headers[place])[0] for place in places}
    stocks = _without_measure(shaping, names, "catch")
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
    if header and not _LENGTH_HEADER.search(header):
        if shaping.options.across == "sample" or not any(map(is_number, cells)):
            return grid
        raise DataError(
            f'{grid.name}: is "{header}" the length? If so, add --map length="{header}". '
            f'If the other columns have one fish a cell, add --drop "{header}".'
        )
    units = [word for word in words(header) if word in ("mm", "cm")]
    shaping.result.note(f"{grid.name}: the first column was read as lengths.")
    return with_header(grid, 0, f"length ({units[0]})" if units else "length")


def _with_name_column(shaping: Shaping, grid: Grid, crossing: _Crossing) -> Grid:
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


def _leave_out_total(shaping: Shaping, grid: Grid, place: int, crossed: list[int]) -> None:
    """Enter a column of totals as left out, and warn if it is not the sum of its parts."""
    header = grid.headers[place]
    shaping.leave_out_column(grid, place, "total column")
    shaping.result.note(f'{grid.name}: the column "{header}" is a total, and was left out.')

    # "Canada total" is the sum of the columns that start with "Canada".
    group = [word for word in words(_split_unit(header)[0]) if word not in _TOTAL_WORDS]
    parts = [p for p in crossed if words(grid.headers[p])[: len(group)] == group]
    parts = parts or crossed
    mark = shaping.decimal_mark(grid, [*crossed, place])
    numbers = ", ".join(number_sql(cell_column(part), mark) for part in parts)
    # Each part may have been rounded, by up to half of the total's last digit.
    decimals = rf"length(regexp_extract({cell_column(place)}, '[.,](\d+)\s*$', 1))"
    if mark == "point":
        decimals = rf"length(regexp_extract({cell_column(place)}, '\.(\d+)\s*$', 1))"
    wrong = shaping.database.execute(f"""
        SELECT line, total, parts
        FROM (
            SELECT line,
                   {number_sql(cell_column(place), mark)} AS total,
                   coalesce(list_sum([{numbers}]), 0) AS parts,
                   {len(parts)} * 0.5 * pow(0.1, {decimals}) AS rounding
            FROM {shaping.numbered(grid)}
        )
        WHERE abs(total - parts) > rounding + 1e-9 * abs(total)
        ORDER BY line
    """).fetchall()
    if wrong:
        line, total, added = wrong[0]
        shaping.result.warn(
            f'{grid.name}: "{header}" is not the sum of its parts in {counted(len(wrong), "row")}. '
            f"On {grid.line_noun} {line} it is {total:,.10g}, and they add up to {added:,.10g}. "
            "The parts were loaded. Check for one that is missing, or that needs --drop."
        )


def _melt(shaping: Shaping, grid: Grid, crossing: _Crossing) -> Grid:
    """The grid with a row for each crossed cell: the row's other cells, its label and its value."""
    gone = {*crossing.labels, *crossing.totals}
    kept = [place for place in range(len(grid.headers)) if place not in gone]
    headers = [grid.headers[place] for place in kept]
    if headers and not headers[0] and not all(is_number(r[kept[0]]) for r in grid.tail):
        headers[0] = f"column {kept[0] + 1}"  # so that --map can name the rows' labels
    value_header = _value_header(shaping, grid, crossing)
    headers += [crossing.across, value_header]

    labels = ", ".join(map(text_literal, crossing.labels.values()))
    origins = ", ".join(text_literal(grid.headers[place]) for place in crossing.labels)
    value_cell = cell_column(len(kept) + 1)
    cells = f"""
        SELECT {f"{cell_list(kept)}," if kept else ""}
               unnest([{labels}]) AS {cell_column(len(kept))},
               unnest([{", ".join(map(cell_column, crossing.labels))}]) AS {value_cell},
               unnest([{origins}]) AS header,
               unnest(range({len(crossing.labels)})) AS turn,
               line
        FROM {shaping.numbered(grid)}
    """
    # Columns of single fish differ in length, and a blank under the shorter is no fish.
    is_cell = f"NOT {shaping.is_blank(value_cell)}" if crossing.value == "length" else "true"
    table = shaping.table(f"FROM ({cells}) WHERE {is_cell} ORDER BY line, turn")

    what = "one fish a cell" if crossing.value == "length" else crossing.value
    shaping.result.note(
        f"{grid.name}: read as {what}, with a column for each {crossing.across}: "
        f"{listed(crossing.labels.values())}."
    )
    origin = f"""
        SELECT rowid AS "row", {text_literal(value_header)} AS column_name,
               {text_literal(grid.name)} AS file, line, header
        FROM {table}
    """
    melted = shaping.regrid(grid, headers, table)
    wholes = [shaping.place_of_field(melted, name) for name in ("year", "sample")]
    summed_in = next((place for place in wholes if place is not None), len(kept))
    return replace(melted, origins=(origin,), tail=[], summed_in=summed_in)


def warn_of_incomplete(database: Duck, grid: Grid, bad_rows: str, result: LoadResult) -> None:
    """Name the years or samples of a cross-table that lack the cells in the query `bad_rows`."""
    if grid.summed_in is None:
        return
    rows = database.execute(f"""
        SELECT DISTINCT whole
        FROM (
            SELECT row_number() OVER () - 1 AS "row", {cell_column(grid.summed_in)} AS whole
            FROM {grid.relation}
        )
        WHERE "row" IN ({bad_rows}) AND trim(whole) <> ''
        ORDER BY whole
    """).fetchall()
    if rows:
        verb = "is" if len(rows) == 1 else "are"
        result.warn(
            f"{grid.name}: {listed(whole for (whole,) in rows)} {verb} incomplete, as bad cells "
            "were left out. Correct them, and load the file again."
        )


def _value_header(shaping: Shaping, grid: Grid, crossing: _Crossing) -> str:
    """The header of the column of values, with the unit that the crossed headers state."""
    units = set(crossing.units.values())
    if len({find_unit(unit, "mass") or unit for unit in units}) == 1:
        unit = min(units)
        return f"{crossing.value} ({unit})" if unit else crossing.value
    if "" in units and len(units) == 2 and shaping.given("unit", crossing.value):
        return crossing.value
    examples = {unit: f'"{grid.headers[place]}"' for place, unit in crossing.units.items()}
    raise DataError(
        f"{grid.name}: the columns do not state one unit: {listed(examples.values())}. "
        "Load those of each unit in turn, leaving out the others with --drop."
    )
