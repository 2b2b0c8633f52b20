"""The runs whose inputs have changed since they were fitted."""

from dataclasses import dataclass

from analysis.running.staleness import Cause, RunInputs, Tracer
from warehouse.api import Warehouse, database_of
from warehouse.store.runs import current_named


@dataclass(frozen=True)
class Stale:
    """A run that is out of date.

    Args:
        id: The run's id.
        name: Its name, if it has one.
        model: Its model.
        stock: Its stock.
        versions: The data versions of the loads that changed its inputs.
        reasons: A sentence for each view that changed and each upstream run that was superseded,
            under it or under a run that it builds on.
    """

    id: int
    name: str | None
    model: str
    stock: str
    versions: list[int]
    reasons: list[str]


def stale(warehouse: Warehouse, *, every: bool = False) -> list[Stale]:
    """List the runs whose inputs have changed, directly or through a run that they build on.

    A run is also stale once a run that it builds on has been refitted under the same name. One
    that was pinned with `as_of` is stale only through the runs that it builds on.

    Args:
        warehouse: Where the runs are stored.
        every: Whether to look at every successful run. By default, one is passed over if there is
            a newer run of its name and stock.
    """
    found = []
    with database_of(warehouse).reading() as connection:
        tracer = Tracer(connection)
        newest_of_name = set(current_named(connection))
        for run in tracer.runs.values():
            replaced = run.name is not None and run.id not in newest_of_name
            if replaced and not every:
                continue
            if causes := tracer.causes_of(run.id):
                found.append(_stale(run, causes))
    return found


def _stale(run: RunInputs, causes: list[Cause]) -> Stale:
    versions = set()
    for cause in causes:
        versions.update(cause.versions)
    reasons = [cause.reason for cause in causes]
    return Stale(run.id, run.name, run.model, run.stock, sorted(versions), reasons)
