"""Reads TOML files: a run's --config, and the text of a recipe."""

import os
import tomllib
from typing import Any

from analysis.contract.settings import with_underscores
from warehouse.errors import UsageError
from warehouse.loading.formats.sources import readable


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The contents of the TOML file at `path`."""
    try:
        text = readable(path).read_text(encoding="utf-8-sig")
        return tomllib.loads(text)
    except (tomllib.TOMLDecodeError, UnicodeError) as error:
        raise UsageError(
            f"{path} is not valid TOML in UTF-8: {error}. Correct it and try again."
        ) from None


def read_config(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The settings in the file at `path`, either at its top or under [settings] as in a recipe."""
    values = read_toml(path)
    if list(values) == ["settings"] and isinstance(values["settings"], dict):
        values = values["settings"]
    return with_underscores(values)
