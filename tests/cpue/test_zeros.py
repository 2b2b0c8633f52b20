"""Zero catches that flatten a lognormal index fail a check, against a known truth."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import chokka
from analysis.methods.cpue import cells, zeros
from tests.results import by_year, check, said

ABUNDANCE = np.geomspace(1, 0.42, 12)


def logbook(zero_share, abundance=ABUNDANCE, drags=6000):
    random = np.random.default_rng(1)
    year = random.integers(len(abundance), size=drags)
    vessel = random.integers(6, size=drags)
    rate = 20 * abundance[year] * 1.2**vessel * random.lognormal(0, 0.5, drags)
    catch = rate * (random.random(drags) >= zero_share)
    return pd.DataFrame({"year": 2001 + year, "vessel": vessel, "effort": 1, "catch": catch})


def fit(rows, **settings):
    return chokka.fit_cpue(rows, chokka.CpueSettings(factors="vessel", **settings))


def test_many_zeros_fail_and_the_remedy_finds_the_truth():
    rows = logbook(0.6)
    lognormal = fit(rows)
    assert said(lognormal, "zeros").startswith(f"fail: {(rows['catch'] == 0).mean():.0%} of the")
    assert said(lognormal, "zeros").endswith("Use --family delta-gamma.")

    remedied = fit(rows, family="delta-gamma")
    assert (1 + remedied.estimates.loc["trend", "value"]) ** 11 == approx(0.42, rel=0.1)
    assert "fail" not in set(remedied.checks["status"])
    compared = by_year(lognormal, "delta_gamma_index")
    assert compared.tolist() == approx(by_year(remedied, "index").tolist(), rel=1e-4)


def test_a_fall_and_recovery_that_zeros_flatten_fails_too():
    dip = np.concatenate([ABUNDANCE[::2], ABUNDANCE[::-2]]) ** 1.5
    assert said(fit(logbook(0.6, dip)), "zeros").startswith("fail")


@pytest.mark.parametrize(("share", "abundance"), [(0.02, ABUNDANCE), (0.6, np.ones(12))])
def test_zeros_that_distort_nothing_pass(share, abundance):
    assert check(fit(logbook(share, abundance)), "zeros")["status"] == "pass"


def test_a_large_logbook_is_judged_from_its_sums_and_a_model_built_on_it_is_told(
    warehouse, monkeypatch
):
    rows = logbook(0.6)
    exact = by_year(fit(rows, family="delta-gamma"), "index")
    monkeypatch.setattr(cells, "SAMPLE", 500)
    monkeypatch.setattr(zeros, "SAMPLE", 50)
    warehouse.load("drags", rows, stock="squid")
    run = chokka.run(warehouse, "cpue", stock="squid", factors="vessel")
    assert by_year(run, "delta_gamma_index").tolist() == approx(exact.tolist(), rel=0.01)
    assert run.summary.endswith("Do not use it for advice: it fails the check zeros.")

    catches = pd.DataFrame({"year": range(2001, 2013), "catch_t": 900})
    warehouse.load("catches", catches, stock="squid")
    built = chokka.run(warehouse, "production", from_runs=[run.id])
    assert said(built, "upstream_zeros").startswith("fail")
