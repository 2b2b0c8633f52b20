"""A program written against a release keeps working, and its warehouse opens whole."""

import json
import lzma
from pathlib import Path

import pytest

import chokka
from tests.release import interface

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))

# The stored results that were wrong, by run, name and column. docs/upgrading.md says why.
CORRECTED = {"0001": {("jig", "sigma", "lower"), ("jig", "sigma", "upper")}}


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


def unpacked(release, folder):
    path = folder / "released.duckdb"
    path.write_bytes(lzma.decompress((release / "warehouse.duckdb.xz").read_bytes()))
    return path


@pytest.fixture
def released_warehouse(release, tmp_path):
    warehouse = chokka.Warehouse(unpacked(release, tmp_path))
    warehouse.upgrade()
    return warehouse


def frozen(release, name):
    return json.loads((release / f"{name}.json").read_text(encoding="utf-8"))


def assert_whole(warehouse, release):
    for table, then in frozen(release, "contents").items():
        now = interface.checksum(warehouse, table, then.pop("columns"))
        assert now == then, table
    assert warehouse.check().ok


def test_everything_that_a_program_could_use_is_still_there(release, released_warehouse):
    today = interface.describe(released_warehouse)
    for part, facts in frozen(release, "interface").items():
        offered = {fact for fact in facts if " requires " not in fact}
        assert sorted(offered - set(today[part])) == []

        # What existed then may require less now, but nothing more.
        existed = {fact.partition(" takes ")[0] for fact in facts}
        required = {fact for fact in today[part] if fact.partition(" requires ")[0] in existed}
        assert sorted(fact for fact in required - set(facts) if " requires " in fact) == []


def test_a_released_warehouse_opens_whole(release, released_warehouse):
    assert_whole(released_warehouse, release)


def test_a_released_warehouses_runs_are_recomputed_alike(release, released_warehouse):
    reruns = chokka.rerun_all(released_warehouse)
    assert len(reruns) == len(released_warehouse.runs())
    assert [each.error for each in reruns if each.error] == []
    changed = set()
    for each in reruns:
        changed |= {(each.name, row.name, row.column) for row in each.differences.itertuples()}
    assert changed == CORRECTED[release.name]
    assert [each.name for each in chokka.stale(released_warehouse) if each.name] == []
