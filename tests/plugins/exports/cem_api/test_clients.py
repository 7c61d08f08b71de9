"""The calls of the two known clients, in their order, against the real server."""

import json
import time
from itertools import product
from urllib.parse import urlencode

import pytest

from hub.model.meters import Meter
from hub.model.units import MEDIA, UNITS
from hub.sites.validation.meters import _kind_faults
from hub_plugins.exports.cem_api.counter_types import POT_TYPES, TYPES, counter_type
from tests.command_line import CommandLine
from tests.servers import HubServer

APP = "https://hmi.example"
NEW_YEAR = 1_735_686_000_000
DAY = 86_400_000
EVER = {"from": "2000-01-01T00:00:00", "to": "2100-01-01T23:59:59"}

PLACE = "mis_id mis_idp mit_id mis_nazev mis_nazev2 mis_od mis_do mis_sort mis_pzn mis_inst_pzn"
METER = """me_id mis_id me_serial me_desc me_typ_pzn met_id me_pot_id me_od me_do me_over me_alarm
me_fakt me_zapoc me_sdil me_extid me_plom"""
COUNTER = """var_id me_id pot_id var_lastvar var_lasttime var_nasob var_q var_lastonly var_minint
poc_typode poc_perioda poc_primary poc_serv poc_insaval poc_extid tds_id"""
FIELDS = {
    3: "value timestamp",
    8: "value timestamp var_id",
    11: """cik_fk cik_nazev lt_key cik_pzn cik_char cik_cislo cik_double cik_cislo2 cik_zprac
    cik_akt""",
    23: f"{PLACE} mis_extid2 mis_extid1 adr_id prk_id",
    45: f"{COUNTER} var_type uni_id var_exceed",
    106: f"{PLACE} mis_extid2 mis_extid mis_info mis_cesta",
    107: f"{COUNTER} poc_desc poc_servis",
    108: METER,
    222: "pot_id lt_key jed_id jed_zkr jed_nazev pot_type pot_defcolor ptv_id",
}


class Client:
    def __init__(self, server, name, path="/api"):
        self.server, self.path, self.token = server, path, None
        status, self.login = self.call(4, urlencode({"user": name, "pass": f"{name} password"}))
        assert status == 200
        self.token = self.login["access_token"]

    def call(self, function, body=None, **query):
        path = f"{self.path}?{urlencode({'id': function, **query})}"
        status, text = self.server.request(path, body, self.token, headers={"Origin": APP})
        assert self.server.headers["Content-Type"] == "application/json; charset=utf-8"
        return status, json.loads(text)

    def __call__(self, function, body=None, **query):
        """The rows, once their wrapping and fields are checked."""
        status, rows = self.call(function, body, **query)
        assert status == 200, rows
        if function in (106, 107, 108, 222):
            assert (set(rows), rows["action"]) == ({"data", "action"}, "get")
            rows = rows["data"]
        assert isinstance(rows, list)
        assert all(set(row) == set(FIELDS[function].split()) for row in rows)
        return rows

    def meters(self):
        return {row["me_extid"]: row for row in self(108) if row["me_extid"]}

    def places(self):
        return {row["mis_extid2"]: row["mis_id"] for row in self(23) if row["mis_extid2"]}

    def values(self, number, **span):
        return [row["value"] for row in self(3, var_id=number, **(span or EVER))]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    cemhub = CommandLine(tmp_path_factory.mktemp("cem"))
    cemhub.load(
        places="""
        id,kind,parent,name,area,height,outdoor
        B,building,,Dům,,2.5,OUT
        F1,unit,B,Byt 1,40,,
        R1,room,F1,,20,,
        F2,unit,B,Byt 2,40,,
        """,
        meters="""
        id,place,medium,unit,factor,offset,installed,initial,removed,final
        OLD,F1,cold_water,l,,,2024-01-01,0,2025-01-03,9000
        NEW,F1,cold_water,m3,,,2025-01-03,0,,
        HEAT,F2,heat,kWh,2,,,,,
        MOVED,F1,hot_water,,,,2020-01-01,,2021-01-01,
        MOVED,F2,hot_water,,,,2021-01-01,,,
        KITCHEN,F2,cold_water,,,,2020-01-01,,,
        BATH,F2,cold_water,,,,2020-01-01,,,
        T1,R1,temperature,,,0.5,,,,
        OUT,B,temperature,,,,,,,
        """,
        occupants="""
        id,unit,name,from,to
        GONE,F1,Alena Stará,2020-01-01,2025-01-01
        HERE,F1,Petr Nový,2025-01-02,
        """,
        heating_days="building,from,to,heating\nB,2025-01-01,2025-01-31,yes",
        readings="""
        meter,time,value
        OLD,2025-01-01 12:00,8100
        OLD,2025-01-02 12:00,8500
        NEW,2025-01-04,1.25
        NEW,2025-01-05,2.5
        NEW,2025-01-06,0.5
        HEAT,2025-10-26T02:30+02:00,1000
        HEAT,2025-10-26T02:30+01:00,1500
        T1,2025-01-01,19.5
        OUT,2025-01-01,0
        """,
    )
    for role, name, *options in (
        ("manager", "man"),
        ("occupant", "gone", "--occupant", "GONE"),
        ("occupant", "here", "--occupant", "HERE"),
        ("operator", "op"),
    ):
        cemhub.user(name, role, *options)
    cemhub(
        "--customer", "other", "import", cemhub.folder / "places.csv", cemhub.folder / "meters.csv"
    )
    config = f'[plugins.cem_api]\norigins = ["{APP}/"]\ntoken_minutes = 30'
    running = HubServer(cemhub).start(config)
    yield running
    running.kill()


