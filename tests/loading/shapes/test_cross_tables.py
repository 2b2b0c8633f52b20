"""Tables with years, months, fleets, stocks, samples or length classes across."""

import random

import pandas as pd
import pytest
from pytest import approx

from warehouse.errors import DataError, UsageError

BY_FLEET = "SELECT fleet, year, catch_t FROM catches ORDER BY ALL"
BY_YEAR = "SELECT year, sum(catch_t) FROM catches GROUP BY 1 ORDER BY 1"
SAMPLES = "SELECT sample, sum(count) FROM length_frequencies GROUP BY 1 ORDER BY 1"


def test_fleets_across_with_a_blank_that_is_unknown(cli, table, rows):
    file = table("Year,Trawl,Longline,Jig / 2001,100,20,5 / 2002,120,,7")
    cli("load", "catches", file, "--stock", "hake", "--across", "fleet")
    assert rows(BY_FLEET) == [
        ("Jig", 2001, 5),
        ("Jig", 2002, 7),
        ("Longline", 2001, 20),
        ("Longline", 2002, None),
        ("Trawl", 2001, 100),
        ("Trawl", 2002, 120),
    ]


def test_a_bad_cell_is_rejected_alone_and_its_year_is_incomplete(warehouse, table, rows):
    file = table("Species,Country,2003,2002,2001 / HKE,AA,90,120,100 / HKE,BB,0 c,12,10")
    with pytest.raises(DataError, match='line 3, column "2003": "0 c"'):
        warehouse.load("catches", file, sum=True)
    result = warehouse.load("catches", file, sum=True, skip_bad_rows=True)
    assert rows(BY_YEAR) == [(2001, 110), (2002, 132), (2003, 90)]
    assert any("2003 is incomplete" in warning for warning in result.warnings)
    assert rows("SELECT line, column_name, value FROM rejected_rows") == [(3, "2003", "0 c")]
    assert result.rows == {"read": 6, "used": 5, "left_out": {"bad row": 1}}


@pytest.mark.parametrize(
    "text",
    [
        "fleet,X2001,X2002 / a,1,2",
        "fleet,2001,2002 / North Sea,, / a,1,2",
        "fleet,2001 (1),2002* / a,1,2",
        "fleet,Catch 2001 (kg),Catch 2002 (kg) / a,1000,2000",
        "fleet,2001,2002,Total / a,1,2,3 / Total,1,2,3",
        "Year,2001,2002 / Catch (kg),1000,2000 / TAC,5000,5000",
    ],
)
def test_years_across_need_no_option(warehouse, table, rows, text):
    assert not warehouse.load("catches", table(text), stock="hake").warnings
    assert rows(BY_YEAR) == [(2001, 1), (2002, 2)]


def test_months_across_are_summed_to_years(warehouse, table, rows):
    file = table("Year,Jan,Feb,Mai,Total / 2001,10,10,10,30 / 2002,1,-,4,5")
    warehouse.load("catches", file, stock="hake", across="month", sum=True, zero=["-"])
    assert rows(BY_YEAR) == [(2001, 30), (2002, 5)]


def test_a_column_that_describes_the_row_is_no_fleet(warehouse, table, rows):
    file = table("Year,Quarter,Trawl,Line / 2001,1,10,5 / 2001,2,10,5")
    warehouse.load("catches", file, stock="hake", across="fleet", sum=True)
    assert rows(BY_FLEET) == [("Line", 2001, 10), ("Trawl", 2001, 20)]


@pytest.mark.parametrize("header", ["Total", "All fleets", "Landings"])
def test_a_total_column_is_left_out(warehouse, table, rows, header):
    file = table(f"Year,Trawl,Line,{header} / 2010,360,240,600")
    result = warehouse.load("catches", file, stock="hake", across="fleet")
    assert rows(BY_YEAR) == [(2010, 600)]
    assert result.columns_left_out == [
        {"file": "data.csv", "column": header, "reason": "total column"}
    ]
    assert not result.warnings


@pytest.mark.parametrize(
    "text, options",
    [
        ("Year,Trawl,Line,Total / 2010,360,240,650", {"across": "fleet"}),
        ("fleet,2009,2010 / Trawl,,360 / Line,,240 / Total,,650", {}),
    ],
)
def test_a_total_that_is_not_the_sum_gets_a_warning(warehouse, table, rows, text, options):
    [warning] = warehouse.load("catches", table(text), stock="hake", **options).warnings
    assert "it is 650, and they add up to 600" in warning
    assert rows(BY_YEAR)[-1] == (2010, 600)


@pytest.mark.parametrize(
    "text, across",
    [
        ("Year,Trawl,Line,TAC / 2001,7,3,50", ["--across", "fleet"]),
        (",Catch,,Effort, / Year,Trawl,Line,A,B / 2001,7,3,50,60", ["--across", "fleet"]),
        (
            "Year,A,B,Official / 2001,7,3,10 / 2002,1,5,6 / 2003,4,4,8 / 2004,9,2,11",
            ["--across", "fleet"],
        ),
        ("fleet,2000,2001,TAC 2001 / a,,10,50", []),
        ("fleet,2000,2001 / Trawl,1,7 / Line,1,3 / Agreed TAC,50,50", []),
        (",2000,2001 / Trawl,1,7 / Line,1,3 / Average,1,5", ["--sum"]),
    ],
)
def test_what_is_no_catch_is_refused_with_a_remedy(follow, table, rows, text, across):
    follow("catches", table(text), "--stock", "hake", *across)
    assert dict(rows(BY_YEAR))[2001] == 10


