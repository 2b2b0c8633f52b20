"""The versions of the software that a result can depend on."""

import platform
from functools import cache
from importlib import metadata

_PACKAGES = ("chokka", "numpy", "scipy", "pandas", "duckdb", "sqlalchemy", "pydantic")


@cache
def package_versions() -> dict[str, str]:
    """The installed version of Python and of each package, as every run records them."""
    versions = {"python": platform.python_version()}
    for name in _PACKAGES:
        try:
            versions[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            versions[name] = "not installed"
    return versions
