"""A hub.toml that explains every setting, made from the settings models."""

import re
import textwrap
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time
from decimal import Decimal
from enum import Enum
from itertools import chain
from pathlib import Path, PurePath
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import tomli_w
from pydantic import BaseModel, IPvAnyNetwork, SecretStr, ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from hub.app.config import FIRST_CONFIG, HubSettings
from hub.app.plugin_discovery import Installed
from hub.model.addresses import Address
from hub.model.errors import HubError
from hub.model.settings import Document, Settings
from hub.model.text import Text

WIDTH = 100
RULE = "#" * WIDTH
BLANK = "..."
GUIDE = f"""\
#
# Everything here is commented out, so the defaults hold. To use a table:
#   1. Take one # off its heading and off each line that you need, or off all its lines.
#   2. Fill in each {BLANK} and do what its "Needed" notes ask for.
# A line with two marks, "# #", is not for every hub. A relative path starts at this folder.
# A [[table]] in double brackets may be repeated. `enabled = false` turns a plugin's table off.
"""
_ONCE_FOR_EACH_TABLE = ("register_transports", "register_notifiers")


@dataclass(frozen=True, slots=True)
class _Table:
    path: tuple[str, ...]
    model: type[BaseModel]
    about: str = ""
    repeats: bool = False
    defaults: object = None
    # The models around it, at which one that contains itself stops.
    within: tuple[type[BaseModel], ...] = ()


def sample_config(installed: Installed) -> str:
    """Valid as it stands, and the same as an empty file."""
    sections = list(_sections(_Table((), HubSettings)))
    for name in sorted(installed.versions):
        try:
            sections += list(_sections(_plugin_table(installed, name)))
        except Exception as error:
            cause = f"{type(error).__name__}: {error}"
            sections.append(_prose(f"The plugin '{name}' cannot list its settings: {cause}"))
    return f"\n\n{RULE}\n".join([(FIRST_CONFIG + GUIDE).rstrip(), *sections]) + "\n"


def write_sample(path: Path, sample: str) -> None:
    """Write the sample hub.toml.

    It only ever completes a file, such as the few lines that a new data folder gets.
    """
    content = sample.encode()
    if path.exists() and not content.startswith(path.read_bytes()):
        raise HubError(
            Text(
                "{path} may hold your own settings, and is left as it is. Move it aside"
                " first, or copy what you need from `cemhub init --print`",
                path=str(path),
            )
        )
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    path.touch(mode=0o600)
    path.write_bytes(content)


def _plugin_table(installed: Installed, name: str) -> _Table:
    hook = installed.hooks("register_settings").get(name)
    model: Any = hook.function() if hook else Settings
    about = (installed.manager.get_plugin(name).__doc__ or "").strip().split("\n\n")[0]
    repeats = any(name in installed.hooks(each) for each in _ONCE_FOR_EACH_TABLE)
    return _Table(("plugins", name), model, about, repeats)


def _sections(table: _Table) -> Iterator[str]:
    needs = _complaints(table.model)
    heading = [_prose(table.about), *(_prose(f"Needed: {need}.") for need in needs)]
    if dotted := ".".join(map(toml_key, table.path)):
        heading.append(f"# [[{dotted}]]" if table.repeats else f"# [{dotted}]")
    entries, inner = ["\n".join(filter(None, heading))], []
    for name, field in _fields(table.model, needs):
        if found := _inner_table(table, name, field):
            inner.append(found)
        elif table.path or name != "plugins":
            entries.append(_entry(table, name, field, needs))
    yield "\n\n".join(filter(None, entries))
    for each in inner:
        yield from _sections(each)


def _fields(model: type[BaseModel], needs: list[str]) -> list[tuple[str, FieldInfo]]:
    """What must be given comes first, and the model's own before those it inherits."""
    # The first word is a verb, as in "name the broker".
    named = {word for need in needs for word in re.findall(r"\w+", need)[1:]}

    def rank(name: str, field: FieldInfo) -> tuple[bool, bool, int]:
        heirs = sum(name in getattr(base, "model_fields", ()) for base in model.__mro__)
        return not field.is_required(), name not in named, heirs

    return sorted(model.model_fields.items(), key=lambda item: rank(*item))


def _complaints(model: type[BaseModel], *given: str) -> list[str]:
    """What the model's own checks say of a table with only these fields, at their defaults.

    Each check is asked by itself, because validation would stop at the first that fails.
    """
    complaints = []
    for check in model.__pydantic_decorators__.model_validators.values():
        # A check that reads a required field has nothing to say before that is filled in.
        with suppress(Exception):
            try:
                if check.info.mode == "after":
                    check.func(model.model_construct(set(given)))
            except (ValueError, AssertionError) as error:
                complaints.append(str(error).rstrip("."))
    return complaints


def _inner_table(table: _Table, name: str, field: FieldInfo) -> _Table | None:
    within = (*table.within, table.model)
    about = f"{field.description or ''} {'Required.' if field.is_required() else ''}"
    for kind in alternatives(field.annotation):
        repeats, is_named = is_a(kind, LISTS), is_a(kind, Mapping)
        members = get_args(kind) if repeats or is_named else [kind]
        for model in chain.from_iterable(map(alternatives, members)):
            if is_a(model, BaseModel) and model not in within:
                path = (*table.path, _key(name, field), *(["NAME"] if is_named else []))
                return _Table(path, model, about, repeats, _default(table, name, field), within)
    return None


