"""The same table, saved in many ways, gives the same rows."""

import codecs
import datetime as dt
import gzip
import zipfile
from pathlib import Path

import duckdb
import pandas as pd
import pytest
import xlsxwriter
import xlwt
from odf import opendocument, table, text

from chokka import DataError, UsageError
from tests.processes import start

HEADER = ["vessel", "date", "crew", "hours", "catch"]
ROWS = [["Émile", "1995-12-31", 12, 8.5, 1060.5], ["007", "1996-01-02", 9, 10, 0]]
TEXT = """\
vessel,date,crew,hours,catch
Émile,1995-12-31,12,8.5,1060.5
007,1996-01-02,9,10,0
"""
STYLED_HEADER = " VESSEL , Dâte,CREW ,Hours,Catch (KG)"


def stored(warehouse):
    query = "SELECT vessel, date::VARCHAR, crew, hours, catch_kg FROM jig_days ORDER BY date"
    return warehouse.sql(query).to_numpy().tolist()


def with_row_numbers(text):
    """As pandas writes an index: under a blank header."""
    header, *rows = text.splitlines(keepends=True)
    numbered = [f"{number},{row}" for number, row in enumerate(rows, 1)]
    return "".join([f",{header}", *numbered])


DIALECTS = {
    "csv": TEXT.encode(),
    "tsv": TEXT.replace(",", "\t").encode(),
    "semicolons": TEXT.replace(",", ";").replace(".", ",").encode(),
    "pipes": TEXT.replace(",", "|").encode(),
    "spaces": TEXT.replace(",", "  ").encode(),
    "gzip": gzip.compress(TEXT.encode()),
    "bom": codecs.BOM_UTF8 + TEXT.encode(),
    "utf-16": TEXT.encode("utf-16"),
    "utf-16 without a mark": TEXT.encode("utf-16-le"),
    "cp1252": TEXT.encode("cp1252"),
    "cr": TEXT.replace("\n", "\r").encode(),
    "mixed ends": TEXT.replace("\n", "\r\n", 1).replace("5\n", "5\r").encode(),
    "title": f"Jig logbooks, by vessel and date\n\n{TEXT}".encode(),
    "empty rows": TEXT.replace("\n", "\n,,,,\n\n").encode(),
    "row numbers": with_row_numbers(TEXT).encode(),
    "row numbers from R": with_row_numbers(TEXT).removeprefix(",").encode(),
    "trailing columns": TEXT.replace("\n", ",,\n").encode(),
    "styled headers": TEXT.replace(",".join(HEADER), STYLED_HEADER).encode(),
    "total": f"{TEXT}Total,,21,18.5,1060.5\n".encode(),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_text_files(warehouse, write, dialect, either_reader):
    result = warehouse.load("jig-days", write(DIALECTS[dialect]), stock="squid")
    assert stored(warehouse) == ROWS
    assert not result.warnings
    assert any("Total" in note for note in result.notes) == (dialect == "total")


@pytest.mark.parametrize("name", ['my "best" log\'s.csv', "log[1]*.csv", "log.xlsx"])
def test_any_file_name(warehouse, write, name, either_reader):
    warehouse.load("jig-days", write(TEXT, name), stock="squid")
    assert stored(warehouse) == ROWS
    assert warehouse.loads()["file"].item() == name


def test_another_encoding_can_be_named(warehouse, write):
    file = write(TEXT.replace("Émile", "Сокол"), encoding="cp1251")
    warehouse.load("jig-days", file, stock="s", encoding="cp1251")
    assert stored(warehouse)[0][0] == "Сокол"


def save_xlsx(path, sheets=("log",)):
    with xlsxwriter.Workbook(path, {"default_date_format": "dd/mm/yy"}) as book:
        book.add_worksheet("notes").write(0, 0, "Collected on the quay")
        for name in sheets:
            sheet = book.add_worksheet(name)
            sheet.write_row(2, 1, HEADER)
            for n, row in enumerate(ROWS, 3):
                sheet.write_row(n, 1, [row[0], dt.date.fromisoformat(row[1]), *row[2:]])


def save_xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("log")
    for n, row in enumerate([HEADER, *ROWS]):
        for place, cell in enumerate(row):
            sheet.write(n, place, cell)
    book.save(path)


def ods_cell(value):
    if isinstance(value, str):
        cell = table.TableCell(valuetype="string")
    else:
        cell = table.TableCell(valuetype="float", value=value)
    cell.addElement(text.P(text=str(value)))
    return cell


def save_ods(path):
    book = opendocument.OpenDocumentSpreadsheet()
    sheet = table.Table(name="log")
    for row in [HEADER, *ROWS]:
        line = table.TableRow()
        for value in row:
            line.addElement(ods_cell(value))
        sheet.addElement(line)
    book.spreadsheet.addElement(sheet)
    book.save(path)


def frame():
    return pd.DataFrame(ROWS, columns=HEADER).astype({"date": "datetime64[s]"})


def save_parquet(path):
    with duckdb.connect() as database:
        database.from_df(frame()).write_parquet(path)


@pytest.mark.parametrize("save", [save_xlsx, save_xls, save_ods, save_parquet])
def test_workbooks_and_parquet(warehouse, save):
    save("log")
    warehouse.load("jig-days", "log", stock="squid")
    assert stored(warehouse) == ROWS


def test_a_dataframe_with_its_index(warehouse):
    warehouse.load("jig-days", frame().set_index("vessel"), stock="squid")
    assert stored(warehouse) == ROWS


@pytest.mark.parametrize("rows", [slice(None, None, 2), slice(None, None, -1), slice(1, None, 3)])
@pytest.mark.parametrize(
    "dtype", ["Int64", "Float64", "float32", ">f8", "Sparse[float64]", "category", "object"]
)
def test_a_slice_of_a_dataframe_keeps_its_gaps_in_place(warehouse, rows, dtype):
    catch = [5, None, 7, 8, None, 9]
    column = pd.Series(catch, dtype=float).astype(dtype)
    whole = pd.DataFrame({"year": range(2000, 2006), "catch": column})
    warehouse.load("catches", whole[rows], stock="sole")
    found = warehouse.sql("SELECT year, coalesce(catch_t, -1) FROM catches").to_numpy()
    assert dict(found) == {2000 + n: catch[n] or -1 for n in range(6)[rows]}


def test_an_index_that_is_partly_among_the_columns(warehouse):
    indexed = frame().set_index(["vessel", "date"], drop=False).drop(columns="date")
    warehouse.load("jig-days", indexed, stock="squid")
    assert stored(warehouse) == ROWS


@pytest.mark.parametrize("cell", [b"\xc9mile", "\udcc9mile", "E\0mile"])
def test_broken_text_in_a_dataframe(warehouse, cell):
    with pytest.raises(DataError, match=r'row 2, column "vessel": .* is not valid text'):
        warehouse.load("jig-days", frame().assign(vessel=["A", cell]), stock="squid")


def test_sources_may_come_from_a_glob(warehouse, write):
    write(TEXT, "log.csv")
    warehouse.load("jig-days", Path().glob("*.csv"), stock="squid")
    assert stored(warehouse) == ROWS
    with pytest.raises(UsageError, match="DataFrames, but got dict"):
        warehouse.load("catches", {"year": [2000], "catch": [1]}, stock="sole")


def test_zoned_times_in_parquet_do_not_depend_on_the_machines_zone(warehouse, monkeypatch):
    duckdb.execute("""
        COPY (
            SELECT 'A' AS vessel, TIMESTAMPTZ '1995-12-31 23:30:00+00' AS date,
                   12 AS crew, 8 AS hours, 1 AS catch
        ) TO 'log.parquet'
    """)
    monkeypatch.setenv("TZ", "Pacific/Auckland")
    process = start(warehouse.label, "load", "jig-days", "log.parquet", "--stock", "squid")
    _, said = process.communicate()
    assert '"date" was read in UTC' in said
    assert stored(warehouse) == [["A", "1995-12-31", 12, 8, 1]]


def test_two_likely_sheets_need_naming(warehouse):
    save_xlsx("log.xlsx", ["1995", "1996"])
    with pytest.raises(DataError, match=r"1995, 1996.*--sheet"):
        warehouse.load("jig-days", "log.xlsx", stock="squid")
    assert warehouse.load("jig-days", "log.xlsx", stock="squid", sheet="1996").added == 2


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"year,catch\n", "header but no rows"),
        (b"\x89PNG\r\n\x1a\n" + bytes(range(256)), "binary file"),
        (b"year,catch\n2000," + b"9" * 1_100_000, "line 2 is over 1 MB"),
        (b",".join(b"c%d" % n for n in range(2001)) + b"\n1\n", "over 2,000 columns"),
        (gzip.compress(b"year,catch\n" + b"2000,1\n" * 500)[:-20], "damaged or unfinished gzip"),
        (b"PK\x03\x04 not really", "not a workbook"),
        (b'year,catch,note\n2000,1,"big\n2001,2,small\n', "line 2: a cell opens with a quote"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_plain_refusals(warehouse, write, content, message, either_reader):
    with pytest.raises(DataError, match=message):
        warehouse.load("catches", write(content), stock="sole")
    assert warehouse.version == 0


def test_a_workbook_that_unpacks_past_two_gigabytes(warehouse):
    with zipfile.ZipFile("big.xlsx", "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " ")
        archive.infolist()[0].file_size = 3 << 30  # as the directory will declare it
    with pytest.raises(DataError, match="over 2 GB"):
        warehouse.load("catches", "big.xlsx", stock="sole")


def test_a_stray_cell_in_the_far_corner(warehouse):
    with xlsxwriter.Workbook("far.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["year", "catch"])
        sheet.write(1_000_000, 1500, "x")
    with pytest.raises(DataError, match="stray cell"):
        warehouse.load("catches", "far.xlsx", stock="sole")
