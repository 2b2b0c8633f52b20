"""What became of the drags: how many were kept, and how many each rule removed."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from math import log
from typing import Any

import pandas as pd
import sqlalchemy as sa

from analysis.contract.accounts import Account, add_accounts, warn_of_lost
from analysis.contract.result import Result
from analysis.methods.cpue.cleaning import KEPT
from analysis.methods.cpue.logbook import Logbook
from analysis.methods.cpue.outliers import add_outlier_checks, name_wild_records
from analysis.methods.cpue.recording import (
    add_mixed_units_check,
    add_unrecorded_zeros_check,
    sums_by_vessel,
)
from analysis.methods.cpue.records import Records
from analysis.methods.cpue.rules import OTHER_MEASURE
from analysis.methods.cpue.sql import log_if_positive, one_if, real, total
from warehouse.errors import DataError, counted, listed

_MOST_UNUSABLE = 0.05  # of the drags that the settings ask for, before a warning
_MOST_UNUSABLE_IN_YEAR = 0.1  # of that year's, if they are also more than a few
_FEW_DRAGS = 4
DEPTH_STEP = 1.25  # class k of depth runs from this to the power k, in metres, up to the next class
CATCH_UNITS = {"weight": "kg", "number": "fish"}


@dataclass(frozen=True, kw_only=True)
class Tally:
    """The count of a logbook's drags.

    Attributes:
        removed: The number of drags that each rule removed, by its label and in order.
        unusable: The labels of the rules that no setting asked for.
        kept: Sums over the records that are left, by year, month, fleet and `depth_class`:
            `records`, `drags`, `positives` (the records with a catch), `cpue`, `log_cpue` and
            `log_cpue_squared`, with the `highest` CPUE. The class is blank if depth is a factor.
        vessels: Sums by vessel and year, if some vessels' units are in doubt.
        lost: The `year`, `fleet`, `reason` and number of the removed `drags`. The year or fleet is
            blank where the settings leave it out on purpose.
        wild: By year, the name of a record that is far above the rest, if there is one.
        accounts: Of the drags and of their catch.
        measure: Whether catch is a "weight" or a "number".
        effort_unit: Such as "h".
    """

    removed: Mapping[str, int]
    unusable: tuple[str, ...]
    kept: pd.DataFrame
    vessels: pd.DataFrame | None
    lost: pd.DataFrame
    wild: Mapping[int, str]
    accounts: tuple[Account, ...]
    measure: str
    effort_unit: str

    @property
    def drags(self) -> int:
        """The number kept."""
        return int(self.kept["drags"].sum())

    @property
    def records(self) -> int:
        """The number that those make, once pooled."""
        return int(self.kept["records"].sum())

    @property
    def total_cpue(self) -> float:
        """The sum of the records' CPUE."""
        return float(self.kept["cpue"].sum())

    @property
    def has_zeros(self) -> bool:
        """Whether any record has no catch."""
        return bool(self.kept["positives"].sum() < self.records)

    @property
    def cpue_unit(self) -> str:
        """Such as "kg/h" or "fish/hook"."""
        effort = f"({self.effort_unit})" if "/" in self.effort_unit else self.effort_unit
        return f"{CATCH_UNITS[self.measure]}/{effort}"


def count_drags(records: Records) -> Tally:
    """Count the drags behind some `records`. It is an error if none is left, or if units differ."""
    logbook = records.logbook
    groups = _groups(records)
    rules = dict(enumerate(records.rules, 1))
    by_rule = groups.groupby("rule")[["drags", "catch"]].sum().reindex([KEPT, *rules], fill_value=0)
    removed = {}
    removed_catch = {}
    for number, rule in rules.items():
        drags, catch = by_rule.loc[number]
        if drags or rule.always_listed:
            removed[rule.label] = int(drags)
            removed_catch[rule.label] = float(catch)

    # A limit on effort or CPUE may remove all the drags in one unit, so the units are those of
    # every drag that passed the filters. They come before any cleaning that was not asked for.
    unasked = [n for n, rule in rules.items() if rule.stage == "cleaning" and not rule.asked]
    is_kept = groups["rule"] == KEPT
    passed_filters = is_kept | (groups["rule"] >= min(unasked))
    _require_one_unit(logbook, set(groups["effort_unit"][passed_filters]))
    kept = groups[is_kept].astype({"year": int})
    if kept.empty:
        raise _nothing_left(logbook.snapshot.stock, removed)

    gone = groups[~is_kept]
    stage = gone["rule"].map({number: rule.stage for number, rule in rules.items()})
    lost = gone[["drags"]].assign(
        year=gone["year"].where(stage != "choice"),
        fleet=gone["fleet"].where(~stage.isin(["choice", "filter"])),
        reason=gone["rule"].map({number: rule.label for number, rule in rules.items()}),
    )
    held = logbook.held
    held_catch = held.number if logbook.measure == "number" else held.weight
    unit = CATCH_UNITS[logbook.measure]
    return Tally(
        removed=removed,
        unusable=tuple(r.label for r in records.rules if not r.asked and r.label in removed),
        kept=kept,
        vessels=sums_by_vessel(records, kept),
        lost=lost,
        wild=name_wild_records(records, kept),
        accounts=(
            Account("drags", held.drags, kept["drags"].sum(), removed),
            Account("catch", held_catch, kept["catch"].sum(), removed_catch, unit),
        ),
        measure=logbook.measure,
        effort_unit=kept["effort_unit"].iloc[0],
    )


