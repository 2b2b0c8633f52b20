"""Running, storing and finding runs."""

import datetime as dt
import shlex

import pytest

import chokka
from analysis.report.text import command_for


def test_a_stored_run_reads_back_as_it_was(either, stock):
    fresh = stock(either)(name="fit", note="first", bootstrap=20, seed=3)
    stored = either.show("fit")
    assert stored.to_dict() == fresh.to_dict()
    assert stored.series.equals(fresh.series) and stored.draws.equals(fresh.draws)
    assert stored.inputs == ("catches", "indices")
    assert stored.data_version == 2
    assert stored.settings["shape"] == "schaefer"


def test_as_of_gives_the_old_fit_back(either, stock, write):
    fit = stock(either)
    before = fit()
    either.load("catches", write("year,catch\n2010,900\n"), stock="sole")
    assert fit().value("r") != before.value("r")
    assert fit(as_of=2).estimates.equals(before.estimates)


@pytest.mark.parametrize(
    ("kind", "rows", "message"),
    [
        ("catches", "year,catch\n2015,1\n", "missing or unknown for 2014"),
        ("catches", "year,catch\n2005,\n", "missing or unknown for 2005"),
        ("indices", "year,cpue\n2004,0\n", "zero or less in 2004"),
        ("indices", "year,cpue\n1999,1\n", "missing or unknown for 1999"),
    ],
)
def test_a_fit_that_fails_is_stored_with_its_reason(
    cli, warehouse, stock, write, kind, rows, message
):
    stock(warehouse)
    warehouse.load(kind, write(rows), stock="sole")
    result = cli("run", "production", "--stock", "sole", "--name", "fit", "--json", status=1)
    assert message in result.stderr and result.json["status"] == "failed"
    assert message in warehouse.show(1).error
    assert warehouse.version == 3
    assert "failed. `chokka show 1`" in cli("show", "fit", status=1).stderr


@pytest.mark.parametrize(
    ("words", "status", "message"),
    [
        ("production --stock soel", 1, 'Did you mean "sole"'),
        ("production", 2, "--stock NAME"),
        ("prodution --stock sole", 2, 'Did you mean "production"'),
        ("production --stock sole --shape square", 2, "--shape square: it should be"),
        ("production --stock sole --msy nan", 2, "--msy nan"),
        ("production --stock sole --r-bounds 0.7,0.4", 2, "lowest first"),
        ("production --stock sole --name 12", 2, "pass for an id"),
        ("production-projection --stock sole", 2, "--from RUN"),
        ("production-projection --from 5", 1, "no run 5"),
    ],
)
def test_wrong_requests_store_nothing(cli, warehouse, stock, words, status, message):
    stock(warehouse)
    assert message in cli("run", *words.split(), status=status).stderr
    assert warehouse.runs().empty


def test_failed_checks_come_first_here_and_downstream(cli, warehouse, stock):
    stock(warehouse)
    fitted = cli("run", "production", "--stock", "sole", "--name", "fit")
    _, summary, _, first_check, *_ = fitted.stdout.splitlines()
    assert "Do not use it for advice: it fails the check" in summary
    assert first_check.startswith("FAIL ") and "FAIL bounds:" in fitted.stdout
    assert "B/Bmsy" in fitted.stdout and "b_bmsy" not in fitted.stdout
    projected = cli("run", "production-projection", "--from", "fit", "--strict", status=1)
    assert "FAIL upstream_bounds: In run 1 (fit):" in projected.stdout.partition("Estimates")[0]
    assert warehouse.show(2).status == "ok"


def test_the_simulated_mark_passes_downstream_and_to_no_other_stock(
    cli, warehouse, stock, tmp_path
):
    made_up, real = stock(warehouse, "made-up", simulated=True)(), stock(warehouse)()
    projected = chokka.run(warehouse, "production-projection", from_runs=made_up)
    assert (made_up.simulated, projected.simulated, real.simulated) == (True, True, False)
    for words in (["show", 3], ["diff", 1, 2], ["bridge", 1, 2]):
        assert "SIMULATED" in cli(*words).stdout
    assert chokka.report(warehouse, projected).read_text().count("SIMULATED") > 3
    assert warehouse.sql("SELECT bool_and(simulated) FROM series WHERE run_id = 3").iat[0, 0]


def test_options_win_over_a_config_file_and_the_reported_command_repeats_a_run(
    cli, warehouse, stock, write
):
    stock(warehouse)
    config = write('msy = 700\nr-bounds = [0.4, 0.7]\nshape = "fox"\n', "fit.toml")
    options = ["--stock", "sole", "--config", config, "--msy", 800, "--seed", 4]
    first = cli("run", "production", *options, "--json").json
    assert (first["settings"]["msy"], first["settings"]["shape"]) == (800, "fox")
    _, *words = shlex.split(command_for(warehouse.show(1)))
    again = cli(*words, "--json").json
    for key in ("settings", "seed", "estimates"):
        assert again[key] == first[key]


def test_filters(either, stock):
    fit = stock(either)
    chokka.run(either, "production-projection", from_runs=fit(name="a_1"), name="ab1")
    stock(either, "hake")(name="a_1")
    with pytest.raises(chokka.RunFailed):
        fit(first_year=2030, name="a_1")
    today = dt.datetime.now(dt.UTC).date()
    for filters, ids in [
        ({"model": "production"}, [1, 3, 4]),
        ({"stock": "HAKE"}, [3]),
        ({"name": "a_*"}, [1, 3, 4]),
        ({"status": "failed"}, [4]),
        ({"since": today - dt.timedelta(1), "until": today, "limit": 2}, [3, 4]),
        ({"since": today + dt.timedelta(1)}, []),
    ]:
        assert either.runs(**filters)["id"].tolist() == ids
    assert either.show("a_1").id == 3
