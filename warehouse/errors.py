"""Errors meant for the user. Each message gives the place, the cause and the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches


class ChokkaError(Exception):
    """Base of every error that chokka raises on purpose."""


class UsageError(ChokkaError):
    """An option or setting is wrong, whatever the data."""


class DataError(ChokkaError):
    """A file cannot be loaded, or the stored data do not suit a model."""


class NotFoundError(ChokkaError):
    """No such stock, run, data version or file."""


class WarehouseError(ChokkaError):
    """The database cannot be opened, read or written."""


class QueryError(ChokkaError):
    """A query is not valid SQL, or does more than read."""


class FitError(ChokkaError):
    """A model could not produce a result."""


def listed(items: Iterable[object], most: int = 12) -> str:
    """The first `most` of the `items` joined for a message, with a count of any others."""
    texts = [str(item) for item in items]
    shown = ", ".join(texts[:most])
    if len(texts) <= most:
        return shown
    return f"{shown} and {len(texts) - most:,} more"


def counted(count: int, noun: str) -> str:
    """A `count` with its `noun`, as in "1 row" and "1,200 rows"."""
    plural = "" if count == 1 else "s"
    return f"{count:,} {noun}{plural}"


def choices(wanted: str, known: Iterable[str]) -> str:
    """What follows "there is no such thing": the nearest to `wanted`, and all that are `known`."""
    names = list(known)
    if not names:
        return "There are none yet."
    choose = f"Choose from: {listed(names, 30)}."
    nearest = get_close_matches(wanted, names, n=1)
    if nearest:
        return f'Did you mean "{nearest[0]}"? {choose}'
    return choose


def missing_extra(feature: str, extra: str, package: str) -> str:
    """The message for a `feature` that needs the `package` in one of chokka's `extra` installs."""
    return (
        f'{feature} needs the extra chokka[{extra}]. Install it with: pip install "{package}" '
        f'(or, in a checkout, pip install ".[{extra}]")'
    )
