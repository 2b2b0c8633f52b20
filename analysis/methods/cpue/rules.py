"""The filters and cleaning rules. `cleaning.plan_cleaning` puts them in order."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import sqlalchemy as sa

from analysis.contract.settings import as_text, flag
from analysis.methods.cpue.factors import ROUNDING
from analysis.methods.cpue.logbook import Logbook
from analysis.methods.cpue.longitudes import eastwards
from analysis.methods.cpue.settings import VesselMonth
from analysis.methods.cpue.sql import catch_rate, real, whole, wrapped
from warehouse.engine.portable import Expression, fold, folded
from warehouse.errors import DataError, choices

# By the measure in use, the label of the drags that have only the other.
OTHER_MEASURE = {"weight": "catch in numbers only", "number": "catch in weight only"}


@dataclass(frozen=True, kw_only=True)
class Catch:
    """The figures that a drag's catch is judged by: its own, or in a daily return its whole day's.

    Attributes:
        year: That of the drag.
        of_stock: The catch of this stock, in kg or in fish.
        weight: The same in kg, to compare with the total.
        total: The catch of all species, in kg.
        effort: In the fleet's unit.
        day_total: The vessel's total catch that day, in kg, wherever that is over --max-day-catch.
    """

    year: Expression
    of_stock: Expression
    weight: Expression
    total: Expression
    effort: Expression
    day_total: Expression

    @property
    def cpue(self) -> Expression:
        """The catch for each unit of effort."""
        return catch_rate(self.of_stock, self.effort)

    def is_directed(self, share: float) -> Expression:
        """Whether the stock was more than this `share` of the total catch."""
        return self.weight > self.total * real(share * (1 + ROUNDING))


@dataclass(frozen=True)
class Rule:
    """A reason to remove a drag.

    Attributes:
        label: The reason, as a run reports it.
        of_drag: True of the drags to remove, for a rule about where, when or how they were made.
        of_catch: Gives that condition, for a rule about what they caught.
        asked: Whether a setting asked for it. The other rules remove what no model could use.
        stage: "choice" picks the years, fleets and vessels of the study, and "filter" its other
            bounds. "unknown" removes the drags that those cannot judge. The rest are "cleaning".
        always_listed: Whether a run lists it even if it removes nothing.
    """

    label: str
    of_drag: Expression | None = None
    of_catch: Callable[[Catch], Expression] | None = None
    asked: bool = True
    stage: Literal["choice", "filter", "unknown", "cleaning"] = "cleaning"
    always_listed: bool = True


def filters(logbook: Logbook) -> Iterator[Rule]:
    """The rules that choose the times, places and fleets of the study from a `logbook`.

    A drag that fails no filter, but lacks the value that one needs, is counted apart.
    """
    needed: dict[str, Expression] = {}
    if logbook.settings.year_start != 1:
        needed["month"] = logbook.drags.c.month
    for name, value, wanted, label in _filters(logbook):
        is_choice = name in ("year", "fleet", "vessel")
        yield Rule(label, ~wanted, stage="choice" if is_choice else "filter")
        if name not in ("year", "fleet"):
            needed[name] = value
    for name, value in needed.items():
        lacking = value.is_(None)
        yield Rule(f"unknown {name}", lacking, asked=False, stage="unknown", always_listed=False)


def _filters(logbook: Logbook) -> Iterator[tuple[str, Expression, Expression, str]]:
    """For each filter: the name of what it judges, that value, the drags to keep, and its label."""
    drag = logbook.drags.c
    settings = logbook.settings

    has_span = settings.first_year is not None or settings.last_year is not None
    if has_span or settings.exclude_years:
        in_span = logbook.year.between(settings.first_year or 0, settings.last_year or 9999)
        not_excluded = logbook.year.not_in(settings.exclude_years or [-1])
        yield "year", logbook.year, in_span & not_excluded, "other years"
    if settings.months:
        yield "month", drag.month, drag.month.in_(settings.months), "other months"

    for option, value, names in (
        ("fleet", drag.fleet, settings.fleet),
        ("vessel", drag.vessel, settings.vessel),
        ("area", logbook.area, settings.area),
        ("target", drag.target, settings.target),
    ):
        if names:
            _require_names(logbook, option, value, names)
            is_wanted = folded(value).in_([fold(name) for name in names])
            yield option, value, is_wanted, f"other {option}s"

    depth = drag.depth_m
    if settings.min_depth is not None:
        label = f"not {as_text(settings.min_depth)} m or deeper"
        yield "depth", depth, depth >= real(settings.min_depth), label
    if settings.max_depth is not None:
        label = f"not shallower than {as_text(settings.max_depth)} m"
        yield "depth", depth, depth < real(settings.max_depth), label

    if settings.latitude:
        south, north = settings.latitude
        label = f"latitude not {south:g} to {north:g}"
        yield "latitude", drag.latitude, ~_outside(drag.latitude, south, north), label
    if settings.longitude:
        west, east = eastwards(settings.longitude)
        longitude = wrapped(drag.longitude, (west + east) / 2)
        label = "longitude not {:g} to {:g}".format(*settings.longitude)
        yield "longitude", drag.longitude, ~_outside(longitude, west, east), label


def excluded_vessels(logbook: Logbook) -> Iterator[Rule]:
    """The rules that remove a `logbook`'s foreign vessels and listed vessel-months."""
    drag = logbook.drags.c
    settings = logbook.settings
    if settings.exclude_foreign:
        yield Rule("foreign vessel", logbook.vessels.c.is_foreign, stage="choice")

    entries = [VesselMonth.parse(text) for text in settings.exclude_vessel_months]
    if entries:
        vessels = [entry.vessel for entry in entries]
        _require_names(logbook, "exclude_vessel_months", drag.vessel, vessels)
        matches = []
        for entry in entries:
            same_month = (drag.year == entry.year) & (drag.month == entry.month)
            matches.append(same_month & (folded(drag.vessel) == fold(entry.vessel)))
        yield Rule("listed vessel-month", sa.or_(*matches))


