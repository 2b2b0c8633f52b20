import math
import re

import pandas as pd
import pytest

import chokka
from analysis.outside.readers.ss3 import read_ss3
from tests.outside.import_files import REPORT, SUMMARY


@pytest.fixture
def imported(warehouse, write):
    def go(text, **options):
        result = chokka.import_ss3(warehouse, write(text, "Report.sso"), stock="hake", **options)
        return warehouse.show(result.runs[0].id)

    return go


def by_year(run, name, **where):
    rows = run.points(name, **where)
    return dict(zip(rows["year"], rows["value"], strict=True))


def statuses(run):
    return dict(zip(run.checks["name"], run.checks["status"], strict=True))


# From methods/formats.md: the last year, objective, virgin SSB, SSB and its sd, F and Bratio.
PUBLISHED = {
    "simple_small": (2022, 754.302, 54773.8, 9552.99, 1814.99, 0.226617, 0.174408),
    "simple_3.24": (2001, 1306.52, 49926.1, 5620.62, 1245.68, 2.22769, 0.281447),
    "Simple": (2001, 1306.38, 49766.2, 5611.01, 1247.93, 0.253549, 0.345165),
    "Hake_2018": (2017, 1867.84, 3500350, 2286740, 672393, 0.182143, 0.653289),
    "vermillion_snapper": (2017, 359.687, 6.69703e11, 3.52779e11, 2.19683e10, 0.0758543, 0.526769),
}
SERIES_OF = {
    "SSB": "ssb", "Recr": "recruitment", "F": "f", "Bratio": "b_ratio", "SPRratio": "spr_ratio",
    "ForeCatch": "forecast_catch", "ForeCatchret": "forecast_landings", "OFLCatch": "ofl_catch",
}  # fmt: skip
ESTIMATE_OF = {
    "SSB_Virgin": "ssb_virgin", "SSB_Initial": "ssb_initial", "SSB_unfished": "ssb_unfished",
    "Recr_Virgin": "recruitment_virgin", "Recr_Initial": "recruitment_initial",
    "Recr_unfished": "recruitment_unfished", "Totbio_unfished": "biomass_unfished",
    "SSB_MSY": "bmsy", "annF_MSY": "fmsy", "Dead_Catch_MSY": "msy",
    "SSB_Btgt": "b_target_ssb", "annF_Btgt": "b_target_f",
    "Dead_Catch_Btgt": "b_target_yield", "SSB_SPR": "spr_target_ssb",
    "annF_SPR": "spr_target_f", "Dead_Catch_SPR": "spr_target_yield",
}  # fmt: skip
RESPELLED = {
    "_Unf": "_unf",
    "TotBio": "Totbio",
    "Fstd": "annF",
    "TotYield": "Dead_Catch",
    "SPRtgt": "SPR",
}


@pytest.mark.parametrize("case", [*PUBLISHED, "simple_small/ss_summary.sso"])
def test_every_derived_quantity_equals_r4ss(warehouse, cases, case):
    folder = case.partition("/")[0]
    chokka.import_ss3(warehouse, cases / "ss3" / case, stock="s")
    run = warehouse.show(1)
    found = [run.value(name) for name in ("last_year", "objective", "ssb_virgin", "ssb")]
    found += [run.estimates.at["ssb", "se"], run.value("f"), run.value("b_ratio")]
    assert tuple(found) == PUBLISHED[folder]

    points = {(row.name, row.year): row for row in run.series.dropna(subset="year").itertuples()}
    others = {row.label: row for row in run.points("derived").itertuples()}
    for label, value, sd in pd.read_csv(cases / "ss3" / folder / "r4ss_derived.csv").to_numpy():
        stem, _, year = label.rpartition("_")
        if stem in SERIES_OF and year.isdecimal():
            row = points[SERIES_OF[stem], int(year)]
            assert (row.scenario == "forecast") == (int(year) > PUBLISHED[folder][0])
        elif label in others:
            row = others[label]
        else:
            newer = re.sub("|".join(RESPELLED), lambda old: RESPELLED[old[0]], label)
            row = run.estimates.loc[ESTIMATE_OF[newer]]
        assert (row.value, row.se) == pytest.approx((value, sd or math.nan), rel=1e-12, nan_ok=True)


def test_real_reports_that_are_cut_off_are_refused(warehouse, cases, write):
    for case in ("simple_3.24/Report.sso", "Simple/Report.sso", "simple_small/ss_summary.sso"):
        lines = (cases / "ss3" / case).read_bytes().splitlines(keepends=True)
        for share in (0.03, 0.1, 0.3, 0.5, 0.7):
            path = write(b"".join(lines[: int(share * len(lines))]), "cut.sso")
            with pytest.raises(chokka.DataError, match="cut off"):
                chokka.import_ss3(warehouse, path, stock="s")
    assert warehouse.runs().empty


def test_areas_and_seasons_are_added_up_and_forecasts_marked(imported):
    run = imported(REPORT)
    assert by_year(run, "biomass") == {2021: 4000 + 3000, 2022: 4100 + 3100}
    assert by_year(run, "catch", scenario=None) == {2021: 100 + 50 + 20 + 5}
    assert by_year(run, "ssb", scenario="forecast") == {2022: 2100}
    assert run.points("ssb", year=2022)["se"].isna().all()  # an sd of 0 is unknown
    assert list(run.estimates.loc["ssb", ["lower", "upper"]]) == pytest.approx(
        [1804, 2196], abs=0.01
    )
    assert run.summary.startswith("In 2021, the last year assessed, SSB is 2,000 spawning output")
    assert statuses(run) == {"gradient": "pass", "bounds": "pass", "hessian": "pass"}


