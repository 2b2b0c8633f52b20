from functools import partial

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import chokka
from analysis.methods.season.modes.equations import Components, Mixture
from analysis.methods.season.modes.inputs import ModesData
from analysis.methods.season.modes.model import MODEL, fit_modes
from analysis.methods.season.modes.settings import ModesSettings
from tests.results import said
from tests.season.simulated import account, doubts, length_sample, points


def fit(frequencies, **settings):
    return fit_modes(ModesData(frequencies), ModesSettings(**settings))


def each(result, name):
    return [result.value(f"{name}_{n + 1}") for n in range(int(result.value("components")))]


@pytest.fixture
def pike(cases):
    return pd.read_csv(cases / "pike-lengths.csv").rename(columns={"freq": "count"})


def test_pike(pike):
    result = fit(pike, components=5, class_mark="upper")
    assert each(result, "mean") == approx([22.7487, 32.9675, 39.7800, 48.6285, 60.1262], rel=1e-4)
    assert result.value("deviance") == approx(11.2852, rel=1e-4)
    assert points(result, "fitted")["value"].sum() == approx(523)


def test_pike_with_free_spreads_warns(pike):
    message = said(fit(pike, components=5, class_mark="upper", spread="free"), "separation")
    assert message.startswith("warn")
    assert "--spread constant-cv" in message


def test_an_open_last_class_suggests_upper_edges(pike):
    assert "--class-mark upper" in said(fit(pike), "class_mark")


@pytest.mark.parametrize("spread", ["constant-cv", "free"])
def test_simulated_modes_and_their_count_are_recovered(spread):
    result = fit(length_sample([20, 32, 45], [0.5, 0.3, 0.2], n=5000), spread=spread)
    assert each(result, "mean") == approx([20, 32, 45], rel=0.01)
    assert each(result, "sd") == approx([1.6, 2.56, 3.6], rel=0.06)
    assert each(result, "proportion") == approx([0.5, 0.3, 0.2], abs=0.02)
    assert "separation" not in doubts(result)


def test_one_mode_has_the_error_of_a_mean():
    result = fit(length_sample([100], [1], n=2500), components=1, spread="equal")
    assert result.estimates.at["mean_1", "se"] == approx(result.value("sd_1") / 50, rel=0.01)


def test_class_marks_shift_the_means_by_half_a_class():
    sample = length_sample([20, 32], [0.5, 0.5])
    mid, lower, upper = (
        each(fit(sample, components=2, spread="equal", class_mark=m), "mean")
        for m in ("mid", "lower", "upper")
    )
    assert np.subtract(lower, mid) == approx(0.5, abs=1e-5)
    assert np.subtract(upper, mid) == approx(-0.5, abs=1e-5)


def test_empty_classes_may_be_left_out_and_rows_shuffled():
    sample = length_sample([15, 40], [0.5, 0.5], n=400)
    sparse = fit(sample[sample["count"] > 0].sample(frac=1, random_state=1))
    assert each(sparse, "mean") == each(fit(sample), "mean")
    assert "classes" in doubts(sparse)


@pytest.mark.parametrize("spread", ["constant-cv", "equal", "free"])
def test_slopes_equal_finite_differences(spread):
    mixture = Mixture(np.arange(10.0, 40), np.ones(31), 3, spread)
    components = Components(
        mean=np.array([15.0, 22, 33]),
        sd=np.array([2.0, 3, 4]),
        proportion=np.array([0.2, 0.5, 0.3]),
    )
    theta = mixture.pack(components)[None]
    steps = 1e-6 * np.eye(theta.size)
    up = mixture.probabilities(mixture.unpack(theta + steps)).sum(axis=2)
    down = mixture.probabilities(mixture.unpack(theta - steps)).sum(axis=2)

    here = mixture.unpack(theta)
    slopes = mixture.derivatives(here, mixture.probabilities(here))[0]
    assert slopes == approx((up - down).T / 2e-6, abs=1e-8)


def test_too_many_components_or_too_few():
    sample = length_sample([20, 32], [0.5, 0.5])
    assert "try --components 2" in said(fit(sample, components=5), "components")
    assert "too few" in said(fit(sample, components=1), "components")
    with pytest.raises(chokka.DataError, match="--components 3 or fewer"):
        fit(sample[:8], components=4)
    with pytest.raises(chokka.DataError, match="larger sample"):
        fit(sample[:3])


