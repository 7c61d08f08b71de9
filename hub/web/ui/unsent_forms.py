"""Keeping what was typed into a form whose session has ended, until its user is logged in again."""

import zlib

from multidict import MultiDict
from pydantic import TypeAdapter
from yarl import URL

from hub.model.text import Text
from hub.web.routes import Reply
from hub.web.ui.form_state import FilledForm
from hub.web.ui.page import Page
from hub.web.ui.submissions import FormSubmission
from hub.web.ui.urls import local_address, url

PARAMETER = "_unsent"
MAX_BYTES = 256 << 10

_FILLED = TypeAdapter(FilledForm)


def keep(page: Page) -> Reply | None:
    """The way back to the form, through the login page. None leaves the call refused as it was.

    Nothing proves yet who sent it. It is kept under the browser's key and the id that it was drawn
    with, which names its user, so it comes back only to that user in that browser.
    """
    call, forms = page.call, page._forms
    if "." not in forms.sent_id or (call.user and not forms.is_own):
        return None
    submitting = FormSubmission(page)
    if (earlier := submitting.earlier()) and earlier.state == "done":
        done = Text("That form had been sent before, and was not done again.")
        return submitting.replay(earlier) or _onward(page, "/", done)
    if not (form := forms.sent):
        return _onward(page, "/", Text("Your session had ended, so nothing was done."))
    address = URL(local_address(form.shown.address), encoded=True)
    if (customer := call.form.get("shown_for")) and customer != page.chosen_customer:
        address = address.update_query(customer=customer)
    content = forms.key.encrypt(zlib.compress(_FILLED.dump_json(form)), "unsent", forms.sent_id)
    if len(content) > MAX_BYTES:
        lost = Text("Your session had ended, and the form is too long to be kept.")
        return _onward(page, str(address), lost)
    assert call._hub is not None
    call._hub.store.forms.keep_unsent(forms.key.digest("form", forms.sent_id), content)
    there = str(address.update_query({PARAMETER: forms.sent_id.rpartition(".")[0]}))
    if call.user:
        return page.redirect(there)
    told = Text(
        "Your session has ended. Log in again, and the form comes back as you filled it in."
    )
    return _onward(page, there, told)


def _onward(page: Page, address: str, told: Text) -> Reply:
    login = url("/login", next=None if address == "/" else address)
    return page.redirect(address if page.call.user else login, told, tone="warning")


def restore(page: Page) -> None:
    """Have the page draw the form that its address names, if that is this user's."""
    call, forms = page.call, page._forms
    call.query = query = MultiDict(call.query)
    fresh, forms.nonce = forms.nonce, query.popall(PARAMETER)[0]
    assert call._hub is not None
    kept = call._hub.store.forms.unsent(forms.key.digest("form", forms.new_id))
    if kept and (content := forms.key.decrypt(kept, "unsent", forms.new_id)):
        forms.returned, forms.was_logged_out = _FILLED.validate_json(zlib.decompress(content)), True
    else:
        forms.nonce = fresh
