"""Whether a production fit can be believed, and what to try if not."""

from __future__ import annotations

import numpy as np

from analysis.contract.model import Array
from analysis.contract.result import Result, Status
from analysis.methods.production.dynamics import LN_R, P
from analysis.methods.production.likelihood import Evaluation
from analysis.methods.production.optimise import Optima
from analysis.methods.production.profiles import Profile, cutoff
from analysis.methods.production.resampling import Bootstrap, Retrospective
from analysis.methods.production.setup import Setup
from analysis.stats.residuals import lag_one, runs_test
from warehouse.errors import listed

RHO_BAND = (-0.15, 0.20)  # usual for long-lived stocks
_CONSTRAIN = "Add a longer index with contrast, or constrain the fit with --r-bounds or --msy."
_PATTERN = (
    "Try another --shape, --initial-depletion estimate, or a catchability or productivity decline."
)


def check_optimum(
    result: Result, setup: Setup, best: Optima, every: Optima, fit: Evaluation
) -> None:
    if best.converged[0]:
        result.add_check("convergence", "pass", "The optimiser reached a minimum.")
    else:
        result.add_check(
            "convergence", "fail", f"The optimiser stopped short of a minimum. {_CONSTRAIN}"
        )
    _check_starts(result, setup, best, every)
    _check_bounds(result, setup, best.theta[:, 0])
    harvest = setup.problem.catch / fit.path.biomass[:-1, 0]
    if len(years := setup.years[:-1][fit.path.shortfall[1:, 0] > 0]):
        message = f"The catch of {listed(years)} exhausts the fitted stock. Check its units, or raise --msy."
        result.add_check("biomass", "fail", message)
    elif len(years := setup.years[:-1][harvest > 1]):
        message = (
            f"The catch exceeds the start-of-year biomass in {listed(years)}. Try lower --r-bounds."
        )
        result.add_check("biomass", "warn", message)
    else:
        result.add_check(
            "biomass", "pass", f"The largest catch is {harvest.max():.0%} of its year's biomass."
        )
    if best.theta[P, 0] <= -1:
        result.add_check(
            "msy",
            "fail",
            f"With p = {best.theta[P, 0]:.3g} production has no maximum, so there is no MSY. "
            "Use --shape schaefer or fox, or fix the shape with --p.",
        )


def _check_starts(result: Result, setup: Setup, best: Optima, every: Optima) -> None:
    rise = every.nll - best.nll[0]
    elsewhere = np.abs(every.theta - best.theta).max(axis=0) > 0.1
    agreed = f"{(~elsewhere).sum()} of {len(rise)} starts reached this optimum"
    if (elsewhere & every.converged & (rise < cutoff(setup))).any():
        result.add_check(
            "starts", "warn", f"{agreed}, and another fits almost as well. {_CONSTRAIN}"
        )
    elif (~elsewhere).sum() < min(2, len(rise)):
        result.add_check(
            "starts", "warn", f"Only {agreed}, so a better one may have been missed. {_CONSTRAIN}"
        )
    else:
        result.add_check("starts", "pass", f"{agreed}, and no other came close.")


def _check_bounds(result: Result, setup: Setup, theta: Array) -> None:
    problem = setup.problem
    sides = {"lower": problem.lower[:, 0], "upper": problem.upper[:, 0]}
    hit = [
        (row, side)
        for row in problem.free
        for side in sides
        if abs(theta[row] - sides[side][row]) < 1e-6
    ]
    if not hit:
        result.add_check("bounds", "pass", "No estimate is on a bound.")
        return
    said = " and ".join(f"{setup.parameter(row)} is on its {side} bound" for row, side in hit)
    chosen = all(
        (row == LN_R and setup.settings.r_bounds) or (row > P and side == "lower")
        for row, side in hit
    )
    advice = (
        "Widen --r-bounds, or drop a decline of zero, to see how much that matters."
        if chosen
        else _CONSTRAIN
    )
    result.add_check(
        "bounds", "warn" if chosen else "fail", f"{said}: the bound sets it, not the data. {advice}"
    )


def check_determined(result: Result, setup: Setup, profiles: list[Profile]) -> None:
    """Open intervals fail where they leave the stock's size unknown, or a parameter wholly so."""
    status: Status = "pass"
    said = []
    for each in profiles:
        if each.lower is not None and each.upper is not None:
            if each.name in ("r", "k") and each.upper > 10 * each.lower:
                said.append(
                    f"{each.name} may be anywhere from {each.lower:.3g} to {each.upper:.3g}"
                )
            continue
        both = each.lower is None and each.upper is None
        said.append(
            f"{each.name} has no {'' if both else 'lower ' if each.lower is None else 'upper '}limit"
        )
        assumed = each.name == "r" and setup.settings.r_bounds
        if (both and each.name == "r" and not assumed) or (
            each.name in ("k", "msy") and each.upper is None
        ):
            status = "fail"
    if not said:
        result.add_check(
            "determined", "pass", "The data bound every estimated parameter on both sides."
        )
        return
    message = f"Within its bounds and at 95%, {'; '.join(said)}. {_CONSTRAIN}"
    result.add_check("determined", "fail" if status == "fail" else "warn", message)


