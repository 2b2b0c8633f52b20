"""What the headers of a cross-table say: years, months, length classes, units and totals."""

import re
from itertools import pairwise

from warehouse.errors import DataError, listed
from warehouse.kinds.fields import Field
from warehouse.kinds.units import find_unit, squash, words
from warehouse.loading.formats.grid import Grid
from warehouse.loading.parsing.headers import naming
from warehouse.loading.request import argument

_YEAR = r"(?:1[89]|2[01])\d\d"
_FOOTNOTE_MARK = r"\s*(?:[(\[]?\d[)\]]|\^\d)"
_YEAR_HEADER = re.compile(
    rf"(?P<before>\D*)(?P<year>{_YEAR}(?:[-/–]\d\d(?:\d\d)?)?)(?:\.0)?(?:{_FOOTNOTE_MARK})?"
    r"(?P<after>\D*)"
)
_REMARK_ON_YEAR = re.compile(r"[a-z]?\d?|prov.*|prel.*|est|estimated?|rev|revised")
_CLASS_HEADER = re.compile(
    r"(?:x|l|len|length|bin)?[ _.]?(?P<class>(?P<lower>\d+(\.\d+)?)( ?[-–] ?\d+(\.\d+)?|\+)?)"
    r" ?\(?(?P<unit>mm|cm)?\)?",
    re.IGNORECASE,
)
_MONTH = re.compile(
    r"0?[1-9]|1[0-2]|jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?"
    r"|sep(t|tember)?|oct(ober)?|nov(ember)?|dec(ember)?",
    re.IGNORECASE,
)
_BRACKETED = re.compile(r"\s*[(\[\uff08]([^)\]\uff09]*)[)\]\uff09]")
_UNIT_AT_END = re.compile(r"[ _.](kg|Kg|KG|kt|mt|t|[kmM]?lbs?|[tT]ons|[tT]onnes)$")

_TOTAL_WORDS = {"total", "totals", "subtotal", "totaal", "totaux", "totalt", "gesamt", "tot"}
_TOTAL_WORDS |= {"sum", "summe"}
_WHOLE_WORDS = {"all", "combined", "overall", "grand"}
_PLURALS = {"fleets", "gears", "years", "species", "stocks", "areas", "samples", "months"}
_OTHER_MEASURES = {"tac", "tacs", "quota", "limit", "advice", "effort", "cpue", "lpue", "percent"}
_OTHER_MEASURES |= {"mean", "average", "cv", "price", "value", "ssb", "biomass", "index", "hours"}

# A column of numbers with just such a header says what a row is, and holds no amounts.
_DESCRIBES_ROW = re.compile(
    r"(x|row|n[or]?|id|year|yr|quarter|qtr|month|week|day|season|period|area|subarea|division|zone"
    r"|region|stratum|station|trip|haul|tow|set|gear|age|depth|temp|temperature|sst|salinity|speed"
    r"|distance|crew|days|vessels|boats|sex|maturity|stage|port|harbour|country|flag|site|location"
    r"|subdivision|rectangle|grid|block|metier|vessel|boat|cruise|size|grade|category|replicate"
    r"|sizeclass|layer|half|semester)(id|no|nr|number|code)?"
)


def is_year(cell: str) -> bool:
    """Whether a cell is a year and no more."""
    return re.fullmatch(_YEAR, cell) is not None


def year_columns(grid: Grid) -> dict[int, str]:
    """The year of each column that is headed by one, as "2001", "X2001" or "Catch 2001" are."""
    names = [split_unit(header)[0] for header in grid.headers]
    matches = {place: _YEAR_HEADER.fullmatch(name) for place, name in enumerate(names)}
    return {place: match["year"] for place, match in matches.items() if match}


def year_labels(grid: Grid, places: list[int]) -> dict[int, str]:
    """The year of the columns at these `places`, whose headers must be alike but for that."""
    years = year_columns(grid)
    measures: dict[str, list[str]] = {}
    for place in places:
        name, _ = split_unit(grid.headers[place])
        measure = squash(re.sub(_FOOTNOTE_MARK + "$", "", name.replace(years[place], " ")))
        is_remark = _REMARK_ON_YEAR.fullmatch(measure) is not None
        measures.setdefault("" if is_remark else measure, []).append(grid.headers[place])
    if len(measures) > 1:
        kept, *others = sorted(measures.values(), key=len, reverse=True)
        drops = " ".join(f"--drop {argument(header)}" for group in others for header in group)
        raise DataError(
            f"{grid.name} has years across for more than one thing: "
            f"{listed(group[0] for group in (kept, *others))}. Nothing was loaded. "
            f'To load the columns like "{kept[0]}", add: {drops}'
        )
    return {place: years[place] for place in places}


