"""Other people's files load unedited, and agree with a plain pandas read."""

import pandas as pd
import pytest
from pytest import approx

KM2_PER_NMI2 = 1.852**2
CASES = [
    (
        "slope-trawl",
        "drags",
        {},
        "drags JOIN drag_catches USING (drag)",
        {"catch_kg": "catch_kg", "effort": "Effort", "depth_m": "Depth"},
    ),
    (
        "jacopever",
        "drags",
        {"map": {"catch": "HELDAC", "effort": "area_swept_nm2", "latitude": "cen_lat"}},
        "drags JOIN drag_catches USING (drag)",
        {"catch_kg": "HELDAC", "effort": "area_swept_nm2", "latitude": "cen_lat"},
    ),
    (
        "herring-transects",
        "acoustic-transects",
        {
            "map": {"length": "intervals"},
            "set": {"survey": 2017},
            "unit": {"length": "100m", "area": "nmi2", "density": "t/nmi2"},
        },
        "acoustic_transects",
        {
            "length_m / 100": "intervals",
            f"area_km2 / {KM2_PER_NMI2}": "Area",
            f"density_g_m2 * {KM2_PER_NMI2}": "density",
        },
    ),
    (
        "falklands-loligo",
        "periods",
        {
            "map": {"catch": "obscat", "effort": "obseff", "mean_weight": "obsmbm"},
            "unit": {"mean_weight": "kg"},
        },
        "periods",
        {"catch_kg": "obscat", "effort": "obseff", "mean_weight_g / 1000": "obsmbm"},
    ),
]


@pytest.mark.parametrize(
    ("name", "kind", "options", "rows", "totals"), CASES, ids=[case[0] for case in CASES]
)
def test_counts_and_totals(warehouse, cases, name, kind, options, rows, totals):
    file = cases / f"{name}.csv"
    warehouse.load(kind, file, stock="theirs", **options)
    theirs = pd.read_csv(file)
    ours = warehouse.sql(
        f"SELECT count(*), {', '.join(f'sum({column})' for column in totals)} FROM {rows}"
    )
    assert ours.iloc[0].tolist() == approx(
        [len(theirs), *theirs[list(totals.values())].sum()], rel=1e-12
    )


def test_bigeye_indices(warehouse, cases):
    warehouse.load("indices", cases / "bigeye-cpue.csv", stock="bigeye")
    theirs = pd.read_csv(cases / "bigeye-cpue.csv", index_col="Year")
    ours = warehouse.sql("SELECT count(*), sum(value) FROM indices GROUP BY name ORDER BY name")
    assert ours.to_numpy() == approx(theirs.agg(["count", "sum"]).T.to_numpy())


def test_kootenay_tags(warehouse, cases):
    dates = {"releases": "DateTimeCapture", "recaptures": "DateTimeRecapture"}
    theirs = {}
    for name, date in dates.items():
        file = cases / f"kootenay-{name}.csv"
        added = warehouse.load(
            f"tag-{name}", file, stock="trout", map={"batch": "Capture", "date": date}
        ).added
        assert added == {"releases": 245, "recaptures": 54}[name]
        theirs[name] = pd.read_csv(file, index_col="Capture", parse_dates=[date])[date]
    days = (theirs["recaptures"] - theirs["releases"]).dropna() / pd.Timedelta(days=1)
    assert warehouse.sql("SELECT sum(days) FROM days_at_liberty").iat[0, 0] == approx(days.sum())
