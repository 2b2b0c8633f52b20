"""`chokka --help` against importing click alone."""

import sys
from collections.abc import Iterator

from benchmarks.tools import CHOKKA, Figure, in_process


def measure() -> Iterator[Figure]:
    pairs = [
        (in_process(*CHOKKA, "--help")[0], in_process(sys.executable, "-c", "import click")[0])
        for _ in range(15)
    ]
    ours, bare = map(min, zip(*pairs, strict=True))
    yield Figure(
        "chokka --help", ours / bare, "× import click", f"{ours:.3f} s, {bare:.3f} s", at_most=3
    )
