"""The public pages: setting the hub up, a forgotten password, and a new one from a link."""

from hub.model.text import Text
from hub.portal.entrance import logged_in, new_password
from hub.portal.forms import Form
from hub.portal.operator.common import HOME, email_address, new_user_name
from hub.portal.page import Page
from hub.portal.views import View
from hub.web.routes import Reply


def set_up(page: Page) -> Reply:
    entrance, secret = page.call.entrance, page.call.params["token"]
    if not entrance.opens_setup(secret):
        return page.render("operator/dead_link.html", status=410, setup=True)
    form = Form(page)
    name = new_user_name(form, lambda name: entrance.is_taken(secret, name))
    email, password = email_address(form), new_password(form)
    if form.valid:
        with form.refusals():
            entrance.set_up(secret, name, email, password)
            return logged_in(page, name, password, page.redirect(HOME, Text("The hub is yours.")))
    return page.render("operator/setup.html", form=form)


def set_password(page: Page) -> Reply:
    entrance, secret = page.call.entrance, page.call.params["token"]
    if (user := entrance.invited(secret)) is None:
        return page.render("operator/dead_link.html", status=410, setup=False)
    form = Form(page)
    password = new_password(form)
    if form.valid:
        with form.refusals():
            entrance.set_password(secret, password)
            done = page.redirect("/", Text("Your password is set."))
            return logged_in(page, user.name, password, done)
    return page.render("operator/password.html", form=form, name=user.name)


def forgotten(page: Page) -> Reply:
    entrance, form = page.call.entrance, Form(page)
    who = form.text("who", 200)
    if form.valid:
        entrance.forgot_password(who)
        told = Text("If that account has an e-mail address, a link is on its way there.")
        return page.redirect("/login", told)
    return page.render("operator/forgotten.html", form=form, mails=entrance.sends_mail)


VIEWS = [
    View("/setup/{token}", set_up, public=True, form=True, read_only=True, cost=5),
    View("/password/{token}", set_password, public=True, form=True, read_only=True, cost=5),
    View("/forgotten", forgotten, public=True),
    View("/forgotten", forgotten, public=True, method="POST", read_only=True, cost=100),
]
