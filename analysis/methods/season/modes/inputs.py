"""Reads length frequencies, and turns them into class edges and counts."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import sqlalchemy as sa

from analysis.methods.season.doubts import Doubts
from analysis.methods.season.measurements import in_one_unit
from analysis.methods.season.modes.classes import (
    LengthClasses,
    classes_from_edges,
    classes_from_marks,
)
from analysis.methods.season.modes.settings import ClassMark, ModesSettings
from warehouse.engine.portable import fold
from warehouse.errors import DataError, UsageError, choices, listed
from warehouse.store.snapshot import Snapshot


@dataclass(frozen=True)
class ModesData:
    """What `fit_modes` reads.

    Args:
        frequencies: A row for each class, with its length and the count of animals measured.
            It may have sample. A length of infinity marks an open last class. If it has
            upper, that is the upper edge of the class, and length the lower.
        length_unit: Such as "mm". It only labels the results.
        in_other_samples: How many animals were read, but are not among the frequencies.
    """

    frequencies: pd.DataFrame
    length_unit: str = ""
    in_other_samples: float = 0.0


def read(snapshot: Snapshot, settings: ModesSettings) -> ModesData:
    """The sample in `snapshot` that `settings` name, in one unit of length."""
    table = snapshot.table("length_frequencies")
    columns = table.c["fleet", "sample", "length", "upper", "length_unit", "count"]
    rows = snapshot.frame(sa.select(*columns))
    if rows.empty:
        raise DataError(
            f"{snapshot.stock} has no length frequencies. "
            f"Load them with: chokka load length-frequencies FILE --stock {snapshot.stock}"
        )
    rows, in_other_samples = of_sample(rows, settings.sample)
    rows = rows.sort_values(["length", "count"], ignore_index=True)
    length, unit = in_one_unit(rows, "length")
    upper, _ = in_one_unit(rows.assign(length=rows["upper"].fillna(rows["length"])), "length")
    rows = rows.assign(length=length, upper=upper.where(rows["upper"].notna()))
    return ModesData(rows, unit, in_other_samples)


def of_sample(rows: pd.DataFrame, wanted: str | None) -> tuple[pd.DataFrame, float]:
    """The `rows` of the sample `wanted`, or of all if that is None; and the animals in the rest."""
    if "sample" not in rows:
        rows = rows.assign(sample=None)
    names = rows["sample"].astype(object).fillna("unnamed").astype(str)
    rows = rows.assign(sample=names)
    if wanted is None:
        return rows, 0.0
    chosen = names.map(fold) == fold(wanted)
    if not chosen.any():
        known = choices(wanted, sorted(set(names)))
        raise UsageError(f'--sample: there is no sample "{wanted}". {known}')
    return rows[chosen], float(rows["count"][~chosen].sum())


def length_classes(rows: pd.DataFrame, class_mark: ClassMark) -> LengthClasses:
    """The pooled counts of `rows`. Without upper edges, a length is the `class_mark` of a class."""
    if "upper" not in rows:
        rows = rows.assign(upper=np.nan)
    rows = rows.astype({"length": float, "upper": float, "count": float})
    rows = rows.round({"length": 9, "upper": 9})
    counts = _counts_by_length(rows)
    doubts = _pooling_doubts(rows)
    if rows["upper"].notna().any():
        classes = classes_from_edges(counts, rows.groupby("length")["upper"].max())
    else:
        classes = classes_from_marks(counts, class_mark)

    if (counts % 1 != 0).any():
        doubts["counts"] = (
            "Some counts are not whole numbers. Errors and the choice of components hold only for "
            "the numbers measured, so load those rather than percentages or raised numbers."
        )
    return replace(classes, doubts=doubts | classes.doubts)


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
    with_edges = rows["upper"].notna().groupby([sample, fleet]).any()
    if with_edges.all():
        differ = (rows.groupby("length")["upper"].nunique() > 1).any()
    else:
        differ = with_edges.any() or len(widths) > 1 or len(open_from) > 1
    if differ:
        raise DataError(
            f"The samples ({names}) have different length classes. Choose one with --sample."
        )
    message = (
        f"{samples.ngroups} samples were pooled ({names}), and growth between them blurs the "
        "modes. Choose one with --sample."
    )
    return {"samples": message}
