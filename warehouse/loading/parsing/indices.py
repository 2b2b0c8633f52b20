"""Tells a file's indices of abundance from the errors, limits, counters and ids beside them."""

import math
import re
from dataclasses import replace
from statistics import fmean

from warehouse.errors import DataError, UsageError, listed
from warehouse.kinds.units import squash, words
from warehouse.loading.parsing.columns import Column
from warehouse.loading.parsing.matcher import Matcher
from warehouse.loading.parsing.notations import WHOLE_YEARS, YEAR_FRACTIONS
from warehouse.loading.parsing.preview import as_number
from warehouse.loading.request import argument

_INDEX = re.compile(
    r"\b(cpue|lpue|index|survey|acoustic|abundance|biomass|trawl|longline|commercial)"
)
_ESTIMATE = ("obs", "observed", "observation", "est", "estimate", "mean", "median", "fit")

# What a column says of an index, by the words that mark it. The first that fits is taken.
_SPREAD = r"se|sd|sem|std|stdev|stderr|std ?error|standard (?:error|deviation)|sigma|err|error"
_LEVEL = r"(?: ?(?:ci|cl|limit|bound|\d\d))*"
_MARKS = {
    "cv": r"cvs?(?: percent)?",
    "log_se": rf"(?:log|ln) ?(?:{_SPREAD})|(?:{_SPREAD}) ?(?:of )?(?:log|ln)",
    "se": _SPREAD,
    "lower": rf"(?:lower|lwr|lo|lcl|lci|lcb|l9[05]|ci ?low?|conf low){_LEVEL}|q ?0?(?:2 ?5|5)",
    "upper": rf"(?:upper|upr|hi|ucl|uci|ucb|u9[05]|ci ?high|conf high){_LEVEL}|q ?(?:97 ?5|95)",
}
# These are limits too, but only alone or with an index's name: "High seas CPUE" is an index.
_WEAK_MARKS = {
    "lower": r"low|min|minimum|lb|ll|x? ?2 5(?: percent)?|x? ?5 percent",
    "upper": r"high|up|max|maximum|ub|ul|x? ?97 5(?: percent)?|x? ?95 percent",
}
_OTHER_QUANTITY = re.compile(
    r"\b(var|variance|ci|n|nobs|resid|residuals?|catch|catches|landings|effort"
    r"|month|id|row|obs ?c|timec)\b"
)
# Headers that, by themselves, describe a record.
_DESCRIPTION = re.compile(
    r"(n|no|num|numberof)?(hauls|tows|sets|stations|samples|records|trips|vessels|boats)"
    r"|seas|season|quarter|week|day|time|timing|area|stratum|region|code|flag|use|type|units?|age"
    r"|sex|samplesize|depth|lat|latitude|lon|longitude|temp|temperature|sst|tac|quota|q|lambda"
)
_COUNTER = ("index", "idx", "x", "i", "no", "nr", "num", "number", "obs", "record", "v1")
_ROWS_TO_TELL = 6  # fewer values than this may well run 1, 2, 3, or be equal, by chance

_NORMAL_QUANTILES = (1.645, 1.96)  # of 90% and 95% limits
_LIMITS_TOLERANCE = 0.15  # allows for rounding, and for limits from Student's t

_ERRORS = ("cv", "log_se", "se")


def set_aside_ids(matcher: Matcher) -> None:
    """Settle a column "index" or "survey" whose numbers count the rows, or name the indices."""
    for place, header in list(matcher.free.items()):
        if squash(header) not in ("index", "survey") or place not in matcher.numeric:
            continue
        others = [other for other in _candidates(matcher) if other != place]
        if "value" not in matcher.columns and not others:
            continue
        if _doubt(matcher, place) == "row numbers" and not _has_repeated_years(matcher):
            _leave_out_doubtful(matcher, place, "row numbers")
        elif "name" not in matcher.settled and _holds_ids(matcher, place, others):
            matcher.assign("name", place)


def _has_repeated_years(matcher: Matcher) -> bool:
    place = matcher.place_of_field("year")
    years = [] if place is None else matcher.preview.texts(place)
    return len(set(years)) < len(years)


def _holds_ids(matcher: Matcher, place: int, others: list[int]) -> bool:
    numbers = matcher.preview.numbers(place)
    if not numbers or not all(number.is_integer() and abs(number) < 100 for number in numbers):
        return False
    beside_values = any(squash(matcher.free[other]) in (*_ESTIMATE, "value") for other in others)
    has_repeats = len(set(numbers)) < len(numbers)
    return beside_values or (has_repeats and _has_repeated_years(matcher))


def _candidates(matcher: Matcher) -> list[int]:
    """The places of the free columns of numbers whose headers do not rule out an index."""
    return [
        place
        for place, header in matcher.free.items()
        if place in matcher.numeric
        and place != matcher.place_of_field("year")
        and _may_be_index(header, matcher.grid.headers)
    ]


def _may_be_index(header: str, headers: list[str]) -> bool:
    if _OTHER_QUANTITY.search(" ".join(words(header))) or _DESCRIPTION.fullmatch(squash(header)):
        return False
    return _role(header, headers) is None


