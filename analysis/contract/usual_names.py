"""The names that results from any program may have, and what follows from a name and a unit."""

from __future__ import annotations

import math
import re
from typing import TYPE_CHECKING

from analysis.contract.display import is_missing

if TYPE_CHECKING:
    from warehouse.store.runs import Run

FORECAST = "forecast"  # the scenario of years that were projected, and not assessed

# In the order in which they are shown.
USUAL_SERIES = {
    "ssb": "SSB",
    "biomass": "biomass",
    "b_ratio": "relative biomass",
    "b_bmsy": "B/Bmsy",
    "stock_size": "stock size",
    "f": "F",
    "harvest_rate": "harvest rate",
    "f_fmsy": "F/Fmsy",
    "recruitment": "recruitment",
    "catch": "catch",
    "landings": "landings",
    "discards": "discards",
    "index": "index",
}
_BIOMASS_POINTS = {
    "blim": "Blim",
    "bpa": "Bpa",
    "msy_btrigger": "MSY Btrigger",
    "bmsy": "Bmsy",
    "bmanagement": "Bmgt",
}
_FISHING_POINTS = {
    "fmsy": "Fmsy",
    "fpa": "Fpa",
    "flim": "Flim",
    "fcap": "Fcap",
    "fmanagement": "Fmgt",
}
REFERENCE_POINTS = _BIOMASS_POINTS | _FISHING_POINTS | {"msy": "MSY"}
LABELS = USUAL_SERIES | REFERENCE_POINTS | {"index_fitted": "fitted index"}

RATIOS = ("b_bmsy", "f_fmsy")
# Units that give no scale. Spawning output may be tonnes or eggs.
_NO_SCALE = re.compile(r"^$|^(spawning output|relative|index of)|not stated|in doubt")


def capitalised(text: str) -> str:
    """The `text` with a capital first letter, and the rest as it is."""
    return text[:1].upper() + text[1:]


def unit_of(run: Run, estimate: str) -> str:
    """The unit of a `run`'s `estimate`; empty if it states none."""
    unit = run.estimates.at[estimate, "unit"]
    return "" if is_missing(unit) else str(unit)


def has_value(run: Run, estimate: str) -> bool:
    """Whether a `run` has a number for this `estimate`."""
    return estimate in run.estimates.index and math.isfinite(run.value(estimate))


def has_unknown_scale(run: Run, name: str, unit: str) -> bool:
    """Whether the `unit` of a `run`'s result of this `name` leaves its scale open.

    chokka's own models leave out the unit only of a pure number.
    """
    if run.origin == "fitted" or name in RATIOS:
        return False
    return _NO_SCALE.search(unit) is not None


def series_of_point(run: Run, point: str) -> str | None:
    """The series that a `run`'s reference `point` is a level of, or None if that is in doubt.

    The two must have the same unit. Where SSB and total biomass both do, an imported point is one
    of SSB, as in ICES's advice and Stock Synthesis; a script's could be of either.
    """
    if not has_value(run, point):
        return None
    if point in _BIOMASS_POINTS:
        candidates = ["ssb", "biomass", "b_ratio", "b_bmsy", "stock_size"]
        if run.origin == "imported":  # ICES sets points on an index, where that is all it has
            candidates.append("index")
    elif point in _FISHING_POINTS:
        candidates = ["f", "harvest_rate", "f_fmsy"]
    else:
        return None

    unit = unit_of(run, point)
    if not unit and run.origin != "imported":  # a ratio has none either
        candidates = [name for name in candidates if name not in (*RATIOS, "b_ratio")]
    matching = [name for name in candidates if (run.points(name)["unit"].fillna("") == unit).any()]
    if len(matching) == 1:
        return matching[0]
    if run.origin == "imported" and "ssb" in matching:
        return "ssb"
    return None
