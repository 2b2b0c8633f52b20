"""What every model provides: settings, inputs, a fit and figures."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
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
    """All that a fit may know of the world beyond its inputs and settings.

    Args:
        seed: A whole number, zero or more, from which every random draw follows.
        progress: Called with what is being done and the fraction of it that is finished, or None.
    """

    seed: int = 0
    progress: Progress = silent

    def random(self, *stream: int) -> np.random.Generator:
        """A generator that depends on the seed and the stream alone.

        Give each use its own stream, and draw with replicates along the first axis, so that more
        replicates or scenarios leave the earlier ones as they were.

        Args:
            *stream: Whole numbers that tell this use from the fit's others.
        """
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=stream))


@dataclass(frozen=True, kw_only=True)
class Presentation:
    """How a stored run is put before people.

    Attributes:
        figures: Made from the stored run alone, so that an old run is reported without refitting.
        tables: Made from the stored run alone, too.
        headline: The estimates that are the advice, most important first.
        finding: Says in a few plain sentences what a stored run found, and how sure that is.
        labels: What people call the results whose names do not read as words, such as "b_bmsy".
        checks: The names of its checks, the greatest effect on the advice first. A name also
            stands for those that start with it, as "mase" does for "mase_survey".
        minor_checks: Those whose warnings say little about the advice. They come last, together.
    """

    figures: Callable[[Run], Iterable[Chart]]
    tables: Callable[[Run], Iterable[Table]] = lambda run: ()
    headline: tuple[str, ...]
    finding: Callable[[Run], str] | None = None
    labels: Mapping[str, str] = field(default_factory=dict)
    checks: tuple[str, ...] = ()
    minor_checks: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Model(Presentation, Generic[S, Inputs]):
    """A method: how it is run, and how its runs are presented.

    Attributes:
        name: As in `chokka run NAME`.
        summary: What it does, for --help.
        example: A command line, for --help.
        settings: The class of its settings.
        read: Queries the snapshot, and the runs in it. What it returns goes to worker processes,
            so must pickle.
        fit: Pure: no database, files, printing or global random state. It raises DataError or
            FitError to fail.
        builds_on: The models that --from may name.
        takes_series: --from may also name any run that has the series of this name.
        needs_upstream: Whether --from must be given.
    """

    name: str
    summary: str
    example: str
    settings: type[S]
    read: Callable[[Snapshot, S], Inputs]
    fit: Callable[[Inputs, S, Context], Result]
    builds_on: tuple[str, ...] = ()
    takes_series: str | None = None
    needs_upstream: bool = False


@dataclass(frozen=True, kw_only=True)
class Simulator(Generic[S]):
    """A maker of simulated data.

    Attributes:
        name: As in `chokka simulate NAME`.
        summary: What it makes, for --help.
        example: A command line, for --help.
        settings: The class of its settings.
        generate: Gives a table for each kind of data, in the order to load them, with headers that
            `chokka load` reads without options.
    """

    name: str
    summary: str
    example: str
    settings: type[S]
    generate: Callable[[S, Context], dict[str, pd.DataFrame]]
