"""A load's account of its files: every row is used, or left out for a reason that is counted.

The same goes for what the rows add up to, such as their catch. `Ledger.close` checks both, and
nothing is stored unless they balance.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from warehouse.engine.scratch import Duck
from warehouse.errors import DataError
from warehouse.kinds.fields import Kind

# Sums that are taken in different orders agree to within this share.
ROUNDING = 1e-9

# A logbook with a column for each stock has its catches in catch_0, number_0, catch_1 and so on.
_OF_EACH_STOCK = {"catch_kg": r"catch_\d+", "catch_number": r"number_\d+"}


@dataclass(frozen=True)
class Tally:
    """A number of the files' `rows`, and the sum of each of their `amounts`, such as "catch_t"."""

    rows: int
    amounts: dict[str, float] = field(default_factory=dict)

    def less(self, other: "Tally") -> "Tally":
        """What this has and the `other` lacks."""
        amounts = {name: total - other.amounts[name] for name, total in self.amounts.items()}
        return Tally(self.rows - other.rows, amounts)


def amount_columns(kind: Kind, columns: Iterable[str]) -> dict[str, list[str]]:
    """Those of some staged or incoming `columns` that hold each of a `kind`'s amounts."""
    found: dict[str, list[str]] = {}
    for column in sorted(columns):
        for amount in kind.amounts:
            if column == amount or re.fullmatch(_OF_EACH_STOCK.get(amount, ""), column):
                found.setdefault(amount, []).append(column)
    return found


def tally(
    database: Duck, relation: object, amounts: dict[str, list[str]], rows: str = "count(*)"
) -> Tally:
    """Add up a `relation`, in which `amounts` gives the columns and `rows` counts the files' rows.

    A number that no row may have, such as a code of -9, counts as nothing.
    """
    sums = []
    for columns in amounts.values():
        each = [f'coalesce(sum(if("{c}" BETWEEN 0 AND 1e100, "{c}", 0)), 0)' for c in columns]
        sums.append(" + ".join(each))
    query = f"SELECT {', '.join([rows, *sums])} FROM {relation}"
    [(count, *totals)] = database.execute(query).fetchall()
    return Tally(count or 0, dict(zip(amounts, map(float, totals), strict=True)))


@dataclass
class Ledger:
    """Each stage enters here what it reads and what it leaves out.

    A row is one of the file's own, under its header. Where a stage makes several rows of one, as
    from a cross-table, it is those that are counted.

    Attributes:
        read: How many rows the files have.
        left_out: How many of them were not used, by reason, such as "total row" or "repeat".
        columns_left_out: The file, the header and the reason, for each column that is not stored.
        amounts_read: The sum of each amount over the rows that were parsed.
        amounts_left_out: How much of each was in the rows that were then left out, by reason.
    """

    read: int = 0
    left_out: dict[str, int] = field(default_factory=dict)
    columns_left_out: list[tuple[str, str, str]] = field(default_factory=list)
    amounts_read: dict[str, float] = field(default_factory=lambda: defaultdict(float))
    amounts_left_out: dict[str, dict[str, float]] = field(default_factory=dict)

    def enter(self, parsed: Tally) -> None:
        """Enter some `parsed` rows as read."""
        self.read += parsed.rows
        for name, total in parsed.amounts.items():
            self.amounts_read[name] += total

    def leave_out(self, rows: int, reason: str) -> None:
        """Enter so many `rows` as not used, for this `reason`."""
        if rows:
            self.left_out[reason] = self.left_out.get(reason, 0) + rows

    def set_aside(self, parsed: Tally, reason: str) -> None:
        """Enter some `parsed` rows, and their amounts, as not used for this `reason`."""
        if not parsed.rows:
            return
        self.leave_out(parsed.rows, reason)
        for name, total in parsed.amounts.items():
            if total > ROUNDING * self.amounts_read[name]:
                by_reason = self.amounts_left_out.setdefault(name, {})
                by_reason[reason] = by_reason.get(reason, 0) + total

    def leave_out_column(self, file: str, header: str, reason: str) -> None:
        """Enter a `file`'s column with this `header` as not stored, for this `reason`."""
        if not any(entry[:2] == (file, header) for entry in self.columns_left_out):
            self.columns_left_out.append((file, header, reason))

    def close(self, used: Tally) -> dict[str, Any]:
        """The account as plain values, given what a load's plan has `used`.

        Raises:
            DataError: What was used and what was left out do not come to what was read.
        """
        left_out = sum(self.left_out.values())
        if used.rows + left_out != self.read:
            raise _out_of_balance("rows", self.read, used.rows, left_out)

        amounts = []
        for name, read in self.amounts_read.items():
            by_reason = self.amounts_left_out.get(name, {})
            kept, lost = used.amounts.get(name, 0.0), sum(by_reason.values())
            if not math.isclose(kept + lost, read, rel_tol=100 * ROUNDING):
                raise _out_of_balance(name, read, kept, lost)
            if read:
                lost_by_reason = {reason: _tidy(total) for reason, total in by_reason.items()}
                entry = {"read": _tidy(read), "used": _tidy(kept), "left_out": lost_by_reason}
                amounts.append({"of": name, **entry})

        names = ("file", "column", "reason")
        return {
            "rows": {"read": self.read, "used": used.rows, "left_out": dict(self.left_out)},
            "amounts": amounts,
            "columns_left_out": [dict(zip(names, c, strict=True)) for c in self.columns_left_out],
        }


def _tidy(total: float) -> float:
    """A sum without its last digits, which depend on the order of adding."""
    return float(f"{total:.12g}")


def _out_of_balance(what: str, read: float, used: float, left_out: float) -> DataError:
    return DataError(
        f"The load does not add up, so nothing was loaded: of {what}, {read:,.12g} were read, "
        f"{used:,.12g} used and {left_out:,.12g} left out. The fault is chokka's and not the "
        "file's. Please report it, with the file's header and the command."
    )
