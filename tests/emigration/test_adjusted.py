"""The adjusted estimate, against a quasi-Poisson regression and hand calculations."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import brentq

import chokka
from tests.results import doubted, said

F = 10.128  # the 95% point on 1 and 3 degrees of freedom, from tables
DAYS = np.array([2, 3, 5, 7])
EXPOSED = 1000  # tags released, times the share of the concentration in each catch


def fit(found, surveys=((1e9, 0),), trial=None, surveyed_on=None):
    """Four batches, released DAYS before one catch of 1e8, with surveys of (abundance, cv)."""
    caught = pd.Timestamp("2020-01-10")
    batches = list("ABCD")
    data = chokka.EmigrationData(
        pd.DataFrame({"batch": batches, "date": caught - pd.to_timedelta(DAYS, "D")}).assign(
            count=10 * EXPOSED, tag_type="t"
        ),
        pd.DataFrame({"sample": ["x"], "date": caught, "examined": 1e8}),
        pd.DataFrame({"batch": batches, "sample": "x", "count": found}),
        pd.DataFrame(surveys, columns=["abundance", "cv"]).assign(
            survey=range(len(surveys)), sample="x", date=surveyed_on
        ),
        pd.DataFrame([{"tag_type": "t", **trial}]) if trial else None,
    )
    stated = {} if trial else {"tagging_survival": 1}
    settings = chokka.EmigrationSettings.parse({"natural_survival": 1, **stated})
    return chokka.fit_emigration(data, settings)


def limits(result, name):
    return result.estimates.loc[name, ["value", "lower", "upper"]].to_numpy(float)


EXACT = EXPOSED * 0.8**DAYS


def test_with_no_extra_error_it_is_the_joint_estimate():
    result = fit(EXACT, surveys=[(1.05e9, 0.3), (1e9 / 1.05, 0.3)])
    assert [result.value("c_hat"), result.value("extra_survey_cv")] == [1, 0]
    assert result.value("adjusted_emigration") == approx(0.2)
    assert limits(result, "adjusted_emigration") == approx(limits(result, "joint_emigration"))


def test_clumped_recaptures_give_the_interval_of_a_quasi_poisson_regression():
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM

    found = np.array([700, 450, 380, 170])
    glm = GLM(found, DAYS, Poisson(), exposure=np.full(4, EXPOSED)).fit()
    c_hat = glm.pearson_chi2 / 3

    def excess(beta):
        rise = Poisson().deviance(found, EXPOSED * beta**DAYS) - glm.deviance
        return rise / c_hat - F

    best = np.exp(glm.params[0])
    expected = [best, brentq(excess, 0.5, best), brentq(excess, best, 1)]
    result = fit(found)
    assert result.value("c_hat") == approx(c_hat, rel=1e-4)
    assert limits(result, "adjusted_stability") == approx(expected, abs=1e-5)
    assert "adjusted_emigration" in said(result, "fit")


@pytest.mark.parametrize("stated", [0.1, 0])
def test_repeat_surveys_that_disagree_get_the_cv_that_they_show(stated):
    variance = 2 * np.log(1.5) ** 2  # the sample variance of the two logarithms
    shown = np.sqrt(np.expm1(variance))
    result = fit(EXACT, surveys=[(1.5e9, stated), (1e9 / 1.5, stated)])
    honest = fit(EXACT, surveys=[(1.5e9, shown), (1e9 / 1.5, shown)])
    assert limits(result, "adjusted_stability") == approx(limits(honest, "joint_stability"))
    assert (1 + result.value("extra_survey_cv") ** 2) * (1 + stated**2) == approx(1 + shown**2)


def test_the_error_of_a_survival_trial_adds_as_a_square():
    # Only the product of q and β is seen, so an error in ln q is the same error in ln β.
    result = fit(EXACT, trial={"held": 50, "deaths": 5, "days": 1})
    q, q_lower, q_upper = np.log(limits(result, "tagging_survival_t"))
    beta, lower, upper = np.log(limits(result, "joint_stability"))
    below = np.hypot(beta - lower, q_upper - q)
    above = np.hypot(upper - beta, q - q_lower)
    expected = 0.8 / 0.9 * np.exp([0, -below, above])
    assert limits(result, "adjusted_stability") == approx(expected)
    assert limits(result, "adjusted_emigration") == approx(1 - expected[[0, 2, 1]], abs=1e-6)


@pytest.mark.parametrize(
    ("date", "gap"), [("2019-11-10", "61 days before"), ("2020-01-13 06:00", "3 days after")]
)
def test_a_survey_dated_far_from_its_catch_warns_until_the_date_is_corrected(date, gap):
    assert f"survey 0 is {gap} x" in said(fit(EXACT, surveyed_on=date), "survey_dates")
    corrected = fit(EXACT, surveyed_on="2020-01-09")
    assert not doubted(corrected)
    assert corrected.value("adjusted_emigration") == approx(0.2)
