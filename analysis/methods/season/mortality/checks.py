"""Whether Z, the cohort analysis, M and the line of F on effort can be believed."""

from __future__ import annotations

import numpy as np

from analysis.contract.model import Array
from analysis.contract.result import Result
from analysis.methods.season.mortality.decline import CatchRates
from analysis.methods.season.mortality.equations import Cohort, cohort_analysis, total_mortality
from analysis.methods.season.periods.wording import name_periods
from analysis.stats.influence import Fitted, add_influence_check, fitted_line, step_up
from analysis.stats.regression import Line, Regression, fit_line, varies

_ENOUGH_POINTS = 5  # on a line
_MATERIAL = 0.2  # a difference in M, as a share of it
_LEAST_STEP = 0.02  # in ln(catch rate)


def add_decline_check(result: Result, decline: Line, periods: Array, log_rate: Array) -> None:
    """Whether the catch rate falls steadily enough to give Z.

    Args:
        result: Gets the check.
        decline: The line of `log_rate` on `periods`.
        periods: Those that were fitted.
        log_rate: ln(catch rate) in each.
    """
    r = decline.correlation
    span = name_periods(periods)
    peak = int(np.argmax(log_rate))
    option = "--periods"
    if 0 < peak < len(periods) - 2:
        option = f"--periods {periods[peak]}-{periods[-1]}"
    remedy = f"Choose the periods after recruitment ends with {option}, or give --z."

    if decline.slope >= 0:
        finding = f"The catch rate does not fall over {span}, so it gives no Z."
        result.add_check("z", "fail", f"{finding} {remedy}")
    elif not decline.significant:
        finding = f"The fall in catch rate could be chance (r = {r:.2f})."
        result.add_check("z", "warn", f"{finding} {remedy}")
    elif log_rate[peak] - log_rate[0] > np.log(1.5):
        finding = f"The catch rate rises until period {periods[peak]}, which lowers Z."
        result.add_check("z", "warn", f"{finding} {remedy}")
    elif decline.n < _ENOUGH_POINTS:
        finding = f"Z rests on only {decline.n} catch rates."
        result.add_check("z", "warn", f"{finding} Load more periods, or widen --periods.")
    else:
        result.add_check("z", "pass", f"The catch rate falls over {span} (r = {r:.2f}).")


def add_scatter_check(result: Result, decline: Line) -> None:
    """Warn in `result` if a geometric-mean `decline` is much steeper than least squares."""
    if -0.95 < decline.correlation < 0:
        least_squares_z = decline.slope * decline.correlation
        message = (
            "With this much scatter the geometric-mean Z is too high; "
            f"least squares gives {least_squares_z:.3g}. Compare --regression ols."
        )
        result.add_check("regression", "warn", message)


def add_cohort_check(
    result: Result, cohort: Cohort, catch: Array, *, m: float, final_f: float, stated: bool
) -> None:
    """How far a cohort analysis rests on its final F and on Pope's approximation.

    Args:
        result: Gets the check.
        cohort: The analysis.
        catch: What it was made from.
        m: Its natural mortality (1/period).
        final_f: Its final F (1/period).
        stated: Whether that was given, rather than worked out from Z.
    """
    halved = cohort_analysis(catch, m, final_f / 2)
    rise = float(halved.numbers[0] / cohort.numbers[0] - 1)
    finding = f"Halving the final F of {final_f:.3g} raises the starting stock by {rise:.0%}."
    if not stated:
        message = f"The final F was set so that mean F = Z − M. {finding} Compare a --final-f."
        result.add_check("cohort", "warn", message)
    elif m > 0.3 or cohort.f.max() > 1.2:
        message = "Pope's approximation needs M under 0.3 and F under 1.2. Use shorter periods."
        result.add_check("cohort", "warn", message)
    elif rise > 0.25:
        result.add_check("cohort", "warn", f"{finding} Compare other values.")
    else:
        result.add_check("cohort", "pass", finding)


def add_stated_m_check(result: Result, *, m: float, mean_f: float, z: float, z_se: float) -> None:
    """Warn in `result` if `m` + `mean_f` is far from `z`, whose standard error is `z_se`."""
    if abs(z - m - mean_f) > max(0.2 * abs(z), 2 * z_se):
        message = (
            f"Z is {z:.3g}, but --m and the mean F add up to {m + mean_f:.3g}. "
            "Check --m, the F values and --periods."
        )
        result.add_check("m", "warn", message)


