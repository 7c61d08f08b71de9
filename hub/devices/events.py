"""What a live message tells of its device's health: flags, failures, an id that two share."""

from hub.devices.context import Context
from hub.devices.decoding import DeviceFrame
from hub.devices.field_mapping import WRONG_CLOCK
from hub.devices.outcome import Outcome
from hub.model.messages import GOOD_OUTCOMES, DeviceState
from hub.model.periods import DAY

_CLOCK = frozenset([WRONG_CLOCK])
_NO_FAILURE = (*GOOD_OUTCOMES, "no_value")


def watch(
    heard: DeviceFrame,
    state: DeviceState,
    outcome: Outcome,
    maker: str | None,
    context: Context,
    *,
    is_late: bool,
) -> None:
    """Raise events for what has changed, and keep the device's flags in `state`."""
    decoded = outcome.decoded
    # Each with its kind, its data, and the key under which it is raised only once.
    events: list[tuple[str, dict[str, object], str | None]] = []
    if state.manufacturer not in (None, maker):
        makers = sorted(filter(None, (state.manufacturer, maker)))
        events.append(("device.id_shared", {"manufacturers": makers}, "".join(makers)))
    if outcome.name != state.outcome and outcome.name not in _NO_FAILURE:
        day = str(state.last_heard // DAY)
        data: dict[str, object] = {"reason": outcome.name, "cause": outcome.cause}
        events.append(("device.failing", data, outcome.name + day))
    # A back-filled message tells of flags as they were, not as they are.
    is_newest = not is_late and (heard.time is None or heard.time >= state.last_heard)
    if decoded and is_newest and (decoded.flags or state.flags):
        before = set(filter(None, state.flags.split(",")))
        # Only a message with history has its clock judged.
        picked = outcome.picked
        untold = decoded.untold if picked.history or picked.closing else decoded.untold | _CLOCK
        if (after := decoded.flags | (untold & before)) != before:
            change = {"raised": after - before, "cleared": before - after}
            events.append(("device.flags", {k: sorted(v) for k, v in change.items()}, None))
            state.flags = ",".join(sorted(after))
    for kind, data, once in events:
        for customer in {claim.customer for claim in context.claims(heard.device)}:
            context.raise_event(kind, heard.device, data, customer=customer, once=once)


def manufacturer_of(heard: DeviceFrame, state: DeviceState, outcome: Outcome) -> str | None:
    decoded = outcome.decoded
    if decoded and "meter_manufacturer" in decoded.details:
        return str(decoded.details["meter_manufacturer"])
    return (decoded and decoded.manufacturer) or heard.manufacturer or state.manufacturer
