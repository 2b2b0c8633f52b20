"""Numbers, dates, units and missing values, as people type them."""

import duckdb
import pytest
from pytest import approx

from chokka import DataError, UsageError
from warehouse.loading.parsing.cells import UNKNOWN, text_sql


@pytest.fixture
def catches(warehouse, write):
    """Loads a column of catches, one a year, and returns their tonnes, with -1 for unknown."""

    def load(*values, header="catch", separator=";", **options):
        lines = [f"year{separator}{header}"]
        for year, value in enumerate(values, 2000):
            lines.append(f'{year}{separator}"{value}"')
        warehouse.load("catches", write("\n".join(lines)), stock="sole", **options)
        found = warehouse.sql("SELECT catch_t FROM catches ORDER BY year")
        return found["catch_t"].fillna(-1).tolist()

    return load


@pytest.fixture
def drags(warehouse, write):
    """Loads a drag for each value under a header, and returns the SQL `column` of each drag."""

    def load(column, header, *values, **options):
        fixed = {"date": "1995-12-31", "effort": "2", "catch": "5"}
        fixed.pop(header, None)
        lines = [",".join(["drag_id", *fixed, header])]
        for number, value in enumerate(values):
            lines.append(",".join([f"{number:05}", *fixed.values(), f'"{value}"']))
        load.result = warehouse.load("drags", write("\n".join(lines)), stock="hake", **options)
        stored = warehouse.sql(f"SELECT {column} AS value FROM drags ORDER BY drag_id")
        found = stored["value"].astype(object)
        return found.where(found.notna(), None).tolist()

    return load


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        (["1,5", "1,060"], [1.5, 1.06]),
        (["1 060", "1\u00a0060,5"], [1060, 1060.5]),
        (["1,060.5", "2,500"], [1060.5, 2500]),
        (["1.060,5", "2.500"], [1060.5, 2500]),
        (["1'060", " 1e3 ", "+4", ".5"], [1060, 1000, 4, 0.5]),
        (["", "NA", "NaN", "NULL", "-", ".", "0"], [-1] * 6 + [0]),
    ],
)
def test_numbers(catches, written, meant):
    assert catches(*written) == meant


@pytest.mark.parametrize(("written", "as_comma"), [("1,060", 1.06), ("1.060", 1060)])
def test_a_column_that_could_go_either_way(catches, written, as_comma):
    with pytest.raises(DataError, match=f'"{written}".*--decimal'):
        catches(written, "850")
    assert catches(written, "850", decimal="comma") == [as_comma, 850]


def test_another_column_settles_the_decimal_mark(warehouse, write):
    warehouse.load("catches", write("year;catch;cpue\n2000;1.060;1,39\n"), stock="sole")
    assert warehouse.sql("SELECT catch_t FROM catches").iat[0, 0] == 1060


@pytest.mark.parametrize("text", ["1_000", "+-1", "inf", "12 t", "0x10", "1.2.3", "1 2"])
def test_what_is_not_a_number(catches, text, either_reader):
    with pytest.raises(DataError, match=r'line 3, column "catch".*is not a number'):
        catches("1.5", text, separator=",")


@pytest.mark.parametrize("late", ["2.123456789012345", "2,123456789012345"])
def test_a_decimal_after_a_long_stretch_of_whole_numbers(drags, late):
    assert drags("effort", "effort", *["3"] * 6000, late)[-1] == 2.123456789012345


def test_a_doubtful_comma_after_a_long_stretch(drags):
    with pytest.raises(DataError, match="--decimal"):
        drags("effort", "effort", *["3"] * 6000, "1,250")


@pytest.mark.parametrize(
    ("header", "options", "tonnes"),
    [
        ("catch_kg", {}, 2.5),
        ("Catch (t)", {}, 2500),
        ("Landings in tonnes", {}, 2500),
        ("CatchKg", {}, 2.5),
        ("Catch ('000 t)", {}, 2.5e6),
        ("Catch [lb]", {}, 1.133980925),
        ("Catch (t)", {"unit": {"catch": "kg"}}, 2.5),
        ("kg landed", {"map": {"catch": "KG LANDED"}}, 2.5),
    ],
)
def test_units(catches, header, options, tonnes):
    assert catches("2500", header=header, **options) == [approx(tonnes, rel=1e-14)]


@pytest.mark.parametrize("header", ["Catch (boxes)", "Catch (kg/h)", "Catch (25 kg boxes)"])
def test_a_unit_that_is_not_understood_is_never_assumed(catches, header):
    with pytest.raises(DataError, match="--unit catch="):
        catches("2500", header=header)


def test_wrong_options_name_the_choices(catches):
    with pytest.raises(UsageError, match="kg, t"):
        catches("1", unit={"catch": "boxes"})
    with pytest.raises(UsageError, match='Did you mean "catch"'):
        catches("1", map={"cach": "catch"})


@pytest.mark.parametrize("code", ["-9", "-999"])
def test_a_negative_code_is_refused_until_named(catches, code):
    with pytest.raises(DataError, match=f"negative. If it means missing, add --missing {code}"):
        catches("5", code)
    assert catches("5", code, f"{code}.0", missing=[code]) == [5, -1, -1]


