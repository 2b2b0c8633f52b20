"""What the benchmarks share. Each is a module whose `measure()` yields Figures."""

import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass

CHOKKA = [sys.executable, "-c", "import cli; cli.main()"]


@dataclass(frozen=True)
class Figure:
    what: str
    value: float
    unit: str
    detail: str = ""
    at_most: float | None = None
    at_least: float | None = None

    @property
    def met(self) -> bool:
        return (self.at_least or -float("inf")) <= self.value <= (self.at_most or float("inf"))

    def __str__(self) -> str:
        target = (
            f"at most {self.at_most:g}"
            if self.at_most
            else f"at least {self.at_least:g}"
            if self.at_least
            else ""
        )
        verdict = f" [{target}: {'met' if self.met else 'MISSED'}]" * bool(target)
        return f"{self.what}: {self.value:.3g} {self.unit}{f' ({self.detail})' * bool(self.detail)}{verdict}"


def best_times(*tasks: Callable[[], object], repeats: int = 3) -> list[float]:
    """Each task's shortest time. They take turns, so that a busy spell falls on them all."""
    best = [float("inf")] * len(tasks)
    for _ in range(repeats):
        for n, task in enumerate(tasks):
            started = time.perf_counter()
            task()
            best[n] = min(best[n], time.perf_counter() - started)
    return best


def in_process(*command: object) -> tuple[float, float]:
    """Run a command, and return its seconds and its peak memory in GB."""
    # A child starts with its parent's peak, so a small process in between does the measuring.
    probe = (
        "import resource, subprocess, sys, time; started = time.perf_counter(); "
        "subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL); "
        "print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    compiled = {
        name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"
    }
    done = subprocess.run(
        [sys.executable, "-c", probe, *map(str, command)],
        capture_output=True,
        text=True,
        env=compiled,
    )
    if done.returncode:
        raise RuntimeError(done.stderr)
    seconds, peak = map(float, done.stdout.split())
    return seconds, peak * (1 if sys.platform == "darwin" else 1024) / 1e9
