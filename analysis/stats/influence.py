"""Screens a least-squares fit for the few points that decide its answer.

Cook's distance and the studentised residual pick the suspects. Each is then left out and the model
fitted again, so what is reported holds for a curve as well as for a line.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from analysis.contract.model import Array
from analysis.contract.result import Result
from analysis.contract.wording import rounded
from analysis.stats.intervals import Interval
from analysis.stats.regression import Line, varies
from analysis.stats.special import fdtrc
from warehouse.errors import DataError

_LEVEL = 0.01  # of a test, over all the points that it could have picked
_STEP_LEVEL = 0.05  # likewise. A missed step costs far more than a needless warning of one
_NOTICEABLE = 0.05  # a change in an answer, as a share of it
_LARGE = 0.25


@dataclass(frozen=True)
class Fitted:
    """What the screen needs of a fit.

    Attributes:
        answers: The results that matter, each with its interval, by the name that people use.
        residual: One for each point, on the scale that was fitted.
        jacobian: The slopes of the fitted values: a row for each point, a column a parameter.
        count: How many observations each point stands for; by default one.
    """

    answers: Mapping[str, tuple[float, Interval]]
    residual: Array
    jacobian: Array
    count: Array | None = None

    @property
    def weight(self) -> Array:
        """Of each point."""
        return np.ones(len(self.residual)) if self.count is None else self.count

    @property
    def sum_of_squares(self) -> float:
        """Of the residuals."""
        return float((self.weight * self.residual**2).sum())

    @property
    def df(self) -> int:
        """The points less the parameters."""
        return len(self.residual) - self.jacobian.shape[1]

    def relative_to(self, scatter: Array) -> Fitted:
        """The same answers, with residuals as if each point had been weighed by its `scatter`."""
        jacobian = self.jacobian / scatter[:, None]
        residual = self.residual / scatter
        basis, _ = np.linalg.qr(jacobian)
        return Fitted(self.answers, residual - basis @ (basis.T @ residual), jacobian)


# Fits the points at the given places, or raises DataError if they give no answer.
Refit = Callable[[Array], Fitted]


@dataclass(frozen=True)
class Influence:
    """The places of the points that decide a fit, and the fit without them if there is one."""

    places: list[int]
    without: Fitted | None


def fitted_line(
    line: Line, x: Array, y: Array, answers: Mapping[str, tuple[float, Interval]]
) -> Fitted:
    """A `line` through `x` and `y` with its `answers`. Residuals are those of least squares."""
    if not varies(x):
        raise DataError("A line needs points at more than one x.")
    slope = line.correlation * y.std() / x.std()
    residual = y - line.mean_y - slope * (x - line.mean_x)
    return Fitted(answers, residual, np.column_stack([np.ones(len(x)), x - line.mean_x]))


def could_matter(standardised_residual: float, leverage: float) -> bool:
    """Whether a point within these two bounds could move an estimate by half a standard error.

    It spares a large and orderly sample the cost of the screen.
    """
    return bool(standardised_residual * np.sqrt(leverage) > 0.5 * (1 - leverage))


def decisive_points(fit: Fitted, refit: Refit, most: int = 3) -> Influence | None:
    """The points that decide a `fit`, or None if there are none.

    They are outliers that move an answer noticeably, or one point of any kind that moves it far.
    Up to `most` are left out in turn, as one outlier can hide another.
    """
    kept = np.arange(len(fit.residual))
    current = fit
    left_out: list[int] = []
    outliers = lever = None
    for step in range(min(most, max(fit.df // 4, 1))):
        if current.df < 2 or not current.sum_of_squares > 0:
            break
        trials = {place: _attempt(refit, np.delete(kept, place)) for place in _suspects(current)}
        for place, trial in trials.items():
            if step == 0 and (trial is None or _moves_far(fit, trial)):
                lever = Influence([place], trial)

        fits = {place: trial for place, trial in trials.items() if trial is not None}
        if not fits:
            break
        place = min(fits, key=lambda each: fits[each].sum_of_squares)
        without = fits[place]
        left_out.append(int(kept[place]))
        if _is_outlier(current, without, place) and _moves_noticeably(fit, without):
            outliers = Influence(sorted(left_out), without)
        kept, current = np.delete(kept, place), without
    return outliers or lever


def add_influence_check(
    result: Result,
    name: str,
    fit: Fitted,
    refit: Refit,
    *,
    describe: Callable[[int], str],
    remedy: str,
    most: int = 3,
) -> None:
    """Warn if a few points decide a fit, and give the fit without them.

    Args:
        result: Gets the check.
        name: Of the check.
        fit: To every point.
        refit: Fits the points at the places that it is given.
        describe: Names the point at a place, as in "period 4".
        remedy: What to do about it.
        most: How many points may be left out.
    """
    found = decisive_points(fit, refit, most)
    if found is None:
        return
    points = " and ".join(describe(place) for place in found.places)
    outcome = "there is no estimate"
    if found.without is not None:
        changes = []
        for label, (value, _) in found.without.answers.items():
            changes.append(f"{label} is {rounded(value)}, not {rounded(fit.answers[label][0])}")
        outcome = ", and ".join(changes)
    them = "it" if len(found.places) == 1 else "them"
    result.add_check(name, "warn", f"The fit rests on {points}. Without {them} {outcome}. {remedy}")


def step_up(fit: Fitted) -> int | None:
    """The place from which the points of a `fit` in time order step up by more than chance."""
    points = len(fit.residual)
    if fit.df < 3:
        return None
    places = np.arange(2, points - 1)  # a step of one point is an outlier
    steps = (np.arange(points)[:, None] >= places).astype(float)
    basis, _ = np.linalg.qr(fit.jacobian)
    steps -= basis @ (basis.T @ steps)  # the part of each that the model cannot already follow
    rise = fit.residual @ steps / np.maximum(np.linalg.norm(steps, axis=0), 1e-6)
    gain = max(rise.max(), 0) ** 2
    variance = max(fit.sum_of_squares - gain, 1e-300) / (fit.df - 1)
    one_sided_p = fdtrc(1, fit.df - 1, gain / variance) / 2
    return int(places[rise.argmax()]) if one_sided_p * len(places) < _STEP_LEVEL else None


def _suspects(fit: Fitted) -> list[int]:
    """The point with the largest studentised residual, and that with the largest Cook's D."""
    from statsmodels.regression.linear_model import OLS
    from statsmodels.stats.outliers_influence import OLSInfluence

    root_weight = np.sqrt(fit.weight)
    design = fit.jacobian * root_weight[:, None]
    design = design / np.maximum(np.abs(design).max(axis=0), 1e-200)
    measures = OLSInfluence(OLS(fit.residual * root_weight, design).fit())
    leverage = np.minimum(measures.hat_matrix_diag, 1)
    # A point with a parameter to itself, as after a late pulse, has no residual to judge.
    studentised = np.where(leverage < 1 - 1e-9, np.abs(measures.resid_studentized_internal), 0)
    studentised = np.nan_to_num(studentised)
    cooks_distance = studentised**2 * leverage / np.maximum(1 - leverage, 1e-9)
    places = [int((studentised / root_weight).argmax()), int(cooks_distance.argmax())]
    return list(dict.fromkeys(places))


