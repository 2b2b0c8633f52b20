"""Rows that share a key: repeats, conflicts and their remedies, and --sum."""

import re
import shlex

import pytest

from chokka import DataError, UsageError

AREAS = "year,area,catch\n2019,north,100\n2019,south,100\n"
SIZE_CLASSES = """\
haul_id,date,effort,stock,size_class,catch
1,2020-01-01,1,hake,small,10
1,2020-01-01,1,hake,large,10
"""


def rows(warehouse, query):
    found = warehouse.sql(query).astype(object)
    return found.where(found.notna(), None).to_numpy().tolist()


def remedy(refusal, start):
    """The options on the line of a refusal that starts with these words."""
    return shlex.split(re.search(rf"{start}[^:\n]*: (--.*)", refusal.stderr)[1])


@pytest.mark.parametrize(
    ("start", "total"),
    [
        ("If they are parts", 200),
        ("To keep them apart", 200),
        ("To load only one", 100),
        ("If they are one record", 100),
    ],
)
def test_two_areas_are_no_repeat_and_each_remedy_works(cli, warehouse, write, start, total):
    command = ["load", "catches", write(AREAS), "--stock", "sole"]
    refusal = cli(*command, status=1)
    assert "ambiguous" in refusal.stderr
    assert '"area" (north, south)' in refusal.stderr
    cli(*command, *remedy(refusal, start))
    assert rows(warehouse, "SELECT sum(catch_t) FROM catches") == [[total]]


@pytest.mark.parametrize(
    ("kind", "text", "column"),
    [
        ("catches", "year,month,catch\n2001,1,10\n2001,2,10\n", "month"),
        ("catches", ",year,catch\nnorth,2001,10\nsouth,2001,10\n", "column 1"),
        ("catches", "year,species,catch\n2001,a,10\n2001,b,10\n", "species"),
        ("monthly-effort", "date,catch,effort\n2001-01-03,1,1\n2001-01-04,1,1\n", "date"),
        ("indices", "year,area,cpue\n2001,n,1\n2001,s,1\n", "area"),
        ("periods", "week,port,catch\n1,a,5\n1,b,5\n", "port"),
        ("length-frequencies", "length,sex,count\n10,f,3\n10,m,3\n", "sex"),
        ("tag-samples", "sample,date,examined,boat\ns,2001-01-01,5,a\ns,2001-01-01,5,b\n", "boat"),
        ("acoustic-surveys", "survey,leg,density\ns,1,5\ns,2,5\n", "leg"),
        ("acoustic-transects", "survey,transect,layer,length,sa\ns,t,1,5,9\ns,t,2,5,9\n", "layer"),
        ("drags", SIZE_CLASSES, "size_class"),
    ],
)
def test_rows_that_differ_in_any_column_are_refused(warehouse, write, kind, text, column):
    with pytest.raises(DataError, match=f'They differ in "{column}"'):
        warehouse.load(kind, write(text), stock="hake")


def test_row_numbers_do_not_tell_rows_apart(warehouse, write):
    result = warehouse.load("catches", write(",year,catch\n1,2001,10\n2,2001,10\n"), stock="a")
    assert result.rows == {"read": 2, "used": 1, "left_out": {"repeat": 1}}


def test_an_index_is_kept_apart_by_name_and_never_added(cli, warehouse, write):
    command = ["load", "indices", write("year,area,cpue\n2001,n,1\n2001,s,2\n"), "--stock", "a"]
    refusal = cli(*command, status=1)
    assert "--sum" not in refusal.stderr
    assert "cannot be added" in cli(*command, "--sum", status=2).stderr
    cli(*command, *remedy(refusal, "To keep them apart"))
    assert rows(warehouse, "SELECT name, value FROM indices ORDER BY 1") == [["n", 1], ["s", 2]]


def test_months_add_up_to_a_year(either, write):
    file = write("year,month,catch\n2001,1,10\n2001,2,10\n2001,3,10\n2002,1,\n")
    result = either.load("catches", file, stock="sole", sum=True)
    assert rows(either, "SELECT catch_t FROM catches ORDER BY year") == [[30], [None]]
    assert result.rows == {"read": 4, "used": 4, "left_out": {}}
    assert not result.warnings
    assert not either.load("catches", file, stock="sole", sum=True).changed


@pytest.mark.parametrize("stock_column", ["stock", ""])
def test_size_classes_add_up_and_effort_counts_once(either, write, stock_column):
    file = write(SIZE_CLASSES)
    either.load("drags", file, stock="hake", sum=True, map={"stock": stock_column})
    query = "SELECT effort, catch_kg FROM drags JOIN drag_catches USING (drag)"
    assert rows(either, query) == [[1, 20]]


