"""Finds each index's CV or standard error, and the scale that the error is on."""

import math
import re
from statistics import median

from warehouse.errors import DataError, UsageError, listed
from warehouse.kinds.units import squash
from warehouse.loading.parsing.columns import Column
from warehouse.loading.parsing.index_headers import name_in, role_of
from warehouse.loading.parsing.matcher import Matcher
from warehouse.loading.parsing.preview import as_number
from warehouse.loading.request import argument

_NORMAL_QUANTILES = (1.645, 1.96)  # of 90% and 95% limits
_LIMITS_TOLERANCE = 0.15  # allows for rounding, and for limits from Student's t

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
    group = re.sub(r"(?<=.)(index|value|cpue|biomass|abundance|estimate|mean)$", "", name)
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
        field: min(median(abs(width / z - 1) for width in widths) for z in _NORMAL_QUANTILES)
        for field, widths in half_widths.items()
    }
    best = min(misfits, key=lambda field: misfits[field])
    return best if misfits[best] < _LIMITS_TOLERANCE else None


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
