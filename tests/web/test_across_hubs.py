"""Two hubs with a data folder each, and no call that goes where the last one went."""

import json
import re
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from hub import Hub
from hub.auth.one_time_links import PublicAccess, setup_link
from hub.store.store import Store
from tests.command_line import CommandLine
from tests.html_forms import form_of
from tests.managers import TABLES
from tests.servers import HubServer
from tests.visitors import Client

pytestmark = pytest.mark.once

METERS = "/api/v1/meters"
PLAN = (
    'building = "B"\nfrom = 2024-01-01\nto = 2024-12-31\n[[service]]\nid = "water"\n'
    'rule = "tariff"\nkey = "cold_water"\ntariff = "water"\n'
)


@pytest.fixture(scope="module")
def hubs(tmp_path_factory, steady_postgres):
    address = steady_postgres.new_database()
    pair = [HubServer(CommandLine(tmp_path_factory.mktemp(name), address)) for name in "ab"]
    try:
        for hub in pair:
            hub.launch("", "rate = 1000\nburst_seconds = 600", ["serve", "--only", "web"])
        pair[0].cemhub.load(**TABLES)
        pair[0].cemhub.user("boss", "operator")
        yield [hub.wait_until_ready() for hub in pair]
    finally:
        for hub in pair:
            hub.kill()


@pytest.fixture(scope="module")
def boss(hubs):
    """One browser's session at each hub, opened at the first."""
    first, second = Client(hubs[0], "boss"), Client(hubs[1])
    for cookie in first.cookies:
        second.cookies.set_cookie(cookie)
    return first, second


@pytest.fixture(scope="module")
def token(hubs):
    return hubs[0].cemhub.json("token", "add", "boss", "--scope", "write")["token"]


def test_a_session_begun_on_one_hub_ends_on_the_other(hubs):
    first, second = Client(hubs[0], "boss"), Client(hubs[1])
    for cookie in first.cookies:
        second.cookies.set_cookie(cookie)
    assert "of the hub that answered" in second.get("/hub/health").text
    second.post("/logout")
    assert first.get("/account").address.startswith("/login")


def test_failed_logins_add_up(hubs):
    clients = [Client(hub) for hub in hubs] * 3
    tries = [client.post("/login", name="nobody", password="wrong") for client in clients]
    assert ["too many" in answer.text.lower() for answer in tries] == [False] * 5 + [True]


def test_a_bucket_spent_on_one_hub_is_empty_on_the_other(hubs):
    slow = hubs[0].cemhub.user("slow", "manager")
    # 12 points, and one more every 50 seconds.
    hubs[0].cemhub("user", "change", "slow", "--rate", "0.02")

    def call(hub):
        return hub.request("/api/v1/nothing", secret=slow)[0], hub.headers["RateLimit-Remaining"]

    assert [call(hub) for hub in hubs * 2] == [(404, str(left)) for left in (11, 10, 9, 8)]
    assert [call(hubs[0])[0] for _ in range(9)] == [404] * 8 + [429]
    assert call(hubs[1]) == (429, "0")
    assert 0 < int(hubs[1].headers["Retry-After"]) <= 50


def test_a_writer_holds_up_no_call_that_reads(hubs, token):
    with Hub(hubs[0].cemhub.data) as hub, hub.transaction():
        assert hubs[1].request(METERS, secret=token)[0] == 200


def test_a_bucket_takes_debts_and_lets_a_dear_call_pass_only_when_full(hubs, tmp_path):
    with closing(Store(tmp_path / "hub.db", hubs[0].cemhub.database)) as store:

        def take(caller, owed, cost):
            admitted, lack = store.buckets.take(caller, owed * 1000, cost * 1000, 10_000)
            return admitted, round(lack / 1000)

        assert [take("a", 0, 4), take("a", 3, 4), take("a", 0, 2)] == [
            (True, 4),
            (False, 7),
            (True, 9),
        ]
        assert [take("b", 0, 50), take("b", 5, 1)] == [(True, 20), (False, 20)]
        store.buckets.forget_full()
        assert take("a", 0, 0) == (True, 9)


