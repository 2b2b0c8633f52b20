"""A production fit and its projection in words, each from a stored `run`."""

from __future__ import annotations

import math

from analysis.contract.wording import rounded, stated
from warehouse.errors import listed
from warehouse.store.runs import Run

LABELS = {
    "r": "r",
    "k": "K",
    "q": "q",
    "sigma": "σ",
    "msy": "MSY",
    "bmsy": "Bmsy",
    "fmsy": "Fmsy",
    "b_bmsy": "B/Bmsy",
    "f_fmsy": "F/Fmsy",
    "current_msy": "current MSY",
    "current_bmsy": "current Bmsy",
    "current_fmsy": "current Fmsy",
    "aicc": "AICc",
    "mohn_rho": "Mohn's rho",
    "mase": "MASE",
    "cpue": "CPUE",
    "p_above_bmsy": "P(B > Bmsy)",
    "p_below_fmsy": "P(F < Fmsy)",
    "p_both": "P(B > Bmsy and F < Fmsy)",
    "p_below_limit": "P(B < limit)",
    "hypothesis_aicc": "hypothesis AICc",
}


def fit_finding(run: Run) -> str:
    """MSY, and the stock's status at the end."""
    year = int(run.points("catch")["year"].max())
    depletion = stated(run, "depletion", percent=True)
    status = f"At the end of {year} the stock is at {depletion} of its unfished biomass"
    if not math.isfinite(run.value("msy")):
        return f"The fitted curve has no MSY. {status}."

    if run.settings["msy"] is not None:
        msy = f"MSY is fixed at {rounded(run.value('msy'))} t/year"
    else:
        msy = f"MSY is {stated(run, 'msy')}"
    if "current_msy" in run.estimates.index:
        msy += f", and the decline in productivity leaves {stated(run, 'current_msy')}"
        ratios = "Against that reduced level, B/Bmsy"
    else:
        ratios = "B/Bmsy"
    sentences = [
        f"{msy}.",
        f"{status}.",
        f"{ratios} is {stated(run, 'b_bmsy')} and F/Fmsy is {stated(run, 'f_fmsy')}.",
    ]
    if run.draws.empty:
        sentences.append("The status has no interval without --bootstrap.")
    return " ".join(sentences)


def projection_finding(run: Run) -> str:
    """Where each scenario leaves the stock."""
    year = int(run.points("depletion")["year"].max())
    chances = run.points("p_both", year=year).set_index("scenario")["value"]
    outcomes = []
    for row in run.points("depletion", year=year).itertuples():
        outcome = f"{rounded(100 * row.value)}%"
        if math.isfinite(row.lower):
            outcome += f" ({rounded(100 * row.lower)}% to {rounded(100 * row.upper)}%)"
        outcomes.append(f"{outcome} under {row.scenario}")
    sentence = f"In {year} the stock's share of its unfished biomass is {listed(outcomes, 5)}."
    if chances.empty:
        return f"{sentence} There are no intervals, as the fit has no --bootstrap."
    odds = [f"{chance:.0%} under {scenario}" for scenario, chance in chances.items()]
    return (
        f"{sentence} The chance that it is then above Bmsy and fished below Fmsy is "
        f"{listed(odds, 5)}. These allow for error in the fit, but not for varying recruitment."
    )
