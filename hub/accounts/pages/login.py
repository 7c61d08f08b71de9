"""Logging in and out, one's own account, and the files that every page needs."""

from functools import partial
from urllib.parse import quote

from hub.accounts import service
from hub.auth.errors import HttpError, forbidden, not_found
from hub.auth.passwords import check_password
from hub.model.accounts import Grant, grants_of
from hub.model.text import Text
from hub.web.middleware import CUSTOMER_COOKIE, LOGOUT_PATH, OCCUPANT_COOKIE, SESSION_COOKIE
from hub.web.routes import EVERY_ROLE, Reply
from hub.web.ui.forms import Form
from hub.web.ui.page import LANGUAGE_COOKIE, Page, PageRoute
from hub.web.ui.urls import local_address

SESSION_SECONDS = 12 * 3600


def home(page: Page) -> Reply:
    if page.call.user is None:
        return page.redirect("/login")
    return page.redirect(next((view.path for view in page.theme.menu(page.user.role)), "/account"))


def login(page: Page) -> Reply:
    onward = local_address(page.query("next"))
    if page.call.user and not page.posted:
        return page.redirect(onward)
    form, status = Form(page), 200
    name, password = form.text("name"), form.password("password")
    if form.valid:
        try:
            return logged_in(page, name, password, page.redirect(onward))
        except HttpError as refusal:
            form.reject(None, page.explain(refusal.text))
            status = refusal.status
    return page.render("accounts/login.html", status=status, form=form)


def logged_in(page: Page, name: str, password: str, reply: Reply) -> Reply:
    """The reply, with the cookie of a new session."""
    reply.cookies[SESSION_COOKIE] = page.call.open_session(name, password, SESSION_SECONDS)
    return reply


def logout(page: Page) -> Reply:
    if page.call.token:
        service.log_out(page.access, page.call.token)
    reply = page.redirect("/login", Text("You have logged out."))
    reply.cookies |= {SESSION_COOKIE: "", CUSTOMER_COOKIE: "", OCCUPANT_COOKIE: ""}
    return reply


def new_password(form: Form) -> str:
    """From the fields of the macro `new_password`."""
    password = form.password("new")
    with form.refusals(fields={"password": "new"}):
        check_password(password)
    if form.password("again") != password:
        form.reject("again", Text("The two passwords differ."))
    return password


def account(page: Page) -> Reply:
    form = Form(page)
    old, new = form.password("old"), new_password(form)
    if form.valid:
        with form.refusals("old"):
            service.change_password(page.access, old, new)
            done = page.redirect("/account", Text("Your password has been changed."))
            return logged_in(page, page.user.name, new, done)
    return page.render("accounts/account.html", form=form)


def language(page: Page) -> Reply:
    form = Form(page)
    code = form.choice("language", page.theme.language_names)
    reply = page.redirect(local_address(form.typed("next")))
    if form.valid:
        reply.cookies[LANGUAGE_COOKIE] = code
        if page.call.user:
            service.set_language(page.access, code)
    return reply


def choosing(grant: Grant, reply: Reply) -> Reply:
    """The reply, with the cookies that put one of the user's grants in force."""
    reply.cookies |= {CUSTOMER_COOKIE: grant.customer, OCCUPANT_COOKIE: quote(grant.occupant or "")}
    return reply


def _switch(page: Page) -> Reply:
    """One button for each of the user's customers, or of an occupant's flats."""
    if not page.user.other_grants:
        raise forbidden()
    grants = sorted(grants_of(page.user), key=lambda one: (one.customer, one.occupant or ""))
    if page.posted:
        asked = page.call.form.get("chosen"), page.call.form.get("occupant")
        for grant in grants:
            if (grant.customer, grant.occupant) == asked:
                return choosing(grant, page.redirect(local_address(page.query("next"))))
        raise not_found("customer")
    choices = [(grant, *service.describe_grant(page.access, grant)) for grant in grants]
    return page.render("accounts/switch.html", choices=choices)


def customer(page: Page) -> Reply:
    if page.user.role != "operator":
        return _switch(page)
    form, known = Form(page, defaults={"chosen": page.chosen_customer}), page.access.customers()
    chosen = form.choice("chosen", known)
    if form.valid:
        reply = page.redirect(local_address(page.query("next")))
        reply.cookies[CUSTOMER_COOKIE] = chosen
        return reply
    return page.render("choose_customer.html", form=form, customers=[(one, one) for one in known])


def static(page: Page) -> Reply:
    name = page.call.params["name"]
    if name not in page.theme.files:
        raise not_found("file")
    kept = {"Cache-Control": "private, max-age=2592000"}
    return Reply(page.theme.files[name].read_bytes(), page.theme.content_type(name), headers=kept)


_harmless = partial(PageRoute, read_only=True, repeatable=True)

PAGES = [
    PageRoute("/", home, public=True),
    _harmless("/login", login, public=True, form=True, cost=5),
    _harmless(LOGOUT_PATH, logout, public=True, method="POST"),
    PageRoute("/account", account, EVERY_ROLE, form=True, cost=5),
    _harmless("/language", language, public=True, method="POST"),
    _harmless("/customer", customer, EVERY_ROLE, form=True),
    PageRoute("/static/{name}", static, public=True, cost=0.2),
]
