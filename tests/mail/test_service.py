from dataclasses import replace

import pytest

from hub import Access, Hub
from hub.billing.service import RunService
from hub.mail.service import MailService
from tests.auth.refusals import refusal
from tests.neighbours import USERS, log_in, plan


def test_a_manager_mails_only_a_run_that_they_may_see(as_):
    both = RunService(as_("owner")).draft(plan(more='places = ["HOME", "QQB"]')).run.number
    runs = RunService(as_("editor"))
    assert {refusal(runs.mail, n) for n in (both, 2, 3, 2**63)} == {"there is no such run"}
    assert "mail is not set up" in refusal(runs.mail, 1)
    assert "may not" in refusal(RunService(as_("reader")).mail, 1)
    assert "may not" in refusal(RunService(as_("occupant")).mail, 1)


@pytest.mark.usefixtures("as_")
def test_a_manager_invites_only_the_occupants_of_their_buildings(cemhub):
    log_in(cemhub)
    with Hub(cemhub.data) as hub:

        def said(manager, name):
            return refusal(MailService(Access(hub, manager, "write")).invite, name)

        editor = USERS["editor"]
        assert "mail is not set up" in said(editor, "occupant")
        assert "may not" in said(USERS["reader"], "occupant")
        assert {
            said(editor, "owner"),
            said(editor, "nobody"),
            said(replace(editor, buildings=("QQB",)), "occupant"),
            said(USERS["zzboss"], "occupant"),
        } == {"there is no such user"}
