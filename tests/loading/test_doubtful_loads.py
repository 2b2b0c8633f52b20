"""Corrections that may be none, magnitudes that cannot be right, and the mark of simulated data."""

import re

import pytest

from chokka import DataError

HAULS = "haul_id,date,vessel,effort,catch\n"
BY_ROW = "drag_id,date,effort,stock,catch\n"
TWO_STOCKS = BY_ROW + (
    "1,2020-01-01,1,hake,10\n1,2020-01-01,1,sole,2\n2,2020-01-02,2,hake,30\n2,2020-01-02,2,sole,4\n"
)
CATCHES = "SELECT catch_kg FROM drag_catches ORDER BY drag_id, stock"


def rows(warehouse, query):
    found = warehouse.sql(query).astype(object)
    return found.where(found.notna(), None).to_numpy().tolist()


def column(warehouse, query):
    return [value for (value,) in rows(warehouse, query)]


def test_a_reused_id(warehouse, write):
    warehouse.load("drags", write(HAULS + "1,2020-03-01,A,2,100\n"), stock="hake")
    later = write(HAULS + "1,2021-03-01,B,3,50\n")
    with pytest.raises(DataError, match=r"--map drag_id=date\+haul_id"):
        warehouse.load("drags", later, stock="hake", append=True)
    [warning] = warehouse.load("drags", later, stock="hake").warnings
    assert "--map drag_id=date+haul_id" in warning

    warehouse.revert(int(re.search(r"chokka revert (\d+)", warning)[1]))
    warehouse.load("drags", later, stock="hake", map={"drag_id": "date+haul_id"})
    assert column(warehouse, "SELECT catch_kg FROM drag_catches ORDER BY year") == [100, 50]


def test_a_reused_batch_of_tags(warehouse, write):
    warehouse.load("tag-releases", write("batch,date,count\n1,2020-03-01,5\n"), stock="squid")
    later = write("batch,date,count\n1,2021-03-01,7\n")
    with pytest.raises(DataError, match=r"--map batch=date\+batch"):
        warehouse.load("tag-releases", later, stock="squid", append=True)


def test_append_does_not_add_to_a_year(warehouse, write):
    warehouse.load("catches", write("year,catch\n2020,5\n"), stock="a")
    result = warehouse.load("catches", write("year,catch\n2020,7\n"), stock="a", append=True)
    assert "--append does not add" in result.warnings[0]


def test_errors_loaded_in_place_of_their_index(warehouse, write):
    index = write("Year,LL1\n2001,1.2\n2002,1.0\n", "index.csv")
    errors = write("Year,LL1\n2001,0.1\n2002,0.15\n", "errors.csv")
    warehouse.load("indices", index, stock="a")
    [warning] = warehouse.load("indices", errors, stock="a").warnings
    assert re.search("severalfold.*chokka revert 2.*--log-se-file", warning)

    warehouse.revert(2)
    assert not warehouse.load("indices", index, stock="a", log_se_file=errors).warnings
    assert column(warehouse, "SELECT value FROM indices ORDER BY year") == [1.2, 1.0]


def test_catches_reloaded_in_another_unit(warehouse, write):
    warehouse.load("drags", write(TWO_STOCKS), fleet="trawl")
    result = warehouse.load("drags", write(TWO_STOCKS), fleet="trawl", unit={"catch": "t"})
    assert "catch of hake moved severalfold" in result.warnings[0]


def test_durations_that_jump_between_years(warehouse, write):
    lines = "2019-03-01,120,5\n2019-03-02,90,5\n2020-03-01,2.0,5\n2020-03-02,1.5,5\n"
    result = warehouse.load("drags", write("date,duration,catch\n" + lines), stock="hake")
    assert any("from 105 in 2019 to 1.75 in 2020" in warning for warning in result.warnings)


def test_a_jump_from_what_is_held(warehouse, write):
    assert not warehouse.load("drags", write("year,effort,catch\n2019,2,800\n"), stock="a").warnings
    [warning] = warehouse.load(
        "drags", write("year,effort,catch\n2020,2,0.7\n"), stock="a"
    ).warnings
    assert "from 800 in 2019 to 0.7 in 2020" in warning


