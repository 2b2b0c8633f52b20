"""Runs side by side, and a stock's assessments. Expected values are worked by hand."""

import re
from pathlib import Path

import pytest

from analysis.history.comparison import compare
from analysis.report.comparison_figures import comparison_figures
from tests.outside.by_hand import made, store
from warehouse.errors import NotFoundError, UsageError
from warehouse.store.files import RunFile

FORECAST = {"scenario": "forecast"}


def changes(comparison, name):
    return [value.change for value in comparison.estimates[name]]


def words(text):
    return " ".join(text.split())


def test_only_what_differs_is_shown_with_the_change_from_the_base(warehouse, cli):
    def run(name, m, code, msy, trend):
        estimates = [("msy", msy, "t"), ("trend", trend)]
        files = (RunFile.of("code", "fit.R", code), RunFile.of("log", "log", name.encode()))
        return made(name, estimates=estimates, settings={"m": m, "h": 0.7}, files=files)

    store(
        warehouse,
        run("base", 0.2, b"1", 800, -0.2),
        run("low", 0.1, b"1", 600, -0.1),
        run("edited", 0.2, b"2", 1000, -0.3),
    )
    found = compare(warehouse, ["base", "low", "edited"])
    assert found.settings == {"m": {1: 0.2, 2: 0.1, 3: 0.2}}
    [(what, checksums)] = found.sources.items()
    assert what == "code_checksum"
    assert checksums[1] == checksums[2] != checksums[3]
    assert changes(found, "msy") == [None, -0.25, 0.25]
    assert changes(found, "trend")[1:] == pytest.approx([0.5, -0.5])  # a rise is positive
    assert "low 600 (-25.0%)" in words(cli("compare", "base", "low").stdout)


def test_unlike_units_years_and_scales_are_never_subtracted_or_overlaid(warehouse, cli):
    def run(name, unit, year, value, **fields):
        series = [("ssb", unit, {year - 1: 1, year: value})]
        return made(name, series, [("ssb", value, unit)], **fields)

    store(
        warehouse,
        run("base", "t", 2017, 100),
        run("alike", "t", 2017, 110),
        run("later", "t", 2020, 120),
        run("eggs", "eggs", 2017, 130),
        run("bare", "", 2017, 140),
        run("bare-too", "", 2017, 70),
        run("bare-hake", "", 2017, 150, stock="hake"),
    )
    found = compare(warehouse, range(1, 8))
    assert changes(found, "ssb") == [None, pytest.approx(0.1), None, None, None, None, None]
    assert [list(overlay.curves) for overlay in found.series] == [[1, 2, 3], [4], [5, 6], [7]]
    assert changes(compare(warehouse, [5, 6, 7]), "ssb") == [None, -0.5, None]

    printed = words(cli("compare", *range(1, 8)).stdout)
    for said in ("later 120 in 2020 eggs see below", "different years (2017, 2020)", "Kept apart"):
        assert said in printed
    assert "different stocks" in printed
    assert "though no unit says so: SSB" in printed


def test_a_catch_by_month_is_not_laid_over_one_by_year(warehouse):
    monthly = made("monthly", [("catch", "t", {2000: 1, 2001: 2}, {"month": 6})])
    store(warehouse, made("annual", [("catch", "t", {2000: 12, 2001: 24})]), monthly)
    assert [list(overlay.curves) for overlay in compare(warehouse, [1, 2]).series] == [[1], [2]]


def test_a_production_fit_beside_a_script(warehouse, stock, cli):
    fit = stock(warehouse)(name="fit")
    b_bmsy = fit.value("b_bmsy")  # at the start of 2014, after the last catch
    series = [("b_bmsy", "", {2013: 2 * b_bmsy}), ("f_fmsy", "", {2013: 0.5})]
    estimates = [("msy", 1000, "t/year"), ("b_bmsy", 2 * b_bmsy), ("sigma", 0.5)]
    store(warehouse, made("script", series, estimates, stock="sole", settings={"m": 1}))

    found = compare(warehouse, ["fit", "script"])
    assert changes(found, "msy") == [None, pytest.approx(0.25)]
    assert [(each.year, each.change) for each in found.estimates["b_bmsy"]] == [
        (2014, None),
        (2013, None),
    ]
    assert found.estimates["depletion"][0].year == 2014
    assert [each.alike for each in found.estimates["sigma"]] == [True, False]
    assert found.settings == {}
    assert [path.years[-1] for path in found.kobe.values()] == [2013, 2013]
    assert "different models" in cli("compare", "fit", "script").stdout
    [group] = comparison_figures(compare(warehouse, ["fit", "script"], series="f_fmsy"))
    assert [stroke.label for stroke in group.drawings[-1].legend] == [
        "fit, in 2013",
        "script, in 2013",
    ]


