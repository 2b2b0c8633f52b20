"""What a stored run of `acoustic` or `emigration` found, in plain sentences."""

from __future__ import annotations

from analysis.contract.wording import rounded, stated
from warehouse.store.runs import Run

ACOUSTIC_LABELS = {"cv": "CV", "ts_kg": "target strength of 1 kg"}
EMIGRATION_LABELS = {
    "emigration": "mean emigration",
    "stability": "mean stability",
    "stability_sd": "s.d. of stability",
    "joint_emigration": "joint emigration",
    "joint_stability": "joint stability",
    "adjusted_emigration": "adjusted emigration",
    "adjusted_stability": "adjusted stability",
    "c_hat": "ĉ of the recaptures",
    "extra_survey_cv": "extra CV of the surveys",
    "tagging_survival": "survival of tagging",
}


def acoustic_finding(run: Run) -> str:
    """The size of the stock in the latest survey of a `run`, and what its interval leaves out."""
    name = next(each for each in ("biomass", "abundance", "density") if each in run.estimates.index)
    survey = run.points(name, scenario=None)["label"].iloc[-1]
    return (
        f"In survey {survey} the {name} is {stated(run, name)}. "
        "Error in calibration or target strength is not allowed for."
    )


def emigration_finding(run: Run) -> str:
    """The daily emigration of a `run`, beside the paper's mean, and what it rests on."""
    recaptures = run.points("recaptures")["value"].sum()
    if "adjusted_emigration" in run.estimates.index:
        estimate, known = "adjusted_emigration", "any stated survival"
    else:  # the run was stored by an earlier release
        estimate, known = "joint_emigration", "survival"
    return (
        f"Each day {stated(run, estimate, percent=True)} of the animals leave, judging "
        f"by the {recaptures:,.0f} recaptured in surveyed catches. That takes {known} and the "
        "share of tags found as known. The mean of the separate estimates is "
        f"{rounded(100 * run.value('emigration'))}%."
    )
