"""Simulated seasons and samples of fish, and a way to chain their fits without a warehouse."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import sqlalchemy as sa

N0 = 1e6
Q = 1e-3


def season(random, periods=16, *, effort=60, m=0.0, other_f=0.0, pulse=0.0, noise=0.1, power=1.0):
    """Baranov's catches by a fleet whose catchability varies at random, and by another.

    A `pulse` of recruits, as a share of N0, arrives halfway. Catch rate goes as stock^`power`.
    The mean `effort` is one number, or one for each period.
    """
    rows = []
    numbers = N0
    for period, usual in enumerate(np.broadcast_to(effort, periods), 1):
        if period == periods // 2 + 1:
            numbers += pulse * N0
        spent = usual * random.uniform(0.6, 1.4)
        f = Q * spent * random.lognormal(-(noise**2) / 2, noise) * (numbers / N0) ** (power - 1)
        z = f + other_f + m
        mean_numbers = numbers * -np.expm1(-z) / z
        rows.append((period, spent, f, f * mean_numbers, other_f * mean_numbers))
        numbers *= np.exp(-z)
    return pd.DataFrame(rows, columns=["period", "effort", "f", "catch_number", "other_catch"])


def with_trawlers(rows, in_kg=False):
    """The other fleet's catch as rows of its own, perhaps as a weight at 200 g an animal."""
    trawl = rows[["period"]].assign(fleet="trawl")
    if in_kg:
        trawl["catch_kg"] = 0.2 * rows["other_catch"]
    else:
        trawl["catch_number"] = rows["other_catch"]
    return pd.concat([rows.assign(fleet="jig"), trawl], ignore_index=True)


def over_the_new_year(rows, dated):
    """The same season, in weeks of the year from week 48."""
    rows = rows.assign(period=(rows["period"] + 46) % 52 + 1)
    if dated:
        rows["date"] = pd.date_range("2019-11-25", periods=len(rows), freq="7D")
    return rows


def slipped(random, rows, column, factor):
    """One value of a column is wrong by a factor, as when a decimal point slips."""
    rows = rows.copy()
    rows.loc[random.integers(len(rows)), column] *= factor
    return rows


def fish(random, n=100, oldest=12, cv=0.06, linf=60.0, k=0.3):
    age = random.integers(1, oldest + 1, n).astype(float)
    length = linf * -np.expm1(-k * (age + 0.2)) * random.normal(1, cv, n)
    weight = 0.01 * length**3 * random.lognormal(0, 0.08, n)
    return pd.DataFrame({"age": age, "length": length, "weight": weight})


@dataclass
class Upstream:
    """A result, as the next model of a chain would find it in a snapshot."""

    model: str
    result: object
    settings: dict

    def __post_init__(self):
        self.estimates = self.result.estimates
        self.series = self.result.series

    def run(self, model):
        return self if model == self.model else None

    def table(self, view):
        return sa.table(view, sa.column("period"))

    def frame(self, query):
        return pd.DataFrame()  # nothing else is loaded

    def value(self, name):
        return float(self.estimates.at[name, "value"])

    def points(self, name):
        return self.series[self.series["name"] == name].reset_index(drop=True)

    def checks_with(self, result):
        """The checks of both runs, as their user has seen both."""
        return pd.concat([self.result.checks, result.checks])
