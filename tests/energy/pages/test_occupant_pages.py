import csv
import io
from datetime import date, timedelta
from decimal import Decimal
from pathlib import Path

import pytest
from pypdf import PdfReader

from tests.command_line import CommandLine
from tests.energy import small_house as house
from tests.energy.small_house import BILLED_DAYS, BILLED_YEAR, LAST_YEAR, SCRIPT, TODAY
from tests.servers import HubServer
from tests.visitors import Client

pytestmark = pytest.mark.full


JANUARY = f"{LAST_YEAR}-01-15"


@pytest.fixture(scope="module")
def hub(tmp_path_factory):
    cemhub = CommandLine(tmp_path_factory.mktemp("occupant"))
    house.build(cemhub)
    estimate = ["W2", "--at", JANUARY, "--value", house.shown_on(2, date(LAST_YEAR, 1, 15))]
    cemhub("correct", *estimate, "--estimated", "--reason", "not heard")
    server = HubServer(cemhub)
    yield server.start("", "rate = 100000")
    server.kill()
    assert "Traceback" not in server.log()


def rows(client, address, **query):
    answer = client.get(address, format="csv", **query)
    assert answer.status == 200, answer.text
    return list(csv.reader(io.StringIO(answer.html)))


def test_an_occupant_goes_through_their_pages_on_a_phone(hub, visit):
    page = visit(hub, "anna", width=390)

    def follow(name, heading):
        page.get_by_role("link", name=name, exact=True).first.click()
        page.get_by_role("heading", name=heading).first.wait_for()
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert page.locator("script, main b, main i").count() == 0

    assert page.locator("h1").inner_text() == SCRIPT
    assert "21.0" in page.locator(".tile", has_text=f"{SCRIPT} room").inner_text()
    follow("Consumption", "Cold water")
    for step in ("Hours", "Years", "Months"):
        follow(step, "Cold water")
        assert page.locator("svg:visible .bars path").count() > 0
    follow("Earlier", "Cold water")
    page.get_by_text("Show the figures").click()
    assert "6.200" in page.get_by_role("row", name=f"January {LAST_YEAR}").inner_text()
    follow("Degree-days", "Weighted degree-days")
    follow("Temperatures", "In the rooms")
    assert SCRIPT in page.locator(".legend").first.inner_text()
    follow("Costs", "Cost so far")
    assert "This is an estimate" in page.get_by_role("status").inner_text()
    follow("Statements", "Statements")
    follow("How it was worked out", "By service")
    page.locator("summary", has_text=f"Water {SCRIPT}").click()
    assert page.get_by_text("everybody's").first.is_visible()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download the statement").click()
    text = PdfReader(io.BytesIO(Path(download.value.path()).read_bytes())).pages[0].extract_text()
    assert "alert(1)" in text and "Payer 2" not in text
    follow("My flat", SCRIPT)
    page.get_by_role("table").get_by_role("link", name="Cold water").click()
    page.get_by_text(f"Meter no. {house.ODD_METER}").wait_for()


def test_a_dial_is_entered_by_keyboard_in_czech(hub, visit):
    page = visit(hub, "bert", locale="cs-CZ")
    assert page.locator("h1").inner_text() == house.FORMULA
    for key in ("Tab", "Enter", "Tab"):
        page.keyboard.press(key)
    assert page.locator(":focus").inner_text() == "Zadat stav vodoměru"
    with page.expect_navigation():
        page.keyboard.press("Enter")
    page.get_by_label("Kdy jste jej odečetli").fill(
        f"{TODAY.day}. {TODAY.month}. {TODAY.year} 0:00"
    )
    page.get_by_label("Stav na číselníku").fill("12,3,4")
    with page.expect_navigation():
        page.keyboard.press("Enter")
    wrong = page.locator(":focus[aria-invalid]")
    assert wrong.input_value() == "12,3,4"
    assert (
        "například 12,5" in page.locator("#" + wrong.get_attribute("aria-describedby")).inner_text()
    )
    wrong.fill(str(house.shown_on(2, TODAY) + Decimal("0.25")).replace(".", ","))
    page.keyboard.press("Enter")
    page.get_by_text("souhlasí s hodnotou").wait_for()


def test_a_dial_that_disagrees_or_cannot_be_compared_says_so(hub):
    bert, given = Client(hub, "bert"), {"at": f"{TODAY} 00:00", "value": "1"}
    assert "is kept, but the meter sent" in bert.post("/dial", meter="W2", **given).text
    assert "Choose one of the options." in bert.post("/dial", meter="W4", **given).text
    later = f"{TODAY + timedelta(2)} 10:00"
    assert "is in the future" in bert.post("/dial", meter="W2", at=later, value="1").text
    assert "waits for the" in Client(hub, "dana").post("/dial", meter="W4", **given).text


def test_use_stands_beside_last_year_and_the_average(hub):
    client = Client(hub, "anna")
    days = rows(client, "/consumption", on=JANUARY)
    assert days[0][:3] == ["Day", f"January {LAST_YEAR} (m³)", "A year earlier (m³)"]
    assert days[1][:4] == [f"{LAST_YEAR}-01-01", "0.200", "0.100", "0.700"]
    text = client.get("/consumption", on=JANUARY).text
    assert "Total 6.200 m³ Against a year earlier +100 % Against the average flat −71 %" in text
    years = rows(client, "/consumption", by="year")
    assert years[1][:3] == [str(BILLED_YEAR), f"{BILLED_DAYS / 10:.3f}", ""]
    assert years[3][2] == "incomplete"
    assert "Average flat" not in client.get("/consumption", by="hour", on=JANUARY).text


