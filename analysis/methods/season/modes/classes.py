"""Finds the edges of the length classes: as they were loaded, or from the marks of the classes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.contract.model import Array
from analysis.methods.season.doubts import Doubts
from analysis.methods.season.modes.settings import ClassMark
from warehouse.errors import DataError, listed

_MOST_CLASSES = 2000
_LOAD_EDGES = "load each class's lower edge as length, with its upper edge in a column headed upper"


@dataclass(frozen=True)
class LengthClasses:
    """Counts in consecutive classes, of which the first and last are open."""

    edges: Array  # between the classes, so one fewer than the counts
    counts: Array
    doubts: Doubts


def classes_from_edges(counts: pd.Series, upper: pd.Series) -> LengthClasses:
    """The classes with these `counts` and `upper` edges, both indexed by their lower edges."""
    lower = counts.index.to_numpy(float)
    following = np.append(lower[1:], np.inf)
    ends = np.where(np.isnan(upper), following, upper)
    overlapping = (ends > following) | (ends < lower)
    if overlapping.any():
        place = overlapping.argmax()
        raise DataError(
            f"The class from {lower[place]:g} to {ends[place]:g} runs backwards or overlaps the "
            "next. Correct its edges, or choose one sample with --sample."
        )

    # Lengths measured to the unit below are written 10-14, 15-19: each reaches to the next.
    short_by = (following - ends)[:-1].round(6)
    if (short_by > 0).all():
        ends = ends + short_by.min()
    absent = ends[:-1][(following - ends)[:-1] > 1e-6]
    every = pd.concat([counts, pd.Series(0.0, absent)]).sort_index()
    doubts = {}
    if len(absent):
        doubts["classes"] = _taken_as_empty(absent)
    return LengthClasses(every.index.to_numpy(float)[1:], every.to_numpy(float), doubts)


def classes_from_marks(counts: pd.Series, class_mark: ClassMark) -> LengthClasses:
    """The classes with these `counts`, which are indexed by the `class_mark` of each."""
    last_is_open = np.isinf(counts.index[-1])
    closed = counts.iloc[:-1] if last_is_open else counts
    has_wide_classes = _has_wide_classes(closed)
    if has_wide_classes or not _mostly_even(closed.index.to_numpy(float)):
        _require_few_classes(closed, len(closed))
        message = (
            "The classes differ in width, and each was taken to reach to the next. If empty ones "
            f"were left out, load them with a count of 0; or {_LOAD_EDGES}."
        )
        doubts = {"classes": message}
    else:
        closed, doubts = _with_empty_classes(closed)

    edges = _edges(closed.index.to_numpy(float), class_mark, must_tile=has_wide_classes)
    if not last_is_open:
        return LengthClasses(edges[1:-1], closed.to_numpy(float), doubts)
    if class_mark != "upper":
        doubts["class_mark"] = (
            "The last length is Inf, which suggests upper class edges, "
            f"but --class-mark is {class_mark}. "
            "If they are upper edges, every mean is too long: add --class-mark upper."
        )
    return LengthClasses(edges[1:], np.append(closed, counts.iloc[-1]), doubts)


def _mostly_even(marks: Array) -> bool:
    places = (marks - marks[0]) / np.diff(marks).min()
    on_a_grid = np.allclose(places, places.round(), atol=1e-4)
    return bool(on_a_grid and np.median(np.diff(places)) < 1.5)


def _has_wide_classes(counts: pd.Series) -> bool:
    """Whether a class that stands apart holds too many animals for those beside it to be empty."""
    steps = np.diff(counts.index.to_numpy(float))
    wide = steps > 1.01 * steps.min()
    apart = counts.to_numpy()[1:-1][wide[:-1] & wide[1:]]
    fewest = counts[counts > 0].min()
    one_animal = fewest  # in percentages, or numbers that were raised to the catch
    if (counts % 1 == 0).all():
        one_animal = np.gcd.reduce(counts.to_numpy(np.int64))
    return bool(((apart >= 5 * one_animal) & (apart > 2 * fewest)).any())


def _edges(marks: Array, class_mark: ClassMark, *, must_tile: bool) -> Array:
    """One more than the marks. The outermost are as far out as the next are in."""
    padded = np.concatenate([[2 * marks[0] - marks[1]], marks, [2 * marks[-1] - marks[-2]]])
    if class_mark == "lower":
        return padded[1:]
    if class_mark == "upper":
        return padded[:-1]

    halfway = (padded[1:] + padded[:-1]) / 2
    if np.allclose(np.diff(marks), marks[1] - marks[0]):
        return halfway
    tiled = _edges_about_midpoints(marks)
    if tiled is not None:
        return tiled
    if must_tile:
        raise DataError(
            "The classes differ in width, and the lengths cannot be their midpoints. "
            f"Give --class-mark lower or upper, or {_LOAD_EDGES}."
        )
    return halfway


def _edges_about_midpoints(marks: Array) -> Array | None:
    """The edges of touching classes, in runs of one width, that have these midpoints; or None."""
    steps = np.diff(marks)
    narrowest = steps.argmin()  # the two classes there are taken to be equally wide
    edges = np.empty(len(marks) + 1)
    edges[narrowest + 1] = marks[narrowest] + steps[narrowest] / 2
    for i in range(narrowest + 1, len(marks)):
        edges[i + 1] = 2 * marks[i] - edges[i]
    for i in range(narrowest, -1, -1):
        edges[i] = 2 * marks[i] - edges[i + 1]

    widths = np.diff(edges)
    change = np.diff(widths).round(6)
    zigzag = (change[1:] * change[:-1] < 0).any()
    return None if zigzag or (widths <= 0).any() else edges


def _with_empty_classes(counts: pd.Series) -> tuple[pd.Series, Doubts]:
    """Puts back the classes that held nothing, which tables often leave out."""
    marks = counts.index.to_numpy(float)
    width = np.diff(marks).min()
    places = ((marks - marks[0]) / width).round().astype(int)
    _require_few_classes(counts, places[-1])

    every = pd.Series(counts.to_numpy(), places).reindex(range(places[-1] + 1))
    every.index = marks[0] + width * every.index
    doubts = {}
    if every.isna().any():
        absent = _taken_as_empty(every.index[every.isna()].to_numpy())
        doubts["classes"] = f"{absent} If instead the classes differ in width, {_LOAD_EDGES}."
    return every.fillna(0), doubts


def _taken_as_empty(lengths: Array) -> str:
    absent = listed([f"{length:g}" for length in lengths], 6)
    return f"There is no row for length {absent}, which was taken as empty. Load 0 to confirm it."


def _require_few_classes(counts: pd.Series, classes: int) -> None:
    if classes > _MOST_CLASSES:
        raise DataError(
            f"Lengths from {counts.index[0]:g} to {counts.index[-1]:g} make over {_MOST_CLASSES} "
            "classes. Check the longest, or load wider classes."
        )
