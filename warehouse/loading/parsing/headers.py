"""What a header says: which field it names, and in which unit."""

import re
from functools import cache

from warehouse.errors import DataError, UsageError, listed
from warehouse.kinds.fields import Field
from warehouse.kinds.units import Unit, find_unit, squash, unit_named, unit_names, words

_BRACKETS = re.compile(r"(.*?)[(\[](.*)[)\]]\W*")
_MULTIPLIER = re.compile(r"0{3}|10\^?\d|thousands?|millions?")


def dimension(field: Field) -> str | None:
    return field.own_unit or (unit_named(field.unit).dimension if field.unit else None)


@cache
def _names(field: Field) -> list[str]:
    return [squash(name) for name in (field.name, *field.synonyms.split())]


def rank(field: Field, header: str) -> tuple[int, int] | None:
    """How well a header names a field, lowest first; None if it does not."""
    if len(header) > 100:
        return None
    whole, measure = _squashed(header), dimension(field)
    bracketed = _BRACKETS.fullmatch(header)
    for place, name in enumerate(_names(field)):
        if whole == name:
            return place, 0
        rest = whole.removeprefix(name)
        if (
            rest != whole
            and measure
            and (find_unit(rest, measure) or find_unit(rest.removeprefix("in"), measure))
        ):
            return place, 0
        if bracketed and _squashed(bracketed[1]) == name:
            return place, 1
    return None


_squashed = cache(squash)


def stated_unit(field: Field, text: str) -> Unit:
    """A unit as given with --unit."""
    measure = dimension(field)
    if measure is None:
        raise UsageError(f"--unit {field.name}={text}: {field.name} has no unit.")
    if unit := find_unit(text, measure):
        return unit
    if measure == "effort" and squash(text):
        return unit_named(text.strip().lower())
    # A multiple of a known unit, such as "100m".
    multiple = re.fullmatch(r"\s*(\d+\.?\d*)\s*\*?\s*(\D.*)", text)
    if multiple and float(multiple[1]) > 0 and (unit := find_unit(multiple[2], measure)):
        return Unit(f"{multiple[1]} {unit.name}", unit.dimension, float(multiple[1]) * unit.size)
    known = "h, min, or any name" if measure == "effort" else listed(unit_names(measure))
    raise UsageError(
        f'--unit {field.name}={text}: "{text}" is not a unit of {measure}. Choose from: {known}.'
    )


def header_unit(field: Field, header: str, file: str) -> Unit | None:
    """The unit that a header states. One that cannot be understood is never passed over."""
    measure = dimension(field)
    if measure is None:
        return None
    bracketed = _BRACKETS.fullmatch(header)
    inside = bracketed[2] if bracketed else ""
    parts = words(header)
    for start in range(len(parts)):
        if unit := find_unit("".join(parts[start:]), measure):
            before = " ".join(parts[:start])
            if (
                not _MULTIPLIER.search(before)
                and not re.search(r"\bper$", before)
                and _whole(inside, unit)
            ):
                return unit
    for name in _names(field):
        if squash(header).startswith(name) and (
            unit := find_unit(squash(header)[len(name) :], measure)
        ):
            return unit
    if measure == "effort" and squash(inside):
        return stated_unit(field, inside)
    scaled = _MULTIPLIER.search(" ".join(parts))
    named = {unit for part in parts if part != "in" and (unit := find_unit(part, measure))}
    if len(named) == 1 and not scaled and "/" not in header and "per" not in parts:
        return named.pop()  # as in "kg landed" or "Catch (t live weight)"
    if squash(inside) or scaled or named:
        raise DataError(
            f'{file}, column "{header}": the unit in this header is not understood as one of {measure}. '
            f"State it with --unit {field.name}=UNIT."
        )
    return None


def _whole(inside: str, unit: Unit) -> bool:
    """False where the unit found is only the end of a ratio in brackets, as h is of kg/h."""
    return "/" not in inside or "/" in unit.name or find_unit(inside, unit.dimension) is not None
