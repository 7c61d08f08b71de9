"""All of a customer's data in a folder. The import takes its top and passes over its subfolders."""

import shutil
import tempfile
from collections.abc import Iterator
from dataclasses import fields
from itertools import chain
from pathlib import Path

from hub.model.accounts import Actor
from hub.model.errors import HubError
from hub.model.meters import Meter
from hub.model.periods import local
from hub.model.places import Place
from hub.model.site import Site
from hub.privacy.export_records import write_records
from hub.privacy.sheets import write_readings, write_sheet
from hub.runtime.hub import Hub


def export_customer(
    hub: Hub, folder: Path, actor: Actor, *, with_keys: bool = False
) -> dict[str, int]:
    """Returns the rows by table. The folder is new or empty, and appears whole or not at all."""
    if not (customer := hub.customer):
        raise HubError("this hub has no data to export")
    [customer_id] = [key for key, own in hub.store.sites.customers().items() if own == customer]
    target = folder.resolve()
    try:
        if target.exists() and (not target.is_dir() or any(target.iterdir())):
            raise HubError(f"{folder} exists and is not an empty folder; name a new one")
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = Path(tempfile.mkdtemp(dir=target.parent, prefix=".exporting-"))
        try:
            with hub.store.snapshot():
                counts = _write(hub, customer_id, scratch, with_keys)
            what = "with keys" if with_keys else "without keys"
            hub.store.audit.add(actor, customer_id, "customer.export", what)
            scratch.replace(target)
        finally:
            shutil.rmtree(scratch, ignore_errors=True)
    except OSError as error:
        raise HubError(f"the export cannot be written to {folder}: {error.strerror}") from error
    return counts


def _write(hub: Hub, customer_id: str, folder: Path, with_keys: bool) -> dict[str, int]:
    site = hub.site()
    counts = {
        name: write_sheet(folder / f"{name}.csv", headings, rows)
        for name, headings, rows in _site_tables(site, with_keys)
    }
    # As stored: offsets, first and final values and verdicts follow from the tables again.
    stored = ((key, hub.store.readings.series(rows[0].number)) for key, rows in site.meters.items())
    counts["readings"] = write_readings(folder, stored)
    return counts | write_records(hub, customer_id, site, folder)


def _site_tables(
    site: Site, with_keys: bool
) -> Iterator[tuple[str, list[str], Iterator[list[object]]]]:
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
    yield (
        "occupants",
        ["id", "unit", "name", "from", "to", "persons", "email", "address"],
        (
            [o.id, o.unit, o.name, o.first_day, o.last_day, o.persons, o.email, o.address]
            for o in chain(*site.occupants.values())
        ),
    )
    yield (
        "heating_days",
        ["building", "from", "to", "heating"],
        ([d.building, d.day, d.day, d.heating] for d in chain(*site.heating_days.values())),
    )
    yield (
        "advances",
        ["occupant", "service", "date", "amount"],
        ([a.occupant, a.service, a.day, a.amount] for a in chain(*site.advances.values())),
    )


def _meter_cell(site: Site, meter: Meter, name: str) -> object:
    value = getattr(meter, name)
    if name in ("installed", "removed") and value is not None:
        return local(value, site.zone(meter.place)).isoformat()
    return value
