"""What could make an estimate of emigration misleading."""

from __future__ import annotations

import pandas as pd
from scipy.special import chdtrc

from analysis.contract.result import Result
from analysis.methods.emigration.inputs import Experiment
from analysis.methods.emigration.joint import Joint, Likelihood
from analysis.methods.emigration.pairs import Pairs
from analysis.methods.emigration.settings import EmigrationSettings
from warehouse.errors import counted, listed

_FEW_TAGS = 10
_WIDE = 0.3  # of the interval for a daily share
_POOR_FIT = 0.01


def check_catches(result: Result, experiment: Experiment, settings: EmigrationSettings) -> None:
    samples, surveys = experiment.samples, experiment.surveys
    days = (samples["date"] - experiment.releases["date"].min()) / pd.Timedelta(days=1)
    wanted = samples["sample"][(days > settings.min_days) & (samples["examined"] > 0)]
    if len(lacking := wanted[~wanted.isin(surveys["sample"])]):
        message = (
            f"Catch {listed(lacking)} has no survey, so it gives no estimate; its tags still count as removed. "
            "Load an acoustic-surveys row that names that sample."
        )
        result.add_check("surveys", "warn", message)
    else:
        result.add_check("surveys", "pass", "Every catch that can give an estimate has a survey.")
    both = surveys.merge(samples, on="sample")
    if len(over := both[both["examined"] > both["abundance"]]):
        cases = (
            f"{row.examined:,.0f} examined in {row.sample}, of {row.abundance:,.0f} in survey {row.survey}"
            for row in over.itertuples()
        )
        message = (
            f"A catch is larger than its survey's abundance: {listed(cases, 4)}. Stability is then too low. Check "
            "that both are numbers of animals, and the survey's area, target strength and mean weight."
        )
        result.add_check("abundance", "fail", message)


def check_range(result: Result, separate: pd.DataFrame, joint: Joint) -> None:
    above = separate[separate["stability"] > 1]
    advice = (
        "More tags were found than a closed concentration would give. Check whether the survey's abundance is too "
        "high or the survivals too low, and raise --min-days if the tags had not mixed."
    )
    if joint.stability > 1 or separate["stability"].mean() > 1:
        message = (
            f"Stability is above 1 (mean {separate['stability'].mean():.3g}, joint {joint.stability:.3g}), which "
            f"makes emigration negative. {advice}"
        )
        result.add_check("stability", "fail", message)
    elif len(above):
        cases = listed(dict.fromkeys(above["batch"] + " in " + above["sample"]), 6)
        result.add_check("stability", "warn", f"Stability is above 1 for batch {cases}. {advice}")
    else:
        result.add_check("stability", "pass", "No estimate is above 1.")


def check_information(result: Result, pairs: Pairs, separate: pd.DataFrame, joint: Joint) -> None:
    tags = int(pairs.table["recaptured"].sum())
    basis = f"The joint estimate rests on {counted(tags, 'recapture')}"
    if tags < _FEW_TAGS or not joint.upper - joint.lower <= _WIDE:
        message = (
            f"{basis}, and is poorly determined. Quote its interval, not the mean; more catches, or more precise "
            "surveys, would narrow it."
        )
        result.add_check("precision", "warn", message)
    else:
        result.add_check("precision", "pass", f"{basis}.")
    if len(separate) == 1:
        message = "There is only one separate estimate, so it has no s.d. Use the interval of joint_stability."
        result.add_check("spread", "warn", message)
    if (empty := int((pairs.table["recaptured"] == 0).sum())) >= len(pairs.table) / 2:
        message = (
            f"Of {len(pairs.table):,} pairs of batch and catch, {empty:,} had no recapture. The mean leaves those "
            "out and so runs high. Use joint_stability, which counts them."
        )
        result.add_check("zeros", "warn", message)
    if (short := joint.expected.present < pairs.table["recaptured"].clip(lower=1e-100)).any():
        message = (
            f"More tags of batch {listed(dict.fromkeys(pairs.table['batch'][short]), 6)} were recaptured than the "
            "fit has present, which pulls joint_stability up. Merge small batches, or raise --pool-size; if tags "
            "outside the samples were found elsewhere, give --other-recaptures departed."
        )
        result.add_check("tags_present", "warn", message)


def check_fit(result: Result, likelihood: Likelihood, joint: Joint) -> None:
    freedom = len(likelihood.recaptured) - 1
    if freedom:
        deviance = joint.expected.deviance
        p = chdtrc(freedom, deviance)
        message = f"The deviance is {deviance:.3g} on {freedom} degrees of freedom (p = {p:.2g})."
        if p < _POOR_FIT:
            message += (
                " One constant rate does not fit every batch and catch, so the interval is too narrow. Compare "
                "observed with expected recaptures, and try a larger --min-days."
            )
        result.add_check("fit", "warn" if p < _POOR_FIT else "pass", message)
    if likelihood.repeats and chdtrc(likelihood.repeats, likelihood.scatter) < _POOR_FIT:
        message = "Surveys of the same catch differ by more than their CVs allow. Check their abundances and CVs."
        result.add_check("repeat_surveys", "warn", message)
