"""A released format upgrades whole on PostgreSQL too, and a kill leaves it wholly old or new."""

import os
import shutil
from contextlib import closing

import duckdb
import pytest
from alembic import command
from alembic.config import Config

import chokka
from tests.postgres import PASSWORD
from tests.processes import start, wait_for
from tests.release.test_promises import RELEASES, assert_whole, unpacked
from warehouse.engine.address import engine_for
from warehouse.store.database import MIGRATIONS

pytestmark = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)

LAYOUT = """
    SELECT table_name, column_name FROM information_schema.columns
    WHERE table_schema = 'public' ORDER BY 1, 2
"""


@pytest.fixture
def released_server(release, server, tmp_path):
    """The address of a database that the release's migrations made, with its frozen rows."""
    import psycopg

    url = server.new_database()
    config = Config()
    config.set_main_option("script_location", str(MIGRATIONS))
    with engine_for(url).connect(write=True) as connection:
        config.attributes["connection"] = connection
        command.upgrade(config, release.name)

    tables = "SELECT table_name FROM duckdb_tables() WHERE table_name != 'alembic_version'"
    with duckdb.connect(unpacked(release, tmp_path)) as file, psycopg.connect(url) as there:
        for (table,) in file.sql(tables).fetchall():
            with there.cursor().copy(f"COPY {table} FROM STDIN") as copy:
                for row in file.sql(f"FROM {table}").fetchall():
                    copy.write_row(row)
    return url


def test_a_server_killed_in_mid_upgrade_is_wholly_old_and_then_upgrades_whole(
    release, released_server, server
):
    import psycopg

    before = server.execute(LAYOUT, released_server)
    # The upgrade changes every table, and then waits here to record its new format.
    with closing(psycopg.connect(released_server, autocommit=True)) as blocker:
        blocker.execute("BEGIN; LOCK alembic_version IN SHARE MODE")
        upgrade = start(released_server, "upgrade")
        wait_for(lambda: server.execute("SELECT 1 FROM pg_locks WHERE NOT granted"))
        upgrade.kill()
        upgrade.communicate()
    assert server.execute(LAYOUT, released_server) == before

    warehouse = chokka.Warehouse(released_server)
    assert warehouse.upgrade().from_format == release.name
    warehouse.copy("back.duckdb")  # the frozen checksums are of DuckDB's text
    assert_whole(chokka.Warehouse("back.duckdb"), release)
    assert server.execute(LAYOUT, released_server) == server.execute(LAYOUT, server.new_warehouse())


def test_an_administrators_upgrade_keeps_the_grants(release, released_server, server):
    roles = f"""
        CREATE ROLE admin_{release.name} SUPERUSER LOGIN PASSWORD '{PASSWORD}';
        CREATE ROLE reader_{release.name} LOGIN PASSWORD '{PASSWORD}';
        GRANT SELECT ON ALL TABLES IN SCHEMA public TO reader_{release.name};
        ALTER DEFAULT PRIVILEGES IN SCHEMA public GRANT SELECT ON TABLES TO reader_{release.name}
    """
    server.execute(roles, released_server)
    chokka.Warehouse(released_server.replace("fish:", f"admin_{release.name}:")).upgrade()

    owners = "SELECT DISTINCT tableowner FROM pg_tables WHERE schemaname = 'public'"
    assert server.execute(owners, released_server) == [("fish",)]
    reader = chokka.Warehouse(released_server.replace("fish:", f"reader_{release.name}:"))
    assert reader.sql("SELECT * FROM recipes").empty


def test_a_file_killed_in_mid_upgrade_is_wholly_old_or_new(release, tmp_path):
    original = unpacked(release, tmp_path)
    for moment in (".chokka-*/draft.duckdb", "*.backup"):
        folder = tmp_path / str(len(moment))
        folder.mkdir()
        path = shutil.copy(original, folder)
        upgrade = start(path, "upgrade", env=os.environ | {"TMPDIR": str(tmp_path)})
        wait_for(lambda: upgrade.poll() is not None or any(folder.glob(moment)))  # noqa: B023
        upgrade.kill()
        upgrade.communicate()

        warehouse = chokka.Warehouse(path)
        warehouse.upgrade()
        assert_whole(warehouse, release)
