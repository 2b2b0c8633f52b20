"""Standardising 1.75 million records with Table III's 48 terms, against pyfixest and statsmodels.

All three start from the stored table and end with every coefficient and its standard error.
"""

import time
from collections.abc import Generator, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import duckdb
import numpy as np
import pandas as pd

import chokka
from analysis.methods.cpue.cells import read
from benchmarks.tools import CHOKKA, Figure, best_times, in_process
from warehouse.api import database_of
from warehouse.store.snapshot import Snapshot

RECORDS = 1_750_000
FACTORS = "year,season,vessel_length:5,area,depth:50,target"
TERMS = ("year", "season", "length", "area", "depth", "target")
RECORDS_SQL = """
    SELECT catch_kg / effort AS cpue,
           year,
           (month - 1) // 3 AS season,
           floor(length_m / 5)::INTEGER AS length,
           area,
           floor(depth_m / 50)::INTEGER AS depth,
           target
    FROM drags
    JOIN (SELECT drag, catch_kg FROM drag_catches_versions) USING (drag)
    JOIN vessels USING (vessel)
"""
EVERY_TERM = "y ~ " + " + ".join(f"C({term})" for term in TERMS)
YEARS_ALONE = "y ~ C(year) | " + " + ".join(TERMS[1:])  # pyfixest absorbs the other factors
YEAR_EFFECTS = slice(1, 19)  # among the coefficients, after the intercept


def _stored(folder: Path, records: int, **settings: int) -> chokka.Warehouse:
    warehouse = chokka.Warehouse(folder / "drags.duckdb")
    files = chokka.simulate(
        "drags", folder, drags=records, drags_per_day=1, errors=0, daily_share=0, **settings
    )
    warehouse.load("vessels", files["vessels"])
    warehouse.load("drags", files["drags"], stock="chokka")
    return warehouse


def _ours(warehouse: chokka.Warehouse) -> np.ndarray:
    """Each coefficient beside its standard error, as the other two give them."""
    settings = chokka.CpueSettings(factors=FACTORS)
    with database_of(warehouse).reading() as connection:
        cells = read(Snapshot(connection, "chokka", version=2), settings)
    series = chokka.fit_cpue(cells, settings).series
    return series.query("name == 'coefficient'")[["value", "se"]].to_numpy()


def _records(warehouse: chokka.Warehouse) -> pd.DataFrame:
    with duckdb.connect(warehouse.label, read_only=True) as database:
        records = database.sql(RECORDS_SQL).df()
    records["y"] = np.log(records["cpue"] + 0.05 * records["cpue"].mean())
    return records


def _pyfixest(warehouse: chokka.Warehouse, formula: str) -> np.ndarray:
    import pyfixest

    records = _records(warehouse)
    fit = pyfixest.feols(formula, records, vcov="iid", lean=True, copy_data=False, store_data=False)
    return np.column_stack([fit.coef(), fit.se()])


def _against_others(warehouse: chokka.Warehouse) -> Generator[Figure, None, float]:
    """The comparisons with pyfixest and statsmodels. It returns chokka's own time in seconds."""
    from statsmodels.formula.api import ols

    coefficients = _ours(warehouse)
    ours, every_term, years_alone = best_times(
        lambda: _ours(warehouse),
        lambda: _pyfixest(warehouse, EVERY_TERM),
        lambda: _pyfixest(warehouse, YEARS_ALONE),
    )
    what = f"{RECORDS:,} records, {len(coefficients) - 1} terms"
    times = f"{ours:.2f} s, {every_term:.1f} s"
    yield Figure(what, every_term / ours, "× as fast as pyfixest", times, at_least=3)
    what = "the same, where pyfixest absorbs the other factors and gives only year effects"
    yield Figure(what, years_alone / ours, "× as fast", f"{years_alone:.1f} s")

    started = time.perf_counter()
    fit = ols(EVERY_TERM, _records(warehouse)).fit()
    theirs = np.column_stack([fit.params, fit.bse])
    seconds = time.perf_counter() - started
    del fit  # it holds several GB
    unit = "× as fast as statsmodels"
    yield Figure("the same", seconds / ours, unit, f"{seconds:.1f} s", at_least=20)

    difference = np.abs(coefficients[YEAR_EFFECTS] - theirs[YEAR_EFFECTS]).max()
    what = "largest difference in a year effect or its error"
    yield Figure(what, difference, "log units", at_most=1e-8)
    return ours


def _command(warehouse: chokka.Warehouse, *options: str) -> tuple[float, float]:
    """The seconds and peak GB of `chokka run cpue`."""
    run = ("run", "cpue", "--stock", "chokka")
    return in_process(*CHOKKA, "--db", warehouse.label, *run, *options)


def measure() -> Iterator[Figure]:
    """The fit against the other two, then whole commands, and a smaller and a wider logbook."""
    with TemporaryDirectory() as folder:
        large = _stored(Path(folder, "large"), RECORDS)
        large_seconds = yield from _against_others(large)

        seconds, peak = _command(large, "--factors", FACTORS)
        yield Figure("the whole command", peak, "GB", f"{seconds:.1f} s", at_most=1)
        for option, value in (("--family", "delta-gamma"), ("--pool", "vessel-day")):
            seconds, peak = _command(large, "--factors", FACTORS, option, value)
            yield Figure(f"with {option} {value}", seconds, "s", f"{peak:.2f} GB")

        small = _stored(Path(folder, "small"), RECORDS // 10)
        [small_seconds] = best_times(lambda: _ours(small))
        detail = f"{small_seconds:.2f} s for {RECORDS // 10:,}"
        yield Figure("ten times the records", large_seconds / small_seconds, "× the time", detail)

        fleet = _stored(Path(folder, "fleet"), RECORDS, vessels=2000)
        seconds, peak = _command(fleet, "--factors", FACTORS.replace("vessel_length:5", "vessel"))
        what = "the whole command with 2,000 vessels as a factor"
        yield Figure(what, seconds, "s", f"{peak:.2f} GB")
