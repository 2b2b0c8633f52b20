"""What a run is asked to do, and what can be refused before any data are read."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from analysis.contract.model import Model
from analysis.contract.registry import MODELS, find_model, is_built_in, parse_settings
from analysis.contract.settings import Settings
from analysis.outside.scripts.declaration import Script, names_a_script, read_script
from warehouse.errors import UsageError, listed
from warehouse.store.runs import Run

# A run itself, its id, or a name, which means the newest successful run of that name.
RunReference = Run | int | str


def as_list(runs: RunReference | Sequence[RunReference]) -> list[RunReference]:
    """One or several `runs` as a list."""
    if isinstance(runs, RunReference):
        return [runs]
    return list(runs)


@dataclass(frozen=True)
class Choice:
    """A model, by its `name`. Unless it is built in, it has a `script`."""

    name: str
    script: Script | None = None

    def parse(self, values: Mapping[str, Any]) -> Settings:
        """Its settings, checked, with defaults for those that `values` lacks."""
        if self.script:
            return self.script.parse(values)
        return parse_settings(self.name, values)


def choose(model: str) -> Choice:
    """The built-in `model` of this name, or the script in the model file at this path."""
    if names_a_script(model):
        script = read_script(model)
        return Choice(script.declared.name, script)
    if model not in MODELS and os.path.isfile(f"{model}.toml"):
        raise UsageError(f'There is no built-in model "{model}". For your own, give {model}.toml.')
    return Choice(find_model(model).name)


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `run`, with its settings parsed and its upstream runs found."""

    model: str
    script: Script | None = None  # unless the model is built in
    settings: Settings
    stock: str | None = None  # by default, that of the first upstream run
    upstream: tuple[Run, ...] = ()
    as_of: int | None = None  # a data version; by default, the newest
    seed: int = 0
    name: str | None = None
    note: str | None = None


def check_request(request: Request) -> None:
    """Raise UsageError if the `request` is wrong whatever the data."""
    check_run_name(request.name)
    if not 0 <= request.seed < 2**63:
        raise UsageError("--seed must be a whole number, zero or more.")

    # A bridge builds on runs that are not stored. Those all have the id 0.
    distinct = {run.id or id(run) for run in request.upstream}
    if len(distinct) < len(request.upstream):
        ids = listed(run.id for run in request.upstream)
        raise UsageError(f"--from names a run twice: {ids}.")
    for run in request.upstream:
        if run.status != "ok":
            raise UsageError(
                f"--from {run.label} failed, so nothing can be built on it: {run.error}"
            )

    if not request.script:  # a script can build on any run
        _check_upstream(find_model(request.model), request.upstream)
    if not request.stock and not request.upstream:
        raise UsageError("Say which stock to assess with --stock NAME.")


def check_run_name(name: str | None) -> None:
    """Raise UsageError if a run cannot be found again by this `name`."""
    if name is not None and (name.isdecimal() or not name.strip()):
        raise UsageError(
            f'A run cannot be named "{name}", which would pass for an id. Add a letter.'
        )


def _check_upstream(model: Model[Any, Any], upstream: Sequence[Run]) -> None:
    sources = " or ".join(model.builds_on)
    if model.needs_upstream and not upstream:
        raise UsageError(f"{model.name} builds on a {sources} run. Name one with --from RUN.")
    if model.takes_series:
        sources += f', or on any run with a series "{model.takes_series}"'

    for run in upstream:
        is_known = is_built_in(run) and run.model in model.builds_on
        has_series = model.takes_series and len(run.points(model.takes_series))
        if not is_known and not has_series:
            raise UsageError(
                f"--from {run.label} is a {run.model} run, "
                f"but {model.name} builds on {sources or 'no other run'}."
            )
