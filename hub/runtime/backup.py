"""A whole data folder in one file, made while the hub runs, and the way back."""

import json
import os
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath

from hub.model.errors import HubError
from hub.runtime.hub import Hub
from hub.runtime.server_lock import only_server
from hub.store.files import made_durable, remove_leftovers
from hub.store.store import Store

DATABASE = "hub.db"
MANIFEST = "cemhub-backup.json"
FORMAT = 1
MOST_FILES = 200_000
_LEFT_OUT = (DATABASE, "serve.lock", "replaced-", ".")


def back_up(hub: Hub, target: Path) -> None:
    """The file appears only once it is whole, and only if every block in it is."""
    if target.exists() and not _is_backup(target):
        raise HubError(f"{target} exists and is not a backup, so it is not overwritten")
    with _scratch_in(target.parent) as scratch:
        hub.store.copy_to(scratch / DATABASE)
        _verify(scratch / DATABASE, str(hub.folder / DATABASE))
        packed = scratch / "backup"
        packed.touch(mode=0o600)
        with zipfile.ZipFile(
            packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
        ) as archive:
            archive.writestr(MANIFEST, json.dumps({"format": FORMAT}))
            archive.write(scratch / DATABASE, DATABASE)
            # After the database, so that messages archived meanwhile are in one or the other.
            for path in _other_files(hub.folder):
                archive.write(path, path.relative_to(hub.folder))
        made_durable(packed, target)


def back_up_in_rotation(hub: Hub) -> None:
    settings = hub.config.settings.backup
    if settings.folder is None:
        return
    back_up(hub, newest := settings.folder / f"cemhub-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.zip")
    backups = settings.folder.glob("cemhub-????????T??????Z.zip")
    # Those dated ahead were made under a wrong clock, and go first.
    for old in sorted(backups, key=lambda path: (path <= newest, path))[: -settings.keep]:
        old.unlink()


def restore(source: Path, folder: Path, *, replace: bool) -> Path | None:
    """Returns where the data that it replaced now is, if there was any."""
    with _scratch_in(folder) as scratch, only_server(folder):
        if (folder / DATABASE).exists() and not replace and _holds_data(folder / DATABASE):
            raise HubError(f"{folder} holds data; restore into a new folder, or add --replace")
        _unpack(source, scratch)
        _verify(scratch / DATABASE, str(source))
        # The database goes last and comes back last: a restore cut short can simply be repeated.
        names = sorted((path.name for path in scratch.iterdir()), key=lambda name: name == DATABASE)
        # Archived messages belong to their database, also where the backup has none.
        theirs = dict.fromkeys(["journal", *names, f"{DATABASE}-wal", f"{DATABASE}-shm"])
        present = [folder / name for name in theirs]
        aside = None
        if present := [path for path in present if path.exists()]:
            stamp = f"replaced-{datetime.now(UTC):%Y%m%d}-"
            aside = Path(tempfile.mkdtemp(prefix=stamp, dir=folder))
            for path in present:
                path.rename(aside / path.name)
        for name in names:
            made_durable(scratch / name, folder / name)
        return aside


@contextmanager
def _scratch_in(folder: Path) -> Iterator[Path]:
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        remove_leftovers(folder, ".cemhub-*")
        with tempfile.TemporaryDirectory(prefix=".cemhub-", dir=folder) as scratch:
            yield Path(scratch)
    except OSError as error:
        raise HubError(f"{error.filename or folder}: {error.strerror or error}") from error


def _is_backup(path: Path) -> bool:
    with path.open("rb") as file:
        return MANIFEST.encode() in file.read(64)


def _other_files(folder: Path) -> Iterator[Path]:
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not name.startswith(_LEFT_OUT))
        paths = (Path(parent, name) for name in sorted(names) if not name.startswith(_LEFT_OUT))
        yield from (path for path in paths if path.is_file() and not _is_backup(path))


def _verify(database: Path, name: str) -> None:
    try:
        with closing(Store(database)) as store:
            damage = store.damage()
    except HubError as error:
        damage = [str(error)]
    if damage:
        raise HubError("\n".join(damage).replace(str(database), name))


def _holds_data(database: Path) -> bool:
    try:
        with closing(Store(database)) as store:
            messages = store.journal.last(1, None, failed=False)
            return bool(store.sites.customers() or store.accounts.users() or messages)
    except HubError:
        return True


def _unpack(source: Path, scratch: Path) -> None:
    try:
        with zipfile.ZipFile(source) as archive:
            members = [member for member in archive.infolist() if member.filename != MANIFEST]
            _check_contents(source, archive, members, shutil.disk_usage(scratch).free)
            for member in members:
                path = scratch / member.filename
                path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
                path.touch(mode=0o600)
                with archive.open(member) as packed, path.open("wb") as file:
                    shutil.copyfileobj(packed, file)
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError) as error:
        raise HubError(f"{source} is damaged, or is not a backup of a hub: {error}") from error


def _check_contents(
    source: Path, archive: zipfile.ZipFile, members: list[zipfile.ZipInfo], free: int
) -> None:
    with archive.open(MANIFEST) as manifest:
        if json.loads(manifest.read(4096))["format"] != FORMAT:
            raise HubError(f"{source} was made by a newer version of CEM Hub")
    paths = [PurePosixPath(member.filename) for member in members]
    strays = [path for path in paths if path.is_absolute() or ".." in path.parts]
    if strays or len(paths) > MOST_FILES or not archive.getinfo(DATABASE).file_size:
        raise ValueError("it holds files that a hub does not write")
    if (size := sum(member.file_size for member in members)) > free:
        raise HubError(f"{source} unpacks to {size / 1e6:,.0f} MB, but {free / 1e6:,.0f} are free")
