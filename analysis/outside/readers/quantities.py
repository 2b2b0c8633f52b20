"""Which series a header or a description names."""

from __future__ import annotations

import re
from functools import cache

from warehouse.kinds.units import squash

BIOMASS_POINTS = ("blim", "bpa", "msy_btrigger", "bmsy", "bmanagement")
F_POINTS = ("fmsy", "flim", "fpa", "fmanagement", "fcap")
REFERENCE_POINTS = (*BIOMASS_POINTS, *F_POINTS, "msy")

_SSB = (
    "(combinedsex|total|female(only)?)?(mature(female)?)?"
    "(ssb|sb|spawn(ing|er)?(stock)?bio(mass)?)(maturefemales?|malefemale)?"
    "|(femalemature|maturefemale|(total)?mature)biomass"
)

# Each pattern is of a whole name, in lower case and without spaces or punctuation.
_NAMES = {
    "ssb": _SSB,
    "biomass": "b|tsb|tbiomass|totbio|(total)?(stock)?biomass",
    "b_bmsy": "(b|sb|ssb|tsb|totalbiomass)(b|sb|ssb)msy",
    "b_ratio": "bratio|depletion|rel(ative)?(ssb|biomass)|ssbrel",
    "stock_size": "stocksize|abundance",
    "f": "f|fbar|meanf|fmort|fishingmortality|fishingpressure",
    "f_fmsy": "ffmsy",
    "recruitment": "r|rec|recr|recruits?|recruitment",
    "catch": "(total)?catch(es)?",
    "landings": "landings?",
    "discards": "discards?",
    "index": "index|cpue",
}
SERIES = tuple(_NAMES)


@cache
def quantity_named(name: str) -> str | None:
    """The series or reference point that a `name` such as "Fbar" or "B/Bmsy" means, if any."""
    plain = squash(name)
    for point in REFERENCE_POINTS:
        if plain == squash(point):
            return point
    for series, pattern in _NAMES.items():
        if re.fullmatch(pattern, plain):
            return series
    return None


def is_of_an_index(description: str) -> bool:
    """Whether a `description` of a stock's size is of a survey or a catch rate."""
    return re.search(r"index|cpue|lpue|survey|uw ?tv", description, re.IGNORECASE) is not None
