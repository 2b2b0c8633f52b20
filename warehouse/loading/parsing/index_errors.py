"""Finds each index's CV or standard error, and the scale that the error is on."""

import math
import re
from collections.abc import Callable
from itertools import product
from statistics import median

from warehouse.errors import DataError, UsageError, listed
from warehouse.kinds.units import squash
from warehouse.loading.parsing.columns import Column
from warehouse.loading.parsing.index_headers import name_in, role_of
from warehouse.loading.parsing.matcher import Matcher
from warehouse.loading.parsing.preview import as_number
from warehouse.loading.request import argument

_NORMAL_QUANTILES = (1.645, 1.96)  # of 90% and 95% limits
_LIMITS_TOLERANCE = 0.05  # of a limit's distance from the value, so that 2 may stand for 1.96
_MOST_ROUNDING = 0.1  # of that distance. Figures that are coarser than this show nothing
_ROWS_THAT_MUST_MATCH = 0.9

_ERRORS = ("cv", "log_se", "se")


def take_shared_errors(matcher: Matcher) -> dict[str, Column]:
    """Take out of `columns` the error that was found by its header alone, or given by an option."""
    found = {name: matcher.columns.pop(name) for name in _ERRORS if name in matcher.columns}
    given = [name for name in found if name in matcher.mapped or name in matcher.constants]
    if len(given) > 1:
        raise UsageError(f"{listed(given)} are each stored as cv. Give only one of them.")
    return {name: found[name] for name in (given or list(found))[:1]}


def error_of(
    matcher: Matcher, values: Column, shared: dict[str, Column], is_alone: bool
) -> dict[str, Column]:
    """The column of an index's CV or standard error, under the name of its field, if it has one.

    Args:
        matcher: With the columns that are still free.
        values: The index.
        shared: From `take_shared_errors`.
        is_alone: Whether it is the file's only column of values.
    """
    name = squash(name_in(values.header))
    for field, column in shared.items():
        role = role_of(column.header, matcher.grid.headers)
        if field in matcher.mapped and (is_alone or (role and role[1] == name)):
            return shared

    beside = _columns_beside(matcher, name, is_alone)
    if "cv" in beside:
        return {"cv": matcher.take("cv", beside["cv"])}
    if shared and (is_alone or all(column.place is None for column in shared.values())):
        return shared
    if "log_se" in beside:
        return {"log_se": matcher.take("log_se", beside["log_se"])}
    if "se" not in beside or "" in (matcher.mapped.get("cv"), matcher.mapped.get("log_se")):
        return {}
    for field in ("se", "log_se"):
        if matcher.mapped.get(field):  # another index's error, which shows the scale of them all
            return {field: matcher.take(field, beside["se"])}
    return _error_of_unknown_scale(matcher, values, beside, is_alone)


def _columns_beside(matcher: Matcher, name: str, is_alone: bool) -> dict[str, int]:
    """The places of the errors and limits of the index of this `name`, by their roles."""
    # Under a header in two rows, "Spring CV" goes with "Spring Index".
    group = re.sub(
        r"(?<=.)(index|value|cpue|biomass|abundance|estimate|est|mean|total|obs)$", "", name
    )
    beside: dict[str, int] = {}
    every_name = {squash(name_in(header)) for header in matcher.grid.headers} - {""}
    for place, header in matcher.free.items():
        found = role_of(header, matcher.grid.headers)
        if found is None or matcher.mapped.get(found[0]) == "":
            continue
        role, rest = found
        is_general = rest.strip("0123456789") in ("", "percent", "ci")
        # Beside a lone index, any limit or plain error may be its own. It is checked or warned of.
        may_be_its = role not in ("cv", "log_se") and rest not in every_name
        if rest in (name, group) or (is_alone and (is_general or may_be_its)):
            beside.setdefault(role, place)
    return beside


def _error_of_unknown_scale(
    matcher: Matcher, values: Column, beside: dict[str, int], is_alone: bool
) -> dict[str, Column]:
    place = beside["se"]
    header = matcher.free[place]
    where = f'{matcher.grid.name}, column "{header}"'
    unit = squash(header.removeprefix(name_in(header)))
    if unit and unit == squash(values.header.removeprefix(name_in(values.header))):
        return {"se": matcher.take("se", place)}  # as "SE (t)" beside "Biomass (t)"
    if "lower" in beside and "upper" in beside and values.place is not None:
        places = [values.place, place, beside["lower"], beside["upper"]]
        rows = list(zip(*map(matcher.preview.cells, places), strict=True))
        if field := _scale_from_limits(rows):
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


def _normal_limit(value: float, se: float, z: float) -> float:
    return value + z * se


def _lognormal_limit(value: float, se: float, z: float) -> float:
    return value * math.exp(z * math.sqrt(math.log(1 + (se / value) ** 2)))


def _limit_from_log_se(value: float, log_se: float, z: float) -> float:
    return value * math.exp(min(z * log_se, 100))


_LIMITS = (("se", _normal_limit), ("se", _lognormal_limit), ("log_se", _limit_from_log_se))


def _scale_from_limits(rows: list[tuple[str, ...]]) -> str | None:
    """The field, "se" or "log_se", that gives both limits in nearly every row. None if neither.

    Args:
        rows: The texts of a value, its error, and its lower and upper 90% or 95% limits.
    """
    complete = []
    for texts in rows:
        numbers = [number for number in map(as_number, texts) if number is not None]
        if len(numbers) == len(texts) and numbers[0] > 0 and numbers[1] > 0:
            complete.append(numbers)
    if not complete:
        return None

    matches = []
    for (field, limit), z in product(_LIMITS, _NORMAL_QUANTILES):
        misfits = [_misfit(limit, z, *numbers) for numbers in complete]
        if sum(misfit <= 1 for misfit in misfits) >= _ROWS_THAT_MUST_MATCH * len(misfits):
            matches.append((median(misfits), field))
    return min(matches)[1] if matches else None


def _misfit(
    limit: Callable[[float, float, float], float],
    z: float,
    value: float,
    error: float,
    lower: float,
    upper: float,
) -> float:
    """How far a row's worse limit is from the `limit` at ±z, as a share of what is allowed."""
    misfits = []
    for written, side in ((lower, -z), (upper, z)):
        expected = limit(value, error, side)
        if written == 0:  # a negative limit is often cut off there
            expected = max(expected, 0)
        distance = abs(expected - value) or error
        rounding = _rounding(value, error) / error + 2 * _rounding(value, written) / distance
        allowed = (_LIMITS_TOLERANCE + min(rounding, _MOST_ROUNDING)) * distance
        misfits.append(abs(written - expected) / allowed)
    return max(misfits)


def _rounding(*numbers: float) -> float:
    """Half of the last decimal place of the most exact of these numbers."""
    decimals = max(len(f"{number:.12f}".rstrip("0").partition(".")[2]) for number in numbers)
    return 0.5 * 10.0**-decimals


def account_for_shared_errors(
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
                f'index, as in "{first}_{field}", load that index alone with --map value=COLUMN, '
                f"or leave it out with --map {field}=."
            )
    unplaced = [
        column.header for column in errors.values() if column.field.name not in matcher.mapped
    ]
    for header in matcher.free.values():
        if role_of(header, matcher.grid.headers) == ("se", ""):
            unplaced.append(header)
    for header in unplaced:
        if not header.startswith("--set"):
            matcher.result.warn(
                f'{matcher.grid.name}, column "{header}" was left out, as it could be the error of '
                "any of the indices. Load its index alone, with --map value=COLUMN and "
                "--map log_se=COLUMN or --map se=COLUMN."
            )
