"""A page's form, made from a settings model."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import AbstractContextManager
from typing import Any, Generic, TypeVar
from zoneinfo import ZoneInfo

from hub.auth.building_view import BuildingView
from hub.model.places import DEFAULT_TIMEZONE
from hub.model.settings import Settings
from hub.model.text import Fact, Text
from hub.web.ui import buildings
from hub.web.ui.editor import require_editing
from hub.web.ui.fields import fields_of
from hub.web.ui.form_marks import BUILDINGS, FLATS, PAYERS
from hub.web.ui.forms import Form
from hub.web.ui.model_fields import Choices, ModelFields
from hub.web.ui.page import Page
from hub.web.ui.tables import in_order

S = TypeVar("S", bound=Settings)

_SENT = "filtered"


class ModelForm(Generic[S]):
    """A form with a field for each setting of a model, which `FormField` marks describe.

    `stored` is what it starts with, as TOML would hold it. Its page needs `form=True`. Staff who
    may only read are not shown it, and cannot send it. With `query` it is a filter instead: anyone
    sends it, in the address. Choices of flats and payers are those of `building`, or else of all
    that the user sees. `removal` is the label of a second button, which asks before it deletes.
    """

    def __init__(
        self,
        page: Page,
        model: type[S],
        stored: Mapping[str, Any] | None = None,
        *,
        submit: Text | None = None,
        removal: Text | None = None,
        building: str | None = None,
        query: bool = False,
    ) -> None:
        self.submit, self.removal, self.is_filter = submit, removal, query
        is_staff = page.user.role != "occupant"
        self.is_shown = query or not is_staff or page.access.may_edit
        if page.posted and not self.is_shown:
            require_editing(page)

        def views() -> Iterable[BuildingView]:
            return [page.access.building(building)] if building else page.access.building_views()

        def choices(source: Any) -> Choices:
            if source == BUILDINGS and not building:
                return page.access._building_names()
            return site_choices(source, views)

        self._fields = ModelFields(model, stored or {}, choices, reserved_names(page))
        self.groups = self._fields.groups
        self.every_field = list(fields_of(self.groups))
        initial, asked = self._fields.initial, page.call.query
        # A filter that was sent has no parameter for an unticked box, which must stay unticked.
        self.form = Form(page, {} if query and _SENT in asked else initial, query=query)
        self.carried_on = {name: asked[name] for name in asked if name not in initial} | {_SENT: 1}
        # Whether the button `removal` was pressed.
        self.removed: bool = bool(removal and page.posted and page.call.form.get("delete"))
        zone = ZoneInfo(DEFAULT_TIMEZONE)
        values = {field.name: field.read(self.form, zone) for field in self.every_field}
        # What was sent, as TOML would hold it, with all of `stored` that has no field.
        self.data: dict[str, Any] = self._fields.data(self.form, values)
        # Also beside fields that do not parse, so that all mistakes are told at once.
        is_read = self.form.sent and not self.removed
        self._value = self._fields.validate(self.form, model, self.data) if is_read else None

    @property
    def value(self) -> S | None:
        """The model, once the form has been sent with no mistake. Otherwise None."""
        return self._value if self.form.valid else None

    @property
    def has_mistakes(self) -> bool:
        return self.form.has_mistakes

    def refusals(self) -> AbstractContextManager[None]:
        """A HubError raised within it becomes a mistake of the form, at the field that it names."""
        return self._fields.refusals(self.form)


def reserved_names(page: Page) -> set[str]:
    """The names that a form's guards and buttons have."""
    return {*page.form_guards, "confirm", "delete", _SENT}


def site_choices(source: Any, views: Callable[[], Iterable[BuildingView]]) -> Choices:
    """The `choices` of a `FormField` that come from the buildings. With several, each names its."""
    listing = source if callable(source) else _LISTINGS[source]
    found = [(_name_of(view), listing(view)) for view in views()]
    is_plain = len(found) == 1 or source == BUILDINGS
    return {
        key: label if is_plain else Text("{one}, {other}", one=building, other=label)
        for building, own in found
        for key, label in own.items()
    }


def _name_of(view: BuildingView) -> str:
    """An occupant does not see the building's row."""
    return buildings.name_of(view, view.building) if view.is_whole else view.building


def _flats(view: BuildingView) -> Mapping[str, str]:
    if view.is_whole:
        return dict(buildings.place_options(view, "unit"))
    own = (buildings.place_now(view, place_id) for place_id in sorted(view.places, key=in_order))
    return {place.id: place.label for place in own if place.kind == "unit"}


def _payers(view: BuildingView) -> Mapping[str, str]:
    """By flat, and within one by the day on which they came."""
    latest = sorted((rows[-1] for rows in view.occupants.values()), key=lambda row: row.first_day)
    latest = [row for row in latest if row.role != "resident"]
    flats = _flats(view).items()
    return {
        row.id: f"{name}, {row.name}" for flat, name in flats for row in latest if row.unit == flat
    }


_LISTINGS: dict[str, Callable[[BuildingView], Mapping[str, Fact]]] = {
    FLATS: _flats,
    BUILDINGS: lambda view: {view.building: _name_of(view)},
    PAYERS: _payers,
}
