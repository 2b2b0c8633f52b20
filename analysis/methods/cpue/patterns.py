"""`trawl-patterns`: where the effort went and what it caught, as in the paper's Figures 3 to 10."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import sqlalchemy as sa

from analysis.contract.model import Context, Model
from analysis.contract.result import Result
from analysis.contract.wording import rounded
from analysis.methods.cpue import seasons
from analysis.methods.cpue.cleaning import KEPT, factor_column
from analysis.methods.cpue.factors import ROUNDING, Term
from analysis.methods.cpue.findings import LABELS, pattern_finding
from analysis.methods.cpue.logbook import Logbook
from analysis.methods.cpue.pattern_figures import pattern_figures, pattern_tables
from analysis.methods.cpue.records import Records, make_records
from analysis.methods.cpue.settings import PatternSettings, class_names
from analysis.methods.cpue.sql import real, total, whole
from analysis.methods.cpue.tally import Tally, add_tally, count_drags
from warehouse.engine.portable import Expression
from warehouse.errors import DataError, listed
from warehouse.store.snapshot import Snapshot

_SUMS = (
    "drags",
    "catch",
    "effort",
    "cpue",
    "judged_drags",
    "judged_catch",
    "directed_drags",
    "directed_catch",
)
_PLACES = ("area", "depth")
_MOST_UNKNOWN = 0.05  # of the drags, before a warning
_MOST_IN_ONE_CLASS = 0.95  # of the records with a catch


@dataclass(frozen=True)
class PatternData:
    """A logbook, summed.

    Attributes:
        groups: A row for each year, area, depth and cpue_class (0 for no catch). It has their
            `records`, and their sums of drags, catch, effort and cpue. `judged_drags` and
            `judged_catch` are of the drags with a known total catch, and `directed_drags` and
            `directed_catch` of those that were mostly this stock.
        tally: What became of the drags.
    """

    groups: pd.DataFrame
    tally: Tally


def read(snapshot: Snapshot, settings: PatternSettings) -> PatternData:
    """The drags in a `snapshot`, cleaned and summed as the `settings` say."""
    records = make_records(
        Logbook(snapshot, settings),
        [Term.parse(settings.area_factor), Term.parse(settings.depth_factor)],
        need_every_factor=False,
        directed_share=settings.directed_share,
    )
    tally = count_drags(records)

    row = records.rows.c
    cpue_class = _cpue_class(row.cpue, settings.cpue_classes).label("cpue_class")
    kept = sa.select(*row["year", *records.level_columns, *_SUMS], cpue_class)
    record = kept.where(row.rule == KEPT).subquery().c
    keys = record["year", *records.level_columns, "cpue_class"]
    sums = [total(record[name], name) for name in _SUMS]
    query = sa.select(*keys, sa.func.count().label("records"), *sums).group_by(*keys)

    groups = snapshot.frame(query)
    for position, place in enumerate(_PLACES):
        groups[place] = _levels(records, position, groups)
    return PatternData(groups.drop(columns=records.level_columns), tally)


def _cpue_class(cpue: Expression, upper_edges: Sequence[float]) -> Expression:
    """The number of the class. A class holds its upper edge, so that class 0 is no catch."""
    classes = []
    for number, edge in enumerate((0, *upper_edges)):
        classes.append((cpue <= real(edge * (1 + ROUNDING)), whole(number)))
    return sa.case(*classes, else_=whole(len(classes)))


def _levels(records: Records, position: int, groups: pd.DataFrame) -> pd.Categorical:
    """Each group's level of a factor, which may be missing."""
    known = groups[factor_column(position)].notna().to_numpy()
    code = np.full(len(groups), -1)
    if not known.any():
        return pd.Categorical.from_codes(code, [])
    factor = records.factor(position, groups[known])
    code[known] = factor.code
    return pd.Categorical.from_codes(code, factor.levels)


def describe_patterns(
    data: PatternData, settings: PatternSettings | None = None, context: Context | None = None
) -> Result:
    """Shares of drags by area, depth and year, and of records by class of CPUE.

    Args:
        data: What `read` returns.
        settings: Those that it was read with.
        context: Unused, as nothing here is random or slow.
    """
    settings = settings or PatternSettings()
    groups = data.groups
    result = Result()

    records = groups["records"].sum()
    zeros = groups["records"][groups["cpue_class"] == 0].sum()
    result.add_estimate("n", records)
    result.add_estimate("mean_cpue", groups["cpue"].sum() / records, data.tally.cpue_unit)
    result.add_estimate("zero_share", zeros / records, "fraction")

    _add_yearly(result, data)
    for place in _PLACES:
        _add_shares(result, groups, place)
    _add_classes(result, groups, settings)
    add_tally(result, data.tally)
    _add_known_check(result, groups, data.tally.measure)
    _add_classes_check(result, groups, data.tally.cpue_unit)
    seasons.add_year_start_check(result, data.tally, settings)
    seasons.add_part_year_check(result, data.tally, "Compare like with like, by --months.")
    return result


