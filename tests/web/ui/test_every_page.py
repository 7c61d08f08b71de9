"""Following every link, as each kind of user."""

import csv
import html
import io
import re

import pytest

from hub import Hub
from hub.alarms.lifecycle import keep_open
from hub.model.alarms import Alarm
from hub.model.messages import now
from hub.model.text import Text
from tests.managers import FORMULA, SCRIPT, Manager, rows
from tests.visitors import Client


@pytest.fixture(scope="module")
def owner(portal):
    """Their house has something on every page."""
    owner = Manager(portal)
    owner.saves(
        "/manage/prices/edit",
        name=SCRIPT,
        unit="m3",
        price="1",
        vat_percent="0",
        **{"from": "1/1/2024"},
    )
    days = {"first_day": "1/1/2024", "last_day": "31/12/2024"}
    owner.saves(
        "/manage/invoices/new?building=B",
        supplier=FORMULA,
        number=SCRIPT,
        service="water",
        building="B",
        amount="1",
        **days,
    )
    owner.confirms(
        "/manage/meter/correct?id=W1&action=fault", state="reported", day="1/1/2024", reason=FORMULA
    )
    owner.saves(
        "/manage/plan/new?building=B", start="blank", **{"from": "1/1/2024", "to": "31/12/2024"}
    )
    owner.saves("/manage/plan/service?building=B&method=key", name=FORMULA, cost="1", key="area")
    owner.saves("/manage/plan/check?building=B")
    return owner


def crawl(client):
    pages, seen, waiting = {}, set(), ["/manage"]
    while waiting:
        if (address := waiting.pop()) not in seen:
            seen.add(address)
            answer = client.get(address)
            assert answer.status == 200, (address, answer.text)
            if not answer.headers["Content-Type"].startswith("text/"):
                continue
            pages[address] = answer
            links = map(html.unescape, re.findall(r'href="(/manage[^"#]*)', answer.html))
            waiting += [link for link in links if not re.search("season=|/run/file", link)]
    return pages


def test_names_stay_text_on_every_page_and_in_every_file(owner):
    pages = crawl(owner)
    files = [page for page in pages.values() if "text/csv" in page.headers["Content-Type"]]
    cells = {cell for page in files for row in csv.reader(io.StringIO(page.html)) for cell in row}
    assert {f"'{FORMULA}", SCRIPT} <= cells
    assert [cell for cell in cells if cell.startswith("=")] == []
    for address, page in pages.items():
        if page not in files:
            assert SCRIPT not in page.html, address
            is_round = address.partition("?")[0] == "/manage/round"
            tables = page.html.count("<table") + page.html.count('id="entry-grid"') * is_round
            assert tables == page.html.count("format=csv"), address


def test_a_reader_is_offered_no_change_and_allowed_none(portal, owner):
    portal.cemhub.user("reader", "manager", "--read-only", customer=owner.name)
    reader = Client(portal, "reader", "cs")
    for address, page in crawl(reader).items():
        assert not re.search(
            r'method="post" action="/manage|/(new|edit|move|correct|set|plan)\b', page.html
        ), address
    for address in ("/manage/place/edit?id=F1", "/manage/plan?building=B", "/manage/prices/edit"):
        assert reader.get(address).status == 403
    assert (
        reader.post("/manage/advances/remove?id=O1", service="water", date="2024-06-15").status
        == 403
    )


def test_an_operator_sees_the_customer_they_chose(portal, owner, manager):
    portal.cemhub.user("olga", "operator")
    operator = Client(portal, "olga")
    assert operator.get("/manage").address.startswith("/customer")
    operator.post("/customer", chosen=owner.name)
    assert len(rows(operator, "/manage/billing", "runs")) == 1
    operator.post("/customer", chosen=manager.name)
    assert (
        rows(operator, "/manage/billing", "runs")
        == rows(operator, "/manage/prices", "price-lists")
        == []
    )


def test_a_form_left_open_does_not_change_the_customer_chosen_since(portal, owner, manager):
    portal.cemhub.user("otto", "operator")
    operator, address = Client(portal, "otto"), "/manage/advances/new?id=O2"
    operator.post("/customer", chosen=owner.name)
    hidden = dict(
        re.findall(r'type="hidden" name="(\w+)" value="([^"]*)', operator.get(address).html)
    )
    typed = hidden | {"service": "water", "amount": "1", "date": "1/1/2024"}
    operator.post("/customer", chosen=manager.name)
    assert "for another customer" in operator.post(address, **typed).text
    assert rows(manager, "/manage/occupant?id=O2", "advances")[:-1] == []
    assert "Advances saved" in operator.post(address, **typed | {"shown_for": manager.name}).text


def test_an_occupant_is_turned_away(portal, owner):
    portal.cemhub.user("tenant", "occupant", "--occupant", "O1", customer=owner.name)
    assert Client(portal, "tenant").get("/manage/places").status == 403


def test_an_alarm_is_acknowledged_by_an_editor_alone(portal, manager):
    about = {"customer": manager.name, "building": "B", "place": "F2", "meter": "W2"}
    with Hub(portal.cemhub.data) as opened, opened.transaction():
        keep_open(opened.store, Alarm("flag", "W2", Text("estimate"), now(), **about), now())
    portal.cemhub.user("onlooker", "manager", "--read-only", customer=manager.name)
    button = re.search(r'action="(/manage/alarms/ack[^"]*)', manager.get("/manage").html)[1]
    onlooker = Client(portal, "onlooker")
    assert button not in onlooker.get("/manage").html and onlooker.post(button).status == 403
    assert rows(manager, "/manage", "alarms")[0][-1] == "Not acknowledged"
    assert "New alarms 0" in manager.saves(button, next="/manage").text
    assert rows(manager, "/manage", "alarms")[0][-1] == f"Seen by {manager.name}"