def test_an_id_of_two_drags_cannot_be_summed(cli, warehouse, write):
    file = write("haul_id,date,effort,catch\n1,2020-01-01,1,5\n1,2021-01-01,2,7\n")
    command = ["load", "drags", file, "--stock", "hake", "--sum"]
    cli(*command, *remedy(cli(*command, status=1), "If the drag_id"))
    assert rows(warehouse, "SELECT count(*), sum(effort) FROM drags") == [[2, 3]]


def test_drags_without_ids_cannot_be_summed(warehouse, write):
    with pytest.raises(UsageError, match="drag_id=COLUMN"):
        file = write("vessel,date,effort,catch\nA,2020-01-01,1,5\n")
        warehouse.load("drags", file, stock="hake", sum=True)


def test_effort_adds_over_areas_but_not_over_sizes(warehouse, write):
    lines = [f"2001,1,{area},{size},3,10\n" for area in "NS" for size in ("small", "large")]
    file = write("year,month,area,size,catch,effort\n" + "".join(lines))
    warehouse.load("monthly-effort", file, stock="squid", sum=True)
    assert rows(warehouse, "SELECT catch_t, effort, cpue FROM monthly_effort") == [[12, 20, 0.6]]


def test_a_rate_is_not_added(warehouse, write):
    file = write("year,month,area,catch,effort,cpue\n2001,1,N,2,4,0.5\n2001,1,S,6,6,1\n")
    with pytest.raises(DataError, match="--map cpue="):
        warehouse.load("monthly-effort", file, stock="squid", sum=True)
    warehouse.load("monthly-effort", file, stock="squid", sum=True, map={"cpue": ""})
    assert rows(warehouse, "SELECT cpue FROM monthly_effort") == [[0.8]]


def test_mean_weights_are_not_added(cli, warehouse, write):
    file = write("week,area,catch,mean_weight\n1,N,2,40\n1,S,6,50\n")
    command = ["load", "periods", file, "--stock", "squid", "--sum"]
    cli(*command, *remedy(cli(*command, status=1), "To add up the rest"))
    assert rows(warehouse, "SELECT catch_kg, mean_weight_g FROM periods") == [[8, None]]


def test_layers_add_up_but_intervals_do_not(warehouse, write):
    text = "survey,transect,layer,length_nmi,NASC\nS,T1,1,5,10\nS,T1,2,5,30\nS,T2,NA,4,NA\n"
    options = {"stock": "herring", "sum": True, "zero": ["NA"]}
    with pytest.raises(DataError, match="not its layers"):
        warehouse.load("acoustic-transects", write(text.replace("layer", "interval")), **options)
    warehouse.load("acoustic-transects", write(text), **options)
    query = "SELECT sa_m2_nmi2, length_m / 1852 FROM acoustic_transects ORDER BY transect"
    assert rows(warehouse, query) == [[40, 5], [0, 4]]


@pytest.mark.parametrize("cell", ["", "secret"])
def test_a_total_that_lacks_a_part_is_said_to(warehouse, write, cell):
    file = write(f"year,area,catch\n2001,n,1\n2001,s,2\n2002,n,4\n2002,s,{cell}\n")
    result = warehouse.load("catches", file, stock="sole", sum=True, skip_bad_rows=True)
    assert any("incomplete for year 2002" in warning for warning in result.warnings)
    assert rows(warehouse, "SELECT catch_t FROM catches ORDER BY year") == [[3], [4]]


def test_identical_rows_are_added_with_a_warning(warehouse, write):
    result = warehouse.load("catches", write(AREAS + "2019,south,100\n"), stock="a", sum=True)
    assert "written twice" in result.warnings[0]
    assert rows(warehouse, "SELECT catch_t FROM catches") == [[300]]


@pytest.mark.parametrize("options", [{}, {"set": {"count": 1}}])
def test_one_fish_a_row(warehouse, write, options):
    warehouse.load("length-frequencies", write("length\n31\n31\n31\n34\n"), stock="a", **options)
    found = rows(warehouse, "SELECT length, count FROM length_frequencies ORDER BY 1")
    assert found == [[31, 3], [34, 1]]


def test_counts_under_a_strange_header_are_not_taken_for_single_fish(warehouse, write):
    with pytest.raises(DataError, match="--map count=Antall"):
        warehouse.load("length-frequencies", write("length,Antall\n31,5\n34,9\n"), stock="a")


def test_each_year_is_a_sample_of_lengths(warehouse, write):
    file = write("year,length,count\n2020,10,3\n2020,15,8\n2021,10,3\n2021,15,8\n")
    warehouse.load("length-frequencies", file, stock="a")
    query = "SELECT sample, sum(count) FROM length_frequencies GROUP BY 1 ORDER BY 1"
    assert rows(warehouse, query) == [["2020", 11], ["2021", 11]]


def test_a_year_that_is_held_without_its_name_is_not_doubled(warehouse, write):
    file = write("year,length,count\n2020,10,3\n2020,15,8\n")
    warehouse.load("length-frequencies", file, stock="a", map={"sample": ""})
    assert not warehouse.load("length-frequencies", file, stock="a").changed


