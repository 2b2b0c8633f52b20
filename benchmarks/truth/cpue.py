"""`cpue` on a stock that falls to about 0.4 in 12 years, and `trawl-patterns` on small logbooks.

The headline of `cpue` is the trend of its index, and that of `trawl-patterns` the mean CPUE.
"""

from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

import chokka
from analysis.methods.cpue import patterns
from analysis.methods.cpue.settings import PatternSettings
from benchmarks.truth.scoring import Scenario, Trial
from warehouse.api import database_of
from warehouse.store.snapshot import Snapshot

YEARS = np.arange(2001, 2013)
VESSELS = 12
SIGMA = 0.8  # of a drag's ln CPUE


def _logbook(random, drags=2400, renewal=False):
    """Drags with their `expected` and observed `cpue`, and the stock's true trend.

    With `renewal`, the weaker vessels give way to the stronger over the years.
    """
    abundance = 0.92 ** np.arange(len(YEARS)) * random.lognormal(0, 0.03, len(YEARS))
    power = np.sort(random.lognormal(0, 0.4, VESSELS))
    year = random.integers(len(YEARS), size=drags)
    vessel = random.integers(VESSELS, size=drags)
    if renewal:
        vessel = np.clip(year + random.integers(-3, 4, drags), 0, VESSELS - 1)
    expected = 20 * abundance[year] * power[vessel]
    cpue = expected * random.lognormal(-(SIGMA**2) / 2, SIGMA, drags)
    columns = {"year": YEARS[year], "vessel": vessel, "expected": expected, "cpue": cpue}
    return pd.DataFrame(columns), np.expm1(np.polyfit(YEARS, np.log(abundance), 1)[0])


def _as_it_is(drags, random):
    return drags


def _many_zeros(drags, random):
    return drags.assign(cpue=drags["cpue"] * (random.random(len(drags)) > 0.6))


def _some_zeros(drags, random):
    return drags.assign(cpue=drags["cpue"] * (random.random(len(drags)) > 0.25))


def _few_fish(drags, random):
    """Counts of about one fish a set, so that zeros grow more common as the stock falls."""
    return drags.assign(cpue=random.poisson(drags["cpue"] / 15))


def _some_in_grams(drags, random):
    wrong = random.choice(len(drags), 3, replace=False)
    return drags.assign(cpue=drags["cpue"].mask(drags.index.isin(wrong), 1000 * drags["cpue"]))


def _gaps(drags, random):
    """Three years are missing, and the last has a twentieth of its drags."""
    thinned = (drags["year"] == YEARS[-1]) & (random.random(len(drags)) > 0.05)
    return drags[~drags["year"].isin(YEARS[4:7]) & ~thinned]


def _creep(drags, random):
    return drags.assign(cpue=drags["cpue"] * 1.03 ** (drags["year"] - YEARS[0]))


def _index(departure, random, renewal=False):
    drags, trend = _logbook(random, renewal=renewal)
    result = chokka.fit_cpue(departure(drags, random), chokka.CpueSettings(factors="year,vessel"))
    return Trial.of(result, "trend", trend)


@cache
def _shared_warehouse():
    """With its folder, which lasts as long as it is held."""
    folder = TemporaryDirectory()
    return chokka.Warehouse(Path(folder.name, "truth.duckdb")), folder


def _zeros_left_blank(drags, random):
    return drags.assign(cpue=drags["cpue"].where(random.random(len(drags)) > 0.4))


def _early_depths_blank(drags, random):
    return drags.assign(depth=drags["depth"].where(drags["year"] > YEARS[6]))


def _patterns(departure, random, caught=1.0):
    """`caught` is the share of drags that truly catch anything."""
    drags, _ = _logbook(random, drags=600)
    truth = caught * drags["expected"].mean()
    drags = departure(drags.assign(depth=100.0, effort=2.0), random)
    drags["catch"] = drags["cpue"] * drags["effort"]

    warehouse, _ = _shared_warehouse()
    stock = f"stock-{random.integers(10**9)}-{departure.__name__}"
    rows = drags[["year", "vessel", "depth", "effort", "catch"]]
    version = warehouse.load("drags", rows, stock=stock, fleet=stock).version
    settings = PatternSettings(max_depth=300)
    with database_of(warehouse).reading() as connection:
        data = patterns.read(Snapshot(connection, stock, version), settings)
    return Trial.of(patterns.describe_patterns(data, settings), "mean_cpue", truth)


_cpue = partial(Scenario, "cpue", stocks=60)
_described = partial(Scenario, "trawl-patterns", stocks=40)

SCENARIOS = [
    _cpue("well-behaved", partial(_index, _as_it_is), well_behaved=True),
    _cpue("60% zeros at any abundance", partial(_index, _many_zeros), ("zeros",)),
    _cpue("25% zeros at any abundance", partial(_index, _some_zeros), ("zeros",)),
    _cpue("counts of a few fish", partial(_index, _few_fish), ("zeros", "delta")),
    _cpue("three catches in grams", partial(_index, _some_in_grams), ("outliers", "residuals")),
    _cpue("missing and thin years", partial(_index, _gaps), ("precision",)),
    _cpue("stronger vessels join", partial(_index, _as_it_is, renewal=True)),
    _cpue("catchability rises 3% a year", partial(_index, _creep), unknowable=True),
    _described("well-behaved", partial(_patterns, _as_it_is), well_behaved=True),
    _described("60% zeros", partial(_patterns, _many_zeros, caught=0.4)),
    _described("zeros left blank", partial(_patterns, _zeros_left_blank, caught=0.6), ("records",)),
    _described("early depths blank", partial(_patterns, _early_depths_blank), ("lost", "records")),
    _described("three catches in grams", partial(_patterns, _some_in_grams), ("outliers",)),
]
