"""A form's fields made from a settings model, and the model's data read back from them."""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal
from enum import Enum
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from hub.model import toml_tables
from hub.model.errors import HubError, InputError, Problem
from hub.model.introspection import TypeHint, settings_of
from hub.model.settings import Document, Settings
from hub.model.text import Fact, Text
from hub.web.ui.fields import CURRENCY, MAX_DECIMALS, MAX_VALUE, Field, Group, fields_of
from hub.web.ui.form_marks import FLATS, FormField, FormGroup
from hub.web.ui.forms import Form

S = TypeVar("S", bound=Settings)
Choices = Mapping[Any, Fact]
# Gives a setting's value from the form's values by field. None leaves the setting out.
Reader = Callable[[Form, Mapping[str, Any]], Any]

SPARE_ROWS = 2
MAX_ROWS = 200
MAX_TEXT_LENGTH = 4000

_NUMBERS = (int, float, Decimal)
_YES_OR_NO: Choices = {True: Text("Yes"), False: Text("No")}
_MISSING = Text("Fill this in.")


@dataclass(slots=True)
class _Section:
    """A `Group` that is being filled."""

    title: "Fact | None"
    hint: "Fact | None" = None
    folded: bool = False
    style: str = ""
    fields: list[Field] = field(default_factory=list)
    inner: dict[object, "_Section"] = field(default_factory=dict)

    def part(self, group: FormGroup | None) -> "_Section":
        if group is None:
            return self
        folded = group.folded and group.title is not None
        return self.inner.setdefault(group, _Section(group.title, group.hint, folded))

    def finished(self) -> Group:
        inner = [group for one in self.inner.values() if any(fields_of([group := one.finished()]))]
        style = self.style or ("across-2" if self.title else "")
        return Group(self.title, self.fields, self.hint, self.folded, style, inner)


@dataclass(frozen=True, slots=True)
class _Slot:
    """One setting, or one item of it, with what is stored there."""

    # Its dotted path, which is also its field's name.
    name: str
    hint: TypeHint
    mark: FormField
    label: Fact
    stored: Any
    default: Any = None
    # The model needs it; and the form always does, as it is in no optional table or row.
    needed: bool = False
    required: bool = False
    # The models that hold it.
    above: tuple[type[BaseModel], ...] = ()

    def item(self, name: object, hint: TypeHint, label: Fact, stored: Any) -> "_Slot":
        mark = hint.mark(FormField) or FormField(unit=self.mark.unit)
        return _Slot(f"{self.name}.{name}", hint, mark, label, stored, above=self.above)


