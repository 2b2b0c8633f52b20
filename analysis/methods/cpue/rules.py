"""The filters and cleaning rules, in the order in which they are applied."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa

from analysis.contract.settings import as_text, flag
from analysis.methods.cpue.factors import ROUNDING
from analysis.methods.cpue.logbook import Logbook, real, whole
from analysis.methods.cpue.settings import vessel_month
from warehouse.engine.portable import Expression, fold, folded
from warehouse.errors import DataError, choices


@dataclass(frozen=True)
class Haul:
    """What a catch is judged by: the drag's own figures, or in a daily return those of its whole day."""

    year: Expression
    catch: Expression
    total: Expression
    effort: Expression
    day_total: Expression

    @property
    def cpue(self) -> Expression:
        return self.catch / sa.func.nullif(self.effort, real(0), type_=sa.Double)


@dataclass(frozen=True)
class Rule:
    """Removes the drags of which `of_drag` is true, or those of whose haul `of_haul` is."""

    label: str
    of_drag: Expression | None = None
    of_haul: Callable[[Haul], Expression] | None = None
    asked: bool = True  # by a setting; other rules remove what no model could use


def outside(value: Expression, low: float, high: float) -> Expression:
    return (value < real(low - abs(low) * ROUNDING)) | (value > real(high + abs(high) * ROUNDING))


def _only(label: str, wanted: Expression) -> Rule:
    """A drag that is not known to pass a filter does not pass it."""
    return Rule(label, ~sa.func.coalesce(wanted, sa.false(), type_=sa.Boolean))


def filters(logbook: Logbook) -> Iterator[Rule]:
    drag, settings = logbook.drags.c, logbook.settings
    if settings.first_year is not None or settings.last_year is not None or settings.exclude_years:
        within = drag.year.between(settings.first_year or 0, settings.last_year or 9999)
        yield _only("other years", within & drag.year.not_in(settings.exclude_years or [-1]))
    if settings.months:
        yield _only("other months", drag.month.in_(settings.months))
    named = {
        "fleet": drag.fleet,
        "vessel": drag.vessel,
        "area": logbook.area,
        "target": drag.target,
    }
    for name, value in named.items():
        if wanted := getattr(settings, name):
            _check_names(logbook, name, value, wanted)
            yield _only(f"other {name}s", folded(value).in_([fold(each) for each in wanted]))
    if settings.min_depth is not None:
        yield _only(
            f"not {as_text(settings.min_depth)} m or deeper",
            drag.depth_m >= real(settings.min_depth),
        )
    if settings.max_depth is not None:
        yield _only(
            f"not shallower than {as_text(settings.max_depth)} m",
            drag.depth_m < real(settings.max_depth),
        )
    for name in ("latitude", "longitude"):
        if span := getattr(settings, name):
            yield _only(f"{name} not {span[0]:g} to {span[1]:g}", ~outside(drag[name], *span))


def _check_names(logbook: Logbook, option: str, value: Expression, wanted: tuple[str, ...]) -> None:
    """A misspelt name would quietly select nothing."""
    known = logbook.distinct(value)
    for name in (name for name in wanted if fold(name) not in map(fold, known)):
        raise DataError(
            f'{flag(option)}: no drag of {logbook.snapshot.stock} has "{name}". {choices(name, known)}'
        )


def exclusions(logbook: Logbook) -> Iterator[Rule]:
    drag, settings = logbook.drags.c, logbook.settings
    if settings.exclude_foreign:
        yield Rule("foreign vessel", logbook.vessels.c.is_foreign)
    if months := [vessel_month(entry) for entry in settings.exclude_vessel_months]:
        _check_names(
            logbook, "exclude_vessel_months", drag.vessel, tuple(vessel for vessel, _, _ in months)
        )
        each = (
            (drag.year == y) & (drag.month == m) & (folded(drag.vessel) == fold(v))
            for v, y, m in months
        )
        yield Rule("listed vessel-month", sa.or_(*each))


def gaps(logbook: Logbook, pooled: bool) -> Iterator[Rule]:
    drag, settings = logbook.drags.c, logbook.settings
    for name, column in (("date", drag.date), ("mesh", drag.mesh_mm)):
        if name in settings.require:
            yield Rule(f"no {name}", column.is_(None))
    if pooled:
        no_day = drag.date.is_(None) | drag.vessel.is_(None)
        yield Rule(
            "no date or vessel to pool by",
            no_day & drag.daily if settings.pool == "none" else no_day,
            asked=False,
        )
    yield Rule(
        "zero or unknown effort", drag.effort.is_(None) | (drag.effort == real(0)), asked=False
    )
    yield Rule("unknown catch", of_haul=lambda haul: haul.catch.is_(None), asked=False)
    if "total_catch" in settings.require:
        yield Rule("no total catch", of_haul=lambda haul: haul.total.is_(None))


def errors(logbook: Logbook) -> Iterator[Rule]:
    settings = logbook.settings
    if settings.exclude_empty:
        yield Rule(
            "no catch of any species",
            of_haul=lambda haul: (haul.total == real(0)) & (haul.catch == real(0)),
        )
    if tonnes := settings.max_day_catch:
        limit = real(1000 * tonnes * (1 + ROUNDING))
        yield Rule(
            f"day's total catch over {as_text(tonnes)} t",
            of_haul=lambda haul: haul.day_total > limit,
        )
    if minutes := settings.duration:
        wrong = outside(logbook.drags.c.effort, minutes[0] / 60, minutes[1] / 60)
        yield Rule(f"duration not {minutes[0]:g} to {minutes[1]:g} minutes", wrong)


def above_yearly(limits: dict[Any, float], quantile: float) -> Rule:
    each = [(whole(year), real(limit * (1 + ROUNDING))) for year, limit in limits.items()]
    label = f"CPUE above its year's {quantile:g} quantile"
    return Rule(label, of_haul=lambda haul: haul.cpue > sa.case(*each, value=haul.year))


def directed(haul: Haul, share: float) -> Expression:
    return haul.catch > haul.total * real(share * (1 + ROUNDING))
