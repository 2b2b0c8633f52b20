"""Importing four years of ICES's files, and a large Stock Synthesis report."""

import os
import sys
from collections.abc import Iterator
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.tools import CHOKKA, Figure, best_times, in_process
from tests.outside.import_files import REPORT

CASES = Path(os.environ.get("CHOKKA_CASES", Path(__file__).parents[2] / "shared" / "cases"))
READ_WITH_PANDAS = "import sys, pandas; [pandas.read_csv(name) for name in sys.argv[1:]]"
REPORT_BYTES = 50_000_000


def _write_report(path: Path) -> Path:
    """A small report with a long table of numbers at age, which is what makes real ones large."""
    row = f"1 2021 {' '.join(['1234.56'] * 40)}\n"
    path.write_text(REPORT + row * (REPORT_BYTES // len(row) + 1))
    return path


def measure() -> Iterator[Figure]:
    """Each import is a whole command, and makes a new warehouse."""
    with TemporaryDirectory() as folder:
        new = (Path(folder, f"{number}.duckdb") for number in count())
        report = _write_report(Path(folder, "Report.sso"))
        cost = in_process(*CHOKKA, "--db", next(new), "import", "ss3", report, "--stock", "s")
        yield Figure("A 50 MB report", cost.peak_gb, "GB", f"{cost.seconds:.1f} s", at_most=0.5)

        files = sorted((CASES / "sag").glob("*.csv"))
        if not files:
            print("  ICES's files are absent; set CHOKKA_CASES to the folder that has sag/")
            return
        importing, reading = best_times(
            lambda: in_process(*CHOKKA, "--db", next(new), "import", "sag", *files),
            lambda: in_process(sys.executable, "-c", READ_WITH_PANDAS, *files),
        )
        times = f"{importing:.2f} s, {reading:.2f} s"
        what = "Four years of SAG files"
        yield Figure(what, importing / reading, "× reading them with pandas", times, at_most=10)