class ModelFields:
    """The groups and initial values of a model's form. Whatever has no field is kept as stored.

    `resolve` gives the choices that depend on the customer's data. A setting whose name is
    `taken` by another field or a button gets no field.
    """

    def __init__(
        self,
        model: type[BaseModel],
        stored: Mapping[str, Any],
        resolve: Callable[[Any], Choices],
        taken: Collection[str] = (),
    ) -> None:
        self.initial: dict[str, Any] = {}
        self.labels: dict[str, Fact] = {}
        # The paths that have no field, and those of them that have a value or need one.
        self._fieldless: list[str] = []
        self.unshown: list[str] = []
        # The field at which to show a refusal of a path, where that has another name.
        self._shown_at: dict[str, str] = {}
        self._resolve, self._taken = resolve, taken
        root = _Section(None)
        top = _Slot("", TypeHint((model,)), FormField(), "", dict(stored), required=True)
        self._read = self._table(top, model, root)
        # Its own fields are those that name no group.
        self.root = root.finished()

    @property
    def groups(self) -> list[Group]:
        own = [replace(self.root, groups=())] if self.root.fields else []
        return [*own, *self.root.groups]

    def data(self, form: Form, values: Mapping[str, Any]) -> dict[str, Any]:
        """The settings as TOML holds them."""
        form.labels |= self.labels
        return self._read(form, values) or {}

    def validate(
        self, form: Form, model: type[S], data: Mapping[str, Any], *, only_shown: bool = False
    ) -> S | None:
        """With `only_shown`, a fault that no field could mend is no mistake of the form."""
        with self.refusals(form):
            try:
                return Document("", "", {}, sent=True).validate(model, data)
            except InputError as error:
                own = [p for p in error.problems if not (only_shown and self._is_fieldless(p))]
                if own:
                    raise InputError(own) from None
        return None

    @contextmanager
    def refusals(self, form: Form) -> Iterator[None]:
        """As `Form.refusals`, for refusals that name paths in the data."""
        with form.refusals():
            try:
                yield
            except InputError as error:
                raise InputError(
                    Problem(p.file, p.line, p.text, self._field_for(p.field))
                    for p in error.problems
                ) from None
            except HubError as error:
                error.field = self._field_for(error.field)
                raise

    def _is_fieldless(self, problem: Problem) -> bool:
        return any(f"{problem.field}.".startswith(f"{path}.") for path in self._fieldless)

    def _field_for(self, path: str | None) -> str | None:
        """Empty rows are left out of the data, so a row may have another number in the form."""
        parts = (path or "").split(".")
        heads = [".".join(parts[:length]) for length in range(len(parts), 0, -1)]
        if row := next((head for head in heads if head in self._shown_at), None):
            heads = [
                self._shown_at[row] + head[len(row) :] for head in heads[: heads.index(row) + 1]
            ]
        fields = (self._first_field(head) for head in heads)
        return next((name for name in fields if name in self.initial), path)

    def _first_field(self, path: str) -> str:
        return next((name for name in self.initial if f"{name}.".startswith(f"{path}.")), path)

    def _table(self, slot: _Slot, model: type[BaseModel], section: _Section) -> Reader:
        stored = slot.stored if isinstance(slot.stored, dict) else {}
        readers: dict[str, tuple[_Slot, Reader]] = {}
        known = {}
        for name, hint, info in settings_of(model):
            known[name] = own = _slot_of(slot, model, name, hint, info, stored.get(name))
            is_shown = not own.mark.hidden and own.name not in self._taken
            if is_shown and (reader := self._setting(own, section.part(own.mark.group))):
                readers[name] = own, reader
        for name in [name for name in {**known, **stored} if name not in readers]:
            self._fieldless.append(path := f"{slot.name}.{name}".removeprefix("."))
            if name in stored or known[name].required:
                self.unshown.append(path)

        def read(form: Form, values: Mapping[str, Any]) -> Any:
            typed = {name: reader(form, values) for name, (_, reader) in readers.items()}
            data = {name: value for name, value in (stored | typed).items() if value is not None}
            for name, (own, _) in readers.items():
                if own.needed and name not in data and (data or slot.required):
                    if own.hint.items or own.hint.entries or own.hint.model:
                        data[name] = [] if own.hint.items else {}
                    elif own.hint.single is bool:
                        data[name] = False
                    else:
                        form.reject(own.name, _MISSING)
            return data or (stored if slot.stored == {} else None)

        return read

    def _setting(self, slot: _Slot, section: _Section) -> Reader | None:
        """None if no field can show it, or what is stored in it."""
        self.labels[slot.name] = slot.label
        if slot.hint.model:
            return self._nested(slot, slot.hint.model, section)
        if slot.hint.items:
            return self._list(slot, slot.hint.items, section)
        if slot.hint.entries:
            return self._dict(slot, *slot.hint.entries, section)
        return self._scalar(slot, section)

    def _own_section(self, slot: _Slot, section: _Section, *, is_open: bool = False) -> _Section:
        """A table or a list has its own heading."""
        folded = not (is_open or slot.required) or section.folded
        return section.inner.setdefault(slot.name, _Section(slot.label, slot.mark.hint, folded))

    def _nested(self, slot: _Slot, model: type[BaseModel], section: _Section) -> Reader | None:
        needs_nothing = not any(info.is_required() for info in model.model_fields.values())
        # Such a table means something by being there, so it gets a box to tick.
        has_switch = slot.hint.is_optional and needs_nothing
        allowed = dict | bool | None if has_switch else dict | None
        if model in slot.above or not isinstance(slot.stored, allowed):
            return None
        section = self._own_section(slot, section, is_open=not slot.hint.is_optional)
        if not has_switch:
            return self._table(slot, model, section)
        was_on = slot.stored not in (None, False)
        self._add(section, Field(slot.name, Text("Use this"), "flag"), was_on)
        table = self._table(slot, model, section)

        def read(form: Form, values: Mapping[str, Any]) -> Any:
            data = table(form, values)
            if values[slot.name]:
                return data or (slot.stored is True or {})
            if data and not was_on:
                form.reject(slot.name, Text("Tick this, or clear what is filled in below."))
            return slot.stored if slot.stored is False else None

        return read

    def _list(self, slot: _Slot, items: TypeHint, section: _Section) -> Reader | None:
        stored = [] if slot.stored is None else slot.stored
        if not isinstance(stored, list):
            return None
        if (choices := self._choices(items, slot.mark)) is not None:
            return self._several(slot, choices, section) if all(map(_is_plain, stored)) else None
        slots = [
            slot.item(index, items, slot.label if not items.model else "", value)
            for index, value in enumerate([*stored, *[None] * SPARE_ROWS])
        ]
        if len(stored) > MAX_ROWS or not all(map(self._fits_a_row, slots)):
            return None
        section = self._own_section(slot, section)
        rows = [self._row(one, section) for one in slots]

        def read(form: Form, values: Mapping[str, Any]) -> Any:
            typed = [(one.name, row(form, values)) for one, row in zip(slots, rows, strict=True)]
            filled = [(name, value) for name, value in typed if value is not None]
            self._shown_at |= {f"{slot.name}.{at}": name for at, (name, _) in enumerate(filled)}
            return [value for _, value in filled] or (stored if slot.stored == [] else None)

        return read

    def _several(self, slot: _Slot, choices: Choices, section: _Section) -> Reader:
        stored = slot.stored or []
        by_text, options = _options(choices, stored)
        usual = [choices.get(_plain(one), str(one)) for one in slot.default or ()]
        hint = _with_default(slot.mark.hint, _joined(usual))
        own = Field(slot.name, slot.label, "several", hint=hint, options=options)
        self._add(section, own, list(map(_as_text, stored)))

        def read(form: Form, values: Mapping[str, Any]) -> Any:
            if set(values[slot.name]) == set(map(_as_text, stored)):
                return slot.stored
            return [by_text[text] for text in values[slot.name]] or None

        return read

    def _dict(
        self, slot: _Slot, keys: TypeHint, held: TypeHint, section: _Section
    ) -> Reader | None:
        """A field for each key where the keys are known, and else rows of a key and its value."""
        stored = {} if slot.stored is None else slot.stored
        if not isinstance(stored, dict):
            return None
        tried = [slot.item(key, held, "", value) for key, value in [*stored.items(), ("", None)]]
        if not all(map(self._fits_a_row, tried)):
            return None
        choices = self._choices(keys, slot.mark)
        if choices is not None and held.single and not held.model:
            section = self._own_section(slot, section)
            labels = dict(_options(choices, stored)[1])
            each = {key: slot.item(key, held, labels[key], stored.get(key)) for key in labels}
            readers = {key: self._row(one, section) for key, one in each.items()}

            def read_each(form: Form, values: Mapping[str, Any]) -> Any:
                typed = {key: reader(form, values) for key, reader in readers.items()}
                data = {key: one for key, one in (stored | typed).items() if one is not None}
                return data or (stored if slot.stored == {} else None)

            return read_each
        if len(stored) > MAX_ROWS:
            return None
        return self._keyed_rows(slot, choices, held, self._own_section(slot, section))

    def _keyed_rows(
        self, slot: _Slot, choices: Choices | None, held: TypeHint, section: _Section
    ) -> Reader:
        stored = slot.stored or {}
        of_flats = slot.mark.choices == FLATS
        rows = []
        for index, (key, value) in enumerate([*stored.items(), *[(None, None)] * SPARE_ROWS]):
            row = section.inner.setdefault(index, _Section(None, style="row"))
            name = f"{slot.name}.{index}"
            label = Text("Unit") if of_flats else Text("Id")
            if choices is None:
                self._add(row, Field(f"{name}.key", label), key)
            else:
                options = _options(choices, stored)[1]
                self._add(row, Field(f"{name}.key", label, "select", options=options), key)
            item = slot.item(f"{index}.value", held, "", value)
            item = replace(item, label=item.mark.label or Text("Value"))
            rows.append((f"{name}.key", item.name, self._row(item, row, is_own=True)))

        def read(form: Form, values: Mapping[str, Any]) -> Any:
            data = {}
            for key_field, value_field, reader in rows:
                key, value = values[key_field], reader(form, values)
                if (key is None) != (value is None):
                    form.reject(self._first_field(value_field) if key else key_field, _MISSING)
                elif key in data:
                    form.reject(key_field, Text("This is there twice."))
                elif key is not None:
                    data[key], self._shown_at[f"{slot.name}.{key}"] = value, value_field
            return data or (stored if slot.stored == {} else None)

        return read

    def _fits_a_row(self, slot: _Slot) -> bool:
        if model := slot.hint.model:
            return model not in slot.above and isinstance(slot.stored, dict | None)
        return self._kind(slot) is not None

    def _row(self, slot: _Slot, section: _Section, *, is_own: bool = False) -> Reader:
        """Of a slot that `_fits_a_row`."""
        if model := slot.hint.model:
            if not is_own:
                section = section.inner.setdefault(slot.name, _Section(None, style="row"))
            return self._table(slot, model, section)
        # An unticked box could not tell "no" from an empty row.
        reader = self._scalar(replace(slot, hint=replace(slot.hint, is_optional=True)), section)
        assert reader is not None
        return reader

    def _choices(self, hint: TypeHint, mark: FormField) -> Choices | None:
        """Those of the type with the mark's labels, or else the mark's own."""
        marked = mark.choices
        if marked is not None and not isinstance(marked, Mapping):
            return self._resolve(marked)
        labels = {_plain(value): label for value, label in (marked or {}).items()}
        if allowed := [value for kind in hint.types for value in _values_of(kind)]:
            return {value: labels.get(value, _as_text(value)) for value in allowed}
        return None if marked is None else labels

    def _kind(self, slot: _Slot) -> str | None:
        hint, stored = slot.hint, slot.stored
        others = [kind for kind in hint.types if not _values_of(kind)]
        if hint.single is bool:
            return "flag" if isinstance(stored, bool | None) else None
        if not others or (slot.mark.choices is not None and hint.single):
            return "select" if stored is None or _is_plain(stored) else None
        if all(kind in _NUMBERS for kind in others):
            kind = "number" if len(others) == len(hint.types) else "select or number"
            return kind if stored is None or _is_line(stored) or _is_number(stored) else None
        if hint.single is date:
            return "day" if stored is None or _is_line(stored) or type(stored) is date else None
        return "text" if hint.single is str and (stored is None or _is_line(stored)) else None

    def _scalar(self, slot: _Slot, section: _Section) -> Reader | None:
        match self._kind(slot):
            case None:
                return None
            case "flag" if not slot.hint.is_optional:
                return self._flag(slot, section)
            case "flag":
                return self._select(slot, _YES_OR_NO, section)
            case "select":
                return self._select(slot, self._choices(slot.hint, slot.mark) or {}, section)
            case "select or number":
                return self._select_or_number(slot, section)
            case "number":
                return self._typed(slot, "number", section)
            case "day":
                return self._typed(slot, "day", section)
        return self._typed(slot, "text", section)

    def _flag(self, slot: _Slot, section: _Section) -> Reader:
        usual = bool(slot.default)
        own = Field(slot.name, slot.label, "flag", hint=slot.mark.hint, default="on" * usual)
        self._add(section, own, usual if slot.stored is None else slot.stored)

        def read(form: Form, values: Mapping[str, Any]) -> Any:
            ticked = values[slot.name]
            return None if ticked == usual and ticked != slot.stored else ticked

        return read

    def _select(self, slot: _Slot, choices: Choices, section: _Section) -> Reader:
        usual = _plain(slot.default if slot.mark.default is None else slot.mark.default)
        by_text, options = _options(choices, [v for v in (usual, slot.stored) if v is not None])
        default = "" if usual is None else _as_text(usual)
        required = slot.required or bool(default)
        own = Field(slot.name, slot.label, "select", required, slot.mark.hint, options=options)
        stored = None if slot.stored is None else _as_text(slot.stored)
        self._add(section, replace(own, default=default), stored or default or None)

        def read(form: Form, values: Mapping[str, Any]) -> Any:
            if (chosen := values[slot.name]) == stored or _was_not_sent(form, slot):
                return slot.stored
            return None if chosen == default else by_text.get(chosen)

        return read

    def _select_or_number(self, slot: _Slot, section: _Section) -> Reader:
        word, number = (slot.stored, None) if isinstance(slot.stored, str) else (None, slot.stored)
        either = replace(slot, required=False, default=None)
        choices = self._choices(slot.hint, slot.mark) or {}
        select = self._select(replace(either, stored=word), choices, section)
        name, label = f"{slot.name}.number", Text("Or a number")
        mark = FormField(unit=slot.mark.unit)
        typed = self._typed(
            replace(either, name=name, label=label, mark=mark, stored=number), "number", section
        )

        def read(form: Form, values: Mapping[str, Any]) -> Any:
            chosen, figure = select(form, values), typed(form, values)
            if chosen is not None and figure is not None:
                form.reject(name, Text("Choose an option or write a number, not both."))
            return figure if chosen is None else chosen

        return read

    def _typed(
        self, slot: _Slot, kind: Literal["text", "number", "day"], section: _Section
    ) -> Reader:
        usual = Decimal(str(slot.default)) if isinstance(slot.default, float) else slot.default
        has_usual = usual and isinstance(usual, str | int | Decimal | date)
        hint = _with_default(slot.mark.hint, usual if has_usual else None)
        own = Field(slot.name, slot.label, kind, slot.required, hint, slot.mark.unit)
        if kind == "text" and slot.name.rpartition(".")[2] == CURRENCY.name:
            own = replace(own, options=CURRENCY.options)
        self._add(section, replace(own, longest=MAX_TEXT_LENGTH), slot.stored)

        def read(form: Form, values: Mapping[str, Any]) -> Any:
            if (value := values[slot.name]) == slot.stored or _was_not_sent(form, slot):
                return slot.stored
            return toml_tables.plain(value)

        return read

    def _add(self, section: _Section, own: Field, initial: object) -> None:
        section.fields.append(own)
        self.initial[own.name] = initial
        self.labels.setdefault(own.name, own.label)


