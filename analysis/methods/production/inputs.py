"""A stock's catches and indices, checked and matched by year."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import pandas as pd
import sqlalchemy as sa

from analysis.contract.accounts import Account
from analysis.contract.registry import is_built_in
from analysis.contract.twice import counted_twice
from analysis.contract.usual_names import FORECAST
from analysis.methods.production.catches import gaps
from analysis.methods.production.settings import ProductionSettings
from warehouse.engine.portable import fold
from warehouse.errors import DataError, choices, listed
from warehouse.store.runs import Run
from warehouse.store.snapshot import Snapshot

FEWEST_VALUES = 3  # from which an index can give its own q and σ


@dataclass(frozen=True)
class ProductionData:
    """What a production model is fitted to.

    Args:
        catches: The columns year and catch_t, in tonnes.
        indices: The columns year and value, in any unit; name, if there are several; cv, as a
            fraction, if it is to be used; and timing, the fraction of the year, and unit, if
            they are known.
        gaps: The years in which one fleet of several has no row, as in "net in 2008".
        counted_twice: A warning, if one fleet's catch looks like the total of the others.
        values_not_named: How many values the stock has of indices that were not asked for.
    """

    catches: pd.DataFrame
    indices: pd.DataFrame
    gaps: list[str] = field(default_factory=list)
    counted_twice: str | None = None
    values_not_named: int = 0


def read(snapshot: Snapshot, settings: ProductionSettings) -> ProductionData:
    """The total catch of all fleets in the `snapshot`, and the indices that `settings` name."""
    table = snapshot.table("catches")
    query = sa.select(*table.c["fleet", "year", "catch_t"]).order_by("year", "fleet")
    every_year = snapshot.frame(query)
    by_fleet = _within_years(every_year, settings)
    if by_fleet.empty:
        raise DataError(
            f"{snapshot.stock} has no annual catches in the years asked for. "
            f"Load them with: chokka load catches FILE --stock {snapshot.stock}"
        )
    # A blank makes its year's total unknown, unless that year is left out anyway.
    counted = every_year[every_year["catch_t"].notna() | every_year.index.isin(by_fleet.index)]
    catches = counted.groupby("year", as_index=False)["catch_t"].sum(skipna=False)

    indices, not_named = _chosen_indices(snapshot, settings.index)
    side_by_side = by_fleet.pivot(index="year", columns="fleet", values="catch_t")
    return ProductionData(
        catches,
        indices.astype({"year": int}),
        gaps=gaps(by_fleet),
        counted_twice=counted_twice(side_by_side, snapshot.stock),
        values_not_named=not_named,
    )


def _chosen_indices(snapshot: Snapshot, wanted: tuple[str, ...]) -> tuple[pd.DataFrame, int]:
    """The indices to fit, and how many values of others were not `wanted`.

    An upstream run's only index is always fitted. --index picks among those of a run that has
    several, and adds loaded ones. With neither --from nor --index, all the loaded ones are fitted.
    """
    chosen = []
    to_pick_from = []
    picked = {fold(name) for name in wanted}
    for number, run in enumerate(snapshot.upstream, 1):
        rows = _indices_of(run, number, alone=len(snapshot.upstream) == 1)
        names = set(rows["name"].map(fold))
        if len(names) > 1 and names & picked:
            to_pick_from.append(rows)
        else:
            chosen.append(rows)

    offered = {fold(name) for rows in to_pick_from for name in rows["name"]}
    if picked - offered or not snapshot.upstream:
        to_pick_from.append(_loaded_indices(snapshot))

    not_named = 0
    if to_pick_from:
        candidates = pd.concat(to_pick_from, ignore_index=True)
        chosen.append(_named(candidates, wanted, snapshot.stock))
        not_named = len(candidates) - len(chosen[-1])
    return pd.concat(chosen, ignore_index=True), not_named


def _indices_of(run: Run, number: int, alone: bool) -> pd.DataFrame:
    """A run's series `index`, less any forecast. Each label is an index of its own."""
    rows = run.points("index")
    rows = rows[rows["scenario"].fillna("") != FORECAST]
    if rows["scenario"].nunique(dropna=False) > 1:
        raise DataError(
            f"The index of {run.label} has several scenarios "
            f"({listed(rows['scenario'].fillna('none').unique())}). Give projected years the "
            f'scenario "{FORECAST}", and tell indices apart by their labels.'
        )
    if rows.empty or rows["year"].isna().any() or rows.duplicated(["label", "year"]).any():
        raise DataError(
            f"The index of {run.label} does not have one value for each year and label. "
            "Load an annual index with `chokka load indices`, and leave out --from."
        )

    name = run.model if alone else run.name or f"{run.model}_{number}"
    names = rows["label"].fillna(name)
    if is_built_in(run):
        names = name
    elif not alone:
        names = (name + "_" + rows["label"]).fillna(name)
    indices = rows[["year", "value"]].assign(name=names, cv=rows["se"] / rows["value"])
    if is_built_in(run):
        return indices
    mid_month = (rows["month"].astype(float) - 0.5) / 12
    timing = rows["x"].where(rows["x"].between(0, 1), mid_month)
    return indices.assign(timing=timing, unit=rows["unit"])


def _loaded_indices(snapshot: Snapshot) -> pd.DataFrame:
    table = snapshot.table("indices")
    rows = snapshot.frame(sa.select(*table.c["name", "fleet", "year", "value", "cv", "timing"]))
    if rows.empty:
        raise DataError(
            f"{snapshot.stock} has no index of abundance. Load one with: chokka load indices FILE "
            f"--stock {snapshot.stock}, or build on a cpue run with --from."
        )
    # Two fleets may each have an index called cpue. They become trawl_cpue and line_cpue.
    same_name = rows.groupby(rows["name"].map(fold))
    spelling = same_name["name"].transform("min")
    one_fleet = same_name["fleet"].transform("nunique") == 1
    rows["name"] = spelling.where(one_fleet, rows["fleet"] + "_" + spelling)
    return rows.drop(columns="fleet")


