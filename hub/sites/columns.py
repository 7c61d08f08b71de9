"""The site tables' columns, as refusals name them."""

from hub.model.field_names import FieldName
from hub.model.text import Fact, Text

# For a page that shows a refusal and has no field for the column.
COLUMN_LABELS: dict[str, Fact] = {
    "address": Text("Postal address"),
    "area": Text("Floor area"),
    "battery_until": Text("Battery until"),
    "chargeable_area": Text("Chargeable area"),
    "coef_individual": Text("Individual coefficient"),
    "coef_position": Text("Coefficient for position"),
    "coef_use": Text("Coefficient for use"),
    "construction": Text("Construction"),
    "delete": Text("Delete"),
    "device": Text("Device address"),
    "email": Text("E-mail"),
    "external_id": Text("Variable symbol"),
    "factor": Text("Conversion factor"),
    "field": Text("Message field"),
    "final": Text("Final reading"),
    "from": Text("From"),
    "heating_meter": Text("Heating meter"),
    "height": Text("Height"),
    "initial": Text("First reading"),
    "installed": Text("Installed"),
    "key": Text("Encryption key"),
    "kind": Text("Kind"),
    "medium": Text("Medium"),
    "model": Text("Model"),
    "name": Text("Name"),
    "numbers": Text("Custom allocation keys"),
    "offset": Text("Offset"),
    "outdoor": Text("Outdoor sensor"),
    "outdoor_backup": Text("Backup outdoor sensor"),
    "parent": Text("Part of"),
    "persons": Text("Persons"),
    "place": Text("Place"),
    "plausible_max": Text("Plausible maximum"),
    "plausible_min": Text("Plausible minimum"),
    "pulse_start": Text("Reading at zero pulses"),
    "pulse_weight": Text("Pulse weight"),
    "removed": Text("Removed"),
    "reset": Text("Annual reset date"),
    "role": Text("Role"),
    "rollover": Text("Rolls over at"),
    "seal": Text("Seal numbers"),
    "serial": Text("Serial number"),
    "timezone": Text("Time zone"),
    "to": Text("To"),
    "unit": Text("Unit"),
    "unmeasured": Text("For rooms with no thermometer"),
    "valid_from": Text("Valid from"),
    "verified": Text("Year of verification"),
    "verified_until": Text("Verified until"),
    "warranty_until": Text("Warranty until"),
}


def column(name: str) -> FieldName:
    return FieldName(name, name)
