"""Freezes the installed chokka: `python -m tests.release.freeze tests/release/FORMAT`."""

import json
import lzma
import os
import sys
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import chokka
from tests.release import interface


def fill(warehouse):
    """Every kind of data and model, with a correction, a revert and a failed run in the history."""
    for name in ("sole", "illex", "emigration"):
        chokka.apply(warehouse, interface.SEED / name / "recipe.toml")
    assert chokka.apply(warehouse, Path(__file__).with_name("recipe") / "recipe.toml").ok
    Path("revised.csv").write_text("year,catch_t\n2012,420\n")
    revised = warehouse.load("catches", "revised.csv", stock="agulhas-sole", simulated=True)
    chokka.run(warehouse, "production", stock="agulhas-sole", msy=800, initial_depletion=0.5)
    warehouse.revert(revised.version, note="An invented figure")
    try:
        chokka.run(warehouse, "growth", stock="agulhas-sole")
    except chokka.RunFailed:
        return
    raise AssertionError("sole has no sizes, so growth should fail")


def contents(warehouse):
    found = {}
    for table, own in interface.columns(warehouse).items():
        names = list(own["column_name"])
        found[table] = {"columns": names, **interface.checksum(warehouse, table, names)}
    return found


def freeze(folder):
    os.environ["LOGNAME"] = "chokka"  # stored as the user who loaded and ran
    folder.mkdir(parents=True)
    with TemporaryDirectory() as scratch, chdir(scratch):
        warehouse = chokka.Warehouse("frozen.duckdb")
        fill(warehouse)
        packed = lzma.compress(Path("frozen.duckdb").read_bytes())
        frozen = {"contents": contents(warehouse), "interface": interface.describe(warehouse)}
    (folder / "warehouse.duckdb.xz").write_bytes(packed)
    for name, value in frozen.items():
        text = json.dumps(value, indent=1, ensure_ascii=False)
        (folder / f"{name}.json").write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    freeze(Path(sys.argv[1]).absolute())
