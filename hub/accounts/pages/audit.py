"""What callers did: their load on the APIs with each one's limit, and the audit log."""

import re
from dataclasses import replace
from decimal import Decimal

from hub.auth.users import change_user
from hub.model.accounts import Use, User
from hub.model.text import Fact, Text
from hub.web.routes import Reply
from hub.web.ui.forms import Form
from hub.web.ui.operator import asked_user, operator_page, when
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Row, Table
from hub.web.ui.urls import url

MAX_CALLERS = 1000
MIN_RATE, MAX_RATE = Decimal("0.001"), 10**6
ENTRIES_ON_A_PAGE, ENTRIES_IN_A_FILE = 50, 100_000

_SPANS = {
    "1": Text("Today"),
    "7": Text("7 days"),
    "30": Text("30 days"),
    "90": Text("90 days"),
}


def usage(page: Page) -> Reply:
    hub = page.access.operating()
    days = page.query("days") if page.query("days") in _SPANS else "7"
    users = {user.name: user for user in hub.store.accounts.users()}
    uses = hub.store.audit.heaviest_callers(int(days), MAX_CALLERS)
    # A limit of one's own stays in sight, also while its user makes no calls.
    seen = {use.caller for use in uses}
    uses += [
        Use(name, user.customer)
        for name, user in users.items()
        if user.rate is not None and name not in seen
    ]
    table = Table(
        "usage",
        Text("API usage"),
        [
            Column(Text("Caller")),
            Column(Text("Customer")),
            Column(Text("Calls"), numeric=True),
            Column(Text("Points"), numeric=True),
            Column(Text("Calls refused"), numeric=True),
            Column(Text("Rate limit"), numeric=True),
        ],
        [_use(use, users.get(use.caller)) for use in uses],
    )
    return page.render(
        "accounts/usage.html",
        table=table,
        spans=[(label, url("/hub/usage", days=span)) for span, label in _SPANS.items()],
        shown=url("/hub/usage", days=days),
        usual=_exact(hub.config.settings.http.rate),
    )


def _use(use: Use, user: User | None) -> Row:
    return [
        Cell(use.caller, url("/hub/usage/limit", name=user.name) if user else None),
        use.customer,
        use.calls,
        round(use.points),
        Cell(use.refused, tone="bad" if use.refused else "plain"),
        _limit(user.rate if user else None),
    ]


def _limit(rate: float | None) -> Fact:
    if rate is None:
        return Text("Default")
    return Text("{rate} a second", rate=_exact(rate)) if rate else Text("No limit")


def _exact(rate: float) -> Decimal:
    return Decimal(repr(rate)).normalize()


def limit(page: Page) -> Reply:
    hub, user = page.access.operating(), asked_user(page)
    kind = "usual" if user.rate is None else "own" if user.rate else "none"
    form = Form(page, {"kind": kind, "rate": _exact(user.rate) if user.rate else None})
    kind = form.choice("kind", ("usual", "own", "none"))
    rate: float | None = None if kind == "usual" else 0
    if kind == "own":
        rate = float(form.number("rate", MIN_RATE))
        if rate > MAX_RATE:
            form.reject("rate", Text("The most allowed is {most}.", most=MAX_RATE))
    else:
        form.unused("rate")
    if form.valid:
        with form.refusals():
            change_user(hub.store, replace(user, rate=rate), page.access.actor)
            return page.redirect("/hub/usage", Text("The limit holds from the next call."))
    usual = _exact(hub.config.settings.http.rate)
    return page.render("accounts/limit.html", form=form, account=user, usual=usual)


def audit(page: Page) -> Reply:
    before = page.query("before")
    size = ENTRIES_IN_A_FILE if page.query("format") == "csv" else ENTRIES_ON_A_PAGE
    entries = page.access.operating().store.audit.last(
        size + 1,
        page.query("of") or None,
        int(before) if re.fullmatch("[0-9]{1,18}", before) else 2**62,
        page.query("find").strip(),
    )
    table = Table(
        "audit",
        Text("Audit log"),
        [
            Column(Text("When")),
            Column(Text("Who")),
            Column(Text("Action")),
            Column(Text("Subject")),
            Column(Text("Customer")),
            Column(Text("IP address")),
        ],
        [
            [when(one.time), one.actor, one.action, one.subject, one.customer, one.address]
            for one in entries[:size]
        ],
        empty=Text("Nothing fits the search."),
        page_size=size,
    )
    return page.render(
        "accounts/audit.html",
        table=table,
        search=Form(page, query=True),
        customers=[(one, one) for one in page.access.customers()],
        older=page.here(before=entries[size - 1].number) if len(entries) > size else None,
    )


PAGES = [
    operator_page("/hub/usage", usage),
    operator_page("/hub/usage/limit", limit, form=True),
    operator_page("/hub/audit", audit, heavy=True),
]
