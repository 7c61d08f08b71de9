"""Who may see the season, take its steps, and record deliveries."""

import time
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from datetime import date
from functools import partial

from hub.auth.access import Access
from hub.auth.errors import forbidden, not_found
from hub.billing.delivery import records
from hub.billing.delivery.mailing import issued_run
from hub.billing.delivery.print_file import print_file
from hub.billing.delivery.records import PayerDelivery
from hub.billing.season import steps
from hub.billing.season.overview import HouseSeason, houses_in, season_of
from hub.billing.season.steps import Report, SeasonStep, StepOutcome
from hub.billing.service import RunService, installed_rules
from hub.mail.senders import Sender, sender_of, set_sender
from hub.model.deliveries import DeliveryWay
from hub.model.errors import HubError, InputError
from hub.model.periods import Period
from hub.model.text import Text
from hub.store.database import StoreError

# After this time no further building is begun, so that a request ends before a proxy's timeout.
STEP_SECONDS = 20

_PLAIN_STEPS = {
    "pay": steps.pay,
    "adopt": steps.adopt,
    "draft": steps.draft,
    "issue": steps.issue,
    "mail": steps.mail,
    "print": steps.count_paper,
}


class SeasonService:
    """All buildings' billing of a period, and the delivery of statements."""

    def __init__(self, access: Access) -> None:
        self._access, self._runs = access, RunService(access)
        self._hub = self._runs._hub

    def houses(self, period: Period) -> list[HouseSeason]:
        """Each of a manager's buildings, with its billing period that ends within `period`."""
        hub, names = self._hub, self._names(None)
        with hub.store.snapshot():
            return season_of(hub, period, names, self._runs._sees, installed_rules(hub))

    def take(
        self,
        step: SeasonStep,
        period: Period,
        buildings: Sequence[str] | None = None,
        *,
        like: str | None = None,
        way: DeliveryWay = "post",
        day: date | None = None,
        seconds: float | None = STEP_SECONDS,
    ) -> list[StepOutcome]:
        """Take a step for some buildings, or all. One that is refused does not stop the others.

        Those that are not begun within `seconds` are "left". Repeating a step does no harm.
        "start" takes the plan of the building `like` where one has none of its own, and "record"
        notes that the statements on paper went by `way` on `day`. "print" only counts those.
        """
        access, began = self._access, time.monotonic()
        access._editing()
        work: Callable[[Access, HouseSeason], Report]
        if step == "start":
            self._names([like] if like else [])
            work = partial(steps.start, like=like)
        elif step != "record":
            work = _PLAIN_STEPS[step]
        elif day is None:
            raise HubError(Text("Fill this in."), field="day")
        else:
            work = partial(steps.record, way=way, day=day)
        outcomes: list[StepOutcome] = []
        for house in self._houses(period, buildings):
            if outcomes and seconds is not None and time.monotonic() - began >= seconds:
                outcomes.append(StepOutcome(house.building, "left"))
            else:
                outcomes.append(self._outcome(work, period, house))
        return outcomes

    def _outcome(
        self, work: Callable[[Access, HouseSeason], Report], period: Period, house: HouseSeason
    ) -> StepOutcome:
        key = house.building
        if house.billed_with and all(run.scope.building != key for run in house.runs):
            told = Text("It is billed with {building}.", building=house.billed_with)
            return StepOutcome(key, "skipped", (told,))
        # Somebody else may have gone on with it since this call began.
        house = houses_in(self._hub, period, {key: house.name}, self._runs.all(key), key)[key]
        try:
            done, messages = work(self._access, house)
        except StoreError:
            raise
        except InputError as error:
            return StepOutcome(key, "refused", tuple(one.text for one in error.problems[:3]))
        except HubError as error:
            return StepOutcome(key, "refused", (error.text,))
        return StepOutcome(key, "done" if done else "skipped", tuple(messages))

    def print_file(
        self, period: Period, buildings: Sequence[str] | None = None, *, duplex: bool = True
    ) -> bytes:
        """One PDF of the statements that wait for paper. With `duplex` each starts a sheet."""
        houses = self._houses(period, buildings)
        runs = (run.number for house in houses for run in steps.to_deliver(self._access, house))
        return print_file(self._hub, list(dict.fromkeys(runs)), duplex=duplex)

    def print_run(self, run: int, *, duplex: bool = True) -> bytes:
        """The same for one run."""
        return print_file(self._hub, [self._runs._whole(run)], duplex=duplex)

    def deliveries(self, run: int) -> list[PayerDelivery]:
        """When each payer got their statement. An occupant gets only their own."""
        self._runs._stored(run)
        found = records.deliveries(self._hub, issued_run(self._hub, run))
        return [one for one in found.values() if self._access.user.occupant in (None, one.payer)]

    def record(
        self, run: int, payers: Collection[str] | None, way: DeliveryWay, day: date
    ) -> list[str]:
        """Record a delivery or a return. Without `payers`, for those who waited for paper."""
        self._runs._whole(run)
        hub, author = self._access._editing(), self._access.user.name
        return records.record_delivery(hub, run, payers, way, day, author)

    def forget(self, run: int, payers: Collection[str]) -> None:
        """Take back what was recorded by hand."""
        self._runs._whole(run)
        records.forget_delivery(self._access._editing(), run, payers)

    def sender(self, building: str) -> Sender:
        """The name and the reply address that were set for mail to a building's occupants."""
        self._names([building])
        return sender_of(self._hub, building)

    def set_sender(
        self, building: str, name: str | None, reply_to: str | None, *, for_others: bool = False
    ) -> None:
        """With `for_others`, the user's buildings that have no reply address get this one too."""
        self._names([building])
        hub = self._access._editing()
        with hub.transaction():
            set_sender(hub, building, Sender(name, reply_to))
            for other in self._access.buildings() if for_others and reply_to else ():
                if not (stored := sender_of(hub, other)).reply_to:
                    set_sender(hub, other, replace(stored, reply_to=reply_to))

    def _houses(self, period: Period, buildings: Sequence[str] | None) -> list[HouseSeason]:
        names = self._names(buildings)
        return list(houses_in(self._hub, period, names, self._runs.all()).values())

    def _names(self, buildings: Sequence[str] | None) -> dict[str, str]:
        if self._access.user.role == "occupant":
            raise forbidden()
        names = self._access._building_names()
        if not names.keys() >= set(buildings or ()):
            raise not_found("building")
        return {key: names[key] for key in (sorted(names) if buildings is None else buildings)}
