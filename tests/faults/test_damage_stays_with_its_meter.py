"""One bad block in the small house: flat 2's water, in June of the billed year."""

import json
from datetime import date
from fractions import Fraction

import pytest

from hub import DamagedBlock, Hub, PartlyDamaged, Period
from hub.alarms.damage import review_damage, scrub
from hub.auth.access import Access
from hub.metering.daily_series import daily_series
from hub.metering.damage import partial_result
from hub.model.accounts import User
from hub.model.messages import now
from hub.testing.browsing import open_page
from hub_plugins.exports.mqtt.marks import Marks
from tests.command_line import CommandLine
from tests.energy import small_house
from tests.energy.small_house import BILLED_YEAR, LAST_YEAR, PLAN, TODAY, shown_on
from tests.servers import HubServer, eventually
from tests.visitors import Client

JUNE = f"{BILLED_YEAR}-06"
YEAR = Period(date(BILLED_YEAR, 1, 1), date(BILLED_YEAR, 12, 31))
SAID = f"The readings of meter W2 for {JUNE} are damaged"


def block(meter, month=JUNE):
    number = (int(month[:4]) - 1970) * 12 + int(month[5:]) - 1
    return f"meter = (SELECT number FROM identity WHERE id = '{meter}') AND month = {number}"


def flip(cemhub, which):
    """Damages blocks, or mends them again."""
    cemhub.sql(f"UPDATE block SET checksum = -1 - checksum WHERE {which}")


@pytest.fixture(scope="module")
def house(tmp_path_factory):
    small_house.build(cemhub := CommandLine(tmp_path_factory.mktemp("house")))
    cemhub("compact")
    return cemhub


@pytest.fixture
def damage(house):
    flipped = []

    def damage(which):
        flip(house, which)
        flipped.append(which)

    yield damage
    for which in flipped:
        flip(house, which)


def view_of(hub, occupant=None):
    user = User("u", "occupant", occupant=occupant) if occupant else User("u", "operator")
    return Access(hub, user, "read").building("B")


@pytest.mark.parametrize("interpolate", [False, True])
@pytest.mark.parametrize(("meter", "occupant"), [("W2", None), ("W3", "P3"), ("T2", None)])
def test_only_its_days_are_refused_and_no_total_has_them(
    house, damage, meter, occupant, interpolate
):
    def use(period):
        with Hub(house.data) as hub:
            return view_of(hub, occupant).consumption(meter, period, "day", interpolate=interpolate)

    autumn = Period(date(BILLED_YEAR, 7, 1), YEAR.last)
    whole, later = use(YEAR), use(autumn)
    damage(block(meter))
    with pytest.raises(PartlyDamaged, match=f"'{meter}' for {JUNE}") as refused:
        use(YEAR)
    rest = refused.value.partial
    assert (rest.total.value, rest.total.damaged) == (None, True)
    # The block begins with the local midnight of 2 June, and ends with that of 1 July.
    lost = [day for day, row in zip(YEAR, rest.rows, strict=True) if row.damaged]
    assert lost == list(Period(date(BILLED_YEAR, 6, 2), date(BILLED_YEAR, 6, 30)))
    for row, sound in zip(rest.rows, whole.rows, strict=True):
        assert row.value == (None if row.damaged else sound.value)
    assert use(autumn).rows == later.rows


def test_noted_ends_that_do_not_fit_are_not_used(house, damage):
    damage(block("W2"))
    house.sql(f"UPDATE block SET last_value = last_value * 1000 WHERE {block('W2')}")
    with Hub(house.data) as hub:
        use, _ = partial_result(lambda: view_of(hub).consumption("W2", YEAR, "day"))
    house.sql(f"UPDATE block SET last_value = last_value / 1000 WHERE {block('W2')}")
    assert {row.value for row in use.rows} == {Fraction(1, 5), None}
    assert sum(row.damaged for row in use.rows) == 31


def test_the_average_flat_and_degree_days_do_without_it(house, damage):
    with Hub(house.data) as hub, hub.measuring(place="B") as source:
        before = daily_series(source, "B", YEAR.last)
    damage(block("W2"))
    damage(block("T2"))
    with Hub(house.data) as hub, hub.measuring(place="B") as source:
        average = view_of(hub, "P5").average_flat("cold_water", YEAR, "day")
        after = daily_series(source, "B", YEAR.last)
        with pytest.raises(DamagedBlock):
            view_of(hub).degree_days(YEAR)
        assert list(view_of(hub, "P5").degree_days(YEAR).rooms) == ["R5"]
    assert {row.value for row in average.rows} == {Fraction(21, 60), Fraction(19, 50)}
    assert after["F5"].values.tolist() == before["F5"].values.tolist()
    assert len(after["B"]) == len(after["F2"]) == len(before["B"]) - 29


def test_a_bill_stops_only_if_it_needs_the_month(house, damage):
    plan = house.write("water.toml", PLAN.partition('[[service]]\nid = "warmth"')[0])
    bill = ("bill", plan, "--out", house.folder / "again")
    sound = house.json(*bill)["payers"]
    damage(block("W2", f"{LAST_YEAR}-06"))
    assert house.json(*bill)["payers"] == sound
    damage(block("W2"))
    assert f"'W2' for {JUNE} are damaged" in house.refuses(*bill)


