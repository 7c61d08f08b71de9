"""Getting a link that sets a password to its user: by mail, or through the operator."""

from hub.auth.one_time_links import password_link
from hub.mail.service import MailService
from hub.model.accounts import User
from hub.model.text import Text
from hub.web.routes import Reply
from hub.web.ui.operator import when
from hub.web.ui.page import Page
from hub.web.ui.urls import url


def invite(page: Page, user: User, *, by_mail: bool = True) -> Reply:
    if by_mail and user.email and MailService(page.access).is_configured:
        MailService(page.access).invite(user.name)
        told = Text("The link is on its way to {address}.", address=user.email)
        return page.redirect(url("/hub/user", name=user.name), told)
    link, expires = password_link(page.access.operating(), user, page.access.actor)
    return page.render("accounts/link.html", account=user, link=link, expires=when(expires))
