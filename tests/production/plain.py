"""A simulated stock, fished down and let recover, in a plain loop. Its MSY is 100."""

import numpy as np
import pandas as pd

import chokka

YEARS = np.arange(1980, 2010)
CATCH = np.interp(YEARS, [1980, 1988, 1993, 1998, 2009], [30, 150, 130, 50, 60])


def biomass(r, k, p=1, start=1, u=None):
    path = [start * k]
    for year, catch in enumerate(CATCH):
        now, fallen = path[-1], 1 if u is None else u[year]
        path.append(max(now + r * fallen / p * now * (1 - (now / (k * fallen)) ** p) - catch, 1e-9))
    return np.array(path)


def simulated(seed, sigma=0.15):
    return (
        0.01 * biomass(0.4, 1000)[:-1] * np.random.default_rng(seed).lognormal(0, sigma, len(YEARS))
    )


def table(index, catch=CATCH):
    return pd.DataFrame({"year": YEARS[: len(index)], "catch_t": catch, "value": index})


def fit(data, seed=0, **options):
    settings = chokka.ProductionSettings(**options)
    return chokka.fit_production(chokka.ProductionData(data, data), settings, chokka.Context(seed))
