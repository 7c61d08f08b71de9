"""What stands between a request and every page, so that no page has to make its forms safe."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from multidict import MultiDict

from hub.auth.errors import HttpError
from hub.model.text import Text
from hub.web.routes import Call, Reply
from hub.web.ui import unsent_forms
from hub.web.ui.form_state import FilledForm
from hub.web.ui.page import Page, PageRoute, flash_in
from hub.web.ui.submissions import FormSubmission
from hub.web.ui.theme import Theme

_GONE = Text("What this form was for has been changed or removed since you opened it.")


class FormGuard:
    def __init__(self, theme: Theme, routes: Sequence[PageRoute]) -> None:
        self._theme = theme
        self._drawing = {one.path: one for one in routes if one.form or one.method == "GET"}

    def answer(self, page: Page, route: PageRoute) -> Reply:
        if not page.posted and unsent_forms.PARAMETER in page.call.query and not route.public:
            return _restored(page, route)
        if not page.posted or (route.read_only and route.repeatable):
            return route.handle(page)
        checked = partial(self._checked, page, route)
        # A script sends no form id, and each of its calls counts.
        return FormSubmission(page).once(route, checked) if page._forms.sent_id else checked()

    def keep_unsent(self, call: Call) -> Reply | None:
        return unsent_forms.keep(Page(self._theme, call))

    def _checked(self, page: Page, route: PageRoute) -> Reply:
        if (sent := page._forms.sent) and (stale := self._drawn_if_stale(page, route, sent)):
            return stale
        reply = route.handle(page)
        if reply.status == 303 and (unused := [*page._forms.unused, *_unread(page)]):
            said, _ = flash_in(reply.cookies) or ("", "")
            told = Text("What you entered here was not used: {fields}.", fields=", ".join(unused))
            reply.cookies |= page.redirect("", f"{page.say(told)} {said}", tone="warning").cookies
        return reply

    def _drawn_if_stale(self, page: Page, route: PageRoute, sent: FilledForm) -> Reply | None:
        """Draw the page as for a GET, which tells what its form would show now."""
        drawing, call = self._drawing.get(route.path), page.call
        if not (sent.shown.fields or sent.shown.watched) or drawing is None or route.public:
            return None
        if not drawing.public and page.user.role not in drawing.roles:
            return None
        looking = replace(call, method="GET", body=b"", form=MultiDict(), files=())
        looking._access = page.access.afresh()
        again = Page(self._theme, looking, drawing)
        again._forms.returned = sent
        assert call._hub is not None
        try:
            with call._hub.store.snapshot():
                reply = drawing.handle(again)
        except HttpError as refusal:
            if refusal.status == 404 and sent.edits:
                raise HttpError(409, _GONE) from None
            raise
        if reply.status == 303 and sent.edits:
            raise HttpError(409, _GONE)
        return replace(reply, status=409) if again._forms.is_stale else None


def _restored(page: Page, route: PageRoute) -> Reply:
    unsent_forms.restore(page)
    if not (form := page._forms.returned):
        return route.handle(page)
    try:
        reply = route.handle(page)
        if page._forms.is_stale is not None or not form.edits:
            return reply
        cause = _GONE
    except HttpError as refusal:
        cause = _GONE if refusal.status == 404 else refusal.text
    told = {"title": Text("That did not work"), "cause": page.explain(cause)}
    return page.render("error.html", status=409, **told)


def _unread(page: Page) -> list[str]:
    """The labels of what was typed but never read, for a page that lacks a `Form.unused`."""
    sent, read = page._forms.sent, page._forms.names_read
    if not (sent and read):
        return []
    return [
        edit.label
        for name, edit in sent.edits.items()
        if edit.values and not any(name in names for names in read)
        # A list that had nothing chosen sends its first option by itself.
        if edit.kind != "select" or sent.shown.fields[name].values
    ]
