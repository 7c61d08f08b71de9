import tomllib
from datetime import date

from hub import Period
from hub.billing.plan_start import PlanStart
from tests.auth.refusals import refusal
from tests.billing.estate import YEAR, Desk, plan

STANDS = ("state", "next_step", "deadline", "deadline_for", "overdue")
NEXT_YEAR = Period(date(2025, 1, 1), date(2025, 12, 31))


def test_a_house_goes_through_the_season(cemhub, desk, today):
    def stands():
        return desk.houses(*STANDS)["B"]

    assert stands() == ["readings", "read", "2025-04-30", "delivery", False]
    cemhub.load(readings="meter,time,value\nWB,2024-12-28,5")
    assert desk.houses("state", "next_step", "meters_read")["B"] == ["invoices", "plan", 1]
    assert desk.take("start") == ["skipped", "refused"]
    assert desk.take("start", like="A") == ["skipped", "done"]
    assert desk.take("draft") == ["skipped", "refused"] and "lift, cleaning" in desk.told["B"]
    assert stands()[1] == "costs"
    desk.working("B").keep(plan("B"))
    assert stands()[1] == "draft"
    assert [desk.take("draft", "B") for _ in "12"] == [["done"], ["skipped"]]
    today("2025-05-01")
    assert stands() == ["draft", "issue", "2025-04-30", "delivery", True]
    assert [desk.take("issue", "B") for _ in "12"] == [["done"], ["skipped"]]
    # Going through the steps again makes no second version.
    assert [desk.take(step, "B") for step in ("start", "draft", "issue")] == [["skipped"]] * 3
    assert stands()[:2] == ["issued", "deliver"]
    handed = {"way": "hand", "day": date(2025, 4, 28)}
    assert [desk.take("record", "B", **handed) for _ in "12"] == [["done"], ["skipped"]]
    assert stands() == ["delivered", None, "2025-05-28", "objections", False]
    desk.objections.add(desk.runs.all("B")[0].number, "bob", "Too much")
    today("2025-06-01")
    assert stands() == ["delivered", "answer", "2025-05-31", "answer", True]
    desk.objections.answer(1, "It is right", "paper")
    assert stands() == ["delivered", None, "2025-08-28", "settlement", False]
    today("2025-08-29")
    assert stands() == ["delivered", None, None, None, False]


def test_a_grave_finding_or_a_stale_draft_stops_only_its_own_house(cemhub, desk):
    partial = desk.runs.draft(plan(lift=10)).run.number
    desk.runs.draft(plan("B"))
    cemhub.load(places="id,kind,parent,area\nB2,unit,B,10")
    assert desk.take("issue") == ["refused", "refused"] and "Grave" in desk.told["A"]
    desk.runs.confirm(partial, {"partly-replaced": "Only the lift was wrong"})
    assert desk.take("draft") == ["skipped", "done"]
    assert desk.take("issue") == ["done", "done"]


def test_a_correction_in_progress_is_not_drafted_with_the_others(desk):
    desk.working("A").keep(plan(head="corrects = 1"))
    assert desk.take("draft", "A") == ["skipped"]
    assert desk.houses("state", "next_step")["A"] == ["issued", "draft"]


def test_what_there_is_no_time_for_is_left(desk):
    assert desk.take("mail", seconds=0) == ["done", "left"]
    assert desk.take("mail") == ["skipped", "skipped"]
    assert desk.take("print") == ["done", "skipped"]
    assert desk.told["A"] == "On paper: 2. Mail that is still being sent, and may fail: 2."
    assert "may not" in refusal(Desk(desk.hub, can_edit=False).take, "mail")
    assert "no such building" in refusal(Desk(desk.hub, buildings=("B",)).take, "mail", "A")


def test_each_house_keeps_its_own_period_and_its_work_in_progress(desk):
    shifted = plan("B").replace("2024-01-01", "2023-07-01").replace("2024-12-31", "2024-06-30")
    desk.issue(shifted)
    assert desk.houses("to", "deadline", period=NEXT_YEAR) == {
        "A": ["2025-12-31", "2026-04-30"],
        "B": ["2025-06-30", "2025-10-30"],
    }
    desk.working("A").keep(plan(lift=5))
    assert desk.take("start", period=NEXT_YEAR) == ["refused", "done"]
    assert desk.working("A").text == plan(lift=5)
    assert tomllib.loads(desk.working("B").text)["from"] == date(2024, 7, 1)


def test_houses_that_are_billed_together_take_each_step_once(desk):
    desk.runs.draft(plan(head='places = ["A", "B"]', roof=90))
    assert desk.houses("state", "billed_with")["B"] == ["draft", "A"]
    assert desk.take("start", "B", like="A") == ["skipped"]
    assert desk.take("issue") == ["done", "skipped"]


OF_A = """
building = "A"
places = ["A"]
language = "cs"
provider = { name = "SVJ Lípová", account = "19-2000145399/0800", refund = "cash" }
[[service]]
id = "heating"
cost = 1
rule = "cz-combined-heat"
key = "hca"
heating = { uem_class = "A", refused = ["A1"], unfitted = ["A2"], pinning = "released" }
[[service]]
id = "roof"
split = [{ percent = 100, key = "fixed", shares = { A1 = 1 }, exclude = ["A3"] }]
[[service]]
id = "light"
rule = "tariff"
key = "electricity"
tariff = "d02"
low = ["*-NT"]
[[service]]
id = "other"
rule = "not-installed"
meter = "WA"
fee = 3
"""


