"""The schema's numbered steps. A released step is never edited; a change is a new file."""

import re
from functools import partial
from pathlib import Path

import sqlite_utils

from hub.model.errors import HubError

STEPS = sorted((Path(__file__).parent / "schema").glob("[0-9]*.sql"))


def refuse_newer(database: sqlite_utils.Database, path: Path) -> bool:
    """Raise if a newer hub wrote the database, else tell if steps are due. It only reads."""
    applied = {step.name for step in _migrations().applied(database)}
    known = {step.stem for step in STEPS}
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if version > len(STEPS) or applied - known:
        raise HubError(
            f"{path} was written by a newer version of CEM Hub and has been left untouched;"
            " upgrade the hub to open it"
        )
    return applied != known


def migrate(database: sqlite_utils.Database) -> None:
    _migrations().apply(database)
    database.execute(f"PRAGMA user_version = {len(STEPS)}")


def _migrations() -> sqlite_utils.Migrations:
    migrations = sqlite_utils.Migrations("cemhub")
    for step in STEPS:
        migrations(name=step.stem)(partial(_run, step))  # type: ignore[type-var]
    return migrations


def _run(step: Path, database: sqlite_utils.Database) -> None:
    # One statement at a time, because running a whole script would commit the transaction.
    script = re.sub(r"--.*", "", step.read_text(encoding="utf-8"))
    for statement in filter(str.strip, script.split(";")):
        database.execute(statement)
