import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import chokka
from analysis.outside.readers.table import TableOptions, read_table
from analysis.outside.readers.table_meanings import series_of
from analysis.outside.readers.units import read_unit
from warehouse.loading.request import LoadOptions

TAF = """\
Year,Rec,TSB,SSB,SSB_lo,SSB_hi,Fbar,Remark
2018,5000,900,600,500,720,0.31,
2019,4000,800,550,440,690,0.28,revised
2020,NA,NA,570,400,800,NA,
"""


def points(source, **options):
    reading = read_table(source, TableOptions(LoadOptions(stock="s", **options)))
    return set(reading.assessments[0].points)


def test_the_hake_tables_changes_of_unit(warehouse, cases):
    result = chokka.import_table(warehouse, cases / "stock-smart-hake.csv", stock="hake")
    assert result.added == 19
    assert result.rows["read"] == result.rows["used"]
    found = warehouse.sql("""
        SELECT a.assessment_year AS made, s.name, s.value, s.unit
        FROM assessments a JOIN series s USING (run_id) WHERE s.year = 2010
    """).set_index(["name", "made"])
    assert list(found.loc["ssb"].loc[[2012, 2015, 2025], "value"].round()) == [
        482_560,
        610_000,
        718_000,
    ]
    assert set(found.loc["ssb", "unit"]) == set(found.loc["catch", "unit"]) == {"t"}
    assert set(found.loc["recruitment", "unit"]) == {"thousands, age 0"}
    assert set(found.loc["f", "unit"]) == {"1-SPR", "(1-SPR)/(1-SPR40%)"}


@pytest.mark.parametrize(
    ("stated", "text", "factor"),
    [
        ("Thousand Metric Tons", "t", 1e3),
        ("'000t", "t", 1e3),
        ("millions of tonnes", "t", 1e6),
        ("million lbs", "t", 453.59237),
        ("mt", "t", 1),
        ("mt x 1000", "t", 1e3),
        ("lbs x 1000", "t", 0.45359237),
        ("Number X 1,000,000", "thousands", 1e3),
        ("lbs x 1000001", "lbs x 1000001", 1),
        ("Mt", "Mt", 1),  # a metric ton, or a million?
        ("Million Recuits", "thousands", 1e3),
        ("1000 million individuals", "thousands", 1e6),
        ("1,000s", "thousands", 1),
        ("Kilograms per hour", "kg/h", 1),
        ("million eggs", "million eggs", 1),
        ("short tons", "short tons", 1),
    ],
)
def test_units(stated, text, factor):
    assert read_unit(stated) == (text, pytest.approx(factor))


def test_a_taf_summary(warehouse, write, cli):
    path = write(TAF)
    done = cli("import", "table", path, "--stock", "sole", "--assessment-year", 2020)
    assert "--unit biomass=t" in done.stderr
    assert "Remark" in done.stderr
    assert "95%" not in cli("show", 1).output

    units = {"ssb": "kt", "biomass": "kt", "recruitment": "millions"}
    chokka.import_table(warehouse, path, stock="sole", unit=units, limits="95%", last_year=2019)
    run = warehouse.show(2)
    assert list(run.estimates.loc["ssb", ["value", "lower", "upper"]]) == [550e3, 440e3, 690e3]
    assert (run.value("recruitment"), run.value("f"), run.verdict) == (4e6, 0.28, "pass")
    assert list(run.points("ssb", scenario="forecast")["year"]) == [2020]


def test_limits_that_follow_their_column_as_sam_writes_them(write):
    text = (
        "Year,R(age 1),Low,High,SSB (kt),Low,High,Fbar(2-6),Low,High\n2019,9,8,10,5,4,6,.3,.2,.4\n"
    )
    assert {(each.name, each.lower, each.unit) for each in points(write(text))} == {
        ("recruitment", 8, "unit not stated, age 1"),
        ("ssb", 4000, "t"),
        ("f", 0.2, "per year, ages 2-6"),
    }


def test_years_as_row_names_and_rows_of_means(write):
    text = '"","SSB","Low","High"\n"2019",5,4,6\n"geo. mean",7,NA,NA\n"Mean79-2014",8,NA,NA\n'
    reading = read_table(write(text), TableOptions(LoadOptions(stock="s")))
    [point] = reading.assessments[0].points
    assert (point.year, point.value, point.lower) == (2019, 5, 4)
    assert +reading.left_out == {"a mean or other summary of years": 2}


@pytest.mark.parametrize(
    ("options", "last_year", "warns"),
    [
        ({}, 2014, True),
        ({"assessment_year": 2015}, 2014, False),
        ({"assessment_year": 2020}, 2016, True),
        ({"last_year": 2016}, 2016, False),
    ],
)
def test_years_after_the_last_catch_are_not_assessed_in_silence(write, options, last_year, warns):
    text = "Year,SSB (t),Landings (t),F\n2014,70,30,.3\n2015,80,NA,.3\n2016,90,NA,.4\n"
    [found] = read_table(write(text), TableOptions(LoadOptions(stock="s"), **options)).assessments
    assert (found.estimates[0].value, bool(found.checks)) == (last_year, warns)


