import io
from datetime import date

import pytest
from pypdf import PdfReader

from hub import HubError
from hub.store.migrations import MIGRATIONS, statements
from tests.auth.refusals import refusal
from tests.billing.estate import YEAR, Desk, instant, plan
from tests.mailbox import send_all

TERMS = ("way", "delivered", "object_by", "due")
APRIL_16 = date(2025, 4, 16)


def printed(desk, **options):
    reader = PdfReader(io.BytesIO(desk.season.print_file(YEAR, **options)))
    starts = [reader.get_destination_page_number(entry) for entry in reader.outline]
    texts = [reader.pages[start].extract_text() for start in starts]
    names = ("Eva Malá", "Jan Velký", "Ota Starý", "Iva Nová")
    return [name for text in texts for name in names if name in text], starts


def test_mail_is_delivered_when_it_is_sent_and_the_rest_go_on_paper(desk, mailbox):
    mailbox.start().refusals["iva@example.org"] = "550 no such user"
    mailed = desk.runs.mail(1)
    assert (mailed.queued, mailed.no_address, mailed.on_paper) == (["eva", "iva"], ["jan"], ["ota"])
    assert desk.delivered(1) == {}
    # It is past midnight in Prague.
    send_all(desk.hub, instant("2025-03-04", 23))
    assert desk.delivered(1, *TERMS) == {"eva": ["mail", "2025-03-05", "2025-04-04", "2025-07-05"]}
    assert mailbox.to("eva")[0]["From"].addresses[0].display_name == "Lípová 5"
    names, starts = printed(desk)
    assert names == ["Jan Velký", "Ota Starý", "Iva Nová"]
    assert not any(start % 2 for start in starts)
    # A batch that was posted before her mail failed did not have Iva's statement.
    assert desk.season.record(1, None, "hand", date(2025, 3, 4)) == ["jan", "ota"]
    assert printed(desk)[0] == ["Iva Nová"]
    # Neither a second copy nor the outbox's pruning moves the day.
    desk.runs.mail(1, ["eva"], again=True)
    send_all(desk.hub, instant("2025-04-01"))
    desk.hub.store.outbox.prune(2**40)
    assert desk.delivered(1, "delivered")["eva"] == ["2025-03-05"]


def test_a_letter_arrives_on_the_third_working_day_and_may_come_back(desk):
    assert desk.season.record(1, None, "post", APRIL_16) == ["jan", "ota"]
    # Good Friday and Easter Monday lie between.
    assert desk.delivered(1, *TERMS)["jan"] == ["post", "2025-04-23", "2025-05-23", "2025-08-23"]
    assert desk.season.record(1, None, "post", APRIL_16) == []
    desk.season.record(1, ["jan"], "returned", date(2025, 4, 20))
    assert desk.delivered(1, *TERMS)["jan"] == ["returned", None, None, None]
    assert printed(desk)[0] == ["Jan Velký"]
    assert desk.season.record(1, None, "post", APRIL_16) == []
    # The 30th day is 1 May.
    desk.season.record(1, ["jan"], "hand", date(2025, 4, 1))
    assert desk.delivered(1, "object_by")["jan"] == ["2025-05-02"]
    assert "nobody is waiting" in refusal(desk.season.print_file, YEAR)
    desk.season.forget(1, ["jan"])
    assert list(desk.delivered(1)) == ["ota"]


def test_impossible_deliveries_are_refused(desk):
    record = desk.season.record
    assert "has not come yet" in refusal(record, 1, ["jan"], "hand", date(2025, 4, 23))
    assert "issued only on" in refusal(record, 1, ["jan"], "hand", date(2025, 3, 2))
    assert "not a payer" in refusal(record, 1, ["jan", "bob"], "hand", APRIL_16)
    assert "is a draft" in refusal(
        record, desk.runs.draft(plan("B")).run.number, None, "hand", APRIL_16
    )
    assert desk.delivered(1) == {}


def test_a_correction_needs_its_own_delivery_and_stops_the_run_that_it_partly_replaces(
    desk, mailbox
):
    desk.runs.mail(1)
    desk.season.record(1, ["jan"], "hand", APRIL_16)
    second = desk.issue(plan(head="due = 2025-06-30", lift=1000).replace("03-03", "03-10"))
    assert desk.delivered(second) == {}
    for refused in (desk.runs.mail, desk.season.print_run):
        assert "replaced a part of run 1" in refusal(refused, 1)
    mailbox.start()
    send_all(desk.hub)
    assert mailbox.messages == []
    desk.season.record(second, ["eva", "jan", "ota", "iva"], "hand", APRIL_16)
    assert desk.delivered(second, "due")["eva"] == ["2025-06-30"]
    assert desk.houses("state", "next_step")["A"] == ["issued", "correct"]


def test_rights(desk):
    desk.season.record(1, None, "hand", APRIL_16)
    jan = Desk(desk.hub, "occupant", occupant="jan")
    assert list(jan.delivered(1)) == ["jan"]
    reader, other = Desk(desk.hub, can_edit=False), Desk(desk.hub, buildings=("B",))
    for user in (jan, reader, other):
        with pytest.raises(HubError, match=r"may not|no such"):
            user.season.record(1, ["jan"], "returned", APRIL_16)
        with pytest.raises(HubError, match=r"may not|no such"):
            user.season.set_sender("A", "Name", None)
    for user in (jan, other):
        with pytest.raises(HubError, match=r"may not|no such"):
            user.season.print_run(1)
    assert list(other.houses()) == ["B"]
    assert "may not" in refusal(jan.houses)


def test_mail_sent_before_deliveries_were_kept_counts(desk, mailbox):
    mailbox.start()
    desk.runs.mail(1)
    send_all(desk.hub, instant("2025-03-05"))
    before, database = desk.delivered(1, *TERMS), desk.hub.store._database
    [step] = [step for step in MIGRATIONS if step.stem.endswith("_deliveries")]
    database.execute("DELETE FROM delivery")
    database.execute(statements(step)[-1])
    assert desk.delivered(1, *TERMS) == before and len(before) == 2
