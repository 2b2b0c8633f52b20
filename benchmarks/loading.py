"""Loading five million drags, as whole commands, against DuckDB reading the same file with no checks."""

from collections.abc import Iterator
from itertools import count, islice
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.logbook import bare_read, pandas_to_sql, write_logbook
from benchmarks.tools import CHOKKA, Figure, in_process

ROWS = 5_000_000
PAIRS = 5  # a machine's speed drifts, so each load is set against the bare read that follows it
# Whole numbers are the harder test, as the bare read stores them as integers and chokka keeps them as text.
# Out of order, they also need sorting to find any repeats.
IDS = {
    "text": "'H' || lpad(i::VARCHAR, 7, '0')",
    "shuffled whole numbers": f"i * 2654435761 % {ROWS}",
    "whole numbers": "i",
}


def measure() -> Iterator[Figure]:
    with TemporaryDirectory() as name:
        folder = Path(name)
        fresh = (folder / f"{n}.duckdb" for n in count())

        def load(file: Path, database: Path) -> tuple[float, float]:
            return in_process(*CHOKKA, "--db", database, "load", "drags", file, "--stock", "chokka")

        for ids, drag_id in IDS.items():
            large, paths = (
                write_logbook(folder / "large.csv", ROWS, drag_id=drag_id),
                list(islice(fresh, PAIRS)),
            )
            pairs = [
                (*load(large, path), in_process(*bare_read(large, next(fresh)))[0])
                for path in paths
            ]
            loads, peaks, reads = np.array(pairs).T
            ours, bare, ratios = np.median(loads), np.median(reads), loads / reads
            spread = f"{ours:.1f} s, {bare:.1f} s; pairs {min(ratios):.2f} to {max(ratios):.2f}"
            yield Figure(
                f"5 million drags, {ids} as ids",
                np.median(ratios),
                "× bare read_csv",
                spread,
                at_most=3,
            )
            yield Figure("peak memory", max(peaks), "GB", at_most=1.5)

        tenth, _ = load(write_logbook(folder / "tenth.csv", ROWS // 10), next(fresh))
        yield Figure(
            "ten times the rows",
            ours / tenth,
            "× the time",
            f"{tenth:.1f} s for 500,000",
            at_most=12,
        )

        again, peak = load(write_logbook(large, ROWS, changed=0.01), paths[0])
        yield Figure(
            "reload with 1% changed",
            again / bare,
            "× bare read_csv",
            f"{again:.1f} s, {peak:.2f} GB",
        )

        small = write_logbook(folder / "small.csv", 100_000)
        (ours, _), (theirs, _) = (
            load(small, next(fresh)),
            in_process(*pandas_to_sql(small, next(fresh))),
        )
        yield Figure(
            "pandas to_sql, 100,000 drags",
            theirs / ours,
            "× chokka",
            f"{theirs:.1f} s, {ours:.1f} s",
        )
