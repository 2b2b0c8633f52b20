"""PostgreSQL as institutes run it: with their own defaults, schemas, locales and roles."""

import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

import chokka
from chokka import Warehouse, WarehouseError
from tests.conftest import ROOT
from tests.postgres import PASSWORD
from tests.processes import wait_for
from warehouse.api import database_of

DRAGS = "drag_id,date,effort,catch\n1,2020-03-04 06:30,0.30000000000000004,0.1234567890123456789\n"
CATCH = "year,catch\n2014,1\n"


def name_of(url):
    return url.rpartition("/")[2]


def test_libpqs_form_of_address(server, cli, write):
    name = name_of(server.new_warehouse())
    address = f"host=127.0.0.1 port={server.port} dbname={name} user=fish password={PASSWORD}"
    done = cli("load", "catches", write(CATCH), "--stock", "sole", db=address)
    assert PASSWORD not in done.output
    assert Warehouse(server.url(name)).version == 1


@pytest.mark.parametrize(
    "address",
    [
        "postgresql:/fish:{}@127.0.0.1/db",
        "postgresql//fish:{}@127.0.0.1/db",
        "fish:{}@127.0.0.1/db",
        "host=127.0.0.1 password='{}",
        "host=127.0.0.1;password={}",
    ],
)
def test_a_malformed_address_is_refused_and_not_repeated(cli, write, address):
    file = write(CATCH)
    done = cli("load", "catches", file, "--stock", "sole", db=address.format(PASSWORD), status=2)
    assert "cannot be read" in done.stderr and PASSWORD not in done.output
    assert [path.name for path in Path().iterdir()] == [file.name]


@pytest.mark.parametrize(
    "default",
    [
        "extra_float_digits = 0",
        "DateStyle = 'SQL, DMY'",
        "default_transaction_isolation = 'repeatable read'",
        "TimeZone = 'Pacific/Auckland'",
    ],
)
def test_a_servers_defaults_change_nothing(server, warehouse, write, default):
    url = server.new_warehouse()
    server.execute(f"ALTER DATABASE {name_of(url)} SET {default}")
    there = Warehouse(url)
    for each in (warehouse, there):
        each.load("drags", write(DRAGS), stock="hake")
    assert not there.load("drags", write(DRAGS), stock="hake").changed

    there.copy("back.duckdb")
    query = "SELECT * FROM drags JOIN drag_catches USING (drag)"
    assert Warehouse("back.duckdb").sql(query).equals(warehouse.sql(query))


def test_a_load_that_waits_its_turn_says_so_and_then_sees_the_other(
    server, write, monkeypatch, caplog
):
    url = server.new_warehouse()
    server.execute(f"ALTER DATABASE {name_of(url)} SET default_transaction_isolation=serializable")
    files = [write(CATCH), write("year,catch\n2015,2\n", "later.csv")]
    with ThreadPoolExecutor(2) as threads, database_of(Warehouse(url)).workspace("load"):
        monkeypatch.setenv("CHOKKA_LOCK_WAIT", "0.1")
        with pytest.raises(WarehouseError, match=r"locked by user fish .* waited 0.1 s"):
            Warehouse(url).load("catches", files[0], stock="sole")
        monkeypatch.setenv("CHOKKA_LOCK_WAIT", "120")
        loads = [threads.submit(Warehouse(url).load, "catches", f, stock="sole") for f in files]
        wait_for(lambda: caplog.text.count("Waiting for up to 120 s") == 2)
    assert sorted(load.result().version for load in loads) == [1, 2]


def test_a_user_with_a_schema_of_their_own_name_finds_the_warehouse(server, write):
    url = server.new_warehouse()
    server.execute("CREATE SCHEMA fish; CREATE TABLE fish.catches (mine integer)", url)
    Warehouse(url).load("catches", write(CATCH), stock="sole")
    assert server.execute("SELECT catch_t FROM public.catches", url) == [(1,)]
    assert Warehouse(url).sql("SELECT catch_t FROM catches").iat[0, 0] == 1


def test_names_are_matched_alike_in_the_locale_c(server, write):
    server.execute("CREATE DATABASE plain ENCODING 'UTF8' LOCALE 'C' TEMPLATE template0")
    there = Warehouse(server.url("plain"))
    there.load("catches", write(CATCH), stock="Ørret")
    assert not there.load("catches", write(CATCH), stock="ørret").changed
    there.load("indices", write("year,cpue\n2014,1\n"), stock="ØRRET")
    with pytest.raises(chokka.RunFailed, match="only 1 of the 3 values"):
        chokka.run(there, "production", stock="ørret")  # found, though too short to fit
    assert there.sql("SELECT name FROM stocks")["name"].tolist() == ["Ørret"]


def test_another_encoding_is_refused_at_once(server, warehouse):
    server.execute("CREATE DATABASE latin ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0")
    with pytest.raises(WarehouseError, match="ENCODING 'UTF8'"):
        warehouse.copy(server.url("latin"))
    tables = "SELECT count(*) FROM pg_tables WHERE schemaname = 'public'"
    assert server.execute(tables, server.url("latin")) == [(0,)]


def test_the_manuals_writers_share_a_database_with_other_tables(server, stock, write):
    url = server.new_database()
    server.execute("CREATE TABLE catches (theirs text); CREATE TABLE alembic_version (v text)", url)
    with pytest.raises(WarehouseError, match="CREATE SCHEMA chokka"):
        Warehouse(url).init()

    manual = (ROOT / "docs" / "teams.md").read_text()
    [grants] = re.findall(r"```sql postgresql\n(CREATE SCHEMA.*?)```", manual, re.DOTALL)
    server.execute(grants.replace("choose one", PASSWORD), url)
    owner = Warehouse(url + "?options=-csearch_path=chokka")
    owner.init()
    stock(owner)

    writer = Warehouse(url.replace("fish:", "biologist:"))
    writer.load("drags", write(DRAGS), stock="sole")
    writer.load("drags", write(DRAGS.replace("06:30", "07:30")), stock="sole")
    corrected = writer.load("catches", write("year,catch\n2013,130\n"), stock="sole")
    writer.revert(corrected.version)
    assert stock(writer)().value("r") == pytest.approx(0.440875, rel=1e-5)
    assert owner.check().ok
    assert server.execute("SELECT count(*) FROM public.catches", url) == [(0,)]


def test_a_warehouse_in_another_schema_is_named(server, write, caplog):
    url = server.new_database()
    server.execute(f"CREATE SCHEMA team; CREATE ROLE visitor LOGIN PASSWORD '{PASSWORD}'", url)
    Warehouse(url + "?options=-csearch_path=team").init()
    with pytest.raises(chokka.NotFoundError, match="search_path=team"):
        Warehouse(url).runs()
    with pytest.raises(chokka.NotFoundError, match="ask its owner for the grants"):
        Warehouse(url.replace("fish:", "visitor:") + "?options=-csearch_path=team").runs()
    Warehouse(url).load("catches", write(CATCH), stock="sole")
    assert "Starting a new warehouse" in caplog.text and 'schema "team"' in caplog.text


def test_a_read_only_role_is_found_out_before_fitting(server, stock):
    url = server.new_warehouse()
    stock(Warehouse(url))
    server.execute(f"CREATE ROLE guest LOGIN PASSWORD '{PASSWORD}' IN ROLE pg_read_all_data")
    with pytest.raises(WarehouseError, match="nothing was fitted"):
        chokka.run(Warehouse(url.replace("fish:", "guest:")), "production", stock="sole")
