"""A whole house's advances at once, and what the statements make of them."""

import random
from datetime import date
from decimal import Decimal

import pytest

from hub.billing.next_plan import next_plan, plan_settings
from hub.billing.runs import snapshot
from hub.billing.statements.blocks import statement_blocks
from hub.billing.statements.vat import czech_rate, vat_line
from hub.model.periods import Period
from tests.billing.houses import warnings

YEAR = "--from", "2025-01-01", "--to", "2025-12-31"
BY_AREA = 'cost = 24000\nkey = "area"'
FUND = '[[contribution]]\nid = "fund"\nname = "Fond oprav"'
PROPOSING = """issued = 2026-03-10
message = "Hello"
[new_advances]
propose = true
change_percent = 10
reason = "Prices rose"
"""


def advances(house, command, *arguments, days=YEAR):
    return house.cemhub.json("advances", command, "B", *days, *arguments)


def sums(house, days=YEAR):
    found = advances(house, "list", days=days)
    return {one["payer"]: (float(one["prescribed"]), float(one["paid"])) for one in found}


def is_unchanged(saved):
    return not (saved["new"] or saved["updated"] or saved["deleted"])


def test_a_monthly_amount_is_cut_to_each_stay_and_can_be_saved_again(house):
    house.flats(50, 50).move("2025-04-10", "2025-04-11")
    amounts = "O1=900", "NEW=900", "O2=100"
    advances(house, "set", *amounts)
    assert sums(house) == {"O1": (3000, 0), "NEW": (7800, 0), "O2": (1200, 0)}
    assert is_unchanged(advances(house, "set", *amounts))
    advances(house, "set", "O2=0", days=("--from", "2025-07-01", "--to", "2025-12-31"))
    assert sums(house)["O2"] == (600, 0)
    assert "whole months" in house.cemhub.refuses(
        "advances", "set", "B", "O1=1", "--from", "2025-01-02", "--to", "2025-12-31"
    )


def test_paid_as_prescribed_keeps_its_exceptions_and_recorded_payments(house):
    house.flats(50, 50, 50, 50)
    advances(house, "set", "O1=100", "O2=100", "O3=100", "O4=100", "--service", "s")
    advances(house, "set", "O2=300", "--service", "fund")
    house.load(advances="occupant,date,amount\nO3,2025-01-20,300")
    exceptions = "--except", "O2=4200", "--except", "O4=1250"
    advances(house, "paid", *exceptions)
    expected = {"O1": (1200, 1200), "O2": (4800, 4200), "O3": (1200, 1200), "O4": (1200, 1250)}
    assert sums(house) == expected
    assert is_unchanged(advances(house, "paid", *exceptions))
    assert is_unchanged(advances(house, "paid"))
    bill = house.bill(BY_AREA, head=FUND)
    debtor = bill.payers[1]
    assert (debtor.prescribed, debtor.advanced, debtor.unpaid) == (1200, 1050, 150)
    assert [(one.prescribed, one.paid, one.owed) for one in debtor.contributions] == [
        (3600, 3150, 450)
    ]
    assert (debtor.balance, bill.warnings) == (1050 - 6000, ())


def test_a_leaver_neither_owes_nor_pays_what_was_prescribed_for_later(house):
    advances(house.flats(50), "set", "O1=100")
    advances(house, "set", "O1=10", "--service", "s")
    advances(house.move("2025-03-31", "2025-04-01"), "paid")
    leaver = house.bill(BY_AREA).payers[0]
    assert (leaver.id, leaver.prescribed, leaver.advanced) == ("O1", 330, 330)


