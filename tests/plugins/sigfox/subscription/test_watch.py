from datetime import UTC, datetime

import pytest

from hub import Hub
from hub.alarms.evaluation import catch_up
from hub_plugins.sigfox.frames import DAY, HOUR, Frame
from hub_plugins.sigfox.maintenance import forget_old
from hub_plugins.sigfox.subscription.ledger import Ledger
from hub_plugins.sigfox.subscription.watch import warn_of_days

ORDERS = """
    [[plugins.sigfox]]
    secret = "s3cret"
    [[plugins.sigfox.order]]
    name = "cellar"
    level = "basic"
    devices = ["A1"]
    home = ["CZ"]
    [[plugins.sigfox.order]]
    name = "the rest"
    level = "plus"
"""


@pytest.fixture
def hub(cemhub):
    cemhub.configure(ORDERS)
    with Hub(cemhub.data) as hub:
        yield hub


def send_three_a_day(hub, days, country="CZ", wait=5):
    start = int(datetime(2025, 1, 1, tzinfo=UTC).timestamp())
    with hub.transaction():
        for day in days:
            for hour in range(3):
                time = start + day * DAY + hour * HOUR
                frame = Frame("a1", time, b"", 3 * day + hour, country=country)
                Ledger(hub.state).enter(frame, time + wait)


def watch(hub, *day):
    """The events that it raises."""
    before = max((event.number for event in hub.store.streams.events_after(0, 100)), default=0)
    list(warn_of_days(hub, datetime(*day, tzinfo=UTC)))
    events = hub.store.streams.events_after(before, 100)
    return [(event.kind, event.data) for event in events if event.kind.startswith("sigfox.")]


def alarms(hub, *day):
    """What is open on a day, in Czech."""
    catch_up(hub, int(datetime(*day, tzinfo=UTC).timestamp()))
    return sorted(hub.language("cs").say(a.text) for a in hub.store.alarms.unclosed_of("sigfox"))


def test_it_warns_well_before_the_31st_day_and_once(hub, cemhub):
    send_three_a_day(hub, range(14))
    assert watch(hub, 2025, 1, 15) == []
    send_three_a_day(hub, [14])
    [(kind, data)] = watch(hub, 2025, 1, 16)
    assert (kind, data["left"], data["moves_to"]) == ("sigfox.over_use_warning", 15, "plus")
    send_three_a_day(hub, [15], country="AT")
    assert watch(hub, 2025, 1, 17) == []
    [alarm] = alarms(hub, 2025, 1, 17)
    assert alarm.startswith("Objednávka Sigfox cellar byla letos 15 dní nad limitem zpráv.")
    assert alarms(hub, 2025, 2, 16) == []
    send_three_a_day(hub, range(16, 30), country="AT")
    kinds = [kind for kind, _ in watch(hub, 2025, 1, 31)]
    assert kinds == ["sigfox.over_use_warning", "sigfox.roaming_warning"]
    send_three_a_day(hub, [30])
    [(kind, data)] = watch(hub, 2025, 2, 1)
    assert (kind, data["exceeded_on"]) == ("sigfox.over_use_exceeded", "2025-01-31")

    cellar, rest = cemhub.json("sigfox", "subscription", "--year", 2025)
    assert (cellar["frames"], cellar["roaming"]["days"], cellar["over_use"]["days"]) == (93, 15, 31)
    assert (rest["devices"], rest["frames"], rest["roaming"]) == (2, 0, None)
    text = cemhub("sigfox", "subscription", "--year", 2025, "--by", "day").stdout
    for part in ("moved to plus on 2025-01-31", "would move it to global", "over, roaming"):
        assert part in text


def test_a_broken_promise_is_told_while_credit_can_be_claimed(hub):
    send_three_a_day(hub, [360], wait=90)
    assert watch(hub, 2025, 12, 31) == watch(hub, 2026, 1, 31) == []
    [(kind, data)] = watch(hub, 2026, 1, 30)
    assert (kind, data["delivery_percent"], data["claim_by"]) == ("sigfox.credit", 0, "2026-01-30")
    [alarm] = alarms(hub, 2026, 1, 30)
    assert "O kompenzaci je třeba požádat do 30." in alarm
    assert alarms(hub, 2026, 2, 1) == []


def test_all_is_forgotten_after_the_year_that_follows(hub):
    def kept():
        return [len(hub.state(f"sigfox.{part}")) for part in ("devices", "counts", "frames")]

    send_three_a_day(hub, range(2))
    list(forget_old(hub, datetime(2026, 12, 31, tzinfo=UTC)))
    assert kept() == [1, 1, 2]
    list(forget_old(hub, datetime(2027, 1, 1, tzinfo=UTC)))
    assert kept() == [0, 0, 0]


def test_warning_and_forgetting_are_jobs_of_the_server(hub):
    assert {warn_of_days, forget_old} <= {job.run for job in hub.plugins.collect("register_jobs")}


def test_with_no_order_the_command_says_what_to_add(cemhub):
    assert "[[plugins.sigfox.order]]" in cemhub.refuses("sigfox", "subscription")