def _slot_of(
    table: _Slot, model: type[BaseModel], name: str, hint: TypeHint, info: FieldInfo, stored: Any
) -> _Slot:
    """Without a mark, the label is the setting's title or name, and the hint its docstring."""
    about = _sentence(" ".join(info.description.split()), model) if info.description else None
    mark = hint.mark(FormField) or FormField(hint=about)
    label = mark.label or _sentence(info.title or name.replace("_", " ").capitalize(), model)
    needed = info.is_required()
    # A factory may take the other settings' values, which are not known yet.
    has_default = not needed and not info.default_factory_takes_validated_data
    return _Slot(
        f"{table.name}.{name}".removeprefix("."),
        hint,
        mark,
        label,
        stored,
        info.get_default(call_default_factory=True) if has_default else None,
        needed,
        needed and table.required,
        (*table.above, model),
    )


def _was_not_sent(form: Form, slot: _Slot) -> bool:
    """A browser sends an empty field too, so this form was drawn before it had the field."""
    return not form.all(slot.name)


def _sentence(english: str, model: type[BaseModel]) -> Text:
    """As a `Text`, so that the plugin's catalogue can translate it."""
    return Text.on_behalf_of(model.__module__, english.replace("{", "{{").replace("}", "}}"), {})


def _with_default(hint: Text | None, default: "Fact | None") -> Text | None:
    if default is None:
        return hint
    usual = Text("Empty is {default}.", default=default)
    return Text("{one} {other}", one=hint, other=usual) if hint else usual


