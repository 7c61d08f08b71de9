"""Who may see, raise and answer objections."""

from datetime import date

from hub.app.printing import to_pdf
from hub.auth.access import Access
from hub.auth.errors import HttpError, forbidden, not_found
from hub.billing.objections import handling
from hub.billing.objections.handling import ObjectionCase
from hub.billing.objections.letters import answer_letter
from hub.billing.runs.lifecycle import list_runs, run_bill
from hub.billing.service import RunService
from hub.model.deliveries import AnswerWay, ObjectionKind
from hub.model.text import Text


class ObjectionService:
    """Objections and requests for documents.

    A manager has those to the runs that they see, and an occupant their own.
    """

    def __init__(self, access: Access) -> None:
        self._access, self._runs = access, RunService(access)
        self._hub, self._occupant = self._runs._hub, access.user.occupant

    def all(self, building: str | None = None, run: int | None = None) -> list[ObjectionCase]:
        """All, one building's or one run's. Oldest first."""
        hub = self._hub
        if building is not None and not self._access._sees(building):
            raise not_found("building")
        with hub.store.snapshot():
            runs = list_runs(hub, building) if run is None else [self._runs._stored(run)]
            stored = hub.store.objections.of(hub.customer, run)
            own = [one for one in stored if self._occupant in (None, one.payer)]
            contested = {one.run for one in own}
            seen = {r.number: r for r in runs if r.number in contested and self._runs._sees(r)}
            return handling.cases(hub, seen, own)

    def find(self, number: int) -> ObjectionCase:
        """One of them."""
        stored = self._hub.store.objections.find(self._hub.customer, number)
        try:
            found = self.all(run=stored.run) if stored else []
        except HttpError:
            found = []
        for case in found:
            if case.objection.number == number:
                return case
        raise not_found("objection")

    def add(
        self,
        run: int,
        payer_id: str,
        text: str,
        kind: ObjectionKind = "objection",
        received: date | None = None,
    ) -> ObjectionCase:
        """Record one, by default as of today. A late one is marked, and not refused.

        An occupant raises their own, and cannot date it.
        """
        access, hub = self._access, self._hub
        self._runs._check_payer(run, payer_id)
        if not self._occupant:
            access._editing()
        elif access._scope != "write" or received:
            raise forbidden(Text("make changes"))
        with hub.transaction():
            number, is_new = handling.add_objection(
                hub, run, payer_id, kind, text, received, access.user.name
            )
            case = self.find(number)
            if is_new and self._occupant:
                handling.tell_provider(hub, case)
        return case

    def answer(
        self,
        number: int,
        text: str,
        way: AnswerWay,
        *,
        day: date | None = None,
        corrected_by: int | None = None,
    ) -> ObjectionCase:
        """End one with an answer. With the run that corrects the statement, it needs no text."""
        with self._hub.transaction():
            case, author = self.find(number), self._access.user.name
            hub = self._access._editing()
            handling.answer_objection(hub, case, text, way, day, corrected_by, author)
            return self.find(number)

    def letter(self, number: int) -> bytes:
        """The answer as a PDF."""
        case, hub = self.find(number), self._hub
        own = case.objection
        if own.answered is None:
            raise HttpError(409, Text("it has not been answered yet"))
        bill = run_bill(hub, case.run.number)
        rows = hub.store.sites.occupants(hub.customer, own.payer).get(own.payer)
        former = hub.store.sites.former_ids.last_runs(hub.customer, [own.payer])
        is_theirs = own.run > former.get(own.payer, 0)
        letter = answer_letter(bill, own, rows[-1] if rows and is_theirs else None)
        return to_pdf(hub, letter, hub.language(bill.language))

    def remove(self, number: int) -> None:
        """Remove one that was recorded by mistake, unless its answer has been mailed."""
        with self._hub.transaction():
            case, hub = self.find(number), self._access._editing()
            if case.objection.answer_way == "mail":
                raise HttpError(409, Text("its answer was mailed, so it stays on record"))
            hub.store.objections.remove(number)
