import pytest

import chokka
from analysis.outside.readers import sag_meanings as meanings
from tests.outside.import_files import REFERENCE_POINTS, SAG


def test_north_sea_sole_over_four_assessments(warehouse, cases):
    result = chokka.import_sag(warehouse, sorted((cases / "sag").glob("*.csv")))
    found = warehouse.sql("""
        SELECT s.value AS ssb, e.value AS blim, s.unit, e.unit AS its_unit
        FROM assessments a
        JOIN series s ON s.run_id = a.run_id AND s.name = 'ssb' AND s.year = 2016
        JOIN estimates e ON e.run_id = a.run_id AND e.name = 'blim'
        WHERE a.stock = 'sol.27.4' ORDER BY a.assessment_year
    """)
    assert list(found["ssb"].round()) == [62636, 57983, 51331, 33144]
    assert list(found["blim"]) == [26300, 26300, 26300, 30828]
    assert {*found["unit"], *found["its_unit"]} == {"t"}
    assert result.rows["read"] == 27471 + 724  # as pandas counts them

    # Barents Sea capelin's 1,259,000 is said to be in million t, and flounder's 0.96 in tonnes.
    for name in ("cap.27.1-2-2019", "fle.27.3a4-2019"):
        run = warehouse.show(name)
        assert run.points("ssb").empty
        assert run.verdict == "warn"


def test_an_assessment_with_its_reference_points(warehouse, write, cli):
    done = cli("import", "sag", write(REFERENCE_POINTS, "points.csv"), write(SAG), "--json").json
    assert done["rows"] == {
        "read": 9, "used": 7, "left_out": {"Purpose is not Advice": 1, "no values": 1},
    }  # fmt: skip
    cod = warehouse.show("cod.x-2020")
    assert dict(cod.estimates["value"]) == {
        "last_year": 2019, "ssb": 1200, "f": 0.3, "blim": 700, "msy_btrigger": 980, "fmsy": 0.35,
    }  # fmt: skip
    assert cod.estimates.at["fmsy", "unit"] == cod.estimates.at["f", "unit"] == "per year, ages 2-4"
    forecasts = cod.series[cod.series["scenario"] == "forecast"]
    assert list(zip(forecasts["name"], forecasts["year"], strict=True)) == [
        ("ssb", 2021),
        ("f", 2020),
    ]

    ray = warehouse.show("ray.x-2020")
    assert ray.points("ssb").empty
    assert ray.points("index")[["value", "unit", "label"]].to_numpy().tolist() == [
        [2.5, "kg/h", "Biomass index"]
    ]


@pytest.mark.parametrize(
    ("definition", "shown"), [("90%", "90% interval"), ("2*sd", "±2 sd"), ("NA", "not stated")]
)
def test_other_limits_are_never_shown_as_95(warehouse, write, cli, tmp_path, definition, shown):
    points = write(REFERENCE_POINTS.replace("90%", definition), "points.csv")
    chokka.import_sag(warehouse, write(SAG), points, stock="cod.x")
    output = cli("show", 1).output
    assert shown in output
    assert "95%" not in output
    if definition == "90%":
        page = chokka.report(warehouse, 1, tmp_path / "r.html").read_text()
        assert "(900 to 1500; 90%)" in page
        assert "lower 95%" not in page


@pytest.mark.parametrize(
    ("described", "series", "value", "unit"),
    [
        ("SSB,thousand tonnes", "ssb", 1_200_000, "t"),
        ("SSB,NA", "ssb", 1200, "t"),
        ("SSB,million t", "stock_size", 1200, "unit in doubt, as assessed in 2020"),
        ("Other,tonnes", "stock_size", 1200, "t, other"),
        ("TSB/Bmsy,tonnes", "b_bmsy", 1200, ""),
        ("NA,Stock Size: Relative", "b_ratio", 1200, "relative, as assessed in 2020"),
        ("UW TV index,millions", "index", 1_200_000, "thousands"),
    ],
)
def test_the_ssb_column_is_what_its_description_says(
    warehouse, write, described, series, value, unit
):
    chokka.import_sag(warehouse, write(SAG.replace("SSB,tonnes", described)), stock="cod.x")
    rows = warehouse.show(1).points(series, year=2019).fillna({"unit": ""})
    assert rows[["value", "unit"]].to_numpy().tolist() == [[value, unit]]


