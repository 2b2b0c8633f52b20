"""`emigration`: the daily share of a concentration that leaves it, from tags and surveys."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis.contract.accounts import add_accounts
from analysis.contract.model import Context, Model
from analysis.contract.result import Result
from analysis.methods.emigration import checks, figures
from analysis.methods.emigration.accounts import tag_accounts, trial_account
from analysis.methods.emigration.acoustic_equations import lognormal_interval
from analysis.methods.emigration.adjusted import AdjustedFit, adjust
from analysis.methods.emigration.findings import EMIGRATION_LABELS, emigration_finding
from analysis.methods.emigration.frames import folded
from analysis.methods.emigration.inputs import EmigrationData, read
from analysis.methods.emigration.joint import JointFit, Likelihood, maximise, profile_to_draw
from analysis.methods.emigration.matching import Experiment, match_tables
from analysis.methods.emigration.pairs import Pairs, pair_up
from analysis.methods.emigration.settings import EmigrationSettings
from analysis.methods.emigration.stability import Assumptions, separate_estimates
from analysis.methods.emigration.survival import Survival, tagging_survival
from analysis.stats.intervals import Interval
from warehouse.engine.portable import fold
from warehouse.errors import DataError

_DAILY = "1/day"

_CURVE_POINTS = 21

# The sensitivities.
_SURVIVAL_STEP = 0.01  # for a survival that has no interval
_DECIBELS = (-3, -0.5, 0.5, 3)  # 0.5 is the paper's calibration error; 3 halves the abundance
_MISSED = (0.06, 0.12)  # the paper's sorters may have missed up to 12% of the tags


def fit_emigration(
    data: EmigrationData, settings: EmigrationSettings | None = None, context: Context | None = None
) -> Result:
    """Estimate net daily stability as Lipinski et al. (1998) do, and by one joint likelihood.

    Args:
        data: Releases, catches, recaptures, surveys and survival trials.
        settings: By default, the paper's assumptions.
        context: Unused, as nothing here is random or slow.

    Returns:
        Stability and emigration as shares of the concentration each day, and the rest that
        docs/methods/emigration.md lists.
    """
    settings = settings or EmigrationSettings()
    experiment = match_tables(data, settings)
    pairs = pair_up(experiment, settings)
    _require_recaptures(experiment, pairs, settings.min_days)
    tag_types = sorted(set(pairs.table["tag_type"]))
    survivals = tagging_survival(tag_types, experiment.trials, settings.stated_survival)
    assumed = Assumptions(
        natural=settings.natural_survival,
        tagging={name: survival.q for name, survival in survivals.items()},
        found=1 - settings.tags_missed,
    )
    separate = separate_estimates(pairs, experiment.surveys, assumed)
    likelihood = Likelihood(pairs, experiment.surveys, assumed)
    joint = maximise(likelihood)
    adjusted = adjust(pairs, experiment.surveys, assumed, survivals)

    result = Result()
    _add_separate_estimates(result, separate)
    _add_joint_estimate(result, likelihood, joint)
    _add_adjusted_estimate(result, adjusted)
    _add_survivals(result, survivals)
    _add_survival_curves(result, survivals, experiment.trials, pairs)
    _add_abundances(result, experiment, likelihood, joint)
    _add_days_at_liberty(result, experiment)
    for variation in _variations(assumed, survivals):
        _add_sensitivity(result, pairs, experiment.surveys, variation)
    add_accounts(result, *tag_accounts(data, experiment, pairs, settings.min_days))
    if len(experiment.trials):
        add_accounts(result, trial_account(experiment.trials, survivals))

    checks.check_range(result, separate, joint, adjusted)
    checks.check_surveyed(result, experiment, settings.min_days)
    checks.check_abundance(result, experiment)
    checks.check_precision(result, pairs, adjusted)
    checks.check_mean(result, pairs, separate)
    checks.check_tags_present(result, pairs, joint)
    checks.check_fit(result, likelihood, joint)
    if any(survival.is_from_trials for survival in survivals.values()):
        checks.check_trials(result, adjusted)
    for name, message in experiment.warnings.items():
        result.add_check(name, "warn", message)
    return result


def _require_recaptures(experiment: Experiment, pairs: Pairs, min_days: float) -> None:
    if experiment.recaptures.empty:
        raise DataError(
            "There are no recaptures, so stability cannot be estimated. Load them with `chokka "
            "load tag-recaptures`. If none was found, release more tags or examine larger catches "
            "sooner."
        )
    if not pairs.table["recaptured"].any():
        raise DataError(
            f"There are no recaptures in a surveyed catch more than {min_days:g} days after "
            "release, so stability cannot be estimated. Load the recaptures with their sample and "
            "a survey for that sample, or lower --min-days."
        )


def _catch_and_survey(rows: pd.DataFrame) -> pd.Series:
    return rows["sample"] + " / " + rows["survey"]


def _add_separate_estimates(result: Result, separate: pd.DataFrame) -> None:
    # The mean gets no interval: its terms share tags, catches and surveys.
    stability = separate["stability"]
    result.add_estimate("stability", stability.mean(), _DAILY)
    if len(separate) > 1:
        result.add_estimate("stability_sd", stability.std(), _DAILY)
    result.add_estimate("emigration", 1 - stability.mean(), _DAILY)

    place = {
        "scenario": separate["batch"],
        "label": _catch_and_survey(separate),
        "x": separate["days"],
    }
    result.add_series("stability", stability, _DAILY, **place)
    result.add_series("stability_at_large", separate["at_large"], "tags", **place)
    result.add_series("stability_recaptured", separate["recaptured"], "tags", **place)
    result.add_series("stability_examined", separate["examined"], "animals", **place)
    result.add_series("stability_abundance", separate["abundance"], "animals", **place)


def _add_joint_estimate(result: Result, likelihood: Likelihood, joint: JointFit) -> None:
    result.add_estimate("joint_stability", joint.stability, _DAILY, joint.interval)
    leaving = Interval(lower=1 - joint.interval.upper, upper=1 - joint.interval.lower)
    result.add_estimate("joint_emigration", 1 - joint.stability, _DAILY, leaving)

    table = likelihood.pairs.table
    place = {"scenario": table["batch"], "label": table["sample"], "x": table["days"]}
    result.add_series("tags_at_large", table["at_large"], "tags", **place)
    result.add_series("recaptures", table["recaptured"], "tags", **place)
    result.add_series("expected_recaptures", joint.expected.recaptures, "tags", **place)
    profile = profile_to_draw(likelihood, joint)
    result.add_series("profile", profile.rise, "nll", x=profile.values)


def _add_adjusted_estimate(result: Result, adjusted: AdjustedFit) -> None:
    result.add_estimate("adjusted_stability", adjusted.stability, _DAILY, adjusted.interval)
    leaving = Interval(lower=1 - adjusted.interval.upper, upper=1 - adjusted.interval.lower)
    result.add_estimate("adjusted_emigration", 1 - adjusted.stability, _DAILY, leaving)
    result.add_estimate("c_hat", adjusted.c_hat)
    result.add_estimate("extra_survey_cv", np.sqrt(np.expm1(adjusted.extra_survey_variance)))


def _add_survivals(result: Result, survivals: dict[str, Survival]) -> None:
    for tag_type, survival in survivals.items():
        name = f"tagging_survival_{tag_type}" if tag_type else "tagging_survival"
        result.add_estimate(name, survival.q, _DAILY, survival.interval)


def _add_survival_curves(
    result: Result, survivals: dict[str, Survival], trials: pd.DataFrame, pairs: Pairs
) -> None:
    """The share alive in each trial (the paper's Figure 4), and q^days while it is used."""
    for tag_type, survival in survivals.items():
        if not survival.is_from_trials:
            continue
        own = trials[folded(trials["tag_type"]) == fold(tag_type)]
        alive = 1 - own["deaths"] / own["held"]
        result.add_series("trial_survival", alive, "fraction", label=tag_type, x=own["days"])

        days = np.linspace(0, max(own["days"].max(), pairs.table["days"].max()), _CURVE_POINTS)
        limits = Interval(survival.interval.lower**days, survival.interval.upper**days)
        curve = survival.q**days
        result.add_series("survival_curve", curve, "fraction", limits, label=tag_type, x=days)


def _add_abundances(
    result: Result, experiment: Experiment, likelihood: Likelihood, joint: JointFit
) -> None:
    fitted = pd.DataFrame({"sample": likelihood.samples, "fitted": joint.expected.abundance})
    rows = experiment.samples.merge(experiment.surveys, on="sample").merge(fitted, on="sample")
    label = _catch_and_survey(rows)
    surveyed = rows["abundance"].to_numpy()
    interval = lognormal_interval(surveyed, rows["cv"].to_numpy())
    limits = Interval(interval.lower, interval.upper)
    result.add_series("surveyed_abundance", surveyed, "animals", limits, label=label)
    result.add_series("fitted_abundance", rows["fitted"], "animals", label=label)


def _add_days_at_liberty(result: Result, experiment: Experiment) -> None:
    """Every recapture, in a sample or not, by whole days since release (the paper's Figure 7)."""
    rows = experiment.recaptures.merge(experiment.releases, on="batch", suffixes=("", "_released"))
    rows["days"] = (rows["date"] - rows["date_released"]).dt.days.clip(lower=0)
    totals = rows.groupby(["tag_type", "days"], as_index=False)["count"].sum()
    types = totals["tag_type"].replace("", "untyped")
    result.add_series("days_at_liberty", totals["count"], "tags", label=types, x=totals["days"])


@dataclass(frozen=True)
class _Variation:
    label: str
    assumed: Assumptions


def _variations(base: Assumptions, survivals: dict[str, Survival]) -> Iterator[_Variation]:
    """One assumption changed at a time."""
    for natural in (base.natural - _SURVIVAL_STEP, min(base.natural + _SURVIVAL_STEP, 1)):
        if natural > 0 and natural != base.natural:
            yield _Variation(f"Natural survival {natural:.4g}", replace(base, natural=natural))

    low = {name: _low_survival(survival) for name, survival in survivals.items()}
    if low != base.tagging:
        yield _Variation("Tagging survival low", replace(base, tagging=low))
    high = {name: _high_survival(survival) for name, survival in survivals.items()}
    if high != base.tagging:
        yield _Variation("Tagging survival high", replace(base, tagging=high))

    for change in _DECIBELS:
        scale = 10 ** (-change / 10)
        yield _Variation(f"Target strength {change:+g} dB", replace(base, abundance_scale=scale))
    for missed in _MISSED:
        yield _Variation(f"Tags missed {missed:.0%}", replace(base, found=1 - missed))


def _low_survival(survival: Survival) -> float:
    if survival.interval.lower > 0:
        return survival.interval.lower
    return max(survival.q - _SURVIVAL_STEP, survival.q / 2)


def _high_survival(survival: Survival) -> float:
    if survival.interval.upper > 0:
        return survival.interval.upper
    return min(survival.q + _SURVIVAL_STEP, 1)


def _add_sensitivity(
    result: Result, pairs: Pairs, surveys: pd.DataFrame, variation: _Variation
) -> None:
    label = variation.label
    separate = separate_estimates(pairs, surveys, variation.assumed)
    result.add_series("sensitivity", separate["stability"].mean(), _DAILY, label=label)
    joint = maximise(Likelihood(pairs, surveys, variation.assumed))
    result.add_series("joint_sensitivity", joint.stability, _DAILY, joint.interval, label=label)


MODEL = Model(
    name="emigration",
    summary=(
        "Estimate daily emigration from a concentration, from tag returns and acoustic abundance."
    ),
    example="chokka run emigration --stock kromme-bay --natural-survival 0.9935 --min-days 2",
    settings=EmigrationSettings,
    read=read,
    fit=fit_emigration,
    figures=figures.figures,
    tables=figures.tables,
    headline=(
        "adjusted_emigration",
        "emigration",
        "stability",
        "joint_emigration",
        "joint_stability",
        "stability_sd",
    ),
    builds_on=("acoustic",),
    finding=emigration_finding,
    labels=EMIGRATION_LABELS,
    checks=(
        "abundance",
        "stability",
        "recapture_dates",
        "survey_dates",
        "tags_present",
        "fit",
        "repeat_surveys",
        "tagging_survival",
        "precision",
        "survey_cv",
        "agreement",
        "surveys",
        "unused_surveys",
        "zeros",
        "survey_matching",
        "tag_type",
    ),
    minor_checks=("spread",),
)
