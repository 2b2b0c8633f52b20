import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import curve_fit

import chokka
from analysis.methods.season.growth.inputs import GrowthData
from analysis.methods.season.growth.model import fit_growth
from analysis.methods.season.growth.settings import GrowthSettings
from tests.results import said
from tests.season.simulated import account, doubts, sized_fish


def fit(sizes, **settings):
    return fit_growth(GrowthData(pd.DataFrame(sizes)), GrowthSettings(**settings))


def parameters(result, column="value"):
    return list(result.estimates.loc[["linf", "k", "t0"], column])


def test_pacific_hake(cases):
    sizes = pd.read_csv(cases / "pacific-hake-growth.csv")
    females, pooled = fit(sizes, sex="Female"), fit(sizes)
    assert parameters(females) == approx([61.2333, 0.296253, -0.057264], rel=1e-4)
    assert females.estimates.at["linf", "se"] == approx(1.21409, rel=1e-4)
    assert parameters(pooled) == approx([59.2938, 0.320480, 0.010429], rel=1e-4)
    assert pooled.value("linf_f") == females.value("linf")
    assert "--sex" in said(pooled, "sexes")
    with pytest.raises(chokka.UsageError, match="f, m"):
        fit(sizes, sex="juvenile")


@pytest.mark.parametrize("whole", [False, True])
def test_many_fish_agree_with_curve_fit(whole):
    fish = sized_fish(5000).round({"age": 0 if whole else 9})
    best, matrix = curve_fit(
        lambda t, a, k, t0: a * (1 - np.exp(-k * (t - t0))), fish.age, fish.length, (60, 0.3, 0)
    )
    assert parameters(fit(fish)) == approx(best, rel=1e-5)
    assert parameters(fit(fish), "se") == approx(np.sqrt(np.diag(matrix)), rel=1e-4)


