"""What a stored monthly fit or projection found, in a few sentences."""

from __future__ import annotations

import math

from analysis.contract.wording import rounded, stated
from warehouse.store.runs import Run


def fit_finding(run: Run) -> str:
    """The size of the stock in a `monthly-biomass` `run`, and what that rests on."""
    if "pristine" not in run.estimates.index:
        return "The fit gives no biomass, as its catchability or immigration is not positive."
    size = (
        f"Immigration is {stated(run, 'immigration')}, which without fishing would keep a "
        f"spawning biomass of {stated(run, 'pristine')}."
    )
    if run.settings.get("q") is not None:
        return f"{size} Catchability, immigration and process error were given, not fitted."
    g = run.settings["g"]
    return (
        f"{size} This rests on {run.value('n'):,.0f} monthly steps, and on an assumed loss rate g "
        f"of {rounded(sum(g) / len(g))} a year."
    )


def projection_finding(run: Run) -> str:
    """The yield and the risk in a `monthly-projection` `run`."""
    unit = str(run.estimates.at["effort", "unit"]).removesuffix("/month")
    risk = (
        f"At {rounded(run.value('effort'))} {unit} in the peak month, the risk that spawning "
        f"biomass falls under {run.settings['risk_level']:.0%} of pristine by year "
        f"{run.settings['years']} is {run.value('risk'):.0%}."
    )
    if "risk_custom" in run.estimates.index:
        risk += f" With the closure that you gave, it is {run.value('risk_custom'):.0%}."
    if "sustainable_yield" not in run.estimates.index:
        return (
            f"The greatest mean yield is {rounded(run.value('max_yield'))} t/year, which includes "
            f"fishing the stock down. {risk}"
        )

    best = run.estimates.loc["sustainable_yield"]
    sentences = [
        f"The sustainable yield is {rounded(best['value'])} t/year, at "
        f"{rounded(run.value('effort_at_sustainable_yield'))} {unit} in the peak month; 95% of the "
        f"trajectories then catch {rounded(best['lower'])} to {rounded(best['upper'])} t in the "
        "last year."
    ]
    added = run.value("floor_share")
    if math.isfinite(added) and added >= 0.005:
        sentences.append(f"The floor on CPUE adds biomass equal to {added:.0%} of the catch there.")
    return " ".join([*sentences, risk])