def test_tags_released_one_by_one_add_up_to_batches(warehouse, write):
    file = write("date,len\n2021-03-01,50\n2021-03-01,52\n2021-03-02,61\n")
    options = {"stock": "squid", "map": {"batch": "date", "date": "date"}}
    with pytest.raises(DataError, match=r'(?s)"len" \(50, 52\).*--sum'):
        warehouse.load("tag-releases", file, **options)
    warehouse.load("tag-releases", file, sum=True, **options)
    assert rows(warehouse, "SELECT count FROM tag_releases ORDER BY date") == [[2], [1]]


def test_sizes_with_a_count(warehouse, write):
    warehouse.load("sizes", write("age,length,count\n1,15,40\n2,25,12\n3,31,1\n"), stock="a")
    assert rows(warehouse, "SELECT sum(count) FROM sizes") == [[53]]


def test_a_few_conflicts_are_rejected_and_the_rest_load(either, either_reader, write):
    lines = [f"{n},2000,1,5\n" for n in range(2000)] + ["7,2000,1,6\n", "8,2000,1,5\n"]
    file = write("drag_id,year,effort,catch\n" + "".join(lines))
    with pytest.raises(DataError, match="--skip-bad-rows"):
        either.load("drags", file, stock="hake")
    result = either.load("drags", file, stock="hake", skip_bad_rows=True)
    assert (result.added, result.rejected) == (1999, 2)
    assert result.rows["left_out"] == {"conflicting key": 2, "repeat": 1}
    assert rows(either, "SELECT line, row_text FROM rejected_rows ORDER BY line") == [
        [9, '["7","2000","1","5"]'],
        [2002, '["7","2000","1","6"]'],
    ]


def test_conflicts_throughout_cannot_be_skipped(warehouse, write):
    with pytest.raises(DataError, match="too many for --skip-bad-rows"):
        warehouse.load("catches", write(AREAS), stock="sole", skip_bad_rows=True)


def test_a_drag_with_a_conflicting_catch_is_rejected_whole(warehouse, write):
    lines = "1,2000,1,hake,5\n1,2000,1,hake,6\n1,2000,1,sole,1\n2,2000,1,hake,9\n"
    file = write("drag_id,year,effort,stock,catch\n" + lines)
    warehouse.load("drags", file, fleet="trawl", skip_bad_rows=True)
    assert rows(warehouse, "SELECT drag_id, sum(catch_kg) FROM drag_catches GROUP BY 1") == [
        ["2", 9]
    ]


ASSESSMENTS = """\
year,FishStock,AssessmentYear,catch
2001,cod-north,2014,10
2001,cod-north,2015,11
2001,cod-south,2014,20
2001,cod-south,2015,22
"""


def test_stocks_and_assessments_are_chosen_among_and_not_added(cli, warehouse, write):
    command = ["load", "catches", write(ASSESSMENTS), "--stock", "north"]
    refusal = cli(*command, status=1)
    assert refusal.stderr.index("--where") < refusal.stderr.index("--sum")
    assert "--map stock=FishStock --where AssessmentYear=2015" in refusal.stderr
    cli(*command, *remedy(refusal, "To load only one"))
    assert rows(warehouse, "SELECT catch_t FROM catches") == [[11]]


def test_a_sum_names_what_it_added_over(warehouse, write):
    result = warehouse.load("catches", write(ASSESSMENTS), stock="cod", sum=True)
    over = '"FishStock" (cod-north, cod-south), "AssessmentYear" (2014, 2015)'
    assert any(over in note for note in result.notes)
    assert over in result.warnings[0]


def test_choosing_a_species_keeps_the_drags_without_it(cli, warehouse, write):
    file = write(
        "haul_id,date,effort,COMMON_NAME,basket,catch\n1,2020-01-01,1,sea star,a,50\n"
        "1,2020-01-01,1,scallop,b,3\n1,2020-01-01,1,scallop,c,4\n2,2020-01-02,1,sea star,a,9\n"
    )
    command = ["load", "drags", file, "--stock", "scallop"]
    cli(*command, *remedy(cli(*command, status=1), "To load only one"))
    assert rows(warehouse, "SELECT catch_kg FROM drag_catches ORDER BY drag") == [[7], [0]]


@pytest.mark.parametrize(("march", "add"), [(5, True), (500, False)])
def test_a_further_month_does_not_replace_a_year_in_silence(warehouse, write, march, add):
    first = write("year,month,catch\n2001,1,110\n2001,2,25\n", "first.csv")
    second = write(f"year,month,catch\n2001,3,{march}\n", "second.csv")
    warehouse.load("catches", first, stock="a", sum=True)
    [warning] = warehouse.load("catches", second, stock="a", sum=add).warnings
    assert f"135 became {march}" in warning
    assert not warehouse.load("catches", [first, second], stock="a", sum=True).warnings
    assert rows(warehouse, "SELECT catch_t FROM catches") == [[135 + march]]
