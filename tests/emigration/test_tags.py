"""Emigration from DataFrames: a second implementation, properties, and unusable data."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import minimize

import chokka
from analysis.methods.emigration.inputs import EmigrationData
from analysis.methods.emigration.model import fit_emigration
from analysis.methods.emigration.settings import EmigrationSettings
from analysis.methods.emigration.survival import from_trials
from tests.results import account, said

Q = 0.9**0.5
DATA = EmigrationData(
    pd.DataFrame(
        {
            "batch": ["A", "B"],
            "date": ["2020-01-01", "2020-01-02"],
            "count": [400, 200],
            "tag_type": "t",
        }
    ),
    pd.DataFrame(
        {"sample": ["x", "y"], "date": ["2020-01-03", "2020-01-06"], "examined": [1000, 2000]}
    ),
    pd.DataFrame({"batch": list("AABB"), "sample": list("xyxy"), "count": [24, 18, 15, 12]}),
    pd.DataFrame(
        {"survey": ["1", "2"], "sample": ["x", "y"], "abundance": [1e4, 1.2e4], "cv": [0.2, 0.3]}
    ),
    pd.DataFrame({"tag_type": ["t"], "held": 20, "deaths": 2, "days": 2}),
)


def changed(**tables):
    """DATA with other tables, or with other columns where a dict is given."""
    new = {
        name: getattr(DATA, name).assign(**to) if isinstance(to, dict) else to
        for name, to in tables.items()
    }
    return replace(DATA, **new)


def fit(data=DATA, **options):
    return fit_emigration(data, EmigrationSettings.parse(options))


def points(result, name):
    return list(result.series["value"][result.series["name"] == name])


def doubts(result):
    return {row.name: row for row in result.checks.itertuples() if row.status != "pass"}


def answers(result):
    return [result.value("joint_stability"), *sorted(points(result, "stability"))]


@pytest.fixture(scope="module")
def base():
    return fit()


def test_separate_estimates_by_hand(base):
    # B has had exactly one day by catch x, so gives no estimate there, but its 15 tags are gone.
    shares = [(24 * 10 / 400) ** (1 / 2), (18 * 6 / 376) ** (1 / 5), (12 * 6 / 185) ** (1 / 4)]
    assert points(base, "stability") == approx(np.array(shares) / (0.99 * Q))
    assert len(points(fit(min_days=0.99), "stability")) == 4
    assert list(doubts(base)) == ["tagging_survival"]  # only 20 animals were held


@pytest.mark.parametrize("found", [1, 0.88])
def test_the_joint_estimate_matches_a_direct_search_over_every_parameter(found):
    def nll(theta):
        rate, log_b = 0.99 * Q * theta[0], theta[1:]
        present = np.array(
            [
                400 * rate**2,
                (400 * rate**2 - 24 / found) * rate**3,
                (200 * rate - 15 / found) * rate**3,
            ]
        )
        expected = found * present * [1000, 2000, 2000] / np.exp(log_b[[0, 1, 1]])
        surveys = (log_b - np.log([1e4, 1.2e4])) ** 2 / (2 * np.log([1.04, 1.09]))
        return (expected - [24, 18, 12] * np.log(expected)).sum() + surveys.sum()

    best = minimize(nll, [0.8, 9, 9], method="Nelder-Mead", options={"xatol": 1e-9, "fatol": 1e-13})
    joint = fit(tags_missed=1 - found).estimates.loc["joint_stability"]
    assert joint["value"] == approx(best.x[0], abs=1e-6)
    for limit in joint[["lower", "upper"]]:
        held = minimize(lambda log_b, beta=limit: nll(np.r_[beta, log_b]), best.x[1:])
        assert held.fun - best.fun == approx(1.920729, abs=1e-5)


def test_data_without_noise_give_the_truth_where_the_mean_runs_low():
    # 400 tags become 100, of which 10 are caught. The other 90 become 11.25, of which 9 are caught.
    rate = 0.5
    data = changed(
        releases=DATA.releases[:1],
        recaptures=DATA.recaptures[:2].assign(count=[10, 9]),
        surveys={"abundance": [1e4, 2500]},
    )
    result = fit(data, natural_survival=1, tagging_survival=1)
    assert result.value("joint_stability") == approx(rate, abs=1e-6)
    assert points(result, "expected_recaptures") == approx([10, 9], abs=1e-4)
    assert points(result, "stability") == approx([rate, (11.25 / 390) ** (1 / 5)])


def test_single_tags_give_the_answers_of_their_batches(base):
    tags = DATA.releases.loc[DATA.releases.index.repeat(DATA.releases["count"])].drop(
        columns="count"
    )
    found = DATA.recaptures.loc[DATA.recaptures.index.repeat(DATA.recaptures["count"])].drop(
        columns="count"
    )
    tags, found = (
        rows.assign(batch=rows["batch"] + rows.groupby("batch").cumcount().astype(str))
        for rows in (tags, found)
    )
    assert answers(fit(changed(releases=tags, recaptures=found))) == approx(answers(base))

    # As one pool in catch y, the rate solves (376·rate⁵ + 185·rate⁴)·c/B = 30.
    rate = (
        points(fit(changed(releases=tags, recaptures=found), pool_size=500), "stability")[1]
        * 0.99
        * Q
    )
    assert (376 * rate**5 + 185 * rate**4) / 6 == approx(30)


def test_each_tag_type_has_its_own_survival(base):
    result = fit(changed(releases={"tag_type": ["T ", "other"]}), tagging_survival="Other:0.5")
    assert points(result, "stability") == approx(
        np.array(points(base, "stability")) * [1, 1, Q / 0.5]
    )


def test_trials_combine_by_likelihood():
    assert from_trials(*np.array([[10, 30], [1, 3], [2, 2]])).q == approx(Q)
    # One of 10 dies in a day and 19 of 100 in two days: both say 0.9.
    assert from_trials(*np.array([[10, 100], [1, 19], [1, 2]])).q == approx(0.9)
    none = from_trials(*np.array([[10], [0], [2]]))
    limits = [none.interval.lower, none.interval.upper]
    assert [none.q, *limits] == approx([1, np.exp(-1.920729 / 20), 1])


def test_surveys_and_recaptures_are_matched_by_date_and_it_is_said(base):
    dates = DATA.samples.set_index("sample")["date"] + " 09:30"
    surveys, found = (
        rows.assign(date=rows["sample"].map(dates), sample=None)
        for rows in (DATA.surveys, DATA.recaptures)
    )
    result = fit(changed(surveys=surveys, recaptures=found))
    assert answers(result) == approx(answers(base))
    assert "1 to x by date" in doubts(result)["survey_matching"].message
    assert "69 tags" in doubts(result)["recapture_dates"].message


def test_recaptures_outside_samples_are_removed_unless_they_had_left(base):
    data = changed(
        recaptures=pd.concat(
            [DATA.recaptures, pd.DataFrame({"batch": ["A"], "date": "2020-01-04", "count": 6})]
        )
    )
    assert points(fit(data), "tags_at_large") == [400, 370, 185]
    assert answers(fit(data, other_recaptures="departed")) == approx(answers(base))


def test_a_catch_with_no_survey_still_removes_its_tags(base):
    result = fit(changed(surveys=DATA.surveys[1:]))
    assert points(result, "stability") == approx(points(base, "stability")[1:])
    assert "Catch x has no survey" in doubts(result)["surveys"].message


def test_a_summary_gives_abundance(base):
    summary = {"abundance": None, "density_g_m2": [10, 12], "area_km2": 0.3, "mean_weight_g": 300}
    assert answers(fit(changed(surveys=summary))) == approx(answers(base))


@pytest.mark.parametrize(
    ("tables", "check", "status", "words"),
    [
        ({"surveys": {"abundance": 1e6}}, "stability", "fail", "abundance is too high"),
        ({"surveys": {"abundance": [1.8e4, 1.2e4]}}, "stability", "warn", "batch A in x"),
        (
            {"surveys": {"abundance": [900, 1.2e4]}},
            "abundance",
            "fail",
            "1,000 examined in x, of 900",
        ),
        ({"surveys": {"cv": [None, 0.3]}}, "survey_cv", "warn", "largest of the others, 0.3"),
        ({"surveys": {"cv": None}}, "survey_cv", "warn", "too narrow"),
        ({"surveys": {"abundance": [0, 1e4]}}, "unused_surveys", "warn", "abundance is zero"),
        ({"surveys": {"sample": ["z", "y"]}}, "unused_surveys", "warn", "no sample z"),
        (
            {"surveys": {"sample": "y", "abundance": [3e3, 3e4]}},
            "repeat_surveys",
            "warn",
            "Check their",
        ),
        ({"recaptures": {"count": [1, 0, 0, 0]}}, "precision", "warn", "1 recapture,"),
        ({"recaptures": {"count": [24, 0, 0, 0]}}, "zeros", "warn", "Use joint_stability"),
        ({"recaptures": {"count": [24, 1, 15, 40]}}, "fit", "warn", "too narrow"),
        ({"releases": {"tag_type": None}}, "tag_type", "warn", 'taken to be "t"'),
    ],
)
def test_doubtful_data_end_in_a_check(tables, check, status, words):
    result = fit(changed(**tables))
    assert doubts(result)[check].status == status
    assert words in doubts(result)[check].message
    assert result.estimates["value"].notna().all()


@pytest.mark.parametrize(
    ("tables", "options", "remedy"),
    [
        ({"recaptures": DATA.recaptures[:0]}, {}, "no recaptures.*load tag-recaptures"),
        ({"recaptures": {"count": [0, 0, 15, 0]}}, {}, "no recaptures.*--min-days"),
        ({}, {"min_days": 9}, "lower --min-days"),
        ({"surveys": DATA.surveys[:0]}, {}, "load acoustic-surveys"),
        ({"surveys": {"abundance": None}}, {}, "abundance is unknown.*--from"),
        (
            {"releases": {"tag_type": ["t", "dart"]}},
            {},
            '"dart" has no survival trial.*--tagging-survival dart:Q',
        ),
        ({"trials": {"deaths": 20}}, {}, "Every animal died"),
        ({}, {"tagging_survival": "dart:0.9"}, "Choose from: t"),
        ({"samples": {"examined": [10, 2000]}}, {}, "Sample x has more recaptures"),
        ({"recaptures": {"batch": "C"}}, {}, "batch C"),
        ({"releases": {"date": "2020-01-05"}}, {}, "before its release"),
    ],
)
def test_unusable_data_end_in_an_error_with_a_remedy(tables, options, remedy):
    with pytest.raises(chokka.DataError, match=remedy):
        fit(changed(**tables), **options)


@settings(max_examples=8)
@given(st.floats(0.5, 1), st.floats(1, 1000), st.randoms())
def test_only_the_share_examined_and_the_product_with_survival_matter(base, natural, scale, random):
    data = changed(
        samples={"examined": DATA.samples["examined"] * scale},
        surveys={"abundance": DATA.surveys["abundance"] * scale},
    )
    shuffled = EmigrationData(
        *(rows.sample(frac=1, random_state=random.randrange(99)) for rows in vars(data).values())
    )
    assert answers(fit(shuffled, natural_survival=natural)) == approx(
        np.array(answers(base)) * 0.99 / natural
    )


def test_everything_is_accounted_for():
    def more(table, **columns):
        return pd.concat([getattr(DATA, table), pd.DataFrame(columns)], ignore_index=True)

    data = EmigrationData(
        more("releases", batch=["late"], date="2020-02-01", count=50, tag_type="t"),
        more("samples", sample=["soon", "blind"], date=["2020-01-02", "2020-01-04"], examined=300),
        more("recaptures", batch="A", sample=["soon", "blind", None], count=[1, 2, 4]).assign(
            date=[None] * 6 + ["2020-01-20"]
        ),
        more("surveys", survey=["3", "4"], sample=["soon", "lost"], abundance=1e4, cv=0.2),
        more("trials", tag_type=["other"], held=7, deaths=1, days=2),
    )
    result = fit(data)
    assert account(result, "tags") == {
        "read": 650,
        "used": 600,
        "no surveyed catch after mixing": 50,
    }
    assert account(result, "recaptures") == {
        "read": 76,
        "used": 54,
        "outside any sample": 4,
        "catch has no survey": 2,
        "too soon to have mixed": 1 + 15,  # batch B had just one day before catch x
    }
    assert account(result, "animals examined") == {
        "read": 3600,
        "used": 3000,
        "catch has no survey": 300,
        "no mixed tags at large": 300,
    }
    assert account(result, "surveys") == {
        "read": 4,
        "used": 2,
        "there is no sample lost": 1,
        "its catch gives no estimate": 1,
    }
    assert account(result, "animals in trials") == {"read": 27, "used": 20, "other tag types": 7}


def test_a_small_survival_trial_warns_until_more_animals_are_held(base):
    assert said(base, "tagging_survival").startswith("warn")
    larger = fit(changed(trials={"held": 2000, "deaths": 200}))
    assert not doubts(larger)
    assert answers(larger) == approx(answers(base))


def test_a_change_of_calendar_names_or_batches_changes_nothing(base):
    def later(table):
        return {"date": pd.to_datetime(table["date"]) + pd.Timedelta(days=362)}

    moved = changed(releases=later(DATA.releases), samples=later(DATA.samples))
    assert answers(fit(moved)) == approx(answers(base))

    renamed = changed(releases={"batch": ["z", "a"]}, recaptures={"batch": list("zzaa")})
    assert answers(fit(renamed)) == approx(answers(base))

    def halved(table):
        half = table.assign(count=table["count"] / 2)
        return pd.concat([half, half.assign(batch=half["batch"] + "2")])

    split = changed(releases=halved(DATA.releases), recaptures=halved(DATA.recaptures))
    assert fit(split).value("joint_stability") == approx(base.value("joint_stability"))
