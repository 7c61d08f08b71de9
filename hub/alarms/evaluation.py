"""Evaluating a hub's alarms."""

from collections.abc import Iterator
from dataclasses import replace

from hub.alarms import device_checks, events, lifecycle, silence
from hub.alarms.building import Building
from hub.alarms.consumption_checks import DailyUse, check_bursts, read_ahead_daily
from hub.alarms.damage import review_damage
from hub.alarms.expiry import check_expiry
from hub.alarms.plausibility_checks import check_bounds
from hub.alarms.thresholds import Limits
from hub.alarms.verdicts import Verdicts
from hub.app.config import AlarmSettings
from hub.app.data_folder import DataFolder
from hub.metering.settings import MeteringSettings
from hub.model.alarms import Alarm
from hub.model.errors import HubError
from hub.model.messages import now
from hub.model.text import Text, worded
from hub.store.database import StoreError
from hub.store.store import Store


def evaluate(hub: DataFolder, time: int | None = None, *, thorough: bool = False) -> Iterator[None]:
    """One round, for all customers, in short steps."""
    time, settings = time or now(), hub.config.settings
    catch_up(hub, time)
    deaf_until = hub.state("core.alarms").get("deaf_until", 0)
    yield from AlarmEvaluation(
        hub.store,
        settings.alarms,
        settings.metering,
        time,
        thorough=thorough,
        deaf_until=deaf_until,
    ).run()


def catch_up(hub: DataFolder, time: int | None = None) -> None:
    """Follow the new events, and open and close what is due. With no news it only reads."""
    while events.follow_events(hub.store, time or now()):
        pass
    lifecycle.settle(hub.store, time or now())


class AlarmEvaluation:
    """One pass of the alarm checks.

    With `thorough` it also repeats the daily checks. Silence counts from `deaf_until` on.
    """

    def __init__(
        self,
        store: Store,
        settings: AlarmSettings,
        metering: MeteringSettings,
        now: int,
        *,
        thorough: bool = False,
        deaf_until: int = 0,
    ) -> None:
        self._store, self._settings, self._metering, self._now = store, settings, metering, now
        self._thorough, self._deaf_until = thorough, deaf_until

    def run(self) -> Iterator[None]:
        """Yield after each building. It holds the write lock only to record changes."""
        store = self._store
        gateways = store.alarms.gateways()
        for customer, number in store.sites.customers().items():
            limits = Limits(store.alarms.thresholds(number), store.alarms.outdoor_sensors(number))
            late: list[silence.OverdueMeter] = []
            heard = dict(gateways)
            for name in store.sites.buildings(number):
                verdicts = Verdicts.on(store.alarms.unclosed_in(customer, name))
                try:
                    with store.snapshot():
                        building = Building(store, customer, name, self._now)
                        building.is_daily |= self._thorough
                        self._check(building, verdicts, limits)
                        late += silence.late_meters(building, verdicts)
                except StoreError:
                    raise
                except HubError as error:
                    verdicts.find(self._unchecked(customer, name, error))
                    verdicts.record(store, self._now)
                    continue
                heard |= silence.last_file(building)
                verdicts.record(store, self._now)
                building.remember()
                yield
            silence.Silence(store, customer, self._now, self._deaf_until).check(late, heard)
        review_damage(store, self._now)
        lifecycle.settle(store, self._now)

    def _check(self, building: Building, verdicts: Verdicts, limits: Limits) -> None:
        verdicts.clear("unchecked", building.id)
        for alarm in verdicts.known.values():
            if alarm.meter and alarm.meter not in building.meters:
                verdicts.clear(*alarm.key, for_good=True)
        if building.is_daily:
            read_ahead_daily(building, self._settings)
        check_bursts(building, verdicts)
        device_checks.check_limits(building, verdicts, limits)
        check_bounds(building, verdicts, self._metering, thorough=self._thorough)
        device_checks.check_flags(building, verdicts)
        device_checks.check_closings(building, verdicts)
        device_checks.check_outdoor(building, verdicts, float(self._metering.outdoor_max_age_hours))
        if building.is_daily:
            DailyUse(building, verdicts, self._settings).check()
        check_expiry(building, verdicts, self._settings.notice_days)

    def _unchecked(self, customer: str, building: str, error: HubError) -> Alarm:
        """One building's damaged readings must not leave the others unwatched."""
        # Where the database is, is not for a customer's eyes.
        cause = str(error).removeprefix(f"{self._store.name}: ")
        text = Text("This building cannot be checked: {cause}", cause=worded(cause))
        alarm = Alarm("unchecked", building, text, self._now)
        return replace(alarm, customer=customer, building=building)
