"""The order of surveys in time: by their dates, or else by dates that their names give."""

from __future__ import annotations

import re

import pandas as pd

from analysis.contract.result import Result
from warehouse.errors import listed

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july"),
    *("august", "september", "october", "november", "december"),
)
_YEAR = re.compile(r"(?<!\d)((?:19|20)\d\d)(?!\d)")
_ISO_MONTH = re.compile(r"(?<!\d)(?:19|20)\d\d-(0[1-9]|1[0-2])(?!\d)")


def _period_in(name: str) -> pd.Period | None:
    """The month of "Nov 2019" or "2019-11-05", or the year of "Spring 2019"."""
    years = _YEAR.findall(name)
    if len(years) != 1:
        return None
    months = {int(month) for month in _ISO_MONTH.findall(name)}
    for word in re.findall(r"[^\W\d_]{3,}", name.lower()):
        months |= {number for number, month in enumerate(_MONTHS, 1) if month.startswith(word)}
    if len(months) == 1:
        return pd.Period(f"{years[0]}-{months.pop():02}", "M")
    return pd.Period(years[0], "Y")


def _spans(dates: pd.Series) -> pd.DataFrame:
    """The earliest and latest times at which each survey may have been made, if they are known."""
    spans = pd.DataFrame({"start": dates, "end": dates}).astype("datetime64[us]")
    for name in dates.index[dates.isna()]:
        if period := _period_in(name):
            spans.loc[name] = [period.start_time, period.end_time.floor("s")]
    return spans


def in_order(dates: pd.Series) -> pd.Index:
    """The surveys that index these `dates`, earliest first. Ties keep their order.

    Names are trusted only if they place every undated survey. Otherwise those come first.
    """
    starts = _spans(dates)["start"]
    times = starts if starts.notna().all() else dates
    return times.sort_values(kind="stable", na_position="first").index


def check_latest(result: Result, dates: pd.Series, latest: str) -> None:
    """Tell the `result` whether the surveys' `dates` or names bear out which is `latest`."""
    if len(dates) < 2:
        return
    subject = f"The estimates are of survey {latest}"
    others = "The series hold every survey; --survey picks one."
    undated = dates.index[dates.isna()]
    if undated.empty:
        result.add_check(
            "survey", "pass", f"{subject}, the last by date and then by name. {others}"
        )
        return

    spans = _spans(dates)
    if (spans["end"].drop(latest) < spans["start"][latest]).all():
        message = f"{subject}, the last if names such as {undated[-1]} give their dates. {others}"
        result.add_check("survey", "pass", message)
    else:
        message = (
            f"{subject}, but that it is the latest is a guess: there is no date for survey "
            f"{listed(undated, 6)}. Load acoustic-surveys with a date for each, or pick one with "
            "--survey."
        )
        result.add_check("latest_survey", "warn", message)
