"""A recipe: a TOML file of loads and runs, and of what to show beside their results."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from analysis.contract.registry import find_model
from analysis.contract.settings import Settings, as_text
from analysis.running.runner import read_toml
from warehouse.errors import UsageError

_Texts = Annotated[
    list[str], BeforeValidator(lambda v: list(map(str, v)) if isinstance(v, list) else [str(v)])
]


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class LoadStep(BaseModel):
    """Any other key is an option of `chokka load`."""

    model_config = ConfigDict(frozen=True, extra="allow")
    kind: str
    file: _Texts = []
    simulate: dict[str, Any] | None = (
        None  # settings of `chokka simulate`, and its seed, in place of a file
    )


class RunStep(_Section):
    name: str
    model: str
    stock: str | None = None
    upstream: _Texts = Field([], alias="from")
    as_of: int | None = None
    seed: int = 0
    note: str | None = None
    settings: dict[str, Any] = {}
    sweep: dict[str, Annotated[list[Any], Field(min_length=1)]] = {}

    @property
    def parsed(self) -> Settings:
        return find_model(self.model).settings.parse(self.settings)

    def crossed(self) -> Iterator[RunStep]:
        """One run for each combination of the swept values, which fill {placeholders} in its names."""
        settings = {name.replace("-", "_"): value for name, value in self.settings.items()}
        for values in product(*self.sweep.values()):
            chosen = {
                name.replace("-", "_"): value
                for name, value in zip(self.sweep, values, strict=True)
            }
            texts = {name: as_text(value) for name, value in chosen.items()}
            suffix = "".join(
                f"-{name}={text}" for name, text in texts.items() if f"{{{name}}}" not in self.name
            )
            own = {name: chosen.pop(name) for name in ("stock", "seed") if name in chosen}
            filled = {
                "name": _fill(self.name, texts) + suffix,
                "from": [_fill(n, texts) for n in self.upstream],
            }
            changes = own | filled | {"settings": settings | chosen, "sweep": {}}
            yield RunStep.model_validate(self.model_dump(by_alias=True) | changes)


def _fill(template: str, texts: dict[str, str]) -> str:
    return re.sub(r"\{(\w+)\}", lambda found: texts.get(found[1], found[0]), template)


class PublishedValue(_Section):
    """A printed number, and the estimate, or the one point of a series, that goes beside it."""

    label: str
    run: str
    value: float
    estimate: str | None = None
    series: str | None = None
    where: dict[str, Any] = {}
    scale: float = 1.0  # the computed value is multiplied by this, to be in the printed unit


class Published(_Section):
    title: str
    note: str = ""
    values: list[PublishedValue]


class Overlay(_Section):
    """Runs of one model that the report draws together."""

    title: str
    runs: list[str]
    labels: list[str] = []
    figures: list[str] = []  # titles of the only figures to draw

    @model_validator(mode="after")
    def _a_label_each(self) -> Self:
        if self.labels and len(self.labels) != len(self.runs):
            raise ValueError("give one label for each run")
        return self


class Recipe(_Section):
    title: str = ""
    source: str = ""
    stock: str | None = None
    load: list[LoadStep] = []
    run: list[RunStep] = []
    published: list[Published] = []
    overlay: list[Overlay] = []


def read_recipe(path: str | os.PathLike[str]) -> Recipe:
    """Read and check a whole recipe before any of it is done. Sweeps come back as their single runs."""
    try:
        recipe = Recipe.model_validate(read_toml(path))
        steps = [step for each in recipe.run for step in each.crossed()]
    except ValidationError as error:
        raise UsageError(
            "\n".join(f"{path}: {_explain(problem)}" for problem in error.errors())
        ) from None
    names = [step.name for step in steps]
    for place, step in enumerate(steps):
        try:
            _ = step.parsed
        except UsageError as error:
            raise UsageError(f'{path}, run "{step.name}": {error}') from None
        if step.name in names[:place]:
            raise UsageError(f'{path}: two runs are named "{step.name}". Give each its own name.')
        if later := set(step.upstream) & set(names[place:]):
            raise UsageError(
                f'{path}: run "{step.name}" builds on "{min(later)}". Put that one before it.'
            )
    for place, load in enumerate(recipe.load, 1):
        if bool(load.file) == (load.simulate is not None):
            raise UsageError(f"{path}, load {place}: give either `file` or `simulate`.")
    folder = Path(path).parent
    loads = [
        load.model_copy(update={"file": [str(folder / name) for name in load.file]})
        for load in recipe.load
    ]
    return recipe.model_copy(
        update={"run": steps, "load": loads, "title": recipe.title or Path(path).stem}
    )


def _explain(problem: Any) -> str:
    place = " ".join(str(part + 1) if isinstance(part, int) else part for part in problem["loc"])
    if problem["type"] == "extra_forbidden":
        return f"{place} is not a key that a recipe has. A model's settings go under `settings`."
    return f"{place}: {problem['msg'].lower()}."
