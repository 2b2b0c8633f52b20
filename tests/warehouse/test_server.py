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
    assert [
        (each.name, each.error, each.differences)
        for each in chokka.rerun_all(there)
        if not each.matches
    ] == []


def test_a_copy_refuses_a_target_that_holds_data(either, warehouse, stock, cli):
    stock(warehouse)
    stock(either, "other")
    for target in (either, warehouse):
        with pytest.raises(WarehouseError, match="already holds data"):
            warehouse.copy(target)
    assert either.sql("SELECT DISTINCT stock FROM catches")["stock"].tolist() == ["other"]


def test_eight_processes_at_once_lose_nothing(server, seed, write):
    url = server.new_database()  # they race to create the warehouse, too
    table = (seed / "sole" / "table1.csv").as_posix()
    loads = "".join(
        f"[[load]]\nkind = '{kind}'\nfile = '{table}'\n" for kind in ("catches", "indices")
    )
    recipes = [
        write(
            f"stock = 's{n}'\n{loads}[[run]]\nname = 'fit-{n}'\nmodel = 'production'\nsettings.msy = 800",
            f"{n}.toml",
        )
        for n in range(8)
    ]
    for process in [start(url, "apply", recipe) for recipe in recipes]:
        assert process.wait() == 0, process.communicate()
    team = Warehouse(url)
    assert team.loads()["version"].tolist() == list(range(1, 17))
    assert sorted(team.runs()["name"]) == [f"fit-{n}" for n in range(8)]
    assert team.sql("SELECT count(*), count(DISTINCT value) FROM estimates WHERE name = 'r'").iloc[
        0
    ].tolist() == [8, 1]
    assert team.check().ok


def test_a_server_stopped_in_mid_load():
    with Server(durable=True) as server:
        url = server.new_database()
        Warehouse(url).load("drags", write_drags("old.csv", 100, catch=1), stock="hake")
        import psycopg

        # The load writes its drags, then waits here to write their catches.
        with closing(psycopg.connect(url, autocommit=True)) as blocker:
            blocker.execute("BEGIN; LOCK drag_catches_stored IN SHARE MODE")
            load = start(
                url, "load", "drags", write_drags("new.csv", 5000, catch=2), "--stock", "hake"
            )
            wait_for(lambda: server.execute("SELECT 1 FROM pg_locks WHERE NOT granted"))
            server.stop()
        error = load.communicate()[1]
        assert load.returncode == 1 and "Error: No connection to postgresql://fish@" in error
        assert PASSWORD not in error and "Traceback" not in error
        server.start()
        assert Warehouse(url).sql("SELECT count(*), sum(catch_kg) FROM drag_catches").iloc[
            0
        ].tolist() == [100, 100]
        assert Warehouse(url).sql("SELECT count(*) FROM drags").iat[0, 0] == 100
        assert Warehouse(url).check().ok


def test_passwords_reach_no_message_run_or_report(server, stock, cli, tmp_path):
    url = server.new_warehouse()
    stock(Warehouse(url))(name="fit")
    said = [
        cli(*words, db=url).output
        for words in (["init"], ["show", "fit", "--json"], ["report"], ["loads", "--json"])
    ]
    for wrong in (
        url + "_absent",
        url.replace("fish:", "nobody:"),
        url.replace(PASSWORD, PASSWORD + "%40x"),
    ):
        said.append(cli("runs", db=wrong, status=1).output)
    said.append(cli("runs", db=url.replace(PASSWORD, f"x@{PASSWORD}"), status=2).output)
    assert PASSWORD not in "".join(
        [*said, repr(Warehouse(url)), (tmp_path / "report.html").read_text()]
    )


def test_the_manuals_read_only_role(server, stock, write):
    url = server.new_warehouse()
    fit = stock(Warehouse(url))()
    [grants] = re.findall(
        r"```sql postgresql\n(CREATE ROLE.*?)```",
        (ROOT / "docs" / "teams.md").read_text(),
        re.DOTALL,
    )
    server.execute(grants.replace("choose one", PASSWORD), url)
    analyst = Warehouse(url.replace("fish:", "analyst:"))
    assert analyst.sql("SELECT count(*) FROM catches", as_of=1).iat[0, 0] == 14
    assert chokka.rerun(analyst, fit).matches
    with pytest.raises(WarehouseError, match="permission denied"):
        analyst.load("catches", write("year,catch\n2014,1\n"), stock="sole")
