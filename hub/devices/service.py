"""Giving a device that was heard to a place. It is for operators: the inbox is every customer's."""

from hub.app.data_folder import DataFolder
from hub.auth.access import Access
from hub.auth.building_view import BuildingView
from hub.auth.errors import not_found
from hub.devices.context import Context
from hub.devices.outcome import Outcome, hear, read_for_claims
from hub.devices.replay import replay
from hub.model.errors import HubError
from hub.model.messages import DeviceState, now
from hub.model.meters import Meter
from hub.model.periods import DAY, local
from hub.model.text import Text
from hub.model.units import MEDIA
from hub.protocols import Catalogue
from hub.sites.rows import MeterRow, SiteRows
from hub.sites.service import SiteService

# What devices call themselves, where the hub has another word.
_LIKELY_MEDIA = {"water": "cold_water", "room_sensor": "temperature", "cooling": "heat"}
_KEY_FAULTS = ("wrong_key", "wrong_mac")


def unassigned(hub: DataFolder, device: str) -> DeviceState:
    state = hub.store.devices.state(device)
    if state is None or hub.store.devices.claims(device):
        raise not_found("device")
    return state


def proposed_medium(state: DeviceState) -> str | None:
    medium = _LIKELY_MEDIA.get(state.medium or "", state.medium)
    return medium if medium in MEDIA else None


def proposed_meter(view: BuildingView, state: DeviceState) -> Meter | None:
    """One that came from a file, and whose id or serial number is the device's."""
    address = state.device.partition(":")[2]
    newest = (rows[-1] for rows in view.meters.values())
    return next((m for m in newest if address in (m.id, m.serial) and _lacks_device(m)), None)


def assign(access: Access, row: MeterRow) -> int:
    """Give `row.device` a meter, and replay its past. Returns how many readings that gave.

    The meter is new, or one of that place and medium that has no device yet.
    """
    hub = access.operating().for_customer(access.customer_id)
    catalogue = hub.catalogue()
    with hub.transaction():
        state = unassigned(hub, row.device or "")
        if hub.store.sites.buildings_with(hub.customer, "meter", row.id):
            row = _as_existing(access.holding("meter", row.id), row)
        SiteService(access).save(SiteRows(meters=[row]))
        newest = _read_newest(hub, catalogue, state.device) if row.key else None
        if newest and newest.name in _KEY_FAULTS:
            raise HubError(Text("this key does not open the device's messages"), field="key")
        subject = f"{state.device} as {row.id} at {row.place}"
        hub.store.audit.add(access.actor, hub.customer_id, "device.assign", subject)
    # Outside the transaction, so that live messages are stored between its batches.
    past = hub.store.journal.entries(state.first_heard - DAY, now() + DAY)
    decoders = hub.plugins.collect("register_decoders")
    return replay(hub.store, catalogue, decoders, past, device=state.device).new


def _as_existing(view: BuildingView, row: MeterRow) -> MeterRow:
    meter = view.meters[row.id][-1]
    same = (meter.place, meter.medium) == (row.place, row.medium) and row.installed is None
    if not same or not _lacks_device(meter):
        raise HubError(Text("there is another meter '{id}'", id=row.id), field="id")
    # A placement is known by when it began.
    began = None if meter.installed is None else local(meter.installed, view.zone)
    return row.model_copy(update={"installed": began})


def _lacks_device(meter: Meter) -> bool:
    return meter.device is None and meter.removed is None


def _read_newest(hub: DataFolder, catalogue: Catalogue, device: str) -> Outcome | None:
    decoders = {decoder.format: decoder for decoder in hub.plugins.collect("register_decoders")}
    context = Context(hub.store, catalogue, replaying=True)
    for entry in hub.store.journal.last(1, device, failed=False):
        for heard in hear(entry, decoders, context):
            if heard.device == device:
                return read_for_claims(entry, heard, context)
    return None
