"""Getting a link that sets a password to its user: by mail, or through the operator."""

from hub.access.accounts.entrance import password_link
from hub.model.accounts import User
from hub.model.text import Text
from hub.portal.links import url
from hub.portal.operator.common import when
from hub.portal.page import Page
from hub.web.routes import Reply


def invite(page: Page, user: User, *, by_mail: bool = True) -> Reply:
    if by_mail and user.email and page.access.mail.is_configured:
        page.access.mail.invite(user.name)
        told = Text("The link is on its way to {address}.", address=user.email)
        return page.redirect(url("/hub/user", name=user.name), told)
    link, expires = password_link(page.access.operating(), user, page.access.actor)
    return page.render("operator/link.html", account=user, link=link, expires=when(expires))
