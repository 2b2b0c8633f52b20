"""A stock's catches and indices, checked and matched by year."""

from __future__ import annotations

from dataclasses import dataclass, field

import pandas as pd
import sqlalchemy as sa

from analysis.methods.production.settings import ProductionSettings
from warehouse.engine.portable import fold
from warehouse.errors import DataError, choices, listed
from warehouse.store.snapshot import Snapshot


@dataclass(frozen=True)
class ProductionData:
    """`catches` has year and catch_t. `indices` has name, year, value and, if they are to be used, cv."""

    catches: pd.DataFrame
    indices: pd.DataFrame
    gaps: list[str] = field(default_factory=list)  # years in which one fleet of several has no row


def read(snapshot: Snapshot, settings: ProductionSettings) -> ProductionData:
    table = snapshot.table("catches")
    by_fleet = snapshot.frame(
        sa.select(*table.c["fleet", "year", "catch_t"]).order_by("year", "fleet")
    )
    by_fleet = within_years(by_fleet, settings)
    if by_fleet.empty:
        raise DataError(
            f"{snapshot.stock} has no annual catches in the years asked for. "
            f"Load them with: chokka load catches FILE --stock {snapshot.stock}"
        )
    catches = by_fleet.groupby("year", as_index=False)["catch_t"].sum(skipna=False)
    gaps = [
        f"{fleet} in {listed(sorted(absent), 6)}"
        for fleet, years in by_fleet.groupby("fleet")["year"]
        if (absent := set(range(years.min(), by_fleet["year"].max() + 1)) - set(years))
    ]
    return ProductionData(catches, _indices(snapshot, settings), gaps)


def _indices(snapshot: Snapshot, settings: ProductionSettings) -> pd.DataFrame:
    frames: list[pd.DataFrame] = []
    for run in snapshot.upstream:
        rows = run.points("index")
        name = "cpue" if len(snapshot.upstream) == 1 else run.name or f"cpue_{len(frames) + 1}"
        frames.append(rows[["year", "value"]].assign(name=name, cv=rows["se"] / rows["value"]))
    if settings.index or not frames:
        frames.append(_loaded_indices(snapshot, settings.index))
    return pd.concat(frames, ignore_index=True).astype({"year": int})


def _loaded_indices(snapshot: Snapshot, wanted: tuple[str, ...]) -> pd.DataFrame:
    table = snapshot.table("indices")
    rows = snapshot.frame(sa.select(*table.c["name", "fleet", "year", "value", "cv"]))
    if rows.empty:
        raise DataError(
            f"{snapshot.stock} has no index of abundance. Load one with: chokka load indices FILE "
            f"--stock {snapshot.stock}, or build on a cpue run with --from."
        )
    same_name = rows.groupby(rows["name"].map(fold))
    plain = same_name["name"].transform("min")
    # Two fleets may each have an index called cpue.
    rows["name"] = plain.where(
        same_name["fleet"].transform("nunique") == 1, rows["fleet"] + "_" + plain
    )
    if wanted:
        known = sorted(set(rows["name"]))
        for name in (name for name in wanted if fold(name) not in map(fold, known)):
            raise DataError(f'{snapshot.stock} has no index "{name}". {choices(name, known)}')
        rows = rows[rows["name"].map(fold).isin([fold(name) for name in wanted])]
    return rows.drop(columns="fleet")


def within_years(rows: pd.DataFrame, settings: ProductionSettings) -> pd.DataFrame:
    return rows[rows["year"].between(settings.first_year or 0, settings.last_year or 9999)]


def checked(
    data: ProductionData, settings: ProductionSettings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The catches and indices in order, or an error that names the year at fault."""
    catches = within_years(data.catches, settings).sort_values("year")
    indices = data.indices if "name" in data.indices else data.indices.assign(name="index")
    indices = within_years(indices.dropna(subset="value"), settings).sort_values(["name", "year"])
    if catches.empty or indices.empty:
        raise DataError(
            "No catches or no index values are left. Widen --first-year and --last-year."
        )
    # An index taken at the start of the year after the last catch needs no catch of its own.
    reach = indices["year"] - (indices["name"].map(settings.timing) == 0)
    needed = range(
        min(catches["year"].min(), indices["year"].min()),
        max(catches["year"].max(), reach.max()) + 1,
    )
    if absent := sorted(set(needed) - set(catches.dropna(subset="catch_t")["year"])):
        raise DataError(
            f"The catch is missing or unknown for {listed(absent)}. Load it (0 if there was no fishing), or "
            "fit a shorter span with --first-year or --last-year."
        )
    if (
        (catches["catch_t"] < 0).any()
        or not catches["catch_t"].any()
        or catches["year"].duplicated().any()
    ):
        raise DataError(
            "Catches must be one to a year, none negative and some above zero. Check them."
        )
    _check_indices(indices, settings)
    first, last = catches["year"].min(), catches["year"].max()
    for name, fall in settings.declines.items():
        if fall.first <= first or fall.last > last:
            raise DataError(
                f"--{name}-decline {fall.first}-{fall.last} must lie within {first + 1}-{last}, "
                "the years with catches after the first."
            )
    return catches, indices


def _check_indices(indices: pd.DataFrame, settings: ProductionSettings) -> None:
    names = sorted(set(indices["name"]))
    for named in (entry.rpartition(":")[0] for entry in settings.index_timing):
        if named and fold(named) not in map(fold, names):
            raise DataError(
                f'--index-timing: no index "{named}" is being fitted. {choices(named, names)}'
            )
    for name, rows in indices.groupby("name"):
        if len(bad := rows[rows["value"] <= 0]):
            raise DataError(
                f'The index "{name}" is zero or less in {listed(bad["year"])}, and has no logarithm there. '
                "Correct it, or load that year as blank to leave it out."
            )
        if rows["year"].duplicated().any():
            raise DataError(
                f'Two indices are called "{name}". Rename one, or leave it out of --index.'
            )
        if len(rows) < 3:
            raise DataError(
                f'The index "{name}" has only {len(rows)} of the 3 values needed for its own q and σ. '
                "Load more years, or choose other indices with --index."
            )
        unknown = rows["cv"].isna() if "cv" in rows else None
        if settings.use_cv and unknown is not None and unknown.any() and not unknown.all():
            raise DataError(
                f'The index "{name}" has no CV for {listed(rows["year"][unknown])}. Load them, or drop --use-cv.'
            )
    if settings.use_cv and ("cv" not in indices or indices["cv"].isna().all()):
        raise DataError(
            "--use-cv was given, but no index has CVs. Load them in a cv column, or drop it."
        )
