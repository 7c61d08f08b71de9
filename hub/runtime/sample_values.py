"""A settings model's types and defaults, in the words and the TOML of a sample hub.toml."""

import re
from collections.abc import Iterator, Mapping
from datetime import date, datetime, time
from decimal import Decimal
from enum import Enum
from pathlib import PurePath
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

import tomli_w
from pydantic import BaseModel, IPvAnyNetwork
from pydantic.fields import FieldInfo
from pydantic_core import to_jsonable_python

from hub.model.addresses import Address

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
