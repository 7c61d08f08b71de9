"""The manager's pages. Operators use them too, for the customer that they have chosen."""

from collections.abc import Callable
from typing import Any

from hub.model.text import Text
from hub.portal.manager import balance, live, overview, upload
from hub.portal.manager.billing import invoices, mailing, plans, runs, services, tariffs
from hub.portal.manager.site import (
    corrections,
    heating,
    meter_forms,
    meters,
    occupants,
    place_forms,
    places,
    thresholds,
)
from hub.portal.page import Page
from hub.portal.views import Menu, View
from hub.web.routes import STAFF, Reply

_FORM, _POST = {"form": True}, {"method": "POST"}
_HEAVY = {"heavy": True, "cost": 3}
_UPLOAD = _FORM | _HEAVY | {"largest_body": upload.LARGEST_UPLOAD}

# A path below /manage, its page, and its options.
_Entry = tuple[str, Callable[[Page], Reply], dict[str, Any]]


def _section(label: Text, order: int, home: _Entry, *others: _Entry) -> list[View]:
    under = f"/manage{home[0]}"
    listed = View(under, home[1], STAFF, menu=Menu(label, order), **home[2])
    return [listed, *(View(f"/manage{p}", show, STAFF, under=under, **o) for p, show, o in others)]


VIEWS = [
    *_section(
        Text("Overview"),
        10,
        ("", overview.overview, _HEAVY),
        ("/alarms", overview.past_alarms, {}),
        ("/alarms/acknowledge", overview.acknowledge, _POST),
    ),
    *_section(
        Text("Places"),
        12,
        ("/places", places.places, {}),
        ("/place", places.place, {}),
        ("/place/new", place_forms.new_place, _FORM),
        ("/place/edit", place_forms.edit_place, _FORM),
        ("/occupant", occupants.occupant, {}),
        ("/occupant/new", occupants.new_occupant, _FORM),
        ("/occupant/edit", occupants.edit_occupant, _FORM),
        ("/advances/new", occupants.new_advances, _FORM),
        ("/advances/remove", occupants.remove_advance, _POST),
        ("/meter", meters.meter, {}),
        ("/meter/new", meter_forms.new_meter, _FORM),
        ("/meter/edit", meter_forms.edit_meter, _FORM),
        ("/meter/move", meter_forms.move_meter, _FORM),
        ("/meter/change", meters.change, {}),
        ("/meter/correct", corrections.correct, _FORM | _HEAVY),
        ("/limits", thresholds.thresholds, {}),
        ("/limits/edit", thresholds.edit_threshold, _FORM),
        ("/heating", heating.calendar, {}),
        ("/heating/set", heating.set_days, _FORM),
    ),
    *_section(Text("Readings"), 14, ("/readings", live.live, _HEAVY)),
    *_section(Text("Water balance"), 16, ("/balance", balance.balance, _HEAVY)),
    *_section(
        Text("Billing"),
        18,
        ("/billing", runs.billing, {}),
        ("/plan", plans.plan, {}),
        ("/plan/new", plans.new_plan, _FORM),
        ("/plan/details", plans.details, _FORM),
        ("/plan/service", services.service, _FORM),
        ("/plan/text", plans.text, _FORM),
        ("/plan/check", plans.check, _FORM | _HEAVY),
        ("/plan/reopen", plans.reopen, _POST),
        ("/run", runs.run, {}),
        ("/run/file", runs.file, _HEAVY),
        ("/run/issue", runs.issue, _FORM | _HEAVY),
        ("/run/discard", runs.discard, _POST),
        ("/mail", mailing.mail, _FORM | _HEAVY),
        ("/mail/retry", mailing.retry, _POST),
        ("/invoices", invoices.invoices, {}),
        ("/invoices/new", invoices.new_invoice, _FORM | {"largest_body": invoices.LARGEST_FORM}),
        ("/invoices/edit", invoices.edit_invoice, _FORM | {"largest_body": invoices.LARGEST_FORM}),
        ("/invoices/document", invoices.document, {}),
        ("/invoices/remove", invoices.remove_invoice, _POST),
        ("/prices", tariffs.price_lists, {}),
        ("/prices/list", tariffs.price_list, {}),
        ("/prices/edit", tariffs.edit_prices, _FORM),
        ("/prices/remove", tariffs.remove_price_list, _POST),
    ),
    *_section(
        Text("Upload"),
        19,
        ("/upload", upload.upload, _UPLOAD),
        ("/upload/preview", upload.preview, _FORM | _HEAVY),
        ("/upload/blank", upload.blank, {}),
    ),
]
