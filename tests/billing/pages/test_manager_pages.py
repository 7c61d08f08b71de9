import html
import re
import tomllib

import pytest

from tests.managers import Manager, rows
from tests.visitors import Client

YEAR = {"from": "1/1/2024", "to": "31/12/2024"}
WATER = {"name": "Water", "cost": "4000", "key": "cold_water"}
TEXT = "/manage/plan/text?building=B"
NO_TIME = "A limit needs “Limits are for”: a month or a year"
CHECK = "/manage/plan/check?building=B"


def service(method=None, row=None):
    asked = (f"&method={method}" if method else "") + (f"&row={row}" if row is not None else "")
    return f"/manage/plan/service?building=B{asked}"


def start(manager, method="key", **fields):
    manager.saves("/manage/plan/new?building=B", **YEAR, start="blank")
    manager.saves(service(method), **fields)


def plan(manager):
    return tomllib.loads(
        html.unescape(re.search(r"(?s)<textarea.*?>(.*)</textarea>", manager.get(TEXT).html)[1])
    )


def draft(manager):
    """Its number, and each payer's cost."""
    address = manager.saves(CHECK).address
    return address.partition("=")[2], [row[2] for row in rows(manager, address, "payers")[:-1]]


def test_each_plain_way_of_splitting(manager):
    start(manager, **WATER, losses="persons")
    stages = {"split.0.percent": "50", "split.0.key": "area", "split.1.key": "units"}
    lift = {"name": "Výtah", "cost": "1000", **stages}
    assert "add up to 90" in manager.refuses(service("split"), **lift, **{"split.1.percent": "40"})
    manager.saves(service("split"), **lift, **{"split.1.percent": "50"})
    manager.saves(service("fixed"), name="Výtah", cost="100", **{"share:F1": "100"})
    manager.saves(service("rate"), name="Cleaning", rate="2.5", key="area", exclude="F1")
    assert [one["id"] for one in plan(manager)["service"]] == [
        "water",
        "vytah",
        "vytah-2",
        "cleaning",
    ]
    assert draft(manager)[1] == ["1550.00", "3700.00"]


def test_each_czech_rule(manager):
    start(manager, "cz-heating", name="Heat", cost="1000", key="chargeable_area", uem_class="D")
    manager.saves(
        service("cz-hot-water"), name="Hot", cost="1000", basic_percent="0", key="persons"
    )
    manager.saves(service("cz-cold-water"), name="Cold", cost="1000")
    manager.saves(
        service("cz-combined-heat"),
        name="Both",
        cost="1000",
        key="chargeable_area",
        hot_water_key="area",
    )
    assert draft(manager)[1] == ["1300.00", "2700.00"]
    twice = {"name": "Heat", "key": "hca", "refused": "F1", "unfitted": "F1"}
    assert "only one of these lists" in manager.refuses(service(row="heat"), **twice)


def test_a_cost_comes_from_invoices(manager):
    invoice = {"supplier": "Vodárna", "number": "7", "service": "water", "building": "B"}
    invoice |= {"first_day": "1/1/2024", "last_day": "31/12/2024", "amount": "8,000.00"}
    manager.saves("/manage/invoices/new?building=B", **invoice)
    assert "is already kept" in manager.refuses("/manage/invoices/new?building=B", **invoice)
    start(manager, **WATER, invoices="on")
    assert draft(manager)[1] == ["2000.00", "6000.00"]


def test_invoices_prices_and_the_plan_take_a_currency_and_an_invoice_is_edited(manager):
    invoice = {"supplier": "Vodárna", "number": "7", "service": "water", "building": "B"}
    invoice |= {"first_day": "1/1/2024", "last_day": "31/12/2024", "amount": "80"}
    new = "/manage/invoices/new?building=B"
    assert "three letters" in manager.refuses(new, **invoice, currency="Kč")
    listing = manager.saves(new, **invoice, currency="eur")
    edit = re.search(r'href="(/manage/invoices/edit[^"]*)', listing.html)[1]
    assert 'value="EUR"' in manager.get(edit).html
    assert Manager(manager.hub).get(edit).status == 404
    manager.saves(edit, **invoice | {"amount": "40"}, currency="EUR")
    prices = {"name": "W", "unit": "m3", "from": "1/1/2024", "price": "2", "vat_percent": "0"}
    manager.saves("/manage/prices/edit", **prices, currency="EUR")
    manager.saves("/manage/prices/edit?id=w", **prices | {"from": "1/1/2025"}, currency="CZK")
    start(manager, **WATER, invoices="on")
    manager.saves(service("tariff"), name="Sewage", tariff="w", key="cold_water")
    manager.saves("/manage/plan/details?building=B", **YEAR, currency="EUR")
    assert draft(manager)[1] == ["30.00", "90.00"]


