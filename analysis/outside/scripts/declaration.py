"""A model file: the TOML that says which program to run, on which files, views and settings."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import Any, NoReturn

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from analysis.contract.registry import MODELS
from analysis.contract.settings import StoredSettings
from analysis.outside.scripts.options import checked_defaults, parse_values
from warehouse.errors import UsageError, choices
from warehouse.loading.formats.sources import readable
from warehouse.schema.views import data_views
from warehouse.store.files import RunFile

MOST_CODE_BYTES = 20_000_000  # in all of a model's files

_IMPORT_FORMATS = ("ss3", "sag", "table")
_OUR_FOLDERS = ("input", "output")


class Declaration(BaseModel):
    """The keys of a model file, which docs/scripts.md describes."""

    model_config = ConfigDict(frozen=True, extra="forbid", strict=True)

    name: str = Field(pattern=r"^\w[\w .+-]*$")
    command: list[str] = Field(min_length=1)
    files: list[str] = []
    version: list[str] = []
    reads: list[str] = []
    headline: list[str] = []
    timeout: float = Field(3600, gt=0, allow_inf_nan=False)  # seconds
    settings: dict[str, Any] = {}


@dataclass(frozen=True)
class Script:
    """A model file and its code, whole and in memory, so that they can go to any worker.

    Attributes:
        declared: What the model file says, with views and settings under their usual spellings.
        model_file: The TOML itself.
        code: The files that it lists.
    """

    declared: Declaration
    model_file: RunFile
    code: tuple[RunFile, ...]

    @property
    def files(self) -> tuple[RunFile, ...]:
        """All that is stored with each of its runs before it starts."""
        return (self.model_file, *self.code)

    def parse(self, values: Mapping[str, Any]) -> StoredSettings:
        """Its settings: the `values`, checked, and defaults for the rest."""
        return StoredSettings.parse(parse_values(self.declared.settings, values))

    def computes_as(self, other: Script) -> bool:
        """Whether an `other` script runs the same command on the same code and views."""
        mine, theirs = self.declared, other.declared
        same_call = mine.command == theirs.command and set(mine.reads) == set(theirs.reads)
        return same_call and set(self.code) == set(other.code)


def names_a_script(model: str) -> bool:
    """Whether a `model`, as given to `run`, is the path of a model file."""
    return model.lower().endswith(".toml")


def read_script(path: str) -> Script:
    """The script that the model file at `path` declares, as its files are now."""
    file = readable(path)
    model_file = RunFile.of("model", file.name, file.read_bytes())
    declared = _declaration(model_file, path)

    check_name_is_free(declared.name)
    for word in declared.command[1:]:
        if _is_beside(file, word) and _plain_name(word) not in declared.files:
            raise UsageError(
                f'{path}: the command uses "{word}", which would not be stored with the run. '
                "Put it in or below the model file's folder, and add it to `files`."
            )

    paths = {name: readable(file.parent / name) for name in declared.files}
    size = sum(each.stat().st_size for each in paths.values())
    if size > MOST_CODE_BYTES:
        raise UsageError(
            f"{path}: its files take {size / 1e6:,.1f} MB, and a run can store "
            f"{MOST_CODE_BYTES / 1e6:g} MB of code. Install a large program where the command can "
            "find it, and load data with `chokka load`."
        )
    code = [RunFile.of("code", name, each.read_bytes()) for name, each in paths.items()]
    return Script(declared, model_file, tuple(code))


def stored_script(files: Sequence[RunFile]) -> Script:
    """The script in a stored run's `files`, which have their contents."""
    [model_file] = [file for file in files if file.role == "model"]
    code = tuple(file for file in files if file.role == "code")
    for file in code:
        check_stays_inside(file.name)
    return Script(_declaration(model_file, model_file.name), model_file, code)


def check_name_is_free(name: str) -> None:
    """Raise UsageError if runs of a model of this `name` would pass for chokka's own."""
    if name in (*MODELS, *_IMPORT_FORMATS):
        raise UsageError(f'chokka has a model called "{name}". Give yours another name.')


def check_stays_inside(name: str) -> None:
    """Raise UsageError unless a file of this `name` is inside its folder, on any system."""
    parts = name.split("/")
    if any(not part.strip(". ") for part in parts) or re.search(r"[\\:\x00-\x1f]", name):
        raise UsageError(
            f'The file "{name}" is not inside the model\'s folder. Put it in or below the folder '
            'of the model file, and name it from there, as in "R/fit.R".'
        )


def _is_beside(model_file: Path, word: str) -> bool:
    try:
        return not Path(word).is_absolute() and (model_file.parent / word).is_file()
    except (OSError, ValueError):  # it is too long to be a name, as a line of code may be
        return False


def _plain_name(name: str) -> str:
    """The name without a leading "./", and with "/" between its folders."""
    return str(PurePosixPath(name.replace("\\", "/")))


def _declaration(model_file: RunFile, path: str) -> Declaration:
    def refuse(cause: str) -> NoReturn:
        raise UsageError(f"{path}: {cause}") from None

    try:
        text = (model_file.content or b"").decode("utf-8-sig")
        declared = Declaration.model_validate(tomllib.loads(text))
        tidied = {
            "files": _each_once(declared.files, _code_name),
            "reads": _each_once(declared.reads, _view_name),
            "settings": checked_defaults(declared.settings),
        }
    except (tomllib.TOMLDecodeError, UnicodeError) as error:
        refuse(f"it is not valid TOML in UTF-8: {error}. Correct it and try again.")
    except ValidationError as error:
        refuse(" ".join(_explain(problem) for problem in error.errors()))
    except UsageError as error:
        refuse(str(error))
    return declared.model_copy(update=tidied)


def _each_once(names: list[str], tidy: Callable[[str], str]) -> list[str]:
    return list(dict.fromkeys(tidy(name) for name in names))


def _code_name(given: str) -> str:
    name = _plain_name(given)
    check_stays_inside(name)
    folder = name.split("/")[0]
    if folder.lower() in _OUR_FOLDERS:
        raise UsageError(f'"{given}" is in {folder}/, which is chokka\'s. Move it elsewhere.')
    return name


def _view_name(given: str) -> str:
    name = given.replace("-", "_")
    views = data_views(None)
    if name not in views:
        raise UsageError(f'it reads "{given}", which is no view of data. {choices(name, views)}')
    return name


def _explain(problem: Any) -> str:
    """One of pydantic's errors as a sentence."""
    key = problem["loc"][0]
    if problem["type"] == "extra_forbidden":
        known = choices(key, Declaration.model_fields)
        return f"`{key}` is not a key of a model file; options go under [settings]. {known}"
    if problem["type"] == "missing":
        return f"`{key}` must be given. `chokka new-model` writes an example."
    if problem["type"] == "list_type":
        return f'`{key}` must be a list with each word in quotes, as in ["Rscript", "fit.R"].'
    if problem["type"] == "string_pattern_mismatch":
        return "`name` may have letters, digits, spaces and . + - _ only."
    return f"`{key}`: {problem['msg'].lower()}."
