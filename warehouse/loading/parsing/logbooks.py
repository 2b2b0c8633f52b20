"""What a logbook spreads over several columns: positions, durations, and the stocks' catches."""

import re
from dataclasses import replace

from warehouse.kinds.fields import Field
from warehouse.kinds.units import squash, unit_named, words
from warehouse.loading.parsing.columns import Column, Layout
from warehouse.loading.parsing.matcher import Matcher
from warehouse.loading.parsing.notations import HOURS_AND_MINUTES
from warehouse.loading.parsing.preview import HAS_CLOCK, Preview

# By field: a pattern for its name in a header, and its positive and negative hemispheres.
_AXES = {
    "latitude": ("lat(?:itude)?", "north", "south"),
    "longitude": ("(?:longitude|long|lon|lng)", "east", "west"),
}
_DEGREES = re.compile(r"(deg|degs|degrees?|d)$")
_START_AND_END = re.compile(r"lat(itude)?e|(longitude|long|lon|lng)s")  # lat_s is then no south
_END_DATE = re.compile(r"(end|stop|finish|hauling|retrieval)date|date(end|stop|hauled)")
_END_DATE_FIELD = Field("end_date", "date")  # which is read, but has no column in the warehouse
# Headers that are taken for a drag's times only where it has no other effort.
_TIME_HEADERS = {
    "time": re.compile(r"start|begin|(time(start|set|shot|in))|(set|shot|shoot|begin)time"),
    "end_time": re.compile(
        r"end|stop|finish|time(stop|hauled|haul|out)|(haul|hauling)time|enddate(time)?"
    ),
}


def refine(matcher: Matcher) -> None:
    """Join a logbook's positions from their parts, and find its effort if it has only times."""
    columns = matcher.columns
    for name in _AXES.keys() & columns.keys():
        columns[name] = _with_position(columns[name], matcher.free, matcher.preview)
        _warn_of_both_signs(matcher, columns[name])
    if "effort" not in columns:
        _effort_from_times(matcher)
    join_minutes(matcher)
    if "catch" in columns and "catch_number" in columns and "catch_number" not in matcher.mapped:
        numbers = columns["catch_number"]  # a bad one is no reason to lose a drag's weight
        columns["catch_number"] = replace(numbers, field=replace(numbers.field, descriptive=True))


def join_minutes(matcher: Matcher) -> None:
    """Add a column of minutes to one of whole hours, where it is not the same time over again."""
    name = "hours" if "hours" in matcher.fields else "effort"
    hours = matcher.columns.get(name)
    if hours is None or hours.place is None or name in matcher.mapped:
        return
    if hours.unit != unit_named("h") or hours.row_units:
        return
    stem = re.sub(r"(hours?|hrs?|h)$", "", squash(hours.header))
    preview = matcher.preview
    for place, header in matcher.free.items():
        if not re.fullmatch(f"{re.escape(stem)}(min|mins|minutes)", squash(header)):
            continue
        minutes = preview.numbers(place)
        are_whole = all(number.is_integer() for number in preview.numbers(hours.place))
        if minutes and 0 < max(minutes) < 60 and are_whole:
            matcher.columns[name] = replace(hours, joined=(place,), notation=HOURS_AND_MINUTES)
            matcher.result.warn(
                f'{matcher.grid.name}: "{header}" was added to the whole hours in '
                f'"{hours.header}". If either is the duration by itself, name it with '
                f"--map {name}=COLUMN."
            )
            return


def _warn_of_both_signs(matcher: Matcher, column: Column) -> None:
    if not column.is_reversed or column.place is None:
        return
    numbers = matcher.preview.numbers(column.place)
    if numbers and min(numbers) < 0 < max(numbers):
        side = _AXES[column.field.name][2]
        matcher.result.warn(
            f'{matcher.grid.name}, column "{column.header}" has values of both signs. Those of '
            f"the commoner sign were taken as {side}. Check the others."
        )


def _with_position(column: Column, free: dict[int, str], preview: Preview) -> Column:
    """A `column` of latitude or longitude, with its minutes and hemisphere from the `free` ones."""
    if column.place is None:
        return column
    joined = _minutes_and_seconds(column, free, preview)
    joined += _hemisphere_column(column, free, preview)
    return replace(column, joined=tuple(joined), is_reversed=_says_south_or_west(column, preview))


def _minutes_and_seconds(column: Column, free: dict[int, str], preview: Preview) -> list[int]:
    """The places of the columns that go with one of whole degrees."""
    if column.place is None or not all(n.is_integer() for n in preview.numbers(column.place)):
        return []
    stems = "|".join(re.escape(_DEGREES.sub("", name)) for name in _spellings(column.header))
    if any(re.fullmatch(f"({stems})max", squash(header)) for header in free.values()):
        return []  # lat_min is then a minimum
    found: list[int] = []
    for ending in ("(dec|decimal)?(min|mins|minutes?)|m", "sec|secs|seconds?"):
        named = [
            place
            for place, header in free.items()
            if any(re.fullmatch(f"({stems})({ending})", name) for name in _spellings(header))
            or (
                place == column.place + len(found) + 1
                and squash(header) == ("sec" if found else "min")
            )
        ]
        if not named:
            break
        found.append(named[0])
    return found


