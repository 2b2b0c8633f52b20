"""The demo as a whole command, and its time by stage."""

import time
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from tempfile import TemporaryDirectory

import chokka
from benchmarks.tools import CHOKKA, Figure, in_process
from warehouse.resources import resource


def _time_recipe(recipe: Path, folder: Path) -> dict[str, float]:
    """The seconds in each stage. The loads end at the first word of progress about a run."""
    began: dict[str, float] = {}

    def note_first_word(message: str, _: float | None) -> None:
        began.setdefault(message.split()[0], time.perf_counter())

    warehouse = chokka.Warehouse(folder / "staged.duckdb", progress=note_first_word)
    started = time.perf_counter()
    applied = chokka.apply(warehouse, recipe)
    loaded = began["Preparing"]
    fitted = time.perf_counter()
    chokka.report(warehouse, applied, folder / "report.html")
    reported = time.perf_counter()
    return {"loads": loaded - started, "runs": fitted - loaded, "report": reported - fitted}


def _figure(what: str, stages: Mapping[str, float]) -> Figure:
    detail = ", ".join(f"{stage} {seconds:.1f} s" for stage, seconds in stages.items())
    return Figure(what, sum(stages.values()), "s", detail)


def measure() -> Iterator[Figure]:
    """The command, twice over, and then each of its recipes."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        command = [*CHOKKA, "--db", folder / "demo.duckdb", "demo", "--out", folder]
        for what in ("`chokka demo`", "the same again, with nothing to fit"):
            seconds, peak = in_process(*command)
            yield Figure(what, seconds, "s", f"{peak:.2f} GB")

        totals = Counter[str]()
        for recipe in sorted(resource("seed").glob("*/recipe.toml")):
            stages = _time_recipe(recipe, folder)
            totals.update(stages)
            yield _figure(recipe.parent.name, stages)
        yield _figure("all five", totals)
