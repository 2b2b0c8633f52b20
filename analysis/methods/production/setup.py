"""Between a stock's data and settings on one side, and the optimiser's arrays on the other."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.contract.model import Array
from analysis.methods.production import dynamics
from analysis.methods.production.dynamics import (
    CATCHABILITY_FALL,
    LN_DEPLETION,
    LN_R,
    LN_SCALE,
    PRODUCTIVITY_FALL,
    P,
)
from analysis.methods.production.likelihood import Problem, evaluate
from analysis.methods.production.settings import Decline, ProductionSettings
from warehouse.errors import DataError

R_BOUNDS = (0.005, 2.0)  # above 2 the yearly recursion oscillates
K_BOUNDS = (0.5, 1e4)  # times the largest catch
DEPLETION_BOUNDS = (0.01, 1.5)
P_BOUNDS = (-3.0, 10.0)
P_WITH_MSY = -0.98
FALLS = {"catchability": CATCHABILITY_FALL, "productivity": PRODUCTIVITY_FALL}

UNITS = {
    "r": "1/year",
    "k": "t",
    "msy": "t/year",
    "bmsy": "t",
    "fmsy": "1/year",
    "current_msy": "t/year",
    "current_bmsy": "t",
    "current_fmsy": "1/year",
    "depletion": "of K",
    "initial_depletion": "of K",
    "final_biomass": "t",
    "biomass": "t",
    "harvest_rate": "1/year",
    "catchability_decline": "1/year",
    "productivity_decline": "1/year",
    "q": "index/t",
}


@dataclass(frozen=True)
class Setup:
    problem: Problem
    settings: ProductionSettings
    years: Array  # of the catches, and the one after
    names: list[str]  # of the indices
    tonnes: float  # the largest catch, which is the optimiser's unit

    @property
    def observations(self) -> int:
        return len(self.problem.year)

    @property
    def freedom(self) -> int:
        """Observations, less the free parameters and a q for each index."""
        return self.observations - len(self.problem.free) - len(self.names)

    def named(self, quantity: str, index: int) -> str:
        return quantity if len(self.names) == 1 else f"{quantity}_{self.names[index]}"

    def parameter(self, row: int) -> str:
        return ["r", "k", "initial_depletion", "p", *(f"{name}_decline" for name in FALLS)][row]

    def quantities(
        self, problem: Problem, theta: Array
    ) -> tuple[dict[str, Array], dict[str, Array]]:
        """Every estimate, and every series by year, for each set of parameters."""
        fit = evaluate(problem, theta)
        r, p = np.exp(theta[LN_R]), theta[P]
        k = np.exp(dynamics.ln_k(theta, problem.scale_is_msy)) * self.tonnes
        bmsy, fmsy = k * np.exp(dynamics.ln_bmsy_over_k(p)), r / np.where(p > -1, p + 1, np.nan)
        biomass = fit.path.biomass * self.tonnes
        u = np.exp(-theta[PRODUCTIVITY_FALL] * problem.productivity_steps)
        harvest = problem.catch[:, None] / fit.path.biomass[:-1]
        by_year = {
            "biomass": biomass,
            "harvest_rate": harvest,
            "b_bmsy": biomass / (bmsy * u),
            "f_fmsy": harvest / (fmsy * u[:-1]),
        }
        single = {
            "r": r,
            "k": k,
            "msy": bmsy * fmsy,
            "bmsy": bmsy,
            "fmsy": fmsy,
            "final_biomass": biomass[-1],
        }
        single |= {
            "depletion": biomass[-1] / k,
            "b_bmsy": by_year["b_bmsy"][-1],
            "f_fmsy": by_year["f_fmsy"][-1],
        }
        if "productivity" in self.settings.declines:
            now = {"msy": bmsy * fmsy * u[-1] ** 2, "bmsy": bmsy * u[-1], "fmsy": fmsy * u[-1]}
            single |= {f"current_{name}": value for name, value in now.items()}
        single["initial_depletion"] = np.exp(theta[LN_DEPLETION])
        if self.settings.shape == "pella":
            single["p"] = p
        for name in self.settings.declines:
            single[f"{name}_decline"] = theta[FALLS[name]]
        for index in range(len(self.names)):
            single[self.named("q", index)] = np.exp(fit.ln_q[index]) / self.tonnes
            single[self.named("sigma", index)] = np.sqrt(fit.variance[index])
        return single, by_year


def set_up(catches: pd.DataFrame, indices: pd.DataFrame, settings: ProductionSettings) -> Setup:
    catch = catches["catch_t"].to_numpy(float)
    years = np.arange(len(catch) + 1) + int(catches["year"].iloc[0])
    counts = indices.groupby("name", sort=False).size()
    ends = np.cumsum(counts.to_numpy())
    cv = (
        indices["cv"].astype(float).fillna(0).to_numpy()
        if settings.use_cv
        else np.zeros(len(indices))
    )
    bounds = _bounds(settings, catch.max())
    fallen = {name: decline_steps(years, settings.declines.get(name)) for name in FALLS}
    problem = Problem(
        catch=catch / catch.max(),
        year=indices["year"].to_numpy(int) - years[0],
        timing=indices["name"].map(settings.timing).to_numpy(float),
        spans=[slice(end - count, end) for end, count in zip(ends, counts, strict=True)],
        known_variance=np.log1p(cv**2),
        log_index=np.log(indices["value"].to_numpy(float))[:, None],
        used=np.ones((len(indices), 1)),
        catches_used=np.full((1, 1), float(len(catch))),
        catchability_steps=fallen["catchability"],
        productivity_steps=fallen["productivity"],
        lower=bounds[:, :1],
        upper=bounds[:, 1:],
        scale_is_msy=settings.msy is not None,
    )
    setup = Setup(problem, settings, years, list(counts.index), float(catch.max()))
    if setup.freedom < 1:
        raise DataError(
            f"{setup.observations} index values are too few to estimate {setup.observations - setup.freedom} "
            "parameters and σ. Load a longer index, or fix more, such as --msy or --initial-depletion."
        )
    return setup


def decline_steps(years: Array, decline: Decline | None) -> Array:
    return (
        dynamics.steps(years, decline.first, decline.last) if decline else np.zeros((len(years), 1))
    )


def largest_fall(name: str, years: Array | int) -> Array:
    """The bound on an estimated decline: one that leaves 1% of catchability, or 0.1% of productivity."""
    return (0.99 if name == "catchability" else np.log(1000)) / np.asarray(years)


def _bounds(settings: ProductionSettings, tonnes: float) -> Array:
    bounds = np.zeros((6, 2))
    bounds[LN_R] = np.log(settings.r_bounds or R_BOUNDS)
    bounds[LN_SCALE] = np.log(settings.msy / tonnes if settings.msy else K_BOUNDS)
    start = settings.initial_depletion
    bounds[LN_DEPLETION] = np.log(DEPLETION_BOUNDS if start == "estimate" else start)
    free_p = (P_WITH_MSY if settings.msy else P_BOUNDS[0], P_BOUNDS[1])
    bounds[P] = {"schaefer": 1, "fox": 0, "pella": free_p if settings.p is None else settings.p}[
        settings.shape
    ]
    for name, fall in settings.declines.items():
        bounds[FALLS[name]] = (
            (0, largest_fall(name, fall.years)) if fall.size is None else fall.size
        )
    return bounds
