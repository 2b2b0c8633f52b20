"""A load as a step of a recipe, so that its options need be found only once."""

import json
import os
import re
from collections.abc import Mapping, Sequence

from warehouse.errors import UsageError
from warehouse.loading.formats.sources import Source
from warehouse.loading.request import LoadOptions


def recipe_step(kind: str, sources: Sequence[Source], options: LoadOptions) -> str:
    """The TOML of a [[load]] of these `sources` as a `kind` of data, with these `options`.

    Paths are as they were given, so the step suits a recipe in the current folder.
    """
    given = {name: getattr(options, name) for name in options.given() if name != "dry_run"}
    files = list(sources) if len(sources) > 1 else sources[0]
    lines = ["[[load]]"]
    for name, value in ({"kind": kind, "file": files} | given).items():
        lines.append(f"{name} = {_toml(value)}")
    return "\n".join(lines)


def _toml(value: object) -> str:
    if hasattr(value, "columns"):
        raise UsageError("A recipe names files, so save the DataFrame as one, and load that.")
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int | float):
        return str(value)
    if isinstance(value, Mapping):
        pairs = [f"{_key(str(key))} = {_toml(each)}" for key, each in value.items()]
        return f"{{ {', '.join(pairs)} }}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml, value))}]"
    text = os.fspath(value) if isinstance(value, os.PathLike) else str(value)
    # TOML's strings are JSON's. Further control characters are escaped, as a terminal acts on them.
    quoted = json.dumps(text, ensure_ascii=False)
    return re.sub("[\x7f-\x9f\u202a-\u202e\u2066-\u2069]", lambda m: f"\\u{ord(m[0]):04x}", quoted)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml(name)
