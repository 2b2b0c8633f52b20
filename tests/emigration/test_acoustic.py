"""Surveys: public answers, hand calculations, and data that cannot give an answer."""

from math import log10, pi

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import chokka
from analysis.methods.emigration.acoustic import fit_acoustic
from analysis.methods.emigration.settings import AcousticSettings
from analysis.methods.emigration.surveys import AcousticData
from warehouse.kinds.units import unit_names

LINES = {
    "survey": "s",
    "transect": ["1", "2"],
    "length_m": [1000, 3000],
    "density_g_m2": [10, 20],
    "area_km2": 2,
}


def fit(surveys=None, echoes=None, options=None, **changes):
    tables = [surveys, LINES | changes, echoes]
    data = AcousticData(*(pd.DataFrame(table) if table else None for table in tables))
    return fit_acoustic(data, AcousticSettings.parse(options or {}))


def warnings(result):
    return dict(result.checks[result.checks["status"] != "pass"][["name", "message"]].to_numpy())


def test_herring(either, cases):
    units = {"length": "100m", "area": "nmi2", "density": "t/nmi2"}
    options = {"set": {"survey": "2017"}, "map": {"length": "intervals"}, "unit": units}
    either.load("acoustic-transects", cases / "herring-transects.csv", stock="herring", **options)
    run = chokka.run(either, "acoustic", stock="herring")
    assert run.value("biomass") == approx(63946.9, abs=0.05)
    assert run.value("cv") == approx(0.353412, abs=5e-7)
    strata = run.points("cv").dropna(subset="scenario")
    assert list(strata["value"]) == approx([0.348992, 0.378701, 0.791613, 0.328432], abs=5e-7)
    assert "Biomass by stratum" in chokka.report(either, run, "page.html").read_text()


def test_jolly_hampton_by_hand():
    # The mean is (10 + 3·20)/4. The variance is (0.5²·7.5² + 1.5²·2.5²)/2 = 3.75².
    result = fit(options={"mean_weight": 500})
    assert [result.value(name) for name in ("density", "biomass", "abundance", "cv")] == approx(
        [17.5, 35, 7e4, 3 / 14]
    )
    factor = np.exp(
        12.7062047 * np.sqrt(np.log(1 + (3 / 14) ** 2))
    )  # Student's t with one degree of freedom
    assert list(result.estimates.loc["biomass", ["se", "lower", "upper"]]) == approx(
        [7.5, 35 / factor, 35 * factor]
    )


def test_backscatter_to_tonnes_in_every_unit(warehouse):
    # At −40 dB/kg a kilogram scatters 4π·10⁻⁴ m².
    # So 4π m² of backscatter on each km² is 10 t, and 3 km² hold 30 t.
    nmi2 = 1.852**2
    sa = {"m2/km2": 4 * pi, "m2/ha": 4 * pi / 100, "m2/nmi2": 4 * pi * nmi2}
    density = {
        "g/m2": 10,
        "kg/m2": 0.01,
        "kg/ha": 100,
        "kg/km2": 1e4,
        "t/km2": 10,
        "t/nmi2": 10 * nmi2,
    }
    density["kg/nmi2"] = 1e4 * nmi2
    areas = {"km2": 3, "m2": 3e6, "ha": 300, "nmi2": 3 / nmi2}
    assert [set(each) for each in (sa, density, areas)] == [
        set(unit_names(d)) for d in ("backscatter", "density", "area")
    ]
    readings = [
        (f"{field} ({unit})", value)
        for field, each in (("sa", sa), ("density", density))
        for unit, value in each.items()
    ]
    files = [
        pd.DataFrame(
            {
                "survey": f"{n}",
                "transect": [1, 2],
                "length": 5,
                header: [value / 2, value * 1.5],
                f"area ({unit})": area,
            }
        )
        for n, ((header, value), (unit, area)) in enumerate(
            zip(readings, [*areas.items()] * 3, strict=False)
        )
    ]
    warehouse.load("acoustic-transects", *files, stock="squid")
    assert list(
        chokka.run(warehouse, "acoustic", stock="squid", ts_kg=-40).points("biomass")["value"]
    ) == approx([30] * 10)


def test_target_strengths_average_as_energy(either):
    echoes = pd.DataFrame(
        {"experiment": ["Night", "night", "day"], "ts": [-50, -40, -30], "count": [3, 1, 9]}
    )
    either.load("target-strengths", echoes, stock="squid")
    lines = pd.DataFrame(
        {
            "survey": "s",
            "transect": [1, 2],
            "length": 1,
            "sa": 4 * pi * 1852**2 * 3.25e-5,
            "area": 1,
        }
    )
    either.load("acoustic-transects", lines, stock="squid")
    run = chokka.run(either, "acoustic", stock="squid", ts_experiment="NIGHT", mean_weight=250)
    # The mean cross-section is (3·10⁻⁵ + 10⁻⁴)/4.
    # This backscatter is one such animal to a square metre.
    assert run.value("target_strength") == approx(10 * log10(3.25e-5))
    assert [run.value("abundance"), run.value("biomass")] == approx([1e6, 250])
    assert run.value("ts_kg") == approx(10 * log10(13e-5))
    assert "Target strength (dB)" in chokka.report(either, run, "page.html").read_text()


