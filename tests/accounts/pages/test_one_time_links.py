import re
from email import message_from_bytes, policy

import pytest
from aiosmtpd.controller import Controller

from hub import Hub
from hub.auth import one_time_links, tokens
from hub.auth.errors import HttpError
from hub.auth.one_time_links import PublicAccess, setup_link
from hub.model.messages import now
from tests.operators import PLACES
from tests.servers import eventually, free_port
from tests.visitors import Client


@pytest.fixture
def empty(cemhub):
    with Hub(cemhub.data) as opened:
        yield opened


def secret_of(link):
    return link.rpartition("/")[2]


def test_the_setup_link_works_once(empty):
    door, secret = PublicAccess(empty, "127.0.0.1"), secret_of(setup_link(empty))
    assert door.invited(secret) is None
    assert door.set_up(secret, "olga", None, "olga password").role == "operator"
    with pytest.raises(HttpError, match="has been used"):
        door.set_up(secret, "otto", None, "otto password")
    assert setup_link(empty) is None


def test_a_setup_link_ends_with_its_day_and_on_a_lone_hub_with_a_newer_one(empty, monkeypatch):
    door = PublicAccess(empty, "127.0.0.1")
    older, newer = (secret_of(setup_link(empty)) for _ in range(2))
    assert [door.opens_setup(older), door.opens_setup(newer)] == [empty.store.is_shared, True]
    monkeypatch.setattr(tokens, "now", lambda: now() - one_time_links.SETUP_TTL_SECONDS)
    assert not door.opens_setup(secret_of(setup_link(empty)))


def test_a_setup_link_stays_dead_once_there_has_been_an_operator(empty, cemhub):
    secret = secret_of(setup_link(empty))
    cemhub.user("olga", "operator")
    cemhub("user", "remove", "olga")
    assert not PublicAccess(empty, "127.0.0.1").opens_setup(secret)


def test_a_hub_with_an_operator_prints_no_link_and_one_without_mail_says_so(operated):
    assert "/setup/" not in operated.log()
    assert Client(operated).get("/setup/anything").status == 410
    assert "This hub sends no mail." in Client(operated).get("/forgotten").text


class Mailbox(list):
    async def handle_DATA(self, _server, _session, envelope):  # noqa: N802
        mail = message_from_bytes(envelope.content, policy=policy.default)
        self.append((mail["To"], re.search(r"/password/\S+", mail.get_body().get_content())[0]))
        return "250 OK"


@pytest.fixture
def smtp():
    controller = Controller(Mailbox(), "127.0.0.1", free_port(), ready_timeout=60)
    controller.start()
    yield controller
    controller.stop()


def test_links_go_by_mail_and_the_form_tells_nobody_who_has_an_account(cemhub, server, smtp):
    cemhub.load(places=PLACES)
    cemhub.user("olga", "operator")
    server.start(f"""
        [plugins.smtp]
        host = "127.0.0.1"
        port = {smtp.port}
        security = "none"
        sender = "hub@example.org"
    """)
    olga, mailbox = Client(server, "olga"), smtp.handler
    answer = olga.post("/hub/users/new", name="milan", email="m@example.org", everywhere="on")
    assert "on its way to m@example.org" in answer.text
    [(to, link)] = eventually(lambda: mailbox)
    assert to == "m@example.org"
    assert "has 8 to 1,024 characters" in Client(server).post(link, new="short", again="short").text
    milan = Client(server)
    milan.post(link, new="first password", again="first password")
    assert milan.get("/account").address == "/account"

    asked = ("nobody", "milan", "M@example.org", "milan", "milan")
    answers = [Client(server).post("/forgotten", who=who) for who in asked]
    assert len({(answer.status, answer.address, answer.text) for answer in answers}) == 1
    with Hub(cemhub.data) as opened:
        resets = [
            item for item in opened.store.outbox.newest(None, None) if item.purpose == "reset"
        ]
    # The pause between two may have ended meanwhile.
    assert len(resets) in (1, 2)
    link = eventually(lambda: mailbox[1:])[0][1]
    Client(server).post(link, new="milan password", again="milan password")
    assert milan.get("/account").address.startswith("/login")
    assert Client(server, "milan").get(link).status == 410
    assert secret_of(link) not in server.log() + olga.get("/hub/audit").html
