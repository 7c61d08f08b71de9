"""Pydantic's validation errors as translatable causes. A value is never repeated: it may be a
secret."""

from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from typing import Any, get_args

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from hub.model.field_names import FieldName, about_field
from hub.model.suggestions import suggestion
from hub.model.text import Fact, Text, worded

# By pydantic's type of error, or by its first word: `int` stands for `int_parsing` and `int_type`.
_CAUSES = {
    "bool": Text("it should be true or false"),
    "date": Text("it should be a date, such as 2025-12-31"),
    "datetime": Text("it should be a date and a time, such as 2025-12-31 18:30:00"),
    "decimal": Text("it should be a number"),
    "dict": Text("it should be a table"),
    "finite": Text("it should be a finite number"),
    "float": Text("it should be a number"),
    "fraction": Text("it should be a number"),
    "frozen_set_type": Text("it should be a list"),
    "int": Text("it should be a whole number"),
    "list": Text("it should be a list"),
    "model": Text("it should be a table"),
    "path": Text("it should be a path"),
    "set": Text("it should be a list"),
    "string": Text("it should be text"),
    "time_parsing": Text("it should be a time of day, such as 18:30:00"),
    "time_type": Text("it should be a time of day, such as 18:30:00"),
    "tuple": Text("it should be a list"),
    "url": Text("it should be a web address"),
}


def cause_of(model: type[BaseModel], error: ErrorDetails, at: Sequence[str | int]) -> Text:
    """What is wrong with a value of `model`, whose data stands at the location `at`."""
    names = [part for part in error["loc"] if isinstance(part, str)]
    field = ".".join(map(str, (*at, *error["loc"])))
    if error["type"] == "extra_forbidden":
        hint = suggestion(names[-1], _names_at(model, names[:-1]))
        return Text("'{name}' is not a setting{hint}", name=names[-1], hint=hint)
    if error["type"] == "missing" and names:
        return Text("{field} is missing", field=FieldName(field, f"'{names[-1]}'"))
    cause = _cause(error)
    return about_field(FieldName(field, ".".join(names)), cause) if names else cause


def _cause(error: ErrorDetails) -> Text:
    kind, context = error["type"], error.get("ctx", {})
    if kind in ("value_error", "assertion_error"):
        return worded(context["error"])
    return (
        _broken_limit(kind, context)
        or _CAUSES.get(kind)
        or _CAUSES.get(kind.partition("_")[0])
        or Text("it is not valid ({detail})", detail=error["msg"])
    )


def _broken_limit(kind: str, context: dict[str, Any]) -> Text | None:
    match kind, {name: _fact(value) for name, value in context.items()}:
        case _, {"gt": limit}:
            return Text("it should be greater than {limit}", limit=limit)
        case _, {"ge": limit}:
            return Text("it should be greater than or equal to {limit}", limit=limit)
        case _, {"lt": limit}:
            return Text("it should be less than {limit}", limit=limit)
        case _, {"le": limit}:
            return Text("it should be less than or equal to {limit}", limit=limit)
        case _, {"multiple_of": step}:
            return Text("it should be a multiple of {step}", step=step)
        case _, {"min_length": 1}:
            return Text("it cannot be empty")
        case "too_short", {"min_length": count}:
            return Text("it should have at least {count} items", count=count)
        case "too_long", {"max_length": count}:
            return Text("it should have at most {count} items", count=count)
        case _, {"min_length": count}:
            return Text("it should have at least {count} characters", count=count)
        case _, {"max_length": count}:
            return Text("it should have at most {count} characters", count=count)
        case _, {"decimal_places": count}:
            return Text("it should have at most {count} decimals", count=count)
        case _, {"max_digits": count}:
            return Text("it should have at most {count} digits", count=count)
        case _, {"whole_digits": _}:
            return Text("it is too large")
        case _, {"pattern": "^[A-Z]{3}$"}:
            return Text("it should be three capital letters, such as CZK")
        case _, {"pattern": pattern}:
            return Text("it should match the pattern '{pattern}'", pattern=pattern)
        case "literal_error" | "enum", {"expected": str(expected)}:
            others, _, last = expected.rpartition(" or ")
            if not others:
                return Text("it should be {value}", value=last)
            return Text("it should be {others} or {last}", others=others, last=last)
    return None


def _fact(value: object) -> Fact:
    if isinstance(value, float):
        return Decimal(str(value)).normalize()
    return value if isinstance(value, int | Decimal | date) else str(value)


def _names_at(annotation: Any, path: Sequence[str]) -> Iterator[str]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            if not path:
                yield field.alias or name
            elif path[0] == (field.alias or name):
                yield from _names_at(field.annotation, path[1:])
    for inner in get_args(annotation):
        yield from _names_at(inner, path)
