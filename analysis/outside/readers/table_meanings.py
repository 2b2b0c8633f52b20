"""Which series a table's numbers are, and in what unit, from all that the table says of them."""

from __future__ import annotations

import re
from functools import cache

from analysis.outside.readers.quantities import F_POINTS, is_of_an_index, quantity_named
from analysis.outside.readers.table_columns import Heading
from analysis.outside.readers.units import (
    NOT_STATED,
    PER_YEAR,
    THOUSANDS,
    TONNES,
    Unit,
    ages_in,
    of_one_assessment,
    read_unit,
)

_REMARK = re.compile(r"\s\([^()]*\)$")  # such as "(MCMC median)"
# How a quantity was estimated, which does not change what it is.
_METHOD = re.compile(
    r"\bres?tro(spective(ly)?)?[ -]adjusted( terminal year| \d{4})?|\bpoint estimate|^estimated ",
    re.IGNORECASE,
)
_FROM_AN_AGE = re.compile(r"\bages? ?\d{1,2}\+", re.IGNORECASE)
_CHANGE = re.compile(r"(%|percent(age)?) ?change", re.IGNORECASE)
_NO_UNIT = ("rate", "ratio", "relative", "none", "unitless", "dimensionless")
_RATIOS = ("b_bmsy", "f_fmsy")


def _plain(description: str) -> str:
    """A `description` without its remarks on method, in brackets or not."""
    return _METHOD.sub("", _REMARK.sub("", description)).strip(" ,;-")


@cache
def is_a_change(description: str, unit: str) -> bool:
    """Whether a `description` or `unit` is of a change from year to year, and so of no level."""
    return _CHANGE.search(f"{description} {unit}") is not None


@cache
def series_of(quantity: str, description: str, unit: str) -> str:
    """The series of a `quantity` once its `description` and its stated `unit` are heard too.

    "Abundance" can be any measure of a stock's size, and "Fmort" any of fishing.
    """
    described = quantity_named(_FROM_AN_AGE.sub("", _plain(description)))
    if quantity == "stock_size":
        if is_of_an_index(description):
            return "index"
        if described in ("b_bmsy", "b_ratio"):
            return described
        if described in ("ssb", "biomass") and read_unit(unit).text == TONNES:
            return described
    if quantity == "f" and "f_fmsy" in (described, quantity_named(unit)):
        return "f_fmsy"
    return quantity


@cache
def unit_of(series: str, heading: Heading, description: str, year: int | None) -> Unit:
    """The unit of a `series`, by its `heading` and `description`, as assessed in a `year`."""
    unit = read_unit(heading.unit)
    is_bare = unit.text in (NOT_STATED, *_NO_UNIT)
    described = _plain(description)
    ages = heading.ages or ages_in(description)

    if series in _RATIOS:
        return Unit("%") if unit.text == "%" else Unit(None)
    if unit.text == "relative" or (series == "b_ratio" and is_bare):
        return of_one_assessment("relative", year)
    if series in ("f", *F_POINTS):
        is_plain_f = not described or quantity_named(described) in ("f", *F_POINTS)
        if not is_plain_f and (is_bare or unit.text == PER_YEAR):
            return read_unit(described)  # such as 1-SPR, or an exploitation rate
        if is_bare and unit.text != "ratio":
            unit = Unit(PER_YEAR)
    elif series == "stock_size" and described and unit.text in (TONNES, THOUSANDS):
        return Unit(f"{unit.text}, {described.lower()}", unit.factor)
    return unit.of_ages(ages)
