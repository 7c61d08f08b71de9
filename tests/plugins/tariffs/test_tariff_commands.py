from fractions import Fraction

import pytest

from hub import Access, Hub, HubError
from hub.billing.bill import make_bill
from hub.billing.plan_loading import read_plan
from hub.billing.price_lists import PriceLists
from hub.model.accounts import User

YEAR = ("--from", "2025-01-01", "--to", "2025-12-31")
WATER = """
name = "Voda"
unit = "m3"

[[prices]]
from = 2025-01-01
price = 100
vat_percent = 12
standing = [{ price = 30, per = "month" }]

[[prices]]
from = 2025-07-01
price = 110.50
vat_percent = 21
standing = [{ price = 30, per = "month" }]
"""
POWER = """
name = "Power"
unit = "MWh"

[[prices]]
from = 2025-01-01
price = 5000
low_price = 3000
vat_percent = 21
surcharges = [{ name = "Daň", price = 28.30 }]
"""
GAS = 'name = "Gas"\nunit = "MWh"\n[[prices]]\nfrom = 2025-01-01\nprice = 2000\nvat_percent = 0\n'


@pytest.fixture
def house(cemhub):
    cemhub.load(
        places="id,kind,parent,area\nB,building,,\nF1,unit,B,50\nF2,unit,B,70\n",
        meters="""
            id,place,medium,factor,installed,initial,removed,final
            W1,F1,cold_water,,,,,
            W2,F2,cold_water,,,,2025-10-01,40
            W3,F2,cold_water,,2025-10-01,0,,
            E1-VT,F1,electricity,,,,,
            E1-NT,F1,electricity,,,,,
            G,B,gas,2,,,,
            T,F1,temperature,,,,,
            """,
        occupants="""
            id,unit,name,from,to,persons
            A,F1,A,2020-01-01,2025-04-15,1
            C,F1,C,2025-04-16,,1
            D,F2,D,2020-01-01,,1
            D,F2,D,2025-03-10,,2
            """,
        readings="""
            meter,time,value
            W1,2025-01-01,100
            W1,2025-04-16,110
            W1,2025-07-01,125
            W1,2026-01-01,145
            W2,2025-01-01,0
            W3,2026-01-01,10
            E1-VT,2025-01-01,0
            E1-VT,2026-01-01,1000
            E1-NT,2025-01-01,0
            E1-NT,2026-01-01,2000
            G,2025-01-01,0
            G,2026-01-01,500
            """,
    )
    cemhub.write("data/tariffs/water.toml", WATER)
    cemhub.write("data/tariffs/power.toml", POWER)
    return cemhub


def plan(cemhub, service):
    head = 'building = "B"\nfrom = 2025-01-01\nto = 2025-12-31\n[[service]]\nid = "s"\n'
    return cemhub.write("plans/plan.toml", f'{head}rule = "tariff"\n{service}\n')


def bill(cemhub, service):
    with Hub(cemhub.data) as hub:
        return make_bill(hub, read_plan(hub, plan(cemhub, service)))


def amounts(result):
    return {payer: str(amount) for payer, amount in result.services[0].amounts.items()}


def test_costs_change_price_and_vat_at_the_reading(house):
    report = house.json("costs", "W1", "--tariff", "water", *YEAR)
    # (25 x 100 + 180) x 1.12 + (20 x 110.50 + 180) x 1.21
    assert (report["net"], report["vat"], report["total"]) == ("5070.00", "823.50", "5893.50")
    assert (report["quantity"], report["warnings"]) == (45, [])
    assert report["lines"][0]["steps"] == ["meter W1, 2025-01-01 to 2025-06-30: 125 − 100 = 25 m³"]
    assert "5893.50" in house("costs", "W1", "--tariff", "water", *YEAR).stdout


def test_months_add_up_to_the_same_total(house):
    arguments = ("costs", "W1", "--tariff", "water", *YEAR, "--by", "month")
    rows = house.json(*arguments)["rows"]
    assert len(rows) == 12
    assert sum(Fraction(row["total"]) for row in rows) == Fraction("5893.50")
    assert "2025-12-01" in house(*arguments).stdout


def test_without_a_reading_at_the_change_the_nearest_applies_with_a_warning(house):
    report = house.json("costs", "W2", "W3", "--tariff", "water", *YEAR)
    assert [line["quantity"] for line in report["lines"] if line["unit"]] == [40, 10]
    assert [(w["code"], w["subject"]) for w in report["warnings"]] == [
        ("price-change-unread", "W2")
    ]


