import pytest

from hub import Hub, Mail
from hub.mail import dispatch
from hub.model.messages import now
from tests.billing.houses import House


@pytest.fixture
def house(cemhub, mailbox):
    cemhub.configure(mailbox.table())
    house = House(cemhub).flats(50)
    set_address(house, "old@example.org")
    issue(house)
    return house


def issue(house, cost=90):
    plan = house.plan(f'cost = {cost}\nkey = "units"')
    house.cemhub("bill", plan, "--out", house.cemhub.folder / "out", "--issue")


def set_address(house, address, since="2010-01-01"):
    house.load(occupants=f"id,unit,name,from,email\nO1,F1,One,{since},{address}")


def mail(house, run=1, *options):
    return {
        key for key, ids in house.cemhub.json("mail", "statements", run, *options).items() if ids
    }


def send(house, refusal=None):
    """What the server would do with the outbox."""
    mails = []
    with Hub(house.cemhub.data) as hub:
        while delivery := dispatch.next_delivery(hub, "mail", now()):
            dispatch.record(hub, delivery, now(), refusal, final=True)
            mails.append(delivery.notification.mail)
    return mails


def sent_to(house):
    return [mail.to for mail in send(house)]


def test_waiting_mail_follows_a_corrected_address_once(house):
    mail(house)
    set_address(house, "new@example.org")
    assert mail(house) == mail(house, 1, "--again") == {"already"}
    assert sent_to(house) == ["new@example.org"]
    assert (mail(house), mail(house, 1, "--again")) == ({"already"}, {"queued"})
    assert sent_to(house) == ["new@example.org"]


@pytest.mark.parametrize("since", ["2010-01-01", "2026-02-01"])
def test_nothing_goes_to_a_cleared_address(house, since):
    mail(house)
    set_address(house, "", since)
    assert (send(house), mail(house)) == ([], {"no_address"})
    assert "no longer has a valid e-mail" in house.cemhub.refuses("mail", "retry", 1)
    assert "Queued again: 0" in house.cemhub("mail", "retry").stdout


def test_refused_mail_is_not_taken_for_sent(house):
    mail(house)
    send(house, "550 no such mailbox")
    assert mail(house) == {"queued"}
    send(house, "550 no such mailbox")
    set_address(house, "new@example.org")
    house.cemhub("mail", "retry")
    assert sent_to(house) == ["new@example.org"]


def test_a_retry_does_not_double_what_was_mailed_anew(house):
    mail(house)
    send(house, "550 no such mailbox")
    set_address(house, "new@example.org")
    assert mail(house) == {"queued"}
    house.cemhub("mail", "retry")
    assert sent_to(house) == ["new@example.org"]
    house.cemhub("mail", "retry")
    assert send(house) == []


@pytest.mark.parametrize("run_on_record", [True, False])
def test_a_superseded_statement_never_follows_its_correction(house, run_on_record):
    mail(house)
    if not run_on_record:
        house.cemhub.sql("UPDATE outbox SET once = NULL, queued = queued - 5")
    issue(house, 100)
    mail(house, 2)
    assert [mail.subject[:7] for mail in send(house)] == ["Oprava:"]
    assert "a later version" in house.cemhub.refuses("mail", "retry", 1)


def test_a_plugins_mail_follows_only_the_occupants_own_address(house):
    with Hub(house.cemhub.data) as hub:
        for address in ("old@example.org", "board@example.org"):
            hub.queue_mail(Mail(address, "Leak", "In F1."), "notice", occupant="O1", once="1")
        set_address(house, "new@example.org")
        assert sent_to(house) == ["new@example.org", "board@example.org"]
        again = Mail("new@example.org", "Leak", "In F1.")
        assert not hub.queue_mail(again, "notice", occupant="O1", once="1")


def test_the_import_takes_no_new_malformed_address(house):
    cemhub, table = house.cemhub, "id,unit,name,from,email\nO1,F1,{},2010-01-01,{}"
    for address in ("a@seznam", "a b@x.cz", "a@x.cz; b@x.cz", "novák@x.cz", "a..b@x.cz", "nemá"):
        told = cemhub.refuses("import", cemhub.write("o.csv", table.format("One", f'"{address}"')))
        assert "line 2" in told and f"'{address}' is not an e-mail address" in told
    set_address(house, "jan.novak+dum@háčky.cz")
    cemhub.sql("UPDATE occupant SET email = 'a@seznam'")
    assert (
        "not an e-mail address"
        in house.load(places="id,kind\nC,building")
        .cemhub.load(occupants=table.format("Renamed", "a@seznam"))
        .stderr
    )
    assert mail(house) == {"no_address"}
