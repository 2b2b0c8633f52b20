"""Growth of simulated fish against scipy's curve_fit, and a yield grid against a plain loop."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.optimize import curve_fit

from analysis.contract.model import Array
from analysis.methods.season.growth.inputs import GrowthData
from analysis.methods.season.growth.model import fit_growth
from analysis.methods.season.ypr.equations import growth_rates, season_yield, yields
from analysis.methods.season.ypr.inputs import YprData
from analysis.methods.season.ypr.model import fit_ypr
from analysis.methods.season.ypr.settings import YprSettings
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
    title = f"growth of {FISH:,} fish, {what}"
    return Figure(title, ours / theirs, "× curve_fit", detail, at_most=1)


def _plain_loop(g: list[float], m: float, rates: list[float]) -> list[list[float]]:
    grid = []
    for onset in range(len(g)):
        grid.append([season_yield(g, m, f, onset) for f in rates])
    return grid


def _yield_grid() -> Iterator[Figure]:
    table = pd.read_csv(resource("seed") / "illex" / "table1.csv", index_col="period")
    weights = table["mean_weight_g"]
    g = growth_rates(weights.to_numpy(float))
    f = np.linspace(0.001, 1, 1000)
    settings = YprSettings(m=(0.03,), f=tuple(f))
    assert np.allclose(yields(g, 0.03, f), _plain_loop(g.tolist(), 0.03, f.tolist()))
    grid, whole, loop = best_times(
        lambda: yields(g, 0.03, f),
        lambda: fit_ypr(YprData(weights), settings),
        lambda: _plain_loop(g.tolist(), 0.03, f.tolist()),
        repeats=9,
    )

    unit = "× as fast as a plain loop"
    what = "yield at 1,000 F values × 16 openings"
    detail = f"{grid * 1e3:.2f} ms, {loop * 1e3:.0f} ms"
    yield Figure(what, loop / grid, unit, detail, at_least=10)
    what = "the same with Fmax, F0.1 and the result's series"
    yield Figure(what, loop / whole, unit, f"{whole * 1e3:.1f} ms")


def measure() -> Iterator[Figure]:
    """Time growth with whole and continuous ages, and the grid of yields."""
    random = np.random.default_rng(0)
    yield _growth("whole ages", random.integers(1, 15, FISH).astype(float), random)
    yield _growth("continuous ages", random.uniform(1, 14, FISH), random)
    yield from _yield_grid()
