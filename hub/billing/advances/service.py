"""Who may see and change a whole house's advances."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal

from hub.auth.access import Access
from hub.auth.errors import HttpError, forbidden
from hub.billing.advances.house import HouseAdvances, PayerAdvances, Rows
from hub.billing.advances.lump_sums import runs_beside
from hub.billing.advances.planned import planned_items
from hub.billing.service import RunService
from hub.model.bills import Bill
from hub.model.periods import ONE_DAY, Period
from hub.model.places import LUMP_SUM, AdvanceKind
from hub.model.runs import in_force
from hub.model.text import Text, TranslatableString
from hub.sites.importing.report import Imported
from hub.sites.rows import site_rows
from hub.sites.service import SiteService


class AdvanceService:
    """A house's advances, for whole months. It is for staff.

    A change can be repeated without harm. With `dry_run` the work is taken back.
    """

    def __init__(self, access: Access) -> None:
        if access.user.role == "occupant":
            raise forbidden(Text("see other payers' figures"))
        self._access = access

    def house(self, building: str, months: Period) -> HouseAdvances:
        view = self._access.building(building)
        planned = planned_items(self._access._hub.for_customer(self._access.customer_id), building)
        return HouseAdvances(view._source.site, building, months, view._all_advances, planned)

    def by_payer(self, building: str, months: Period) -> list[PayerAdvances]:
        """What each payer was prescribed and has paid, contributions included."""
        return list(self.house(building, months).payers.values())

    def set_monthly(
        self,
        building: str,
        months: Period,
        amounts: Mapping[str, Mapping[str, Decimal]],
        kind: AdvanceKind = "prescribed",
        *,
        dry_run: bool = False,
    ) -> Imported:
        """Set monthly amounts, by payer and service, each cut to the payer's stay.

        The service "" is one sum for all. An amount of 0 removes those advances. A contribution
        of the house's plan or latest runs holds for all of an owner's days.
        """
        return self._change(
            building, months, lambda house: house.set_monthly(amounts, kind), dry_run
        )

    def pay_as_prescribed(
        self,
        building: str,
        months: Period,
        exceptions: Mapping[str, Decimal] | None = None,
        *,
        dry_run: bool = False,
    ) -> Imported:
        """Record the prescription as paid, in the months that have no payment yet.

        `exceptions` has what some payers paid in all, which replaces their payments.
        """
        own = exceptions or {}
        return self._change(building, months, lambda house: house.pay_as_prescribed(own), dry_run)

    def adopt(self, run: int, last: date | None = None, *, dry_run: bool = False) -> Imported:
        """Prescribe what an issued run proposes, for twelve months or until `last`."""
        return self._save(lambda: self.adoption(run, last), dry_run)

    def proposal(self, number: int) -> tuple[Bill, Period]:
        """An issued run's bill, and the twelve months from the start of its new advances."""
        billed = RunService(self._access).show(number)
        if billed.run.state != "issued" or not (first := billed.bill.new_advances_from):
            cause = Text("run {run} is not in force, or proposes no advances", run=str(number))
            raise HttpError(409, cause)
        return billed.bill, Period(first, first.replace(year=first.year + 1) - ONE_DAY)

    def adoption(self, number: int, last: date | None) -> Rows:
        """The rows that `adopt` saves. They replace a prescription of one sum too."""
        bill, year = self.proposal(number)
        months, runs = Period(year.first, last or year.last), RunService(self._access)
        standing = in_force(runs.all(bill.building))
        services = {item.service for item, run in standing.items() if run.number == number}
        hub = self._access._hub.for_customer(self._access.customer_id)
        is_partial = len(services) < len(bill.services) or runs_beside(hub, runs.find(number).scope)
        rows: Rows = []
        for building in sorted({payer.building or bill.building for payer in bill.payers}):
            house, amounts = self.house(building, months), {}
            for payer in (payer for payer in bill.payers if payer.new_advances):
                if not ((own := house.payers.get(payer.id)) and own.days):
                    continue
                if is_partial and own.of("prescribed", [LUMP_SUM]):
                    cause = Text(
                        "'{id}' is prescribed one sum, and this run bills only some of its"
                        " services; change it by hand",
                        id=payer.id,
                    )
                    raise HttpError(409, cause)
                proposed = {key: one for key, one in payer.new_advances.items() if key in services}
                amounts[payer.id] = {LUMP_SUM: Decimal(0), **proposed}
            rows += house.set_monthly(amounts, "prescribed")
        return rows

    def _change(
        self, building: str, months: Period, change: Callable[[HouseAdvances], Rows], dry_run: bool
    ) -> Imported:
        warnings: list[Text] = []

        def rows() -> Rows:
            changed = change(house := self.house(building, months))
            warnings.extend(house.warnings)
            return changed

        saved = self._save(rows, dry_run)
        return replace(saved, warnings=[*map(TranslatableString, warnings), *saved.warnings])

    def _save(self, rows: Callable[[], Rows], dry_run: bool) -> Imported:
        hub = self._access._editing()
        # The rows rest on what is stored, so nobody may write between reading and saving.
        with hub.store.transaction():
            self._access._building_views.clear()
            changes = site_rows({"advances": rows()})
            return SiteService(self._access).save_generated(changes, dry_run=dry_run)
