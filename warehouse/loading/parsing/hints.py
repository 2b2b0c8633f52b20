"""The refusal of a file that lacks columns: all that is missing, and a command that is safe to try.

A column is suggested only if both its header and its values suit the field.
"""

import re
import shlex
from collections.abc import Mapping
from difflib import SequenceMatcher

from warehouse.errors import DataError
from warehouse.kinds.fields import Field, Kind
from warehouse.kinds.units import find_unit, squash, words
from warehouse.loading.parsing.headers import hinted_effort_unit, is_count, names_of
from warehouse.loading.parsing.matcher import Matcher
from warehouse.loading.parsing.preview import HAS_CLOCK, YEARS, Preview
from warehouse.loading.request import LoadOptions

_COLUMNS_SHOWN = 60
_VALUES_SHOWN = 3
_LEAST_LIKENESS = 0.8
_DAY_NUMBER = r"[1-6]\d{4}([.,]\d+)?$"
# A header with one of these words is about something other than an amount of fish or fishing.
_NO_AMOUNT = re.compile(
    r"\b(id|code|type|price|value|usd|eur|cpue|lpue|rate|per|percent|tac|quota|limit|cv|se|sd"
    r"|index|month|day|week|quarter|area|depth|lat|latitude|lon|longitude|age|tonnage|mean"
    r"|size|temp|start|end|stop|ssb|biomass|recruits|recruitment|f|bait|sample)\b"
)
_NO_CATCH = re.compile(
    r"\b(effort|hours|days|trips|n|no|nr|num|fish|boxes|baskets|length|discards?|bycatch)\b"
)
# Alone, these head a row's id or its time of day, and not an amount of effort.
_NO_EFFORT = ("hour", "minute", "set", "haul", "tow", "trip", "boat", "dive", "net", "pot", "trap")


def missing_columns(matcher: Matcher, missing: list[list[str]], path: str) -> DataError:
    """The refusal of a file for want of some columns.

    Args:
        matcher: With the columns that were found.
        missing: For each thing that is lacking, the fields of which any one would do.
        path: The file, as it would be typed in a command.
    """
    wanted = ", nor for ".join(" or ".join(names) for names in missing)
    lines = [f"{matcher.grid.name} has no column for {wanted}; nothing was loaded."]
    lines += ["Its columns are:", *_columns_with_values(matcher.preview)]
    advice, arguments = _suggestions(matcher, missing)
    lines += advice
    command = _command(matcher.kind, path, matcher.options, arguments)
    return DataError("\n".join([*lines, "Check it, and try:", f"  {command}"]))


def _command(kind: Kind, path: str, options: LoadOptions, more: list[str]) -> str:
    """The shell command that loads a `path` as a `kind`, with these `options` and `more` words."""
    command = ["chokka", "load", kind.name, path]
    defaults = LoadOptions()
    for name, value in vars(options).items():
        flag = "--" + name.replace("_", "-")
        if isinstance(value, Mapping):
            for key, given in value.items():
                is_superseded = name == "map" and any(word.startswith(f"{key}=") for word in more)
                if not is_superseded:
                    command += [flag, f"{key}={given}"]
        elif isinstance(value, list | tuple):
            for given in value:
                command += [flag, str(given)]
        elif value is True:
            command.append(flag)
        elif value is not getattr(defaults, name):
            command += [flag, "FILE" if hasattr(value, "columns") else str(value)]
    return shlex.join([*command, *more])


def _columns_with_values(preview: Preview) -> list[str]:
    headers = [(place, header) for place, header in enumerate(preview.grid.headers) if header]
    lines = []
    for place, header in headers[:_COLUMNS_SHOWN]:
        values = list(dict.fromkeys(preview.texts(place)))[:_VALUES_SHOWN]
        shown = ", ".join(_printable(value[:24]) for value in values)
        lines.append(f'  "{_printable(header[:60])}": {shown or "(empty)"}')
    if len(headers) > _COLUMNS_SHOWN:
        lines.append(f"  and {len(headers) - _COLUMNS_SHOWN:,} more")
    return lines


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _suggestions(matcher: Matcher, missing: list[list[str]]) -> tuple[list[str], list[str]]:
    """Sentences of advice, and the arguments that follow it."""
    advice = []
    arguments = []
    free = dict(matcher.free)
    places = {name: column.place for name, column in matcher.columns.items()}
    if "date" not in places and places.get("time") is not None:
        free[places["time"] or 0] = matcher.columns["time"].header  # it may hold the date too
    unsolved = []
    for names in missing:
        if names == ["catch"] and matcher.kind.name == "drags":
            names = ["catch", "catch_number"]
        likely = {
            name: _likely_column(matcher.fields[name], free, matcher.preview) for name in names
        }
        found = [(name, place) for name, place in likely.items() if place is not None]
        if not found:
            unsolved.append(names[0])
            continue
        name, place = found[0]
        if matcher.kind.name == "catches" and name == "catch" and _has_fleets(matcher, place):
            unsolved.append(name)
            continue
        places[name] = place
        header = free.pop(place)
        advice.append(f'"{header}" may be {name}.')
        arguments += ["--map", f"{name}={header}"]
        if name == "date" and matcher.preview.mostly(place, _DAY_NUMBER):
            arguments += ["--date-format", "excel"]
        if name == "effort" and name not in matcher.units and (unit := hinted_effort_unit(header)):
            arguments += ["--unit", f"effort={unit}"]

    for name in unsolved:
        sentence, more = _without_likely_column(matcher, name, free, is_last=len(unsolved) == 1)
        advice.append(sentence)
        arguments += more
    if matcher.kind.name == "drags" and (drag_id := _drag_id(matcher.preview, places)):
        advice.append("A drag has a row for each stock, so it needs an id.")
        arguments += ["--map", f"drag_id={drag_id}"]
    return advice, arguments


