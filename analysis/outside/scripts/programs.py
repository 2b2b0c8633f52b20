"""Runs another program: with no shell, no database credentials, and a limit on its time."""

import os
import re
import shutil
import signal
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from warehouse.errors import FitError

_CREDENTIAL_NAME = re.compile(r"^(CHOKKA_|PG)|PASSW|_PWD$|_PASS$|DATABASE_URL", re.IGNORECASE)
_CREDENTIAL_VALUE = re.compile(r"postgres(ql)?(\+\w+)?:/|password\s*=", re.IGNORECASE)

_running: set[subprocess.Popen[bytes]] = set()


def run_program(command: Sequence[str], folder: Path, log: Path, timeout: float) -> None:
    """Run a `command` in a `folder`, for up to `timeout` seconds, with all that it prints in `log`.

    Raises:
        FitError: If it cannot start, takes too long, or ends with a status other than 0.
    """
    program, *arguments = command
    with log.open("wb") as file:
        try:
            process = subprocess.Popen(
                [_find(program, folder), *arguments],
                cwd=folder,
                env=_environment(folder),
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=subprocess.STDOUT,
                start_new_session=True,  # so that whatever it starts can be stopped with it
            )
        except (OSError, ValueError) as error:
            cause = getattr(error, "strerror", None) or error
            raise FitError(
                f"{program} could not be started: {cause}. Begin `command` with the program that "
                'runs the script, as in ["Rscript", "fit.R"].'
            ) from None

    _running.add(process)
    try:
        status = process.wait(timeout)
    except subprocess.TimeoutExpired:
        raise FitError(
            f"{program} was stopped after {timeout:g} s. If it needs longer, raise `timeout` in "
            "the model file."
        ) from None
    finally:
        _stop(process)
        process.wait()
        _running.discard(process)

    if status < 0:
        raise FitError(f"{program} was ended by signal {-status}. It may have run out of memory.")
    if status > 0:
        raise FitError(f"{program} failed, with exit status {status}.")


def stop_programs() -> None:
    """Stop every program that this process is waiting for, as it is about to end."""
    for process in list(_running):
        _stop(process)


def _stop(process: subprocess.Popen[bytes]) -> None:
    if sys.platform == "win32":
        if process.poll() is None:
            subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True)
    else:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)


def _find(program: str, folder: Path) -> str:
    """One of the model's own files, or else a program on the PATH."""
    if (folder / program).is_file():
        return str(folder / program)
    if found := shutil.which(program):
        return os.path.abspath(found)
    if program in ("python", "python3"):
        return sys.executable
    raise FitError(
        f'There is no program "{program}" on the PATH. Install it, or give its full path in the '
        "model file."
    )


def _environment(folder: Path) -> dict[str, str]:
    kept = {}
    for name, value in os.environ.items():
        if not _CREDENTIAL_NAME.search(name) and not _CREDENTIAL_VALUE.search(value):
            kept[name] = value
    return kept | {
        "PWD": str(folder),
        "PGPASSFILE": str(folder / "no-passwords"),  # or libpq would read ~/.pgpass
        "PYTHONUNBUFFERED": "1",  # so that the log is whole when a script is stopped
        "PYTHONUTF8": "1",
    }
