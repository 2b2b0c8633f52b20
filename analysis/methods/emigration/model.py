"""`emigration`: the daily share of a concentration that leaves it, from tags and surveys."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from analysis.contract.model import Context, Model
from analysis.contract.result import Result
from analysis.methods.emigration import checks, echoes, figures
from analysis.methods.emigration.inputs import EmigrationData, Experiment, matched, read
from analysis.methods.emigration.joint import Joint, Likelihood, maximise, profile
from analysis.methods.emigration.pairs import Pairs, pair_up
from analysis.methods.emigration.settings import EmigrationSettings
from analysis.methods.emigration.stability import Assumptions, separate_estimates
from analysis.methods.emigration.survival import Survival, tagging_survival
from warehouse.errors import DataError

_DAILY = "1/day"
_STEP = 0.01  # by which a survival with no interval is varied
_DECIBELS = (
    -3,
    -0.5,
    0.5,
    3,
)  # 0.5 dB is the paper's calibration error; 3 dB halves or doubles abundance
_MISSED = (0.06, 0.12)  # the paper's sorters may have missed up to 12%


def fit_emigration(
    data: EmigrationData, settings: EmigrationSettings | None = None, context: Context | None = None
) -> Result:
    """Estimate net daily stability as Lipinski et al. (1998) do, and by one likelihood for all the data."""
    settings, result = settings or EmigrationSettings(), Result()
    experiment = matched(data, settings)
    pairs = pair_up(experiment, settings)
    _require_recaptures(experiment, pairs, settings)
    survivals = tagging_survival(
        sorted(set(pairs.table["tag_type"])), experiment.trials, settings.stated_survival
    )
    tagging = {name: each.q for name, each in survivals.items()}
    assumed = Assumptions(settings.natural_survival, tagging, found=1 - settings.tags_missed)
    separate = separate_estimates(pairs, experiment.surveys, assumed)
    likelihood = Likelihood(pairs, experiment.surveys, assumed)
    joint = maximise(likelihood)

    _add_estimates(result, separate, joint, survivals)
    _add_fit(result, experiment, likelihood, joint)
    _add_liberty(result, experiment)
    for label, varied in _variations(assumed, survivals):
        mean = separate_estimates(pairs, experiment.surveys, varied)["stability"].mean()
        refit = maximise(Likelihood(pairs, experiment.surveys, varied))
        result.add_series("sensitivity", mean, _DAILY, label=label)
        result.add_series(
            "joint_sensitivity",
            refit.stability,
            _DAILY,
            label=label,
            lower=refit.lower,
            upper=refit.upper,
        )

    checks.check_range(result, separate, joint)
    checks.check_catches(result, experiment, settings)
    checks.check_information(result, pairs, separate, joint)
    checks.check_fit(result, likelihood, joint)
    for name, message in experiment.warnings.items():
        result.add_check(name, "warn", message)
    return result


def _require_recaptures(experiment: Experiment, pairs: Pairs, settings: EmigrationSettings) -> None:
    if pairs.table["recaptured"].any():
        return
    if experiment.recaptures.empty:
        raise DataError(
            "There are no recaptures, so stability cannot be estimated. Load them with `chokka load "
            "tag-recaptures`. If none was found, release more tags or examine larger catches sooner."
        )
    raise DataError(
        f"There are no recaptures in a surveyed catch more than {settings.min_days:g} days after release, so "
        "stability cannot be estimated. Load the recaptures with their sample and a survey for that sample, or "
        "lower --min-days."
    )


def _add_estimates(
    result: Result, separate: pd.DataFrame, joint: Joint, survivals: dict[str, Survival]
) -> None:
    # The mean gets no interval: its terms share tags, catches and surveys.
    result.add_estimate("stability", separate["stability"].mean(), _DAILY)
    if len(separate) > 1:
        result.add_estimate("stability_sd", separate["stability"].std(), _DAILY)
    result.add_estimate("emigration", 1 - separate["stability"].mean(), _DAILY)
    result.add_estimate(
        "joint_stability", joint.stability, _DAILY, lower=joint.lower, upper=joint.upper
    )
    result.add_estimate(
        "joint_emigration",
        1 - joint.stability,
        _DAILY,
        lower=1 - joint.upper,
        upper=1 - joint.lower,
    )
    for name, each in survivals.items():
        result.add_estimate(
            f"tagging_survival_{name}" if name else "tagging_survival",
            each.q,
            _DAILY,
            lower=each.lower,
            upper=each.upper,
        )
    place = {
        "scenario": separate["batch"],
        "label": separate["sample"] + " / " + separate["survey"],
        "x": separate["days"],
    }
    result.add_series("stability", separate["stability"], _DAILY, **place)
    for column, unit in (
        ("at_large", "tags"),
        ("recaptured", "tags"),
        ("examined", "animals"),
        ("abundance", "animals"),
    ):
        result.add_series(f"stability_{column}", separate[column], unit, **place)


def _add_fit(result: Result, experiment: Experiment, likelihood: Likelihood, joint: Joint) -> None:
    table = likelihood.pairs.table
    place = {"scenario": table["batch"], "label": table["sample"], "x": table["days"]}
    result.add_series("tags_at_large", table["at_large"], "tags", **place)
    result.add_series("recaptures", table["recaptured"], "tags", **place)
    result.add_series("expected_recaptures", joint.expected.recaptures, "tags", **place)
    values, rise = profile(likelihood, joint)
    result.add_series("profile", rise, "nll", x=values)

    fitted = pd.DataFrame({"sample": likelihood.samples, "fitted": joint.expected.abundance})
    rows = experiment.samples.merge(experiment.surveys, on="sample").merge(fitted, on="sample")
    seen, factor = (
        rows["abundance"],
        echoes.interval_factor(rows["cv"].to_numpy(), np.array(np.inf)),
    )
    label = rows["sample"] + " / " + rows["survey"]
    result.add_series(
        "surveyed_abundance", seen, "animals", label=label, lower=seen / factor, upper=seen * factor
    )
    result.add_series("fitted_abundance", rows["fitted"], "animals", label=label)


def _add_liberty(result: Result, experiment: Experiment) -> None:
    """Every recapture, in a sample or not, by whole days since release (the paper's Figure 7)."""
    rows = experiment.recaptures.merge(experiment.releases, on="batch", suffixes=("", "_released"))
    rows["days"] = (rows["date"] - rows["date_released"]).dt.days.clip(lower=0)
    totals = rows.groupby(["tag_type", "days"], as_index=False)["count"].sum()
    types = totals["tag_type"].replace("", "untyped")
    result.add_series("days_at_liberty", totals["count"], "tags", label=types, x=totals["days"])


def _variations(
    base: Assumptions, survivals: dict[str, Survival]
) -> Iterator[tuple[str, Assumptions]]:
    """One assumption changed at a time."""
    for natural in (base.natural - _STEP, min(base.natural + _STEP, 1)):
        if natural > 0 and natural != base.natural:
            yield f"Natural survival {natural:.4g}", replace(base, natural=natural)
    low = {name: each.lower or max(each.q - _STEP, each.q / 2) for name, each in survivals.items()}
    high = {name: each.upper or min(each.q + _STEP, 1) for name, each in survivals.items()}
    for side, tagging in (("low", low), ("high", high)):
        if tagging != base.tagging:
            yield f"Tagging survival {side}", replace(base, tagging=tagging)
    for change in _DECIBELS:
        yield f"Target strength {change:+g} dB", replace(base, scale=10 ** (-change / 10))
    for missed in _MISSED:
        yield f"Tags missed {missed:.0%}", replace(base, found=1 - missed)


MODEL = Model(
    name="emigration",
    summary="Estimate daily emigration from a concentration, from tag returns and acoustic abundance.",
    example="chokka run emigration --stock kromme-bay --natural-survival 0.9935 --min-days 2",
    settings=EmigrationSettings,
    read=read,
    fit=fit_emigration,
    figures=figures.figures,
    tables=figures.tables,
    headline=("emigration", "stability", "joint_emigration", "joint_stability", "stability_sd"),
    builds_on=("acoustic",),
)
