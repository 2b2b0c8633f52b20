"""Whether a production fit can be believed, and what to try if not. Each adds to a `result`."""

from __future__ import annotations

import numpy as np

from analysis.contract.model import Array
from analysis.contract.result import Result, Status
from analysis.methods.production.assessment import Assessment
from analysis.methods.production.bootstrap import Bootstrap
from analysis.methods.production.likelihood import Evaluation
from analysis.methods.production.parameters import DECLINES, LN_R, NAMES, P
from analysis.methods.production.profiles import cutoff
from analysis.methods.production.retrospective import Retrospective
from analysis.methods.production.search import Search
from analysis.stats.profiles import Profile
from analysis.stats.residuals import autocorrelation, furthest_outlier, runs_test
from warehouse.errors import listed

RHO_BAND = (-0.15, 0.20)  # usual for long-lived stocks
HIGH_HARVEST_RATE = 0.8  # few fleets can take more of a stock in one year
PLAUSIBLE_R = (0.015, 1.5)  # from the least resilient fish to the most (Froese et al. 2017)
LEAST_SIGMA = 0.01  # no index measures a stock to within 1%
OUTLIER_LEVEL = 0.01  # for the largest of an index's residuals
_CONSTRAIN = "Add a longer index with contrast, or constrain the fit with --r-bounds or --msy."
_PATTERN = (
    "Try another --shape, --initial-depletion estimate, or a catchability or productivity decline."
)


def check_convergence(result: Result, found: Search) -> None:
    """Whether the best fit that the search `found` is at a minimum."""
    if found.best.converged[0]:
        result.add_check("convergence", "pass", "The optimiser reached a minimum.")
    else:
        message = f"The optimiser stopped short of a minimum. {_CONSTRAIN}"
        result.add_check("convergence", "fail", message)


def check_starts(result: Result, assessment: Assessment, found: Search) -> None:
    """Whether the starts of the search `found` one optimum."""
    best, every = found.best, found.every
    starts = len(every.nll)
    elsewhere = np.abs(every.theta - best.theta).max(axis=0) > 0.1
    almost_as_good = every.converged & (every.nll - best.nll[0] < cutoff(assessment))
    agreeing = int((~elsewhere).sum())

    agreed = f"{agreeing} of {starts} starts reached this optimum"
    if (elsewhere & almost_as_good).any():
        message = f"{agreed}, and another fits almost as well. {_CONSTRAIN}"
        result.add_check("starts", "warn", message)
    elif agreeing < min(2, starts):
        message = f"Only {agreed}, so a better one may have been missed. {_CONSTRAIN}"
        result.add_check("starts", "warn", message)
    else:
        result.add_check("starts", "pass", f"{agreed}, and no other came close.")


def check_bounds(result: Result, assessment: Assessment, theta: Array) -> None:
    """Whether any estimate in `theta` is on a bound. It fails unless the user chose that."""
    problem = assessment.problem
    findings = []
    all_chosen = True
    for row in problem.free:
        for side, bound in (("lower", problem.lower), ("upper", problem.upper)):
            if abs(theta[row, 0] - bound[row, 0]) >= 1e-6:
                continue
            findings.append(f"{NAMES[row]} is on its {side} bound")
            users_bound = row == LN_R and assessment.settings.r_bounds is not None
            no_decline = row in DECLINES.values() and side == "lower"
            all_chosen &= users_bound or no_decline

    finding = f"{' and '.join(findings)}: the bound sets it, not the data."
    if not findings:
        result.add_check("bounds", "pass", "No estimate is on a bound.")
    elif all_chosen:
        advice = "Widen --r-bounds, or drop a decline of zero, to see how much that matters."
        result.add_check("bounds", "warn", f"{finding} {advice}")
    else:
        result.add_check("bounds", "fail", f"{finding} {_CONSTRAIN}")


def check_biomass(result: Result, assessment: Assessment, fit: Evaluation) -> None:
    """Whether the stock of the `fit` could have given its catches."""
    years = assessment.years[:-1]
    harvest_rate = assessment.problem.catch / fit.trajectory.biomass[:-1, 0]
    exhausted = years[fit.trajectory.shortfall[1:, 0] > 0]
    exceeded = years[harvest_rate > 1]
    if len(exhausted):
        finding = f"The catch of {listed(exhausted)} exhausts the fitted stock."
        result.add_check("biomass", "fail", f"{finding} Check its units, or raise --msy.")
    elif len(exceeded):
        finding = f"The catch exceeds the start-of-year biomass in {listed(exceeded)}."
        result.add_check("biomass", "warn", f"{finding} Try lower --r-bounds.")
    elif harvest_rate.max() > HIGH_HARVEST_RATE:
        message = (
            f"The catch of {years[harvest_rate.argmax()]} is {harvest_rate.max():.0%} of the "
            "fitted biomass, so the fitted stock may be too small. Try lower --r-bounds."
        )
        result.add_check("biomass", "warn", message)
    else:
        finding = f"The largest catch is {harvest_rate.max():.0%} of its year's biomass."
        result.add_check("biomass", "pass", finding)


