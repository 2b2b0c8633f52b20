"""`trawl-patterns`: where the effort went and what it caught, as in the paper's Figures 3 to 10."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pandas as pd
import sqlalchemy as sa

from analysis.contract.charts import Chart, Table, hline, series
from analysis.contract.model import Context, Model
from analysis.contract.result import Result
from analysis.methods.cpue.factors import ROUNDING, Term
from analysis.methods.cpue.figures import MOST_LAYERS, cleaning_table
from analysis.methods.cpue.logbook import Logbook, real, whole
from analysis.methods.cpue.records import Records, Tally, total
from analysis.methods.cpue.settings import PatternSettings
from warehouse.errors import DataError, listed
from warehouse.store.runs import Run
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
_MOST_LEVELS = 24


@dataclass(frozen=True)
class PatternData:
    """`groups` has year, area, depth and cpue_class (0 for no catch), and for each such group its `records` and
    the sums of drags, catch, effort and cpue. judged_drags and judged_catch are of the drags with a known total
    catch, and directed_drags and directed_catch of those that were mostly this stock.
    """

    groups: pd.DataFrame
    tally: Tally = field(default_factory=Tally)


def read(snapshot: Snapshot, settings: PatternSettings) -> PatternData:
    logbook = Logbook(snapshot, settings)
    sources = [
        logbook.source(Term.parse(text)) for text in (settings.area_factor, settings.depth_factor)
    ]
    records = Records(logbook, sources, complete=False, share=settings.directed_share)
    tally, _ = records.survey()
    row, keys = records.rows.c, ["year", *records.keys()]
    classes = [
        (row.cpue <= real(edge * (1 + ROUNDING)), whole(n))
        for n, edge in enumerate((0, *settings.cpue_classes))
    ]
    cpue_class = sa.case(*classes, else_=whole(len(classes))).label("cpue_class")
    each = sa.select(*row[*keys, *_SUMS], cpue_class).where(row.rule == 0).subquery().c
    sums = (sa.func.count().label("records"), *(total(each[name], name) for name in _SUMS))
    groups = snapshot.frame(
        sa.select(*each[*keys, "cpue_class"], *sums).group_by(*each[*keys, "cpue_class"])
    )
    for n, place in enumerate(_PLACES):
        known, code = groups[f"f{n}"].notna().to_numpy(), np.full(len(groups), -1)
        factor = records.factor(n, groups[known]) if known.any() else None
        code[known] = factor.code if factor else []
        groups[place] = pd.Categorical.from_codes(code, factor.levels if factor else [])
    return PatternData(groups.drop(columns=keys[1:]), tally)


def describe_patterns(
    data: PatternData, settings: PatternSettings | None = None, context: Context | None = None
) -> Result:
    """Shares of drags by area, depth and year, and of records by class of CPUE."""
    settings, groups, result = settings or PatternSettings(), data.groups, Result()
    unit, by_year = f"kg/{data.tally.unit}", groups.groupby("year")[["records", *_SUMS]].sum()
    result.add_estimate("n", groups["records"].sum())
    result.add_estimate("mean_cpue", groups["cpue"].sum() / groups["records"].sum(), unit)
    zeros = groups["records"][groups["cpue_class"] == 0].sum()
    result.add_estimate("zero_share", zeros / groups["records"].sum(), "fraction")
    result.add_series("nominal", by_year["cpue"] / by_year["records"], unit, year=by_year.index)
    result.add_series("effort", by_year["effort"], data.tally.unit, year=by_year.index)
    for amount in ("drags", "catch"):
        if len(known := by_year[by_year[f"judged_{amount}"] > 0]):
            shares = known[f"directed_{amount}"] / known[f"judged_{amount}"]
            result.add_series(f"directed_{amount}", shares, "fraction", year=known.index)
    for place in _PLACES:
        _add_effort(result, groups, place)
    _add_classes(
        result, groups.assign(period=_periods(groups["year"], settings.split_year)), settings
    )
    data.tally.report(result)
    _check_known(result, groups)
    return result


def _add_effort(result: Result, groups: pd.DataFrame, place: str) -> None:
    drags = (
        groups.groupby(["year", place], observed=True)["drags"]
        .sum()
        .unstack(fill_value=0)
        .sort_index(axis=1)
    )
    shares = drags.div(drags.sum(axis=1), axis=0)
    result.add_series(f"{place}_drags", drags.sum(), "drags", label=list(drags))
    for level in shares:
        where = {"year": shares.index, "label": level}
        result.add_series(f"{place}_share", shares[level], "fraction", **where)
        result.add_series(
            f"{place}_anomaly", shares[level] - shares[level].mean(), "fraction", **where
        )


def _periods(year: pd.Series, split: int | None) -> pd.Series:
    years = sorted(set(year))
    if split is not None and not years[0] < split <= years[-1]:
        raise DataError(
            f"--split-year {split} leaves a period empty. The drags are of {years[0]} to {years[-1]}."
        )
    period = year.groupby(year >= (split or years[len(years) // 2]))
    first, last = period.transform("min").astype(str), period.transform("max").astype(str)
    return first.where(first == last, first + "-" + last)


def class_names(edges: tuple[float, ...]) -> list[str]:
    return ["0", *(f">{low:g}-{high:g}" for low, high in pairwise((0, *edges))), f">{edges[-1]:g}"]


def _add_classes(result: Result, groups: pd.DataFrame, settings: PatternSettings) -> None:
    """`x` is the class's number. The label is its name, or else the area or depth."""
    names = class_names(settings.cpue_classes)

    def add(name: str, rows: pd.DataFrame, period: str, label: object) -> None:
        records = np.bincount(rows["cpue_class"], rows["records"], len(names))
        result.add_series(
            name,
            records / records.sum(),
            "fraction",
            scenario=period,
            x=range(len(names)),
            label=label,
        )

    for period, rows in groups.groupby("period"):
        add("cpue_class", rows, period, names)
        for place in _PLACES:
            for level, there in rows.groupby(place, observed=True):
                add(f"cpue_class_by_{place}", there, period, level)


