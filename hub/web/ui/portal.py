"""The portal as an API behind the middleware: the views of all its modules, and its error pages."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from hub.app.data_folder import DataFolder
from hub.auth.errors import HttpError
from hub.model.text import Text
from hub.web.routes import Api, Call, Reply, Route
from hub.web.ui.form_guard import FormGuard
from hub.web.ui.page import Page, PageRoute
from hub.web.ui.theme import MenuEntry, Theme
from hub.web.ui.urls import url

_TITLES = {
    403: Text("This is not allowed"),
    404: Text("There is no such page"),
    413: Text("That is too large"),
    429: Text("Please wait a moment"),
    500: Text("Something went wrong on our side"),
    503: Text("Please wait a moment"),
}


def portal(
    hub: DataFolder, pages: Sequence[PageRoute], templates: Mapping[str, Sequence[Path]]
) -> Api:
    languages = {code: hub.language(code) for code in hub.languages()}
    menu = [
        MenuEntry(entry.order, route.path, entry.label, entry.roles or route.roles, _host(route))
        for route in pages
        if (entry := route.menu)
    ]
    theme = Theme(languages, hub.config.settings.language, menu, templates)
    guard = FormGuard(theme, pages)
    routes = [
        Route(
            method,
            route.path,
            partial(_handle, theme, guard, route),
            route.roles,
            route.public,
            read_only=route.read_only,
            cost=route.cost,
            heavy=route.heavy,
            largest_body=route.largest_body,
        )
        for route in pages
        for method in methods_of(route)
    ]
    return Api(routes, partial(_refuse, theme), ["/"], browser=True, _keep_form=guard.keep_unsent)


def _host(route: PageRoute) -> str | None:
    """The other page on which a page's menu entry is a button, if any."""
    return None if route.under == route.path else route.under


def methods_of(route: PageRoute) -> tuple[str, ...]:
    return ("GET", "POST") if route.form else (route.method,)


def _handle(theme: Theme, guard: FormGuard, route: PageRoute, call: Call) -> Reply:
    page = Page(theme, call, route)
    if page.posted and {"manager", "occupant"} & {*route.roles} and route.path != "/customer":
        _refuse_other_customers_form(page)
    try:
        return guard.answer(page, route)
    except HttpError:
        if call.user and call.user.role == "operator" and not _has_customer(page):
            return page.redirect(url("/customer", next=_way_back(page)))
        raise


def _refuse_other_customers_form(page: Page) -> None:
    """A user's tabs share one chosen customer, and two customers may both have a flat F1."""
    # A form that was drawn while the user had one customer does not say which.
    is_unsure = page.call.user and page.call.user.other_grants and page._forms.sent_id
    shown_for = page.call.form.get("shown_for", None if is_unsure else page.chosen_customer)
    if shown_for != page.chosen_customer:
        raise HttpError(409, Text("this form is for another customer than the one you work in now"))


def _has_customer(page: Page) -> bool:
    try:
        page.access.customer_id  # noqa: B018
    except HttpError:
        return False
    return True


def _way_back(page: Page) -> str | None:
    return None if page.posted or page.call.path == "/" else page.here(customer=None)


def _refuse(theme: Theme, refusal: HttpError, call: Call) -> Reply:
    """It runs on the event loop, so it reads no data."""
    page = Page(theme, call)
    if refusal.status == 401:
        return page.redirect(url("/login", next=None if page.posted else page.here()))
    title = _TITLES.get(refusal.status, Text("That did not work"))
    cause = None if refusal.status == 404 else page.explain(refusal.text)
    return page.render("error.html", status=refusal.status, title=title, cause=cause)