@given(st.floats(1, 3000), st.floats(0.1, 1.5), st.floats(-2, 0.5), st.sampled_from([1, 26, 365]))
def test_an_exact_curve_is_recovered_in_any_units(linf, k, t0, per_year):
    age = np.arange(1.0, 11)
    result = fit({"age": age * per_year, "length": linf * (1 - np.exp(-k * (age - t0)))})
    assert parameters(result) == approx([linf, k / per_year, t0 * per_year], rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(
    ("length", "remedy"),
    [
        ([10, 20, 30, 40, 50, 60], "never level off.*older"),
        ([10, 12, 17, 25, 38, 60], "never level off.*older"),
        ([60, 50, 44, 40, 38, 37], "does not rise"),
        ([30] * 6, "does not rise"),
        ([10, 30, 30, 30, 30, 30], "younger"),
        ([10, 20, 25], "Load more sizes"),
    ],
)
def test_lengths_that_give_no_curve(length, remedy):
    with pytest.raises(chokka.DataError, match=remedy):
        fit({"age": np.arange(len(length)) + 1, "length": length})


def test_lengths_that_barely_bend_fail_a_check():
    result = fit({"age": range(1, 9), "length": [10, 20.2, 29.7, 39.6, 48.9, 58.7, 67.6, 77]})
    assert said(result, "asymptote").startswith("fail")
    assert "older" in said(result, "asymptote")


def test_incomplete_rows_are_counted():
    fish = sized_fish(50)
    result = fit(pd.concat([fish, pd.DataFrame({"age": [None, 3], "length": [40, None]})]))
    assert parameters(result) == parameters(fit(fish))
    assert doubts(result) == {"incomplete"}


def test_fleets_in_different_units_are_one_sample(warehouse):
    fish = sized_fish(40)
    warehouse.load("sizes", fish[:20], stock="s", fleet="a", unit={"length": "mm"})
    warehouse.load(
        "sizes",
        fish[20:].assign(length=fish.length / 10),
        stock="s",
        fleet="b",
        unit={"length": "cm"},
    )
    run = chokka.run(warehouse, "growth", stock="s")
    assert parameters(run) == approx(parameters(fit(fish)))
    assert run.estimates.at["linf", "unit"] == "mm"


def aged_fish():
    """Two fish at each age from 1 to 7."""
    age = np.repeat(np.arange(1.0, 8), 2)
    length = (60 * (1 - np.exp(-0.3 * (age + 0.5))) + np.tile([-0.8, 0.8], 7)).round(1)
    weight = (0.01 * length**3 * np.resize([1.03, 0.96, 1.01], 14)).round()
    return pd.DataFrame({"age": age, "length": length, "weight": weight})


def numbers(result):
    return result.estimates[["value", "se", "lower", "upper"]].to_numpy()


@pytest.mark.parametrize("row", [0, 5, 9, 13])
def test_an_age_of_99_is_named_with_the_fit_without_it(row):
    fish = aged_fish()
    assert doubts(fit(fish)) == set()
    without = fit(fish.drop(index=row))
    fish.loc[row, "age"] = 99
    try:
        message = said(fit(fish), "influence")
    except chokka.DataError as error:
        message = str(error)
    assert f"the row with age 99 and length {fish.length[row]:g}" in message
    assert f"Without it K is {without.value('k'):.3g}" in message


@pytest.mark.parametrize("row", [0, 5, 13])
def test_so_is_a_weight_in_kilograms(row):
    fish = aged_fish()
    without = fit(fish.drop(index=row))
    fish.loc[row, "weight"] /= 1000
    message = said(fit(fish), "influence_weight")
    assert (
        f"weight {fish.weight[row]:g}. Without it b is {without.value('weight_b'):.3g}" in message
    )


def test_a_length_that_prevents_any_curve_is_named():
    fish = aged_fish()
    fish.loc[13, "length"] = 545
    with pytest.raises(chokka.DataError, match="because of the row with age 7 and length 545"):
        fit(fish)


def test_one_wild_age_among_thousands_is_named():
    fish = sized_fish(2000).query("age < 6").reset_index(drop=True)
    fish.loc[fish.age.idxmin(), "age"] = 99
    assert "age 99" in said(fit(fish), "influence")


@pytest.mark.parametrize(
    "codes",
    [
        ("F", "male", "U"),
        ("F", "M", "?"),
        ("f", "m", "unknown"),
        ("F", "M", "Z"),
        ("1", "2", "0"),
        ("H", "M", "n/a"),
        ("hembra", "macho", "Indet."),
    ],
)
def test_an_unknown_sex_is_pooled_and_not_compared(codes):
    fish = sized_fish(90).assign(sex=np.resize(codes, 90))
    unsexed = fish.sex == codes[2]
    fish.loc[unsexed, "length"] *= 0.8
    result = fit(fish)
    assert said(result, "sexes").startswith("pass")
    assert numbers(result) == approx(
        numbers(fit(fish.assign(sex=fish.sex.mask(unsexed)))), nan_ok=True
    )
    assert account(fit(fish, sex=codes[0]), "animals") == {
        "read": 90,
        "used": 30,
        "another sex": 30,
        "sex unknown": 30,
    }


def test_sexed_fish_that_are_all_old_need_younger_ones():
    old = pd.DataFrame({"age": [8, 9, 10, 11, 12], "length": [55, 55.5, 56.2, 57, 58]})
    fish = pd.concat([aged_fish(), old.assign(sex="F"), old.assign(sex="M")])
    assert "Load younger animals" in said(fit(fish), "sex_f")
    assert "linf_f" in fit(fish.fillna({"sex": "F"})).estimates.index


@pytest.mark.parametrize("seed", range(3))
def test_a_tally_gives_what_its_animals_would_one_by_one(warehouse, seed):
    fish = sized_fish(600, seed=seed).round().assign(sex=np.resize(["F", "M"], 600))
    fish["weight"] = 0.01 * fish.length**3 * (1 + 0.1 * np.sin(fish.length))
    tally = fish.value_counts().reset_index()
    empty = pd.DataFrame({"age": [40], "length": [5], "count": [0]})
    warehouse.load("sizes", pd.concat([tally, empty]), stock="s")
    run = chokka.run(warehouse, "growth", stock="s")
    assert numbers(run) == approx(numbers(fit(fish)), rel=1e-6, nan_ok=True)
    assert account(run, "animals") == {"read": 600, "used": 600}
    assert run.summary.startswith("From 600 lengths, L∞ is")
    assert doubts(run) == doubts(fit(fish))


def test_means_are_weighted_by_their_counts_and_have_the_errors_of_means():
    means = sized_fish(300).round({"age": 0}).groupby("age")["length"].agg(["mean", "count"])
    best, matrix = curve_fit(
        lambda t, a, k, t0: a * (1 - np.exp(-k * (t - t0))),
        means.index,
        means["mean"],
        (60, 0.3, 0),
        sigma=means["count"] ** -0.5,
    )
    result = fit(means.reset_index().rename(columns={"mean": "length"}))
    assert parameters(result) == approx(best, rel=1e-4)
    assert parameters(result, "se") == approx(np.sqrt(np.diag(matrix)), rel=1e-4)
    assert "taken as means" in said(result, "counts")


def test_several_ages_of_99_are_named_and_the_remedy_leaves_them_out(warehouse):
    coded = pd.DataFrame({"age": 99, "length": [30, 35, 41, 44, 50]})
    sizes = pd.concat([aged_fish(), coded])
    warehouse.load("sizes", sizes, stock="s")
    assert "--missing 99" in said(chokka.run(warehouse, "growth", stock="s"), "influence")
    warehouse.load("sizes", sizes, stock="s", replace=True, missing=["99"])
    assert parameters(chokka.run(warehouse, "growth", stock="s")) == approx(
        parameters(fit(aged_fish()))
    )


def weighed_fish(n=400, seed=0):
    random = np.random.default_rng(seed)
    age = random.integers(1, 11, n)
    length = 60 * (1 - np.exp(-0.3 * (age + 0.5))) * random.lognormal(0, 0.07, n)
    weight = 0.01 * length**3 * random.lognormal(0, 0.08, n)
    return pd.DataFrame({"age": age, "length": length, "weight": weight})


@pytest.mark.parametrize("share", [0.05, 0.3, 0.5])
@pytest.mark.parametrize(
    ("column", "factor", "status"),
    [
        ("weight", 0.001, "fail"),
        ("weight", 2.2, "warn"),
        ("length", 10, "fail"),
        ("length", 1 / 2.54, "warn"),
    ],
)
def test_rows_in_another_unit_are_blamed_on_their_own_column(column, factor, status, share):
    sizes = weighed_fish()
    sizes.loc[sizes.index < share * 400, column] *= factor
    result = fit(sizes)
    assert said(result, "mixed_units").startswith(f"{status}: In {share:.0%} of rows the {column}")
    assert "length_weight" not in doubts(result)


def test_only_the_heavy_fish_in_kilograms_fail_until_they_are_in_grams():
    sizes = weighed_fish()
    grams = sizes["weight"]
    mixed = fit(sizes.assign(weight=grams.mask(grams > 1500, grams / 1000)))
    share = (grams > 1500).mean()
    assert said(mixed, "mixed_units").startswith(f"fail: In {share:.0%} of rows the weight")
    assert fit(sizes).value("weight_b") == approx(3, abs=0.05)


def test_one_unit_raises_no_alarm_even_with_larvae_or_a_small_sample():
    for seed, n in enumerate([20, 30, 50, 100, 400] * 3):
        sizes = weighed_fish(n, seed)
        assert "mixed_units" not in doubts(fit(sizes))
        sizes.loc[: n // 10, ["age", "length", "weight"]] = [0, 2, 0.08]
        assert "mixed_units" not in doubts(fit(sizes))
