from dataclasses import replace
from datetime import timedelta

from hub import Hub
from hub.admin.customers import today
from hub.model.periods import DAY
from tests.operators import KEY, send, telegram


def assign(client, serial, **fields):
    typed = {"id": serial, "place": "F1", "medium": "cold_water", "key": KEY, **fields}
    return client.post(f"/hub/inbox/assign?device=wmbus:{serial}", **typed)


def values(operated, meter):
    return [row["value"] for row in operated.cemhub.json("--customer", "north", "readings", meter)]


def test_a_meter_from_a_file_is_proposed_and_gets_the_device(operated, olga):
    rows = "id,place,medium,serial,installed\nOLD,F2,hot_water,20000001,2020-05-01\n"
    operated.cemhub("--customer", "north", "import", operated.cemhub.write("meters.csv", rows))
    send(operated, "20000001", 7)
    form = olga.get("/hub/inbox/assign", device="wmbus:20000001").html
    for proposal in ('value="OLD"', '"F2" selected', '"hot_water" selected'):
        assert proposal in form
    assert "There is another meter 'OLD'." in assign(olga, "20000001", id="OLD").text
    answer = assign(olga, "20000001", id="OLD", place="F2", medium="hot_water")
    assert "Readings from its past: 1." in answer.text
    assert values(operated, "OLD") == [7]
    assert assign(olga, "20000001").status == 404

    send(operated, "20000002", 8)
    second = {"place": "F2", "medium": "hot_water"}
    assert assign(olga, "20000002", id="OLD", **second).status == 422
    assert "measure the same at this place: OLD" in assign(olga, "20000002", **second).text


def test_a_device_without_its_key_is_assigned_and_the_page_says_what_is_missing(operated, olga):
    send(operated, "20000003", 1)
    assert "the meter has no key" in assign(olga, "20000003", key="").text
    assert "20000003" not in olga.get("/hub/inbox").text


def test_mistakes_leave_the_device_in_the_inbox(operated, olga):
    send(operated, "20000004", 1)
    answer = assign(olga, "20000004", key="123", unit="kWh", place="F9", reset="soon")
    for mistake in ("32 hex digits", "cannot be measured in 'kWh'", "Choose one", "Write a date"):
        assert mistake in answer.text
    assert "<details open>" in answer.html
    assert "at most 12 digits" in assign(olga, "20000004", pulse_weight="1" + "0" * 13).text
    assert "does not open" in assign(olga, "20000004", key="ab" * 16).text
    listed = olga.get("/hub/inbox", find="20000004", format="csv").html
    assert 'wmbus:20000004,"Water meter, DEM"' in listed


def test_what_it_sent_before_it_was_there_is_left_out(operated, olga):
    send(operated, "20000005", 1, 2)
    later = today() + timedelta(2)
    assert "from its past: 0." in assign(olga, "20000005", installed=later.isoformat()).text
    assert values(operated, "20000005") == []


def test_messages_of_long_ago_that_came_late_are_replayed_too(operated, olga):
    send(operated, "20000006", 1)
    with Hub(operated.cemhub.data) as opened:
        [entry] = opened.store.journal.last(1, "wmbus:20000006", failed=False)
        payload = bytes.fromhex(telegram("20000006", 0.5, 200).decode())
        earlier = replace(entry.message, payload=payload, received=entry.stamp - 10 * DAY)
        opened.import_messages([earlier])
    assert "Readings from its past: 2." in assign(olga, "20000006").text
