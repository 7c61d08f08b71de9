"""Idempotent forms: one that is sent twice does its work once, on however many hubs.

A submission is claimed in the store before its page runs, by a fingerprint of what was sent. A
reload brings the same form id. Back draws the form anew, so then only the fingerprint is the same.
"""

import time
from collections.abc import Callable
from contextlib import suppress
from hashlib import sha256

import orjson

from hub.auth.errors import HttpError
from hub.model.errors import HubError
from hub.model.periods import HOUR
from hub.store.database import StoreError
from hub.store.forms import REPLY_SECONDS, Submission
from hub.web.routes import Reply
from hub.web.ui.form_state import AGAIN_FIELD, ID_FIELD, SHOWN_FIELD
from hub.web.ui.page import Page, PageRoute

# One that has run for longer may be a dead hub's, so nothing waits for it any more.
WAIT_SECONDS = 30
POLL_SECONDS = 0.05
# For how long the same values in a newly drawn form are taken for a repeat.
REPEAT_SECONDS = HOUR
MAX_REPLY_BYTES = 256 << 10


class FormSubmission:
    """One POST of a form that the kit has drawn."""

    def __init__(self, page: Page) -> None:
        assert page.call._hub is not None
        self._page, self._forms, self._store = page, page._forms, page.call._hub.store
        self._form = self._forms.key.digest("form", self._forms.sent_id)
        self._fingerprint = _fingerprint(page)
        self._before = _stored_values(page, edited=False)

    def once(self, route: PageRoute, work: Callable[[], Reply]) -> Reply:
        if earlier := self._claim(route):
            self._page.call._is_repeat = True
            return self.replay(earlier) or self._tell_of(earlier, route)
        try:
            reply = work()
        except Exception as error:
            refused = isinstance(error, HubError) and not isinstance(error, StoreError)
            self._settle(Reply(status=400 if refused else 500))
            raise
        self._settle(reply)
        return reply

    def earlier(self) -> Submission | None:
        """The submission of this very form, once it has ended or the wait for it has."""
        deadline = time.monotonic() + WAIT_SECONDS
        while _is_running(found := self._find()) and time.monotonic() < deadline:
            time.sleep(POLL_SECONDS)
        return found if found and found.form == self._form else None

    def replay(self, earlier: Submission) -> Reply | None:
        """A browser shows only the answer to the second click, so that gets the first one's."""
        if earlier.reply is None or earlier.age > REPLY_SECONDS:
            return None
        if not (kept := self._forms.key.decrypt(earlier.reply, *self._purpose)):
            return None
        head, _, body = kept.partition(b"\n")
        return Reply(body, *orjson.loads(head))

    @property
    def _purpose(self) -> tuple[str, ...]:
        """A reply may show a secret, so only its own form in its own session decrypts it."""
        return "reply", self._forms.sent_id, self._page.call.csrf

    def _find(self) -> Submission | None:
        return self._store.forms.submission(self._fingerprint)

    def _claim(self, route: PageRoute) -> Submission | None:
        """None if the work is this call's to do, and otherwise the submission that it repeats."""
        queue, deadline = _queue(self._page, route), time.monotonic() + WAIT_SECONDS

        def must_wait(found: Submission | None) -> bool:
            busy = queue is not None and self._store.forms.is_busy(queue, WAIT_SECONDS)
            return (busy or _is_running(found)) and time.monotonic() < deadline

        while True:
            while must_wait(self._find()):
                time.sleep(POLL_SECONDS)
            with self._store.transaction():
                if must_wait(found := self._find()):
                    continue
                if found and self._repeats(found, route):
                    return found
                self._store.forms.begin(self._fingerprint, self._form, queue, self._before)
                return None

    def _repeats(self, earlier: Submission, route: PageRoute) -> bool:
        if route.repeatable:
            return self.replay(earlier) is not None
        if earlier.form == self._form:
            return True
        is_meant = self._page.call.form.get(AGAIN_FIELD) == earlier.form
        return earlier.age < REPEAT_SECONDS and not is_meant and not earlier.is_undone

    def _settle(self, reply: Reply) -> None:
        # If this cannot be stored, the claim stays, and a repeat is told that nothing is known.
        with suppress(StoreError):
            if reply.status >= 500:
                self._store.forms.finish(self._fingerprint, self._form, "failed")
            elif reply.status >= 400 or self._forms.changed_nothing:
                self._store.forms.cancel(self._fingerprint)
            else:
                self._store.forms.finish(self._fingerprint, self._form, "done", self._sealed(reply))
                if (after := _stored_values(self._page, edited=True)) != self._before:
                    self._store.forms.mark_undone(after)

    def _sealed(self, reply: Reply) -> bytes | None:
        if not isinstance(reply.body, bytes) or len(reply.body) > MAX_REPLY_BYTES:
            return None
        head = orjson.dumps([reply.content_type, reply.status, reply.headers, reply.cookies])
        return self._forms.key.encrypt(head + b"\n" + reply.body, *self._purpose)

    def _tell_of(self, earlier: Submission, route: PageRoute) -> Reply:
        """Its button sends the same once more, which needs passwords and files given again."""
        call, sent = self._page.call, self._forms.sent
        shown = sent.shown.fields if sent else {}
        with_file = {name for name, _ in call.files}
        asked = {
            name: field
            for name, field in shown.items()
            if name in with_file or (field.kind == "password" and call.form.get(name))
        }
        left_out = {*asked, *self._page.form_guards, AGAIN_FIELD}
        fields = [(name, value) for name, value in call.form.items() if name not in left_out]
        return self._page.render(
            "sent_before.html",
            status=409,
            state=earlier.state,
            minutes=earlier.age // 60,
            fields=[*fields, (AGAIN_FIELD, earlier.form)],
            asked=asked,
            onward=route.under or "/",
        )


def _is_running(submission: Submission | None) -> bool:
    return (
        submission is not None and submission.state == "running" and submission.age < WAIT_SECONDS
    )


def _fingerprint(page: Page) -> str:
    call, forms = page.call, page._forms
    left_out = {"csrf", ID_FIELD, SHOWN_FIELD, AGAIN_FIELD}
    if sent := forms.sent:
        # The present time is another when the form is drawn anew.
        left_out |= {*sent.shown.times} - sent.edits.keys()
    return forms.key.digest(
        "submission",
        # Going back to an earlier value is no repeat, since it starts from another one.
        _stored_values(page, edited=False),
        sorted(pair for pair in call.form.items() if pair[0] not in left_out),
        [(name, sha256(upload.content).digest()) for name, upload in call.files],
    )


def _stored_values(page: Page, *, edited: bool) -> str:
    """A digest of the user, the address, and the stored values before or after the user's edits."""
    call, forms, values = page.call, page._forms, []
    if sent := forms.sent:
        fields = sent.shown.fields | (sent.edits if edited else {})
        stored = fields.keys() - sent.shown.defaults
        values = sorted((name, one) for name in stored for one in fields[name].values)
    user = forms.sent_id.rpartition(".")[2]
    return forms.key.digest("stored", user, call.path, sorted(call.query.items()), values)


def _queue(page: Page, route: PageRoute) -> str | None:
    """A customer's quick forms take turns, so that none saves between another's check and save."""
    if route.heavy or route.public:
        return None
    with suppress(HttpError):
        if set(route.roles) != {"operator"}:
            return page.access.customer_id or ""
    return ""
