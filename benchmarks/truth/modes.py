"""`modes`: the mean length of the second of two cohorts, with the count left to BIC."""

import numpy as np
import pandas as pd

import chokka
from benchmarks.truth.scoring import Scenario, Trial

STOCKS = 40
EVEN = np.arange(10.0, 62, 2)
WIDENING = np.concatenate([np.arange(12.0, 26), np.arange(30.0, 55, 5)])


def scenario(name, *, animals=600, edges=EVEN, raised=1, hauls=0, second=0.5, **options):
    def trial(random):
        mean = np.where(random.random(animals) < second, 40.0, 20.0)
        if hauls:
            mean *= random.normal(1, 0.08, hauls)[random.integers(hauls, size=animals)]
        length = np.clip(random.normal(mean, 0.1 * mean), edges[0], None)
        counts, _ = np.histogram(length, np.append(edges, np.inf))
        data = chokka.ModesData(pd.DataFrame({"length": edges, "count": raised * counts}))
        result = chokka.fit_modes(data, chokka.ModesSettings(class_mark="lower"))
        reported = min(2, int(result.value("components")))
        return Trial.of(result, f"mean_{reported}", 40.0)

    return Scenario("modes", name, trial, stocks=STOCKS, **options)


SCENARIOS = [
    scenario("well behaved", well_behaved=True),
    scenario("classes widen", edges=WIDENING),
    scenario("counts are raised to the catch", raised=50, causes=("fit", "counts", "separation")),
    scenario("fish school by size", hauls=4, causes=("fit", "components", "separation")),
    scenario("a weak cohort", animals=100, second=0.05, causes=("components", "separation")),
]