@pytest.mark.parametrize(
    "written",
    [
        ["1995-12-31", "1996-2-1"],
        ["31/12/1995", "01/02/1996"],
        ["12/31/1995", "2/1/1996"],
        ["31.12.95", "01.02.96"],
        ["19951231", "19960201"],
        ["31-Dec-95", "01-FEB-96"],
        ["December 31, 1995", "1st February 1996"],
        ["1995-12-31 23:30:00", "1996-02-01T00:10:00+02:00"],
        ["12/31/1995 11:30 PM", "02/01/1996 1:05 AM"],
    ],
)
def test_dates(drags, written):
    found = drags("date::VARCHAR || ' ' || year || ' ' || month", "date", *written)
    assert found == ["1995-12-31 1995 12", "1996-02-01 1996 2"]


@pytest.mark.parametrize(
    ("format", "meant"),
    [("dmy", "2003-02-01"), ("%m/%d/%y", "2003-01-02"), ("YY/MM/DD", "2001-02-03")],
)
def test_day_and_month_that_could_swap(drags, format, meant):
    with pytest.raises(DataError, match="--date-format"):
        drags("date", "date", "01/02/03")
    assert drags("date::VARCHAR", "date", "01/02/03", date_format=format) == [meant]


def test_the_last_date_of_a_long_column_settles_it(drags):
    assert drags("month", "date", *["01/02/1996"] * 6000, "01/13/1996")[0] == 1


def test_one_column_in_both_orders_is_refused_even_when_skipping(drags):
    dates = ["13/01/1996", "14/01/1996", "01/13/1996", "01/02/1996"]
    with pytest.raises(DataError, match="either way round"):
        drags("date", "date", *dates, skip_bad_rows=True)


def test_spreadsheet_day_numbers_and_times(drags):
    found = drags("date::VARCHAR || ' ' || time", "date", "35064.75", date_format="excel")
    assert found == ["1995-12-31 18:00:00"]


def test_year_month_and_day_columns(warehouse, write):
    rows = (
        "year,month,day,effort,catch\n"
        "1995,Dec,31,1,1\n"
        "1996,february,,1,1\n"
        "1997,,,1,1\n"
        "1998,2,30,1,1\n"
    )
    result = warehouse.load("drags", write(rows), stock="hake", skip_bad_rows=True)
    assert '"30" is not a day of that year and month' in result.warnings[0]
    found = warehouse.sql("SELECT concat_ws(' ', year, month, date) FROM drags ORDER BY year")
    assert found.iloc[:, 0].tolist() == ["1995 12 1995-12-31", "1996 2", "1997"]


def test_months_from_a_date_column(warehouse, write):
    warehouse.load("monthly-effort", write("date,catch_kg,effort\nJan-95,500,100\n"), stock="squid")
    found = warehouse.sql("SELECT year, month, catch_t, cpue FROM monthly_effort")
    assert found.to_numpy().tolist() == [[1995, 1, 0.5, 0.005]]


@pytest.mark.parametrize("word", UNKNOWN)
def test_the_quick_test_of_text_passes_no_word_for_unknown(word):
    sql = text_sql("$cell", missing_codes=[], absent=frozenset(), is_code=True)
    for cell in (word, word.upper(), word.title()):
        assert duckdb.execute(f"SELECT {sql}", {"cell": cell}).fetchall() == [(None,)]


def test_codes_stay_text(drags):
    codes = ["007", "7", "1-2", "3/4/05", "1e5", "SEPT2"]
    assert drags("grid", "grid", *codes) == codes


@pytest.mark.parametrize(
    ("header", "column", "bad"),
    [("depth", "depth_m", "<20"), ("latitude", "latitude", "95"), ("mesh", "mesh_mm", "-9")],
)
def test_a_bad_descriptive_value_becomes_unknown(drags, warehouse, header, column, bad):
    assert drags(column, header, "40", bad, bad) == [40, None, None]
    assert "2 bad values loaded as unknown, first on line 3, 4" in drags.result.warnings[0]
    assert drags.result.rejected == 0
    kept = warehouse.sql(
        "SELECT line, column_name, value, row_loaded FROM rejected_rows ORDER BY line"
    )
    assert kept.to_numpy().tolist() == [[3, header, bad, True], [4, header, bad, True]]


def test_negative_depths(drags):
    assert drags("depth_m", "depth", "-120", "-80.5") == [120, 80.5]
    assert "read as depths" in drags.result.notes[0]


def test_depths_that_are_all_a_code_are_not_depths(drags):
    assert drags("depth_m", "depth", "-999", "-999") == [None, None]


def test_zero_and_blank_effort_are_stored(drags):
    assert drags("effort", "effort", "0", "") == [0, None]


def test_a_thousandfold_slip_is_loaded_with_a_warning(warehouse, write):
    file = write("year,catch\n2000,5\n2001,6\n2002,5500\n2003,5\n")
    result = warehouse.load("catches", file, stock="sole")
    assert result.added == 4
    assert [warning[:14] for warning in result.warnings] == ["2002 has 5,500"]
    assert "units" in result.warnings[0]


def test_a_code_is_the_same_after_a_float_column_or_a_web_page(drags, either_reader):
    codes = drags("vessel", "vessel", "7.0", "07.0", "7.10", "A7.0", "Sea\u00a0Hawk", "B\t", "C\n")
    assert codes == ["7", "07.0", "7.10", "A7.0", "Sea Hawk", "B", "C"]