def test_the_due_date_reaches_the_occupant_and_not_the_next_plan(portal, manager):
    start(manager, **WATER)
    address, dated = "/manage/plan/details?building=B", YEAR | {"issued": "1/2/2025"}
    assert "Write a day after 31" in manager.refuses(address, **dated, due="15/1/2025")
    manager.saves(address, **dated, due="31/3/2025", **{"provider.refund": "cash"})
    number, _ = draft(manager)
    manager.saves(f"/manage/run/issue?number={number}")
    portal.cemhub.user("refunded", "occupant", "--occupant", "O1", customer=manager.name)
    occupant = Client(portal, "refunded")
    for page in ("/statements", f"/statement?run={number}"):
        own = " ".join(occupant.get(page).text.split())
        assert "refund by 31 Mar 2025. The provider pays it out in cash." in own
    assert "Cold water: 10.0 m³ per person, 0 % from the house's average" in own
    following = {"from": "1/1/2025", "to": "31/12/2025"}
    manager.saves("/manage/plan/new?building=B", **following, start=number)
    assert "due" not in plan(manager)


def test_new_prices_leave_the_earlier_days(manager):
    first = {"name": "Vodné", "unit": "m3", "from": "1/1/2024", "price": "100", "vat_percent": "0"}
    manager.saves("/manage/prices/edit", **first)
    address = "/manage/prices/edit?id=vodne"
    assert "1 Jan 2024 already has prices" in manager.refuses(address, **first)
    later = first | {"from": "1/7/2024", "price": "200", "standing.0.price": "10"}
    assert "Fill this in." in manager.refuses(address, **later)
    manager.saves(address, **later, **{"standing.0.per": "month"})
    start(manager, "tariff", name="Water", tariff="vodne", key="cold_water")
    assert draft(manager)[1][0] == f"{4 * 100 + 6 * 200 + 6 * 10}.00"


def test_new_prices_count_limits_and_months_in_their_own_way_only_on_their_days(manager):
    manager.load(occupants="id,unit,name,from,to\nO2,F2,Two,2020-01-01,2024-02-10\n")
    first = {"name": "W", "unit": "m3", "from": "1/1/2024", "price": "10", "vat_percent": "0"}
    first |= {"blocks.0.above": "6", "blocks.0.price": "15", "limits_per": "year"}
    first |= {"standing.0.price": "290", "standing.0.per": "month"}
    manager.saves("/manage/prices/edit", **first)
    start(manager, "tariff", name="Water", tariff="w", key="cold_water")
    billed = draft(manager)[1]
    assert billed[0] == f"{6 * 10 + 4 * 15 + 12 * 290}.00"

    address = "/manage/prices/edit?id=w"
    later = first | {"name": "W2", "from": "1/1/2025", "part_months": "thirtieths"}
    assert NO_TIME in manager.refuses(address, **later | {"limits_per": ""})
    manager.saves(address, **later | {"limits_per": "month"})
    assert draft(manager)[1] == billed
    assert rows(manager, "/manage/prices", "price-lists") == [["W", "w"]]
    new, old = (row[5] for row in rows(manager, "/manage/prices/list?id=w", "prices"))
    assert new.endswith("limits are for a month; part months in thirtieths")
    assert old.endswith("limits are for a year")

    unlimited = {"blocks.0.above": "", "blocks.0.price": "", "limits_per": ""}
    manager.saves(f"{address}&row=2025-01-01", **later | unlimited)
    assert draft(manager)[1] == billed
    manager.saves(f"{address}&row=2024-01-01", **first | {"limits_per": "month"})
    assert draft(manager)[1][0] == f"{10 * 10 + 12 * 290}.00"


def test_a_price_list_is_deleted_once_confirmed_and_for_that_customer_alone(portal, manager):
    prices = {"name": "Vodné", "unit": "m3", "from": "1/1/2024", "price": "1", "vat_percent": "0"}
    neighbour, address = Manager(portal), "/manage/prices/remove?id=vodne"
    for client in (manager, neighbour):
        client.saves("/manage/prices/edit", **prices)
    start(manager, "tariff", name="Water", tariff="vodne", key="cold_water")
    assert address in manager.get("/manage/prices").html
    assert "Vodné will be deleted" in manager.post(address).text
    assert rows(manager, "/manage/prices", "price-lists") == [["Vodné", "vodne"]]
    manager.confirms(address)
    assert rows(manager, "/manage/prices", "price-lists") == []
    assert rows(neighbour, "/manage/prices", "price-lists") == [["Vodné", "vodne"]]
    assert "cannot be billed yet" in manager.get(CHECK).text
    assert manager.post(address, confirm="yes").status == 404


