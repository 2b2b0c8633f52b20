"""What a header says: which field it names, and in which unit."""

import re
from dataclasses import dataclass
from functools import cache

from warehouse.errors import DataError, UsageError, listed
from warehouse.kinds.fields import Field
from warehouse.kinds.units import (
    NUMBER,
    Unit,
    find_unit,
    read_unit,
    squash,
    unit_named,
    unit_names,
    words,
)

_LONGEST_HEADER = 100  # characters; anything longer is a title or a note
_BRACKETED = re.compile(r"(?P<before>.*?)[(\[](?P<inside>.*)[)\]]\W*")
_MULTIPLIER = re.compile(r"(?<![1-9])0{3}|(?<!\d)10(?!\d\d[1-9])|hundred|thousand|million")
_MULTIPLE_OF_UNIT = re.compile(r"\s*(?P<times>\d+\.?\d*)\s*\*?\s*(?P<unit>\D.*)")  # as "100m"
# "Mlb" is a million pounds to some and a thousand to others, and a box may hold any weight.
_UNCLEAR_WEIGHT = re.compile(
    r"\b((k|mm|mil+|mio|mln|thous?|ths) ?(lbs?|pounds|kgs?|m?t|tons|tonnes)"
    r"|m ?(lbs?|pounds)|m(kg|mt)|(mil|mio|mln|thous|ths)|1?e[36]"
    r"|cwt|oz|ounces|bushels|boxes|baskets|barrels|crates|quintals)\b"
)
_COUNT_WORDS = frozenset({"number", "numbers", "count", "individuals", "pieces"})
_COUNT_HEADER = re.compile(r"n|(catch|landings|landed)(n|no|nos|nr|num|pcs)|(n|no|nr|num)(of)?fish")

# In a header's words, and in a squashed header.
CUMULATIVE = re.compile(r"\b(cum|cumul\w*|cumcatch|accumulated|ytd|running|to date)\b")
CREW_HOURS = re.compile(r"(man|men|person|crew|fisher|angler)(hour|hr|h$)")

# What a header of effort may mention without its unit being plain, as "HOOKnr" does.
_EFFORT_STEMS = {
    "hook": "hooks",
    "pot": "pots",
    "trap": "traps",
    "day": "days",
    "min": "min",
    "trip": "trips",
    "sets": "sets",
    "hauls": "hauls",
    "tows": "tows",
    "net": "nets",
    "km": "km",
    "dist": "nmi",
    "swept": "km2",
}

# Every cell of a file's first rows is tried against every field, under every delimiter.
_squashed = cache(squash)


@dataclass(frozen=True)
class Naming:
    """How a header names a field.

    Attributes:
        preference: 0 for the field's own name, 1 for its first synonym, and so on.
        exact: The header is that name alone or with a known unit, as "Catch (kg)" is. It is false
            of "Catch (boxes)", where the name is followed by something else in brackets.
    """

    preference: int
    exact: bool


def naming(field: Field, header: str) -> Naming | None:
    """How a header names a field, or None if it does not."""
    if len(header) > _LONGEST_HEADER:
        return None
    whole = _squashed(header)
    dimension = dimension_of(field)
    bracketed = _BRACKETED.fullmatch(header)
    for preference, name in enumerate(names_of(field)):
        if whole == name or (dimension and _is_name_and_unit(whole, name, dimension)):
            return Naming(preference, exact=True)
        if bracketed and _squashed(bracketed["before"]) == name:
            return Naming(preference, exact=False)
    return None


def _is_name_and_unit(squashed: str, name: str, dimension: str) -> bool:
    """As "catchkg" and "catchinkg" are."""
    if not squashed.startswith(name):
        return False
    rest = squashed.removeprefix(name)
    return bool(find_unit(rest, dimension) or find_unit(rest.removeprefix("in"), dimension))


@cache
def names_of(field: Field) -> list[str]:
    """A field's name and synonyms, squashed."""
    return [squash(name) for name in (field.name, *field.synonyms.split())]


def dimension_of(field: Field) -> str | None:
    """What a field measures, such as "mass", or None if it has no unit."""
    if field.own_unit:
        return field.own_unit
    if field.unit_of:
        return field.unit_of
    return unit_named(field.unit).dimension if field.unit else None


def is_count(header: str, stated: str | None) -> bool:
    """Whether a catch is in numbers, going by the unit `stated` with --unit, or else its header."""
    if stated is not None:
        return count_unit(stated) is not None
    parts = words(header)
    if any(find_unit(part, "mass") or part in ("weight", "wt") for part in parts):
        return False
    # "Fish" alone may well head a weight, and "Cod N" the northern stock.
    bracketed = _BRACKETED.fullmatch(header)
    if bracketed and count_unit(bracketed["inside"]):
        return True
    return not _COUNT_WORDS.isdisjoint(parts) or bool(_COUNT_HEADER.fullmatch(squash(header)))


def count_unit(text: str) -> Unit | None:
    """The unit, if `text` is one of numbers of fish. "Thousands" alone may be of tonnes."""
    if not any(find_unit(part, "number") == NUMBER for part in words(text)):
        return None
    return read_unit(text, "number") or find_unit(re.sub(r"(?i) of fish$", "", text), "number")


def unit_in(text: str, field: Field) -> Unit | None:
    """The unit that a `text` of the file spells for a field. A catch may be in numbers."""
    unit = read_unit(text, dimension_of(field) or "")
    if unit is None and field.name in ("catch", "catch_number"):
        return count_unit(text)
    return unit