def _attempt(refit: Refit, places: Array) -> Fitted | None:
    try:
        return refit(places)
    except DataError:
        return None


def _is_outlier(fit: Fitted, without: Fitted, place: int) -> bool:
    """The F test of leaving one point out, with Bonferroni's correction."""
    gain = max(fit.sum_of_squares - without.sum_of_squares, 0) / fit.weight[place]
    variance = max(without.sum_of_squares, 1e-300) / (without.weight.mean() * without.df)
    return bool(fdtrc(1, without.df, gain / variance) * len(fit.residual) < _LEVEL)


def _changes(fit: Fitted, without: Fitted) -> list[tuple[float, bool]]:
    """Each answer's relative change, and whether the other points rule its first value out."""
    changes = []
    for label, (value, interval) in without.answers.items():
        first = fit.answers[label][0]
        ruled_out = bool(first < interval.lower or first > interval.upper)
        changes.append((abs(first - value) / max(abs(value), 1e-300), ruled_out))
    return changes


def _moves_noticeably(fit: Fitted, without: Fitted) -> bool:
    changes = _changes(fit, without)
    return any(size > _NOTICEABLE or (size > 0.01 and ruled_out) for size, ruled_out in changes)


def _moves_far(fit: Fitted, without: Fitted) -> bool:
    return any(size > _LARGE and ruled_out for size, ruled_out in _changes(fit, without))
