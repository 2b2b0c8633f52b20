"""The estimates, series and checks that come from a scan over efforts."""

from __future__ import annotations

import numpy as np

from analysis.contract.result import Result
from analysis.methods.monthly.scan import Scan, greatest_effort, monte_carlo_error
from analysis.methods.monthly.trajectories import project

_UNITS = {
    "risk": "probability",
    "yield": "t/year",
    "final_yield": "t/year",
    "spawning_biomass": "t",
    "depletion": "of pristine",
    "lowest_biomass": "t",
    "lowest_depletion": "of pristine",
}


def named(name: str, scenario: str) -> str:
    """A plain name is for the fishery as it is, with its closed season."""
    return name if scenario == "closed" else f"{name}_{scenario}"


def add_advice(result: Result, scan: Scan, risk_target: float | None, unit: str) -> None:
    result.add_estimate("effort", scan.current, f"{unit}/month")
    for scenario, pattern in scan.patterns.items():
        result.add_series(
            "effort_pattern", pattern, "of peak effort", month=np.arange(1, 13), scenario=scenario
        )
        result.add_estimate(
            named("annual_effort", scenario), scan.current * pattern.sum(), f"{unit}/year"
        )
        for name, its_unit in _UNITS.items():
            curve = scan.curve(scenario, name)
            result.add_series(name, unit=its_unit, x=curve.index, scenario=scenario, **curve)
            if name in ("risk", "depletion", "yield"):
                result.add_estimate(named(name, scenario), unit=its_unit, **curve.loc[scan.current])
        _add_maximum(result, scan, scenario, unit)
        if risk_target is not None:
            _add_target(result, scan, scenario, risk_target, unit)
    _add_risk_saved(result, scan)
    if below := scan.below_max_yield():
        result.add_estimate(
            "p_below_max_yield", unit="probability", **{part: v[0] for part, v in below.items()}
        )


def _add_maximum(result: Result, scan: Scan, scenario: str, unit: str) -> None:
    curve, pattern = scan.curve(scenario, "yield"), scan.patterns[scenario]
    effort = curve["value"].idxmax()
    result.add_estimate(named("max_yield", scenario), unit="t/year", **curve.loc[effort])
    result.add_estimate(named("effort_at_max_yield", scenario), effort, f"{unit}/month")
    result.add_estimate(
        named("annual_effort_at_max_yield", scenario), effort * pattern.sum(), f"{unit}/year"
    )
    if not pattern.any():
        return
    tried = f"between efforts of {curve.index[0]:,.0f} and {curve.index[-1]:,.0f} {unit}"
    if scan.has_peaked(scenario):
        result.add_check(
            named("yield_peak", scenario), "pass", f"Yield rises and falls again {tried}."
        )
    else:
        message = (
            f"The grid does not reach past the maximum yield: yield has no clear peak {tried}, so "
            f"{named('max_yield', scenario)} is only the greatest of those tried. Widen --grid, or go by the risk."
        )
        result.add_check(named("yield_peak", scenario), "warn", message)


def _add_target(result: Result, scan: Scan, scenario: str, target: float, unit: str) -> None:
    risk, check = scan.curve(scenario, "risk"), named("risk_target", scenario)
    # The upper limit of the risk gives the lower limit of the effort.
    effort, lower, upper = (
        greatest_effort(risk[part], target) for part in ("value", "upper", "lower")
    )
    limits = (
        {}
        if effort is None
        else {"lower": lower or 0.0, "upper": None if upper == risk.index[-1] else upper}
    )
    annual = None if effort is None else effort * scan.patterns[scenario].sum()
    result.add_estimate(named("effort_at_risk_target", scenario), effort, f"{unit}/month", **limits)
    result.add_estimate(named("annual_effort_at_risk_target", scenario), annual, f"{unit}/year")
    if effort is None:
        message = (
            f"No effort meets a risk of {target:g}: with no fishing it is already {risk['value'].iloc[0]:.3f}. "
            "Choose a higher --risk-target, or fewer --years."
        )
        result.add_check(check, "warn", message)
    elif effort == risk.index[-1]:
        message = f"Every effort up to {effort:,.0f} {unit} meets a risk of {target:g}. Widen --grid to find the limit."
        result.add_check(check, "warn", message)
    else:
        message = f"The greatest peak-month effort with a risk of at most {target:g} is {effort:,.0f} {unit}."
        result.add_check(check, "pass", message)


def _add_risk_saved(result: Result, scan: Scan) -> None:
    """Scenarios share their noise, so a difference is far more precise than the errors of two risks suggest."""
    outcomes = project(scan.futures, scan.current * np.array(list(scan.patterns.values())))
    at_risk = dict(zip(scan.patterns, scan.at_risk(outcomes).astype(float), strict=True))
    for scenario in (name for name in scan.patterns if name != "open"):
        saved = at_risk["open"] - at_risk[scenario]
        se = monte_carlo_error(saved[None], scan.draws)[0]
        result.add_estimate(named("risk_saved", scenario), saved.mean(), "probability", se=se)
