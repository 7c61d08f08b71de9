"""Mailing an issued run's statements, and how each payer's stands. Nothing here checks rights."""

from collections.abc import Collection
from dataclasses import dataclass, field

from hub.app.data_folder import DataFolder
from hub.app.outbox import check_size, enqueue, mail_is_configured, need_mail, refresh, retry
from hub.billing.delivery.payer_files import payer_statements
from hub.billing.runs.lifecycle import find_run, run_bill
from hub.model.bills import Bill
from hub.model.deliveries import DeliveryRecord
from hub.model.email_addresses import is_address
from hub.model.errors import HubError
from hub.model.notifications import MAIL, STATEMENT, OutboxState, Queued
from hub.model.runs import Run
from hub.model.suggestions import suggestion
from hub.model.text import Text


@dataclass(slots=True)
class Mailed:
    """Payers' ids."""

    queued: list[str] = field(default_factory=list)
    # Their statement waits for that address, or was sent to it.
    already: list[str] = field(default_factory=list)
    no_address: list[str] = field(default_factory=list)
    # The run's files do not tell which is theirs.
    no_statement: list[str] = field(default_factory=list)
    # They have an address, but chose paper.
    on_paper: list[str] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class Recipient:
    """A payer of a run, with the mail of that run's statement."""

    # As it is stored now, which may be malformed.
    email: str | None
    building: str
    # Oldest first.
    mail: tuple[Queued, ...]
    record: DeliveryRecord | None = None
    chose_paper: bool = False
    hub_mails: bool = True
    # As it is stored now, which need not be the one on the statement.
    postal_address: str | None = None

    @property
    def address(self) -> str | None:
        """Their e-mail address, if mail can go to it."""
        return self.email if self.email and is_address(self.email) else None

    def latest(self, state: OutboxState) -> Queued | None:
        """The newest mail in a state to their present address."""
        own = (i for i in reversed(self.mail) if (i.state, i.recipient) == (state, self.address))
        return next(own, None)

    @property
    def needs_paper(self) -> bool:
        """Whether the statement has not reached them, and mail will not bring it."""
        if self.record and self.record.way != "returned":
            return False
        if self.address is None or not self.hub_mails:
            return True
        if self.latest("waiting"):
            return False
        return bool(self.record or self.chose_paper or self.latest("failed"))


def recipients(hub: DataFolder, run: Run) -> dict[str, Recipient]:
    """Each payer as a recipient of mail, by the payer's id."""
    # A billing unit may reach into other buildings.
    site = hub.store.sites.load_around(hub.customer, "place", run.scope.building, *run.scope.places)
    mail: dict[str | None, list[Queued]] = {}
    for item in hub.store.outbox.of_run(hub.chosen_customer() or "", run.number):
        mail.setdefault(item.occupant, []).append(item)
    found, records, mails = {}, hub.store.deliveries.of(run.number), mail_is_configured(hub)
    former = hub.store.sites.former_ids.last_runs(hub.customer, run.scope.payers)
    for payer in run.scope.payers:
        is_known = payer in site.occupants and run.number > former.get(payer, 0)
        row = site.occupants[payer][-1] if is_known else None
        building = site.building_of(row.unit).id if row else run.scope.building
        found[payer] = Recipient(
            row.email if row else None,
            building,
            tuple(mail.get(payer, ())),
            records.get(payer),
            chose_paper=row is not None and row.delivery == "paper",
            hub_mails=mails,
            postal_address=row.address if row else None,
        )
    return found


def mail_statements(
    hub: DataFolder, number: int, payers: Collection[str] | None = None, *, again: bool = False
) -> Mailed:
    """Queue each payer's own statement of an issued run, to the address that they have now."""
    need_mail(hub)
    run = current_run(hub, number)
    check_payers(run, payers or ())
    chosen = [payer for payer in run.scope.payers if payers is None or payer in payers]
    statements, bill = payer_statements(hub, number, chosen), run_bill(hub, number)
    if chosen and not statements:
        raise HubError(
            Text("the run's files do not tell whose each statement is; nothing is mailed")
        )
    subject, body = map(hub.language(bill.language).say, _wording(bill))
    mailed, customer = Mailed(), hub.chosen_customer()
    with hub.transaction():
        for item in hub.store.outbox.of_run(customer or "", current_run(hub, number).number):
            if item.state == "waiting":
                refresh(hub, item)
        known = recipients(hub, run)
        for payer in chosen:
            own = known[payer]
            if own.address is None:
                mailed.no_address.append(payer)
            elif own.chose_paper and payers is None:
                mailed.on_paper.append(payer)
            elif own.latest("waiting") or (own.latest("sent") and not again):
                mailed.already.append(payer)
            elif payer not in statements:
                mailed.no_statement.append(payer)
            else:
                check_size(own.address, body, statements[payer])
                if failed := own.latest("failed"):
                    retry(hub, failed)
                else:
                    item = Queued(
                        *(MAIL, STATEMENT, own.address, subject, customer, own.building),
                        occupant=payer,
                        own_address=True,
                    )
                    copy = max((earlier.number for earlier in own.mail), default=0)
                    enqueue(hub, item, body, statements[payer], str(number), copy=copy)
                mailed.queued.append(payer)
    return mailed


def check_payers(run: Run, payers: Collection[str], name: str = "payers") -> None:
    if unknown := sorted({*payers} - {*run.scope.payers}):
        hint = suggestion(unknown[0], run.scope.payers)
        cause = Text("'{name}' is not a payer{hint}", name=unknown[0], hint=hint)
        raise HubError(cause, field=name)


def issued_run(hub: DataFolder, number: int) -> Run:
    run = find_run(hub, number)
    if run.is_draft:
        raise HubError(Text("run {run} is a draft; issue it first", run=str(number)))
    return run


def current_run(hub: DataFolder, number: int) -> Run:
    """An issued run whose statements hold in full, and so may go out."""
    if (run := issued_run(hub, number)).superseded:
        raise HubError(Text("run {run} is superseded; mail the newer one", run=str(number)))
    if run.outdated:
        raise HubError(
            Text(
                "a later version has replaced a part of run {run}, so its statements no longer"
                " hold; issue the rest as a new version, and deliver that",
                run=str(number),
            )
        )
    return run


def _wording(bill: Bill) -> tuple[Text, Text]:
    """The subject and the body."""
    building, first, last = bill.building_name, bill.period.first, bill.period.last
    subject = Text(
        "Statement of services, {building}, {first} to {last}",
        building=building,
        first=first,
        last=last,
    )
    if bill.version > 1:
        subject = Text("Correction: {subject}", subject=subject)
    body = Text(
        "Hello,\n\nyour statement of services in {building} from {first} to {last} is"
        " attached. It shows the costs, your advances, the balance and how to object.",
        building=building,
        first=first,
        last=last,
    )
    return subject, body
