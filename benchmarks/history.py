"""Commands on a long run history against a short one."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import chokka
from benchmarks.tools import CHOKKA, Figure, best_times, in_process
from tests.production import plain
from warehouse.api import database_of
from warehouse.store.runs import save_runs

STOCKS = 10
RUNS_STORED_AT_ONCE = 500


def _write_history(path: Path, runs: int) -> Path:
    """Copies of a real fit for each of ten stocks, each under its own name. A tenth are stale."""
    warehouse = chokka.Warehouse(path)
    stocks = [f"stock-{n}" for n in range(STOCKS)]
    data = plain.table(plain.simulated(0))
    tables = [data.assign(stock=stock) for stock in stocks]
    warehouse.load("catches", tables, simulated=True)
    warehouse.load("indices", tables, simulated=True)

    fits = [chokka.run(warehouse, "production", stock=stock) for stock in stocks]
    copies = [replace(fits[n % STOCKS], name=f"fit-{n}") for n in range(runs - STOCKS)]
    for first in range(0, len(copies), RUNS_STORED_AT_ONCE):
        save_runs(database_of(warehouse), copies[first : first + RUNS_STORED_AT_ONCE])

    correction = data.assign(catch_t=1).tail(1)
    warehouse.load("catches", correction, stock=stocks[0], simulated=True)
    return path


def measure() -> Iterator[Figure]:
    """Time each command on 10,000 runs and on 100."""
    with TemporaryDirectory() as folder:
        few = _write_history(Path(folder, "few.duckdb"), 100)
        many = _write_history(Path(folder, "many.duckdb"), 10_000)
        for command in ("runs", "runs --json", "show fit-50", "stale"):
            on_few = partial(in_process, *CHOKKA, "--db", few, *command.split())
            on_many = partial(in_process, *CHOKKA, "--db", many, *command.split())
            short, long = best_times(on_few, on_many)
            what = f"`{command}` on 10,000 runs"
            times = f"{long:.2f} s, {short:.2f} s"
            yield Figure(what, long / short, "× its time on 100", times, at_most=2)
