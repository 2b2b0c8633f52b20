"""One stability from all the tags and surveys, by likelihood."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.contract.model import Array
from analysis.methods.emigration.acoustic_equations import log_variance
from analysis.methods.emigration.equations import best_shift, joint_deviance, still_present
from analysis.methods.emigration.pairs import Pairs
from analysis.methods.emigration.stability import Assumptions
from analysis.stats.intervals import Interval
from analysis.stats.optimise import minimise_from_grid
from analysis.stats.profiles import CHI_SQUARED_CUTOFF, Profile, profile_interval

_FEWEST_TAGS = 1e-200  # in place of zero or fewer, so that the logarithm stays finite
_LEAST_VARIANCE = 1e-12  # that of a survey whose CV is zero
_LOG_RANGE = 40.0  # the search covers e^-40 to e^40 times the tags released
_GRID_POINTS = 60


@dataclass(frozen=True)
class CombinedSurveys:
    """Each catch's surveys as one, at the mean of their ln abundances weighted by precision."""

    log_abundance: Array  # by catch
    variance: Array  # of that
    scatter: float  # chi-squared of the surveys about their catches' means
    repeats: int  # its degrees of freedom


def _combine_surveys(
    surveys: pd.DataFrame, samples: pd.Index, assumed: Assumptions
) -> CombinedSurveys:
    catch = samples.get_indexer(surveys["sample"])
    used = catch >= 0
    catch = catch[used]
    log_abundance = np.log(surveys["abundance"].to_numpy()[used] * assumed.abundance_scale)
    stated = log_variance(surveys["cv"].to_numpy()[used])
    precision = 1 / np.maximum(stated + assumed.extra_survey_variance, _LEAST_VARIANCE)

    variance = 1 / np.bincount(catch, precision)
    mean = np.bincount(catch, precision * log_abundance) * variance
    scatter = float(precision @ (log_abundance - mean[catch]) ** 2)
    return CombinedSurveys(mean, variance, scatter, repeats=len(catch) - len(samples))


@dataclass(frozen=True)
class Expectation:
    """What the model expects at one β."""

    present: Array  # N, by pair
    recaptures: Array  # by pair
    abundance: Array  # B, by catch
    deviance: float


class Likelihood:
    """Poisson recaptures and lognormal surveys, with each catch's abundance at its best.

    Args:
        pairs: Each batch in each catch.
        surveys: The sample, abundance in animals, and cv of each survey.
        assumed: Survival, and the share of tags that are found.
    """

    def __init__(self, pairs: Pairs, surveys: pd.DataFrame, assumed: Assumptions) -> None:
        self.pairs = pairs
        self._catch_of_pair, self.samples = pd.factorize(pairs.table["sample"])
        self.surveys = _combine_surveys(surveys, self.samples, assumed)
        # By term
        self._tags = pairs.true_counts(assumed.found)
        self._log_survival = np.log(assumed.survival(pairs))[pairs.pair]
        # By pair. To miss a share of the tags is to examine that much less of the catch.
        self._examined = pairs.table["examined"].to_numpy() * assumed.found
        self._recaptured = pairs.table["recaptured"].to_numpy()

    def expect(self, log_beta: float) -> Expectation:
        """The tags, abundances and deviance where ln β is `log_beta`."""
        catch = self._catch_of_pair
        terms = still_present(self._tags, self._log_survival + log_beta, self.pairs.since_event)
        present = np.maximum(self.pairs.total(terms), _FEWEST_TAGS)
        exposed = present * self._examined
        shift = best_shift(
            exposed=np.bincount(catch, exposed),
            recaptured=np.bincount(catch, self._recaptured),
            log_surveyed=self.surveys.log_abundance,
            variance=self.surveys.variance,
        )
        abundance = np.exp(self.surveys.log_abundance + shift)
        expected = exposed / abundance[catch]
        deviance = joint_deviance(self._recaptured, expected, shift, self.surveys.variance)
        return Expectation(present, expected, abundance, deviance)

    def deviance(self, log_beta: float) -> float:
        """The deviance where ln β is `log_beta`."""
        return self.expect(log_beta).deviance

    def grid(self) -> Array:
        """Values of ln β to search, closest together where the tags neither dwindle nor grow."""
        shortest = self.pairs.since_release.min()
        longest = self.pairs.since_release.max()
        lowest = np.arcsinh(-_LOG_RANGE * longest / shortest)
        highest = np.arcsinh(_LOG_RANGE)
        log_rate = np.sinh(np.linspace(lowest, highest, _GRID_POINTS)) / longest
        return log_rate - self._log_survival.max()


@dataclass(frozen=True)
class JointFit:
    """The likeliest β, per day, with its profile interval and what it expects."""

    stability: float
    interval: Interval
    expected: Expectation


def maximise(likelihood: Likelihood, scale: float = 1.0) -> JointFit:
    """The best β of a `likelihood`. It is free to pass 1, so that a conflict in the data shows.

    The interval is that of the deviance divided by `scale`.
    """
    best = minimise_from_grid(likelihood.deviance, likelihood.grid(), tolerance=1e-11)
    most_deviance = best.value + 2 * CHI_SQUARED_CUTOFF * scale
    log_limits = profile_interval(
        likelihood.deviance, best.x, best.grid, most_deviance, on_grid=best.on_grid
    )
    interval = Interval(float(np.exp(log_limits.lower)), float(np.exp(log_limits.upper)))
    return JointFit(float(np.exp(best.x)), interval, likelihood.expect(best.x))


def profile_to_draw(likelihood: Likelihood, joint: JointFit) -> Profile:
    """The `likelihood` at values of β from the `joint` estimate to a little past each limit."""
    centre = np.log(joint.stability)
    log_limits = np.log([joint.interval.lower, joint.interval.upper])
    below, above = 1.4 * np.nan_to_num(log_limits - centre, nan=0.0)
    offsets = np.concatenate([np.linspace(below, 0, 21), np.linspace(0, above, 21)])
    log_beta = np.unique(centre + offsets)
    deviance = np.array([likelihood.deviance(value) for value in log_beta])
    rise = np.maximum((deviance - joint.expected.deviance) / 2, 0)
    return Profile(np.exp(log_beta), rise, joint.interval)
