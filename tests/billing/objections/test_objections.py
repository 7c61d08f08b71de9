import io
from datetime import date

import pytest
from pypdf import PdfReader

from hub import Hub, HubError
from hub.billing.delivery.deadlines import Calendar
from hub.model.periods import Period
from tests.auth.refusals import refusal
from tests.billing.estate import Desk, plan
from tests.command_line import CommandLine
from tests.mailbox import send_all, text_of

MARCH_5 = date(2025, 3, 5)


def terms(desk, *names):
    return [[str(case.as_json()[name]) for name in names] for case in desk.objections.all()]


def test_both_terms(desk, today):
    desk.season.record(1, ["eva", "jan"], "hand", MARCH_5)
    desk.objections.add(1, "eva", "Too much", received=date(2025, 4, 4))
    desk.objections.add(1, "jan", "Too much", received=date(2025, 4, 5))
    desk.objections.add(1, "ota", "Nothing came")
    today("2025-05-05")
    assert terms(desk, "raise_by", "late", "answer_by", "overdue") == [
        ["2025-04-04", "False", "2025-05-04", "True"],
        ["2025-04-04", "True", "2025-05-05", "False"],
        ["None", "False", "2025-05-22", "False"],
    ]
    assert desk.houses("open_objections")["A"] == [3]


def test_documents_asked_for_in_time_start_the_term_anew(desk):
    desk.season.record(1, ["eva", "jan"], "hand", MARCH_5)
    for payer, asked in (("eva", date(2025, 4, 4)), ("jan", date(2025, 4, 7))):
        number = desk.objections.add(1, payer, "Invoices", "documents", asked).objection.number
        desk.objections.answer(number, "Enclosed", "paper", day=date(2025, 4, 14))
    assert desk.delivered(1, "object_by") == {"eva": ["2025-05-14"], "jan": ["2025-04-04"]}


def test_until_2022_documents_are_due_five_months_after_the_period(desk):
    old = Calendar(desk.hub).of("A", Period(date(2022, 1, 1), date(2022, 12, 31)))
    assert old.raise_by("documents", date(2023, 2, 1)) == date(2023, 5, 31)
    assert old.answer_by("documents", date(2023, 5, 20)) == date(2023, 5, 31)
    assert old.answer_by("objection", date(2023, 5, 20)) == date(2023, 6, 19)


def test_an_occupants_objection_is_announced_and_answered_by_mail(desk, mailbox):
    desk.season.set_sender("A", "SVJ Lípová", "milan@example.org")
    eva = Desk(desk.hub, "occupant", occupant="eva")
    # A second click adds nothing.
    assert [eva.objections.add(1, "eva", "Výtah nejezdí").objection.number for _ in "12"] == [1, 1]
    mailbox.start().refusals["eva@example.org"] = "550 full"
    assert not desk.objections.answer(1, "Jezdí.", "mail").is_open
    assert "already answered" in refusal(desk.objections.answer, 1, "Again", "mail")
    send_all(desk.hub)
    [notice] = mailbox.to("milan")
    assert "/manage/objection?number=1" in text_of(notice)
    assert terms(desk, "state", "mail_failed") == [["open", "True"]]
    assert desk.houses("open_objections")["A"] == [1]
    mailbox.refusals.clear()
    desk.objections.answer(1, "Jezdí.", "mail")
    send_all(desk.hub)
    [answer] = mailbox.to("eva")
    assert answer["Reply-To"] == "milan@example.org"
    assert "Jezdí." in text_of(answer) and "> Výtah nejezdí" in text_of(answer)
    assert terms(eva, "state") == [["answered"]]
    assert "stays on record" in refusal(desk.objections.remove, 1)


def test_a_correction_ends_it(cemhub, desk):
    desk.objections.add(1, "jan", "#panic() too much")
    other, draft = desk.issue(plan("B")), desk.runs.draft(plan(lift=1, cleaning=1)).run.number
    for wrong in (1, other, draft):
        with pytest.raises(HubError, match="no issued correction"):
            desk.objections.answer(1, "", "paper", corrected_by=wrong)
    assert "write 1 to" in refusal(desk.objections.answer, 1, " ", "paper")
    assert "answer on paper" in refusal(desk.objections.answer, 1, "No", "mail")
    desk.runs.issue(draft)
    desk.objections.answer(1, "", "paper", corrected_by=draft)
    assert terms(desk, "state", "corrected_by") == [["corrected", str(draft)]]
    cemhub.configure("")
    cemhub("objections", "letter", "1", "--out", cemhub.folder / "letter.pdf")
    text = (
        PdfReader(io.BytesIO((cemhub.folder / "letter.pdf").read_bytes())).pages[0].extract_text()
    )
    assert "Jan Velký" in text and "Dlouhá 1" in text and "#panic() too much" in text


def test_rights(desk):
    desk.objections.add(1, "jan", "Too much")
    eva, jan = (Desk(desk.hub, "occupant", occupant=name) for name in ("eva", "jan"))
    reader, other = Desk(desk.hub, can_edit=False), Desk(desk.hub, buildings=("B",))
    assert [len(user.objections.all()) for user in (eva, other, jan, reader)] == [0, 0, 1, 1]
    for user in (eva, other):
        assert refusal(user.objections.letter, 1) == "there is no such objection"
    for user in (eva, other, reader, Desk(desk.hub, "occupant", "read", occupant="jan")):
        with pytest.raises(HubError, match=r"may not|no such"):
            user.objections.add(1, "jan", "More")
    assert "may not" in refusal(jan.objections.add, 1, "jan", "Early", "objection", MARCH_5)
    for user in (jan, reader):
        assert "may not" in refusal(user.objections.answer, 1, "Fine", "paper")
        assert "may not" in refusal(user.objections.remove, 1)


@pytest.mark.full
def test_an_export_carries_them_and_an_erasure_empties_them(cemhub, desk, tmp_path):
    desk.runs.discard(desk.runs.draft(plan("B")).run.number)
    desk.season.record(1, None, "hand", MARCH_5)
    desk.objections.add(1, "jan", "My number is 777 000 111")
    desk.objections.add(1, "eva", "Jan Velký pays less")
    desk.objections.answer(1, "Sorry", "paper", corrected_by=desk.issue(plan(lift=1, cleaning=1)))
    cemhub("export", tmp_path / "export")
    assert "777 000 111" in (tmp_path / "export/runs/objections.csv").read_text()
    (tmp_path / "other").mkdir()
    other = CommandLine(tmp_path / "other")
    other("import", tmp_path / "export")
    with Hub(other.data) as hub:
        assert terms(Desk(hub), "answer", "corrected_by") == [["Sorry", "2"], ["None", "None"]]
        assert Desk(hub).delivered(1, "delivered") == desk.delivered(1, "delivered")
    cemhub("erase", "jan", "--yes")
    kept = str(terms(desk, "text", "answer"))
    assert "pays less" in kept and not any(word in kept for word in ("777", "Velký", "Sorry"))
    assert terms(desk, "state") == [["corrected"], ["open"]]
