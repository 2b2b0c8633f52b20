"""Statistics of the trajectories at each effort, and the search for the efforts worth trying."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from analysis.contract.model import Array
from analysis.methods.monthly.dynamics import MOST_TAKEN
from analysis.methods.monthly.trajectories import Futures, Outcomes, project
from warehouse.progress import Progress

_BLOCK = 12_000  # efforts × trajectories at a time: small enough to stay in the processor's cache
_STEPS = 40  # in the default grid, before it is extended or refined
_CLEAR_FALL = 0.98  # yield has peaked once it is back under this share of its maximum
_Z = 1.959964


def monte_carlo_error(values: Array, draws: int) -> Array:
    """The standard error of the mean along the last axis, where trajectories use `draws` draws in turn.

    Those that share a draw are not independent. With one trajectory to a draw, this is √(p(1 − p)/n) for a share.
    """
    centred, n = values - values.mean(axis=-1, keepdims=True), values.shape[-1]
    by_draw = np.pad(centred, [(0, 0), (0, -n % draws)]).reshape(len(values), -1, draws).sum(axis=1)
    return np.sqrt((by_draw**2).sum(axis=-1)) / n


def probability(happened: Array, draws: int) -> dict[str, Array]:
    """A share with its Monte Carlo error. Wilson's limits stay apart at 0 and 1, where the error is zero."""
    p, se = happened.mean(axis=-1), monte_carlo_error(happened, draws)
    n = np.divide(
        p * (1 - p), se**2, out=np.full_like(p, min(draws, happened.shape[-1])), where=se > 1e-12
    )
    centre, half = p + _Z**2 / (2 * n), _Z * np.sqrt(p * (1 - p) / n + (_Z / (2 * n)) ** 2)
    lower, upper = (centre - half) / (1 + _Z**2 / n), (centre + half) / (1 + _Z**2 / n)
    return {"value": p, "se": se, "lower": np.clip(lower, 0, p), "upper": np.clip(upper, p, 1)}


def _quantiles(values: Array, **levels: float) -> dict[str, Array]:
    """Along the last axis. One sort is several times quicker than np.quantile's partitions."""
    ordered, last, found = np.sort(values), values.shape[-1] - 1, {}
    for name, level in levels.items():
        below, part = divmod(level * last, 1)
        low, high = ordered[:, int(below)], ordered[:, min(int(below) + 1, last)]
        found[name] = low + part * (high - low)
    return found


