"""Reads weights by period, as they were loaded or from a growth run, and M from a mortality run."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd
import sqlalchemy as sa

from analysis.contract.accounts import Account
from analysis.contract.model import Array
from analysis.methods.season.doubts import Doubts
from analysis.methods.season.growth.equations import weight_at
from analysis.methods.season.growth.figures import stored_curve
from analysis.methods.season.periods.inputs import MOST_PERIODS, read_periods
from analysis.methods.season.periods.weights import mean_weights, weight_rows
from analysis.methods.season.periods.wording import name_periods
from analysis.methods.season.ypr.settings import YprSettings
from warehouse.errors import DataError, UsageError
from warehouse.store.runs import Run
from warehouse.store.snapshot import Snapshot

_CURVE_UNIT = "share of the asymptote"
M_IS_UNKNOWN = (
    "Natural mortality is unknown. Give --m, as a rate for one period, or --from a mortality run."
)


@dataclass(frozen=True)
class YprData:
    """What `fit_ypr` reads.

    Args:
        weights: Mean weight, in any unit, indexed by consecutive periods.
        m: Natural mortality (1/period), which serves if the settings have none.
        weight_unit: It only labels the weights.
        doubts: Warnings about the weights to report with the result, by the name of each check.
        later_weights: Those of the periods that follow, for a cohort that lives on. By default it
            keeps its last weight.
        ending: Whether the cohort ends with the `weights`, unless the settings say: "known",
            "assumed" (with a warning if it matters) or "unlikely" (so it is followed further).
        account: What became of the rows that the weights came from.
    """

    weights: pd.Series
    m: float | None = None
    weight_unit: str = "g"
    doubts: dict[str, str] = field(default_factory=dict)
    later_weights: Array | None = None
    ending: Literal["known", "assumed", "unlikely"] = "known"
    account: Account | None = None


def read(snapshot: Snapshot, settings: YprSettings) -> YprData:
    """The weights in `snapshot`, and M unless the `settings` give it."""
    m = None if settings.m else stored_m(snapshot.run("mortality"))
    growth = snapshot.run("growth")
    if growth:
        weights, later, doubts = _weights_from_curve(growth, settings)
        # A sample's oldest age is no life span, but a stock that is fished by the season may end.
        if settings.ages or settings.cohort or _has_a_season(snapshot):
            return YprData(weights, m, _CURVE_UNIT, doubts, later, "assumed")
        return YprData(weights, m, _CURVE_UNIT, doubts, later, "unlikely")

    if settings.ages or settings.weight_exponent or settings.age_step != 1:
        raise UsageError(
            "--ages, --age-step and --weight-exponent describe a growth run. Name one with --from."
        )
    mortality = snapshot.run("mortality")
    if mortality and settings.season is None:
        settings = settings.model_copy(update={"season": mortality.settings["season"]})
    data = read_periods(snapshot, settings, needs=["mean_weight_g"])
    weights, doubts = mean_weights(data, settings.season)
    account, dated = weight_rows(data, settings.season)
    return YprData(
        weights, m, doubts=doubts, ending="known" if dated else "assumed", account=account
    )


def _has_a_season(snapshot: Snapshot) -> bool:
    if snapshot.run("mortality"):
        return True
    return not snapshot.frame(sa.select(snapshot.table("periods").c.period).limit(1)).empty


def stored_m(mortality: Run | None) -> float:
    """The M (1/period) of a `mortality` run, for a model that was given no --m."""
    if mortality is None:
        raise UsageError(M_IS_UNKNOWN)
    if "m" not in mortality.estimates.index or not mortality.value("m") >= 0:
        raise UsageError(
            "The mortality run has no M, or a negative one. Give --m, as a rate for one period."
        )
    return mortality.value("m")


def positions(periods: Array, wanted: tuple[int, ...], option: str) -> Array:
    """Where the `wanted` periods are among all `periods`, from 0. `option` is their flag."""
    outside = set(wanted) - set(periods)
    if outside:
        raise DataError(
            f"{option} names {name_periods(outside)}, "
            f"but growth is known for {name_periods(periods)}. Choose among those."
        )
    return np.searchsorted(periods, wanted)


def _weights_from_curve(growth: Run, settings: YprSettings) -> tuple[pd.Series, Array, Doubts]:
    """Weights over the chosen ages, and after them, as shares of the weight at L∞.

    Yield depends only on their ratios.
    """
    if settings.weight_exponent is None and "weight_b" not in growth.estimates.index:
        raise UsageError(
            "The growth run has no length-weight relation. Give --weight-exponent, such as 3."
        )
    youngest, oldest = growth.points("age_range")["value"]
    first, last = settings.ages or (youngest, oldest)
    step = settings.age_step
    count = int((last - first) / step + 1e-9) + 1
    if not 2 <= count <= MOST_PERIODS:
        raise UsageError(
            f"Ages {first:g} to {last:g} in steps of {step:g} make {count} periods, "
            f"where 2 to {MOST_PERIODS} are needed. "
            "Set --age-step to the length of a period, in the unit of age."
        )
    curve = stored_curve(growth)
    if first <= curve.t0:
        raise UsageError(
            f"The curve has no length until age {curve.t0:.3g}. Start after that with --ages."
        )

    ages = first + step * np.arange(MOST_PERIODS)
    exponent = settings.weight_exponent or growth.value("weight_b")
    weights = weight_at(curve.length(ages) / curve.linf, a=1.0, b=exponent)

    doubts = {}
    if first < youngest or last > oldest:
        doubts["ages"] = (
            f"The curve is used beyond the sampled ages, {youngest:g} to {oldest:g}. Check --ages."
        )
    elif settings.ages is None and first != 1:
        doubts["ages"] = (
            f"Period 1 was taken to begin at age {first:g}, the youngest sampled. "
            "State it with --ages."
        )
    return pd.Series(weights[:count], np.arange(count) + 1), weights[count:], doubts
