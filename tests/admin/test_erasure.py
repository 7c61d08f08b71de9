import sqlite3
from contextlib import closing
from datetime import date

import pytest

from hub import Hub
from hub.admin import customers, erasure
from hub.billing.runs.lifecycle import run_bill, run_files
from hub.model.accounts import Actor, Use
from hub.model.notifications import MAIL
from hub.store.adapters import sqlite
from tests.servers import eventually
from tests.transactions import Killed, after_each_commit

HERS = ["Zdislava", "zdislava", "Quillov", "Wyrmov", "zq@", "zw@", "login@", "Jasanov", "zquill"]
HERS += ["zformer", "192.0.2.77", "zolder@"]
OTHERS = ["Yttr", "by@mail", "manfred", "Xaverius", "chair@"]


def found(cemhub, words):
    """In the database's files, and in what is stored compressed."""
    stored = cemhub.stored()
    with Hub(cemhub.data, "default") as hub:
        for run in hub.store.runs.of(hub.customer):
            stored += repr(run_bill(hub, run.number)).encode()
            stored += b"".join(run_files(hub, run.number).values())
    return [word for word in words if word.encode() in stored]


def leave_traces(cemhub, hub):
    hub.store.runs.working_plans(hub.customer)["B"] = "# ask zq@mail.example\n"
    cemhub.user("zformer", "occupant", "--occupant", "O1")
    cemhub("user", "remove", "zformer")
    hub.store.audit.add(Actor("zquill", "192.0.2.77"), "default", "login", "zquill")
    hub.store.audit.add_use([Use("zquill", "default", 1)])
    hub.store.accounts.add_failed_login("zquill", "192.0.2.77", 0)
    hub.raise_event(
        "api.limited", "zquill", {"to": ["zq@mail.example"]}, customer="default", once="1"
    )
    hub.store.uploads.put(2, "default", {}, [b"id,name\nO1,Zdislava"])
    for row in (
        "NULL, 'O1', 'zolder@mail.example', ''",
        "1, NULL, 'zolder@mail.example', ''",
        "NULL, NULL, 'zq@mail.example', ''",
        "2, NULL, 'chair@mail.example', 'zquill was limited'",
    ):
        cemhub.sql(
            "INSERT INTO outbox (channel, purpose, customer, subject, queued, due, account,"
            " occupant, recipient, body)"
            f" VALUES ('{MAIL}', 'alarm', 'default', 'News', 0, 0, {row})"
        )
    for row in ("'zquill', NULL", "'W1', 'zquill'"):
        cemhub.sql(
            "INSERT INTO alarm (customer, kind, detail, severity, text, since, opened, waiting,"
            f" subject, acknowledged_by) VALUES ('default', 'k', '', 'warning', '', 0, 0, 0, {row})"
        )


def money(cemhub, plan, *options):
    bill = cemhub.json(
        "--customer", "default", "bill", plan, "--out", cemhub.folder / "b", *options
    )
    return bill["services"], owed(bill)


def owed(bill):
    return {key: (p["cost"], p["advances"], p["balance"]) for key, p in bill["payers"].items()}


def test_an_erased_person_is_gone_from_the_bytes_and_the_sums_stay(cemhub, house):
    before = money(cemhub, house, "--issue")
    # A connection that stays open keeps the write-ahead log, as a running server does.
    with Hub(cemhub.data) as hub:
        leave_traces(cemhub, hub)
        assert found(cemhub, HERS) == HERS
        erased = cemhub.json("erase", "O1")
        assert erased == {"occupants": 1, "users": 1, "runs": [1], "warnings": []}
        assert found(cemhub, HERS + OTHERS) == OTHERS
    assert owed(cemhub.json("runs", "show", 1)) == before[1]
    assert money(cemhub, house) == before
    assert "did you mean" in cemhub.refuses("erase", "O11")
    cemhub("check")


