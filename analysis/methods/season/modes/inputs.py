"""Reads length frequencies, and turns them into class edges and counts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
import sqlalchemy as sa

from analysis.contract.model import Array
from analysis.methods.season.doubts import Doubts
from analysis.methods.season.measurements import in_one_unit
from analysis.methods.season.modes.settings import ClassMark, ModesSettings
from warehouse.engine.portable import fold
from warehouse.errors import DataError, UsageError, choices, listed
from warehouse.store.snapshot import Snapshot

_MOST_CLASSES = 2000


@dataclass(frozen=True)
class ModesData:
    """What `fit_modes` reads.

    Args:
        frequencies: A row for each class, with its length and the count of animals measured.
            It may have sample. A length of infinity marks an open last class.
        length_unit: Such as "mm". It only labels the results.
    """

    frequencies: pd.DataFrame
    length_unit: str = ""


@dataclass(frozen=True)
class LengthClasses:
    """Counts in consecutive classes, of which the first and last are open."""

    edges: Array  # between the classes, so one fewer than the counts
    counts: Array
    doubts: Doubts


def read(snapshot: Snapshot, settings: ModesSettings) -> ModesData:
    """The sample in `snapshot` that `settings` name, in one unit of length."""
    table = snapshot.table("length_frequencies")
    columns = table.c["fleet", "sample", "length", "length_unit", "count"]
    rows = snapshot.frame(sa.select(*columns))
    if rows.empty:
        raise DataError(
            f"{snapshot.stock} has no length frequencies. "
            f"Load them with: chokka load length-frequencies FILE --stock {snapshot.stock}"
        )
    rows = of_sample(rows, settings.sample)
    rows = rows.sort_values(["length", "count"], ignore_index=True)
    length, unit = in_one_unit(rows, "length")
    return ModesData(rows.assign(length=length), unit)


def of_sample(rows: pd.DataFrame, wanted: str | None) -> pd.DataFrame:
    """The `rows` of the sample `wanted`, or of all if that is None, each with a sample's name."""
    if "sample" not in rows:
        rows = rows.assign(sample=None)
    names = rows["sample"].astype(object).fillna("unnamed").astype(str)
    rows = rows.assign(sample=names)
    if wanted is None:
        return rows
    chosen = names.map(fold) == fold(wanted)
    if not chosen.any():
        known = choices(wanted, sorted(set(names)))
        raise UsageError(f'--sample: there is no sample "{wanted}". {known}')
    return rows[chosen]


def length_classes(rows: pd.DataFrame, class_mark: ClassMark) -> LengthClasses:
    """The pooled counts of `rows`, whose lengths are each the `class_mark` of a class."""
    rows = rows.astype({"length": float, "count": float}).round({"length": 9})
    by_length = _counts_by_length(rows)
    doubts = _pooling_doubts(rows)

    last_is_open = np.isinf(by_length.index[-1])
    closed = by_length.iloc[:-1] if last_is_open else by_length
    closed, class_doubts = _with_empty_classes(closed)
    doubts |= class_doubts
    marks = closed.index.to_numpy(float)
    counts = closed.to_numpy(float)
    if last_is_open:
        marks = np.append(marks, 2 * marks[-1] - marks[-2])
        counts = np.append(counts, by_length.iloc[-1])

    if last_is_open and class_mark != "upper":
        doubts["class_mark"] = (
            "The last length is Inf, which suggests upper class edges, "
            f"but --class-mark is {class_mark}. "
            "If they are upper edges, every mean is too long: add --class-mark upper."
        )
    if (counts % 1 != 0).any():
        doubts["counts"] = (
            "Some counts are not whole numbers. Errors and the choice of components hold only for "
            "the numbers measured, so load those rather than percentages or raised numbers."
        )
    return LengthClasses(_edges(marks, class_mark), counts, doubts)


def _edges(marks: Array, class_mark: ClassMark) -> Array:
    if class_mark == "lower":
        return marks[1:]
    if class_mark == "upper":
        return marks[:-1]
    return (marks[1:] + marks[:-1]) / 2


def _counts_by_length(rows: pd.DataFrame) -> pd.Series:
    unknown = rows["length"][~(rows["count"] >= 0)]
    if len(unknown):
        raise DataError(
            f"The count is unknown at length {listed(sorted(unknown))}. "
            "Load it, or 0 if there were none."
        )
    counts = rows.groupby("length")["count"].sum()
    occupied = (counts > 0).sum()
    if occupied < 4:
        raise DataError(
            f"Only {occupied} length classes hold animals, and even one mode needs 4. "
            "Load a larger sample, or narrower classes."
        )
    return counts


def _pooling_doubts(rows: pd.DataFrame) -> Doubts:
    """A warning if samples are pooled, or an error if their classes differ."""
    sample = rows["sample"].map(fold)
    fleet = rows.get("fleet", sample)
    samples = rows.groupby([sample, fleet])["length"]
    if samples.ngroups == 1:
        return {}

    marks_by_sample = [np.unique(lengths) for _, lengths in samples]
    widths = set()
    for marks in [*marks_by_sample, np.unique(rows["length"])]:
        if len(marks) > 2:
            widths.add(np.diff(marks).min().round(6))
    open_from = set()
    for marks in marks_by_sample:
        if len(marks) > 1:
            open_from.add(marks[-2] if np.isinf(marks[-1]) else np.inf)

    names = listed(sorted(set(rows["sample"])))
    if len(widths) > 1 or len(open_from) > 1:
        raise DataError(
            f"The samples ({names}) have different length classes. Choose one with --sample."
        )
    message = (
        f"{samples.ngroups} samples were pooled ({names}), and growth between them blurs the "
        "modes. Choose one with --sample."
    )
    return {"samples": message}


def _with_empty_classes(counts: pd.Series) -> tuple[pd.Series, Doubts]:
    """Puts back the classes that held nothing, which tables often leave out."""
    marks = counts.index.to_numpy(float)
    width = np.diff(marks).min()
    places = (marks - marks[0]) / width
    on_a_grid = np.allclose(places, places.round(), atol=1e-4)
    even = on_a_grid and np.median(np.diff(places)) < 1.5

    classes = round(places[-1]) if even else len(marks)
    if classes > _MOST_CLASSES:
        raise DataError(
            f"Lengths from {marks[0]:g} to {marks[-1]:g} make over {_MOST_CLASSES} classes. "
            "Check the longest, or load wider classes."
        )
    if not even:
        message = (
            "The classes differ in width. If empty ones were left out, load them with a count of 0."
        )
        return counts, {"classes": message}

    every = pd.Series(counts.to_numpy(), places.round().astype(int))
    every = every.reindex(range(round(places[-1]) + 1))
    every.index = marks[0] + width * every.index
    doubts = {}
    absent = [f"{length:g}" for length in every.index[every.isna()]]
    if absent:
        doubts["classes"] = (
            f"There is no row for length {listed(absent, 6)}, which was taken as empty. "
            "Load 0 to confirm it."
        )
    return every.fillna(0), doubts
