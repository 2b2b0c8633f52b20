"""The rules applied in order, in SQL, so that each drag knows the first that removes it.

In a daily return, the catch of a vessel's whole day stands against its last drag. The drags of such
a day are therefore judged by the day's figures, and what removes one of them removes them all.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd
import sqlalchemy as sa

from analysis.methods.cpue import rules
from analysis.methods.cpue.logbook import Logbook, Source
from analysis.methods.cpue.rules import Catch, Rule
from analysis.methods.cpue.sql import one_if, quantile, real, sortable, whole
from warehouse.engine.portable import Expression, folded

KEPT = 0  # in place of the number of a rule. Rules are numbered from 1.
VESSEL_DAY = ("fleet", "vessel_key", "date")


def factor_column(position: int) -> str:
    """The name of the column for the factor at this `position`, from zero."""
    return f"factor_{position}"


@dataclass(frozen=True, kw_only=True)
class Cleaning:
    """How a logbook is cleaned.

    Attributes:
        logbook: The drags, and the settings.
        rules: In the order in which they apply.
        has_daily_returns: Whether any of the drags is part of one.
        with_register: Whether a rule or a factor needs the register of vessels.
    """

    logbook: Logbook
    rules: tuple[Rule, ...] = ()
    has_daily_returns: bool
    with_register: bool

    @property
    def pools(self) -> bool:
        """Whether any drags are to be pooled to vessel-days."""
        return self.has_daily_returns or self.logbook.settings.pool == "vessel-day"

    def then(self, *more: Rule) -> Cleaning:
        """This cleaning, followed by `more` rules."""
        return replace(self, rules=(*self.rules, *more))


def plan_cleaning(logbook: Logbook, sources: Sequence[Source], need_every_factor: bool) -> Cleaning:
    """The rules that the settings ask for, in order.

    Args:
        logbook: The drags, and the settings.
        sources: The factors that will be read.
        need_every_factor: Whether a drag is of no use without a level of each.
    """
    settings = logbook.settings
    has_vessel_factor = any(source.of_vessel for source in sources)
    cleaning = Cleaning(
        logbook=logbook,
        has_daily_returns=logbook.snapshot.has_daily_returns(),
        with_register=has_vessel_factor or settings.exclude_foreign,
    )
    cleaning = cleaning.then(
        *rules.filters(logbook),
        *rules.excluded_vessels(logbook),
        *rules.missing_values(logbook, cleaning.pools),
        *rules.implausible_values(logbook),
    )
    # Each quantile is of the drags that the rules before it have left.
    if settings.effort_quantiles:
        cleaning = _without_extreme_effort(cleaning, *settings.effort_quantiles)
    if settings.cpue_quantile:
        cleaning = _without_extreme_cpue(cleaning, settings.cpue_quantile)
    if settings.max_share:
        cleaning = cleaning.then(rules.directed_drags(logbook, settings.max_share))
    if need_every_factor and has_vessel_factor:
        cleaning = cleaning.then(rules.unregistered_vessels(logbook))
    return cleaning


def _without_extreme_effort(cleaning: Cleaning, low_share: float, high_share: float) -> Cleaning:
    drag = judge_drags(cleaning).c
    query = sa.select(
        quantile(drag.effort, low_share).label("low"),
        quantile(drag.effort, high_share).label("high"),
    ).where(drag.rule == KEPT)
    low, high = cleaning.logbook.snapshot.frame(query).iloc[0]
    if pd.isna(low):  # no drag is left
        return cleaning
    return cleaning.then(rules.extreme_effort(cleaning.logbook, low, high))


def _without_extreme_cpue(cleaning: Cleaning, share: float) -> Cleaning:
    drag = judge_drags(cleaning).c
    query = (
        sa.select(drag.year, quantile(drag.cpue, share).label("highest"))
        .where(drag.rule == KEPT)
        .group_by(drag.year)
    )
    found = cleaning.logbook.snapshot.frame(query)
    if found.empty:
        return cleaning
    limits = dict(zip(found["year"], found["highest"], strict=True))
    return cleaning.then(rules.extreme_cpue(limits, share))


def judge_drags(
    cleaning: Cleaning, sources: Sequence[Source] = (), directed_share: float | None = None
) -> sa.Subquery:
    """A row for each drag, whose `rule` is KEPT or the number of the first rule that removes it.

    Args:
        cleaning: The drags and the rules.
        sources: The factors. Each gets a `factor_column`.
        directed_share: The share of the total catch above which a drag counts as directed. With it,
            there are columns for the drags and catch that were directed, and that could be judged.
    """
    logbook = cleaning.logbook
    drag = logbook.drags.c
    query = logbook.select(with_register=cleaning.with_register)
    catch = Catch(
        year=logbook.year,
        of_stock=logbook.catch,
        weight=drag.catch_kg,
        total=drag.total_catch_kg,
        effort=drag.effort,
        day_total=drag.total_catch_kg,
    )
    in_daily_return: Expression = sa.false()
    rule_of_day: Expression = whole(KEPT)

    if cleaning.has_daily_returns or logbook.settings.max_day_catch:
        days = _days_judged_whole(cleaning)
        day = days.c
        same_vessel = (day.fleet == drag.fleet) & (day.vessel_key == folded(drag.vessel))
        query = query.outerjoin(days, same_vessel & (day.date == drag.date))
        in_daily_return = sa.func.coalesce(day.daily == whole(1), sa.false(), type_=sa.Boolean)
        rule_of_day = day.rule
        catch = Catch(
            year=logbook.year,
            of_stock=sa.case((in_daily_return, day.catch), else_=logbook.catch),
            weight=sa.case((in_daily_return, day.weight), else_=drag.catch_kg),
            total=sa.case((in_daily_return, day.total), else_=drag.total_catch_kg),
            effort=sa.case((in_daily_return, day.effort), else_=drag.effort),
            day_total=sa.func.coalesce(day.total, drag.total_catch_kg),
        )

    removals = []
    for number, rule in enumerate(cleaning.rules, 1):
        if rule.of_catch is not None:
            removals.append((rule.of_catch(catch), whole(number)))
        if rule.of_drag is not None:
            removes_its_day = in_daily_return & (rule_of_day == whole(number))
            removals.append((rule.of_drag | removes_its_day, whole(number)))

    query = query.add_columns(
        sa.case(*removals, else_=whole(KEPT)).label("rule"),
        *drag["fleet", "effort_unit", "month", "date", "time", "vessel", "drag_id", "effort"],
        drag.depth_m,
        logbook.year.label("year"),
        folded(drag.vessel).label("vessel_key"),
        in_daily_return.label("daily"),
        catch.cpue.label("cpue"),
        whole(1).label("drags"),
        logbook.catch.label("catch"),
    )
    if directed_share:
        judged: Expression = catch.total.is_not(None)
        if logbook.measure == "number":
            judged &= catch.weight.is_not(None)
        directed = catch.is_directed(directed_share)
        query = query.add_columns(
            one_if(judged).label("judged_drags"),
            sa.case((judged, logbook.catch), else_=real(0)).label("judged_catch"),
            one_if(directed).label("directed_drags"),
            sa.case((directed, logbook.catch), else_=real(0)).label("directed_catch"),
        )
    for position, source in enumerate(sources):
        query = query.add_columns(source.value.label(factor_column(position)))
    return query.subquery()


def _days_judged_whole(cleaning: Cleaning) -> sa.Subquery:
    """The daily returns, and the vessel-days whose total catch is over the limit.

    A day's `rule` is the first that any of its drags breaks, apart from those about the catch.
    """
    logbook = cleaning.logbook
    drag = logbook.drags.c
    removals = []
    for number, rule in enumerate(cleaning.rules, 1):
        if rule.of_drag is not None:
            removals.append((rule.of_drag, whole(number)))
    time = sa.func.coalesce(sa.cast(drag.time, sa.String), "")
    order_in_day = time + sortable(sa.func.coalesce(drag.drag_id, ""))
    drags = logbook.select(
        *drag["fleet", "date", "catch_kg", "total_catch_kg", "effort"],
        logbook.catch.label("catch"),
        folded(drag.vessel).label("vessel_key"),
        one_if(drag.daily).label("daily"),
        sa.case((drag.daily, order_in_day)).collate("C").label("order_in_day"),
        sa.case(*removals).label("rule"),
        with_register=cleaning.with_register,
    ).subquery()

    each = drags.c
    daily = sa.func.max(each.daily)
    total = _sum_for_day(each.total_catch_kg, each.order_in_day)
    judged_whole = daily == whole(1)
    if logbook.settings.max_day_catch:
        judged_whole |= total > real(1000 * logbook.settings.max_day_catch)
    return (
        sa.select(
            *each[VESSEL_DAY],
            _sum_for_day(each.catch, each.order_in_day).label("catch"),
            _sum_for_day(each.catch_kg, each.order_in_day).label("weight"),
            total.label("total"),
            sa.func.sum(each.effort).label("effort"),
            daily.label("daily"),
            sa.func.min(each.rule).label("rule"),
        )
        .group_by(*each[VESSEL_DAY])
        .having(judged_whole)
        .subquery()
    )


def _sum_for_day(catch: Expression, order_in_day: Expression) -> Expression:
    """A day's catch. Zeros against early drags and a blank against the last leave it unknown."""
    last_with_a_figure = sa.func.max(sa.case((catch.is_not(None), order_in_day)))
    last_is_known = last_with_a_figure == sa.func.max(order_in_day)
    summed = sa.func.sum(catch)
    return sa.case((last_is_known | (summed > real(0)), summed))