def add_estimated_m_check(
    result: Result, *, m: float, lower: float, z: float, mean_f: float
) -> None:
    """Tell `result` whether `m`, which is `z` − `mean_f`, and its `lower` limit are above zero."""
    finding = f"M is Z less the mean F: {z:.3g} − {mean_f:.3g}."
    if m < 0:
        remedy = "Choose other --periods, or give --m."
        result.add_check("m", "fail", f"{finding} It cannot be negative. {remedy}")
    elif lower <= 0:
        remedy = "Its interval reaches zero, so try a range of --m in later runs."
        result.add_check("m", "warn", f"{finding} {remedy}")
    else:
        result.add_check("m", "pass", finding)


def add_steady_f_check(result: Result, rates: CatchRates, unfished: Line, m: float) -> None:
    """Warn in `result` if `m`, from Z − mean F, is not that of the `rates`' `unfished` line."""
    other_m, interval = total_mortality(unfished)
    if abs(m - other_m) <= max(_MATERIAL * abs(other_m), interval.se):
        return
    absent = rates.season.period[rates.span & rates.season.absent]
    assumed = f", with none in {name_periods(absent)}," if len(absent) else ""
    message = (
        f"Z less the mean F is {m:.3g}, but allowing for the F of each period{assumed} gives an M "
        f"of {other_m:.3g} ({interval.lower:.3g} to {interval.upper:.3g}). The first holds only if "
        "F is steady and the catch rates lie close to a line. Give --decline cumulative-f."
    )
    result.add_check("decline", "warn", message)


def add_line_check(result: Result, line: Line) -> None:
    """Tell `result` whether F rises clearly with effort along this `line`."""
    finding = f"F and effort have r = {line.correlation:.2f} over {line.n} periods."
    remedy = "Check the effort and directed_percent, or choose other --line-periods."
    if line.slope <= 0:
        result.add_check("line", "fail", f"{finding} F does not rise with effort. {remedy}")
    elif not line.significant or line.n < _ENOUGH_POINTS:
        result.add_check("line", "warn", f"{finding} That is too little to rely on. {remedy}")
    else:
        result.add_check("line", "pass", finding)


def screen_decline(
    result: Result, periods: Array, log_rate: Array, regression: Regression, rate: str = "Z"
) -> None:
    """Warn in `result` if the `rate` at which `log_rate` falls rests on a few `periods`."""

    def refit(places: Array) -> Fitted:
        x, y = periods[places], log_rate[places]
        line = fit_line(x, y, regression)
        return fitted_line(line, x, y, {rate: total_mortality(line)})

    whole = refit(np.arange(len(periods)))
    if whole.sum_of_squares < 1e-12:
        return  # the residuals are only rounding
    add_influence_check(
        result,
        "influence_z",
        whole,
        refit,
        describe=lambda place: f"the catch rate of period {periods[place]}",
        remedy="Check the catch and effort there, or name the other periods in --periods.",
    )


def add_recruits_check(result: Result, rates: CatchRates, f: Array) -> None:
    """Warn in `result` if the catch `rates` step up by more than a lull in fishing explains.

    Args:
        result: Gets the check.
        rates: Those that were fitted.
        f: As loaded for each period. If any is unknown, F is taken to go with effort.
    """
    periods, log_rate = rates.periods, rates.log_rate
    columns = [np.ones(len(periods)), periods - periods.mean()]
    cumulative_f, cumulative_effort = rates.so_far(f), rates.so_far(rates.season.effort)
    if np.isfinite(cumulative_f).all():
        log_rate = log_rate + cumulative_f
    elif np.isfinite(cumulative_effort).all() and varies(
        np.diff(cumulative_effort) / np.diff(periods)
    ):
        columns.append(cumulative_effort / cumulative_effort[-1])
    design = np.column_stack(columns)
    residual = log_rate - design @ np.linalg.lstsq(design, log_rate)[0]
    if np.ptp(residual) < _LEAST_STEP:
        return
    place = step_up(Fitted({}, residual, design))
    if place is not None:
        message = (
            f"The catch rate steps up in period {periods[place]}, as if recruits arrived, which "
            f"lowers Z. Compare --periods {periods[place]}-{periods[-1]}."
        )
        result.add_check("recruits", "warn", message)


def screen_line(
    result: Result, periods: Array, effort: Array, f: Array, regression: Regression
) -> None:
    """Warn in `result` if the line of `f` on `effort` rests on a few of these `periods`."""

    def refit(places: Array) -> Fitted:
        line = fit_line(effort[places], f[places], regression)
        answers = {"q": (line.slope, line.slope_interval)}
        return fitted_line(line, effort[places], f[places], answers)

    add_influence_check(
        result,
        "influence_line",
        refit(np.arange(len(periods))),
        refit,
        describe=lambda place: f"the F and effort of period {periods[place]}",
        remedy="Check them, or name the other periods in --line-periods.",
    )
