"""Reads what `effort-target` needs of a mortality run and a ypr run."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from analysis.contract.model import Array
from analysis.methods.season.effort_target.settings import EffortTargetSettings
from analysis.methods.season.mortality.equations import Cohort, catches_of, cohort_analysis
from analysis.methods.season.ypr.inputs import M_IS_UNKNOWN, stored_m
from analysis.stats.regression import Regression
from warehouse.errors import UsageError
from warehouse.store.runs import Run
from warehouse.store.snapshot import Snapshot


@dataclass(frozen=True)
class YieldGrid:
    """What a ypr run was made from.

    Args:
        weights: Mean weight, in any unit, indexed by consecutive periods.
        m: Its natural mortalities (1/period).
        f: Its fishing mortalities (1/period).
    """

    weights: pd.Series
    m: Array
    f: Array


@dataclass(frozen=True)
class EffortTargetData:
    """What `fit_effort_target` reads.

    Args:
        pairs: A row for each period, with its effort and f (1/period), and perhaps its period.
            The setting q replaces it.
        periods: Those fished, unless the settings give them.
        m: Natural mortality (1/period), unless the settings give it.
        grid: For the adjustment to a later opening.
        regression: How the line of F on effort is fitted: "geometric-mean" or "ols".
        effort_unit: Such as "days". It only labels the results.
        other_f: The F (1/period) of the fleets whose effort this is not, indexed by period.
        f_factors: If F is from a cohort analysis, what it is multiplied by in each period when the
            final F is "half" or "double".
    """

    pairs: pd.DataFrame | None = None
    periods: tuple[int, ...] = ()
    m: float | None = None
    grid: YieldGrid | None = None
    regression: Regression = "geometric-mean"
    effort_unit: str = "effort units"
    other_f: pd.Series | None = None
    f_factors: dict[str, pd.Series] = field(default_factory=dict)


def read(snapshot: Snapshot, settings: EffortTargetSettings) -> EffortTargetData:
    """What the runs in `snapshot` provide, which with the `settings` must be enough."""
    mortality = snapshot.run("mortality")
    ypr = snapshot.run("ypr")
    data = _from_mortality(mortality, settings) if mortality else EffortTargetData()
    if ypr:
        data = replace(data, grid=_yield_grid(ypr))
    require_complete(data, settings)
    return data


def _from_mortality(run: Run, settings: EffortTargetSettings) -> EffortTargetData:
    points = run.points("f_on_effort")
    pairs = None
    if len(points):
        pairs = pd.DataFrame({"effort": points["x"], "f": points["value"]})
        pairs["period"] = points["label"].astype(int)

    effort = run.points("effective_effort")
    fished = effort["x"][effort["value"] > 0].astype(int)
    periods = range(fished.min(), fished.max() + 1) if len(fished) else ()
    return EffortTargetData(
        pairs=pairs,
        periods=tuple(periods),
        m=stored_m(run) if settings.m is None else None,
        regression=run.settings["regression"],
        effort_unit=effort["unit"].iloc[0] if len(effort) else EffortTargetData.effort_unit,
        other_f=_other_f(run, pairs),
        f_factors=_f_factors(run),
    )


def _by_period(run: Run, name: str) -> pd.Series:
    return run.points(name).astype({"x": int}).set_index("x")["value"].sort_index()


def _other_f(run: Run, pairs: pd.DataFrame | None) -> pd.Series | None:
    """As stored, or else what the pairs leave of each period's F."""
    other_f = _by_period(run, "other_f")
    if other_f.empty and pairs is not None:
        other_f = (_by_period(run, "f") - pairs.set_index("period")["f"]).dropna()
    return other_f if (other_f > 0).any() else None


def _f_factors(run: Run) -> dict[str, pd.Series]:
    if "final_f" not in run.estimates.index:
        return {}
    f = _by_period(run, "f")
    m, final_f = run.value("m"), run.value("final_f")
    catch = catches_of(Cohort(_by_period(run, "abundance").to_numpy(), f.to_numpy()), m)
    factors = {}
    for name, times in (("half", 0.5), ("double", 2.0)):
        factors[name] = (cohort_analysis(catch, m, times * final_f).f / f).fillna(1.0)
    return factors


def _yield_grid(run: Run) -> YieldGrid:
    weights = run.points("weight").astype({"x": int})
    return YieldGrid(
        weights=weights.set_index("x")["value"],
        m=run.points("m")["value"].to_numpy(),
        f=np.unique(run.points("yield")["x"]),
    )


def require_complete(data: EffortTargetData, settings: EffortTargetSettings) -> None:
    """Raise UsageError if neither `data` nor `settings` give something that is needed."""
    if data.pairs is None and settings.q is None:
        raise UsageError(
            "There is no line of F on effort. Name a mortality run that has one with --from, "
            "or give --q, --m and --periods."
        )
    if settings.m is None and data.m is None:
        raise UsageError(M_IS_UNKNOWN)
    if not (settings.periods or data.periods):
        raise UsageError(
            "The length of the season is unknown. Give the periods fished, as in --periods 1-11."
        )
    if settings.onset is not None and data.grid is None:
        raise UsageError("--onset needs the yield at each opening. Add --from with a ypr run.")
