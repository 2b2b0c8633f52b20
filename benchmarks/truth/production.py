"""A Schaefer stock with an MSY of 100 t, fished down for 13 years and then let recover."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

import chokka
from analysis.methods.production.model import MODEL
from benchmarks.truth.scoring import Scenario, Trial

YEARS = np.arange(1980, 2010)
HARVEST = np.interp(YEARS, [1980, 1988, 1993, 1998, 2009], [0.03, 0.25, 0.35, 0.12, 0.1])
R, K = 0.4, 1000
SIGMA = 0.15
YEARS_AHEAD = 10


@dataclass(frozen=True)
class Stock:
    data: chokka.ProductionData
    biomass: np.ndarray


def grown(biomass, catch, random, process_sd):
    following = biomass + R * biomass * (1 - biomass / K) - catch
    return following * random.lognormal(-(process_sd**2) / 2, process_sd)


def simulate(random, start=1.0, process_sd=0.0, spoil=None):
    biomass = [start * K]
    for rate in HARVEST:
        biomass.append(grown(biomass[-1], rate * biomass[-1], random, process_sd))
    biomass = np.array(biomass)
    catches = pd.DataFrame({"year": YEARS, "catch_t": HARVEST * biomass[:-1]})
    indices = observed(random, "cpue", biomass[:-1])
    if spoil:
        indices = spoil(random, indices, biomass[:-1])
    return Stock(chokka.ProductionData(catches, indices), biomass)


def observed(random, name, seen):
    values = 0.01 * seen * random.lognormal(0, SIGMA, len(YEARS))
    return pd.DataFrame({"name": name, "year": YEARS, "value": values})


def short_second_index(random, indices, biomass):
    first = random.integers(len(YEARS) - 2)
    return pd.concat([indices, observed(random, "survey", biomass)[first : first + 3]])


def conflicting_index(random, indices, biomass):
    return pd.concat([indices, observed(random, "survey", biomass * 1.05 ** (YEARS - 1980))])


def outlier(random, indices, biomass):
    indices.loc[random.integers(len(YEARS) - 5, len(YEARS)), "value"] *= 10
    return indices


def gaps(random, indices, biomass):
    return indices.sample(10, random_state=random)


def late_index(random, indices, biomass):
    return indices[-10:]


def rising_catchability(random, indices, biomass):
    return indices.assign(value=indices["value"] * 1.03 ** (YEARS - 1980))


def fit_trial(random, **departure):
    stock = simulate(random, **departure)
    result = chokka.fit_production(stock.data, chokka.ProductionSettings(peels=0))
    return Trial.of(result, "msy", R * K / 4)


def projection_trial(random, **departure):
    """The mean catch over ten years at twice the last effort."""
    stock = simulate(random, **departure)
    settings = chokka.ProductionSettings(peels=0, bootstrap=200)
    fit = chokka.fit_production(stock.data, settings)
    fitted = chokka.ProductionFit(settings, fit.estimates, fit.series, fit.draws)
    future = chokka.ProductionProjectionSettings(effort=2, years=YEARS_AHEAD, index="cpue")
    result = chokka.project_production(fitted, future)
    for check in fit.checks.itertuples():  # as the runner passes them on
        if check.status != "pass" and not check.name.startswith(MODEL.minor_checks):
            result.add_check(f"upstream_{check.name}", check.status, check.message)

    biomass, catches = stock.biomass[-1], []
    for _ in range(YEARS_AHEAD):
        catches.append(2 * HARVEST[-1] * biomass)
        biomass = grown(biomass, catches[-1], random, departure.get("process_sd", 0))
    return Trial.of(result, "mean_catch", np.mean(catches))


# The name of each departure, how it is simulated, and the checks that point to it.
DEPARTURES = [
    ("well-behaved", {}, ()),
    ("a second index of three years", {"spoil": short_second_index}, ("sigma",)),
    ("conflicting indices", {"spoil": conflicting_index}, ("index_conflict",)),
    ("one value ten times too high", {"spoil": outlier}, ("outlier",)),
    ("ten scattered years of index", {"spoil": gaps}, ("determined",)),
    ("an index of the last ten years", {"spoil": late_index}, ("determined",)),
    (
        "process error of 0.15",
        {"process_sd": 0.15},
        ("process_error", "autocorrelation", "runs_test"),
    ),
    ("an unknown start at 0.4 of K", {"start": 0.4}, ("initial_depletion",)),
    ("catchability rises 3% a year", {"spoil": rising_catchability}, ()),
]

SCENARIOS = []
for name, departure, causes in DEPARTURES:
    common = {
        "well_behaved": not departure,
        "unknowable": departure.get("spoil") is rising_catchability,
        "stocks": 60,
    }
    trial = partial(fit_trial, **departure)
    SCENARIOS.append(Scenario("production", name, trial, causes, **common))
    trial = partial(projection_trial, **departure)
    causes = ("last_effort", *(f"upstream_{cause}" for cause in causes))
    SCENARIOS.append(Scenario("production-projection", name, trial, causes, **common))
