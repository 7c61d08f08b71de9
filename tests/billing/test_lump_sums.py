"""Advances with no service, which must count once however the runs divide the services."""

import random
from decimal import Decimal

import pytest


@pytest.fixture
def house(house):
    house.flats(50).without_pdfs()
    return house.load(advances="occupant,date,amount\nO1,2025-02-01,600\nO1,2025-08-01,400")


def bill(house, *options, head="", last="2025-12-31", **costs):
    tables = [
        f'[[service]]\nid = "{one}"\ncost = {cost}\nkey = "area"' for one, cost in costs.items()
    ]
    lines = ['building = "B"', "from = 2025-01-01", f"to = {last}", head, *tables]
    plan = house.cemhub.write("-".join(costs) + ".toml", "\n".join(lines))
    return house.cemhub.json("bill", plan, "--out", house.cemhub.folder / "out", *options)


def issue(house, **plan):
    return bill(house, "--issue", **plan)["payers"]["O1"]


def exported(house):
    year = "--from", "2025-01-01", "--to", "2025-12-31"
    (row,) = house.cemhub.json("results", "export", *year)["rows"]
    return row["cost"], row["advances"], row["balance"]


def test_a_lump_sum_counts_against_the_whole_balance_and_a_prescription_does_not(house):
    house.load(
        advances="uživatel;služba;datum;částka;druh\nO1;;1.2.2025;1500;předpis\nO1;heat;1.2.2025;50;"
    )
    assert issue(house, heat=700, water=200) == {
        "cost": "900.00",
        "advances": "1050.00",
        "balance": "150.00",
        "lump_sum": "1000.00",
        "prescribed": "1500.00",
        "unpaid": "450.00",
    }


def test_a_quarter_and_its_year_divide_the_lump_sums_by_their_days(house):
    assert issue(house, water=100, last="2025-03-31")["advances"] == "600.00"
    assert issue(house, heat=700)["advances"] == "400.00"
    assert issue(house, water=150, last="2025-03-31")["difference"] == "-50.00"
    assert exported(house) == ("850.00", "1000.00", "150.00")


def test_a_correction_of_one_service_takes_only_what_changed(house):
    issue(house, heat=700, water=200)
    house.load(advances="occupant,date,amount,delete\nO1,2025-08-01,400,yes\nO1,2025-09-01,30,")
    again = issue(house, water=250)
    assert (again["lump_sum"], again["kept_balance"]) == ("-370.00", "300.00")
    assert again["difference"] == "-420.00"
    assert exported(house) == ("950.00", "630.00", "-320.00")


def test_two_drafts_cannot_both_be_issued_with_the_sum(house):
    drafts = [bill(house, **{one: 100})["run"]["number"] for one in ("heat", "water")]
    house.cemhub("runs", "issue", drafts[0])
    assert "amounts differ" in house.cemhub.refuses("runs", "issue", drafts[1])
    assert "make a new draft" in house.cemhub.refuses("runs", "issue", drafts[1], "--as-drafted")


@pytest.mark.parametrize("seed", range(3))
def test_all_that_payers_are_told_adds_up_to_payments_less_costs(house, seed):
    dice, costs, paid, told = random.Random(seed), {}, 1000, Decimal(0)
    for month in range(1, 7):
        if dice.random() < 0.5:
            house.load(advances=f"occupant,date,amount\nO1,2025-{month:02}-15,{month}")
            paid += month
        services = dice.sample(["heat", "water", "lift"], dice.randint(1, 3))
        billed = {service: dice.randint(1, 900) for service in services}
        payer = issue(house, **billed)
        costs |= billed
        told += Decimal(payer.get("difference", payer["balance"]))
        assert told == paid - sum(costs.values())
    assert exported(house) == (f"{sum(costs.values())}.00", f"{paid}.00", f"{told}")


def test_a_refund_is_not_exported_to_the_account_of_whoever_has_the_id_now(house):
    person = "id,unit,name,from,bank_account,delete\nO1,F1,{},2010-01-01,{},{}"
    house.load(occupants=person.format("Old", "19-2000145399/0800", ""))
    issue(house, heat=700)

    def account():
        asked = "--from", "2025-01-01", "--to", "2025-12-31", "--column", "bank_account"
        return house.cemhub.json("results", "export", *asked)["rows"][0]["bank_account"]

    assert account() == "19-2000145399/0800"
    house.load(
        occupants=person.format("Old", "", "yes"),
        advances="occupant,date,amount,delete\nO1,2025-02-01,600,yes\nO1,2025-08-01,400,yes",
    )
    house.load(occupants=person.format("New", "123/0100", ""))
    assert account() is None


def test_a_joint_statement_is_exported_under_the_symbol_of_the_payers_own_unit(house):
    house.load(
        places="id,kind,parent,area,external_id\nF1,unit,B,50,101\nG1,unit,B,10,901",
        occupants="id,unit,name,from,billed_with\nO9,G1,Occupant 1,2010-01-01,O1",
    )
    issue(house, heat=700)
    asked = "--from", "2025-01-01", "--to", "2025-12-31", "--column", "variable_symbol"
    assert house.cemhub.json("results", "export", *asked)["rows"] == [{"variable_symbol": "101"}]
