"""A recipe gives the data that it would on an empty warehouse, but for what was loaded by hand."""

import lzma
import shutil
from pathlib import Path

import pytest

import chokka
from tests.conftest import ROOT
from tests.history.test_comparing import fix
from tests.loading.shapes.test_datras import CA, HH, HL
from warehouse.errors import DataError

BASE = "year,catch_t\n2010,583\n2011,436\n2012,338\n"
HELD = {2010: 583, 2011: 436, 2012: 338}


def save(name, text):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(text)


def recipe(*files, kind="catches", options="", name="r.toml", stock="sole"):
    loads = [f"[[load]]\nkind = '{kind}'\nfile = '{file}'\n{options}\n" for file in files]
    save(name, f"stock = '{stock}'\n" + "".join(loads))
    return name


def apply(warehouse, name="r.toml"):
    return [step.outcome for step in chokka.apply(warehouse, name).loads]


def rows(warehouse, query):
    found = warehouse.sql(query)
    return sorted(map(tuple, found.astype(object).where(found.notna(), None).to_numpy()), key=str)


def catches(warehouse):
    return dict(rows(warehouse, "SELECT year, catch_t FROM catches WHERE stock = 'sole'"))


def test_a_later_file_still_corrects_an_earlier_one_that_has_changed(either):
    save("base.csv", BASE)
    save("fix.csv", "year,catch_t\n2012,900\n")
    assert apply(either, recipe("base.csv", "fix.csv")) == ["loaded", "loaded"]
    save("base.csv", BASE + "2013,127\n")
    [base, fixed] = chokka.apply(either, "r.toml").loads
    assert catches(either) == HELD | {2012: 900, 2013: 127}
    assert (base.load.version, base.load.added, base.load.retired) == (3, 1, 0)
    assert fixed.outcome == "up to date"

    [base] = chokka.apply(either, recipe("base.csv")).loads
    assert catches(either) == HELD | {2013: 127}
    assert [(each["year"], each["after"]) for each in base.load.moved] == [(2012, 338)]
    assert apply(either) == ["up to date"]
    assert either.check().ok


def test_files_of_one_name_that_share_a_year_settle(either):
    save("y1/catches.csv", BASE)
    save("y2/catches.csv", "year,catch_t\n2012,900\n2013,127\n")
    apply(either, recipe("y1/catches.csv", "y2/catches.csv"))
    assert apply(either) == ["up to date"] * 2
    assert (either.version, catches(either)[2012]) == (2, 900)
    apply(either, recipe("y2/catches.csv", "y1/catches.csv"))
    assert catches(either) == HELD | {2013: 127}


def test_what_a_recipe_no_longer_has_is_retired(warehouse):
    fix(warehouse, 2010, 1)
    save("base.csv", "year,catch_t\n2010,583\n2011,436\n")
    save("more.csv", "year,catch_t\n2013,127\n")
    apply(warehouse, recipe("base.csv", "more.csv"))
    save("base.csv", "year,catch_t\n2012,338\n")
    [base, more] = chokka.apply(warehouse, recipe("base.csv")).loads
    assert catches(warehouse) == {2010: 1, 2012: 338}
    assert more.outcome == "withdrawn"
    assert "no longer has" in base.load.warnings[-1]

    # The recipe of another stock, under the same name, takes nothing from this one.
    apply(warehouse, recipe("more.csv", stock="hake"))
    assert catches(warehouse) == {2010: 1, 2012: 338}


def test_a_file_that_changes_its_unit_is_doubted(warehouse):
    save("base.csv", "year,catch\n2010,583\n2011,436\n")
    apply(warehouse, recipe("base.csv"))
    save("base.csv", "year,catch\n2010,583000\n2011,436000\n")
    [step] = chokka.apply(warehouse, "r.toml").loads
    assert any('`unit = { catch = "UNIT" }`' in warning for warning in step.load.warnings)
    apply(warehouse, recipe("base.csv", options="unit = { catch = 'kg' }"))
    assert catches(warehouse) == {2010: 583, 2011: 436}


