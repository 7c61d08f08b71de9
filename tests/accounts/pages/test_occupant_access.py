"""Occupants' access and several customers, as a browser has them."""

import re

from hub import Hub
from hub.alarms.lifecycle import keep_open
from hub.model.alarms import Alarm
from hub.model.messages import now
from hub.model.text import Text
from tests.accounts.estate import codes_in, pages_of
from tests.html_forms import form_of, forms_of
from tests.managers import Manager, rows
from tests.visitors import Client


def codes(manager):
    letters = form_of(manager.get("/manage/invitations")).send(manager, way="paper")
    return [codes_in(page)[0] for page in pages_of(letters.body)]


def offer(client, code):
    return form_of(client.get("/join", code=code)).send(client)


def test_a_letter_leads_to_the_flat_and_a_second_one_joins_it(portal, manager):
    (first, second), guest = codes(manager), Client(portal)
    form = form_of(offer(guest, first))
    assert form.send(guest, new="a password", again="another").status == 422
    assert form.send(guest, new="a password", again="a password").address == "/flat"
    assert "has been used" in offer(Client(portal), first).text
    assert "60 m²" in form_of(offer(guest, second)).send(guest).text
    assert "40 m²" in form_of(guest.get("/customer")).send(guest).text
    assert [row[3] for row in rows(manager, "/manage/invitations", "access")] == [
        "Has an account"
    ] * 2
    assert "has not published" in guest.get("/monthly").text
    manager.post("/manage/monthly?month=2024-06", do="publish")
    assert "June 2024" in guest.get("/monthly").text


def test_a_form_never_posts_into_the_customer_of_another_tab(portal, manager):
    other, address = Manager(portal), "/manage/invitations"
    from_before = form_of(manager.get(address))
    portal.cemhub("--customer", other.name, "user", "grant", manager.name, "--edit")
    left_open = form_of(manager.get(address))
    [switch] = (
        f for f in forms_of(manager.get("/customer")) if f.values.get("chosen") == [other.name]
    )
    assert f"Customer: {other.name}" in switch.send(manager).text
    assert [form.send(manager).status for form in (from_before, left_open)] == [409, 409]
    assert {one["state"] for one in other.json("invitations", "list")} == {"uninvited"}
    assert "on their way: 1" in form_of(manager.get(address)).send(manager).text
    portal.cemhub("--customer", other.name, "user", "revoke", manager.name)
    assert {row[3] for row in rows(manager, address, "access")} == {"Not invited"}


def test_a_newcomer_sees_an_open_leak_without_its_figures(portal, manager):
    about = {"customer": manager.name, "building": "B", "place": "F1", "meter": "W1"}
    with Hub(portal.cemhub.data) as hub, hub.transaction():
        for kind in ("leak", "suspicious"):
            keep_open(hub.store, Alarm(kind, "W1", Text("777 litres"), 10**9, **about), now())
    portal.cemhub.user("newcomer", "occupant", "--occupant", "O1", customer=manager.name)
    page = Client(portal, "newcomer").get("/flat").text
    assert "Water leak This began before you moved in" in page
    assert "777" not in page and "Suspicious" not in page


def test_a_future_move_leaves_the_present_flat_first(portal, manager):
    manager.load(
        places="id,kind,parent,area\nF3,unit,B,99\n",
        occupants="id,unit,name,from\nO1,F3,Eva,2099-01-01\n",
    )
    portal.cemhub.user("mover", "occupant", "--occupant", "O1", customer=manager.name)
    mover = Client(portal, "mover")
    assert "40 m²" in mover.get("/").text
    assert "This flat is yours from" in mover.get("/flat?id=F3").text


def test_a_user_who_is_rate_limited_can_log_out(portal, manager):
    portal.cemhub("user", "change", manager.name, "--rate", "0.001")
    manager.get("/manage")
    refused = manager.get("/manage")
    assert refused.status == 429
    csrf = re.search(r'name="csrf" value="(\w+)"', refused.html)[1]
    assert "You have logged out" in manager.open("/logout", f"csrf={csrf}".encode()).text


def test_rest_picks_the_customer_and_has_its_rights(portal, manager):
    other = Manager(portal)
    portal.cemhub("--customer", other.name, "user", "grant", manager.name)
    token = portal.cemhub.json("token", "add", manager.name, "--scope", "write")["token"]
    asked = ("", f"?customer={manager.name}", f"?customer={other.name}", "?customer=stranger")
    answers = [portal.request(f"/api/v1/invitations/mail{query}", "{}", token) for query in asked]
    assert [answer[0] for answer in answers] == [400, 200, 403, 404]
    assert portal.request("/api?id=9", None, token)[0] == 200
