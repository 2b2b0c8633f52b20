"""What a load is asked to do, and its account of what it did."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from warehouse.errors import UsageError


@dataclass(frozen=True, kw_only=True)
class LoadOptions:
    stock: str | None = None
    fleet: str | None = None
    map: Mapping[str, str] = field(default_factory=dict)
    unit: Mapping[str, str] = field(default_factory=dict)
    set: Mapping[str, object] = field(default_factory=dict)
    catch: Mapping[str, str] = field(default_factory=dict)
    date_format: str | None = None
    decimal: str | None = None
    missing: Sequence[object] = ()
    sheet: str | int | None = None
    encoding: str | None = None
    replace: bool = False
    append: bool = False
    skip_bad_rows: bool = False
    dry_run: bool = False
    simulated: bool = False
    note: str | None = None

    def __post_init__(self) -> None:
        if self.replace and self.append:
            raise UsageError("--replace and --append ask for opposite things. Give one of them.")
        if self.decimal not in (None, "point", "comma", ".", ","):
            raise UsageError(f'--decimal is "point" or "comma", not "{self.decimal}".')
        for name in ("map", "unit", "set", "catch"):
            if not isinstance(getattr(self, name), Mapping):
                raise UsageError(f'`{name}` takes pairs, such as {{"catch": "..."}}.')
        for owner in (self.stock, self.fleet, *self.catch):
            if owner is not None and not str(owner).strip():
                raise UsageError("A stock or fleet cannot have a blank name.")

    @property
    def missing_codes(self) -> list[str]:
        codes = [self.missing] if isinstance(self.missing, str | int | float) else self.missing
        return [str(code).strip().lower() for code in codes]

    def given(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        return {name: value for name, value in asdict(self).items() if value or type(value) is int}


@dataclass
class LoadResult:
    """`version` is the new data version or, where `changed` is false or in a dry run, the one that stands."""

    kind: str
    version: int = 0
    changed: bool = False
    dry_run: bool = False
    simulated: bool = False
    added: int = 0
    retired: int = 0
    unchanged: int = 0
    rejected: int = 0
    files: list[str] = field(default_factory=list)
    columns: list[dict[str, str]] = field(default_factory=list)  # file, column, field, read_as
    moved: list[dict[str, Any]] = field(default_factory=list)  # of, year, before, after, unit
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def warn(self, message: str) -> None:
        if message not in self.warnings:
            self.warnings.append(message)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)