def test_an_exchange_file_is_rebuilt_and_reverted_whole(warehouse):
    save("survey.csv", HH + HL + CA)
    apply(warehouse, recipe("survey.csv", kind="datras", options="species = { sole = 111 }"))
    save("survey.csv", HH + HL.replace("F,10,1,1.0000,1,25,10.0", "F,20,1,1.0000,1,26,20.0"))
    assert apply(warehouse) == ["loaded"]
    query = """
        SELECT (SELECT sum(catch_number) FROM drag_catches), max(length),
            (SELECT count(*) FROM sizes)
        FROM length_frequencies
    """
    assert rows(warehouse, query) == [((20 + 4) / 2 + 12.5, 26, 0)]
    warehouse.revert(2)
    assert rows(warehouse, query) == [((10 + 4) / 2 + 12.5, 25, 2)]


def test_a_column_that_a_file_has_lost_is_unknown_again(warehouse):
    save("survey.csv", "year,value,cv\n2010,5,0.2\n")
    apply(warehouse, recipe("survey.csv", kind="indices"))
    save("survey.csv", "year,value\n2010,5\n")
    apply(warehouse)
    assert rows(warehouse, "SELECT value, cv FROM indices") == [(5, None)]


def test_a_correction_by_hand_stays_until_the_file_changes_that_row(either):
    save("base.csv", BASE)
    apply(either, recipe("base.csv"))
    fix(either, 2010, 900)
    save("renamed.csv", BASE + "2013,127\n")
    step = chokka.apply(either, recipe("renamed.csv")).loads[0]
    assert catches(either) == HELD | {2010: 900, 2013: 127}
    assert "revert that load" in step.load.warnings[-1]
    either.revert(2)
    assert catches(either)[2010] == 583
    either.revert(4)

    save("renamed.csv", BASE.replace("583", "905"))
    step = chokka.apply(either, "r.toml").loads[0]
    assert catches(either) == HELD | {2010: 905}
    assert any("from outside the recipe" in warning for warning in step.load.warnings)


def test_a_short_file_keeps_the_columns_that_were_loaded_by_hand(warehouse, write):
    save("base.csv", "year,value\n2010,5\n")
    apply(warehouse, recipe("base.csv", kind="indices"))
    warehouse.load("indices", write("year,value,cv\n2010,6,0.1\n2011,7,0.2\n"), stock="sole")
    save("short.csv", "year,value\n2011,8\n")
    apply(warehouse, recipe("base.csv", "short.csv", kind="indices"))
    save("base.csv", "year,value\n2009,4\n2010,5\n")
    apply(warehouse)
    assert rows(warehouse, "SELECT value, cv FROM indices") == [(4, None), (6, 0.1), (8, 0.2)]


def test_a_column_that_was_loaded_by_hand_is_not_lost_in_silence(either, write):
    save("base.csv", "year,value\n2010,5\n")
    apply(either, recipe("base.csv", kind="indices"))
    either.load("indices", write("year,value,cv\n2010,5,0.1\n"), stock="sole")
    save("base.csv", "year,value\n2010,6\n")
    [step] = chokka.apply(either, "r.toml").loads
    assert "had cv, which the files lack" in step.load.warnings[-1]


def test_a_reverted_load_is_done_again_and_a_bad_file_changes_nothing(warehouse):
    save("base.csv", BASE)
    save("fix.csv", "year,catch_t\n2012,900\n")
    apply(warehouse, recipe("base.csv", "fix.csv"))
    warehouse.revert(2)
    assert apply(warehouse) == ["up to date", "loaded"]
    save("base.csv", BASE + "2013,127\n")
    save("fix.csv", "year,catch_t\n2012,-1\n")
    with pytest.raises(DataError, match=r"fix\.csv"):
        apply(warehouse)
    assert catches(warehouse) == HELD | {2012: 900}


def test_recipes_may_share_a_file_and_may_move(warehouse):
    save("old/base.csv", BASE)
    apply(warehouse, recipe("base.csv", name="old/a.toml"))
    fix(warehouse, 2010, 900)
    assert apply(warehouse, recipe("base.csv", name="old/b.toml")) == ["up to date"]
    shutil.move("old", "new")
    save("new/base.csv", BASE.replace("2011,436\n", ""))
    assert apply(warehouse, "new/b.toml") == ["loaded"]
    [twin] = chokka.apply(warehouse, "new/a.toml").loads
    assert not twin.load.changed and "corrected by hand" in twin.load.warnings[-1]
    assert apply(warehouse, "new/a.toml") == ["up to date"]
    assert catches(warehouse) == {2010: 900, 2012: 338}


def jig_days(*days, catch=10):
    lines = [f"A,2020-03-{day:02},9,8,{catch}\n" for day in days]
    return "vessel,date,crew,hours,catch_kg\n" + "".join(lines)


