"""Making a data folder, and its database, from a backup."""

import json
import shutil
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from hub.admin.backup import FORMAT, MANIFEST, damage_in
from hub.admin.database_move import opened
from hub.admin.database_setting import address_in, write_in, written_in
from hub.app.paths import DATABASE, JOURNAL, SETTINGS, SIDE_FILES, new_aside, temp_folder_in
from hub.app.server_lock import hold_server_lock
from hub.model.errors import HubError
from hub.model.text import Text, worded
from hub.store.archive import archive_files
from hub.store.atomic_files import replace_atomically
from hub.store.database_copy import DatabaseCopy
from hub.store.store import Store

MAX_FILES = 200_000


@dataclass(frozen=True, slots=True)
class Restored:
    # The name of the database that holds it.
    store: str
    # Where any data that it replaced now is.
    aside: Path | None
    # What the backup was made with.
    damage: list[str]
    # Whether the backup's hub.toml named a PostgreSQL that it was not restored to.
    left_postgres: bool


def restore(source: Path, folder: Path, *, replace: bool) -> Restored:
    """Into the database that the folder's hub.toml names, and never the backup's."""
    with (
        temp_folder_in(folder) as scratch,
        hold_server_lock(folder),
        _postgres_of(folder) as postgres,
    ):
        live = postgres if postgres and postgres.holds_data() else None
        if live and not replace:
            raise HubError(
                Text("{name} holds data; restore into a new one, or add --replace", name=live.name)
            )
        if (folder / DATABASE).exists() and not replace and _holds_data(folder / DATABASE):
            raise HubError(
                Text(
                    "{folder} holds data; restore into a new folder, or add --replace",
                    folder=str(folder),
                )
            )
        made_with_damage = _unpack(source, scratch).get("damaged")
        if (damage := damage_in(scratch / DATABASE, str(source))) and not made_with_damage:
            raise HubError("\n".join(damage))
        left_postgres = not postgres and bool(written_in(scratch / SETTINGS))
        if (scratch / SETTINGS).exists():
            write_in(scratch / SETTINGS, written_in(folder / SETTINGS))
        aside = _saved(live, folder) if live else None
        if postgres:
            _load(postgres, scratch)
        aside = _put_in_place(scratch, folder, aside)
        name = postgres.name if postgres else str(folder / DATABASE)
        return Restored(name, aside, damage, left_postgres)


@contextmanager
def _postgres_of(folder: Path) -> Iterator[DatabaseCopy | None]:
    """In a transaction, so that it changes last."""
    if not (address := address_in(folder / SETTINGS)):
        yield None
        return
    with opened(address) as postgres:
        postgres.refuse_if_served()
        with postgres.transaction():
            yield postgres


def _saved(postgres: DatabaseCopy, folder: Path) -> Path:
    aside = new_aside(folder)
    with opened(aside / DATABASE) as copy, copy.transaction():
        copy.fill_from(postgres)
    return aside


def _load(postgres: DatabaseCopy, scratch: Path) -> None:
    with opened(scratch / DATABASE, scratch / JOURNAL) as backup, backup.snapshot():
        postgres.fill_from(backup)
    for path in (scratch / DATABASE, *archive_files(scratch / JOURNAL)):
        path.unlink()


def _put_in_place(scratch: Path, folder: Path, aside: Path | None) -> Path | None:
    """A given `aside` holds the replaced database already."""
    # The database goes last and comes back last: a restore cut short can simply be repeated.
    names = sorted((path.name for path in scratch.iterdir()), key=lambda name: name == DATABASE)
    # Archived messages belong to their database, also where the backup has none.
    theirs = dict.fromkeys([JOURNAL, *names, *(() if aside else (DATABASE, *SIDE_FILES))])
    for path in (folder / name for name in theirs if (folder / name).exists()):
        aside = aside or new_aside(folder)
        if path.name == SETTINGS:
            # The folder must not forget its database for a moment, and the aside must not use it.
            shutil.copy(path, aside)
            write_in(aside / SETTINGS, None)
        else:
            path.rename(aside / path.name)
    for name in names:
        replace_atomically(scratch / name, folder / name)
    return aside


def _holds_data(database: Path) -> bool:
    try:
        with closing(Store(database)) as store:
            return store.holds_data()
    except HubError:
        return True


def _unpack(source: Path, scratch: Path) -> dict[str, object]:
    """Returns the manifest."""
    try:
        with zipfile.ZipFile(source) as archive:
            manifest = _manifest(source, archive)
            members = [member for member in archive.infolist() if member.filename != MANIFEST]
            _check_contents(source, archive, members, shutil.disk_usage(scratch).free)
            for member in members:
                path = scratch / member.filename
                path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                path.touch(mode=0o600)
                with archive.open(member) as packed, path.open("wb") as file:
                    shutil.copyfileobj(packed, file)
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError) as error:
        raise HubError(
            Text(
                "{source} is damaged, or is not a backup of a hub: {cause}",
                source=str(source),
                cause=worded(error),
            )
        ) from error
    return manifest


def _manifest(source: Path, archive: zipfile.ZipFile) -> dict[str, object]:
    with archive.open(MANIFEST) as file:
        manifest = json.loads(file.read(4096))
    if not isinstance(manifest, dict):
        raise ValueError(Text("its {manifest} is not as a hub writes it", manifest=MANIFEST))
    if manifest["format"] != FORMAT:
        raise HubError(Text("{source} was made by a newer version of CEM Hub", source=str(source)))
    return manifest


def _check_contents(
    source: Path, archive: zipfile.ZipFile, members: list[zipfile.ZipInfo], free: int
) -> None:
    paths = [PurePosixPath(member.filename) for member in members]
    strays = [path for path in paths if path.is_absolute() or ".." in path.parts]
    if strays or len(paths) > MAX_FILES or not archive.getinfo(DATABASE).file_size:
        raise ValueError(Text("it holds files that a hub does not write"))
    if (size := sum(member.file_size for member in members)) > free:
        raise HubError(
            Text(
                "{source} unpacks to {size} MB, but {other} are free",
                source=str(source),
                size=f"{size / 1000000.0:,.0f}",
                other=f"{free / 1000000.0:,.0f}",
            )
        )
