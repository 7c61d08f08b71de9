"""A whole data folder in one file, made while the hub runs."""

import json
import logging
import zipfile
from collections.abc import Iterator
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

from hub.app.data_folder import DataFolder
from hub.app.paths import DATABASE, JOURNAL, temp_folder_in
from hub.app.plugin_discovery import installed_plugins
from hub.model.errors import HubError
from hub.model.text import Text
from hub.store.atomic_files import replace_atomically
from hub.store.store import Store

MANIFEST = "cemhub-backup.json"
FORMAT = 1
DAMAGED = "-damaged"
# At the top of the data folder. Deeper down, these are names like any other.
_LEFT_OUT = (f"{DATABASE}*", "serve.lock", "spool", "replaced-*")
# With those named after a plugin. Other links may lead anywhere, such as to a disk of backups.
_LINKS_FOLLOWED = (JOURNAL, "devices")

log = logging.getLogger("backup")


def back_up(hub: DataFolder, target: Path) -> tuple[Path, list[str]]:
    """Returns the file, which appears only once it is whole, and what is damaged in the data.

    A backup of damaged data has that in its name, so that it never replaces a sound one.
    """
    with temp_folder_in(target.parent) as scratch:
        _refuse_to_overwrite(target)
        hub.store.copy_to(scratch / DATABASE)
        if damage := damage_in(scratch / DATABASE, hub.store.name):
            _refuse_to_overwrite(target := target.with_stem(target.stem + DAMAGED))
        packed = scratch / "backup"
        packed.touch(mode=0o600)
        with zipfile.ZipFile(
            packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
        ) as archive:
            archive.writestr(MANIFEST, json.dumps({"format": FORMAT, "damaged": bool(damage)}))
            archive.write(scratch / DATABASE, DATABASE)
            # After the database, so that messages archived meanwhile are in one or the other.
            for path in _other_files(hub.folder):
                archive.write(path, path.relative_to(hub.folder))
        replace_atomically(packed, target)
    return target, damage


def _refuse_to_overwrite(target: Path) -> None:
    if target.exists() and not _is_backup(target):
        raise HubError(
            Text(
                "{target} exists and is not a backup, so it is not overwritten", target=str(target)
            )
        )


def back_up_in_rotation(hub: DataFolder) -> None:
    settings = hub.config.settings.backup
    if settings.folder is None:
        return
    name = f"cemhub-{datetime.now(UTC):%Y%m%dT%H%M%SZ}.zip"
    newest, damage = back_up(hub, settings.folder / name)
    sound, damaged = (
        list(settings.folder.glob(f"cemhub-????????T??????Z{mark}.zip")) for mark in ("", DAMAGED)
    )

    def freshness(path: Path) -> tuple[bool, bool, Path]:
        # Those dated ahead were made under a wrong clock, and go first.
        return path == newest, path < newest, path

    last_sound = max(sound, key=freshness, default=None)
    for old in sorted([*sound, *damaged], key=freshness)[: -settings.keep]:
        if old != last_sound:
            old.unlink()
    for cause in damage:
        log.error("%s holds damage: %s", newest, cause)
        hub.raise_event("store.damaged", "hub", {"cause": cause}, once=cause)


def _is_backup(path: Path) -> bool:
    with path.open("rb") as file:
        return MANIFEST.encode() in file.read(64)


def _other_files(folder: Path) -> Iterator[Path]:
    installed = installed_plugins()
    followed = {*_LINKS_FOLLOWED, *installed.versions, *installed.failures}
    for entry in sorted(folder.iterdir()):
        if any(map(entry.match, _LEFT_OUT)):
            continue
        yield from _files_at(entry, follow=entry.name in followed)


def _files_at(path: Path, *, follow: bool = False) -> Iterator[Path]:
    if path.name.startswith("."):
        return
    if path.is_dir() and (follow or not path.is_symlink()):
        # Unlike iterdir, glob passes over a folder that is closed to us, such as lost+found.
        for entry in sorted(path.glob("*")):
            yield from _files_at(entry)
    elif path.is_file() and not _is_backup(path):
        yield path


def damage_in(database: Path, name: str) -> list[str]:
    """Raises if it cannot be read at all."""
    try:
        with closing(Store(database)) as store:
            return [cause.replace(str(database), name) for cause in store.damage()]
    except HubError as error:
        raise HubError(str(error).replace(str(database), name)) from error
