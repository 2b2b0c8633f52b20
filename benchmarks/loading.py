"""Loading five million drags, as whole commands, against DuckDB reading the file with no checks."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

import numpy as np

from benchmarks.logbook import bare_read, pandas_to_sql, write_logbook
from benchmarks.tools import CHOKKA, Figure, in_process

ROWS = 5_000_000
PAIRS = 5  # a machine's speed drifts, so each load is set against the bare read that follows it

# Whole numbers are the harder test: the bare read stores them as integers, and chokka as text.
IDS = {
    "text": "'H' || lpad(i::VARCHAR, 7, '0')",
    "shuffled whole numbers": f"i * 2654435761 % {ROWS}",
    "whole numbers": "i",
}


@dataclass(frozen=True)
class Pair:
    """A load into a new `database`, and the bare read that followed it."""

    database: Path
    load_seconds: float
    peak_gb: float
    read_seconds: float


def measure() -> Iterator[Figure]:
    """Time first loads with each kind of id, then smaller loads and a reload."""
    with TemporaryDirectory() as name:
        folder = Path(name)
        for ids, drag_id in IDS.items():
            large = write_logbook(folder / "large.csv", ROWS, drag_id=drag_id)
            pairs = [_time_pair(large, folder) for _ in range(PAIRS)]
            ours = np.median([pair.load_seconds for pair in pairs])
            bare = np.median([pair.read_seconds for pair in pairs])
            ratios = [pair.load_seconds / pair.read_seconds for pair in pairs]
            what = f"5 million drags, {ids} as ids"
            spread = f"{ours:.1f} s, {bare:.1f} s; pairs {min(ratios):.2f} to {max(ratios):.2f}"
            yield Figure(what, np.median(ratios), "× bare read_csv", spread, at_most=3)
            yield Figure("peak memory", max(pair.peak_gb for pair in pairs), "GB", at_most=1.5)

        # The next two are set against the last of those logbooks, whose ids are in order.
        tenth_file = write_logbook(folder / "tenth.csv", ROWS // 10)
        tenth, _ = _load(tenth_file, _new_database(folder))
        detail = f"{tenth:.1f} s for 500,000"
        yield Figure("ten times the rows", ours / tenth, "× the time", detail, at_most=12)

        corrected = write_logbook(large, ROWS, changed=0.01)
        again, peak = _load(corrected, pairs[0].database)
        detail = f"{again:.1f} s, {peak:.2f} GB"
        yield Figure("reload with 1% changed", again / bare, "× bare read_csv", detail)

        yield _against_pandas(folder)


def _time_pair(file: Path, folder: Path) -> Pair:
    database = _new_database(folder)
    load_seconds, peak_gb = _load(file, database)
    read_seconds, _ = in_process(*bare_read(file, _new_database(folder)))
    return Pair(database, load_seconds, peak_gb, read_seconds)


def _against_pandas(folder: Path) -> Figure:
    small = write_logbook(folder / "small.csv", 100_000)
    ours, _ = _load(small, _new_database(folder))
    theirs, _ = in_process(*pandas_to_sql(small, _new_database(folder)))
    detail = f"{theirs:.1f} s, {ours:.1f} s"
    return Figure("pandas to_sql, 100,000 drags", theirs / ours, "× chokka", detail)


def _load(file: Path, database: Path) -> tuple[float, float]:
    """The seconds and peak GB of `chokka load`."""
    return in_process(*CHOKKA, "--db", database, "load", "drags", file, "--stock", "chokka")


def _new_database(folder: Path) -> Path:
    return Path(mkdtemp(dir=folder), "new.duckdb")