def check_reference_points(result: Result, setup: Setup) -> None:
    if "productivity" in setup.settings.declines and result.value(
        "current_msy"
    ) < 0.99 * result.value("msy"):
        message = (
            f"The decline takes MSY from {result.value('msy'):.4g} t to {result.value('current_msy'):.4g} t. b_bmsy "
            "and f_fmsy are against the reduced values, and msy, bmsy, fmsy and depletion are from before it. "
            "Use current_msy unless the stock is expected to recover."
        )
        result.add_check("reference_points", "warn", message)


def check_residuals(result: Result, setup: Setup, fit: Evaluation) -> None:
    for index, span in enumerate(setup.problem.spans):
        residual, of = fit.residual[span, 0], f'the residuals of "{setup.names[index]}"'
        chance = runs_test(residual)
        name = setup.named("runs_test", index)
        if chance < 0.05:
            result.add_check(
                name, "warn", f"The signs of {of} are not random (p = {chance:.2g}). {_PATTERN}"
            )
        else:
            result.add_check(name, "pass", f"The signs of {of} look random (p = {chance:.2f}).")
        correlation, limit = lag_one(residual, setup.problem.year[span])
        name, said = (
            setup.named("autocorrelation", index),
            f"From year to year {of} correlate at {correlation:.2f}",
        )
        if abs(correlation) > limit:
            result.add_check(
                name, "warn", f"{said}, so the intervals may be too narrow. {_PATTERN}"
            )
        else:
            result.add_check(name, "pass", f"{said}, within ±{limit:.2f}.")


def check_retrospective(result: Result, setup: Setup, retro: Retrospective | None) -> None:
    if retro is None or not retro.last_years:
        for name in ("mohn_rho", "mase"):
            message = (
                "No shortened series could be fitted. Set --peels above 0, or load a longer index."
            )
            result.add_check(name, "warn", message)
        return
    said = f"Mohn's rho of biomass is {retro.rho:.2f} over {len(retro.last_years)} peels"
    left_out = (
        f" Peels ending in {listed(retro.failed)} did not converge, and are left out."
        * bool(retro.failed)
    )
    if not RHO_BAND[0] <= retro.rho <= RHO_BAND[1]:
        advice = "Look for a change in catchability or productivity in the last years."
        result.add_check(
            "mohn_rho",
            "warn",
            f"{said}, outside {RHO_BAND[0]} to {RHO_BAND[1]}.{left_out} {advice}",
        )
    else:
        advice = " Try fewer --peels." * bool(retro.failed)
        result.add_check(
            "mohn_rho", "warn" if retro.failed else "pass", f"{said}.{left_out}{advice}"
        )
    if not retro.mase:
        message = "No index changes between two adjacent years of the peels, so there is no MASE. Try more --peels."
        result.add_check("mase", "warn", message)
    for index, mase in retro.mase.items():
        said = f'MASE is {mase:.2f}: a year ahead, the model predicts "{setup.names[index]}"'
        if mase < 1:
            result.add_check(
                setup.named("mase", index), "pass", f"{said} better than last year's value does."
            )
        else:
            message = (
                f"{said} no better than last year's value does. Keep projections short. {_PATTERN}"
            )
            result.add_check(setup.named("mase", index), "warn", message)


def check_bootstrap(result: Result, setup: Setup, draws: Bootstrap) -> None:
    total, kept = setup.settings.bootstrap, len(draws.replicate)
    said = f"{total - kept} of {total} replicates did not converge and were left out; {draws.on_bound} are on a bound"
    if no_msy := int(np.isnan(draws.single["msy"]).sum()):
        said += f"; {no_msy} have no MSY"
    trouble = (total - kept + no_msy) / total
    if trouble > 0.05 or draws.on_bound > 0.1 * total:
        status: Status = "fail" if trouble > 0.25 else "warn"
        result.add_check(
            "bootstrap", status, f"{said}, so the intervals may be too narrow. {_CONSTRAIN}"
        )
    elif kept < 200:
        result.add_check(
            "bootstrap", "warn", f"{said}. So few give rough intervals: try --bootstrap 1000."
        )
    else:
        result.add_check("bootstrap", "pass", f"{said}.")
