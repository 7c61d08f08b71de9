"""The portal as an API behind the gate: the views of all its modules, and its error pages."""

from collections.abc import Iterator
from functools import partial
from importlib import import_module
from pkgutil import iter_modules

import hub.portal
from hub.access.refusals import Refusal
from hub.model.text import Text
from hub.portal.links import url
from hub.portal.page import Page
from hub.portal.theme import LANGUAGES, Theme
from hub.portal.views import View
from hub.runtime.hub import Hub
from hub.web.routes import Api, Call, Reply, Route

_TITLES = {
    403: Text("This is not allowed"),
    404: Text("There is no such page"),
    413: Text("That is too large"),
    429: Text("Please wait a moment"),
    500: Text("Something went wrong on our side"),
    503: Text("Please wait a moment"),
}


def portal(opened: Hub) -> Api:
    views = list(_views())
    languages = {code: opened.language(code) for code in LANGUAGES}
    theme = Theme(languages, opened.config.settings.language, views)
    routes = [
        Route(
            method,
            view.path,
            partial(_handle, theme, view),
            view.roles,
            view.public,
            read_only=view.read_only,
            cost=view.cost,
            heavy=view.heavy,
            largest_body=view.largest_body,
        )
        for view in views
        for method in (("GET", "POST") if view.form else (view.method,))
    ]
    return Api(routes, partial(_refuse, theme), prefixes=["/"], browser=True)


def _views() -> Iterator[View]:
    for module in iter_modules(hub.portal.__path__, "hub.portal."):
        yield from getattr(import_module(module.name), "VIEWS", ())


def _handle(theme: Theme, view: View, call: Call) -> Reply:
    page = Page(theme, call, view)
    if page.posted and "manager" in view.roles:
        _refuse_other_customers_form(page)
    try:
        return view.handle(page)
    except Refusal:
        if call.user and call.user.role == "operator" and not _has_customer(page):
            return page.redirect(url("/customer", next=_way_back(page)))
        raise


def _refuse_other_customers_form(page: Page) -> None:
    """An operator's tabs share one chosen customer, and two customers may both have a flat F1."""
    if page.call.form.get("shown_for", page.chosen_customer) != page.chosen_customer:
        raise Refusal(409, Text("this form is for another customer than the one you work in now"))


def _has_customer(page: Page) -> bool:
    try:
        page.access.customer_id  # noqa: B018
    except Refusal:
        return False
    return True


def _way_back(page: Page) -> str | None:
    return None if page.posted or page.call.path == "/" else page.here(customer=None)


def _refuse(theme: Theme, refusal: Refusal, call: Call) -> Reply:
    """It runs on the event loop, so it reads no data."""
    page = Page(theme, call)
    if refusal.status == 401:
        return page.redirect(url("/login", next=None if page.posted else page.here()))
    title = _TITLES.get(refusal.status, Text("That did not work"))
    cause = None if refusal.status == 404 else page.explain(refusal.text)
    return page.render("error.html", status=refusal.status, title=title, cause=cause)
