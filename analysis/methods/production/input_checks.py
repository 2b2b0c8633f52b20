"""Whether a production fit had all of a stock's catch, and had it only once."""

from __future__ import annotations

from analysis.contract.accounts import add_accounts, warn_of_lost
from analysis.contract.result import Result
from analysis.methods.production.inputs import ProductionData, accounts
from analysis.methods.production.settings import ProductionSettings
from warehouse.errors import listed


def account_for_inputs(
    result: Result, data: ProductionData, used: ProductionData, settings: ProductionSettings
) -> None:
    """Add to a `result` what became of the `data`, of which the `settings` left `used`."""
    add_accounts(result, *accounts(data, used))
    if "name" in data.indices:
        remedy = "Widen --first-year and --last-year, or name the others with --index."
        warn_of_lost(result, "index", data.indices["name"], used.indices["name"], remedy)
    if data.gaps:
        message = (
            f"There is no catch row for fleet {listed(data.gaps)}. "
            "Load it, or load 0 to confirm no fishing."
        )
        result.add_check("fleets", "warn", message)
    if data.counted_twice:
        result.add_check("counted_twice", "warn", data.counted_twice)

    first_year = used.catches["year"].min()
    earlier = data.catches["catch_t"][data.catches["year"] < first_year].sum()
    if earlier > 0 and settings.initial_depletion == 1:
        message = (
            f"The stock is assumed to be unfished in {first_year}, but {earlier:,.6g} t were "
            "caught before then. Drop --first-year, or give --initial-depletion."
        )
        result.add_check("earlier_catches", "warn", message)
