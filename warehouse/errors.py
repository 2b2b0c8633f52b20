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


class FitError(ChokkaError):
    """A model could not produce a result."""


def listed(items: Iterable[object], most: int = 12) -> str:
    """Items joined for a message, with a count in place of a long tail."""
    texts = [str(item) for item in items]
    shown = ", ".join(texts[:most])
    return shown if len(texts) <= most else f"{shown} and {len(texts) - most:,} more"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def choices(wanted: str, known: Iterable[str]) -> str:
    """The sentences that follow "there is no such thing": the nearest match, and what there is."""
    names = list(known)
    nearest = get_close_matches(wanted, names, n=1)
    hint = f'Did you mean "{nearest[0]}"? ' if nearest else ""
    return f"{hint}Choose from: {listed(names, 30)}." if names else "There are none yet."


def missing_extra(feature: str, extra: str, package: str) -> str:
    return (
        f'{feature} needs the extra chokka[{extra}]. Install it with: pip install "{package}" '
        f'(or, in a checkout, pip install ".[{extra}]")'
    )
