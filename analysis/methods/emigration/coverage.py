"""Whether acoustic surveys can be compared: each should cover the same strata, and as much area."""

from __future__ import annotations

from math import isclose

import pandas as pd

from analysis.contract.accounts import Account, add_accounts
from analysis.contract.names import natural
from analysis.contract.result import Result
from analysis.methods.emigration.summaries import WorkedSurvey
from analysis.methods.emigration.surveys import Loaded
from warehouse.errors import listed

_SAME_AREA = 0.05  # as a share, for strata that were only renamed or redrawn
_SMALL_AREA = 0.75  # of the largest survey's


def add_survey_accounts(result: Result, loaded: Loaded, surveys: list[WorkedSurvey]) -> None:
    """Tell the `result` what became of all that was `loaded`, given the `surveys` worked up."""
    chosen = [survey.whole.survey for survey in surveys]
    left_out = {
        "other surveys": sum(name not in chosen for name in loaded.names),
        "no density or abundance": sum(not survey.whole.is_known for survey in surveys),
    }
    used = sum(survey.whole.is_known for survey in surveys)
    add_accounts(result, Account("surveys", len(loaded.names), used, left_out))

    if len(loaded.transects):
        left_out = {
            "other surveys": int((~loaded.transects["survey"].isin(chosen)).sum()),
            "no reading": sum(len(survey.blank_transects) for survey in surveys),
        }
        used = sum(len(survey.transects) for survey in surveys if survey.transects is not None)
        add_accounts(result, Account("transects", len(loaded.transects), used, left_out))


def check_coverage(result: Result, loaded: Loaded, surveys: list[WorkedSurvey]) -> None:
    """Warn the `result` of `surveys` that lack strata of others `loaded`, or are far smaller."""
    missing = _missing_strata(loaded.transects, [survey.whole.survey for survey in surveys])
    if missing:
        cases = [
            f"survey {name} lacks stratum {listed(strata)}{_share(strata, surveys)}"
            for name, strata in missing.items()
        ]
        message = (
            f"The surveys cover different strata, so their totals cannot be compared: "
            f"{listed(cases, 4)}. Load the missing transects (0 where nothing was heard), or "
            "compare only the strata that the surveys share."
        )
        result.add_check("lost_stratum", "warn", message)

    areas = pd.Series({survey.whole.survey: survey.whole.area for survey in surveys})
    small = areas[(areas < _SMALL_AREA * areas.max()) & ~areas.index.isin(missing)]
    if len(small):
        cases = [f"survey {name} covers {area:,.4g} km²" for name, area in small.items()]
        message = (
            f"Survey {areas.idxmax()} covers {areas.max():,.4g} km², but {listed(cases, 4)}. "
            "Unless each area holds the whole stock, compare densities and not totals."
        )
        result.add_check("coverage", "warn", message)


def _missing_strata(transects: pd.DataFrame, chosen: list[str]) -> dict[str, list[str]]:
    """For each chosen survey that lacks any, the strata that other surveys have."""
    stated = transects[transects["stratum"] != ""].groupby(["survey", "stratum"])["area_km2"].max()
    areas_of = {name: areas.droplevel("survey") for name, areas in stated.groupby("survey")}
    missing = {}
    for name in chosen:
        if name not in areas_of:
            continue
        own = areas_of[name]
        lacking: set[str] = set()
        for other in areas_of.values():
            same_area = isclose(own.sum(skipna=False), other.sum(skipna=False), rel_tol=_SAME_AREA)
            renamed = same_area and own.index.intersection(other.index).empty
            if not renamed:
                lacking.update(other.index.difference(own.index))
        if lacking:
            missing[name] = sorted(lacking, key=natural)
    return missing


def _share(strata: list[str], surveys: list[WorkedSurvey]) -> str:
    """What the strata held in the latest survey that has them all, in words."""
    for survey in reversed(surveys):
        held = [each.biomass for each in survey.strata if each.stratum in strata]
        if len(held) == len(strata) and survey.whole.biomass > 0:
            return (
                f" ({sum(held) / survey.whole.biomass:.0%} of the biomass in {survey.whole.survey})"
            )
    return ""
