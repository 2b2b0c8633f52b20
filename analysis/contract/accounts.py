"""A model's account of its inputs: all that it read was used, or left out for a counted reason."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from math import fsum, isclose
from typing import TYPE_CHECKING, Any

from warehouse.errors import FitError, listed

if TYPE_CHECKING:
    from analysis.contract.result import Result

SERIES = "account"  # its scenario is what is counted, and its label "read", "used" or a reason


@dataclass(frozen=True)
class Account:
    """What became of one input. Count each part from the data, and none by subtraction.

    Attributes:
        of: What is counted, such as "catch" or "drags".
        read: How much the model was given.
        used: How much of that went into its results.
        left_out: How much did not, by reason. An unknown value is a reason of its own.
        unit: Of the amounts; none for a count of records.
    """

    of: str
    read: float
    used: float
    left_out: Mapping[str, float] = field(default_factory=dict)
    unit: str = ""


def add_accounts(result: Result, *accounts: Account) -> None:
    """Store `accounts` in a `result`. One that does not add up stops the fit."""
    for account in accounts:
        left_out = {reason: amount for reason, amount in account.left_out.items() if amount}
        explained = account.used + fsum(left_out.values())
        if not isclose(explained, account.read, rel_tol=1e-9):
            raise FitError(
                f"The fit read {account.read:,.10g} of {account.of}, but accounts for "
                f"{explained:,.10g}, so its results were not kept. Please report this as a bug."
            )
        amounts = [account.read, account.used, *left_out.values()]
        labels = ["read", "used", *left_out]
        result.add_series(SERIES, amounts, account.unit, scenario=account.of, label=labels)


def warn_of_lost(
    result: Result, noun: str, read: Iterable[Any], used: Iterable[Any], remedy: str
) -> None:
    """Warn if a whole year, fleet or stratum is in the data but not in the results.

    Args:
        result: Gains the check `lost_NOUN`, if any is lost.
        noun: What they are, such as "year".
        read: Those that the data have, less any that the user asked to leave out.
        used: Those that the results rest on.
        remedy: Why, and what to try.
    """
    lost = sorted(set(read) - set(used))
    if lost:
        message = f"Nothing is left of {noun} {listed(lost)}, which the data have. {remedy}"
        result.add_check(f"lost_{noun}", "warn", message)
