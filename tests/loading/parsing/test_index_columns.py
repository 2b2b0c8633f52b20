"""Only columns that look like indices become indices."""

import pytest
from pytest import approx

INDICES = "SELECT name, value, cv FROM indices ORDER BY name, year"


def test_limits_show_an_error_to_be_on_the_log_scale(load):
    load("indices", "year,est,lwr,upr,se / 2010,10.2,8.16,12.75,0.11 / 2011,9.2,7.36,11.5,0.11")
    assert load.values(INDICES) == approx(["est", 10.2, 0.110334, "est", 9.2, 0.110334], abs=1e-5)


def test_limits_show_an_error_to_be_in_the_unit_of_the_index(load):
    load("indices", "year,mean,2.5%,97.5%,sd / 2010,100,80.4,119.6,10 / 2011,50,30.4,69.6,10")
    assert load.values(INDICES) == approx(["mean", 100, 0.1, "mean", 50, 0.2])


def test_an_error_of_unknown_scale_and_a_row_counter_are_left_out(load):
    table = (
        "year,srv_cpue,sigma_srv_cpue,index / 2001,1.2,0.15,0 / 2002,1.0,0.15,1 / 2003,0.8,0.2,2"
    )
    [warning] = load("indices", table).warnings
    assert load.rows(INDICES) == [["srv_cpue", value, None] for value in (1.2, 1, 0.8)]
    assert "--map log_se=sigma_srv_cpue" in warning
    assert "--map se=sigma_srv_cpue" in warning

    load("indices", table, map={"log_se": "sigma_srv_cpue"})
    assert load.rows(INDICES)[2] == approx(["srv_cpue", 0.8, 0.20202], abs=1e-5)
    load("indices", table, map={"se": "sigma_srv_cpue"})
    assert load.rows(INDICES)[2] == approx(["srv_cpue", 0.8, 0.25])


def test_a_column_of_numbers_may_name_the_series(load):
    load("indices", "year,month,index,obs,se_log / 1990,7,2,1200,0.2 / 1991,7,2,1100,0.2")
    assert load.values(INDICES) == approx(["2", 1200, 0.20202, "2", 1100, 0.20202], abs=1e-5)


@pytest.mark.parametrize(
    ("table", "stored"),
    [
        ("year,A,A_cv,B,log_se_B / 2001,5,0.1,7,0.2", ["A", 5, 0.1, "B", 7, 0.20202]),
        ("year,GN,GN_low,GN_high,LL,n_hauls / 2001,5,4,6,7,30", ["GN", 5, None, "LL", 7, None]),
        ("Year,Biomass (t),SE (t) / 2001,1000,100", ["Biomass", 1000, 0.1]),
        ("year,est,log_est,Std. Error for ln(est) / 2001,5,1.61,0.2", ["est", 5, 0.20202]),
        ("year,index,lcl,ucl,variance / 2001,5,4,6,0.3", ["index", 5, None]),
    ],
)
def test_what_stands_beside_an_index(load, table, stored):
    load("indices", table)
    assert load.values(INDICES) == approx(stored, abs=1e-5)


def test_a_time_within_the_year(load):
    load("indices", "timeI,obsI / 1990.25,5 / 1991.25,6 / 1992,7")
    found = load.rows("SELECT year, timing FROM indices ORDER BY year")
    assert found == [[1990, 0.25], [1991, 0.25], [1992, 0]]


def test_limits_are_known_by_their_values_whatever_their_headers(load):
    rows = [f"{year},{n},{n * 0.8},{n * 1.25}" for year, n in enumerate([5, 7, 3, 8, 9, 4], 2000)]
    table = " / ".join(["year,Wert,unten,oben", *rows])
    [warning] = load("indices", table, dry_run=True).warnings
    assert "--drop unten --drop oben" in warning
    load("indices", table, drop=["unten", "oben"])
    assert load.values("SELECT DISTINCT name FROM indices") == ["Wert"]


def test_an_index_that_changes_its_unit(load):
    result = load("indices", "year,index,unit / 2001,4,kg/h / 2002,5,kg/day")
    assert "kg/day, kg/h" in result.warnings[0]


def test_limits_that_are_only_about_as_wide_show_no_scale(load):
    table = "year,cpue,sigma,lower,upper / 2001,10,1,9,13 / 2002,12,1,11,15"
    [warning] = load("indices", table).warnings
    assert '"sigma" was left out' in warning
    assert load.values("SELECT cv FROM indices") == [None, None]


def test_an_estimate_is_paired_with_its_cv(load):
    load("indices", "Year,Spring Est,Spring CV,fall.total,fall.cv / 2000,12,0.2,13,0.4")
    assert load.values("SELECT cv FROM indices ORDER BY value") == [0.2, 0.4]
