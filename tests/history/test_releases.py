"""rerun and bridge, of runs that an earlier release stored."""

import pytest

import chokka
from tests.history.test_comparing import tamper


@pytest.fixture
def old_run(warehouse, stock):
    """Fits run 1, and edits it into what an earlier release might have stored."""

    def store(*edits, **settings):
        run = stock(warehouse)(**settings)
        for edit in ("UPDATE runs SET summary = NULL", *edits):
            tamper(warehouse, edit)
        return run

    return store


def test_what_a_release_adds_or_rewords_is_listed_apart(cli, warehouse, old_run):
    run = old_run(
        "DELETE FROM run_estimates WHERE name = 'k'",
        "DELETE FROM run_series WHERE name = 'biomass' AND year = 2010",
        "UPDATE run_estimates SET unit = 'tonnes' WHERE name = 'msy'",
        "UPDATE run_checks SET message = 'Fine.' WHERE position = 0",
        "UPDATE run_checks SET name = 'bygone' WHERE position = 1",
        """UPDATE runs SET settings = json_merge_patch(settings, '{"peels": null}')""",
    )
    first, second = run.checks["name"][:2]
    found = cli("rerun", 1, "--json").json
    assert found["matches"]
    assert {(each["part"], each["name"], each["change"]) for each in found["release_changes"]} == {
        ("estimates", "k", "added"),
        ("estimates", "msy", "reworded"),
        ("series", "biomass", "extended"),
        ("checks", first, "reworded"),
        ("checks", second, "added"),
        ("checks", "bygone", "removed"),
        ("settings", "peels", "added"),
    }
    assert "estimates added: k" in cli("rerun", 1).stdout


@pytest.mark.parametrize(("factor", "matches"), [(1, True), (1.01, False)])
def test_a_reworded_label_matches_if_its_numbers_do(warehouse, old_run, factor, matches):
    old_run(f"UPDATE run_series SET label = label || '!', value = value * {factor}")
    assert chokka.rerun(warehouse, 1).matches == matches


@pytest.mark.parametrize(
    "edit",
    [
        "UPDATE run_estimates SET value = value * 1.0001 WHERE name = 'q'",
        "UPDATE run_estimates SET name = 'bygone' WHERE name = 'q'",
        "UPDATE run_series SET year = 1800 WHERE name = 'biomass' AND year = 2010",
    ],
)
def test_a_stored_number_that_moves_or_goes_is_still_a_mismatch(warehouse, old_run, edit):
    old_run(edit)
    assert not chokka.rerun(warehouse, 1).matches


def test_a_check_that_would_now_fail_comes_first(cli, warehouse, stock):
    fit = stock(warehouse)
    fit()
    failing = fit(msy=None, initial_depletion=1, productivity_decline=None).failed_checks
    tamper(warehouse, "UPDATE runs SET summary = NULL")
    tamper(warehouse, "UPDATE run_checks SET status = 'pass' WHERE run_id = 2")
    found = cli("rerun", 2, "--json").json
    assert found["matches"]
    assert list(found["now_failing"]) == list(failing["name"])
    assert cli("rerun", "--all").stdout.startswith("Run 2 would now FAIL the check")


def test_a_new_estimate_is_no_step_of_a_bridge(warehouse, old_run, stock):
    old_run("DELETE FROM run_estimates WHERE name = 'k'")
    stock(warehouse)(msy=850)
    assert [step.kind for step in chokka.bridge(warehouse, 1, 2).steps] == ["start", "settings"]
