"""Whether a depletion fit can be believed."""

from __future__ import annotations

import numpy as np

from analysis.contract.model import Array
from analysis.contract.result import Result
from analysis.methods.season.depletion.abundance import Abundance, Estimate
from analysis.methods.season.depletion.estimation import DepletionFit
from analysis.methods.season.depletion.settings import DepletionSettings
from analysis.stats.influence import Fitted, step_up
from analysis.stats.residuals import autocorrelation


def add_stock_checks(
    result: Result, fit: DepletionFit, abundance: Abundance, settings: DepletionSettings
) -> None:
    """Whether the catch rate falls enough to give the stock, and whether each pulse is real.

    Args:
        result: Gets the checks.
        fit: The fitted parameters.
        abundance: The stock that they imply.
        settings: Those of the fit.
    """
    if fit.q <= 0:
        result.add_check("depletion", "fail", _no_depletion_message(settings))
        return
    _add_depletion_check(result, fit, abundance)
    for number, period in enumerate(settings.pulses, 1):
        _add_pulse_check(result, f"pulse_{number}", period, abundance.arrivals.take(number))


def _no_depletion_message(settings: DepletionSettings) -> str:
    if settings.estimates_m:
        remedy = "Give --m, as deaths and catches are hard to tell apart."
    elif settings.method == "open":
        remedy = "Check --m, and add --pulses where recruits arrived."
    else:
        remedy = (
            "If recruits arrived, use --method open with --pulses, or fit only later --periods."
        )
    how = "any faster than M explains" if settings.method == "open" else "as the catch mounts"
    return f"The catch rate does not fall {how}, so the stock cannot be estimated. {remedy}"


def _add_depletion_check(result: Result, fit: DepletionFit, abundance: Abundance) -> None:
    escapement = abundance.escapement.value
    n0 = abundance.arrivals.take(0)
    points = len(fit.residual)
    taken = f"Fishing took {1 - escapement:.0%} of the stock"
    if (abundance.numbers.value <= 0).any():
        message = (
            "The fitted stock is smaller than the catch taken from it, so catchability cannot have "
            "been constant. Try another --method or other --periods."
        )
        result.add_check("depletion", "fail", message)
    elif fit.q_interval.lower <= 0:
        if n0.interval.lower > 0:
            outcome = "has no upper limit. Rely on its lower limit, and refit"
        else:
            outcome = "has no limits. All that is sure is that it held the catch. Refit"
        message = (
            f"Over {points} periods the fall in catch rate could be chance, so the stock "
            f"{outcome} when more periods are in."
        )
        result.add_check("depletion", "warn", message)
    elif escapement > 0.8:
        message = f"{taken}, too little for a firm estimate. Refit when more periods are in."
        result.add_check("depletion", "warn", message)
    elif fit.df < 3:
        message = (
            f"{taken}, but {points} catch rates are too few to judge the fit. "
            "Refit when more are in, or load shorter periods."
        )
        result.add_check("depletion", "warn", message)
    elif n0.interval.upper > 2 * n0.value:
        message = (
            f"{taken}, but the catch rates are so scattered that the stock could be over twice as "
            "large. Rely on its lower limit, and refit when more periods are in."
        )
        result.add_check("depletion", "warn", message)
    else:
        result.add_check("depletion", "pass", f"{taken}.")


def _add_pulse_check(result: Result, name: str, period: int, pulse: Estimate) -> None:
    if pulse.interval.lower > 0:
        return
    remedy = "Move it, or drop it from --pulses."
    if pulse.value < 0:
        result.add_check(name, "fail", f"The pulse in period {period} is negative. {remedy}")
    else:
        result.add_check(name, "warn", f"The pulse in period {period} could be zero. {remedy}")


def add_m_check(result: Result, fit: DepletionFit, highest_m: float) -> None:
    """Tell `result` whether a `fit` has determined M, which was sought from 0 to `highest_m`."""
    on_a_bound = not 1e-6 < fit.m / highest_m < 1 - 1e-6
    m_is_loose = fit.m_interval.lower < fit.m / 2
    q_is_loose = fit.q <= 0 or fit.q < 4 * fit.q_interval.se
    if on_a_bound or m_is_loose or q_is_loose:
        message = (
            "These data cannot tell natural deaths from catches, so M and the stock are not "
            "determined. Give --m, and compare a range of values."
        )
        result.add_check("m", "warn", message)
    else:
        result.add_check("m", "pass", f"M was estimated as {fit.m:.3g} a period.")


def add_residuals_check(result: Result, fit: DepletionFit, periods: Array, on_logs: bool) -> None:
    """Whether neighbouring residuals are alike. Ones that alternate do no harm, and pass.

    Args:
        result: Gets the check.
        fit: With its residuals.
        periods: That of each residual.
        on_logs: Whether they are logarithms.
    """
    size = 1.0 if on_logs else max(np.abs(fit.fitted).mean(), fit.sigma)
    lag_one = autocorrelation(fit.residual / size, periods)
    more_than_rounding = fit.sigma > 1e-6 * size
    if lag_one.correlation > lag_one.limit and more_than_rounding:
        greatest_rise = periods[np.argmax(np.diff(fit.residual)) + 1]
        message = (
            f"Neighbouring residuals are alike (r = {lag_one.correlation:.2f}), so the intervals "
            "are too narrow. Look for a missed pulse or a change of grounds; "
            f"they rise most in period {greatest_rise}."
        )
        result.add_check("residuals", "warn", message)
    else:
        result.add_check("residuals", "pass", "Neighbouring residuals show no pattern.")


def add_recruits_check(result: Result, fit: Fitted, periods: Array) -> None:
    """Warn in `result` if the catch rates of a `fit`, in these `periods`, step up."""
    place = step_up(fit)
    if place is not None:
        message = (
            f"The catch rate steps up in period {periods[place]}, as if recruits arrived, which "
            f"inflates the starting stock. Try --method open with --m and {periods[place]} among "
            "the --pulses."
        )
        result.add_check("recruits", "warn", message)
