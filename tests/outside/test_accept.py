"""The record of which run was each year's assessment."""

import pytest

from tests.outside.by_hand import made, store
from warehouse.errors import NotFoundError, UsageError


def rows(warehouse, query):
    return warehouse.sql(query).astype(object).to_numpy().tolist()


def test_a_later_acceptance_supersedes_and_both_are_kept(either):
    store(either, made("first"), made("second"), made("hake", stock="hake"))
    assert either.accept("first", year=2020, note="June").supersedes is None
    assert either.accept("hake", year=2020).supersedes is None
    assert either.accept("first", year=2021).supersedes is None
    assert either.accept("second", year=2020, note="corrected").supersedes == 1

    standing = "SELECT stock, assessment_year, run_id, run_name FROM assessments ORDER BY 1, 2"
    assert rows(either, standing) == [
        ["cod", 2020, 2, "second"],
        ["cod", 2021, 1, "first"],
        ["hake", 2020, 3, "hake"],
    ]
    history = (
        "SELECT run_id, note FROM acceptances "
        "WHERE stock = 'cod' AND assessment_year = 2020 ORDER BY id"
    )
    assert rows(either, history) == [[1, "June"], [2, "corrected"]]
    signed = "SELECT count(accepted_by), count(accepted_at) FROM assessments"
    assert rows(either, signed) == [[3, 3]]

    assert either.accept("first", year=2020).supersedes == 2
    either.accept("first", year=2020)  # which says nothing new
    assert len(rows(either, history)) == 3


def test_what_cannot_be_accepted_leaves_no_record(either):
    store(either, made("good"), made("bad", status="failed", error="No fit."))
    with pytest.raises(UsageError, match=r"cannot be accepted: No fit"):
        either.accept(2, year=2020)
    with pytest.raises(UsageError, match="in full"):
        either.accept("good", year=20)
    with pytest.raises(NotFoundError):
        either.accept(3, year=2020)
    assert rows(either, "SELECT * FROM acceptances") == []


def test_the_command_says_what_is_superseded_and_what_is_doubtful(warehouse, cli):
    doubtful = made("b", checks=[("convergence", "fail", "It did not.")], simulated=True)
    store(warehouse, made("a"), doubtful)
    assert cli("accept", "a", "--year", 2020, "--json").json["run_id"] == 1
    done = cli("accept", "b", "--year", 2020)
    assert "It supersedes run 1." in done.stdout
    assert "SIMULATED" in done.stdout
    assert "FAIL convergence" in done.stderr
