"""Recording objections, their two terms, and answering them. Nothing here checks rights."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date

from hub.app.data_folder import DataFolder
from hub.app.outbox import enqueue, mail_is_configured, need_mail
from hub.billing.delivery.deadlines import Calendar
from hub.billing.delivery.mailing import check_payers, issued_run, recipients
from hub.billing.delivery.records import check_day, object_by
from hub.billing.objections.letters import answer_mail, notice_mail
from hub.billing.runs.lifecycle import list_runs, run_bill
from hub.billing.runs.versions import later_versions
from hub.mail.senders import sender_of
from hub.model.deliveries import AnswerWay, DeliveryRecord, Objection, ObjectionKind
from hub.model.errors import HubError
from hub.model.json import Json
from hub.model.notifications import MAIL, Queued
from hub.model.runs import Run
from hub.model.text import Text

MAX_TEXT_LENGTH = 5000
# Of one payer, to one statement.
MAX_OPEN = 10


@dataclass(frozen=True, slots=True)
class ObjectionCase:
    """An objection with its terms."""

    objection: Objection
    run: Run
    # The payer's last day. None while that term has not begun.
    raise_by: date | None
    answer_by: date | None
    mail_failed: bool
    today: date

    @property
    def is_open(self) -> bool:
        """An answer that could not be mailed has not been given."""
        return self.objection.answered is None or self.mail_failed

    @property
    def is_late(self) -> bool:
        return self.objection.received > (self.raise_by or date.max)

    @property
    def is_overdue(self) -> bool:
        return self.is_open and self.today > (self.answer_by or date.max)

    def as_json(self) -> Json:
        """As `cemhub objections list --json` has it."""
        own = self.objection
        names = "number run payer kind received text answered answer answer_way corrected_by"
        return {name: getattr(own, name) for name in names.split()} | {
            "building": self.run.scope.building,
            "state": "open" if self.is_open else "corrected" if own.corrected_by else "answered",
            "raise_by": self.raise_by,
            "late": self.is_late,
            "answer_by": self.answer_by,
            "overdue": self.is_overdue,
            "mail_failed": self.mail_failed,
        }


def cases(
    hub: DataFolder, runs: Mapping[int, Run], objections: Iterable[Objection]
) -> list[ObjectionCase]:
    """Those that are about the runs. Pass all of a payer's, as one may extend another's term."""
    calendar, failed = Calendar(hub), hub.store.objections.with_failed_mail(hub.customer)
    objections = [one for one in objections if one.run in runs]
    records: dict[int, dict[str, DeliveryRecord]] = {
        number: hub.store.deliveries.of(number) for number in {one.run for one in objections}
    }
    of_payer: dict[tuple[int, str], list[Objection]] = {}
    for one in objections:
        given = replace(one, answered=None) if one.number in failed else one
        of_payer.setdefault((one.run, one.payer), []).append(given)

    def case(one: Objection) -> ObjectionCase:
        run, record = runs[one.run], records[one.run].get(one.payer)
        deadlines = calendar.of(run.scope.building, run.scope.period)
        if one.kind == "documents":
            raise_by = deadlines.raise_by(one.kind, deadlines.delivered(record))
        else:
            raise_by = object_by(deadlines, record, of_payer[one.run, one.payer])
        answer_by = deadlines.answer_by(one.kind, one.received)
        return ObjectionCase(one, run, raise_by, answer_by, one.number in failed, deadlines.today)

    return list(map(case, objections))


def add_objection(
    hub: DataFolder,
    number: int,
    payer: str,
    kind: ObjectionKind,
    text: str,
    received: date | None,
    author: str,
) -> tuple[int, bool]:
    """Returns its number, and whether it is new: one that is open already is not added again."""
    text, store = _checked(text, "text"), hub.store.objections
    with hub.transaction():
        run = issued_run(hub, number)
        check_payers(run, [payer], "payer")
        received = received or Calendar(hub).of(run.scope.building, run.scope.period).today
        check_day(hub, run, received, "received")
        own = [o for o in store.of(hub.customer, number) if o.payer == payer and not o.answered]
        if same := [one for one in own if (one.kind, one.text) == (kind, text)]:
            return same[0].number, False
        if len(own) >= MAX_OPEN:
            raise HubError(
                Text("{count} objections to this statement are open already", count=len(own))
            )
        return store.add(hub.customer, Objection(number, payer, kind, received, text, author)), True


def tell_provider(hub: DataFolder, case: ObjectionCase) -> None:
    """Mail the building's reply address, since the term for the answer has begun."""
    building = case.run.scope.building
    if (address := sender_of(hub, building).reply_to) and mail_is_configured(hub):
        subject, body = notice_mail(hub, run_bill(hub, case.run.number), case.objection)
        item = Queued(MAIL, "objection", address, subject, hub.chosen_customer(), building)
        enqueue(hub, item, body)


def corrections_of(hub: DataFolder, run: Run) -> list[Run]:
    """The issued runs that may end an objection to a run."""
    return later_versions(list_runs(hub, run.scope.building), run)


def answer_objection(
    hub: DataFolder,
    case: ObjectionCase,
    text: str,
    way: AnswerWay,
    day: date | None,
    corrected_by: int | None,
    author: str,
) -> None:
    """Call it within the transaction in which the case was read."""
    own, run = case.objection, case.run
    if not case.is_open:
        raise HubError(Text("it was already answered on {day}", day=own.answered or ""))
    text = _checked(text, "answer") if text.strip() or not corrected_by else ""
    if corrected_by and corrected_by not in (one.number for one in corrections_of(hub, run)):
        cause = Text(
            "run {other} is no issued correction of run {run}",
            other=str(corrected_by),
            run=str(run.number),
        )
        raise HubError(cause, field="corrected_by")
    if way == "mail" and day not in (None, case.today):
        raise HubError(Text("a mailed answer bears today's date"), field="day")
    check_day(hub, run, day := day or case.today, "day")
    if day < own.received:
        raise HubError(Text("it was received only on {day}", day=own.received), field="day")
    own = replace(own, answered=day, answer=text, answered_by=author, answer_way=way)
    own = replace(own, corrected_by=corrected_by, mail=None)
    hub.store.objections.update(_mailed(hub, run, own) if way == "mail" else own)


def _mailed(hub: DataFolder, run: Run, own: Objection) -> Objection:
    need_mail(hub)
    recipient = recipients(hub, run)[own.payer]
    if recipient.address is None:
        raise HubError(Text("the payer has no valid e-mail address; answer on paper"), field="way")
    subject, body = answer_mail(hub, run_bill(hub, run.number), own)
    item = Queued(
        *(MAIL, "answer", recipient.address, subject, hub.chosen_customer(), recipient.building),
        occupant=own.payer,
        own_address=True,
    )
    enqueue(hub, item, body)
    return replace(own, mail=hub.store.outbox.newest_number())


def _checked(text: str, field: str) -> str:
    text = text.replace("\r\n", "\n").strip()
    if not text or len(text) > MAX_TEXT_LENGTH:
        raise HubError(Text("write 1 to {count:,} characters", count=MAX_TEXT_LENGTH), field=field)
    if any(letter < " " and letter not in "\n\t" for letter in text):
        raise HubError(Text("the text has control characters"), field=field)
    return text
