"""Reports and exports, and users' text in all of them."""

import csv
import json
import os
import re
import shutil
import subprocess
import zipfile
from html.parser import HTMLParser

import duckdb
import pandas as pd
import pytest
from python_calamine import CalamineWorkbook

import chokka
from tests.postgres import lacking

NASTY = [
    "=1+1",
    "<script>alert(1)</script>",
    "'; DROP TABLE runs; --",
    "\x1b[2J[bold]$x_{$ %s {} :a \\",
]


class Tags(HTMLParser):
    def __init__(self, page):
        super().__init__()
        self.found, self.links = [], []
        self.feed(page)

    def handle_starttag(self, tag, attributes):
        self.found.append(tag)
        self.links += [value for name, value in attributes if name.endswith(("href", "src"))]


@pytest.mark.parametrize("text", NASTY)
def test_users_text_stays_text(either, seed, text, tmp_path, cli, request):
    table = pd.read_csv(seed / "sole" / "table1.csv").set_axis(["year", "catch", "value"], axis=1)
    either.load("catches", table, stock=text, note=text)
    either.load("indices", table.assign(name=text), stock=text)
    either.load("drags", table.assign(effort=1, **{text: text}), stock=text)
    run = chokka.run(either, "production", stock=text, name=text, note=text, msy=800)
    assert (either.show(text).note, set(run.points("residual")["label"])) == (text, {text})
    assert json.loads(either.sql("SELECT attributes FROM drags").iat[0, 0])[text] == text

    page = chokka.report(either, run).read_text()
    assert "script" not in Tags(page).found and "\x1b" not in page
    with zipfile.ZipFile(*chokka.export(either, run, "run.xlsx")) as book:
        assert not any(b"<f>" in book.read(name) for name in book.namelist())
    for file in chokka.export(either, run, "tables"):
        for row in csv.reader(file.read_text().splitlines()):
            assert not any(cell.startswith("=") or "\x1b" in cell for cell in row)

    copy = tmp_path / "copy.duckdb"
    either.copy(copy)
    notes = "SELECT note FROM run_history"
    for words in (["runs"], ["loads"], ["show", 1], ["diff", 1, 1], ["sql", notes]):
        shown = cli(*words, db=copy).stdout
        assert text.replace("\x1b", "\\x1b") in shown and "\x1b" not in shown
    lines = cli("sql", notes, "--format", "csv", db=copy).stdout.split("\n")
    assert not lines[1].startswith("=")


def test_exports_hold_the_stored_values(warehouse, stock):
    run = stock(warehouse)(bootstrap=5)
    for format in ("csv", "parquet"):
        chokka.export(warehouse, run, format, format=format)
        for part in ("estimates", "series", "draws"):
            values = duckdb.sql(f"SELECT value FROM '{format}/{part}.{format}'").df()["value"]
            assert values.equals(getattr(run, part)["value"].reset_index(drop=True))
    [workbook] = chokka.export(warehouse, run, "run.xlsx")
    sheet = CalamineWorkbook.from_path(workbook).get_sheet_by_name("estimates")
    assert sheet.to_python()[1][:2] == ["r", pytest.approx(run.value("r"), rel=1e-15)]


def test_a_report_gives_results_first_and_overlays_runs(warehouse, stock):
    fit = stock(warehouse, note="From the quay")
    fit(name="sound")
    fit(name="doubtful", msy=None, productivity_decline=None, initial_depletion=1)
    fit()
    page = chokka.report(warehouse).read_text()
    order = [
        "Run 2 (doubtful)",
        "Do not use it for advice",
        "Failed check, bounds",
        "B/Bmsy</th>",
        "<figure>",
        "Settings</h4>",
        "From the quay",
        "chokka run production --stock sole",
    ]
    assert sorted(order, key=page.index) == order
    assert page.count("<figcaption>Biomass</figcaption>") == 1 and "Run 3" not in page
    assert all(link.startswith(("#", "data:")) for link in Tags(page).links)


def test_a_report_does_not_overwrite_other_files(warehouse, stock):
    with pytest.raises(chokka.UsageError, match="not a report"):
        chokka.report(warehouse, stock(warehouse)(), warehouse.label)


PROBE = """<body><script>
const names = %s, width = %d;
const frames = names.map(src => Object.assign(document.createElement("iframe"), {src, width}));
document.body.append(...frames);

const isGrid = mark => /#e8e8e8/.test(mark.getAttribute("style"));
const isData = mark => mark.getBBox().width + mark.getBBox().height > 0 && !isGrid(mark);
const isDrawn = svg =>
  svg.getBoundingClientRect().height > 100 && [...svg.querySelectorAll("[clip-path]")].some(isData);

function measure(frame) {
  const page = frame.contentDocument;
  return {
    figures: page.querySelectorAll("figure").length,
    drawn: [...page.querySelectorAll("figure > svg")].filter(isDrawn).length,
    requests: frame.contentWindow.performance.getEntriesByType("resource").length,
    overflow: page.documentElement.scrollWidth > frame.contentWindow.innerWidth,
  };
}
window.onload = () => document.body.textContent = "RESULT" + JSON.stringify(frames.map(measure));
</script>"""

BROWSER_FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--allow-file-access-from-files",
    "--enable-logging=stderr",
    "--dump-dom",
]


@pytest.mark.parametrize("width", [1300, 380])
def test_the_demos_reports_in_a_browser(demo, tmp_path, width):
    browser = shutil.which("chromium") or shutil.which("chromium-browser") or lacking("Chromium")
    names = [path.name for path in (demo / "report").glob("*.html") if path.stem != "index"]
    folder = shutil.copytree(demo / "report", tmp_path / "report")
    (folder / "probe.html").write_text(PROBE % (json.dumps(names), width))
    command = [browser, *BROWSER_FLAGS, f"--user-data-dir={tmp_path / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")
    command.append((folder / "probe.html").as_uri())
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    # The page's security policy blocks any request, and that would be logged here as well.
    assert "CONSOLE" not in done.stderr
    pages = json.loads(re.search(r"RESULT(\[.*\])", done.stdout)[1])
    assert len(pages) == 5
    for page in pages:
        assert page["drawn"] == page["figures"] > 0
        assert not page["requests"]
        assert not page["overflow"]
