"""The names of terms that several of the manager's pages show."""

from hub.model.text import Fact, Text

PLACE_KINDS: dict[str, Fact] = {
    "building": Text("Building"),
    "section": Text("Section of a building"),
    "floor": Text("Floor"),
    "unit": Text("Flat"),
    "room": Text("Room"),
}
FAULT_STATES: dict[str, Fact] = {
    "reported": Text("Fault reported"),
    "refused": Text("Repair refused"),
    "no-access": Text("Closed for lack of access"),
    "repaired": Text("Repaired"),
}
ID_HINT = Text("Files and plans refer to it by this. It cannot be changed later.")
ID_TAKEN = Text("This id is in use already. Choose another.")
DELETED = Text("Deleted.")
