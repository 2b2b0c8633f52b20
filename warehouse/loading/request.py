"""What a load is asked to do, and its account of what it did."""

import re
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from warehouse.errors import UsageError

SECOND_FILES = ("catches", "areas", "cv_file", "log_se_file")  # the options that name a file


def argument(name: str, value: str | None = None) -> str:
    """`name`, or `name`=`value`, as it is typed after an option: in quotes if it needs them."""
    text = name if value is None else f"{name}={value}"
    if re.fullmatch(r"[\w+=.-]+", text):
        return text
    if re.search(r'["$`\\!]', text):
        return shlex.quote(text)
    return f'"{text}"'


def _codes(given: Sequence[object] | float) -> list[str]:
    codes = [given] if isinstance(given, str | int | float) else given
    return [str(code).strip().lower() for code in codes]


@dataclass(frozen=True, kw_only=True)
class LoadOptions:
    """The options of `chokka load`.

    Attributes:
        stock: Whose data these are.
        fleet: The fleet that they come from. By default it has the stock's name.
        map: The header of a field's column, by field. An empty header leaves the field out.
        unit: The unit of a field's column, by field. It wins over the header and the default.
        set: One value for every row, by field, for a column that the file lacks.
        catch: The header of a stock's catch, by stock.
        sum: Add up the rows that share a key, such as the months of a year.
        where: Conditions such as "area=north" or "area!=north". Other rows are left out.
        across: The field of which the other number columns' headers are values, such as "fleet".
        drop: The headers of columns to read the file without.
        no_header: The first row is data, and the columns are called 1, 2 and so on.
        catches: For drags, a file of their catches, with a row for each drag and stock.
        areas: For acoustic transects, a file of the strata's areas.
        cv_file: For indices, a file of their CVs, in the same layout.
        log_se_file: For indices, a file of their standard errors on the log scale.
        species: For a DATRAS file, the species code of each stock.
        zero: Codes that mean zero.
        date_format: "dmy", "mdy", "ymd", "excel", or a pattern such as "%d/%m/%Y".
        decimal: The decimal mark, "point" or "comma".
        missing: Codes that mean an unknown value, such as -9.
        sheet: The name or number of a workbook's sheet.
        encoding: Of a text file.
        replace: The files stand for the years that they cover, and other rows there are retired.
        append: Rows without a key are further records, even where rows are held for their dates.
        skip_bad_rows: Load the rest, and keep the bad rows in `rejected_rows`.
        dry_run: Report what would be done, and write nothing.
        simulated: Mark the rows, and every run that reads them, as simulated.
        note: Kept with the data version.
        recipe: Give this load as a step of a recipe, in the result's `recipe`.
    """

    stock: str | None = None
    fleet: str | None = None
    map: Mapping[str, str] = field(default_factory=dict)
    unit: Mapping[str, str] = field(default_factory=dict)
    set: Mapping[str, object] = field(default_factory=dict)
    catch: Mapping[str, str] = field(default_factory=dict)
    sum: bool = False
    where: Sequence[str] = ()
    across: str | None = None
    drop: Sequence[str] = ()
    no_header: bool = False
    catches: Any = None  # a path or a DataFrame, as are the next three
    areas: Any = None
    cv_file: Any = None
    log_se_file: Any = None
    species: Mapping[str, object] = field(default_factory=dict)
    zero: Sequence[object] = ()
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
    recipe: bool = False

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
        """`missing` as lower-case text, whether it was given as one code or several."""
        return _codes(self.missing)

    @property
    def zero_codes(self) -> list[str]:
        """`zero` in the same form."""
        return _codes(self.zero)

    def given(self) -> dict[str, Any]:
        """The options that differ from their defaults."""
        given = {}
        for name, value in vars(self).items():
            if hasattr(value, "columns"):  # a second file that is a DataFrame
                given[name] = value.attrs.get("name", "DataFrame")
                continue
            is_number = type(value) is int  # 0 is a value, where False is a default
            if (value or is_number) and name != "recipe":
                given[name] = value
        return given


@dataclass
class LoadResult:
    """What a load or a revert did or, in a dry run, would do.

    Attributes:
        kind: The kind of data.
        version: The new data version or, if none was made, the one that stands.
        changed: Whether a new version was made.
        dry_run: Whether this was only a trial.
        simulated: Whether any of the rows are simulated.
        added: The number of rows that are new or corrected.
        retired: The number of held rows that were corrected or removed.
        unchanged: The number of rows that were held already.
        rejected: The number of bad rows that were left out.
        files: The names of the files.
        columns: For each column read, its `file`, `column`, `field`, and what it was `read_as`.
        moved: For each total that a correction moved, what it is `of`, its `year`, its value
            `before` and `after`, and their `unit`.
        notes: What was assumed or left out.
        warnings: What the user should check.
        rows: How many of the files' rows were `read` and `used`, and those `left_out` by reason.
        amounts: The same for each sum, with the column that it is `of`, such as "catch_t".
        columns_left_out: For each column that is not stored, its `file`, `column` and `reason`.
        recipe: The TOML of a recipe's step that does this load, if that was asked for.
    """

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
    columns: list[dict[str, str]] = field(default_factory=list)
    moved: list[dict[str, Any]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    rows: dict[str, Any] = field(default_factory=lambda: {"read": 0, "used": 0, "left_out": {}})
    amounts: list[dict[str, Any]] = field(default_factory=list)
    columns_left_out: list[dict[str, str]] = field(default_factory=list)
    recipe: str | None = None

    def note(self, message: str) -> None:
        """Add `message` to the notes, unless it is there already."""
        if message not in self.notes:
            self.notes.append(message)

    def warn(self, message: str) -> None:
        """Add `message` to the warnings, unless it is there already."""
        if message not in self.warnings:
            self.warnings.append(message)

    def ledger(self) -> dict[str, Any]:
        """What became of each row and column, as the history keeps it."""
        names = ("rows", "amounts", "columns", "columns_left_out", "notes", "warnings")
        return {name: getattr(self, name) for name in names}

    def to_dict(self) -> dict[str, Any]:
        """The result as plain values, as `--json` prints it."""
        return asdict(self)
