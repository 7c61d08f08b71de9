"""The page of unassigned devices, and the form that assigns one to a place."""

from typing import Any

from hub.app.data_folder import DataFolder
from hub.auth.building_view import BuildingView
from hub.auth.errors import not_found
from hub.devices.service import (
    assign,
    proposed_medium,
    proposed_meter,
    unassigned,
)
from hub.model.messages import DeviceState
from hub.model.periods import local
from hub.model.text import Fact, Text, worded
from hub.model.units import MEDIA, UNITS
from hub.sites.columns import COLUMN_LABELS
from hub.sites.rows import site_rows
from hub.sites.service import SiteService
from hub.web.routes import Reply
from hub.web.ui.forms import Form
from hub.web.ui.labels import medium_name, status_name, unit_name
from hub.web.ui.operator import line, operator_page, optional_line, place_label, when
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Table, in_order
from hub.web.ui.urls import url

READINGS_SHOWN = 200

_MEDIA = {"water": Text("Water meter"), "room_sensor": Text("Room sensor")}
_FURTHER_SETTINGS = ("installed", "main", "unit", "field", "reset", "pulse_weight", "pulse_start")
_TROUBLES = {
    "key_missing": Text("Its messages are encrypted, and the meter has no key."),
    "plaintext_refused": Text("The meter has a key, but its messages are not encrypted."),
    "no_value": Text("Its messages hold no value of this medium."),
    "unclaimed": Text("It was heard by a transport that serves another customer."),
}


def overview(page: Page) -> Reply:
    hub, sought = page.access.operating(), page.query("find").strip().casefold()
    waiting = hub.store.devices.inbox()
    table = Table(
        "inbox",
        Text("Unassigned devices"),
        [
            Column(Text("Device")),
            Column(Text("Detected type")),
            Column(Text("Last heard")),
            Column(Text("Best gateway")),
            Column(Text("Messages"), numeric=True),
        ],
        [
            [
                Cell(state.device, url("/hub/inbox/assign", device=state.device)),
                _kind(page, state),
                when(state.last_heard),
                _best_gateway(hub, state.device),
                state.messages,
            ]
            for state in waiting
            if sought in f"{state.device} {state.manufacturer or ''} {state.model or ''}".casefold()
        ],
        empty=Text("Nothing fits the search.") if waiting else Text("No device is waiting."),
    )
    return page.render("devices/inbox.html", table=table, search=Form(page, query=True))


def _kind(page: Page, state: DeviceState) -> str | None:
    medium = state.medium and page.say(_MEDIA.get(state.medium) or medium_name(state.medium))
    return ", ".join(filter(None, (medium, state.manufacturer, state.model))) or None


def _best_gateway(hub: DataFolder, device: str) -> str | None:
    heard = [one.reception for one in hub.store.devices.receptions(device)]
    best = max(heard, key=lambda one: -1000 if one.rssi is None else one.rssi, default=None)
    if best is None or best.rssi is None:
        return best.gateway if best else None
    return f"{best.gateway}, {best.rssi:.0f}\u00a0dBm"


def assignment(page: Page) -> Reply:
    hub = page.access.operating()
    state, buildings = unassigned(hub, page.query("device")), page.access.buildings()
    if not buildings:
        return page.render("devices/assign.html", device=state, form=None)
    address = state.device.partition(":")[2]
    likely = hub.store.sites.buildings_with(page.access.company()[0], "meter", address)
    view = page.access.building(page.query("building", [*likely, *buildings][0]))
    if known := proposed_meter(view, state):
        form = Form(page, {"id": known.id, "medium": known.medium, "place": known.place})
    else:
        form = Form(page, {"id": address, "medium": proposed_medium(state)})
    models = {one.name: one.title for one in sorted(hub.catalogue(), key=lambda one: one.title)}
    cells = _meter_cells(form, view, state.device, list(models))
    if form.sent and (count := _assign(page, form, cells)) is not None:
        done = Text("The device is assigned. Readings from its past: {count}.", count=count)
        shown = url("/hub/inbox/meter", id=cells["id"], customer=page.access.customer_id)
        return page.redirect(shown, done)
    return page.render(
        "devices/assign.html",
        form=form,
        device=state,
        facts=[
            (Text("Customer"), page.access.company()[1]),
            (Text("Detected type"), _kind(page, state)),
            (Text("First heard"), when(state.first_heard)),
            (Text("Last heard"), when(state.last_heard)),
            (Text("Messages"), state.messages),
            (Text("Best gateway"), _best_gateway(hub, state.device)),
        ],
        further_in_use=any(map(form.given, _FURTHER_SETTINGS)),
        which=Form(page, {"building": view.building}, query=True),
        buildings=[(one, one) for one in buildings],
        places=_places(view),
        media=[(medium, medium_name(medium)) for medium in MEDIA],
        models=models.items(),
        units=[(unit, unit_name(unit)) for unit in UNITS if unit],
    )


