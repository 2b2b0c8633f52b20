"""A revert restores what was there, or refuses."""

import pandas as pd
import pytest

import chokka
from tests.history.test_staleness import logbook
from warehouse.errors import DataError


def load_days(warehouse, days, catch=10, **options):
    dates = [f"2020-03-{day:02}" for day in days]
    frame = pd.DataFrame({"vessel": "A", "date": dates, "crew": 9, "hours": 8, "catch": catch})
    return warehouse.load("jig-days", frame, stock="squid", **options)


def days_held(warehouse):
    return sorted(date.day for date in warehouse.sql("SELECT date FROM jig_days")["date"])


@pytest.mark.parametrize(
    ("days", "options"),
    [
        ([1, 2, 3], {"replace": True}),
        ([1, 2, 4], {"replace": True}),  # the third day again, with its date corrected
        ([3], {}),
        ([3], {"append": True, "catch": 11}),
    ],
)
def test_a_revert_does_not_bring_back_a_row_that_was_loaded_again(either, days, options):
    load_days(either, [1, 2, 3])
    load_days(either, [1, 2], replace=True)
    load_days(either, days, **options)
    with pytest.raises(DataError, match=r"count them twice\. Revert version 3 first"):
        either.revert(2)
    assert len(days_held(either)) == 3

    either.revert(3)
    either.revert(2)
    assert days_held(either) == [1, 2, 3]
    with pytest.raises(DataError, match="Revert version 5 first"):
        either.revert(4)


def test_later_days_do_not_stand_in_the_way_of_a_revert(either):
    load_days(either, [1, 2, 3])
    load_days(either, [1, 2], replace=True)
    load_days(either, [8, 9])
    either.revert(2)
    assert days_held(either) == [1, 2, 3, 8, 9]


def test_drags_that_came_again_with_ids_are_not_doubled(either):
    drags = pd.DataFrame({"year": 2020, "effort": [1, 2, 3], "catch": 5})
    either.load("drags", drags, stock="hake")
    either.load("drags", drags.head(2), stock="hake", replace=True)
    either.load("drags", drags.assign(drag_id=[1, 2, 3]), stock="hake", replace=True)
    with pytest.raises(DataError, match="Revert version 3 first"):
        either.revert(2)


def test_a_revert_that_brings_back_simulated_efforts_marks_every_stock(warehouse):
    real = logbook([2000, 2001])
    warehouse.load("drags", real.assign(effort=9), stock="sole", fleet="trawl", simulated=True)
    warehouse.load("drags", real, stock="sole", fleet="trawl")
    warehouse.load("drags", real, stock="hake", fleet="trawl")
    assert not chokka.run(warehouse, "cpue", stock="hake", factors="year").simulated
    warehouse.revert(2)
    assert chokka.run(warehouse, "cpue", stock="hake", factors="year").simulated
