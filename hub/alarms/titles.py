"""What each kind of alarm is called."""

from hub.app.plugin_discovery import installed_plugins
from hub.model.alarms import Alarm
from hub.model.text import Text

_TITLES = {
    "silent": Text("Silent meter"),
    "no_reading": Text("Heard, but no reading"),
    "closing_conflict": Text("Two closing values"),
    "gateway": Text("Silent gateway"),
    "gateway_clock": Text("A gateway's clock is wrong"),
    "order_lost": Text("Messages out of order"),
    "transport": Text("Connection down"),
    "zero": Text("Zero consumption"),
    "leak": Text("Water leak"),
    "burst": Text("Burst or very high use"),
    "suspicious": Text("Suspicious use"),
    "impossible": Text("Impossible readings"),
    "balance": Text("Shift in the water balance"),
    "outdoor_backup": Text("Backup outdoor sensor in use"),
    "threshold": Text("Sensor beyond its limit"),
    "contact": Text("Contact tripped"),
    "flag": Text("A meter reports trouble"),
    "verification": Text("Verification running out"),
    "battery": Text("Battery running out"),
    "warranty": Text("Warranty running out"),
    "unchecked": Text("Checks cannot run"),
    "damaged": Text("Damaged readings"),
    "api_limited": Text("API calls limited"),
}


def alarm_title(alarm: Alarm) -> Text:
    """The hub's own, or else that of an installed plugin."""
    title = _TITLES.get(alarm.kind) or installed_plugins().alarm_titles.get(alarm.kind)
    return title or Text("Alarm: {kind}", kind=alarm.kind)
