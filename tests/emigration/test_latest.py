"""Which survey is the latest, when some have no date."""

import pandas as pd
import pytest

import chokka
from tests.results import doubted, said


def fit(earlier, later, dates=(None, None), **options):
    """The earlier survey finds 100 t, and the later one 20 t."""
    columns = {"survey": [earlier, later], "date": dates, "density_g_m2": [100, 20]}
    surveys = pd.DataFrame(columns).assign(area_km2=1, cv=0.2)
    return chokka.fit_acoustic(chokka.AcousticData(surveys), chokka.AcousticSettings.parse(options))


@pytest.mark.parametrize(
    ("earlier", "later", "dates"),
    [
        ("Nov 2019", "Mar 2020", (None, None)),
        ("2020 March", "2020 April", (None, None)),
        ("Winter2019", "Autumn2020", (None, None)),
        ("north 2020-03-02", "east 2020-11-30", (None, None)),
        ("Z", "2021", ("2019-05-01", None)),
    ],
)
def test_dates_in_names_put_surveys_in_order_and_it_is_said(earlier, later, dates):
    result = fit(earlier, later, dates)
    assert result.value("biomass") == 20
    assert said(result, "survey").startswith(
        f"pass: The estimates are of survey {later}, the last if"
    )


@pytest.mark.parametrize(
    ("earlier", "later", "dates"),
    [
        ("Spring 2020", "Autumn 2020", (None, None)),
        ("Nov 19", "Mar 20", (None, None)),
        ("Aloe", "Protea", ("2019-05-01", None)),
    ],
)
def test_a_guess_warns_until_there_are_dates_or_a_choice(earlier, later, dates):
    assert "is a guess" in said(fit(earlier, later, dates), "latest_survey")
    dated = fit(earlier, later, ("2020-04-01", "2020-10-01"))
    for mended in (dated, fit(earlier, later, dates, survey=[later])):
        assert mended.value("biomass") == 20
        assert "latest_survey" not in doubted(mended)


def test_the_summary_of_undated_transects_is_of_the_later_survey(warehouse):
    rows = pd.DataFrame({"survey": ["Nov 2019", "Mar 2020"] * 2, "density": [90, 18, 110, 22]})
    rows = rows.assign(transect=range(4), length=5000, area=1)
    warehouse.load("acoustic-transects", rows, stock="herring")
    run = chokka.run(warehouse, "acoustic", stock="herring")
    assert run.summary.startswith("In survey Mar 2020 the biomass is 20 t")
