"""What the benchmarks share. Each is a module whose `measure()` yields Figures."""

import math
import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

CHOKKA = [sys.executable, "-c", "import cli; cli.main()"]

# A child starts with its parent's peak memory, so a small process in between does the measuring.
_PROBE = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""
_BYTES_IN_A_UNIT_OF_PEAK = 1 if sys.platform == "darwin" else 1024


@dataclass(frozen=True)
class Figure:
    """One measurement, with its target if it has one. Targets are in the same `unit`."""

    what: str
    value: float
    unit: str
    detail: str = ""
    at_most: float | None = None
    at_least: float | None = None

    @property
    def met(self) -> bool:
        """Whether the value is within its targets."""
        lowest = self.at_least or -math.inf
        highest = self.at_most or math.inf
        return lowest <= self.value <= highest

    def __str__(self) -> str:
        text = f"{self.what}: {self.value:.3g} {self.unit}"
        if self.detail:
            text += f" ({self.detail})"
        verdict = "met" if self.met else "MISSED"
        if self.at_least and self.at_most:
            text += f" [{self.at_least:g} to {self.at_most:g}: {verdict}]"
        elif self.at_most:
            text += f" [at most {self.at_most:g}: {verdict}]"
        elif self.at_least:
            text += f" [at least {self.at_least:g}: {verdict}]"
        return text


class Cost(NamedTuple):
    """What a command took."""

    seconds: float
    peak_gb: float


def best_times(*tasks: Callable[[], object], repeats: int = 3) -> list[float]:
    """The shortest time of each of the `tasks` in so many `repeats`, in seconds.

    They take turns, so that a busy spell falls on them all.
    """
    best = [math.inf for _ in tasks]
    for _ in range(repeats):
        for place, task in enumerate(tasks):
            started = time.perf_counter()
            task()
            best[place] = min(best[place], time.perf_counter() - started)
    return best


def in_process(*command: object) -> Cost:
    """Run the words of a `command` in a process of its own, and measure it."""
    environment = dict(os.environ)
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed chokka is compiled only once
    words = [str(word) for word in command]
    done = subprocess.run(
        [sys.executable, "-c", _PROBE, *words], capture_output=True, text=True, env=environment
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    seconds, peak = done.stdout.split()
    return Cost(float(seconds), float(peak) * _BYTES_IN_A_UNIT_OF_PEAK / 1e9)
