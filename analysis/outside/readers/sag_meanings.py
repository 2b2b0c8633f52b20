"""What the columns of one ICES assessment hold, from its descriptions and its numbers.

The descriptions are free text, and some say "SSB" in "tonnes" of numbers that are near 1. So a
unit is believed only while the numbers allow it.
"""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

from analysis.contract.wording import rounded
from analysis.outside.readers.quantities import is_of_an_index, quantity_named
from analysis.outside.readers.units import (
    NOT_STATED,
    PER_YEAR,
    THOUSANDS,
    TONNES,
    Unit,
    of_one_assessment,
    read_unit,
)

# What a stock's usual biomass can be: in tonnes, and as a share of its usual catch.
LEAST_BIOMASS = 50
MOST_BIOMASS = 1e8
LEAST_SHARE_OF_CATCH = 0.02
MOST_CATCH = 1e7  # tonnes, as a median over the years

# What a usual count can be: in animals, and by the usual catch in kg for each one of them.
LEAST_COUNT = 1e3
MOST_COUNT = 1e14
MOST_KG_PER_ANIMAL = 1
MOST_KG_PER_RECRUIT = 100

MOST_PROPORTION = 1.5  # a usual harvest rate over this is a percentage

_RELATIVE = re.compile(r"relative|ratio|rel$", re.IGNORECASE)
_HARVEST_RATE = re.compile(r"hr|harvest ?rate", re.IGNORECASE)


@dataclass(frozen=True)
class Meaning:
    """The `series` that a column is, its `unit`, the `label` of an index, and any `doubt`."""

    series: str
    unit: Unit
    label: str | None = None
    doubt: str | None = None

    @property
    def is_absolute(self) -> bool:
        """Whether it is a biomass in tonnes."""
        return self.series != "index" and str(self.unit.text).split(",")[0] == TONNES


def stock_size(
    description: str, stated: str, usual: float | None, usual_catch: float | None, year: int
) -> Meaning:
    """What the SSB column holds.

    Args:
        description: Its stockSizeDescription.
        stated: Its stockSizeUnits.
        usual: The median of its values, if it has any.
        usual_catch: The median catch or landings, in tonnes, if there are any.
        year: Of the assessment.
    """
    named = quantity_named(description)
    unit = read_unit(stated)
    if named == "b_bmsy":
        return Meaning("b_bmsy", Unit(None))
    if not _is_possible_count(usual, unit, usual_catch, MOST_KG_PER_ANIMAL):
        doubted = _doubted("stock_size", description, stated, usual, year)
        if is_of_an_index(description):
            return replace(doubted, series="index", label=description)
        if named != "b_ratio":
            return doubted
    if is_of_an_index(description):
        if unit.text == NOT_STATED or _RELATIVE.search(stated):
            unit = of_one_assessment("relative", year)
        return Meaning("index", unit, label=description)
    if named == "b_ratio" or _RELATIVE.search(stated):
        return Meaning("b_ratio", of_one_assessment("relative", year))

    is_biomass = named in ("ssb", "biomass")
    if is_biomass and unit.text == NOT_STATED and usual_catch:
        unit = Unit(TONNES)  # ICES's own unit, which the catch can now confirm
    if unit.text == NOT_STATED:
        return Meaning("stock_size", of_one_assessment(NOT_STATED, year))
    if unit.text == TONNES and usual and not _is_possible(usual * unit.factor, usual_catch):
        return _doubted("stock_size", description, stated, usual, year)
    if named and is_biomass and unit.text == TONNES:
        return Meaning(named, unit)
    described = f"{unit.text}, {description.lower() or 'not described'}"
    return Meaning("stock_size", Unit(described, unit.factor))


def _is_possible(tonnes: float, catch: float | None) -> bool:
    return max(LEAST_BIOMASS, LEAST_SHARE_OF_CATCH * (catch or 0)) <= tonnes <= MOST_BIOMASS


def _is_possible_count(
    usual: float | None, unit: Unit, catch: float | None, most_kg_each: float
) -> bool:
    """Whether so many animals could yield a `catch` in tonnes. What is not a count passes."""
    if unit.text != THOUSANDS or not usual:
        return True
    animals = usual * unit.factor * 1e3
    return max(LEAST_COUNT, (catch or 0) * 1e3 / most_kg_each) <= animals <= MOST_COUNT