def hinted_effort_unit(header: str) -> str | None:
    """The name of a unit other than hours that a `header` of effort hints at, if it does."""
    if re.search("hour|hrs|[*]", header.lower()):
        return None
    return next((unit for stem, unit in _EFFORT_STEMS.items() if stem in squash(header)), None)


def stated_unit(field: Field, text: str) -> Unit:
    """The unit that is meant by `--unit field=text`."""
    option = f"--unit {field.name}={text}"
    dimension = dimension_of(field)
    if dimension is None:
        raise UsageError(f"{option}: {field.name} has no unit.")
    if unit := read_unit(text, dimension) or (dimension == "number" and count_unit(text)):
        return unit
    if dimension == "effort" and squash(text):
        return unit_named(text.strip().lower())
    if unit := _multiple_of_unit(text, dimension):
        return unit
    known = "h, min, or any name" if dimension == "effort" else listed(unit_names(dimension))
    raise UsageError(f'{option}: "{text}" is not a unit of {dimension}. Choose from: {known}.')


def _multiple_of_unit(text: str, dimension: str) -> Unit | None:
    multiple = _MULTIPLE_OF_UNIT.fullmatch(text)
    if multiple is None:
        return None
    times = float(multiple["times"])
    unit = find_unit(multiple["unit"], dimension)
    if unit is None or times == 0:
        return None
    return Unit(f"{multiple['times']} {unit.name}", unit.dimension, times * unit.size)


def header_unit(field: Field, header: str, file: str) -> Unit | None:
    """The unit that a header states for a field, or None if it states none.

    A unit that cannot be understood is never passed over: the `file` is refused.
    """
    dimension = dimension_of(field)
    if dimension is None:
        return None
    bracketed = _BRACKETED.fullmatch(header)
    in_brackets = bracketed["inside"] if bracketed else ""
    if dimension == "number":
        return _unit_of_count(field, header, file)
    is_odd_multiple = dimension == "mass" and re.search(r"\b\d{1,3} ?(kg|lb|t\b)", in_brackets)
    if is_odd_multiple and not read_unit(in_brackets, dimension):  # as "25 kg boxes"
        raise _not_understood(field, header, file)
    unclear = _UNCLEAR_WEIGHT.search(" ".join(words(header))) if dimension == "mass" else None
    if unclear and not find_unit(unclear[0], "mass") and not read_unit(in_brackets, "mass"):
        raise _not_understood(field, header, file)
    if unit := _unit_at_end(header, in_brackets, dimension):
        return unit
    if unit := _unit_after_name(header, field, dimension):
        return unit
    if dimension == "effort" and squash(in_brackets):
        return stated_unit(field, in_brackets)

    # One unit among other words, as in "kg landed" or "Catch (t live weight)".
    parts = words(header)
    mentioned = {find_unit(part, dimension) for part in parts if part != "in"} - {None}
    multiplied = _MULTIPLIER.search(" ".join(parts))
    is_ratio = "/" in header or "per" in parts
    if len(mentioned) == 1 and not multiplied and not is_ratio:
        return mentioned.pop()
    if squash(in_brackets) or multiplied or mentioned:
        raise _not_understood(field, header, file)
    return None


def _not_understood(field: Field, header: str, file: str) -> DataError:
    example = ', which may be a multiple such as "1000 lb"' if dimension_of(field) == "mass" else ""
    return DataError(
        f'{file}, column "{header}": the unit in this header is not understood as one of '
        f"{dimension_of(field)}. State it with --unit {field.name}=UNIT{example}."
    )


def _unit_of_count(field: Field, header: str, file: str) -> Unit:
    """A count is of single animals, whatever else its header says, unless it has a multiple."""
    if header.isdecimal():  # its place, with --no-header
        return NUMBER
    header = re.sub(r"(?i)\d+ ?[cm]m\b", "", header)  # the width of a class
    parts = words(re.sub(r"(?<=\d)[, ](?=000)", "", header))
    for start in range(len(parts)):
        if _MULTIPLIER.search(parts[start]):
            unit = read_unit(f"{parts[start]} fish", "number")
            if unit is None or _MULTIPLIER.search(" ".join(parts[start + 1 :])) or "^" in header:
                raise _not_understood(field, header, file)
            return unit
    return NUMBER


def _unit_at_end(header: str, in_brackets: str, dimension: str) -> Unit | None:
    """The longest run of last words that is a unit, as in "Landings in metric tons"."""
    unit = read_unit(in_brackets, dimension)
    if unit and not _MULTIPLIER.search(" ".join(words(header.replace(in_brackets, "")))):
        return unit
    parts = words(header)
    for start in range(len(parts)):
        ending = " ".join(parts[start:])
        unit = find_unit(ending, dimension)
        if re.match("000|1000|thousand|million", ending) and "/" not in header:
            unit = unit or read_unit(ending, dimension)
        if unit is None or _is_denominator(unit, in_brackets):
            continue
        before = " ".join(parts[:start])
        if not _MULTIPLIER.search(before) and not re.search(r"\bper$", before):
            return unit
    return None


def _is_denominator(unit: Unit, in_brackets: str) -> bool:
    """Whether a unit is only the end of a ratio in brackets, as h is of kg/h."""
    if "/" not in in_brackets or "/" in unit.name:
        return False
    return find_unit(in_brackets, unit.dimension) is None


def _unit_after_name(header: str, field: Field, dimension: str) -> Unit | None:
    """A unit that is run together with the field's name, as in "catchkg"."""
    whole = squash(header)
    for name in names_of(field):
        if whole.startswith(name) and (unit := find_unit(whole.removeprefix(name), dimension)):
            return unit
    return None
