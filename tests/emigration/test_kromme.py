"""Lipinski et al. (1998), by the demo's recipe, against the paper and a separate calculation."""

import pandas as pd
import pytest
from pytest import approx

import chokka
from tests.results import doubted

TABLE_4 = [0.7105, 0.8476, 0.8186, 0.8095, 0.7459, 0.7427, 0.7080, 0.8437, 0.7916]
STOCK = "kromme-bay"


@pytest.fixture(scope="module")
def kromme(new_warehouse, seed):
    warehouse = new_warehouse()
    chokka.apply(warehouse, seed / "emigration" / "recipe.toml")
    return warehouse


@pytest.fixture(scope="module")
def run(kromme):
    return chokka.run(kromme, "emigration", stock=STOCK)


def test_table_4(run):
    assert list(run.points("stability")["value"]) == approx(TABLE_4, abs=5e-5)
    assert list(run.points("stability")["x"]) == [2.5, 5.5, 5.5, 7.5, 7.5, 4, 4, 3, 3]
    assert list(run.points("stability_at_large")["value"]) == [
        1423,
        1392,
        1392,
        1277,
        1277,
        146,
        146,
        148,
        148,
    ]
    summary = [run.value(name) for name in ("stability", "stability_sd", "emigration")]
    assert summary == approx([0.77979, 0.05442, 0.22021], abs=5e-6)
    assert doubted(run) == {"tagging_survival"}  # only 25 squid were held


def test_the_joint_estimate_counts_the_zeros(run):
    joint = run.estimates.loc["joint_stability"]
    assert joint["value"] == approx(0.824466, abs=5e-7)
    assert [joint["lower"], joint["upper"]] == approx([0.77295, 0.87869], abs=5e-6)
    assert list(run.points("recaptures")["value"]) == [31, 115, 3, 9, 0, 19, 0]
    assert not run.series.duplicated(["name", "scenario", "x", "label"]).any()


def test_table_3(kromme):
    run = chokka.run(kromme, "acoustic", stock=STOCK, mean_weight=296.44)
    assert list(run.points("area")["value"]) == approx(
        [0.110, 0.130, 0.136, 0.133, 0.133], abs=5e-4
    )
    assert list(run.points("biomass")["value"]) == approx([27.1, 24.7, 20.4, 67.0, 36.3], abs=0.05)
    # The paper divides its rounded tonnes.
    assert list(run.points("abundance")["value"]) == approx(
        [91417, 83321, 68816, 226013, 122452], rel=0.003
    )
    assert run.value("biomass") == approx(273 * 0.133)
    assert chokka.run(kromme, "acoustic", stock=STOCK, survey="12 NOV").value("biomass") == approx(
        246 * 0.301 * 0.366
    )


def test_abundance_may_come_from_an_acoustic_run(kromme, run):
    built = chokka.run(kromme, "emigration", from_runs="kromme-acoustic")
    assert list(built.estimates["value"]) == approx(list(run.estimates["value"]))
    heavy = chokka.run(kromme, "acoustic", stock=STOCK, survey="17 Nov a", mean_weight=600)
    [beta] = chokka.run(kromme, "emigration", from_runs=heavy).points("stability")["value"]
    assert beta == approx(
        (3 * (504 * 133_000 / 600) / (1277 * 3414)) ** (1 / 7.5) / (0.99 * (12 / 13) ** (1 / 3))
    )


def test_a_sensitivity_is_the_run_with_that_setting(kromme, run):
    for label, setting in {
        "Tags missed 12%": {"tags_missed": 0.12},
        "Natural survival 1": {"natural_survival": 1},
    }.items():
        other = chokka.run(kromme, "emigration", stock=STOCK, **setting)
        assert run.points("sensitivity", label=label)["value"].item() == approx(
            other.value("stability")
        )
        assert run.points("joint_sensitivity", label=label)["value"].item() == approx(
            other.value("joint_stability")
        )
    louder = run.points("stability")["value"] * 10 ** (-0.3 / run.points("stability")["x"])
    assert run.points("sensitivity", label="Target strength +3 dB")["value"].item() == approx(
        louder.mean()
    )


