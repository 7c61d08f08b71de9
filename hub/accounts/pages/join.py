"""The public page on which an invitation's code is redeemed."""

from hub.accounts.joining import Joining, Offer
from hub.accounts.pages.login import choosing, logged_in, new_password
from hub.auth.errors import HttpError
from hub.auth.invitation_codes import JOIN_PATH
from hub.model.text import Text
from hub.web.routes import Reply
from hub.web.ui.forms import Form
from hub.web.ui.operator import optional_line
from hub.web.ui.page import Page, PageRoute
from hub.web.ui.urls import url


def join(page: Page) -> Reply:
    """A link only fills the code in: a GET could not count wrong ones."""
    assert page.call._hub is not None
    joining = Joining(page.call._hub, page.call.address)
    form, status = Form(page, defaults={"code": page.query("code")[:40]}), 200
    code = form.text("code", 40)
    if form.valid:
        try:
            offer = joining.offer(code)
        except HttpError as refusal:
            form.reject("code", page.explain(refusal.text))
            status = 429 if refusal.status == 429 else 200
        else:
            return _accept(page, joining, form, offer)
    return page.render("accounts/join.html", status=status, form=form)


def _accept(page: Page, joining: Joining, form: Form, offer: Offer) -> Reply:
    user, step = page.call.user, form.typed("step")
    if user and step == "add":
        joining.into_login(offer, user)
        return choosing(offer.grant, page.redirect("/", Text("The flat is in your account now.")))
    if step == "new":
        email, password = optional_line(form, "email"), new_password(form)
        if form.valid:
            with form.refusals():
                name = joining.as_new_login(offer, password, email, page.language.code).name
                told = Text("Welcome. Note your user name for next time: {name}", name=name)
                return logged_in(page, name, password, page.redirect("/", told))
    else:
        page.changed_nothing()
        form._typed["email"] = offer.email or ""
    log_in = url("/login", next=url(JOIN_PATH, code=form.typed("code")))
    return page.render("accounts/join_offer.html", form=form, offer=offer, log_in=log_in)


PAGES = [PageRoute(JOIN_PATH, join, public=True, form=True, read_only=True, cost=5)]
