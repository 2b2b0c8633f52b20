"""Whether the residuals show that the stock itself varies, which the model does not allow.

A shock to ln B in one year is carried into later ones by the slope of the production equation,
d[y+1] = a[y]·d[y] + shock. So if shocks have h times the variance of an index's error, its
residuals have the covariance σ²·(I + h·G·Gᵀ), where G holds those carried effects. The test of
h = 0 is by restricted likelihood, with a simulated null (Crainiceanu & Ruppert 2004).

That test misses many such stocks. So the check also asks what the most likely h would do to the
error of MSY, which is nearly linear in the residuals: Var(wᵀe) = σ²·(wᵀw + h·wᵀG·Gᵀw).
"""

from __future__ import annotations

import numpy as np

from analysis.contract.model import Array
from analysis.contract.result import Result
from analysis.methods.production.assessment import Assessment
from analysis.methods.production.equations import productivity
from analysis.methods.production.likelihood import Problem, evaluate
from analysis.methods.production.parameters import LN_R, PRODUCTIVITY_DECLINE, P, ln_k
from analysis.methods.production.quantities import quantities
from analysis.population.surplus_production import YearWithSlopes
from analysis.stats.special import stdtrit

LEVEL = 0.05
VARIANCE_RATIOS = (0.01, 0.03, 0.1, 0.3, 1, 3, 10)  # the values of h that are tried
NULL_DRAWS = 2000
FEWEST_DF = 5
FAR_OFF = 1.25  # a factor in MSY that would change the advice

_STEP = 1e-6  # in a parameter, for the slopes of the fitted index


def check_process_error(result: Result, assessment: Assessment, theta: Array) -> None:
    """Warn in a `result` if the residuals at `theta` are like those of a stock that varies."""
    problem = assessment.problem
    fit = evaluate(problem, theta)
    sd = np.empty(assessment.observations)
    for index, own in enumerate(problem.indices):
        sd[own] = np.sqrt(problem.known_variance[own] + fit.extra_variance[index, 0])
    carried = _carried_shocks(problem, theta, fit.trajectory.biomass[:, 0])[problem.year]
    carried *= (np.median(sd) / sd)[:, None]
    fitted = _fitted_directions(problem, theta) / sd[:, None]
    is_sound = np.isfinite(carried).all() and np.isfinite(fitted).all() and sd.min() > _STEP
    if not is_sound or len(sd) - fitted.shape[1] < FEWEST_DF:
        return

    # Only the part of the residuals that the parameters could not have absorbed tells anything.
    unabsorbed = np.linalg.svd(fitted)[0][:, fitted.shape[1] :].T
    directions, spread, _ = np.linalg.svd(unabsorbed @ carried)
    spread = np.pad(spread, (0, len(directions) - len(spread)))
    observed = directions.T @ unabsorbed @ (fit.residual / sd[:, None])
    by_chance = np.random.default_rng(0).standard_normal((len(spread), NULL_DRAWS))
    gains = _gains(observed, spread)[:, 0]
    p_value = (_gains(by_chance, spread).max(axis=0) >= gains.max()).mean()

    h = VARIANCE_RATIOS[gains.argmax()] if gains.max() > 0 else 0
    weights = _weights_in_msy(assessment, theta, fitted)
    t = stdtrit(len(spread), 0.975)
    steady_factor = np.exp(t * _se_of_ln_msy(0, weights, carried, observed, spread))
    factor = np.exp(t * _se_of_ln_msy(h, weights, carried, observed, spread))

    if p_value < LEVEL:
        message = (
            "The residuals wander as those of a stock that varies from year to year "
            f"(p = {max(p_value, 1 / NULL_DRAWS):.2g}), so the intervals and any projection are "
            "too sure. Try another --shape or a decline, or compare with a state-space model."
        )
        result.add_check("process_error", "warn", message)
    elif h > 0 and factor > max(FAR_OFF, steady_factor):
        message = (
            f"The stock may vary from year to year (p = {p_value:.2f}). At the most likely amount, "
            f"MSY could be out by a factor of {factor:.3g}, against {steady_factor:.3g} in a "
            "steady stock. Compare with a state-space model."
        )
        result.add_check("process_error", "warn", message)
    else:
        message = f"The residuals show no sign that the stock itself varies (p = {p_value:.2f})."
        result.add_check("process_error", "pass", message)


def _carried_shocks(problem: Problem, theta: Array, biomass: Array) -> Array:
    """G: the change in each year's ln B for a shock in each earlier year."""
    depletion = biomass / np.exp(ln_k(theta, problem.scale_is_msy))
    years = len(problem.catch)
    carried = np.zeros((years + 1, years))
    for year in range(years):
        u = productivity(theta[PRODUCTIVITY_DECLINE], problem.productivity_years[year])
        step = YearWithSlopes(depletion[year : year + 1], np.exp(theta[LN_R]) * u, u, theta[P])
        slope = step.by_biomass() * depletion[year] / depletion[year + 1]
        carried[year + 1] = slope * carried[year]
        carried[year + 1, year] = 1
    return carried


def _fitted_directions(problem: Problem, theta: Array) -> Array:
    """How the log indices move with each free parameter, and with each index's q."""
    moved = theta + _STEP * np.eye(len(theta))[:, problem.free]
    residuals = evaluate(problem, np.hstack([theta, moved])).residual
    by_q = np.zeros((len(residuals), len(problem.indices)))
    for index, own in enumerate(problem.indices):
        by_q[own, index] = 1
    return np.hstack([(residuals[:, :1] - residuals[:, 1:]) / _STEP, by_q])


def _gains(residuals: Array, spread: Array) -> Array:
    """For each h and each column of `residuals`, the log-likelihood less that at h = 0."""
    squares = residuals**2
    gains = []
    for h in VARIANCE_RATIOS:
        variance = 1 + h * spread**2
        shrunk = (squares / variance[:, None]).sum(axis=0) / squares.sum(axis=0)
        gains.append(-(np.log(variance).sum() + len(spread) * np.log(shrunk)) / 2)
    return np.array(gains)


def _weights_in_msy(assessment: Assessment, theta: Array, fitted: Array) -> Array:
    """w: how far ln MSY moves with each residual, given the `fitted` directions."""
    problem = assessment.problem
    moved = theta + _STEP * np.eye(len(theta))[:, problem.free]
    ln_msy = np.log(quantities(assessment, problem, np.hstack([theta, moved])).estimates["msy"])
    slopes = np.pad((ln_msy[1:] - ln_msy[0]) / _STEP, (0, len(problem.indices)))  # q has no effect
    return np.linalg.pinv(fitted).T @ slopes


def _se_of_ln_msy(
    h: float, weights: Array, carried: Array, observed: Array, spread: Array
) -> float:
    sigma_squared = np.mean(observed[:, 0] ** 2 / (1 + h * spread**2))
    of_shocks = carried.T @ weights
    return float(np.sqrt(sigma_squared * (weights @ weights + h * of_shocks @ of_shocks)))
