"""The estimates, series and checks that come from a scan over efforts."""

from __future__ import annotations

import numpy as np

from analysis.contract.result import Result
from analysis.methods.monthly.scan import Scan, sustainable_peak
from analysis.methods.monthly.trajectories import project
from analysis.stats.draws import monte_carlo_se
from analysis.stats.intervals import Interval

_UNITS = {
    "risk": "probability",
    "yield": "t/year",
    "final_yield": "t/year",
    "spawning_biomass": "t",
    "depletion": "of pristine",
    "lowest_biomass": "t",
    "lowest_depletion": "of pristine",
}
_STATED_AT_JUDGED_EFFORT = ("risk", "depletion", "yield")
_MUCH_ADDED = 0.5  # by the floor on CPUE, as a share of the catch


def scenario_name(name: str, scenario: str) -> str:
    """An estimate's `name` in a `scenario`: "risk" for the fishery as it is, else "risk_open"."""
    return name if scenario == "closed" else f"{name}_{scenario}"


def add_advice(result: Result, scan: Scan, risk_target: float | None, unit: str) -> None:
    """Add each scenario's curves, and the efforts that they point to.

    Args:
        result: What to add them to.
        scan: It must include its judged effort.
        risk_target: The greatest probability that is acceptable, if one was given.
        unit: That of effort.
    """
    result.add_estimate("effort", scan.judged_effort, f"{unit}/month")
    for scenario in scan.patterns:
        _add_pattern(result, scan, scenario, unit)
        _add_curves(result, scan, scenario)
        _add_max_yield(result, scan, scenario, unit)
        _check_yield_peak(result, scan, scenario, unit)
        if risk_target is not None:
            _add_effort_at_target(result, scan, scenario, risk_target, unit)
            _check_target(result, scan, scenario, risk_target, unit)
    _add_risk_saved(result, scan)
    below = scan.below_max_yield()
    if below is not None:
        result.add_estimate("p_below_max_yield", below.value, "probability", below.interval)


def add_sustainable_yield(result: Result, scan: Scan, unit: str, *, refine: bool) -> None:
    """Add each scenario's greatest catch in the last year, once the stock has been fished down.

    Args:
        result: What to add it to.
        scan: Has the efforts tried.
        unit: That of effort.
        refine: Whether efforts between those may be tried.
    """
    for scenario, pattern in scan.patterns.items():
        effort, best = sustainable_peak(scan, scenario, refine=refine)
        name = scenario_name("sustainable_yield", scenario)
        result.add_estimate(name, best.value, "t/year", best.interval)
        result.add_estimate(f"effort_at_{name}", effort, f"{unit}/month")
        result.add_estimate(f"annual_effort_at_{name}", effort * pattern.sum(), f"{unit}/year")
        if scan.has_peaked(scenario) and not scan.has_peaked(scenario, "final_yield"):
            message = (
                f"The last year's catch has no clear peak, so {name} is only the greatest of the "
                "efforts tried. Give a --grid from 0 to higher efforts, or go by the risk."
            )
            result.add_check(scenario_name("sustainable_peak", scenario), "warn", message)
        if scenario == "closed":
            _add_floor_share(result, scan, effort)


def _add_floor_share(result: Result, scan: Scan, effort: float) -> None:
    """The floor on CPUE creates biomass whenever noise would take the stock under it."""
    outcomes = project(scan.stock, effort * scan.patterns["closed"][None], count_added=True)
    catch = np.median(outcomes.mean_catch)
    if not catch > 0:
        result.add_estimate("floor_share", None, "of the catch")
        return
    share = np.median(outcomes.mean_added) / catch
    result.add_estimate("floor_share", share, "of the catch")
    message = (
        "At the effort of the sustainable yield, the floor on CPUE adds biomass equal to "
        f"{abs(share):.0%} of the catch."
    )
    if share > _MUCH_ADDED:
        remedy = "The yield then rests on that rule more than on the data. Go by the risk."
        result.add_check("floor", "warn", f"{message} {remedy}")
    else:
        result.add_check("floor", "pass", message)


def _add_pattern(result: Result, scan: Scan, scenario: str, unit: str) -> None:
    pattern = scan.patterns[scenario]
    months = np.arange(1, 13)
    result.add_series("effort_pattern", pattern, "of peak effort", month=months, scenario=scenario)
    annual = scan.judged_effort * pattern.sum()
    result.add_estimate(scenario_name("annual_effort", scenario), annual, f"{unit}/year")


