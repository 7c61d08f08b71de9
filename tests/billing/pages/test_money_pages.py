"""Advances for a whole house, the statement's further blocks, and the export."""

from tests.managers import rows

MONTHS = "?building=B&from=2024-01&to=2024-12"
PLAN = 'building = "B"\nfrom = 2024-01-01\nto = 2024-12-31\n'
PLAN += '[[service]]\nid = "water"\ncost = 4800\nkey = "area"'


def test_the_grid_prescribes_and_one_step_pays(manager):
    grid, paid = f"/manage/advances/monthly{MONTHS}", f"/manage/advances/paid{MONTHS}"
    manager.saves(grid, **{"a0::water": "200", "a2:O2:water": "300"})
    assert (
        "is negative"
        in manager.confirms(
            grid, **{"a2:O1:water": "200", "a2:O2:water": "300", "a2:O2:": "-5"}
        ).text
    )
    manager.saves(grid, **{"a2:O1:water": "200", "a2:O2:water": "300"})
    assert "on record for" in manager.confirms(paid, **{"a2:O1:": "2000"}).text
    assert [row[2:] for row in rows(manager, f"/manage/advances{MONTHS}", "advances")] == [
        ["2400.00", "2000.00", "400.00"],
        ["3600.00", "3600.00", "0.00"],
        ["6000.00", "5600.00", "400.00"],
    ]
    assert 'value="300.00"' in manager.get("/manage/advances/monthly?building=B&from=2025-01").html


def test_the_grid_gives_a_let_flats_contributions_to_its_owner(manager):
    manager.load(occupants="id,unit,name,from,role\nOW,F1,Owner,2010-01-01,owner")
    manager.saves(
        "/manage/plan/new?building=B", start="blank", **{"from": "1/1/2024", "to": "31/12/2024"}
    )
    manager.saves("/manage/plan/text?building=B", text=f'{PLAN}\n[[contribution]]\nid = "fund"')
    grid = f"/manage/advances/monthly{MONTHS}"
    assert "tenant pays" in manager.refuses(grid, **{"a2:OW:water": "5"})
    manager.saves(grid, **{"a0::water": "200", "a0::fund": "1000"})
    sums = rows(manager, f"/manage/advances{MONTHS}", "advances")
    assert [row[2] for row in sums] == ["2400.00", "12000.00", "14400.00", "28800.00"]


def test_a_negative_advance_of_one_occupant_is_asked_about(manager):
    asking = manager.confirms("/manage/advances/new?id=O2", amount="-500", date="1/1/2024")
    assert "is negative" in asking.text


def test_the_plans_form_fills_the_statement_and_the_export(manager):
    manager.load(advances="occupant,service,date,amount,kind\nO1,fond,2024-01-01,70,prescribed")
    manager.saves(
        "/manage/plan/new?building=B", start="blank", **{"from": "1/1/2024", "to": "31/12/2024"}
    )
    manager.saves("/manage/plan/text?building=B", text=PLAN)
    address = "/manage/plan/statements?building=B"
    typed = {"message": "Two\r\n<lines>", "contribution.0.name": "Fond"}
    typed |= {"new_advances.propose": "on", "new_advances.change_percent": "25"}
    assert "Fill this in" in manager.refuses(address, **typed)
    manager.saves(address, **typed, **{"new_advances.reason": "Dearer water"})
    number = manager.saves("/manage/plan/check?building=B").address.rpartition("=")[2]
    statement = f"/statement?run={number}&payer=O1"
    assert rows(manager, statement, "block-1") == [["Fond", "70.00", "0.00", "70.00"]]
    assert rows(manager, statement, "block-2")[0] == ["water", "25 %", "200.00"]
    assert "Dearer water" in (page := manager.get(statement)).text and "&lt;lines&gt;" in page.html
    manager.json("runs", "issue", number)
    adopted = manager.saves(
        f"/manage/advances/adopt?number={number}", to=_last_day(manager, number)
    )
    assert rows(manager, adopted.address, "advances")[0][2] == "2400.00"
    saved = manager.saves(
        "/manage/export/layout", name="Mine", column1="new_advance", column3="payer"
    )
    assert rows(manager, saved.address, "results") == [["200.00", "O1"], ["300.00", "O2"]]


def _last_day(manager, number):
    html = manager.get(f"/manage/advances/adopt?number={number}").html
    return html.partition('name="to"')[2].partition('value="')[2].partition('"')[0]
