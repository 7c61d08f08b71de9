"""The public pages: setting the hub up, a forgotten password, and a new one from a link."""

from hub.accounts.pages.login import logged_in, new_password
from hub.model.text import Text
from hub.web.routes import Reply
from hub.web.ui.forms import Form
from hub.web.ui.operator import HOME, line, optional_line
from hub.web.ui.page import Page, PageRoute


def set_up(page: Page) -> Reply:
    public_access, secret = page.call.public_access, page.call.params["token"]
    if not public_access.opens_setup(secret):
        return page.render("accounts/dead_link.html", status=410, setup=True)
    form = Form(page)
    name = line(form, "name")
    email, password = optional_line(form, "email"), new_password(form)
    if form.valid:
        with form.refusals():
            public_access.set_up(secret, name, email, password)
            return logged_in(page, name, password, page.redirect(HOME, Text("The hub is yours.")))
    return page.render("accounts/setup.html", form=form)


def set_password(page: Page) -> Reply:
    public_access, secret = page.call.public_access, page.call.params["token"]
    if (user := public_access.invited(secret)) is None:
        return page.render("accounts/dead_link.html", status=410, setup=False)
    form = Form(page)
    password = new_password(form)
    if form.valid:
        with form.refusals():
            public_access.set_password(secret, password)
            done = page.redirect("/", Text("Your password is set."))
            return logged_in(page, user.name, password, done)
    return page.render("accounts/password.html", form=form, name=user.name)


def forgotten(page: Page) -> Reply:
    public_access, form = page.call.public_access, Form(page)
    who = form.text("who", 200)
    if form.valid:
        public_access.forgot_password(who)
        told = Text("If that account has an e-mail address, a link is on its way there.")
        return page.redirect("/login", told)
    return page.render("accounts/forgotten.html", form=form, mails=public_access.sends_mail)


PAGES = [
    PageRoute("/setup/{token}", set_up, public=True, form=True, read_only=True, cost=5),
    PageRoute("/password/{token}", set_password, public=True, form=True, read_only=True, cost=5),
    PageRoute("/forgotten", forgotten, public=True),
    PageRoute("/forgotten", forgotten, public=True, method="POST", read_only=True, cost=100),
]
