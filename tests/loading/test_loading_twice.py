"""What a load does to the rows that are held: repeats, corrections, replacing and reverting."""

import itertools

import pandas as pd
import pytest

from chokka import DataError

CATCHES = "year,catch\n2000,10\n2001,20\n2002,30\n"
JIG = (
    "vessel,date,crew,hours,catch\nA,1995-03-01,5,8,10\nA,1995-03-01,5,8,10\nB,1995-04-01,6,9,20\n"
)


def counts(result):
    return result.version, result.added, result.retired, result.unchanged


def rows(warehouse, query, **options):
    return warehouse.sql(query, **options).to_numpy().tolist()


def reordered(text):
    header, *lines = text.splitlines()
    return "\n".join([header, *reversed(lines)])


@pytest.mark.parametrize(("kind", "text"), [("catches", CATCHES), ("jig-days", JIG)])
def test_the_same_rows_make_no_version(either, write, kind, text):
    either.load(kind, write(text), stock="sole")
    assert counts(either.load(kind, write(text), stock="sole")) == (1, 0, 0, 3)
    result = either.load(kind, write(reordered(text)), stock="SOLE ", append=True)
    assert counts(result) == (1, 0, 0, 3)


def test_a_correction_makes_a_version_and_shows_what_moved(either, write):
    either.load("catches", write(CATCHES), stock="sole")
    result = either.load("catches", write(CATCHES.replace("20\n", "25\n")), stock="sole")
    assert counts(result) == (2, 1, 1, 2)
    assert result.moved == [{"of": "sole", "year": 2001, "before": 20, "after": 25, "unit": "t"}]
    assert rows(either, "SELECT sum(catch_t) FROM catches") == [[65]]
    assert rows(either, "SELECT sum(catch_t) FROM catches", as_of=1) == [[60]]


def test_one_key_twice(warehouse, write):
    with pytest.raises(DataError, match=r"year 2001: data.csv, line 3 and data.csv, line 5"):
        warehouse.load("catches", write(CATCHES + "2001,21\n"), stock="sole")
    result = warehouse.load("catches", write(CATCHES + "2001,20\n"), stock="sole")
    assert result.added == 3
    assert result.notes == ["1 identical repeat of a row loaded only once."]


@pytest.mark.parametrize(
    "files",
    [
        [[1, 1, 2]],
        [[8, 9, 10, 9]],
        [[1, 2, 3], [3, 4]],
        [[5, 6], [1, 2, 5]],
        [[7], [6, 7]],
        [[*range(2048), *range(2047, 2100)]],  # where one of DuckDB's vectors ends
        [[*range(122_880), 122_879]],  # and one of its row groups
    ],
)
def test_one_drag_id_twice_among_ids_in_order(warehouse, write, files):
    catch = itertools.count()
    paths = []
    for number, ids in enumerate(files):
        lines = "".join(f"{drag_id},2000,1,{next(catch)}\n" for drag_id in ids)
        paths.append(write("drag_id,year,effort,catch\n" + lines, f"{number}.csv"))
    with pytest.raises(DataError, match="1 key came twice"):
        warehouse.load("drags", paths, stock="hake")


def test_several_files_are_one_version(warehouse, write):
    files = write(CATCHES, "a.csv"), write("Year;Catch (kg)\n2003;500,5\n", "b.csv")
    assert counts(warehouse.load("catches", *files, stock="sole")) == (1, 4, 0, 0)
    assert rows(warehouse, "SELECT sum(catch_t) FROM catches") == [[60.5005]]


def test_rows_without_a_key_need_a_choice_only_where_dates_overlap(either, write):
    either.load("jig-days", write(JIG), stock="squid")
    later = JIG.replace("1995", "1996")
    assert counts(either.load("jig-days", write(later), stock="squid")) == (2, 3, 0, 0)
    fewer = write("vessel,date,crew,hours,catch\nA,1995-03-01,5,8,10\n")
    with pytest.raises(DataError, match=r"--replace.*--append"):
        either.load("jig-days", fewer, stock="squid")
    result = either.load("jig-days", fewer, stock="squid", replace=True)
    assert counts(result) == (3, 0, 2, 1)
    assert "vessel B (1 row)" in result.warnings[0]
    assert result.moved == [{"of": "squid", "year": 1995, "before": 40, "after": 10, "unit": "kg"}]
    by_year = rows(either, "SELECT year, count(*) FROM jig_days GROUP BY 1 ORDER BY 1")
    assert by_year == [[1995, 1], [1996, 3]]


