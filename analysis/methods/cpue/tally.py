"""What became of the drags: how many were kept, and how many each rule removed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import sqlalchemy as sa

from analysis.contract.result import Result
from analysis.methods.cpue.cleaning import KEPT
from analysis.methods.cpue.logbook import Logbook
from analysis.methods.cpue.records import Records
from analysis.methods.cpue.sql import total
from warehouse.errors import DataError, counted, listed

_MOST_UNUSABLE = 0.05  # of the drags that the settings ask for, before a warning


@dataclass(frozen=True, kw_only=True)
class Tally:
    """The count of a logbook's drags.

    Attributes:
        removed: The number of drags that each rule removed, by its label and in order.
        unusable: The labels of the rules that no setting asked for.
        lost_years: Those with drags that were wanted, but none that could be used.
        drags: The number kept.
        records: The number that those make, once pooled.
        total_cpue: The sum of the records' CPUE, in kg for each unit of effort.
        effort_unit: Such as "h".
    """

    removed: Mapping[str, int]
    unusable: tuple[str, ...]
    lost_years: tuple[int, ...]
    drags: int
    records: int
    total_cpue: float
    effort_unit: str

    @property
    def cpue_unit(self) -> str:
        """Such as "kg/h"."""
        return f"kg/{self.effort_unit}"


def count_drags(records: Records) -> Tally:
    """Count the drags behind some `records`. It is an error if none is left, or if units differ."""
    snapshot = records.logbook.snapshot
    row = records.rows.c
    keys = row["rule", "year", "effort_unit"]
    query = sa.select(
        *keys,
        sa.func.count().label("records"),
        total(row.drags, "drags"),
        total(row.cpue, "cpue"),
    ).group_by(*keys)
    groups = snapshot.frame(query)
    if groups.empty:
        raise DataError(
            f"{snapshot.stock} has no drags. "
            f"Load them with: chokka load drags FILE --stock {snapshot.stock}"
        )

    drags_by_rule = groups.groupby("rule")["drags"].sum()
    removed = {}
    unusable = {}
    for number, rule in enumerate(records.rules, 1):
        removed[rule.label] = int(drags_by_rule.get(number, 0))
        if not rule.asked:
            unusable[number] = rule.label

    # A limit on effort or CPUE may remove all the drags in one unit, so the units are those of
    # every drag that passed the filters, which come before the first rule that was not asked for.
    is_kept = groups["rule"] == KEPT
    passed_filters = is_kept | (groups["rule"] >= min(unusable))
    _require_one_unit(records.logbook, set(groups["effort_unit"][passed_filters]))

    kept = groups[is_kept].sort_values("year")
    if kept.empty:
        raise _nothing_left(snapshot.stock, removed)
    years_with_unusable = set(groups["year"][groups["rule"].isin(unusable)])
    return Tally(
        removed=removed,
        unusable=tuple(unusable.values()),
        lost_years=tuple(sorted(years_with_unusable - set(kept["year"]))),
        drags=int(drags_by_rule[KEPT]),
        records=int(kept["records"].sum()),
        total_cpue=float(kept["cpue"].sum()),
        effort_unit=kept["effort_unit"].iloc[0],
    )


def add_tally(result: Result, tally: Tally) -> None:
    """Add the counts of a `tally` to a `result`, with a check that few drags were unusable."""
    result.add_estimate("drags", tally.drags)
    result.add_estimate("removed", sum(tally.removed.values()))
    result.add_series("removed", list(tally.removed.values()), "drags", label=list(tally.removed))

    by_cause = {label: tally.removed[label] for label in tally.unusable}
    unusable = sum(by_cause.values())
    message = f"Left out {counted(unusable, 'drag')} that could not be used: {_causes(by_cause)}."
    if tally.lost_years:
        message += f" That leaves no record in {listed(tally.lost_years)}."

    if tally.lost_years or unusable > _MOST_UNUSABLE * (tally.drags + unusable):
        advice = "Load what is missing, or drop the factor that needs it."
        result.add_check("records", "warn", f"{message} {advice}")
    elif unusable:
        result.add_check("records", "pass", message)
    else:
        result.add_check("records", "pass", "Every drag that was asked for could be used.")


def _causes(removed: Mapping[str, int]) -> str:
    return listed(f"{label} ({count:,})" for label, count in removed.items() if count)


def _nothing_left(stock: str, removed: Mapping[str, int]) -> DataError:
    message = (
        f"No drag of {stock} is left. Removed: {_causes(removed)}. "
        "Relax those settings, drop those factors, or load what is missing."
    )
    if removed.get("no area (a factor)"):
        message += " --area-breaks takes areas from longitude."
    return DataError(message)


def _require_one_unit(logbook: Logbook, units: set[str]) -> None:
    if len(units) > 1:
        drag = logbook.drags.c
        fleets = logbook.distinct(drag.fleet + " in " + drag.effort_unit)
        raise DataError(
            f"The fleets measure effort differently: {listed(fleets)}. Choose with --fleet."
        )
    if logbook.settings.duration and units and units != {"h"}:
        [unit] = units
        raise DataError(
            f"--duration is in minutes, but effort is in {unit}. Use --effort-quantiles."
        )
