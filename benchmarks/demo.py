"""The demo as a whole command, and its time by stage."""

import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import chokka
from benchmarks.tools import CHOKKA, Figure, in_process
from warehouse.resources import resource


def _stages(folder: Path) -> Iterator[Figure]:
    """A recipe's loads end at its first word of progress about a run."""
    began: dict[str, float] = {}
    warehouse = chokka.Warehouse(
        folder / "staged.duckdb",
        progress=lambda said, _: began.setdefault(said.split()[0], time.perf_counter()),
    )
    totals = Counter[str]()
    for recipe in sorted(resource("seed").glob("*/recipe.toml")):
        began.clear()
        started = time.perf_counter()
        applied = chokka.apply(warehouse, recipe)
        fitted = time.perf_counter()
        chokka.report(warehouse, applied, folder / "report.html")
        stages = {
            "loads": began["Preparing"] - started,
            "runs": fitted - began["Preparing"],
            "report": time.perf_counter() - fitted,
        }
        totals.update(stages)
        yield Figure(recipe.parent.name, sum(stages.values()), "s", _said(stages))
    yield Figure("all five", totals.total(), "s", _said(totals))


def _said(stages: dict[str, float]) -> str:
    return ", ".join(f"{stage} {seconds:.1f} s" for stage, seconds in stages.items())


def measure() -> Iterator[Figure]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        for what in ("`chokka demo`", "the same again, with nothing to fit"):
            seconds, peak = in_process(
                *CHOKKA, "--db", folder / "demo.duckdb", "demo", "--out", folder
            )
            yield Figure(what, seconds, "s", f"{peak:.2f} GB")
        yield from _stages(folder)