def _doubted(series: str, description: str, stated: str, usual: float | None, year: int) -> Meaning:
    doubt = (
        f'"{description or series}" is given in "{stated or "no unit"}", but values of about '
        f"{rounded(usual or 0)} do not fit that. It is kept unconverted, with its unit in doubt."
    )
    return Meaning(series, of_one_assessment("unit in doubt", year), doubt=doubt)


def removals(series: str, stated: str, usual: float | None, year: int) -> Meaning:
    """What a `series` such as catch is in, by its `stated` unit and its `usual` size.

    A unit in doubt is marked with the assessment's `year`.
    """
    unit = read_unit(stated)
    if unit.text == TONNES and usual and usual * unit.factor > MOST_CATCH:
        doubt = f'The {series} is given in "{stated}", but {rounded(usual)} a year is too much.'
        return Meaning(series, of_one_assessment("unit in doubt", year), doubt=doubt)
    return Meaning(series, unit)


def fishing_pressure(
    description: str, stated: str, ages: str, usual: float | None, fmsy: float | None, year: int
) -> Meaning:
    """What the F column holds.

    Args:
        description: Its fishingPressureDescription.
        stated: Its fishingPressureUnits.
        ages: Over which it is a mean.
        usual: The median of its values, if it has any.
        fmsy: The assessment's own, if known.
        year: Of the assessment.
    """
    named = quantity_named(description)
    is_percent = stated == "%"
    if named == "f_fmsy":
        return Meaning("f_fmsy", Unit(None))
    # ICES files the harvest rates of Norway lobster under "Frel", and not always with their "%".
    is_frel = description.lower() == "frel"
    if is_frel and not is_percent and min(usual or 0, fmsy or 0) > MOST_PROPORTION:
        doubt = (
            f'"{description}" in "{stated or "no unit"}" was taken as a harvest rate in %, '
            f"as its Fmsy is {fmsy:g}."
        )
        return Meaning("f", Unit("harvest rate, %").of_ages(ages), doubt=doubt)
    if _RELATIVE.search(description) and not (is_frel and is_percent):
        return Meaning("f", of_one_assessment("relative", year))

    if named == "f":
        unit = Unit(PER_YEAR).of_ages(ages)
        is_doubtful = is_percent or fmsy == 1  # an Fmsy of just 1 is that of F/Fmsy
    elif is_frel or _HARVEST_RATE.fullmatch(description):
        # Both are found under the other's name, so neither is converted.
        unit = Unit("harvest rate, %" if is_percent else "harvest rate").of_ages(ages)
        is_doubtful = usual is not None and (
            0 < usual < 1 if is_percent else usual > MOST_PROPORTION
        )
    elif description:
        unit = Unit(f"{description}, %" if is_percent else description).of_ages(ages)
        is_doubtful = False
    else:
        return Meaning("f", of_one_assessment(NOT_STATED, year))

    if is_doubtful and usual is not None:
        beside = ", beside an Fmsy of 1," if fmsy == 1 else ""
        doubt = (
            f'The fishing pressure is given as "{description}" in "{stated or "no unit"}", but '
            f"values of about {rounded(usual)}{beside} may be on another scale."
        )
        return Meaning("f", of_one_assessment("unit in doubt", year), doubt=doubt)
    return Meaning("f", unit)


def recruitment(
    stated: str, age: str, size: Meaning, usual: float | None, usual_catch: float | None, year: int
) -> Meaning:
    """What recruitment is in: the `stated` unit at an `age`, unless the stock's `size` is relative.

    Most files state none. It is then usually thousands, but can be tonnes, so none is assumed.
    A count must fit its `usual` value and the `usual_catch`, in tonnes.
    """
    if not size.is_absolute or _RELATIVE.search(stated):
        return Meaning("recruitment", of_one_assessment(stated.lower() or NOT_STATED, year))
    unit = read_unit(stated)
    if not _is_possible_count(usual, unit, usual_catch, MOST_KG_PER_RECRUIT):
        return _doubted("recruitment", "Recruitment", stated, usual, year)
    return Meaning("recruitment", unit.of_ages(age))
