"""From cleaned drags to the records that a model fits, in SQL. A record is a drag or a day."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
import sqlalchemy as sa

from analysis.methods.cpue.cleaning import (
    KEPT,
    VESSEL_DAY,
    factor_column,
    judge_drags,
    plan_cleaning,
)
from analysis.methods.cpue.factors import QUARTERS, Factor, Term, make_factor
from analysis.methods.cpue.logbook import Logbook, Source
from analysis.methods.cpue.rules import Rule
from analysis.methods.cpue.sql import band_of, catch_rate, sortable, whole
from warehouse.engine.portable import Expression

_DESCRIPTORS = ("fleet", "effort_unit", "year", "month", "date", "vessel", "drag_id", "depth_m")

# What adds up over the drags of a record.
_AMOUNTS = (
    "drags",
    "catch",
    "effort",
    "judged_drags",
    "judged_catch",
    "directed_drags",
    "directed_catch",
)

# How a factor is pooled over a day, by its field. Any other factor is that of the last drag.
_POOLED_FIELDS: dict[str, Any] = {
    "depth_m": sa.func.avg,
    "effort": sa.func.sum,
    "total_catch_kg": sa.func.sum,
}


@dataclass(frozen=True)
class Records:
    """A logbook's records, as a query.

    Attributes:
        logbook: The drags, and the settings.
        sources: The factors.
        rules: Every reason for removal, in order.
        rows: One for each record and each removed drag. `rule` is KEPT or the number of the rule
            that removed it, and `drags` is how many it stands for. It also has fleet, effort_unit,
            year, month, date, vessel, drag_id, depth_m, catch, effort, cpue, and a `factor_column`
            for each source.
    """

    logbook: Logbook
    sources: Sequence[Source]
    rules: Sequence[Rule]
    rows: sa.Subquery

    @property
    def level_columns(self) -> list[str]:
        """The columns of `rows` that tell levels apart. A vessel is known by its fleet too."""
        columns = _factor_columns(self.sources)
        if any(source.field == "vessel" for source in self.sources):
            columns.append("fleet")
        return columns

    def factor(self, position: int, groups: pd.DataFrame) -> Factor:
        """The factor at this `position` of the sources, for `groups` made by `level_columns`."""
        source = self.sources[position]
        values = groups[factor_column(position)]
        if source.field == "season" and not source.term.banded:
            quarters = make_factor(source.term, values.astype(int))
            names = tuple(QUARTERS[int(level)] for level in quarters.levels)
            return Factor(source.term, names, quarters.code)
        if source.field == "area":
            return make_factor(source.term, values, first=self.logbook.settings.areas)
        if source.field == "vessel" and groups["fleet"].nunique() > 1:
            return make_factor(source.term, values, fleets=groups["fleet"])
        return make_factor(source.term, values)


def make_records(
    logbook: Logbook,
    terms: Sequence[Term],
    *,
    need_every_factor: bool,
    directed_share: float | None = None,
) -> Records:
    """Clean the drags, pool them, and cut the factors into bands.

    Args:
        logbook: The drags, and the settings.
        terms: The factors.
        need_every_factor: Whether to remove a record that lacks a level of one.
        directed_share: As for `judge_drags`, whose extra columns the rows then have.
    """
    sources = [logbook.source(term) for term in terms]
    cleaning = plan_cleaning(logbook, sources, need_every_factor)
    records = judge_drags(cleaning, sources, directed_share)
    if cleaning.pools:
        records = _pool_days(records, sources, every_day=logbook.settings.pool == "vessel-day")
    record = records.c

    # These rules come after pooling, since a day may have a level that some of its drags lack.
    rules = list(cleaning.rules)
    removals: list[tuple[Expression, Expression]] = [(record.rule > whole(KEPT), record.rule)]
    levels = []
    for position, source in enumerate(sources):
        value = record[factor_column(position)]
        levels.append(band_of(source.term, value).label(value.name))
        if need_every_factor and source.field != "year":
            rules.append(_no_level(source.term))
            removals.append((value.is_(None), whole(len(rules))))

    rows = sa.select(
        sa.case(*removals, else_=whole(KEPT)).label("rule"),
        *record[*_DESCRIPTORS, *_amounts_in(records)],
        catch_rate(record.catch, record.effort).label("cpue"),
        *levels,
    )
    return Records(logbook, sources, rules, rows.subquery())


def _no_level(term: Term) -> Rule:
    lacking = f"number for {term.name}" if term.banded else term.name
    return Rule(f"no {lacking} (a factor)", asked=False)


def _pool_days(judged: sa.Subquery, sources: Sequence[Source], every_day: bool) -> sa.Subquery:
    """Replace the kept drags of each daily return, or of every day, by one row.

    It has their total catch and effort, their mean depth, and all else from the last of them.
    """
    drags = sa.select(judged).cte()
    drag = drags.c
    to_pool = drag.rule == KEPT
    if not every_day:
        to_pool &= drag.daily

    aggregates: dict[str, Any] = dict.fromkeys(_amounts_in(drags), sa.func.sum)
    aggregates["depth_m"] = _POOLED_FIELDS["depth_m"]
    for position, source in enumerate(sources):
        if source.field in _POOLED_FIELDS:
            aggregates[factor_column(position)] = _POOLED_FIELDS[source.field]

    day = list(drag[VESSEL_DAY])
    names = ["rule", *_DESCRIPTORS, *_amounts_in(drags), *_factor_columns(sources)]
    columns = []
    for name in names:
        if name in aggregates:
            columns.append(aggregates[name](drag[name]).over(partition_by=day).label(name))
        else:
            columns.append(drag[name])
    from_last = sa.func.row_number().over(partition_by=day, order_by=_last_first(drags, sources))
    days = sa.select(*columns, from_last.label("from_last")).where(to_pool).subquery()

    return sa.union_all(
        sa.select(*drag[*names]).where(~to_pool),
        sa.select(*days.c[*names]).where(days.c.from_last == 1),
    ).subquery()


def _last_first(drags: sa.FromClause, sources: Sequence[Source]) -> list[Expression]:
    """The order of a day's drags. Ties go by catch and levels, so that row order never counts."""
    drag = drags.c
    keys: list[Expression] = [drag.time, sortable(drag.drag_id), drag.effort, drag.catch]
    keys += [drag[name] for name in _factor_columns(sources)]
    order: list[Expression] = []
    for key in keys:
        comparable = key.collate("C") if isinstance(key.type, sa.String) else key
        order.append(comparable.desc().nulls_last())
    return order


def _amounts_in(rows: sa.FromClause) -> list[str]:
    return [name for name in _AMOUNTS if name in rows.c]


def _factor_columns(sources: Sequence[Source]) -> list[str]:
    return [factor_column(position) for position in range(len(sources))]
