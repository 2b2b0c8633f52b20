"""Writes a model file and a script that run as they are, to start from."""

import os
import re
from importlib.resources import files
from pathlib import Path

from analysis.outside.scripts.declaration import check_name_is_free
from warehouse.engine.folders import whole_files
from warehouse.errors import UsageError, choices

# For each language: the program that runs it, and the ending of a script's name.
_LANGUAGES = {"r": ("Rscript", ".R"), "python": ("python", ".py")}


def new_model(name: str | os.PathLike[str], *, language: str) -> list[Path]:
    """Write NAME.toml and its script, and return their paths. Neither may exist yet.

    Args:
        name: Of the model. It may start with a folder, as in "models/my-model".
        language: "r" or "python".
    """
    if language.lower() not in _LANGUAGES:
        raise UsageError(f'There is no starter in "{language}". {choices(language, _LANGUAGES)}')
    program, ending = _LANGUAGES[language.lower()]

    folder, model = Path(name).parent, Path(name).name.removesuffix(".toml")
    if not re.fullmatch(r"\w[\w.+-]*", model):
        raise UsageError(f'A model cannot be called "{model}". Use letters, digits and dashes.')
    check_name_is_free(model)

    # The suffix keeps a model called "csv" from hiding Python's own module of that name.
    model_file, script = folder / f"{model}.toml", folder / f"{model}-fit{ending}"
    for path in (model_file, script):
        if path.exists():
            raise UsageError(f"{path} exists, and was left as it is. Choose another name.")

    starters = files("analysis.outside.scripts") / "starters"
    template = (starters / "model.toml").read_text(encoding="utf-8")
    texts = [
        template.format(name=model, program=program, script=script.name),
        (starters / f"fit{ending}.txt").read_text(encoding="utf-8"),
    ]
    with whole_files([model_file, script]) as drafts:
        for draft, text in zip(drafts, texts, strict=True):
            draft.write_text(text, encoding="utf-8")
    return [model_file, script]
