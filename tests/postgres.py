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
    """Skip a test for want of `what`, but fail it in CI, which installs everything."""
    if os.environ.get("CI"):
        pytest.fail(f"{what} is not installed")
    pytest.skip(f"{what} is not installed")


def _programs():
    """The folder of initdb and pg_ctl, which Debian keeps off the path."""
    debians = glob.glob("/usr/lib/postgresql/*/bin/initdb")
    initdb = shutil.which("initdb") or max(debians, default=None)
    if not initdb:
        lacking("PostgreSQL (initdb and pg_ctl)")
    return Path(initdb).parent


class Server:
    """Runs for the length of a `with` block. Only a `durable` one waits for the disk."""

    def __init__(self, durable=False):
        self.programs = _programs()
        try:
            import psycopg  # noqa: F401
        except ImportError:
            lacking("psycopg")
        self.durable = durable
        is_root = hasattr(os, "geteuid") and os.geteuid() == 0
        self.user = "postgres" if is_root else None  # the server refuses to run as root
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
        """Start the server, and wait until it answers."""
        fsync = "on" if self.durable else "off"
        options = f"-h 127.0.0.1 -p {self.port} -k {self.folder} -c fsync={fsync}"
        self._call("pg_ctl", "-w", "-l", "log", "-o", options, "start")

    def stop(self):
        """Stop it at once, as a crash would."""
        self._call("pg_ctl", "-m", "immediate", "stop", check=False)

    def _call(self, program, *arguments, check=True):
        command = [self.programs / program, "-D", self.folder / "data", *arguments]
        subprocess.run(command, check=check, user=self.user, cwd=self.folder, capture_output=True)

    def url(self, database="postgres", user="fish"):
        """The address of a `database` for a `user`, with the password."""
        return f"postgresql://{user}:{PASSWORD}@127.0.0.1:{self.port}/{database}"

    def execute(self, statement, url=None):
        """Run a `statement` in the database at `url`, and return any rows."""
        import psycopg

        with psycopg.connect(url or self.url(), autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None

    def new_database(self, template="template1"):
        """The address of a new copy of a `template`, which by default has no tables."""
        name = next(self.names)
        self.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
        return self.url(name)

    def new_warehouse(self):
        """The address of a new, empty warehouse."""
        if not self.has_template:
            self.execute("CREATE DATABASE migrated")
            Warehouse(self.url("migrated")).init()
            self.has_template = True
        return self.new_database("migrated")
