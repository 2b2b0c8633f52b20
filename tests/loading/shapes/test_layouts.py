"""Headers, notes and merged cells; the choice of rows and columns; columns made of several."""

import pytest
import xlsxwriter
from pytest import approx

from warehouse.errors import DataError

CATCHES = "SELECT year, catch_t FROM catches ORDER BY 1"
BY_SPECIES = (
    "vessel,start,minutes,species,kg / A,2024-03-14 06:00,90,COD,500"
    " / A,2024-03-14 06:00,90,POK,20 / A,2024-03-14 11:00,60,COD,300"
)
MAPS = {"drag_id": "vessel+start", "date": "start", "catch": "kg"}


@pytest.mark.parametrize("title", ["", "Landings of hake / "])
def test_the_hint_for_a_file_with_no_header_keeps_its_first_row(follow, table, rows, title):
    follow("catches", table(title + "2001,100 / 2002,120 / 2003,90"), "--stock", "hake")
    assert rows(CATCHES) == [(2001, 100), (2002, 120), (2003, 90)]


def test_a_first_row_of_data_cannot_be_mapped_as_a_header(warehouse, table):
    file = table("2001,100 / 2002,120")
    with pytest.raises(DataError, match="--no-header"):
        warehouse.load("catches", file, stock="hake", map={"year": "2001", "catch": "100"})


def test_a_note_beside_the_table(warehouse, table, rows, either_reader):
    file = table("year,catch_t,, / 2001,100,, / 2002,120,,Source: annual report")
    result = warehouse.load("catches", file, stock="hake")
    assert rows(CATCHES) == [(2001, 100), (2002, 120)]
    assert any("column 4 has no header" in note for note in result.notes)


def test_a_number_split_by_its_own_comma_is_no_note(warehouse, table):
    with pytest.raises(DataError, match="too many cells"):
        warehouse.load("catches", table("year,catch, / 2001,1,500"), stock="hake")


@pytest.mark.parametrize(
    "heading",
    ["Year,Catch / ,(kg)", "Year,Catch / yyyy,kg", ",Catch / Year,kg", "year,catch_kg / ,kg"],
)
def test_a_unit_in_a_second_row(warehouse, table, rows, heading, either_reader):
    warehouse.load("catches", table(f"{heading} / 2001,100000 / 2002,90000"), stock="hake")
    assert rows(CATCHES) == [(2001, 100), (2002, 90)]


def test_a_row_of_particulars_is_no_part_of_the_header(warehouse, table, rows):
    file = table("Vessel,Aurora,Effort in,hours / date,vessel,hours,catch / 2024-01-01,A,2,5")
    warehouse.load("drags", file, stock="hake")
    assert rows("SELECT catch_kg FROM drag_catches") == [(5,)]


def test_an_unknown_unit_under_the_header_is_no_bad_row_to_skip(warehouse, table):
    file = table("Year,Catch / ,boxes / 2001,100")
    with pytest.raises(DataError, match="--unit catch"):
        warehouse.load("catches", file, stock="hake", skip_bad_rows=True)