def test_the_form_keeps_what_only_the_text_can_say(manager):
    start(manager, **WATER)
    text = 'building = "B"\nfrom = 2024-01-01\nto = 2024-12-31\n[[service]]\nid = "heat"\n'
    text += 'rule = "cz-heating"\nkey = "area"\npinning = "lower_first"\n'
    assert "not valid TOML" in manager.refuses(TEXT, text=f"{text}=")
    assert "must name the building B" in manager.refuses(TEXT, text=text.replace('"B"', '"C"'))
    manager.saves(TEXT, text=text)
    assert "heat has no cost yet." in manager.get(CHECK).text
    manager.saves(service(row="heat"), name="Heat", id="heat", cost="10", key="area")
    assert plan(manager)["service"][0]["pinning"] == "lower_first"


def test_the_next_period_takes_the_rules_but_no_cost_or_penalty(manager):
    start(
        manager,
        "cz-hot-water",
        name="Hot",
        cost="900",
        basic_percent="30",
        key="persons",
        refused="F1",
    )
    number, _ = draft(manager)
    assert "1 Jan 2025" in html.unescape(manager.get("/manage/plan/new?building=B").html).replace(
        "\u00a0", " "
    )
    following = {"from": "1/1/2025", "to": "31/12/2025"}
    manager.saves("/manage/plan/new?building=B", **following, start=number)
    assert plan(manager)["service"] == [
        {"id": "hot", "name": "Hot", "key": "persons", "rule": "cz-hot-water"}
    ]


def test_a_stale_draft_waits_and_a_new_version_shows_its_differences(manager):
    start(manager, **WATER)
    first, _ = draft(manager)
    manager.load(readings="meter,time,value\nW2,2025-01-01,10\n")
    stale = Client(manager.hub, manager.name, "cs").post(f"/manage/run/issue?number={first}").text
    assert "data has changed" not in stale and "anglicky" not in stale
    assert "Nothing is issued." in manager.post(f"/manage/run/issue?number={first}").text
    manager.saves(f"/manage/run/issue?number={first}", as_drafted="yes")
    assert "is being worked on" not in manager.get("/manage/billing").text
    manager.saves(f"/manage/plan/reopen?number={first}")
    second, _ = draft(manager)
    changes = rows(manager, f"/manage/run?number={second}", "differences")
    assert [row[-1] for row in changes] == ["-1000.00", "1000.00"]
    manager.saves(f"/manage/run/discard?number={second}")
    assert len(rows(manager, "/manage/billing", "runs")) == 1


def test_a_correction_shows_what_is_left_to_settle(portal, manager):
    start(manager, **WATER)
    first, _ = draft(manager)
    issued = manager.saves(f"/manage/run/issue?number={first}").text
    assert "To be refunded 500.00 CZK To be collected 3,000.00 CZK" in issued
    manager.load(readings="meter,time,value\nW2,2025-01-01,22\n")
    manager.saves(f"/manage/plan/reopen?number={first}")
    second, _ = draft(manager)
    corrected = manager.saves(f"/manage/run/issue?number={second}", **{"reason-odd-losses": "leak"})
    assert "Left to refund 250.00 CZK Left to collect 250.00 CZK" in corrected.text
    assert [row[2:] for row in rows(manager, corrected.address, "payers")] == [
        ["1250.00", "1500.00", "250.00", "500.00", "-250.00"],
        ["2750.00", "0.00", "-2750.00", "-3000.00", "250.00"],
        ["4000.00", "1500.00", "-2500.00", "-2500.00", "0.00"],
    ]
    portal.cemhub.user("corrected", "occupant", "--occupant", "O1", customer=manager.name)
    own = Client(portal, "corrected").get("/statements").text
    assert "replaced by a later version Water Balance 500.00 CZK refund" in own
    assert "Difference to pay 250.00 CZK" in own and "Refund due to you" not in own
    assert "Earlier balance 500.00 CZK refund New balance 250.00 CZK refund" in own


