"""A refusal for want of columns says all that is missing, and its command is safe to follow."""

import shlex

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


@pytest.mark.parametrize(
    ("table", "tonnes"),
    [
        ("year,ssb,rec,land,fmort / 2001,900,40,56,0.2", 56),
        ("year,Harvest (kg),escapement,return / 2001,3000,14,17", 3),
    ],
)
def test_the_catch_is_told_from_an_assessments_other_columns(load, table, tonnes):
    load.follow(load.refusal("catches", table, "--stock", "hake"))
    assert load.values("SELECT sum(catch_t) FROM catches") == [tonnes]


@pytest.mark.parametrize(
    ("kind", "table", "field"),
    [
        ("catches", "Year,Official landings,ICES landings,Discards / 2001,100,112,12", "catch"),
        ("catches", "Year,Escapement (t) / 2001,100", "catch"),
        ("catches", "Year,Month,Cumulative catch / 2000,1,10 / 2000,2,25", "catch"),
        ("jig-days", "Vessel,Date,Crew,Man hours,Catch / A,2020-01-15,10,120,500", "hours"),
    ],
)
def test_without_evidence_the_user_chooses(load, kind, table, field):
    refusal = load.refusal(kind, table, "--stock", "hake")
    assert refusal.strip().endswith(f"--stock hake --map {field}=COLUMN")


def test_a_hauls_number_is_part_of_its_id(load):
    table = (
        "Haul,Date,Hours,Species,Catch / 1,2020-01-15,2,Cod,9 / 1,2020-01-15,2,Ling,1"
        " / 2,2020-01-15,2,Hake,5"
    )
    assert "--map drag_id=Date+Haul." in load.refusal("drags", table, "--fleet", "trawl")
    load("drags", table, stock=None, fleet="trawl", map={"drag_id": "Date+Haul"})
    assert load.values("SELECT count(*), sum(effort) FROM drags") == [2, 4]


def test_a_day_is_not_suggested_as_a_drag(load):
    table = "Vessel,Date,Hours,Species,Catch / A,2020-01-15,2,Cod,9 / A,2020-01-15,2,Ling,1"
    assert "--map drag_id=COLUMN" in load.refusal("drags", table, "--fleet", "trawl")


def test_a_measurement_is_not_suggested_as_a_key(load):
    table = "year,catch,SSB,Fbar / 2001,5,4548.04,0.21 / 2001,7,3100.5,0.34"
    refusal = load.refusal("catches", table, "--stock", "hake")
    assert "--where" not in refusal
    assert "--map" not in refusal


@pytest.mark.parametrize("shares", [(0.1, 0.6, 0.3), (4, 24, 12)])
def test_a_samples_size_is_not_the_count_at_each_length(load, shares):
    rows = [f"{length},40,{share}" for length, share in zip((10, 11, 12), shares, strict=True)]
    table = " / ".join(["length,n,obs", *rows])
    refusal = load.refusal("length-frequencies", table, "--stock", "hake")
    _, count = shlex.split(refusal.splitlines()[1])[-1].split("=")
    load("length-frequencies", table, map={"count": count})
    assert load.values("SELECT count FROM length_frequencies ORDER BY length") == [4, 24, 12]


def test_counts_beside_their_proportions_are_counts(load):
    table = "length,n,proportion / 10,2,0.1 / 11,2,0.1 / 12,2,0.1 / 13,14,0.7"
    assert not load("length-frequencies", table).warnings
    assert load.values("SELECT sum(count) FROM length_frequencies") == [20]
