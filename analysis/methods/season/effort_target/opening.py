"""The paper's adjustment for a later opening: effort × the best F then ÷ the usual best F."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.methods.season.effort_target.inputs import YieldGrid
from analysis.methods.season.ypr.equations import growth_rates, yields
from analysis.methods.season.ypr.inputs import positions
from analysis.methods.season.ypr.reference_points import reference_points
from warehouse.errors import DataError


@dataclass(frozen=True)
class Opening:
    """The F (1/period) that gives most yield when fishing opens in one period."""

    period: int
    best_f: float  # of those on the grid
    fmax: float  # with F continuous; NaN if yield rises without end


@dataclass(frozen=True)
class Adjustment:
    """Two openings, compared at one M."""

    usual: Opening
    new: Opening
    m: float

    @property
    def ratio(self) -> float:
        """What effort is multiplied by, from the grid of F as in the paper."""
        return float(self.new.best_f / self.usual.best_f)

    @property
    def continuous_ratio(self) -> float:
        """The same with F continuous."""
        return self.new.fmax / self.usual.fmax


def compare_openings(grid: YieldGrid, m: float, onset: int, usual_onset: int | None) -> Adjustment:
    """The best F at two openings.

    Args:
        grid: The weights, and the values of M and F to choose from.
        m: The target's natural mortality (1/period). The nearest on the grid is used.
        onset: The period of the new opening.
        usual_onset: That of the usual one, or None for the grid's first.
    """
    periods = grid.weights.index.to_numpy(int)
    if usual_onset is None:
        usual_onset = int(periods[0])
    usual_place = positions(periods, (usual_onset,), "--usual-onset")
    new_place = positions(periods, (onset,), "--onset")
    onsets = np.append(usual_place, new_place)

    g = growth_rates(grid.weights.to_numpy(float))
    nearest_m = min(grid.m, key=lambda each: (round(abs(each - m), 12), each))
    f = np.asarray(grid.f, dtype=float)
    usual_best, new_best = f[yields(g, nearest_m, f)[onsets].argmax(axis=1)]
    usual_fmax, new_fmax = reference_points(g, nearest_m, onsets).fmax
    if usual_best == 0:
        raise DataError("The ypr run tried no F above zero. Run it again with a wider --f.")
    return Adjustment(
        usual=Opening(usual_onset, usual_best, usual_fmax),
        new=Opening(onset, new_best, new_fmax),
        m=nearest_m,
    )