def check_shape(result: Result, theta: Array) -> None:
    """Whether the production curve of `theta` has a maximum."""
    p = theta[P, 0]
    if p <= -1:
        message = (
            f"With p = {p:.3g} production has no maximum, so there is no MSY. "
            "Use --shape schaefer or fox, or fix the shape with --p."
        )
        result.add_check("msy", "fail", message)


def check_determined(result: Result, assessment: Assessment, profiles: dict[str, Profile]) -> None:
    """Whether the `profiles` are closed. It fails if the stock could be any size larger."""
    status: Status = "warn"
    findings = []
    for name, profile in profiles.items():
        lower, upper = profile.interval.lower, profile.interval.upper
        if np.isnan(lower) and np.isnan(upper):
            findings.append(f"{name} has no limit")
        elif np.isnan(lower):
            findings.append(f"{name} has no lower limit")
        elif np.isnan(upper):
            findings.append(f"{name} has no upper limit")
        elif name in ("r", "k") and upper > 10 * lower:
            findings.append(f"{name} may be anywhere from {lower:.3g} to {upper:.3g}")
        if name in ("k", "msy") and np.isnan(upper):
            status = "fail"
        if name == "r" and np.isnan(lower) and not assessment.settings.r_bounds:
            status = "fail"  # the catches may only have mined a stock that does not grow

    if findings:
        message = f"Within its bounds and at 95%, {'; '.join(findings)}. {_CONSTRAIN}"
        if assessment.settings.initial_depletion == 1:
            message += " If the stock was fished before the first year, give --initial-depletion."
        result.add_check("determined", status, message)
    else:
        message = "The data bound every estimated parameter on both sides."
        result.add_check("determined", "pass", message)


def check_growth_rate(result: Result, assessment: Assessment) -> None:
    """Warn of an r that no fish is known to have, unless the user bounded it."""
    low, high = PLAUSIBLE_R
    r = result.value("r")
    if not low <= r <= high and not assessment.settings.r_bounds:
        message = (
            f"r is {r:.3g}, outside the {low} to {high} that fish stocks show. "
            "Give --r-bounds that suit the species, or try --initial-depletion."
        )
        result.add_check("growth_rate", "warn", message)


def check_sigma(result: Result, assessment: Assessment, fit: Evaluation) -> None:
    """Whether an index without CVs is matched by the `fit` too closely to be believed."""
    for index, own in enumerate(assessment.problem.indices):
        if assessment.problem.known_variance[own].any():
            continue
        name = assessment.of_index("sigma", index)
        sigma = np.sqrt(fit.extra_variance[index, 0])
        of_index = f'σ of "{assessment.index_names[index]}"'
        if sigma < LEAST_SIGMA:
            message = (
                f"{of_index} is {sigma:.2g}, so it alone sets the fit, and the intervals are too "
                "narrow. It may be a model's output, or too short. Load its CVs and add --use-cv, "
                "or leave it out of --index."
            )
            result.add_check(name, "fail", message)
        elif fit.residual[own, 0].std() < sigma * (1 - 1e-6):
            message = (
                f"{of_index} is held at {sigma:.2g}, as {own.stop - own.start} values are too few "
                "to show that it is less. To weight it otherwise, load its CVs and add --use-cv."
            )
            result.add_check(name, "warn", message)


def check_outliers(result: Result, assessment: Assessment, fit: Evaluation) -> None:
    """Warn of an index value that is far further from the `fit` than the others."""
    problem = assessment.problem
    for index, own in enumerate(problem.indices):
        residual = fit.residual[own, 0]
        spread = np.sqrt(problem.known_variance[own] + fit.extra_variance[index, 0])
        place = furthest_outlier(residual / spread, OUTLIER_LEVEL)
        if place is not None and abs(residual[place]) > np.log(1.5):
            year = assessment.years[problem.year[own][place]]
            message = (
                f'"{assessment.index_names[index]}" in {year} '
                f"is {np.exp(residual[place]):.2g} times its fitted value. Check it, or load that "
                "year as blank to see the fit without it."
            )
            result.add_check(assessment.of_index("outlier", index), "warn", message)


def check_reference_points(result: Result, assessment: Assessment) -> None:
    """Say which reference points are which, if a decline in productivity has moved them."""
    if "productivity" not in assessment.settings.declines:
        return
    before, now = result.value("msy"), result.value("current_msy")
    if now < 0.99 * before:
        message = (
            f"The decline takes MSY from {before:.4g} t to {now:.4g} t. B/Bmsy and F/Fmsy are "
            "against the reduced values, and MSY, Bmsy, Fmsy and depletion are from before it. "
            "Use the current MSY unless the stock is expected to recover."
        )
        result.add_check("reference_points", "warn", message)


