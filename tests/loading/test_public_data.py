"""Other people's files load unedited, and agree with a plain pandas read."""

from dataclasses import dataclass

import pandas as pd
import pytest
from pytest import approx

KM2_PER_NMI2 = 1.852**2
DRAGS = "drags JOIN drag_catches USING (drag)"


@dataclass(frozen=True)
class Case:
    name: str
    kind: str
    options: dict
    rows: str  # SQL for what was stored
    totals: dict  # SQL for a stored value, and the file's column that must have the same sum


CASES = [
    Case(
        "slope-trawl",
        "drags",
        options={},
        rows=DRAGS,
        totals={"catch_kg": "catch_kg", "effort": "Effort", "depth_m": "Depth"},
    ),
    Case(
        "jacopever",
        "drags",
        options={"map": {"catch": "HELDAC", "effort": "area_swept_nm2", "latitude": "cen_lat"}},
        rows=DRAGS,
        totals={"catch_kg": "HELDAC", "effort": "area_swept_nm2", "latitude": "cen_lat"},
    ),
    Case(
        "herring-transects",
        "acoustic-transects",
        options={
            "map": {"length": "intervals"},
            "set": {"survey": 2017},
            "unit": {"length": "100m", "area": "nmi2", "density": "t/nmi2"},
        },
        rows="acoustic_transects",
        totals={
            "length_m / 100": "intervals",
            f"area_km2 / {KM2_PER_NMI2}": "Area",
            f"density_g_m2 * {KM2_PER_NMI2}": "density",
        },
    ),
    Case(
        "falklands-loligo",
        "periods",
        options={
            "map": {"catch": "obscat", "effort": "obseff", "mean_weight": "obsmbm"},
            "unit": {"mean_weight": "kg"},
        },
        rows="periods",
        totals={"catch_kg": "obscat", "effort": "obseff", "mean_weight_g / 1000": "obsmbm"},
    ),
]


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_counts_and_totals(warehouse, cases, case):
    file = cases / f"{case.name}.csv"
    warehouse.load(case.kind, file, stock="theirs", **case.options)
    sums = ", ".join(f"sum({value})" for value in case.totals)
    ours = warehouse.sql(f"SELECT count(*), {sums} FROM {case.rows}")
    theirs = pd.read_csv(file)[list(case.totals.values())]
    assert ours.iloc[0].tolist() == approx([len(theirs), *theirs.sum()], rel=1e-12)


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
        mapped = {"batch": "Capture", "date": date}
        result = warehouse.load(f"tag-{name}", file, stock="trout", map=mapped)
        assert result.added == {"releases": 245, "recaptures": 54}[name]
        theirs[name] = pd.read_csv(file, index_col="Capture", parse_dates=[date])[date]
    days = (theirs["recaptures"] - theirs["releases"]).dropna() / pd.Timedelta(days=1)
    assert warehouse.sql("SELECT sum(days) FROM days_at_liberty").iat[0, 0] == approx(days.sum())