def test_those_billed_together_have_one_row_and_their_sums_count_once(house):
    house.flats(50, 50).without_pdfs().load(
        occupants="id,unit,name,from,billed_with\nO2,F2,Garage,2010-01-01,O1",
        advances="occupant,date,amount\nO1,2025-01-01,100\nO2,2025-01-01,20",
    )
    advances(house, "set", "O1=100")
    assert sums(house) == {"O1": (1200, 120)}
    issue = "bill", house.plan(BY_AREA), "--issue", "--out", house.cemhub.folder / "out"
    (payer,) = house.cemhub.json(*issue)["payers"].values()
    assert (payer["lump_sum"], payer["unpaid"]) == ("120.00", "1080.00")
    house.load(occupants="id,unit,name,from,billed_with\nO2,F2,Garage,2010-01-01,")
    issue[1].write_text(issue[1].read_text().replace('id = "s"', 'id = "t"'))
    assert {one["advances"] for one in house.cemhub.json(*issue)["payers"].values()} == {"0.00"}


def test_a_customers_export_keeps_prescriptions_and_layouts(house):
    advances(house.flats(50), "set", "O1=100")
    advances(house, "paid", "--except", "O1=150")
    cemhub, out = house.cemhub, house.cemhub.folder / "export"
    cemhub("results", "save", "Mine", "payer")
    cemhub("export", out)
    cemhub("--customer", "copy", "import", out)
    (payer,) = cemhub.json("--customer", "copy", "advances", "list", "B", *YEAR)
    assert (payer["prescribed"], payer["paid"]) == ("1200.00", "150.00")
    assert cemhub.json("--customer", "copy", "results", "layouts") == {"Mine": ["payer"]}


def test_a_negative_advance_is_warned_of_once(house):
    table = house.flats(50).cemhub.write("a.csv", "occupant,date,amount\nO1,2025-01-20,-500")
    assert "is negative" in str(house.cemhub.json("import", table)["warnings"])
    assert not house.cemhub.json("import", table)["warnings"]


def test_a_business_payer_gets_the_vat_within_their_costs(house):
    house.flats(50, 50).meters("cold_water", 10, 20)
    house.load(occupants="id,unit,name,from,tax_number\nO1,F1,Shop,2010-01-01,CZ27074358")
    more = '[[service]]\nid = "lift"\ncost = 242\nkey = "area"\nvat_percent = 21'
    more += '\n[[service]]\nid = "other"\ncost = 10\nkey = "area"'
    bill = house.bill(f'cost = 3360\nkey = "cold_water"\n{more}')
    assert [(one.percent, one.base, one.tax) for one in bill.payers[0].vat] == [
        (12, 1000, 120),
        (21, 100, 21),
        (None, None, None),
    ]
    assert not bill.payers[1].vat
    assert "other has no VAT rate" in warnings(bill)
    assert snapshot.same(snapshot.decode(snapshot.encode(bill)), bill)


def test_vat_rates_go_by_the_day_and_base_and_tax_make_the_gross():
    days = date(2020, 4, 30), date(2020, 5, 1), date(2023, 12, 31), date(2024, 1, 1)
    assert [czech_rate("cold_water", day).percent for day in days] == [15, 10, 10, 12]
    dice = random.Random(1)
    for _ in range(500):
        gross, percent = Decimal(dice.randint(-(10**7), 10**7)) / 100, dice.choice([0, 12, 21])
        line = vat_line("s", gross, Decimal(percent))
        assert line.base + line.tax == gross
        assert abs(line.base * percent / 100 - line.tax) < Decimal("0.0061")


def test_proposed_advances_become_the_prescription(house):
    house.flats(50, 50).move("2025-06-30", "2025-07-01").without_pdfs()
    later = "--from", "2026-01-01", "--to", "2026-12-31"
    advances(house, "set", "O2=500", days=later)
    advances(house, "set", "O2=7", "--service", "fund", days=later)
    plan = house.plan(BY_AREA, head=PROPOSING)
    result = house.cemhub.json("bill", plan, "--issue", "--out", house.cemhub.folder / "out")
    proposed = {key: payer.get("new_advances") for key, payer in result["payers"].items()}
    assert proposed == {"O1": None, "NEW": {"s": "1100.00"}, "O2": {"s": "1100.00"}}
    assert (result["new_advances_from"], result["message"]) == ("2026-04-01", "Hello")
    adopt = "advances", "adopt", result["run"]["number"]
    house.cemhub(*adopt)
    assert sums(house, later) == {"NEW": (9900, 0), "O2": (3 * 500 + 9900 + 84, 0)}
    assert is_unchanged(house.cemhub.json(*adopt))