def test_hooks_taken_for_hours(warehouse, write):
    file = write("date,gear_qty,catch\n2020-03-01,1300,5\n2020-03-02,1280,5\n")
    options = {"stock": "ling", "map": {"effort": "gear_qty"}}
    [warning] = warehouse.load("drags", file, dry_run=True, **options).warnings
    assert "--unit effort=hooks" in warning
    assert not warehouse.load("drags", file, unit={"effort": "hooks"}, **options).warnings


@pytest.mark.parametrize(
    ("kind", "text", "option"),
    [
        ("catches", "year,catch\n2001,45000000\n2002,52000000\n", "catch=kg"),
        ("jig-days", "vessel,date,crew,duration,catch\nA,2001-01-01,5,480,9\n", "hours=min"),
        ("acoustic-transects", "survey,transect,length,sa\ns,t,7.5,90\n", "length=nmi"),
    ],
)
def test_magnitudes_that_cannot_be_right(warehouse, write, kind, text, option):
    assert f"--unit {option}" in warehouse.load(kind, write(text), stock="a").warnings[0]


def test_a_total_loaded_beside_its_parts(warehouse, write):
    warehouse.load("catches", write("year,fleet,catch\n2010,a,1\n2010,b,2\n"), stock="a")
    result = warehouse.load("catches", write("year,fleet,catch\n2010,Total,3\n"), stock="a")
    assert "counts the catch twice" in result.warnings[0]


def test_size_classes_of_drags_without_ids(warehouse, write):
    file = write("vessel,date,effort,size,catch\nA,2020-01-01,2,S,5\nA,2020-01-01,2,L,7\n")
    [warning] = warehouse.load("drags", file, stock="a", dry_run=True).warnings
    assert "--map drag_id=COLUMN --sum" in warning
    warehouse.load("drags", file, stock="a", map={"drag_id": "vessel+date"}, sum=True)
    assert rows(warehouse, "SELECT effort, catch_kg FROM drags, drag_catches") == [[2, 12]]


def test_a_short_file_corrects_drags_by_their_ids(either, write):
    either.load("drags", write(TWO_STOCKS), fleet="trawl")
    either.load("drags", write("drag_id,catch\n1,11\n"), stock="hake", fleet="trawl")
    either.load("drags", write("drag_id,minutes\n2,150\n"), fleet="trawl")
    either.load("drags", write("drag_id,stock,catch\n2,sole,5\n1,sole,2\n"), fleet="trawl")
    assert column(either, CATCHES) == [11, 2, 30, 5]
    found = rows(either, "SELECT CAST(date AS VARCHAR), effort FROM drags ORDER BY drag_id")
    assert found == [["2020-01-01", 1], ["2020-01-02", 2.5]]
    assert either.check().ok


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("drag_id,catch\n1,11\n9,5\n", "has no drag_id 9"),
        ("drag_id,catch\n9,5\n", "no column for date"),
        ("drag_id,effort,Vangst\n1,1,11\n", "nor for catch"),
    ],
)
def test_a_short_file_adds_no_drags_and_hides_no_column(warehouse, write, text, message):
    warehouse.load("drags", write(TWO_STOCKS), fleet="trawl")
    with pytest.raises(DataError, match=message):
        warehouse.load("drags", write(text), stock="hake", fleet="trawl")