def test_a_grave_finding_links_to_its_remedy_and_needs_a_reason(manager):
    manager.load(occupants="id,unit,name,from,to,persons\nO2,F2,Old,2020-01-01,2024-09-30,3")
    start(manager, **WATER)
    check = manager.get(CHECK)
    assert "grave Moves with no reading" in check.text and "Old, =1+1: 3,000.00" in check.text
    remedy = html.unescape(re.search(r'href="(/manage/meter/correct[^"]+)', check.html)[1])
    assert "Enter or correct a reading" in manager.get(remedy).text
    issue = f"/manage/run/issue?number={draft(manager)[0]}"
    assert "Fill this in." in manager.refuses(issue)
    issued = manager.saves(issue, **{"reason-unread-move": "<b>it stood empty</b>"})
    assert "Confirmed: &lt;b&gt;it stood empty" in issued.html.replace("</strong>", "")


def test_a_draft_stops_once_its_plan_is_edited(manager):
    start(manager, **WATER)
    first, _ = draft(manager)
    manager.saves(service("key", "water"), **WATER | {"cost": "5000"})
    assert (
        "The plan was edited after draft" in manager.post(f"/manage/run/issue?number={first}").text
    )
    assert draft(manager)[1] == ["1250.00", "3750.00"]


def test_a_correction_replaces_the_version_in_force_as_a_whole(manager):
    start(manager, **WATER)
    manager.saves(service("key"), name="Lift", cost="1000", key="area")
    manager.saves("/manage/plan/details?building=B", **YEAR, issued="1/2/2025")
    first, _ = draft(manager)
    manager.saves(f"/manage/run/issue?number={first}")
    manager.saves(f"/manage/plan/reopen?number={first}")
    assert (plan(manager)["corrects"], "issued" in plan(manager)) == (int(first), False)
    text = manager.get(TEXT).html
    kept = html.unescape(re.search(r"(?s)<textarea.*?>(.*)\[\[service", text)[1])
    manager.saves(TEXT, text=kept)
    second, _ = draft(manager)
    assert "Left to refund 1,000.00" in manager.saves(f"/manage/run/issue?number={second}").text
    assert manager.saves(f"/manage/plan/reopen?number={first}").address.endswith(f"={second}")
    manager.saves(
        "/manage/plan/new?building=B", **{"from": "1/1/2025", "to": "31/12/2025"}, start=second
    )
    assert "corrects" not in plan(manager)


def test_the_portals_totals_are_the_bills(portal, manager):
    readings = "W1,2025-07-01 10:00,25\nW1,2026-01-09,50\nW2,2026-01-09,70\nMAIN,2026-01-09,140"
    manager.load(
        readings=f"meter,time,value\n{readings}",
        occupants="id,unit,name,from,to\nO1,F1,Old,2020-01-01,2025-06-30\nO3,F1,New,2025-07-01,",
    )
    balance = manager.get("/manage/balance?building=B&from=1/1/2025&to=31/12/2025").text
    assert "Main meter 90.00 m³ Sub-meters 80.00 m³" in balance
    for occupant, total in (("O1", "15.0"), ("O3", "25.0")):
        name = f"{manager.name}-{occupant}"
        portal.cemhub.user(name, "occupant", "--occupant", occupant, customer=manager.name)
        page = Client(portal, name).get("/consumption?id=F1&by=month&on=1/6/2025")
        assert f"Total {total}" in page.text


def test_statements_are_mailed_once_and_the_rest_go_on_paper(manager):
    start(manager, **WATER)
    number, _ = draft(manager)
    manager.saves(f"/manage/run/issue?number={number}")
    address = f"/manage/mail?number={number}"
    assert "on their way: 1." in manager.post(address, payers="O1").text
    assert "sent before: 1." in manager.post(address, payers="O1").text
    assert [row[0] for row in rows(manager, address, "mail")] == ["one@example.org"]
    assert len(rows(manager, address, "on-paper")) == 1


