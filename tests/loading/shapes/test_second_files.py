"""--catches, --areas, --cv-file and --log-se-file."""

from math import exp, sqrt

import pandas as pd
import pytest
from pytest import approx

from warehouse.errors import DataError, UsageError

HAULS = "haul_id,date,minutes / 1,2024-03-14,30 / 2,2024-03-14,30 / 3,2024-03-15,25"
CATCHES = "haul_id,species,catch_kg / 1,cod,12 / 1,ling,3 / 3,cod,8"
INDICES = "Year,LL1,LL2 / 2001,1.2,3 / 2002,1.0,"
CVS = "SELECT cv FROM indices ORDER BY name, year"


@pytest.fixture
def caught(rows):
    """A stock's catches, in the order of the drags."""
    query = "SELECT catch_kg FROM drag_catches WHERE stock = '{}' ORDER BY drag_id"
    return lambda stock: [catch for (catch,) in rows(query.format(stock))]


def test_hauls_and_their_catches(cli, table, caught, rows):
    files = [table(HAULS), "--catches", table(CATCHES, "catches.csv")]
    cli("load", "drags", *files, "--fleet", "survey")
    assert (caught("cod"), caught("ling")) == ([12, 0, 8], [3, 0, 0])
    assert rows("SELECT count(*), 60 * sum(effort) FROM drags") == [(3, approx(85))]
    [(names, hashes)] = rows("SELECT file, sha256 FROM data_versions")
    assert (names, len(hashes.split(", "))) == ("data.csv, catches.csv", 2)


def test_a_catch_with_no_haul_is_a_bad_row(warehouse, table, caught, rows):
    options = {"fleet": "survey", "catches": table(CATCHES + " / 9,cod,1", "catches.csv")}
    with pytest.raises(DataError, match='csv, line 5, column "haul_id": "9" is not a drag'):
        warehouse.load("drags", table(HAULS), **options)
    result = warehouse.load("drags", table(HAULS), skip_bad_rows=True, **options)
    assert caught("cod") == [12, 0, 8]
    assert result.rows["left_out"] == {"bad row": 1}
    assert rows("SELECT file, line FROM rejected_rows") == [("catches.csv", 5)]


def test_a_rejected_catch_is_not_a_catch_of_zero(warehouse, table, caught, rows):
    catches = table(CATCHES + " / 3,ling,some", "catches.csv")
    warehouse.load("drags", table(HAULS), fleet="survey", catches=catches, skip_bad_rows=True)
    assert caught("ling") == [3, 0, None]
    assert rows("SELECT file, line FROM rejected_rows") == [("catches.csv", 5)]


def test_map_unit_and_sum_serve_both_files(warehouse, table, caught):
    hauls = table("trip,tow,date,minutes / A,1,2024-03-14,30 / B,1,2024-03-14,30")
    catches = table("trip,tow,sp,size,w / A,1,cod,S,500 / A,1,cod,L,500", "catches.csv")
    maps = {"drag_id": "trip+tow", "stock": "sp", "catch": "w"}
    options = {"map": maps, "unit": {"catch": "g"}, "sum": True}
    warehouse.load("drags", hauls, fleet="survey", catches=catches, **options)
    assert caught("cod") == [1, 0]


@pytest.mark.parametrize("where, cod", [("species=cod", [12, 0, 8]), ("date=2024-03-14", [12, 0])])
def test_where_on_either_file(warehouse, table, caught, where, cod):
    catches = table(CATCHES, "catches.csv")
    warehouse.load("drags", table(HAULS), fleet="survey", catches=catches, where=where)
    assert caught("cod") == cod


