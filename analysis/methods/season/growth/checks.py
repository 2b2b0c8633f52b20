"""Whether a growth curve can be believed."""

from __future__ import annotations

from analysis.contract.result import Result
from analysis.methods.season.growth.estimation import CurveFit, lacks_the_young
from analysis.methods.season.growth.inputs import Sample
from analysis.stats.residuals import runs_test


def add_curve_checks(result: Result, fit: CurveFit) -> None:
    """Tell `result` whether `fit` levels off, is precise, and leaves residuals with no pattern."""
    _add_asymptote_check(result, fit)
    _add_precision_check(result, fit)
    _add_residuals_check(result, fit)


def add_counts_check(result: Result, sample: Sample) -> None:
    """Tell `result` what the counts of a `sample` were taken to mean."""
    finding = (
        f"{len(sample.x):,} rows were weighted by their counts, {sample.animals:,.10g} in all."
    )
    if sample.are_means:
        reading = "They were taken as means, so the errors come from the scatter among the rows."
    else:
        reading = "The errors hold if those are the numbers measured, and not raised numbers."
    result.add_check("counts", "pass", f"{finding} {reading}")


def _add_asymptote_check(result: Result, fit: CurveFit) -> None:
    reached = fit.curve.length(fit.by_age.x)[-1] / fit.curve.linf
    finding = f"The oldest age reaches {reached:.0%} of L∞."
    if reached >= 0.75:
        result.add_check("asymptote", "pass", finding)
        return
    if lacks_the_young(fit.by_age):
        remedy = (
            "The ages span little growth, so L∞ and K are extrapolations. Load younger animals."
        )
    else:
        remedy = (
            "The lengths have not levelled off, so L∞ and K are extrapolations. Load older animals."
        )
    result.add_check("asymptote", "fail" if reached < 0.5 else "warn", f"{finding} {remedy}")


def _add_precision_check(result: Result, fit: CurveFit) -> None:
    curve, intervals = fit.curve, fit.intervals
    linf_se, k_se = intervals["linf"].se, intervals["k"].se
    if intervals["k"].lower <= 0 or linf_se > 0.2 * curve.linf:
        message = (
            f"The standard errors are {linf_se / curve.linf:.0%} of L∞ and {k_se / curve.k:.0%} "
            "of K. Load more sizes, above all of the youngest and oldest."
        )
        result.add_check("precision", "warn", message)
    elif fit.df < 3:
        message = f"Three parameters rest on {fit.df + 3:g} lengths. Load more sizes."
        result.add_check("precision", "warn", message)


def _add_residuals_check(result: Result, fit: CurveFit) -> None:
    residual = fit.by_age.mean - fit.curve.length(fit.by_age.x)
    if runs_test(residual / fit.curve.linf) < 0.01:
        message = (
            "The residuals run in stretches of one sign, so the curve may not suit this growth. "
            "Look at them in the report, and prefer observed weights."
        )
        result.add_check("residuals", "warn", message)
