"""A load's account of its files: every row is used, or left out for a reason that is counted."""

from collections import Counter
from dataclasses import dataclass, field


@dataclass
class Ledger:
    """Each stage enters here what it reads and what it leaves out.

    A row is one of the file's own, under its header. Where a stage makes several rows of one, as
    from a cross-table, it is those that are counted.

    Attributes:
        read: How many rows the files have.
        left_out: How many of them were not used, by reason, such as "total row" or "repeat".
        columns_left_out: The file, the header and the reason, for each column that is not stored.
    """

    read: int = 0
    left_out: Counter[str] = field(default_factory=Counter)
    columns_left_out: list[tuple[str, str, str]] = field(default_factory=list)

    def leave_out(self, rows: int, reason: str) -> None:
        """Enter so many `rows` as not used, for this `reason`."""
        if rows:
            self.left_out[reason] += rows

    def leave_out_column(self, file: str, header: str, reason: str) -> None:
        """Enter a `file`'s column with this `header` as not stored, for this `reason`."""
        self.columns_left_out.append((file, header, reason))
