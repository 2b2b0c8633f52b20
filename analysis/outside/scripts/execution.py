"""The way of a script: lay out a fresh folder, run the command there, and collect what it left."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.contract.result import Result
from analysis.outside.scripts.declaration import Script, check_stays_inside
from analysis.outside.scripts.inputs import ScriptInputs, settings_files
from analysis.outside.scripts.outputs import Tables, read_tables
from analysis.outside.scripts.programs import run_program
from warehouse.engine.folders import scratch_folder
from warehouse.errors import FitError, UsageError, listed
from warehouse.store.files import RunFile
from warehouse.store.runs import RESULT_TABLES

MOST_OUTPUT_BYTES = 50_000_000  # in all of a run's other outputs
MOST_OUTPUTS = 1_000
MOST_LOG_BYTES = 1_000_000  # the end is kept

_VERSION_SECONDS = 60
_MOST_VERSION_CHARACTERS = 2_000
_LINES_IN_AN_ERROR = 12
_CHARACTERS_IN_AN_ERROR = 2_000


@dataclass
class Outcome:
    """What came of running a script.

    Attributes:
        tables: Its results; None if it failed.
        error: Why it failed.
        version: What its `version` command printed.
        files: Its log and its other outputs.
        doubts: A warning for each of chokka's own checks that it does not pass, by name.
    """

    tables: Tables | None = None
    error: str | None = None
    version: str | None = None
    files: list[RunFile] = field(default_factory=list)
    doubts: dict[str, str] = field(default_factory=dict)

    def results(self, added: Result) -> Tables | Result:
        """The script's tables, with the checks that chokka has `added` after its own."""
        if self.tables is None:
            return Result()
        checks = pd.concat([self.tables.checks, added.checks], ignore_index=True)
        return replace(self.tables, checks=checks)


def execute(script: Script, inputs: ScriptInputs, settings: dict[str, Any], seed: int) -> Outcome:
    """Run a `script` on its `inputs`, with these `settings` and this `seed`."""
    declared = script.declared
    outcome = Outcome()
    with scratch_folder() as scratch:
        folder, log = scratch / "run", scratch / "log.txt"
        given = inputs.files | settings_files(settings, inputs.stock, seed)
        _lay_out(folder, script, given)
        try:
            if declared.version:
                outcome.version = _version(declared.version, folder, log)
            try:
                run_program(declared.command, folder, log, declared.timeout)
            except FitError as failure:
                raise FitError(_with_end_of_log(str(failure), log)) from None
            outcome.tables = read_tables(folder / "output")
        except FitError as failure:
            outcome.error = str(failure)

        outcome.files.append(RunFile.of("log", "log.txt", _end_of(log)))
        _keep_outputs(folder / "output", outcome)
    _note_doubts(script, inputs, outcome)
    return outcome


def _lay_out(folder: Path, script: Script, inputs: Mapping[str, bytes]) -> None:
    (folder / "output").mkdir(parents=True)
    for name, content in inputs.items():
        _write(folder / "input" / name, content)
    for file in script.code:
        _write(folder / file.name, file.content or b"")
        (folder / file.name).chmod(0o700)  # any of them may be the program


def _write(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content)


def _version(command: list[str], folder: Path, log: Path) -> str:
    try:
        run_program(command, folder, log, _VERSION_SECONDS)
    except FitError as failure:
        raise FitError(_with_end_of_log(f"In the command for `version`: {failure}", log)) from None
    return _printed(log)[:_MOST_VERSION_CHARACTERS]


def _end_of(log: Path) -> bytes:
    with log.open("rb") as file:
        size = file.seek(0, os.SEEK_END)
        left_out = max(size - MOST_LOG_BYTES, 0)
        file.seek(left_out)
        notice = f"[The first {left_out:,} bytes are left out.]\n" if left_out else ""
        return notice.encode() + file.read()


def _printed(log: Path) -> str:
    return _end_of(log).decode(errors="replace").replace("\0", "").strip()


def _with_end_of_log(message: str, log: Path) -> str:
    lines = _printed(log)[-_CHARACTERS_IN_AN_ERROR:].splitlines()[-_LINES_IN_AN_ERROR:]
    if not lines:
        return message
    return "\n".join([f"{message} Its log ends:", *(f"  {line}" for line in lines)])


def _keep_outputs(folder: Path, outcome: Outcome) -> None:
    """Keep the smallest first, so that one large file does not cost the rest."""
    # A table that could not be read is kept, as the error points into it.
    tables = [f"{part}.csv" for part in RESULT_TABLES] if outcome.tables else []
    sizes = {}
    left_out = []
    for path in sorted(folder.rglob("*")):
        name = path.relative_to(folder).as_posix()
        if name in tables or (path.is_dir() and not path.is_symlink()):
            continue
        if _can_be_kept(path, name, folder):
            sizes[name] = path.stat().st_size
        else:
            left_out.append(ascii(name))

    room = MOST_OUTPUT_BYTES
    kept: list[str] = []
    for name in sorted(sizes, key=sizes.__getitem__):
        if sizes[name] <= room and len(kept) < MOST_OUTPUTS:
            room -= sizes[name]
            kept.append(name)
        else:
            left_out.append(name)
    for name in sorted(kept):
        outcome.files.append(RunFile.of("output", name, (folder / name).read_bytes()))
    if left_out:
        outcome.doubts["outputs"] = (
            f"These were not stored: {listed(left_out, 5)}. A run keeps up to {MOST_OUTPUTS:,} "
            f"files of {MOST_OUTPUT_BYTES / 1e6:g} MB in all, with plain names and no links. "
            "Write fewer or smaller ones."
        )


def _can_be_kept(path: Path, name: str, folder: Path) -> bool:
    try:
        check_stays_inside(name)
        name.encode()
    except (UsageError, UnicodeError):
        return False
    is_linked = path.resolve() != folder.parent.resolve() / folder.name / name
    return path.is_file() and not is_linked and os.access(path, os.R_OK)


def _note_doubts(script: Script, inputs: ScriptInputs, outcome: Outcome) -> None:
    if inputs.empty_views:
        doubt = (
            f"{inputs.stock} has no {listed(inputs.empty_views)}, so the script got a header and "
            "no rows. Load them, or take them out of `reads`."
        )
        outcome.doubts["inputs"] = doubt
        if outcome.error:
            outcome.error = f"{doubt} {outcome.error}"
    if outcome.tables:
        given = outcome.tables.estimates["value"].dropna().index
        if absent := [name for name in script.declared.headline if name not in given]:
            outcome.doubts["headline"] = (
                f"The script gave no finite value for {listed(absent)}. Look at its log, or "
                f"correct `headline`, minding capitals. It gave: {listed(given) or 'none'}."
            )
