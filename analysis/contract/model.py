"""What every model provides: settings, inputs, a fit and figures."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from analysis.contract.settings import Settings
from warehouse.progress import Progress, silent

if TYPE_CHECKING:
    import pandas as pd

    from analysis.contract.charts import Chart, Table
    from analysis.contract.result import Result
    from warehouse.store.runs import Run
    from warehouse.store.snapshot import Snapshot

Array = NDArray[Any]
S = TypeVar("S", bound=Settings)
Inputs = TypeVar("Inputs")


@dataclass(frozen=True)
class Context:
    """All that a fit may know of the world beyond its inputs and settings."""

    seed: int = 0
    progress: Progress = silent

    def random(self, *stream: int) -> np.random.Generator:
        """A generator that depends on the seed and these numbers alone.

        Give each use its own stream, and draw with replicates along the first axis, so that more replicates
        or scenarios leave the earlier ones as they were.
        """
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=stream))


@dataclass(frozen=True, kw_only=True)
class Model(Generic[S, Inputs]):
    name: str
    summary: str
    example: str  # a command line, for --help
    settings: type[S]
    # Queries the snapshot, and the runs in it. What it returns goes to worker processes, so must pickle.
    read: Callable[[Snapshot, S], Inputs]
    # Pure: no database, files, printing or global random state. Raises DataError or FitError to fail.
    fit: Callable[[Inputs, S, Context], Result]
    # From the stored run alone, so that an old run is reported without refitting.
    figures: Callable[[Run], Iterable[Chart]]
    tables: Callable[[Run], Iterable[Table]] = lambda run: ()
    headline: tuple[str, ...]  # the estimates that are the advice, most important first
    builds_on: tuple[str, ...] = ()  # the models that --from may name
    needs_upstream: bool = False


@dataclass(frozen=True, kw_only=True)
class Simulator(Generic[S]):
    name: str
    summary: str
    example: str
    settings: type[S]
    # A table for each kind of data, in the order to load them, with headers that need no options.
    generate: Callable[[S, Context], dict[str, pd.DataFrame]]
