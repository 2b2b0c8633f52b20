"""A total is never added to its parts, wherever it stands, and never lost if it has none."""

import pytest

from chokka import DataError

FLEETS = "year,fleet,catch\n2010,trawl,360\n2010,line,240\n"


def total(warehouse, view="catches", column="catch_t"):
    return warehouse.sql(f"SELECT sum({column}) FROM {view}").iloc[0, 0]


@pytest.mark.parametrize(
    "label", ["Total", "TOTAL:", "Grand total", "All fleets", "all", "Sum", "Total (t)", "合計"]
)
def test_a_total_among_fleets(warehouse, write, either_reader, label):
    result = warehouse.load("catches", write(f"{FLEETS}2010,{label},600\n"), stock="sole")
    assert total(warehouse) == 600
    assert result.rows == {"read": 3, "used": 2, "left_out": {"total row": 1}}
    assert label in result.notes[0]
    assert not result.warnings


@pytest.mark.parametrize("last", ["2010,Total,650", "Total,,650", "2010,All,650"])
def test_a_total_that_is_not_the_sum_of_its_parts(warehouse, write, last):
    result = warehouse.load("catches", write(f"{FLEETS}{last}\n"), stock="sole")
    assert total(warehouse) == 600
    assert "It is 650 t, and they add up to 600 t" in result.warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        "year,area,catch\n2001,Total,3\n2001,N,1\n2001,S,2\n2002,Total,7\n2002,N,7\n",
        "year,area,catch\n2001,N,1\n2001,S,2\n2001 Total,,3\n2002,N,7\n2002 Total,,7\nTotal,,10\n",
        "year,area,catch\n2001,N,1\n2001,S,2\n,Subtotal,3\n2002,N,7\n,Subtotal,7\n,Total,10\n",
        "year,month,catch,value\n2001,1,1,11\n2001,2,9,95\n2001,Total,10,106\n",
        "year,area,gear,catch\n2001,N,a,1\n2001,N,b,2\n2001,N,Total,3\n2001,S,a,7\n2001,S,Total,7\n"
        "2001,Total,a,8\n2001,Total,b,2\n2001,Total,Total,10\n",
        "year,area,catch\n2001,N1,1\n2001,N2,2\n2001,North total,3\n2001,S1,7\n"
        "2001,South total,7\n",
    ],
)
def test_subtotals_in_any_column_and_at_any_depth(warehouse, write, text):
    result = warehouse.load("catches", write(text), stock="sole", sum=True)
    assert total(warehouse) == 10
    assert not result.warnings


@pytest.mark.parametrize(
    "text",
    [
        "year,fleet,catch\n2009,Total,4\n2010,a,1\n2010,b,5\n2010,Total,6\n",
        "fleet,year,catch\na,2010,1\nb,2010,5\nTotal,2010,6\nTotal,2011,4\n",
        "fleet,year,catch\nTotal,2010,6\nTotal,2011,4\n",
        "year,area,gear,catch\n2001,N,a,1\n2001,N,b,2\n2001,N,Total,3\n2001,S,Total,7\n"
        "2001,Total,Total,10\n",
    ],
)
def test_a_total_with_no_parts_is_kept(warehouse, write, text):
    warehouse.load("catches", write(text), stock="sole", sum=True)
    assert total(warehouse) == 10


def test_a_total_that_may_be_of_another_area_is_refused(warehouse, write):
    file = write("year,area,gear,catch\n2001,N,a,1\n2001,N,b,2\n2001,S,Total,7\n")
    with pytest.raises(DataError, match="gear!=Total"):
        warehouse.load("catches", file, stock="sole", sum=True)
    warehouse.load("catches", file, stock="sole", sum=True, where=["gear!=Total"])
    assert total(warehouse) == 3


def test_a_total_with_a_blank_for_its_label(warehouse, write):
    file = write("year,area,catch\n2001,N,1\n2001,S,2\n2001,,3\n2002,N,7\n2002,,7\n")
    result = warehouse.load("catches", file, stock="sole", sum=True)
    assert total(warehouse) == 10
    assert "left out as their total" in result.warnings[0]


def test_a_total_under_a_name_of_its_own_gets_a_warning(warehouse, write):
    file = write(FLEETS + "2010,Canada,600\n2011,trawl,5\n2011,line,6\n2011,Canada,11\n")
    [warning] = warehouse.load("catches", file, stock="sole", dry_run=True).warnings
    assert "fleet!=Canada" in warning
    warehouse.load("catches", file, stock="sole", where=["fleet!=Canada"])
    assert total(warehouse) == 611


@pytest.mark.parametrize(
    ("kind", "text", "view", "column"),
    [
        (
            "monthly-effort",
            "year,month,catch,effort\n2001,1,4,1\n2001,2,6,1\n2001,All,10,2\n",
            "monthly_effort",
            "catch_t",
        ),
        (
            "length-frequencies",
            "sample,length,count\na,5,1\na,6,2\na,Total,3\nb,5,7\nTotal,5,8\nTotal,6,2\n",
            "length_frequencies",
            "count",
        ),
        (
            "drags",
            "drag_id,year,effort,species,catch\n1,2001,1,a,4\n1,2001,1,b,6\n1,2001,1,Total,10\n",
            "drag_catches",
            "catch_kg",
        ),
        (
            "jig-days",
            "vessel,date,crew,hours,catch\nA,2001-01-01,1,1,4\nB,2001-01-01,1,1,5\n"
            "Total,2001-01-01,2,2,9\nA,2001-01-02,1,1,1\n",
            "jig_days",
            "catch_kg",
        ),
        (
            "acoustic-transects",
            "survey,transect,layer,length_nmi,sa\ns,t,1,5,4\ns,t,2,5,6\ns,t,total,5,10\n",
            "acoustic_transects",
            "sa_m2_nmi2",
        ),
    ],
)
def test_subtotals_in_other_kinds(warehouse, write, kind, text, view, column):
    result = warehouse.load(kind, write(text), stock="a", sum=kind == "acoustic-transects")
    assert total(warehouse, view, column) == 10
    assert not result.warnings


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("drags", "date,vessel,effort,catch\n2001-01-01,Total,1,4\n2001-01-01,B,1,4\n"),
        ("drags", "date,target,effort,catch\n2001-01-01,all,1,9\n2001-01-01,hake,1,4\n"),
        ("catches", "year,stock,catch\n2001,ALL,9\n2001,COD,4\n2001,HAD,1\n"),
        ("indices", "name,year,value\nnorth,2001,1\nsouth,2001,2\nTotal,2001,3\n"),
    ],
)
def test_names_that_only_look_like_totals_are_kept(warehouse, write, kind, text):
    options = {} if "stock" in text else {"stock": "a"}
    assert warehouse.load(kind, write(text), **options).rows["left_out"] == {}


def test_the_column_that_labels_totals_cannot_be_dropped_from_a_sum(warehouse, write):
    file = write("year,area,catch\n2001,N,1\n2001,S,2\n2001,Total,3\n")
    with pytest.raises(DataError, match="Leave out that --drop"):
        warehouse.load("catches", file, stock="sole", sum=True, drop=["area"])
    warehouse.load("catches", file, stock="sole", sum=True)
    assert total(warehouse) == 3
