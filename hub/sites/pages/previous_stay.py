"""What a corrected or deleted move-in does to the stay that it ended."""

from collections.abc import Mapping
from typing import Any

from hub.auth.building_view import BuildingView
from hub.model.periods import ONE_DAY
from hub.model.places import Occupant
from hub.model.text import Text, joined
from hub.sites.rows import cells_of
from hub.sites.stays import end_without, stays_ended_by
from hub.web.ui.fields import Field, Group

FOLLOWS = "follows"

Rows = list[dict[str, Any]]


class PreviousStay:
    """The stays that end on the eve of `move_in`. None is for a form that corrects nothing.

    Such an end may also be the stay's own, which is not stored, so the form has a box for it.
    """

    def __init__(self, view: BuildingView, move_in: Occupant | None) -> None:
        self._occupants, self._move_in = view.occupants, move_in
        self._stays = stays_ended_by(view.occupants, move_in) if move_in else []

    def groups(self) -> list[Group]:
        if not self._stays:
            return []
        label = Text(
            "The end of the previous stay ({names}) follows this move-in",
            names=", ".join(row.name for row in self._stays),
        )
        hint = Text(
            "It ends on the day before, and goes on if you delete this row."
            " Untick it if that stay really ended on {day}.",
            day=self._stays[0].last_day or "",
        )
        return [Group(None, [Field(FOLLOWS, label, "flag", hint=hint)])]

    def after_deletion(self, values: Mapping[str, Any]) -> Rows:
        if not (self._move_in and values.get(FOLLOWS)):
            return []
        return [
            {
                **cells_of(row),
                "to": end_without(self._occupants, row, self._move_in),
                "delete": False,
            }
            for row in self._stays
        ]

    def after_correction(self, values: Mapping[str, Any]) -> Rows:
        if not ((old := self._move_in) and values.get(FOLLOWS)):
            return []
        if (values["unit"], values.get("role") or old.role) != (old.unit, old.role):
            return self.after_deletion(values)
        if values["from"] == old.first_day:
            return []
        return [{**cells_of(row), "to": values["from"] - ONE_DAY} for row in self._stays]


def with_new_ends(done: Text, rows: Rows) -> Text:
    """The word on what was done, and then on each stay that followed."""
    ends = [
        Text("The stay of {name} now ends on {day}.", name=row["name"], day=row["to"])
        if row["to"]
        else Text("The stay of {name} now has no end.", name=row["name"])
        for row in rows
    ]
    return joined([done, *ends], " ") if ends else done
