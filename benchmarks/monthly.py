"""The monthly projection against the plain loop of the tests, and its memory with many trajectories."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import chokka
from analysis.methods.monthly.dynamics import PROJECTION_STREAM
from analysis.methods.monthly.inputs import MonthlyData
from analysis.methods.monthly.model import fit_monthly
from analysis.methods.monthly.projection import MonthlyFit, project_monthly
from analysis.methods.monthly.settings import MonthlyProjectionSettings, MonthlySettings
from benchmarks.tools import CHOKKA, Figure, best_times, in_process
from tests.monthly import by_hand

GRID = [30_000.0 * step for step in range(60)]
TABLE_1 = {"q": by_hand.Q, "immigration": by_hand.IMMIGRATION, "sigma": by_hand.SIGMA}


def _speed() -> Figure:
    months, settings = (
        by_hand.series(sigma=by_hand.SIGMA),
        MonthlySettings(bootstrap=1100, **TABLE_1),
    )
    result = fit_monthly(MonthlyData(months), settings)
    fit = MonthlyFit(settings, result.estimates, result.series, result.draws)
    asked = MonthlyProjectionSettings(
        grid=GRID, effort=GRID[17], pattern=by_hand.PATTERN, trajectories=1000
    )

    draws = fit.draws.pivot(index="replicate", columns="name", values="value")[list(TABLE_1)].head(
        1000
    )
    years = [
        chokka.Context().random(PROJECTION_STREAM, year).standard_normal((1100, 12))
        for year in range(11)
    ]
    shared = draws.to_numpy().tolist(), np.stack(years, 1)[draws.index.to_numpy(int) - 1].tolist()
    seen = (months["catch_t"] / months["effort"]).tolist()[-24:]
    patterns = by_hand.PATTERN, [*by_hand.PATTERN[:8], 1, 1, 1, by_hand.PATTERN[11]]
    yields = {}

    def ours() -> None:
        yields["ours"] = project_monthly(fit, asked).series.query("name == 'yield'")["value"]

    def plain() -> None:
        efforts = [[effort * share for share in pattern] for pattern in patterns for effort in GRID]
        yields["plain"] = [by_hand.statistics(*shared, effort, seen)["yield"] for effort in efforts]

    [slow], [fast] = best_times(plain, repeats=1), best_times(ours, repeats=5)
    np.testing.assert_allclose(yields["ours"], yields["plain"], rtol=1e-8)
    what = "1,000 trajectories × 60 efforts × 2 seasons × 10 years"
    return Figure(
        what, slow / fast, "× as fast as a plain loop", f"{fast:.3f} s, {slow:.1f} s", at_least=30
    )


def _memory() -> Iterator[Figure]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "jig.duckdb")
        chokka.Warehouse(path).load(
            "monthly-effort", by_hand.series(sigma=by_hand.SIGMA), stock="squid"
        )
        commands = {
            "100,000 bootstrap replicates": "monthly-biomass --stock squid --bootstrap 100000 --name fit",
            "100,000 trajectories": "monthly-projection --from fit --trajectories 100000",
        }
        for what, command in commands.items():
            seconds, peak = in_process(*CHOKKA, "--db", path, "run", *command.split())
            yield Figure(what, peak, "GB", f"{seconds:.1f} s", at_most=1)


def measure() -> Iterator[Figure]:
    yield _speed()
    yield from _memory()
