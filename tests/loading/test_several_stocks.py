"""One drag catches several stocks, and zero is not unknown."""

import pandas as pd
import pytest

from chokka import DataError

WIDE = """\
date,effort,Hake,Sole,Skipper
2000-01-01,1,10,,Ann
2000-01-01,1,20,0,Bo
2000-01-02,2,30,3,
"""
LONG = """\
drag_id,date,effort,species,catch
1,2000-01-01,1,Hake,10
1,2000-01-01,1,sole,
2,2000-01-02,2,HAKE,30
"""


def catches(warehouse, stock, by="attributes ->> 'Skipper'"):
    """A stock's catch in each drag, or None where it is unknown."""
    query = f"""
        SELECT drags.{by} AS label, catch_kg
        FROM drag_catches JOIN drags USING (drag)
        WHERE lower(stock) = '{stock}'
    """
    found = warehouse.sql(query).astype(object)
    return dict(found.where(found.notna(), None).to_numpy())


def test_a_column_for_each_stock(either, write):
    either.load("drags", write(WIDE), fleet="trawl", catch={"hake": "Hake", "sole": "Sole"})
    assert catches(either, "hake") == {"Ann": 10, "Bo": 20, None: 30}
    assert catches(either, "sole") == {"Ann": None, "Bo": 0, None: 3}
    assert len(either.sql("SELECT * FROM drags")) == 3


def test_every_stock_fleet_and_unit_keeps_its_own_name(either):
    stocks = ["h", "O'Neil's 50%s :x", "back\\slash ?", "lula à"]
    stocks += [f"stock {n}" for n in range(300)]
    first = pd.DataFrame(
        {"drag_id": 1, "year": 2000, "effort": 1, "stock": stocks, "catch": range(len(stocks))}
    )
    either.load("drags", first, fleet="h")
    second = first[3::-1].assign(fleet=["pots", "A", "pots", "A"], catch=0.5)
    either.load("drags", second, unit={"effort": "pots"})
    query = """
        SELECT fleet, effort_unit, stock, catch_kg
        FROM drags JOIN drag_catches USING (drag, fleet)
    """
    held = {("h", "h", stock, n) for n, stock in enumerate(stocks)}
    more = {(row.fleet, "pots", row.stock, 0.5) for row in second.itertuples()}
    either.revert(2)
    for version, expected in ((1, held), (2, held | more), (None, held)):
        found = either.sql(query, as_of=version).itertuples(index=False, name=None)
        assert sorted(found) == sorted(expected)
    assert either.check().ok


def test_a_second_stock_from_the_same_logbook_finds_its_drags(either, write):
    file = write(WIDE)
    for stock in ("hake", "sole", "hake"):
        either.load("drags", file, stock=stock, fleet="trawl", map={"catch": stock})
    assert either.version == 2
    assert catches(either, "hake") == {"Ann": 10, "Bo": 20, None: 30}
    assert catches(either, "sole") == {"Ann": None, "Bo": 0, None: 3}
    assert either.sql("SELECT max(added_in), count(*) FROM drags").to_numpy().tolist() == [[1, 3]]


def test_replacing_one_stocks_catch_leaves_the_others(warehouse, write):
    warehouse.load("drags", write(WIDE), fleet="trawl", catch={"hake": "Hake", "sole": "Sole"})
    fixed = write(WIDE.replace(",20,", ",25,"))
    options = {"fleet": "trawl", "catch": {"hake": "Hake"}}
    with pytest.raises(DataError, match="--replace"):
        warehouse.load("drags", fixed, **options)
    result = warehouse.load("drags", fixed, replace=True, **options)
    assert (result.added, result.retired, result.unchanged) == (1, 1, 2)
    assert catches(warehouse, "hake")["Bo"] == 25
    assert catches(warehouse, "sole") == {"Ann": None, "Bo": 0, None: 3}
    result = warehouse.load("drags", write(WIDE.replace("02,2,", "02,4,")), replace=True, **options)
    assert "The drags stay, with their catch of sole" in result.warnings[0]
    assert catches(warehouse, "sole") == {"Ann": None, "Bo": 0, None: 3}
    sole = {"fleet": "trawl", "catch": {"sole": "Sole"}, "replace": True}
    warehouse.load("drags", write(WIDE.replace("02,2,", "02,4,")), **sole)
    assert warehouse.sql("SELECT count(*) FROM drags").iloc[0, 0] == 3
    assert warehouse.check().ok


def test_a_row_for_each_stock_caught(either, write):
    either.load("drags", write(LONG), fleet="trawl")
    assert catches(either, "hake", "drag_id") == {"1": 10, "2": 30}
    assert catches(either, "sole", "drag_id") == {"1": None, "2": 0}
    later = "drag_id,date,effort,stock,catch\n3,2001-01-01,1,kingklip,7\n4,2001-01-02,1,,\n"
    result = either.load("drags", write(later), fleet="trawl")
    assert catches(either, "sole", "drag_id") == {"1": None, "2": 0, "3": 0, "4": 0}
    assert catches(either, "kingklip", "drag_id") == {"3": 7, "4": 0}
    assert "kingklip is unknown for 2 drags" in result.notes[-1]
    assert not either.load("drags", write(later), fleet="trawl").changed


