"""Standardising 1.75 million records with the 48 terms of Table III, against pyfixest and statsmodels.

All three start from the stored table and end with every coefficient and its standard error.
"""

import time
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import numpy as np

import chokka
from analysis.methods.cpue.cells import read
from benchmarks.tools import CHOKKA, Figure, best_times, in_process
from warehouse.api import database_of
from warehouse.store.snapshot import Snapshot

RECORDS = 1_750_000
FACTORS = "year,season,vessel_length:5,area,depth:50,target"
TERMS = ("year", "season", "length", "area", "depth", "target")
RECORDS_SQL = """
    SELECT catch_kg / effort AS cpue, year, (month - 1) // 3 AS season, floor(length_m / 5)::INTEGER AS length,
           area, floor(depth_m / 50)::INTEGER AS depth, target
    FROM drags JOIN (SELECT drag, catch_kg FROM drag_catches_versions) USING (drag) JOIN vessels USING (vessel)
"""


def _stored(folder: Path, records: int, **settings: int) -> chokka.Warehouse:
    warehouse = chokka.Warehouse(folder / "drags.duckdb")
    files = chokka.simulate(
        "drags", folder, drags=records, drags_per_day=1, errors=0, daily_share=0, **settings
    )
    warehouse.load("vessels", files["vessels"])
    warehouse.load("drags", files["drags"], stock="chokka")
    return warehouse


def _ours(warehouse: chokka.Warehouse, factors: str = FACTORS) -> np.ndarray:
    settings = chokka.CpueSettings(factors=factors)
    with database_of(warehouse).reading() as connection:
        cells = read(Snapshot(connection, "chokka", 2), settings)
    return (
        chokka.fit_cpue(cells, settings)
        .series.query("name == 'coefficient'")[["value", "se"]]
        .to_numpy()
    )


def _peer(name: str, path: str, absorbed: bool = False) -> np.ndarray:
    with duckdb.connect(path, read_only=True) as database:
        records = database.sql(RECORDS_SQL).df()
    records["y"] = np.log(records["cpue"] + 0.05 * records["cpue"].mean())
    formula = "y ~ " + " + ".join(f"C({term})" for term in TERMS)
    if name == "pyfixest":
        import pyfixest

        formula = f"y ~ C(year) | {' + '.join(TERMS[1:])}" if absorbed else formula
        fit = pyfixest.feols(
            formula, records, vcov="iid", lean=True, copy_data=False, store_data=False
        )
        return np.column_stack([fit.coef(), fit.se()])
    import statsmodels.formula.api as smf

    fit = smf.ols(formula, records).fit()
    return np.column_stack([fit.params, fit.bse])


def _command(warehouse: chokka.Warehouse, *options: str) -> tuple[float, float]:
    return in_process(
        *CHOKKA, "--db", warehouse.label, "run", "cpue", "--stock", "chokka", *options
    )


def measure() -> Iterator[Figure]:
    with TemporaryDirectory() as name:
        large = _stored(Path(name, "large"), RECORDS)
        found = _ours(large)
        ours, every, absorbed = best_times(
            lambda: _ours(large),
            lambda: _peer("pyfixest", large.label),
            lambda: _peer("pyfixest", large.label, absorbed=True),
        )
        what = f"{RECORDS:,} records, {len(found) - 1} terms"
        yield Figure(
            what, every / ours, "× as fast as pyfixest", f"{ours:.2f} s, {every:.1f} s", at_least=3
        )
        what = "the same, where pyfixest absorbs the other factors and gives only year effects"
        yield Figure(what, absorbed / ours, "× as fast", f"{absorbed:.1f} s")

        import statsmodels.formula.api  # noqa: F401  (so that importing it is not timed)

        started, theirs = time.perf_counter(), _peer("statsmodels", large.label)
        slow = time.perf_counter() - started
        yield Figure(
            "the same", slow / ours, "× as fast as statsmodels", f"{slow:.1f} s", at_least=20
        )
        difference = np.abs(found[:19] - theirs[:19])[1:].max()
        yield Figure(
            "largest difference in a year effect or its error",
            difference,
            "log units",
            at_most=1e-8,
        )

        seconds, peak = _command(large, "--factors", FACTORS)
        yield Figure("the whole command", peak, "GB", f"{seconds:.1f} s", at_most=1)
        for options in (("--family", "delta-gamma"), ("--pool", "vessel-day")):
            seconds, peak = _command(large, "--factors", FACTORS, *options)
            yield Figure(f"with {' '.join(options)}", seconds, "s", f"{peak:.2f} GB")

        small = _stored(Path(name, "small"), RECORDS // 10)
        [tenth] = best_times(lambda: _ours(small))
        yield Figure(
            "ten times the records",
            ours / tenth,
            "× the time",
            f"{tenth:.2f} s for {RECORDS // 10:,}",
        )

        fleet = _stored(Path(name, "fleet"), RECORDS, vessels=2000)
        seconds, peak = _command(fleet, "--factors", FACTORS.replace("vessel_length:5", "vessel"))
        yield Figure(
            "the whole command with 2,000 vessels as a factor", seconds, "s", f"{peak:.2f} GB"
        )
