import io
import re
from dataclasses import replace
from datetime import date

import pytest
from pypdf import PdfReader

from hub import Access, HttpError, Hub, Text
from hub.alarms.evaluation import catch_up
from hub.alarms.lifecycle import supersede
from hub.alarms.notifications import AlarmNotifier
from hub.app.outbox import notifiers
from hub.auth.one_time_links import send_password_reset
from hub.auth.tokens import bearer_of
from hub.mail import dispatch
from hub.mail.service import MailService
from hub.model.accounts import User
from hub.model.messages import now
from hub_plugins.rules_cz.monthly.mailing import mail_last_month
from tests.mailbox import text_of
from tests.servers import eventually

PLAN = 'building = "B"\nfrom = 2025-01-01\nto = 2025-01-31\n[[service]]\nid = "s"\ncost = 90\nkey = "units"'  # noqa: E501
USERS = [
    User("boss", "operator", language="en"),
    User("eva", "manager", "default", can_edit=True),
    User("far", "manager", "default", buildings=("C",), can_edit=True),
    User("one", "occupant", "default", occupant="O1", language="en"),
    User("two", "occupant", "default", occupant="O2"),
    User("gone", "manager", "default", disabled=True),
]


@pytest.fixture
def hub(cemhub, mailbox):
    cemhub.configure(f"[plugins.rules_cz]\nmail_monthly = true\n{mailbox.table()}")
    cemhub.load(
        places="id,kind,parent,name\nB,building,,Lipová <b>\nF,unit,B,=1+1\nG,unit,B,\n"
        "H,unit,B,\nC,building,,\n",
        meters="id,place,medium\nFLOOD,F,contact\nW,F,hot_water\n",
        occupants="""
            id,unit,name,from,email
            O1,F,First Payer,2020-01-01,o1@example.org
            O2,G,Second Payer,2020-01-01,o2@example.org
        """,
        readings="meter,time,value\nW,2025-01-01,1\nW,2025-02-01,3.5\n",
    )
    with Hub(cemhub.data, "default") as opened:
        for user in USERS:
            opened.store.accounts.save(replace(user, email=f"{user.name}@example.org"))
        yield opened


def outbox(hub, state=None):
    return list(hub.store.outbox.newest(state, None))


def test_mail_outlives_an_outage_and_a_kill_and_reaches_the_right_people(
    hub, cemhub, server, mailbox
):
    cemhub.load(readings=f"meter,time,value\nFLOOD,{date.fromordinal(719163 + now() // 86400)},1\n")
    cemhub("bill", cemhub.write("plan.toml", PLAN), "--out", cemhub.folder / "out", "--issue")
    mailed = cemhub.json("mail", "statements", 1)
    assert list(mailed.values()) == [["O1", "O2"], [], ["H:owner"], [], []]
    assert list(mailed) == ["queued", "already", "no_address", "no_statement", "on_paper"]
    assert cemhub.json("mail", "statements", 1)["already"] == ["O1", "O2"]
    cemhub("mail", "invite", "far")
    server.start(mailbox.table())
    eventually(lambda: any(i.attempts for i in outbox(hub) if i.purpose == "alarm"), 90)
    server.kill()
    mailbox.refusals["o2@example.org"] = "550 no such mailbox"
    mailbox.start()
    cemhub("mail", "retry", *(item.number for item in outbox(hub)))
    server.start()
    eventually(lambda: not outbox(hub, "waiting"), 90)

    assert sorted(m["To"].partition("@")[0] for m in mailbox.messages) == [
        *("boss", "eva", "far", "o1", "one")
    ]
    assert mailbox.to("eva")[0]["Subject"] == "Poplach kontaktu · Lipová <b>"
    assert "Meter FLOOD (=1+1): the contact tripped" in text_of(mailbox.to("one")[0])
    [statement] = mailbox.to("o1")[0].iter_attachments()
    pages = "".join(p.extract_text() for p in PdfReader(io.BytesIO(statement.get_content())).pages)
    assert "First Payer" in pages and "Second Payer" not in pages

    link = rf"http://127.0.0.1:{server.port}/password/(\S+)"
    secret = re.search(link, text_of(mailbox.to("far")[0]))[1]
    user, _ = bearer_of(hub.store, secret, "password")
    assert (user.name, secret in server.log()) == ("far", False)
    assert not any(secret.encode() in file.read_bytes() for file in cemhub.data.glob("hub.db*"))

    [failed] = cemhub.json("mail", "outbox", "--state", "failed")
    assert "550 no such mailbox" in failed["cause"]
    mailbox.refusals.clear()
    cemhub("mail", "retry")
    eventually(lambda: mailbox.to("o2"))


def announce(hub, *subjects, severity="warning"):
    for subject in subjects:
        hub.raise_alarm("pump", subject, Text("{s}", s=subject), severity=severity, building="C")
    catch_up(hub)
    AlarmNotifier(hub, notifiers(hub)).announce()


