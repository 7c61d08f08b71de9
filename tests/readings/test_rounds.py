from datetime import date, datetime
from decimal import Decimal

import pytest

from hub import Access, HttpError, Hub, HubError
from hub.model.accounts import User
from hub.readings.rounds.entries import MeterEntry
from hub.readings.rounds.service import RoundService
from hub.readings.service import ReadingService
from tests.command_line import CommandLine

PLAN = """
    building = "B"
    from = {year}-01-01
    to = {year}-12-31
    [[service]]
    id = "water"
    cost = 1000
    key = "{key}"
    """


@pytest.fixture
def flats(cemhub):
    """Two hand-read flats, of which the first changes hands on 1 July."""
    cemhub.load(
        places="id,kind,parent,area\nB,building,,\nF1,unit,B,50\nF2,unit,B,50",
        meters="id,place,medium,serial\nW1,F1,cold_water,111\nW2,F2,cold_water,222",
        occupants="""
        id,unit,name,from,to,persons
        OLD,F1,Old,2020-01-01,2024-06-30,1
        NEW,F1,New,2024-07-01,,1
        TWO,F2,Two,2020-01-01,,1
        """,
        readings="meter,time,value\nW1,2024-01-01,100\nW2,2024-01-01,200",
    )
    return cemhub


def typed(values):
    return [word for pair in values.items() for word in ("--value", *pair)]


def enter(cemhub, day, *more, **values):
    results = cemhub.json("round", "enter", "B", "--on", day, *typed(values), *more)
    return [result["state"] for result in results]


def refused(cemhub, day, *more, **values):
    return cemhub.refuses("round", "enter", "B", "--on", day, *typed(values), *more)


def sheet(cemhub, day, *more):
    return cemhub.json("round", "sheet", "B", "--on", day, *more)


def record(cemhub, meter):
    return [(row["value"], row["status"]) for row in cemhub.json("readings", meter)]


def shares(cemhub, year=2024, key="cold_water"):
    plan = cemhub.write("plan.toml", PLAN.format(year=year, key=key))
    payers = cemhub.json("bill", plan, "--out", cemhub.folder / "out")["services"]["water"]
    return {payer: float(money) for payer, money in payers["payers"].items()}


def send(cemhub, occupant, meter, time, value):
    with Hub(cemhub.data) as hub:
        user = User(occupant.lower(), "occupant", hub.chosen_customer(), occupant=occupant)
        changes = ReadingService(Access(hub, user, "write"))
        return changes.dial(meter, datetime.fromisoformat(time), Decimal(value), "read")


def states(cemhub, occupant):
    with Hub(cemhub.data) as hub:
        user = User("own", "occupant", hub.chosen_customer(), occupant=occupant)
        own = RoundService(Access(hub, user, "write")).own_readings()
    return [(sent.value, sent.state, sent.note) for sent, _ in own]


def test_the_sheet_is_in_walking_order_and_leaves_out_what_is_read_remotely(cemhub):
    cemhub.load(
        places="""
        id,kind,parent,name
        B,building,,
        P10,floor,B,10. NP
        P2,floor,B,2. NP
        X,unit,P10,Byt 1
        Y,unit,P2,Byt 12
        Z,unit,P2,Byt 3
        K,room,Z,Kuchyň
        """,
        meters="""
        id,place,medium,role,device,removed
        A,X,cold_water,,,
        B,Y,cold_water,,,
        C,K,cold_water,,,
        D,Z,hot_water,,,
        MAIN,X,cold_water,main,,
        RADIO,Y,hot_water,,wmbus:11111111,
        SILENT,X,hot_water,,wmbus:22222222,
        GONE,X,gas,,,2024-06-01
        T,K,temperature,,,
        """,
        readings="meter,time,value\nRADIO,2024-12-30,5\nSILENT,2024-10-01,5",
    )
    by_hand = ["MAIN", "D", "C", "B", "A", "SILENT"]
    assert [row["meter"] for row in sheet(cemhub, "2024-12-31")["meters"]] == by_hand
    assert sheet(cemhub, "2024-12-31")["meters"][2]["location"] == "2. NP, Byt 3, Kuchyň"
    assert sheet(cemhub, "2024-12-31", "--all")["total"] == 7
    enter(cemhub, "2024-12-31", SILENT=9)
    enter(cemhub, "2025-01-04", A=9)
    after = sheet(cemhub, "2024-12-31")
    assert (after["read"], [row["meter"] for row in after["meters"]]) == (2, by_hand)


@pytest.mark.parametrize("day", ["2024-12-20", "2024-12-31", "2025-01-01", "2025-01-05"])
def test_a_round_and_a_handover_close_the_years_bill(flats, day):
    assert enter(flats, "2024-06-29", W1=109) == ["saved"]
    flats("handover", "F1", "--on", "2024-07-01", "--value", "W1", "110")
    # Not the handover's reading, although it is of that day.
    assert enter(flats, "2024-07-01", W1=111) == ["saved"]
    assert enter(flats, day, W1=140, W2=260) == ["saved", "saved"]
    assert shares(flats) == {"OLD": 100, "NEW": 300, "TWO": 600}
    assert {status for _, status in record(flats, "W1")} == {"ok"}