def _role(header: str, headers: list[str]) -> tuple[str, str] | None:
    """Which of `_MARKS` a header has, and the rest of it, which may be the name of an index."""
    spelled = " ".join(words(header))
    names = {squash(_name_in(other)) for other in headers}
    for role, mark in _MARKS.items():
        if re.search(rf"\b(?:{mark})\b", spelled):
            return role, squash(re.sub(rf"\b(?:{mark})\b", "", spelled, count=1))
    for role, mark in _WEAK_MARKS.items():
        rest = squash(re.sub(rf"^(?:{mark})\b|\b(?:{mark})$", "", spelled, count=1))
        is_longline = spelled == "ll" and "ul" not in names
        if rest != squash(header) and (rest in names or not rest) and not is_longline:
            return role, rest
    for role, mark in _MARKS.items():  # run together, as in "cpuecv"
        rest = re.sub(rf"^(?:{mark})|(?:{mark})$", "", squash(header), count=1)
        if rest != squash(header) and rest and rest in names:
            return role, rest
    return None


def take_timing(matcher: Matcher) -> None:
    """Part times such as 1990.25 into a year and its `timing`."""
    year = matcher.columns.get("year")
    if year is None or year.place is None:
        return
    if matcher.preview.anywhere(year.place, WHOLE_YEARS.sign):
        matcher.columns["year"] = replace(year, notation=WHOLE_YEARS)
        if "timing" not in matcher.settled:
            timing = replace(year, field=matcher.fields["timing"], notation=YEAR_FRACTIONS)
            matcher.columns["timing"] = timing


def take_indices(matcher: Matcher) -> list[dict[str, Column]]:
    """The value, name and error of each index. A file that names them row by row has one entry."""
    columns = matcher.columns
    errors = _shared_errors(matcher)
    if "name" in columns:
        never_blank = replace(matcher.fields["name"], filled=True)
        columns["name"] = replace(columns["name"], field=never_blank)
        values = _values_of_named_rows(matcher)
    else:
        values = _columns_of_values(matcher)

    indices = []
    for column in values:
        index = {"value": column}
        if "name" not in columns:
            index["name"] = Column(matcher.fields["name"], "", constant=_index_name(column))
        indices.append(index | _error_of(matcher, column, errors, is_alone=len(values) == 1))
    _account_for_shared_errors(matcher, errors, indices)
    return indices


def _shared_errors(matcher: Matcher) -> dict[str, Column]:
    """Take out of `columns` the error that was found by its header alone, or given by an option."""
    found = {name: matcher.columns.pop(name) for name in _ERRORS if name in matcher.columns}
    given = [name for name in found if name in matcher.mapped or name in matcher.constants]
    if len(given) > 1:
        raise UsageError(f"{listed(given)} are each stored as cv. Give only one of them.")
    return {name: found[name] for name in (given or list(found))[:1]}


def _values_of_named_rows(matcher: Matcher) -> list[Column]:
    if "value" in matcher.columns:
        return [matcher.columns.pop("value")]
    estimates = [place for place, header in matcher.free.items() if squash(header) in _ESTIMATE]
    if len(estimates) == 1 and "value" not in matcher.mapped:
        return [matcher.take("value", estimates[0])]
    return []


def _columns_of_values(matcher: Matcher) -> list[Column]:
    recognised = matcher.columns.pop("value", None)
    found = [recognised] if recognised else []
    if "value" in matcher.mapped:
        return found

    places = []
    for place, header in matcher.free.items():
        is_named = _INDEX.search(" ".join(words(header)))
        has_numbers = place in matcher.numeric or (is_named and matcher.preview.numbers(place))
        is_wanted = has_numbers and (is_named or recognised is None)
        if is_wanted and _may_be_index(header, matcher.grid.headers):
            places.append(place)
    doubts = {place: _doubt(matcher, place) for place in places}
    has_sure_one = bool(found) or None in doubts.values()
    for place, doubt in doubts.items():
        if doubt and has_sure_one:
            _leave_out_doubtful(matcher, place, doubt)
        else:
            found.append(matcher.take("value", place))
    return found


def _leave_out_doubtful(matcher: Matcher, place: int, doubt: str) -> None:
    header = matcher.free[place]
    matcher.leave_out(place, doubt)
    matcher.result.note(
        f'{matcher.grid.name}: "{header}" holds {doubt}, so it is not taken for an index. '
        f"If it is one, load it with --map {argument('value', header)}."
    )


def _doubt(matcher: Matcher, place: int) -> str | None:
    """What a column holds, if its numbers are not those of an index."""
    is_named_so = squash(matcher.free[place]) in _COUNTER
    if matcher.preview.counts_rows(place, at_least=2 if is_named_so else _ROWS_TO_TELL):
        return "row numbers"
    numbers = matcher.preview.numbers(place)
    if len(numbers) >= _ROWS_TO_TELL and len(set(numbers)) == 1:
        return "one value throughout"
    return None


def _name_in(header: str) -> str:
    return re.sub(r"\s*[(\[].*", "", header) or header


