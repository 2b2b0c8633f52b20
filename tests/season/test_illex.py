"""Hurley & Mohn (1979), through the demo's recipe.

Expected values are the paper's or an independent calculation.
"""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import chokka
from analysis.contract.registry import find_model
from analysis.methods.season.growth.inputs import GrowthData
from analysis.methods.season.growth.model import fit_growth

PRINTED = {  # Tables 3 and 4: a row an onset, a column an F
    0.03: [
        [2723, 2747, 2418, 2128],
        [3016, 3416, 3275, 3066],
        [3158, 3939, 4050, 3990],
        [3139, 4073, 4303, 4319],
        [2926, 4063, 4481, 4615],
        [2572, 3841, 4462, 4761],
    ],
    0.05: [
        [2343, 2442, 2206, 1980],
        [2558, 2975, 2912, 2770],
        [2631, 3348, 3500, 3492],
        [2586, 3415, 3661, 3717],
        [2353, 3307, 3686, 3829],
        [2020, 3039, 3555, 3817],
    ],
}


@pytest.fixture(scope="module")
def held(new_warehouse):
    return new_warehouse()


@pytest.fixture(scope="module")
def illex(held, seed):
    applied = chokka.apply(held, seed / "illex" / "recipe.toml")
    return {step.name.removeprefix("illex-"): step.run for step in applied.runs}


def values(run, *names):
    return [run.value(name) for name in names]


def test_growth(illex):
    assert values(illex["growth"], "linf", "k", "t0") == approx(
        [254.580, 0.164425, -3.20694], rel=5e-6
    )
    starred = [illex["growth"].points("length", x=age)["value"].item() for age in (12, 13, 14)]
    assert starred == approx([234, 237, 240], abs=0.5)


@pytest.mark.parametrize(
    ("weights", "a", "b"),
    [
        (
            "38.8 58.3 72.6 104.1 127.4 170.4 193.7 203 "
            "219.2 246.9 257.9 273.1 284.9 297.1 313.8 297.1",
            3.709e-6,
            3.3205,
        ),
        (
            "35.6 53.7 67 96.4 118.2 158.2 180.4 189.1 "
            "204.3 230.4 240.7 255.1 266.2 277.7 293.5 277.7",
            2.940e-6,
            3.3506,
        ),
    ],
    ids=["males", "females"],
)
def test_length_and_weight(weights, a, b):
    lengths = [130, 147, 157, 175, 186, 203, 211, 214, 219, 227, 230, 234, 237, 240, 244, 240]
    sizes = pd.DataFrame(
        {"age": range(1, 17), "length": lengths, "weight": map(float, weights.split())}
    )
    assert values(fit_growth(GrowthData(sizes)), "weight_a", "weight_b") == approx([a, b], rel=2e-4)


def test_effective_effort(illex):
    effort = illex["reported-effort"].points("effective_effort")["value"]
    assert list(effort[:4]) == approx([9.9, 45.8, 52.9, 185.1], abs=0.05)


def test_mortality(illex):
    run = illex["mortality"]
    assert values(run, "z", "mean_f", "m") == approx([0.32, 0.28433, 0.03567], abs=5e-6)
    assert values(run, "q", "intercept", "correlation") == approx(
        [0.00170344, -0.0326583, 0.796206], rel=5e-6
    )
    assert run.value("t_statistic") == approx(3.948, abs=5e-4)


def cell(run, m, onset, f):
    return run.points("yield", scenario=f"M={m}", label=str(onset), x=f)["value"].item()


@pytest.mark.parametrize("m", PRINTED)
def test_every_printed_yield(illex, m):
    computed = [
        [cell(illex["ypr"], m, onset, f) for f in (0.1, 0.2, 0.3, 0.4)]
        for onset in (1, 3, 5, 6, 8, 10)
    ]
    ratio = np.array(computed) / PRINTED[m]
    assert (ratio > 1).all()
    assert (ratio < 1.012).all()


def test_best_yields(illex):
    run = illex["ypr"]
    cells = [cell(run, 0.03, *place) for place in ((1, 0.1), (5, 0.3), (10, 0.4))]
    assert cells == approx([2744.0, 4089.8, 4791.6], abs=0.05)
    assert values(run, "best_yield", "best_f", "best_onset") == approx([4791.6, 0.4, 10], abs=0.05)
    assert list(run.points("best_onset")["value"]) == [10, 9]
    assert list(run.points("best_f")["value"]) == [0.4, 0.4]
    fmax = [run.points("fmax", scenario="M=0.03", x=onset)["value"].item() for onset in (1, 5)]
    assert fmax == approx([0.1446, 0.2924], abs=5e-5)


def test_effort_limit(illex):
    run = illex["effort"]
    assert values(run, "season_f", "period_f") == approx([0.659373, 0.059943], abs=5e-7)
    assert values(run, "effort", "adjusted_effort") == approx([54.4, 81.5], abs=0.05)
    assert values(run, "onset_ratio", "continuous_ratio") == approx([1.5, 2.02], abs=0.005)
    assert (run.value("period_f") + 0.04) / 0.0017 == approx(
        58.8, abs=0.05
    )  # the paper's rounded line


def test_runs_name_those_that_they_build_on(held, illex):
    assert illex["effort"].upstream == (illex["mortality"].id, illex["ypr"].id)
    run = chokka.run(held, "ypr", from_runs=["illex-growth", "illex-mortality"], f=0.2, onset=5)
    assert run.upstream == (illex["growth"].id, illex["mortality"].id)
    assert run.inputs == ()
    assert run.value("m") == illex["mortality"].value("m")
    weight = run.points("weight")["value"].to_numpy()
    length = 1 - np.exp(-0.164425 * (np.arange(1, 17) + 3.20694))
    assert weight / weight[0] == approx(
        (length / length[0]) ** illex["growth"].value("weight_b"), rel=1e-5
    )


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        ("ypr --stock illex-1977", "Give --m"),
        ("ypr --stock illex-1977 --m 0.03 --weight-exponent 3", "--from"),
        ("ypr --from illex-growth --m 0.03 --age-step 100", "--age-step"),
        ("effort-target --stock illex-1977", "--from"),
        ("effort-target --from illex-mortality --onset 5", "ypr run"),
        ("effort-target --from illex-mortality --exploitation 1", "below 1"),
        ("effort-target --from illex-mortality --exploitation 40", "such as 0.4"),
        ("mortality --stock illex-1977 --final-f 0.3", "--m"),
        ("mortality --stock illex-1977 --season 1978", "no season"),
        ("depletion --stock illex-1977 --m 0.1", "--method open"),
    ],
)
def test_what_is_missing_is_asked_for(cli, held, illex, words, remedy):
    assert remedy in cli("run", *words.split(), status=2, db=held.label).stderr


def test_series_are_unique_and_figures_are_described(illex):
    for run in illex.values():
        assert not run.series.duplicated(["name", "scenario", "x", "label"]).any()
        model = find_model(run.model)
        assert model.settings.parse(run.settings).stored() == run.settings
        assert list(model.figures(run))
        assert all(len(table.frame) for table in model.tables(run))


def test_the_chain_on_either_engine(either, seed):
    runs = {
        step.name: step.run for step in chokka.apply(either, seed / "illex" / "recipe.toml").runs
    }
    assert runs["illex-growth"].value("linf") == approx(254.580, rel=5e-6)
    assert runs["illex-effort"].value("adjusted_effort") == approx(81.5, abs=0.05)
