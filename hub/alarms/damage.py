"""The operator's alarm for a meter with damaged readings, and the daily scrub that finds them."""

from collections.abc import Iterable, Iterator

from hub.alarms import lifecycle
from hub.app.data_folder import DataFolder
from hub.model.alarms import Alarm
from hub.model.messages import now
from hub.model.periods import DAY
from hub.model.text import Text
from hub.store.store import Store

KIND = "damaged"
# A failing disk must not bury all other alarms. `cemhub check` names the rest.
MAX_ALARMS = 100
SCRUB_METERS = 64


def report_damage(store: Store, time: int) -> None:
    """Raise an alarm for each meter whose damage this process has met since it was last asked."""
    _judge(store, store.readings.blocks.take_noticed(), time)


def review_damage(store: Store, time: int) -> None:
    """As `report_damage`, and close the alarms of meters that are whole again."""
    alarmed = {int(alarm.detail) for alarm in store.alarms.unclosed_of(KIND) if _is_own(alarm)}
    _judge(store, alarmed | store.readings.blocks.take_noticed(), time)


def scrub(hub: DataFolder) -> Iterator[None]:
    """Verify every block once a day, so that damage is found while a backup is still sound."""
    store, state = hub.store, hub.state("core.alarms")
    if state.get("scrubbed") == (today := now() // DAY):
        return
    meters = store.readings.blocks.meters()
    for start in range(0, len(meters), SCRUB_METERS):
        group = meters[start : start + SCRUB_METERS]
        _judge(store, [meter for meter in group if store.readings.blocks.damaged(meter)], now())
        yield
    state["scrubbed"] = today


def _is_own(alarm: Alarm) -> bool:
    """A plugin may use the kind too."""
    return alarm.customer is None and alarm.detail.isdecimal()


def _judge(store: Store, meters: Iterable[int], time: int) -> None:
    for number in sorted(meters):
        unclosed = {one.detail: one for one in store.alarms.unclosed_of(KIND) if _is_own(one)}
        known, found = unclosed.get(str(number)), _alarm(store, number, time)
        if found and (known or len(unclosed) < MAX_ALARMS):
            if known is None or lifecycle.brought_up_to_date(known, found) != known:
                with store.transaction():
                    lifecycle.keep_open(store, found, time)
        elif known and not found:
            with store.transaction():
                lifecycle.let_close(store, known, time, at_once=True)


def _alarm(store: Store, number: int, time: int) -> Alarm | None:
    # A place's series is worked out again by itself.
    identity = store.sites.identify("meter", number)
    if identity is None or not (months := store.readings.blocks.damaged(number)):
        return None
    customer, meter_id = identity
    text = Text(
        "The readings of meter {meter} of customer {customer} for {months} are damaged. A bill that"
        " needs them stops. Run `cemhub check`, check the disk, and restore a backup from before"
        " the damage.",
        meter=meter_id,
        customer=customer,
        months=", ".join(month.name for month in months),
    )
    return Alarm(KIND, meter_id, text, time, "critical", str(number))
