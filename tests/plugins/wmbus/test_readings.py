"""From telegrams to readings."""

import json
from collections import Counter, defaultdict
from datetime import UTC, datetime
from math import isclose

from hub import Hub, Message
from hub.testing import TrialHub
from tests.plugins.wmbus import samples
from tests.plugins.wmbus.samples import PLACES, levels, load_meters, meter, telegram, volume
from tests.protocols import frames
from tests.protocols.frames import KEY
from tests.protocols.makers import overruled

RESTARTING = "fhkvdataiii apatoreitn bfw240radio"
MEDIA = {"m3": "cold_water", "kWh": "heat", "hca": "hca", "C": "temperature", "%RH": "humidity"}


def post(server, *sent, secret="air", query=""):
    body = "\n".join(each if isinstance(each, str) else each.hex() for each in sent)
    status, reply = server.request(f"/ingest/wmbus{query}", body, secret)
    assert status == 200, reply
    return json.loads(reply)


def hear(cemhub, *sent, trusted=False):
    """As by a hub that was just started."""
    TrialHub(cemhub.data).feed(*(Message("wmbus", frame, trusted=trusted) for frame in sent))


def values(cemhub, *meters):
    return [[each["value"] for each in cemhub.json("readings", name)] for name in meters]


def test_the_reply_copies_and_bad_lines(server, cemhub):
    load_meters(cemhub, 2)
    server.start('[[plugins.wmbus]]\nsecret = "air"')
    assert post(server, telegram(1, 1000), "no hex", telegram(1, 1000)[:-5], telegram(1, 2000)) == {
        "taken": 3,
        "ignored": 0,
        "refused": 1,
        "problems": [{"line": 2, "cause": "it is not hex"}],
    }
    assert samples.outcomes(cemhub) == ["stored", "malformed", "malformed", "stored"]
    assert server.values("W1") == [1, 2]

    direct = frames.ell(b"\x78" + volume(7000), KEY, meter(2))
    repeated = frames.ell(b"\x78" + volume(7000), KEY, meter(2), control=0x30)
    load_meters(cemhub, 2, {2: KEY})
    post(server, direct, repeated, query="?gateway=roof&rssi=-61.5")
    post(server, frames.format_a(repeated), query="?gateway=cellar&rssi=-98")
    assert server.values("W2") == [7]
    assert levels(cemhub, 2) == {"cellar": -98, "roof": -61.5}

    for query, body, cause in (("?rssi=nan", "00", "dBm"), ("", "0\n" * 100_001, "at most")):
        status, reply = server.request(f"/ingest/wmbus{query}", body, "air")
        assert (status, cause in reply) == (400, True)
    assert server.request("/ingest/wmbus", direct.hex(), "wrong")[0] == 401


def test_keys_trust_and_replay(cemhub):
    schemes = [
        lambda number, litres: frames.mode_5(volume(litres), KEY, meter(number)),
        lambda number, litres: frames.mode_7(volume(litres), KEY, meter(number)),
        lambda number, litres: frames.ell(b"\x78" + volume(litres), KEY, meter(number)),
    ]
    load_meters(cemhub, 7, {4: KEY[::-1], 5: KEY[::-1], 6: KEY[::-1], 7: KEY})
    meters = [f"W{number}" for number in range(1, 8)]
    for litres in (1000, 2000):
        hear(cemhub, *(schemes[number % 3](number, litres) for number in range(1, 7)))
    hear(cemhub, telegram(7, 666))
    refusals = ["key_missing"] * 3 + ["wrong_key"] * 3
    assert samples.outcomes(cemhub) == [*refusals, *refusals, "plaintext_refused"]
    assert values(cemhub, *meters) == [[]] * 7
    hear(cemhub, telegram(7, 3000), trusted=True)

    load_meters(cemhub, 7, dict.fromkeys(range(1, 8), KEY))
    assert cemhub.json("replay")["new"] == 12
    assert values(cemhub, *meters) == [[1, 2]] * 6 + [[3]]


def test_one_customers_key_opens_nothing_for_another(cemhub):
    places = cemhub.write("places.csv", PLACES)
    for customer, key in (("a", KEY), ("b", KEY[::-1]), ("c", KEY)):
        rows = f"id,place,medium,device,key\nW,B,cold_water,wmbus:12345678,{key.hex()}\n"
        cemhub("--customer", customer, "import", places, cemhub.write("meters.csv", rows))
    hear(cemhub, frames.ell())
    assert [len(cemhub.json("--customer", name, "readings", "W")) for name in "abc"] == [1, 0, 1]


