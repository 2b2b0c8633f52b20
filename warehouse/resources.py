"""Folders that ship with the code: inside this package in a wheel, beside it in a checkout."""

from pathlib import Path


def resource(name: str) -> Path:
    package = Path(__file__).resolve().parent
    return package / name if (package / name).is_dir() else package.parent / name