def test_home_assistant_sets_up_and_polls(server):
    client = Client(server, "man")
    assert server.headers["Set-Cookie"].startswith("CEMAPI=")
    assert set(client.login) == {"user", "access_token", "refresh_token", "valid_to"}
    assert 1200 < client.login["valid_to"] / 1000 - time.time() <= 1800
    assert client.call(9)[1] == {
        **{"show_name": "man", "osoba": "man", "oso_id": 1, "firma": "default"},
        **{"fir_id": 1, "zak_id": 1, "log_od": None, "log_do": None},
    }
    types = {row["pot_id"]: row for row in client(222)}
    assert [row["cik_fk"] for row in client(11, cis=50)] == [1, 2, 3, 0]
    places = {row["mis_id"]: row for row in client(23)}
    sensors = {}
    for meter in client(108):
        point = places[meter["mis_id"]]
        assert (point["mit_id"], point["mis_nazev"], point["mis_do"]) == (-1000, "", None)
        assert 0 < meter["mis_id"] < 2**31
        [counter] = client(107, me_id=meter["me_id"])
        assert (counter["me_id"], counter["pot_id"]) == (meter["me_id"], meter["me_pot_id"])
        sensors[meter["me_desc"], places[point["mis_idp"]]["mis_nazev"]] = counter

    def shown(*key):
        return sensors[key]["var_lastvar"], types[sensors[key]["pot_id"]]["jed_zkr"]

    assert shown("OLD", "Byt 1") == (9, "m³")
    assert shown("NEW", "Byt 1") == (2.5, "m³")
    assert shown("HEAT", "Byt 2") == (10.8, "GJ")
    assert shown("T1", "R1") == (20, "°C")
    assert shown("MOVED", "Byt 2") == (None, "m³")
    assert [shown("Teplo(DS)", name)[1] for name in ("Byt 1", "Dům")] == ["KPD°"] * 2
    assert len(sensors) == len({row["var_id"] for row in sensors.values()}) == 10
    asked = [{"var_id": row["var_id"]} for row in sensors.values()]
    assert client(8, [*asked, {"var_id": 999_999}]) == [
        {"value": row["var_lastvar"], "timestamp": row["var_lasttime"], "var_id": row["var_id"]}
        for row in sensors.values()
        if row["var_lasttime"]
    ]
    assert client(8, var_id=sensors["MOVED", "Byt 2"]["var_id"]) == []
    in_flat = client(45, mis_id=client.places()["F1"])
    assert {row["poc_extid"] for row in in_flat} == {"NEW", "T1", None}


def test_the_browser_application_draws_its_tree_and_charts(server):
    asking = {"Origin": APP, "Access-Control-Request-Method": "POST"}
    assert server.request("/cemapi/api?id=8", method="OPTIONS", headers=asking)[0] == 204
    assert server.headers["Access-Control-Allow-Headers"] == "Authorization, Content-Type"
    server.request("/cemapi/api?id=9", headers={"Origin": "https://else.example"})
    assert "Access-Control-Allow-Origin" not in server.headers
    client = Client(server, "man", "/cemapi/api")
    assert server.headers["Access-Control-Allow-Origin"] == APP
    tree, places, meters = client(106, depth=99), client.places(), client.meters()
    assert [row["mis_nazev"] for row in tree if row["mis_idp"] is None] == ["Dům"]
    assert len({row["mis_id"] for row in tree}) == len(tree) == 4 + 10
    assert "Dům / Byt 1 / R1" in [row["mis_cesta"] for row in tree]
    assert [row["mis_id"] for row in client(106, depth=0, mis_id=places["F1"])] == [places["F1"]]
    old, new = meters["OLD"], meters["NEW"]
    assert (old["me_do"], new["me_od"], new["me_do"]) == (NEW_YEAR + 2 * DAY,) * 2 + (None,)
    assert client(108, mis_id=new["mis_id"]) == [new, old]
    assert client.values(old["me_id"]) == [0, 8.1, 8.5, 9]
    assert client.values(new["me_id"], **{"from": "2025-01-04", "to": "2025-01-06"}) == [1.25, 2.5]
    twice = dict.fromkeys(("from", "to"), "2025-10-26T02:30:00")
    assert client.values(meters["HEAT"]["me_id"], **twice) == [7.2, 10.8]
    [warmth] = [row for row in client(107) if row["var_id"] == places["F1"]]
    day = {"from": "2025-01-01T00:00:00", "to": "2025-01-01T23:59:59"}
    assert warmth["pot_id"] == 8
    assert client(3, var_id=warmth["var_id"], **day) == [{"value": 1000, "timestamp": NEW_YEAR}]