def test_a_change_to_the_site_shows_at_once(hubs, token):
    assert "LATER" not in hubs[1].request(METERS, secret=token)[1]
    added = {"meters": [{"id": "LATER", "place": "F1", "medium": "gas"}]}
    assert hubs[0].request("/api/v1/site", added, token)[0] == 200
    assert "LATER" in hubs[1].request(METERS, secret=token)[1]


def test_prices_saved_on_one_hub_are_billed_on_the_other(hubs, boss, token):
    def total(hub):
        status, body = hub.request("/api/v1/runs", {"plan": PLAN}, token)
        assert status < 300, body
        return json.loads(body)["run"]["total"]

    prices = {"name": "Water", "unit": "m3", "from": "1/1/2024", "vat_percent": "0"}
    boss[0].post("/manage/prices/edit", **prices, price="100")
    assert total(hubs[1]) == "4000.00"
    boss[0].post("/manage/prices/edit?id=water&row=2024-01-01", **prices, price="50")
    assert total(hubs[1]) == "2000.00"


def test_an_upload_previewed_on_one_hub_is_imported_on_the_other(hubs, boss):
    csrf = re.search(r'name="csrf" value="(\w+)"', boss[0].get("/manage/upload").html)[1]
    parts = {'"csrf"': csrf, '"files"; filename="a.csv"': "meter,time,value\nW1,2025-02-01,12"}
    body = "".join(
        f"--x\r\nContent-Disposition: form-data; name={name}\r\n\r\n{text}\r\n"
        for name, text in parts.items()
    )
    url = f"http://127.0.0.1:{hubs[0].port}/manage/upload"
    kind = {"Content-Type": "multipart/form-data; boundary=x"}
    boss[0]._opener.open(urllib.request.Request(url, f"{body}--x--".encode(), kind)).close()
    preview = boss[1].get("/manage/upload/preview")
    assert "a.csv" in preview.text
    address = re.search(r'action="(/manage/upload/preview\?ticket=[^"]+)"', preview.html)[1]
    assert "no longer kept" in boss[1].post(f"{address}x", **{"import": "yes"}).text
    assert "have been imported" in boss[1].post(address, **{"import": "yes"}).text
    assert hubs[0].values("W1")[-1] == 12
    assert "no longer kept" in boss[0].post(address, **{"import": "yes"}).text
    assert hubs[0].cemhub.sql("SELECT ticket FROM upload_file") == []


def test_a_form_that_reaches_both_hubs_at_once_is_done_once(hubs, boss):
    address = "/manage/meter/correct?id=W2&action=range"
    with ThreadPoolExecutor(2) as threads:
        for value in range(1, 6):
            form = form_of(boss[0].get(address))
            form = form_of(form.send(boss[1], first="1/1/2025", value=value, reason="Misread"))
            answers = threads.map(form.send, boss, ["confirm"] * 2)
            assert [answer.address for answer in answers] == ["/manage/meter?id=W2"] * 2
    assert hubs[0].values("W2") == [0, 45]


def test_of_two_edits_on_two_hubs_at_once_one_is_told_of_the_other(boss):
    def save(client, form, name):
        return form.send(client, **{name: int(form[name] or 1) + 1}).status

    with ThreadPoolExecutor(2) as threads:
        for _ in range(5):
            forms = [form_of(one.get("/manage/place/edit?id=F1&row=first")) for one in boss]
            assert sorted(threads.map(save, boss, forms, ["area", "height"])) == [200, 409]


def test_a_starting_hub_leaves_the_setup_links_of_the_others(tmp_path, steady_postgres):
    with Hub(CommandLine(tmp_path, steady_postgres.new_database()).data) as hub:
        first, second = (setup_link(hub).rpartition("/")[2] for _ in "ab")
        door = PublicAccess(hub, "127.0.0.1")
        door.set_up(first, "olga", None, "olga password")
        assert not door.opens_setup(second)
