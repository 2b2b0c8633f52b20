"""Scores a model's fits to simulated stocks against their truth.

A fit is confidently wrong if its headline is over 25% off, the truth is outside its 95% interval,
and no check points to the cause. A headline with no interval counts as certain.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import chokka
from benchmarks.tools import Figure

FAR_OFF = 0.25
TARGET = 5  # per cent


@dataclass(frozen=True)
class Trial:
    """One fit's headline and checks, beside the truth. A limit that the fit lacks is NaN."""

    truth: float
    value: float
    lower: float
    upper: float
    checks: pd.DataFrame

    @classmethod
    def of(cls, result, estimate: str, truth: float) -> "Trial":
        value, lower, upper = result.estimates.loc[estimate, ["value", "lower", "upper"]]
        return cls(truth, value, lower, upper, result.checks)

    @property
    def far_off(self) -> bool:
        return abs(self.value / self.truth - 1) > FAR_OFF

    @property
    def excludes_truth(self) -> bool:
        if math.isnan(self.lower) and math.isnan(self.upper):
            return True
        return self.truth < self.lower or self.truth > self.upper

    @property
    def fails(self) -> bool:
        return bool((self.checks["status"] == "fail").any())

    def warns_of(self, causes: tuple[str, ...]) -> bool:
        warnings = self.checks["name"][self.checks["status"] == "warn"]
        return any(name.startswith(causes) for name in warnings)


@dataclass(frozen=True)
class Scenario:
    """One way in which ordinary data depart from a model's assumptions.

    Attributes:
        model: As in `chokka run`.
        name: A few words on the departure.
        trial: Simulates a stock from the random numbers that it is given, and fits it.
        causes: The checks whose warnings point to this departure, by the start of their names.
            Any failed check counts too, as the run then says that it cannot be used.
        well_behaved: The data meet the assumptions, so a failed check is a false alarm.
        unknowable: No check could tell. The rate is reported, and has no target.
        stocks: How many to simulate.
    """

    model: str
    name: str
    trial: Callable[[np.random.Generator], Trial]
    causes: tuple[str, ...] = ()
    well_behaved: bool = False
    unknowable: bool = False
    stocks: int = 100


def score(scenario: Scenario, stocks: int) -> Iterator[Figure]:
    counts = Counter()
    with threadpool_limits(1), np.errstate(all="ignore"):
        for seed in range(stocks):
            try:
                trial = scenario.trial(np.random.default_rng(seed))
            except (chokka.DataError, chokka.FitError):
                counts["refused"] += 1
                continue
            flagged = trial.fails or trial.warns_of(scenario.causes)
            counts["far off"] += trial.far_off
            counts["failed"] += trial.fails
            counts["flagged"] += flagged
            counts["wrong"] += trial.far_off and trial.excludes_truth and not flagged

    what = f"{scenario.model}, {scenario.name}"
    detail = ", ".join(f"{counts[name]} {name}" for name in ("far off", "flagged", "refused"))
    target = None if scenario.unknowable else TARGET
    wrong = 100 * counts["wrong"] / stocks
    yield Figure(what, wrong, "% confidently wrong", f"of {stocks}: {detail}", at_most=target)
    if scenario.well_behaved:
        alarms = 100 * (counts["failed"] + counts["refused"]) / stocks
        yield Figure(what, alarms, "% fail a check or are refused", at_most=TARGET)