def test_the_unit_and_number_beside_a_catch_are_its_own(warehouse, table, rows):
    hauls = table("haul_id,date,minutes,total_catch / 1,2024-03-14,30,90 / 2,2024-03-14,30,90")
    catches = table("haul_id,species,catch,unit,number / 1,cod,100,lb,12", "catches.csv")
    warehouse.load("drags", hauls, fleet="survey", catches=catches)
    found = rows("SELECT catch_kg, catch_number FROM drag_catches ORDER BY drag_id")
    assert found == [(approx(45.359237), 12), (0, 0)]
    assert rows("SELECT DISTINCT total_catch_kg FROM drags") == [(90,)]


def test_catches_that_differ_in_their_date_are_no_repeat(warehouse, table):
    catches = table("haul_id,date,species,kg / 1,2024-03-14,cod,9 / 1,2025-03-14,cod,9", "c.csv")
    with pytest.raises(DataError, match="date in c"):
        warehouse.load("drags", table(HAULS), fleet="survey", catches=catches)


def test_an_id_that_two_hauls_have_would_double_their_catch(warehouse, table):
    hauls = table(HAULS + " / 1,2025-03-14,30")
    with pytest.raises(DataError, match="lines 2 and 5 are both for the drag"):
        warehouse.load("drags", hauls, fleet="survey", catches=table(CATCHES, "catches.csv"))


def test_areas_of_strata(warehouse, table, rows):
    transects = table("survey,stratum,transect,length,nasc / S,A,1,9,5 / S,B,2,9,5 / S,C,3,9,5")
    areas = table("Stratum,Area (nmi2) / b,20 / a,10", "areas.csv")
    result = warehouse.load("acoustic-transects", transects, stock="sandeel", areas=areas)
    found = rows("SELECT area_km2 FROM acoustic_transects ORDER BY stratum")
    assert found == [(approx(34.29904),), (approx(68.59808),), (None,)]
    assert any('no area for "C"' in warning for warning in result.warnings)


def test_cvs_pair_by_header_and_by_year(cli, table, rows):
    errors = table("Year,LL2,LL1 / 2002,,0.15 / 2001,0.3,0.1", "cv.csv")
    cli("load", "indices", table(INDICES), "--stock", "tuna", "--cv-file", errors)
    assert rows(CVS) == [(0.1,), (0.15,), (0.3,)]


def test_log_errors_under_other_headers_pair_by_position(warehouse, table, rows):
    errors = pd.DataFrame({"Year": [2001, 2002], "first": [0.1, 0.2], "second": [0.3, None]})
    result = warehouse.load("indices", table(INDICES), stock="tuna", log_se_file=errors)
    assert rows(CVS) == [(approx(sqrt(exp(se**2) - 1)),) for se in (0.1, 0.2, 0.3)]
    assert any("paired by position" in note for note in result.notes)


def test_a_second_file_for_another_kind(warehouse, table):
    with pytest.raises(UsageError, match="--cv-file is for indices"):
        warehouse.load("catches", table("year,catch / 2001,1"), stock="s", cv_file=table(INDICES))


def test_a_recipe_finds_a_second_file_and_sees_it_change(cli, table, write, tmp_path, caught, rows):
    (tmp_path / "survey").mkdir()
    table(HAULS, "survey/hauls.csv")
    table(CATCHES, "survey/catches.csv")
    table("2001,100,x / 2002,-,x / 2003,5,y", "survey/landings.csv")
    recipe = write(
        """
        [[load]]
        kind = "drags"
        file = "hauls.csv"
        fleet = "survey"
        catches = "catches.csv"

        [[load]]
        kind = "catches"
        file = "landings.csv"
        stock = "cod"
        no-header = true
        map = { year = 1, catch = 2 }
        where = "3=x"
        drop = [3]
        zero = "-"
        """,
        "survey/recipe.toml",
    )
    cli("apply", recipe)
    cli("apply", recipe)
    assert rows("SELECT year, catch_t FROM catches ORDER BY 1") == [(2001, 100), (2002, 0)]
    assert rows("SELECT max(version) FROM data_versions") == [(2,)]
    table(CATCHES.replace("12", "14"), "survey/catches.csv")
    cli("apply", recipe)
    assert caught("cod") == [14, 0, 8]