def test_one_effort_is_not_given_to_every_month(warehouse, table):
    file = table("Year,Jan,Feb,hours / 2001,7,3,100")
    with pytest.raises(DataError, match="once for each month"):
        warehouse.load("monthly-effort", file, stock="hake", across="month")


def test_frames_that_were_pivoted(warehouse, rows):
    levels = pd.DataFrame(
        {("Year", ""): [2000], ("Catch (kg)", "A"): [7], ("Catch (kg)", "B"): [3]}
    )
    warehouse.load("catches", levels, stock="hake", across="fleet")
    assert rows(BY_FLEET) == [("A", 2000, 0.007), ("B", 2000, 0.003)]
    alike = pd.DataFrame({2001: [5, 5], 2002: [6, 6]}, index=["north", "south"])
    with pytest.raises(DataError, match="north, south"):
        warehouse.load("catches", alike, stock="hake")


def test_columns_in_different_units_are_refused(warehouse, table):
    with pytest.raises(DataError, match="do not state one unit"):
        warehouse.load("catches", table("Year,A (kg),B (t) / 2001,7,3"), stock="s", across="fleet")


def test_across_a_field_that_the_kind_cannot_have(warehouse, table):
    with pytest.raises(UsageError, match="Choose from: year, month, fleet"):
        warehouse.load("catches", table("Year,A / 2001,7"), stock="s", across="sample")


@pytest.mark.parametrize(
    "text",
    [
        "Length,2020,2021 / 10,3,0 / 15,8,5 / 20,2,9",
        "year,10,15,20,Total / 2020,3,8,2,13 / 2021,0,5,9,14",
    ],
)
def test_length_frequencies_either_way_round(warehouse, table, rows, text):
    warehouse.load("length-frequencies", table(text), stock="hake")
    assert rows(SAMPLES) == [("2020", 13), ("2021", 14)]
    assert rows("SELECT count FROM length_frequencies WHERE length = 20 ORDER BY 1") == [(2,), (9,)]


def test_columns_of_single_fish(warehouse, table, rows):
    warehouse.load("length-frequencies", table("2020,2021 / 31,40 / 31,41 / 34,"), stock="hake")
    assert rows(SAMPLES) == [("2020", 3), ("2021", 2)]


def test_an_index_and_its_cv_down_the_side(warehouse, table, rows):
    warehouse.load("indices", table("Year,2001,2002 / CPUE,1.2,1.1 / CV,0.2,0.3"), stock="hake")
    found = rows("SELECT name, year, value, cv FROM indices ORDER BY ALL")
    assert found == [("CPUE", 2001, 1.2, 0.2), ("CPUE", 2002, 1.1, 0.3)]


def test_stocks_across_a_logbook_share_one_drag(warehouse, table, rows):
    file = table("date,hours,temp,hake,sole / 2024-03-14,2,12,10,1")
    warehouse.load("drags", file, fleet="inshore", across="stock")
    assert rows("SELECT sum(effort) FROM drags") == [(2,)]
    caught = rows("SELECT stock, catch_kg FROM drag_catches ORDER BY 1")
    assert caught == [("hake", 10), ("sole", 1)]


@pytest.mark.parametrize("seed", range(8))
def test_the_catches_are_the_same_however_the_table_is_laid_out(warehouse, write, rows, seed):
    draw = random.Random(seed)
    years = range(1990, 1990 + draw.randint(2, 6))
    fleets = draw.sample(["Trawl", "Line", "Pots", "Seine", "Area 4"], draw.randint(2, 4))
    truth = {(fleet, year): draw.randint(100, 9000) for fleet in fleets for year in years}

    cells = [[truth[fleet, year] for fleet in fleets] for year in years]
    top, side, corner, across = fleets, list(years), "Year", "fleet"
    if seed % 2:
        cells = [list(column) for column in zip(*cells, strict=True)]
        top, side, corner, across = side, top, "Fleet", None
    if draw.random() < 0.5:
        top, cells = [*top, "Total"], [[*row, sum(row)] for row in cells]
    if draw.random() < 0.5:
        side, cells = [*side, "Total"], [*cells, [sum(c) for c in zip(*cells, strict=True)]]
    lines = [[corner, *top], *([label, *row] for label, row in zip(side, cells, strict=True))]
    title = draw.choice(["", "Table 3. Hake, all areas\n\n"])
    text = title + "\n".join(";".join(map(str, line)) for line in lines)

    result = warehouse.load("catches", write(text), stock="hake", across=across)
    assert {(fleet, year): catch for fleet, year, catch in rows(BY_FLEET)} == approx(truth)
    assert not result.warnings
