"""How long work tells its caller where it is. The library never prints."""

from collections.abc import Callable

# Called with what is being done and the share of it that is finished, or None if that is unknown.
Progress = Callable[[str, float | None], None]


def silent(task: str, done: float | None) -> None:
    """Tell nobody what share of the `task` is `done`."""
