"""Real chokka processes."""

import subprocess
import sys
import time
from pathlib import Path

CHOKKA = [sys.executable, str(Path(__file__).parent.parent / "cli.py")]


def start(db, *arguments, **options):
    """Start chokka with these `arguments` on the warehouse `db`. The `options` are Popen's."""
    command = [*CHOKKA, "--db", str(db), *map(str, arguments)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options
    )


def wait_for(condition, seconds=120):
    """Call `condition` until its value is true, and return that. Fail after so many `seconds`."""
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "the condition was never met"
        time.sleep(0.005)
    return found


def write_drags(path, rows, catch):
    """Write a logbook of so many `rows` to `path`, each with the same `catch` in kg."""
    lines = (f"{n},V{n % 50},{1990 + n % 20}-03-04,{1 + n % 7},{catch}\n" for n in range(rows))
    Path(path).write_text("drag_id,vessel,date,effort,catch\n" + "".join(lines))
    return path
