"""Simulated seasons and samples, made without the code under test."""

import numpy as np
import pandas as pd


def baranov_season(f, m, n0=1e6, q=1e-3, noise=0.0, seed=0):
    f = np.asarray(f, dtype=float)
    numbers = n0 * np.exp(-(np.cumsum(f + m) - (f + m)))
    catch = numbers * f / (f + m) * (1 - np.exp(-f - m))
    catch = catch * np.exp(np.random.default_rng(seed).normal(0, noise, len(f)))
    return pd.DataFrame(
        {"period": np.arange(len(f)) + 1, "catch_number": catch, "effort": f / q, "f": f}
    )


def depleted_season(periods=20, n0=1e6, q=1e-3, m=0.0, pulses=None, noise=0.0, seed=0):
    """Returns the season and its true escapement."""
    random = np.random.default_rng(seed)
    effort, catch, n, unfished = random.uniform(30, 70, periods), [], n0, n0
    for period, spent in enumerate(effort, 1):
        n, unfished = (each + (pulses or {}).get(period, 0) for each in (n, unfished))
        catch.append(q * spent * n * np.exp(-m / 2) * np.exp(random.normal(0, noise)))
        n, unfished = n * np.exp(-m) - catch[-1] * np.exp(-m / 2), unfished * np.exp(-m)
    return pd.DataFrame(
        {"period": np.arange(periods) + 1, "catch_number": catch, "effort": effort}
    ), n / unfished


def length_sample(means, proportions, cv=0.08, n=2000, seed=0):
    random = np.random.default_rng(seed)
    mean = random.choice(means, n, p=proportions)
    lengths = np.floor(random.normal(mean, cv * mean)).astype(int)
    counts = np.bincount(lengths - lengths.min())
    return pd.DataFrame({"length": lengths.min() + np.arange(len(counts)) + 0.5, "count": counts})


def sized_fish(n=200, linf=60, k=0.3, t0=-0.2, sd=2.0, seed=0):
    random = np.random.default_rng(seed)
    age = random.uniform(1, 12, n)
    return pd.DataFrame(
        {"age": age, "length": linf * (1 - np.exp(-k * (age - t0))) + random.normal(0, sd, n)}
    )


def doubts(result):
    return set(result.checks.query("status != 'pass'")["name"])


def points(result, name):
    return result.series[result.series["name"] == name]


def account(result, of):
    rows = points(result, "account")
    return rows[rows["scenario"] == of].set_index("label")["value"].to_dict()