def test_the_mail_page_has_only_its_own_run_and_nobody_falls_between_its_lists(portal, manager):
    def issued():
        number, _ = draft(manager)
        manager.saves(f"/manage/run/issue?number={number}")
        return number, f"/manage/mail?number={number}"

    def stored(table, change):
        own = f"SELECT number FROM customer WHERE id = '{manager.name}'"
        own = f"'{manager.name}'" if table == "outbox" else f"({own})"
        portal.cemhub.sql(f"UPDATE {table} SET {change} AND customer = {own}")

    start(manager, **WATER)
    number, water = issued()
    start(manager, name="Lift", cost="1", key="units")
    _, lift = issued()
    manager.post(lift, payers="O1")
    assert (len(rows(manager, lift, "mail")), "Mail of these" in manager.get(water).text) == (1, 0)

    stored("occupant", "email = 'two@example' WHERE id = 'O2'")
    stored("outbox", "state = 'failed', cause = '550 unknown' WHERE occupant = 'O1'")
    assert [row[-1] for row in rows(manager, lift, "on-paper")] == [
        "the mail was not delivered",
        "'two@example' is not an e-mail address",
    ]
    assert "on their way: 1." in manager.post(lift, payers="O1").text
    assert len(rows(manager, lift, "on-paper")) == 1

    manager.post(water, payers="O1")
    manager.saves(f"/manage/plan/reopen?number={number}")
    issued()
    assert "a later version has replaced this statement" in manager.get(water).text


def test_neither_a_plan_nor_an_invoice_is_lost_by_one_click(manager):
    start(manager, **WATER)
    number, _ = draft(manager)
    manager.saves(service("key"), name="Lift", key="units")
    assert "will be lost" in manager.post(f"/manage/plan/reopen?number={number}").text
    assert len(plan(manager)["service"]) == 2
    manager.confirms(f"/manage/plan/reopen?number={number}")
    assert len(plan(manager)["service"]) == 1
    invoice = {"supplier": "S", "number": "7", "service": "water", "building": "B", "amount": "1"}
    listing = manager.saves(
        "/manage/invoices/new?building=B", **invoice, first_day="1/1/2024", last_day="1/1/2024"
    )
    manager.confirms(re.search(r'action="(/manage/invoices/remove[^"]*)', listing.html)[1])
    assert rows(manager, "/manage/invoices", "invoices") == []


@pytest.mark.parametrize(
    "odd",
    [
        "places = 5\nprovider = 'x'\nservice = 3",
        "service = [1, {}, { id = 7, name = [], cost = nan, key = ['a'], split = 'x' }]",
        "[[service]]\nid = 'a'\nrate = 1e999999\nrule = { a = 1 }\nexclude = 12:00:00",
        "[[service]]\nid = 'a'\nrule = 'cz-combined-heat'\nheating = 1\ncost = 'x'\nkey = 2",
    ],
)
def test_a_plan_with_odd_text_can_still_be_opened_and_checked(manager, odd):
    start(manager, **WATER)
    manager.saves(TEXT, text=f'building = "B"\nfrom = 2024-01-01\nto = 2024-12-31\n{odd}')
    links = re.findall(r'href="(/manage/plan/[^"]*)', manager.get("/manage/plan?building=B").html)
    assert {manager.get(html.unescape(link)).status for link in links} == {200}
    assert "cannot be billed yet" in manager.get(CHECK).text


def test_the_check_tells_the_usual_refusals_in_czech(portal, manager):
    start(manager, "cz-heating", name="Heat", cost="1", key="hca")
    manager.load(
        meters="id,place,medium\nH,F1,hca\n",
        occupants="id,unit,name,from,persons\nO1,F1,One,2020-01-01,\n",
    )
    manager.saves(service("key"), name="Lift", cost="1", key="persons")
    told = Client(portal, manager.name, "cs").get(CHECK).text
    assert "the plan" not in told and "anglicky" not in told
    assert "tyto jednotky nemají měřidlo (hca): F2." in told and "O1 nemá zadán počet osob" in told


def test_blocks_and_surcharges_make_a_list_that_bills(manager):
    prices = {"name": "W", "unit": "m3", "from": "1/1/2024", "price": "10", "vat_percent": "0"}
    prices |= {"blocks.1.above": "20", "blocks.1.price": "15", "surcharges.0.price": "1"}
    assert NO_TIME in manager.refuses("/manage/prices/edit", **prices)
    manager.saves("/manage/prices/edit", **prices, limits_per="year")
    start(manager, "tariff", name="Water", tariff="w", key="cold_water")
    assert draft(manager)[1] == ["110.00", "380.00"]


def test_the_period_and_the_provider_are_set_by_a_form(manager):
    start(manager, **WATER)
    address, provider = "/manage/plan/details?building=B", {"provider.name": 'SVJ "Lipová"'}
    assert "cannot be before" in manager.refuses(address, **YEAR | {"to": "1/1/2023"})
    manager.saves(address, **YEAR, **provider, language="en")
    assert (plan(manager)["provider"], plan(manager)["language"]) == (
        {"name": 'SVJ "Lipová"'},
        "en",
    )
    assert draft(manager)[1] == ["1000.00", "3000.00"]