def test_a_header_merged_over_columns(warehouse, rows):
    with xlsxwriter.Workbook("book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.merge_range(0, 0, 1, 0, "Year")
        sheet.merge_range(0, 1, 0, 2, "Catch (kg)")
        sheet.write_row(1, 1, ["Trawl", "Line"])
        sheet.write_row(2, 0, [2001, 7000, 3000])
    warehouse.load("catches", "book.xlsx", stock="hake", across="fleet")
    assert rows("SELECT fleet, catch_t FROM catches ORDER BY 1") == [("Line", 3), ("Trawl", 7)]


def test_a_merged_name_is_each_rows_but_a_merged_catch_counts_once(warehouse, rows):
    with xlsxwriter.Workbook("book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(2, 1, ["vessel", "catch", "date", "hours"])
        sheet.merge_range(3, 1, 4, 1, "Aurora")
        sheet.merge_range(3, 2, 4, 2, 500)
        sheet.write_row(3, 3, ["2024-03-14", 2])
        sheet.write_row(4, 3, ["2024-03-15", 3])
    result = warehouse.load("drags", "book.xlsx", stock="hake")
    assert rows("SELECT vessel FROM drags") == [("Aurora",), ("Aurora",)]
    assert rows("SELECT sum(catch_kg) FROM drag_catches") == [(500,)]
    assert any("counts once" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "where, total, left_out",
    [
        (["area=North"], 1, 2),
        (["area!=north"], 6, 1),
        (["area=north", "area=east"], 5, 1),
        (["area!=north", "year=2003"], 4, 2),
    ],
)
def test_where(warehouse, table, rows, where, total, left_out):
    file = table("year,area,catch / 2001,north,1 / 2002,south,2 / 2003,east,4")
    result = warehouse.load("catches", file, stock="hake", where=where)
    assert rows("SELECT sum(catch_t) FROM catches") == [(total,)]
    assert result.rows == {"read": 3, "used": 3 - left_out, "left_out": {"--where": left_out}}


def test_where_keeps_the_files_own_line_numbers(warehouse, table, either_reader):
    file = table("year,area,catch / 2001,south,x / 2002,north,y")
    with pytest.raises(DataError, match=r'1 bad row.*\n  line 3, column "catch"'):
        warehouse.load("catches", file, stock="hake", where="area=north")


def test_where_lists_the_values_when_none_matches(warehouse, table):
    file = table("year,area,catch / 2001,north,1")
    with pytest.raises(DataError, match="The column has: north"):
        warehouse.load("catches", file, stock="hake", where="area=n' OR '1'='1")


def test_where_on_a_species_keeps_the_drags_that_caught_none(warehouse, table, rows):
    warehouse.load("drags", table(BY_SPECIES), fleet="f", map=MAPS, where="species=POK")
    assert rows("SELECT sum(effort) FROM drags") == [(2.5,)]
    assert rows("SELECT stock, catch_kg FROM drag_catches ORDER BY 2") == [("POK", 0), ("POK", 20)]


def test_drop_makes_two_sources_of_one_catch_a_repeat(cli, table, rows):
    file = table("year,area,catch / 2019,north,100 / 2019,south,100")
    result = cli("load", "catches", file, "--stock", "hake", "--drop", "area", "--json").json
    assert rows(CATCHES) == [(2019, 100)]
    assert result["columns_left_out"] == [
        {"file": "data.csv", "column": "area", "reason": "--drop"}
    ]


def test_drop_of_a_column_that_is_not_there(warehouse, table):
    with pytest.raises(DataError, match='no column "aera"'):
        warehouse.load("catches", table("year,area,catch / 2019,n,1"), stock="hake", drop="aera")


def test_zero_is_for_amounts_alone(warehouse, table, rows):
    file = table(
        "survey,transect,layer,length_nmi,NASC,spacing"
        " / S,T1,1,5,10,NA / S,T1,2,5,30,NA / S,T2,NA,4,NA,NA"
    )
    warehouse.load("acoustic-transects", file, stock="sandeel", sum=True, zero="NA")
    query = "SELECT sa_m2_nmi2, length_m, spacing_m FROM acoustic_transects ORDER BY transect"
    assert rows(query) == [(40, 5 * 1852, None), (0, 4 * 1852, None)]


def test_a_drag_id_of_two_columns(warehouse, table, rows):
    warehouse.load("drags", table(BY_SPECIES), fleet="f", map=MAPS)
    assert rows("SELECT count(*), sum(effort) FROM drags") == [(2, 2.5)]
    totals = rows("SELECT stock, sum(catch_kg) FROM drag_catches GROUP BY 1 ORDER BY 1")
    assert totals == [("COD", 800), ("POK", 20)]


def test_the_parts_of_an_id_do_not_run_together(warehouse, table, rows):
    file = table("trip,tow,date,hours,catch / 1,11,2024-03-14,2,5 / 11,1,2024-03-14,2,5")
    warehouse.load("drags", file, stock="hake", map={"drag_id": "trip+tow"})
    assert rows("SELECT count(*) FROM drags") == [(2,)]


@pytest.mark.parametrize(
    "text, effort",
    [
        ("date,pots,soak_hours,catch_kg / 2024-03-14,40,24,100", 960),
        ("date;pots;soak_hours;catch_kg / 2024-03-14;3;0,375;100", 1.125),
        ("date,pots,soak_hours,pots*soak_hours,catch_kg / 2024-03-14,40,24,7,100", 7),
    ],
)
def test_an_effort_that_is_a_product(cli, table, rows, text, effort):
    product = ["--map", "effort=pots*soak_hours", "--unit", "effort=pot-hours"]
    cli("load", "drags", table(text), "--stock", "crab", *product)
    assert rows("SELECT effort, effort_unit FROM drags") == [(approx(effort), "pot-hours")]


def test_two_codes_for_missing_do_not_multiply_to_an_effort(warehouse, table):
    file = table("date,pots,soak,catch / 2024-03-14,-9,-9,100")
    with pytest.raises(DataError, match="bad row"):
        warehouse.load("drags", file, stock="crab", map={"effort": "pots*soak"})


def test_each_index_under_a_two_row_header_has_its_own_cv(warehouse, table, rows):
    file = table("Year,Spring,,Autumn, / ,Index,CV,Index,CV / 2001,10,0.1,20,0.2")
    warehouse.load("indices", file, stock="hake")
    assert rows("SELECT value, cv FROM indices ORDER BY 1") == [(10, 0.1), (20, 0.2)]
