"""What to suggest for a file in which no header is a usual one for the catch.

Recruits, biomass and a second source's landings are columns of numbers too. So a column is called
the catch, or a fleet's, only if its header says so.
"""

import re

from warehouse.errors import listed
from warehouse.kinds.common import CATCH_HEADERS
from warehouse.kinds.units import find_unit, words
from warehouse.loading.parsing.headers import CUMULATIVE, is_count
from warehouse.loading.parsing.matcher import Matcher
from warehouse.loading.parsing.preview import quoted

# A header with one of these words is about something other than an amount of fish or fishing.
NO_AMOUNT = re.compile(
    r"\b(id|code|type|price|value|usd|eur|cpue|lpue|rate|per|percent|tac|quota|limit|cv|se|sd"
    r"|index|month|day|week|quarter|area|depth|lat|latitude|lon|longitude|age|tonnage|mean"
    r"|size|temp|start|end|stop|ssb|biomass|recruits|recruitment|f|bait|sample|ratio|share"
    r"|prop|proportion|fraction|advice|advised|predicted|forecast|target|log|ln)\b"
    rf"|{CUMULATIVE.pattern}"
)
_NO_CATCH = re.compile(
    r"\b(effort|hours|days|trips|n|no|nr|num|fish|boxes|baskets|length|discards?|bycatch)\b"
)
_CATCH_WORDS = {"catch", "harvest", "harvested", "land", "landing", "ct", "removals", "caught"}
_CATCH_WORDS |= {name for name in CATCH_HEADERS.split() if not find_unit(name, "mass")}
# Words that leave open what was weighed, or by whom.
_PLAIN_WORD = re.compile(
    r"total|annual|weight|wt|quantity|qty|live|round|whole|in|of|metric|thousands?|millions?|\d+"
)
_GEAR = re.compile(
    r"(trawl|longlin|handlin|lin|sein|gillnet|driftnet|net|jig|troll|dredg|pot|trap|hook|fleet)"
    r"(e|s|es|g?ers?|g?ing|\d+)?|recreational|commercial|artisanal|industrial|sport|subsistence"
)
_OF_GEAR = {"bottom", "midwater", "pelagic", "demersal", "beam", "otter", "purse", "beach", "long"}
_OF_GEAR |= {"hand", "gill", "pole", "and", "inshore", "offshore"}
_LIMITS = {"tac", "quota"}


def may_be_weight(header: str) -> bool:
    """Whether nothing in a `header` rules out a catch by weight."""
    spelled = " ".join(words(header))
    return not (is_count(header, None) or NO_AMOUNT.search(spelled) or _NO_CATCH.search(spelled))


def says_catch(header: str) -> bool:
    """Whether a `header` has a word for a catch."""
    return not _CATCH_WORDS.isdisjoint(words(header))


def subject_of(header: str) -> list[str]:
    """The words of a `header` that say more than that it is over a catch, or a weight."""
    return [
        word
        for word in words(header)
        if not (word in _CATCH_WORDS or _PLAIN_WORD.fullmatch(word) or find_unit(word, "mass"))
    ]


def may_be_part(matcher: Matcher, place: int) -> bool:
    """Whether the likely catch at a `place` may be one of several, as "Trawl catch" is by "Jig"."""
    header = matcher.free[place]
    if "total" in words(header) and not subject_of(header):
        return False
    others = [
        other
        for at, other in matcher.free.items()
        if at != place and matcher.preview.holds_numbers(at) and may_be_weight(other)
    ]
    if says_catch(header) and not subject_of(header):
        return any(_is_fleet(other) or says_catch(other) for other in others)
    return bool(others)


def _is_fleet(header: str) -> bool:
    gears = [word for word in subject_of(header) if word not in _OF_GEAR]
    return bool(gears) and all(map(_GEAR.fullmatch, gears))


def without_likely_catch(matcher: Matcher, numbers: list[str]) -> tuple[str, list[str]]:
    """Advice, and the arguments that follow it, given the headers of the free `numbers`."""
    weights = [header for header in numbers if may_be_weight(header)]
    limits = [header for header in numbers if not _LIMITS.isdisjoint(words(header))]
    rest = [header for header in numbers if header not in limits and words(header) != ["total"]]
    names = {(*subject_of(header), *re.findall(r"\d+", header)) for header in rest}
    is_annual = matcher.kind.name == "catches"
    if is_annual and len(names) == len(rest) > 1 and all(map(_is_fleet, rest)):
        arguments = ["--across", "fleet"]
        for header in limits:
            arguments += ["--drop", header]
        return f"{listed(map(quoted, rest), 8)} may each be a fleet's catch.", arguments

    lines = ["The headers do not show which column is the catch."]
    lines.append("  If one column is the whole catch: --map catch=COLUMN")
    if len(weights) > 1 and is_annual:
        lines.append(
            "  If several are catches that add up, one for each fleet: --across fleet, with "
            "--drop COLUMN for every column that is not such a catch"
        )
    if len(weights) > 1 and "stock" not in matcher.columns:
        lines.append("  If each stock has a column: --catch STOCK=COLUMN for each")
    for header in numbers:
        if CUMULATIVE.search(" ".join(words(header))):
            lines.append(f"  {quoted(header)} is a running total, whose rows must not be added up.")
    return "\n".join(lines), ["--map", "catch=COLUMN"]