@pytest.mark.parametrize(
    ("description", "series"),
    [
        ("Female Mature Spawning Biomass", "ssb"),
        ("Spawning Stock Biomass - Retrospective Adjusted", "ssb"),
        ("Mature Biomass Retro Adjusted 2016 (Mean)", "ssb"),
        ("Spawning Biomass, Age 4+", "ssb"),
        ("Mature Male Biomass", "stock_size"),
        ("Spawning Stock Biomass - 2019-2021 Average", "stock_size"),
    ],
)
def test_a_remark_on_method_does_not_change_the_series(description, series):
    assert series_of("stock_size", description, "mt x 1000") == series


def test_substocks_are_parted_and_a_percent_change_is_no_f(write):
    text = (
        "Substock,Year,Metric,Value,Units\nN,2019,SSB,5,t\nS,2019,SSB,6,t\n"
        "S,2018,Fmort,12,% Change\nS,2019,Fmort,-29,% Change\n"
    )
    reading = read_table(write(text), TableOptions(LoadOptions(stock="s")))
    found = [(each.component, len(each.points)) for each in reading.assessments]
    assert found == [("N", 1), ("S", 1)]
    assert +reading.left_out == {"a % change, not a level": 2}


def test_a_mapped_column_does_not_take_anothers_limits(write):
    found = points(write(TAF), map={"ssb": "TSB"})
    assert {(each.value, each.lower) for each in found if each.name == "ssb"} == {
        (900, None),
        (800, None),
    }


def test_a_long_table_with_reference_points_and_rows_that_are_left_out(warehouse, write):
    text = (
        "Results\nmodel;année;quantity;value;unit\nbase;2019;Géniteurs;1,5;kt\nbase;;Blim;900;t\n"
        "base;2019;Weather;3;\nbase;2019;F;;\nother;2019;Géniteurs;2,5;kt\n"
    )
    options = {"where": ["model=base"], "map": {"year": "année", "ssb": "Géniteurs"}}
    result = chokka.import_table(warehouse, write(text, encoding="cp1252"), stock="s", **options)
    assert dict(warehouse.show(1).estimates["value"]) == {
        "last_year": 2019,
        "ssb": 1500,
        "blim": 900,
    }
    assert result.rows["left_out"] == {
        "--where": 1,
        'unknown quantity "Weather"': 1,
        "no values": 1,
    }


def test_a_thousandfold_revision_is_doubted(warehouse, write):
    text = "AssessmentYear,Year,SSB (t)\n2020,2018,51000\n2021,2018,49\n"
    [warning] = chokka.import_table(warehouse, write(text), stock="s").warnings
    assert "ssb (×0.00096 from 2020 to 2021)" in warning
    assert [warehouse.show(run).verdict for run in (1, 2)] == ["warn", "warn"]
    assert not chokka.import_table(warehouse, write(text), stock="s", assessment_year=2021).changed


@settings(max_examples=5)
@given(st.lists(st.integers(1, 10**7), min_size=1, max_size=5), st.randoms(use_true_random=False))
def test_neither_shape_nor_unit_nor_order_changes_the_result(tonnes, random):
    years = range(2000, 2000 + len(tonnes))
    rows = []
    for year, weight in zip(years, tonnes, strict=True):
        unit, size = random.choice([("Metric Tons", 1), ("1000 t", 1e3), ("million tonnes", 1e6)])
        rows.append({"Year": year, "Metric": "SSB", "Value": weight / size, "Units": unit})
    random.shuffle(rows)
    assert points(pd.DataFrame(rows)) == points(pd.DataFrame({"yr": years, "ssb_t": tonnes}))


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("year,ssb\n2019,5\n2019,6\n", {}, "line 3: ssb of 2019 differs from that on line 2"),
        ("year,ssb\n2019,-9\n", {}, "add --missing -9"),
        ("year,ssb\n2019/20,5\n", {}, "is not a year"),
        ('year,ssb\n2019,"1,060"\n', {}, "--decimal"),
        ("year,ssb,ssb_lo\n2019,5,6\n", {}, "outside its limits"),
        ("year,ssb,spawning biomass\n2019,5,6\n", {}, "--map ssb=ssb"),
        ("year,weather\n2019,5\n", {}, "--map ssb=COLUMN"),
        ("year,name,value,unit\n2018,ssb,5,t\n2019,ssb,5,eggs\n", {}, 'in "eggs", but earlier'),
        ("year,ssb,scenario\n2019,5,low\n", {}, "--map scenario="),
        ("stock,year,ssb\na,2019,5\nb,2019,6\n", {}, "several stocks"),
        (TAF, {"where": ["area=x"]}, 'no column "area"'),
        (TAF, {"map": {"sbb": "SSB"}}, 'Did you mean "ssb"'),
    ],
)
def test_bad_input_stores_nothing(warehouse, write, text, options, message):
    with pytest.raises(chokka.ChokkaError, match=message):
        chokka.import_table(warehouse, write(text), stock="s", **options)
    assert warehouse.runs().empty
