"""Every stored result that differs between two runs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from analysis.contract.display import shown
from warehouse.store.runs import Run, records

TOLERANCE = 1e-6  # relative
_ROUNDING = 1e-14  # absolute: what is left of a difference that should be zero

COLUMNS = ["part", "name", "at", "column", "a", "b"]


@dataclass(frozen=True)
class _Part:
    """One of a run's four tables."""

    name: str
    place: list[str]  # the columns that, with its name, say which result a row is
    compared: list[str]


_MEASURES = ["value", "se", "lower", "upper"]
_PARTS = [
    _Part("estimates", place=[], compared=_MEASURES),
    _Part("series", place=["scenario", "year", "month", "x", "label"], compared=_MEASURES),
    _Part("draws", place=["replicate"], compared=["value"]),
    _Part("checks", place=[], compared=["status"]),
]


def differences(a: Run, b: Run, tolerance: float = TOLERANCE) -> pd.DataFrame:
    """A row for each value that differs between runs `a` and `b`, or that only one of them has.

    Numbers are the same if they agree to the relative `tolerance`. A row reads, for example:
    part "series", name "biomass", at "year 2010", column "upper", a 5120.3, b 5121.3.
    """
    found = []
    if a.status != b.status:
        row = ("run", "status", "", "status", a.status, b.status)
        found.append(pd.DataFrame([row], columns=COLUMNS))
    for part in _PARTS:
        found.append(_differences_in(part, a, b, tolerance))
    return pd.concat([rows.astype(object) for rows in found], ignore_index=True)


def _differences_in(part: _Part, a: Run, b: Run, tolerance: float) -> pd.DataFrame:
    both = _side_by_side(part, a, b, tolerance)
    found = []
    for column in part.compared:
        in_a = both[f"{column}_a"]
        in_b = both[f"{column}_b"]
        same = (in_a == in_b) | (in_a.isna() & in_b.isna())
        if part.name != "checks":
            size = np.fmax(in_a.abs(), in_b.abs())
            if part.name != "estimates":
                # A residual near zero is judged against the size of its series.
                typical = size.groupby(both["name"]).transform("median")
                size = np.fmax(size, 1e-3 * typical)
            same |= (in_a - in_b).abs() <= tolerance * size + _ROUNDING

        rows = both[~same]
        columns = {
            "part": part.name,
            "name": rows["name"],
            "at": _describe_places(rows, part.place),
            "column": column,
            "a": in_a[~same],
            "b": in_b[~same],
        }
        found.append(pd.DataFrame(columns, columns=COLUMNS))
    return pd.concat(found)


def _side_by_side(part: _Part, a: Run, b: Run, tolerance: float) -> pd.DataFrame:
    """A row for each result of either run, with columns such as value_a and value_b."""
    rows_a = getattr(a, part.name).reset_index(drop=True)
    rows_b = getattr(b, part.name).reset_index(drop=True)
    if "x" in part.place:
        rows_a, rows_b = _with_shared_x(rows_a, rows_b, tolerance)

    # Where several rows have one place, the first is set beside the first, and so on.
    key = ["name", *part.place]
    rows_a["repeat"] = rows_a.groupby(key, dropna=False).cumcount()
    rows_b["repeat"] = rows_b.groupby(key, dropna=False).cumcount()
    return rows_a.merge(rows_b, on=[*key, "repeat"], how="outer", suffixes=("_a", "_b"))


def _with_shared_x(
    a: pd.DataFrame, b: pd.DataFrame, tolerance: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """An x may itself be computed, so those that agree within the tolerance take their lowest."""
    values = np.unique(np.concatenate([a["x"].dropna(), b["x"].dropna()]))
    if not len(values):
        return a, b
    after_gap = np.diff(values) > tolerance * np.abs(values[1:]) + _ROUNDING
    starts_group = np.concatenate([[True], after_gap])
    group = starts_group.cumsum() - 1
    lowest = pd.Series(values[starts_group][group], index=values)
    return a.assign(x=a["x"].map(lowest)), b.assign(x=b["x"].map(lowest))


def _describe_places(rows: pd.DataFrame, place: list[str]) -> list[str]:
    """Where each row is, as in "scenario base, year 2010"."""
    descriptions = []
    for values in rows[place].astype(object).to_numpy():
        words = []
        for column, value in zip(place, values, strict=True):
            if text := shown(value):
                words.append(f"{column} {text}")
        descriptions.append(", ".join(words))
    return descriptions


def different_units(a: pd.DataFrame, b: pd.DataFrame) -> dict[str, tuple[str, str]]:
    """The units in `a` and in `b`, two tables of estimates or series, of each name that differs."""
    in_a, in_b = _units_by_name(a), _units_by_name(b)
    return {name: (unit, in_b[name]) for name, unit in in_a.items() if in_b.get(name, unit) != unit}


def _units_by_name(rows: pd.DataFrame) -> dict[str, str]:
    units = rows[["name", "unit"]].fillna("no unit").drop_duplicates()
    units = units.sort_values("unit", ignore_index=True)
    return units.groupby("name")["unit"].agg(" and ".join).to_dict()


def different_packages(a: Run, b: Run) -> dict[str, dict[str, str | None]]:
    """The packages whose versions differ between runs `a` and `b`, with both versions."""
    differing = {}
    for name in a.packages | b.packages:
        in_a = a.packages.get(name)
        in_b = b.packages.get(name)
        if in_a != in_b:
            differing[name] = {"a": in_a, "b": in_b}
    return differing


def by_name(rows: pd.DataFrame) -> dict[str, dict[str, Any]]:
    """The `rows` in plain types, each under the value of its column "name"."""
    named = {}
    for row in records(rows):
        name = row.pop("name")
        named[name] = row
    return named
