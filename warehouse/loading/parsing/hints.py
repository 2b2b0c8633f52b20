"""The refusal of a file that lacks columns: all that is missing, and a command that is safe to try.

A column is suggested only if both its header and its values suit the field. Otherwise the command
has COLUMN in its place, and the user chooses.
"""

import re
import shlex
from collections.abc import Mapping
from difflib import SequenceMatcher

from warehouse.errors import DataError
from warehouse.kinds.fields import Field, Kind
from warehouse.kinds.units import find_unit, squash, words
from warehouse.loading.parsing.catch_hints import (
    NO_AMOUNT,
    may_be_part,
    may_be_weight,
    says_catch,
    subject_of,
    without_likely_catch,
)
from warehouse.loading.parsing.drag_ids import likely_drag_id
from warehouse.loading.parsing.headers import CREW_HOURS, hinted_effort_unit, is_count, names_of
from warehouse.loading.parsing.matcher import Matcher
from warehouse.loading.parsing.preview import YEARS, Preview
from warehouse.loading.request import LoadOptions

_COLUMNS_SHOWN = 60
_VALUES_SHOWN = 3
_LEAST_LIKENESS = 0.8
_DAY_NUMBER = r"[1-6]\d{4}([.,]\d+)?$"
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
        if name == "catch" and _is_doubtful_catch(matcher, place):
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
    stock = places.get("stock")
    has_stocks = stock is not None and len(set(matcher.preview.texts(stock))) > 1
    if matcher.kind.name == "drags" and has_stocks and "drag_id" not in places:
        advice.append("A drag has a row for each stock, so it needs an id. Join columns with +.")
        arguments += ["--map", f"drag_id={likely_drag_id(matcher.preview, places)}"]
    return advice, arguments


def _is_doubtful_catch(matcher: Matcher, place: int) -> bool:
    """A weight in a logbook is a catch. In a table by year it may be anything, or only a part."""
    if matcher.kind.name != "catches":
        return False
    header = matcher.free[place]
    is_other_weight = any(find_unit(word, "mass") or word == "weight" for word in words(header))
    subject = set(subject_of(header)) - set(words(matcher.options.stock or ""))
    if is_other_weight and subject and not says_catch(header) and "catch" not in squash(header):
        return True
    return may_be_part(matcher, place)


def _without_likely_column(
    matcher: Matcher, name: str, free: dict[int, str], is_last: bool
) -> tuple[str, list[str]]:
    if name == "catch" and is_last:
        numbers = [header for place, header in free.items() if matcher.preview.holds_numbers(place)]
        return without_likely_catch(matcher, numbers)
    sentence = f"Name a column with --map {name}=COLUMN, or give one value with --set {name}=VALUE."
    if name == "hours" and any(CREW_HOURS.search(squash(header)) for header in free.values()):
        sentence += " Hours are multiplied by crew, so first divide man-hours by crew in the file."
    return sentence, ["--map", f"{name}=COLUMN"]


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
    if field.name == "catch" and not may_be_weight(header):
        return False
    if field.name in ("effort", "hours") and (
        NO_AMOUNT.search(" ".join(parts)) or whole in _NO_EFFORT
    ):
        return False
    if field.name == "hours" and CREW_HOURS.search(whole):
        return False
    for name in names_of(field):
        is_run_together = len(parts) == 1 and len(name) > 3 and name in whole
        is_misspelt = SequenceMatcher(None, name, whole).ratio() >= _LEAST_LIKENESS
        if name in parts or is_run_together or is_misspelt:
            return True

    # "t" and "h" alone may be anything.
    last = parts[-1] if len(parts) > 1 or len(whole) > 1 else ""
    if field.name == "catch":
        is_weight = find_unit(last, "mass") or {"weight", "wt", "quantity"} & set(parts)
        return says_catch(header) or bool(is_weight)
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