def _groups(records: Records) -> pd.DataFrame:
    """The records and the removed drags, summed by rule, time, fleet and class of depth."""
    snapshot = records.logbook.snapshot
    row = records.rows.c
    keys = ["rule", "year", "month", "fleet", "effort_unit"]
    derived = [log_if_positive(row.cpue).label("y")]
    if not any(source.field == "depth_m" for source in records.sources):
        log_depth = sa.case((row.depth_m > real(0), sa.func.ln(row.depth_m, type_=sa.Double)))
        derived.append(sa.func.floor(log_depth / real(log(DEPTH_STEP))).label("depth_class"))
        keys.append("depth_class")
    row = sa.select(records.rows, *derived).subquery().c
    query = sa.select(
        *row[*keys],
        sa.func.count().label("records"),
        total(row.drags, "drags"),
        total(one_if(row.catch > real(0)), "positives"),
        total(row.catch, "catch"),
        total(row.cpue, "cpue"),
        total(row.y, "log_cpue"),
        total(row.y * row.y, "log_cpue_squared"),
        sa.func.max(row.cpue).label("highest"),
    ).group_by(*row[*keys])
    groups = snapshot.frame(query)
    if groups.empty:
        raise DataError(
            f"{snapshot.stock} has no drags. "
            f"Load them with: chokka load drags FILE --stock {snapshot.stock}"
        )
    groups["depth_class"] = groups.get("depth_class")
    numbers = ["month", "depth_class", "catch", "log_cpue", "log_cpue_squared"]
    return groups.astype(dict.fromkeys(numbers, float)).sort_values(keys)


def add_tally(result: Result, tally: Tally) -> None:
    """Add the counts of a `tally` to a `result`, with checks of what was lost or is wild."""
    result.add_estimate("drags", tally.drags)
    result.add_estimate("removed", sum(tally.removed.values()))
    result.add_series("removed", list(tally.removed.values()), "drags", label=list(tally.removed))
    add_accounts(result, *tally.accounts)
    _add_records_check(result, tally)
    _warn_of_lost(result, tally, "year", "--exclude-years")
    _warn_of_lost(result, tally, "fleet", "--fleet")
    add_outlier_checks(result, tally.kept, tally.wild, tally.cpue_unit)
    add_mixed_units_check(result, tally.kept, tally.vessels)
    add_unrecorded_zeros_check(result, tally.kept)

    if only_other := tally.removed.get(OTHER_MEASURE[tally.measure]):
        other = "number" if tally.measure == "weight" else "weight"
        message = (
            f"CPUE is by {tally.measure}, which leaves out {counted(only_other, 'drag')} with a "
            f"catch by {other} only. Load their {tally.measure}, even where it is 0, or compare "
            f"with --measure {other}."
        )
        result.add_check("measure", "warn", message)


def _add_records_check(result: Result, tally: Tally) -> None:
    by_cause = {label: tally.removed[label] for label in tally.unusable}
    unusable = sum(by_cause.values())
    message = f"Left out {counted(unusable, 'drag')} that could not be used: {_causes(by_cause)}."
    lost = tally.lost[tally.lost["reason"].isin(tally.unusable)].dropna(subset="year")
    lost_by_year = lost.astype({"year": int}).groupby("year")["drags"].sum()
    lost_years = sorted(set(lost_by_year.index) - set(tally.kept["year"]))
    if lost_years:
        message += f" That leaves no record in {listed(lost_years)}."

    share = lost_by_year / (lost_by_year + tally.kept.groupby("year")["drags"].sum())
    thinned = share[
        (share > _MOST_UNUSABLE_IN_YEAR) & (lost_by_year.reindex(share.index) > _FEW_DRAGS)
    ]
    if len(thinned):
        parts = listed(f"{part:.0%} of {year}" for year, part in thinned.items())
        message += f" They are {parts}, where CPUE is biased if they differ from the rest."

    if lost_years or len(thinned) or unusable > _MOST_UNUSABLE * (tally.drags + unusable):
        advice = "Load what is missing, or drop the factor or filter that needs it."
        result.add_check("records", "warn", f"{message} {advice}")
    elif unusable:
        result.add_check("records", "pass", message)
    else:
        result.add_check("records", "pass", "Every drag that was asked for could be used.")


def _warn_of_lost(result: Result, tally: Tally, noun: str, option: str) -> None:
    gone = tally.lost.dropna(subset=noun)
    gone = gone[~gone[noun].isin(tally.kept[noun])]
    names = gone[noun].astype(int) if noun == "year" else gone[noun]
    reasons = gone.groupby("reason", sort=False)["drags"].sum().astype(int).to_dict()
    remedy = (
        f"Drags removed: {_causes(reasons)}. Load what is missing or relax that setting; "
        f"if the loss is meant, say so with {option}."
    )
    warn_of_lost(result, noun, names, tally.kept[noun], remedy)


def _causes(removed: Mapping[Any, int]) -> str:
    return listed(f"{label} ({count:,})" for label, count in removed.items() if count)


def _nothing_left(stock: str, removed: Mapping[str, int]) -> DataError:
    message = (
        f"No drag of {stock} is left. Removed: {_causes(removed)}. "
        "Relax those settings, drop those factors, or load what is missing."
    )
    if removed.get("no area (a factor)") or removed.get("unknown area"):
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
