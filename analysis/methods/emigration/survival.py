"""Daily survival of tagging, q, for each type of tag."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.special import xlogy

from analysis.contract.model import Array
from analysis.methods.emigration.frames import keys
from warehouse.engine.portable import fold
from warehouse.errors import DataError, choices

CUTOFF = 3.841458820694124  # the 95% point of chi-squared with one degree of freedom
_TINY = 1e-12


@dataclass(frozen=True)
class Survival:
    """With its 95% likelihood interval, if it comes from trials."""

    q: float
    lower: float | None = None
    upper: float | None = None


def from_trials(held: Array, deaths: Array, days: Array) -> Survival:
    """The binomial maximum likelihood. For one trial it is (1 − deaths/held)^(1/days)."""

    def deviance(rate: float) -> float:
        return float(
            2 * ((held - deaths) * rate * days - xlogy(deaths, -np.expm1(-rate * days))).sum()
        )

    def slope(rate: float) -> float:
        with np.errstate(over="ignore"):
            return float((days * (held - deaths - deaths / np.expm1(rate * days))).sum())

    most = 100 / days.min()
    rate = brentq(slope, _TINY, most, xtol=1e-15) if deaths.any() else 0.0

    def limit(far: float) -> float:
        def excess(other: float) -> float:
            return deviance(other) - deviance(rate) - CUTOFF

        return float(np.exp(-brentq(excess, rate, far))) if excess(far) > 0 else float(far == _TINY)

    return Survival(float(np.exp(-rate)), limit(most), limit(_TINY))


def tagging_survival(
    types: Iterable[str], trials: pd.DataFrame, stated: dict[str, float]
) -> dict[str, Survival]:
    """A stated value wins over the trials."""
    found = {}
    for name in types:
        value = stated.get(fold(name), stated.get(""))
        found[name] = Survival(value) if value else _of_type(name, trials)
    return found


def _of_type(name: str, trials: pd.DataFrame) -> Survival:
    rows = trials[keys(trials["tag_type"]) == fold(name)]
    remedy = f"give --tagging-survival {name + ':' if name else ''}Q, the daily survival (1 if tagging kills none)"
    if rows.empty and not name:
        raise DataError(
            f"Some releases have no tag type, so no survival trial applies to them. Load the tag-releases with a "
            f"tag_type that has survival-trials, or {remedy}."
        )
    if rows.empty:
        others = (
            choices(name, sorted(set(trials["tag_type"]))) if len(trials) else "None is loaded."
        )
        raise DataError(
            f'Tag type "{name}" has no survival trial. {others} Load one with `chokka load survival-trials`, '
            f"or {remedy}."
        )
    held, deaths, days = (rows[column].to_numpy() for column in ("held", "deaths", "days"))
    if (deaths > held).any() or not days.all():
        raise DataError(
            f'A trial of tag type "{name}" has more deaths than animals, or lasts no time. Correct it.'
        )
    if (deaths == held).all():
        raise DataError(
            f'Every animal died in the trials of tag type "{name}". Load a shorter trial, or {remedy}.'
        )
    return from_trials(held, deaths, days)
