"""Mean weights by period, and the numbers caught that follow from them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.contract.model import Array
from analysis.methods.season.doubts import Doubts
from analysis.methods.season.periods.inputs import SeasonData, season_rows
from analysis.methods.season.periods.wording import name_periods
from warehouse.errors import DataError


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
    grams = rows["mean_weight_g"].fillna(1000 * kg / number)
    grams = grams.where(np.isfinite(grams) & (grams > 0))
    known = grams.groupby(rows["period"]).mean().dropna()
    if known.empty:
        if number.count() < max(kg.count(), 1):
            return Catches(kg, "kg", {})
        zeros = kg.where(kg == 0)  # which need no mean weight
        return Catches(number.fillna(zeros), "animals", {})

    doubts = {}
    only_in_kg = number.isna() & (kg > 0)
    unweighed = set(rows["period"][only_in_kg]) - set(known.index)
    if unweighed:
        doubts["weights"] = (
            f"There is no mean weight for {name_periods(unweighed)}, so the catch was turned into "
            "numbers with weights from the periods on either side. Load it if it was measured."
        )
    interpolated = pd.Series(_interpolate(known, rows["period"]), rows.index)
    grams = grams.fillna(interpolated)
    return Catches(number.fillna(1000 * kg / grams), "animals", doubts)
