"""Changing the site tables and loading files."""

from typing import Literal

from hub import STAFF, Access, ImportOptions
from hub.inputs import Name, SiteRows

from ..endpoints import MEGABYTE, Resource
from ..schemas import Imported, Trial

resource = Resource("Imports")


class Options(Trial):
    meter: Name | None = None
    """The meter, for a file that does not name it."""
    time: Name | None = None
    """The heading of the column of times."""
    value: Name | None = None
    """The heading of the column of values."""
    timezone: Name | None = None
    """Of times without an offset. By default it is the building's."""
    decimal: Literal[".", ","] | None = None
    dates: Literal["dmy", "mdy"] | None = None
    encoding: Name | None = None
    skip_unknown: bool = False
    """Leave out, with a warning, the readings of ids that are no meter's."""


@resource.on("POST /imports", STAFF, Imported, heavy=True, cost=20, largest_body=32 * MEGABYTE)
def import_files(access: Access, ask: Options, files: list[tuple[str, bytes]]) -> object:
    """Import up to 50 files, as `cemhub import` does: all of them or nothing.

    Send each as a field `file` of the form.
    """
    options = ImportOptions(**ask.model_dump(exclude={"customer", "dry_run"}))
    return access.changes.import_files(files, options, dry_run=ask.dry_run)


@resource.on("POST /site", STAFF, Imported, heavy=True, cost=10, largest_body=4 * MEGABYTE)
def save_site_rows(access: Access, ask: Trial, body: SiteRows) -> object:
    """Add, change or delete places, meters, occupants, advances and heating days.

    A field that is left out keeps what is stored, and null clears it.
    """
    return access.changes.save(body, dry_run=ask.dry_run)