def drain(hub, seconds, cause=None):
    mails = []
    while delivery := dispatch.next_delivery(hub, "mail", now() + seconds):
        dispatch.record(hub, delivery, now() + seconds, cause)
        mails.append(delivery.notification.mail)
    return [mail for mail in mails if mail.to == "boss@example.org"]


def test_alarms_are_gathered_but_critical_ones_do_not_wait(hub):
    announce(hub, "P1", "P2")
    [first] = drain(hub, 10)
    assert first.subject.endswith("and 1 more") and "P1" in first.body and "P2" in first.body
    announce(hub, "P3")
    assert drain(hub, 600) == []
    announce(hub, "P4", severity="critical")
    [second] = drain(hub, 10)
    assert "P3" in second.body and "P4" in second.body and "P1" not in second.body


def test_an_alarm_that_another_takes_over_is_not_mailed_as_over(hub):
    announce(hub, "P1")
    drain(hub, 10)
    [known] = hub.store.alarms.unclosed_of("pump")
    with hub.transaction():
        supersede(hub.store, replace(known, number=0, text=Text("{s}", s="worse")), now())
    announce(hub)
    [mail] = drain(hub, 3600)
    assert "worse" in mail.body and "Over" not in mail.subject + mail.body


def test_a_crash_while_queueing_neither_loses_nor_doubles(hub, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(hub.store.alarms, "mark_announced", lambda alarm: 1 / 0)
        announce(hub, "P1")
    announce(hub)
    announce(hub, "P1")
    assert sorted(item.recipient[:3] for item in outbox(hub)) == ["bos", "eva", "far"]


def test_pauses_grow_and_it_gives_up_after_three_days(hub):
    send_password_reset(hub, "boss")
    with hub.transaction():
        while waiting := outbox(hub, "waiting"):
            delivery = dispatch.next_delivery(hub, "mail", waiting[0].due)
            dispatch.record(hub, delivery, waiting[0].due, f"451 {delivery.link[0]} is listed")
    [item] = outbox(hub, "failed")
    assert ((item.tried - item.queued) // 86_400, item.cause) == (3, "451 *** is listed")
    assert item.attempts < 100
    assert hub.store.accounts.tokens(hub.store.accounts.named("boss")) == []


def test_a_failed_attempt_does_not_bring_back_mail_that_was_given_up_meanwhile(hub):
    send_password_reset(hub, "boss")
    delivery = dispatch.next_delivery(hub, "mail", now())
    with hub.transaction():
        hub.store.outbox.fail_all_but([], "the channel is gone")
    dispatch.record(hub, delivery, now(), "451 try later")
    assert [item.cause for item in outbox(hub, "failed")] == ["the channel is gone"]


def test_a_reset_goes_only_to_the_present_address_of_an_enabled_user(hub):
    for asked in ("nobody", "", "gone", "EVA@example.org"):
        send_password_reset(hub, asked)
    assert [item.recipient for item in outbox(hub)] == ["eva@example.org"]
    hub.store.accounts.save(replace(hub.store.accounts.named("eva"), email="new@example.org"))
    assert dispatch.next_delivery(hub, "mail", now()) is None
    assert "another address" in outbox(hub, "failed")[0].cause


def test_the_monthly_information_goes_once_and_is_erased_with_its_person(hub, cemhub):
    list(mail_last_month(hub, date(2025, 2, 4)))
    cemhub("monthly-info", "B", "--month", "2025-01", "--mail")
    [item] = outbox(hub)
    assert (item.recipient, item.subject) == ("o1@example.org", "Vaše spotřeba: =1+1, 2025-01")
    assert "2,500 m³" in hub.store.outbox.content(item.number)[0]
    eva, far = (MailService(Access(hub, user, "write")) for user in USERS[1:3])
    assert (eva.outbox(), far.outbox()) == ([item], [])
    for refused in (lambda: far.retry(item.number), lambda: far.invite("one")):
        with pytest.raises(HttpError, match="no such"):
            refused()
    eva.invite("one")
    assert (hub.store.outbox.forget("default", "O1", None), outbox(hub)) == (2, [])


def test_a_payer_in_another_building_of_the_run_is_mailed_under_that_building(hub, cemhub):
    cemhub.load(
        places="id,kind,parent\nK,unit,C\n",
        occupants="id,unit,name,from,email\nO3,K,Third Payer,2020-01-01,o3@example.org\n",
    )
    plan = cemhub.write("plan.toml", f'places = ["B", "C"]\n{PLAN}')
    cemhub("bill", plan, "--out", cemhub.folder / "out", "--issue")
    assert cemhub.json("mail", "statements", 1)["queued"] == ["O1", "O2", "O3"]
    assert {item.occupant: item.building for item in outbox(hub)} == {
        "O1": "B",
        "O2": "B",
        "O3": "C",
    }
