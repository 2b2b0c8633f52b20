"""Creating, recognising and upgrading a warehouse."""

import os
import shutil
import sqlite3
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest
import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from chokka import Warehouse, WarehouseError
from warehouse.api import database_of
from warehouse.schema import FACTS, metadata
from warehouse.schema.views import data_views
from warehouse.store import database


def test_migrations_and_tables_agree(either):
    config = Config()
    config.set_main_option("script_location", str(database.MIGRATIONS))
    with database_of(either).workspace("load") as workspace:
        config.attributes["connection"] = workspace.warehouse
        command.check(config)
        for table in {*metadata.tables.values(), *FACTS.values()}:
            found = workspace.warehouse.exec_driver_sql(f"SELECT * FROM {table.name}").keys()
            assert list(found) == table.c.keys()
    migration = "".join(path.read_text() for path in database.MIGRATIONS.glob("versions/*.py"))
    for table in metadata.tables.values():
        for rule in table.constraints:
            if isinstance(rule, sa.CheckConstraint):
                assert f'"{rule.sqltext}"' in migration, rule.name


def test_stored_views_equal_those_of_the_newest_version(demo_copy):
    newest = demo_copy.version
    for view in data_views(None):
        query = f"SELECT * FROM {view} ORDER BY ALL"
        assert demo_copy.sql(query).equals(demo_copy.sql(query, as_of=newest)), view


def test_alembic_upgrades_from_the_checkout(tmp_path):
    environment = os.environ | {"CHOKKA_DB": str(tmp_path / "new.duckdb")}
    checkout = database.MIGRATIONS.parent
    subprocess.run(
        [sys.executable, "-m", "alembic", "upgrade", "head"],
        cwd=checkout,
        env=environment,
        check=True,
    )
    assert Warehouse("new.duckdb").version == 0


def test_the_file_is_in_duckdbs_oldest_storage_format(warehouse):
    with duckdb.connect(warehouse.label, read_only=True) as plain:
        [(tags,)] = plain.sql("SELECT tags FROM duckdb_databases() WHERE NOT internal").fetchall()
    assert tags["storage_version"] == "v1.0.0+"


def other_duckdb(path):
    with duckdb.connect(path) as other:
        other.execute("CREATE TABLE alembic_version AS SELECT '0001' AS version_num")


def other_sqlite(path):
    other = sqlite3.connect(path)
    other.execute("CREATE TABLE t (a)")
    other.close()


def newer(path):
    Warehouse(path).init()
    with duckdb.connect(path) as other:
        other.execute("UPDATE alembic_version SET version_num = '9999'")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda path: path.write_text("year,catch\n" * 2000), "not a chokka warehouse"),
        (Path.touch, "not a chokka warehouse"),
        (other_duckdb, "not a chokka warehouse"),
        (other_sqlite, "not a chokka warehouse"),
        (newer, "newer chokka"),
    ],
)
def test_other_files_are_refused_and_untouched(cli, write, tmp_path, make, message):
    path = tmp_path / "other.db"
    make(path)
    before = path.read_bytes()
    file = write("year,catch\n2000,1\n")
    for words in (["init"], ["upgrade"], ["runs"], ["load", "catches", file, "--stock", "sole"]):
        assert message in cli(*words, db=path, status=1).stderr
    assert path.read_bytes() == before


def test_reading_creates_nothing(cli, tmp_path):
    assert "no warehouse at" in cli("runs", db=tmp_path / "none.duckdb", status=1).stderr
    assert not list(tmp_path.iterdir())


@pytest.fixture
def trial_migration(monkeypatch, tmp_path):
    """Adds a migration to format 9000, which adds a column and then runs one more line."""

    def add(last_line):
        folder = shutil.copytree(database.MIGRATIONS, tmp_path / "migrations")
        (folder / "versions" / "9000_trial.py").write_text(
            f"import sqlalchemy as sa\nfrom alembic import op\n"
            f"revision, down_revision = '9000', '{database.formats()[-1]}'\n"
            "def upgrade():\n"
            "    op.add_column('catches_versions', sa.Column('discards_t', sa.Double))\n"
            f"    {last_line}\n"
        )
        monkeypatch.setattr(database, "MIGRATIONS", folder)

    return add


def test_an_upgrade_keeps_the_data_and_a_backup(either, stock, trial_migration, monkeypatch):
    fitted = stock(either)()
    trial_migration("pass")
    with pytest.raises(WarehouseError, match="chokka upgrade"):
        either.runs()
    done = either.upgrade()
    assert done.to_format == "9000"
    assert either.upgrade().from_format == "9000"
    totals = either.sql("SELECT sum(catch_t), count(discards_t) FROM catches_versions")
    assert totals.iloc[0].tolist() == [7728, 0]
    assert either.show(1).estimates.equals(fitted.estimates)
    monkeypatch.undo()
    if not either.label.startswith("postgresql"):
        assert Warehouse(done.backup).show(1).estimates.equals(fitted.estimates)


def test_a_failed_upgrade_leaves_the_original_whole(either, stock, trial_migration, monkeypatch):
    stock(either)
    trial_migration("op.execute('DELETE FROM catches_versions'); raise RuntimeError('half way')")
    with pytest.raises(WarehouseError, match=r"unchanged.*half way"):
        either.upgrade()
    monkeypatch.undo()
    assert either.sql("SELECT * FROM catches_versions").shape == (14, 8)
    assert either.check().ok


STRAY_CATCH = "INSERT INTO drag_catches_stored VALUES (0, 9, 1, false, 1, 1, NULL, NULL)"


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (
            "INSERT INTO catches_versions FROM catches_versions LIMIT 1",
            "catches has 2 rows for stock sole",
        ),
        ("DELETE FROM runs", "run_estimates has"),
        (
            "DELETE FROM data_versions WHERE version = 1",
            "catches_versions has 14 rows with data versions",
        ),
        (
            f"INSERT INTO labels VALUES (0, 'sole'); {STRAY_CATCH}",
            "A catch of sole belongs to drag 9",
        ),
        (STRAY_CATCH, "drag_catches_stored has 1 row whose stock is not recorded"),
    ],
)
def test_check_finds_damage(cli, warehouse, stock, damage, message):
    stock(warehouse)()
    cli("check")
    with duckdb.connect(warehouse.label) as plain:
        plain.execute(damage)
    assert message in cli("check", status=1).stdout