def _index_name(values: Column) -> str:
    """The header less what is in brackets, or "index" if the header says no more than "value"."""
    name = _name_in(values.header)
    if values.place is None or squash(name) == values.field.name:
        return "index"
    return name


def _error_of(
    matcher: Matcher, values: Column, shared: dict[str, Column], is_alone: bool
) -> dict[str, Column]:
    """The column of an index's CV or standard error, under the name of its field, if it has one."""
    name = squash(_name_in(values.header))
    for field, column in shared.items():
        role = _role(column.header, matcher.grid.headers)
        is_given = field in matcher.mapped
        if is_given and (is_alone or (role and role[1] == name)):
            return shared

    beside: dict[str, int] = {}
    every_name = {squash(_name_in(header)) for header in matcher.grid.headers} - {""}
    for place, header in matcher.free.items():
        role = _role(header, matcher.grid.headers)
        if role is None or role[0] in matcher.mapped:
            continue
        kind_of_error, rest = role
        is_general = rest in ("", "percent") or rest.strip("0123456789") in ("", "percent", "ci")
        could_be_its = (
            kind_of_error != "cv" and rest not in every_name and kind_of_error != "log_se"
        )
        if rest == name or (is_alone and (is_general or could_be_its)):
            beside.setdefault(kind_of_error, place)

    if "cv" in beside:
        return {"cv": matcher.take("cv", beside["cv"])}
    if shared and (is_alone or all(column.place is None for column in shared.values())):
        return shared
    if "log_se" in beside:
        return {"log_se": matcher.take("log_se", beside["log_se"])}
    if "se" in beside and matcher.mapped.keys().isdisjoint({"cv", "log_se"}):
        return _error_of_unknown_scale(matcher, values, beside, is_alone)
    return {}


def _error_of_unknown_scale(
    matcher: Matcher, values: Column, beside: dict[str, int], is_alone: bool
) -> dict[str, Column]:
    place = beside["se"]
    header = matcher.free[place]
    where = f'{matcher.grid.name}, column "{header}"'
    if "lower" in beside and "upper" in beside:
        cells = [matcher.preview.cells(beside[role]) for role in ("se", "lower", "upper")]
        if field := _scale_from_limits(*cells):
            scale = "on the log scale" if field == "log_se" else "in the index's own unit"
            matcher.result.note(f"{where}: the limits show that this standard error is {scale}.")
            return {field: matcher.take(field, place)}

    matcher.leave_out(place, "a standard error of unknown scale")
    alone = "" if is_alone else f"--map {argument('value', values.header)} "
    matcher.result.warn(
        f'{where} was left out, so "{values.header}" has no CV. If it is a standard error on the '
        f"log scale, load again with {alone}--map {argument('log_se', header)}; if it is in "
        f"the index's own unit, with {alone}--map {argument('se', header)}."
    )
    return {}


def _scale_from_limits(errors: list[str], lowers: list[str], uppers: list[str]) -> str | None:
    """The field, "se" or "log_se", by which the limits are 90% or 95% ones. None if neither."""
    half_widths: dict[str, list[float]] = {"se": [], "log_se": []}  # in standard errors
    for texts in zip(errors, lowers, uppers, strict=True):
        error, lower, upper = map(as_number, texts)
        if error and error > 0 and lower is not None and upper is not None and upper > lower:
            half_widths["se"].append((upper - lower) / 2 / error)
            log_width = math.log(upper / lower) if lower > 0 else math.inf
            half_widths["log_se"].append(log_width / 2 / error)
    if not half_widths["se"]:
        return None
    misfits = {
        field: min(fmean(abs(width / z - 1) for width in widths) for z in _NORMAL_QUANTILES)
        for field, widths in half_widths.items()
    }
    best = min(misfits, key=lambda field: misfits[field])
    return best if misfits[best] < _LIMITS_TOLERANCE else None


def _account_for_shared_errors(
    matcher: Matcher, errors: dict[str, Column], indices: list[dict[str, Column]]
) -> None:
    """Refuse or warn of an error that could be any of several indices'."""
    if len(indices) < 2:
        return
    first = indices[0]["value"].header
    for field, column in errors.items():
        if any(index.get(field) is column for index in indices):
            continue
        if field == "cv" or field in matcher.mapped:
            what = "CV" if field == "cv" else "error"
            raise DataError(
                f"{matcher.grid.name} has one {what} column for several indices. Call it after its "
                f'index, as in "{first}_{field}", or leave it out with --map {field}=.'
            )
    unplaced = [
        column.header for column in errors.values() if column.field.name not in matcher.mapped
    ]
    for header in matcher.free.values():
        if _role(header, matcher.grid.headers) == ("se", ""):
            unplaced.append(header)
    for header in unplaced:
        if not header.startswith("--set"):
            matcher.result.warn(
                f'{matcher.grid.name}, column "{header}" was left out, as it could be the error of '
                "any of the indices. Load its index alone, with --map value=COLUMN and "
                "--map log_se=COLUMN or --map se=COLUMN."
            )