def _add_curves(result: Result, scan: Scan, scenario: str) -> None:
    efforts = scan.efforts
    judged = np.searchsorted(efforts, scan.judged_effort)
    for name, unit in _UNITS.items():
        curve = scan.curve(scenario, name)
        result.add_series(name, curve.value, unit, curve.interval, x=efforts, scenario=scenario)
        if name in _STATED_AT_JUDGED_EFFORT:
            point = curve.take(judged)
            result.add_estimate(scenario_name(name, scenario), point.value, unit, point.interval)


def _add_max_yield(result: Result, scan: Scan, scenario: str, unit: str) -> None:
    peak = scan.peak(scenario)
    best = scan.curve(scenario, "yield").take(peak)
    result.add_estimate(scenario_name("max_yield", scenario), best.value, "t/year", best.interval)

    name = scenario_name("effort_at_max_yield", scenario)
    effort = scan.efforts[peak]
    result.add_estimate(name, effort, f"{unit}/month")
    result.add_estimate(f"annual_{name}", effort * scan.patterns[scenario].sum(), f"{unit}/year")


def _check_yield_peak(result: Result, scan: Scan, scenario: str, unit: str) -> None:
    if not scan.patterns[scenario].any():
        return
    check = scenario_name("yield_peak", scenario)
    tried = f"between efforts of {scan.efforts[0]:,.0f} and {scan.efforts[-1]:,.0f} {unit}"
    if scan.has_peaked(scenario):
        result.add_check(check, "pass", f"Yield rises and falls again {tried}.")
    else:
        message = (
            f"The grid does not reach past the maximum yield: yield has no clear peak {tried}, so "
            f"{scenario_name('max_yield', scenario)} is only the greatest of those tried. "
            "Widen --grid, or go by the risk."
        )
        result.add_check(check, "warn", message)


def _add_effort_at_target(
    result: Result, scan: Scan, scenario: str, target: float, unit: str
) -> None:
    name = scenario_name("effort_at_risk_target", scenario)
    risk = scan.curve(scenario, "risk")
    effort = scan.greatest_effort(risk.value, target)
    if effort is None:
        result.add_estimate(name, None, f"{unit}/month")
        result.add_estimate(f"annual_{name}", None, f"{unit}/year")
        return

    # The upper limit of the risk gives the lower limit of the effort.
    lower = scan.greatest_effort(risk.interval.upper, target) or 0.0
    upper = scan.greatest_effort(risk.interval.lower, target)
    if upper == scan.efforts[-1]:
        upper = np.nan
    result.add_estimate(name, effort, f"{unit}/month", Interval(lower, upper))
    result.add_estimate(f"annual_{name}", effort * scan.patterns[scenario].sum(), f"{unit}/year")


def _check_target(result: Result, scan: Scan, scenario: str, target: float, unit: str) -> None:
    check = scenario_name("risk_target", scenario)
    risk = scan.curve(scenario, "risk").value
    effort = scan.greatest_effort(risk, target)
    if effort is None:
        message = (
            f"No effort meets a risk of {target:g}: with no fishing it is already {risk[0]:.3f}. "
            "Choose a higher --risk-target, or fewer --years."
        )
        result.add_check(check, "warn", message)
    elif effort == scan.efforts[-1]:
        message = (
            f"Every effort up to {effort:,.0f} {unit} meets a risk of {target:g}. "
            "Widen --grid to find the limit."
        )
        result.add_check(check, "warn", message)
    else:
        message = (
            f"The greatest peak-month effort with a risk of at most {target:g} is "
            f"{effort:,.0f} {unit}."
        )
        result.add_check(check, "pass", message)


def _add_risk_saved(result: Result, scan: Scan) -> None:
    """Scenarios share their noise, so a difference is far more precise than either risk."""
    efforts = scan.judged_effort * np.array(list(scan.patterns.values()))
    outcomes = project(scan.stock, efforts)
    at_risk = dict(zip(scan.patterns, scan.at_risk(outcomes).astype(float), strict=True))
    without_closure = at_risk.pop("open")
    for scenario, with_closure in at_risk.items():
        saved = without_closure - with_closure
        [se] = monte_carlo_se(saved[None], scan.stock.parameter_draws)
        name = scenario_name("risk_saved", scenario)
        result.add_estimate(name, saved.mean(), "probability", Interval(se=se))