def test_rows_by_stock_need_their_drag(warehouse, write):
    with pytest.raises(DataError, match="no drag_id"):
        warehouse.load("drags", write(LONG), fleet="trawl", map={"drag_id": ""})
    with pytest.raises(DataError, match=r"drag_id 1: .*line 2 and .*line 3"):
        warehouse.load("drags", write(LONG.replace("1,sole", "9,sole")), fleet="trawl")


def test_a_corrected_drag_keeps_its_other_columns_and_catches(either, write):
    first = "drag_id,date,effort,depth,hake,sole,Skipper\n1,2000-01-01,1,80,10,2,Ann\n"
    either.load("drags", write(first), fleet="trawl", catch={"hake": "hake", "sole": "sole"})
    fix = write("drag_id,date,effort,catch,Wind\n1,2000-01-01,3,11,SE\n")
    result = either.load("drags", fix, stock="hake", fleet="trawl")
    moved = [(total["of"], total["after"]) for total in result.moved]
    assert moved == [("trawl effort", 3), ("hake", 11)]
    assert (catches(either, "hake"), catches(either, "sole")) == ({"Ann": 11}, {"Ann": 2})
    found = either.sql("SELECT depth_m, attributes ->> 'Wind' FROM drags")
    assert found.to_numpy().tolist() == [[80, "SE"]]
    assert not either.load("drags", fix, stock="hake", fleet="trawl").changed
    either.revert(2)
    assert catches(either, "hake") == {"Ann": 10}


def test_drags_with_ids_do_not_double_those_without(warehouse, write):
    warehouse.load("drags", write("date,effort,catch\n2000-01-01,1,5\n"), stock="hake")
    keyed = write("drag_id,date,effort,catch\n1,2000-01-01,1,5\n")
    with pytest.raises(DataError, match="--replace"):
        warehouse.load("drags", keyed, stock="hake")
    warehouse.load("drags", keyed, stock="hake", replace=True)
    assert catches(warehouse, "hake", "drag_id") == {"1": 5}


def test_marking_drags_as_simulated_marks_their_catches(warehouse, write):
    file = write("drag_id,year,effort,catch\n1,2000,1,5\n")
    warehouse.load("drags", file, stock="hake")
    warehouse.load("drags", file, stock="hake", simulated=True)
    assert warehouse.sql("SELECT simulated FROM drag_catches").simulated.tolist() == [True]


def test_drag_ids_that_differ_in_case_are_different_drags(warehouse, write):
    file = write("drag_id,year,effort,catch\na,2000,1,5\nA,2000,1,5\n")
    warehouse.load("drags", file, stock="hake")
    assert catches(warehouse, "hake", "drag_id") == {"a": 5, "A": 5}
    assert warehouse.check().ok


BOTH = """drag_id,date,effort,stock,catch
1,2020-01-15,1,hake,10
1,2020-01-15,1,sole,1
2,2020-01-16,1,hake,20
3,2020-01-17,1,sole,300
"""
HAKE_ALONE = "drag_id,date,effort,stock,catch\n1,2020-01-15,1,hake,12\n"


@pytest.mark.parametrize(
    ("text", "options", "hake", "sole"),
    [
        (HAKE_ALONE, {"stock": "hake"}, {"1": 12}, {"1": 1, "2": 0, "3": 300}),
        (HAKE_ALONE, {}, {"1": 12}, {"1": 1, "3": 300}),
        (BOTH, {"where": ["stock=hake"]}, {"1": 10, "2": 20, "3": 0}, {"1": 1, "2": 0, "3": 300}),
    ],
)
def test_replacing_by_row_keeps_the_catch_of_a_stock_that_is_not_named(
    text, options, hake, sole, warehouse, write
):
    warehouse.load("drags", write(BOTH), fleet="trawl")
    warehouse.load("drags", write(text), fleet="trawl", replace=True, **options)
    assert catches(warehouse, "hake", "drag_id") == hake
    assert catches(warehouse, "sole", "drag_id") == sole
    assert warehouse.check().ok


def test_rows_picked_by_stock_give_another_stock_no_zeros(warehouse, write):
    warehouse.load("drags", write(BOTH), fleet="trawl")
    later = BOTH + "4,2021-01-01,1,hake,5\n4,2021-01-01,1,sole,70\n"
    warehouse.load("drags", write(later), fleet="trawl", where=["Stock=hake"])
    assert catches(warehouse, "sole", "drag_id") == {"1": 1, "2": 0, "3": 300}
    warehouse.load("drags", write(later), fleet="trawl", where=["stock=sole"], replace=True)
    assert catches(warehouse, "sole", "drag_id") == {"1": 1, "2": 0, "3": 300, "4": 70}
    assert catches(warehouse, "hake", "drag_id") == {"1": 10, "2": 20, "3": 0, "4": 5}