def test_two_registers(house):
    report = house.json("costs", "E1-VT", "--low", "E1-NT", "--tariff", "power", *YEAR)
    assert [line["net"] for line in report["lines"]] == ["5000.00", "6000.00", "84.90"]
    assert "--low" in house.refuses("costs", "E1-VT", "--tariff", "power", *YEAR)


def test_gas_by_volume_is_priced_by_energy(house):
    path = house.write("gas.toml", GAS)
    assert "kwh_per_m3" in house.refuses("costs", "G", "--tariff", path, *YEAR)
    house.write("gas.toml", GAS + "kwh_per_m3 = 10.55")
    assert house.json("costs", "G", "--tariff", path, *YEAR)["total"] == "21100.00"


def test_the_folder_is_a_setting(house):
    house.write("data/lists/other.toml", WATER)
    house.configure('[plugins.tariffs]\nfolder = "lists"')
    assert house.json("costs", "W1", "--tariff", "other", *YEAR)["total"] == "5893.50"
    assert amounts(bill(house, 'key = "cold_water"\ntariff = "other"'))["A"] == "1237.60"


@pytest.mark.parametrize(
    ("meter", "tariff", "message"),
    [
        ("W1", "watr", "did you mean 'water'"),
        ("T", "water", "T is a gauge"),
        ("E1-VT", "water", "counts kWh, but the price list is in m3"),
    ],
)
def test_refused_costs(house, meter, tariff, message):
    assert message in house.refuses("costs", meter, "--tariff", tariff, *YEAR)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("price = 100", "prise = 100", "line 6: 'prise' is not a setting; did you mean 'price'"),
        ("vat_percent = 12\n", "", "line 4: 'vat_percent' is missing"),
        ("vat_percent = 12", "vat_percent = 0.12", "write 21, not 0.21"),
        ("2025-07-01", "2025-01-01", "line 11: 2025-01-01 already has prices"),
        ("price = 110.50\n", "", "line 10: `price` is missing"),
        ("price = 100", "price = 1e999999999", "line 6"),
        ("price = 100", "price = 1e-999999999", "line 6"),
        ("price = 100", "price = 1\nblocks = [{ above = 5, price = 2 }]", "needs `limits_per`"),
    ],
)
def test_a_faulty_price_list_is_refused_at_its_line(cemhub, old, new, message):
    path = cemhub.write("list.toml", WATER.replace(old, new))
    assert message in cemhub.refuses("costs", "W1", "--tariff", path, *YEAR)


def test_a_service_by_tariff(house):
    result = bill(house, 'key = "cold_water"\ntariff = "water"')
    assert amounts(result) == {
        "A": "1237.60",  # (10 x 100 + 3.5 x 30) x 1.12
        "C": "4655.90",  # (15 x 100 + 2.5 x 30) x 1.12 + (20 x 110.50 + 180) x 1.21
        "D": "6236.45",  # (40 x 100 + 180) x 1.12 + (10 x 110.50 + 180) x 1.21
    }
    parts = result.services[0].allocation.parts
    assert all(line.exact == line.units * p.price for p in parts for line in p.lines.values())
    assert list(map(str, parts[1].lines["A"].steps)) == [
        "2025-01-01 to 2025-04-15 counts as 3 + 15/30",
        "3.5 × 30 = 105 CZK",
    ]
    assert "no reading near the price change" in str(parts[0].lines["D"].remark)
    assert [device.meter for device in result.payers[2].devices] == ["W2", "W3"]


def test_the_notes_say_from_when_each_way_of_counting_holds(house):
    limited = WATER.replace("standing =", "blocks = [{ above = 9, price = 1 }]\nstanding =")
    house.write("plans/own.toml", f'limits_per = "year"{limited}limits_per = "month"')
    notes = bill(house, 'key = "cold_water"\ntariff = "own.toml"').services[0].allocation.notes
    assert list(map(str, notes[2:5])) == [
        "From 2025-01-01: Limits are per year, and in proportion for a shorter time.",
        "From 2025-07-01: Limits are per month, and in proportion for a shorter time.",
        "A part month counts as its days over the days of that month.",
    ]


