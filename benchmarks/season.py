"""Growth against scipy's curve_fit, and a yield grid against a plain loop. The fish are simulated."""

from collections.abc import Iterator
from math import exp

import numpy as np
import pandas as pd
from scipy.optimize import curve_fit

from analysis.contract.model import Array
from analysis.methods.season.growth import GrowthData, fit_growth
from analysis.methods.season.ricker import growth_rates, yields
from analysis.methods.season.ypr import YprData, YprSettings, fit_ypr
from benchmarks.tools import Figure, best_times
from warehouse.resources import resource

FISH = 100_000


def _curve(age: Array, linf: float, k: float, t0: float) -> Array:
    return linf * (1 - np.exp(-k * (age - t0)))


def _growth(what: str, age: Array, random: np.random.Generator) -> Figure:
    length = _curve(age, 60, 0.3, -0.2) + random.normal(0, 2, FISH)
    data = GrowthData(pd.DataFrame({"age": age, "length": length}))

    def peer() -> Array:
        return curve_fit(_curve, age, length, p0=(length.max(), 0.2, 0))[0]

    assert np.allclose(fit_growth(data).estimates["value"].iloc[:3], peer(), rtol=1e-5)
    ours, theirs = best_times(lambda: fit_growth(data), peer, repeats=15)
    detail = f"{ours * 1e3:.1f} ms, {theirs * 1e3:.1f} ms"
    return Figure(
        f"growth of {FISH:,} fish, {what}", ours / theirs, "× curve_fit", detail, at_most=1
    )


def _plain_loop(g: list[float], m: float, rates: list[float]) -> list[list[float]]:
    grid = []
    for onset in range(len(g)):
        row = []
        for rate in rates:
            biomass, caught = 1.0, 0.0
            for period, growth in enumerate(g):
                f = rate if period >= onset else 0.0
                x = growth - f - m
                change = exp(x)
                caught += f * biomass * ((change - 1) / x if x else 1)
                biomass *= change
            row.append(caught)
        grid.append(row)
    return grid


def _yield_grid() -> Iterator[Figure]:
    weights = pd.read_csv(resource("seed") / "illex" / "table1.csv", index_col="period")[
        "mean_weight_g"
    ]
    g, f = growth_rates(weights.to_numpy(float)), np.linspace(0.001, 1, 1000)
    settings = YprSettings(m=(0.03,), f=tuple(f))
    assert np.allclose(yields(g, 0.03, f), _plain_loop(g.tolist(), 0.03, f.tolist()))
    grid, whole, loop = best_times(
        lambda: yields(g, 0.03, f),
        lambda: fit_ypr(YprData(weights), settings),
        lambda: _plain_loop(g.tolist(), 0.03, f.tolist()),
        repeats=9,
    )
    what, unit = "yield at 1,000 F values × 16 openings", "× as fast as a plain loop"
    yield Figure(what, loop / grid, unit, f"{grid * 1e3:.2f} ms, {loop * 1e3:.0f} ms", at_least=10)
    yield Figure(
        "the same with Fmax, F0.1 and the result's series",
        loop / whole,
        unit,
        f"{whole * 1e3:.1f} ms",
    )


def measure() -> Iterator[Figure]:
    random = np.random.default_rng(0)
    yield _growth("whole ages", random.integers(1, 15, FISH).astype(float), random)
    yield _growth("continuous ages", random.uniform(1, 14, FISH), random)
    yield from _yield_grid()
