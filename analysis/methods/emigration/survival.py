"""Daily survival of tagging, q, for each type of tag."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from analysis.contract.model import Array
from analysis.methods.emigration.equations import trials_nll, trials_slope
from analysis.methods.emigration.frames import folded
from analysis.methods.emigration.settings import EVERY_TYPE
from analysis.stats.intervals import Interval
from analysis.stats.profiles import profile_interval
from warehouse.engine.portable import fold
from warehouse.errors import DataError, choices

_LEAST_RATE = 1e-12  # per day


@dataclass(frozen=True)
class Survival:
    """The share that survives each day, with its likelihood interval if it comes from trials."""

    q: float
    interval: Interval = field(default_factory=Interval)

    @property
    def is_from_trials(self) -> bool:
        """Whether it was estimated, and not stated."""
        return not np.isnan(self.interval.upper)


def tagging_survival(
    types: Iterable[str], trials: pd.DataFrame, stated: dict[str, float]
) -> dict[str, Survival]:
    """q for each of the tag `types`: as `stated` in the settings, or else from the `trials`."""
    survivals = {}
    for name in types:
        q = stated.get(fold(name), stated.get(EVERY_TYPE))
        survivals[name] = _of_type(name, trials) if q is None else Survival(q)
    return survivals


def from_trials(held: Array, deaths: Array, days: Array) -> Survival:
    """The likeliest q, from trials in which `deaths` of the animals `held` came within `days`."""
    from scipy.optimize import brentq

    most_rate = 100 / days.min()
    if deaths.any():
        best = brentq(trials_slope, _LEAST_RATE, most_rate, args=(held, deaths, days), xtol=1e-15)
        bounds = np.array([_LEAST_RATE, most_rate])
    else:
        best = 0.0
        bounds = np.array([most_rate])
    least_nll = trials_nll(best, held, deaths, days)

    def rise(rate: float) -> float:
        return trials_nll(rate, held, deaths, days) - least_nll

    # A high rate is a low survival. Where the rate has no limit, survival reaches 0 or 1.
    rate = profile_interval(rise, best, bounds)
    lower = 0.0 if np.isnan(rate.upper) else float(np.exp(-rate.upper))
    upper = 1.0 if np.isnan(rate.lower) else float(np.exp(-rate.lower))
    return Survival(float(np.exp(-best)), Interval(lower, upper))


def _of_type(name: str, trials: pd.DataFrame) -> Survival:
    rows = trials[folded(trials["tag_type"]) == fold(name)]
    option = f"--tagging-survival {name}:Q" if name else "--tagging-survival Q"
    remedy = f"give {option}, the daily survival (1 if tagging kills none)"
    if rows.empty and not name:
        raise DataError(
            "Some releases have no tag type, so no survival trial applies to them. Load the "
            f"tag-releases with a tag_type that has survival-trials, or {remedy}."
        )
    if rows.empty:
        tried = sorted(set(trials["tag_type"]))
        others = choices(name, tried) if tried else "None is loaded."
        raise DataError(
            f'Tag type "{name}" has no survival trial. {others} '
            f"Load one with `chokka load survival-trials`, or {remedy}."
        )

    held = rows["held"].to_numpy()
    deaths = rows["deaths"].to_numpy()
    days = rows["days"].to_numpy()
    if (deaths > held).any() or (days == 0).any():
        raise DataError(
            f'A trial of tag type "{name}" has more deaths than animals, or lasts no time. '
            "Correct it."
        )
    if (deaths == held).all():
        raise DataError(
            f'Every animal died in the trials of tag type "{name}". '
            f"Load a shorter trial, or {remedy}."
        )
    return from_trials(held, deaths, days)