def _places(view: BuildingView) -> list[tuple[str, str]]:
    """In the order of the tree, each with the places between it and the building."""
    paths = {}
    for place_id in view.places:
        chain = [view.places[place_id][-1]]
        while chain[0].parent and chain[0].parent != view.building:
            chain.insert(0, view.places[chain[0].parent][-1])
        paths[place_id] = " / ".join([*(up.label for up in chain[:-1]), place_label(chain[-1])])
    return sorted(
        paths.items(), key=lambda pair: (pair[0] != view.building, in_order(pair[1].casefold()))
    )


def _meter_cells(form: Form, view: BuildingView, device: str, models: list[str]) -> dict[str, Any]:
    cells: dict[str, Any] = {
        "device": device,
        "place": form.choice("place", view.places),
        "medium": form.choice("medium", MEDIA),
        "id": line(form, "id"),
        "field": optional_line(form, "field"),
        "role": "main" if form.given("main") else None,
    }
    if form.given("key"):
        cells["key"] = form.text("key")
    if form.given("model"):
        cells["model"] = form.choice("model", models)
    if form.given("unit"):
        cells["unit"] = form.choice("unit", UNITS)
    if form.given("installed"):
        cells["installed"] = local(form.moment("installed", view.zone), view.zone)
    if form.given("reset"):
        cells["reset"] = f"{form.day('reset'):%m-%d}"
    cells |= {n: form.number(n) for n in ("pulse_weight", "pulse_start") if form.given(n)}
    return {name: value for name, value in cells.items() if value is not None}


def _assign(page: Page, form: Form, cells: dict[str, Any]) -> int | None:
    form.labels |= COLUMN_LABELS | {"pulse_weight": Text("Pulse weight")}
    with form.refusals(fields={"kind": "unit"}):
        rows = site_rows({"meters": [cells]})
        if form.valid:
            return assign(page.access, rows.meters[0])
        SiteService(page.access).warnings(rows)
    return None


def assigned(page: Page) -> Reply:
    meter_id = page.query("id")
    view = page.access.holding("meter", meter_id)
    meter, series = view.meters[meter_id][-1], view.readings(meter_id)[-READINGS_SHOWN:]
    if meter.device is None:
        raise not_found("device")
    readings = [series.reading(index) for index in reversed(range(len(series)))]
    table = Table(
        "readings",
        Text("Latest readings"),
        [Column(Text("Read at")), Column(unit_name(meter.unit) or Text("Value"), numeric=True)],
        [
            [local(one.time, view.zone), Cell(one.value, badge=status_name(one.status))]
            for one in readings
        ],
        empty=Text("There is no reading yet."),
        page_size=20,
    )
    return page.render(
        "devices/assigned.html",
        meter=meter,
        place=place_label(view.places[meter.place][-1]),
        others=[
            other.id
            for *_, other in view.meters.values()
            if (other.place, other.medium, other.removed) == (meter.place, meter.medium, None)
            and other.id != meter.id
        ],
        trouble=None if readings else _trouble(page.access.operating(), meter.device),
        table=table,
    )


def _trouble(hub: DataFolder, device: str) -> "Fact | None":
    newest = hub.store.journal.last(1, device, failed=False)
    if not newest or not (newest[0].cause or newest[0].outcome in _TROUBLES):
        return None
    return _TROUBLES.get(newest[0].outcome) or worded(newest[0].cause or "")


PAGES = [
    operator_page("/hub/inbox", overview, cost=5),
    operator_page("/hub/inbox/assign", assignment, form=True, heavy=True),
    operator_page("/hub/inbox/meter", assigned),
]
