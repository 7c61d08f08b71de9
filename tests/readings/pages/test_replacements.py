import re

from tests.managers import rows
from tests.readings.pages.test_corrections import action, values

HOME = "/manage/replacements"
LIST = "meter,old_serial,date,final,new_serial,initial\nW1,,2025-01-02,10,0077,0\nW2,,,,,"


def test_from_the_year_of_verification_to_the_protocols(manager):
    assert "verification is not known: 3" in manager.get(HOME).text
    manager.saves(f"{HOME}/verification?building=B", sorts="cold_water-sub", verified="M19")
    assert [row[1] for row in rows(manager, HOME, "due")] == ["W1", "W2"]
    preview = manager.upload(HOME, {"list.csv": LIST})
    assert "W1 ends at 10; 0077 starts at 0" in preview.text and "skipped: 1" in preview.text
    address = re.search(r'action="(/manage/upload/preview[^"]+)"', preview.html)[1]
    done = manager.saves(address, **{"import": "yes"})
    assert f"{HOME}/protocols?building=B&amp;first=2025-01-02" in done.html
    assert [row[1] for row in rows(manager, HOME, "due")] == ["W2"]


def test_the_meters_form_moves_a_swap_and_leads_to_its_undoing(manager):
    swap = {"at": "1/10/2024", "final": "8", "id": "W1b", "initial": "0", "reason": "r"}
    manager.load(meters="id,place,medium\nW1,F1,cold_water")
    seal = re.search(r'name="confirm" value="(\w+)"', manager.post(action("swap"), **swap).html)[1]
    assert manager.saves(action("swap"), **swap, confirm=seal).address.endswith("id=W1b")
    edit, row = "/manage/meter/edit?id=W1", {"place": "F1", "role": "sub"}
    asked = manager.confirms(edit, **row, removed="1/11/2024", final="8")
    assert "for both meters" in asked.text
    assert rows(manager, "/manage/meter?id=W1b", "placements")[0][1] == "2024-11-01 00:00:00"
    asked = manager.post(edit, **row, removed="20/10/2024", final="8", alone="on")
    assert "othing would be measured between" in asked.text
    undoing = manager.saves(edit, **row).address
    assert "action=undo" in undoing
    manager.confirms(undoing, reason="it never happened")
    assert values(manager) == [(0, "ok"), (4, "ok"), (10, "ok")]


def test_the_meters_form_asks_about_a_taken_device_and_a_lost_reading(manager):
    manager.load(meters="id,place,medium,device\nW2,F2,cold_water,wmbus:18180001")
    row = {"place": "F1", "role": "sub", "device": "wmbus:18180001", "removed": "1/10/2024"}
    asked = manager.post("/manage/meter/edit?id=W1", **row).text
    assert "Nothing is saved yet" in asked and "belongs to meter 'W2'" in asked
    assert "drop out of every sum: 1" in asked