@dataclass
class Scan:
    """Every scenario at the efforts tried so far. Trajectories are summarised at once, so memory stays small."""

    futures: Futures
    patterns: dict[str, Array]  # λ by scenario
    draws: int  # how many trajectories are independent
    risk_level: float
    current: float  # the effort to be judged
    progress: Progress
    efforts: set[float] = field(default_factory=set)
    _rows: dict[str, list[dict[tuple[str, str], Array]]] = field(default_factory=dict)
    # Each trajectory's best yield with the closed season: at or below the current effort, and above it.
    _best_yields: dict[bool, Array] = field(default_factory=dict)

    def add(self, efforts: Iterable[float], task: str = "Projecting") -> None:
        new = np.array(sorted(set(map(float, efforts)) - self.efforts))
        self.efforts.update(new.tolist())
        size = max(_BLOCK // len(self.futures.parameters.q), 1)
        for done in range(0, len(new), size):
            self.progress(task, done / len(new))
            block = new[done : done + size]
            for scenario, pattern in self.patterns.items():
                outcomes = project(self.futures, np.outer(block, pattern))
                self._rows.setdefault(scenario, []).append(
                    {("effort", ""): block} | self._summarise(outcomes)
                )
                if scenario == "closed":
                    for above, yields in zip(
                        (block > self.current).tolist(), outcomes.mean_catch, strict=True
                    ):
                        self._best_yields[above] = np.maximum(
                            self._best_yields.get(above, 0), yields
                        )

    def at_risk(self, outcomes: Outcomes) -> Array:
        return outcomes.lowest_spawning < self.risk_level * self.futures.pristine

    def _summarise(self, outcomes: Outcomes) -> dict[tuple[str, str], Array]:
        pristine, band = self.futures.pristine, {"value": 0.5, "lower": 0.025, "upper": 0.975}
        statistics = {
            "risk": probability(self.at_risk(outcomes), self.draws),
            "yield": _quantiles(outcomes.mean_catch, **band),
            "final_yield": _quantiles(outcomes.final_catch, **band),
            "spawning_biomass": _quantiles(outcomes.final_spawning, **band),
            "depletion": _quantiles(outcomes.final_spawning / pristine, **band),
            "lowest_biomass": _quantiles(outcomes.lowest_spawning, value=0.05),
            "lowest_depletion": _quantiles(outcomes.lowest_spawning / pristine, value=0.05),
        }
        return {
            (name, part): values
            for name, parts in statistics.items()
            for part, values in parts.items()
        }

    def curve(self, scenario: str, statistic: str) -> pd.DataFrame:
        """By rising effort: the value and, where it has them, se, lower and upper."""
        blocks = self._rows[scenario]
        parts = {
            key[1]: np.concatenate([block[key] for block in blocks])
            for key in blocks[0]
            if key[0] == statistic
        }
        return pd.DataFrame(
            parts, np.concatenate([block["effort", ""] for block in blocks])
        ).sort_index()

    def has_peaked(self, scenario: str) -> bool:
        yields = self.curve(scenario, "yield")["value"]
        return bool(yields.iloc[-1] < _CLEAR_FALL * yields.max() and yields.argmax() > 0)

    def below_max_yield(self) -> dict[str, Array] | None:
        """The share of trajectories whose own yield is greatest at an effort above the current one."""
        if len(self._best_yields) < 2:
            return None
        return probability((self._best_yields[True] > self._best_yields[False])[None], self.draws)


def greatest_effort(risk: pd.Series, target: float) -> float | None:
    meets = risk.index[risk <= target]
    return float(meets.max()) if len(meets) else None


def _round_up(value: float) -> float:
    power = 10.0 ** np.floor(np.log10(value))
    return float(next(each * power for each in (1, 2, 2.5, 4, 5, 10) if each * power >= value))


def _tidy(efforts: Iterable[float]) -> list[float]:
    """Without the rounding error of arithmetic, so that a user can look an effort up by its value."""
    return [float(f"{effort:.12g}") for effort in efforts]


def scan_past_the_peak(scan: Scan) -> None:
    """Start with efforts up to those that take most of the stock in the peak month, and go on until yield falls."""
    step = _round_up(0.8 * MOST_TAKEN / np.median(scan.futures.parameters.q) / _STEPS)
    scan.add(_tidy(step * np.arange(_STEPS + 1)))
    for doubling in (2, 4, 8):
        if not all(
            map(scan.has_peaked, (name for name, pattern in scan.patterns.items() if pattern.any()))
        ):
            scan.add(
                _tidy(step * doubling * np.arange(_STEPS // 2, _STEPS + 1, 2)),
                "Projecting higher efforts",
            )
    finer: list[float] = []
    for scenario in filter(scan.has_peaked, scan.patterns):
        yields = scan.curve(scenario, "yield")["value"]
        below, peak, above = yields.index[yields.argmax() - 1 : yields.argmax() + 2]
        finer += [*np.linspace(below, peak, 6)[1:-1], *np.linspace(peak, above, 6)[1:-1]]
    scan.add(_tidy(finer), "Finding the maximum yield")


def scan_near_the_target(scan: Scan, target: float) -> None:
    """Try finer steps where each scenario's risk crosses the target."""
    scan.add([0])
    for _ in range(2):
        finer: list[float] = []
        for scenario in scan.patterns:
            risk = scan.curve(scenario, "risk")["value"]
            if (meets := greatest_effort(risk, target)) is not None and meets < risk.index[-1]:
                finer += list(np.linspace(meets, risk.index[risk.index > meets][0], 6)[1:-1])
        scan.add(_tidy(finer), "Finding the effort that meets the risk target")
