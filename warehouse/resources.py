"""Folders that ship with the code: inside this package in a wheel, beside it in a checkout."""

from pathlib import Path


def resource(name: str) -> Path:
    """The folder of this `name`: "migrations" or "seed"."""
    package = Path(__file__).resolve().parent
    if (package / name).is_dir():
        return package / name
    return package.parent / name
