"""Introspection of a settings model: each setting's name, types and `Annotated` marks."""

from collections.abc import Iterator
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import Annotated, Any, TypeVar, Union, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

M = TypeVar("M")


@dataclass(frozen=True, slots=True)
class TypeHint:
    """An annotation, taken apart."""

    # The members of its union, without None.
    types: tuple[Any, ...]
    marks: tuple[object, ...] = ()
    is_optional: bool = False

    @classmethod
    def of(cls, annotation: Any) -> "TypeHint":
        origin, arguments = get_origin(annotation), get_args(annotation)
        if origin is Annotated:
            inner = cls.of(arguments[0])
            return cls(inner.types, (*inner.marks, *arguments[1:]), inner.is_optional)
        if origin in (Union, UnionType):
            members = [cls.of(one) for one in arguments if one is not NoneType]
            types = tuple(kind for member in members for kind in member.types)
            marks = tuple(mark for member in members for mark in member.marks)
            return cls(types, marks, NoneType in arguments)
        return cls((annotation,))

    def mark(self, kind: type[M]) -> M | None:
        """The outermost mark of a kind."""
        return next((mark for mark in reversed(self.marks) if isinstance(mark, kind)), None)

    @property
    def single(self) -> Any:
        """Its type, or None for a union of several."""
        return self.types[0] if len(self.types) == 1 else None

    @property
    def model(self) -> type[BaseModel] | None:
        kind = self.single
        is_class = isinstance(kind, type) and not get_origin(kind)
        return kind if is_class and issubclass(kind, BaseModel) else None

    @property
    def items(self) -> "TypeHint | None":
        """What a list, a set or a tuple of any length holds."""
        origin, arguments = get_origin(self.single), get_args(self.single)
        is_list = origin in (list, set, frozenset) or (origin is tuple and arguments[1:] == (...,))
        return TypeHint.of(arguments[0]) if is_list and arguments else None

    @property
    def entries(self) -> "tuple[TypeHint, TypeHint] | None":
        """The keys and the values of a dict."""
        if get_origin(self.single) is dict and (arguments := get_args(self.single)):
            return TypeHint.of(arguments[0]), TypeHint.of(arguments[1])
        return None


def settings_of(model: type[BaseModel]) -> Iterator[tuple[str, TypeHint, FieldInfo]]:
    """Each setting under the name that TOML gives it."""
    for name, info in model.model_fields.items():
        hint = TypeHint.of(info.annotation)
        marks = (*hint.marks, *info.metadata)
        yield info.alias or name, TypeHint(hint.types, marks, hint.is_optional), info