def test_an_index_is_only_what_was_observed_of_abundance(imported):
    run = imported(REPORT)
    index = run.points("index")
    assert list(index["label"]) == ["Trawl", "Trawl", "Dive month 3", "Dive month 9"]
    # A log-sd of 0.5 is a CV of 0.53294. Dive's errors are normal, and so are already its own.
    assert list(index["se"]) == pytest.approx([532.94, 426.35, 4, 4], abs=0.01)
    assert list(index["month"]) == [7, 7, 3, 9]
    assert list(index["unit"])[-1] == "index of numbers"
    assert by_year(run, "other_survey") == {2021: 12}


@pytest.mark.parametrize(
    ("header", "time", "month", "fraction"),
    [
        ("Month", "7", 7, 0.5),
        ("Month", "2.5", 2, 0.125),
        ("Time", "2020", 1, 0),
        ("Yr.frac", "2020.58", 8, 0.58),  # 1 August, to two decimals
        ("Yr.S", "2021", 12, 1),
        ("Other", "7", None, None),
    ],
)
def test_a_survey_and_its_fit_keep_their_time_of_year(write, header, time, month, fraction):
    text = REPORT.replace("Seas Month", f"Seas {header}").replace("2020 1 7", f"2020 1 {time}")
    [assessment] = read_ss3(write(text, "Report.sso"), "s", None, None).assessments
    found = [each for each in assessment.points if (each.label, each.year) == ("Trawl", 2020)]
    assert [(each.name, each.month, each.x) for each in found] == [
        ("index", month, fraction),
        ("index_fitted", month, fraction),
    ]


def test_bases_are_kept_and_reference_points_share_them(imported):
    units = imported(REPORT).estimates["unit"]
    assert units["f"] == units["fmsy"] == "per year, Z-M, ages 3-8"
    assert units["ssb"] == units["bmsy"] == "spawning output"
    assert units["b_ratio"] == "ratio to 40% of virgin SSB"

    run = imported(REPORT.replace("_abs_F", "(F)/(F40%SPR)"), ssb_unit="kg")
    assert run.estimates.at["f", "unit"] == "ratio to F40%SPR, Z-M, ages 3-8"
    assert run.estimates.at["fmsy", "unit"] == "per year, Z-M, ages 3-8"
    assert list(run.estimates.loc["ssb", ["value", "se", "unit"]]) == [2, 0.1, "t"]
    assert run.points("f_fmsy").empty


def test_a_summary_has_its_last_year_before_the_first_forecast_catch(imported):
    run = imported(SUMMARY)
    assert [run.value(name) for name in ("last_year", "f_fmsy", "b_bmsy")] == [2021, 1.2, 1.33]
    assert by_year(run, "catch", scenario="forecast") == {2022: 40}
    assert statuses(run) == {"gradient": "warn", "bounds": "warn", "hessian": "pass"}


def test_a_total_biomass_that_may_be_the_summary_biomass_is_left_out(imported):
    assert imported(SUMMARY).value("biomass") == 7000
    same = "#_Biomass\nSmryBio_2021 7000 0.0\nSmryBio_2022 7200 0.0"
    assert imported(SUMMARY.replace("#_Biomass", same)).points("biomass").empty


def test_indented_keywords_and_windows_line_ends_change_nothing(imported):
    indented = re.sub(r"(?m)^(\w+ report:)", r" \1", REPORT).replace("\n", "\r\n")
    assert imported(indented).id == imported(REPORT).id


def test_a_doubtful_fit_is_marked(imported):
    text = REPORT.replace("2e-05", "35").replace(" OK ", " HI ")
    text = re.sub(r"(?m)^([A-Za-z_]+_(\d{4}|Virgin|MSY) \S+) .*", r"\1 0", text)
    run = imported(text.replace("Retro_year: 2021", "Retro_year: 2020"))
    assert statuses(run) == {
        "gradient": "fail", "bounds": "warn", "hessian": "warn", "retrospective_peel": "warn",
    }  # fmt: skip
    assert (run.value("last_year"), run.value("ssb")) == (2020, 3000)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("year,ssb\n2020,1\n", "not from Stock Synthesis"),
        ("", "is empty"),
        ("#V3.30.22.1\n1971 #_StartYr\n", "neither a whole Report.sso"),
        (REPORT[: REPORT.index("SSB_2022")], "cut off: it has no TIME_SERIES"),
        (REPORT[:-3], "middle of a line"),
        (SUMMARY[: SUMMARY.index("TotCatch_2022")], "cut off"),
        (REPORT.replace("SSB_2021 2000", "SSB_2021 2,000"), 'line 31: "2,000" is not a number'),
    ],
)
def test_a_bad_file_is_refused_and_makes_no_warehouse(write, tmp_path, text, message):
    warehouse = chokka.Warehouse(tmp_path / "new.duckdb")
    with pytest.raises(chokka.DataError, match=message):
        chokka.import_ss3(warehouse, write(text, "Report.sso"), stock="s")
    assert not (tmp_path / "new.duckdb").exists()
