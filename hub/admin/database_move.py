"""Moving the store from SQLite to PostgreSQL, and back.

The target is committed, then the source is retired, and then hub.toml is changed. A move that
is cut short between these is finished by repeating it, because the target is then a true copy.
"""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from hub.admin.database_setting import address_in, write_in
from hub.app.paths import DATABASE, JOURNAL, SETTINGS, SIDE_FILES, new_aside, temp_folder_in
from hub.app.server_lock import hold_server_lock
from hub.model.errors import HubError
from hub.model.text import Text, worded
from hub.store.adapters.sqlite import Sqlite
from hub.store.atomic_files import replace_atomically
from hub.store.database_copy import Compared, DatabaseCopy
from hub.store.store import open_postgres


@dataclass(frozen=True, slots=True)
class MoveResult:
    source: str
    target: str
    tables: list[Compared]
    # The tables in which a NUL became U+FFFD.
    with_nul: list[str]


def move_to_postgres(folder: Path, address: str | None, variable: str | None = None) -> MoveResult:
    """Move the store from SQLite into PostgreSQL.

    With no `address`, to the one in hub.toml. `variable` is where the address came from.
    """
    named = address_in(folder / SETTINGS)
    if not (address := address or named):
        raise HubError(
            Text(
                "{path} names no `database`; give its address, or --env",
                path=str(folder / SETTINGS),
            )
        )
    if named not in (None, address):
        raise HubError(Text("{path} names another PostgreSQL already", path=str(folder / SETTINGS)))
    if not (folder / DATABASE).exists():
        raise HubError(Text("{folder} holds no data to move", folder=str(folder)))
    with (
        hold_server_lock(folder),
        opened(folder / DATABASE, folder / JOURNAL) as source,
        opened(address) as target,
    ):
        moved = _move(source, target.name, lambda: _copy(source, target))
    if not named:
        written = f"${{{variable}}}" if variable else address
        shown = written if variable else "ADDRESS"
        _point(folder, written, moved, f'make database = "{shown}" its first line')
    return moved


def move_to_sqlite(folder: Path) -> MoveResult:
    if not (address := address_in(folder / SETTINGS)):
        raise HubError(
            Text(
                "{path} names no `database`, so the store is in SQLite already",
                path=str(folder / SETTINGS),
            )
        )
    with hold_server_lock(folder), opened(address) as source:
        name = str((folder / DATABASE).absolute())
        moved = _move(source, name, lambda: _copy_into_folder(source, folder))
    _point(folder, None, moved, "take `database` out of it")
    return moved


def revive(folder: Path) -> str:
    """Allow the use of the copy that hub.toml points to, though it was moved. Returns its name."""
    place = address_in(folder / SETTINGS) or folder / DATABASE
    if isinstance(place, Path) and not place.exists():
        raise HubError(Text("{folder} holds no data", folder=str(folder)))
    with opened(place) as copy, copy.transaction():
        if not copy.moved_to():
            raise HubError(Text("{name} is in use, and has not been moved", name=copy.name))
        copy.revive()
        return copy.name


@contextmanager
def opened(place: Path | str, journal: Path | None = None) -> Iterator[DatabaseCopy]:
    """An SQLite file, or PostgreSQL by its address."""
    with closing(Sqlite(place) if isinstance(place, Path) else open_postgres(place, 1)) as database:
        yield DatabaseCopy(database, journal)


def _move(source: DatabaseCopy, target: str, copy: Callable[[], list[Compared]]) -> MoveResult:
    source.refuse_if_served()
    with source.transaction():
        if not source.holds_data():
            raise HubError(Text("{name} holds no data to move", name=source.name))
        tables = copy()
        if not source.moved_to():
            source.retire(target)
    by_name = sorted(tables, key=lambda compared: compared.table)
    return MoveResult(source.name, target, by_name, sorted(source.with_nul))


def _copy(source: DatabaseCopy, target: DatabaseCopy) -> list[Compared]:
    target.refuse_if_served()
    with target.transaction():
        if target.holds_data() and not target.moved_to() and (same := target.same_as(source)):
            return same
        if successor := source.moved_to():
            raise HubError(
                Text(
                    "{name} has been moved to {successor} already",
                    name=source.name,
                    successor=successor,
                )
            )
        if target.holds_data():
            raise HubError(
                Text(
                    "{name} holds data; a store moves only into an empty database", name=target.name
                )
            )
        return target.fill_from(source)


def _copy_into_folder(source: DatabaseCopy, folder: Path) -> list[Compared]:
    """The copy that an earlier move left in the folder is set aside."""
    if (path := folder / DATABASE).exists():
        with opened(path) as present:
            if not present.moved_to():
                return _copy(source, present)
    with temp_folder_in(folder) as scratch:
        with opened(scratch / DATABASE) as target:
            tables = _copy(source, target)
        if left_over := [name for name in (*SIDE_FILES, DATABASE) if (folder / name).exists()]:
            aside = new_aside(folder)
            for name in left_over:
                (folder / name).rename(aside / name)
        replace_atomically(scratch / DATABASE, path)
    return tables


def _point(folder: Path, written: str | None, moved: MoveResult, by_hand: str) -> None:
    try:
        write_in(folder / SETTINGS, written)
    except HubError as error:
        raise HubError(
            Text(
                "{cause}\nThe store is in {target} now. To finish, edit {settings}: {by_hand}.",
                cause=worded(error),
                target=str(moved.target),
                settings=SETTINGS,
                by_hand=by_hand,
            )
        ) from error
