"""What a header says: which field it names, and in which unit."""

import re
from dataclasses import dataclass
from functools import cache

from warehouse.errors import DataError, UsageError, listed
from warehouse.kinds.fields import Field
from warehouse.kinds.units import NUMBER, Unit, find_unit, squash, unit_named, unit_names, words

_LONGEST_HEADER = 100  # characters; anything longer is a title or a note
_BRACKETED = re.compile(r"(?P<before>.*?)[(\[](?P<inside>.*)[)\]]\W*")
_MULTIPLIER = re.compile(r"0{3}|10\^?\d|thousands?|millions?")
_MULTIPLE_OF_UNIT = re.compile(r"\s*(?P<times>\d+\.?\d*)\s*\*?\s*(?P<unit>\D.*)")  # as "100m"
_COUNT_WORDS = frozenset({"number", "numbers", "count", "individuals", "pieces"})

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
    dimension = _dimension(field)
    bracketed = _BRACKETED.fullmatch(header)
    for preference, name in enumerate(_names(field)):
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
def _names(field: Field) -> list[str]:
    return [squash(name) for name in (field.name, *field.synonyms.split())]


def _dimension(field: Field) -> str | None:
    if field.own_unit:
        return field.own_unit
    if field.unit_of:
        return field.unit_of
    return unit_named(field.unit).dimension if field.unit else None


def is_count(header: str, stated: str | None) -> bool:
    """Whether a catch is in numbers, going by the unit `stated` with --unit, or else its header."""
    if stated is not None:
        return find_unit(stated, "number") == NUMBER
    parts = words(header)
    if any(find_unit(part, "mass") or part in ("weight", "wt") for part in parts):
        return False
    # "Fish" alone may well head a weight, and "Cod N" the northern stock.
    bracketed = _BRACKETED.fullmatch(header)
    if bracketed and find_unit(bracketed["inside"], "number") == NUMBER:
        return True
    return not _COUNT_WORDS.isdisjoint(parts) or squash(header) in ("n", "catchn", "catchno")


def stated_unit(field: Field, text: str) -> Unit:
    """The unit that is meant by `--unit field=text`."""
    option = f"--unit {field.name}={text}"
    dimension = _dimension(field)
    if dimension is None:
        raise UsageError(f"{option}: {field.name} has no unit.")
    if unit := find_unit(text, dimension):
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
    dimension = _dimension(field)
    if dimension is None:
        return None
    bracketed = _BRACKETED.fullmatch(header)
    in_brackets = bracketed["inside"] if bracketed else ""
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
        raise DataError(
            f'{file}, column "{header}": the unit in this header is not understood as one of '
            f"{dimension}. State it with --unit {field.name}=UNIT."
        )
    return None


def _unit_at_end(header: str, in_brackets: str, dimension: str) -> Unit | None:
    """The longest run of last words that is a unit, as in "Landings in metric tons"."""
    parts = words(header)
    for start in range(len(parts)):
        unit = find_unit("".join(parts[start:]), dimension)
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
    for name in _names(field):
        if whole.startswith(name) and (unit := find_unit(whole.removeprefix(name), dimension)):
            return unit
    return None