def test_doubtful_runs_are_marked_and_users_text_stays_text(warehouse, cli):
    odd = "<script>\x1b[2J"
    series = [("ssb", odd, {2000: 1, 2001: 2}), ("index", "", {2000: 1}, {"label": odd})]
    store(
        warehouse,
        made(odd, series, [(odd, 1, odd)], settings={odd: odd}),
        made("unsure", series, [(odd, 2, odd)], [("gradient", "fail", odd)], simulated=True),
        made("broken", status="failed", error=odd),
    )
    printed = cli("compare", 1, 2, 3, "--series", "ssb", "-o", "page.html").stdout
    page = Path("page.html").read_text(encoding="utf-8")
    for text in (printed, page):
        assert "\x1b" not in text
        assert "SIMULATED DATA" in text
        assert "broken [FAILED]" in text
        assert not re.search(r"unsure(?!\)| \[FAILS CHECKS, simulated\])", text)
    assert "<script>" not in page

    failed_base = cli("compare", 3, 1, 2, "--json", "-o", "page.html").json
    assert [each["change"] for each in failed_base["estimates"][odd]] == [None, None]
    assert "The base failed" in failed_base["cautions"][0]


def test_no_two_of_twenty_runs_share_a_colour_in_a_chart(warehouse):
    runs = [made(f"m{n}", [("ssb", "t", {2000: n, 2001: n})]) for n in range(20)]
    groups = comparison_figures(compare(warehouse, store(warehouse, *runs)))
    legends = [group.drawings[0].legend for group in groups]
    assert [legend[0].label for legend in legends] == ["m0", "m0", "m0"]
    assert len({stroke.label for legend in legends for stroke in legend}) == 20
    for legend in legends:
        assert len({stroke.colour for stroke in legend}) == len(legend)


def test_requests_that_cannot_be_met(warehouse):
    store(warehouse, made("a", [("ssb", "t", {2000: 1})]), made("b"))
    for runs in ([], ["a"], ["a", 1]):
        with pytest.raises(UsageError, match="two or more"):
            compare(warehouse, runs)
    with pytest.raises(UsageError, match="either"):
        compare(warehouse, ["a", "b"], stock="cod")
    with pytest.raises(NotFoundError, match="chokka accept"):
        compare(warehouse, stock="cod")
    with pytest.raises(NotFoundError, match='Did you mean "ssb"'):
        compare(warehouse, ["a", "b"], series="sb")


def test_the_average_revision(either):
    def assessment(unit, values, forecast, blim, *estimates):
        series = [("ssb", unit, values), ("ssb", unit, forecast, FORECAST)]
        return made(None, series, [("blim", blim, unit), *estimates])

    store(
        either,
        assessment("eggs", {2000: 9}, {2001: 9}, 5),
        assessment("t", {2000: 7, 2001: 150}, {2002: 999}, 40),
        assessment("t", {2001: 7, 2002: 180, 2003: 999}, {2004: 999}, 40, ("last_year", 2002)),
        assessment("t", {2004: 7}, {2005: 7}, 40),  # which the newest only forecasts
        assessment("t", {2000: 90, 2001: 100, 2002: 200, 2003: 300}, {2004: 1}, 50),
        assessment("t", {2001: 1}, {2002: 1}, 1),
    )
    accepted = [(5, 2006), (6, 2002), (1, 2001), (2, 2002), (3, 2003), (3, 2004), (4, 2005)]
    for run_id, year in accepted:
        either.accept(run_id, year=year)

    found = compare(either, stock="COD")
    [revision] = found.revisions
    assert [(pair.year, pair.revision) for pair in revision.pairs] == [(2001, 0.5), (2002, -0.1)]
    assert revision.average == pytest.approx(0.2)
    assert list(revision.left_out.values()) == [[2001], [2004], [2005]]
    points = [(each.assessment_year, each.change) for each in found.reference_points]
    assert points == [(2002, None), (2006, 0.25)]


def test_kilograms_that_are_called_tonnes_are_doubted_and_not_averaged(warehouse):
    for year, catch in ((2003, 5000), (2004, 6), (2005, 5)):
        series = [("catch", "t", dict.fromkeys(range(2000, year), catch))]
        warehouse.accept(*store(warehouse, made(None, series)), year=year)
    found = compare(warehouse, stock="cod")
    assert found.revisions[0].average == pytest.approx(0.2)
    assert "In catch, run 3 differs from run 1" in found.cautions[0]


def test_one_assessment_has_no_revision(warehouse, cli):
    store(warehouse, made("only", [("ssb", "t", {2000: 1})]))
    warehouse.accept("only", year=2001)
    printed = cli("compare", "--stock", "cod", "-o", "page.html").stdout
    assert "Only one assessment" in printed
    assert "Average revision" not in printed
