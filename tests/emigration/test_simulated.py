"""Bias and coverage on simulated data."""

import numpy as np
import pandas as pd
import pytest

from analysis.methods.emigration.acoustic_equations import jolly_hampton, lognormal_interval
from analysis.methods.emigration.joint import Likelihood, maximise
from analysis.methods.emigration.matching import Experiment
from analysis.methods.emigration.pairs import pair_up
from analysis.methods.emigration.settings import EmigrationSettings
from analysis.methods.emigration.stability import Assumptions, separate_estimates

BETA, S, Q = 0.8, 0.99, {"single": 0.9737, "double": 0.9574}
CATCHES = pd.DataFrame(
    {
        "sample": ["a", "b", "c"],
        "day": [2.5, 5.5, 7.5],
        "examined": [5131, 20915, 3414],
        "truth": [9e4, 7.6e4, 1.7e5],
    }
)
SURVEYS = pd.DataFrame(
    {"survey": list("vwxyz"), "sample": list("abbcc"), "cv": [0.5, 0.3, 0.34, 0.29, 0.3]}
)
DESIGNS = {  # day, count and type of each release
    "Kromme Bay": [(0, 1423, "single"), (1.5, 149, "double"), (2.5, 148, "double")],
    "A tenth of the tags": [(0, 142, "single"), (1.5, 15, "double"), (2.5, 15, "double")],
    "300 single tags over four days": [(n / 75, 1, "single") for n in range(300)],
}


def dated(rows):
    return rows.assign(
        date=pd.Timestamp("2000-01-01")
        + pd.to_timedelta(rows["day"] * 86400, unit="s").dt.round("s")
    )


def experiments(design, replicates):
    """Each tag dies or leaves at its own time, and until then is caught like any other animal."""
    releases = dated(pd.DataFrame(design, columns=["day", "count", "tag_type"]))
    releases["batch"], samples = releases.index.astype(str), dated(CATCHES)
    tags, catches = (
        releases.loc[releases.index.repeat(releases["count"])],
        list(samples.itertuples()),
    )
    start, rate = tags["day"].to_numpy(), -np.log(S * BETA * tags["tag_type"].map(Q).to_numpy())
    truth = CATCHES.set_index("sample")["truth"][SURVEYS["sample"]].to_numpy()
    sigma = np.sqrt(np.log1p(SURVEYS["cv"].to_numpy() ** 2))
    for random in map(np.random.default_rng, range(replicates)):
        gone, found = start + random.exponential(1 / rate), []
        for catch in catches:
            present = (start < catch.day) & (catch.day < gone)
            caught = present & (random.random(len(tags)) < catch.examined / catch.truth)
            gone[caught] = catch.day
            found += [
                (batch, catch.sample, catch.date, 1) for batch in tags["batch"].to_numpy()[caught]
            ]
        surveys = SURVEYS.assign(abundance=truth * random.lognormal(-(sigma**2) / 2, sigma))
        yield Experiment(
            releases,
            samples,
            pd.DataFrame(found, columns=["batch", "sample", "date", "count"]),
            surveys,
            None,
        )


def performance(design, replicates):
    rows, settings, assumed = [], EmigrationSettings(), Assumptions(S, Q)
    for data in experiments(design, replicates):
        pairs = pair_up(data, settings)
        joint = maximise(Likelihood(pairs, data.surveys, assumed))
        mean = separate_estimates(pairs, data.surveys, assumed)["stability"].mean()
        covers = joint.interval.lower <= BETA <= joint.interval.upper
        rows.append((joint.stability - BETA, mean - BETA, covers))
    joint, mean, covered = np.array(rows).T
    return {
        "joint bias": joint.mean(),
        "joint rmse": np.sqrt((joint**2).mean()),
        "coverage": covered.mean(),
        "mean bias": mean.mean(),
        "mean rmse": np.sqrt((mean**2).mean()),
    }


def survey_coverage(transects, replicates):
    """Of the acoustic interval, when transects' densities are gamma with a CV and a mean of 1."""
    random = np.random.default_rng(0)
    means = [
        jolly_hampton(random.exponential(1, transects), random.uniform(1, 2, transects))
        for _ in range(replicates)
    ]
    mean, cv, df = np.array([(each.mean, each.cv, each.df) for each in means]).T
    interval = lognormal_interval(mean, cv, df)
    return ((interval.lower < 1) & (interval.upper > 1)).mean()


@pytest.mark.parametrize(
    ("design", "replicates"), [("Kromme Bay", 150), ("300 single tags over four days", 40)]
)
def test_the_joint_estimate_has_little_bias_and_its_interval_covers(design, replicates):
    measured = performance(DESIGNS[design], replicates)
    assert abs(measured["joint bias"]) < 0.005 + 2 * measured["joint rmse"] / replicates**0.5
    assert measured["coverage"] == pytest.approx(0.95, abs=2.5 * (0.95 * 0.05 / replicates) ** 0.5)


def test_a_surveys_interval_covers():
    assert survey_coverage(20, 2000) == pytest.approx(0.95, abs=0.02)
