"""How often each model is confidently wrong, on simulated stocks that break its assumptions.

`python -m benchmarks.truth production cpue` picks models. Each module here has `SCENARIOS`.
"""

import importlib
import pkgutil
from collections.abc import Iterator, Sequence

from benchmarks.tools import Figure
from benchmarks.truth.scoring import Scenario, score


def scenarios() -> list[Scenario]:
    found = []
    for module in pkgutil.iter_modules(__path__):
        found += getattr(importlib.import_module(f"{__name__}.{module.name}"), "SCENARIOS", [])
    return found


def measure(models: Sequence[str] = (), stocks: int | None = None) -> Iterator[Figure]:
    for scenario in scenarios():
        if not models or scenario.model in models:
            yield from score(scenario, stocks or scenario.stocks)