def test_appending_adds_records_once(warehouse, write):
    warehouse.load("sizes", write("age,length\n1,10\n1,10\n"), stock="hake")
    more = write("age,length\n1,10\n2,20\n")
    with pytest.raises(DataError, match="for this stock"):
        warehouse.load("sizes", more, stock="hake")
    assert counts(warehouse.load("sizes", more, stock="hake", append=True)) == (2, 2, 0, 0)
    assert not warehouse.load("sizes", more, stock="hake", append=True).changed
    assert rows(warehouse, "SELECT count(*) FROM sizes") == [[4]]


def test_replacing_retires_a_missing_year_within_the_file(warehouse, write):
    warehouse.load("catches", write(CATCHES + "2003,40\n"), stock="sole")
    result = warehouse.load(
        "catches", write("year,catch\n2000,10\n2002,30\n"), stock="sole", replace=True
    )
    assert "year 2001 (1 row)" in result.warnings[0]
    assert rows(warehouse, "SELECT year FROM catches ORDER BY 1") == [[2000], [2002], [2003]]


def test_a_file_corrects_only_the_columns_that_it_has(either, write):
    either.load("periods", write("period,effort\n1,5\n2,6\n"), stock="squid")
    either.load("periods", write("period,mean_weight\n2,40\n"), stock="squid")
    assert rows(either, "SELECT effort, mean_weight_g FROM periods WHERE period = 2") == [[6, 40]]


def test_indices_by_row_or_by_column(warehouse, write):
    wide = "year,survey,survey_cv,longline,catch\n2000,1,0.2,,9\n2001,2,0.3,5,9\n"
    warehouse.load("indices", write(wide), stock="a")
    long = "year,index,value,CV (%)\n2000,survey,1,20\n2001,survey,2,30\n2001,longline,5,\n"
    warehouse.load("indices", write(long), stock="b")
    for stock in "ab":
        query = f"SELECT name, year, value, coalesce(cv, 0) FROM indices WHERE stock = '{stock}'"
        found = sorted(rows(warehouse, query))
        assert found == [
            ["longline", 2001, 5, 0],
            ["survey", 2000, 1, 0.2],
            ["survey", 2001, 2, 0.3],
        ]
    assert warehouse.load("indices", write("year,survey\n2000,\n"), stock="a").retired == 1


def test_this_weeks_period_follows_on(warehouse, write):
    warehouse.load("periods", write("date,catch\n2020-03-08,2\n2020-03-01,1\n"), stock="squid")
    warehouse.load("periods", write("date,catch\n2020-03-15,3\n"), stock="squid")
    found = rows(warehouse, "SELECT period, catch_kg FROM periods ORDER BY 1")
    assert found == [[1, 1], [2, 2], [3, 3]]
    with pytest.raises(DataError, match="period is unknown"):
        warehouse.load("periods", write("date,catch\n2020-02-23,3\n"), stock="squid")
    with pytest.raises(DataError, match="--append"):
        warehouse.load("periods", write("catch\n4\n"), stock="squid")
    warehouse.load("periods", write("catch\n4\n"), stock="squid", append=True)
    assert rows(warehouse, "SELECT max(period), sum(catch_kg) FROM periods") == [[4, 10]]


def test_one_effort_unit_to_a_fleet(either, write):
    either.load("drags", write("year,hours,catch\n2000,2,1\n"), stock="hake")
    either.load("drags", write("year,effort_min,catch\n2001,90,1\n"), stock="hake")
    hooks = write("year,effort,catch\n2002,900,1\n")
    with pytest.raises(DataError, match="both h and hooks"):
        either.load("drags", hooks, stock="hake", unit={"effort": "hooks"})
    either.load("drags", hooks, stock="hake", fleet="longline", unit={"effort": "hooks"})
    found = rows(either, "SELECT effort, effort_unit FROM drags ORDER BY year")
    assert found == [[2, "h"], [1.5, "h"], [900, "hooks"]]


