"""Length frequencies as class edges and counts."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from analysis.contract.model import Array
from warehouse.engine.portable import fold
from warehouse.errors import DataError, UsageError, choices, listed

ClassMark = Literal["mid", "lower", "upper"]

_MOST_CLASSES = 2000


@dataclass(frozen=True)
class ModesData:
    """`frequencies` has length and count, and may have sample. A length of infinity marks an open last class."""

    frequencies: pd.DataFrame
    length_unit: str = ""


@dataclass(frozen=True)
class Classes:
    edges: Array  # one fewer than the counts
    counts: Array
    doubts: dict[str, str]


def of_sample(rows: pd.DataFrame, wanted: str | None) -> pd.DataFrame:
    rows = rows.reindex(columns=list(dict.fromkeys([*rows.columns, "sample"])))
    rows["sample"] = rows["sample"].astype(object).fillna("unnamed").astype(str)
    if wanted is None:
        return rows
    if not (chosen := rows["sample"].map(fold) == fold(wanted)).any():
        raise UsageError(
            f'--sample: there is no sample "{wanted}". {choices(wanted, sorted(set(rows["sample"])))}'
        )
    return rows[chosen]


def classes_of(rows: pd.DataFrame, mark: ClassMark) -> Classes:
    doubts: dict[str, str] = {}
    rows = rows.astype({"length": float, "count": float}).round({"length": 9})
    if len(unknown := rows["length"][~(rows["count"] >= 0)]):
        raise DataError(
            f"The count is unknown at length {listed(sorted(unknown))}. Load it, or 0 if there were none."
        )
    counts = rows.groupby("length")["count"].sum()
    if (counts > 0).sum() < 4:
        raise DataError(
            f"Only {(counts > 0).sum()} length classes hold animals, and even one mode needs 4. "
            "Load a larger sample, or narrower classes."
        )
    _check_pooling(rows, doubts)
    is_open = np.isinf(counts.index[-1])
    finite = _with_empty_classes(counts.iloc[:-1] if is_open else counts, doubts)
    marks, values = finite.index.to_numpy(float), finite.to_numpy(float)
    if is_open:
        marks, values = (
            np.append(marks, 2 * marks[-1] - marks[-2]),
            np.append(values, counts.iloc[-1]),
        )
        if mark != "upper":
            doubts["class_mark"] = (
                f"The last length is Inf, which suggests upper class edges, but --class-mark is {mark}. "
                "If they are upper edges, every mean is too long: add --class-mark upper."
            )
    if (values % 1 != 0).any():
        doubts["counts"] = (
            "Some counts are not whole numbers. Errors and the choice of components hold only for the numbers "
            "measured, so load those rather than percentages or raised numbers."
        )
    edges = {"lower": marks[1:], "upper": marks[:-1], "mid": (marks[1:] + marks[:-1]) / 2}[mark]
    return Classes(edges, values, doubts)


def _check_pooling(rows: pd.DataFrame, doubts: dict[str, str]) -> None:
    tables = rows.groupby([rows["sample"].map(fold), rows.get("fleet", rows["sample"].map(fold))])[
        "length"
    ]
    if tables.ngroups == 1:
        return
    names = listed(sorted(set(rows["sample"])))
    marks = [np.unique(lengths) for _, lengths in tables]
    steps = {
        np.diff(each).min().round(6)
        for each in [*marks, np.unique(rows["length"])]
        if len(each) > 2
    }
    open_from = {each[-2] if np.isinf(each[-1]) else np.inf for each in marks if len(each) > 1}
    if len(steps) > 1 or len(open_from) > 1:
        raise DataError(
            f"The samples ({names}) have different length classes. Choose one with --sample."
        )
    doubts["samples"] = (
        f"{tables.ngroups} samples were pooled ({names}), and growth between them blurs the modes. "
        "Choose one with --sample."
    )


def _with_empty_classes(counts: pd.Series, doubts: dict[str, str]) -> pd.Series:
    """Tables often leave out the classes that held nothing."""
    marks = counts.index.to_numpy(float)
    step = np.diff(marks).min()
    places = (marks - marks[0]) / step
    regular = np.allclose(places, places.round(), atol=1e-4) and np.median(np.diff(places)) < 1.5
    if (round(places[-1]) if regular else len(marks)) > _MOST_CLASSES:
        raise DataError(
            f"Lengths from {marks[0]:g} to {marks[-1]:g} make over {_MOST_CLASSES} classes. "
            "Check the longest, or load wider classes."
        )
    if not regular:
        doubts["classes"] = (
            "The classes differ in width. If empty ones were left out, load them with a count of 0."
        )
        return counts
    every = pd.Series(counts.to_numpy(), places.round().astype(int)).reindex(
        range(round(places[-1]) + 1)
    )
    every.index = marks[0] + step * every.index
    if every.isna().any():
        absent = listed((f"{length:g}" for length in every.index[every.isna()]), 6)
        doubts["classes"] = (
            f"There is no row for length {absent}, which was taken as empty. Load 0 to confirm it."
        )
    return every.fillna(0)
