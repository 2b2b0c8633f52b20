"""What could make an estimate of emigration misleading. Each check adds to a `result`."""

from __future__ import annotations

import numpy as np
import pandas as pd

from analysis.contract.result import Result
from analysis.methods.emigration.adjusted import AdjustedFit, reach
from analysis.methods.emigration.joint import JointFit, Likelihood
from analysis.methods.emigration.matching import Experiment
from analysis.methods.emigration.pairs import Pairs
from analysis.stats.special import chdtrc
from warehouse.errors import counted, listed

_FEW_TAGS = 10
_WIDE = 0.3  # of the interval for a daily share
_POOR_FIT = 0.05  # a p-value, at the level of the interval that it calls into doubt
_MUCH_WIDER = 1.25


def check_range(
    result: Result, separate: pd.DataFrame, joint: JointFit, adjusted: AdjustedFit
) -> None:
    """Fail if the mean, `joint` or `adjusted` stability is over 1; warn if a `separate` one is."""
    mean = separate["stability"].mean()
    above = separate[separate["stability"] > 1]
    advice = (
        "More tags were found than a closed concentration would give. Check whether the survey's "
        "abundance is too high or the survivals too low, and raise --min-days if the tags had not "
        "mixed."
    )
    if max(mean, joint.stability, adjusted.stability) > 1:
        message = (
            f"Stability is above 1 (mean {mean:.3g}, joint {joint.stability:.3g}, adjusted "
            f"{adjusted.stability:.3g}), which makes emigration negative. {advice}"
        )
        result.add_check("stability", "fail", message)
    elif len(above):
        cases = (above["batch"] + " in " + above["sample"]).unique()
        message = f"Stability is above 1 for batch {listed(cases, 6)}. {advice}"
        result.add_check("stability", "warn", message)
    else:
        result.add_check("stability", "pass", "No estimate is above 1.")


def check_surveyed(result: Result, experiment: Experiment, min_days: float) -> None:
    """Name the `experiment`'s catches, over `min_days` after a release, that have no survey."""
    samples = experiment.samples
    days = (samples["date"] - experiment.releases["date"].min()) / pd.Timedelta(days=1)
    informative = samples["sample"][(days > min_days) & (samples["examined"] > 0)]
    lacking = informative[~informative.isin(experiment.surveys["sample"])]
    if len(lacking):
        message = (
            f"Catch {listed(lacking)} has no survey, so it gives no estimate; its tags still count "
            "as removed. Load an acoustic-surveys row that names that sample."
        )
        result.add_check("surveys", "warn", message)
    else:
        result.add_check("surveys", "pass", "Every catch that can give an estimate has a survey.")


def check_abundance(result: Result, experiment: Experiment) -> None:
    """Fail if a catch in the `experiment` has more animals than its survey found."""
    both = experiment.surveys.merge(experiment.samples, on="sample")
    cases = []
    for row in both[both["examined"] > both["abundance"]].itertuples():
        cases.append(
            f"{row.examined:,.0f} examined in {row.sample}, "
            f"of {row.abundance:,.0f} in survey {row.survey}"
        )
    if cases:
        message = (
            f"A catch is larger than its survey's abundance: {listed(cases, 4)}. Stability is then "
            "too low. Check that both are numbers of animals, and the survey's area, target "
            "strength and mean weight."
        )
        result.add_check("abundance", "fail", message)


def check_precision(result: Result, pairs: Pairs, adjusted: AdjustedFit) -> None:
    """Warn if the `pairs` have few recaptures, or the `adjusted` interval is wide or open."""
    tags = int(pairs.table["recaptured"].sum())
    narrow = adjusted.interval.upper - adjusted.interval.lower <= _WIDE
    basis = f"The adjusted estimate rests on {counted(tags, 'recapture')}"
    if tags >= _FEW_TAGS and narrow:
        result.add_check("precision", "pass", f"{basis}.")
    else:
        message = (
            f"{basis}, and is poorly determined. Quote its interval, not the mean; more catches, "
            "or more precise surveys, would narrow it."
        )
        result.add_check("precision", "warn", message)


def check_mean(result: Result, pairs: Pairs, separate: pd.DataFrame) -> None:
    """Warn if the mean is of one `separate` estimate, or leaves out half of the `pairs`."""
    if len(separate) == 1:
        message = (
            "There is only one separate estimate, so it has no s.d. "
            "Use the interval of joint_stability."
        )
        result.add_check("spread", "warn", message)
    total = len(pairs.table)
    empty = int((pairs.table["recaptured"] == 0).sum())
    if empty >= total / 2:
        message = (
            f"Of {total:,} pairs of batch and catch, {empty:,} had no recapture. The mean leaves "
            "those out and so runs high. Use joint_stability, which counts them."
        )
        result.add_check("zeros", "warn", message)


def check_tags_present(result: Result, pairs: Pairs, joint: JointFit) -> None:
    """Warn if any of the `pairs` has more recaptures than the `joint` fit has tags present."""
    # The least is above zero, so that a pair with no tags left counts even without recaptures.
    needed = pairs.table["recaptured"].clip(lower=1e-100)
    short = pairs.table["batch"][joint.expected.present < needed].unique()
    if len(short):
        message = (
            f"More tags of batch {listed(short, 6)} were recaptured than the fit has present, "
            "which pulls joint_stability up. Merge small batches, or raise --pool-size; if tags "
            "outside the samples were found elsewhere, give --other-recaptures departed."
        )
        result.add_check("tags_present", "warn", message)


def check_fit(result: Result, likelihood: Likelihood, joint: JointFit) -> None:
    """Test the `joint` deviance, and the scatter of the `likelihood`'s surveys of one catch."""
    df = len(likelihood.pairs.table) - 1
    if df:
        deviance = joint.expected.deviance
        p_value = chdtrc(df, deviance)
        finding = f"The deviance is {deviance:.3g} on {df} degrees of freedom (p = {p_value:.2g})."
        if p_value < _POOR_FIT:
            message = (
                f"{finding} One constant rate does not fit every batch and catch, so the joint "
                "interval is too narrow. Quote adjusted_emigration, which allows for that scatter. "
                "Compare observed with expected recaptures, and try a larger --min-days."
            )
            result.add_check("fit", "warn", message)
        else:
            result.add_check("fit", "pass", finding)

    surveys = likelihood.surveys
    if surveys.repeats and chdtrc(surveys.repeats, surveys.scatter) < _POOR_FIT:
        message = (
            "Surveys of the same catch differ by more than their CVs allow. "
            "Check their abundances and CVs, and quote adjusted_emigration, which allows for it."
        )
        result.add_check("repeat_surveys", "warn", message)


def check_trials(result: Result, adjusted: AdjustedFit) -> None:
    """Warn if the error of the survival trials makes the `adjusted` interval much wider."""
    with_trials = reach(adjusted.stability, adjusted.interval)
    without = reach(adjusted.stability, adjusted.without_trials)
    opened = np.isnan(with_trials) & ~np.isnan(without)
    if (opened | (with_trials > _MUCH_WIDER * without)).any():
        message = (
            "The survival trials are too small to take their result as known, as the joint "
            "interval does. Quote adjusted_emigration, which allows for their error, or load more "
            "survival-trials."
        )
        result.add_check("tagging_survival", "warn", message)
    else:
        message = "The error of the survival trials adds little to that of the estimate."
        result.add_check("tagging_survival", "pass", message)