@pytest.mark.parametrize(
    ("lines", "options", "expected", "said"),
    [
        ("1,2020-01-01,1,hake,11\n", {}, [11, 2, 30, 4], "were kept"),
        ("1,2020-01-01,1,hake,11\n2,2020-01-02,2,sole,5\n", {}, [11, 2, 30, 5], "were kept"),
        ("1,2020-01-01,1,hake,11\n2,2020-01-02,2,hake,30\n", {}, [11, 2, 30, 4], "were kept"),
        (
            "1,2020-01-01,1,hake,12\n2,2020-01-02,2,hake,30\n2,2020-01-02,2,sole,4\n",
            {},
            [12, 0, 30, 4],
            "became zero.*sole in 1 drag",
        ),
        (
            "1,2020-01-01,1,hake,11\n2,2020-01-02,2,hake,30\n",
            {"replace": True},
            [11, 2, 30, 4],
            "were kept.*sole in 2 drags",
        ),
        (
            "1,2020-01-01,1,hake,11\n2,2020-01-02,2,sole,5\n",
            {"replace": True},
            [11, 0, 0, 5],
            "became zero.*hake in 1 drag, sole in 1 drag",
        ),
    ],
)
def test_correcting_one_stock_of_a_drag(warehouse, write, lines, options, expected, said):
    warehouse.load("drags", write(TWO_STOCKS), fleet="trawl")
    result = warehouse.load("drags", write(BY_ROW + lines), fleet="trawl", **options)
    assert column(warehouse, CATCHES) == expected
    assert re.search(said, result.warnings[0])


def test_a_rejected_catch_is_unknown_and_not_zero(warehouse, write):
    file = write(TWO_STOCKS.replace("sole,2", "sole,lots"))
    warehouse.load("drags", file, fleet="trawl", skip_bad_rows=True)
    assert column(warehouse, CATCHES) == [10, None, 30, 4]


def test_the_mark_stays_while_a_simulated_value_does(either, write):
    marks = "SELECT simulated FROM periods"
    either.load("periods", write("period,catch,effort\n1,5,2\n"), stock="a", simulated=True)
    weights = write("period,mean_weight\n1,40\n", "weights.csv")
    either.load("periods", weights, stock="a")
    assert column(either, marks) == [True]
    assert not either.load("periods", weights, stock="a").changed
    either.load("periods", write("period,catch,effort,mean_weight\n1,5,2,40\n"), stock="a")
    assert column(either, marks) == [False]


def test_invented_efforts_cannot_reach_a_real_stock(either, write):
    either.load("drags", write(HAULS + "1,2020-03-01,A,2,100\n"), stock="hake", fleet="trawl")
    invented = write(HAULS + "1,2020-03-01,A,9,5\n")
    with pytest.raises(DataError, match=r"real catches of hake.*--fleet simulated"):
        either.load("drags", invented, stock="sole", fleet="trawl", simulated=True)
    either.load("drags", invented, stock="sole", fleet="simulated", simulated=True)
    assert rows(either, "SELECT effort, simulated FROM drags ORDER BY 1") == [[2, False], [9, True]]


def test_a_real_catch_on_an_invented_effort_is_marked(either, write):
    invented = write(HAULS + "1,2020-03-01,A,9,5\n")
    either.load("drags", invented, stock="sole", fleet="trawl", simulated=True)
    either.load("drags", write("haul_id,catch\n1,100\n"), stock="hake", fleet="trawl")
    assert column(either, "SELECT simulated FROM drag_catches") == [True, True]


def test_drags_that_load_without_the_dates_that_the_file_has(warehouse, write):
    file = write("YEAR,WHEN_SHOT,effort,catch\n2016,04-14-2016,1,5\n")
    [warning] = warehouse.load("drags", file, stock="a", dry_run=True).warnings
    assert "--map date=WHEN_SHOT" in warning
    assert not warehouse.load("drags", file, stock="a", map={"date": "WHEN_SHOT"}).warnings
    assert warehouse.sql("SELECT month FROM drags").iloc[0, 0] == 4


def test_periods_that_load_with_no_catch(warehouse, write):
    file = write("day,legal,effort\n1,21,11\n2,16,11\n")
    [warning] = warehouse.load("periods", file, stock="a").warnings
    assert 'no catch. If it is in one of "legal"' in warning
    assert not warehouse.load("periods", file, stock="a", map={"catch_number": "legal"}).warnings
    assert warehouse.sql("SELECT sum(catch_number) FROM periods").iloc[0, 0] == 37


def test_hooks_read_as_hours_get_one_warning(warehouse, write):
    file = write("date,HOOKnr,catch\n2024-03-14,1300,50\n")
    [warning] = warehouse.load("drags", file, stock="a", map={"effort": "HOOKnr"}).warnings
    assert "--unit effort=hooks" in warning
