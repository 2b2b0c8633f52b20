"""Loading five million drags, as whole commands, against DuckDB reading the same file with no checks."""

from collections.abc import Iterator
from itertools import count, islice
from pathlib import Path
from tempfile import TemporaryDirectory

import chokka
from benchmarks.logbook import bare_read, pandas_to_sql, write_logbook
from benchmarks.tools import CHOKKA, Figure, in_process

ROWS = 5_000_000


def measure() -> Iterator[Figure]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        fresh = (folder / f"{n}.duckdb" for n in count())

        def load(file: Path, database: Path) -> tuple[float, float]:
            chokka.Warehouse(database).init()
            return in_process(*CHOKKA, "--db", database, "load", "drags", file, "--stock", "chokka")

        # The second is the harder test: the bare read stores those ids as integers, and chokka keeps them as text.
        for ids, text_ids in (("text", True), ("whole numbers", False)):
            large, paths = write_logbook(folder / "large.csv", ROWS, text_ids=text_ids), list(islice(fresh, 3))
            trials = [(load(large, path), in_process(*bare_read(large, next(fresh)))) for path in paths]
            (ours, _), (bare, _) = map(min, zip(*trials, strict=True))
            what, times = f"5 million drags with {ids} as ids", f"{ours:.1f} s, {bare:.1f} s"
            yield Figure(what, ours / bare, "× bare read_csv", times, at_most=3)
            yield Figure("peak memory", max(peak for (_, peak), _ in trials), "GB", at_most=1.5)

        tenth, _ = load(write_logbook(folder / "tenth.csv", ROWS // 10), next(fresh))
        yield Figure("ten times the rows", ours / tenth, "× the time", f"{tenth:.1f} s for 500,000", at_most=12)

        again, peak = load(write_logbook(large, ROWS, changed=0.01), paths[0])
        yield Figure("reload with 1% changed", again / bare, "× bare read_csv", f"{again:.1f} s, {peak:.2f} GB")

        small = write_logbook(folder / "small.csv", 100_000)
        (ours, _), (theirs, _) = load(small, next(fresh)), in_process(*pandas_to_sql(small, next(fresh)))
        yield Figure("pandas to_sql, 100,000 drags", theirs / ours, "× chokka", f"{theirs:.1f} s, {ours:.1f} s")
