"""Every page, route and command, with one old month damaged in each kind of meter.

Whatever is asked about a later year must be answered as if nothing were damaged.
"""

import html
import json
import re
from urllib.parse import parse_qs, urlsplit

import pytest

from hub import Hub
from hub.readings.daily_degree_days import refresh_degree_days
from tests.command_line import CommandLine
from tests.energy import small_house
from tests.energy.small_house import BILLED_YEAR, LAST_YEAR, PLAN
from tests.faults.test_damage_stays_with_its_meter import block, flip
from tests.servers import HubServer
from tests.visitors import Client

pytestmark = pytest.mark.full

# It lies in the heating season that reaches into LAST_YEAR.
MONTH = f"{BILLED_YEAR}-09"
METERS = ("W2", "T2", "OUT", "MAIN")
DAMAGE = " OR ".join(f"({block(meter, MONTH)})" for meter in METERS)
FIRST, LAST, DAY = (f"{LAST_YEAR}-{day}" for day in ("01-01", "12-31", "09-10"))
YEAR = f"--from {FIRST} --to {LAST}"
WEEK = f"--from {DAY} --to {LAST_YEAR}-09-16"
TRIAL = "--reason test --dry-run"

SAME = [
    f"consumption W2 {YEAR} --by month",
    f"consumption --place B --medium cold_water {YEAR}",
    f"consumption OUT {YEAR}",
    f"degree-days B {YEAR}",
    f"degree-days B --from {BILLED_YEAR}-10-05 --to {BILLED_YEAR}-11-30",
    f"water-balance B {YEAR} --by month",
    "readings W2 --latest",
    "readings --place F2",
    "changes W2",
    f"costs W2 --tariff HERE/sewage.toml {YEAR}",
    f"monthly-info B --month {LAST_YEAR}-09",
    "explain 1 P2",
    "explain HERE/later.toml P2",
]
WORKING = [
    *(f"correct {meter} --at {DAY} --value 22 {TRIAL}" for meter in METERS),
    f"correct T2 {WEEK} --offset 1 {TRIAL}",
    f"void W2 {WEEK} {TRIAL}",
    f"estimate W2 {WEEK} --stuck --method average {TRIAL}",
    f"estimate W2 {WEEK} --stuck --like {LAST_YEAR}-08-01 {LAST_YEAR}-08-31 {TRIAL}",
    f"estimate T2 {WEEK} --method average {TRIAL}",
    # A neighbour's damage does not count.
    f"estimate W5 --from {MONTH}-10 --to {MONTH}-16 --stuck --method average {TRIAL}",
    f"estimate T5 --from {MONTH}-10 --to {MONTH}-16 --method average {TRIAL}",
    f"swap W2 W2b --at {DAY} --final 500 --initial 0 {TRIAL}",
    f"dial W2 --at {DAY} --value 100 --dry-run",
    "bill HERE/later.toml --out HERE/later",
    "import HERE/late.csv --dry-run",
    *("alarms list", "faults list", "runs list", "devices", "inbox", "journal", "events"),
    *("replay", "compact", "audit", "usage", "customer list"),
]
REFUSED = [
    f"correct W2 --at {MONTH}-10 --value 22 {TRIAL}",
    f"void W2 --from {MONTH}-10 --to {LAST} {TRIAL}",
    f"degree-days B --from {MONTH}-10 --to {MONTH}-16",
    f"water-balance B --from {MONTH}-10 --to {MONTH}-16",
    "readings W2",
    "bill HERE/plan.toml --out HERE/again",
    "check",
    "backup HERE/backup.zip",
    "export HERE/export",
]


@pytest.fixture(scope="module")
def house(tmp_path_factory):
    small_house.build(cemhub := CommandLine(tmp_path_factory.mktemp("house")))
    months = [f"{year}-{month:02}" for year in (BILLED_YEAR, LAST_YEAR) for month in range(1, 13)]
    rows = "".join(f"MAIN,{month}-15,{100 * at}\n" for at, month in enumerate(months))
    cemhub.load(
        meters="id,place,medium,role\nMAIN,B,cold_water,main\n",
        readings=f"meter,time,value\n{rows}",
    )
    cemhub("compact")
    with Hub(cemhub.data) as hub:
        list(refresh_degree_days(hub))
    cemhub.write("later.toml", PLAN.replace(f"{BILLED_YEAR}-", f"{LAST_YEAR}-"))
    cemhub.write("late.csv", f"meter,time,value\nOUT,{DAY}T12:00,1\n")
    return cemhub


@pytest.fixture
def damaged(house):
    flip(house, DAMAGE)
    yield house
    flip(house, DAMAGE)


def words(house, command):
    return [word.replace("HERE", str(house.folder)) for word in command.split()]


def test_commands(house, request):
    sound = {command: house(*words(house, command)).stdout for command in SAME}
    request.getfixturevalue("damaged")
    results = {one: house.run(*words(house, one)) for one in (*SAME, *WORKING, *REFUSED)}
    assert {one: results[one].output for one in (*SAME, *WORKING) if results[one].exit_code} == {}
    assert {one: results[one].stdout for one in SAME} == sound
    for one in REFUSED:
        assert results[one].exit_code == 1 and f"{MONTH} are damaged" in results[one].stderr, one
    assert f"{LAST_YEAR}-06-01" in results["readings W2"].stdout


