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
    fitted, recipe = chokka.Warehouse(folder / "fitted.duckdb"), folder / "sweep.toml"
    fitted.load(
        "monthly-effort", by_hand.series(sigma=by_hand.SIGMA), stock="squid", simulated=True
    )
    chokka.run(fitted, "monthly-biomass", stock="squid", name="fit")
    recipe.write_text(SWEEP)

    def apply(jobs: int) -> None:
        in_process(
            *CHOKKA,
            "--db",
            shutil.copy(fitted.label, folder / "swept.duckdb"),
            "apply",
            recipe,
            "--jobs",
            jobs,
        )

    one, two = best_times(lambda: apply(1), lambda: apply(2), repeats=2)
    times = f"{two:.1f} s, {one:.1f} s"
    return Figure(
        "a sweep of 8 heavy runs", one / two, "× as fast with two jobs", times, at_least=1.6
    )


def _server(folder: Path) -> Figure:
    file = write_logbook(folder / "drags.csv", 1_000_000)
    with Server(durable=True) as server:
        trials = [
            (
                in_process(
                    *CHOKKA,
                    "--db",
                    server.new_warehouse(),
                    "load",
                    "drags",
                    file,
                    "--stock",
                    "chokka",
                )[0],
                in_process(*bare_copy(file, server.new_database()))[0],
            )
            for _ in range(3)
        ]
    ours, bare = map(min, zip(*trials, strict=True))
    times = f"{ours:.1f} s, {bare:.1f} s"
    return Figure("a million drags into PostgreSQL", ours / bare, "× a bare COPY", times, at_most=5)


def measure() -> Iterator[Figure]:
    with TemporaryDirectory() as folder:
        yield _sweep(Path(folder))
        yield _server(Path(folder))
