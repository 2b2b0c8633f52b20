"""A stock's catches and indices, checked and matched by year."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import pandas as pd
import sqlalchemy as sa

from analysis.methods.production.settings import ProductionSettings
from warehouse.engine.portable import fold
from warehouse.errors import DataError, choices, listed
from warehouse.store.snapshot import Snapshot

FEWEST_VALUES = 3  # from which an index can give its own q and σ


@dataclass(frozen=True)
class ProductionData:
    """What a production model is fitted to.

    Args:
        catches: The columns year and catch_t, in tonnes.
        indices: The columns year and value, in any unit; name, if there are several; and cv, as a
            fraction, if it is to be used.
        gaps: The years in which one fleet of several has no row, as in "net in 2008".
    """

    catches: pd.DataFrame
    indices: pd.DataFrame
    gaps: list[str] = field(default_factory=list)


def read(snapshot: Snapshot, settings: ProductionSettings) -> ProductionData:
    """The total catch of all fleets in the `snapshot`, and the indices that `settings` name."""
    table = snapshot.table("catches")
    query = sa.select(*table.c["fleet", "year", "catch_t"]).order_by("year", "fleet")
    by_fleet = _within_years(snapshot.frame(query), settings)
    if by_fleet.empty:
        raise DataError(
            f"{snapshot.stock} has no annual catches in the years asked for. "
            f"Load them with: chokka load catches FILE --stock {snapshot.stock}"
        )
    catches = by_fleet.groupby("year", as_index=False)["catch_t"].sum(skipna=False)
    return ProductionData(catches, _read_indices(snapshot, settings), _gaps(by_fleet))


def _gaps(by_fleet: pd.DataFrame) -> list[str]:
    """The years without a row, from each fleet's first to the stock's last."""
    last_year = by_fleet["year"].max()
    gaps = []
    for fleet, years in by_fleet.groupby("fleet")["year"]:
        absent = set(range(years.min(), last_year + 1)) - set(years)
        if absent:
            gaps.append(f"{fleet} in {listed(sorted(absent), 6)}")
    return gaps


def _read_indices(snapshot: Snapshot, settings: ProductionSettings) -> pd.DataFrame:
    """Those of the runs built on; and the loaded ones, if they are named or there is no run."""
    indices = []
    for number, run in enumerate(snapshot.upstream, 1):
        name = "cpue"
        if len(snapshot.upstream) > 1:
            name = run.name or f"cpue_{number}"
        rows = run.points("index")
        indices.append(rows[["year", "value"]].assign(name=name, cv=rows["se"] / rows["value"]))
    if settings.index or not indices:
        indices.append(_loaded_indices(snapshot, settings.index))
    return pd.concat(indices, ignore_index=True).astype({"year": int})


def _loaded_indices(snapshot: Snapshot, wanted: tuple[str, ...]) -> pd.DataFrame:
    table = snapshot.table("indices")
    rows = snapshot.frame(sa.select(*table.c["name", "fleet", "year", "value", "cv"]))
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

    if wanted:
        known = sorted(set(rows["name"]))
        for name in wanted:
            if fold(name) not in map(fold, known):
                raise DataError(f'{snapshot.stock} has no index "{name}". {choices(name, known)}')
        rows = rows[rows["name"].map(fold).isin([fold(name) for name in wanted])]
    return rows.drop(columns="fleet")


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
    _check_catches(catches, indices, settings)
    _check_indices(indices, settings)
    _check_declines(catches, settings)
    return replace(data, catches=catches, indices=indices)


def _check_catches(
    catches: pd.DataFrame, indices: pd.DataFrame, settings: ProductionSettings
) -> None:
    # An index that is taken at the very start of a year needs no catch of that year.
    at_start = indices["name"].map(settings.timing) == 0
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
