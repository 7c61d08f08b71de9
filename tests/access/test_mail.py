from dataclasses import replace

import pytest

from hub import Access, Hub
from tests.access.refusals import refusal
from tests.neighbours import USERS, log_in, plan


def test_a_manager_mails_only_a_run_that_they_may_see(as_):
    both = as_("owner").runs.draft(plan(more='places = ["HOME", "QQB"]')).run.number
    mail = as_("editor").mail
    assert {refusal(mail.statements, n) for n in (both, 2, 3, 2**63)} == {"there is no such run"}
    assert "mail is not set up" in refusal(mail.statements, 1)
    assert "may not" in refusal(as_("reader").mail.statements, 1)
    assert "may not" in refusal(as_("occupant").mail.statements, 1)


@pytest.mark.usefixtures("as_")
def test_a_manager_invites_only_the_occupants_of_their_buildings(cemhub):
    log_in(cemhub)
    with Hub(cemhub.data) as hub:

        def said(manager, name):
            return refusal(Access(hub, manager, "write").mail.invite, name)

        editor = USERS["editor"]
        assert "mail is not set up" in said(editor, "occupant")
        assert "may not" in said(USERS["reader"], "occupant")
        assert {
            said(editor, "owner"),
            said(editor, "nobody"),
            said(replace(editor, buildings=("QQB",)), "occupant"),
            said(USERS["zzboss"], "occupant"),
        } == {"there is no such user"}