def check_residuals(result: Result, assessment: Assessment, fit: Evaluation) -> None:
    """Whether each index's residuals from the `fit` look random."""
    for index, own in enumerate(assessment.problem.indices):
        residual = fit.residual[own, 0]
        residuals = f'the residuals of "{assessment.index_names[index]}"'

        name = assessment.of_index("runs_test", index)
        p_value = runs_test(residual)
        if p_value < 0.05:
            message = f"The signs of {residuals} are not random (p = {p_value:.2g}). {_PATTERN}"
            result.add_check(name, "warn", message)
        else:
            message = f"The signs of {residuals} look random (p = {p_value:.2f})."
            result.add_check(name, "pass", message)

        name = assessment.of_index("autocorrelation", index)
        serial = autocorrelation(residual, assessment.problem.year[own])
        finding = f"From year to year {residuals} correlate at {serial.correlation:.2f}"
        if serial.significant:
            message = f"{finding}, so the intervals may be too narrow. {_PATTERN}"
            result.add_check(name, "warn", message)
        else:
            result.add_check(name, "pass", f"{finding}, within ±{serial.limit:.2f}.")


def check_retrospective(
    result: Result, assessment: Assessment, peeled: Retrospective | None
) -> None:
    """Whether the `peeled` fits agree with the whole one, and predict the years that they lack."""
    if peeled is None or not peeled.peels:
        message = (
            "No shortened series could be fitted. Set --peels above 0, or load a longer index."
        )
        result.add_check("mohn_rho", "warn", message)
        result.add_check("mase", "warn", message)
        return
    _check_mohn_rho(result, peeled)
    _check_mase(result, assessment, peeled)


def _check_mohn_rho(result: Result, peeled: Retrospective) -> None:
    low, high = RHO_BAND
    finding = f"Mohn's rho of biomass is {peeled.mohn_rho:.2f} over {len(peeled.peels)} peels"
    left_out = ""
    if peeled.failed:
        left_out = f" Peels ending in {listed(peeled.failed)} did not converge, and are left out."

    if all(peel.on_bound for peel in peeled.peels):
        message = (
            f"{finding}, but every peel is on a bound, so the retrospective pattern cannot be "
            f"judged.{left_out} See the check on bounds, or widen --r-bounds."
        )
        result.add_check("mohn_rho", "warn", message)
    elif not low <= peeled.mohn_rho <= high:
        advice = "Look for a change in catchability or productivity in the last years."
        message = f"{finding}, outside {low} to {high}.{left_out} {advice}"
        result.add_check("mohn_rho", "warn", message)
    elif peeled.failed:
        result.add_check("mohn_rho", "warn", f"{finding}.{left_out} Try fewer --peels.")
    else:
        result.add_check("mohn_rho", "pass", f"{finding}.")


def _check_mase(result: Result, assessment: Assessment, peeled: Retrospective) -> None:
    if not peeled.mase:
        message = (
            "No index changes between two adjacent years of the peels, so there is no MASE. "
            "Try more --peels."
        )
        result.add_check("mase", "warn", message)
    for index, mase in peeled.mase.items():
        name = assessment.of_index("mase", index)
        predicted = assessment.index_names[index]
        finding = f'MASE is {mase:.2f}: a year ahead, the model predicts "{predicted}"'
        if mase < 1:
            result.add_check(name, "pass", f"{finding} better than last year's value does.")
        else:
            advice = f"Keep projections short. {_PATTERN}"
            message = f"{finding} no better than last year's value does. {advice}"
            result.add_check(name, "warn", message)


def check_bootstrap(result: Result, assessment: Assessment, draws: Bootstrap) -> None:
    """Whether enough of the `draws` converged within their bounds for the intervals to hold."""
    total = assessment.settings.bootstrap
    kept = len(draws.replicates)
    without_msy = int(np.isnan(draws.quantities.estimates["msy"]).sum())
    finding = (
        f"{total - kept} of {total} replicates did not converge and were left out; "
        f"{draws.on_bound} are on a bound"
    )
    if without_msy:
        finding += f"; {without_msy} have no MSY"

    unusable = (total - kept + without_msy) / total
    if unusable > 0.05 or draws.on_bound > 0.1 * total:
        message = f"{finding}, so the intervals may be too narrow. {_CONSTRAIN}"
        result.add_check("bootstrap", "fail" if unusable > 0.25 else "warn", message)
    elif kept < 200:
        message = f"{finding}. So few give rough intervals: try --bootstrap 1000."
        result.add_check("bootstrap", "warn", message)
    else:
        result.add_check("bootstrap", "pass", f"{finding}.")