def test_degree_days_are_by_day_and_by_room(hub):
    client, query = Client(hub, "bert"), {"medium": "degree_days", "on": JANUARY}
    assert rows(client, "/consumption", table="rooms", **query)[1] == [
        "'=1+1 room",
        "620.0",
        "31000",
    ]
    assert rows(client, "/consumption", table="use", **query)[10][1:] == ["1000"] * 3


def test_estimates_and_silence_are_marked_in_words(hub):
    bert = Client(hub, "bert")
    marked = [row[0] for row in rows(bert, "/consumption", on=JANUARY) if row[2] == "estimate"]
    assert marked == [f"{LAST_YEAR}-01-14", JANUARY]
    assert "estimate" in bert.get("/meter", id="W2", by="hour", on=JANUARY).text
    assert "out of date" in Client(hub, "dana").get("/flat").text
    assert "out of date" not in bert.get("/flat").text


def test_the_cost_so_far_is_at_the_last_statements_prices(hub):
    # The rooms are 20 K warmer all through the season, so January costs its share of heating days.
    heating_days = BILLED_DAYS - 92
    [_, water, warmth, lift, sewage, total] = rows(Client(hub, "old"), "/costs")
    assert water == [f"Water {SCRIPT}", "1860", "1500.00"]
    assert lift == ["'=1+1", "310", "0.00"]
    assert int(sewage[1]) == (186 * 5 + 31 * 5) * 120 // 100
    assert int(warmth[1]) == pytest.approx(10000 * 31 / heating_days, rel=0.02)
    assert total == ["Total", str(1860 + 310 + 1302 + int(warmth[1])), "1500.00"]
    assert rows(Client(hub, "mona"), "/costs", payer="P3")[-1] == total


def test_a_cost_that_cannot_be_known_is_not_guessed(hub):
    new = Client(hub, "new").get("/costs").text
    assert "you have had none" in new and "Advances paid 700" in new
    dana = Client(hub, "dana")
    assert f"Meter W4 was last read on 1 Feb {LAST_YEAR}." in dana.get("/costs").text
    assert rows(dana, "/costs")[-1][:3] == ["Total", "", "not known"]


def test_each_tenant_sees_their_own_days(hub):
    old, new = Client(hub, "old"), Client(hub, "new")
    assert f"You had this flat until 31 Jan {LAST_YEAR}." in old.get("/flat").text
    for client, first, last in ((old, "January", "January"), (new, "February", "December")):
        own = [r[0] for r in rows(client, "/consumption", by="month", on=JANUARY)[1:] if r[1]]
        assert (own[0], own[-1]) == (f"{first} {LAST_YEAR}", f"{last} {LAST_YEAR}")
    assert "no figures for this time" in new.get("/temperatures", on=JANUARY).text
    query = {"medium": "degree_days", "on": JANUARY}
    assert "no figures for this time" in new.get("/consumption", **query).text
    assert "No statement has been issued yet." in new.get("/statements").text


@pytest.mark.parametrize(
    ("address", "theirs", "nobodys"),
    [
        *((page, {"id": "F4"}, {"id": "F9"}) for page in ("/flat", "/consumption", "/dial")),
        ("/temperatures", {"id": "B"}, {"id": "X"}),
        ("/meter", {"id": "W4"}, {"id": "W9"}),
        *((page, {"payer": "P4"}, {"payer": "P9"}) for page in ("/costs", "/statements")),
        ("/statement", {"run": 1, "payer": "P4"}, {"run": 9, "payer": "P4"}),
        ("/statement/file", {"run": 1, "payer": "P4"}, {"run": "x"}),
    ],
)
def test_a_neighbours_page_looks_like_one_that_does_not_exist(hub, address, theirs, nobodys):
    bert = Client(hub, "bert")
    one, other = bert.get(address, **theirs), bert.get(address, **nobodys)
    assert (one.status, one.text) == (404, other.text)
    assert Client(hub, "mona").get(address, **theirs).status == 200


def test_a_manager_walks_from_the_building_to_a_payer(hub, visit):
    page = visit(hub, "mona")
    page.goto("/flat?id=B")
    page.get_by_role("link", name=SCRIPT).click()
    page.get_by_role("table").get_by_role("link", name="Statements").click()
    page.get_by_role("link", name="How it was worked out").click()
    assert page.locator(".lead").inner_text() == SCRIPT
    flats = rows(Client(hub, "mona"), "/flat", id="B", table="flats")
    assert [row[0] for row in flats[1:3]] == [SCRIPT, "'=1+1"]


@pytest.mark.parametrize(
    "on", ["2024-02-29", "2025-03-30", "2025-10-26", "1971-01-01", "2198-01-01", "x"]
)
def test_any_day_has_its_pages(hub, on):
    bert = Client(hub, "bert")
    for by in ("hour", "day"):
        for address, query in (
            ("/consumption", {}),
            ("/consumption", {"medium": "degree_days"}),
            ("/temperatures", {}),
            ("/meter", {"id": "T2", "readings_page": "99"}),
        ):
            assert bert.get(address, by=by, on=on, **query).status == 200, (address, by)
