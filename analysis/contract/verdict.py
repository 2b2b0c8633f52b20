"""What a run found and whether it can be used, with its checks in order of effect on the advice."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from analysis.contract.registry import headline, is_built_in, presentation_of
from analysis.contract.wording import stated
from warehouse.errors import NotFoundError, listed

if TYPE_CHECKING:
    import pandas as pd

    from warehouse.store.runs import Run

_GRAVEST_FIRST = ("fail", "warn", "pass")


def summarised(run: Run) -> Run:
    """A `run` with its checks in order, and with a summary if it has none."""
    run = replace(run, checks=_in_order(run))
    return replace(run, summary=run.summary or _summary(run))


def label(run: Run, name: str) -> str:
    """What people call a `run`'s result of this `name`, such as "B/Bmsy" for b_bmsy."""
    labels = presentation_of(run).labels
    known = _listed_as(name, labels)
    if known is None:
        return name.replace("_", " ")
    rest = name.removeprefix(known).removeprefix("_")
    return f"{labels[known]} {rest}".rstrip()


def is_minor(run: Run, check: str) -> bool:
    """Whether a warning from this `check` of a `run` says little about its advice."""
    model = presentation_of(run)
    return _listed_as(check, (*model.checks, *model.minor_checks)) in model.minor_checks


def warnings_of(run: Run, *, minor: bool) -> pd.DataFrame:
    """Those of a `run`'s warnings that are `minor`, or else the others."""
    warnings = run.checks[run.checks["status"] == "warn"]
    return warnings.loc[[is_minor(run, name) == minor for name in warnings["name"]]]


def _listed_as(name: str, known: Iterable[str]) -> str | None:
    """The longest of `known` that is the name, or that starts it as `mase` does `mase_survey`."""
    matches = [each for each in known if f"{name}_".startswith(f"{each}_")]
    return max(matches, key=len, default=None)


def _in_order(run: Run) -> pd.DataFrame:
    if len(run.checks) < 2:
        return run.checks.reset_index(drop=True)
    model = presentation_of(run)
    order = [*model.checks, None, "upstream", *model.minor_checks]  # None is for any other check
    known = [name for name in order if name]
    ranks = []
    for check in run.checks.itertuples():
        effect = order.index(_listed_as(check.name, known))
        ranks.append((_GRAVEST_FIRST.index(check.status), effect))
    places = sorted(range(len(ranks)), key=ranks.__getitem__)
    return run.checks.iloc[places].reset_index(drop=True)


def _summary(run: Run) -> str:
    if run.status != "ok":
        return f"The run failed, and gives no advice. {run.error}"
    sentences = [_finding(run), _usability(run)]
    if run.simulated:
        sentences.insert(0, "These results are from simulated data.")
    return " ".join(sentences)


def _finding(run: Run) -> str:
    finding = presentation_of(run).finding
    try:
        if finding:
            return finding(run)
    except NotFoundError:
        pass  # the run was stored before its model gave that estimate
    if run.origin == "imported" and "last_year" in run.estimates.index:
        return _last_assessed(run)
    found = [f"{label(run, name)} is {stated(run, name)}" for name in headline(run)[:3]]
    return f"In this run, {'; '.join(found)}." if found else "The run has no estimates."


def _last_assessed(run: Run) -> str:
    """An import's estimates that are named as its series are those of its last assessed year."""
    year = f"{run.value('last_year'):.0f}"
    series = set(run.series["name"].unique())
    names = [name for name in headline(run) if name in series][:3]
    if not names:
        return f"Its series run to {year}."
    found = [f"{label(run, name)} is {stated(run, name)}" for name in names]
    return f"In {year}, the last year assessed, {'; '.join(found)}."


def _usability(run: Run) -> str:
    if run.checks.empty and not is_built_in(run):
        return "It comes with no checks, and chokka has not judged the fit."
    failed = run.failed_checks["name"]
    if len(failed):
        checks = "check" if len(failed) == 1 else "checks"
        return f"Do not use it for advice: it fails the {checks} {listed(failed, 4)}."
    serious = warnings_of(run, minor=False)["name"]
    if len(serious):
        warnings = "warning" if len(serious) == 1 else "warnings"
        return f"Use it with care, after reading the {warnings} on {listed(serious, 4)}."
    if not is_built_in(run):
        own = listed(run.checks["name"], 4)
        return f"It passes its checks ({own}), and chokka has not judged the fit."
    if run.verdict == "warn":
        return "It can be used: its only warnings are minor."
    return "It can be used: it passes every check."