def test_set_dates_close_the_year_and_layouts_outlast_a_restart(cemhub):
    year = datetime.now(UTC).year - 1
    cemhub.load(
        places=PLACES,
        meters="id,place,medium,device,reset\nA,B,hca,wmbus:00000009,01-01\n"
        "W,B,cold_water,wmbus:00000001,\n",
        readings=f"meter,time,value\nA,{year}-01-01 00:00,700\nA,{year}-12-20 00:00,900\n",
    )
    records = bytes.fromhex("0B6E 120000 4B6E 500900 426C") + frames.date_g(year, 12, 31)
    allocator = frames.plain(records, frames.address(id="00000009", device_type=8))
    hear(cemhub, allocator, telegram(1, 1000))
    period = ("--from", f"{year}-01-01", "--to", f"{year}-12-31")
    assert cemhub.json("consumption", "A", *period)["total"] == 950
    hear(cemhub, frames.wireless(frames.compact(volume(2000)), meter(1)))
    assert values(cemhub, "A", "W") == [[700, 900, 950, 12], [1, 2]]


def meter_rows(case):
    """What an installer would write: a medium, the key, and `reset` where the hub asks for it."""
    key = case["key"] or ""
    for expected in case["expect"]:
        if expected.get("headline"):
            unit, reset = expected["unit"], "01-01" if case["meter"] in RESTARTING.split() else ""
            reset = "" if unit in ("C", "%RH") else reset
            yield f"{expected['name']},B,{MEDIA[unit]},{unit},wmbus:{case['id']},{key},{reset}"


def test_published_telegrams_store_their_headline(server, cemhub, corpus):
    cases = [json.loads(line) for line in (corpus / "wmbus.jsonl").read_text().splitlines()]
    cases = [case for case in cases if list(meter_rows(case))]
    assert len(cases) > 200
    # Cases share ids, so each repeat of one goes to a further customer, with a webhook of its own.
    seen, customers = Counter(), defaultdict(list)
    for case in cases:
        seen[case["id"]] += 1
        customers[f"c{seen[case['id']]}"].append(case)
    places = cemhub.write("places.csv", PLACES)
    for customer, own in customers.items():
        rows = "\n".join(f"{case['case']}-{row}" for case in own for row in meter_rows(case))
        meters = cemhub.write("meters.csv", f"id,place,medium,unit,device,key,reset\n{rows}")
        cemhub("--customer", customer, "import", places, meters)
    table = '[[plugins.wmbus]]\nsecret = "{0}"\ncustomer = "{0}"\ntrusted = true\n'
    server.start("".join(map(table.format, customers)))
    wrong = {}
    for customer, own in customers.items():
        sent = [frame for case in own for frame in (*case.get("after", ()), case["hex"])]
        assert post(server, *sent, secret=customer)["taken"] == len(sent)
        with Hub(cemhub.data, customer) as hub:
            meters = hub.site().meters
            for case in own:
                for name, value in headlines(case):
                    stored = hub.store.readings.series(meters[f"{case['case']}-{name}"][0].number)
                    last = stored.values[-1] / 1e6 if len(stored) else None
                    if last is None or not isclose(last, value, rel_tol=1e-6, abs_tol=1e-6):
                        wrong[case["case"], name] = last, value
    assert wrong == {}


def headlines(case):
    values = {each["name"]: each["value"] for each in case["expect"]}
    # The display of Techem's heat meters is the sum of the two published counts.
    earlier = values["previous_kwh"] if case["meter"] in ("compact5", "vario451") else 0
    return [
        (each["name"], (each["value"] + earlier) * overruled(case))
        for each in case["expect"]
        if each.get("headline")
    ]


def test_a_key_of_eight_bytes_and_a_wired_frame(cemhub):
    rows = f"D,B,cold_water,wmbus:12345678,{KEY[:8].hex()}\nM,B,cold_water,mbus:00000001,\n"
    cemhub.load(places=PLACES, meters=f"id,place,medium,device,key\n{rows}")
    sent = [frames.mode_2(), frames.wired(meter=meter(1))]
    with Hub(cemhub.data) as hub:
        assert hub.import_messages(Message("wmbus", frame) for frame in sent) == ({"stored": 2}, 2)
