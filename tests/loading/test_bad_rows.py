"""What a load says about rows and columns that it cannot take."""

from pathlib import Path

import pytest

from chokka import DataError

LOG = """date,effort,Catch (kg),remark
1995-01-01,2,5,"two
lines"

1995-01-02,2,lots,
,2,5,
1995-13-01,2,5,
1995-01-05,two,5,
1995-01-06,2,7,
"""
LONG_ROW = "1995-01-07,2,5,a,b\n"


def test_bad_rows_are_named_by_their_true_lines(warehouse, write, either_reader):
    with pytest.raises(DataError) as refusal:
        warehouse.load("drags", write(LOG, "log.csv"), stock="hake")
    lines = str(refusal.value).splitlines()
    assert lines[0] == "log.csv has 4 bad rows; nothing was loaded."
    assert lines[1].startswith('  line 5, column "Catch (kg)": "lots" is not a number. Correct it.')
    assert lines[2].startswith('  line 6, column "date": the cell is blank')
    assert lines[3].startswith('  line 7, column "date": "1995-13-01" is not a date')
    assert '1 where "effort" is not a number' in lines[5]
    assert "--skip-bad-rows" in lines[6]
    assert warehouse.version == 0


def test_skipping_loads_the_rest_and_keeps_the_rejects(either, write):
    file = write(LOG + LONG_ROW, "log.csv")
    result = either.load("drags", file, stock="hake", skip_bad_rows=True)
    assert (result.added, result.rejected) == (2, 5)
    assert either.sql("SELECT sum(catch_kg) FROM drag_catches").iat[0, 0] == 12
    rejects = either.sql("SELECT file, line, cause, row_text FROM rejected_rows ORDER BY line")
    assert rejects["line"].tolist() == [5, 6, 7, 8, 10]
    assert rejects.iloc[-1].tolist() == [
        "log.csv",
        10,
        "has too many cells (the header has 4)",
        '["1995-01-07", "2", "5", "a", "b"]',
    ]


def test_a_short_row_is_padded_with_a_warning(warehouse, write):
    result = warehouse.load("catches", write("year,catch\n2000,1\n2001\n"), stock="sole")
    assert "too few cells" in result.warnings[0]
    assert "line 3" in result.warnings[0]


def test_a_short_footnote_is_not_warned_of(warehouse, write):
    result = warehouse.load("catches", write("year,catch\n2000,1\nSource: FAO\n"), stock="sole")
    assert result.notes == ['data.csv, line 3: the "Source: FAO" row at the foot was left out.']
    assert result.warnings == []


def test_a_row_of_unknowns_is_left_out_without_being_bad(warehouse, write, either_reader):
    result = warehouse.load("catches", write("year,catch\n2000,1\nNA,-\n2001,2\n"), stock="sole")
    assert (result.added, result.rejected) == (2, 0)


def test_two_columns_for_one_field_need_a_choice(warehouse, write):
    file = write("year,catch_kg,catch_t\n2000,1000,2\n")
    with pytest.raises(DataError, match="--map catch=COLUMN"):
        warehouse.load("catches", file, stock="sole")


def test_a_mapped_column_is_not_guessed_again_and_a_field_can_be_left_out(warehouse, write):
    file = write("year,depth,catch,area\n2000,3,5,west\n")
    mapped = {"effort": "depth", "area": ""}
    warehouse.load("drags", file, stock="hake", map=mapped, set={"mesh": 110})
    found = warehouse.sql("SELECT effort, depth_m IS NULL, area IS NULL, mesh_mm FROM drags")
    assert found.to_numpy().tolist() == [[3, True, True, 110]]


def test_several_stocks_in_a_column_are_never_merged_silently(warehouse, write):
    file = write("stock,age,length\nhake,1,20\nsole,1,9\n")
    with pytest.raises(DataError, match="hake, sole"):
        warehouse.load("sizes", file, stock="hake")
    warehouse.load("sizes", file)
    found = warehouse.sql("SELECT stock, length FROM sizes ORDER BY 1")
    assert found.to_numpy().tolist() == [["hake", 20], ["sole", 9]]


def test_a_dry_run_explains_and_writes_nothing(cli, write, warehouse, tmp_path):
    file = write("Date,Duration (min),Catch (t)\n31/12/1995,90,2\n")
    before = Path(warehouse.label).read_bytes()
    shown = " ".join(cli("load", "drags", file, "--stock", "hake", "--dry-run").stdout.split())
    assert "Duration (min) effort min, converted to h" in shown
    assert "Date date day/month/year" in shown
    assert "nothing was written. It would be: 1 added" in shown
    assert Path(warehouse.label).read_bytes() == before
    cli("load", "drags", file, "--stock", "hake", "--dry-run", db=tmp_path / "new.duckdb")
    assert not (tmp_path / "new.duckdb").exists()
