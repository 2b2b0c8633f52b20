"""The paper's equations, one number at a time. Nothing here uses the code that it checks."""

from math import exp

import numpy as np
import pandas as pd

PATTERN = [0.62, 0.42, 0.38, 0.36, 0.45, 0.55, 0.62, 0.72, 1, 0.85, 0.42, 0.53]
MAY_TO_DECEMBER = range(5, 13)
Q, IMMIGRATION, SIGMA = 0.465e-6, 1479, 0.00114


def series(*, sigma=0.0, g=(1,) * 12, season=MAY_TO_DECEMBER, months=144, closed=(), seed=0, q=Q):
    """Monthly catch and effort from January 1985. `closed` holds (year, month) pairs."""
    random, u, rows = np.random.default_rng(seed), 0.003, []
    for t in range(months):
        year, month = 1985 + t // 12, t % 12 + 1
        effort = (
            0
            if (year, month) in closed
            else PATTERN[month - 1] * (170_000 + 2400 * t) * random.uniform(0.7, 1.3)
        )
        rows.append((year, month, u * effort, effort))
        expected = (
            u * exp(-g[month - 1] / 12)
            + abs(q) * IMMIGRATION * (month % 12 + 1 in season)
            - q * u * effort
        )
        while (following := expected + sigma * random.normal()) < 0.05 * u:
            pass
        u = following
    return pd.DataFrame(rows, columns=["year", "month", "catch_t", "effort"])


def pristine(g, season):
    """Spawning biomass for an immigration of 1, after two centuries without fishing."""
    biomass, last = 0.0, {}
    for month in list(range(1, 13)) * 200:
        last[month] = biomass = biomass * exp(-g[month - 2] / 12) + (month in season)
    return (last[10] + last[11] + last[12]) / 3


def trajectory(
    q, immigration, sigma, unfished, effort, noise, seen, survival, season, threshold, redraw=None
):
    """One projection in CPUE, as eqs 9 to 11 have it.

    `seen` is the observed CPUE from January of the year before the start. `noise` is by year, then
    month. Returns the catches and the spawning biomasses of the scored years.
    """
    u, start = seen[-1], len(seen) - 12
    last_spawning, spawning = sum(seen[9:12]) / 3 / q, sum(seen[21:]) / q
    catch = min(u * effort[start - 1], 0.95 * u / q)
    catches, spawnings = [], []
    for year, z in enumerate(noise):
        share = min(1, last_spawning / (threshold * unfished)) if threshold else 1
        total = 0.0
        for m in range(0 if year else start, 12):
            expected = (
                u * survival[m - 1]
                + (q * share * immigration if m + 1 in season else 0)
                - q * catch
            )
            if redraw:
                u = redraw(expected, share * sigma, 0.05 * u, z[m])
            else:
                u = max(expected + share * sigma * z[m], 0.05 * u)
            catch = min(u * effort[m], 0.95 * u / q)
            total += catch
            if m >= 9:
                spawning += u / q
        last_spawning, spawning = spawning / 3, 0.0
        if year:
            catches.append(total)
            spawnings.append(last_spawning)
    return catches, spawnings


def statistics(
    draws, noise, effort, seen, g=(1,) * 12, season=MAY_TO_DECEMBER, threshold=0.2, redraw=None
):
    """At one row of twelve efforts. Each trajectory has its (q, I, σ) in `draws`, and `noise`."""
    per_immigrant = pristine(g, season)
    survival = [exp(-each / 12) for each in g]
    season = set(season)
    rows = []
    for (q, immigration, sigma), own in zip(draws, noise, strict=True):
        unfished = per_immigrant * immigration
        catches, spawnings = trajectory(
            q, immigration, sigma, unfished, effort, own, seen, survival, season, threshold, redraw
        )
        rows.append(
            (sum(catches) / len(catches), catches[-1], spawnings[-1], min(spawnings), unfished)
        )
    mean_catch, final_catch, final, lowest, unfished = np.array(rows).T
    return {
        "risk": np.mean(lowest < 0.2 * unfished),
        "yield": np.median(mean_catch),
        "final_yield": np.median(final_catch),
        "spawning_biomass": np.median(final),
        "depletion": np.median(final / unfished),
        "lowest_biomass": np.quantile(lowest, 0.05),
        "lowest_depletion": np.quantile(lowest / unfished, 0.05),
        "each_yield": mean_catch,
    }
