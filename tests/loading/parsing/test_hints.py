"""A refusal for want of columns says all that is missing, and its command is safe to follow."""

import pytest


def test_everything_missing_is_told_at_once(load):
    table = "RecordType,When,Tow length min,Weight kg / HH,2024-03-14,90,12 / HH,2024-03-15,30,5"
    refusal = load.refusal("drags", table, "--stock", "hake")
    assert "no column for date, nor for effort, nor for catch" in refusal
    assert '"When": 2024-03-14, 2024-03-15' in refusal
    load.follow(refusal)
    assert load.values("SELECT sum(effort) FROM drags") == [2]
    assert load.values("SELECT sum(catch_kg) FROM drag_catches") == [17]


def test_a_slip_in_a_header(load):
    load.follow(load.refusal("catches", "Year,Cach,Port / 2000,1,PE", "--stock", "it's sole"))
    assert load.values("SELECT stock, catch_t FROM catches") == ["it's sole", 1]


@pytest.mark.parametrize(
    ("kind", "table", "field"),
    [
        ("drags", "date,RecordType,effort_code,catch / 2024-03-14,HH,3,5", "effort"),
        ("drags", "date,Haul,Hour,hook_size,catch / 2024-03-14,1,6,9,5", "effort"),
        ("catches", "year,catch_number / 2001,500", "catch"),
        ("catches", "year,catch_value_usd,catch_limit / 2001,500,70", "catch"),
    ],
)
def test_nothing_implausible_is_suggested(load, kind, table, field):
    refusal = load.refusal(kind, table, "--stock", "hake")
    assert refusal.strip().endswith(f"--map {field}=COLUMN")


def test_a_logbook_of_several_species_is_given_an_id(load):
    table = (
        "vessel,start,minutes,species,kg / A,2024-03-14 06:00,90,COD,500"
        " / A,2024-03-14 06:00,90,POK,20 / A,2024-03-14 11:00,60,COD,300"
    )
    refusal = load.refusal("drags", table, "--fleet", "trawl")
    assert "--map drag_id=vessel+start" in refusal
    load.follow(refusal)
    assert load.values("SELECT count(*), sum(effort) FROM drags") == [2, 2.5]
    caught = load.values("SELECT stock, sum(catch_kg) FROM drag_catches GROUP BY 1 ORDER BY 1")
    assert caught == ["COD", 800, "POK", 20]


def test_fleets_across_are_suggested_without_the_quota(load):
    table = "Year,Trawl catch,Longline,TAC / 2001,100,20,150"
    load.follow(load.refusal("catches", table, "--stock", "hake"))
    assert load.values("SELECT sum(catch_t) FROM catches") == [120]


def test_hooks_are_suggested_with_their_unit(load):
    table = "date,Haul,HOOKnr,catch / 2024-03-14,2,1200,4"
    load.follow(load.refusal("drags", table, "--stock", "hake"))
    assert load.values("SELECT effort, effort_unit FROM drags") == [1200, "hooks"]
