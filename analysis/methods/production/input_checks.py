"""Whether a production fit had all of a stock's catch and indices, and had them only once."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from analysis.contract.accounts import add_accounts, warn_of_lost
from analysis.contract.result import Result
from analysis.methods.production.catches import out_of_line
from analysis.methods.production.inputs import ProductionData, accounts
from analysis.methods.production.settings import ProductionSettings
from warehouse.errors import listed

SAME_INDEX = 0.02  # the s.d. of two indices' log ratio, under which they are not independent
YEARS_UNSEEN = 3  # after the last index value, beyond which the status is a projection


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


def check_catches(result: Result, used: ProductionData) -> None:
    """Warn in a `result` of catches in `used` that may be incomplete, or in another unit."""
    odd = out_of_line(used.catches.set_index("year")["catch_t"])
    if odd:
        message = (
            f"The catch is {'; and '.join(odd[:4])} in the years around it. Check that it is whole "
            "and in tonnes. The last catch sets F/Fmsy and the last effort, so if that year is "
            "incomplete, end before it with --last-year."
        )
        result.add_check("odd_catch", "warn", message)


def check_indices(result: Result, used: ProductionData) -> None:
    """Warn in a `result` if the indices in `used` end early, or if two are one series."""
    last_seen, last_year = used.indices["year"].max(), used.catches["year"].max()
    if last_year - last_seen > YEARS_UNSEEN:
        message = (
            f"No index goes beyond {last_seen}, so the status in {last_year} is a projection from "
            "the catches alone. Load a recent index."
        )
        result.add_check("old_index", "warn", message)

    logs = np.log(used.indices.pivot(index="year", columns="name", values="value").astype(float))
    same = []
    for first, second in combinations(logs, 2):
        log_ratio = (logs[first] - logs[second]).dropna()
        if len(log_ratio) >= 5 and log_ratio.std() < SAME_INDEX:
            same.append(f'"{first}" and "{second}"')
    if same:
        message = (
            f"{listed(same)} are one series on two scales, so it counts twice and the intervals "
            "are too narrow. Leave one out of --index."
        )
        result.add_check("same_index", "warn", message)


def check_index_units(result: Result, data: ProductionData) -> None:
    """Warn of any index in the `data` that counts fish, as the model's are of biomass."""
    units = data.indices.reindex(columns=["unit"])["unit"].astype("str")
    counts = units.str.contains("number|thousands", case=False, na=False)
    if names := data.indices["name"][counts].unique().tolist():
        message = (
            f"These indices are of numbers, and are fitted as if of biomass: {listed(names)}. "
            "They may follow young fish alone. Choose indices of biomass with --index."
        )
        result.add_check("index_unit", "warn", message)
