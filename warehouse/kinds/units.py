"""Units as people write them, and their sizes."""

import re
import unicodedata
from dataclasses import dataclass

NAUTICAL_MILE = 1852.0  # m
POUND = 0.45359237  # kg


@dataclass(frozen=True)
class Unit:
    """A unit, which converts to the others of its dimension by the ratio of their sizes."""

    name: str
    dimension: str
    size: float = 1.0


# What a catch is in when it is a count, and not a weight.
NUMBER = Unit("number", "number")


def words(text: str) -> list[str]:
    """A header or unit as plain lower-case words.

    `Année` gives "annee", `CatchKg` gives "catch" and "kg", and `km²` gives "km2".
    """
    text = text.replace("%", " percent ").replace("−", "-")
    decomposed = unicodedata.normalize("NFKD", text)
    unaccented = "".join(letter for letter in decomposed if not unicodedata.combining(letter))
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][A-Za-z])", " ", unaccented)
    return re.findall(r"[^\W_]+", spaced.lower())


def squash(text: str) -> str:
    """The `words` of `text` run together, so that `Catch (kg)` equals `catch_kg`."""
    return "".join(words(text))


# Each dimension's units by name, with their sizes and their other spellings.
_SIZES: dict[str, dict[str, tuple[float, str]]] = {
    "mass": {
        "g": (1e-3, "gm gram grams"),
        "kg": (1, "kgs kilo kilos kilogram kilograms kilogramme kilogrammes"),
        "t": (
            1e3,
            "mt ton tons tonne tonnes metricton metrictons metrictonne metrictonnes toneladas tlw",
        ),
        "kt": (
            1e6,
            "000t 1000t 000tons 000tonnes thousandt thousandtons thousandtonnes kilotonnes",
        ),
        "lb": (POUND, "lbs pound pounds"),
        "short tons": (2000 * POUND, "shortton uston ustons"),
        "long tons": (2240 * POUND, "longton imperialton imperialtons"),
    },
    "length": {
        "mm": (1e-3, "millimetres millimeters"),
        "cm": (1e-2, "centimetres centimeters"),
        "m": (1, "metre metres meter meters"),
        "km": (1e3, "kilometres kilometers"),
        "in": (0.0254, "inch inches"),
        "ft": (0.3048, "feet"),
        "fathom": (1.8288, "fm fathoms"),
        "nmi": (NAUTICAL_MILE, "nm nmile nauticalmiles"),
    },
    "area": {
        "m2": (1, "sqm"),
        "ha": (1e4, "hectares"),
        "km2": (1e6, "sqkm"),
        "nmi2": (NAUTICAL_MILE**2, "nm2 sqnm sqnmi"),
    },
    "time": {
        "h": (1, "hr hrs hour hours manhours manhour"),
        "min": (1 / 60, "mins minute minutes"),
        "sec": (1 / 3600, "secs seconds"),
        "hh:mm": (1, "hmm hhmmss hmmss"),
    },
    "density": {
        "g/m2": (1, ""),
        "kg/m2": (1e3, ""),
        "kg/ha": (0.1, ""),
        "kg/km2": (1e-3, ""),
        "t/km2": (1, ""),
        "t/nmi2": (1e6 / NAUTICAL_MILE**2, "tnm2"),
        "kg/nmi2": (1e3 / NAUTICAL_MILE**2, "kgnm2"),
    },
    "backscatter": {
        "m2/nmi2": (1, "m2nm2"),
        "m2/km2": (NAUTICAL_MILE**2 / 1e6, ""),
        "m2/ha": (NAUTICAL_MILE**2 / 1e4, ""),
    },
    "power": {"kW": (1, "kilowatts"), "hp": (0.745699872, "horsepower bhp")},
    "share": {"fraction": (1, "proportion"), "%": (0.01, "pct percentage")},
    "number": {
        "number": (1, "numbers n no nos nr num count counts fish individuals pieces pcs"),
        "thousands": (1e3, "thousand 000 000s 1000 1000s thousandfish thousandsoffish"),
        "millions": (1e6, "million millionfish millionsoffish"),
    },
    "level": {"dB": (1, "dbre1m2")},
}

# Each count of effort is a dimension of its own: a fishing day is not 24 hours of fishing.
_COUNTED = ("day", "hook", "pot", "trap", "set", "haul", "tow", "trip", "boat", "dive", "net")
for _thing in _COUNTED:
    _SIZES[f"{_thing}s"] = {f"{_thing}s": (1, _thing)}


