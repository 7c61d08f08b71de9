import json
import sqlite3
from contextlib import closing
from textwrap import dedent

import psycopg
from click.testing import CliRunner

from hub.cli import main


class CommandLine:
    """`cemhub(...)` must succeed, `.json(...)` parses its output, `.refuses(...)` must exit 1."""

    # Under `pytest --postgres`, the server on which each gets a database.
    postgres = None

    def __init__(self, folder, database=None):
        self.folder = folder
        self.data = folder / "data"
        self.database = database or (self.postgres and self.postgres.new_database())
        if self.database:
            self.configure("")

    def run(self, *arguments, stdin=None):
        arguments = ["--data", self.data, *arguments]
        return CliRunner().invoke(main, list(map(str, arguments)), stdin, catch_exceptions=False)

    def __call__(self, *arguments, stdin=None):
        result = self.run(*arguments, stdin=stdin)
        assert result.exit_code == 0, result.output
        return result

    def json(self, *arguments):
        return json.loads(self(*arguments, "--json").stdout)

    def refuses(self, *arguments):
        result = self.run(*arguments)
        assert result.exit_code == 1, result.output
        return result.stderr

    def user(self, name, role, *options, customer=None, scope="write"):
        """Add a user whose password is "NAME password", and return a token of theirs."""
        who = ["--customer", customer] if customer else []
        add = ["user", "add", name, "--role", role, "--password-stdin"]
        self(*who, *add, *options, stdin=f"{name} password\n")
        return self.json("token", "add", name, "--scope", scope)["token"]

    def write(self, name, text):
        path = self.folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(dedent(text).lstrip("\n"), encoding="utf-8")
        return path

    def configure(self, text):
        own = f'database = "{self.database}"\n' if self.database else ""
        return self.write("data/hub.toml", own + dedent(text).lstrip("\n"))

    def sql(self, statement):
        """Behind the hub's back."""
        if self.database:
            with psycopg.connect(self.database, autocommit=True) as connection:
                cursor = connection.execute(statement)
                return cursor.fetchall() if cursor.description else []
        with closing(sqlite3.connect(self.data / "hub.db", isolation_level=None)) as connection:
            return connection.execute(statement).fetchall()

    def stored(self):
        """The bytes of SQLite's files. Of PostgreSQL's, only those of the rows can be had."""
        if not self.database:
            return b"".join(path.read_bytes() for path in self.data.glob("hub.db*"))
        tables = self.sql("SELECT tablename FROM pg_tables WHERE schemaname = current_schema()")
        return repr([self.sql(f"SELECT * FROM {table}") for (table,) in tables]).encode()

    def load(self, **tables):
        """Import tables given as CSV text."""
        return self("import", *(self.write(f"{name}.csv", text) for name, text in tables.items()))