def test_another_houses_plan_comes_without_what_is_that_houses(desk):
    notes = PlanStart("A", OF_A).apply(desk.access, "B", YEAR)
    assert tomllib.loads(desk.working("B").text) == {
        **{"building": "B", "from": YEAR.first, "to": YEAR.last, "language": "cs"},
        "provider": {"refund": "cash"},
        "service": [
            {
                "id": "heating",
                "rule": "cz-combined-heat",
                "key": "hca",
                "heating": {"pinning": "released"},
            },
            {"id": "roof", "split": [{"percent": 100, "key": "fixed"}]},
            {"id": "light", "rule": "tariff", "key": "electricity", "tariff": "d02"},
            {"id": "other", "rule": "not-installed", "fee": 3},
        ],
    }
    for label in ("Costs", "Service provider", "Fixed shares", "Uem class", "low rate", "meter"):
        assert label in str(notes[0])


def test_of_the_statements_settings_only_those_for_any_house_come_along(desk):
    head = """
        message = "The assembly meets on 15 May."
        sale = "last_owner"
        sale_by_unit = { A1 = "split" }
        contribution = [{ id = "fund", name = "Fond oprav" }]
        new_advances = { propose = true, change_percent = 8, reason = "Heat", round_to = 50 }
        """
    notes = PlanStart("A", plan(head=head)).apply(desk.access, "B", YEAR)
    started = tomllib.loads(desk.working("B").text)
    assert {
        key: started[key] for key in started.keys() - {"building", "from", "to", "service"}
    } == {
        "sale": "last_owner",
        "contribution": [{"id": "fund", "name": "Fond oprav"}],
        "new_advances": {"propose": True, "round_to": 50},
    }
    assert list(map(str, notes)) == [
        "Left out, as they are the other building's: Costs, Message from the manager, Sales of"
        " single units, Expected change of costs, Reason for the new advances.",
        "Also taken over: Contributions, New advances, After a sale.",
    ]


def test_a_service_with_no_cost_takes_its_invoices_and_a_typed_cost_stays(cemhub, desk):
    desk.working("B").keep(plan("B", lift=1, cleaning=400).replace("cost = 1\n", ""))
    invoices = ["B,lift,X,1,2023-01-01,2023-12-31,7", "B,cleaning,X,2,2024-01-01,2024-12-31,9"]
    heading = "building,service,supplier,number,from,to,amount"
    cemhub.load(invoices="\n".join([heading, *invoices]))
    assert desk.take("draft", "B") == ["refused"]
    invoices = ["B,lift,X,3,2024-01-01,2024-12-31,50", "B,roof,X,4,2024-01-01,2024-12-31,8"]
    cemhub.load(invoices="\n".join([heading, *invoices]))
    assert desk.take("draft", "B") == ["done"] and "not in the plan: roof" in desk.told["B"]
    assert desk.runs.all("B")[0].total == 450


def advances_of_b(cemhub, first, last):
    [bob] = cemhub.json("advances", "list", "B", "--from", first, "--to", last)
    return bob["prescribed"], bob["paid"]


def test_paying_as_prescribed_fills_no_month_of_a_house_with_payments(cemhub, desk):
    assert desk.take("pay") == ["skipped", "refused"]
    cemhub("advances", "set", "B", "bob=100", "--from", "2024-01-01", "--to", "2025-12-31")
    assert [desk.take("pay", "B") for _ in "12"] == [["done"], ["skipped"]]
    assert advances_of_b(cemhub, "2024-01-01", "2024-12-31") == ("1200.00", "1200.00")
    cemhub.load(advances="occupant,date,amount\nbob,2025-01-10,100")
    assert desk.take("pay", "B", period=NEXT_YEAR) == ["skipped"]
    assert desk.told["B"].endswith("less than prescribed: 1.")
    assert advances_of_b(cemhub, "2025-01-01", "2025-12-31") == ("1200.00", "100.00")
    assert desk.take("pay", "B", period=Period(date(2150, 1, 1), date(2150, 12, 31))) == ["refused"]
    assert "still to come" in desk.told["B"]


def test_proposed_advances_are_adopted_once_and_a_late_delivery_is_told(cemhub, desk):
    desk.issue(plan("B", "new_advances = { propose = true }"))
    assert desk.take("adopt") == ["skipped", "done"] and "do not yet: 1" in desk.told["B"]
    # A twelfth of 2,000 and of 400, each rounded up to ten.
    assert advances_of_b(cemhub, "2025-04-01", "2025-04-30") == ("210.00", "0.00")
    assert desk.take("adopt", "B") == ["skipped"]


def test_the_commands(cemhub, desk):
    days = ("--from", "2024-01-01", "--to", "2024-12-31")
    cemhub("season", "print", *days, "--out", cemhub.folder / "paper.pdf")
    assert (cemhub.folder / "paper.pdf").read_bytes().startswith(b"%PDF")
    cemhub("season", "record", *days, "--way", "post", "--day", "2025-04-16")
    cemhub("delivery", "record", "1", "--way", "hand", "--day", "2025-04-16", "--payer", "eva")
    cemhub("delivery", "forget", "1", "ota")
    assert [row["way"] for row in cemhub.json("delivery", "show", "1")] == [
        "hand",
        "post",
        None,
        None,
    ]
    cemhub("objections", "add", "1", "eva", "Too much")
    assert cemhub.json("season", "show", *days)[0]["open_objections"] == 1
    assert cemhub.json("objections", "answer", "1", "No", "--way", "paper")["state"] == "answered"
    cemhub("mail", "sender", "A", "--reply-to", "a@example.org")
    assert cemhub.json("mail", "sender", "A", "--name", "SVJ")["reply_to"] == "a@example.org"
