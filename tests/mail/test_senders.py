import pytest

from hub import Hub, HubError, Mail
from hub.auth.one_time_links import send_invitation
from hub.mail.senders import Sender, set_sender
from tests.mailbox import send_all


@pytest.fixture
def hub(cemhub, mailbox):
    cemhub.load(
        places='id,kind,parent,name\nB,building,,"Lípová 5, vchod A"\nF1,unit,B,',
        occupants="id,unit,name,from,email\nO1,F1,Eva,2020-01-01,eva@example.org",
    )
    cemhub.configure(mailbox.start().table('security = "none"\nreply_to = "desk@example.org"'))
    with Hub(cemhub.data) as opened:
        yield opened


def headers(mailbox, name):
    return [(m["From"].addresses[0].display_name, m["Reply-To"]) for m in mailbox.to(name)]


def test_an_occupants_mail_comes_from_their_building(cemhub, hub, mailbox):
    hub.queue_mail(Mail("eva@example.org", "News", "Text"), "news", occupant="O1")
    hub.queue_mail(Mail("fitter@example.org", "Work", "Text"), "work", building="B")
    send_all(hub)
    set_sender(hub, "B", Sender("SVJ Lípová", "vybor@lípová.example"))
    cemhub.user("eva", "occupant", "--occupant", "O1", "--email", "eva@example.org")
    send_invitation(hub, hub.store.accounts.named("eva"))
    send_all(hub)
    assert headers(mailbox, "eva") == [
        ("Lípová 5, vchod A", "desk@example.org"),
        ("SVJ Lípová", "vybor@" + "lípová.example".encode("idna").decode()),
    ]
    assert headers(mailbox, "fitter") == [("CEM Hub", "desk@example.org")]


@pytest.mark.parametrize(
    "sender",
    [Sender("A\r\nBcc: x@example.org"), Sender("x" * 101), Sender(None, "a@b.cz, x@example.org")],
)
def test_a_sender_that_is_no_plain_name_and_address_is_refused(hub, sender):
    with pytest.raises(HubError):
        set_sender(hub, "B", sender)