@pytest.mark.parametrize("options", ["", "append = true"])
def test_rows_without_a_key_are_not_doubled(warehouse, options):
    save("days.csv", jig_days(1, 1, 2))
    apply(warehouse, recipe("days.csv", kind="jig-days", options=options))
    save("days.csv", jig_days(1, 1, 1, 3))
    apply(warehouse)
    assert rows(warehouse, "SELECT day(date) FROM jig_days") == [(1,), (1,), (1,), (3,)]


@pytest.mark.parametrize(("remedy", "kept"), [("replace", [10, 10]), ("append", [10, 10, 11])])
def test_a_day_that_was_also_loaded_by_hand_needs_a_choice(warehouse, write, remedy, kept):
    save("days.csv", jig_days(1))
    apply(warehouse, recipe("days.csv", kind="jig-days"))
    warehouse.load("jig-days", write(jig_days(2, catch=11)), stock="sole")
    save("days.csv", jig_days(1, 2))
    with pytest.raises(DataError, match=f"`{remedy} = true`"):
        apply(warehouse)
    apply(warehouse, recipe("days.csv", kind="jig-days", options=f"{remedy} = true"))
    assert sorted(warehouse.sql("SELECT catch_kg FROM jig_days")["catch_kg"]) == kept


@pytest.mark.parametrize("header", ["drag_id", "vessel"])
def test_drags_keep_the_catches_of_other_stocks(either, write, header):
    start = f"{header},year,effort,catch_kg\n"
    save("drags.csv", start + "a,2020,1,10\nb,2020,2,20\nc,2020,3,30\n")
    apply(either, recipe("drags.csv", kind="drags", options="fleet = 'trawl'"))
    hake = write(start + "a,2020,1,7\nb,2020,2,8\n")
    either.load("drags", hake, stock="hake", fleet="trawl")
    save("drags.csv", start + "d,2021,4,40\na,2020,1,11\n")
    apply(either)
    query = "SELECT stock, effort, catch_kg FROM drags JOIN drag_catches USING (drag)"
    assert rows(either, query) == [("hake", 1, 7), ("hake", 2, 8), ("sole", 1, 11), ("sole", 4, 40)]
    assert len(either.sql("SELECT * FROM drags")) == 3
    assert either.check().ok


def test_recaptures_find_their_releases_and_keep_them(warehouse, write):
    releases = "batch,date,count\nx,2020-01-01,50\n"
    save("releases.csv", releases + "y,2020-01-02,50\n")
    apply(warehouse, recipe("releases.csv", kind="tag-releases"))
    save("back.csv", "batch,date,count\nx,2020-01-05,1\n")
    apply(warehouse, recipe("back.csv", kind="tag-recaptures", name="back.toml"))
    save("back.csv", "batch,date,count\ny,2020-01-05,2\n")
    apply(warehouse, "back.toml")
    assert rows(warehouse, "SELECT batch, count FROM tag_recaptures") == [("y", 2)]
    save("releases.csv", releases)
    with pytest.raises(DataError, match="no longer agree"):
        apply(warehouse)


def test_a_smaller_simulation_takes_the_place_of_a_larger(warehouse):
    for drags in (300, 200):
        save("r.toml", f"stock = 'squid'\n[[load]]\nkind = 'drags'\nsimulate.drags = {drags}")
        apply(warehouse)
    assert rows(warehouse, "SELECT count(*), bool_and(simulated) FROM drag_catches") == [
        (200, True)
    ]
    assert warehouse.check().ok


def test_the_loads_of_an_upgraded_warehouse_are_up_to_date_and_still_the_recipes(tmp_path, seed):
    frozen = ROOT / "tests" / "release" / "0001" / "warehouse.duckdb.xz"
    Path("old.duckdb").write_bytes(lzma.decompress(frozen.read_bytes()))
    warehouse = chokka.Warehouse("old.duckdb")
    warehouse.upgrade()
    shutil.copy(seed / "sole" / "table1.csv", tmp_path)
    version = warehouse.version
    assert apply(warehouse, recipe("table1.csv", stock="agulhas-sole")) == ["up to date"]

    lines = Path("table1.csv").read_text().splitlines()
    save("table1.csv", "\n".join(lines[:-1]))
    [step] = chokka.apply(warehouse, "r.toml").loads
    assert (step.load.version, step.load.added, step.load.retired) == (version + 1, 0, 1)
