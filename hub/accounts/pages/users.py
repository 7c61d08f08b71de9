"""Users: adding and inviting them, their rights, and their tokens."""

from dataclasses import replace
from typing import Any

from hub.app.data_folder import DataFolder
from hub.auth import users
from hub.auth.errors import not_found
from hub.auth.one_time_links import password_link
from hub.mail.service import MailService
from hub.model.accounts import Grant, Scope, User, acting_for, grants_of, per_grant
from hub.model.text import Fact, Text
from hub.web.routes import EVERY_ROLE, Reply
from hub.web.ui.forms import Form
from hub.web.ui.labels import role_name
from hub.web.ui.operator import (
    asked_user,
    customer_hub,
    line,
    operator_page,
    optional_line,
    place_label,
    when,
)
from hub.web.ui.page import Page
from hub.web.ui.tables import Cell, Column, Table
from hub.web.ui.urls import url

_SCOPES: dict[Scope, Text] = {"read": Text("Read-only"), "write": Text("Read and write")}
_KINDS = {
    "api": Text("API token"),
    "session": Text("Login in a browser"),
    "password": Text("Link to set the password"),
}


def overview(page: Page) -> Reply:
    hub = page.access.operating()
    sought = page.query("find").strip().casefold()
    table = Table(
        "users",
        Text("User accounts"),
        [
            Column(Text("User name")),
            Column(Text("Role")),
            Column(Text("Customer")),
            Column(Text("Has access to")),
            Column(Text("E-mail")),
        ],
        [
            [_named(hub, user), role_name(user.role), user.customer, _reach(user), user.email]
            for account in hub.store.accounts.users()
            for user in per_grant(account)
            if sought in f"{user.name} {user.email or ''} {user.customer or ''}".casefold()
        ],
        empty=Text("Nothing fits the search."),
    )
    return page.render("accounts/users.html", table=table, search=Form(page, query=True))


def _named(hub: DataFolder, user: User) -> Cell:
    address = url("/hub/user", name=user.name)
    if user.disabled:
        return Cell(user.name, address, Text("account disabled"), "warning")
    waits = hub.store.accounts.password_hash(user) is None
    return Cell(user.name, address, Text("no password yet") if waits else None)


def _reach(user: User) -> "Fact | None":
    if user.role != "manager":
        return user.occupant or Text("The whole hub")
    buildings: Fact = Text("All their buildings")
    if user.buildings is not None:
        buildings = ", ".join(user.buildings) or Text("No building")
    return buildings if user.can_edit else Text("{buildings}, reading only", buildings=buildings)


def _options(page: Page, user: User) -> list[tuple[str, str]]:
    """The buildings that a manager can be given, or the occupants that an account can be."""
    if user.customer is None:
        return []
    hub = customer_hub(page, user.customer)
    sites, customer = hub.store.sites, hub.customer
    if user.role == "manager":
        return [(place.id, place_label(place)) for place in sites.building_rows(customer)]
    occupants = sites.occupants(customer).values()
    newest = sorted((rows[-1] for rows in occupants), key=lambda row: row.unit)
    return [(row.id, f"{row.unit}: {row.name} ({row.id})") for row in newest]


def _as_typed(page: Page, form: Form, user: User, options: list[tuple[str, str]]) -> User:
    ids, languages = [value for value, _ in options], page.theme.language_names
    changes: dict[str, Any] = {
        "email": optional_line(form, "email"),
        "language": form.choice("language", languages) if form.given("language") else None,
    }
    if user.role == "occupant":
        changes["occupant"] = form.choice("occupant", ids)
    if user.role == "manager":
        keeps_none = user.buildings == () and not form.given("everywhere")
        buildings = () if keeps_none and not form.all("buildings") else _ticked(form, ids)
        changes |= {"buildings": buildings, "can_edit": form.given("can_edit")}
    return replace(user, **changes)


def _ticked(form: Form, ids: list[str]) -> tuple[str, ...] | None:
    """A manager's buildings. None is all of them."""
    ticked = tuple(building for building in ids if building in form.all("buildings"))
    if form.given("everywhere") == bool(ticked):
        form.reject("everywhere", Text("Tick either this, or some of the buildings."))
    return ticked or None


def add(page: Page) -> Reply:
    hub, has_customers = page.access.operating(), bool(page.access.customers())
    roles = EVERY_ROLE if has_customers else EVERY_ROLE[:1]
    role = next((one for one in roles if one == page.query("role", "manager")), roles[0])
    blank = User("", role, None if role == "operator" else page.access.customer_id)
    options = _options(page, blank)
    form = Form(page, defaults={"everywhere": len(options) < 2, "can_edit": True})
    name = line(form, "name")
    user = _as_typed(page, form, replace(blank, name=name), options)
    if form.mistakes:
        with form.refusals():
            users.validate_user(hub.store, user)
    if form.valid:
        with form.refusals(), hub.transaction():
            return invite(page, users.add_user(hub.store, user, None, page.access.actor))
    return page.render(
        "accounts/user_new.html",
        form=form,
        account=blank,
        options=options,
        roles=[(role_name(one), page.here(role=one)) for one in roles],
        mails=MailService(page.access).is_configured,
    )


