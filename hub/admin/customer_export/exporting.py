"""All of a customer's data in a folder or a ZIP file, for people to read and a hub to import."""

import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, MutableMapping, Sequence
from dataclasses import fields
from itertools import chain
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from hub.admin.customer_export.damaged_months import sound_readings
from hub.admin.customer_export.manifest import write_manifest
from hub.admin.customer_export.records import PRICE_LIST, WORKING_PLAN, Files, write_records
from hub.admin.customer_export.sheets import write_readings, write_sheet
from hub.admin.customer_export.views import write_views
from hub.app.data_folder import DataFolder
from hub.model.accounts import Actor
from hub.model.errors import HubError, os_cause
from hub.model.meters import Meter
from hub.model.periods import local
from hub.model.places import Occupant, Place
from hub.model.site import Site
from hub.model.text import Text
from hub.store.blocks import DamagedMonth

# What is counted for the user, and under which name.
TITLES = {
    "place": "places",
    "meter": "meters",
    "occupant": "occupants",
    "heating_day": "heating_days",
    "advance": "advances",
    "readings": "readings",
    "correction": "corrections",
    "meter_change": "changes",
    "invoice": "invoices",
    "run": "runs",
    "delivery": "deliveries",
    "objection": "objections",
    WORKING_PLAN: "plans",
    PRICE_LIST: "price_lists",
    "threshold": "thresholds",
    "alarm": "alarms",
    "outbox": "mail",
    "account": "users",
    "audit": "audit",
    "customer_state": "plugin_data",
    "state": "device_data",
}


def export_customer(
    hub: DataFolder,
    path: Path,
    actor: Actor,
    *,
    with_keys: bool = False,
    on_damage: Callable[[DamagedMonth], None] = lambda month: None,
) -> dict[str, int]:
    """Returns the rows by table. The folder or ZIP file is new, and appears whole or not at all.

    Damaged months are left out, and listed in the export.
    """
    if (customer_id := hub.chosen_customer()) is None:
        raise HubError(Text("this hub has no data to export"))
    target = path.resolve()
    try:
        if target.exists() and (not target.is_dir() or any(target.iterdir())):
            raise HubError(
                Text("{path} exists and is not an empty folder; name a new one", path=str(path))
            )
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(dir=target.parent, prefix=".exporting-"))
        try:
            made = scratch / "data"
            made.mkdir(mode=0o700)
            # The history of corrections is read from its table.
            hub.store.readings.finish_imports()
            with hub.store.snapshot():
                counts, keys_left_out = _write(hub, customer_id, made, with_keys, on_damage)
            checksum = write_manifest(made, keys_left_out)
            if target.suffix.lower() == ".zip" and not target.is_dir():
                made = _zipped(made)
            with hub.transaction():
                what = "with keys" if with_keys else "without keys"
                hub.store.audit.add(actor, customer_id, "customer.export", what)
                exports_had(hub)[checksum] = True
            made.replace(target)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        raise HubError(
            Text(
                "the export cannot be written to {path}: {cause}",
                path=str(path),
                cause=os_cause(error),
            )
        ) from error
    return counts


def exports_had(hub: DataFolder) -> MutableMapping[str, Any]:
    """The checksums of the exports that were made of the customer, or imported into it."""
    return hub.state(f"core.exports {hub.customer}")


def _write(
    hub: DataFolder,
    customer_id: str,
    folder: Path,
    with_keys: bool,
    on_damage: Callable[[DamagedMonth], None],
) -> tuple[dict[str, int], int]:
    """Returns the rows by table, and how many meters' keys are left out."""
    site, files = hub.site(), Files(folder)
    for name, headings, rows in _site_tables(site, with_keys):
        write_sheet(folder / f"{name}.csv", headings, rows)
    transfer = hub.store.personal.transfer(hub.customer, customer_id)
    counts = write_records(hub, customer_id, transfer, files, with_keys)
    write_views(hub, customer_id, site, transfer, files)
    # As stored: offsets, first and final values and verdicts follow from the tables again.
    stored = sound_readings(hub.store.readings, site, folder, on_damage)
    counts["readings"] = write_readings(folder, stored)
    keyed = sum(any(row.key for row in rows) for rows in site.meters.values())
    return {title: counts[table] for table, title in TITLES.items()}, 0 if with_keys else keyed


def _zipped(folder: Path) -> Path:
    archive = folder.with_suffix(".zip")
    archive.touch(mode=0o600)
    with ZipFile(archive, "w", ZIP_DEFLATED) as packed:
        for path in sorted(folder.rglob("*")):
            packed.write(path, path.relative_to(folder))
    return archive


def _site_tables(
    site: Site, with_keys: bool
) -> Iterator[tuple[str, list[str], Iterable[Sequence[object]]]]:
    places = list(chain(*site.places.values()))
    own = [field.name for field in fields(Place) if field.name != "numbers"]
    more = sorted({name for place in places for name in place.numbers})
    yield (
        "places",
        own + more,
        ([*(getattr(p, name) for name in own), *map(p.numbers.get, more)] for p in places),
    )
    left_out = ("number",) if with_keys else ("number", "key")
    columns = [field.name for field in fields(Meter) if field.name not in left_out]
    meters = chain(*site.meters.values())
    yield "meters", columns, ([_meter_cell(site, m, name) for name in columns] for m in meters)
    personal = [field.name for field in fields(Occupant)]
    yield (
        "occupants",
        [{"first_day": "from", "last_day": "to"}.get(name, name) for name in personal],
        ([getattr(o, name) for name in personal] for o in chain(*site.occupants.values())),
    )
    yield (
        "heating_days",
        ["building", "from", "to", "heating"],
        sorted([d.building, d.day, d.day, d.heating] for d in chain(*site.heating_days.values())),
    )
    yield (
        "advances",
        ["occupant", "service", "date", "amount", "kind"],
        sorted(
            [a.occupant, a.service, a.day, a.amount, a.kind] for a in chain(*site.advances.values())
        ),
    )


def _meter_cell(site: Site, meter: Meter, name: str) -> object:
    value = getattr(meter, name)
    if name in ("installed", "removed") and value is not None:
        return local(value, site.zone(meter.place)).isoformat()
    return value
