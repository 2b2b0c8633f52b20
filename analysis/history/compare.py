"""Every stored result that differs between two runs."""

from __future__ import annotations

import numpy as np
import pandas as pd

from analysis.contract.display import shown
from warehouse.store.runs import Run

TOLERANCE = 1e-6  # relative
_NOTHING = 1e-14  # what is left of a difference that should be zero

_MEASURES = ["value", "se", "lower", "upper"]
_PARTS = {  # the columns that place a row, and those that are compared
    "estimates": (["name"], _MEASURES),
    "series": (["name", "scenario", "year", "month", "x", "label"], _MEASURES),
    "draws": (["name", "replicate"], ["value"]),
    "checks": (["name"], ["status"]),
}
COLUMNS = ["part", "name", "at", "column", "a", "b"]


def differences(a: Run, b: Run, tolerance: float = TOLERANCE) -> pd.DataFrame:
    """One row for each value that differs, or that only one run has."""
    found = [_differences(part, getattr(a, part), getattr(b, part), tolerance) for part in _PARTS]
    if a.status != b.status:
        found.insert(
            0, pd.DataFrame([("run", "status", "", "status", a.status, b.status)], columns=COLUMNS)
        )
    return pd.concat([each.astype(object) for each in found], ignore_index=True)


def _differences(part: str, a: pd.DataFrame, b: pd.DataFrame, tolerance: float) -> pd.DataFrame:
    place, compared = _PARTS[part]
    a, b = a.reset_index(drop=True), b.reset_index(drop=True)
    if "x" in place:
        # An x may itself be computed, so two that agree within the tolerance are one place.
        a, b = _with_shared_x(a, b, tolerance)
    a, b = (rows.assign(turn=rows.groupby(place, dropna=False).cumcount()) for rows in (a, b))
    both = a.merge(b, on=[*place, "turn"], how="outer", suffixes=("_a", "_b"))
    found = []
    for column in compared:
        left, right = both[f"{column}_a"], both[f"{column}_b"]
        same = (left == right) | (left.isna() & right.isna())
        if column != "status":
            size = np.fmax(left.abs(), right.abs())
            # A residual near zero is judged against the size of its series.
            floor = (
                1e-3 * size.groupby(both["name"]).transform("median") if part != "estimates" else 0
            )
            same |= (left - right).abs() <= tolerance * np.fmax(size, floor) + _NOTHING
        rows = both[~same]
        at = [
            ", ".join(
                f"{name} {shown(value)}"
                for name, value in zip(place[1:], row[1:], strict=True)
                if shown(value)
            )
            for row in rows[place].astype(object).itertuples(index=False)
        ]
        values = {
            "name": rows["name"],
            "at": at,
            "column": column,
            "a": left[~same],
            "b": right[~same],
        }
        found.append(pd.DataFrame({"part": part, **values}, columns=COLUMNS))
    return pd.concat(found)


def _with_shared_x(
    a: pd.DataFrame, b: pd.DataFrame, tolerance: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    values = np.unique(np.concatenate([a["x"].dropna(), b["x"].dropna()]))
    if not len(values):
        return a, b
    is_new = np.concatenate([[True], np.diff(values) > tolerance * np.abs(values[1:]) + _NOTHING])
    first = pd.Series(values[is_new][is_new.cumsum() - 1], index=values)
    return a.assign(x=a["x"].map(first)), b.assign(x=b["x"].map(first))


def different_packages(a: Run, b: Run) -> dict[str, dict[str, str | None]]:
    names = (
        name for name in a.packages | b.packages if a.packages.get(name) != b.packages.get(name)
    )
    return {name: {"a": a.packages.get(name), "b": b.packages.get(name)} for name in names}