def test_a_newcomers_heating_advance_goes_by_the_house_and_not_by_their_winter(house):
    house.flats(50, 50).move("2025-10-31", "2025-11-01").meters("heat", 10, 10)
    house.load(readings="meter,time,value\nheat1,2025-11-01,5")
    bill = house.bill('cost = 24000\nkey = "heat"', head=PROPOSING)
    newcomer = next(payer for payer in bill.payers if payer.id == "NEW")
    assert (newcomer.cost, newcomer.new_advances) == (6000, {"s": 1100})
    assert "Prices rose" in str(statement_blocks(bill, newcomer)[-1].notes[0])


@pytest.mark.parametrize(
    ("head", "cause"),
    [
        ("[new_advances]\npropose = true\nchange_percent = 5", "need a reason"),
        ("[new_advances]\nchange_percent = 5", "propose = true"),
        ("[new_advances]\npropose = true\nfrom = 2026-05-02", "first day of a month"),
        ('[[contribution]]\nid = "s"', "there twice"),
    ],
)
def test_a_plan_is_refused(house, head, cause):
    assert cause in house.flats(50).refusal(BY_AREA, head=head)


def test_next_years_plan_keeps_what_lasts():
    service = '[[service]]\nid = "s"\nkey = "area"\nvat_percent = 21\nadvance_change_percent = 3'
    earlier = plan_settings(f"{PROPOSING}round_to = 50\n{FUND}\n{service}")
    plan = next_plan(earlier, "B", Period(date(2026, 1, 1), date(2026, 12, 31)), {})
    assert "message" not in plan
    assert plan["new_advances"] == {"propose": True, "round_to": 50}
    assert plan["contribution"] == [{"id": "fund", "name": "Fond oprav"}]
    assert plan["service"] == [{"id": "s", "key": "area", "vat_percent": 21}]


def test_the_export_has_saved_columns_in_their_order(house):
    house.flats(50, 50).without_pdfs()
    house.load(
        places="id,kind\nEmpty,building",
        occupants="id,unit,name,from,variable_symbol\nO1,F1,=1+1,2010-01-01,0042",
        advances="occupant,service,date,amount,kind\nO1,fund,2025-01-01,70,prescribed",
    )
    cemhub, out = house.cemhub, house.cemhub.folder / "results.csv"
    for cost, options in ((100, ["--issue"]), (200, ["--issue"]), (999, [])):
        plan = house.plan(f'cost = {cost}\nkey = "area"', head=FUND)
        cemhub("bill", plan, "--out", cemhub.folder / "out", *options)
    cemhub("results", "save", "Účto", "variable_symbol", "name", "cost:*", "contributions_owed")
    found = cemhub.json(
        "results", "export", *YEAR, "--layout", "Účto", "--out", out, "--language", "cs"
    )
    assert found["missing"] == ["Empty"]
    assert out.read_text("utf-8-sig").splitlines() == [
        "Variabilní symbol;Plátce;Náklady: s;Dlužné příspěvky",
        "0042;'=1+1;100,00;70,00",
        ";Occupant 2;100,00;0,00",
    ]
    assert "did you mean 'balance'" in cemhub.refuses("results", "save", "x", "balanse")


def test_one_statement_after_a_sale_has_each_months_prescription_once(house):
    owners = "id,unit,name,from,to,role\nA,F1,Seller,2010-01-01,{},owner"
    advances(house.flats(50, occupied=False).load(occupants=owners.format("")), "set", "A=100")
    house.load(occupants=owners.format("2025-03-31") + "\nZ,F1,Buyer,2025-04-01,,owner")
    advances(house, "set", "Z=100")
    advances(house, "paid")
    (buyer,) = house.bill(BY_AREA, head='sale = "last_owner"').payers
    assert (buyer.id, buyer.prescribed, buyer.lump_sum) == ("Z", 1200, 1200)