def _joined(facts: list[Fact]) -> "Fact | None":
    if len(facts) < 2:
        return next(iter(facts), None)
    return Text("{one}, {other}", one=facts[0], other=_joined(facts[1:]) or "")


def _values_of(kind: Any) -> list[Any]:
    """Those of a Literal or an Enum."""
    if get_origin(kind) is Literal:
        return [_plain(value) for value in get_args(kind) if value is not None]
    is_enum = isinstance(kind, type) and not get_origin(kind) and issubclass(kind, Enum)
    return [member.value for member in kind] if is_enum else []


def _options(choices: Choices, stored: Collection[Any]) -> tuple[dict[str, Any], list[Any]]:
    """The values by their text, and a field's options. What is stored is always among them."""
    by_text = {_as_text(value): value for value in (*stored, *choices)}
    labels = {_as_text(value): label for value, label in choices.items()}
    labels |= {text: text for text in by_text if text not in labels}
    return by_text, list(labels.items())


def _plain(value: Any) -> Any:
    return value.value if isinstance(value, Enum) else value


def _as_text(value: object) -> str:
    if isinstance(value, Decimal | float):
        return f"{Decimal(str(value)).normalize():f}"
    return str(value).lower() if isinstance(value, bool) else str(value)


def _is_plain(value: object) -> bool:
    return isinstance(value, bool) or _is_line(value) or _is_number(value)


def _is_line(value: object) -> bool:
    """Text that a one-line field gives back as it is."""
    if not isinstance(value, str) or not 0 < len(value) <= MAX_TEXT_LENGTH:
        return False
    return value == value.strip() and value.replace("\u00a0", " ").isprintable()


def _is_number(value: object) -> bool:
    """A number that a field gives back as it is."""
    if isinstance(value, bool) or not isinstance(value, int | Decimal):
        return False
    number = Decimal(value)
    if not number.is_finite() or number.adjusted() >= Decimal(MAX_VALUE).adjusted():
        return False
    return int(number.as_tuple().exponent) >= -MAX_DECIMALS