def test_samples_on_either_engine(either):
    early, late = (
        length_sample([20], [1]).assign(sample="May"),
        length_sample([32], [1]).assign(sample="July"),
    )
    either.load("length-frequencies", pd.concat([early, late]), stock="s")
    run = chokka.run(either, "modes", stock="s", sample="JULY ")
    assert each(run, "mean") == approx([32], rel=0.01)
    assert len(list(MODEL.figures(run))) == 2
    assert "--sample" in said(chokka.run(either, "modes", stock="s"), "samples")


EDGES = np.array([*range(14, 26), *range(30, 60, 5)], dtype=float)
WIDENING = pd.DataFrame(
    {
        "length": EDGES[:-1],
        "count": [5, 12, 25, 44, 64, 78, 81, 70, 52, 33, 18, 12, 70, 176, 176, 65, 9],
    }
)
WIDENING_MEANS = approx([20.19, 40.03], abs=0.005)


@pytest.mark.parametrize(
    ("class_mark", "length"),
    [("lower", EDGES[:-1]), ("upper", EDGES[1:]), ("mid", (EDGES[1:] + EDGES[:-1]) / 2)],
)
def test_wide_classes_are_not_gaps(class_mark, length):
    result = fit(WIDENING.assign(length=length), components=2, class_mark=class_mark)
    assert each(result, "mean") == WIDENING_MEANS
    assert "reach to the next" in said(result, "classes")


def test_lengths_that_cannot_be_midpoints_are_refused():
    with pytest.raises(chokka.DataError, match="--class-mark lower or upper"):
        fit(WIDENING)


def test_loaded_edges_settle_the_widths_in_any_unit(warehouse):
    classes = WIDENING.assign(upper=EDGES[1:], sample="May")
    in_mm = classes.assign(length=10 * classes.length, upper=10 * classes.upper)
    load = partial(warehouse.load, "length-frequencies", stock="s")
    load(classes, fleet="a", unit={"length": "cm"})
    load(in_mm, fleet="b", unit={"length": "mm"})
    load(classes.assign(sample="June"), fleet="c", unit={"length": "cm"})
    run = chokka.run(warehouse, "modes", stock="s", sample="May", components=2)
    assert [mean / 10 for mean in each(run, "mean")] == WIDENING_MEANS
    assert "classes" not in doubts(run)
    assert account(run, "animals") == {"read": 2970, "used": 1980, "another sample": 990}
    assert run.summary.startswith("The 1,980 lengths were fitted as 2 cohorts")


def test_a_gap_between_loaded_edges_is_empty_and_an_overlap_is_refused():
    classes = WIDENING.assign(upper=EDGES[1:])
    classes.loc[11, "upper"] = 26
    zero = pd.DataFrame({"length": [26], "upper": [30], "count": [0]})
    result = fit(classes, components=2)
    assert "length 26" in said(result, "classes")
    assert each(result, "mean") == each(fit(pd.concat([classes, zero]), components=2), "mean")
    classes.loc[11, "upper"] = 31
    with pytest.raises(chokka.DataError, match="from 25 to 31"):
        fit(classes)


def test_classes_written_as_30_to_34_reach_to_35():
    assert each(fit(WIDENING.assign(upper=EDGES[1:] - 1), components=2), "mean") == WIDENING_MEANS


def test_stragglers_are_not_wide_classes():
    sample = length_sample([20], [1], n=400)
    longest = sample["length"].max()
    stragglers = pd.DataFrame({"length": longest + np.array([2, 4, 6]), "count": [2, 1, 1]})
    assert "taken as empty" in said(fit(pd.concat([sample, stragglers])), "classes")


@pytest.mark.parametrize("fault", ["raised", "heaped"])
def test_rough_counts_lead_to_the_true_number_of_components(fault):
    random = np.random.default_rng(4)
    length = random.normal(1, 0.08, 950) * np.repeat([20, 32, 41], [500, 300, 150])
    if fault == "heaped":
        length = np.where(random.random(950) < 0.3, 5 * np.round(length / 5), length)
    marks, counts = np.unique(np.round(length), return_counts=True)
    rows = pd.DataFrame({"length": marks, "count": counts * (200 if fault == "raised" else 1)})
    assert said(fit(rows), "components").endswith("try --components 3.")
    mended = fit(rows, components=3)
    assert each(mended, "mean") == approx([20, 32, 41], rel=0.03)
    assert said(mended, "components").startswith("pass")
