"""The names of the hub's own terms, as pages show them."""

from hub.model.accounts import Role
from hub.model.meters import Status
from hub.model.names import unit_symbol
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


def medium_name(medium: str) -> Fact:
    return _MEDIA.get(medium, medium)


def unit_name(unit: str) -> Fact:
    return "%" if unit == "%RH" else unit_symbol(unit)


def role_name(role: Role) -> Text:
    return _ROLES[role]


def status_name(status: Status) -> Text | None:
    """An ordinary reading needs no word."""
    return _STATUSES.get(status)
