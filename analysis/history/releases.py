"""Tells what a later release adds to a run, or words differently, from a number that has moved."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from analysis.history.compare import TOLERANCE, differences, different_units
from warehouse.store.runs import Run


@dataclass(frozen=True)
class ReleaseChange:
    """Something that differs between two releases' results, though no stored number does."""

    part: str  # settings, estimates, series, draws or checks
    name: str
    change: str  # added, extended, reworded, removed or status
    stored: str | None = None
    recomputed: str | None = None


def compare_recomputed(
    stored: Run, fresh: Run, tolerance: float = TOLERANCE
) -> tuple[pd.DataFrame, list[ReleaseChange]]:
    """The `differences` of a `stored` run from its `fresh` copy, and what a release accounts for.

    Within one release, everything must agree. Across releases, every stored number must, to the
    relative `tolerance`; results that are new, and all checks, are set apart.
    """
    if not _is_of_another_release(stored, fresh) or "failed" in (stored.status, fresh.status):
        return differences(stored, fresh, tolerance), []

    series, reworded = _in_stored_words(stored.series, fresh.series, tolerance)
    found = differences(stored, replace(fresh, series=series), tolerance)
    found = found[found["part"] != "checks"]
    is_new = found["a"].isna()

    changes = _changed_checks(stored, fresh)
    changes += _new_results(stored, found[is_new])
    changes += reworded + _reworded_units(stored, fresh)
    for name in fresh.settings:
        if name not in stored.settings:
            changes.append(ReleaseChange("settings", name, "added"))
    return found[~is_new].reset_index(drop=True), changes


def _is_of_another_release(stored: Run, fresh: Run) -> bool:
    of_first_format = stored.summary is None  # every later run is stored with one
    return of_first_format or stored.packages.get("chokka") != fresh.packages.get("chokka")


def _new_results(stored: Run, new_values: pd.DataFrame) -> list[ReleaseChange]:
    """A result is added, or extended if the stored run has it with fewer points or no interval."""
    changes = []
    for part, name in new_values[["part", "name"]].drop_duplicates().to_numpy():
        was_there = (getattr(stored, part)["name"] == name).any()
        changes.append(ReleaseChange(part, name, "extended" if was_there else "added"))
    return changes


def _in_stored_words(
    stored: pd.DataFrame, fresh: pd.DataFrame, tolerance: float
) -> tuple[pd.DataFrame, list[ReleaseChange]]:
    """The fresh series, with the stored label or scenario wherever only that has changed."""
    renamed = fresh.copy()
    changes = []
    for name, then in stored.groupby("name", sort=False):
        now = fresh[fresh["name"] == name]
        for column in ("scenario", "label"):
            for old, new in _rewordings(then, now, column, tolerance).items():
                renamed.loc[now.index[now[column] == new], column] = old
                changes.append(ReleaseChange("series", str(name), "reworded", old, new))
    return renamed, changes


def _rewordings(
    then: pd.DataFrame, now: pd.DataFrame, column: str, tolerance: float
) -> dict[str, str]:
    """Each text that has gone from a column of a series, with a new one that has its values."""
    gone = then[~then[column].isin(now[column])]
    arrived = now[~now[column].isin(then[column])]
    candidates = {str(text): rows["value"] for text, rows in arrived.groupby(column, sort=False)}

    rewordings = {}
    for old, rows in gone.groupby(column, sort=False):
        for new, values in candidates.items():
            if len(values) != len(rows):
                continue
            if np.allclose(values, rows["value"], rtol=tolerance, atol=0, equal_nan=True):
                rewordings[str(old)] = new
                del candidates[new]
                break
    return rewordings


def _reworded_units(stored: Run, fresh: Run) -> list[ReleaseChange]:
    changes = []
    for part in ("estimates", "series"):
        for name, units in different_units(getattr(stored, part), getattr(fresh, part)).items():
            changes.append(ReleaseChange(part, name, "reworded", *units))
    return changes


def _changed_checks(stored: Run, fresh: Run) -> list[ReleaseChange]:
    then = _checks_by_name(stored)
    now = _checks_by_name(fresh)
    changes = []
    for name, (status, message) in now.items():
        if name not in then:
            changes.append(ReleaseChange("checks", name, "added", None, status))
            continue
        old_status, old_message = then[name]
        if status != old_status:
            changes.append(ReleaseChange("checks", name, "status", old_status, status))
        elif message != old_message:
            changes.append(ReleaseChange("checks", name, "reworded", old_message, message))
    for name, (status, _) in then.items():
        if name not in now:
            changes.append(ReleaseChange("checks", name, "removed", status, None))
    return changes


def _checks_by_name(run: Run) -> dict[str, tuple[str, str]]:
    """The status and message of each check. Of several with one name, the gravest stands."""
    checks = {}
    for status in ("pass", "warn", "fail"):
        for check in run.checks[run.checks["status"] == status].itertuples():
            checks[check.name] = (status, check.message)
    return dict(sorted(checks.items()))


def newly_failed_checks(stored: Run, fresh: Run) -> dict[str, str]:
    """The message of each check that a `fresh` run fails, and that its `stored` one did not."""
    failed_then = set(stored.failed_checks["name"])
    failed_now = fresh.failed_checks.itertuples()
    return {check.name: check.message for check in failed_now if check.name not in failed_then}
