"""A throwaway PostgreSQL server on the loopback address."""

import glob
import itertools
import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pytest

from warehouse.api import Warehouse

PASSWORD = "s3cret-tow"


def lacking(what):
    """Skip a test whose program is absent, except in CI, which installs them all."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")


class Server:
    def __init__(self, durable=False):
        found = shutil.which("initdb") or max(
            glob.glob("/usr/lib/postgresql/*/bin/initdb"), default=None
        )
        if not found:
            lacking("PostgreSQL (initdb and pg_ctl)")
        try:
            import psycopg  # noqa: F401
        except ImportError:
            lacking("psycopg")
        self.programs, self.durable = Path(found).parent, durable
        # The server refuses to run as root.
        self.user = "postgres" if hasattr(os, "geteuid") and os.geteuid() == 0 else None
        self.names = (f"test_{n}" for n in itertools.count())
        self.has_template = False

    def __enter__(self):
        self.folder = Path(tempfile.mkdtemp(prefix="chokka-postgres-"))
        (self.folder / "password").write_text(PASSWORD)
        if self.user:
            shutil.chown(self.folder, self.user)
        self._call(
            "initdb", "-U", "fish", "-A", "password", "--pwfile=password", "-E", "UTF8", "--no-sync"
        )
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self.start()
        return self

    def __exit__(self, *_):
        self.stop()
        shutil.rmtree(self.folder)

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k {self.folder} -c fsync={'on' if self.durable else 'off'}"
        self._call("pg_ctl", "-w", "-l", "log", "-o", options, "start")

    def stop(self):
        self._call("pg_ctl", "-m", "immediate", "stop", check=False)

    def _call(self, program, *arguments, check=True):
        command = [self.programs / program, "-D", self.folder / "data", *arguments]
        subprocess.run(command, check=check, user=self.user, cwd=self.folder, capture_output=True)

    def url(self, database="postgres", user="fish"):
        return f"postgresql://{user}:{PASSWORD}@127.0.0.1:{self.port}/{database}"

    def execute(self, statement, url=None):
        import psycopg

        with psycopg.connect(url or self.url(), autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def new_database(self, template="template1"):
        name = next(self.names)
        self.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        return self.url(name)

    def new_warehouse(self):
        if not self.has_template:
            self.execute("CREATE DATABASE migrated")
            Warehouse(self.url("migrated")).init()
            self.has_template = True
        return self.new_database("migrated")