def test_each_payer_is_rounded_as_their_own_meter_is(house):
    house.write("plans/own.toml", GAS.replace("MWh", "m3").replace("2000", "261.4024"))
    found = amounts(bill(house, 'key = "cold_water"\ntariff = "own.toml"'))
    assert found == {"A": "2614.02", "C": "9149.08", "D": "13070.12"}
    days = ("--from", "2025-01-01", "--to", "2025-04-15")
    own = house.json("costs", "W1", "--tariff", house.folder / "plans/own.toml", *days)
    assert own["total"] == found["A"]


def test_a_list_beside_the_plan_and_low_registers_by_pattern(house):
    house.write("plans/own.toml", POWER)
    service = 'key = "electricity"\ntariff = "own.toml"\nlow = ["*-NT"]\nexclude = ["F2"]'
    report = house.json("bill", plan(house, service), "--out", house.folder / "out")
    assert report["services"]["s"]["total"] == "13412.73"


@pytest.mark.parametrize("day", ["2025-06-01", "2024-06-01"])
def test_a_low_registers_successor_is_a_low_register(house, day):
    house.write("plans/own.toml", POWER)
    for old in ("E1-VT", "E1-NT"):
        values = ("--final", "0", "--initial", "0", "--reason", "r")
        house("swap", old, f"{old}-2025", "--at", day, *values)
    service = 'key = "electricity"\ntariff = "own.toml"\nlow = ["*-NT"]\nexclude = ["F2"]'
    report = house.json("bill", plan(house, service), "--out", house.folder / "out")
    assert report["services"]["s"]["total"] == "13412.73"


def test_standing_charges_alone_need_no_key(house):
    fee = GAS.replace("price = 2000", 'standing = [{ price = 1200, per = "year" }]')
    house.write("plans/fee.toml", fee)
    assert amounts(bill(house, 'tariff = "fee.toml"')) == {
        "A": "350.00",
        "C": "850.00",
        "D": "1200.00",
    }


@pytest.mark.parametrize(
    ("service", "message"),
    [
        ('key = "cold_water"\ntariff = "water"\ncost = 5', "takes no `cost`"),
        ('key = "area"\ntariff = "water"', "needs the `key` of its meters"),
        ('tariff = "water"', "needs the `key` of its meters"),
        ('key = "electricity"\ntariff = "power"', "name the low registers"),
        ('key = "electricity"\ntariff = "power"\nlow = ["E1-N"]', "did you mean 'E1-NT'"),
        ('key = "cold_water"\ntariff = "gone.toml"', "gone.toml: No such file"),
    ],
)
def test_refused_services(house, service, message):
    assert message in house.refuses("bill", plan(house, service), "--out", house.folder / "out")


def test_a_saved_list_replaces_its_file_only_until_the_file_changes(house):
    def keep(text):
        with Hub(house.data) as hub:
            PriceLists(Access(hub, User("boss", "operator"), "write")).save("water", text)

    costs = ("costs", "W1", "--tariff", "water", *YEAR)
    service = 'key = "cold_water"\ntariff = "water"'
    keep(WATER.replace("Voda", "Saved").replace("price = 100", "price = 200"))
    assert house.json(*costs)["net"] == "7570.00"
    assert (house.data / "tariffs/water.toml").read_text() == WATER.lstrip()
    saved = amounts(bill(house, service))

    file = house.write("data/tariffs/water.toml", WATER.replace("110.50", "120"))
    for refused in (house.refuses(*costs), house.refuses("export", house.folder / "out")):
        assert "two price lists 'water'" in refused
    for attempt in (lambda: bill(house, service), lambda: keep(WATER)):
        with pytest.raises(HubError, match=r"the file tariffs/water\.toml"):
            attempt()
    file.unlink()
    assert amounts(bill(house, service)) == saved


def test_a_move_with_no_reading_is_divided_before_it_is_priced(house):
    house.load(occupants="id,unit,name,from,to,persons\nC,F1,C,2025-04-16,2025-09-30,1")
    house.load(occupants="id,unit,name,from,persons\nE,F1,E,2025-10-01,3")
    house.write("plans/flat.toml", WATER.partition("standing")[0].replace("= 12", "= 0"))
    result = bill(house, 'key = "cold_water"\ntariff = "flat.toml"')
    # The reading of 1 July proves 15 m3 of C's. The 20 after it go by 92 and 3 x 92 person-days.
    assert [amounts(result)[payer] for payer in "ACE"] == ["1000.00", "2000.00", "1500.00"]
    newcomer = result.services[0].allocation.parts[0].lines["E"]
    assert newcomer.estimated
    assert "125" not in "".join(map(str, newcomer.steps))