def _catch_rates() -> dict[str, tuple[float, str]]:
    """Such as "kg/day". A size is in tonnes an hour, or in tonnes for each of what is counted."""
    efforts = {"h": (1, "hour hr manhour"), "min": (1 / 60, "minute")}
    efforts |= {thing: (1, f"{thing}s") for thing in _COUNTED}
    rates = {}
    for mass, tonnes in {"t": 1, "kg": 1e-3, "lb": POUND / 1e3, "lbs": POUND / 1e3}.items():
        for effort, (size, others) in efforts.items():
            names = [effort, *others.split()]
            spellings = [mass + per + name for name in names for per in ("", "per")]
            rates[f"{mass}/{effort}"] = (tonnes / size, " ".join(spellings))
    return rates


_SIZES["catch rate"] = _catch_rates()

_MULTIPLES = {"000": 1e3, "hundred": 1e2, "thousand": 1e3, "million": 1e6}
_MULTIPLE = re.compile(
    r"x? ?(?:(?P<word>000|hundred|thousand|million)s?|1 ?(?P<zeros>0+(?: 000)*)s?)(?: of)?"
)
_POWER_OF_TEN = re.compile(r"\b(?:10\^|1e\+?0?)(\d)|\b10([³⁶])", re.IGNORECASE)
# Words that say what was weighed, and leave the unit as it is.
_REMARK = re.compile(r"^in\b|\b(live|round|whole|wet|landed|green|weight|wt)\b")

_EFFORT_DIMENSIONS = ["time", "area"] + [f"{thing}s" for thing in _COUNTED]


def _by_spelling(dimension: str) -> dict[str, Unit]:
    units = {}
    for name, (size, other_spellings) in _SIZES[dimension].items():
        for spelling in (name, *other_spellings.split()):
            units[squash(spelling)] = Unit(name, dimension, size)
    return units


_UNITS = {dimension: _by_spelling(dimension) for dimension in _SIZES}


def find_unit(text: str, dimension: str) -> Unit | None:
    """The unit of `dimension` that `text` spells, if any. "effort" is a time, area or count."""
    dimensions = _EFFORT_DIMENSIONS if dimension == "effort" else [dimension]
    for candidate in dimensions:
        if unit := _UNITS[candidate].get(squash(text)):
            return unit
    return None


def read_unit(text: str, dimension: str) -> Unit | None:
    """As `find_unit`, but `text` may be a phrase, such as "Thousands of pounds, live weight".

    Only weights, numbers and areas have multiples. "1000 hooks" is a unit of its own, and
    "10 mm" may be the width of a class.
    """
    if unit := find_unit(text, dimension):
        return unit
    if "/" in text:
        return None
    text = _POWER_OF_TEN.sub(lambda ten: f"{10 ** unicodedata.digit(ten[1] or ten[2])} ", text)
    spelled = re.sub(r"(?<=0)(?=[a-rt-z])", " ", " ".join(words(text)))
    parts = _REMARK.sub(" ", spelled).split()
    if unit := find_unit(" ".join(parts), dimension):
        return unit
    if dimension not in ("mass", "number", "area"):
        return None
    for cut in range(1, len(parts)):
        first, last = " ".join(parts[:cut]), " ".join(parts[cut:])
        for multiple, name in ((first, last), (last, first)):
            times = _times(multiple)
            if times and (unit := find_unit(name, dimension)):
                return Unit(f"{times:.0f} {unit.name}", unit.dimension, times * unit.size)
    return None


def _times(text: str) -> float | None:
    """The power of ten that words such as "thousands of" or "x 1000" stand for."""
    multiple = _MULTIPLE.fullmatch(text)
    if multiple is None:
        return None
    if multiple["word"]:
        return _MULTIPLES[multiple["word"]]
    return 10.0 ** multiple["zeros"].count("0")


def effort_of_rate(rate: Unit) -> Unit:
    """The unit of effort in a catch `rate`: days, for kg/day."""
    per = rate.name.partition("/")[2]
    return find_unit(per, "effort") or unit_named(per)


def unit_named(name: str) -> Unit:
    """A unit by its own `name`. A name that is not listed is a unit that converts to no other."""
    for dimension, units in _SIZES.items():
        if name in units:
            size, _ = units[name]
            return Unit(name, dimension, size)
    times, _, rest = name.partition(" ")
    for dimension in ("mass", "length"):  # which may be stored as a multiple, such as "10 g"
        if times.isdecimal() and rest in _SIZES[dimension]:
            return Unit(name, dimension, int(times) * _SIZES[dimension][rest][0])
    return Unit(name, squash(name))


def unit_names(dimension: str) -> list[str]:
    """The names of the units of a `dimension`, such as "mass"."""
    return list(_SIZES[dimension])
