"""The account that a load gives of its files, and the recipe step that it can print."""

import json
from dataclasses import replace

import pytest

from chokka import DataError
from warehouse.loading.merging import general

UNTIDY = """\
year,fleet,catch,price
2010,trawl,360,1
2010,line,240,2
2010,Total,600,
NA,NA,NA,NA
2011,trawl,100,1
2011,trawl,100,1
2011,line,-9,2
2011,pots,5,9
2012,trawl,1,1,1,1
Source: annual reports,,,
"""


def test_every_row_and_column_is_accounted_for(cli, either, write):
    command = ["load", "catches", write(UNTIDY), "--stock", "a", "--skip-bad-rows"]
    printed = cli(*command, "--dry-run")
    assert "Rows: 10 read, 4 used, 6 left out (" in printed.stdout
    assert "Catch (t): 1,405 read, 705 used, 700 left out (total row: 600, repeat: 100)." in (
        printed.stdout
    )

    result = either.load("catches", write(UNTIDY), stock="a", skip_bad_rows=True).to_dict()
    left_out = {"total row": 1, "empty row": 1, "repeat": 1, "bad row": 2, "note": 1}
    assert result["rows"] == {"read": 10, "used": 4, "left_out": left_out}
    assert result["columns_left_out"] == [
        {"file": "data.csv", "column": "price", "reason": "no field"}
    ]
    kept = either.sql("SELECT CAST(ledger AS VARCHAR) FROM load_history").iloc[0, 0]
    assert json.loads(kept)["rows"] == result["rows"]


def test_a_blank_in_a_table_of_indices_is_counted(warehouse, write):
    file = write("year,survey,longline\n2001,1,\n2002,2,5\n")
    for _ in range(2):
        rows = warehouse.load("indices", file, stock="a").rows
        assert rows == {"read": 4, "used": 3, "left_out": {"no value": 1}}


@pytest.mark.parametrize(
    "slip",
    ["SELECT * FROM {} WHERE year > 2001", "SELECT * REPLACE (2 * catch_t AS catch_t) FROM {}"],
)
def test_a_load_that_does_not_add_up_stores_nothing(warehouse, write, monkeypatch, slip):
    def faulty_step(load, incoming, *_):
        return replace(incoming, rows=load.scratch.view("slip", slip.format(incoming.rows)))

    monkeypatch.setattr(general, "one_row_a_key", faulty_step)
    with pytest.raises(DataError, match="does not add up"):
        warehouse.load("catches", write("year,catch\n2001,1\n2002,2\n"), stock="a")
    assert warehouse.version == 0


def test_the_printed_step_loads_the_same_data(cli, warehouse, new_warehouse, write):
    text = 'Year;Area;"Landed ""wet""";Flag\n2001;N;1,5;A\n2001;S;2;A\n2002;N;-9;A\n2002;N;7;B\n'
    write(text, "lån dings.csv")
    options = ["--stock", "O'Neil\\s", "--map", 'catch=Landed "wet"', "--unit", "catch=kt", "--sum"]
    options += ["--where", "Flag=A", "--missing", "-9", "--recipe"]
    printed = cli("load", "catches", "lån dings.csv", *options).stdout

    other = new_warehouse()
    cli("apply", write(printed[printed.index("[[load]]") :], "recipe.toml"), db=other.label)
    query = "SELECT stock, year, coalesce(catch_t, -1) FROM catches ORDER BY year"
    for each in (warehouse, other):
        found = each.sql(query).to_numpy().tolist()
        assert found == [["O'Neil\\s", 2001, 3500], ["O'Neil\\s", 2002, -1]]