def class_columns(grid: Grid) -> dict[int, tuple[str, str]]:
    """The length class and unit of each column, if three or more are headed by rising classes."""
    matches = {place: _CLASS_HEADER.fullmatch(header) for place, header in enumerate(grid.headers)}
    found = {place: match for place, match in matches.items() if match}
    lowers = [match["lower"] for match in found.values()]
    is_rising = all(float(left) < float(right) for left, right in pairwise(lowers))
    if len(found) < 3 or not is_rising or all(map(is_year, lowers)):
        return {}
    return {place: (match["class"], match["unit"] or "") for place, match in found.items()}


def month_in(header: str) -> str:
    """The word of a `header` that is a month, or "" if there is not just one."""
    name, _ = split_unit(header)
    months = [word for word in re.split(r"[ _.]", name) if _MONTH.fullmatch(word)]
    return months[0] if len(months) == 1 else ""


def is_total(header: str) -> bool:
    """Whether a `header` says that its column adds up others."""
    said = set(words(_BRACKETED.sub("", _UNIT_AT_END.sub("", header))))
    if said & _TOTAL_WORDS:
        return True
    return bool(said & _WHOLE_WORDS) and said <= _WHOLE_WORDS | _PLURALS


def total_of(header: str) -> list[str]:
    """The words that say what a total is of, as "canada" does in "Canada total"."""
    return [word for word in words(split_unit(header)[0]) if word not in _TOTAL_WORDS]


def is_other_measure(header: str) -> bool:
    """Whether a `header` is of something that stands beside catches, such as a TAC or an effort."""
    return not _OTHER_MEASURES.isdisjoint(words(header))


def describes_row(header: str) -> bool:
    """Whether a `header` is such as "Quarter" or "Area code", and so no fleet, stock or sample."""
    return _DESCRIBES_ROW.fullmatch(squash(_BRACKETED.sub("", header))) is not None


def split_unit(header: str) -> tuple[str, str]:
    """A header less any unit of weight or length that it states, and that unit."""
    for bracketed in _BRACKETED.finditer(header):
        inside = bracketed[1]
        said = [inside, *words(inside)]
        is_unit = any(find_unit(word, "mass") for word in said) or find_unit(inside, "length")
        if is_unit or re.search(r"(?<!2)000\b|thousand|million|number", inside, re.IGNORECASE):
            return " ".join(header.replace(bracketed[0], " ").split()), inside
    if at_end := _UNIT_AT_END.search(header):
        return header[: at_end.start()], at_end[1]
    return header, ""


def split_units(headers: dict[int, str]) -> dict[int, tuple[str, str]]:
    """`split_unit` of each of the `headers`. Words that all have in brackets are a unit too."""
    split = {place: split_unit(header) for place, header in headers.items()}
    remarks = {tuple(_BRACKETED.findall(name)) for name, _ in split.values()}
    if len(remarks) > 1 or any(unit for _, unit in split.values()):
        return split
    [shared] = remarks
    if len(shared) != 1 or re.search(_YEAR, shared[0]):
        return split
    return {place: (_BRACKETED.sub("", name), shared[0]) for place, (name, _) in split.items()}


def without_measure(names: dict[int, str], value: Field) -> dict[int, str]:
    """The `names` less a word for the `value` that all of them hold, as in "Catch Trawl"."""
    parts = {place: re.split(r"[ _]+", name) for place, name in names.items()}
    for end in (0, -1):
        shared = {said[end] for said in parts.values()}
        if len(shared) > 1 or any(len(said) < 2 for said in parts.values()):
            continue
        [word] = shared
        if naming(value, word):
            strip = str.removeprefix if end == 0 else str.removesuffix
            return {place: strip(name, word).strip(" _-:") for place, name in names.items()}
    return names