def test_lengths_convert_to_the_unit_held(warehouse, write):
    warehouse.load("sizes", write("age,length_cm\n1,10\n"), stock="hake")
    warehouse.load("sizes", write("age,Length (mm)\n2,205\n"), stock="hake", append=True)
    found = rows(warehouse, "SELECT length, length_unit FROM sizes ORDER BY age")
    assert found == [[10, "cm"], [20.5, "cm"]]


@pytest.mark.parametrize(
    ("recapture", "message"),
    [
        ("b9,2000-02-01,1", "line 3: batch b9 is recaptured but has no release"),
        (
            "b1,2000-01-09,1",
            "line 3: batch b1 is recaptured on 2000-01-09 00:00:00, before its release",
        ),
        ("B1,2000-02-02,2", "batch b1 has 3 recaptures of 2 tags"),
    ],
)
def test_impossible_recaptures(either, write, recapture, message):
    either.load("tag-releases", write("batch,date,count\nb1,2000-01-10 14:00,2\n"), stock="squid")
    recaptures = write(f"batch,date,count\nb1,2000-01-10,1\n{recapture}\n")
    with pytest.raises(DataError, match=message):
        either.load("tag-recaptures", recaptures, stock="squid")
    assert either.version == 1


def test_releases_cannot_be_taken_from_under_their_recaptures(warehouse):
    release = pd.DataFrame({"batch": ["b1"], "date": ["2000-01-10"], "count": [5]})
    warehouse.load("tag-releases", release, stock="squid")
    warehouse.load("tag-recaptures", release.assign(date="2000-02-01", count=3), stock="squid")
    with pytest.raises(DataError, match="3 recaptures of 2 tags"):
        warehouse.load("tag-releases", release.assign(count=2), stock="squid")
    with pytest.raises(DataError, match="later loads rest on it"):
        warehouse.revert(1)


def test_the_recaptures_of_every_fleet_count_against_a_release(either, write):
    either.load("tag-releases", write("batch,date,count\nb1,2000-01-10,3\n"), stock="squid")
    two_found = write("batch,date,count\nb1,2000-02-01,2\n")
    either.load("tag-recaptures", two_found, stock="squid", fleet="jig")
    with pytest.raises(DataError, match="4 recaptures of 3 tags"):
        either.load("tag-recaptures", two_found, stock="squid", fleet="trawl")


def test_replacing_leaves_other_stocks_fleets_and_indices(warehouse, write):
    three_years = write("year,survey,longline\n2000,1,1\n2001,1,1\n2002,1,1\n", "old.csv")
    for stock, fleet in (("hake", "a"), ("hake", "b"), ("sole", "a")):
        warehouse.load("indices", three_years, stock=stock, fleet=fleet)
    two_years = write("year,survey\n2000,1\n2002,1\n")
    result = warehouse.load("indices", two_years, stock="hake", fleet="a", replace=True)
    assert counts(result) == (4, 0, 1, 2)


def test_a_file_that_was_appended_is_known_in_any_order(warehouse, write):
    warehouse.load("sizes", write("age,length\n1,10\n"), stock="hake")
    more = "age,length\n2,20\n3,30\n"
    warehouse.load("sizes", write(more), stock="hake", append=True)
    assert not warehouse.load("sizes", write(reordered(more)), stock="hake", append=True).changed


def test_reverting(either, write):
    either.load("catches", write(CATCHES), stock="sole")
    either.load("catches", write("year,catch\n2001,25\n2003,40\n"), stock="sole")
    with pytest.raises(DataError, match="Revert version 2 first"):
        either.revert(1)
    assert counts(either.revert(2)) == (3, 1, 2, 0)
    found = rows(either, "SELECT year, catch_t FROM catches ORDER BY 1")
    assert found == [[2000, 10], [2001, 20], [2002, 30]]
    with pytest.raises(DataError, match="already reverted by version 3"):
        either.revert(2)
    either.revert(1)
    assert either.sql("SELECT * FROM catches").empty
    assert either.check().ok