def missing_values(logbook: Logbook, pools: bool) -> Iterator[Rule]:
    """The rules that remove a `logbook`'s incomplete drags. `pools` is whether any are pooled."""
    drag = logbook.drags.c
    settings = logbook.settings
    if "date" in settings.require:
        yield Rule("no date", drag.date.is_(None))
    if "mesh" in settings.require:
        yield Rule("no mesh", drag.mesh_mm.is_(None))

    if pools:
        cannot_pool = drag.date.is_(None) | drag.vessel.is_(None)
        if settings.pool == "none":
            cannot_pool &= drag.daily
        yield Rule("no date or vessel to pool by", cannot_pool, asked=False)

    no_effort = drag.effort.is_(None) | (drag.effort == real(0))
    yield Rule("zero or unknown effort", no_effort, asked=False)
    if logbook.held.weight and logbook.held.number:
        other = drag.catch_kg if logbook.measure == "number" else drag.catch_number
        only_other = logbook.catch.is_(None) & other.is_not(None)
        # The early drags of a daily return stand for no catch of their own.
        only_other &= (other > real(0)) | drag.daily.is_not(sa.true())
        yield Rule(OTHER_MEASURE[logbook.measure], only_other, asked=False, always_listed=False)
    yield Rule("unknown catch", of_catch=lambda catch: catch.of_stock.is_(None), asked=False)
    if "total_catch" in settings.require:
        yield Rule("no total catch", of_catch=lambda catch: catch.total.is_(None))


def implausible_values(logbook: Logbook) -> Iterator[Rule]:
    """The rules that remove what the paper takes to be errors in a `logbook`."""
    settings = logbook.settings
    if settings.exclude_empty:
        yield Rule("no catch of any species", of_catch=_is_empty)

    if settings.max_day_catch:
        limit_kg = real(1000 * settings.max_day_catch * (1 + ROUNDING))
        label = f"day's total catch over {as_text(settings.max_day_catch)} t"
        yield Rule(label, of_catch=lambda catch: catch.day_total > limit_kg)

    if settings.duration:
        shortest, longest = settings.duration
        outside = _outside(logbook.drags.c.effort, shortest / 60, longest / 60)
        yield Rule(f"duration not {shortest:g} to {longest:g} minutes", outside)


def extreme_effort(logbook: Logbook, low: float, high: float) -> Rule:
    """Removes a `logbook`'s drags with effort under `low` or over `high`, in the fleet's unit."""
    label = f"effort outside its quantiles, {low:.4g} to {high:.4g}"
    return Rule(label, _outside(logbook.drags.c.effort, low, high))


def extreme_cpue(limits: Mapping[int, float], quantile: float) -> Rule:
    """Removes CPUE above the `limits`, which are this `quantile` of each year's CPUE."""
    by_year = [(whole(year), real(limit * (1 + ROUNDING))) for year, limit in limits.items()]

    def is_above(catch: Catch) -> Expression:
        return catch.cpue > sa.case(*by_year, value=catch.year)

    return Rule(f"CPUE above its year's {quantile:g} quantile", of_catch=is_above)


def directed_drags(logbook: Logbook, share: float) -> Rule:
    """Removes a `logbook`'s drags in which the stock was over this `share` of the total catch."""
    if logbook.held.number and not logbook.held.weight:
        raise DataError(
            f"--max-share compares weights, but the catch of {logbook.snapshot.stock} is held only "
            "in numbers. Load its weight too, or leave the option out."
        )
    label = f"over {share:g} of the total catch"
    return Rule(label, of_catch=lambda catch: catch.is_directed(share))


def unregistered_vessels(logbook: Logbook) -> Rule:
    """Removes a `logbook`'s drags by vessels that the register lacks."""
    return Rule("vessel not in the register", logbook.vessels.c.vessel.is_(None), asked=False)


def _is_empty(catch: Catch) -> Expression:
    return (catch.total == real(0)) & (catch.of_stock == real(0))


def _outside(value: Expression, low: float, high: float) -> Expression:
    below = value < real(low - abs(low) * ROUNDING)
    above = value > real(high + abs(high) * ROUNDING)
    return below | above


def _require_names(logbook: Logbook, option: str, value: Expression, wanted: Sequence[str]) -> None:
    """A misspelt name would quietly select nothing."""
    known = logbook.distinct(value)
    folded_names = {fold(name) for name in known}
    for name in wanted:
        if fold(name) not in folded_names:
            raise DataError(
                f'{flag(option)}: no drag of {logbook.snapshot.stock} has "{name}". '
                f"{choices(name, known)}"
            )
