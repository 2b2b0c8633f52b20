"""A sweep on two cores against one, and loading into PostgreSQL against a bare COPY."""

import shutil
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import chokka
from benchmarks.logbook import bare_copy, write_logbook
from benchmarks.tools import CHOKKA, Figure, best_times, in_process
from tests.monthly import by_hand
from tests.postgres import Server

SWEEP = """
[[run]]
name = "risk"
model = "monthly-projection"
from = "fit"
settings = { trajectories = 50000 }
sweep = { threshold = [0.1, 0.2, 0.3, 0.4], seed = [1, 2] }
"""


def _sweep(folder: Path) -> Figure:
    fitted = chokka.Warehouse(folder / "fitted.duckdb")
    fitted.load(
        "monthly-effort", by_hand.series(sigma=by_hand.SIGMA), stock="squid", simulated=True
    )
    chokka.run(fitted, "monthly-biomass", stock="squid", name="fit")
    recipe = folder / "sweep.toml"
    recipe.write_text(SWEEP)

    def apply(jobs: int) -> None:
        fresh = shutil.copy(fitted.label, folder / "swept.duckdb")
        in_process(*CHOKKA, "--db", fresh, "apply", recipe, "--jobs", jobs)

    one, two = best_times(lambda: apply(1), lambda: apply(2), repeats=2)
    what = "a sweep of 8 heavy runs"
    times = f"{two:.1f} s, {one:.1f} s"
    return Figure(what, one / two, "× as fast with two jobs", times, at_least=1.6)


def _server(folder: Path) -> Figure:
    file = write_logbook(folder / "drags.csv", 1_000_000)
    load = ["load", "drags", file, "--stock", "chokka"]
    load_times = []
    copy_times = []
    with Server(durable=True) as server:
        for _ in range(3):
            load_times.append(in_process(*CHOKKA, "--db", server.new_warehouse(), *load).seconds)
            copy_times.append(in_process(*bare_copy(file, server.new_database())).seconds)
    ours = min(load_times)
    bare = min(copy_times)
    times = f"{ours:.1f} s, {bare:.1f} s"
    return Figure("a million drags into PostgreSQL", ours / bare, "× a bare COPY", times, at_most=5)


def measure() -> Iterator[Figure]:
    """Time the sweep, and then the load."""
    with TemporaryDirectory() as folder:
        yield _sweep(Path(folder))
        yield _server(Path(folder))
