"""What only matters on PostgreSQL: many users, a server that stops, and passwords."""

import re
from contextlib import closing

import pytest

import chokka
from chokka import Warehouse, WarehouseError
from tests.conftest import ROOT
from tests.postgres import PASSWORD, Server
from tests.processes import start, wait_for, write_drags
from warehouse.schema import metadata


def test_the_demo_goes_to_the_server_and_back_and_reruns_there(demo_copy, server):
    there = Warehouse(server.new_database())
    demo_copy.copy(there)
    there.copy("back.duckdb")
    for table in metadata.tables:
        query = f"SELECT * FROM {table} ORDER BY ALL"
        assert Warehouse("back.duckdb").sql(query).equals(demo_copy.sql(query)), table
    assert there.check().ok
    for one_of_its_model in there.runs().drop_duplicates("model", keep="last")["id"].tolist():
        rerun = chokka.rerun(there, one_of_its_model)
        assert rerun.matches, (rerun.name, rerun.error, rerun.differences)


def test_a_copy_refuses_a_target_that_holds_data(either, warehouse, stock, cli):
    stock(warehouse)
    stock(either, "other")
    for target in (either, warehouse):
        with pytest.raises(WarehouseError, match="already holds data"):
            warehouse.copy(target)
    assert either.sql("SELECT DISTINCT stock FROM catches")["stock"].tolist() == ["other"]


RECIPE = """
stock = "s{n}"
load = [{{ kind = "catches", file = '{file}' }}, {{ kind = "indices", file = '{file}' }}]

[[run]]
name = "fit-{n}"
model = "production"
settings.msy = 800
"""


def test_eight_processes_at_once_lose_nothing(server, seed, write):
    url = server.new_database()  # they race to create the warehouse, too
    file = (seed / "sole" / "table1.csv").as_posix()
    recipes = [write(RECIPE.format(n=n, file=file), f"{n}.toml") for n in range(8)]
    processes = [start(url, "apply", recipe) for recipe in recipes]
    for process in processes:
        assert process.wait() == 0, process.communicate()

    team = Warehouse(url)
    assert team.loads()["version"].tolist() == list(range(1, 17))
    assert sorted(team.runs()["name"]) == [f"fit-{n}" for n in range(8)]
    counts = team.sql("SELECT count(*), count(DISTINCT value) FROM estimates WHERE name = 'r'")
    assert counts.iloc[0].tolist() == [8, 1]
    assert team.check().ok


def test_a_server_stopped_in_mid_load():
    with Server(durable=True) as server:
        import psycopg

        url = server.new_database()
        warehouse = Warehouse(url)
        warehouse.load("drags", write_drags("old.csv", 100, catch=1), stock="hake")
        new = write_drags("new.csv", 5000, catch=2)

        # The load writes its drags, then waits here to write their catches.
        with closing(psycopg.connect(url, autocommit=True)) as blocker:
            blocker.execute("BEGIN; LOCK drag_catches_stored IN SHARE MODE")
            load = start(url, "load", "drags", new, "--stock", "hake")
            wait_for(lambda: server.execute("SELECT 1 FROM pg_locks WHERE NOT granted"))
            server.stop()
        _, error = load.communicate()
        assert load.returncode == 1
        assert "Error: No connection to postgresql://fish@" in error
        assert PASSWORD not in error
        assert "Traceback" not in error

        server.start()
        totals = warehouse.sql("SELECT count(*), sum(catch_kg) FROM drag_catches")
        assert totals.iloc[0].tolist() == [100, 100]
        assert warehouse.sql("SELECT count(*) FROM drags").iat[0, 0] == 100
        assert warehouse.check().ok


def test_passwords_reach_no_message_run_or_report(server, stock, cli, tmp_path):
    url = server.new_warehouse()
    stock(Warehouse(url))(name="fit")
    for words in (["init"], ["show", "fit", "--json"], ["report"], ["loads", "--json"]):
        assert PASSWORD not in cli(*words, db=url).output
    assert PASSWORD not in (tmp_path / "report.html").read_text()
    assert PASSWORD not in repr(Warehouse(url))

    wrong_database = url + "_absent"
    wrong_user = url.replace("fish:", "nobody:")
    wrong_password = url.replace(PASSWORD, PASSWORD + "%40x")
    for wrong in (wrong_database, wrong_user, wrong_password):
        assert PASSWORD not in cli("runs", db=wrong, status=1).output
    unreadable = url.replace(PASSWORD, f"x@{PASSWORD}")
    assert PASSWORD not in cli("runs", db=unreadable, status=2).output


def test_the_manuals_read_only_role(server, stock, write):
    url = server.new_warehouse()
    fit = stock(Warehouse(url))()
    manual = (ROOT / "docs" / "teams.md").read_text()
    [grants] = re.findall(r"```sql postgresql\n(CREATE ROLE.*?)```", manual, re.DOTALL)
    server.execute(grants.replace("choose one", PASSWORD), url)
    analyst = Warehouse(url.replace("fish:", "analyst:"))
    assert analyst.sql("SELECT count(*) FROM catches", as_of=1).iat[0, 0] == 14
    assert chokka.rerun(analyst, fit).matches
    with pytest.raises(WarehouseError, match="permission denied"):
        analyst.load("catches", write("year,catch\n2014,1\n"), stock="sole")