@pytest.mark.once
def test_a_wipe_that_a_reader_held_up_is_finished_later(cemhub, house, monkeypatch):
    monkeypatch.setattr(sqlite, "LOCK_TIMEOUT_SECONDS", 0.05)
    cemhub.load(places="id,kind,name\n007,unit,Byt Bořivoj Yttr")
    with closing(sqlite3.connect(cemhub.data / "hub.db")) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM occupant").fetchall()
        place, copies = cemhub.json("erase", "O2")["warnings"]
        assert "'007'" in place
        assert "cemhub compact" in copies
        reader.rollback()
        monkeypatch.setattr(sqlite.Sqlite, "wipe", lambda *_: pytest.fail("it is rewritten again"))
        cemhub("compact")
        assert found(cemhub, ["by@mail"]) == []


@pytest.mark.full
@pytest.mark.parametrize(("whom", "kill_at"), [("occupant", 1), ("occupant", 4), ("customer", 4)])
def test_an_erasure_that_is_killed_is_finished_by_the_job(cemhub, house, whom, kill_at):
    money(cemhub, house, "--issue")
    with Hub(cemhub.data, "default") as hub:
        leave_traces(cemhub, hub)
        with pytest.raises(Killed), after_each_commit(hub, kill_at=kill_at):
            if whom == "occupant":
                erasure.erase_occupant(hub, "O1", Actor("operator"))
            else:
                erasure.erase_customer(hub)
    assert found(cemhub, HERS)
    cemhub("compact")
    assert found(cemhub, HERS + OTHERS) == (OTHERS if whom == "occupant" else [])
    assert cemhub.sql("SELECT action FROM audit WHERE action LIKE '%.erase'") == [
        (f"{whom}.erase",)
    ]


def test_a_customer_is_warned_and_then_erased(cemhub, house, monkeypatch):
    def on(day, leap=False):
        instant = (date.fromisoformat(day) - date(1970, 1, 1)).days * 86_400
        monkeypatch.setattr(customers, "now", lambda: instant)
        if not leap:
            monkeypatch.setattr(erasure, "today", lambda _believed=None: customers.today())
        cemhub("compact")
        with Hub(cemhub.data) as hub:
            kinds = [event.kind for event in hub.store.streams.last_events("default", 9)]
        return [kind for kind in kinds if kind.startswith("privacy.")]

    before = money(cemhub, house, "--issue")
    with Hub(cemhub.data) as hub:
        leave_traces(cemhub, hub)
    cemhub("customer", "add", "other", "--name", "SVJ Jiná")
    assert "already" in cemhub.refuses("customer", "add", "other")
    places = cemhub.write("p.csv", "id,kind,parent\nB,building,\nF1,unit,B")
    people = cemhub.write("o.csv", "id,unit,name,from\nO1,F1,Stays Here,2020-01-01")
    cemhub("--customer", "other", "import", places, people)
    cemhub.user("stayer", "occupant", "--occupant", "O1", customer="other")
    assert "--yes" in cemhub.refuses("customer", "end", "default", "2004-02-29")
    assert cemhub.json("customer", "end", "default", "2096-02-29")["erase_on"] == "2098-03-01"
    assert on("2098-03-01", leap=True) == on("2098-01-31") == []
    assert on("2098-02-01") == on("2098-02-28") == ["privacy.erasure_due"]
    assert found(cemhub, HERS + OTHERS) == HERS + OTHERS
    assert on("2098-03-01") == on("2098-03-02") == ["privacy.erased"]
    assert found(cemhub, [*HERS, *OTHERS, "Stays Here", "stayer"]) == ["Stays Here", "stayer"]
    assert [bool(row["erased_at"]) for row in cemhub.json("customer", "list")] == [True, False]
    assert money(cemhub, house) == before


def test_the_server_erases_by_the_setting(server, cemhub, house):
    assert cemhub.json("customer", "end", "default", "2001-01-01", "--keep-months", 1200)
    assert cemhub.json("customer", "end", "default", "2002-01-01")["erase_on"].startswith("2102")
    assert cemhub.json("customer", "end", "default", "--never")["erase_on"] is None
    cemhub("customer", "end", "default", customers.months_later(customers.today(), -2))
    server.start("[privacy]\nkeep_months = 1")
    eventually(lambda: cemhub.json("customer", "list")[0]["erased_at"])
    assert cemhub.json("user", "list") == []
