"""Mean weights by period, and the numbers caught that follow from them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.contract.accounts import Account
from analysis.contract.model import Array
from analysis.methods.season.doubts import Doubts
from analysis.methods.season.periods.inputs import (
    SeasonData,
    rows_of_other_seasons,
    season_rows,
    with_every_column,
)
from analysis.methods.season.periods.wording import name_periods
from warehouse.errors import DataError, listed

_NOTICEABLE_GROWTH = 1.1  # the last weight over the first


def mean_weights(data: SeasonData, season: str | None) -> tuple[pd.Series, Doubts]:
    """Grams in each period of a `season` of the `data`, from the first weighed to the last."""
    rows, doubts = season_rows(data, season, ["mean_weight_g"])
    rows = rows[rows["mean_weight_g"] > 0]
    known = rows.groupby("period")["mean_weight_g"].mean()
    if len(known) < 2:
        raise DataError(
            "Growth needs a mean weight in two periods or more. "
            "Load them, or use --from a growth run."
        )
    doubts |= _odd_weights(known)
    periods = np.arange(known.index[0], known.index[-1] + 1)
    gaps = set(periods) - set(known.index)
    if gaps:
        doubts["weights"] = (
            f"The mean weight was interpolated in {name_periods(gaps)}. Load it if it was measured."
        )
    if rows["fleet"].nunique() > 1:
        doubts["fleets"] = (
            "Weights are plain means over the fleets. "
            "If they catch different sizes, load one series."
        )
    return pd.Series(_interpolate(known, periods), periods), doubts


def weight_rows(data: SeasonData, season: str | None) -> tuple[Account, bool]:
    """What `mean_weights` makes of the rows of `data`, and whether the `season` has dates."""
    rows, _ = season_rows(data, season, ["mean_weight_g"])
    weighed = rows["mean_weight_g"] > 0
    left_out = {
        "another season": rows_of_other_seasons(data, rows["season"].iloc[0]),
        "no mean weight": int((~weighed).sum()),
    }
    account = Account("rows", len(data.periods), int(weighed.sum()), left_out)
    return account, bool(rows["date"].notna().any())


def ignored_growth(data: SeasonData, periods: Array) -> Doubts:
    """A warning for a fit in kg over these `periods`, if animals grow in any season of `data`."""
    rows = with_every_column(data.periods)
    rows = rows.assign(grams=_grams(rows)).dropna(subset="grams")
    for season, own in reversed(list(rows.groupby("season"))):
        grams = own.sort_values(["date", "period"]).groupby("period", sort=False)["grams"].mean()
        if grams.index.isin(periods).sum() > 1:
            grams = grams[grams.index.isin(periods)]
        third = max(len(grams) // 3, 1)
        early, late = grams.iloc[:third].median(), grams.iloc[-third:].median()
        if late > _NOTICEABLE_GROWTH * early:
            message = (
                f"The fit is in kg, and assumes no growth, but in season {season} the mean weight "
                f"rises from {early:.4g} to {late:.4g} g. Growth hides the fall in catch rate, and "
                "inflates the stock. To fit numbers, load mean_weight_g or catch_number for the "
                "periods of this season."
            )
            return {"growth": message}
    return {}


def _grams(rows: pd.DataFrame) -> pd.Series:
    """Each row's mean weight, as given or from its catch in both units; else NaN."""
    grams = rows["mean_weight_g"].fillna(1000 * rows["catch_kg"] / rows["catch_number"])
    return grams.where(np.isfinite(grams) & (grams > 0))


def _odd_weights(grams: pd.Series) -> Doubts:
    """Mean weights that leap away from those on both sides, as after a slip of unit."""
    if len(grams) < 3:
        return {}
    log_weight = np.log(grams)
    over_last, over_next = log_weight.diff(), log_weight.diff(-1)
    leap = np.minimum(over_last.abs(), over_next.abs())
    odd = (over_last * over_next > 0) & (leap > np.log(3))
    if not odd.any():
        # An end has one neighbour, so it is odd only if it goes against growth or far beyond it.
        growth = over_last.iloc[[1, -1]]
        odd.iloc[[0, -1]] = ((growth < -np.log(5)) | (growth > np.log(50))).to_numpy()
    if not odd.any():
        return {}
    message = (
        f"The mean weight in {name_periods(grams.index[odd])} is many times more or less than "
        "those beside it. Check it and its unit, and load it again."
    )
    return {"odd_weight": message}


def _interpolate(weights: pd.Series, periods: Array) -> Array:
    """Weights in every period, with even growth across a gap and none beyond the ends."""
    return np.exp(np.interp(periods, weights.index, np.log(weights)))


@dataclass(frozen=True)
class Catches:
    """The catch of each row, all in one unit."""

    amount: pd.Series
    unit: str  # "animals" or "kg"
    doubts: Doubts


def catches_in_one_unit(rows: pd.DataFrame) -> Catches:
    """The catches of `rows`, in numbers if those are given or follow from weights, else in kg."""
    kg = rows["catch_kg"]
    number = rows["catch_number"]
    grams = _grams(rows)
    known = grams.groupby(rows["period"]).mean().dropna()
    only_in_kg = number.isna() & (kg > 0)
    if known.empty:
        return _without_weights(rows, only_in_kg)

    doubts = _odd_weights(known) if only_in_kg.any() else {}
    weighed = set(rows["fleet"][grams.notna()])
    borrowing = set(rows["fleet"][only_in_kg]) - weighed
    lending = weighed & set(rows["fleet"][(kg > 0) | (number > 0)])
    if borrowing and lending:
        doubts["weights_of_fleet"] = (
            f"The catch of {listed(sorted(borrowing))} was turned into numbers with the mean "
            f"weights of {listed(sorted(lending))}. If they catch other sizes, load its own."
        )
    unweighed = set(rows["period"][only_in_kg]) - set(known.index)
    if unweighed:
        doubts["weights"] = (
            f"There is no mean weight for {name_periods(unweighed)}, so the catch was turned into "
            "numbers with weights from the periods on either side. Load it if it was measured."
        )
    interpolated = pd.Series(_interpolate(known, rows["period"]), rows.index)
    grams = grams.fillna(interpolated)
    return Catches(number.fillna(1000 * kg / grams), "animals", doubts)


def _without_weights(rows: pd.DataFrame, only_in_kg: pd.Series) -> Catches:
    """With no mean weight, every catch above zero must be in the same unit already."""
    kg = rows["catch_kg"]
    number = rows["catch_number"]
    if only_in_kg.any() and (number > 0).any():
        fleets = listed(sorted(set(rows["fleet"][only_in_kg])))
        whose = f" of {fleets}" if rows["fleet"].nunique() > 1 else ""
        raise DataError(
            f"The catch{whose} is only in kg in {name_periods(set(rows['period'][only_in_kg]))}, "
            "and other catches are only in numbers, so they cannot be added up. "
            "Load those rows again with a mean weight, in a column headed mean_weight_g."
        )
    if (number > 0).any() or (number.notna().any() and not (kg > 0).any()):
        return Catches(number.fillna(kg.where(kg == 0)), "animals", {})
    return Catches(kg.fillna(number.where(number == 0)), "kg", {})
