"""The monthly projection's speed against the tests' plain loop, and its memory at scale."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import chokka
from analysis.methods.monthly.inputs import MonthlyData
from analysis.methods.monthly.model import fit_monthly
from analysis.methods.monthly.projection import MonthlyFit, project_monthly
from analysis.methods.monthly.settings import MonthlyProjectionSettings, MonthlySettings
from analysis.methods.monthly.streams import PROJECTION_STREAM
from benchmarks.tools import CHOKKA, Figure, best_times, in_process
from tests.monthly import by_hand

REPLICATES = 1100  # so that enough are left once some are discarded
TRAJECTORIES = 1000
GRID = [30_000.0 * step for step in range(60)]
TABLE_1 = {"q": by_hand.Q, "immigration": by_hand.IMMIGRATION, "sigma": by_hand.SIGMA}


def _speed() -> Figure:
    months = by_hand.series(sigma=by_hand.SIGMA)
    settings = MonthlySettings(bootstrap=REPLICATES, **TABLE_1)
    result = fit_monthly(MonthlyData(months), settings)
    fit = MonthlyFit(settings, result.estimates, result.series, result.draws)
    asked = MonthlyProjectionSettings(
        grid=GRID, effort=GRID[17], pattern=by_hand.PATTERN, trajectories=TRAJECTORIES
    )

    # The plain loop gets the same draws and the same random numbers.
    draws = fit.draws.pivot(index="replicate", columns="name", values="value").head(TRAJECTORIES)
    parameters = draws[list(TABLE_1)].to_numpy().tolist()
    streams = [chokka.Context().random(PROJECTION_STREAM, year) for year in range(11)]
    by_year = [random.standard_normal((REPLICATES, 12)) for random in streams]
    noise = np.stack(by_year, axis=1)[draws.index.to_numpy(int) - 1].tolist()
    seen = (months["catch_t"] / months["effort"]).tolist()[-24:]
    open_pattern = [*by_hand.PATTERN[:8], 1, 1, 1, by_hand.PATTERN[11]]
    yields = {}

    def ours() -> None:
        yields["ours"] = project_monthly(fit, asked).series.query("name == 'yield'")["value"]

    def plain() -> None:
        yields["plain"] = []
        for pattern in (by_hand.PATTERN, open_pattern):
            for peak in GRID:
                effort = [peak * share for share in pattern]
                yields["plain"].append(by_hand.statistics(parameters, noise, effort, seen)["yield"])

    [slow] = best_times(plain, repeats=1)
    [fast] = best_times(ours, repeats=5)
    np.testing.assert_allclose(yields["ours"], yields["plain"], rtol=1e-8)
    what = "1,000 trajectories × 60 efforts × 2 seasons × 10 years"
    times = f"{fast:.3f} s, {slow:.1f} s"
    return Figure(what, slow / fast, "× as fast as a plain loop", times, at_least=30)


def _memory() -> Iterator[Figure]:
    commands = {
        "100,000 bootstrap replicates": (
            "monthly-biomass --stock squid --bootstrap 100000 --name fit"
        ),
        "100,000 trajectories": "monthly-projection --from fit --trajectories 100000",
    }
    months = by_hand.series(sigma=by_hand.SIGMA)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "jig.duckdb")
        chokka.Warehouse(path).load("monthly-effort", months, stock="squid")
        for what, command in commands.items():
            seconds, peak = in_process(*CHOKKA, "--db", path, "run", *command.split())
            yield Figure(what, peak, "GB", f"{seconds:.1f} s", at_most=1)


def measure() -> Iterator[Figure]:
    yield _speed()
    yield from _memory()
