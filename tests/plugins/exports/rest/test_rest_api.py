import csv
import re
from base64 import b64encode
from urllib.parse import quote

import pytest

from tests.neighbours import plan

JANUARY = "from=2025-01-01&to=2025-01-31"


def add_meter(api, meter, *readings, medium="gas", place="PPFLAT"):
    api.ok("/site", {"meters": [{"id": meter, "place": place, "medium": medium}]})
    rows = [{"meter": meter, "time": time, "value": value} for time, value in readings]
    return api.ok("/readings", {"readings": rows})


def upload(api, name, text, query=""):
    part = f'Content-Disposition: form-data; name="file"; filename="{name}"'
    headers = {"Content-Type": "multipart/form-data; boundary=b"}
    return api(f"/imports{query}", f"--b\r\n{part}\r\n\r\n{text}\r\n--b--\r\n", headers=headers)


def test_a_work_list_goes_out_and_comes_back(api):
    row = {"id": "DUE", "place": "PPFLAT", "medium": "gas", "serial": "0042", "verified": "M10"}
    api.ok("/site", {"meters": [row]})
    path = f"/buildings/{api.ok('/meters/DUE')['building']}/replacements"
    [due] = api.ok(f"{path}?until=2020")["items"]
    assert (due["serial"], due["due"]) == ("0042", "2020-12-31")
    assert api.ok("/replacements")["items"]
    assert api(f"{path}/work-list?until=2020")[0] == 200
    filled = "old_serial,date,final,new_serial,initial,seal\n42,2025-03-01,7,0043,0,S1"
    assert upload(api, "list.csv", filled)[0] == 200
    assert api.ok("/meters/DUE-2025")["seal"] == "S1"
    assert api(f"{path}/protocols?from=2025-03-01&to=2025-03-01")[0] == 200
    assert api(path, user="occupant")[0] == 403


def test_an_impossible_value_is_not_the_latest_until_the_bounds_allow_it(api):
    add_meter(api, "VAT", ("2025-01-01", 20), ("2025-01-02", 90_000), medium="co2")
    assert api.ok("/meters/VAT")["latest"]["value"] == 20
    row = {"id": "VAT", "place": "PPFLAT", "medium": "co2", "plausible_max": 10**5}
    api.ok("/site", {"meters": [row]})
    meter = api.ok("/meters/VAT")
    assert (meter["plausible_max"], meter["latest"]["value"]) == (10**5, 90_000)


@pytest.mark.parametrize("path", ["/places", "/meters", "/occupants", "/readings", "/runs"])
def test_pages_make_up_the_whole_list(api, path):
    whole, found, cursor = api.ok(f"{path}?limit=1000", user="owner"), [], ""
    while cursor is not None:
        page = api.ok(f"{path}?limit=3&cursor={cursor}", user="owner")
        found, cursor = found + page["items"], page["next"]
    assert (found, whole["next"]) == (whole["items"], None)
    assert len(found) > 3


def test_figures_are_those_of_the_command_line(api):
    days = ["--from", "2025-01-01", "--to", "2025-01-31"]
    for path, command in {
        f"/meters/WATER/consumption?{JANUARY}&by=day": ["consumption", "WATER", "--by", "day"],
        f"/buildings/HOME/degree-days?{JANUARY}": ["degree-days", "HOME"],
    }.items():
        assert api.ok(path) == api.server.cemhub.json("--customer", "acme", *command, *days)
    assert api.ok(f"/places/HOME/water-balance?{JANUARY}")["difference"] == 200 - 76 - 111
    flat = f"/places/FLAT/consumption?{JANUARY}&medium=cold_water"
    assert (api.ok(flat)["total"], api.ok(flat, user="occupant")["total"]) == (76, 20)


@pytest.mark.parametrize("meter", ["A/1 b.csv", "..", "č%2F{x}?#+", "=1+2"])
def test_any_id_can_be_asked_for(api, meter):
    add_meter(api, meter, ("2025-01-01", 5))
    escaped = quote(meter, safe="").replace(".", "%2E")
    assert api.ok(f"/meters/{escaped}")["id"] == meter
    assert api.ok(f"/meters/{escaped}/readings")["items"][0]["value"] == 5
    (row,) = csv.DictReader(api.ok(f"/readings.csv?meter={escaped}").splitlines())
    assert row["meter"] == meter.replace("=", "'=")


