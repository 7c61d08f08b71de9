from datetime import datetime
from decimal import Decimal

import pytest

from hub import HubError, Message
from hub.testing import TrialHub

PLAN = """
    building = "B1"
    from = 2025-01-01
    to = 2025-12-31

    [[service]]
    id = "laundry"
    cost = 1000
    rule = "laundry"
    fee = 100
"""


def line(year: int, chip: int, watt_hours: int) -> Message:
    new_year = datetime.fromisoformat(f"{year}-01-01T00:00+01:00")
    return Message("laundry", f"{new_year.timestamp():.0f};{chip};{watt_hours}".encode())


@pytest.fixture
def house(trial_hub: TrialHub) -> TrialHub:
    """Two flats, which used 30 and 10 kWh in 2025."""
    trial_hub.load(
        places="""
            id,kind,parent
            B1,building,
            F1,unit,B1
            F2,unit,B1
        """,
        meters="""
            id,place,medium,unit,device
            L1,F1,electricity,kWh,laundry:17
            L2,F2,electricity,kWh,laundry:18
        """,
        occupants="""
            id,unit,name,from
            P1,F1,Upstairs,2020-01-01
            P2,F2,Downstairs,2020-01-01
        """,
    )
    trial_hub.feed(line(2025, 17, 500), line(2026, 17, 30_500))
    trial_hub.feed(line(2025, 18, 0), line(2026, 18, 10_000))
    return trial_hub


def test_lines_become_readings_at_their_own_times(house: TrialHub) -> None:
    assert house.readings("L1") == {
        "2025-01-01T00:00:00+01:00": Decimal("0.5"),
        "2026-01-01T00:00:00+01:00": Decimal("30.5"),
    }
    assert house.feed(line(2026, 17, 30_500), line(2026, 99, 1), Message("laundry", b"?")) == [
        "copy",
        "unclaimed",
        "malformed: a line is TIME;CHIP;WATT-HOURS",
    ]


def test_each_flat_pays_the_fee_and_the_rest_goes_by_use(house: TrialHub) -> None:
    house.configure("[plugins.pdf_export]\nenabled = false")
    bill = house.bill(PLAN)
    assert bill.services[0].amounts == {"P1": 100 + 600, "P2": 100 + 200}
    assert house.export(bill)["laundry.csv"].decode("utf-8-sig").splitlines() == [
        "Kdo platí,Za prádelnu",
        "Upstairs,700.00",
        "Downstairs,300.00",
    ]


def test_fees_above_the_cost_are_refused(house: TrialHub) -> None:
    with pytest.raises(HubError, match=r"line 9: .* more than the cost"):
        house.bill(PLAN.replace("fee = 100", "fee = 501"))


def test_the_page_shows_each_their_own_use(house: TrialHub) -> None:
    assert "Flat kWh F1 30.0 F2 10.0" in house.submit("/laundry", {"year": "2025"}).text
    own = house.visit("/laundry?year=2025", user="P2", language="cs").text
    assert "Praní po bytech" in own and "F2 10,0" in own and "F1" not in own
    assert list(house.submit("/laundry", {"year": "25"}).mistakes) == ["year"]


def test_the_rule_has_a_form_and_next_year_keeps_only_the_fee(house: TrialHub) -> None:
    house.configure("[plugins.pdf_export]\nenabled = false")
    house.submit("/manage/plan/new?building=B1", {"from": "1/1/2025", "to": "31/12/2025"})
    form = "/manage/plan/service?building=B1&method=laundry"
    typed = {"name": "Laundry", "cost": "1000", "fee": "100", "excused": ["F2"]}
    assert "Paušál za byt" in house.visit(form, language="cs").text
    assert list(house.submit(form, typed | {"fee": "-1"}).mistakes) == ["fee"]
    house.submit(form, typed)
    draft = house.submit("/manage/plan/check?building=B1", {})
    assert "775.00" in draft.text and "225.00" in draft.text

    house.submit("/manage/plan/new?building=B1", {})
    following = house.visit("/manage/plan/text?building=B1").text
    assert "fee = 100" in following and "excused" not in following
