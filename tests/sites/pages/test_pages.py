import html
import re

from tests.managers import rows
from tests.visitors import Client


def test_a_dated_change_of_a_place_leaves_its_past(manager):
    flat = {"name": "Attic", "parent": "B", "area": "45.5"}
    share = {"number_name": "share", "number_value": "7"}
    manager.saves("/manage/place/edit?id=F1", valid_from="1/7/2024", **flat, **share)
    history = rows(manager, "/manage/place?id=F1", "history")
    assert [(row[0], row[2]) for row in history] == [
        ("2024-07-01", "45.5"),
        ("the beginning", "40"),
    ]
    assert "share 7" in manager.get("/manage/place?id=F1").text
    earlier = manager.refuses("/manage/place/edit?id=F1", valid_from="1/1/2024", **flat)
    assert "There is a later change" in earlier
    manager.saves("/manage/place/edit?id=F1&row=2024-07-01", delete="yes")
    assert len(rows(manager, "/manage/place?id=F1", "history")) == 1


def test_a_mistake_is_told_in_czech_and_keeps_what_was_typed(portal, manager):
    czech = Client(portal, manager.name, "cs")
    answer = czech.post("/manage/place/new?parent=B", id="F2", name="Půda", area="hodně")
    assert answer.status == 422
    assert "Toto označení se už používá" in answer.text and "Napište číslo" in answer.text
    assert 'value="Půda"' in answer.html and 'value="hodně"' in answer.html
    core = czech.post("/manage/meter/edit?id=W1", delete="yes").text
    assert "Nic se nezměnilo. Měřidlo „W1“: má odečty, a proto je nelze smazat" in core
    other = czech.post("/manage/meter/edit?id=W1", place="F1", role="sub", device="wmbus:1").text
    assert "V adrese zařízení má za „wmbus:“ být 8 číslic včetně úvodních nul, ne „1“." in other


def test_a_building_can_be_made_by_hand(manager):
    manager.saves("/manage/place/new", id="C/1", name="Second")
    manager.saves("/manage/place/new?parent=C%2F1", id="C1", area="30")
    manager.saves("/manage/meter/new?place=C1&medium=humidity", id="H", place="C1", unit="%RH")
    assert [row[1] for row in rows(manager, "/manage/places?building=C%2F1", "places")] == [
        "C/1",
        "C1",
    ]
    assert [row[0] for row in rows(manager, "/manage/readings", "readings")] == ["H"]


def test_a_newcomer_ends_the_stay_before_theirs(manager):
    new = {"id": "O3", "name": "New", "from": "1/9/2024", "persons": "2"}
    manager.saves("/manage/occupant/new?unit=F1", **new, ends="on")
    later = {"unit": "F1", "name": "New", "from": "1/11/2024", "persons": "3"}
    manager.saves("/manage/occupant/edit?id=O3", **later)
    manager.saves("/manage/occupant/edit?id=O3&row=2024-11-01", **later | {"from": "2/11/2024"})
    assert [row[1:] for row in rows(manager, "/manage/place?id=F1", "occupants")] == [
        ["2024-11-02", "", "3"],
        ["2024-09-01", "2024-11-01", "2"],
        ["2020-01-01", "2024-08-31", "1"],
    ]
    last_days = [row[2] for row in rows(manager, "/flat?id=F1", "occupants")]
    assert last_days == ["", "2024-11-01", "2024-08-31"]


def test_a_warning_waits_for_a_second_word(manager):
    new = {"id": "O3", "name": "New", "from": "1/9/2024"}
    assert "shares unit 'F1' with 'O1'" in manager.post("/manage/occupant/new?unit=F1", **new).text
    assert manager.get("/manage/occupant?id=O3").status == 404
    manager.confirms("/manage/occupant/new?unit=F1", **new)
    assert "overlaps with another" in manager.get("/manage/places").text


def test_monthly_advances_replace_none_unasked(manager):
    address = "/manage/advances/new?id=O2"
    monthly = {"service": "water", "amount": "100.50", "date": "31/1/2024", "until": "30/3/2024"}
    manager.saves(address, **monthly)
    assert "There is one on" in manager.refuses(address, **monthly)
    assert "more than two decimals" in manager.refuses(address, **monthly | {"amount": "1.2345"})
    manager.saves(address, **monthly | {"amount": "200"}, replace="on")
    manager.saves("/manage/advances/remove?id=O2", service="water", date="2024-01-31")
    assert rows(manager, "/manage/occupant?id=O2", "advances")[:-1] == [
        ["2024-02-29", "water", "200.00", ""]
    ]


