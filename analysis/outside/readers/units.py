"""One spelling for each unit and basis, so that equal text means that numbers can be compared.

Weights become tonnes and counts become thousands. Any other unit is kept, and its numbers too.
"""

from __future__ import annotations

import re
import unicodedata
from functools import cache
from typing import NamedTuple

from analysis.contract.wording import UNDEFINED_LIMITS, USUAL_LIMITS
from warehouse.kinds.units import POUND

TONNES = "t"
THOUSANDS = "thousands"
PER_YEAR = "per year"
NOT_STATED = "unit not stated"

_MULTIPLES = {
    "thousand": 1e3, "1000": 1e3, "000": 1e3, "1e3": 1e3, "10^3": 1e3,
    "million": 1e6, "1e6": 1e6, "10^6": 1e6,
    "billion": 1e9, "1e9": 1e9, "10^9": 1e9,
    "trillion": 1e12,
}  # fmt: skip

# In tonnes. "mt" is a metric ton in fisheries, but "Mt" may be a million, so it is not converted.
_WEIGHTS = {
    r"(metric )?(t|tons?|tonnes?)|mt": 1.0,
    r"kt|kilotonnes?": 1e3,
    r"kgs?|kilogram(me)?s?": 1e-3,
    r"lbs?|pounds?": POUND / 1e3,
}
_COUNTED = r"(numbers?( of)? ?)?(rec\w{0,2}its|fish|individuals)?|n"
_PER_YEAR = r"(year|yr|y) ?\^?-1|1/(year|yr|y)|/(year|yr)"
_SYNONYMS = {
    r"\bkilogram(me)?s?\b": "kg",
    r"\bnumbers?\b": "n",
    r"\b(tonnes?|metric tons?)\b": "t",
    r"\bsquare kilomet(er|re)s?\b": "km2",
    r"\b(hours?|hr)\b": "h",
    r" per ": "/",
    r" ?([-/]) ?": r"\1",
    r"\bspr": "SPR",
}
_AGES = re.compile(
    r"(?<![a-z])ages?[ _-]?(\d{1,2}(?:\s?(?:[-–_]|to)\s?\d{1,2})?\+?)(?!\d)", re.IGNORECASE
)


class Unit(NamedTuple):
    """A unit as it is stored, and the `factor` that brings a file's numbers to it."""

    text: str | None
    factor: float = 1.0

    def convert(self, value: float | None) -> float | None:
        """A file's `value` in this unit, without the last-digit noise of a multiplication."""
        if value is None or self.factor == 1:
            return value
        return float(f"{value * self.factor:.15g}")

    def of_ages(self, ages: str) -> Unit:
        """The same for some `ages`, such as "2-6" or "1". Blank ages change nothing."""
        ages = re.sub(r"\s?([-–_]|to)\s?", "-", ages.strip().removesuffix(".0"))
        if not ages:
            return self
        noun = "age" if ages.isdecimal() else "ages"
        return Unit(f"{self.text}, {noun} {ages}", self.factor)


@cache
def read_unit(stated: str) -> Unit:
    """The unit that is `stated`, such as "Thousand Metric Tons", which is 1,000 t."""
    plain = unicodedata.normalize("NFKC", stated).replace("−", "-").replace("(fisheries)", "")
    text = " ".join(plain.split()).removesuffix(".")
    if not text:
        return Unit(NOT_STATED)
    if re.search(r"\bMt\b", text):
        return Unit(text)
    text = text.lower()
    if re.fullmatch(_PER_YEAR, text) or text == PER_YEAR:
        return Unit(PER_YEAR)

    multiple, rest = _split_multiple(text)
    for spellings, tonnes in _WEIGHTS.items():
        if re.fullmatch(spellings, rest):
            return Unit(TONNES, multiple * tonnes)
    if re.fullmatch(_COUNTED, rest):
        return Unit(THOUSANDS, multiple / 1e3)
    for spellings, usual in _SYNONYMS.items():
        text = re.sub(spellings, usual, text)
    return Unit(text)


def _split_multiple(text: str) -> tuple[float, str]:
    """Such as 1e6 and "tonnes" for "millions of tonnes", or 1e3 and "t" for "'000t"."""
    text = re.sub(r"(?<=\d)[, ](?=000)", "", text)
    if found := re.fullmatch(r"(.+?) ?[x×*] ?(10+)", text):  # as in "lbs x 1000"
        multiple, rest = _split_multiple(found[1])
        return multiple * float(found[2]), rest
    text = re.sub(r"^(in |x ?|['’])", "", text)
    words = re.sub(r"(?<=000)(?=[a-rt-z])", " ", text).split()
    multiple = 1.0
    while words and words[0].removesuffix("s") in _MULTIPLES:
        multiple *= _MULTIPLES[words.pop(0).removesuffix("s")]
    return multiple, " ".join(words).removeprefix("of ")


def ages_in(text: str) -> str:
    """The ages that some `text` states, such as "0" in "Abundance - Age 0"; or else blank."""
    found = _AGES.search(text)
    return found[1] if found else ""


def of_one_assessment(basis: str, year: int | None) -> Unit:
    """A `basis` whose scale is an assessment's own, marked with its `year` to match no other."""
    return Unit(f"{basis}, as assessed in {year}" if year else basis)


def read_limits(definition: str) -> str:
    """What some lower and upper limits are, from the free text of their `definition`."""
    text = re.sub(r"\s|ci$", "", definition.lower())
    if text in ("95%", "0.95", "95") or re.fullmatch(r"2\.5%\W*97\.5%", text):
        return USUAL_LIMITS
    if percent := re.fullmatch(r"(\d\d)%?", text):
        return f"{percent[1]}%"
    if share := re.fullmatch(r"0\.(\d\d?)", text):
        return f"{share[1]:0<2}%"
    if re.fullmatch(r"(±|\+/?-)?2[*x]?s[de]", text):
        return "±2 sd"
    if text in ("sd", "se", "cv"):
        return f'"{text}"'  # as the source has it, which does not say how many
    return UNDEFINED_LIMITS
