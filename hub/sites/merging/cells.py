"""One row over one stored record: an absent column keeps, an empty cell clears."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

from hub.model.errors import in_field
from hub.model.meters import Meter, normal_key
from hub.model.places import DEFAULT_TIMEZONE, Occupant, Place
from hub.model.site import Site
from hub.model.units import MEDIA, Medium, parse_unit
from hub.model.verification import normal_verified
from hub.sites.device_addresses import normal_device
from hub.sites.importing.wall_clock import find_zone, instant_of
from hub.sites.validation.faults import building_id
from hub.sites.validation.people import is_czech_company_number

Cells = Mapping[str, Any]

_METER_SPELLINGS: dict[str, Callable[[str], str]] = {
    "unit": parse_unit,
    "device": normal_device,
    "key": normal_key,
    "verified": normal_verified,
}


def merged_place(stored: Place | None, earlier: Place | None, cells: Cells) -> Place:
    fields = _fields(cells)
    base = stored or earlier or Place(cells["id"], cells["kind"])
    if earlier and not fields.get("parent", base.parent):
        fields["parent"] = earlier.parent
    if fields.get("timezone"):
        with suppress(ValueError):  # The site's check reports it.
            fields["timezone"] = find_zone(fields["timezone"]).key
    numbers = {**base.numbers, **cells.get("numbers", {})}
    fields["numbers"] = {name: number for name, number in numbers.items() if number is not None}
    return replace(base, **fields)


def merged_occupant(stored: Occupant | None, earlier: Occupant | None, cells: Cells) -> Occupant:
    fields = _fields(cells)
    fields["first_day"] = fields.pop("from")
    fields["last_day"] = fields.pop("to", stored.last_day if stored else None)
    for name in ("company_number", "tax_number", "variable_symbol"):
        if fields.get(name):
            fields[name] = "".join(fields[name].split()).upper()
    # A spreadsheet drops an IČO's leading zeros.
    if (number := fields.get("company_number")) and is_czech_company_number(number.zfill(8)):
        fields["company_number"] = number.zfill(8)
    if "role" in fields:
        fields["role"] = fields["role"] or "payer"
    base = stored or earlier
    return replace(base, **fields) if base else Occupant(**fields)


def meter_cells(cells: Cells, places: Site) -> Cells:
    """A meter's cells as they are stored. Raises HubError."""
    normal = dict(cells)
    zone = ZoneInfo(DEFAULT_TIMEZONE)
    if building := building_id(places, cells["place"]):
        with suppress(ValueError):  # The site's check reports it.
            zone = find_zone(places.place(building).timezone or DEFAULT_TIMEZONE)
    for name in ("installed", "removed"):
        if cells.get(name):
            with in_field(name):
                normal[name] = instant_of(cells[name], zone)
    for name, normalise in _METER_SPELLINGS.items():
        if cells.get(name):
            with in_field(name):
                normal[name] = normalise(cells[name])
    return normal


def merged_placement(stored: Meter | None, earlier: Meter | None, cells: Cells) -> Meter:
    medium = MEDIA.get(cells["medium"], Medium("counter", ""))
    usual = {"unit": medium.unit, "kind": medium.kind}
    defaults = usual | {"role": "sub", "factor": Decimal(1), "offset": Decimal(0)}
    fields: dict[str, Any] = {
        name: defaults.get(name) if cell is None else cell for name, cell in _fields(cells).items()
    }
    base = stored
    if earlier and not stored:
        base = replace(earlier, installed=None, initial=None, removed=None, final=None)
    if base is None or base.medium != cells["medium"]:
        fields = usual | fields
    return replace(base, **fields) if base else Meter(**fields)


def _fields(cells: Cells) -> dict[str, Any]:
    return {name: cell for name, cell in cells.items() if name not in ("delete", "units")}
