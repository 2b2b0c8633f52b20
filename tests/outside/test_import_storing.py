import hashlib

import pytest

import chokka
from tests.outside.import_files import REFERENCE_POINTS, REPORT, SAG


def accepted(warehouse):
    rows = warehouse.sql("SELECT stock, assessment_year, run_id FROM assessments")
    return {(stock, year): run_id for stock, year, run_id in rows.to_numpy()}


def test_importing_again_adds_nothing_and_undoes_no_acceptance(either, write):
    either.load("catches", write("year,catch_t\n2020,5\n"), stock="Hake")
    options = {"stock": "hake ", "assessment_year": 2022}
    chokka.import_ss3(either, write(REPORT, "Report.sso").parent, **options)
    run = either.show("Hake-2022")
    assert (run.origin, run.model, run.stock, run.inputs) == ("imported", "ss3", "Hake", ())
    assert [file.sha256 for file in run.files] == [hashlib.sha256(REPORT.encode()).hexdigest()]

    in_tonnes = chokka.import_ss3(either, "Report.sso", ssb_unit="t", **options)
    assert (in_tonnes.runs[0].id, in_tonnes.runs[0].supersedes) == (2, 1)
    either.accept(1, year=2022)
    again = chokka.import_ss3(either, write(REPORT, "copy.sso"), ssb_unit="tonnes", **options)
    assert not again.changed
    assert accepted(either) == {("Hake", 2022): 1}
    assert len(either.runs()) == 2


def test_one_stock_then_all_then_reference_points(either, write):
    summary, points = write(SAG), write(REFERENCE_POINTS, "points.csv")
    assert chokka.import_sag(either, summary, stock="COD.X").added == 1
    assert chokka.import_sag(either, summary).added == 1
    assert chokka.import_sag(either, summary, points).added == 1  # the ray has none
    assert not chokka.import_sag(either, points, summary, summary).changed
    assert accepted(either) == {("cod.x", 2020): 3, ("ray.x", 2020): 2}
    assert either.check().ok
    assert chokka.stale(either) == []


def test_a_summary_alone_does_not_displace_its_reference_points(warehouse, write):
    chokka.import_sag(warehouse, write(SAG), write(REFERENCE_POINTS, "points.csv"))
    assert not chokka.import_sag(warehouse, write(SAG)).changed
    assert chokka.import_sag(warehouse, write(SAG.replace(",1200,", ",1201,"))).added == 1


def test_a_table_that_gains_an_assessment_adds_only_that(tmp_path, write):
    warehouse = chokka.Warehouse(tmp_path / "new.duckdb")
    text = "AssessmentYear,Year,SSB (t)\n2020,2018,510\n"
    chokka.import_table(warehouse, write(text), stock="s")
    result = chokka.import_table(warehouse, write(f"{text}2021,2018,490\n"), stock="s")
    assert [(run.name, run.new) for run in result.runs] == [("s-2020", False), ("s-2021", True)]


def test_a_year_or_a_name_that_is_given_later(warehouse, write):
    path = write(REPORT, "Report.sso")
    chokka.import_ss3(warehouse, path, stock="s")
    assert chokka.import_ss3(warehouse, path, stock="s", assessment_year=2022).added == 0
    chokka.import_ss3(warehouse, path, stock="s", assessment_year=2022, name="base")
    assert warehouse.show("base").id == 2
    assert accepted(warehouse) == {("s", 2022): 1}
    assert chokka.import_ss3(warehouse, path, stock="s", simulated=True).added == 1


RECIPE = """
stock = "sole"

[[load]]
kind = "catches"
file = "table1.csv"

[[import]]
format = "table"
file = "survey.csv"
assessment-year = 2014
map = { index = "Survey" }

[[run]]
name = "fit"
model = "production"
from = "sole-2014"
settings = { msy = 800, initial_depletion = 0.5 }
"""


def test_a_recipe_builds_on_what_its_files_now_hold(warehouse, write, seed, cli):
    write((seed / "sole" / "table1.csv").read_text(), "table1.csv")
    recipe = write(RECIPE, "recipe.toml")
    survey = "Year,Survey\n2005,9\n2007,8\n2009,8.5\n2011,7\n2013,{}\n"

    def apply(last):
        write(survey.format(last), "survey.csv")
        applied = chokka.apply(warehouse, recipe)
        return applied.imports[0].outcome, applied.runs[0].outcome, applied.runs[0].run.upstream

    assert apply(6) == ("imported", "fitted", (1,))
    assert apply(6) == ("up to date", "up to date", (1,))
    assert apply(5) == ("imported", "fitted", (3,))
    assert apply(6) == ("up to date", "fitted", (1,))
    assert "0 loads, 0 imports and 0 runs done; 3 up to date." in cli("apply", recipe).output


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("map =", "mapp =", 'Did you mean "map"'),
        ("= 2014", '= "then"', "import 1: assessment_year"),
    ],
)
def test_a_wrong_import_stops_a_recipe_before_its_loads(warehouse, write, old, new, message):
    with pytest.raises(chokka.UsageError, match=message):
        chokka.apply(warehouse, write(RECIPE.replace(old, new), "recipe.toml"))