def test_a_new_factor_counts_from_its_time(manager):
    manager.saves(
        "/manage/meter/move?id=W1", installed="1/7/2024", initial="4", place="F1", factor="2"
    )
    year = manager.json("consumption", "W1", "--from", "2024-01-01", "--to", "2024-12-31")
    assert year["total"] == 4 + 2 * 6


def test_saving_a_meter_as_it_is_shown_changes_nothing(portal, manager):
    key = "00112233445566778899aabbccddeeff"
    manager.load(
        meters="id,place,medium,installed,initial,factor,device,key\n"
        f"W9,F1,hot_water,2024-02-03 04:05:06,1234.567,1.001,wmbus:{manager.name[7:]:0>8},{key}\n"
    )
    stored = "id,place,medium,installed,initial,factor,key\n"
    stored += f"W9,F1,hot_water,2024-02-03 04:05:06,1234.567,1.001,{key}\n"
    for client in (manager, Client(portal, manager.name, "cs")):
        form = client.get("/manage/meter/edit?id=W9").html
        assert key not in form
        shown = re.findall(r'id="field-(\w+)"[^>]*value="([^"]*)"', form)
        typed = {name: html.unescape(value) for name, value in shown}
        answer = client.post("/manage/meter/edit?id=W9", **typed, place="F1", role="sub")
        assert answer.address == "/manage/meter?id=W9", answer.text
        again = manager.json("import", portal.cemhub.write("same.csv", stored), "--dry-run")
        assert again["tables"]["meters"]["unchanged"] == 1


def test_a_meters_own_bound_is_saved_and_shown(manager):
    edit = "/manage/meter/edit?id=W1"
    assert "above 0" in manager.refuses(edit, place="F1", role="sub", plausible_max="0")
    manager.saves(edit, place="F1", role="sub", plausible_max="40")
    assert re.search(r'id="field-plausible_max"[^>]*value="40"', manager.get(edit).html)


def test_limits_are_set_and_removed(manager):
    address = "/manage/limits/edit?meter=T1"
    assert "lower limit is above" in manager.refuses(address, low="18", high="5", minutes="0")
    manager.saves(address, low="18", minutes="30")
    manager.saves("/manage/limits/edit?building=B&medium=temperature", high="28", minutes="0")
    assert sorted(row[:3] for row in rows(manager, "/manage/limits", "limits")) == [
        ["T1", "18", ""],
        ["Temperature", "", "28"],
    ]
    manager.saves(address, delete="yes")
    assert len(rows(manager, "/manage/limits", "limits")) == 1


def test_heating_days_are_set_by_hand_and_given_back(manager):
    address = "/manage/heating/set?building=B"
    manager.saves(address, **{"from": "1/10/2023", "to": "31/10/2023"}, setting="yes")
    answer = manager.saves(address, **{"from": "11/10/2023", "to": "31/10/2023"}, setting="auto")
    assert "Heated days in this season: 10" in answer.text
    spells = rows(manager, answer.address, "heating-days")
    assert spells[1] == ["2023-10-01", "2023-10-10", "heated, set by hand", "10"]


def test_the_water_balance_opens_on_the_last_year_that_was_read(manager):
    assert rows(manager, "/manage/balance", "balance")[-1] == [
        "Total",
        "50.00",
        "40.00",
        "10.00",
        "20.0",
    ]
    backwards = manager.get("/manage/balance", **{"from": "2/1/2024", "to": "1/1/2024"})
    assert "The end cannot be before the start." in backwards.text


def test_an_unusual_value_is_saved_once_it_is_confirmed(manager):
    address, flat = "/manage/place/edit?id=F1&row=first", {"parent": "B", "area": "40"}
    assert "far from the floor area" in manager.post(address, **flat, chargeable_area="80").text
    assert rows(manager, "/manage/place?id=F1", "history")[0][3] == ""
    manager.confirms(address, **flat, chargeable_area="80")
    assert rows(manager, "/manage/place?id=F1", "history")[0][3] == "80"
