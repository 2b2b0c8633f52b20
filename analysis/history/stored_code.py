"""The code that is stored with a script's run: how two runs' differ, and leave to execute it."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import unified_diff

import sqlalchemy as sa

from analysis.contract.display import visible
from analysis.outside.scripts.declaration import Script, stored_script
from warehouse.errors import UsageError, counted
from warehouse.store.files import RunFile, with_contents
from warehouse.store.runs import Run

log = logging.getLogger("chokka")

_MOST_LINES_SHOWN = 300  # of each file


@dataclass(frozen=True)
class CodeDiff:
    """How one file differs between runs A and B.

    Attributes:
        file: Its name.
        change: "changed", "only in A" or "only in B".
        lines: A unified diff; none if the file is not text, or only its line endings differ.
    """

    file: str
    change: str
    lines: list[str]


def script_of(connection: sa.Connection, run: Run) -> Script | None:
    """The script that is stored with a `run`, read through the `connection`, if it has one."""
    if run.origin != "script":
        return None
    own = [file for file in run.files if file.defines_model]
    return stored_script(with_contents(connection, own))


def ask_leave(scripts: Sequence[tuple[Run, Script]], given: bool) -> None:
    """Show the stored `scripts`, each with its run, or refuse unless leave is `given`."""
    if not scripts:
        return
    if not given:
        lines = ["This would execute code that is stored in the warehouse, with your rights:"]
        lines += [f"  {_who_and_what(run, script)}" for run, script in scripts]
        lines.append(
            f"`chokka export {scripts[0][0].id} -o FOLDER` writes a run's files for you to read. "
            "If you trust them, add --run-stored-code."
        )
        raise UsageError("\n".join(lines))

    lines = ["This stored code will now be executed:"]
    shown: set[RunFile] = set()
    for run, script in scripts:
        lines.append(_who_and_what(run, script))
        for file in script.code:
            if file not in shown:
                lines += _listing(file, run)
                shown.add(file)
    log.warning(visible("\n".join(lines)))


def _who_and_what(run: Run, script: Script) -> str:
    commands = [script.declared.version, script.declared.command]
    typed = ", then ".join(" ".join(command) for command in commands if command)
    return f"{run.label}, stored by {run.run_by} on {run.started_at:%Y-%m-%d}: {typed}"


def _listing(file: RunFile, run: Run) -> list[str]:
    lines = _lines_of(file)
    heading = f"  {file.name}, {counted(file.size, 'byte')}"
    if lines is None:
        return [f"{heading}, not text"]
    listing = [heading, *(f"    | {line}" for line in lines[:_MOST_LINES_SHOWN])]
    if len(lines) > _MOST_LINES_SHOWN:
        more = counted(len(lines) - _MOST_LINES_SHOWN, "more line")
        listing.append(f"    and {more}, which `chokka export {run.id} -o FOLDER` writes")
    return listing


def _lines_of(file: RunFile | None) -> list[str] | None:
    """None if the file is not text."""
    content = (file and file.content) or b""
    if b"\0" in content:
        return None
    return content.decode("utf-8-sig", errors="backslashreplace").splitlines()


def code_differences(a: Script | None, b: Script | None) -> list[CodeDiff]:
    """Each file that differs between scripts `a` and `b`; none unless both runs have one."""
    if a is None or b is None:
        return []
    in_a = {file.name: file for file in a.code}
    in_b = {file.name: file for file in b.code}
    pairs = [(name, in_a.get(name), in_b.get(name)) for name in in_a | in_b]

    found = []
    for name, old, new in [(b.model_file.name, a.model_file, b.model_file), *pairs]:
        if old and new and old.sha256 == new.sha256:
            continue
        change = "changed" if old and new else f"only in {'A' if old else 'B'}"
        old_lines, new_lines = _lines_of(old), _lines_of(new)
        lines = []
        if old_lines is not None and new_lines is not None:
            lines = list(unified_diff(old_lines, new_lines, f"A/{name}", f"B/{name}", lineterm=""))
        found.append(CodeDiff(name, change, lines))
    return found
