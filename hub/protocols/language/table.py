"""Typed access to a TOML table, with errors that name the key. Quicker to load than pydantic."""

from collections.abc import Collection, Iterator
from decimal import Decimal
from fractions import Fraction
from typing import Any, TypeVar

from hub.model.suggestions import suggest

T = TypeVar("T")

_WORDS = {str: "text", int: "a whole number", bool: "true or false", dict: "a table"}
_MAX_DIGITS = 30


class BadKey(Exception):
    """A fault in a TOML key. The message starts with the key's path."""


class Table:
    def __init__(self, content: dict[str, Any], known: str | None, path: str = "") -> None:
        """`known` lists the allowed keys, with spaces between; None allows any."""
        self._content, self._path = content, path
        for key in content:
            if known is not None and key not in known.split():
                raise self.error(key, f"unknown key{suggest(key, known.split())}")

    def __contains__(self, key: str) -> bool:
        return key in self._content

    def __iter__(self) -> Iterator[str]:
        return iter(self._content)

    def error(self, key: str, cause: str) -> BadKey:
        return BadKey(f"{self._path}{key}: {cause}")

    def get(self, key: str, kind: type[T]) -> T | None:
        return self._checked(key, self._content[key], kind) if key in self else None

    def need(self, key: str, kind: type[T]) -> T:
        if key not in self:
            raise self.error(key, "is missing")
        return self._checked(key, self._content[key], kind)

    def many(self, key: str, kind: type[T]) -> list[T]:
        """A list, which may be written as its only item."""
        items = self._content.get(key, [])
        return [self._checked(key, i, kind) for i in (items if type(items) is list else [items])]

    def yes(self, key: str) -> bool:
        return bool(self.get(key, bool))

    def whole(self, key: str, low: int = 0, high: int = 1024) -> int | None:
        return self._bounded(key, self.need(key, int), low, high) if key in self else None

    def octets(self, key: str) -> frozenset[int]:
        return frozenset(self._bounded(key, item, 0, 255) for item in self.many(key, int))

    def choice(self, key: str, choices: Collection[str]) -> str | None:
        word = self.get(key, str)
        if word is not None and word not in choices:
            hint = suggest(word, choices) or f"; use one of {', '.join(filter(None, choices))}"
            raise self.error(key, f"'{word}' is not known{hint}")
        return word

    def ratio(self, key: str) -> Fraction | None:
        """A number, or a fraction written as "1/3"."""
        if key not in self:
            return None
        parts = str(self._content[key]).split("/")
        try:
            numbers = [Decimal(part) for part in parts]
            if len(parts) <= 2 and all(abs(n.adjusted()) < _MAX_DIGITS for n in numbers):
                return Fraction(numbers[0]) / Fraction(numbers[1] if len(parts) == 2 else 1)
        except (ArithmeticError, ValueError):
            pass
        raise self.error(key, 'must be a number, or a fraction such as "1/3"')

    def hexes(self, key: str) -> list[bytes]:
        try:
            return [bytes.fromhex(text) for text in self.many(key, str)]
        except ValueError:
            raise self.error(key, "must be pairs of hex digits") from None

    def hex(self, key: str) -> bytes | None:
        return None if self.get(key, str) is None else self.hexes(key)[0]

    def table(self, key: str, known: str | None = None) -> "Table":
        return Table(self.get(key, dict) or {}, known, f"{self._path}{key}.")

    def tables(self, key: str, known: str) -> "list[Table]":
        items = enumerate(self.many(key, dict), 1)
        return [Table(item, known, f"{self._path}{key}[{number}].") for number, item in items]

    def _checked(self, key: str, item: object, kind: type[T]) -> T:
        if type(item) is not kind:
            raise self.error(key, f"must be {_WORDS[kind]}")
        return item

    def _bounded(self, key: str, number: int, low: int, high: int) -> int:
        if not low <= number <= high:
            raise self.error(key, f"must be from {low} to {high}")
        return number