def _key(name: str, field: FieldInfo) -> str:
    return field.validation_alias if isinstance(field.validation_alias, str) else name


def _default(table: _Table, name: str, field: FieldInfo) -> object:
    if isinstance(table.defaults, table.model):
        return getattr(table.defaults, name)
    if field.is_required() or field.default_factory_takes_validated_data:
        return None
    return field.get_default(call_default_factory=True)


def _entry(table: _Table, name: str, field: FieldInfo, needs: list[str]) -> str:
    key, default = _key(name, field), _default(table, name, field)
    facts = ["Required."] if field.is_required() else []
    if any(is_a(kind, SecretStr) for kind in alternatives(field.annotation)):
        variable = re.sub(r"[^A-Z0-9]", "_", "_".join([*table.path[-1:], key]).upper())
        default, value = None, f'"${{{variable}}}"'
    else:
        value = BLANK if default is None else toml_value(default)
        facts += [] if isinstance(default, bool) else [f"Takes {expected(field)}."]
        facts += [f"For example {toml_value(field.examples[0])}."] if field.examples else []
    line = f"{toml_key(key)} = {value}"
    is_usual = field.is_required() or (
        default is not None
        and set(_complaints(table.model, name)) <= set(needs)
        and _is_accepted(table.model, line)
    )
    notes = [_prose(field.description or ""), _prose(" ".join(facts))]
    return "\n".join([*filter(None, notes), f"{'#' if is_usual else '# #'} {line}"])


def _is_accepted(model: type[BaseModel], line: str) -> bool:
    """A default may be one that nobody could write, such as "" for a text that cannot be empty."""
    data = Document.parse("", line).data
    try:
        model.model_validate(data)
    except ValidationError as error:
        return not any(fault["loc"] and fault["loc"][0] in data for fault in error.errors())
    return True


def _prose(text: str) -> str:
    words = "".join(filter(str.isprintable, " ".join(text.split())))
    return "\n".join(f"## {line}" for line in textwrap.wrap(words, WIDTH - 3))


LISTS = (list, tuple, set, frozenset)

# The first that fits counts: a bool is also an int, and a datetime a date.
_KINDS: dict[Any, str] = {
    bool: "true or false",
    int: "a whole number",
    (float, Decimal): "a number",
    datetime: "a time such as 2025-12-31T08:00:00",
    date: "a day such as 2025-12-31",
    PurePath: "a path in quotes",
    Address: '"HOST:PORT"',
    IPvAnyNetwork: 'an address or a network such as "10.0.0.0/8"',
    (Mapping, BaseModel): "{ NAME = VALUE }",
}
_BOUNDS = {"ge": "at least", "gt": "over", "le": "at most", "lt": "under"}


def alternatives(annotation: Any) -> Iterator[Any]:
    """The plain types that an annotation allows, without None."""
    origin = get_origin(annotation)
    if origin is Annotated:
        yield from alternatives(get_args(annotation)[0])
    elif origin in (Union, UnionType):
        for member in get_args(annotation):
            yield from alternatives(member)
    elif annotation is not NoneType:
        yield annotation


def is_a(annotation: Any, base: Any) -> bool:
    kind = get_origin(annotation) or annotation
    return isinstance(kind, type) and issubclass(kind, base)


def expected(field: FieldInfo) -> str:
    """What the field takes, such as "a whole number, at least 1"."""
    bounds = {
        name: getattr(limit, name)
        for name in _BOUNDS
        for limit in field.metadata
        if getattr(limit, name, None) is not None
    }
    if set(bounds) == {"ge", "le"}:
        return f"{_kind(field.annotation)} from {bounds['ge']} to {bounds['le']}"
    limits = (f"{_BOUNDS[name]} {limit}" for name, limit in bounds.items())
    return ", ".join([_kind(field.annotation), *limits])


def _kind(annotation: Any) -> str:
    return " or ".join(dict.fromkeys(map(_plain_kind, alternatives(annotation))))


def _plain_kind(kind: Any) -> str:
    if get_origin(kind) is Literal or is_a(kind, Enum):
        return f"one of {', '.join(map(toml_value, get_args(kind) or kind))}"
    if is_a(kind, LISTS):
        return f"a [list], each {_kind(get_args(kind)[0])}" if get_args(kind) else "a [list]"
    return next((words for base, words in _KINDS.items() if is_a(kind, base)), "text in quotes")


def toml_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_value(name)


def toml_value(value: object) -> str:
    """On one line, as a person would write it."""
    if isinstance(value, Enum):
        return toml_value(value.value)
    if isinstance(value, BaseModel):
        return toml_value(value.model_dump(by_alias=True, exclude_none=True))
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{toml_key(str(k))} = {toml_value(v)}" for k, v in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if isinstance(value, LISTS):
        items = [toml_value(item) for item in value]
        return f"[{', '.join(items if isinstance(value, list | tuple) else sorted(items))}]"
    if isinstance(value, Decimal):
        return f"{value:f}"
    if not isinstance(value, str | int | float | date | time):
        plain = to_jsonable_python(value, fallback=str)
        value = plain if isinstance(plain, str) else str(value)
    return tomli_w.dumps({"value": value}).removeprefix("value = ").strip()