def _add_yearly(result: Result, data: PatternData) -> None:
    by_year = data.groups.groupby("year")[["records", *_SUMS]].sum()
    nominal = by_year["cpue"] / by_year["records"]
    result.add_series("nominal", nominal, data.tally.cpue_unit, year=by_year.index)
    result.add_series("effort", by_year["effort"], data.tally.effort_unit, year=by_year.index)
    for amount in ("drags", "catch"):
        judged = by_year[by_year[f"judged_{amount}"] > 0]
        if len(judged):
            share = judged[f"directed_{amount}"] / judged[f"judged_{amount}"]
            result.add_series(f"directed_{amount}", share, "fraction", year=judged.index)


def _add_shares(result: Result, groups: pd.DataFrame, place: str) -> None:
    """Each area's or depth's share of a year's drags, and that share less its mean over years."""
    drags = groups.groupby(["year", place], observed=True)["drags"].sum()
    drags = drags.unstack(fill_value=0).sort_index(axis=1)
    result.add_series(f"{place}_drags", drags.sum(), "drags", label=list(drags))

    shares = drags.div(drags.sum(axis=1), axis=0)
    for level, share in shares.items():
        anomaly = share - share.mean()
        result.add_series(f"{place}_share", share, "fraction", year=shares.index, label=level)
        result.add_series(f"{place}_anomaly", anomaly, "fraction", year=shares.index, label=level)


def _add_classes(result: Result, groups: pd.DataFrame, settings: PatternSettings) -> None:
    """`x` is the class's number. The label is its name, or else the area or depth."""
    names = class_names(settings.cpue_classes)
    numbers = range(len(names))

    def add(name: str, rows: pd.DataFrame, period: str, label: object) -> None:
        records = np.bincount(rows["cpue_class"], rows["records"], len(names))
        shares = records / records.sum()
        result.add_series(name, shares, "fraction", scenario=period, x=numbers, label=label)

    for period, in_period in groups.groupby(_periods(groups["year"], settings.split_year)):
        add("cpue_class", in_period, period, names)
        for place in _PLACES:
            for level, at_level in in_period.groupby(place, observed=True):
                add(f"cpue_class_by_{place}", at_level, period, level)


def _periods(year: pd.Series, split_year: int | None) -> pd.Series:
    """The name of the earlier or the later period, such as "1978-1984", for each group."""
    years = sorted(set(year))
    if split_year is None:
        split_year = years[len(years) // 2]
    elif not years[0] < split_year <= years[-1]:
        raise DataError(
            f"--split-year {split_year} leaves a period empty. "
            f"The drags are of {years[0]} to {years[-1]}."
        )
    by_period = year.groupby(year >= split_year)
    first = by_period.transform("min").astype(str)
    last = by_period.transform("max").astype(str)
    return first.where(first == last, first + "-" + last)


def _add_classes_check(result: Result, groups: pd.DataFrame, unit: str) -> None:
    """The default classes suit the paper's squid, in kg/h."""
    caught = groups[groups["cpue_class"] > 0]
    by_class = caught.groupby("cpue_class")["records"].sum()
    if by_class.max() > _MOST_IN_ONE_CLASS * by_class.sum():
        mean = rounded(caught["cpue"].sum() / by_class.sum())
        message = (
            "Nearly all records with a catch are in one class of CPUE, so the classes show little. "
            f"Give --cpue-classes with edges on both sides of their mean, {mean} {unit}."
        )
        result.add_check("cpue_classes", "warn", message)


def _add_known_check(result: Result, groups: pd.DataFrame, measure: str) -> None:
    drags = groups["drags"].sum()
    unknown = {place: groups["drags"][groups[place].isna()].sum() for place in _PLACES}
    needed = "total catch" if measure == "weight" else "weight beside a total catch"
    unknown[needed] = drags - groups["judged_drags"].sum()
    lacking = [f"{name} for {int(count):,}" for name, count in unknown.items() if count]
    if not lacking:
        result.add_check("known", "pass", "Every drag has an area, a depth and a total catch.")
        return
    message = f"Of {int(drags):,} drags, there is no {listed(lacking)}. Shares are of the rest."
    if max(unknown.values()) > _MOST_UNKNOWN * drags:
        advice = "Load what is missing; for areas, --area-breaks or --area-factor also serve."
        result.add_check("known", "warn", f"{message} {advice}")
    else:
        result.add_check("known", "pass", message)


MODEL = Model(
    name="trawl-patterns",
    summary="Describe a logbook's effort and catch rates by year, area and depth.",
    example="chokka run trawl-patterns --stock hake --max-depth 300 --split-year 1985",
    settings=PatternSettings,
    read=read,
    fit=describe_patterns,
    figures=pattern_figures,
    tables=pattern_tables,
    headline=("mean_cpue", "zero_share", "n"),
    finding=pattern_finding,
    labels=LABELS,
    checks=(
        "unrecorded_zeros",
        "year_start",
        "lost_year",
        "lost_fleet",
        "measure",
        "records",
        "units",
        "mixed_units",
        "outliers",
        "part_year",
    ),
    minor_checks=("known", "cpue_classes"),
)
