"""A stock's data and settings, put into the optimiser's arrays."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.contract.model import Array
from analysis.methods.production import parameters
from analysis.methods.production.equations import years_of_decline
from analysis.methods.production.inputs import ProductionData
from analysis.methods.production.likelihood import Problem
from analysis.methods.production.settings import Decline, ProductionSettings
from warehouse.errors import DataError


@dataclass(frozen=True)
class Assessment:
    """The problem to fit, and what turns its results back into years, names and tonnes."""

    problem: Problem
    settings: ProductionSettings
    years: Array  # of the catches, and the one after
    index_names: list[str]
    largest_catch: float  # in tonnes; it is the optimiser's unit

    @property
    def observations(self) -> int:
        """How many index values there are."""
        return len(self.problem.year)

    @property
    def df(self) -> int:
        """Degrees of freedom: observations, less the free parameters and a q for each index."""
        return self.observations - len(self.problem.free) - len(self.index_names)

    def of_index(self, quantity: str, index: int) -> str:
        """A `quantity`'s name for the `index` at this place: "q", or with several "q_survey"."""
        if len(self.index_names) == 1:
            return quantity
        return f"{quantity}_{self.index_names[index]}"


def prepare(data: ProductionData, settings: ProductionSettings) -> Assessment:
    """The assessment of `data` that `inputs.checked` has passed, under these `settings`."""
    indices = data.indices
    catch = data.catches["catch_t"].to_numpy(float)
    years = int(data.catches["year"].iloc[0]) + np.arange(len(catch) + 1)
    counts = indices.groupby("name", sort=False).size()
    ends = np.cumsum(counts.to_numpy())
    cv = np.zeros(len(indices))
    if settings.use_cv:
        cv = indices["cv"].astype(float).fillna(0).to_numpy()
    bounds = parameters.bounds(settings, catch.max())

    problem = Problem(
        catch=catch / catch.max(),
        year=indices["year"].to_numpy(int) - years[0],
        timing=indices["timing"].to_numpy(float),
        indices=[slice(end - count, end) for end, count in zip(ends, counts, strict=True)],
        known_variance=np.log1p(cv**2),
        log_index=np.log(indices["value"].to_numpy(float))[:, None],
        used=np.ones((len(indices), 1)),
        catches_used=np.full((1, 1), float(len(catch))),
        catchability_years=years_declined(years, settings.declines.get("catchability")),
        productivity_years=years_declined(years, settings.declines.get("productivity")),
        lower=bounds[:, :1],
        upper=bounds[:, 1:],
        scale_is_msy=settings.msy is not None,
    )
    assessment = Assessment(problem, settings, years, list(counts.index), float(catch.max()))
    if assessment.df < 1:
        raise DataError(
            f"{assessment.observations} index values are too few to estimate "
            f"{assessment.observations - assessment.df} parameters and σ. "
            "Load a longer index, or fix more, such as --msy or --initial-depletion."
        )
    return assessment


def years_declined(years: Array, decline: Decline | None) -> Array:
    """How long a `decline` has run by each of `years`, as one column; zeros if there is none."""
    if decline is None:
        return np.zeros((len(years), 1))
    return years_of_decline(years, decline.first, decline.last)