def test_the_scrub_raises_an_alarm_that_closes_once_it_is_mended(house):
    flip(house, block("W5"))
    with Hub(house.data) as hub:
        list(scrub(hub))
        [alarm] = hub.store.alarms.unclosed_of("damaged")
        flip(house, block("W5"))
        review_damage(hub.store, time := now())
        assert [one.closes for one in hub.store.alarms.unclosed_of("damaged")] == [time]
    assert alarm.customer is None
    assert f"meter W5 of customer default for {JUNE}" in str(alarm.text)
    assert "restore a backup" in str(alarm.text)


@pytest.mark.full
def test_pages_and_apis_mark_it_and_serve_the_rest(house, damage):
    damage(block("W2"))
    # Its newest reading is in the block, and no summary knows it.
    damage(block("W4", f"{LAST_YEAR}-01"))
    house.sql("DELETE FROM summary")
    token, server = house.user("olga", "operator"), HubServer(house)

    def get(path, body=None):
        status, text = server.request(path, body, token)
        assert status == 200, text
        return text if ".csv" in path else json.loads(text)

    try:
        server.start("", "rate = 1e6")
        counters = {row["poc_extid"]: row for row in get("/api?id=107")["data"]}
        assert counters["W2"]["var_lastvar"] == float(shown_on(2, TODAY))
        assert counters["W4"]["var_lastvar"] is None
        assert [name for name, row in counters.items() if "error" in row] == ["W4"]
        batch = get("/api?id=8", [{"var_id": counters[m]["var_id"]} for m in ("W2", "W4", "W5")])
        assert ["error" in row for row in batch] == [False, True, False]
        history = f"/api?id=3&var_id={counters['W2']['var_id']}&from={JUNE}-10&to={JUNE}-20"
        assert server.request(history, secret=token)[0] == 409
        assert len(get(history.replace("-06-", "-08-"))) == 11

        days = f"from={YEAR.first}&to={YEAR.last}"
        use = get(f"/api/v1/places/B/consumption?medium=cold_water&by=month&{days}")
        assert [row["value"] is None for row in use["rows"]] == [n == 5 for n in range(12)]
        assert (use["total"], use["damaged"]) == (None, True)
        assert SAID in use["warnings"][0]["message"]
        assert SAID in get(f"/api/v1/meters/W2/readings?{days}")["warnings"][0]["message"]
        assert get("/api/v1/meters/W4")["warnings"][0]["code"] == "damaged"
        rows = get(f"/api/v1/readings.csv?medium=cold_water&{days}").splitlines()
        assert [row for row in rows if "damaged" in row] == [
            f"W2,{JUNE}-02T00:00:00+02:00,,m3,damaged"
        ]
        assert rows[-1].startswith("W6,")

        chart = f"/consumption?by=day&on={JUNE}-01"
        bert, old, mona = (Client(server, name) for name in ("bert", "old", "mona"))
        assert SAID in bert.get(chart).text
        assert SAID in bert.get(f"/meter?id=W2&by=month&on={JUNE}-01").text
        neighbours = old.get(chart)
        assert "<svg" in neighbours.html and "damaged" not in neighbours.text
        assert mona.get("/manage/readings").text.count("damaged") == 1
        for page in ("/manage", "/flat?id=B", "/flat?id=F4", "/manage/meter?id=W4"):
            assert mona.get(page).status == 200, page
        assert bert.get("/flat").status == bert.get("/costs").status == 200
        operator = Client(server, "olga")
        eventually(lambda: f"W2 of customer default for {JUNE}" in operator.get("/manage").text)
    finally:
        server.kill()


def test_mqtt_publishes_the_same_state(house, damage):
    def state():
        with Hub(house.data) as hub, hub.measuring(place="B") as source:
            return Marks(hub).advance(source, source.site.meter("W2"))

    sound = state()
    damage(block("W2"))
    assert state() == sound and sound.value == shown_on(2, TODAY) * 10**6


def test_mqtt_goes_on_with_an_interval_meters_total(cemhub):
    def total_after(day):
        cemhub.load(readings=f"meter,time,value\nI,2024-{day},2")
        with Hub(cemhub.data) as hub:
            with hub.measuring(place="B") as source:
                mark = (marks := Marks(hub)).advance(source, source.site.meter("I"))
            marks.save()
        return mark.total / 10**6

    cemhub.load(
        places="id,kind\nB,building", meters="id,place,medium,kind\nI,B,cold_water,interval"
    )
    assert [total_after(day) for day in ("01-10", "01-11", "02-10")] == [2, 4, 6]
    cemhub("compact")
    flip(cemhub, block("I", "2024-01"))
    assert total_after("03-10") == 8


@pytest.mark.full
def test_the_forecast_of_the_damaged_meter_alone_is_refused(house, damage):
    def forecast(occupant):
        with Hub(house.data) as hub:
            return open_page(hub, "/costs", occupant, "en", None).text

    sound = forecast("P5")
    assert "damaged" not in forecast("P2")
    damage(block("W2", f"{LAST_YEAR}-06"))
    assert "Some readings of these days are damaged" in forecast("P2")
    assert forecast("P5") == sound