def test_an_allocator_read_in_january_gives_the_value_of_the_year_before(flats):
    flats.load(
        places="id,kind,parent\nR1,room,F1\nR2,room,F2",
        meters="id,place,medium,reset\nH1,R1,hca,01-01\nH2,R2,hca,01-01",
        readings="meter,time,value\nH1,2024-01-01,900\nH2,2024-01-01,900",
    )
    flats("handover", "F1", "--on", "2024-07-01", "--value", "H1", "100")
    enter(flats, "2024-12-31", H1=300)
    row = sheet(flats, "2025-01-20")["meters"][-1]
    assert (row["meter"], row["due_date_value"], row["last"]["value"]) == ("H2", True, 0)
    enter(flats, "2025-01-20", H2=700)
    assert shares(flats, key="hca") == {"OLD": 100, "NEW": 200, "TWO": 700}


def test_an_odd_value_stops_all_until_it_is_confirmed(flats):
    assert "W1: That is unusually high" in refused(flats, "2024-12-31", W2=250, W1=13200)
    assert "less than the last" in refused(flats, "2024-12-31", W1="13.2")
    assert "cannot show -1" in refused(flats, "2024-12-31", "--confirm", W1=-1)
    assert "in the future" in refused(flats, "2190-12-31", "--confirm", W1=150)
    assert "No such counter" in refused(flats, "2024-12-31", W9=1)
    assert record(flats, "W2") == [(200, "ok")]
    assert enter(flats, "2024-12-31", "--confirm", W1=13200) == ["saved"]
    assert "would replace 13200" in refused(flats, "2024-12-31", W1=132)
    assert enter(flats, "2024-12-31", "--confirm", W1=132) == ["corrected"]
    flats("compact")
    assert enter(flats, "2024-12-31", W1=132) == ["unchanged"]
    assert record(flats, "W1") == [(100, "ok"), (132, "corrected")]
    assert "more than a later reading" in refused(flats, "2024-09-30", W1=133)
    assert "unusually high" in refused(flats, "2025-11-30", W1=300)
    assert "no use at all" in refused(flats, "2025-11-30", W1=132)


def test_a_confirmed_value_does_not_replace_one_that_its_sender_has_not_seen(flats):
    enter(flats, "2024-12-31", W1=132)
    with Hub(flats.data) as hub:
        rounds = RoundService(Access(hub, User("x", "operator"), "write"))
        for seen, state in (([], "odd"), ([Decimal(132)], "corrected")):
            entry = MeterEntry("W1", Decimal(133), True, seen)
            assert rounds.enter("B", date(2024, 12, 31), [entry], partly=True)[0].state == state


@pytest.mark.parametrize("sealed", [False, True])
def test_a_first_reading_needs_no_reason_and_can_be_undone(flats, sealed):
    at = ("correct", "W1", "--at", "2024-05-01")
    assert "a reason" in flats.refuses(*at, "--value", 105, "--estimated")
    number = flats.json(*at, "--value", 105)["number"]
    if sealed:
        flats("compact")
    assert record(flats, "W1") == [(100, "ok"), (105, "ok")]
    assert "a reason" in flats.refuses(*at, "--value", 106)
    assert "nothing to compare" in flats("dial", "W1", "--at", "2024-05-01", "--value", 1).stderr
    flats("undo", "W1", number, "--reason", "the wrong flat")
    assert [row for row in record(flats, "W1") if row[1] != "void"] == [(100, "ok")]


@pytest.mark.parametrize(
    ("language", "encoding", "value"),
    [("cs", "cp1250", "132,125"), ("cs", "utf-16", "132,125"), ("en", "utf-8", "132.125")],
)
def test_the_sheet_goes_out_and_comes_back(flats, language, encoding, value):
    path, mark = flats.folder / "sheet.csv", ";" if language == "cs" else ","
    flats("round", "sheet", "B", "--on", "2024-12-31", "--out", path, "--language", language)
    blank = path.read_text("utf-8-sig").replace("³", "3")

    def back(text):
        path.write_text(blank.replace(f"{mark}2024-12-31", f"{text}{mark}31.12.2024", 1), encoding)
        return "round", "enter", "B", path, "--on", "2025-03-01"

    assert "is empty" in flats.refuses(*back(""))
    assert "line 2: W1: That is unusually high" in flats.refuses(*back("13200"))
    wrong = "132.125" if language == "cs" else '"132,125"'
    assert "line 2: This can be read in two ways" in flats.refuses(*back(wrong))
    flats(*back(value))
    assert flats.json("readings", "W1")[-1] == {
        "time": "2024-12-31T12:00:00+01:00",
        "value": 132.125,
        "status": "ok",
    }