def _named(rows: pd.DataFrame, wanted: tuple[str, ...], stock: str) -> pd.DataFrame:
    if not wanted:
        return rows
    known = sorted(set(rows["name"]))
    for name in wanted:
        if fold(name) not in map(fold, known):
            raise DataError(f'{stock} has no index "{name}". {choices(name, known)}')
    return rows[rows["name"].map(fold).isin([fold(name) for name in wanted])]


def accounts(data: ProductionData, used: ProductionData) -> list[Account]:
    """What became of the catch and the index values in `data`, of which `checked` left `used`."""
    other_years = "outside --first-year and --last-year"
    catches, indices = data.catches, data.indices
    catch_outside = catches["catch_t"][~catches["year"].isin(used.catches["year"])]
    blank = indices["value"].isna()
    values_outside = ~blank & ~indices["year"].isin(used.indices["year"])
    return [
        Account(
            "catch",
            read=catches["catch_t"].sum(),
            used=used.catches["catch_t"].sum(),
            left_out={other_years: catch_outside.sum()},
            unit="t",
        ),
        Account(
            "index values",
            read=len(indices) + data.values_not_named,
            used=len(used.indices),
            left_out={
                "not named in --index": data.values_not_named,
                "unknown": blank.sum(),
                other_years: values_outside.sum(),
            },
        ),
    ]


def _within_years(rows: pd.DataFrame, settings: ProductionSettings) -> pd.DataFrame:
    return rows[rows["year"].between(settings.first_year or 0, settings.last_year or 9999)]


def checked(data: ProductionData, settings: ProductionSettings) -> ProductionData:
    """The `data` in order, within the years of the `settings`; or an error that names the fault."""
    catches = _within_years(data.catches, settings).sort_values("year")
    indices = data.indices.dropna(subset="value")
    if "name" not in indices:
        indices = indices.assign(name="index")
    indices = _within_years(indices, settings).sort_values(["name", "year"])
    if catches.empty or indices.empty:
        raise DataError(
            "No catches or no index values are left. Widen --first-year and --last-year."
        )
    loaded = indices.reindex(columns=["timing"])["timing"].astype(float)
    indices = indices.assign(timing=list(map(settings.timing, indices["name"], loaded)))
    _check_catches(catches, indices)
    _check_indices(indices, settings)
    _check_declines(catches, settings)
    return replace(data, catches=catches, indices=indices)


def _check_catches(catches: pd.DataFrame, indices: pd.DataFrame) -> None:
    # An index that is taken at the very start of a year needs no catch of that year.
    at_start = indices["timing"] == 0
    last_needed = indices["year"].where(~at_start, indices["year"] - 1).max()
    first = min(catches["year"].min(), indices["year"].min())
    last = max(catches["year"].max(), last_needed)
    known = catches.dropna(subset="catch_t")
    absent = sorted(set(range(first, last + 1)) - set(known["year"]))
    if absent:
        raise DataError(
            f"The catch is missing or unknown for {listed(absent)}. Load it (0 if there was no "
            "fishing), or fit a shorter span with --first-year or --last-year."
        )
    tonnes = catches["catch_t"]
    if (tonnes < 0).any() or not tonnes.any() or catches["year"].duplicated().any():
        raise DataError(
            "Catches must be one to a year, none negative and some above zero. Check them."
        )


def _check_indices(indices: pd.DataFrame, settings: ProductionSettings) -> None:
    names = sorted(set(indices["name"]))
    for name in settings.timings:
        if name and fold(name) not in map(fold, names):
            raise DataError(
                f'--index-timing: no index "{name}" is being fitted. {choices(name, names)}'
            )
    for name, rows in indices.groupby("name"):
        _check_index(name, rows, settings.use_cv)
    if settings.use_cv and ("cv" not in indices or indices["cv"].isna().all()):
        raise DataError(
            "--use-cv was given, but no index has CVs. Load them in a cv column, or drop it."
        )


def _check_index(name: str, rows: pd.DataFrame, use_cv: bool) -> None:
    not_positive = rows["year"][rows["value"] <= 0]
    if len(not_positive):
        raise DataError(
            f'The index "{name}" is zero or less in {listed(not_positive)}, and has no logarithm '
            "there. Correct it, or load that year as blank to leave it out."
        )
    if rows["year"].duplicated().any():
        raise DataError(f'Two indices are called "{name}". Rename one, or leave it out of --index.')
    if len(rows) < FEWEST_VALUES:
        raise DataError(
            f'The index "{name}" has only {len(rows)} of the {FEWEST_VALUES} values needed for '
            "its own q and σ. Load more years, or choose other indices with --index."
        )
    if use_cv and "cv" in rows:
        without_cv = rows["year"][rows["cv"].isna()]
        if 0 < len(without_cv) < len(rows):
            raise DataError(
                f'The index "{name}" has no CV for {listed(without_cv)}. '
                "Load them, or drop --use-cv."
            )


def _check_declines(catches: pd.DataFrame, settings: ProductionSettings) -> None:
    first, last = catches["year"].min(), catches["year"].max()
    for name, decline in settings.declines.items():
        if decline.first <= first or decline.last > last:
            raise DataError(
                f"--{name}-decline {decline.first}-{decline.last} must lie within "
                f"{first + 1}-{last}, the years with catches after the first."
            )
