"""The names of the hub's own terms, as pages show them."""

from hub.model.accounts import Role
from hub.model.display_names import unit_symbol
from hub.model.meters import Status
from hub.model.text import Fact, Text

_MEDIA = {
    "cold_water": Text("Cold water"),
    "hot_water": Text("Hot water"),
    "heat": Text("Heat"),
    "hca": Text("Heat cost allocators"),
    "gas": Text("Gas"),
    "electricity": Text("Electricity"),
    "temperature": Text("Temperature"),
    "humidity": Text("Humidity"),
    "co2": Text("Carbon dioxide"),
    "pressure": Text("Pressure"),
    "flow": Text("Flow"),
    "voltage": Text("Voltage"),
    "current": Text("Electric current"),
    "contact": Text("Contact sensor"),
}
_ROLES = {"operator": Text("Operator"), "manager": Text("Manager"), "occupant": Text("Occupant")}
_STATUSES = {
    Status.ESTIMATED: Text("estimate"),
    Status.CORRECTED: Text("corrected"),
    Status.VOID: Text("void"),
    Status.IMPLAUSIBLE: Text("implausible"),
}


def is_sayable(label: object) -> bool:
    """Whether a plugin's label can be shown. A `Text` may lack one of its facts."""
    try:
        return isinstance(label, Text | str) and bool(str(label))
    except (AttributeError, LookupError, ValueError):
        return False


def medium_name(medium: str) -> Fact:
    return _MEDIA.get(medium, medium)


def unit_name(unit: str) -> Fact:
    return "%" if unit == "%RH" else unit_symbol(unit)


def role_name(role: Role) -> Text:
    return _ROLES[role]


def status_name(status: Status) -> Text | None:
    """An ordinary reading needs no word."""
    return _STATUSES.get(status)


PLACE_KINDS: dict[str, Fact] = {
    "building": Text("Building"),
    "section": Text("Section of a building"),
    "floor": Text("Floor"),
    "unit": Text("Flat or non-residential unit"),
    "room": Text("Room"),
}
UNIT_USE_NAMES: dict[str, Fact] = {
    "flat": Text("Flat"),
    "commercial": Text("Commercial unit"),
    "garage": Text("Garage"),
    "cellar": Text("Cellar"),
    "common": Text("Common part"),
}
OCCUPANT_ROLE_NAMES: dict[str, Fact] = {
    "payer": Text("Payer"),
    "owner": Text("Owner"),
    "resident": Text("Resident"),
}
# Beside a name. A payer is the usual case, and has none.
ROLE_BADGES = {role: name for role, name in OCCUPANT_ROLE_NAMES.items() if role != "payer"}
DELIVERY_NAMES: dict[str, Fact] = {"email": Text("by e-mail"), "paper": Text("on paper")}
FAULT_STATES: dict[str, Fact] = {
    "reported": Text("Fault reported"),
    "refused": Text("Repair refused"),
    "no-access": Text("Closed for lack of access"),
    "repaired": Text("Repaired"),
}
ID_HINT = Text("Files and plans refer to it by this. It cannot be changed later.")
ID_TAKEN = Text("This id is in use already. Choose another.")
DELETED = Text("Deleted.")
