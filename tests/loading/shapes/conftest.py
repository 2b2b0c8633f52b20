import re
import shlex

import pytest


@pytest.fixture
def table(write):
    """Saves a table that is typed on one line, with " / " between its rows."""
    return lambda text, name="data.csv": write(text.replace(" / ", "\n") + "\n", name)


@pytest.fixture
def rows(warehouse):
    """The rows of a query as tuples, with None for what is unknown."""

    def fetch(query):
        found = warehouse.sql(query).astype(object)
        return list(found.where(found.notna(), None).itertuples(index=False, name=None))

    return fetch


@pytest.fixture
def follow(cli):
    """Runs a load that is refused, and again with the options that the refusal says to add."""

    def run(*arguments):
        refusal = cli("load", *arguments, status=1).stderr
        remedy = re.findall(r"[Aa]dd:? (--.*)$", refusal, re.MULTILINE)[-1]
        return cli("load", *arguments, *shlex.split(remedy), "--json").json

    return run
