"""The figures of a run whose model is not built in."""

import pytest

from analysis.contract.kobe import kobe_path
from analysis.contract.usual_series import MOST_CHARTS, figures
from analysis.report.strokes import RunChart, overlaid_strokes, strokes_of
from tests.outside.by_hand import made

FORECAST = {"scenario": "forecast"}
SSB = ("ssb", "t", {2001: 200, 2000: 400})
NEXT_SSB = ("ssb", "t", {2002: 300}, FORECAST)
F = ("f", "per year", {2000: 0.1, 2001: 0.3})
POINTS = [("bmsy", 400, "t"), ("fmsy", 0.2, "per year")]


def test_a_forecast_is_joined_on_and_only_points_in_the_same_unit_are_lines():
    points = [("blim", 100, "t"), ("bpa", 150, "t"), ("msy_btrigger", 150, "t"), ("bmsy", 9, "kt")]
    [chart] = figures(made("a", [SSB, NEXT_SSB], points))
    high, low, assessed, forecast = chart.layers
    assert [high.label, low.label] == ["Bpa = MSY Btrigger = 150", "Blim = 100"]
    assert (list(assessed.x), list(assessed.y)) == ([2000, 2001], [400, 200])
    assert (list(forecast.x), list(forecast.y)) == ([2001, 2002], [200, 300])
    assert len({stroke.dashes for stroke in strokes_of(chart)}) == 4


def test_overlaid_runs_keep_dashes_for_their_forecasts():
    [chart] = figures(made("a", [SSB, NEXT_SSB]))
    strokes = overlaid_strokes([RunChart(chart, place, str(place), False) for place in range(4)])
    assert [bool(stroke.dashes) for stroke in strokes] == [False, True] * 4


def test_a_kobe_path_follows_from_reference_points_without_forecasts():
    path = kobe_path(made("a", [SSB, NEXT_SSB, F, ("f", "per year", {2002: 1}, FORECAST)], POINTS))
    assert path.years == [2000, 2001]
    assert path.b_bmsy == [1, 0.5]
    assert path.f_fmsy == pytest.approx([0.5, 1.5])


@pytest.mark.parametrize(
    ("series", "points"),
    [
        ([SSB, F], [("msy_btrigger", 400, "t"), POINTS[1]]),
        ([SSB, F], [("bmsy", 0.4, "kt"), POINTS[1]]),
        ([SSB, ("biomass", "t", {2000: 900}), F], POINTS),  # Bmsy may be of either
        ([("ssb", "", {2000: 1}), F], [("bmsy", 400), POINTS[1]]),
        ([("b_bmsy", "%", {2000: 80}), F], POINTS),
    ],
)
def test_there_is_no_kobe_plot_where_a_ratio_is_in_doubt(series, points):
    assert kobe_path(made("a", series, points)) is None


def test_any_series_is_drawn_and_the_usual_ones_come_first():
    series = [
        ("selectivity", "", {1: 0.1, 2: 1}, {"year": None, "x": [1, 2]}),
        ("season", "", {1: 3, 2: 4}, {"year": None, "month": [1, 2]}),
        ("share", "t", {1: 3, 2: 4}, {"year": None, "label": ["trawl", "jig"]}),
        ("parameter", "", {1: 3, 2: 4}, {"year": None, "label": ["M", "Linf"]}),
        ("numbers", "", dict.fromkeys(range(4), 1), {"year": [1, 1, 2, 2], "x": [1, 2, 1, 2]}),
        ("index", "kg/h", {2000: 1}, {"label": "survey"}),
        ("index_fitted", "kg/h", {2000: 2}, {"label": "survey"}),
        ("index", "kg/h", {2000: 1}, {"label": "fleet"}),
        ("ssb", "eggs", {2000: 1}),
        SSB,
    ]
    charts = list(figures(made("a", series)))
    assert [(chart.title, chart.x_label, len(chart.layers)) for chart in charts] == [
        ("SSB", "Year", 1),
        ("SSB", "Year", 1),
        ("Fit to survey", "Year", 2),
        ("Index: fleet", "Year", 1),
        ("selectivity", "x", 1),
        ("season", "Month", 1),
        ("share", "", 1),
        ("numbers", "Year", 2),
    ]


def test_charts_that_are_left_out_are_said_to_be():
    charts = list(figures(made("a", [(f"s{n}", "", {2000: 1}) for n in range(30)])))
    assert len(charts) == MOST_CHARTS
    assert "Only the first" in charts[-1].caption
