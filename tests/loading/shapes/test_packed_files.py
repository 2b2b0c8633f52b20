"""Zips, R's formats, and the limits on files that are far larger than they look."""

import gzip
import zipfile

import duckdb
import pytest

from warehouse.errors import DataError

TABLE = "year,catch\n2001,5\n"


def save_zip(name, members):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for member, text in members.items():
            archive.writestr(member, text)
    return name


def save_ods(*rows):
    """Each row is how often it is repeated, and its cells' XML."""
    body = "".join(
        f'<table:table-row table:number-rows-repeated="{times}">{cells}</table:table-row>'
        for times, cells in rows
    )
    content = f"""
        <office:document-content xmlns:office="o" xmlns:table="t" xmlns:text="x"><office:body>
        <office:spreadsheet><table:table table:name="S">{body}</table:table></office:spreadsheet>
        </office:body></office:document-content>"""
    members = {
        "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
        "META-INF/manifest.xml": '<manifest:manifest xmlns:manifest="m"/>',
        "content.xml": content.strip(),
    }
    return save_zip("book.ods", members)


def cell(text, columns=1, rows=1):
    spans = f'table:number-columns-repeated="{columns}" table:number-rows-spanned="{rows}"'
    if not text:
        return f"<table:table-cell {spans}/>"
    value = f'office:value-type="string"><text:p>{text}</text:p>'
    return f"<table:table-cell {spans} {value}</table:table-cell>"


def test_a_zip_with_one_table(warehouse, rows):
    members = {"README.txt": "About", "data/catch.csv": TABLE, "__MACOSX/._catch.csv": "x"}
    warehouse.load("catches", save_zip("a.zip", members), stock="hake")
    assert rows("SELECT year, catch_t FROM catches") == [(2001, 5)]


def test_a_zip_with_two_tables(warehouse, rows):
    file = save_zip("a.zip", {"a.csv": TABLE, "b.csv": TABLE.replace("5", "7")})
    with pytest.raises(DataError, match="Name one with --sheet"):
        warehouse.load("catches", file, stock="hake")
    warehouse.load("catches", file, stock="hake", sheet="b.csv")
    assert rows("SELECT catch_t FROM catches") == [(7,)]


@pytest.mark.parametrize(
    "name, start, line",
    [
        ("hake.rds", b"X\n\0\0\0\3", 'write.csv(readRDS("hake.rds"), "table.csv"'),
        ("hake.RData", b"RDX3\nX\n", 'write.csv(get(load("hake.RData")[1]), "table.csv"'),
    ],
)
def test_rs_own_formats_get_the_line_that_exports_them(cli, write, name, start, line):
    file = write(gzip.compress(start + bytes(50)), name)
    assert line in cli("load", "catches", file, "--stock", "hake", status=1).stderr


def test_gzip_that_unpacks_to_seven_gigabytes(warehouse, write):
    file = write(gzip.compress(b"2001,5\n" * 1_000_000) * 1000, "big.csv.gz")
    with pytest.raises(DataError, match="over 200 times its size"):
        warehouse.load("catches", file, stock="hake")


def test_a_zip_that_declares_three_gigabytes(warehouse):
    with zipfile.ZipFile("big.zip", "w") as archive:
        archive.writestr("a.csv", TABLE)
        archive.infolist()[0].file_size = 3 << 30
    with pytest.raises(DataError, match="over 2 GB"):
        warehouse.load("catches", "big.zip", stock="hake")


def test_parquet_of_one_row_thirty_million_times(warehouse):
    duckdb.sql("COPY (SELECT 2001 AS year FROM range(30000000)) TO 'big.parquet'")
    with pytest.raises(DataError, match="over 200 times its size"):
        warehouse.load("catches", "big.parquet", stock="hake")


@pytest.mark.parametrize(
    "rest, message",
    [
        ([(1_048_571, cell("")), (1, cell("", 89) + cell("x"))], "stray cell"),
        ([(1_000_000, cell("x", 20))], "filled down"),
    ],
)
def test_a_small_ods_that_stands_for_millions_of_cells(warehouse, rest, message):
    with pytest.raises(DataError, match=message):
        warehouse.load("catches", save_ods((1, cell("year") + cell("catch")), *rest), stock="hake")


def test_an_ods_with_a_merged_cell_and_blank_rows_to_its_end(warehouse, rows):
    file = save_ods(
        (1, cell("fleet") + cell("year") + cell("catch")),
        (1, cell("trawl", rows=2) + cell("2001") + cell("5")),
        (1, "<table:covered-table-cell/>" + cell("2002") + cell("6")),
        (1_048_573, cell("", 16384)),
    )
    warehouse.load("catches", file, stock="hake")
    assert rows("SELECT fleet, sum(catch_t) FROM catches GROUP BY 1") == [("trawl", 11)]