def detail(page: Page) -> Reply:
    hub, user = page.access.operating(), asked_user(page)
    # The first by name, since the order in which they are stored changes with each save.
    held = sorted({grant.customer for grant in grants_of(user)})
    user = acting_for(user, page.query("at") or next(iter(held), None))
    if page.query("at") not in ("", user.customer):
        raise not_found("customer")
    stored = {
        "email": user.email,
        "language": user.language,
        "occupant": user.occupant,
        "everywhere": user.buildings is None,
        "can_edit": user.can_edit,
        "disabled": user.disabled,
    }
    form = Form(page, {**stored, "buildings": list(user.buildings or ())})
    options = _options(page, user)
    changed = replace(_as_typed(page, form, user, options), disabled=form.given("disabled"))
    if form.valid:
        with form.refusals():
            users.change_user(hub.store, changed, page.access.actor)
            return page.redirect(page.here(), Text("The account has been saved."))
    return page.render(
        "accounts/user.html",
        form=form,
        account=user,
        options=options,
        tokens=_tokens(hub, user),
        held=held,
        others=[(one, one) for one in page.access.customers() if one not in held],
        choice=Form(page, query=True),
        mails=MailService(page.access).is_configured,
    )


def grant(page: Page) -> Reply:
    user, customer = asked_user(page), page.query("at")
    options = _options(page, replace(user, role="manager", customer=customer))
    form = Form(page, defaults={"everywhere": True, "can_edit": True})
    buildings = _ticked(form, [value for value, _ in options])
    given = Grant(customer, buildings, None, form.given("can_edit"))
    if form.valid:
        with form.refusals():
            users.grant_customer(page.access.operating().store, user.name, given, page.access.actor)
            back = url("/hub/user", name=user.name, at=customer)
            return page.redirect(back, Text("The account has been saved."))
    return page.render("accounts/user_grant.html", form=form, account=user, options=options)


def revoke_grant(page: Page) -> Reply:
    store, name = page.access.operating().store, asked_user(page).name
    users.revoke_customer(store, name, page.query("at"), page.access.actor)
    return page.redirect(url("/hub/user", name=name), Text("The account has been saved."))


def _tokens(hub: DataFolder, user: User) -> Table:
    revoke = url("/hub/user/revoke", name=user.name)
    return Table(
        "tokens",
        Text("Tokens and logins"),
        [
            Column(Text("Purpose")),
            Column(Text("Rights")),
            Column(Text("Created")),
            Column(Text("Expires")),
            Column("", numeric=True, exported=False),
        ],
        [
            [
                Cell(token.label, badge=_KINDS["api"])
                if token.kind == "api" and token.label
                else _KINDS[token.kind],
                Cell(_SCOPES[token.scope], badge=token.customer) if token.kind == "api" else None,
                when(token.created),
                when(token.expires),
                Cell(Text("Revoke"), revoke, post={"number": str(token.number)}),
            ]
            for token in reversed(hub.store.accounts.tokens(user))
        ],
        page_size=20,
    )


def new_link(page: Page) -> Reply:
    return invite(page, asked_user(page), by_mail="mail" in page.call.form)


def remove(page: Page) -> Reply:
    form, user = Form(page), asked_user(page)
    if form.valid:
        with form.refusals():
            users.remove_user(page.access.operating().store, user, page.access.actor)
            return page.redirect("/hub/users", Text("The account has been removed."))
    return page.render("accounts/user_remove.html", form=form, account=user)


def new_token(page: Page) -> Reply:
    form, user = Form(page, defaults={"scope": "read", "days": 365}), asked_user(page)
    label, scope = optional_line(form, "label"), form.choice("scope", _SCOPES)
    days, secret = form.integer("days"), None
    held = sorted({one.customer for one in grants_of(user)})
    customer = form.choice("only", held) if form.given("only") else None
    if form.valid:
        store, actor = page.access.operating().store, page.access.actor
        with form.refusals():
            secret, _ = users.add_api_token(store, user, scope, days, label, actor, customer)
    return page.render(
        "accounts/token.html",
        form=form,
        account=user,
        scopes=_SCOPES.items(),
        secret=secret,
        customers=[(one, one) for one in held],
    )


def revoke(page: Page) -> Reply:
    store, user = page.access.operating().store, asked_user(page)
    for token in store.accounts.tokens(user):
        if str(token.number) == page.call.form.get("number"):
            users.revoke_token(store, token.number, page.access.actor)
            return page.redirect(url("/hub/user", name=user.name), Text("It has been revoked."))
    raise not_found("token")


def invite(page: Page, user: User, *, by_mail: bool = True) -> Reply:
    """Get a link that sets the password to its user: by mail, or through the operator."""
    if by_mail and user.email and MailService(page.access).is_configured:
        MailService(page.access).invite(user.name)
        told = Text("The link is on its way to {address}.", address=user.email)
        return page.redirect(url("/hub/user", name=user.name), told)
    link, expires = password_link(page.access.operating(), user, page.access.actor)
    return page.render("accounts/link.html", account=user, link=link, expires=when(expires))


PAGES = [
    operator_page("/hub/users", overview),
    operator_page("/hub/users/new", add, form=True),
    operator_page("/hub/user", detail, form=True),
    operator_page("/hub/user/grant", grant, form=True),
    operator_page("/hub/user/grant/revoke", revoke_grant, method="POST"),
    operator_page("/hub/user/link", new_link, method="POST"),
    operator_page("/hub/user/remove", remove, form=True),
    operator_page("/hub/user/token", new_token, form=True),
    operator_page("/hub/user/revoke", revoke, method="POST"),
]
