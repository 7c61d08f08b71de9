"""Schema migrations, as numbered steps. A released one is never edited; a change is a new file."""

import re
from collections.abc import Collection
from pathlib import Path

from hub.model.errors import HubError
from hub.model.text import Text

MIGRATIONS = sorted((Path(__file__).parent / "schema").glob("[0-9]*.sql"))


def pending_migrations(applied: Collection[str], database: str, version: int = 0) -> list[Path]:
    """The migrations that are not applied yet. Raises if a newer hub wrote the database."""
    if version > len(MIGRATIONS) or set(applied) - {step.stem for step in MIGRATIONS}:
        raise HubError(
            Text(
                "{database} was written by a newer version of CEM Hub and has been left"
                " untouched; upgrade the hub to open it",
                database=str(database),
            )
        )
    return [step for step in MIGRATIONS if step.stem not in applied]


def statements(step: Path) -> list[str]:
    """A migration's statements, in SQLite's dialect."""
    script = re.sub(r"--.*", "", step.read_text(encoding="utf-8"))
    return list(filter(None, map(str.strip, script.split(";"))))
