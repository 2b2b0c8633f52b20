"""Whether a shift between fleets or depths, which no factor allows for, passes for a trend.

The tally's sums are enough: ln mean CPUE is fitted to year and the missing factor, whose
influence on each year (Bentley et al. 2012) is roughly the bias of an index that lacks it.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.contract.result import Result
from analysis.contract.wording import rounded
from analysis.methods.cpue.design import Design
from analysis.methods.cpue.equations import Fitted
from analysis.methods.cpue.factors import Term, make_factor
from analysis.methods.cpue.tally import DEPTH_STEP
from analysis.stats.special import chdtrc
from warehouse.engine.portable import fold
from warehouse.errors import listed

_LARGE_INFLUENCE = np.log(1.1)  # between two years
_LARGE_SHIFT = 0.25  # in a level's share of the records


@dataclass(frozen=True)
class _Shift:
    """A change in the mix of a factor's levels from one year to a later one."""

    shares: pd.DataFrame  # of the records: a row for each of the two years, a column for each level
    influence: float  # on the later year's CPUE, as a ratio; NaN if the records cannot tell

    @property
    def effect(self) -> str:
        if np.isnan(self.influence):
            return "They overlap too little to tell that change from one in abundance."
        return f"That alone multiplies CPUE by about {rounded(self.influence, 2)}."


def add_fleets_check(result: Result, fitted: Fitted) -> None:
    """Warn the `result` if the `fitted` model pools fleets whose shares shift."""
    # A vessel is known by its fleet, so its effect holds the fleet's.
    if {"fleet", "vessel"} & {fold(factor.name) for factor in fitted.rate.design.factors}:
        return
    shift = _shift(fitted.cells.tally.kept, "fleet", fitted.rate.dispersion)
    if shift is None:
        return
    fleet = shift.shares.diff().iloc[-1].abs().idxmax()
    before, after = (f"{share:.0%} in {year}" for year, share in shift.shares[fleet].items())
    remedy = "Add fleet to --factors, without --select, or choose one with --fleet."
    if np.isnan(shift.influence):
        remedy = "Make an index for each with --fleet. As a factor, fleet needs shared years."
    message = (
        f"Fleets {listed(shift.shares.columns, 6)} are pooled, and the share of {fleet} in the "
        f"records goes from {before} to {after}. {shift.effect} {remedy}"
    )
    result.add_check("pooled_fleets", "warn", message)


def add_depth_check(result: Result, fitted: Fitted) -> None:
    """Warn the `result` if fishing moves between depths that the `fitted` model does not know."""
    kept = fitted.cells.tally.kept
    shift = _shift(kept.dropna(subset="depth_class"), "depth_class", fitted.rate.dispersion)
    if shift is None:
        return
    middles = DEPTH_STEP ** (shift.shares.columns.to_numpy(float) + 0.5)
    depths = shift.shares @ middles
    before, after = (f"{rounded(depth, 2)} m in {year}" for year, depth in depths.items())
    width = float(f"{depths.mean() / 4:.1g}")
    message = (
        f"Depth is not a factor, but the depths fished shift, from a mean of about {before} to "
        f"{after}. {shift.effect} Compare with depth:{width:g} in --factors, or keep to the depths "
        "of every year with --min-depth and --max-depth."
    )
    result.add_check("depth_drift", "warn", message)


def _shift(kept: pd.DataFrame, column: str, variance: float) -> _Shift | None:
    """The shift in a `column` of the `kept` sums that most sways CPUE, if any matters.

    The `variance` is that of a record's ln CPUE.
    """
    if kept[column].nunique() < 2 or kept["year"].nunique() < 2:
        return None
    sums = kept.groupby(["year", column], as_index=False)[["records", "positives", "cpue"]].sum()
    records = sums.pivot(index="year", columns=column, values="records").fillna(0)
    shares = records.div(records.sum(axis=1), axis=0)

    if not _beyond_chance(records):  # the index's errors already hold a chance shift
        return None

    caught = sums[sums["positives"] > 0]
    if caught.empty:
        return None
    year = make_factor(Term("year"), caught["year"])
    level = make_factor(Term(column), pd.Series(shares.columns.get_indexer(caught[column])))
    design = Design([year, level], caught["positives"].to_numpy(float), {})
    log_mean = np.log(caught["cpue"] / caught["records"]).to_numpy()
    effects = design.inverse.times(design.totals(design.records * log_mean))

    # A level that never had a catch has no effect to estimate, but dilutes its years' CPUE.
    fished = shares.iloc[:, [int(number) for number in level.levels]]
    fished = fished[fished.sum(axis=1) > 0]
    dilution = fished.sum(axis=1).to_numpy()
    rows = np.zeros((len(fished), design.size))
    rows[:, design.columns(level)] = fished.to_numpy() / dilution[:, None]
    influence = rows @ effects + np.log(dilution)
    first, last = sorted([influence.argmin(), influence.argmax()])
    se = np.sqrt(variance * design.inverse.variance(rows - rows.mean(axis=0))).max()

    spread = shares.max() - shares.min()
    can_be_told = not design.aliased.any() and se < _LARGE_INFLUENCE
    change = influence[last] - influence[first]
    if not design.aliased.any() and abs(change) > max(_LARGE_INFLUENCE, 2 * se):
        return _Shift(shares.loc[fished.index[[first, last]]], float(np.exp(change)))
    if not can_be_told and spread.max() > _LARGE_SHIFT:
        moved = shares[spread.idxmax()]
        return _Shift(shares.loc[sorted([moved.idxmin(), moved.idxmax()])], np.nan)
    return None


def _beyond_chance(records: pd.DataFrame) -> bool:
    """Whether the shares in a table of `records` differ between its years, by chi-squared."""
    observed = records.to_numpy(float)
    expected = np.outer(observed.sum(axis=1), observed.sum(axis=0)) / observed.sum()
    df = (observed.shape[0] - 1) * (observed.shape[1] - 1)
    return bool(chdtrc(df, ((observed - expected) ** 2 / expected).sum()) < 0.01)
