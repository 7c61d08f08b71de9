"""The working plan, price lists, heating days and blank tables."""

from datetime import date

import pytest

from hub import Hub
from hub.auth.access import Access
from hub.auth.errors import HttpError
from hub.billing.price_lists import PriceLists
from hub.billing.service import WorkingPlan
from hub.model.accounts import User
from hub.model.periods import Period
from hub.readings.service import blank_tables
from hub.sites.service import heating_calendar

USERS = {
    "owner": User("owner", "manager", "north", can_edit=True),
    "editor": User("editor", "manager", "north", ("A",), can_edit=True),
    "reader": User("reader", "manager", "north"),
    "occupant": User("occupant", "occupant", "north", occupant="O"),
    "rival": User("rival", "manager", "south", can_edit=True),
}


@pytest.fixture
def access(cemhub):
    tables = [
        cemhub.write("p.csv", "id,kind,parent\nA,building,\nF,unit,A\nB,building,\n"),
        cemhub.write("o.csv", "id,unit,name,from\nO,F,Name,2025-01-01\n"),
        cemhub.write("h.csv", "building,from,to,heating\nA,2025-01-02,2025-01-09,yes\n"),
    ]
    for customer in ("north", "south"):
        cemhub("--customer", customer, "import", *tables)
    with Hub(cemhub.data) as hub:
        yield lambda name: Access(hub, USERS[name], "write")


def status(act):
    with pytest.raises(HttpError) as refusal:
        act()
    return refusal.value.status


def test_a_working_plan_is_for_those_who_edit_its_building(access):
    WorkingPlan(access("owner"), "A").keep("text")
    assert WorkingPlan(access("editor"), "A").text == "text"
    assert WorkingPlan(access("rival"), "A").text is None
    assert status(lambda: WorkingPlan(access("editor"), "B")) == 404
    assert status(lambda: WorkingPlan(access("reader"), "A")) == 403
    assert status(lambda: WorkingPlan(access("occupant"), "A")) == 403


def test_price_lists_are_their_customers_own(cemhub, access):
    cemhub.write("data/tariffs/nobodys.toml", "")
    PriceLists(access("owner")).save("water", 'name = "Water"')
    assert not (cemhub.data / "tariffs/north").exists()
    assert PriceLists(access("reader")).titles() == {"water": "Water"}
    assert PriceLists(access("rival")).names() == []
    assert status(lambda: PriceLists(access("rival")).read("../north/water")) == 404
    assert status(lambda: PriceLists(access("rival")).save("../north/water", "")) == 400
    assert status(lambda: PriceLists(access("editor")).save("water", "")) == 403
    assert status(lambda: PriceLists(access("reader")).save("water", "")) == 403
    assert status(lambda: PriceLists(access("occupant"))) == 403


def test_removing_a_saved_list_brings_the_operators_file_back(cemhub, access):
    cemhub.write("data/tariffs/north/water.toml", 'name = "File"')
    assert status(lambda: PriceLists(access("owner")).remove("water")) == 404
    PriceLists(access("owner")).save("water", 'name = "Saved"')
    assert status(lambda: PriceLists(access("editor")).remove("water")) == 403
    assert status(lambda: PriceLists(access("rival")).remove("water")) == 404
    PriceLists(access("owner")).remove("water")
    assert PriceLists(access("reader")).titles() == {"water": "File"}


def test_heating_days_are_for_staff(access):
    days = Period(date(2025, 1, 1), date(2025, 1, 2))
    counted, by_hand, _ = heating_calendar(access("reader").building("A"), days)
    assert (counted.heated.tolist(), by_hand) == ([False, True], {days.last: True})
    assert status(lambda: heating_calendar(access("occupant").building("A"), days)) == 403


def test_the_blank_tables_are_those_of_the_command(cemhub, access):
    cemhub("table-templates", cemhub.folder / "blank", "--language", "cs")
    written = {path.name: path.read_bytes() for path in (cemhub.folder / "blank").iterdir()}
    assert len(written) == 8 and blank_tables(access("reader"), "cs") == written
