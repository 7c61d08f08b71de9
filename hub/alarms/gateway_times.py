"""Alarms for gateways whose messages cannot be dated: a wrong clock, or lost order."""

from hub.model.alarms import Alarm
from hub.model.messages import Event
from hub.model.periods import DAY, HOUR
from hub.model.text import Text

# Misdated readings stay misdated, so somebody must get the time to see them.
ORDER_LOST_DAYS = 14


def alarm_of(event: Event) -> Alarm | None:
    """The alarm for an event of a wrong clock or of lost order.

    Both events come once a UTC day while the trouble lasts.
    """
    gateway, day = event.subject, event.time // DAY
    if event.kind == "gateway.clock_wrong":
        text = Text(
            "The clock of gateway {gateway} is {error}, so the hub dates its messages itself. Set"
            " the clock or its `timezone`, and check the readings from when the fault began.",
            gateway=gateway,
            error=_error(event.data["seconds"]),
        )
        return Alarm("gateway_clock", gateway, text, event.time, closes=(day + 2) * DAY)
    if event.kind == "gateway.order_lost":
        text = Text(
            "Messages from gateway {gateway} came out of order and carry no time, so readings of"
            " meter {meter}, and perhaps of others, are misdated. Check them, and have the gateway"
            " send each message with its time.",
            gateway=gateway,
            meter=event.data["meter"],
        )
        return Alarm("order_lost", gateway, text, event.time, closes=(day + ORDER_LOST_DAYS) * DAY)
    return None


def _error(seconds: int) -> Text:
    if abs(seconds) >= 2 * DAY:
        amount = Text("{days} d", days=round(abs(seconds) / DAY))
    else:
        hours, minutes = divmod(round(abs(seconds) / 60), HOUR // 60)
        amount = Text("{hours} h {minutes} min", hours=hours, minutes=minutes)
    if seconds > 0:
        return Text("fast by {amount}", amount=amount)
    return Text("slow by {amount}", amount=amount)
