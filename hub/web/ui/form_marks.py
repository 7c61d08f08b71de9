"""The marks by which a settings model says, in `Annotated`, how its form looks."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from collections.abc import Callable, Mapping

    from hub.auth.building_view import BuildingView
    from hub.model.text import Fact, Text

# The `choices` that the hub fills in.
FLATS, PAYERS, BUILDINGS, PRICE_LISTS = "flats", "payers", "buildings", "price_lists"


@dataclass(frozen=True, eq=False)
class FormGroup:
    """A part of a form. The settings that name one object stand together."""

    # Its heading. Without one, its fields only start a new row.
    title: Text | None = None
    _: KW_ONLY
    # Shown beneath the heading.
    hint: Text | None = None
    # Closed until it has a value or a mistake.
    folded: bool = False


@dataclass(frozen=True, eq=False)
class FormField:
    """How a form shows a setting: `fee: Annotated[PlanNumber, FormField(Text("Fee"))]`.

    The setting's type decides the kind of field, and the model alone what is valid.
    """

    # By default the setting's `title`, or else its name.
    label: Text | None = None
    _: KW_ONLY
    # Shown beneath the field.
    hint: Text | None = None
    # Shown after a number.
    unit: Fact | None = None
    # The part of the form that it stands in.
    group: FormGroup | None = None
    # The labels by value: of the setting, of a list's items or of a dict's keys. It is a mapping,
    # a function that gives one for a building, or "flats", "payers" or "buildings". A rule's
    # option may also have "price_lists".
    choices: Mapping[Any, Fact] | Callable[[BuildingView], Mapping[str, Fact]] | str | None = None
    # The choice that holds while the setting is left out, if the model's default does not say it.
    default: object = None
    # The form has no field for it, and keeps its value.
    hidden: bool = False
