"""Quick commands, against importing only the libraries that they cannot do without."""

import sys
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import chokka
from benchmarks.tools import CHOKKA, Figure, in_process

LIBRARIES = "click, duckdb, sqlalchemy"


def _against_importing(
    libraries: str, what: str, arguments: list[object], at_most: float, repeats: int = 7
) -> Figure:
    """The best time of a command over the best time of an import. The two take turns."""
    command_times = []
    import_times = []
    for _ in range(repeats):
        command_times.append(in_process(*CHOKKA, *arguments).seconds)
        import_times.append(in_process(sys.executable, "-c", f"import {libraries}").seconds)
    ours = min(command_times)
    bare = min(import_times)
    times = f"{ours:.3f} s, {bare:.3f} s"
    return Figure(f"chokka {what}", ours / bare, f"× import {libraries}", times, at_most=at_most)


def measure() -> Iterator[Figure]:
    """Time --help, and then `runs`, `sql` and `show` on the demo's warehouse."""
    yield _against_importing("click", "--help", ["--help"], at_most=3, repeats=15)

    with TemporaryDirectory() as folder:
        warehouse = chokka.Warehouse(Path(folder, "demo.duckdb"))
        chokka.demo(warehouse, Path(folder, "report"))
        db = ["--db", warehouse.label]
        yield _against_importing(LIBRARIES, "runs", [*db, "runs"], at_most=2)
        yield _against_importing(LIBRARIES, 'sql "select 1"', [*db, "sql", "select 1"], at_most=2)

        one_of_each_model = warehouse.runs().drop_duplicates("model")["name"].tolist()
        shows = [["show", name] for name in one_of_each_model]
        shows.append(["show", "sole-productivity", "--json"])
        for words in shows:
            yield _against_importing(LIBRARIES, " ".join(words), [*db, *words], at_most=3)
