import shlex

import pytest


class Loader:
    """Loads a table that is typed on one line, with " / " between its rows."""

    def __init__(self, warehouse, write, cli):
        self.warehouse = warehouse
        self.write = write
        self.cli = cli

    def __call__(self, kind, table, **options):
        file = self.write(table.replace(" / ", "\n"))
        return self.warehouse.load(kind, file, **{"stock": "hake"} | options)

    def refusal(self, kind, table, *arguments):
        file = self.write(table.replace(" / ", "\n"), "my data.csv")
        return self.cli("load", kind, file, *arguments, status=1).stderr

    def follow(self, refusal):
        """Runs the command that a refusal ends with."""
        program, *arguments = shlex.split(refusal.strip().splitlines()[-1])
        assert program == "chokka"
        return self.cli(*arguments)

    def rows(self, query):
        found = self.warehouse.sql(query).astype(object)
        return found.where(found.notna(), None).to_numpy().tolist()

    def values(self, query):
        return [value for row in self.rows(query) for value in row]


@pytest.fixture
def load(warehouse, write, cli):
    return Loader(warehouse, write, cli)
