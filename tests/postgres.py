"""A real PostgreSQL for tests, on a free port."""

import os
import shutil
import subprocess
import tempfile
from contextlib import closing
from itertools import count
from pathlib import Path

import psycopg
import pytest

from hub.store.store import open_postgres
from tests.servers import free_port

PASSWORD = "pg-s3cret"


class PostgreSQL:
    def __init__(self, durable=False):
        installed = Path("/usr/lib/postgresql").glob("*/bin/initdb")
        initdb = max(installed, default=None) or shutil.which("initdb")
        if not initdb:
            pytest.skip("the system package postgresql is not installed")
        self._programs = Path(initdb).resolve().parent
        # It refuses to run as root, and its user cannot enter pytest's own folders.
        self._user = "postgres" if os.geteuid() == 0 else None
        self.folder = Path(tempfile.mkdtemp(prefix="cemhub-postgres-"))
        if self._user:
            shutil.chown(self.folder, self._user)
        self.port = free_port()
        self._options = f"-p {self.port} -h 127.0.0.1 -k '' -c fsync={durable}"
        self._numbers = count(1)
        self._run("initdb", "--no-sync", "-U", "hub", "-A", "trust", "-E", "UTF8", "--locale=C")
        self.start()
        self.sql("CREATE DATABASE migrated")
        with closing(open_postgres(self.address("migrated"), 1)):
            pass

    def _run(self, program, *arguments):
        command = [self._programs / program, "-D", self.folder / "data", *arguments]
        subprocess.run(command, check=True, capture_output=True, user=self._user, cwd=self.folder)

    def start(self):
        self._run("pg_ctl", "start", "-o", self._options, "-l", self.folder / "log")

    def stop(self, mode="fast"):
        """The mode "immediate" is a crash."""
        self._run("pg_ctl", "stop", "-m", mode)

    def remove(self):
        if (self.folder / "data" / "postmaster.pid").exists():
            self.stop("immediate")
        shutil.rmtree(self.folder)

    def address(self, name):
        return f"postgresql://hub:{PASSWORD}@127.0.0.1:{self.port}/{name}"

    def new_database(self, migrated=True):
        """Its address."""
        name = f"hub{next(self._numbers)}"
        template = "migrated" if migrated else "template0"
        self.sql(f"CREATE DATABASE {name} TEMPLATE {template}")
        return self.address(name)

    def copy(self, source, target):
        """By their addresses. Nobody may be connected to the source."""
        self.drop(target)
        names = [address.rpartition("/")[2] for address in (target, source)]
        self.sql("CREATE DATABASE {} TEMPLATE {}".format(*names))

    def drop(self, address):
        self.sql(f"DROP DATABASE {address.rpartition('/')[2]} WITH (FORCE)")

    def sql(self, statement, address=None):
        with psycopg.connect(address or self.address("postgres"), autocommit=True) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else None