def test_fleets_keep_their_surveys_apart(warehouse):
    for fleet, density in (("a", 1), ("b", 5)):
        lines = pd.DataFrame(
            {"survey": "s", "transect": [1, 2], "length": 1, "density": density, "area": 2}
        )
        warehouse.load("acoustic-transects", lines, stock="squid", fleet=fleet)
    biomass = chokka.run(warehouse, "acoustic", stock="squid").points("biomass")
    assert dict(zip(biomass["label"], biomass["value"], strict=True)) == {"a_s": 2, "b_s": 10}


def test_area_is_stated_or_follows_from_the_lines():
    grid = {
        "survey": ["S"],
        "ns_length_m": 200,
        "ns_spacing_m": 100,
        "ew_length_m": 450,
        "ew_spacing_m": 50,
    }
    assert fit(grid).value("area") == 2
    assert fit(grid, area_km2=None).value("area") == approx(0.3 * 0.5)
    assert fit(grid | {"area_km2": 7}, area_km2=None).value("area") == 7
    assert fit(area_km2=None, direction=["N/S", "east-west"], spacing_m=[100, 200]).value(
        "area"
    ) == approx(1.1 * 3.2)
    assert fit(area_km2=None, direction=["N", "S"], spacing_m=500).value("area") == approx(4 * 0.5)


def test_a_stratum_with_one_transect_leaves_the_survey_without_a_cv():
    lines = {
        "transect": list("123"),
        "stratum": list("aab"),
        "length_m": 1,
        "density_g_m2": [1, 3, 5],
    }
    result = fit(**lines, area_km2=[10, 10, 1])
    assert result.value("biomass") == approx(25)
    assert "cv" not in result.estimates.index and result.estimates["lower"].isna().all()
    assert (
        "stratum b of survey s" in warnings(result)["transects"]
        and "Merge" in warnings(result)["transects"]
    )


def test_an_empty_stratum_adds_no_variance():
    lines = {
        "transect": list("1234"),
        "stratum": list("aabb"),
        "length_m": 1,
        "density_g_m2": [1, 3, 0, 0],
    }
    assert fit(**lines).value("cv") == approx(0.5)


@pytest.mark.parametrize(
    ("changes", "check"),
    [
        ({"area_km2": None}, "area"),
        ({}, "mean_weight"),
        ({"density_g_m2": 0}, "detections"),
        ({"density_g_m2": [None, 3]}, "blank_transects"),
        ({"density_g_m2": [100, 0]}, "precision"),
        ({"options": {"ts_kg": -40}}, "target_strength"),
        ({"surveys": {"survey": ["s"], "density_g_m2": 17_500}}, "agreement"),
        ({"surveys": {"survey": ["t"], "density_g_m2": 1}}, "cv"),
        ({"surveys": {"survey": ["t"]}}, "data"),
    ],
)
def test_doubts_are_warned_of(changes, check):
    result = fit(**changes)
    assert check in warnings(result)
    assert result.estimates["value"].notna().all()


@pytest.mark.parametrize(
    ("changes", "remedy"),
    [
        ({"density_g_m2": None, "sa_m2_nmi2": 5}, "--ts-kg"),
        (
            {
                "sa_m2_nmi2": 5,
                "echoes": {"experiment": ["x"], "ts_db": -45},
                "options": {"ts_experiment": "x"},
            },
            "--mean-weight",
        ),
        ({"options": {"ts_experiment": "x"}}, "load target-strengths"),
        ({"options": {"survey": "t"}}, "Choose from: s"),
        ({"area_km2": [1, 2]}, "stratum column"),
        ({"stratum": ["a", "b"], "area_km2": [1, None]}, "no area for stratum b"),
        ({"stratum": ["a", None]}, "transect 2 is in none"),
        ({"density_g_m2": None}, "0 where nothing was heard"),
        ({"length_m": [-1, 1]}, "negative"),
    ],
)
def test_errors_give_a_remedy(changes, remedy):
    with pytest.raises(chokka.DataError, match=remedy):
        fit(**changes)


@settings(max_examples=10)
@given(
    st.lists(st.tuples(st.floats(1, 1e4), st.floats(0.1, 1e3)), min_size=2, max_size=8),
    st.floats(0.01, 100),
)
def test_scaling_densities_scales_biomass_and_neither_order_nor_length_unit_matters(lines, scale):
    length, density = np.array(lines).T
    names = np.arange(len(lines))
    one = fit(transect=names, length_m=length, density_g_m2=density)
    other = fit(transect=names[::-1], length_m=7 * length[::-1], density_g_m2=scale * density[::-1])
    assert other.value("biomass") == approx(scale * one.value("biomass"))
    assert other.value("cv") == approx(one.value("cv"), abs=1e-9)
