"""A recipe: a TOML file of loads, imports and runs, and of what to show beside their results.

Each class is a section of the file, and its fields are the keys. docs/recipes.md describes them.
"""

from __future__ import annotations

import os
import re
from functools import cache
from itertools import product
from math import prod
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AliasChoices,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from analysis.contract.settings import as_text, with_underscores
from analysis.outside.scripts.declaration import names_a_script
from analysis.running.config import read_toml
from analysis.running.request import choose
from warehouse.errors import UsageError
from warehouse.loading.request import SECOND_FILES

MOST_RUNS = 20_000  # in one recipe: `apply` holds them all in memory


def _as_texts(value: Any) -> list[str]:
    values = value if isinstance(value, list) else [value]
    return [str(each) for each in values]


_OneOrMore = Annotated[list[str], BeforeValidator(_as_texts)]
_SweptValues = Annotated[list[Any], Field(min_length=1)]


class _Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class LoadStep(BaseModel):
    """A [[load]]. Any other key is an option of `chokka load`."""

    model_config = ConfigDict(frozen=True, extra="allow")

    kind: str
    file: _OneOrMore = []
    # In place of a file: the settings of `chokka simulate`, and its seed.
    simulate: dict[str, Any] | None = None


class ImportStep(BaseModel):
    """An [[import]]. Any other key is an option of `chokka import` for its format."""

    model_config = ConfigDict(frozen=True, extra="allow")

    format: Literal["ss3", "sag", "table"]
    file: _OneOrMore = Field(validation_alias=AliasChoices("file", "path"))


class RunStep(_Section):
    """A [[run]]. With a `sweep`, it stands for a run of each combination of the swept values."""

    name: str
    model: str
    stock: str | None = None
    upstream: _OneOrMore = Field([], alias="from")
    as_of: int | None = None
    seed: int = 0
    note: str | None = None
    settings: dict[str, Any] = {}
    sweep: dict[str, _SweptValues] = {}

    def single_runs(self) -> list[RunStep]:
        """A step for each combination of the swept values, or the one step if there is no sweep."""
        steps = []
        for values in product(*self.sweep.values()):
            chosen = dict(zip(self.sweep, values, strict=True))
            steps.append(self._with_values(with_underscores(chosen)))
        return steps

    def _with_values(self, chosen: dict[str, Any]) -> RunStep:
        """One run of a sweep. The chosen values fill the {placeholders} in its names."""
        texts = {key: as_text(value) for key, value in chosen.items()}
        name = _fill(self.name, texts)
        for key, text in texts.items():
            if "{" + key + "}" not in self.name:
                name += f"-{key}={text}"

        step = self.model_dump(by_alias=True, exclude={"sweep"})
        step["name"] = name
        step["from"] = [_fill(upstream, texts) for upstream in self.upstream]
        step["settings"] = with_underscores(self.settings)
        for key, value in chosen.items():
            if key in ("stock", "seed"):
                step[key] = value
            else:
                step["settings"][key] = value
        return RunStep.model_validate(step)


def _fill(template: str, texts: dict[str, str]) -> str:
    """Replace each {key} by its text, and leave any other braces as they are."""
    return re.sub(r"\{(\w+)\}", lambda found: texts.get(found[1], found[0]), template)


class PublishedValue(_Section):
    """A printed number, and the estimate, or the one point of a series, that goes beside it."""

    label: str
    run: str
    value: float
    estimate: str | None = None
    series: str | None = None
    where: dict[str, Any] = {}  # picks the point, as in { year = 2010 }
    scale: float = 1.0  # the computed value is multiplied by this, to be in the printed unit


class Published(_Section):
    """A [[published]]: a table of a paper's values, to print beside the computed ones."""

    title: str
    note: str = ""
    values: list[PublishedValue]


class Overlay(_Section):
    """An [[overlay]]: runs of one model that the report draws together."""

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
    """The whole file."""

    title: str = ""
    source: str = ""
    stock: str | None = None  # of every step that names none
    load: list[LoadStep] = []
    imports: list[ImportStep] = Field([], alias="import")
    run: list[RunStep] = []
    published: list[Published] = []
    overlay: list[Overlay] = []


def read_recipe(path: str | os.PathLike[str]) -> Recipe:
    """Read and check the whole recipe at `path`, before any of it is done.

    Sweeps come back as their single runs, and files with the recipe's folder before them.
    """
    folder = Path(path).parent
    try:
        recipe = Recipe.model_validate(read_toml(path))
        _check_size(recipe.run, path)
        runs = []
        for step in recipe.run:
            if names_a_script(step.model):
                step = step.model_copy(update={"model": str(folder / step.model)})
            runs += step.single_runs()
    except ValidationError as error:
        lines = [f"{path}: {_explain(problem)}" for problem in error.errors()]
        raise UsageError("\n".join(lines)) from None
    _check_runs(runs, path)
    _check_loads(recipe.load, path)

    loads = []
    for load in recipe.load:
        files = [str(folder / name) for name in load.file]
        beside = {
            key: str(folder / name)
            for key, name in (load.model_extra or {}).items()
            if key.replace("-", "_") in SECOND_FILES and isinstance(name, str)
        }
        loads.append(load.model_copy(update={"file": files, **beside}))
    imports = [
        step.model_copy(update={"file": [str(folder / name) for name in step.file]})
        for step in recipe.imports
    ]
    title = recipe.title or Path(path).stem
    return recipe.model_copy(
        update={"run": runs, "load": loads, "imports": imports, "title": title}
    )


def _check_size(steps: list[RunStep], path: str | os.PathLike[str]) -> None:
    """Count the runs of each sweep without listing them."""
    sizes = [prod(len(values) for values in step.sweep.values()) for step in steps]
    if sum(sizes) > MOST_RUNS:
        largest = steps[sizes.index(max(sizes))]
        raise UsageError(
            f"{path} has {sum(sizes):,} runs, and a recipe can have {MOST_RUNS:,}. The run "
            f'"{largest.name}" has {max(sizes):,}: one for each combination in its sweep. '
            "Sweep fewer values, or divide them among several recipes."
        )


def _check_runs(runs: list[RunStep], path: str | os.PathLike[str]) -> None:
    last_place = {step.name: place for place, step in enumerate(runs)}
    choose_once = cache(choose)
    for place, step in enumerate(runs):
        try:
            choose_once(step.model).parse(step.settings)
        except UsageError as error:
            raise UsageError(f'{path}, run "{step.name}": {error}') from None
        if last_place[step.name] != place:
            raise UsageError(f'{path}: two runs are named "{step.name}". Give each its own name.')
        too_late = [name for name in step.upstream if last_place.get(name, -1) >= place]
        if too_late:
            raise UsageError(
                f'{path}: run "{step.name}" builds on "{min(too_late)}". Put that one before it.'
            )


def _check_loads(loads: list[LoadStep], path: str | os.PathLike[str]) -> None:
    for number, load in enumerate(loads, start=1):
        has_file = bool(load.file)
        has_simulation = load.simulate is not None
        if has_file == has_simulation:
            raise UsageError(f"{path}, load {number}: give either `file` or `simulate`.")


def _explain(problem: Any) -> str:
    """One of pydantic's errors as a sentence, with sections counted from 1."""
    parts = [str(part + 1) if isinstance(part, int) else part for part in problem["loc"]]
    place = " ".join(parts)
    if problem["type"] == "extra_forbidden":
        return f"{place} is not a key that a recipe has. A model's settings go under `settings`."
    return f"{place}: {problem['msg'].lower()}."
