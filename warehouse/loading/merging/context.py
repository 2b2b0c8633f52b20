"""What every step of a merge is told about its load."""

from collections.abc import Callable
from dataclasses import dataclass

import sqlalchemy as sa

from warehouse.engine.portable import fold
from warehouse.engine.relations import Scratch
from warehouse.kinds.fields import Kind
from warehouse.loading.ledger import Ledger
from warehouse.loading.request import LoadOptions, LoadResult


class Names:
    """Stocks or fleets. Each keeps the spelling under which it was first loaded.

    Attributes:
        table: Where the warehouse lists them.
        used: Those that this load has rows for, in the order met.
        new: Those of `used` that the warehouse does not have yet.
    """

    def __init__(self, connection: sa.Connection, table: sa.Table) -> None:
        self.table = table
        self.used: list[str] = []
        self.new: list[str] = []
        held = connection.scalars(sa.select(table.c.name))
        self._spellings = {fold(name): name for name in held}

    @property
    def known(self) -> list[str]:
        """Those that are held, and those that are new."""
        return list(self._spellings.values())

    def spelling(self, name: str) -> str:
        """`name` as it was first spelled."""
        return self._spellings.get(fold(name), name)

    def use(self, name: str) -> str:
        """Record that the load has rows for `name`, and return the spelling to store."""
        name = name.strip()
        if fold(name) not in self._spellings:
            self._spellings[fold(name)] = name
            self.new.append(name)
        name = self.spelling(name)
        if name not in self.used:
            self.used.append(name)
        return name


@dataclass(frozen=True)
class Load:
    """A load in progress. It holds no rows: the steps pass those to each other.

    Attributes:
        kind: What is being loaded.
        options: What the user asked for.
        result: Gathers the notes and warnings for the user.
        scratch: Where the steps make their relations.
        stocks: The stocks that it names.
        fleets: The fleets that it names.
        sha256: Gives the hashes of its files, as `data_versions` records them.
        ledger: Gains the rows and columns that are left out.
        rejects: Queries for the rows of `rejected_rows`, less their version.
        all_new: Its rows, though they have no key, are known to be none of those that are held.
    """

    kind: Kind
    options: LoadOptions
    result: LoadResult
    scratch: Scratch
    stocks: Names
    fleets: Names
    sha256: Callable[[], str]
    ledger: Ledger
    rejects: list[str]
    all_new: bool = False

    @property
    def undo(self) -> str:
        """How to take it back, for a warning."""
        if self.options.dry_run:
            return "do not load it so"
        return f"undo this with `chokka revert {self.result.version + 1}`"

    def unlist_column(self, header: str, reason: str) -> None:
        """Enter the column `header` as left out for a `reason`, and no longer as read."""
        for entry in self.result.columns:
            if entry["column"] == header:
                self.ledger.leave_out_column(entry["file"], header, reason)
        self.result.columns = [entry for entry in self.result.columns if entry["column"] != header]
