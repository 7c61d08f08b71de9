import subprocess

from tests.managers import SCRIPT, rows
from tests.visitors import Client

ROUND = "/manage/round?building=B&day=2025-12-31"


def last(manager, meter):
    row = manager.json("readings", meter)[-1]
    return row["value"], row["status"]


def printed(answer):
    done = subprocess.run(
        ["pdftotext", "-layout", "-", "-"], input=answer.body, capture_output=True
    )
    return " ".join(done.stdout.decode().split())


def type_in(page, meter, text):
    page.locator(f"[name='value.{meter}']").fill(text)
    page.keyboard.press("Enter")


def word(page, meter):
    return page.locator(f"[data-meter={meter}] .word")


def test_without_a_script_the_grid_is_a_form(manager):
    typed = {"value.MAIN": "90", "value.W1": "13200", "value.W2": ""}
    assert "unusually high" in manager.refuses(ROUND, **typed)
    assert "two ways" in manager.refuses(ROUND, **typed | {"value.W1": "13,200"})
    assert "unusually high" in manager.refuses(ROUND, **typed, **{"confirmed.W1": "1320"})
    assert last(manager, "MAIN") == (50, "ok")
    done = manager.post(ROUND, **typed, **{"confirmed.W1": "13200"}).text
    assert "Readings saved: 2." in done and "2 / 3" in done
    assert manager.post("/manage/round?building=B", **{"value.W2": "31"}).status == 400
    assert [row[8] for row in rows(manager, ROUND, "round")] == ["90", "13200", ""]
    sheet = printed(manager.get("/manage/round/sheet?day=2026-12-31"))
    assert "Lipová 5" in sheet and "13,200 m³" in sheet

    file = {"list.csv": "Měřidlo;Nový stav\nW2;61,5"}
    manager.upload(ROUND.replace("round", "round/upload"), file)
    assert last(manager, "W2") == (61.5, "ok")


def test_a_round_loses_nothing_when_the_signal_drops(manager, portal, visit):
    page = visit(portal, manager.name, locale="cs-CZ", width=390)
    page.goto(ROUND)
    type_in(page, "MAIN", "90,5")
    word(page, "MAIN").get_by_text("Uloženo.").wait_for()
    assert page.locator(":focus").get_attribute("name") == "value.W1"

    page.context.set_offline(True)
    for text, said in (("13200", "nezvykle mnoho"), ("9", "méně než"), ("13.200", "dvěma")):
        type_in(page, "W1", text)
        assert said in word(page, "W1").inner_text()
        assert page.locator(":focus").get_attribute("name") == "value.W1"
    word(page, "W1").get_by_role("button", name="13,200").click()
    page.get_by_text("Bez připojení").wait_for()
    page.keyboard.type("6")
    assert last(manager, "W1") == (10, "ok")

    # The next morning another day's round opens, which sends what was finished.
    context, _ = page.context, page.close()
    context.set_offline(False)
    page = context.new_page()
    with page.expect_response(lambda reply: reply.request.method == "POST"):
        page.goto("/manage/round?building=B&day=2026-01-01")
    assert (last(manager, "W1"), last(manager, "W2")) == ((13.2, "ok"), (30, "ok"))
    page.locator("#unsent-elsewhere li", has_text="W2: 6").get_by_role("link").click()
    page.locator("[data-meter=W2].unsent").wait_for()
    assert page.input_value("[name='value.W2']") == "6"

    # Somebody else has entered it meanwhile.
    manager.post(ROUND, **{"value.W2": "59"})
    context.set_offline(True)
    type_in(page, "W2", "60")
    context.set_offline(False)
    word(page, "W2").get_by_text("uložený stav 59").wait_for()
    page.locator("[name='confirmed.W2']").click()
    word(page, "W2").get_by_text("Uloženo.").wait_for()
    assert last(manager, "W2") == (60, "corrected")
    assert page.locator("#read-count").inner_text() == "3"
    assert page.evaluate("localStorage.length") == 0


def test_a_saved_move_asks_for_its_readings_and_prints_them(manager):
    move = {"name": "Eva Nová", "id": "O3", "from": "1/5/2025", "persons": "1", "ends": "on"}
    asked = manager.saves("/manage/occupant/new?unit=F1", role="payer", **move)
    assert asked.address == "/manage/handover?unit=F1&day=2025-05-01"
    manager.post(asked.address, **{"value.W1": "12.5"})
    assert manager.json("readings", "W1")[-1]["time"] == "2025-05-01T00:00:00+02:00"
    record = printed(manager.get("/manage/handover/record?unit=F1&day=2025-05-01"))
    assert all(text in record for text in ("Eva Nová", "12.5 m³", "For the manager"))
    assert manager.get("/manage/handover?unit=F1&day=2025-05-02").status == 400


def test_a_move_within_the_house_leads_to_both_handovers(manager):
    people = "O2,F2,Leaver,2020-01-01,2025-04-30", "O1,F2,Mover,2025-05-01,"
    manager.load(occupants="\n".join(["id,unit,name,from,to", *people]))
    for unit, other in ("F1", "F2"), ("F2", "F1"):
        page = manager.get(f"/manage/handover?unit={unit}&day=2025-05-01")
        assert f"/manage/handover?unit={other}&amp;day=2025-05-01" in page.html


def test_occupants_readings_are_decided_in_one_list(manager, portal):
    manager.load(readings="meter,time,value\nW2,2025-12-30 09:00,60")
    people = {}
    for occupant, meter, value in (("O1", "W1", "20"), ("O2", "W2", "61")):
        name = f"{manager.name}-{occupant}"
        portal.cemhub.user(name, "occupant", "--occupant", occupant, customer=manager.name)
        people[occupant] = own = Client(portal, name)
        missing = rows(manager, "/manage/dial-readings/missing?day=2025-12-31", "unanswered")
        assert [row[2] for row in missing] == (["one@example.org"] if meter == "W1" else [])
        sent = own.post("/dial", meter=meter, value=value, at="2025-12-30 10:00")
        assert "waits for the manager" in sent.text
    assert rows(manager, "/manage", "dial-readings") == [["W2", "Lipová 5", "61", "60"]]
    listed = manager.get("/manage/dial-readings")
    assert "more than 0.3 m³" in listed.text and SCRIPT not in listed.html
    first, second = (row["number"] for row in manager.json("dial-readings", "list"))
    done = manager.post("/manage/dial-readings", action="accept-all", newest=second)
    assert "Accepted: 1. Still waiting" in done.text and last(manager, "W1") == (20, "ok")
    both = [first, f"{second}!"]
    done = manager.post("/manage/dial-readings", action="reject", chosen=both, note="Look again")
    assert "Rejected: 1." in done.text and last(manager, "W2") == (60, "ok")
    assert "20 m³ accepted" in people["O1"].get("/dial").text
    assert "Look again rejected" in people["O2"].get("/dial").text
