"""From drags to the records that a model fits: cleaned, pooled and counted, all in SQL."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import sqlalchemy as sa

from analysis.contract.result import Result
from analysis.methods.cpue import rules
from analysis.methods.cpue.factors import QUARTERS, Factor, coded
from analysis.methods.cpue.logbook import Logbook, Source, band_of, real, whole
from analysis.methods.cpue.rules import Haul, Rule
from warehouse.engine.portable import Expression, folded
from warehouse.errors import DataError, counted, listed

_DAY = ("fleet", "boat", "date")
_POOLED = {"depth_m": sa.func.avg, "effort": sa.func.sum, "total_catch_kg": sa.func.sum}
_MOST_UNUSABLE = 0.05  # of the drags that the settings ask for, before a warning


@dataclass(frozen=True)
class Tally:
    """What became of the drags."""

    removed: dict[str, int] = field(default_factory=dict)  # by rule, in order
    unusable: tuple[str, ...] = ()  # the rules that no setting asked for
    kept: int = 0
    lost_years: tuple[
        int, ...
    ] = ()  # those with drags that were wanted, but none that could be used
    unit: str = "h"  # of effort

    def report(self, result: Result) -> None:
        result.add_estimate("drags", self.kept)
        result.add_estimate("removed", sum(self.removed.values()))
        result.add_series("removed", list(self.removed.values()), "drags", label=list(self.removed))
        lost = {label: self.removed[label] for label in self.unusable if self.removed[label]}
        causes = listed(f"{label} ({count:,})" for label, count in lost.items())
        message = (
            f"Left out {counted(sum(lost.values()), 'drag')} that could not be used: {causes}."
        )
        if self.lost_years:
            message += f" That leaves no record in {listed(self.lost_years)}."
        if self.lost_years or sum(lost.values()) > _MOST_UNUSABLE * (
            self.kept + sum(lost.values())
        ):
            result.add_check(
                "records",
                "warn",
                f"{message} Load what is missing, or drop the factor that needs it.",
            )
        else:
            result.add_check(
                "records",
                "pass",
                message if lost else "Every drag that was asked for could be used.",
            )


class Records:
    """`rows` has a row for each record and each removed drag.

    Its columns are `rule` (0 if kept, else the first that removed it, from 1), `drags` (how many it stands for),
    fleet, effort_unit, year, month, catch, effort, cpue, and a level f0, f1, … for each source. With `share`, it
    also has judged_* and directed_*: the drags and catch with a known total, and with more than that share of it.
    """

    def __init__(
        self,
        logbook: Logbook,
        sources: Sequence[Source],
        *,
        complete: bool,
        share: float | None = None,
    ) -> None:
        self.logbook, self.settings, self.sources, self.share = (
            logbook,
            logbook.settings,
            sources,
            share,
        )
        self.has_daily = logbook.snapshot.has_daily_returns()
        self.pools = self.has_daily or self.settings.pool == "vessel-day"
        self.rules = [
            *rules.filters(logbook),
            *rules.exclusions(logbook),
            *rules.gaps(logbook, self.pools),
        ]
        self.rules += rules.errors(logbook)
        self._add_quantile_rules()
        if most := self.settings.max_share:
            self.rules.append(
                Rule(f"over {most:g} of the total catch", of_haul=lambda h: rules.directed(h, most))
            )
        if complete and any(source.of_vessel for source in sources):
            self.rules.append(
                Rule("vessel not in the register", logbook.vessels.c.vessel.is_(None), asked=False)
            )
        self.rows = self._levelled(
            self._pooled() if self.pools else self._single(self._judged()).subquery(), complete
        )

    def _add_quantile_rules(self) -> None:
        """Each quantile is of the drags that the rules before it have left."""
        frame = self.logbook.snapshot.frame
        if span := self.settings.effort_quantiles:
            drag = self._judged().c
            ends = (_quantile(drag.effort, end).label(f"end{n}") for n, end in enumerate(span))
            low, high = frame(sa.select(*ends).where(drag.rule == 0)).iloc[0]
            if pd.notna(low):
                label = f"effort outside its quantiles, {low:.4g} to {high:.4g}"
                self.rules.append(
                    Rule(label, rules.outside(self.logbook.drags.c.effort, low, high))
                )
        if quantile := self.settings.cpue_quantile:
            drag = self._judged().c
            limits = sa.select(drag.year, _quantile(drag.cpue, quantile).label("top")).where(
                drag.rule == 0
            )
            if len(found := frame(limits.group_by(drag.year))):
                self.rules.append(rules.above_yearly(dict(found.itertuples(index=False)), quantile))

    def _judged(self) -> sa.Subquery:
        """Each drag, with the first rule that removes it. What removes one drag of a daily return removes all."""
        drag = self.logbook.drags.c
        query, haul = (
            self.logbook.select(),
            Haul(*drag["year", "catch_kg", "total_catch_kg", "effort", "total_catch_kg"]),
        )
        daily: Expression = sa.false()
        broken: Expression = whole(0)
        if self.has_daily or self.settings.max_day_catch:
            days = self._days()
            same_day = (
                (days.c.fleet == drag.fleet)
                & (days.c.boat == folded(drag.vessel))
                & (days.c.date == drag.date)
            )
            query, broken = query.outerjoin(days, same_day), days.c.broken
            daily = sa.func.coalesce(days.c.daily == whole(1), sa.false(), type_=sa.Boolean)
            sums = (
                sa.case((daily, days.c[name]), else_=getattr(haul, name))
                for name in ("catch", "total", "effort")
            )
            haul = Haul(drag.year, *sums, sa.func.coalesce(days.c.total, haul.total))  # type: ignore[call-arg]
        removals = [
            (
                rule.of_haul(haul)
                if rule.of_haul
                else rule.of_drag | (daily & (broken == whole(n))),  # type: ignore[operator]
                whole(n),
            )
            for n, rule in enumerate(self.rules, 1)
        ]
        return query.add_columns(
            sa.case(*removals, else_=whole(0)).label("rule"),
            *drag["fleet", "effort_unit", "year", "month", "date", "time", "drag_id", "effort"],
            folded(drag.vessel).label("boat"),
            daily.label("daily"),
            haul.cpue.label("cpue"),
            *(value.label(name) for name, value in self._amounts(haul).items()),
            *(source.value.label(f"f{n}") for n, source in enumerate(self.sources)),
        ).subquery()

    def _amounts(self, haul: Haul) -> dict[str, Expression]:
        """What adds up over the drags of a record, apart from effort."""
        catch = self.logbook.drags.c.catch_kg
        amounts: dict[str, Expression] = {"drags": whole(1), "catch": catch}
        if self.share:
            for name, counts in (
                ("judged", haul.total.is_not(None)),
                ("directed", rules.directed(haul, self.share)),
            ):
                amounts[f"{name}_drags"] = sa.case((counts, whole(1)), else_=whole(0))
                amounts[f"{name}_catch"] = sa.case((counts, catch), else_=real(0))
        return amounts

    def _days(self) -> sa.Subquery:
        """The vessel-days that are judged whole: daily returns, and those over the limit of total catch."""
        drag = self.logbook.drags.c
        own = [
            (rule.of_drag, whole(n))
            for n, rule in enumerate(self.rules, 1)
            if rule.of_drag is not None
        ]
        turn = sa.func.coalesce(sa.cast(drag.time, sa.String), "") + _padded(
            sa.func.coalesce(drag.drag_id, "")
        )
        each = self.logbook.select(
            *drag["fleet", "date", "catch_kg", "total_catch_kg", "effort"],
            folded(drag.vessel).label("boat"),
            sa.case((drag.daily, whole(1)), else_=whole(0)).label("daily"),
            sa.case((drag.daily, turn)).collate("C").label("turn"),
            sa.case(*own).label("broken"),
        ).subquery()

        def of_day(amount: Expression) -> Expression:
            # Zeros against the earlier drags do not make a blank against the last one a zero.
            last_is_known = sa.func.max(sa.case((amount.is_not(None), each.c.turn))) == sa.func.max(
                each.c.turn
            )
            return sa.case((last_is_known | (sa.func.sum(amount) > real(0)), sa.func.sum(amount)))

        daily, total = sa.func.max(each.c.daily), of_day(each.c.total_catch_kg)
        wanted = daily == whole(1)
        if self.settings.max_day_catch:
            wanted |= total > real(1000 * self.settings.max_day_catch)
        sums = (
            of_day(each.c.catch_kg).label("catch"),
            total.label("total"),
            sa.func.sum(each.c.effort).label("effort"),
        )
        query = sa.select(
            *each.c[_DAY], *sums, daily.label("daily"), sa.func.min(each.c.broken).label("broken")
        )
        return query.group_by(*each.c[_DAY]).having(wanted).subquery()

    def _sums(self, drags: sa.FromClause) -> list[str]:
        amounts = (
            "drags",
            "catch",
            "effort",
            "judged_drags",
            "judged_catch",
            "directed_drags",
            "directed_catch",
        )
        return [name for name in amounts if name in drags.c]

    def _single(self, drags: sa.FromClause) -> sa.Select[Any]:
        levels = [f"f{n}" for n in range(len(self.sources))]
        return sa.select(
            *drags.c["rule", "fleet", "effort_unit", "year", "month", *self._sums(drags), *levels]
        )

    def _pooled(self) -> sa.Subquery:
        """A vessel-day has its drags' total catch and effort, their mean depth, and all else from the last."""
        drags = sa.select(self._judged()).cte()
        drag = drags.c
        joins = (drag.rule == 0) & (drag.daily if self.settings.pool == "none" else sa.true())
        levels = [drag[f"f{n}"] for n in range(len(self.sources))]
        # Drags that tie on time, id and length are put in order by their levels, so that row order never counts.
        keys = (drag.time, _padded(drag.drag_id), drag.effort, drag.catch, *levels)
        order = [
            (key.collate("C") if isinstance(key.type, sa.String) else key).desc().nulls_last()
            for key in keys
        ]
        day = list(drag[_DAY])
        pooled: dict[str, Any] = dict.fromkeys(self._sums(drags), sa.func.sum)
        pooled |= {
            f"f{n}": _POOLED[each.field]
            for n, each in enumerate(self.sources)
            if each.field in _POOLED
        }
        single = self._single(drags)
        columns = [
            pooled[column.name](column).over(partition_by=day).label(column.name)
            if column.name in pooled
            else column
            for column in single.selected_columns
        ]
        place = sa.func.row_number().over(partition_by=day, order_by=order)
        ranked = sa.select(*columns, place.label("place")).where(joins).subquery()
        return sa.union_all(
            single.where(~joins), self._single(ranked).where(ranked.c.place == 1)
        ).subquery()

    def _levelled(self, records: sa.Subquery, complete: bool) -> sa.Subquery:
        record = records.c
        removals: list[tuple[Expression, Expression]] = [(record.rule > whole(0), record.rule)]
        for n, source in enumerate(self.sources):
            if complete and source.field != "year":
                what = (
                    f"no number for {source.term.name}"
                    if source.term.banded
                    else f"no {source.term.name}"
                )
                self.rules.append(Rule(f"{what} (a factor)", asked=False))
                removals.append((record[f"f{n}"].is_(None), whole(len(self.rules))))
        return sa.select(
            sa.case(*removals, else_=whole(0)).label("rule"),
            *record["fleet", "effort_unit", "year", "month", *self._sums(records)],
            (record.catch / sa.func.nullif(record.effort, real(0), type_=sa.Double)).label("cpue"),
            *(
                band_of(source.term, record[f"f{n}"]).label(f"f{n}")
                for n, source in enumerate(self.sources)
            ),
        ).subquery()

    def survey(self) -> tuple[Tally, pd.DataFrame]:
        """The tally, and the number `n` and summed `cpue` of the kept records by year and unit."""
        row, stock = self.rows.c, self.logbook.snapshot.stock
        keys = row["rule", "year", "effort_unit"]
        sums = (sa.func.count().label("n"), total(row.drags, "drags"), total(row.cpue, "cpue"))
        found = self.logbook.snapshot.frame(sa.select(*keys, *sums).group_by(*keys))
        if found.empty:
            raise DataError(
                f"{stock} has no drags. Load them with: chokka load drags FILE --stock {stock}"
            )
        by_rule, kept = (
            found.groupby("rule")["drags"].sum(),
            found[found["rule"] == 0].sort_values("year"),
        )
        removed = {rule.label: int(by_rule.get(n, 0)) for n, rule in enumerate(self.rules, 1)}
        unusable = {n: rule.label for n, rule in enumerate(self.rules, 1) if not rule.asked}
        # Limits on effort or CPUE may remove one unit's drags altogether, so look at all that the filters let by.
        filtered = next(n for n in unusable)
        self._check_units(
            sorted(set(found["effort_unit"][(found["rule"] == 0) | (found["rule"] >= filtered)]))
        )
        if kept.empty:
            causes = listed(f"{label} ({count:,})" for label, count in removed.items() if count)
            hint = " --area-breaks takes areas from longitude." * bool(
                removed.get("no area (a factor)")
            )
            raise DataError(
                f"No drag of {stock} is left. Removed: {causes}. Relax those settings, drop those factors, "
                f"or load what is missing.{hint}"
            )
        lost = sorted(set(found["year"][found["rule"].isin(unusable)]) - set(kept["year"]))
        unit = kept["effort_unit"].iloc[0]
        return Tally(removed, tuple(unusable.values()), int(by_rule[0]), tuple(lost), unit), kept

    def _check_units(self, units: list[str]) -> None:
        if len(units) > 1:
            drag = self.logbook.drags.c
            fleets = self.logbook.distinct(drag.fleet + " in " + drag.effort_unit)
            raise DataError(
                f"The fleets measure effort differently: {listed(fleets)}. Choose with --fleet."
            )
        if self.settings.duration and units not in ([], ["h"]):
            raise DataError(
                f"--duration is in minutes, but effort is in {units[0]}. Use --effort-quantiles."
            )

    def keys(self) -> list[str]:
        """The columns to group by, for `factors`."""
        by_fleet = any(source.field == "vessel" for source in self.sources)
        return [f"f{n}" for n in range(len(self.sources))] + ["fleet"] * by_fleet

    def factor(self, n: int, groups: pd.DataFrame) -> Factor:
        source, values = self.sources[n], groups[f"f{n}"]
        if source.field == "season" and not source.term.banded:
            quarters = coded(source.term, values.astype(int))
            return Factor(
                source.term, tuple(QUARTERS[int(level)] for level in quarters.levels), quarters.code
            )
        fleets = (
            groups["fleet"] if source.field == "vessel" and groups["fleet"].nunique() > 1 else None
        )
        return coded(
            source.term, values, self.settings.areas if source.field == "area" else (), fleets
        )


def total(value: Expression, name: str) -> Expression:
    return sa.cast(sa.func.sum(value), sa.Double).label(name)


def _quantile(value: Expression, share: float) -> Expression:
    return sa.func.percentile_cont(sa.literal_column(f"{share:.12f}")).within_group(value)


def _padded(drag_id: Expression) -> Expression:
    """So that drag 9 comes before drag 10."""
    return sa.func.lpad(drag_id, whole(64), sa.literal_column("' '"), type_=sa.String)
