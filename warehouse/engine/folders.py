"""Temporary folders that a kill does not leave for ever, and files that are replaced only whole.

A folder's owner keeps a file in it locked. The system lets go of that lock however the owner ends,
so a later command can tell which folders are abandoned.

`tempfile` is not used to make them. On Windows its folders admit only their owner, as does any
file moved out of them (cpython#118486), and it can spin where it may not write (cpython#66305).
"""

from __future__ import annotations

import os
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import BinaryIO

import duckdb

from warehouse.engine.failures import is_disk_full
from warehouse.engine.waiting import uninterrupted
from warehouse.errors import ChokkaError

_DRAFTS = ".chokka-"
_SCRATCH = "chokka-scratch-"
_LOCK = "in-use"
_SECONDS_TO_LOCK = 60  # a folder with no lock is left this long, as its owner may be about to lock

_ours: set[str] = set()  # the names of the folders that this process is using


def draft_folder(parent: Path) -> AbstractContextManager[Path]:
    """A temporary folder in `parent`, whose files get the permissions that they would get there."""
    parent.mkdir(parents=True, exist_ok=True)
    clear_abandoned_drafts(parent)
    return _temporary_folder(parent, _DRAFTS, mode=0o777)


def scratch_folder() -> AbstractContextManager[Path]:
    """A private temporary folder, where the system keeps such things."""
    parent = Path(tempfile.gettempdir())
    _clear_abandoned_scratch(parent)
    return _temporary_folder(parent, _SCRATCH, mode=0o700)


def clear_abandoned_drafts(parent: Path) -> None:
    """Remove the draft folders that killed commands have left in `parent`."""
    for folder in _abandoned(parent, _DRAFTS):
        with suppress(OSError):
            names = os.listdir(folder)
            if all(name == _LOCK or name.startswith("draft") for name in names):
                shutil.rmtree(folder)


@contextmanager
def whole_files(paths: Sequence[Path]) -> Iterator[list[Path]]:
    """A draft to write for each of some `paths` in one folder. All replace them, or none does."""
    targets = [path.resolve() for path in paths]  # a link stays, and what it points to is replaced
    try:
        with ExitStack() as stack:
            parents = {target.parent for target in targets}
            folders = {parent: stack.enter_context(draft_folder(parent)) for parent in parents}
            drafts = [folders[target.parent] / f"draft-{target.name}" for target in targets]
            yield drafts
            for draft, target in zip(drafts, targets, strict=True):
                _flush(draft)
                if target.exists():
                    target.open("r+b").close()  # fails if it is read-only, or open in Excel
                    copy_permissions(target, draft)
            with uninterrupted():
                for draft, target in zip(drafts, targets, strict=True):
                    draft.replace(target)
    except (OSError, duckdb.IOException) as error:
        place = paths[0] if len(paths) == 1 else paths[0].parent
        raise ChokkaError(_not_written(place, error)) from error


def copy_permissions(original: Path, draft: Path) -> None:
    """Let those who can use the `original` use the `draft` that is to replace it."""
    status = original.stat()
    if sys.platform != "win32":
        with suppress(OSError):
            os.chown(draft, -1, status.st_gid)
            os.chown(draft, status.st_uid, -1)  # only an administrator may
    with suppress(OSError):  # some file systems have no permissions
        shutil.copymode(original, draft)


def _flush(path: Path) -> None:
    """A network share may not say that it is full until this."""
    with path.open("r+b") as file:
        os.fsync(file.fileno())


def _not_written(place: Path, error: Exception) -> str:
    if is_disk_full(error):
        return (
            f"The disk is full, so {place} was left as it was. "
            "Free some space there and in the temporary folder, then try again."
        )
    cause = getattr(error, "strerror", None) or error
    return (
        f"{place} could not be written: {cause}. "
        "Close it in any other program, or name another place with -o."
    )


@contextmanager
def _temporary_folder(parent: Path, prefix: str, mode: int) -> Iterator[Path]:
    folder = parent / f"{prefix}{os.urandom(6).hex()}"
    _ours.add(folder.name)
    try:
        folder.mkdir(mode)
        with (folder / _LOCK).open("wb", buffering=0) as file:
            with suppress(OSError):  # without locks, nobody can take it for abandoned either
                _lock(file)
            file.write(b"\n")  # shows that the lock has been taken
            yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)
        _ours.discard(folder.name)


def _lock(file: BinaryIO) -> None:
    """Lock an open `file` until it is closed, or raise OSError."""
    if sys.platform == "win32":
        import msvcrt

        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)


@cache  # once is enough for a process
def _clear_abandoned_scratch(parent: Path) -> None:
    for folder in _abandoned(parent, _SCRATCH):
        shutil.rmtree(folder, ignore_errors=True)


def _abandoned(parent: Path, prefix: str) -> list[Path]:
    try:
        names = os.listdir(parent)
    except OSError:
        return []
    pattern = re.compile(re.escape(prefix) + "[a-z0-9_]{8,12}")
    folders = [parent / name for name in names if pattern.fullmatch(name) and name not in _ours]
    return [folder for folder in folders if _is_abandoned(folder)]


def _is_abandoned(folder: Path) -> bool:
    lock = folder / _LOCK
    try:
        if not lock.is_file() or lock.stat().st_size == 0:
            return time.time() - folder.stat().st_mtime > _SECONDS_TO_LOCK
        with lock.open("r+b") as file:
            _lock(file)
    except OSError:
        return False
    return True