def _check_known(result: Result, groups: pd.DataFrame) -> None:
    drags = groups["drags"].sum()
    unknown = {place: groups["drags"][groups[place].isna()].sum() for place in _PLACES}
    unknown["total catch"] = drags - groups["judged_drags"].sum()
    lacking = listed(f"{name} for {int(count):,}" for name, count in unknown.items() if count)
    message = f"Of {int(drags):,} drags, there is no {lacking}. Shares are of the rest."
    if max(unknown.values()) > 0.05 * drags:
        advice = "Load what is missing; for areas, --area-breaks or --area-factor also serve."
        result.add_check("known", "warn", f"{message} {advice}")
    else:
        result.add_check(
            "known",
            "pass",
            message if lacking else "Every drag has an area, a depth and a total catch.",
        )


def _busiest(run: Run, place: str, most: int) -> list[str]:
    """The levels with the most drags, in their own order."""
    return list(run.points(f"{place}_drags").nlargest(most, "value").sort_index()["label"])


def pattern_figures(run: Run) -> Iterator[Chart]:
    unit = run.points("nominal")["unit"].iloc[0]
    depth = (
        "Depth (m)"
        if run.settings["depth_factor"].partition(":")[0] == "depth"
        else run.settings["depth_factor"]
    )
    if areas := _busiest(run, "area", MOST_LAYERS):
        layers = [
            series(run.points("area_share", label=area), area, "linepoints") for area in areas
        ]
        yield Chart("Drags by area", "Year", "Share of the year's drags", layers)
    if bands := _busiest(run, "depth", MOST_LAYERS):
        yield Chart(
            "Drags by depth",
            depth,
            "Drags",
            [series(run.points("depth_drags"), mark="bars", x="label")],
        )
        layers = [
            hline(0),
            *(series(run.points("depth_anomaly", label=band), band) for band in bands),
        ]
        yield Chart(
            "Shifts in depth", "Year", "Share of drags, less its mean", layers, from_zero=False
        )
    yield Chart(
        "Nominal CPUE",
        "Year",
        f"CPUE ({unit})",
        [series(run.points("nominal"), mark="linepoints")],
        "",
        True,
    )
    shares = {
        "Of drags": run.points("directed_drags"),
        "Of the stock's catch": run.points("directed_catch"),
    }
    if layers := [series(rows, label, "linepoints") for label, rows in shares.items() if len(rows)]:
        caption = f"Drags in which the stock was over {run.settings['directed_share']:g} of the total catch."
        yield Chart("Directed drags", "Year", "Share", layers, caption)
    layers = [
        series(rows, str(period), "bars", "label")
        for period, rows in run.points("cpue_class").groupby("scenario")
    ]
    yield Chart("Classes of CPUE", f"CPUE ({unit})", "Share of records", layers)
    names = class_names(tuple(run.settings["cpue_classes"]))
    for place, x_label in (("area", "Area"), ("depth", depth)):
        rows = run.points(f"cpue_class_by_{place}")
        for period, shown in rows[rows["label"].isin(_busiest(run, place, _MOST_LEVELS))].groupby(
            "scenario"
        ):
            layers = [
                series(each, f"{names[int(n)]} {unit}", "bars", "label")
                for n, each in shown.groupby("x")
            ]
            yield Chart(
                f"Classes of CPUE by {place}, {period}",
                x_label,
                "Share of records",
                layers,
                stacked=True,
            )


def pattern_tables(run: Run) -> Iterator[Table]:
    yield cleaning_table(run)
    rows = run.points("cpue_class")
    frame = rows.pivot_table("value", "label", "scenario", sort=False).rename_axis(
        index="CPUE", columns=None
    )
    yield Table("Share of records by class of CPUE", frame.reset_index())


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
)
