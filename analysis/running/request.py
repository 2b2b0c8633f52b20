"""What a run is asked to do, and what can be refused before any data are read."""

from collections.abc import Sequence
from dataclasses import dataclass

from analysis.contract.registry import find_model
from analysis.contract.settings import Settings
from warehouse.errors import UsageError, listed
from warehouse.store.runs import Run

# A run itself, its id, or a name, which means the newest successful run of that name.
RunReference = Run | int | str


def as_list(runs: RunReference | Sequence[RunReference]) -> list[RunReference]:
    """One or several `runs` as a list."""
    if isinstance(runs, RunReference):
        return [runs]
    return list(runs)


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `run`, with its settings parsed and its upstream runs found."""

    model: str
    settings: Settings
    stock: str | None = None  # by default, that of the first upstream run
    upstream: tuple[Run, ...] = ()
    as_of: int | None = None  # a data version; by default, the newest
    seed: int = 0
    name: str | None = None
    note: str | None = None


def check_request(request: Request) -> None:
    """Raise UsageError if the `request` is wrong whatever the data."""
    model = find_model(request.model)
    sources = " or ".join(model.builds_on)
    name = request.name

    if name is not None and (name.isdecimal() or not name.strip()):
        raise UsageError(
            f'A run cannot be named "{name}", which would pass for an id. Add a letter.'
        )
    if not 0 <= request.seed < 2**63:
        raise UsageError("--seed must be a whole number, zero or more.")
    if model.needs_upstream and not request.upstream:
        raise UsageError(f"{model.name} builds on a {sources} run. Name one with --from RUN.")
    if not request.stock and not request.upstream:
        raise UsageError("Say which stock to assess with --stock NAME.")

    # A bridge builds on runs that are not stored. Those all have the id 0.
    distinct = {run.id or id(run) for run in request.upstream}
    if len(distinct) < len(request.upstream):
        ids = listed(run.id for run in request.upstream)
        raise UsageError(f"--from names a run twice: {ids}.")

    for run in request.upstream:
        if run.model not in model.builds_on:
            raise UsageError(
                f"--from {run.label} is a {run.model} run, "
                f"but {model.name} builds on {sources or 'no other run'}."
            )
        if run.status != "ok":
            raise UsageError(
                f"--from {run.label} failed, so nothing can be built on it: {run.error}"
            )