@pytest.mark.parametrize(
    ("occupant", "time"),
    [("OLD", "2024-06-30 17:00"), ("OLD", "2024-07-01 09:00"), ("NEW", "2024-07-01 15:00")],
)
def test_an_occupants_reading_on_moving_day_divides_the_bill(flats, occupant, time):
    enter(flats, "2024-06-29", W1=109)
    enter(flats, "2024-12-31", W1=140, W2=260)
    send(flats, occupant, "W1", time, 110)
    assert shares(flats)["OLD"] == 90
    flats("dial-readings", "accept", "--all")
    assert shares(flats) == {"OLD": 100, "NEW": 300, "TWO": 600}
    assert states(flats, occupant) == [(110, "accepted", "")]


def test_a_reading_at_a_move_is_not_compared_with_the_other_occupants(flats):
    flats.load(readings="meter,time,value\nW1,2024-06-30 20:00,110\nW1,2024-07-01 10:00,110.2")
    assert send(flats, "OLD", "W1", "2024-07-01 10:00", 110).dial.remote == 110
    assert send(flats, "NEW", "W1", "2024-06-30 20:00", 110).dial.remote == Decimal("110.2")
    with pytest.raises(HubError, match="within your time"):
        send(flats, "OLD", "W1", "2024-07-02 00:00", 110)


def test_occupants_readings_are_decided_together_and_travel_with_an_export(flats):
    def missing():
        return [row["unit"] for row in flats.json("dial-readings", "missing", "--on", "2024-12-31")]

    assert missing() == ["F1", "F2"]
    send(flats, "NEW", "W1", "2024-12-30 10:00", 14)
    send(flats, "NEW", "W1", "2024-12-30 10:05", 140)
    send(flats, "TWO", "W2", "2024-12-31 10:00", 26000)
    assert missing() == []
    flats("dial-readings", "accept", "--all")
    [odd] = flats.json("dial-readings", "list")
    assert "unusually high" in odd["doubt"]
    flats("dial-readings", "reject", odd["number"], "--note", "Only the black digits")
    assert "no reading with the number" in flats.refuses("dial-readings", "accept", odd["number"])
    assert missing() == ["F2"]
    assert states(flats, "NEW") == [(140, "accepted", ""), (14, "replaced", "")]

    flats("export", flats.folder / "all.zip")
    (flats.folder / "other").mkdir()
    other = CommandLine(flats.folder / "other")
    other("import", flats.folder / "all.zip")
    assert states(other, "TWO") == [(26000, "rejected", "Only the black digits")]
    other("undo", "W1", other.json("changes", "W1")[-1]["number"], "--reason", "too soon")
    assert [row["value"] for row in other.json("dial-readings", "list")] == [140]
    assert [row for row in record(other, "W1") if row[1] != "void"] == [(100, "ok")]


def test_a_reading_that_no_bill_would_use_cannot_be_accepted(flats):
    send(flats, "TWO", "W2", "2024-12-31 10:00", 26)
    [result] = flats.json("dial-readings", "accept", "--all", "--confirm")
    assert result["state"] == "refused" and states(flats, "TWO") == [(26, "waiting", "")]


def test_a_reading_does_not_pass_to_the_next_holder_of_an_id(flats):
    send(flats, "TWO", "W2", "2024-12-31 10:00", 260)
    flats.load(occupants="id,unit,name,from,delete\nTWO,F2,Two,2020-01-01,yes")
    flats.load(occupants="id,unit,name,from\nTWO,F2,Another,2020-01-01")
    assert states(flats, "TWO") == []
    assert [row["occupant"] for row in flats.json("dial-readings", "list")] == [""]


def test_rights(as_):
    day, entry = date(2025, 1, 20), [MeterEntry("WATER", Decimal(777511), True)]
    ReadingService(as_("occupant")).dial("WATER", day, Decimal(777510), "asked")
    reader, occupant = RoundService(as_("reader")), RoundService(as_("occupant"))
    [sent] = reader.waiting()
    assert reader.sheet("HOME", day, every_meter=True).rows
    for refused_call in (
        lambda: reader.enter("HOME", day, entry),
        lambda: reader.accept([sent.number]),
        lambda: reader.reject([sent.number]),
        lambda: occupant.sheet("HOME", day),
        lambda: occupant.enter("HOME", day, entry),
        lambda: occupant.unanswered(day),
        occupant.waiting,
    ):
        with pytest.raises(HttpError) as refusal:
            refused_call()
        assert refusal.value.status == 403
    editor = as_("editor")
    elsewhere = User("e", "manager", "acme", buildings=("QQB",), can_edit=True)
    for user in (elsewhere, User("o", "manager", "zzrival", can_edit=True)):
        stranger = RoundService(Access(editor._hub, user, "write"))
        assert (stranger.waiting(), stranger.accept([sent.number])) == ([], {})
    assert reader.waiting() == [sent]
