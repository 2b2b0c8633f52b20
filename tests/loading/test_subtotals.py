"""A total is never added to its parts, wherever it stands, and never lost if it has none."""

import numpy as np
import pytest

from chokka import DataError
from warehouse.loading.parsing.series_sums import find_sums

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


def members_and_union(years, fleets=("Spain", "France", "EU", "Norway")):
    """The EU is Spain and France. Without it, year i has 37 + 4i + i² tonnes."""
    lines = ["year,fleet,catch"]
    for i in range(years):
        catch = {"Spain": 10 + i, "France": 20 + 3 * i, "EU": 30 + 4 * i, "Norway": 7 + i * i}
        lines += [f"{2001 + i},{fleet},{catch[fleet]}" for fleet in fleets]
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    ("text", "where", "right"),
    [
        (members_and_union(10), "fleet!=EU", 835),
        (
            "Country,2001,2002,2003,2004\nSpain,10,11,12,14\nFrance,20,22,25,21\n"
            "EU,30,33,37,35\nNorway,7,9,4,8\n",
            "Country!=EU",
            163,
        ),
    ],
)
def test_a_subtotal_of_only_some_rows(warehouse, write, text, where, right):
    file = write(text)
    [warning] = warehouse.load("catches", file, stock="a", sum=True, dry_run=True).warnings
    assert 'the sum of "Spain", "France"' in warning
    assert where in warning
    assert not warehouse.load("catches", file, stock="a", sum=True, where=[where]).warnings
    assert total(warehouse) == right


def test_a_subtotal_that_comes_in_a_later_load(warehouse, write):
    warehouse.load("catches", write(members_and_union(6, ["Spain", "France", "Norway"])), stock="a")
    [warning] = warehouse.load("catches", write(members_and_union(6, ["EU"])), stock="a").warnings
    assert '"EU" equals the sum of France, Spain' in warning


def test_measurements_and_chance_make_no_totals(warehouse, write):
    lines = ["drag_id,year,effort,latitude_set,basket,weight_of_basket,catch"]
    for drag in range(1, 4):
        for basket, (weight, catch) in enumerate([("0.5", 1), ("1.5", 1), ("", 2)]):
            lines.append(f"{drag},2016,1,59.{drag},{basket},{weight},{catch}")
    result = warehouse.load("drags", write("\n".join(lines)), stock="a", sum=True)
    assert total(warehouse, "drag_catches", "catch_kg") == 12
    assert not any("equals the sum" in warning for warning in result.warnings)


def test_sums_are_found_among_many_series_and_seldom_by_chance():
    random = np.random.default_rng(15)

    def sums(table):
        return find_sums((year, str(name), value) for (year, name), value in np.ndenumerate(table))

    for series, years, parts in [(5, 5, 2), (10, 8, 5), (30, 10, 3), (30, 40, 12)]:
        table = random.lognormal(6, 1, (years, series)).round()
        members = sorted(random.choice(series, parts, replace=False))
        [found] = sums(np.column_stack([table, table[:, members].sum(axis=1)]))
        assert (found.total, found.parts) == (str(series), [str(each) for each in members])
    unrelated = [random.poisson(random.uniform(1, 40, 8), (4, 8)) for _ in range(200)]
    assert sum(bool(sums(table)) for table in unrelated) <= 4


@pytest.mark.parametrize(
    ("kind", "header", "row", "unit"),
    [
        ("catches", "year", "2000", "t"),
        ("monthly-effort", "year,month,effort", "2000,1,5", "t"),
        ("periods", "week", "1", "kg"),
        ("jig-days", "vessel,date,crew,hours", "A,2000-01-01,2,5", "kg"),
        ("drags", "date,effort", "2000-01-01,5", "kg"),
    ],
)
def test_a_catch_with_no_fleet_beside_named_fleets(warehouse, write, kind, header, row, unit):
    by_fleet = f"{header},fleet,catch\n{row},Trawl,100\n{row},Line,20\n"
    assert not warehouse.load(kind, write(by_fleet), stock="a").warnings
    [warning] = warehouse.load(kind, write(f"{header},catch\n{row},125\n"), stock="a").warnings
    assert f"was 120 {unit}, and is now 245 {unit}" in warning
    assert "chokka revert 2" in warning
    assert 'revert the load of "Line" and "Trawl"' in warning
    warehouse.revert(1)
    view = "drag_catches" if kind == "drags" else kind.replace("-", "_")
    assert total(warehouse, view, f"catch_{unit}") == 125


def test_fleets_beside_a_catch_with_no_fleet(either, write):
    either.load("catches", write("year,catch\n2009,50\n2010,590\n"), stock="a")
    [warning] = either.load("catches", write(FLEETS), stock="a").warnings
    assert "in 2010, and they are all added up. The total there was 590 t" in warning
    assert "load zeros" in warning
    assert not either.load("catches", write("year,catch\n2010,0\n"), stock="a").warnings
    assert total(either) == 650