def test_occupants_see_their_flat_on_their_dates(server):
    manager, gone, here = (Client(server, name) for name in ("man", "gone", "here"))
    meters, flat = manager.meters(), manager.places()["F1"]
    assert gone.call(9)[1]["show_name"] == "Alena Stará"
    assert [row["mis_id"] for row in gone(23) if row["mis_idp"] is None] == [flat]
    assert "Dům" not in json.dumps(gone(106, depth=99), ensure_ascii=False)
    assert (set(gone.meters()), set(here.meters())) == (
        {"OLD", "MOVED", "T1"},
        {"OLD", "NEW", "T1"},
    )
    assert here.meters()["NEW"] == meters["NEW"]
    old = meters["OLD"]["me_id"]
    assert (gone.values(old), here.values(old)) == ([0, 8.1], [8.5, 9])
    assert [row["value"] for row in gone(8, var_id=old)] == [8.1]
    assert gone(8, var_id=flat) == [{"value": 1000, "timestamp": NEW_YEAR, "var_id": flat}]
    theirs = {row["me_id"] for row in Client(server, "op")(108)} - {r["me_id"] for r in gone(108)}
    assert len(theirs) == 16
    assert gone(8, [{"var_id": number} for number in theirs]) == []
    for number, (function, name) in product(theirs, [(8, "var_id"), (107, "me_id")]):
        assert gone.call(function, **{name: number}) == gone.call(function, **{name: 999_999})
    for number in (manager.places()["B"], meters["HEAT"]["mis_id"]):
        assert gone.call(45, mis_id=number) == (404, {"message": "there is no such place"})


def test_faults_get_a_message_and_expiry_a_401(server):
    client = Client(server, "man")
    number = client.meters()["NEW"]["me_id"]
    for status, (got, body) in [
        (404, client.call(5)),
        (405, client.call(4)),
        (400, client.call(4, "user=man")),
        (401, client.call(4, "user=man&pass=wrong")),
        (400, client.call(8, var_id="x")),
        (400, client.call(8, [{"var_id": "1"}])),
        (400, client.call(8, [{"var_id": 1}] * 5001)),
        (400, client.call(45, misid=1)),
        (404, client.call(11, cis=1)),
        (400, client.call(3, var_id=number)),
        (400, client.call(3, var_id=number, **{"from": "2025-02-01", "to": "2025-01-01"})),
    ]:
        assert (got, list(body)) == (status, ["message"])
    assert "name a function" in server.request("/api")[1]
    assert len(client.values(number, **{"from": "0001-01-02", "to": "9999-12-31"})) == 3
    server.cemhub.sql("UPDATE token SET expires = 1 WHERE label = 'login'")
    assert client.call(9)[0] == 401
    assert Client(server, "man").call(9)[0] == 200


def test_ids_outlast_swaps_and_new_readings_show_at_once(server):
    client, cemhub = Client(server, "op"), server.cemhub

    def other():
        return {row["me_desc"]: row for row in client(108)}

    def load(text):
        cemhub("--customer", "other", "import", cemhub.write("more.csv", text))

    before = other()
    for old, new in (("KITCHEN", "A"), ("BATH", "Z")):
        swap = ["swap", old, new, "--at", "2025-06-01", "--initial", 0, "--reason", "due"]
        cemhub("--customer", "other", *swap)
    load("id,place,medium,installed,removed\nFIRST,F1,cold_water,2010-01-01,2024-01-01")
    after = other()
    assert all(after[name]["mis_id"] == row["mis_id"] for name, row in before.items())
    for one, two in (("A", "KITCHEN"), ("Z", "BATH"), ("FIRST", "NEW")):
        assert after[one]["mis_id"] == after[two]["mis_id"]
    for value in (3, 4):
        load(f"meter,time,value\nA,2025-07-01,{value}")
        assert client(8, var_id=after["A"]["me_id"])[0]["value"] == value


def test_every_meter_that_can_be_imported_has_a_type():
    sorts = product(MEDIA, UNITS, POT_TYPES)
    sound = [sort for sort in sorts if not list(_kind_faults(Meter("M", "B", *sort)))]
    assert {counter_type(*sort)[0].id for sort in sound} == {t.id for t in TYPES} - {8}
    assert len({t.id for t in TYPES}) == len({t.key for t in TYPES}) == len(TYPES)
