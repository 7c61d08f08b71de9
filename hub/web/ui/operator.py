"""What the operator's pages share."""

from collections.abc import Callable
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from hub.app.data_folder import DataFolder
from hub.auth.errors import not_found
from hub.model.accounts import User
from hub.model.periods import local
from hub.model.places import DEFAULT_TIMEZONE, Place
from hub.model.text import Text
from hub.web.routes import Reply
from hub.web.ui.forms import Form
from hub.web.ui.page import Page, PageRoute

HOME = "/hub/customers"


def operator_page(path: str, handle: Callable[[Page], Reply], **more: Any) -> PageRoute:
    return PageRoute(path, handle, ["operator"], under=HOME, **more)


def when(instant: int | None) -> datetime | None:
    """A time as shown for something that belongs to no building."""
    return None if instant is None else local(instant, ZoneInfo(DEFAULT_TIMEZONE))


def customer_hub(page: Page, customer_id: str) -> DataFolder:
    if customer_id not in page.access.customers():
        raise not_found("customer")
    return page.access.operating().for_customer(customer_id)


def asked_user(page: Page) -> User:
    if user := page.access.operating().store.accounts.named(page.query("name")):
        return user
    raise not_found("user")


def place_label(place: Place) -> str:
    return place.id if place.label == place.id else f"{place.label} ({place.id})"


def line(form: Form, name: str, longest: int = 200) -> str:
    text = " ".join(form.text(name, longest).split())
    if not text.isprintable():
        form.reject(name, Text("This holds a character that cannot be printed."))
    return text


def optional_line(form: Form, name: str, longest: int = 200) -> str | None:
    return line(form, name, longest) if form.given(name) else None
