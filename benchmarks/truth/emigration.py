"""`acoustic` on two surveys of three strata, and `emigration` on experiments like Kromme Bay's.

The headline of `acoustic` is the later survey's biomass; that of `emigration`, its adjusted rate.
"""

from functools import partial

import numpy as np
import pandas as pd

from analysis.methods.emigration.acoustic import fit_acoustic
from analysis.methods.emigration.inputs import EmigrationData
from analysis.methods.emigration.model import fit_emigration
from analysis.methods.emigration.surveys import AcousticData
from benchmarks.truth.scoring import Scenario, Trial

AREAS = {"A": 100, "B": 200, "C": 150}  # km²
DENSITIES = {"A": 30, "B": 10, "C": 20}  # g/m²


def _survey(random, lines=8, sigma=0.6, empty=0.0, blank=False, missed="", bias=1.0):
    """Two surveys of one stock, fitted.

    Args:
        lines: Transects in each stratum.
        sigma: Of a transect's ln density.
        empty: The share of transects that meet no fish; with `blank`, they have no reading.
        missed: A stratum that the later survey did not reach.
        bias: Multiplies every density, as a wrong target strength does.
    """
    places = [(survey, stratum) for survey in ("2020", "2021") for stratum in AREAS]
    rows = pd.DataFrame(places * lines, columns=["survey", "stratum"])
    mean = bias * rows["stratum"].map(DENSITIES) / (1 - empty)
    density = mean * random.lognormal(-(sigma**2) / 2, sigma, len(rows))
    rows = rows.assign(
        transect=rows.index,
        length_m=random.uniform(5000, 10_000, len(rows)),
        area_km2=rows["stratum"].map(AREAS),
        density_g_m2=density.mask(random.random(len(rows)) < empty, np.nan if blank else 0),
    )
    rows = rows[(rows["survey"] == "2020") | (rows["stratum"] != missed)]
    truth = sum(AREAS[stratum] * DENSITIES[stratum] for stratum in AREAS)
    return Trial.of(fit_acoustic(AcousticData(transects=rows)), "biomass", truth)


STABILITY = 0.8
NATURAL_SURVIVAL = 0.99
RELEASES = {"first": (0, 1400), "second": (1, 150), "third": (2, 150)}  # day, tags
CATCHES = {"a": (3, 5000, 9e4), "b": (5, 20_000, 8e4), "c": (7, 3500, 1.5e5)}  # day, examined, B
SURVEY_CV = 0.3


def _date(day):
    return pd.Timestamp("2000-01-01") + pd.Timedelta(days=day)


def _tagging(random, tags=1.0, clumping=0.0, true_cv=SURVEY_CV, q=0.97, held=200, found=1.0):
    """One experiment, fitted.

    Args:
        tags: Multiplies the numbers released.
        clumping: The s.d. of the ln chance that a batch's tags are in the path of a catch.
        true_cv: Of the surveys, which state SURVEY_CV.
        q: Daily survival of tagging.
        held: Animals in its trial, which lasts three days.
        found: The share of the tags in a catch that are reported.
    """
    releases, recaptures = [], []
    for batch, (day, count) in RELEASES.items():
        present = round(tags * count)
        releases.append((batch, _date(day), present, "dart"))
        for sample, (caught_on, examined, abundance) in CATCHES.items():
            staying = (NATURAL_SURVIVAL * q * STABILITY) ** (caught_on - day)
            present = random.binomial(present, staying)
            chance = examined / abundance * random.lognormal(-(clumping**2) / 2, clumping)
            caught = random.binomial(present, min(chance, 1))
            recaptures.append((batch, sample, random.binomial(caught, found)))
            present -= caught
            day = caught_on

    sigma = np.sqrt(np.log1p(true_cv**2))
    samples, surveys = [], []
    for sample, (day, examined, abundance) in CATCHES.items():
        samples.append((sample, _date(day), examined))
        for repeat in (1, 2):
            surveyed = abundance * random.lognormal(-(sigma**2) / 2, sigma)
            surveys.append((f"{sample}{repeat}", sample, surveyed, SURVEY_CV))
    trial = ("dart", held, random.binomial(held, 1 - q**3), 3)
    data = EmigrationData(
        pd.DataFrame(releases, columns=["batch", "date", "count", "tag_type"]),
        pd.DataFrame(samples, columns=["sample", "date", "examined"]),
        pd.DataFrame(recaptures, columns=["batch", "sample", "count"]),
        pd.DataFrame(surveys, columns=["survey", "sample", "abundance", "cv"]),
        pd.DataFrame([trial], columns=["tag_type", "held", "deaths", "days"]),
    )
    return Trial.of(fit_emigration(data), "adjusted_emigration", 1 - STABILITY)


_acoustic = partial(Scenario, "acoustic", stocks=60)
_emigration = partial(Scenario, "emigration", stocks=200)

SCENARIOS = [
    _acoustic("well-behaved", _survey, well_behaved=True),
    _acoustic("patchy schools", partial(_survey, sigma=1.5), ("precision", "patchiness")),
    _acoustic("a stratum missed", partial(_survey, missed="A"), ("lost_stratum",)),
    _acoustic("zeros left blank", partial(_survey, empty=0.4, blank=True), ("blank_transects",)),
    _acoustic("two transects a stratum", partial(_survey, lines=2), ("precision",)),
    _acoustic("target strength 2 dB out", partial(_survey, bias=10**0.2), unknowable=True),
    _emigration("well-behaved", _tagging, well_behaved=True),
    _emigration("a tenth of the tags", partial(_tagging, tags=0.1), ("precision",)),
    _emigration("tags stay in clumps", partial(_tagging, clumping=0.6), ("fit",)),
    # Too few repeats to tell: docs/methods/emigration.md gives the power of the checks.
    _emigration(
        "surveys understate CVs",
        partial(_tagging, true_cv=0.6),
        ("repeat_surveys", "fit"),
        unknowable=True,
    ),
    _emigration("a small survival trial", partial(_tagging, q=0.9, held=12), ("tagging_survival",)),
    _emigration("a third of tags unreported", partial(_tagging, found=0.67), unknowable=True),
]