def _has_fleets(matcher: Matcher, place: int) -> bool:
    """Whether the likely catch at a `place` may be one of several, as "Trawl catch" is by "Jig"."""
    if "total" in words(matcher.free[place]):
        return False
    return any(
        other != place and matcher.preview.holds_numbers(other) and _may_be_weight(header)
        for other, header in matcher.free.items()
    )


def _without_likely_column(
    matcher: Matcher, name: str, free: dict[int, str], is_last: bool
) -> tuple[str, list[str]]:
    preview = matcher.preview
    numbers = {place: header for place, header in free.items() if preview.holds_numbers(place)}
    if name == "catch" and is_last:
        weights = [header for header in numbers.values() if _may_be_weight(header)]
        if len(weights) == 1 and len(numbers) == 1:
            return f'"{weights[0]}" may be catch.', ["--map", f"catch={weights[0]}"]
        if len(weights) > 1 and matcher.kind.name == "catches":
            arguments = ["--across", "fleet"]
            for header in numbers.values():
                if header not in weights:
                    arguments += ["--drop", header]
            sentence = (
                "If each column of numbers is a fleet's catch, add --across fleet; if a stock's, "
                "--across stock. Leave out any other with --drop COLUMN."
            )
            return sentence, arguments
        if len(weights) > 1 and "stock" not in matcher.columns:
            sentence = "If each stock has a column, name each with --catch STOCK=COLUMN."
            return sentence, ["--map", "catch=COLUMN"]
    sentence = f"Name a column with --map {name}=COLUMN, or give one value with --set {name}=VALUE."
    return sentence, ["--map", f"{name}=COLUMN"]


def _may_be_weight(header: str) -> bool:
    spelled = " ".join(words(header))
    return not (is_count(header, None) or _NO_AMOUNT.search(spelled) or _NO_CATCH.search(spelled))


def _likely_column(field: Field, free: dict[int, str], preview: Preview) -> int | None:
    """The place of the one free column that suits a field, or None if there are none or several."""
    named = [place for place, header in free.items() if _header_suits(field, header)]
    places = [place for place in named if _values_suit(field, place, preview)]
    if not places and field.name == "date":
        places = [place for place in free if preview.holds_dates(place)]
    if not places and field.name == "year":
        places = [place for place in free if preview.mostly(place, YEARS)]
    if len(places) > 1 and field.name == "date":
        places = [place for place in places if re.search("start|set|shot", squash(free[place]))]
    return places[0] if len(places) == 1 else None


def _header_suits(field: Field, header: str) -> bool:
    parts, whole = words(header), squash(header)
    if field.name == "catch_number":
        return is_count(header, None)
    if field.name == "catch" and not _may_be_weight(header):
        return False
    if field.name == "effort" and (_NO_AMOUNT.search(" ".join(parts)) or whole in _NO_EFFORT):
        return False
    for name in names_of(field):
        is_run_together = len(parts) == 1 and len(name) > 3 and name in whole
        is_misspelt = SequenceMatcher(None, name, whole).ratio() >= _LEAST_LIKENESS
        if name in parts or is_run_together or is_misspelt:
            return True

    # "t" and "h" alone may be anything.
    last = parts[-1] if len(parts) > 1 or len(whole) > 1 else ""
    if field.name == "catch":
        return bool(find_unit(last, "mass") or {"weight", "wt", "quantity"} & set(parts))
    if field.name == "effort":
        return "hook" in whole or bool(last not in _NO_EFFORT and find_unit(last, "effort"))
    return False


def _values_suit(field: Field, place: int, preview: Preview) -> bool:
    if field.type in ("date", "timestamp"):
        return preview.holds_dates(place) or preview.mostly(place, _DAY_NUMBER)
    if field.name == "year":
        return preview.mostly(place, YEARS)
    if field.unit == "h" and preview.mostly(place, r"\d+:\d\d"):
        return "time" not in words(preview.grid.headers[place])  # which may be of day
    return preview.holds_numbers(place) if field.numeric else bool(preview.texts(place))


def _drag_id(preview: Preview, places: dict[str, int | None]) -> str | None:
    """Headers that together tell one drag from another, in a file of several stocks and no ids."""
    stock = places.get("stock")
    if "drag_id" in places or stock is None or len(set(preview.texts(stock))) < 2:
        return None
    names = ("vessel", "date", "year", "month", "day", "time")
    parts = list(dict.fromkeys(place for name in names if (place := places.get(name)) is not None))
    if not parts:
        return "COLUMN"

    def distinct(*more: int) -> int:
        return len(set(zip(*map(preview.cells, [*parts, *more]), strict=True)))

    # Rows with one id must be of one drag: of different stocks, and with the same effort.
    effort = places.get("effort")
    has_one_effort = effort is None or distinct(effort) == distinct()
    has_clock = "time" in places or any(preview.mostly(place, HAS_CLOCK) for place in parts)
    if has_one_effort and (has_clock or distinct(stock) == len(preview.cells(stock))):
        return "+".join(preview.grid.headers[place] for place in parts)
    return "COLUMN"