def test_two_advice_keys_of_one_year_are_both_kept_and_neither_accepted(warehouse, write):
    result = chokka.import_sag(warehouse, write(SAG.replace("InitAdvice", "Advice")), stock="cod.x")
    assert [run.name for run in result.runs] == ["cod.x-2020-1", "cod.x-2020-2"]
    assert warehouse.sql("SELECT * FROM assessments").empty
    assert "chokka accept" in result.warnings[0]


def test_a_part_of_a_stock_is_named_and_does_not_stand_for_the_whole(warehouse, write):
    text = (
        "fishstock,AssessmentYear,AssessmentKey,AssessmentComponent,Year,catches,units\n"
        "cod,2024,1,North West,2023,60,t\ncod,2024,1,South,2023,1,t\ncod,2024,2,N.A.,2023,61,t\n"
        "ling,2024,3,East,2023,5,t\n"
    )
    points = write("AssessmentKey,Blim\n1,900\n3,70\n", "points.csv")
    result = chokka.import_sag(warehouse, write(text), points)
    assert [(run.name, run.accepted, run.verdict) for run in result.runs] == [
        ("cod-2024-north-west", False, "warn"),
        ("cod-2024-south", False, "warn"),
        ("cod-2024", True, "pass"),
        ("ling-2024-east", False, "warn"),
    ]
    assert '"East" of ling' in result.warnings[0]
    assert result.rows["left_out"] == {"reference points with no summary": 1}  # which cod's Blim?


@pytest.mark.parametrize(
    ("stated", "usual", "catch", "is_believed"),
    [
        ("Number of individuals (fisheries)", 5, None, False),
        ("Number of individuals (fisheries)", 1200, 3000, False),  # 2.5 t from each animal
        ("millions", 1200, 3000, True),  # 2.5 g
        ("billions", 4e6, 3000, False),
    ],
)
def test_a_count_must_be_able_to_yield_the_catch(stated, usual, catch, is_believed):
    ssb = meanings.stock_size("SSB", "t", 9000, catch, 2023)
    for meaning in (
        meanings.stock_size("UWTV_index", stated, usual, catch, 2023),
        meanings.stock_size("Abundance", stated, usual, catch, 2023),
        meanings.recruitment(stated, "", ssb, usual, catch, 2023),
    ):
        assert (meaning.doubt is None) == is_believed
        assert (meaning.unit == ("unit in doubt, as assessed in 2023", 1)) != is_believed


@pytest.mark.parametrize(
    ("stated", "usual", "fmsy", "unit", "warns"),
    [
        ("%", 10, None, "harvest rate, %", False),
        ("", 10, 10.8, "harvest rate, %", True),
        ("ratio", 2, 1, "relative, as assessed in 2023", False),
    ],
)
def test_frel_can_be_a_harvest_rate(stated, usual, fmsy, unit, warns):
    meaning = meanings.fishing_pressure("Frel", stated, "", usual, fmsy, 2023)
    assert (meaning.unit.text, bool(meaning.doubt)) == (unit, warns)


def test_an_assessment_with_several_rows_a_year_is_left_out(warehouse, write):
    result = chokka.import_sag(warehouse, write(SAG.replace("Advice,2021", "Advice,2020")))
    assert [run.stock for run in result.runs] == ["ray.x"]
    assert result.rows["left_out"]["several rows for a year"] == 4
    assert "cod.x of 2020" in result.warnings[0]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (REFERENCE_POINTS, {}, "Name the summary file too"),
        ("year,catch\n2020,1\n", {}, "no column AssessmentKey"),
        (SAG, {"stock": "cod.y"}, 'Did you mean "cod.x"'),
        (SAG[:-30], {}, "line 8: the row does not have"),
        (SAG.replace(",1200,", ",big,"), {}, 'line 3, column "SSB": "big" is not a number'),
    ],
)
def test_bad_input_stores_nothing(warehouse, write, text, options, message):
    with pytest.raises(chokka.ChokkaError, match=message):
        chokka.import_sag(warehouse, write(text), **options)
    assert warehouse.runs().empty