def _spellings(header: str) -> tuple[str, str]:
    """A header squashed, with and without what it has in brackets."""
    return squash(header), squash(header.partition("(")[0])


def _hemisphere_column(column: Column, free: dict[int, str], preview: Preview) -> list[int]:
    """The place of a column of N and S, or of E and W, that goes with this one."""
    name, positive, negative = _AXES[column.field.name]
    letters = positive[0] + negative[0]
    either_order = f"{letters}|{letters[::-1]}|{positive}{negative}"
    marker = f"(?:{either_order}|hem|hemi|hemisphere|dir|direction|sign)"
    stem = _DEGREES.sub("", squash(column.header))
    header_pattern = rf"(?:{name}|{re.escape(stem)})?{marker}\d?|{marker}{name}"
    found = []
    for place, header in free.items():
        is_bare_direction = squash(header) in ("dir", "direction")  # as of the tow, or the wind
        is_named = re.fullmatch(header_pattern, squash(header)) and not is_bare_direction
        if is_named and preview.mostly(place, f"(?i)([{letters}]|{positive}|{negative})$"):
            found.append(place)
    # A start and an end position may each be followed by a column of the same header.
    following = [place for place in found if place > (column.place or 0)]
    return (following or found)[:1]


def _says_south_or_west(column: Column, preview: Preview) -> bool:
    _, positive, negative = _AXES[column.field.name]
    parts = set(words(column.header.replace("º", " ")))
    if parts & {positive, positive[0]} or not parts & {negative, negative[0]}:
        return False
    if re.search(r"[-−]|\bneg", column.header.partition("(")[2]):  # "Latitude (S negative)"
        return False
    is_marked = negative in parts or re.search(r"[(\[°º]", column.header)
    return bool(is_marked) or not has_start_and_end(preview.grid.headers)


def has_start_and_end(headers: list[str]) -> bool:
    """Whether these `headers` mark positions with s and e for start and end, as lat_e does."""
    return any(_START_AND_END.fullmatch(squash(header)) for header in headers)


def _effort_from_times(matcher: Matcher) -> None:
    """Make effort the time from start to end, if the file has both. rows.py subtracts them."""
    columns, preview = matcher.columns, matcher.preview
    date = columns.get("date")
    start = _time_column(matcher, "time")
    if start is None and date and date.place is not None and preview.mostly(date.place, HAS_CLOCK):
        start = date
    end = _time_column(matcher, "end_time")
    if start is None or end is None or end.place is None:
        return
    start, end = _as_moment(start, preview), _as_moment(end, preview)
    if date is None and start.field.type == "timestamp":
        columns["date"] = replace(start, field=matcher.fields["date"])

    end_dates = [
        place for place, header in matcher.free.items() if _END_DATE.fullmatch(squash(header))
    ]
    has_end_date = end.field.type == "timestamp" or bool(end_dates)
    if has_end_date and "date" not in columns:
        return
    if end_dates and end.field.type == "time":
        columns["end_date"] = Column(_END_DATE_FIELD, matcher.free[end_dates[0]], end_dates[0])
    columns["effort"] = Column(matcher.fields["effort"], "", constant="", unit=unit_named("h"))
    columns["end_time"] = end
    columns[start.field.name] = start
    matcher.result.note(
        f'{matcher.grid.name}: effort is the hours from "{start.header}" to "{end.header}".'
    )


def _as_moment(column: Column, preview: Preview) -> Column:
    """A `column` of times on which effort hangs, to be read with its dates if it has them."""
    field = replace(column.field, descriptive=False)
    if field.type == "time" and column.place is not None and preview.holds_dates(column.place):
        field = replace(field, type="timestamp")
    return replace(column, field=field)


def _time_column(matcher: Matcher, name: str) -> Column | None:
    """The column of the field of this `name`, or a free one that holds such times of day."""
    if name in matcher.settled:
        return matcher.columns.get(name)
    for place, header in matcher.free.items():
        # Under a bare "start", 1200 may as well be a depth.
        times = rf"{HAS_CLOCK}|\d{{3,4}}$" if "time" in squash(header) else HAS_CLOCK
        if _TIME_HEADERS[name].fullmatch(squash(header)) and matcher.preview.mostly(place, times):
            return Column(matcher.fields[name], header, place)
    return None


def logbook_layout(layout: Layout, catch: Field) -> Layout:
    """A `layout` of drags, with each stock's `catch` and number apart from the drag's own fields.

    A drag is stored once, however many stocks it caught.
    """
    columns = dict(layout.columns)
    no_weights = Column(catch, "", constant="")
    catches: dict[str, Column] = {}
    numbers: dict[str, Column] = {}
    if "catch_number" in columns:
        columns.setdefault("catch", no_weights)
    if "catch" in columns and "stock" not in columns:
        catches[layout.stock or ""] = columns.pop("catch")
        if "catch_number" in columns:
            numbers[layout.stock or ""] = columns.pop("catch_number")
    for stock, column in layout.catches.items():
        if column.field.name == "catch_number":
            numbers[stock] = column
            catches.setdefault(stock, no_weights)
        else:
            catches[stock] = column
    return replace(layout, columns=columns, catches=catches, numbers=numbers)
