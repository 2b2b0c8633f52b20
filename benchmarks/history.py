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


def _history(path: Path, runs: int) -> Path:
    """Copies of a real fit for each of ten stocks, every one under its own name. A tenth of them are stale."""
    warehouse, data = chokka.Warehouse(path), plain.table(plain.simulated(0))
    for kind in ("catches", "indices"):
        warehouse.load(
            kind, [data.assign(stock=f"stock-{n}") for n in range(STOCKS)], simulated=True
        )
    fits = [chokka.run(warehouse, "production", stock=f"stock-{n}") for n in range(STOCKS)]
    copies = [replace(fits[n % STOCKS], name=f"fit-{n}") for n in range(runs - STOCKS)]
    for first in range(0, len(copies), 500):
        save_runs(database_of(warehouse), copies[first : first + 500])
    warehouse.load("catches", data.assign(catch_t=1).tail(1), stock="stock-0", simulated=True)
    return path


def measure() -> Iterator[Figure]:
    with TemporaryDirectory() as folder:
        paths = [_history(Path(folder, f"{runs}.duckdb"), runs) for runs in (100, 10_000)]
        for command in ("runs", "runs --json", "show fit-50", "stale"):
            short, long = best_times(
                *(partial(in_process, *CHOKKA, "--db", path, *command.split()) for path in paths)
            )
            times = f"{long:.2f} s, {short:.2f} s"
            yield Figure(
                f"`{command}` on 10,000 runs", long / short, "× its time on 100", times, at_most=2
            )
