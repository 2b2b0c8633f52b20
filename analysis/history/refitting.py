"""Fits a chain of runs in memory, as it stands at one step of a bridge."""

from dataclasses import replace

from analysis.contract.registry import parse_settings
from analysis.contract.settings import Settings, StoredSettings
from analysis.history.changes import Chain, State
from analysis.history.lineage import Pair
from analysis.running.request import Request
from analysis.running.runner import compute, prepare
from warehouse.api import Warehouse, database_of
from warehouse.errors import FitError, NotFoundError, UsageError
from warehouse.store.runs import RESULT_TABLES, Run


class Refitter:
    """Fits runs to the data of a `warehouse`, and again only when a change has reached them."""

    def __init__(self, warehouse: Warehouse) -> None:
        self.database = database_of(warehouse)
        self.fitted: dict[tuple[Pair, tuple[State, ...]], Run] = {}

    def refit(self, pair: Pair, chain: Chain) -> Run:
        """The run in this `pair`'s place, with it and those above it as they are in the `chain`."""
        if pair.a.id == pair.b.id:
            return pair.a
        states = tuple(chain[each] for each in pair.walk())
        if (pair, states) not in self.fitted:
            self.fitted[pair, states] = self._fit(pair, chain)
        return self.fitted[pair, states]

    def _fit(self, pair: Pair, chain: Chain) -> Run:
        state = chain[pair]
        upstream = [self.refit(above, chain) for above in pair.upstream]
        upstream += pair.gained if state.has_upstream_of_b else pair.dropped
        for run in upstream:
            if run.error:
                return _failed(pair.a, f"In {run.model}: {run.error}")

        script = pair.script_b if state.has_code_of_b else pair.script_a
        try:
            if script:
                settings: Settings = StoredSettings.parse(state.settings)
            else:
                settings = parse_settings(pair.a.model, state.settings)
            request = Request(
                model=pair.a.model,
                script=script,
                settings=settings,
                stock=state.stock,
                upstream=tuple(upstream),
                as_of=state.data_version,
                seed=state.seed,
                name=pair.b.name,
            )
            with self.database.reading() as connection:
                job = prepare(connection, request)
        except (UsageError, FitError, NotFoundError) as error:
            return _failed(pair.a, str(error))
        return compute(job)


def _failed(run: Run, error: str) -> Run:
    no_results = {part: getattr(run, part).iloc[:0] for part in RESULT_TABLES}
    return replace(run, status="failed", error=error, **no_results)
