"""The histories of real assessments, against the numbers in their files."""

from pathlib import Path

import pytest


def test_north_sea_sole(cases, cli):
    cli("import", "sag", *sorted(cases.glob("sag/*.csv")), "--stock", "sol.27.4")
    printed = " ".join(cli("compare", "--stock", "sol.27.4").stdout.split())
    assert "year 2017 2018 2019 2020" in printed
    assert "2016 62,636 57,983 51,331 33,144" in printed
    assert "2019 → 2020 Blim 26,300 t 30,828 t +17.2%" in printed

    only_ssb = ["--series", "ssb", "--json", "-o", "sole.html"]
    [ssb] = cli("compare", "--stock", "sol.27.4", *only_ssb).json["revisions"]
    assert "62,636" in Path("sole.html").read_text(encoding="utf-8")
    assert [pair["year"] for pair in ssb["pairs"]] == [2016, 2017, 2018]
    assert ssb["average"] == pytest.approx((62636 / 33144 + 58895 / 30612 + 51459 / 27298) / 3 - 1)


def test_pacific_hake_whose_units_change(cases, cli):
    cli("import", "table", cases / "stock-smart-hake.csv", "--stock", "hake")
    found = cli("compare", "--stock", "hake", "--json").json
    year_of = {each["run_id"]: each["assessment_year"] for each in found["assessments"]}
    [ssb] = [series for series in found["series"] if series["name"] == "ssb"]
    of_2010 = {year_of[row["run_id"]]: row["value"] for row in ssb["points"] if row["year"] == 2010}
    assert ssb["unit"] == "t"
    assert [round(of_2010[year]) for year in (2012, 2015, 2025)] == [482_560, 610_000, 718_000]

    # The assessment of 2016 gives (1-SPR)/(1-SPR40%), and the others 1-SPR.
    [fishing] = [revision for revision in found["revisions"] if revision["name"] == "f"]
    assert fishing["left_out"]["in another unit or basis"] == [2016]
    assert any("Described" in caution and "catch" in caution for caution in found["cautions"])


def test_five_stock_synthesis_runs_share_no_scale_of_ssb(cases, cli):
    for folder in sorted(path for path in cases.glob("ss3/*") if path.is_dir()):
        cli("import", "ss3", folder, "--stock", f"stock of {folder.name}", "--name", folder.name)
    found = cli("compare", *range(1, 6), "--series", "ssb", "--json").json
    assert len(found["series"]) == 5
    assert [value["change"] for value in found["estimates"]["ssb"]] == [None] * 5
