"""Statistics of the trajectories at each effort, and the search for the efforts worth trying.

An effort here is E, that of the peak month. A scenario's pattern λ spreads it over the year.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from analysis.contract.model import Array
from analysis.methods.monthly.equations import MOST_TAKEN
from analysis.methods.monthly.trajectories import OperatingModel, Outcomes, project
from analysis.stats.draws import (
    Summary,
    join_summaries,
    median_with_range,
    quantiles,
    share_with_error,
)
from warehouse.progress import Progress

_BLOCK = 12_000  # efforts × trajectories at a time: small enough to stay in the processor's cache
_STEPS = 40  # in the default grid, before it is extended or refined
_CLEAR_FALL = 0.98  # yield has peaked once it is back under this share of its maximum


class Scan:
    """Every scenario at the efforts tried so far. Only summaries are kept, to save memory.

    Args:
        stock: What is fished.
        patterns: λ from January to December, by the name of the scenario.
        risk_level: The share of pristine spawning biomass under which a trajectory is at risk.
        judged_effort: The effort at which the risk and depletion are to be stated.
        progress: Is told how far each batch of efforts has gone.
    """

    def __init__(
        self,
        stock: OperatingModel,
        patterns: dict[str, Array],
        risk_level: float,
        judged_effort: float,
        progress: Progress,
    ) -> None:
        self.stock = stock
        self.patterns = patterns
        self.risk_level = risk_level
        self.judged_effort = judged_effort
        self._progress = progress
        self._tried: list[float] = []
        self._blocks: dict[str, list[dict[str, Summary]]] = {name: [] for name in patterns}
        # Each trajectory's best yield with the closed season, on each side of the judged effort.
        self._best_up_to_judged = np.zeros(stock.trajectories)
        self._best_above_judged = np.zeros(stock.trajectories)

    def add(self, efforts: Iterable[float], task: str = "Projecting") -> None:
        """Project those `efforts` that are new, and report progress as this `task`."""
        new = sorted(set(map(float, efforts)) - set(self._tried))
        size = max(_BLOCK // self.stock.trajectories, 1)
        for done in range(0, len(new), size):
            self._progress(task, done / len(new))
            block = new[done : done + size]
            self._tried += block
            for scenario, pattern in self.patterns.items():
                outcomes = project(self.stock, np.outer(block, pattern))
                self._blocks[scenario].append(self._summarise(outcomes))
                if scenario == "closed":
                    self._record_best_yields(block, outcomes)

    def _summarise(self, outcomes: Outcomes) -> dict[str, Summary]:
        pristine = self.stock.pristine
        [lowest_biomass] = quantiles(outcomes.lowest_spawning, [0.05])
        [lowest_depletion] = quantiles(outcomes.lowest_spawning / pristine, [0.05])
        return {
            "risk": share_with_error(self.at_risk(outcomes), self.stock.parameter_draws),
            "yield": median_with_range(outcomes.mean_catch),
            "final_yield": median_with_range(outcomes.final_catch),
            "spawning_biomass": median_with_range(outcomes.final_spawning),
            "depletion": median_with_range(outcomes.final_spawning / pristine),
            "lowest_biomass": Summary(lowest_biomass),
            "lowest_depletion": Summary(lowest_depletion),
        }

    def _record_best_yields(self, efforts: list[float], outcomes: Outcomes) -> None:
        for effort, yields in zip(efforts, outcomes.mean_catch, strict=True):
            if effort > self.judged_effort:
                self._best_above_judged = np.maximum(self._best_above_judged, yields)
            else:
                self._best_up_to_judged = np.maximum(self._best_up_to_judged, yields)

    def at_risk(self, outcomes: Outcomes) -> Array:
        """Which trajectories in `outcomes` had a spawning biomass under the risk level."""
        return outcomes.lowest_spawning < self.risk_level * self.stock.pristine

    @property
    def efforts(self) -> Array:
        """Those tried so far, rising."""
        return np.sort(self._tried)

    def curve(self, scenario: str, statistic: str) -> Summary:
        """A `statistic`, such as "risk", of one `scenario` at each of `efforts`."""
        as_tried = join_summaries([block[statistic] for block in self._blocks[scenario]])
        return as_tried.take(np.argsort(self._tried))

    def peak(self, scenario: str, statistic: str = "yield") -> int:
        """The place in `efforts` at which a `statistic` of the `scenario` is greatest."""
        return int(np.nanargmax(self.curve(scenario, statistic).value))

    def has_peaked(self, scenario: str, statistic: str = "yield") -> bool:
        """Whether a `statistic` of the `scenario` rises and clearly falls within `efforts`."""
        yields = self.curve(scenario, statistic).value
        peak = self.peak(scenario, statistic)
        return bool(peak > 0 and yields[-1] < _CLEAR_FALL * yields[peak])

    def below_max_yield(self) -> Summary | None:
        """The share of trajectories whose own yield is greatest above the judged effort.

        There is none unless efforts on both sides of that were tried.
        """
        if not min(self._tried) <= self.judged_effort < max(self._tried):
            return None
        gains = self._best_above_judged > self._best_up_to_judged
        return share_with_error(gains[None], self.stock.parameter_draws).take(0)

    def greatest_effort(self, risk: Array, target: float) -> float | None:
        """The greatest of `efforts` whose `risk` is at most the `target`, if any is."""
        meeting = self.efforts[risk <= target]
        return float(meeting.max()) if len(meeting) else None


def scan_past_the_peak(scan: Scan) -> None:
    """Add the default grid to a `scan`: from no effort until yield falls, and finer at its peak."""
    takes_most_of_stock = 0.8 * MOST_TAKEN / np.median(scan.stock.parameters.q)
    step = _round_up(takes_most_of_stock / _STEPS)
    scan.add(_rounded(step * np.arange(_STEPS + 1)))

    fished = [scenario for scenario, pattern in scan.patterns.items() if pattern.any()]
    upper_half = np.arange(_STEPS // 2, _STEPS + 1, 2)
    for stretch in (2, 4, 8):
        if not all(scan.has_peaked(scenario) for scenario in fished):
            scan.add(_rounded(step * stretch * upper_half), "Projecting higher efforts")

    efforts = scan.efforts
    finer = []
    for scenario in scan.patterns:
        if scan.has_peaked(scenario):
            peak = scan.peak(scenario)
            finer += _between(efforts[peak - 1], efforts[peak])
            finer += _between(efforts[peak], efforts[peak + 1])
    scan.add(finer, "Finding the maximum yield")


def sustainable_peak(scan: Scan, scenario: str, *, refine: bool) -> tuple[float, Summary]:
    """The effort at which the last year's median catch is greatest, and that catch in tonnes.

    Args:
        scan: Has the efforts tried, and is left as it is.
        scenario: The name of one of its patterns.
        refine: Whether to try finer steps on each side of the best of those efforts.
    """
    efforts = scan.efforts
    peak = scan.peak(scenario, "final_yield")
    best = float(efforts[peak]), scan.curve(scenario, "final_yield").take(peak)
    if not (refine and scan.has_peaked(scenario, "final_yield")):
        return best
    finer = _between(efforts[peak - 1], efforts[peak]) + _between(efforts[peak], efforts[peak + 1])
    for effort in finer:
        outcomes = project(scan.stock, effort * scan.patterns[scenario][None])
        catch = median_with_range(outcomes.final_catch).take(0)
        if catch.value > best[1].value:
            best = effort, catch
    return best


def scan_near_the_target(scan: Scan, target: float) -> None:
    """Add finer steps to a `scan`, twice, where each scenario's risk crosses the `target`."""
    scan.add([0])
    for _ in range(2):
        efforts = scan.efforts
        finer = []
        for scenario in scan.patterns:
            meeting = scan.greatest_effort(scan.curve(scenario, "risk").value, target)
            if meeting is not None and meeting < efforts[-1]:
                missing = efforts[efforts > meeting][0]
                finer += _between(meeting, missing)
        scan.add(finer, "Finding the effort that meets the risk target")


def _between(low: float, high: float) -> list[float]:
    """Four efforts that cut a step into fifths."""
    return _rounded(np.linspace(low, high, 6)[1:-1])


def _round_up(value: float) -> float:
    """To a step that is easy to read, such as 25,000 or 40,000."""
    power = 10.0 ** np.floor(np.log10(value))
    steps = power * np.array([1, 2, 2.5, 4, 5, 10])
    return float(steps[steps >= value][0])


def _rounded(efforts: Iterable[float]) -> list[float]:
    """Without the error of arithmetic, so that a user can look an effort up by its value."""
    return [float(f"{effort:.12g}") for effort in efforts]