def test_the_report_draws_both_runs(kromme, cli, tmp_path):
    cli("report", "kromme-acoustic", "kromme-emigration", "-o", "page.html", db=kromme.label)
    page = (tmp_path / "page.html").read_text()
    assert all(
        title in page
        for title in ("Biomass by survey", "Profile of the joint estimate", "Time at liberty")
    )


def test_both_engines_give_the_views_and_the_estimates(either, seed):
    runs = {
        step.name: step.run
        for step in chokka.apply(either, seed / "emigration" / "recipe.toml").runs
    }
    assert list(runs["kromme-emigration"].points("stability")["value"]) == approx(TABLE_4, abs=5e-5)
    assert runs["kromme-emigration"].value("joint_stability") == approx(0.824466, abs=5e-7)

    jigged = pd.DataFrame(
        {
            "batch": ["12 NOV", "11 Nov"],
            "date": ["1993-11-14 18:00", "1993-11-30 12:00"],
            "count": [8, 1],
        }
    )
    either.load("tag-recaptures", jigged, stock=STOCK, append=True)
    large = either.sql(
        """
        SELECT days, released, at_large, recaptured
        FROM tags_at_large
        ORDER BY released DESC, days
        """
    )
    assert large.to_numpy().tolist() == [
        *([2.5, 1423, 1423, 31], [5.5, 1423, 1392, 115], [7.5, 1423, 1277, 3]),
        *([1, 149, 149, 3], [4, 149, 146, 9], [6, 149, 137, 0]),
        *([0, 148, 148, 0], [3, 148, 140, 19], [5, 148, 121, 0]),
    ]
    liberty = either.sql("SELECT days, count, sample FROM days_at_liberty ORDER BY days")
    assert list(liberty["days"]) == [1, 2.25, 2.5, 3, 4, 5.5, 7.5, 19]
    assert list(liberty["count"]) == [3, 8, 31, 19, 9, 115, 3, 1]
    assert list(liberty["days"][liberty["sample"].isna()]) == [2.25, 19]

    after = chokka.run(either, "emigration", from_runs="kromme-acoustic")
    assert list(after.points("tags_at_large")["value"]) == list(
        large["at_large"][large["days"] > 1]
    )
    assert after.points("days_at_liberty")["value"].sum() == 189


def test_recaptures_outside_any_sample_have_days_at_liberty(warehouse, cases, cli):
    for kind, date in (("releases", "Capture"), ("recaptures", "Recapture")):
        columns = {"batch": "Capture", "date": f"DateTime{date}"}
        warehouse.load(f"tag-{kind}", cases / f"kootenay-{kind}.csv", stock="trout", map=columns)
    both = pd.read_csv(cases / "kootenay-recaptures.csv").merge(
        pd.read_csv(cases / "kootenay-releases.csv"), on="Capture"
    )
    days = (
        pd.to_datetime(both["DateTimeRecapture"]) - pd.to_datetime(both["DateTimeCapture"])
    ) / pd.Timedelta(days=1)
    assert len(days) == 54
    assert sorted(warehouse.sql("SELECT days FROM days_at_liberty")["days"]) == approx(sorted(days))
    assert "load tag-samples" in cli("run", "emigration", "--stock", "trout", status=1).stderr


def test_the_aquarium_curves_pass_through_the_papers_counts(run):
    for tag_type, day, alive, q in (("single", 3, 12 / 13, 0.9736), ("double", 2, 11 / 12, 0.9574)):
        trial = run.points("trial_survival", label=tag_type)
        assert trial[["x", "value"]].to_numpy().tolist() == [[day, approx(alive)]]
        curve = run.points("survival_curve", label=tag_type)
        assert curve["value"].tolist() == approx((q ** curve["x"]).tolist(), abs=1e-3)


def test_the_summary_gives_the_adjusted_estimate_and_its_doubt(run):
    assert run.summary.startswith("Each day 17.5% (95% interval 7.73% to 23.7%) of the animals")
    joint = run.estimates.loc["joint_emigration", ["value", "lower", "upper"]]
    assert joint.tolist() == approx([0.176, 0.121, 0.227], abs=5e-4)
    assert run.summary.endswith("after reading the warning on tagging_survival.")