def test_an_export_lists_what_it_lacks_and_its_import_says_so(damaged, tmp_path):
    cemhub = CommandLine(tmp_path)
    said = damaged.refuses("export", export := cemhub.folder / "export")
    listed = (export / "missing-because-damaged.csv").read_text().splitlines()[1:]
    assert sorted(row.split(",")[:2] for row in listed) == [[m, MONTH] for m in sorted(METERS)]
    warnings = cemhub("import", export).output
    for meter in METERS:
        assert f"'{meter}' for {MONTH}" in said and f"'{meter}' for {MONTH}" in warnings
    rest = json.loads(damaged.run("readings", "W2", "--json").stdout)
    assert cemhub.json("readings", "W2") == rest
    assert len(rest) == len(cemhub.json("readings", "W5")) - 30


def crawl(client, *starts):
    """One address for each page, choice of parameters and damaged meter."""
    pages, seen, waiting = {}, set(), list(starts)
    while waiting:
        parts = urlsplit(address := waiting.pop(0))
        query = parse_qs(parts.query)
        own = [query.get(name) for name in ("medium", "action")]
        kind = repr((parts.path, sorted(query), own, set(query.get("id", ())) & {*METERS}))
        if address not in pages and (address in starts or kind not in seen):
            seen.add(kind)
            pages[address] = answer = client.get(address)
            if "text/html" in answer.headers["Content-Type"]:
                links = map(html.unescape, re.findall(r'href="(/[^"#]*)', answer.html))
                waiting += [link for link in links if not re.search("^/static|lang|format=", link)]
    return pages


def api_calls(server, token):
    """Each REST route that reads, and each call of CEM-API, about LAST_YEAR."""
    document = json.loads(server.request("/api/v1/openapi.json")[1])
    given = {"from": FIRST, "to": LAST, "medium": "cold_water", "building": "B", "place": "B"}
    given |= {"occupant": "P2", "payer": "P2", "run": "1"}
    for path, methods in document["paths"].items():
        known = set(re.findall("{(.*?)}", path)) <= {*given, "meter"}
        if "get" in methods and known and not path.endswith("/statement"):
            asked = [p["name"] for p in methods["get"].get("parameters", ()) if p["in"] == "query"]
            query = "&".join(f"{name}={given[name]}" for name in asked if name in given)
            for address in dict.fromkeys(path.format(**given, meter=meter) for meter in METERS):
                yield f"/api/v1{address.removeprefix('/api/v1')}?{query}"
    yield from (f"/api?id={number}" for number in (9, 11, 23, 45, 106, 107, 108, 222))
    for row in json.loads(server.request("/api?id=107", secret=token)[1])["data"]:
        yield f"/api?id=8&var_id={row['var_id']}"
        yield f"/api?id=3&var_id={row['var_id']}&from={FIRST}&to={LAST}"


def test_pages_and_apis(house, request):
    token, server = house.user("olga", "operator"), HubServer(house)
    request.addfinalizer(server.kill)
    server.start("", "rate = 1e6", ("serve", "--only", "web"))
    sound = {call: server.request(call, secret=token) for call in api_calls(server, token)}
    assert sum(status == 200 for status, _ in sound.values()) > 60
    forecast = Client(server, "bert").get("/costs").text
    server.kill()
    request.getfixturevalue("damaged")
    house.sql("DELETE FROM summary")
    # The hub works Teplo(DS) out anew.
    places = "meter IN (SELECT number FROM identity WHERE kind = 'place')"
    house.sql(f"DELETE FROM block WHERE {places}")
    server.start(command=("serve", "--only", "web"))

    answers = {call: server.request(call, secret=token) for call in sound}
    assert [call for call in sound if answers[call] != sound[call]] == []
    month = f"from={MONTH}-01&to={MONTH}-30"
    for route in ("water-balance?", "consumption?medium=cold_water&"):
        status, body = server.request(f"/api/v1/places/B/{route}{month}", secret=token)
        assert status == 200 and "damaged" in [w["code"] for w in json.loads(body)["warnings"]]

    then = f"by=month&on={MONTH}-01"
    marked = {
        "bert": [
            f"/consumption?{then}",
            f"/consumption?medium=degree_days&{then}",
            f"/meter?id=W2&{then}",
        ],
        "mona": [
            *(f"/manage/meter?id={meter}" for meter in METERS),
            f"/manage/heating?season={BILLED_YEAR}",
            f"/manage/balance?building=B&from={MONTH}-01&to={MONTH}-30",
        ],
    }
    for user, addresses in marked.items():
        pages = crawl(client := Client(server, user), "/", *addresses)
        assert {address: page.status for address, page in pages.items() if page.status != 200} == {}
        assert [address for address in addresses if "damaged" not in pages[address].text] == []
        if user == "bert":
            assert re.search(r"Total \D*damaged", pages[addresses[0]].text)
            assert client.get("/costs").text == forecast