def test_a_long_range_is_streamed_with_every_digit(api):
    times = [f"2025-03-{1 + n // 1440:02}T{n // 60 % 24:02}:{n % 60:02}:00Z" for n in range(2500)]
    assert (
        add_meter(api, "LONG", *((time, 1) for time in times))["tables"]["readings"]["new"] == 2500
    )
    api.ok(
        "/readings",
        '{"readings":[{"meter":"LONG","time":"2025-04-01","value":123456789012.123456}]}',
    )
    lines = api.ok("/readings.csv?meter=LONG").splitlines()
    assert api.server.headers["Transfer-Encoding"] == "chunked"
    assert (len(lines), lines[1]) == (2502, "LONG,2025-03-01T01:00:00+01:00,1,m3,ok")
    assert ",123456789012.123456," in lines[-1]
    day, midnight = (
        api.ok(f"/readings.csv?meter=LONG&to={last}").count("\n") - 1
        for last in ("2025-03-01", "2025-03-01T00:00:00Z")
    )
    assert (day, midnight) == (23 * 60, 1)


@pytest.mark.parametrize(
    ("path", "body", "status", "said"),
    [
        ("/meters?limit=1001", None, 400, "limit: "),
        ("/meters?limt=5", None, 400, "limt: "),
        ("/meters?limit=1&limit=2", None, 400, "twice"),
        ("/meters?cursor=abc", None, 400, "cursor"),
        ("/meters/WATER/consumption?from=2020-01-01&to=2025-01-01&by=hour", None, 400, "366 days"),
        ("/meters/WATER/consumption?from=2000-01-01&to=2025-01-01", None, 400, "3660 days"),
        ("/meters/WATER/readings?from=20250101", None, 400, "write it as"),
        ("/readings.csv?from=2025-02-01&to=2025-01-01", None, 400, "before"),
        ("/readings.csv?meter=NONE", None, 404, "no such meter"),
        ("/nothing", None, 404, "nothing at this address"),
        ("/meters", "{}", 405, "use GET"),
        ("/readings", "[" * 100_000, 400, "JSON"),
        ("/readings", '{"\\ud800": 1}', 400, ""),
        ("/runs", '{"plan": "\\ud800"}', 400, "plan"),
        ("/runs", {"plan": "building = 1"}, 400, "the plan, line 1: "),
        ("/runs", " " * (2**20 + 1), 413, "over"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_request_gets_a_problem(api, path, body, status, said):
    answered, problem = api(path, body)
    assert api.server.headers["Content-Type"] == "application/problem+json"
    assert (answered, problem["status"]) == (status, status)
    assert said in problem["detail"]


def test_a_search_is_for_staff(api):
    found = api.ok("/search?q=water")["results"]
    assert ("meter", "WATER", "HOME") in [(m["kind"], m["id"], m["building"]) for m in found]
    assert {match["customer"] for match in found} == {"acme"}
    assert api("/search?q=water", user="occupant")[0] == 403


def test_a_trial_gives_its_warnings_and_the_values_that_it_would_replace(api):
    row = {"id": "FLAT", "kind": "unit", "height": 26}
    tried = api.ok("/site?dry_run=true", {"places": [row]})
    assert "usually between" in tried["warnings"][-1]
    assert [(one["field"], one["new"]) for one in tried["changes"]] == [("height", 26)]


def test_an_operator_names_the_customer(api):
    assert api("/meters", user="operator")[0] == 400
    assert api.ok("/meters/WATER?customer=zzrival", user="operator")["medium"] == "gas"
    assert api("/meters", user=None)[0] == 401


def test_an_error_names_its_field(api):
    add_meter(api, "NAMED", ("2025-01-01", 1))
    reading = {"meter": "NOBODY", "time": "2025-01-02T00:00:00", "value": 1}
    problem = api("/readings", {"readings": [reading]})[1]
    fault = {"where": "readings", "line": 1, "detail": "there is no meter 'NOBODY'"}
    assert (problem["field"], problem["errors"]) == ("meter", [fault | {"field": "meter"}])
    late = {"time": "2190-01-01T00:00:00", "value": 1, "reason": "r"}
    assert api("/meters/NAMED/corrections", late)[1]["field"] == "time"


def test_an_import_is_whole_or_nothing(api):
    add_meter(api, "FILED", ("2025-01-01", 1))
    good = "meter;time;value\nFILED;2.1.2025 0:00;2,5"
    status, problem = upload(api, "leden.csv", f"{good}\nFILED;never;3")
    assert (status, [(e["where"], e["line"]) for e in problem["errors"]]) == (
        400,
        [("leden.csv", 3)],
    )
    assert upload(api, "leden.csv", good, "?dry_run=true")[1]["tables"]["readings"]["new"] == 1
    assert api.ok("/meters/FILED")["latest"]["value"] == 1
    upload(api, "leden.csv", good)
    assert api.ok("/meters/FILED")["latest"]["value"] == 2.5


def test_a_meter_is_corrected_and_swapped(api):
    add_meter(api, "OLD", ("2025-01-01", 1), ("2025-01-10", 9), ("2025-01-20", 20))
    why = {"reason": "checked"}
    made = api.ok("/meters/OLD/corrections", {"time": "2025-01-10", "value": 10, **why})
    assert (made["author"], made["readings"][0]["old"]["value"]) == ("editor", 9)
    api.ok(f"/meters/OLD/changes/{made['number']}/undo", why)
    api.ok("/meters/OLD/voids", {"from": "2025-01-10", **why})
    api.ok("/meters/OLD/faults", {"state": "reported", "day": "2025-01-21", **why})
    new = {"id": "NEW", "initial": 0}
    api.ok("/meters/OLD/swaps", {"time": "2025-01-25", "final": 25, "new": new, **why})
    kinds = [change["kind"] for change in api.ok("/meters/OLD/changes")["items"]]
    assert kinds == ["correct", "undo", "void", "fault", "swap", "fault"]
    assert [fault["state"] for fault in api.ok("/faults")["items"]] == ["repaired"]
    assert api.ok("/meters/NEW")["installed"] == "2025-01-25T00:00:00+01:00"


def test_a_sensor_is_mended_and_a_dial_is_read(api):
    add_meter(api, "AIR", ("2025-01-01", 20), ("2025-01-02", 22), medium="temperature")
    days = {"from": "2025-01-02", "to": "2025-01-02", "reason": "calibrated"}
    assert api.ok("/meters/AIR/shifts", days | {"offset": -1})["readings"][0]["new"]["value"] == 21
    api.ok("/meters/AIR/overwrites", days | {"value": "21.5"})
    assert api.ok(f"/meters/AIR/consumption?{JANUARY}&by=month")["max"] == 21.5
    add_meter(api, "STUCK", *((f"2025-01-{day:02}", day) for day in range(1, 11)))
    like = [{"from": "2025-01-01", "to": "2025-01-05"}]
    failure = {"from": "2025-01-10", "to": "2025-01-12", "method": "periods", "like": like}
    assert api.ok("/meters/STUCK/estimates", failure | {"reason": "silent"})["estimate"] == 3
    dial = {"time": "2025-01-20T08:00", "value": 777511, "reason": "asked"}
    assert api.ok("/meters/WATER/dial-readings", dial, user="occupant")["agrees"] is False


def test_meters_are_read_in_a_round_at_a_handover_and_by_an_occupant(api):
    add_meter(api, "HAND", ("2025-01-01", 100), medium="hot_water", place="FLAT")
    path, typed = "/rounds/HOME/2025-01-31", {"meter": "HAND", "value": 13200}
    status, problem = api(path, {"readings": [typed]})
    assert (status, problem["field"]) == (400, "readings.0") and "high" in problem["detail"]
    assert api.ok(path, {"readings": [typed | {"value": 104}]})["results"][0]["state"] == "saved"
    [row] = (row for row in api.ok(path)["meters"] if row["meter"] == "HAND")
    assert (row["last"]["value"], row["reading"]["status"]) == (100, "ok")
    api.ok("/handovers/FLAT/2025-01-11", {"readings": [typed | {"value": 101}]})
    assert api.ok("/handovers/FLAT/2025-01-11")["leavers"] == ["PPOLD"]
    first = api.ok("/meters/HAND/corrections", {"time": "2025-01-15", "value": 102})
    assert first["readings"][0]["new"]["status"] == "ok"

    dial = {"time": "2025-03-31T08:00", "value": 110, "reason": "asked"}
    assert api.ok("/dial-readings/missing?day=2025-03-31")["items"][0]["unit"] == "FLAT"
    number = api.ok("/meters/HAND/dial-readings", dial, user="occupant")["number"]
    assert number in [row["number"] for row in api.ok("/dial-readings")["items"]]
    assert api.ok("/dial-readings/accept", {"numbers": [number]})["results"][0]["state"] == "saved"
    assert api.ok("/dial-readings/reject", {"numbers": [number]}) == {"rejected": []}


def test_a_run_goes_from_an_invoice_to_a_statement(api):
    days = {"from": "2025-01-01", "to": "2025-01-31"}
    invoice = {"building": "HOME", "service": "water", "supplier": "S", "number": "2", **days}
    paper = {"document_name": "účet.html", "document": b64encode(b"<p>").decode()}
    number = api.ok("/invoices", invoice | paper | {"amount": "200.00"})["id"]
    address, edit = f"/invoices/{number}", {"method": "PATCH"}
    assert api.ok(address, {"supplier": "T", "to": "2025-01-30"}, **edit)["amount"] == "200.00"
    for wrong in ({"amount": None}, {"to": "2024-01-01"}, {"unit": "m3"}):
        assert api(address, wrong, **edit)[0] == 400
    assert api(address, {"building": "QQB"}, **edit)[0] == 404
    assert api(address, {"number": "3"}, user="reader", **edit)[0] == 403
    assert api.ok(f"/invoices/{number}/document") == "<p>"
    assert api.server.headers["Content-Type"] == "application/octet-stream"
    body = {"plan": plan(service='invoices = true\nkey = "area"')}
    assert api.ok("/plan-checks", body)["ok"]
    run = api.ok("/runs", body)["run"]["number"]
    assert api(f"/runs/{run}", user="occupant")[0] == 404
    assert api.ok(f"/runs/{run}/issue", "", method="POST")["run"]["total"] == "1200.00"
    assert api.ok(f"/runs/{run}/payers/ME", user="occupant")["cost"] == "338.71"
    assert "balance.csv" in [file["name"] for file in api.ok(f"/runs/{run}/files")["items"]]
    assert "338" in api.ok(f"/runs/{run}/files/balance.csv")
    stale = api.ok("/runs", body)["run"]["number"]
    api.ok(f"/invoices/{number}", method="DELETE")
    assert api(f"/runs/{stale}/issue", "", method="POST")[0] == 409


def test_a_strict_client_confirms_grave_findings_before_issuing(api):
    once = 'name = "X"\ncost = 1\nkey = "area"'
    twice = f'{once}\n[[service]]\nid = "x"\n{once}'
    draft = api.ok("/runs", {"plan": plan(service=twice)})
    address, codes = f"/runs/{draft['run']['number']}", [one["code"] for one in draft["causes"]]
    assert "same-name" in codes
    assert api(f"{address}/issue?strict=true", "", method="POST")[0] == 409
    assert api(f"{address}/confirmations", {"reasons": {"same": "x"}}, method="PUT")[0] == 400
    api.ok(f"{address}/confirmations", {"reasons": dict.fromkeys(codes, "meant")}, method="PUT")
    issued = api.ok(f"{address}/issue?strict=true", "", method="POST")
    assert {one["reason"] for one in issued["causes"]} == {"meant"}


def test_the_reference_is_public_and_loads_nothing_from_elsewhere(api):
    page, document = api.ok("/", user=None), api.ok("/openapi.json", user=None)
    assert all(f"<code>{path}</code>" in page for path in document["paths"])
    links = set(re.findall(r'(?:href|src)="([^"]*)"', page))
    assert {link for link in links if f'id="{link[1:]}"' not in page} == {
        "openapi.json",
        "reference.css",
    }
    assert not re.search("<script|<style|style=|&lt;", page)
    assert api.ok("/reference.css", user=None)


def test_only_configured_origins_may_call(api):
    for origin, allowed in [("https://app.example.org",) * 2, ("https://other.example.org", None)]:
        api("/meters", method="OPTIONS", user=None, headers={"Origin": origin})
        assert api.server.headers["Access-Control-Allow-Origin"] == allowed
